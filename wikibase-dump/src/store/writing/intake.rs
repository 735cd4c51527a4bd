//! What the reading threads make of each entity for a new segment: its cells, and compressed blocks of rows.

use crate::store::layout::cells::Cutter;
use crate::store::layout::chunk;
use crate::store::layout::column::{HAS_PARTS, IS_STUB, ROW_ONLY};
use crate::store::layout::snaks::datatype_numbered;
use crate::wire::{Put, Take};
use crate::{
    Datatype, Entity, EntityId, EntityKind, Malformed, Needs, Output, PropertyId, Record, Worker, clock,
};

/// Larger blocks save a few percent of room, and make each lookup slower.
const BLOCK_BYTES: usize = if cfg!(test) { 2 << 10 } else { 512 << 10 };

/// Compressing rows is the largest cost of making a store even so.
const LEVEL: i32 = 1;

/// Decides which entities a store of a part takes.
pub trait Admission: Sync {
    /// What it must see of an entity.
    fn needs(&self) -> Needs;

    /// For an entity that was read with those needs.
    fn membership(&self, entity: &Entity) -> Membership;

    /// Whether the store keeps a redirect that has this id.
    fn takes_redirect(&self, id: EntityId) -> bool;
}

/// Whether an entity is in the part that a store holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Membership {
    /// It is.
    Inside,
    /// This revision is not. The store notes that, so that an older one does not enter.
    Outside,
    /// No revision of it can be.
    Never,
}

pub(super) struct Intake<'a> {
    admission: Option<&'a dyn Admission>,
    /// Revisions from before this time are passed over.
    not_before: u64,
    everything: Needs,
    cutter: Cutter,
    /// The lines that are in no block yet, each after its length.
    lines: Vec<u8>,
    block: Vec<u8>,
}

/// What a note says of one entity.
pub(super) struct Note<'a> {
    pub id: EntityId,
    pub membership: Membership,
    pub flags: u8,
    pub revision: Option<u64>,
    pub datatype: Option<Datatype>,
    pub modified: Option<u64>,
    pub json_bytes: u64,
    /// If not empty, a block of all the rows since the last.
    pub block: &'a [u8],
    rest: &'a [u8],
}

/// The key that ends the cells. No cell has it, since it is that of the column of ids.
const END: u64 = 0;

impl Worker for Intake<'_> {
    fn entity(&mut self, record: &mut Record<'_>, output: Output<'_>) -> Result<(), Malformed> {
        let entity = record.entity();
        if entity.id.is_unsaved() {
            return Err(Malformed::new("this entity has no id, and a store holds entities by their ids"));
        }
        if entity.id.kind().is_part() {
            return Err(Malformed::new("a store holds forms and senses only within their lexemes"));
        }
        let metadata = entity.metadata();
        let modified = metadata.modified.and_then(clock::parse);
        let datatype = metadata.datatype.filter(|_| entity.id.kind() == EntityKind::Property);
        let membership = match self.admission.map_or(Membership::Inside, |own| own.membership(entity)) {
            _ if modified.is_some_and(|time| time < self.not_before) => Membership::Never,
            Membership::Never if datatype.is_some() => Membership::Outside,
            membership => membership,
        };
        let note = output.note;
        note.put_id(entity.id);
        note.put(membership as u64);
        note.put(metadata.revision.map_or(0, |revision| revision.saturating_add(1)));
        note.put(datatype.map_or(0, |name| Datatype::from_name(name.as_bytes()) as u64 + 1));
        note.put(modified.map_or(0, |time| time + 1));
        if membership != Membership::Inside {
            return Ok(());
        }

        if self.admission.is_some() {
            record.read_again(&self.everything)?;
        }
        let entity = record.entity();
        let json = record.json();
        self.lines.put_bytes(json);
        let mut block = std::mem::take(&mut self.block);
        block.clear();
        if self.lines.len() >= BLOCK_BYTES {
            self.flush(&mut block);
        }
        let flags = flags_of(entity);
        note.put(flags.into());
        note.put(json.len() as u64);
        note.put_bytes(&block);
        self.block = block;
        if flags & ROW_ONLY == 0 {
            self.put_cells(entity, note);
        }
        Ok(())
    }

    fn flush(&mut self, note: &mut Vec<u8>) {
        if !self.lines.is_empty() {
            chunk::pack(&self.lines, LEVEL, note);
            self.lines.clear();
        }
    }
}

fn flags_of(entity: &Entity) -> u8 {
    let mut flags = 0;
    if entity.is_stub() {
        flags |= IS_STUB;
    }
    if entity.part_count > 0 {
        flags |= HAS_PARTS;
    }
    if !entity.metadata.federated.range().is_empty() || entity.metadata.redirect_target.is_some() {
        flags |= ROW_ONLY;
    }
    flags
}

impl<'a> Intake<'a> {
    pub fn new(admission: Option<&'a dyn Admission>, not_before: u64) -> Self {
        Self {
            admission,
            not_before,
            everything: Needs::everything(),
            cutter: Cutter::default(),
            lines: Vec::new(),
            block: Vec::new(),
        }
    }

    /// What is read of every entity.
    pub fn first_needs(admission: Option<&dyn Admission>) -> Needs {
        let mut needs = admission.map_or_else(Needs::everything, Admission::needs);
        needs.metadata();
        needs
    }

    fn put_cells(&mut self, entity: &Entity, note: &mut Vec<u8>) {
        self.cutter.cut(entity, |key, cell| {
            note.extend_from_slice(&key.to_le_bytes());
            note.put_bytes(cell);
        });
        note.extend_from_slice(&END.to_le_bytes());
        for &(used, host) in &self.cutter.hosts {
            note.extend_from_slice(&(u64::from(used.0) << 32 | u64::from(host.0)).to_le_bytes());
        }
    }
}

impl<'a> Note<'a> {
    pub fn read(mut bytes: &'a [u8]) -> Self {
        Self {
            id: bytes.id(),
            membership: [Membership::Inside, Membership::Outside, Membership::Never][bytes.number() as usize],
            revision: bytes.number().checked_sub(1),
            datatype: bytes.number().checked_sub(1).map(datatype_numbered),
            modified: bytes.number().checked_sub(1),
            flags: bytes.number() as u8,
            json_bytes: bytes.number(),
            block: bytes.run(),
            rest: bytes,
        }
    }

    #[inline]
    fn next_word(&mut self) -> Option<u64> {
        let word;
        (word, self.rest) = self.rest.split_first_chunk()?;
        Some(u64::from_le_bytes(*word))
    }

    /// A cell, after its key.
    #[inline]
    pub fn next_cell(&mut self) -> Option<(u64, &'a [u8])> {
        let key = self.next_word().filter(|&key| key != END)?;
        Some((key, self.rest.run()))
    }

    /// After the cells: the property of a qualifier or reference, and that of its statement.
    #[inline]
    pub fn next_host(&mut self) -> Option<(PropertyId, PropertyId)> {
        self.next_word().map(|word| (PropertyId((word >> 32) as u32), PropertyId(word as u32)))
    }
}
