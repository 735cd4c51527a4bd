//! The inputs of a job as one graph: files, pipes, fetched entities and the inferred view.
//!
//! Every pass goes through [`Dataset::scan`], which alone deals with damage, progress and reading a pipe again.

mod damage;
mod fetch;
mod folder;
mod inferred;
mod inputs;
mod scan;
pub(crate) mod selection;

use std::io;
use std::sync::Arc;
use std::time::SystemTime;

use wikibase_dump::Reader;
use wikibase_rules::Goal;
use wshex_validator::{Index, Indexer, Options};

use self::damage::DamageLog;
use self::fetch::Fetched;
pub use self::fetch::{Download, Fetch, download};
pub use self::folder::files_in;
pub(crate) use self::inferred::Inferred;
use self::inputs::Inputs;
pub(crate) use self::scan::{Emit, Failure, Fold, Mapped, Pass, Scanned};
use self::selection::Chooser;
use crate::{Error, Input, Missing, Observer, Progress, Settings};

pub(crate) struct Dataset<'a> {
    pub settings: &'a Settings,
    inputs: Inputs,
    reader: Reader,
    fetched: Fetched,
    inferred: Option<Arc<Inferred>>,
    log: DamageLog<'a>,
    /// What `Now` stands for throughout the job.
    started: SystemTime,
    progress: Progress,
}

impl<'a> Dataset<'a> {
    pub fn new(inputs: Vec<Input>, settings: &'a Settings, observer: &'a mut dyn Observer) -> Self {
        Self {
            settings,
            inputs: Inputs::new(inputs),
            reader: settings.reader(),
            fetched: Fetched::default(),
            inferred: None,
            log: DamageLog::new(observer),
            started: SystemTime::now(),
            progress: Progress::begin("", &[]),
        }
    }

    /// Says that the inputs are cut from one dump, so that its brackets need not pair.
    pub fn set_in_pieces(&mut self, in_pieces: bool) {
        self.reader.in_pieces = in_pieces;
    }

    /// Other inputs, such as files of labels, which are read whole and as written. Their damage counts as this one's.
    pub fn beside(&mut self, inputs: Vec<Input>) -> Dataset<'_> {
        let mut other = Dataset::new(inputs, self.settings, &mut self.log);
        other.reader.limit = None;
        other
    }

    pub fn observer(&mut self) -> &mut dyn Observer {
        &mut self.log
    }

    pub fn warn(&mut self, message: &str) {
        self.log.warning(message);
    }

    /// The damaged places that any pass has met.
    pub fn damaged(&self) -> u64 {
        self.log.count()
    }

    /// How many entities were fetched to serve references.
    pub fn fetched(&self) -> u64 {
        self.fetched.ids.len() as u64
    }

    /// How many of those came from the cache.
    pub fn cached(&self) -> u64 {
        self.fetched.cached
    }

    pub fn chooser(&self) -> Chooser<'a> {
        Chooser::new(&self.settings.selection, self.fetched.ids.clone())
    }

    fn missing(&self) -> Missing {
        // What could not be asked for must not be taken for empty.
        if self.fetched.is_incomplete() { Missing::Unknown } else { self.settings.missing }
    }

    /// Those of the settings, with what has been learnt of the absent entities.
    pub fn validator_options(&self) -> Options {
        let mut options = self.settings.validator_options();
        options.missing = self.missing();
        options.absences = self.fetched.absences.clone();
        options.now = Some(self.started);
        options
    }

    /// From now on, every pass sees the input as the rules and the date of the settings make it look.
    pub fn infer(&mut self, goal: Goal) -> Result<(), Error> {
        if self.settings.local && self.settings.rules.is_some() {
            return Err(Error::Usage("--local cannot go with rules, which join entities".to_owned()));
        }
        self.reader.view = Some(self.close(goal)?);
        Ok(())
    }

    pub fn inferred(&self) -> Option<Arc<Inferred>> {
        self.inferred.clone()
    }

    /// Gathers what entities may look up of each other.
    pub fn index(&mut self, indexer: &Indexer<'_>) -> io::Result<Index> {
        let mut builder = indexer.builder();
        self.gather_bytes(
            Pass::new("indexing", &indexer.needs()),
            |record, note| {
                indexer.note(record.entity(), note);
                Ok(())
            },
            |note| builder.add(note),
        )?;
        builder.finish()
    }

    /// For work after a pass, in which no more bytes are read.
    pub fn report_progress(&mut self, stage: &'static str, entities: u64, kept: u64) -> io::Result<()> {
        Progress { stage, entities, kept, ..self.progress }.report(&mut self.log)
    }
}
