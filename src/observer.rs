//! How a job reports as it goes.

use std::io;

use crate::{Damage, Input};

/// How far a job has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, such as "reading".
    pub stage: &'static str,
    /// The raw bytes that this stage has read.
    pub bytes: u64,
    /// The raw bytes of all inputs, unless one is a pipe.
    pub total_bytes: Option<u64>,
    /// The entities that this stage has seen.
    pub entities: u64,
    /// The entities that conform so far, or that a subset has kept.
    pub kept: u64,
}

/// Hears from a job as it runs. `()` hears nothing.
pub trait Observer {
    /// Part of an input could not be read. The rest still is.
    fn damage(&mut self, _damage: &Damage) {}

    /// Something that the user should know, such as that an id is a redirect.
    fn warning(&mut self, _message: &str) {}

    /// What a long job is about to do, such as how much it will fetch.
    fn notice(&mut self, _message: &str) {}

    /// Called many times a second.
    fn progress(&mut self, _progress: Progress) {}

    /// Asked after each report of progress. If so, the job ends with an error.
    fn wants_stop(&self) -> bool {
        false
    }
}

impl Observer for () {}

impl Progress {
    /// A stage in which no input is read.
    pub const SETTLING: &str = "settling references";
    /// The stage in which the rows of a table are written, after the input has been read.
    pub const WRITING_ROWS: &str = "writing rows";
    /// The stage in which entities come from a Wikibase.
    pub const FETCHING: &str = "fetching";
    /// The stage in which a Wikibase is asked what has changed.
    pub const LISTING: &str = "listing changes";

    pub(crate) fn begin(stage: &'static str, inputs: &[Input]) -> Self {
        let total_bytes = inputs.iter().map(Input::size).sum();
        Self { stage, bytes: 0, total_bytes, entities: 0, kept: 0 }
    }

    /// Fails if the observer wants the job to stop.
    pub(crate) fn report(self, observer: &mut dyn Observer) -> io::Result<()> {
        observer.progress(self);
        if observer.wants_stop() {
            return Err(io::Error::other("the job was stopped"));
        }
        Ok(())
    }
}
