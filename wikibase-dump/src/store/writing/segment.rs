//! Reads inputs into the rows and columns of a new segment.

use std::collections::HashMap;
use std::io;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::NewFile;
use super::folder::Folder;
use super::group::GroupBuilder;
use super::intake::{Admission, Intake, Membership, Note};
use super::offer::{Offer, Precedence};
use super::sorter::Sorter;
use crate::store::Store;
use crate::store::layout::index::{State, Version};
use crate::store::layout::manifest::SegmentRecord;
use crate::store::layout::table::{Entry, TableCursor, TableWriter};
use crate::store::reading::Finder;
use crate::{Damage, Datatype, EntityId, Input, PropertyId, Reader, Redirect, Sink};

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
    pub admission: Option<&'a dyn Admission>,
    /// Revisions from before this time are passed over.
    pub not_before: u64,
    /// Of the input that is being read.
    precedence: Precedence,
    /// The raw bytes of the inputs before it, and its own so far.
    consumed: [u64; 2],
    /// The latest time at which an entity of that input was modified.
    newest: Option<u64>,
    /// The entities that were read, and how many of them are not in the store's part.
    pub read: u64,
    pub outside: u64,
    /// Those of the properties among them.
    pub datatypes: HashMap<PropertyId, Datatype>,
    pub damaged: u64,
    pub cut_off: bool,
}

/// A segment that lacks only its index.
pub(super) struct Unindexed<'a> {
    pub record: SegmentRecord,
    pub columns: NewFile,
    pub versions: Sorter<'a>,
    /// An entity outside the part is not noted if it was last modified before this.
    pub forgets_before: u64,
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
            admission: None,
            not_before: 0,
            precedence: Precedence::Usual,
            consumed: [0; 2],
            newest: None,
            read: 0,
            outside: 0,
            datatypes: HashMap::new(),
            damaged: 0,
            cut_off: false,
        })
    }

    /// Returns the time of the latest edit in the input.
    pub fn read(&mut self, input: Input, reader: &Reader, precedence: Precedence) -> io::Result<Option<u64>> {
        self.precedence = precedence;
        let not_before = self.not_before;
        let size = input.size();
        let needs = Intake::first_needs(self.admission);
        let admission = self.admission;
        reader.read([input], &needs, || Intake::new(admission, not_before), self)?;
        self.consumed = [self.consumed[0] + size.unwrap_or(self.consumed[1]), 0];
        Ok(self.newest.take())
    }

    /// Copies what the index of a store says of the ids that it has no entities for.
    pub fn copy_index(&mut self, store: &Store, with_outside: bool) -> io::Result<()> {
        let mut finder = Finder::new(store);
        for (number, segment) in store.segments().iter().enumerate() {
            TableCursor::default().each(&segment.columns, segment.record.index, 0..=u64::MAX, |entry| {
                let version = Version::of_entry(entry);
                let is_copied = match version.state {
                    State::Entity { .. } => false,
                    State::Redirect { .. } => self.takes_redirect(version.id),
                    State::Deleted { .. } => true,
                    State::Outside { .. } => with_outside,
                };
                if is_copied && finder.version(version.id)? == Some((number, version)) {
                    self.versions.push(Offer { version, modified: None, precedence: Precedence::Usual })?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn takes_redirect(&self, id: EntityId) -> bool {
        self.admission.is_none_or(|admission| admission.takes_redirect(id))
    }

    fn offer(&mut self, version: Version, modified: Option<u64>) -> io::Result<()> {
        self.versions.push(Offer { version, modified, precedence: self.precedence })
    }

    fn add_entity(&mut self, note: Note<'_>) -> io::Result<()> {
        let state = State::Entity { ordinal: self.record.entities, datatype: note.datatype };
        self.offer(Version { id: note.id, revision: note.revision, state }, note.modified)?;
        self.record.entities += 1;
        self.record.json_bytes += note.json_bytes;
        if !note.block.is_empty() {
            self.flushed(note.block)?;
        }
        self.group.add(note);
        if self.group.is_full() {
            self.write_group()?;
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
        Ok(Unindexed { record, columns: self.columns, versions: self.versions, forgets_before: 0 })
    }
}

impl Sink for SegmentBuilder<'_> {
    fn entity(&mut self, _: &[u8], note: &[u8]) -> io::Result<()> {
        let note = Note::read(note);
        self.read += 1;
        self.newest = self.newest.max(note.modified);
        if let Some(datatype) = note.datatype
            && note.membership != Membership::Never
            && let Ok(number) = u32::try_from(note.id.number())
        {
            self.datatypes.insert(PropertyId(number), datatype);
        }
        match note.membership {
            Membership::Inside => self.add_entity(note)?,
            Membership::Outside => {
                self.outside += 1;
                let state = State::Outside { datatype: note.datatype };
                self.offer(Version { id: note.id, revision: note.revision, state }, note.modified)?;
            }
            Membership::Never if note.modified.is_some_and(|time| time < self.not_before) => {}
            Membership::Never => self.outside += 1,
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

    fn redirect(&mut self, Redirect { from, to, revision, modified }: Redirect) -> io::Result<()> {
        self.newest = self.newest.max(modified);
        if modified.is_some_and(|time| time < self.not_before) || !self.takes_redirect(from) {
            return Ok(());
        }
        self.offer(Version { id: from, revision, state: State::Redirect { to } }, modified)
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
        self.consumed[1] = bytes;
        self.listener.progress(self.consumed[0] + bytes)
    }
}
