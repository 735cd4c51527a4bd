//! Decides from the counts what a draft says, whichever language it is then written in.
//!
//! A statement that misses a test fails at most one entity. So a test is made if it has no more misses than the threshold
//! lets entities fail.

use std::io;

use indexmap::IndexSet;
use wikibase_dump::{Datatype, TermKind};

use super::Draft;
use super::classes::{Hierarchy, SharedClass};
use crate::dataset::directory::Directory;
use crate::jobs::profile::{Census, Counted, Counts, Field, Scope, SnakCounts, Sort, Sorts, ranked};
use crate::{EntityId, EntityKind, PropertyId, Settings, Syntax};

pub(super) const LARGEST_SET: usize = 8;
/// A set of values is believed once there are so many statements for each.
const STATEMENTS_FOR_A_VALUE: u64 = 5;
/// A qualifier on a smaller share of the statements is not usual.
const USUAL_QUALIFIER: f64 = 0.25;
/// Nor is one on fewer than so many, unless all have it.
const FEWEST_QUALIFIED: u64 = 3;

#[derive(Clone, Copy)]
pub(super) struct Cardinality {
    pub is_required: bool,
    pub is_single: bool,
}

impl Cardinality {
    /// With the space before it.
    pub fn mark(self) -> &'static str {
        match (self.is_required, self.is_single) {
            (true, true) => "",
            (true, false) => " +",
            (false, true) => " ?",
            (false, false) => " *",
        }
    }
}

#[derive(Clone, Default)]
pub(super) enum Base {
    #[default]
    Any,
    Datatype(Datatype),
    /// A string or an identifier, for a property whose datatype has been changed from the one to the other.
    AnyString,
    Set(Vec<EntityId>),
    Class(SharedClass),
    /// The shape of forms, or that of senses.
    Part(Scope),
}

/// What a value must be.
#[derive(Clone, Default)]
pub(super) struct Test {
    pub base: Base,
    pub or_some_value: bool,
    pub or_no_value: bool,
    /// Whether ShEx must also take the string that stands for a time which is no date.
    pub or_odd_time: bool,
}

pub(super) struct Qualifier<'a> {
    pub property: PropertyId,
    pub counts: &'a SnakCounts,
    pub test: Test,
    pub cardinality: Cardinality,
}

#[derive(Clone, Copy)]
pub(super) enum Citation {
    AnyReference,
    /// A reference with this property.
    With(PropertyId),
}

pub(super) struct Line<'a> {
    pub field: &'a Field<String>,
    pub counts: &'a Counts,
    pub test: Test,
    pub cardinality: Cardinality,
    /// Whether it asks for one value, and leaves others free.
    pub is_extra: bool,
    pub qualifiers: Vec<Qualifier<'a>>,
    pub citation: Option<Citation>,
}

impl Line<'_> {
    /// Whether it tests more of a statement than its value.
    pub fn has_details(&self) -> bool {
        !self.qualifiers.is_empty() || self.citation.is_some()
    }

    /// Its section of the shape: 0 if it is required, 1 if it is optional, and 2 for an optional identifier.
    pub fn section(&self) -> usize {
        if self.cardinality.is_required {
            0
        } else if self.counts.sorts.has(Datatype::ExternalId) {
            2
        } else {
            1
        }
    }
}

pub(super) struct Shape<'a> {
    pub scope: Scope,
    /// How many it was drafted from.
    pub entities: u64,
    /// The labels and descriptions that are required, each with its language.
    pub terms: Vec<(TermKind, &'a str)>,
    pub lines: Vec<Line<'a>>,
    /// How many properties are too rare for a line.
    pub left_out: usize,
}

pub(super) struct Outline<'a> {
    /// That of the chosen entities comes first.
    pub shapes: Vec<Shape<'a>>,
    /// What the chosen entities are, if nearly all have one class, or all are of one kind.
    pub class: Option<EntityId>,
    pub kind: Option<EntityKind>,
}

impl Outline<'_> {
    fn lines(&self) -> impl Iterator<Item = &Line<'_>> {
        self.shapes.iter().flat_map(|shape| &shape.lines)
    }

    /// Those that values must be instances of. One that any line needs the subclasses of is not direct.
    pub fn classes(&self) -> Vec<SharedClass> {
        let mut classes: Vec<SharedClass> = Vec::new();
        for line in self.lines() {
            let Base::Class(class) = line.test.base else { continue };
            match classes.iter_mut().find(|known| known.id == class.id) {
                Some(known) => known.is_direct &= class.is_direct,
                None => classes.push(class),
            }
        }
        classes
    }

    /// Those that want a label.
    pub fn ids(&self) -> IndexSet<EntityId> {
        let mut ids = IndexSet::from_iter(self.class);
        ids.extend(self.classes().iter().map(|class| class.id));
        for line in self.lines() {
            if let Field::Property(property) = line.field {
                ids.insert((*property).into());
            }
            if let Base::Set(values) = &line.test.base {
                ids.extend(values);
            }
            ids.extend(line.qualifiers.iter().map(|qualifier| EntityId::from(qualifier.property)));
            ids.extend(line.counts.main_source().map(|(source, _)| EntityId::from(source)));
        }
        ids
    }
}

pub(super) struct Outliner<'a> {
    draft: &'a Draft,
    census: &'a Census,
    hierarchy: Hierarchy<'a>,
    instance_of: PropertyId,
    is_shex: bool,
}

impl<'a> Outliner<'a> {
    pub fn new(draft: &'a Draft, census: &'a Census, directory: &'a Directory, settings: &Settings) -> Self {
        let [instance_of, subclass_of] = settings.class_steps();
        let hierarchy = Hierarchy::new(directory, subclass_of);
        Self { draft, census, hierarchy, instance_of, is_shex: draft.syntax == Syntax::Shex }
    }

    /// How many of so many entities may fail a test.
    fn allowance(&self, entities: u64) -> u64 {
        // 1 - 0.9 is a little less than 0.1.
        ((1.0 - self.draft.threshold) * entities as f64 + 1e-6) as u64
    }

    pub fn outline(mut self) -> io::Result<Outline<'a>> {
        let census = self.census;
        let mut shapes = vec![self.shape(Scope::Chosen)?];
        for scope in [Scope::Form, Scope::Sense] {
            if shapes[0].lines.iter().any(|line| matches!(line.test.base, Base::Part(own) if own == scope)) {
                shapes.push(self.shape(scope)?);
            }
        }
        let classes = shapes[0].lines.iter().find(|line| *line.field == Field::Property(self.instance_of));
        let class = classes.and_then(|line| self.value_of_nearly_all(line.counts, shapes[0].entities));
        let kind = census.kinds.first().copied().filter(|_| census.kinds.len() == 1);
        Ok(Outline { shapes, class, kind })
    }

    fn shape(&mut self, scope: Scope) -> io::Result<Shape<'a>> {
        let entities = self.census.entities[scope as usize];
        let mut shape = Shape { scope, entities, terms: Vec::new(), lines: Vec::new(), left_out: 0 };
        for (_, field, counts) in self.census.fields.iter().filter(|(own, ..)| *own == scope) {
            let is_required = entities - counts.all.entities <= self.allowance(entities);
            let is_rare =
                !is_required && (counts.all.entities as f64) < self.draft.min_share * entities as f64;
            match field {
                Field::Term(kind @ (TermKind::Label | TermKind::Description), language) if is_required => {
                    shape.terms.push((*kind, language));
                }
                Field::Terms(TermKind::Label | TermKind::Description | TermKind::Alias)
                | Field::Term(..)
                | Field::Sitelinks
                | Field::Sitelink(_) => {}
                // A federated property has no name in the Wikibase's own namespace.
                Field::Property(property) if is_rare || property.is_federated() => shape.left_out += 1,
                _ if is_rare => {}
                _ => shape.lines.push(self.line(field, counts, entities)?),
            }
        }
        let is_classes = |line: &Line<'_>| *line.field == Field::Property(self.instance_of);
        shape.lines.sort_by_key(|line| {
            (line.section(), matches!(line.field, Field::Property(_)), !is_classes(line))
        });
        Ok(shape)
    }

    fn line(&mut self, field: &'a Field<String>, counts: &'a Counts, entities: u64) -> io::Result<Line<'a>> {
        // A limit that one entity in twelve passes, as on given names, is more likely wrong than they are.
        let misses = self.allowance(counts.all.entities).div_ceil(2);
        let mut line = Line {
            field,
            counts,
            test: Test::default(),
            cardinality: Cardinality { is_required: false, is_single: false },
            is_extra: false,
            qualifiers: self.qualifiers(counts, misses),
            citation: citation(counts, misses),
        };
        // ShEx says what it can with `wdt:`, which sees only the best values.
        let coverage = if self.is_shex && !line.has_details() { counts.best } else { counts.all };
        line.cardinality.is_required = entities - coverage.entities <= self.allowance(entities);
        line.cardinality.is_single = coverage.several <= misses;

        line.test = match field {
            Field::Property(_) => self.test_of_type(&counts.sorts, misses),
            Field::Forms => Test { base: Base::Part(Scope::Form), ..Test::default() },
            Field::Senses => Test { base: Base::Part(Scope::Sense), ..Test::default() },
            Field::Terms(_) => Test::default(),
            _ => Test { base: Base::Datatype(Datatype::Item), ..Test::default() },
        };
        if matches!(line.test.base, Base::Datatype(Datatype::Item)) {
            self.narrow(&mut line, misses, entities)?;
        }
        Ok(line)
    }

    /// Says more of values that are items, if the counts bear it out.
    fn narrow(&mut self, line: &mut Line<'_>, misses: u64, entities: u64) -> io::Result<()> {
        let counts = line.counts;
        let other_types = counts.sorts.count(|sort| !self.passes(&line.test, sort));
        let misses = misses.saturating_sub(other_types);
        let items = counts.total - counts.sorts.count(|sort| sort != Sort::Typed(Datatype::Item));
        let is_classes = *line.field == Field::Property(self.instance_of);
        let evidence = if is_classes { 1 } else { STATEMENTS_FOR_A_VALUE };
        if let Some(values) = small_set(counts, items, misses, evidence) {
            line.test.base = Base::Set(values);
        } else if let Some(value) =
            self.value_of_nearly_all(counts, entities).filter(|_| entities >= evidence)
        {
            line.test = Test { base: Base::Set(vec![value]), ..Test::default() };
            line.cardinality = Cardinality { is_required: true, is_single: false };
            line.is_extra = true;
            line.qualifiers.clear();
            line.citation = None;
        } else if !is_classes && 2 * counts.values.known >= items {
            // What is allowed shrinks with the share of the values that can be seen.
            let misses = misses * counts.values.known / items.max(1);
            if let Some(class) = self.hierarchy.shared_class(&counts.values, misses)? {
                line.test.base = Base::Class(class);
            }
        }
        Ok(())
    }

    fn value_of_nearly_all(&self, counts: &Counts, entities: u64) -> Option<EntityId> {
        counts.values.top.iter().find_map(|(value, uses)| {
            let Counted::Entity(id) = *value else { return None };
            let holders = if self.is_shex { uses.best } else { uses.entities };
            // Under a low threshold, the commonest value is not yet what the entities are.
            let is_enough =
                entities.saturating_sub(holders) <= self.allowance(entities) && 2 * holders > entities;
            (is_enough && id.kind() == EntityKind::Item).then_some(id)
        })
    }

    /// Whether a value of this sort is of the type that a test asks for.
    fn passes(&self, test: &Test, sort: Sort) -> bool {
        let wanted = match test.base {
            Base::Datatype(wanted) => wanted,
            Base::AnyString if sort == Sort::Typed(Datatype::ExternalId) => return true,
            Base::AnyString => Datatype::String,
            _ => return true,
        };
        match sort {
            // A string without a datatype fails no test of strings.
            Sort::Typed(Datatype::Unstated) => Datatype::OF_STRINGS.contains(&wanted),
            Sort::Typed(datatype) => datatype == wanted,
            Sort::OddTime => wanted == Datatype::Time && (test.or_odd_time || !self.is_shex),
            Sort::SomeValue => test.or_some_value,
            Sort::NoValue => test.or_no_value,
        }
    }

    /// The commonest datatype, with as few alternatives as leave no more than `misses`.
    fn test_of_type(&self, sorts: &Sorts, misses: u64) -> Test {
        let has_no_values = sorts.count(|sort| sort == Sort::NoValue) > 0;
        let anything = Test { or_no_value: has_no_values, ..Test::default() };
        let Some(datatype) = sorts.datatype().filter(|datatype| !datatype.is_of_extension()) else {
            return anything;
        };
        let mut test = Test { base: Base::Datatype(datatype), ..Test::default() };
        if sorts.has(Datatype::String) && sorts.has(Datatype::ExternalId) {
            test.base = Base::AnyString;
        }
        let mut alternatives = [Sort::SomeValue, Sort::NoValue, Sort::OddTime];
        alternatives.sort_by_key(|&own| {
            std::cmp::Reverse(sorts.count(|sort| sort == own && !self.passes(&test, sort)))
        });
        let mut alternatives = alternatives.into_iter();
        while sorts.count(|sort| !self.passes(&test, sort)) > misses {
            match alternatives.next() {
                Some(Sort::SomeValue) => test.or_some_value = true,
                Some(Sort::NoValue) => test.or_no_value = true,
                Some(_) => test.or_odd_time = true,
                None => return anything,
            }
        }
        test
    }

    fn qualifiers(&self, counts: &'a Counts, misses: u64) -> Vec<Qualifier<'a>> {
        let mut qualifiers = Vec::new();
        for (property, own) in ranked(&counts.qualifiers) {
            let is_usual = own.statements as f64 >= USUAL_QUALIFIER * counts.total as f64
                && own.statements >= FEWEST_QUALIFIED.min(counts.total);
            if is_usual && !property.is_federated() {
                let holders = if self.is_shex { own.valued } else { own.statements };
                let cardinality = Cardinality {
                    is_required: counts.total - holders <= misses,
                    is_single: own.several <= misses,
                };
                qualifiers.push(Qualifier {
                    property,
                    counts: own,
                    test: self.test_of_type(&own.sorts, misses),
                    cardinality,
                });
            }
        }
        qualifiers
    }
}

/// The values of all but `misses` of the statements with `items`, and any other that is no stray.
fn small_set(counts: &Counts, items: u64, misses: u64, evidence: u64) -> Option<Vec<EntityId>> {
    let mut values = Vec::new();
    let mut left = items;
    for (value, uses) in &counts.values.top {
        let is_stray = uses.statements == 1 || uses.statements * 100 < items;
        if left <= misses && is_stray && !values.is_empty() {
            break;
        }
        let Counted::Entity(id) = *value else { return None };
        if id.kind() != EntityKind::Item {
            return None;
        }
        values.push(id);
        left = left.saturating_sub(uses.statements);
    }
    let is_borne_out =
        values.len() as u64 * evidence <= items && (values.len() == 1 || values.len() as u64 * 2 <= items);
    (left <= misses && (1..=LARGEST_SET).contains(&values.len()) && is_borne_out).then_some(values)
}

fn citation(counts: &Counts, misses: u64) -> Option<Citation> {
    if counts.cited == 0 || counts.total - counts.cited > misses {
        return None;
    }
    let source = counts.main_source().filter(|(_, own)| counts.total - own.valued <= misses);
    Some(source.map_or(Citation::AnyReference, |(property, _)| Citation::With(property)))
}
