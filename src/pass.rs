//! Passes that come before the one that writes: they gather something of every entity.

use std::io;

use foldhash::{HashMap, HashSet};
use wikibase_dump::{Damage, IdSet, Malformed, Needs, Output, Record, Replay, Sink};
use wshex_validator::{Index, Indexer, Validator};

use crate::run::Meter;
use crate::{Input, Observer, Progress, Settings};

/// Tells of each damaged place once, however many passes meet it.
pub(crate) struct Once<'a> {
    observer: &'a mut dyn Observer,
    /// The lines of each input, from 1; 0 stands for the input as a whole.
    seen: HashMap<String, IdSet>,
    /// The latest new place, and what was said of it. One line can hold many records, and so many faults.
    latest: ((String, u64), HashSet<String>),
    count: u64,
}

impl<'a> Once<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { observer, seen: HashMap::default(), latest: Default::default(), count: 0 }
    }

    pub fn damaged(&self) -> u64 {
        self.count
    }
}

impl Observer for Once<'_> {
    fn damage(&mut self, damage: &Damage) {
        let place = (damage.input.clone(), damage.line.unwrap_or(0));
        if self.seen.entry(place.0.clone()).or_default().insert(place.1) {
            self.latest = (place.clone(), HashSet::default());
        }
        if self.latest.0 == place && self.latest.1.insert(damage.cause.clone()) {
            self.count += 1;
            self.observer.damage(damage);
        }
    }

    fn warning(&mut self, message: &str) {
        self.observer.warning(message);
    }

    fn progress(&mut self, progress: Progress) {
        self.observer.progress(progress);
    }

    fn wants_stop(&self) -> bool {
        self.observer.wants_stop()
    }
}

/// Inputs that can be read any number of times. A pipe is copied only if it may be read again.
pub(crate) struct Passes {
    first: Option<Vec<Input>>,
    replay: Option<Replay>,
}

impl Passes {
    pub fn new(inputs: Vec<Input>) -> Self {
        Self { first: Some(inputs), replay: None }
    }

    /// For a pass that is not the last.
    pub fn next(&mut self, settings: &Settings) -> io::Result<Vec<Input>> {
        if let Some(inputs) = self.first.take() {
            let (replay, inputs) = Replay::new(inputs, &settings.reader().spill_folder)?;
            self.replay = Some(replay);
            return Ok(inputs);
        }
        self.replay.as_ref().map_or(Ok(Vec::new()), Replay::inputs)
    }

    pub fn last(self) -> io::Result<Vec<Input>> {
        self.replay.map_or(Ok(self.first.unwrap_or_default()), |replay| replay.inputs())
    }
}

struct Gathering<'a> {
    meter: Meter<'a>,
    take: &'a mut dyn FnMut(&[u8]) -> io::Result<()>,
    read: u64,
}

impl Sink for Gathering<'_> {
    fn entity(&mut self, _: &[u8], note: &[u8]) -> io::Result<()> {
        self.read += 1;
        if note.is_empty() { Ok(()) } else { (self.take)(note) }
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.meter.observer.damage(&damage);
        Ok(())
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.meter.report(bytes, self.read, 0)
    }
}

pub(crate) struct Pass<'a> {
    pub stage: &'static str,
    pub needs: &'a Needs,
    pub settings: &'a Settings,
}

impl Pass<'_> {
    /// `note` sees each record on some thread; `take` gets the notes that are not empty, in input order.
    pub fn gather(
        &self,
        inputs: Vec<Input>,
        observer: &mut dyn Observer,
        note: impl Fn(&mut Record<'_>, &mut Vec<u8>) -> Result<(), Malformed> + Sync,
        mut take: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut sink =
            Gathering { meter: Meter::new(self.stage, &inputs, observer), take: &mut take, read: 0 };
        let worker = || |record: &mut Record<'_>, output: Output<'_>| note(record, output.note);
        self.settings.reader().read(inputs, self.needs, worker, &mut sink)
    }
}

pub(crate) fn index(
    indexer: Indexer<'_>,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> io::Result<Index> {
    let mut builder = indexer.builder();
    let note = |record: &mut Record<'_>, note: &mut Vec<u8>| {
        indexer.note(record.entity(), note);
        Ok(())
    };
    Pass { stage: "indexing", needs: &indexer.needs(), settings }
        .gather(inputs, observer, note, |note| builder.add(note))?;
    builder.finish()
}

/// Gives a validator the index that it needs, if it needs one, and returns the inputs to judge.
pub(crate) fn with_index(
    validator: &mut Validator,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> io::Result<Vec<Input>> {
    let mut passes = Passes::new(inputs);
    if let Some(indexer) = validator.indexer() {
        let index = index(indexer, passes.next(settings)?, settings, observer)?;
        validator.set_index(index);
    }
    passes.last()
}
