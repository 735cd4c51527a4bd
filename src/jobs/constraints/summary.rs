//! The counts of a check of constraints.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io;

use foldhash::HashMap;
use wikibase_dump::IdSet;
use wshex_validator::{Checker, Sentence, Trial, say};

use super::constraint::{Constraint, cause_key};
use super::roots::Roots;
use crate::dataset::{Dataset, Scanned};
use crate::findings::ranking::{EXAMPLES, Ranking};
use crate::fixes::Proposal;
use crate::jobs::summary::most_awaited;
use crate::{CauseCount, Comparison, ConstraintStatistic, Currency, EntityId, Fixes, PropertyId, Settings};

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
    /// The violations that were there before the edits, or are in the baseline, and are left out.
    pub unchanged: u64,
    /// The violations of each constraint, the commonest first.
    pub causes: Vec<CauseCount>,
    /// The values that most violations would be mended at, each with what it lacks.
    pub roots: Vec<CauseCount>,
    /// The absent entities that the tests of most entities wait for, if undecided tests or absent entities are listed.
    pub awaited: Vec<CauseCount>,
    /// How the violations stand to the baseline, if there is one.
    pub comparison: Option<Comparison>,
    /// The counts of each constraint, if [`Settings::statistics`] is set.
    pub statistics: Vec<ConstraintStatistic>,
    /// The edits that would mend violations, if they were asked for.
    pub fixes: Option<Fixes>,
    /// Whether any constraint is of distinct values, which finds only the duplicates within the input.
    pub has_distinct_values: bool,
    pub(crate) proposals: Vec<Proposal>,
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

impl ConstraintSummary {
    pub(crate) fn rankings(&mut self) -> [&mut [CauseCount]; 3] {
        [&mut self.causes, &mut self.roots, &mut self.awaited]
    }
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

pub(super) struct Tally<'a> {
    constraints: &'a [Constraint],
    pub summary: ConstraintSummary,
    pub absent: IdSet,
    pub seen_in_focus: IdSet,
    pub comparison: Comparison,
    pub awaited: Ranking,
    /// For each constraint, by its number, on each property.
    counts: HashMap<(usize, Option<PropertyId>), ViolationCount>,
    has_violation: bool,
    roots: Roots<'a>,
    trials: HashMap<Trial, u64>,
    /// For statistics, by constraint.
    pub outcomes: HashMap<usize, Outcomes>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Outcomes {
    pub violated: u64,
    pub undecided: u64,
}

impl<'a> Tally<'a> {
    pub fn new(constraints: &'a [Constraint], settings: &Settings) -> Self {
        Self {
            constraints,
            summary: ConstraintSummary::default(),
            absent: IdSet::default(),
            seen_in_focus: IdSet::default(),
            comparison: Comparison::default(),
            awaited: Ranking::new(settings),
            counts: HashMap::default(),
            has_violation: false,
            roots: Roots::new(settings),
            trials: HashMap::default(),
            outcomes: HashMap::default(),
        }
    }

    pub fn add_trials(&mut self, trials: Vec<(Trial, u32)>) {
        for (trial, count) in trials {
            *self.trials.entry(trial).or_default() += u64::from(count);
        }
    }

    /// `denials` are the numbers of the constraints that are no shapes of the checker.
    pub fn statistics(&self, checker: &Checker, denials: &[Option<usize>]) -> Vec<ConstraintStatistic> {
        let is_about_places = |number: usize| {
            let name = &self.constraints[number].name;
            name == "property-scope" || name.starts_with("used-as-")
        };
        let mut tested = vec![0; self.constraints.len()];
        for (&trial, count) in &self.trials {
            for number in checker.shapes_of(trial, is_about_places) {
                tested[number] += count;
            }
        }
        let mut rows = Vec::new();
        for (number, constraint) in self.constraints.iter().enumerate() {
            let Outcomes { violated, undecided } = self.outcomes.get(&number).copied().unwrap_or_default();
            rows.push(ConstraintStatistic {
                property: constraint.property,
                constraint: constraint.name.clone(),
                constraint_type: constraint.constraint_type.clone(),
                shape: constraint.label.clone(),
                status: constraint.status,
                tested: (!denials.contains(&Some(number))).then_some(tested[number]),
                violated,
                undecided,
            });
        }
        rows
    }

    /// Comes after the violations of its entity.
    pub fn checked(&mut self, tests: u64) {
        self.summary.checked += 1;
        self.summary.tests += tests;
        self.summary.violating += u64::from(std::mem::take(&mut self.has_violation));
    }

    pub fn violation(
        &mut self,
        constraint: usize,
        property: Option<PropertyId>,
        entity: EntityId,
        root: Option<EntityId>,
    ) -> io::Result<()> {
        self.summary.violations += 1;
        self.has_violation = true;
        self.counts.entry((constraint, property)).or_default().add(1, &[entity]);
        match root {
            Some(root) => self.roots.add(root, &self.constraints[constraint], property, entity),
            None => Ok(()),
        }
    }

    pub fn undecided(&mut self, why: &str, count: u64) {
        match self.summary.undecided.iter_mut().find(|(known, _)| known == why) {
            Some((_, sum)) => *sum += count,
            None => self.summary.undecided.push((why.to_owned(), count)),
        }
    }

    pub fn finish(self, dataset: &Dataset<'_>, scanned: Scanned) -> io::Result<ConstraintSummary> {
        let constraints = self.constraints;

        let mut summary = self.summary;
        let mut by_property = BTreeMap::<String, ViolationCount>::new();
        let mut by_type = BTreeMap::<String, ViolationCount>::new();
        for ((number, property), own) in BTreeMap::from_iter(self.counts) {
            let constraint = &constraints[number];
            let property_name = property.map_or("no property".to_owned(), |property| property.to_string());
            by_property.entry(property_name).or_default().add(own.count, &own.examples);
            by_type.entry(constraint.name.clone()).or_default().add(own.count, &own.examples);
            summary.causes.push(CauseCount {
                count: own.count,
                examples: own.examples,
                property,
                key: cause_key(number, property),
                ..CauseCount::of_sentence(describe(constraint, property))
            });
        }
        summary.roots = self.roots.finish()?;

        summary.causes.sort_by_key(|cause| Reverse(cause.count));
        summary.undecided.sort_by_key(|&(_, count)| Reverse(count));
        Ok(ConstraintSummary {
            constraints: constraints.len() as u64,
            has_distinct_values: constraints.iter().any(|constraint| constraint.name == "distinct-values"),
            awaited: most_awaited(self.awaited)?,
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
        })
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
