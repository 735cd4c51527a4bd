//! The counts of a check of constraints.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;
use wikibase_dump::IdSet;
use wshex_validator::{Sentence, say};

use super::constraint::{Constraint, cause_key};
use crate::dataset::{Dataset, Scanned};
use crate::jobs::summary::EXAMPLES;
use crate::{CauseCount, Currency, EntityId, PropertyId};

/// What a check of constraints found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConstraintSummary {
    /// The constraints.
    pub constraints: u64,
    /// The definitions with bad parameters or unknown types.
    pub faulty: u64,
    /// The entities that were read.
    pub read: u64,
    /// The entities, forms and senses that were checked.
    pub checked: u64,
    /// Those of them that have violations.
    pub violating: u64,
    /// The times that a snak or an entity was held against a constraint.
    pub tests: u64,
    /// The violations.
    pub violations: u64,
    /// The violations that were there before the edits, and are left out.
    pub unchanged: u64,
    /// The violations of each constraint, the commonest first.
    pub causes: Vec<CauseCount>,
    /// The violations of each property, the commonest first.
    pub by_property: Vec<ViolationCount>,
    /// Those of each type.
    pub by_type: Vec<ViolationCount>,
    /// Why tests were undecided, and how many were.
    pub undecided: Vec<(String, u64)>,
    /// The absent entities that they wait for, if those were asked for.
    pub absent: Vec<EntityId>,
    /// The ids in focus that the input lacks.
    pub unseen: Vec<EntityId>,
    /// The entities that were fetched to serve references.
    pub fetched: u64,
    /// How many of those came from the cache.
    pub cached: u64,
    /// The places where the input is damaged.
    pub damaged: u64,
    /// Whether an input could not be read to its end.
    pub cut_off: bool,
    /// How current each store among the inputs is.
    pub stores: Vec<Currency>,
}

/// The violations of one property or type.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ViolationCount {
    /// The id of the property, or the name of the type.
    pub name: String,
    /// The label of the property, if one is known.
    pub label: Option<String>,
    /// How many.
    pub count: u64,
    /// A few entities that have one.
    pub examples: Vec<EntityId>,
}

impl ViolationCount {
    fn add(&mut self, count: u64, examples: &[EntityId]) {
        self.count += count;
        for id in examples {
            if self.examples.len() < EXAMPLES && !self.examples.contains(id) {
                self.examples.push(*id);
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Tally {
    pub summary: ConstraintSummary,
    pub absent: IdSet,
    pub seen_in_focus: IdSet,
    /// For each constraint, by its number, on each property.
    counts: HashMap<(usize, Option<PropertyId>), ViolationCount>,
    has_violation: bool,
}

impl Tally {
    /// Comes after the violations of its entity.
    pub fn checked(&mut self, tests: u64) {
        self.summary.checked += 1;
        self.summary.tests += tests;
        self.summary.violating += u64::from(std::mem::take(&mut self.has_violation));
    }

    pub fn violation(&mut self, constraint: usize, property: Option<PropertyId>, entity: EntityId) {
        self.summary.violations += 1;
        self.has_violation = true;
        self.counts.entry((constraint, property)).or_default().add(1, &[entity]);
    }

    pub fn undecided(&mut self, why: &str, count: u64) {
        match self.summary.undecided.iter_mut().find(|(known, _)| known == why) {
            Some((_, sum)) => *sum += count,
            None => self.summary.undecided.push((why.to_owned(), count)),
        }
    }

    pub fn finish(
        self,
        constraints: &[Constraint],
        dataset: &Dataset<'_>,
        scanned: Scanned,
    ) -> ConstraintSummary {
        let mut summary = self.summary;
        let mut by_property = BTreeMap::<String, ViolationCount>::new();
        let mut by_type = BTreeMap::<String, ViolationCount>::new();
        for ((number, property), own) in BTreeMap::from_iter(self.counts) {
            let constraint = &constraints[number];
            let property_name = property.map_or("no property".to_owned(), |property| property.to_string());
            by_property.entry(property_name).or_default().add(own.count, &own.examples);
            by_type.entry(constraint.name.clone()).or_default().add(own.count, &own.examples);
            let Sentence { text, mentions } = describe(constraint, property);
            summary.causes.push(CauseCount {
                text_length: text.len(),
                description: text,
                mentions,
                count: own.count,
                examples: own.examples,
                key: cause_key(number, property),
                ..CauseCount::default()
            });
        }
        summary.causes.sort_by_key(|cause| Reverse(cause.count));
        summary.undecided.sort_by_key(|&(_, count)| Reverse(count));
        ConstraintSummary {
            constraints: constraints.len() as u64,
            read: scanned.read,
            cut_off: scanned.cut_off,
            damaged: dataset.damaged(),
            fetched: dataset.fetched(),
            cached: dataset.cached(),
            stores: dataset.currencies(),
            by_property: ranked(by_property),
            by_type: ranked(by_type),
            absent: self.absent.sorted().map(EntityId::from_bits).collect(),
            unseen: dataset.chooser().unseen(self.seen_in_focus),
            ..summary
        }
    }
}

fn describe(constraint: &Constraint, property: Option<PropertyId>) -> Sentence {
    let mut description = Sentence::default();
    if let Some(property) = property {
        say!(description, property, ": ");
    }
    match constraint.says().cloned() {
        Some(mut says) => {
            says.shorten(140);
            say!(description, says, " [", constraint.name, "]");
        }
        None => say!(description, "it does not meet <", constraint.label, ">"),
    }
    description
}

fn ranked(sums: BTreeMap<String, ViolationCount>) -> Vec<ViolationCount> {
    let mut ranked: Vec<_> = sums.into_iter().map(|(name, sum)| ViolationCount { name, ..sum }).collect();
    ranked.sort_by_key(|sum| Reverse(sum.count));
    ranked
}
