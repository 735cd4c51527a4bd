//! Making and updating a store: new segments, perhaps a merge, and then one swap of the manifest.

mod adding;
mod folder;
mod group;
mod indexing;
mod intake;
mod offer;
mod retyping;
mod segment;
mod sorter;

use std::io;
use std::path::Path;
use std::sync::Arc;

pub use self::adding::{Added, Additions};
use self::folder::Folder;
pub(super) use self::folder::NewFile;
use self::indexing::Indexed;
pub use self::intake::{Admission, Membership};
use self::offer::Precedence;
use self::retyping::Untyped;
use self::segment::SegmentBuilder;
use super::layout::manifest::{Manifest, SegmentRecord, Standing};
use super::{Store, StoreChange, StorePart};
use crate::{Input, Reader, Sink, Visit, clock};

const MOST_UPDATES_KEPT: usize = 100;

/// The one writer of a store. Nobody else sees what it adds until it commits, and if it is dropped before, nobody will.
///
/// Its methods take a `listener`, which hears of each entity, of damage and of progress. An error from that ends the work.
pub struct StoreWriter {
    folder: Arc<Folder>,
    reader: Reader,
    /// That of the store which is to be.
    manifest: Manifest,
    /// Since the last commit.
    change: StoreChange,
    untyped: Untyped,
    leftovers: Leftovers,
}

/// What a writer must clear away if it ends now.
#[derive(Clone, Copy)]
enum Leftovers {
    /// The store, which is not made yet; and its folder, unless that was there before.
    Store {
        keeps_folder: bool,
    },
    /// The files that are no part of the store.
    Files,
    Nothing,
}

impl StoreWriter {
    /// Begins a store in a folder that is new or empty. Of `reader`, the limit, corrections and view are not used.
    pub fn create(path: &Path, reader: &Reader) -> io::Result<Self> {
        let keeps_folder = path.exists();
        Self::new(Folder::create(path)?, reader, Manifest::default(), Leftovers::Store { keeps_folder })
    }

    /// Begins an update.
    pub fn open(path: &Path, reader: &Reader) -> io::Result<Self> {
        // The lock would leave its file in any folder.
        if !Store::is_at(path) {
            Manifest::read(path)?;
        }
        let folder = Folder::lock(path)?;
        let manifest = Manifest::read(path)?;
        if manifest.cut_off {
            let name = path.display();
            return Err(io::Error::other(format!(
                "{name} is incomplete, and no update can mend that; make it anew"
            )));
        }
        Self::new(folder, reader, manifest, Leftovers::Files)
    }

    fn new(folder: Folder, reader: &Reader, manifest: Manifest, leftovers: Leftovers) -> io::Result<Self> {
        // A store holds what it was given, as it was written.
        let reader = Reader {
            limit: None,
            corrections: Arc::default(),
            view: None,
            visit: Visit::default(),
            ..reader.clone()
        };
        let change = StoreChange { time: clock::now(), ..StoreChange::default() };
        let untyped = Untyped::default();
        let writer = Self { folder: Arc::new(folder), reader, manifest, change, untyped, leftovers };
        writer.folder.sweep()?;
        Ok(writer)
    }

    /// The store as it would be after a commit.
    pub fn store(&self) -> io::Result<Store> {
        Store::with_manifest(&self.folder.path, self.manifest.clone())
    }

    /// It is recorded with the next commit.
    pub fn standing(&mut self) -> &mut Standing {
        &mut self.manifest.standing
    }

    /// The counts since the last commit.
    pub fn change(&mut self) -> &mut StoreChange {
        &mut self.change
    }

    /// Says which part the store holds. `data` is kept beside that, for [`Store::part_data`].
    pub fn set_part(&mut self, part: StorePart, data: &[u8]) -> io::Result<()> {
        self.manifest.part = Some(part);
        let number = self.next_number();
        let mut file = self.folder.new_file(number, "part")?;
        file.write(data)?;
        self.manifest.part_file = Some(file.finish()?);
        Ok(())
    }

    /// Makes all that was added the store. If the input of a new one was cut off, see [`StoreChange::partial`].
    pub fn commit(&mut self, listener: &mut dyn Sink) -> io::Result<StoreChange> {
        self.fill_in_late_datatypes()?;
        if let Some(first) = first_to_merge(&self.manifest.segments) {
            self.merge_from(first, listener)?;
        }
        let next = StoreChange { time: clock::now(), ..StoreChange::default() };
        let mut change = std::mem::replace(&mut self.change, next);

        let manifest = &mut self.manifest;
        manifest.entities.retain(|_, count| *count > 0);
        manifest.updates += u64::from(!manifest.changes.is_empty());
        manifest.changes.push(change.clone());
        if manifest.changes.len() > 1 + MOST_UPDATES_KEPT {
            manifest.changes.remove(1);
        }
        self.folder.commit(manifest)?;
        // The change is made, and the next writer will try again. On Windows, files that a reader has open stay.
        _ = self.folder.sweep();
        self.leftovers = Leftovers::Nothing;
        if manifest.cut_off {
            change.partial = Some(self.folder.mark_partial());
        }
        Ok(change)
    }

    fn next_number(&mut self) -> u64 {
        if matches!(self.leftovers, Leftovers::Nothing) {
            self.leftovers = Leftovers::Files;
        }
        self.manifest.next_number += 1;
        self.manifest.next_number
    }

    fn store_of(&self, segments: Vec<SegmentRecord>) -> io::Result<Store> {
        Store::with_manifest(&self.folder.path, Manifest { segments, ..Manifest::default() })
    }

    /// Adds a segment to the manifest, and writes the marks, which are for the segments from `first` on.
    fn append(&mut self, Indexed { record, mut marks }: Indexed, first: usize) -> io::Result<()> {
        if record.ids == 0 {
            marks.pop();
        } else {
            self.manifest.segments.push(record);
        }
        for (segment, marks) in (first..).zip(marks) {
            let Some(marks) = marks else { continue };
            let number = self.next_number();
            let mut file = self.folder.new_file(number, "dead")?;
            marks.write(&mut file)?;
            self.manifest.segments[segment].dead = Some(file.finish()?);
            self.manifest.segments[segment].dead_entities = marks.count();
        }
        Ok(())
    }

    /// Makes one segment of those from `first` on, out of their rows.
    fn merge_from(&mut self, first: usize, listener: &mut dyn Sink) -> io::Result<()> {
        let segments = self.manifest.segments.split_off(first);
        let merged = self.store_of(segments)?;
        let nothing = self.store_of(Vec::new())?;
        let number = self.next_number();
        listener.merging(merged.bytes());
        let mut builder = SegmentBuilder::new(&self.folder, number, self.reader.threads, listener)?;
        builder.copy_index(&merged, true)?;
        builder.read(Input::store(&merged), &self.reader, Precedence::Usual)?;
        if builder.record.entities != merged.entity_count() {
            return Err(io::Error::other("some rows of the store cannot be read, so it is left as it was"));
        }
        // Each id has one version among these, and it has beaten those in the segments before. So no count changes.
        let indexed = indexing::index(
            builder.finish()?,
            &nothing,
            &mut Manifest::default(),
            &mut StoreChange::default(),
        )?;
        self.append(indexed, first)
    }
}

impl Drop for StoreWriter {
    fn drop(&mut self) {
        // What cannot be removed now is left to the next writer.
        _ = match self.leftovers {
            Leftovers::Store { keeps_folder } => self.folder.abandon(keeps_folder),
            Leftovers::Files => self.folder.sweep(),
            Leftovers::Nothing => Ok(()),
        };
    }
}

/// The oldest segment that is a fifth dead, or that the newer ones have outgrown threefold.
///
/// So a query reads at most a quarter more than it needs, and the segments are as many as the logarithm of the size.
fn first_to_merge(segments: &[SegmentRecord]) -> Option<usize> {
    let size = |segment: &SegmentRecord| segment.ids.max(segment.entities);
    let mut newer: u64 = segments.iter().map(size).sum();
    segments.iter().position(|segment| {
        newer -= size(segment);
        segment.dead_entities * 5 > segment.entities || newer >= 3 * size(segment)
    })
}
