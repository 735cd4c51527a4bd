//! Inputs that can be read any number of times.

use std::io;
use std::path::Path;

use wikibase_dump::{Input, Preview, Replay};

#[derive(Default)]
struct Slot {
    /// Before its first pass.
    unread: Option<Input>,
    /// After it.
    replay: Option<Replay>,
    preview: Preview,
}

pub(super) struct Inputs(Vec<Slot>);

impl Inputs {
    pub fn new(inputs: Vec<Input>) -> Self {
        let mut all = Self(Vec::new());
        for input in inputs {
            all.push(input);
        }
        all
    }

    pub fn push(&mut self, input: Input) {
        self.0.push(Slot { unread: Some(input), ..Slot::default() });
    }

    /// Looks at the beginning of each input that has not been read.
    pub fn previews(&mut self) -> Vec<Preview> {
        for slot in &mut self.0 {
            if let Some(input) = &mut slot.unread {
                slot.preview = input.preview();
            }
        }
        self.0.iter().map(|slot| slot.preview).collect()
    }

    /// A pipe is copied to `spill_folder` as it is first read, unless no other pass will follow.
    pub fn open(
        &mut self,
        only: Option<&dyn Fn(&Preview) -> bool>,
        is_last_pass: bool,
        spill_folder: &Path,
    ) -> io::Result<Vec<Input>> {
        let mut opened = Vec::new();
        for slot in self.0.iter_mut().filter(|slot| only.is_none_or(|is_wanted| is_wanted(&slot.preview))) {
            match (slot.unread.take(), &slot.replay) {
                (Some(input), _) if is_last_pass => opened.push(input),
                (Some(input), _) => {
                    let (replay, first) = Replay::new(vec![input], spill_folder)?;
                    slot.replay = Some(replay);
                    opened.extend(first);
                }
                (None, Some(replay)) => opened.extend(replay.inputs()?),
                (None, None) => {}
            }
        }
        Ok(opened)
    }

    /// Fails if the passes may not have seen the same entities.
    pub fn check(&self) -> io::Result<()> {
        self.0.iter().filter_map(|slot| slot.replay.as_ref()).try_for_each(Replay::check)
    }
}
