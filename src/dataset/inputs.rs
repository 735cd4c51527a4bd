//! Inputs that can be read any number of times.

use std::io;
use std::path::Path;

use wikibase_dump::{Input, Replay};

pub(super) struct Inputs {
    unread: Vec<Input>,
    replay: Option<Replay>,
}

impl Inputs {
    pub fn new(inputs: Vec<Input>) -> Self {
        Self { unread: inputs, replay: None }
    }

    /// A pipe is copied to `spill_folder` as it is first read, unless no other pass will follow.
    pub fn open(&mut self, is_last_pass: bool, spill_folder: &Path) -> io::Result<Vec<Input>> {
        if let Some(replay) = &self.replay {
            return replay.inputs();
        }
        let inputs = std::mem::take(&mut self.unread);
        if is_last_pass {
            return Ok(inputs);
        }
        let (replay, inputs) = Replay::new(inputs, spill_folder)?;
        self.replay = Some(replay);
        Ok(inputs)
    }

    /// Fails if the passes may not have seen the same entities.
    pub fn check(&self) -> io::Result<()> {
        self.replay.as_ref().map_or(Ok(()), Replay::check)
    }
}
