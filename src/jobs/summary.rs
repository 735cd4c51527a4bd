//! The counts of `validate` and `subset`.

use std::cmp::Reverse;

use foldhash::HashMap;
use wikibase_dump::IdSet;
use wshex_validator::{Cause, Mention, Validator};

use crate::dataset::{Dataset, Scanned};
use crate::{Currency, EntityId, Verdict};

pub(super) const EXAMPLES: usize = 3;

/// What a job found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The label of the shape; empty without a schema.
    pub shape: String,
    /// The entities that were read.
    pub read: u64,
    /// The chosen entities that conform.
    pub conforms: u64,
    /// Those that fail.
    pub fails: u64,
    /// Those that are undecided.
    pub undecided: u64,
    /// The edited entities that have no faults but those that they had before. They count under no verdict.
    pub unchanged: u64,
    /// The entities that were not chosen, as it hangs on an absent class whether they are instances.
    pub unplaced: u64,
    /// The entities that a subset holds only because others rest on them.
    pub followed: u64,
    /// The entities that a subset holds only for their labels.
    pub stubs: u64,
    /// The entities that were fetched to serve references. They do not count as read.
    pub fetched: u64,
    /// How many of those came from the cache.
    pub cached: u64,
    /// The places where the input is damaged.
    pub damaged: u64,
    /// Whether an input could not be read to its end.
    pub cut_off: bool,
    /// The causes of failure, the commonest first.
    pub causes: Vec<CauseCount>,
    /// The ids in focus that the input lacks.
    pub unseen: Vec<EntityId>,
    /// The absent entities that undecided verdicts wait for, if they were asked for.
    pub absent: Vec<EntityId>,
    /// How current each store among the inputs is.
    pub stores: Vec<Currency>,
}

impl Summary {
    /// The entities that were judged.
    pub fn chosen(&self) -> u64 {
        self.conforms + self.fails + self.undecided + self.unchanged
    }
}

/// How many entities fail for one cause, or how many violations have it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CauseCount {
    /// The cause, with its line in the schema.
    pub description: String,
    /// How many.
    pub count: u64,
    /// A few of them.
    pub examples: Vec<EntityId>,
    /// The line of the schema; `None` for a property constraint.
    pub line: Option<usize>,
    /// The imported schema that the line is in.
    pub file: Option<String>,
    pub(crate) key: u64,
    /// Where the description names entities.
    pub(crate) mentions: Vec<Mention>,
    /// The bytes of the description that come before its place in the schema.
    pub(crate) text_length: usize,
}

#[derive(Default)]
pub(crate) struct Tally {
    pub summary: Summary,
    causes: HashMap<Cause, CauseCount>,
    pub seen_in_focus: IdSet,
    pub absent: IdSet,
}

impl Tally {
    pub fn count(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::Conforms => self.summary.conforms += 1,
            Verdict::Fails => self.summary.fails += 1,
            Verdict::Undecided => self.summary.undecided += 1,
        }
    }

    pub fn count_cause(&mut self, id: EntityId, cause: Cause) {
        let entry = self.causes.entry(cause).or_default();
        entry.count += 1;
        if entry.examples.len() < EXAMPLES {
            entry.examples.push(id);
        }
    }

    pub fn finish(self, validator: &Validator, dataset: &Dataset<'_>, scanned: Scanned) -> Summary {
        let mut counted = Vec::from_iter(self.causes);
        counted.sort_unstable_by_key(|(cause, entry)| (Reverse(entry.count), *cause));
        let mut causes = Vec::new();
        for (cause, entry) in counted {
            let reason = validator.reason_for(cause);
            causes.push(CauseCount {
                text_length: reason.text().len(),
                description: reason.message,
                mentions: reason.mentions,
                line: Some(reason.line),
                file: reason.file,
                key: cause.to_bits(),
                ..entry
            });
        }
        Summary {
            shape: validator.shape().to_owned(),
            read: scanned.read,
            cut_off: scanned.cut_off,
            damaged: dataset.damaged(),
            fetched: dataset.fetched(),
            cached: dataset.cached(),
            stores: dataset.currencies(),
            causes,
            unseen: dataset.chooser().unseen(self.seen_in_focus),
            absent: self.absent.sorted().map(EntityId::from_bits).collect(),
            ..self.summary
        }
    }
}
