//! The counts of `validate` and `subset`.

use std::cmp::Reverse;
use std::io;

use foldhash::HashMap;
use wikibase_dump::IdSet;
use wshex_validator::{Cause, Mention, Sentence, Validator, say};

use crate::dataset::{Dataset, Scanned};
use crate::findings::ranking::{Count, EXAMPLES, Key, Ranking};
use crate::findings::statistics::LineTally;
use crate::{Comparison, Currency, EntityId, LineStatistic, PropertyId, Reason, Settings, Verdict};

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
    /// The entities that have no faults but those from before the edits, or in the baseline. They count under no verdict.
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
    /// The other entities that most failures lead to, each with what is wrong there. It needs reasons, as do the next two.
    pub roots: Vec<CauseCount>,
    /// The causes of undecided verdicts, the commonest first.
    pub undecided_causes: Vec<CauseCount>,
    /// The absent entities that most of those wait for.
    pub awaited: Vec<CauseCount>,
    /// How the findings stand to the baseline, if there is one.
    pub comparison: Option<Comparison>,
    /// The counts of each line of the schema, if [`Settings::statistics`] is set.
    pub statistics: Vec<LineStatistic>,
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

    pub(crate) fn rankings(&mut self) -> [&mut [CauseCount]; 4] {
        [&mut self.causes, &mut self.roots, &mut self.undecided_causes, &mut self.awaited]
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
    /// The property that it is about.
    pub property: Option<PropertyId>,
    /// For a root, the entity to mend; for what is awaited, the absent entity.
    pub entity: Option<EntityId>,
    /// For those two, how many of the count have no other reason.
    pub alone: u64,
    pub(crate) key: u64,
    /// Where the description names entities.
    pub(crate) mentions: Vec<Mention>,
    /// The bytes of the description that come before its place in the schema.
    pub(crate) text_length: usize,
}

impl CauseCount {
    fn of_reason(reason: Reason) -> Self {
        Self {
            text_length: reason.text().len(),
            description: reason.message,
            mentions: reason.mentions,
            line: Some(reason.line),
            file: reason.file,
            property: reason.property,
            ..Self::default()
        }
    }

    pub(crate) fn of_sentence(sentence: Sentence) -> Self {
        Self {
            text_length: sentence.text.len(),
            description: sentence.text,
            mentions: sentence.mentions,
            ..Self::default()
        }
    }

    /// Puts the entity of a ranking, and some words, before the description.
    pub(crate) fn of_ranked(self, ((entity, key), count): (Key, Count), joint: &str) -> Self {
        let rest = Sentence { text: self.description, mentions: self.mentions };
        let mut whole = Sentence::default();
        say!(whole, entity, joint, rest);
        Self {
            text_length: whole.text.len() - (rest.text.len() - self.text_length),
            description: whole.text,
            mentions: whole.mentions,
            count: count.all,
            alone: count.alone,
            examples: count.examples().to_vec(),
            entity: Some(entity),
            key,
            ..self
        }
    }
}

/// Marks the key of a root of which the chain says no more, so that the cause is that of the entity before it.
const NAMED_ONLY: u64 = 1 << 31;

/// The root that a reason of a failure is counted under.
pub(crate) fn root_key(reason: &Reason) -> Option<Key> {
    let last = reason.chain.last()?;
    let before = reason.chain.iter().rev().find_map(|link| link.cause).or(reason.cause)?;
    Some((last.entity, last.cause.map_or(before.to_bits() | NAMED_ONLY, Cause::to_bits)))
}

pub(crate) struct Tally {
    pub summary: Summary,
    causes: HashMap<Cause, CauseCount>,
    undecided_causes: HashMap<Cause, CauseCount>,
    pub roots: Ranking,
    pub awaited: Ranking,
    pub lines: Option<LineTally>,
    pub comparison: Comparison,
    pub seen_in_focus: IdSet,
    pub absent: IdSet,
}

fn ranked(counts: HashMap<Cause, CauseCount>, validator: &Validator) -> Vec<CauseCount> {
    let mut counted = Vec::from_iter(counts);
    counted.sort_unstable_by_key(|(cause, entry)| (Reverse(entry.count), *cause));
    let described = |(cause, entry): (Cause, CauseCount)| CauseCount {
        key: cause.to_bits(),
        count: entry.count,
        examples: entry.examples,
        ..CauseCount::of_reason(validator.reason_for(cause))
    };
    counted.into_iter().map(described).collect()
}

pub(crate) fn most_awaited(awaited: Ranking) -> io::Result<Vec<CauseCount>> {
    Ok(awaited.finish()?.into_iter().map(|ranked| CauseCount::default().of_ranked(ranked, "")).collect())
}

impl Tally {
    pub fn new(settings: &Settings) -> Self {
        Self {
            summary: Summary::default(),
            causes: HashMap::default(),
            undecided_causes: HashMap::default(),
            roots: Ranking::new(settings),
            awaited: Ranking::new(settings),
            lines: None,
            comparison: Comparison::default(),
            seen_in_focus: IdSet::default(),
            absent: IdSet::default(),
        }
    }

    pub fn count(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::Conforms => self.summary.conforms += 1,
            Verdict::Fails => self.summary.fails += 1,
            Verdict::Undecided => self.summary.undecided += 1,
        }
    }

    pub fn count_cause(&mut self, id: EntityId, cause: Cause, verdict: Verdict) {
        let counts = if verdict == Verdict::Fails { &mut self.causes } else { &mut self.undecided_causes };
        let entry = counts.entry(cause).or_default();
        entry.count += 1;
        if entry.examples.len() < EXAMPLES {
            entry.examples.push(id);
        }
    }

    pub fn finish(
        self,
        validator: &Validator,
        dataset: &Dataset<'_>,
        scanned: Scanned,
    ) -> io::Result<Summary> {
        let mut roots = Vec::new();
        for ranked in self.roots.finish()? {
            let ((_, key), _) = ranked;
            let reason = validator.reason_for(Cause::from_bits(key & !NAMED_ONLY));
            let mut root = CauseCount::of_reason(reason);
            if key & NAMED_ONLY == 0 {
                roots.push(root.of_ranked(ranked, ": "));
            } else {
                root.property = None;
                roots.push(root.of_ranked(ranked, " is the value where "));
            }
        }
        Ok(Summary {
            shape: validator.shape().to_owned(),
            read: scanned.read,
            cut_off: scanned.cut_off,
            damaged: dataset.damaged(),
            fetched: dataset.fetched(),
            cached: dataset.cached(),
            stores: dataset.currencies(),
            causes: ranked(self.causes, validator),
            undecided_causes: ranked(self.undecided_causes, validator),
            roots,
            awaited: most_awaited(self.awaited)?,
            statistics: self.lines.map(|lines| lines.finish(validator)).unwrap_or_default(),
            unseen: dataset.chooser().unseen(self.seen_in_focus),
            absent: self.absent.sorted().map(EntityId::from_bits).collect(),
            ..self.summary
        })
    }
}
