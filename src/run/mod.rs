//! The pass that judges: reads the inputs once, settles what hangs on other entities, and writes in order.

mod collect;
mod worker;

use std::io::{self, Write};

use wikibase_dump::{Input, Malformed, Reader, Record, Sink};
use wshex_validator::{Answers, Judge, Outcome, Validator};

use self::collect::Collector;
pub(crate) use self::worker::Entry;
use self::worker::{JudgeWorker, Reading};
use crate::selection::Chooser;
use crate::{EntityId, Observer, Progress, Settings, Summary};
use wikibase_dump::IdSet;

/// What a job writes.
pub(crate) trait Product: Sync {
    /// Appends what it has to say of a verdict.
    fn outcome(&self, _outcome: &Outcome, _text: &mut Vec<u8>) {}

    /// Appends what it has to say of a record, all of whose verdicts were final at once. `kept` lists those
    /// of it and its parts that do not fail.
    fn record(
        &self,
        _record: &mut Record<'_>,
        _kept: &[EntityId],
        _judge: &Judge<'_>,
        _text: &mut Vec<u8>,
    ) -> Result<(), Malformed> {
        Ok(())
    }

    /// Sees each record last of all, and so may read it anew. What was written of it begins at `start`.
    fn end_record(&self, _record: &mut Record<'_>, _text: &mut Vec<u8>, _start: usize) {}
}

/// For a pass that only decides.
pub(crate) struct Silent;

impl Product for Silent {}

pub(crate) struct Run<'a> {
    pub validator: &'a Validator,
    pub settings: &'a Settings,
    pub product: &'a dyn Product,
    /// Whether to gather the absent entities that undecided verdicts wait for.
    pub list_absent: bool,
    /// Whether to note the entities that do not fail, for a later pass.
    pub note_kept: bool,
    /// Whether to mark what their verdicts rest on.
    pub follow: bool,
    /// Whether progress counts undecided entities as kept.
    pub keeps_undecided: bool,
}

/// The entities that do not fail.
#[derive(Default)]
pub(crate) struct Kept {
    pub ids: IdSet,
    /// The ordinals of their records, which tell apart two entities with one id. Sound and damaged records
    /// count alike, from 1, since a pass that reads less may not see the damage.
    pub ordinals: IdSet,
}

pub(crate) struct Finished {
    pub summary: Summary,
    pub kept: Kept,
    /// The ordinals of the damaged records.
    pub damage: IdSet,
    pub answers: Option<Answers>,
}

/// Tells an observer how far a stage has come.
pub(crate) struct Meter<'a> {
    pub observer: &'a mut dyn Observer,
    pub progress: Progress,
}

impl<'a> Meter<'a> {
    pub fn new(stage: &'static str, inputs: &[Input], observer: &'a mut dyn Observer) -> Self {
        Self {
            observer,
            progress: Progress {
                stage,
                bytes: 0,
                total_bytes: inputs.iter().map(Input::size).sum(),
                entities: 0,
                kept: 0,
            },
        }
    }

    pub fn report(&mut self, bytes: u64, entities: u64, kept: u64) -> io::Result<()> {
        self.progress = Progress { bytes, entities, kept, ..self.progress };
        self.observer.progress(self.progress);
        if self.observer.wants_stop() { Err(io::Error::other("the job was stopped")) } else { Ok(()) }
    }
}

impl<'a> Run<'a> {
    pub fn new(validator: &'a Validator, settings: &'a Settings, product: &'a dyn Product) -> Self {
        Self {
            validator,
            settings,
            product,
            list_absent: false,
            note_kept: false,
            follow: false,
            keeps_undecided: false,
        }
    }

    pub fn go(
        &self,
        reader: &Reader,
        inputs: Vec<Input>,
        out: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> io::Result<Finished> {
        let mut collector = Collector::new(self, out, Meter::new("reading", &inputs, observer));
        self.read(reader, inputs, &mut collector)?;
        collector.finish()
    }

    /// The notes that `sink` gets are [`Entry`]s.
    pub fn read(&self, reader: &Reader, inputs: Vec<Input>, sink: &mut dyn Sink) -> io::Result<()> {
        let chooser = Chooser::new(&self.settings.selection, &self.settings.support.ids);
        let reading = Reading::new(self.validator, &chooser);
        reader.read(inputs, &reading.first, || JudgeWorker::new(self, &chooser, &reading), sink)
    }
}
