//! ShEx's shape maps, which say which entities to hold against which shapes.

mod json;
mod syntax;

use std::str::FromStr;

use crate::dataset::nodes::{Attribute, Pattern, Predicate};
use crate::{EntityId, EntityKind, Error, Wikibase};

/// A shape map, such as `wd:Q42@<Person>, {FOCUS wdt:P31 wd:Q515}@<Place>`.
///
/// It is read from ShEx's compact syntax or from the JSON of shex.js. The results in a map of results are passed over.
#[derive(Clone, Debug)]
pub struct ShapeMap {
    pub(crate) associations: Vec<Association>,
}

#[derive(Clone, Debug)]
pub(crate) struct Association {
    pub selector: Selector,
    /// `None` for `START`.
    pub shape: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Selector {
    Ids(Vec<EntityId>),
    Kind(EntityKind),
    /// With `None` for any value.
    Attribute(Attribute, Option<EntityId>),
    /// `{FOCUS predicate object}`
    Subjects(Pattern),
    /// `{subject predicate FOCUS}`, with `None` for any subject.
    Objects(Option<EntityId>, Predicate),
    Query(String),
}

impl FromStr for ShapeMap {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim_start_matches('\u{feff}');
        let associations =
            if text.trim_start().starts_with('[') { json::parse(text) } else { syntax::parse(text) }?;
        Ok(Self { associations })
    }
}

impl ShapeMap {
    /// Puts the entities that each `SPARQL "…"` selects in its place. A job does this by itself, if it has a Wikibase.
    pub fn run_queries(&mut self, wikibase: &Wikibase) -> Result<(), Error> {
        for Association { selector, .. } in &mut self.associations {
            if let Selector::Query(query) = selector {
                *selector = Selector::Ids(wikibase.select(query)?.ids);
            }
        }
        Ok(())
    }

    /// The entities that it names, which can be fetched; `None` if it has a pattern, or a query that has not been run.
    pub fn ids(&self) -> Option<Vec<EntityId>> {
        let mut all = Vec::new();
        for association in &self.associations {
            let Selector::Ids(ids) = &association.selector else { return None };
            all.extend(ids);
        }
        Some(all)
    }
}
