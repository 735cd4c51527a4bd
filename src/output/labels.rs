//! The labels that reports show beside ids, and where they come from.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{Entity, Needs, TermKind};

use super::escape;
use crate::dataset::{Dataset, Pass};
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
}

impl Labels {
    /// Adds a table of ids and labels, if its name ends in `.csv`, `.tsv` or `.txt`, or else a file of entities.
    /// Its labels win over those of the input.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let failed = |cause: String| Error::Usage(format!("{}: {cause}", path.display()));
        if path
            .extension()
            .is_some_and(|own| ["csv", "tsv", "txt"].iter().any(|ending| own.eq_ignore_ascii_case(ending)))
        {
            let text =
                std::fs::read(path).map_err(|error| error.to_string()).and_then(wikibase_dump::decode_text);
            let rows = text.and_then(|text| lists::labels(&text)).map_err(failed)?;
            Arc::make_mut(&mut self.tables).extend(rows.into_iter().map(|(id, label)| (id, tidy(&label))));
        } else {
            path.metadata().map_err(|error| failed(error.to_string()))?;
            self.files.push(path.to_owned());
        }
        Ok(())
    }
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
        let in_language = |language| entity.terms(TermKind::Label).find(|term| term.language == language);
        let term = self
            .languages()
            .into_iter()
            .find_map(in_language)
            .or_else(|| entity.terms(TermKind::Lemma).next());
        term.map(|term| tidy(term.text))
    }
}

/// The last pass over a dataset.
pub(crate) fn gather(
    dataset: &mut Dataset<'_>,
    is_wanted: impl Fn(EntityId) -> bool + Sync,
) -> io::Result<LabelMap> {
    let settings = dataset.settings;
    let mut needs = Needs::default();
    settings.ask_for_labels(&mut needs);
    let mut labels = LabelMap::default();
    dataset.gather(
        Pass::last("finding labels", &Needs::default()),
        |record| {
            let id = record.entity().id();
            if !is_wanted(id) {
                return Ok(None);
            }
            Ok(settings.label(record.read_again(&needs)?).map(|label| (id, label)))
        },
        |(id, label)| _ = labels.insert(id, label),
    )?;
    Ok(labels)
}
