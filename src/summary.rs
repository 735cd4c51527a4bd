//! The counts of a job.

use foldhash::HashMap;
use wshex_validator::{Cause, Validator};

use crate::{EntityId, Verdict};
use wikibase_dump::IdSet;

const EXAMPLES: usize = 3;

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
}

#[derive(Default)]
pub(crate) struct Tally {
    pub summary: Summary,
    causes: HashMap<Cause, CauseCount>,
    pub seen_in_focus: IdSet,
    pub absent: IdSet,
}

impl Tally {
    pub fn count(&mut self, id: EntityId, verdict: Verdict, causes: impl Iterator<Item = Cause>) {
        let Summary { conforms, fails, undecided, .. } = &mut self.summary;
        *[conforms, fails, undecided][verdict as usize] += 1;
        for cause in causes {
            let entry = self.causes.entry(cause).or_default();
            entry.count += 1;
            if entry.examples.len() < EXAMPLES {
                entry.examples.push(id);
            }
        }
    }

    pub fn finish(mut self, validator: &Validator, focus: &[EntityId]) -> Summary {
        let mut causes: Vec<_> = self.causes.into_iter().collect();
        causes.sort_unstable_by_key(|(cause, entry)| (std::cmp::Reverse(entry.count), *cause));
        Summary {
            shape: validator.shape().to_owned(),
            causes: causes
                .into_iter()
                .map(|(cause, entry)| {
                    let (description, (line, file)) = (validator.describe(cause), validator.place(cause));
                    CauseCount {
                        description,
                        line: Some(line),
                        file: file.map(str::to_owned),
                        key: cause.to_bits(),
                        ..entry
                    }
                })
                .collect(),
            unseen: focus.iter().copied().filter(|id| self.seen_in_focus.insert(id.to_bits())).collect(),
            absent: self.absent.sorted().map(EntityId::from_bits).collect(),
            ..self.summary
        }
    }
}
