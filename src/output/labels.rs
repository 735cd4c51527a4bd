//! The labels that reports show beside ids, and where they come from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{Entity, Needs, Term, TermKind};

use super::escape;
use crate::dataset::{Dataset, Pass, Visiting};
use crate::{EntityId, Error, Settings, Wikibase, lists};

pub(crate) type LabelMap = HashMap<EntityId, String>;

/// Where the labels in a report come from, beside the input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Labels {
    /// The wiki to ask for those that nothing else has.
    pub wikibase: Option<Arc<Wikibase>>,
    /// Whether text and CSV wait for the end of the input, so that none of its labels comes too late.
    /// Otherwise they wait for its first 200,000 entities.
    pub wait_for_all: bool,
    pub(crate) tables: Arc<LabelMap>,
    pub(crate) files: Vec<PathBuf>,
    /// What the job is to say of the files.
    pub(crate) warnings: Vec<String>,
}

impl Labels {
    /// Adds a table of ids and labels, or a file of entities. Its labels win over those of the input.
    /// The job's observer is warned of rows that are passed over.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let failed = |cause: String| Error::Usage(format!("{name}: {cause}"));
        let start = start_of(path).map_err(|error| failed(error.to_string()))?;
        let is_table = match &start {
            Some(start) if !is_empty(start) => lists::is_table(start),
            _ => has_table_name(path),
        };
        if !is_table {
            if start.is_some_and(|start| is_empty(&start)) {
                self.warnings.push(format!("{name} is empty, so it gives no labels"));
            }
            self.files.push(path.to_owned());
            return Ok(());
        }
        let bytes = std::fs::read(path).map_err(|error| failed(error.to_string()))?;
        let text = wikibase_dump::decode_text(bytes).map_err(failed)?;
        let mut warnings = Vec::new();
        let rows = lists::labels(&text, &mut warnings).map_err(|error| Error::Usage(error.in_file(&name)))?;
        self.warnings.extend(warnings.iter().map(|warning| warning.in_file(&name)));
        Arc::make_mut(&mut self.tables).extend(rows.into_iter().map(|(id, label)| (id, tidy(&label))));
        Ok(())
    }
}

const START: usize = 64 << 10;

/// `None` for a pipe, which can be read only once.
fn start_of(path: &Path) -> io::Result<Option<Vec<u8>>> {
    if !path.metadata()?.is_file() {
        return Ok(None);
    }
    let mut start = Vec::new();
    File::open(path)?.take(START as u64).read_to_end(&mut start)?;
    Ok(Some(start))
}

/// Also if it is `[]`.
fn is_empty(start: &[u8]) -> bool {
    start.len() < START && !start.iter().any(u8::is_ascii_alphanumeric)
}

fn has_table_name(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    ["csv", "tsv", "txt"].iter().any(|known| ending.eq_ignore_ascii_case(known))
}

/// A language code as people type it, such as `de_AT`.
pub fn typed_language(code: &str) -> String {
    code.trim().to_lowercase().replace('_', "-")
}

/// On one line, and short enough for a message.
pub(crate) fn tidy(label: &str) -> String {
    escape::shortened(label, 120).replace(escape::is_active, " ")
}

impl Settings {
    /// The user's language, and those that stand in for it.
    pub(crate) fn languages(&self) -> [&str; 4] {
        let own = self.language.as_deref().unwrap_or("en");
        [own, own.split('-').next().unwrap_or(own), "mul", "en"]
    }

    pub(crate) fn ask_for_labels(&self, needs: &mut Needs) {
        for language in self.languages() {
            needs.terms(TermKind::Label, Some(language));
        }
        needs.terms(TermKind::Lemma, None);
    }

    /// For a lexeme, its first lemma.
    pub(crate) fn label(&self, entity: &Entity) -> Option<String> {
        let term = self.term(entity, TermKind::Label).or_else(|| entity.terms(TermKind::Lemma).next());
        term.map(|term| tidy(term.text))
    }

    /// The term in the first of the user's languages that has one.
    pub(crate) fn term<'e>(&self, entity: &'e Entity, kind: TermKind) -> Option<Term<'e>> {
        let in_language = |language| entity.terms(kind).find(|term| term.language == language);
        self.languages().into_iter().find_map(in_language)
    }
}

/// The last pass over a dataset, or only over its stores. `ids` are sorted.
pub(crate) fn gather(dataset: &mut Dataset<'_>, ids: &[EntityId], skips_files: bool) -> io::Result<LabelMap> {
    let settings = dataset.settings;
    let mut needs = Needs::default();
    settings.ask_for_labels(&mut needs);
    let mut labels = LabelMap::default();
    let visiting = Visiting { ids: Some(ids), skips_files, ..Visiting::default() };
    dataset.gather(
        Pass { visiting, ..Pass::last("finding labels", &Needs::default()) },
        |record| {
            let id = record.entity().id();
            if ids.binary_search(&id).is_err() {
                return Ok(None);
            }
            Ok(settings.label(record.read_again(&needs)?).map(|label| (id, label)))
        },
        |(id, label)| _ = labels.insert(id, label),
    )?;
    Ok(labels)
}
