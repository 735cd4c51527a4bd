//! The counts of `validate` and `subset`.

use std::cmp::Reverse;
use std::io;

use foldhash::HashMap;
use wikibase_dump::IdSet;
use wshex_validator::{Cause, Mention, Sentence, Validator, say};

use crate::dataset::{Dataset, Scanned};
use crate::findings::ranking::{Count, EXAMPLES, Key, MOST_RANKED, Ranking};
use crate::findings::statistics::LineTally;
use crate::{Comparison, Currency, EntityId, LineStatistic, PropertyId, Reason, Settings, Verdict};

/// What a job found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The label of the shape; empty without a schema, or if there are several [`shapes`](Self::shapes).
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
    /// The undecided entities that a subset leaves out, as only those that conform are wanted.
    pub left_out: u64,
    /// Whether a subset ends because it has as many entities as it may keep. Verdicts are counted up to there.
    pub reached_max_kept: bool,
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
    /// If there are several shapes, the summary of each. The counts above are then of pairs of entity and shape.
    pub shapes: Vec<Summary>,
    /// The EntitySchemas that classes name, and that could not be read.
    pub unusable_schemas: Vec<EntityId>,
}

impl Summary {
    /// The entities that were judged.
    pub fn chosen(&self) -> u64 {
        self.conforms + self.fails + self.undecided + self.unchanged
    }

    /// The entities that a subset holds for their own sake.
    pub fn kept(&self) -> u64 {
        (self.conforms + self.undecided).saturating_sub(self.left_out)
    }

    /// That of a run, from those of its shapes.
    pub(crate) fn of_shapes(mut shapes: Vec<Self>) -> Self {
        if shapes.len() == 1 {
            return shapes.remove(0);
        }
        let Some(first) = shapes.first_mut() else { return Self::default() };
        let Self { read, fetched, cached, damaged, cut_off, .. } = *first;
        let unseen = std::mem::take(&mut first.unseen);
        let stores = first.stores.clone();
        let mut all = Self { read, fetched, cached, damaged, cut_off, unseen, stores, ..Self::default() };
        for (number, own) in shapes.iter().enumerate() {
            all.add_shape(number, own);
        }
        all.absent.sort_unstable_by_key(|id| id.to_bits());
        all.absent.dedup();
        for ranking in all.rankings() {
            ranking.sort_by_key(|cause| Reverse(cause.count));
        }
        all.roots.truncate(MOST_RANKED);
        all.awaited.truncate(MOST_RANKED);
        all.shapes = shapes;
        all
    }

    fn add_shape(&mut self, number: usize, own: &Self) {
        self.conforms += own.conforms;
        self.fails += own.fails;
        self.undecided += own.undecided;
        self.unchanged += own.unchanged;
        self.unplaced += own.unplaced;
        if let Some(comparison) = own.comparison {
            self.comparison.get_or_insert_default().add(comparison);
        }
        self.statistics.extend_from_slice(&own.statistics);
        self.absent.extend(&own.absent);

        let of_shape = |cause: &CauseCount| cause.clone().of_shape(number, &own.shape);
        self.causes.extend(own.causes.iter().map(of_shape));
        self.roots.extend(own.roots.iter().map(of_shape));
        self.undecided_causes.extend(own.undecided_causes.iter().map(of_shape));
        for awaited in &own.awaited {
            match self.awaited.iter_mut().find(|known| known.entity == awaited.entity) {
                Some(known) => {
                    known.count += awaited.count;
                    known.alone += awaited.alone;
                }
                None => self.awaited.push(awaited.clone()),
            }
        }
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
    /// The place of its shape among [`Summary::shapes`].
    pub(crate) shape: usize,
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

    fn after(self, mut whole: Sentence) -> Self {
        let text_length = whole.text.len() + self.text_length;
        say!(whole, Sentence { text: self.description, mentions: self.mentions });
        Self { text_length, description: whole.text, mentions: whole.mentions, ..self }
    }

    /// Puts the entity of a ranking, and some words, before the description.
    pub(crate) fn of_ranked(self, ((entity, key), count): (Key, Count), joint: &str) -> Self {
        let mut lead = Sentence::default();
        say!(lead, entity, joint);
        Self {
            count: count.all,
            alone: count.alone,
            examples: count.examples().to_vec(),
            entity: Some(entity),
            key,
            ..self.after(lead)
        }
    }

    /// Tells it from the causes of other shapes.
    fn of_shape(self, number: usize, name: &str) -> Self {
        let lead = Sentence { text: format!("{name}: "), mentions: Vec::new() };
        Self { shape: number, key: key_in_shape(number, self.key), ..self.after(lead) }
    }
}

/// Each shape numbers its causes by itself. This spreads them apart, and leaves those of the first as they are.
pub(crate) fn key_in_shape(shape: usize, key: u64) -> u64 {
    key ^ (shape as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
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
    /// For one of so many `shapes`.
    pub fn new(settings: &Settings, shapes: usize) -> Self {
        Self {
            summary: Summary::default(),
            causes: HashMap::default(),
            undecided_causes: HashMap::default(),
            roots: Ranking::one_of(shapes, settings),
            awaited: Ranking::one_of(shapes, settings),
            lines: None,
            comparison: Comparison::default(),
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
        shape: &str,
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
            shape: shape.to_owned(),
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
            statistics: self.lines.map(|lines| lines.finish(shape, validator)).unwrap_or_default(),
            absent: self.absent.sorted().map(EntityId::from_bits).collect(),
            ..self.summary
        })
    }
}
