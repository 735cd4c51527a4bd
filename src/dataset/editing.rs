//! The dataset before and after the edits of the settings.

use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use serde_bytes::ByteBuf;
use wikibase_dump::Needs;

use super::fetch::{current_lines, lines_as_input};
use super::{Dataset, Pass};
use crate::edits::{Edited, is_redirect_to};
use crate::{Edits, Entity, EntityId, Observer};

impl Dataset<'_> {
    /// Finds the entities that the edits change, in the input or else on the wiki, and works out what they become.
    pub(super) fn load_edits(
        &mut self,
        edits: &Edits,
        redirects: &HashMap<EntityId, EntityId>,
    ) -> io::Result<()> {
        if edits.is_empty() {
            self.warn("there are no edits to check");
        }
        if let Some(place) = edits.first_nameless() {
            self.warn(&format!("{place}: this edit has no `id`, so it makes a new entity"));
        }
        let records = edits.records();
        let ids: Vec<EntityId> = records.iter().copied().collect();
        let mut lines = HashMap::default();
        self.gather(
            Pass::new("finding the edited entities", &Needs::default()).visiting(Some(&ids)),
            |record| {
                let id = record.entity().id();
                Ok(records.contains(&id).then(|| (id, ByteBuf::from(record.json()))))
            },
            |(id, line)| _ = lines.insert(id, Ok(line.into_vec())),
        )?;
        for id in &records {
            if let Some(&target) = redirects.get(id) {
                lines.entry(*id).or_insert_with(|| Err(is_redirect_to(target)));
            }
        }
        if let Some(fetch) = &self.settings.fetch {
            let lacking: Vec<_> = records.iter().copied().filter(|id| !lines.contains_key(id)).collect();
            lines.extend(current_lines(&fetch.wikibase, &lacking));
            let found = lacking.iter().filter_map(|id| lines.get(id)?.as_deref().ok());
            self.inputs.push(lines_as_input(&fetch.wikibase.name(), found, self.settings)?);
        }

        let absent = || Err("is not in the input; add it, or let --fetch get it".to_owned());
        let edited = edits.lay_over(|id| lines.get(&id).cloned().unwrap_or_else(absent));
        for fault in &edited.faults {
            self.log.damage(fault);
        }
        self.edited = Some(edited);
        Ok(())
    }

    /// The records as the edits will leave them, until those are applied.
    pub fn edited_records(&self) -> impl Iterator<Item = Entity> {
        self.edited.iter().flat_map(Edited::lines).filter_map(|line| Entity::from_json(line).ok())
    }

    /// The records that the edits have changed or made, once those are applied.
    pub(super) fn applied_edits(&self) -> Vec<Entity> {
        let Some(edited) = self.edited.as_ref().filter(|_| self.has_applied_edits) else { return Vec::new() };
        let mut records = Vec::new();
        for line in self.corrections().replacements.values().chain(edited.created.values()) {
            if let Ok(mut record) = Entity::from_json(line) {
                self.corrections().apply(&mut record);
                records.push(record);
            }
        }
        records
    }

    /// From now on, every pass sees these lines in place of their records. It is for a dataset without edits.
    pub fn replace_records(&mut self, lines: impl IntoIterator<Item = (EntityId, Vec<u8>)>) {
        Arc::make_mut(&mut self.reader.corrections).replacements = lines.into_iter().collect();
    }

    /// From now on, every pass sees the entities as the edits leave them.
    pub fn apply_edits(&mut self) -> io::Result<()> {
        let Some(edited) = &mut self.edited else { return Ok(()) };
        Arc::make_mut(&mut self.reader.corrections).replacements = edited.changed.drain(..).collect();
        let created = edited.created.values().map(Vec::as_slice);
        self.inputs.push(lines_as_input("the new entities", created, self.settings)?);
        self.has_applied_edits = true;
        self.reader.view = None;
        self.inferred = None;
        Ok(())
    }
}
