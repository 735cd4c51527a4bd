//! Making and updating a store: a new segment, perhaps a merge, and then one swap of the manifest.

mod folder;
mod group;
mod indexing;
mod intake;
mod segment;
mod sorter;

use std::io;
use std::path::Path;
use std::time::SystemTime;

use self::folder::Folder;
pub(super) use self::folder::NewFile;
use self::indexing::Indexed;
use self::segment::SegmentBuilder;
use super::layout::index::{State, Version};
use super::layout::manifest::{Manifest, SegmentRecord};
use super::{Store, StoreChange};
use crate::{EntityId, Input, Reader, Sink};

const MOST_SOURCES: usize = 10;
const MOST_UPDATES_KEPT: usize = 100;

impl Store {
    /// Makes a store of `inputs` in a folder that is new or empty. `listener` hears of each entity, of damage and of
    /// progress, and an error from it ends the work. Of `reader`, the limit, corrections and view are not used.
    ///
    /// If an input is cut off, the store is marked as incomplete: see [`StoreChange::partial`].
    pub fn create(
        path: impl AsRef<Path>,
        inputs: Vec<Input>,
        reader: &Reader,
        listener: &mut dyn Sink,
    ) -> io::Result<StoreChange> {
        let path = path.as_ref();
        let was_there = path.exists();
        let folder = Folder::create(path)?;
        let mut writer = Writer { folder: &folder, reader, listener, manifest: Manifest::default() };
        match writer.write(inputs, &[]) {
            Ok(change) if writer.manifest.cut_off => {
                Ok(StoreChange { partial: Some(folder.mark_partial()), ..change })
            }
            Ok(change) => Ok(change),
            Err(error) => {
                _ = folder.abandon(was_there);
                Err(error)
            }
        }
    }

    /// Adds and replaces entities, and then deletes those with the ids in `deletions`. If it fails, or an input is cut
    /// off, the store stays as it was. The other arguments are those of [`create`](Self::create).
    pub fn update(
        path: impl AsRef<Path>,
        inputs: Vec<Input>,
        deletions: &[EntityId],
        reader: &Reader,
        listener: &mut dyn Sink,
    ) -> io::Result<StoreChange> {
        let path = path.as_ref();
        if let Some(id) = deletions.iter().find(|id| id.kind().is_part()) {
            let message = format!("{id} is part of {}, and cannot be deleted by itself", id.owner());
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        // The lock would leave its file in any folder.
        if !Self::is_at(path) {
            Manifest::read(path)?;
        }
        let folder = Folder::lock(path)?;
        let mut writer = Writer { folder: &folder, reader, listener, manifest: Manifest::read(path)? };
        if writer.manifest.cut_off {
            let name = path.display();
            return Err(io::Error::other(format!(
                "{name} is incomplete, and no update can mend that; make it anew"
            )));
        }
        writer.write(inputs, deletions).inspect_err(|_| _ = folder.sweep())
    }
}

struct Writer<'a> {
    folder: &'a Folder,
    reader: &'a Reader,
    listener: &'a mut dyn Sink,
    /// That of the store which is to be.
    manifest: Manifest,
}

impl Writer<'_> {
    fn write(&mut self, inputs: Vec<Input>, deletions: &[EntityId]) -> io::Result<StoreChange> {
        self.folder.sweep()?;
        let change = self.add_segment(inputs, deletions)?;
        if let Some(first) = first_to_merge(&self.manifest.segments) {
            self.merge_from(first)?;
        }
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
        Ok(change)
    }

    fn next_number(&mut self) -> u64 {
        self.manifest.next_number += 1;
        self.manifest.next_number
    }

    fn open(&self, segments: Vec<SegmentRecord>) -> io::Result<Store> {
        Store::with_manifest(&self.folder.path, Manifest { segments, ..Manifest::default() })
    }

    fn add_segment(&mut self, mut inputs: Vec<Input>, deletions: &[EntityId]) -> io::Result<StoreChange> {
        let time = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs());
        let mut change = StoreChange { time, inputs: inputs.len() as u64, ..StoreChange::default() };
        change.sources = inputs.iter().take(MOST_SOURCES).map(|input| input.name().to_owned()).collect();
        let old = self.open(self.manifest.segments.clone())?;
        if !self.manifest.lacks_datatypes {
            self.manifest.lacks_datatypes = inputs.iter_mut().any(|input| input.preview().lacks_datatypes);
        }
        for store in inputs.iter().filter_map(Input::as_store) {
            self.manifest.damaged += store.manifest().damaged;
        }

        let number = self.next_number();
        let mut builder = SegmentBuilder::new(self.folder, number, self.reader.threads, self.listener)?;
        builder.read(inputs, self.reader)?;
        if builder.cut_off && !self.manifest.changes.is_empty() {
            return Err(io::Error::other(
                "an input could not be read to its end, so the store is left as it was",
            ));
        }
        let mut deletions = deletions.to_vec();
        deletions.sort_unstable();
        deletions.dedup();
        for id in deletions {
            builder.versions.push_order(Version { id, revision: None, state: State::Deleted { time } })?;
        }
        change.read = builder.record.entities;
        change.damaged = builder.damaged;
        self.manifest.damaged += builder.damaged;
        self.manifest.cut_off |= builder.cut_off;
        let newest = String::from_utf8(builder.newest.clone()).ok().filter(|newest| !newest.is_empty());
        self.manifest.newest = self.manifest.newest.take().max(newest);

        let indexed = indexing::index(builder.finish()?, &old, &mut self.manifest, &mut change)?;
        self.append(indexed, 0)?;
        Ok(change)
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
    fn merge_from(&mut self, first: usize) -> io::Result<()> {
        let segments = self.manifest.segments.split_off(first);
        let merged = self.open(segments)?;
        let nothing = self.open(Vec::new())?;
        let number = self.next_number();
        self.listener.merging(merged.bytes());
        let mut builder = SegmentBuilder::new(self.folder, number, self.reader.threads, self.listener)?;
        builder.read(vec![Input::store(&merged)], self.reader)?;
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
