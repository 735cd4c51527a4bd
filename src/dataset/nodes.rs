//! The entities that one shape of several is held against.

use foldhash::HashSet;
use wikibase_dump::{Decimal, Detail, Needs, RdfTerm, Sieve, Statement, Value};

use super::selection::Candidates;
use crate::{Entity, EntityId, EntityKind, PropertyId};

/// An entity is among them if it is named, is of one of the kinds, has one of the attributes, or has a statement that
/// fits one of the patterns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Nodes {
    pub ids: HashSet<EntityId>,
    pub kinds: Vec<EntityKind>,
    /// Each with its value, or `None` for any.
    pub attributes: Vec<(Attribute, Option<EntityId>)>,
    pub patterns: Vec<Pattern>,
}

/// Of a lexeme or a form.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Attribute {
    Language,
    LexicalCategory,
    GrammaticalFeature,
}

impl Attribute {
    fn holds(self, entity: &Entity, value: Option<EntityId>) -> bool {
        let metadata = entity.metadata();
        let values = match self {
            Self::Language => metadata.language.as_slice(),
            Self::LexicalCategory => metadata.lexical_category.as_slice(),
            Self::GrammaticalFeature => metadata.grammatical_features,
        };
        value.map_or(!values.is_empty(), |value| values.contains(&value))
    }
}

/// The statements of a property that count.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Predicate {
    pub property: PropertyId,
    /// Whether only the best values count, as for `wdt:`.
    pub is_truthy: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub predicate: Predicate,
    pub object: Object,
}

#[derive(Clone, Debug)]
pub(crate) enum Object {
    Any,
    /// One of these.
    Entities(HashSet<EntityId>),
    /// A URL or a file, as the RDF export spells it.
    Iri(String),
    /// A text or a date as the export spells it, and its language.
    Literal(String, Option<String>),
    /// An amount, in any unit.
    Number(String),
}

impl Predicate {
    pub fn statements(self, entity: &Entity) -> impl Iterator<Item = Statement<'_>> {
        entity.statements_of(self.property).filter(move |statement| {
            !self.is_truthy || statement.is_best() && statement.main().bare_value() != Value::NoValue
        })
    }
}

impl Object {
    fn matches(&self, statement: Statement<'_>) -> bool {
        let snak = statement.main();
        let term = || RdfTerm::of(&snak.value(), snak.datatype(), "");
        match self {
            Self::Any => true,
            Self::Entities(ids) => snak.entity_value().is_some_and(|id| ids.contains(&id)),
            Self::Iri(iri) => matches!(term(), Some(RdfTerm::Iri(own)) if own == *iri),
            Self::Literal(wanted, tag) => matches!(
                term(),
                Some(RdfTerm::Literal { text, language, .. }) if text == *wanted && language == tag.as_deref()
            ),
            Self::Number(number) => matches!(
                snak.value(),
                Value::Quantity(quantity) if Decimal::parse(quantity.amount) == Decimal::parse(number)
            ),
        }
    }
}

impl Nodes {
    pub fn needs(&self) -> Needs {
        let mut needs = Needs::default();
        needs.parts();
        if !self.attributes.is_empty() {
            needs.metadata();
        }
        for pattern in &self.patterns {
            needs.property(pattern.predicate.property, Detail::VALUES);
        }
        needs
    }

    pub fn contains(&self, entity: &Entity) -> bool {
        let fits = |pattern: &Pattern| {
            pattern.predicate.statements(entity).any(|statement| pattern.object.matches(statement))
        };
        self.ids.contains(&entity.id())
            || self.kinds.contains(&entity.id().kind())
            || self.attributes.iter().any(|&(attribute, value)| attribute.holds(entity, value))
            || self.patterns.iter().any(fits)
    }

    /// What a store must visit for all of these. It can go by ids or by patterns, but not by both.
    pub fn candidates(all: &[&Self]) -> Candidates {
        let mut candidates = Candidates { ids: None, sieve: None };
        if all.iter().any(|nodes| !nodes.kinds.is_empty() || !nodes.attributes.is_empty()) {
            return candidates;
        }
        if all.iter().all(|nodes| nodes.patterns.is_empty()) {
            candidates.ids = Some(all.iter().flat_map(|nodes| &nodes.ids).copied().collect());
        } else if all.iter().all(|nodes| nodes.ids.is_empty()) {
            let sieve = candidates.sieve.insert(Sieve::default());
            for Pattern { predicate, object } in all.iter().flat_map(|nodes| &nodes.patterns) {
                let values = match object {
                    Object::Entities(ids) => ids.iter().copied().collect(),
                    _ => Vec::new(),
                };
                sieve.add(predicate.property, values);
            }
        }
        candidates
    }
}
