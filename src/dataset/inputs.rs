//! Inputs that can be read any number of times.

use std::io;
use std::path::Path;

use wikibase_dump::{Input, Preview, Replay, Store};

#[derive(Default)]
struct Slot {
    /// Before its first pass.
    unread: Option<Input>,
    /// After it.
    replay: Option<Replay>,
    preview: Preview,
    store: Option<Store>,
}

pub(super) struct Inputs {
    slots: Vec<Slot>,
    /// Those of the inputs that the job was given.
    pub names: Vec<String>,
}

impl Inputs {
    pub fn new(inputs: Vec<Input>) -> Self {
        let mut all =
            Self { slots: Vec::new(), names: inputs.iter().map(|input| input.name().to_owned()).collect() };
        for input in inputs {
            all.push(input);
        }
        all
    }

    pub fn push(&mut self, input: Input) {
        self.slots.push(Slot { store: input.as_store().cloned(), unread: Some(input), ..Slot::default() });
    }

    /// How many the job was given, without those that it has added.
    pub fn given(&self) -> usize {
        self.names.len()
    }

    pub fn stores(&self) -> impl Iterator<Item = &Store> {
        self.slots.iter().filter_map(|slot| slot.store.as_ref())
    }

    /// Looks at the beginning of each input that has not been read.
    pub fn previews(&mut self) -> Vec<Preview> {
        for slot in &mut self.slots {
            if let Some(input) = &mut slot.unread {
                slot.preview = input.preview();
            }
        }
        self.slots.iter().map(|slot| slot.preview).collect()
    }

    /// With `only`, stores are left out. A pipe is copied to `spill_folder` as it is first read, unless no other pass will follow.
    pub fn open(
        &mut self,
        only: Option<&dyn Fn(&Preview) -> bool>,
        is_last_pass: bool,
        spill_folder: &Path,
    ) -> io::Result<Vec<Input>> {
        let mut opened = Vec::new();
        for slot in self.slots.iter_mut().filter(|slot| only.is_none_or(|is_wanted| is_wanted(&slot.preview)))
        {
            if let Some(store) = &slot.store {
                opened.extend(only.is_none().then(|| Input::store(store)));
                continue;
            }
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
        self.slots.iter().filter_map(|slot| slot.replay.as_ref()).try_for_each(Replay::check)
    }
}
