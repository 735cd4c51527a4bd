//! Passes on to an observer what the writer of a store has to say.

use std::io;

use wikibase_dump::Sink;

use crate::{Damage, Input, Observer, Progress};

pub(super) struct Listener<'a> {
    pub observer: &'a mut dyn Observer,
    pub progress: Progress,
    /// Whether damage is no error, since what it hides will be fetched anew.
    pub forgives_damage: bool,
    /// Whether the inputs were read before, so that their faults have been told.
    pub is_repeating: bool,
}

impl<'a> Listener<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { observer, progress: Progress::begin("", &[]), forgives_damage: false, is_repeating: false }
    }

    pub fn begin(&mut self, stage: &'static str, inputs: &[Input]) {
        self.progress = Progress::begin(stage, inputs);
    }
}

impl Sink for Listener<'_> {
    fn entity(&mut self, _: &[u8], _: &[u8]) -> io::Result<()> {
        self.progress.entities += 1;
        Ok(())
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        if self.is_repeating {
            return Ok(());
        }
        if self.forgives_damage {
            self.observer.warning(&damage.to_string());
        } else {
            self.observer.damage(&damage);
        }
        Ok(())
    }

    fn warning(&mut self, input: &str, message: &str) {
        if !self.is_repeating {
            self.observer.warning(&format!("{input}: {message}"));
        }
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.progress.bytes = bytes;
        self.progress.report(self.observer)
    }

    fn merging(&mut self, bytes: u64) {
        self.progress = Progress { total_bytes: Some(bytes), ..Progress::begin("merging", &[]) };
    }
}
