//! bzip2 blocks, which begin at any bit.

use mibz2::bits::Bits;
use mibz2::block::{Item, read_item};
use mibz2::{Kernels, Scratch};

use super::source::Feed;
use super::{Chunk, Decoder, Position, Source, Stop, Workspace};

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
/// A decoder that starts in the middle has not seen its stream's header, so all allow the largest blocks.
const LEVEL: u32 = 9;
/// No block that a real encoder writes comes near this.
const LONGEST_BLOCK: usize = 16 << 20;

pub(super) fn find_start(bytes: &[u8]) -> Option<Position> {
    let at_shift = |shift: u64| {
        // Whatever the shift, these five bytes of the magic number are whole.
        let whole = &(BLOCK_MAGIC << (16 - shift)).to_be_bytes()[1..6];
        let starts = memchr::memmem::find_iter(bytes, whole)
            .filter(|&at| at > 0)
            .map(|at| (at as u64 - 1) * 8 + shift);
        starts.into_iter().find(|&bit| is_block(bytes, bit))
    };
    (0..8).filter_map(at_shift).min()
}

fn is_block(bytes: &[u8], bit: u64) -> bool {
    let mut bits = Bits::at(bytes, bit);
    u64::from(bits.bits(24)) << 24 | u64::from(bits.bits(24)) == BLOCK_MAGIC
}

#[derive(Default)]
pub(super) struct Buffers {
    scratch: Option<Box<Scratch>>,
    symbols: Vec<u16>,
}

/// The checksums that a decoder met, to be folded in order. They show whether a whole block is missing.
#[derive(Default)]
pub(crate) struct StreamChecksum(Vec<Checksum>);

enum Checksum {
    Block(u32),
    EndOfStream(u32),
}

impl StreamChecksum {
    /// Folds these into `running`, which is `None` in a stream with a damaged block. Returns whether all agree.
    pub fn fold_into(&self, running: &mut Option<u32>) -> bool {
        self.0.iter().fold(true, |sound, checksum| match *checksum {
            Checksum::Block(own) => {
                *running = running.map(|sum| sum.rotate_left(1) ^ own);
                sound
            }
            Checksum::EndOfStream(stored) => running.replace(0).is_none_or(|sum| sum == stored) && sound,
        })
    }
}

pub(super) struct Blocks<'a> {
    feed: Feed<'a>,
    /// Bits already read of the feed's first byte.
    bit: u64,
    stop: u64,
    between_streams: bool,
    checksum: StreamChecksum,
}

impl<'a> Blocks<'a> {
    pub fn new(source: &'a Source, start: Position, stop: u64) -> Self {
        let feed = Feed::new(source, start / 8);
        Self { feed, bit: start % 8, stop, between_streams: start == 0, checksum: StreamChecksum::default() }
    }

    fn corrupt(offset: u64, cause: impl std::fmt::Display) -> Stop {
        Stop::Corrupt(format!("the bzip2 data is corrupt after byte {offset}: {cause}"))
    }

    fn stream_header(&mut self) -> Result<(), Stop> {
        let offset = self.feed.offset();
        match self.feed.fill(4)? {
            [] => return Err(Stop::End),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => self.feed.consume(4),
            short if b"BZh".starts_with(short) => return Err(Stop::CutOff),
            _ => return Err(Self::corrupt(offset, "what follows the stream is not another stream")),
        }
        self.between_streams = false;
        Ok(())
    }

    /// A block's length shows only as it is read, so this tries again with more input when it runs out.
    fn next_item(&mut self, symbols: &mut Vec<u16>) -> Result<Item, Stop> {
        let (offset, mut wanted) = (self.feed.offset(), 384 << 10);
        loop {
            let input = self.feed.fill(wanted)?;
            let mut bits = Bits::at(input, self.bit);
            let item = read_item(&mut bits, LEVEL, std::mem::take(symbols));
            if !bits.overran() {
                let end = bits.bit_pos();
                let item = item.map_err(|(cause, _)| Self::corrupt(offset, cause))?;
                self.feed.consume((end / 8) as usize);
                self.bit = end % 8;
                return Ok(item);
            }
            if input.len() < wanted {
                return Err(Stop::CutOff);
            }
            wanted = input.len() * 2;
            if wanted > LONGEST_BLOCK {
                return Err(Self::corrupt(offset, "a block does not end"));
            }
        }
    }
}

impl Decoder for Blocks<'_> {
    fn decode(&mut self, chunk: &mut Chunk, workspace: &mut Workspace) -> Result<(), Stop> {
        let Buffers { scratch, symbols } = &mut workspace.bzip2;
        loop {
            if self.between_streams {
                self.stream_header()?;
            }
            let offset = self.feed.offset();
            if offset >= self.stop && is_block(self.feed.fill(8)?, self.bit) {
                return Err(Stop::At(offset * 8 + self.bit));
            }
            match self.next_item(symbols)? {
                Item::End(stored) => {
                    self.checksum.0.push(Checksum::EndOfStream(stored));
                    self.feed.consume(usize::from(self.bit > 0));
                    (self.bit, self.between_streams) = (0, true);
                }
                Item::Block(block) => {
                    chunk.buffer.clear();
                    let scratch = scratch.get_or_insert_default();
                    let own = mibz2::decode_block(&block, Kernels::detect(), scratch, &mut chunk.buffer);
                    (*symbols, chunk.length) = (block.syms, chunk.buffer.len());
                    self.checksum.0.push(Checksum::Block(own.map_err(|cause| Self::corrupt(offset, cause))?));
                    return Ok(());
                }
            }
        }
    }

    fn offset(&self) -> u64 {
        self.feed.offset()
    }

    fn checksum(&mut self) -> StreamChecksum {
        std::mem::take(&mut self.checksum)
    }
}
