//! The counts of a check of constraints.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;
use wikibase_dump::PropertyId;

use super::violation::{Described, cause_key};
use crate::{CauseCount, EntityId, inert};
use wikibase_dump::IdSet;

const EXAMPLES: usize = 3;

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
    counts: HashMap<(usize, PropertyId), ViolationCount>,
    has_violation: bool,
}

impl Tally {
    /// Comes after the violations of its entity.
    pub fn checked(&mut self, tests: u64) {
        self.summary.checked += 1;
        self.summary.tests += tests;
        self.summary.violating += u64::from(std::mem::take(&mut self.has_violation));
    }

    pub fn violation(&mut self, shape: usize, property: PropertyId, entity: EntityId) {
        self.summary.violations += 1;
        self.has_violation = true;
        self.counts.entry((shape, property)).or_default().add(1, &[entity]);
    }

    pub fn doubt(&mut self, count: u64, why: &str) {
        match self.summary.undecided.iter_mut().find(|(known, _)| known == why) {
            Some((_, sum)) => *sum += count,
            None => self.summary.undecided.push((why.to_owned(), count)),
        }
    }

    pub fn finish(mut self, described: &[Described], focus: &[EntityId]) -> ConstraintSummary {
        let counts = BTreeMap::from_iter(self.counts);
        let ranked = |name: &dyn Fn(usize, PropertyId) -> String| {
            let mut sums = BTreeMap::<String, ViolationCount>::new();
            counts.iter().for_each(|(&(shape, property), own)| {
                sums.entry(name(shape, property)).or_default().add(own.count, &own.examples)
            });
            let mut ranked: Vec<_> =
                sums.into_iter().map(|(name, sum)| ViolationCount { name, ..sum }).collect();
            ranked.sort_by_key(|sum| Reverse(sum.count));
            ranked
        };
        let cause = |(&(shape, property), own): (&(usize, PropertyId), &ViolationCount)| {
            let Described { name, says, label, .. } = &described[shape];
            let subject = if property.0 == 0 { String::new() } else { format!("{property}: ") };
            let description = match says {
                Some(says) => format!("{subject}{} [{name}]", inert::shortened(says, 140)),
                None => format!("{subject}it does not meet <{label}>"),
            };
            let (count, examples, key) = (own.count, own.examples.clone(), cause_key(shape, property));
            CauseCount { description, count, examples, key, ..CauseCount::default() }
        };
        self.summary.causes = counts.iter().map(cause).collect();
        self.summary.causes.sort_by_key(|cause| Reverse(cause.count));
        self.summary.undecided.sort_by_key(|&(_, count)| Reverse(count));
        ConstraintSummary {
            by_property: ranked(&|_, property| {
                if property.0 == 0 { "no property".to_owned() } else { property.to_string() }
            }),
            by_type: ranked(&|shape, _| described[shape].name.clone()),
            absent: self.absent.sorted().map(EntityId::from_bits).collect(),
            unseen: focus.iter().copied().filter(|id| self.seen_in_focus.insert(id.to_bits())).collect(),
            ..self.summary
        }
    }
}
