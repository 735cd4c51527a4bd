//! What passes between the steps of a job on a cluster: rows going out, as columns, and frames coming in.

use std::fs::File;
use std::io::{self, Write};

use wikibase_dump::wire::{Put, Take};

use crate::EntityId;

/// The `order` of a row is its piece, and below that its place in the piece.
pub const PLACE_BITS: u32 = 36;

macro_rules! kinds {
    ($($(#[doc = $doc:literal])* $name:ident,)*) => {
        /// What a row or a frame is. A row's `data` and `state` hold frames, unless this says otherwise.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum Kind {
            #[default]
            $($(#[doc = $doc])* $name,)*
        }

        impl Kind {
            /// Every kind, in the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

kinds! {
    /// A result: JSON in `data`, and for a subset the id as text in `state`.
    Output,
    /// A message in `data`, and in `count` how many damaged places it stands for.
    Damage,
    /// A message in `data`.
    Warning,
    /// An entity for which `instance_of` is undecided.
    Unplaced,
    /// Lines of a dump. As a frame, those lines.
    Lines,
    /// An entity that is settled. As a frame, the state of another section's entity.
    Settled,
    /// An entity that is not. As a frame, the mark that the next state is a section's own, with its facts after it.
    Open,
    /// The formulas of an open entity.
    Facts,
    /// An entity whose verdict waits for others.
    Residue,
    /// A statement from `source` that points at `id`, and the `state` of that if it is absent.
    Incoming,
    /// A record that a subset holds.
    Kept,
    /// What others may look up of `id`, with its classes in `asks`, and a `state` if it has parents.
    Digest,
    /// The frame in that state.
    Parents,
    /// A value of `source`, with its hash in `id`, its bytes in `state`, and a `count` of 1 if it can be a rival.
    Use,
    /// A unit.
    Unit,
    /// A statement of `source` that may lie on a cycle.
    Step,
    /// The piece of `order` looks up `id`; `count` is 1 if the classes above it are still to be listed.
    /// As a frame, the piece and the id, each as eight bytes, big-endian.
    Need,
    /// An entry of the index for a statement from `source` that points at `id`.
    Pointer,
}

/// Appends a frame: its kind, its length as four bytes, big-endian, and its content.
pub(super) fn put_frame(out: &mut Vec<u8>, kind: Kind, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice(&[kind as u8, 0, 0, 0, 0]);
    let start = out.len();
    write(out);
    let length = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&length.to_be_bytes());
}

pub(super) fn frames(mut bytes: &[u8]) -> impl Iterator<Item = (Kind, &[u8])> {
    std::iter::from_fn(move || {
        let &[kind, length @ ..] = bytes.first_chunk::<5>()?;
        let frame = bytes.split_off(..5 + u32::from_be_bytes(length) as usize)?;
        Some((*Kind::ALL.get(usize::from(kind))?, &frame[5..]))
    })
}

/// The frames for one task. Lines, which can be of any amount, wait on disk.
#[derive(Default)]
pub struct Inbox {
    pub(super) frames: Vec<u8>,
    pub(super) lines: Option<File>,
}

impl Inbox {
    /// Takes whole frames.
    pub fn add(&mut self, bytes: &[u8]) -> io::Result<()> {
        for (kind, content) in frames(bytes) {
            match (kind, &mut self.lines) {
                (Kind::Lines, Some(file)) => file.write_all(content)?,
                (Kind::Lines, none) => none.insert(tempfile::tempfile()?).write_all(content)?,
                _ => put_frame(&mut self.frames, kind, |out| out.extend_from_slice(content)),
            }
        }
        Ok(())
    }
}

/// Most frames begin with the order and the id of their row.
pub(super) fn open_frame(mut frame: &[u8]) -> (u64, EntityId, &[u8]) {
    (frame.number(), frame.id(), frame)
}

/// A column of lists, as Arrow lays it out.
#[derive(Default)]
pub struct Lists<T> {
    /// Where each begins, and where the last ends.
    pub offsets: Vec<i32>,
    /// All of them, end to end.
    pub items: Vec<T>,
}

impl<T> Lists<T> {
    fn push(&mut self, write: impl FnOnce(&mut Vec<T>)) {
        self.offsets.extend(self.offsets.is_empty().then_some(0));
        write(&mut self.items);
        self.offsets.push(self.items.len() as i32);
    }
}

/// Rows, as columns.
#[derive(Default)]
pub struct Batch {
    /// `kind`, `order`, `id`, `owner` (the lexeme of a form or sense, else the id), `source` and `count`.
    pub numbers: [Vec<i64>; 6],
    /// `state` and `data`.
    pub bytes: [Lists<u8>; 2],
    /// The ids of the entities that each row waits for.
    pub asks: Lists<i64>,
}

#[derive(Clone, Copy, Default)]
pub(super) enum Cell<'a> {
    #[default]
    Empty,
    Plain(&'a [u8]),
    Frame(Kind, &'a [u8]),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Row<'a> {
    pub kind: Kind,
    pub order: u64,
    pub id: EntityId,
    /// Stands in the column `id` instead.
    pub key: Option<u64>,
    pub source: EntityId,
    pub count: u64,
    pub state: Cell<'a>,
    pub data: Cell<'a>,
    pub asks: &'a [EntityId],
}

/// Gathers rows into batches. As a writer, it makes an [`Kind::Output`] of each line.
pub(super) struct Rows<'a> {
    batch: Batch,
    send: &'a mut dyn FnMut(Batch) -> io::Result<()>,
    /// That of the next output.
    pub order: u64,
    partial_line: Vec<u8>,
}

impl<'a> Rows<'a> {
    pub fn new(piece: u64, send: &'a mut dyn FnMut(Batch) -> io::Result<()>) -> Self {
        Self { batch: Batch::default(), send, order: piece << PLACE_BITS, partial_line: Vec::new() }
    }

    /// Makes the next rows those of the record with this ordinal in the piece.
    pub fn set_place(&mut self, ordinal: u64) {
        self.order = (self.order >> PLACE_BITS << PLACE_BITS) + ordinal;
    }

    pub fn push(&mut self, row: Row<'_>) -> io::Result<()> {
        let Batch { numbers, bytes, asks } = &mut self.batch;
        let id = row.key.unwrap_or(row.id.to_bits());
        let own = [row.kind as u64, row.order, id, row.id.owner().to_bits(), row.source.to_bits(), row.count];
        numbers.iter_mut().zip(own).for_each(|(column, number)| column.push(number as i64));
        for (column, cell) in bytes.iter_mut().zip([row.state, row.data]) {
            column.push(|out| match cell {
                Cell::Empty => {}
                Cell::Plain(content) => out.extend_from_slice(content),
                Cell::Frame(kind, content) => put_frame(out, kind, |out| {
                    out.put(row.order);
                    out.put_id(row.id);
                    out.extend_from_slice(content);
                }),
            });
        }
        asks.push(|out| out.extend(row.asks.iter().map(|id| id.to_bits() as i64)));
        let is_full = numbers[0].len() >= 1 << 16 || bytes[0].items.len() + bytes[1].items.len() >= 4 << 20;
        if is_full { self.flush() } else { Ok(()) }
    }

    /// Each line is JSON, after an id and a tab if it is of a subset.
    pub fn output(&mut self, order: u64, lines: &[u8]) -> io::Result<()> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', lines) {
            let line = &lines[std::mem::replace(&mut start, end + 1)..end];
            let id_length = line.iter().position(|byte| b"\t{".contains(byte)).unwrap_or(line.len());
            let (id, json) = (&line[..id_length], line[id_length..].trim_ascii_start());
            self.push(Row { order, state: Cell::Plain(id), data: Cell::Plain(json), ..Row::default() })?;
        }
        Ok(())
    }
}

impl Write for Rows<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(end) = memchr::memchr(b'\n', bytes) else { return self.partial_line.write(bytes) };
        let mut line = std::mem::take(&mut self.partial_line);
        line.extend(if line.is_empty() { &[] } else { &bytes[..=end] });
        self.order += 1;
        self.output(self.order, if line.is_empty() { &bytes[..=end] } else { &line }).map(|()| end + 1)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.batch.numbers[0].is_empty() { Ok(()) } else { (self.send)(std::mem::take(&mut self.batch)) }
    }
}
