//! The pass that judges: reads the dataset once, settles what hangs on other entities, and writes in order.

mod collector;
mod demand;
mod notes;
mod screening;
mod worker;

use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{IdSet, Record, Screen};
use wshex_validator::{Answers, Judge, Outcome, Validator};

use self::collector::Collector;
pub(crate) use self::notes::Note;
use self::worker::{Reading, Worker};
use crate::dataset::{Dataset, Emit, Failure, Fold, Pass, Scanned, Visiting};
use crate::findings::baseline::Baseline;
use crate::{EntityId, Summary};

/// What a job writes.
pub(crate) trait Product: Sync {
    /// Appends what it has to say of a verdict.
    fn outcome(&self, _outcome: &Outcome, _text: &mut Vec<u8>) {}

    /// Whether [`record`](Self::record) must see each entity that conforms.
    fn needs_records(&self) -> bool {
        false
    }

    /// Appends what it has to say of a record, all of whose verdicts were final at once. `kept` lists those
    /// of it and its parts that do not fail.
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
    fn end_record(&self, _record: &mut Record<'_>, _text: &mut Vec<u8>, _start: usize) {}
}

/// For a pass that only decides.
pub(crate) struct Silent;

impl Product for Silent {}

pub(crate) struct Judging<'a> {
    pub validator: &'a Validator,
    pub product: &'a dyn Product,
    pub is_last_pass: bool,
    /// Whether to gather the absent entities that undecided verdicts wait for.
    pub list_absent: bool,
    /// Whether to note the entities that do not fail, for a later pass.
    pub note_kept: bool,
    /// Whether to mark what their verdicts rest on.
    pub follow: bool,
    /// Whether progress counts undecided entities as kept.
    pub keeps_undecided: bool,
    /// The outcomes from before some edits, whose reasons are left out.
    pub earlier: Option<&'a HashMap<EntityId, Outcome>>,
    /// Its findings are left out too.
    pub baseline: Option<&'a Baseline>,
    /// Whether to rank what reasons lead to.
    pub ranks: bool,
    /// Whether to count what is tested at each line.
    pub statistics: bool,
}

/// The entities that do not fail.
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
            is_last_pass: true,
            list_absent: false,
            note_kept: false,
            follow: false,
            keeps_undecided: false,
            earlier: None,
            baseline: None,
            ranks: false,
            statistics: false,
        }
    }

    pub fn run(&self, dataset: &mut Dataset<'_>, out: &mut dyn Write) -> io::Result<Judged> {
        let validator = self.validator;
        let on_demand =
            validator.spans_entities() && !validator.asks_of_all() && dataset.only_store().is_some();
        let mut screen = None;
        let sees_each =
            self.follow || self.statistics || self.baseline.is_some() || self.product.needs_records();
        if (on_demand || !validator.spans_entities()) && !sees_each {
            screen = screening::screen(validator, dataset)?;
        }
        let mut collector = Collector::new(self, on_demand, dataset.settings, out);
        let scanned = self.scan_with(on_demand, screen.as_ref(), dataset, &mut collector)?;
        collector.finish(dataset, scanned)
    }

    /// Judges each entity as far as it can be judged alone, and leaves the rest to `fold`.
    pub fn scan<F>(&self, dataset: &mut Dataset<'_>, fold: &mut F) -> io::Result<Scanned>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        self.scan_with(false, None, dataset, fold)
    }

    /// With `on_demand`, the entities of a store say only what they ask of others, and not what others may ask of them.
    fn scan_with<F>(
        &self,
        on_demand: bool,
        screen: Option<&Arc<dyn Screen>>,
        dataset: &mut Dataset<'_>,
        fold: &mut F,
    ) -> io::Result<Scanned>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        let chooser = dataset.chooser();
        let reading = Reading::new(self.validator, &chooser, on_demand);
        let candidates = chooser.candidates();
        let needs_all = self.validator.spans_entities() && !on_demand;
        let visiting = if needs_all {
            Visiting::default()
        } else {
            Visiting { screen, ..Visiting::chosen(&candidates) }
        };
        let is_local = dataset.settings.local;
        let make_map = || {
            let mut worker = Worker::new(self, &chooser, &reading, is_local);
            move |record: &mut Record<'_>, emit: &mut Emit<'_, F>| worker.judge(record, emit)
        };
        let pass = Pass { is_last: self.is_last_pass, visiting, ..Pass::new("reading", &reading.first) };
        dataset.scan(pass, make_map, fold)
    }
}
