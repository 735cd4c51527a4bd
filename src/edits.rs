//! Edits that have not been uploaded, and what they make of the entities that they name.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde_json::value::RawValue;
use wikibase_dump::{Damage, Edit, Entity};

use crate::{EntityId, Error};

/// Payloads of `wbeditentity`, to be laid over entities in their order. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Edits(Arc<Vec<Placed>>);

#[derive(Clone, Debug)]
struct Placed {
    edit: Edit,
    file: Arc<str>,
    line: u64,
}

/// What some edits come to.
#[derive(Default)]
pub(crate) struct Edited {
    /// The records that they change or make. An edit of a form or sense is one of its lexeme.
    pub ids: IndexSet<EntityId>,
    /// The lines of the records that they change.
    pub changed: IndexMap<EntityId, Vec<u8>>,
    /// Those of the records that they make.
    pub created: IndexMap<EntityId, Vec<u8>>,
    /// Why the other edits could not be made.
    pub faults: Vec<Damage>,
}

impl Edits {
    /// Reads JSON objects, one after another or in an array. Each is the `data` of a request with the `id` of its
    /// entity in it, or the parameters of the request. `name` stands for the text in messages.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        let mut edits = Self::default();
        edits.add_text(name, text)?;
        Ok(edits)
    }

    /// Adds further ones.
    pub fn add_text(&mut self, name: &str, text: &str) -> Result<(), Error> {
        let text = text.trim_start_matches('\u{feff}');
        if is_quick_statements(text) {
            return Err(Error::Usage(format!(
                "{name}: QuickStatements cannot be read; give payloads of wbeditentity, as --fixes writes to a name that ends in .ndjson"
            )));
        }
        let invalid = |error: serde_json::Error| Error::Usage(format!("{name}: invalid JSON: {error}"));
        let mut objects: Vec<&RawValue> = Vec::new();
        for value in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
            let value = value.map_err(invalid)?;
            if value.get().starts_with('[') {
                objects.extend(serde_json::from_str::<Vec<&RawValue>>(value.get()).map_err(invalid)?);
            } else {
                objects.push(value);
            }
        }

        let file = Arc::<str>::from(name);
        let mut line = 1;
        let mut counted = 0;
        for object in objects {
            let start = object.get().as_ptr().addr() - text.as_ptr().addr();
            line += text[counted..start].matches('\n').count() as u64;
            counted = start;
            let edit = Edit::parse(object.get().as_bytes())
                .map_err(|cause| Error::Usage(format!("{name}:{line}: {cause}")))?;
            Arc::make_mut(&mut self.0).push(Placed { edit, file: file.clone(), line });
        }
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The records that they change, each once.
    pub(crate) fn records(&self) -> IndexSet<EntityId> {
        self.0.iter().filter_map(|placed| placed.edit.id()).map(EntityId::owner).collect()
    }

    /// The place of the first that makes a new entity, and may only have been left without its id.
    pub(crate) fn first_nameless(&self) -> Option<String> {
        let placed = self.0.iter().find(|placed| placed.edit.may_lack_id())?;
        Some(format!("{}:{}", placed.file, placed.line))
    }

    /// `line_of` gives a record as it is, or the words that say why it cannot.
    pub(crate) fn lay_over(&self, mut line_of: impl FnMut(EntityId) -> Result<Vec<u8>, String>) -> Edited {
        let mut edited = Edited::default();
        for Placed { edit, file, line } in self.0.iter() {
            if let Err(cause) = edited.add(edit, &mut line_of) {
                edited.faults.push(Damage::new(file, Some(*line), cause));
            }
        }
        edited
    }
}

/// Whether a text begins as a command of QuickStatements does, or as the headings of its CSV.
fn is_quick_statements(text: &str) -> bool {
    let first = text.trim_start().split(['\t', '|', ',', '\r', '\n']).next().unwrap_or_default();
    let first = first.trim_start_matches('-');
    ["CREATE", "MERGE", "STATEMENT", "qid"].contains(&first) || first.parse::<EntityId>().is_ok()
}

/// Why a redirect cannot be edited, for [`Edits::lay_over`].
pub(crate) fn is_redirect_to(target: EntityId) -> String {
    format!("is a redirect to {target}")
}

impl Edited {
    fn add(
        &mut self,
        edit: &Edit,
        line_of: &mut impl FnMut(EntityId) -> Result<Vec<u8>, String>,
    ) -> Result<(), String> {
        let (id, line, lines) = match edit.id() {
            None => {
                let id = EntityId::unsaved(edit.kind(), self.created.len() as u64 + 1);
                let id = id.ok_or("there are too many new entities")?;
                (id, edit.create(id)?, &mut self.created)
            }
            Some(id) if self.created.contains_key(&id.owner()) => {
                (id, edit.apply(&self.created[&id.owner()])?, &mut self.created)
            }
            Some(id) if self.changed.contains_key(&id.owner()) => {
                (id, edit.apply(&self.changed[&id.owner()])?, &mut self.changed)
            }
            Some(id) => {
                let before = line_of(id.owner())
                    .map_err(|why| format!("this edit changes {}, which {why}", id.owner()))?;
                if let Some(target) = Entity::from_json(&before)?.stands_for() {
                    return Err(format!(
                        "this edit changes {}, which {}",
                        id.owner(),
                        is_redirect_to(target)
                    ));
                }
                (id, edit.apply(&before)?, &mut self.changed)
            }
        };
        Entity::from_json(&line)?;
        lines.insert(id.owner(), line);
        self.ids.insert(id.owner());
        Ok(())
    }

    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.changed.values().chain(self.created.values()).map(Vec::as_slice)
    }
}
