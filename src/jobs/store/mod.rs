//! `store`: makes, updates and verifies a store.

use std::io;
use std::path::Path;

use wikibase_dump::Sink;

use crate::{Damage, EntityId, Error, Input, Observer, Progress, Settings, Store, StoreChange};

/// Reads `inputs` once into a new store, which is then an input like any other: see [`Input::file`].
///
/// The folder must be new or empty. Of the settings, those for reading are used: `threads`, `strict`, `temp_dir` and
/// `no_mmap`. Damaged lines go to the observer and are left out. If an input is cut off, the store is marked as
/// incomplete, and [`StoreChange::partial`] says where it is.
pub fn create_store(
    path: impl AsRef<Path>,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<StoreChange, Error> {
    let mut listener = Listener { progress: Progress::begin("storing", &inputs), observer };
    Store::create(path, inputs, &settings.reader(), &mut listener).map_err(refusal)
}

/// Adds and replaces the entities in `inputs`, and then deletes those with the ids in `deletions`.
///
/// Of two entities with one id, the store keeps that with the higher revision, and else the later. If this fails, or
/// an input is cut off, the store stays as it was. Readers are not disturbed.
pub fn update_store(
    path: impl AsRef<Path>,
    inputs: Vec<Input>,
    deletions: &[EntityId],
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<StoreChange, Error> {
    let mut listener = Listener { progress: Progress::begin("storing", &inputs), observer };
    let change =
        Store::update(path, inputs, deletions, &settings.reader(), &mut listener).map_err(refusal)?;
    if let Some(first) = change.unknown.first() {
        let others = match change.unknown.len() - 1 {
            0 => String::new(),
            more => format!(", nor {more} more of the ids"),
        };
        observer.warning(&format!("the store has no {first} to delete{others}"));
    }
    Ok(change)
}

/// Reads every byte of a store against its checksums. The error names a file that is damaged.
pub fn verify_store(store: &Store, observer: &mut dyn Observer) -> Result<(), Error> {
    let progress = Progress::begin("verifying", &[Input::store(store)]);
    Ok(store.verify(|bytes| Progress { bytes, ..progress }.report(observer))?)
}

fn refusal(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::InvalidInput => Error::Usage(error.to_string()),
        _ => Error::Io(error),
    }
}

struct Listener<'a> {
    observer: &'a mut dyn Observer,
    progress: Progress,
}

impl Sink for Listener<'_> {
    fn entity(&mut self, _: &[u8], _: &[u8]) -> io::Result<()> {
        self.progress.entities += 1;
        Ok(())
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.observer.damage(&damage);
        Ok(())
    }

    fn warning(&mut self, input: &str, message: &str) {
        self.observer.warning(&format!("{input}: {message}"));
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.progress.bytes = bytes;
        self.progress.report(self.observer)
    }

    fn merging(&mut self, bytes: u64) {
        self.progress = Progress { total_bytes: Some(bytes), ..Progress::begin("merging", &[]) };
    }
}
