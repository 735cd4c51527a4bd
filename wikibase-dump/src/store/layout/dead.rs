//! The marks on the entities of a segment that have been replaced or deleted: a bit for each, in pages of one size.

use std::io;

use super::chunk::{CHECKSUM_BYTES, ChunkFile, Place};
use crate::store::writing::NewFile;

const PAGE_BYTES: usize = 4096;
const PAGE_BITS: u64 = 8 * PAGE_BYTES as u64;
const CHUNK_BYTES: u64 = (1 + PAGE_BYTES + CHECKSUM_BYTES) as u64;

fn read_page(file: &ChunkFile, number: u64, out: &mut Vec<u8>) -> io::Result<()> {
    let start = out.len();
    file.read(Place { offset: number.saturating_mul(CHUNK_BYTES), length: CHUNK_BYTES }, out)?;
    if out.len() - start != PAGE_BYTES {
        return Err(file.damaged("a page has the wrong size"));
    }
    Ok(())
}

/// Reads the marks of one segment, a page at a time.
#[derive(Default)]
pub(in crate::store) struct DeadCursor {
    number: Option<u64>,
    page: Vec<u8>,
}

impl DeadCursor {
    #[inline]
    pub fn is_dead(&mut self, file: &ChunkFile, ordinal: u64) -> io::Result<bool> {
        let number = ordinal / PAGE_BITS;
        if self.number != Some(number) {
            self.number = None;
            self.page.clear();
            read_page(file, number, &mut self.page)?;
            self.number = Some(number);
        }
        Ok(self.page[(ordinal % PAGE_BITS / 8) as usize] >> (ordinal % 8) & 1 == 1)
    }
}

/// All marks of one segment, while a writer adds to them.
pub(in crate::store) struct Marks(Vec<u8>);

impl Marks {
    pub fn read(file: Option<&ChunkFile>, entities: u64) -> io::Result<Self> {
        let pages = entities.div_ceil(PAGE_BITS);
        let Some(file) = file else { return Ok(Self(vec![0; pages as usize * PAGE_BYTES])) };
        let mut bits = Vec::new();
        for number in 0..pages {
            read_page(file, number, &mut bits)?;
        }
        Ok(Self(bits))
    }

    pub fn mark(&mut self, ordinal: u64) {
        if let Some(byte) = self.0.get_mut((ordinal / 8) as usize) {
            *byte |= 1 << (ordinal % 8);
        }
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|byte| u64::from(byte.count_ones())).sum()
    }

    pub fn write(&self, file: &mut NewFile) -> io::Result<()> {
        for page in self.0.chunks(PAGE_BYTES) {
            file.add_plain(page)?;
        }
        Ok(())
    }
}
