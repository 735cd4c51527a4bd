//! Decoders that can start in the middle of an input, so that several run at once.
//!
//! The raw input is ruled into cells. A decoder starts at the first unit (gzip member, zstd frame, bzip2
//! block) in its cell, and stops at the first unit in a later cell. Starts are found by their magic numbers,
//! which can also occur by chance: a start counts only once the decoder before it has stopped just there.

mod bzip2;
mod gzip;
mod plain;
mod source;
mod zstd;

use std::io;
use std::ops::Range;

pub(crate) use self::bzip2::StreamChecksum;
pub(crate) use self::source::{Source, read_file_at};

/// A place in the raw input, in bits: bzip2 blocks do not keep to bytes.
pub(crate) type Position = u64;

/// The compression of an input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// None.
    Plain,
    /// gzip, with any number of members.
    Gzip,
    /// bzip2, with any number of streams.
    Bzip2,
    /// Zstandard, with any number of frames.
    Zstd,
}

/// The sizes that the work is cut into.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// Raw bytes in a cell.
    pub cell: u64,
    /// Decoded bytes in a chunk.
    pub chunk: usize,
}

impl Compression {
    /// By the first bytes of a file.
    pub fn detect(head: &[u8]) -> Self {
        match head {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Bzip2,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            _ => Self::Plain,
        }
    }

    pub(crate) fn sizes(self) -> Sizes {
        match self {
            Self::Plain => Sizes { cell: 4 << 20, chunk: 4 << 20 },
            Self::Bzip2 => Sizes { cell: 512 << 10, chunk: 0 },
            Self::Gzip | Self::Zstd => Sizes { cell: 512 << 10, chunk: 1 << 20 },
        }
    }

    /// Looks for the first unit that begins in `cell`.
    pub(crate) fn probe(self, source: &Source, cell: Range<u64>) -> io::Result<Probe> {
        /// More than the longest signature.
        const OVERLAP: usize = 16;
        const STEP: usize = 64 << 10;
        let find: fn(&[u8]) -> Option<Position> = match self {
            Self::Plain => {
                return Ok(if source.peek(cell.start, 1)?.is_empty() {
                    Probe::End
                } else {
                    Probe::Start(cell.start * 8)
                });
            }
            Self::Gzip => gzip::find_start,
            Self::Bzip2 => bzip2::find_start,
            Self::Zstd => zstd::find_start,
        };
        let mut bytes = vec![0; STEP + OVERLAP];
        for offset in cell.clone().step_by(STEP) {
            let step = STEP.min((cell.end - offset) as usize);
            let count = source.read_at(offset, &mut bytes[..step + OVERLAP])?;
            match find(&bytes[..count]) {
                Some(bit) if bit < step as u64 * 8 => return Ok(Probe::Start(offset * 8 + bit)),
                _ if count == 0 => return Ok(Probe::End),
                _ => {}
            }
        }
        Ok(Probe::Nothing)
    }

    /// A decoder that starts at `start` and stops at the first unit from byte `stop` on.
    pub(crate) fn open<'a>(
        self,
        source: &'a Source,
        start: Position,
        stop: u64,
        chunk: usize,
        map: bool,
    ) -> Box<dyn Decoder + 'a> {
        match self {
            Self::Plain => Box::new(plain::Slices::new(source, start / 8..stop, chunk, map)),
            Self::Gzip => Box::new(Units::new(gzip::Member::default(), source, start / 8, stop, chunk)),
            Self::Zstd => Box::new(Units::new(zstd::Frame::default(), source, start / 8, stop, chunk)),
            Self::Bzip2 => Box::new(bzip2::Blocks::new(source, start, stop)),
        }
    }
}

pub(crate) enum Probe {
    Start(Position),
    Nothing,
    /// The input ends before the cell does.
    End,
}

/// Decoded bytes, and the buffers that go with them from one use to the next.
#[derive(Default)]
pub(crate) struct Chunk {
    /// Stays at its full length, so that it need not be zeroed again.
    buffer: Vec<u8>,
    length: usize,
    mapped: Option<memmap2::Mmap>,
}

impl Chunk {
    pub fn bytes(&self) -> &[u8] {
        self.mapped.as_deref().unwrap_or(&self.buffer[..self.length])
    }

    pub fn clear(&mut self) {
        (self.length, self.mapped) = (0, None);
    }

    fn room(&mut self, size: usize) -> &mut [u8] {
        if self.buffer.len() < size {
            self.buffer = vec![0; size];
        }
        &mut self.buffer[self.length..size]
    }
}

/// The buffers that a thread keeps from one decoder to the next.
#[derive(Default)]
pub(crate) struct Workspace {
    bzip2: bzip2::Buffers,
}

/// Why a decoder has nothing more.
#[derive(Debug)]
pub(crate) enum Stop {
    /// The next decoder starts here.
    At(Position),
    End,
    /// The input stops in the middle of a unit.
    CutOff,
    /// The unit is corrupt; a later one may be sound.
    Corrupt(String),
    Unreadable(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error)
    }
}

pub(crate) trait Decoder {
    /// Fills an empty chunk. It may hold bytes even when the decoder stops.
    fn decode(&mut self, chunk: &mut Chunk, workspace: &mut Workspace) -> Result<(), Stop>;

    /// The first raw byte that is still needed.
    fn offset(&self) -> u64;

    /// What this run of units adds to a checksum that spans several decoders.
    fn checksum(&mut self) -> StreamChecksum {
        StreamChecksum::default()
    }
}

/// A gzip member or a zstd frame: a streaming decoder that begins and ends on a byte.
trait Unit {
    const NAME: &str;

    /// Whether a probe would take these bytes for the start of a unit.
    fn is_start(bytes: &[u8]) -> bool;

    /// How much input the next step needs at once. It gets less only at the end.
    fn wanted(&self) -> usize {
        1
    }

    /// Decodes what it can; the next call after a unit's end begins another.
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Progress;
}

struct Progress {
    read: usize,
    written: usize,
    /// Whether the unit has ended.
    outcome: Result<bool, String>,
}

struct Units<'a, U> {
    unit: U,
    feed: source::Feed<'a>,
    stop: u64,
    chunk_size: usize,
    inside: bool,
}

impl<'a, U: Unit> Units<'a, U> {
    fn new(unit: U, source: &'a Source, start: u64, stop: u64, chunk_size: usize) -> Self {
        Self { unit, feed: source::Feed::new(source, start), stop, chunk_size, inside: false }
    }

    fn begin_unit(&mut self) -> Result<(), Stop> {
        loop {
            let offset = self.feed.offset();
            let ahead = self.feed.fill(16)?;
            // Tape and block devices pad with zeros.
            match ahead.iter().take_while(|&&byte| byte == 0).count() {
                _ if ahead.is_empty() => return Err(Stop::End),
                0 if offset >= self.stop && U::is_start(ahead) => return Err(Stop::At(offset * 8)),
                0 => return Ok(()),
                zeros => self.feed.consume(zeros),
            }
        }
    }
}

impl<U: Unit> Decoder for Units<'_, U> {
    fn decode(&mut self, chunk: &mut Chunk, _: &mut Workspace) -> Result<(), Stop> {
        while chunk.length < self.chunk_size {
            if !self.inside {
                self.begin_unit()?;
            }
            let input = self.feed.fill(self.unit.wanted())?;
            let at_end = input.is_empty();
            let Progress { read, written, outcome } = self.unit.step(input, chunk.room(self.chunk_size));
            self.feed.consume(read);
            chunk.length += written;
            let corrupt = |cause: String| {
                // A sound zstd frame can ask for a window of 2 GiB.
                let fault = if cause.contains("memory") { "cannot be unpacked" } else { "is corrupt" };
                Stop::Corrupt(format!(
                    "the {} data {fault} near byte {}: {cause}",
                    U::NAME,
                    self.feed.offset()
                ))
            };
            self.inside = !outcome.map_err(corrupt)?;
            if self.inside && at_end && written == 0 {
                return Err(Stop::CutOff);
            }
        }
        Ok(())
    }

    fn offset(&self) -> u64 {
        self.feed.offset()
    }
}
