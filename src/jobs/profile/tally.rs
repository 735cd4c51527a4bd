//! Adds up what was seen of the chosen entities, field by field.

use std::cmp::Reverse;
use std::io;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};
use wikibase_dump::Datatype;

use super::observe::{Counted, Field, Scope, Seen, Sort};
use super::values::{ValueCounts, ValueTally};
use crate::dataset::directory::{Directory, DirectoryBuilder};
use crate::{EntityId, EntityKind, PropertyId, Settings};

/// How often each sort of value occurs.
#[derive(Default)]
pub(crate) struct Sorts(pub Vec<(Sort, u64)>);

impl Sorts {
    fn add(&mut self, sort: Sort) {
        match self.0.iter_mut().find(|(known, _)| *known == sort) {
            Some((_, count)) => *count += 1,
            None => self.0.push((sort, 1)),
        }
    }

    pub fn count(&self, is_wanted: impl Fn(Sort) -> bool) -> u64 {
        self.0.iter().filter(|&&(sort, _)| is_wanted(sort)).map(|&(_, count)| count).sum()
    }

    pub fn has(&self, datatype: Datatype) -> bool {
        self.count(|sort| sort == Sort::Typed(datatype)) > 0
    }

    /// The commonest that a snak states.
    pub fn datatype(&self) -> Option<Datatype> {
        let typed = self.0.iter().filter_map(|&(sort, count)| match sort {
            Sort::Typed(Datatype::Unstated) | Sort::SomeValue | Sort::NoValue => None,
            Sort::Typed(datatype) => Some((datatype, count)),
            Sort::OddTime => Some((Datatype::Time, count)),
        });
        typed.min_by_key(|&(_, count)| Reverse(count)).map(|(datatype, _)| datatype)
    }
}

/// Of one qualifier, or one property of references. Each count is of the statements that have it.
#[derive(Default)]
pub(crate) struct SnakCounts {
    pub statements: u64,
    /// With a value or an unknown one.
    pub valued: u64,
    /// More than once.
    pub several: u64,
    pub is_date: bool,
    /// Only of a qualifier.
    pub sorts: Sorts,
}

/// How many entities have a field at all, and more than once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Coverage {
    pub entities: u64,
    pub several: u64,
}

impl Coverage {
    fn add(&mut self, count: u32) {
        self.entities += u64::from(count > 0);
        self.several += u64::from(count > 1);
    }
}

#[derive(Default)]
pub(crate) struct Counts {
    pub all: Coverage,
    /// By the best values alone.
    pub best: Coverage,
    /// Its statements, terms or sitelinks.
    pub total: u64,
    /// The fewest and the most of an entity that has any.
    pub min: u32,
    pub max: u32,
    pub cited: u64,
    pub deprecated: u64,
    pub sorts: Sorts,
    pub qualifiers: IndexMap<PropertyId, SnakCounts, RandomState>,
    pub sources: IndexMap<PropertyId, SnakCounts, RandomState>,
    pub values: ValueCounts,
}

impl Counts {
    /// The commonest property of its references. A date, such as "retrieved", names no source.
    pub fn main_source(&self) -> Option<(PropertyId, &SnakCounts)> {
        ranked(&self.sources)
            .into_iter()
            .find(|(property, counts)| !counts.is_date && !property.is_federated())
    }
}

/// The commonest first.
pub(crate) fn ranked(
    snaks: &IndexMap<PropertyId, SnakCounts, RandomState>,
) -> Vec<(PropertyId, &SnakCounts)> {
    let mut ranked: Vec<_> = snaks.iter().map(|(&property, counts)| (property, counts)).collect();
    ranked.sort_by_key(|&(property, counts)| (Reverse(counts.statements), property));
    ranked
}

/// All that was counted.
#[derive(Default)]
pub(crate) struct Census {
    /// How many entities each scope has.
    pub entities: [u64; 3],
    /// Those of the chosen entities.
    pub kinds: IndexSet<EntityKind, RandomState>,
    /// By scope and sort of field, and then the commonest first.
    pub fields: Vec<(Scope, Field<String>, Counts)>,
    /// The commonest values that the input lacks, if the settings allow fetching.
    pub absent: Vec<EntityId>,
}

pub(super) struct Tally {
    census: Census,
    /// The codes of languages and sites.
    codes: IndexSet<String, RandomState>,
    numbers: HashMap<(Scope, Field<usize>), usize>,
    values: ValueTally,
}

impl<S> Field<S> {
    fn map<T>(self, convert: impl FnOnce(S) -> T) -> Field<T> {
        match self {
            Self::Property(property) => Field::Property(property),
            Self::Language => Field::Language,
            Self::LexicalCategory => Field::LexicalCategory,
            Self::GrammaticalFeatures => Field::GrammaticalFeatures,
            Self::Forms => Field::Forms,
            Self::Senses => Field::Senses,
            Self::Terms(kind) => Field::Terms(kind),
            Self::Term(kind, code) => Field::Term(kind, convert(code)),
            Self::Sitelinks => Field::Sitelinks,
            Self::Sitelink(code) => Field::Sitelink(convert(code)),
        }
    }
}

/// The section of a profile that a field stands in, and what orders it among equally common ones.
fn place(field: &Field<String>) -> (usize, (u32, &str)) {
    const TERMS: usize = 2;
    const SITELINKS: usize = TERMS + wikibase_dump::TermKind::ALL.len();
    match field {
        Field::Language => (0, (0, "")),
        Field::LexicalCategory => (0, (1, "")),
        Field::GrammaticalFeatures => (0, (2, "")),
        Field::Forms => (0, (3, "")),
        Field::Senses => (0, (4, "")),
        Field::Property(property) => (1, (property.0, "")),
        Field::Terms(kind) => (TERMS + *kind as usize, (0, "")),
        Field::Term(kind, language) => (TERMS + *kind as usize, (1, language)),
        Field::Sitelinks => (SITELINKS, (0, "")),
        Field::Sitelink(site) => (SITELINKS, (1, site)),
    }
}

impl Tally {
    pub fn new(settings: &Settings) -> Self {
        let values = ValueTally::new(settings);
        Self { census: Census::default(), codes: IndexSet::default(), numbers: HashMap::default(), values }
    }

    fn number_of(&mut self, scope: Scope, field: Field<&str>, directory: &mut DirectoryBuilder) -> usize {
        let codes = &mut self.codes;
        let key = field
            .map(|code| codes.get_index_of(code).unwrap_or_else(|| codes.insert_full(code.to_owned()).0));
        *self.numbers.entry((scope, key)).or_insert_with(|| {
            if let Field::Property(property) = field {
                directory.want(property.into());
            }
            self.census.fields.push((
                scope,
                field.map(str::to_owned),
                Counts { min: u32::MAX, ..Counts::default() },
            ));
            self.census.fields.len() - 1
        })
    }

    /// Takes the notes of one entity.
    pub fn add(&mut self, mut notes: &[u8], directory: &mut DirectoryBuilder) -> io::Result<()> {
        let mut scope = Scope::Chosen;
        let mut number = 0;
        let mut qualifier = 0;
        while !notes.is_empty() {
            let seen: Seen<'_>;
            (seen, notes) = postcard::take_from_bytes(notes).map_err(io::Error::other)?;
            match seen {
                Seen::Entity(own, id) => {
                    scope = own;
                    self.census.entities[scope as usize] += 1;
                    if scope == Scope::Chosen {
                        self.census.kinds.insert(id.kind());
                    }
                }
                Seen::Field { field, count, best } => {
                    number = self.number_of(scope, field, directory);
                    let counts = self.counts(number);
                    counts.all.add(count);
                    counts.best.add(best);
                    counts.total += u64::from(count);
                    counts.min = counts.min.min(count);
                    counts.max = counts.max.max(count);
                }
                Seen::Statement { sort, is_cited, is_deprecated } => {
                    let counts = self.counts(number);
                    counts.sorts.add(sort);
                    counts.cited += u64::from(is_cited);
                    counts.deprecated += u64::from(is_deprecated);
                }
                Seen::Snaks { is_source, property, count, has_value, is_date } => {
                    let counts = self.counts(number);
                    let entry =
                        if is_source { &mut counts.sources } else { &mut counts.qualifiers }.entry(property);
                    qualifier = entry.index();
                    let counts = entry.or_insert_with(|| {
                        directory.want(property.into());
                        SnakCounts::default()
                    });
                    counts.statements += 1;
                    counts.is_date |= is_date;
                    counts.valued += u64::from(has_value);
                    counts.several += u64::from(count > 1);
                }
                Seen::Snak(sort) => self.counts(number).qualifiers[qualifier].sorts.add(sort),
                Seen::Value { value, count, is_best } => {
                    if let Counted::Entity(id) = value {
                        directory.want(id);
                    }
                    self.values.add(number, value, count, is_best)?;
                }
            }
        }
        Ok(())
    }

    fn counts(&mut self, number: usize) -> &mut Counts {
        &mut self.census.fields[number].2
    }

    /// Keeps the `top` commonest values of each field.
    pub fn finish(self, top: usize, directory: &Directory, settings: &Settings) -> io::Result<Census> {
        let mut census = self.census;
        let (values, absent) = self.values.finish(census.fields.len(), top, directory, settings)?;
        for ((_, _, counts), values) in census.fields.iter_mut().zip(values) {
            counts.values = values;
        }
        census.absent = absent;
        census.fields.sort_by(|a, b| order(a).cmp(&order(b)));
        Ok(census)
    }
}

fn order((scope, field, counts): &(Scope, Field<String>, Counts)) -> impl Ord {
    let (section, name) = place(field);
    (*scope, section, Reverse(counts.all.entities), name)
}
