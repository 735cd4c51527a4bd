//! The rows of a profile.

use serde::Serialize;
use wikibase_dump::TermKind;

use super::{Census, Counted, Counts, Field, Profiling, Scope, SnakCounts, Sort, ranked};
use crate::output::names::Names;
use crate::{EntityId, PropertyId};

/// How the chosen entities use one property, one language of a term, one site, or one attribute of lexemes.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Usage {
    /// Its id, or else its place in an entity's JSON, such as `labels.en`, `sitelinks` or `forms.P443`.
    pub property: String,
    /// The label of a property.
    pub label: Option<String>,
    /// `property`, `term`, `sitelink` or `attribute`.
    pub kind: &'static str,
    /// The commonest datatype of a property's values.
    pub datatype: Option<&'static str>,
    /// The entities that have it; under `forms.` and `senses.`, the forms and senses.
    pub entities: u64,
    /// Their share of all.
    pub share: f64,
    /// Its statements of any rank, or its terms or sitelinks.
    pub statements: u64,
    /// The fewest of those in an entity that has any.
    pub min: u32,
    /// The most.
    pub max: u32,
    /// The entities with more than one.
    pub several: u64,
    /// The statements that have a reference.
    pub with_references: u64,
    /// Their share of its statements.
    pub reference_share: f64,
    /// The deprecated statements.
    pub deprecated: u64,
    /// Those with "unknown value".
    pub unknown_values: u64,
    /// Those with "no value".
    pub no_values: u64,
    /// How many different values it has. Terms are counted only in the user's language, and a sitelink's values are its badges.
    pub distinct_values: u64,
    /// The commonest.
    pub values: Vec<Frequency>,
    /// The statements whose value is an entity of the input, so that its classes are known.
    pub known_values: u64,
    /// The commonest classes of those.
    pub classes: Vec<Frequency>,
    /// The commonest qualifiers.
    pub qualifiers: Vec<Frequency>,
    /// The commonest properties in references.
    pub references: Vec<Frequency>,
    #[serde(skip)]
    id: Option<EntityId>,
}

/// Something that statements have, and how many do.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Frequency {
    /// An id; or any other value as messages show it.
    pub value: String,
    /// The label of the id.
    pub label: Option<String>,
    /// How many statements.
    pub count: u64,
    #[serde(skip)]
    id: Option<EntityId>,
}

impl Frequency {
    fn of_entity(id: EntityId, count: u64) -> Self {
        Self { value: id.to_string(), label: None, count, id: Some(id) }
    }
}

fn name_and_kind(field: &Field<String>) -> (String, &'static str) {
    let attribute = |name: &str| (name.to_owned(), "attribute");
    match field {
        Field::Property(property) => (property.to_string(), "property"),
        Field::Language => attribute("language"),
        Field::LexicalCategory => attribute("lexicalCategory"),
        Field::GrammaticalFeatures => attribute("grammaticalFeatures"),
        Field::Forms => attribute("forms"),
        Field::Senses => attribute("senses"),
        Field::Terms(kind) => (TermKind::member(*kind).to_owned(), "term"),
        Field::Term(kind, language) => (format!("{}.{language}", kind.member()), "term"),
        Field::Sitelinks => ("sitelinks".to_owned(), "sitelink"),
        Field::Sitelink(site) => (format!("sitelinks.{site}"), "sitelink"),
    }
}

fn usage(scope: Scope, field: &Field<String>, counts: &Counts, whole: u64, top: usize) -> Usage {
    let (name, kind) = name_and_kind(field);
    let owner = match scope {
        Scope::Chosen => "",
        Scope::Form => "forms.",
        Scope::Sense => "senses.",
    };
    let of_snaks = |snaks: Vec<(PropertyId, &SnakCounts)>| {
        let commonest = snaks.into_iter().take(top);
        commonest.map(|(property, counts)| Frequency::of_entity(property.into(), counts.statements)).collect()
    };
    let values = counts.values.top.iter().map(|(value, uses)| match value {
        Counted::Entity(id) => Frequency::of_entity(*id, uses.statements),
        Counted::Text(text, _) => {
            Frequency { value: text.clone(), count: uses.statements, ..Frequency::default() }
        }
    });
    let classes = counts.values.classes().into_iter().take(top);
    Usage {
        property: format!("{owner}{name}"),
        label: None,
        kind,
        datatype: counts.sorts.datatype().map(|datatype| datatype.name().unwrap_or("other")),
        entities: counts.all.entities,
        share: counts.all.entities as f64 / whole as f64,
        statements: counts.total,
        min: counts.min,
        max: counts.max,
        several: counts.all.several,
        with_references: counts.cited,
        reference_share: counts.cited as f64 / counts.total as f64,
        deprecated: counts.deprecated,
        unknown_values: counts.sorts.count(|sort| sort == Sort::SomeValue),
        no_values: counts.sorts.count(|sort| sort == Sort::NoValue),
        distinct_values: counts.values.distinct,
        values: values.collect(),
        known_values: counts.values.known,
        classes: classes.map(|(class, count)| Frequency::of_entity(class, count)).collect(),
        qualifiers: of_snaks(ranked(&counts.qualifiers)),
        references: of_snaks(ranked(&counts.sources)),
        id: if let Field::Property(property) = field { Some((*property).into()) } else { None },
    }
}

pub(super) fn of_census(census: &Census, profiling: &Profiling) -> Vec<Usage> {
    let mut usages = Vec::new();
    for (scope, field, counts) in &census.fields {
        let usage = usage(*scope, field, counts, census.entities[*scope as usize], profiling.top);
        if usage.share >= profiling.min_share {
            usages.push(usage);
        }
    }
    usages
}

impl Usage {
    /// Those that want a label.
    pub(super) fn ids(&self) -> impl Iterator<Item = EntityId> {
        let listed = [&self.values, &self.classes, &self.qualifiers, &self.references].into_iter().flatten();
        self.id.into_iter().chain(listed.filter_map(|frequency| frequency.id))
    }

    pub(super) fn add_labels(&mut self, names: &Names) {
        let label = |id: Option<EntityId>| Some(names.of(id?).to_owned()).filter(|label| !label.is_empty());
        self.label = label(self.id);
        for list in [&mut self.values, &mut self.classes, &mut self.qualifiers, &mut self.references] {
            for frequency in list {
                frequency.label = label(frequency.id);
            }
        }
    }
}
