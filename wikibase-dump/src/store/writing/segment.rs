//! Reads inputs into the rows and columns of a new segment.

use std::io;
use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::NewFile;
use super::folder::Folder;
use super::group::GroupBuilder;
use super::intake::{Intake, Note};
use super::sorter::Sorter;
use crate::store::Store;
use crate::store::layout::index::{State, Version};
use crate::store::layout::manifest::SegmentRecord;
use crate::store::layout::table::{Entry, TableCursor, TableWriter};
use crate::store::reading::Finder;
use crate::{Damage, Input, Needs, Reader, Redirect, Sink, Visit};

pub(super) struct SegmentBuilder<'a> {
    /// Hears of damage, warnings and progress.
    listener: &'a mut dyn Sink,
    pool: ThreadPool,
    rows: NewFile,
    columns: NewFile,
    blocks: TableWriter,
    groups: TableWriter,
    group: GroupBuilder,
    /// How many entities are in the blocks so far.
    in_blocks: u64,
    pub versions: Sorter<'a>,
    pub record: SegmentRecord,
    /// The latest time at which an entity was modified.
    pub newest: Vec<u8>,
    pub damaged: u64,
    pub cut_off: bool,
}

/// A segment that lacks only its index.
pub(super) struct Unindexed<'a> {
    pub record: SegmentRecord,
    pub columns: NewFile,
    pub versions: Sorter<'a>,
}

impl<'a> SegmentBuilder<'a> {
    /// `number` names its files.
    pub fn new(
        folder: &'a Folder,
        number: u64,
        threads: usize,
        listener: &'a mut dyn Sink,
    ) -> io::Result<Self> {
        Ok(Self {
            listener,
            pool: ThreadPoolBuilder::new().num_threads(threads.max(1)).build().map_err(io::Error::other)?,
            rows: folder.new_file(number, "rows")?,
            columns: folder.new_file(number, "columns")?,
            blocks: TableWriter::default(),
            groups: TableWriter::default(),
            group: GroupBuilder::default(),
            in_blocks: 0,
            versions: Sorter::new(folder, number),
            record: SegmentRecord::default(),
            newest: Vec::new(),
            damaged: 0,
            cut_off: false,
        })
    }

    pub fn read(&mut self, inputs: Vec<Input>, reader: &Reader) -> io::Result<()> {
        for store in inputs.iter().filter_map(Input::as_store) {
            self.copy_redirects_and_deletions(store)?;
        }
        // A store holds what it was given, as it was written.
        let reader = Reader {
            limit: None,
            corrections: Arc::default(),
            view: None,
            visit: Visit::default(),
            ..reader.clone()
        };
        reader.read(inputs, &Needs::everything(), Intake::default, self)
    }

    fn copy_redirects_and_deletions(&mut self, store: &Store) -> io::Result<()> {
        let mut finder = Finder::new(store);
        for (number, segment) in store.segments().iter().enumerate() {
            TableCursor::default().each(&segment.columns, segment.record.index, 0..=u64::MAX, |entry| {
                let version = Version::of_entry(entry);
                let is_entity = matches!(version.state, State::Entity { .. });
                if !is_entity && finder.version(version.id)? == Some((number, version)) {
                    self.versions.push(version)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn write_group(&mut self) -> io::Result<()> {
        let group = std::mem::take(&mut self.group);
        let count = group.entities;
        let directory = group.write(&mut self.columns, &self.pool)?;
        self.groups.push(Entry::at(self.record.entities - count, directory, count), &mut self.columns)
    }

    pub fn finish(mut self) -> io::Result<Unindexed<'a>> {
        if self.in_blocks != self.record.entities {
            return Err(io::Error::other("some rows did not reach the store"));
        }
        if self.group.entities > 0 {
            self.write_group()?;
        }
        let mut record = self.record;
        record.groups = self.groups.finish(&mut self.columns)?;
        record.blocks = self.blocks.finish(&mut self.rows)?;
        record.rows = self.rows.finish()?;
        Ok(Unindexed { record, columns: self.columns, versions: self.versions })
    }
}

impl Sink for SegmentBuilder<'_> {
    fn entity(&mut self, _: &[u8], note: &[u8]) -> io::Result<()> {
        let note = Note::read(note);
        let state = State::Entity { ordinal: self.record.entities, datatype: note.datatype };
        self.versions.push(Version { id: note.id, revision: note.revision, state })?;
        self.record.entities += 1;
        self.record.json_bytes += note.json_bytes;
        if note.modified > &self.newest[..] && note.modified.len() == "2001-01-15T00:00:00Z".len() {
            note.modified.clone_into(&mut self.newest);
        }
        if !note.block.is_empty() {
            self.flushed(note.block)?;
        }
        self.group.add(note);
        if self.group.is_full() {
            self.write_group()?;
        }
        self.listener.entity(&[], &[])
    }

    fn flushed(&mut self, block: &[u8]) -> io::Result<()> {
        let place = self.rows.add(block)?;
        let count = self.record.entities - self.in_blocks;
        self.blocks.push(Entry::at(self.in_blocks, place, count), &mut self.rows)?;
        self.in_blocks = self.record.entities;
        Ok(())
    }

    fn redirect(&mut self, Redirect { from, to, revision }: Redirect) -> io::Result<()> {
        self.versions.push(Version { id: from, revision, state: State::Redirect { to } })
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.damaged += 1;
        self.listener.damage(damage)
    }

    fn warning(&mut self, input: &str, message: &str) {
        self.listener.warning(input, message);
    }

    fn cut_off(&mut self) {
        self.cut_off = true;
        self.listener.cut_off();
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.listener.progress(bytes)
    }
}
