//! What ids mean, and where that comes from.

mod dictionary;
mod search;
mod suppliers;

use serde::{Deserialize, Serialize};
use wikibase_dump::{Datatype, Entity, Needs, TermKind};

pub(super) use self::dictionary::{Datatypes, Dictionary};
pub(super) use self::suppliers::Suppliers;
use crate::Settings;
use crate::dataset::properties::datatype_of;
use crate::output::escape;
use crate::output::labels::tidy;

/// An earlier one wins over a later one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Table,
    /// A store, or a file of entities.
    Entities,
    /// The wiki, or its cache.
    Wiki,
}

/// What is shown of an entity. Each text is on one line.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub label: Option<String>,
    pub description: Option<String>,
    pub aliases: Vec<String>,
    pub datatype: Option<Datatype>,
}

impl Entry {
    fn needs(settings: &Settings) -> Needs {
        let mut needs = Needs::default();
        settings.ask_for_labels(needs.metadata().parts());
        needs.terms(TermKind::Representation, None);
        for language in settings.languages() {
            for kind in [TermKind::Description, TermKind::Alias, TermKind::Gloss] {
                needs.terms(kind, Some(language));
            }
        }
        needs
    }

    fn of(entity: &Entity, settings: &Settings) -> Self {
        const LONGEST_DESCRIPTION: usize = 400;
        let of_part = || {
            let representation = entity.terms(TermKind::Representation).next();
            representation.or_else(|| settings.term(entity, TermKind::Gloss)).map(|term| tidy(term.text))
        };
        let label = settings.label(entity).or_else(of_part);
        let description = settings
            .term(entity, TermKind::Description)
            .map(|term| escape::shortened(term.text, LONGEST_DESCRIPTION).replace(escape::is_active, " "));
        // Its labels in the other languages find it too.
        let languages = settings.languages();
        let mut aliases = Vec::new();
        for term in entity.terms(TermKind::Alias).chain(entity.terms(TermKind::Label)) {
            if !languages.contains(&term.language) {
                continue;
            }
            let alias = tidy(term.text);
            if label.as_ref() != Some(&alias) && !aliases.contains(&alias) {
                aliases.push(alias);
            }
        }
        Self { label, description, aliases, datatype: datatype_of(entity).map(|(_, datatype)| datatype) }
    }

    fn labelled(label: &str) -> Self {
        Self { label: Some(tidy(label)), ..Self::default() }
    }

    /// Takes from another entry what it lacks.
    fn fill(&mut self, other: &Self) {
        self.label = self.label.take().or_else(|| other.label.clone());
        self.description = self.description.take().or_else(|| other.description.clone());
        self.datatype = self.datatype.or(other.datatype);
        if self.aliases.is_empty() {
            self.aliases.clone_from(&other.aliases);
        }
    }
}
