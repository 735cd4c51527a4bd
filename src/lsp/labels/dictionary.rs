//! All that the server knows of ids.

use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::Datatype;

use super::search::NameIndex;
use super::{Entry, Source};
use crate::lsp::outline::is_wikidata;
use crate::{EntityId, EntityKind};

/// Knows which sources can speak for an IRI or a namespace.
#[derive(Clone, Copy, Default)]
struct Sources {
    wiki_is_wikidata: bool,
}

impl Sources {
    fn of(self, iri: &str) -> &'static [Source] {
        // Wikidata's P31 is not that of another Wikibase.
        if self.wiki_is_wikidata && !is_wikidata(iri) {
            &[Source::Table, Source::Entities]
        } else {
            &[Source::Table, Source::Entities, Source::Wiki]
        }
    }
}

/// What the checker needs of a dictionary. It is cheap to clone.
#[derive(Clone)]
pub(in crate::lsp) struct Datatypes {
    known: Arc<HashMap<(Source, EntityId), Datatype>>,
    sources: Sources,
}

impl Datatypes {
    pub fn get(&self, id: EntityId, iri: &str) -> Option<Datatype> {
        self.sources.of(iri).iter().find_map(|&source| self.known.get(&(source, id)).copied())
    }
}

#[derive(Default)]
pub(in crate::lsp) struct Dictionary {
    entries: HashMap<(Source, EntityId), Entry>,
    property_names: NameIndex,
    other_names: NameIndex,
    datatypes: Arc<HashMap<(Source, EntityId), Datatype>>,
    sources: Sources,
}

impl Dictionary {
    pub fn new(wiki_is_wikidata: bool) -> Self {
        Self { sources: Sources { wiki_is_wikidata }, ..Self::default() }
    }

    /// Returns whether this is news.
    pub fn insert(&mut self, source: Source, id: EntityId, mut entry: Entry) -> bool {
        if let Some(known) = self.entries.get(&(source, id)) {
            entry.fill(known);
            if entry == *known {
                return false;
            }
        }
        let names =
            if id.kind() == EntityKind::Property { &mut self.property_names } else { &mut self.other_names };
        if let Some(label) = &entry.label {
            names.add(label, id, source, false);
        }
        for alias in &entry.aliases {
            names.add(alias, id, source, true);
        }
        if let Some(datatype) = entry.datatype {
            Arc::make_mut(&mut self.datatypes).insert((source, id), datatype);
        }
        self.entries.insert((source, id), entry);
        true
    }

    pub fn datatypes(&self) -> Datatypes {
        Datatypes { known: self.datatypes.clone(), sources: self.sources }
    }

    pub fn datatype_count(&self) -> usize {
        self.datatypes.len()
    }

    /// Whether the wiki can speak for an entity, and no file or store has.
    pub fn needs_wiki(&self, id: EntityId, iri: &str) -> bool {
        let is_known = self.entries.get(&(Source::Entities, id)).is_some_and(|entry| entry.label.is_some());
        !is_known && self.sources.of(iri).contains(&Source::Wiki)
    }

    /// `iri` is that of the entity, or its namespace.
    fn entries(&self, id: EntityId, iri: &str) -> impl Iterator<Item = &Entry> + use<'_> {
        self.sources.of(iri).iter().filter_map(move |&source| self.entries.get(&(source, id)))
    }

    pub fn label(&self, id: EntityId, iri: &str) -> Option<&str> {
        self.entries(id, iri).find_map(|entry| entry.label.as_deref())
    }

    pub fn get(&self, id: EntityId, iri: &str) -> Option<Entry> {
        let mut entries = self.entries(id, iri);
        let mut merged = entries.next()?.clone();
        for entry in entries {
            merged.fill(entry);
        }
        Some(merged)
    }

    pub fn search_properties(&self, typed: &str, namespace: &str, most: usize) -> Vec<EntityId> {
        self.property_names.search(typed, self.sources.of(namespace), most)
    }

    pub fn search_others(&self, typed: &str, namespace: &str, most: usize) -> Vec<EntityId> {
        self.other_names.search(typed, self.sources.of(namespace), most)
    }
}
