//! The pass that judges: reads the dataset once, settles what hangs on other entities, and writes in order.

mod collector;
mod demand;
mod notes;
mod quota;
mod screening;
mod verdicts;
mod worker;

use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{IdSet, Record, Screen};
use wshex_validator::{Answers, Judge, Outcome, Validator};

use self::collector::Collector;
pub(crate) use self::notes::Note;
pub(crate) use self::quota::Quota;
use self::verdicts::Verdicts;
use self::worker::{Reading, Worker};
use crate::dataset::nodes::Nodes;
use crate::dataset::{Dataset, Emit, Failure, Fold, Pass, Scanned, Visiting};
use crate::findings::baseline::Baseline;
use crate::{EntityId, Summary, Verdict};

/// What a job writes.
pub(crate) trait Product: Sync {
    /// Appends what it has to say of a verdict.
    fn outcome(&self, _outcome: &Outcome, _text: &mut Vec<u8>) {}

    /// Whether [`record`](Self::record) must see each entity that conforms.
    fn needs_records(&self) -> bool {
        false
    }

    /// Appends what it has to say of a record, all of whose verdicts were final at once. `kept` lists those
    /// of it and its parts that are [kept](Judging::keeps).
    fn record(
        &self,
        _record: &mut Record<'_>,
        _kept: &[EntityId],
        _judge: &Judge<'_>,
        _text: &mut Vec<u8>,
    ) -> Result<(), Failure> {
        Ok(())
    }

    /// Sees each record last of all, and so may read it anew. What was written of it begins at `start`.
    /// Of several shapes, only the first one's product is asked.
    fn end_record(&self, _record: &mut Record<'_>, _text: &mut Vec<u8>, _start: usize) {}
}

/// For a pass that only decides.
pub(crate) struct Silent;

impl Product for Silent {}

/// One shape, and what is to become of its verdicts.
pub(crate) struct Judging<'a> {
    pub validator: &'a Validator,
    pub product: &'a dyn Product,
    /// What reports call the shape.
    pub name: &'a str,
    /// If set, only those of the chosen entities are judged that are among these.
    pub nodes: Option<&'a Nodes>,
    pub is_last_pass: bool,
    /// Whether to gather the absent entities that undecided verdicts wait for.
    pub list_absent: bool,
    /// Whether to note the entities that are kept, for a later pass.
    pub note_kept: bool,
    /// Whether to note every verdict, likewise.
    pub note_verdicts: bool,
    /// Whether to mark what the verdicts of kept entities rest on.
    pub follow: bool,
    /// Whether progress counts undecided entities as kept.
    pub keeps_undecided: bool,
    /// Whether undecided entities are left out, like those that fail.
    pub only_conforming: bool,
    /// If set, nothing counts after so many kept records. It is for a shape that is judged alone.
    pub quota: Option<Quota>,
    /// The outcomes from before some edits, whose reasons are left out.
    pub earlier: Option<&'a HashMap<EntityId, Outcome>>,
    /// Its findings are left out too.
    pub baseline: Option<&'a Baseline>,
    /// Whether to rank what reasons lead to.
    pub ranks: bool,
    /// Whether to count what is tested at each line.
    pub statistics: bool,
}

/// The entities that are kept.
#[derive(Default)]
pub(crate) struct Kept {
    pub ids: IdSet,
    /// The ordinals of their records, which tell apart two entities with one id.
    pub ordinals: IdSet,
}

pub(crate) struct Judged {
    pub summary: Summary,
    pub scanned: Scanned,
    pub kept: Kept,
    pub verdicts: Verdicts,
    /// The ordinals of the damaged records.
    pub damage: IdSet,
    pub answers: Option<Answers>,
    /// If only the records of a store were read that something asks about, their ids.
    pub asked: Option<IdSet>,
}

impl<'a> Judging<'a> {
    pub fn new(validator: &'a Validator, product: &'a dyn Product) -> Self {
        Self {
            validator,
            product,
            name: validator.shape(),
            nodes: None,
            is_last_pass: true,
            list_absent: false,
            note_kept: false,
            note_verdicts: false,
            follow: false,
            keeps_undecided: false,
            only_conforming: false,
            quota: None,
            earlier: None,
            baseline: None,
            ranks: false,
            statistics: false,
        }
    }

    /// Whether an entity with this verdict is kept.
    pub fn keeps(&self, verdict: Verdict) -> bool {
        is_kept(verdict, self.only_conforming)
    }

    pub fn run(&self, dataset: &mut Dataset<'_>, out: &mut dyn Write) -> io::Result<Judged> {
        let judged = run_together(std::slice::from_ref(self), dataset, out)?.pop();
        judged.ok_or_else(|| io::Error::other("a shape has no results"))
    }

    /// Judges each entity as far as it can be judged alone, and leaves the rest to `fold`.
    pub fn scan<F>(&self, dataset: &mut Dataset<'_>, fold: &mut F) -> io::Result<Scanned>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        scan(&[Lane { judging: self, on_demand: false }], None, dataset, fold)
    }
}

/// Whether an entity with this verdict belongs in a subset.
pub(crate) fn is_kept(verdict: Verdict, only_conforming: bool) -> bool {
    match verdict {
        Verdict::Conforms => true,
        Verdict::Undecided => !only_conforming,
        Verdict::Fails => false,
    }
}

/// A shape in a pass.
#[derive(Clone, Copy)]
struct Lane<'a> {
    judging: &'a Judging<'a>,
    /// Whether the entities of a store say only what they ask of others, and not what others may ask of them.
    on_demand: bool,
}

impl Lane<'_> {
    /// Whether every entity must be met, chosen or not.
    fn needs_all(&self) -> bool {
        self.judging.validator.spans_entities() && !self.on_demand
    }
}

/// Judges by several shapes in one pass. The results of an entity come together, in the order of the shapes.
pub(crate) fn run_together(
    judgings: &[Judging<'_>],
    dataset: &mut Dataset<'_>,
    out: &mut dyn Write,
) -> io::Result<Vec<Judged>> {
    if judgings.is_empty() {
        return Ok(Vec::new());
    }
    let mut lanes = Vec::new();
    for judging in judgings {
        let validator = judging.validator;
        let on_demand =
            validator.spans_entities() && !validator.asks_of_all() && dataset.only_store().is_some();
        lanes.push(Lane { judging, on_demand });
    }
    let mut screen = None;
    if let [lane] = lanes[..] {
        let Judging { follow, statistics, baseline, nodes, product, validator, .. } = *lane.judging;
        let sees_each =
            follow || statistics || baseline.is_some() || nodes.is_some() || product.needs_records();
        // A screen clears many entities at once, and a quota must stop between any two.
        if !lane.needs_all() && !sees_each && lane.judging.quota.is_none() {
            screen = screening::screen(validator, dataset)?;
        }
    }
    let mut collector = Collector::new(&lanes, dataset.settings, out);
    let scanned = scan(&lanes, screen.as_ref(), dataset, &mut collector)?;
    collector.finish(dataset, scanned)
}

fn scan<F>(
    lanes: &[Lane<'_>],
    screen: Option<&Arc<dyn Screen>>,
    dataset: &mut Dataset<'_>,
    fold: &mut F,
) -> io::Result<Scanned>
where
    F: for<'n> Fold<Note<'n> = Note<'n>>,
{
    let chooser = dataset.chooser();
    let reading = Reading::new(lanes, &chooser);
    let mut candidates = chooser.candidates();
    let nodes: Option<Vec<&Nodes>> = lanes.iter().map(|lane| lane.judging.nodes).collect();
    if let Some(nodes) = nodes {
        // An id that is named must be met, even if it is not chosen, so as not to be reported as absent.
        let are_named = nodes.iter().any(|own| !own.ids.is_empty());
        if candidates.ids.is_none() && (candidates.sieve.is_none() || are_named) {
            candidates = Nodes::candidates(&nodes);
        }
    }
    let visiting = if lanes.iter().any(Lane::needs_all) {
        Visiting::default()
    } else {
        Visiting { screen, ..Visiting::chosen(&candidates) }
    };
    let is_local = dataset.settings.local;
    let make_map = || {
        let mut worker = Worker::new(lanes, &chooser, &reading, is_local);
        move |record: &mut Record<'_>, emit: &mut Emit<'_, F>| worker.judge(record, emit)
    };
    let is_last = lanes.iter().all(|lane| lane.judging.is_last_pass);
    dataset.scan(Pass { is_last, visiting, ..Pass::new("reading", &reading.first) }, make_map, fold)
}
