//! Input that is not compressed: any byte can start a decoder.

use std::ops::Range;

use super::{Chunk, Decoder, Source, Stop, Workspace};

pub(super) struct Slices<'a> {
    source: &'a Source,
    rest: Range<u64>,
    chunk_size: usize,
    map: bool,
}

impl<'a> Slices<'a> {
    pub fn new(source: &'a Source, range: Range<u64>, chunk_size: usize, map: bool) -> Self {
        Self { source, rest: range, chunk_size, map }
    }

    /// One chunk at a time, since the page tables for a whole dump would take gigabytes.
    #[allow(unsafe_code, reason = "file mapping; tested against plain reads")]
    fn mapping(&self, size: usize) -> Option<memmap2::Mmap> {
        let (file, _) = self.source.file().filter(|_| self.map)?;
        // Asked anew, so that a file which has shrunk is read short and not mapped past its end.
        let available = file.metadata().ok()?.len().checked_sub(self.rest.start)?;
        if available < size as u64 {
            return None;
        }
        // SAFETY: the mapping is private, read-only and inside the file. If another program writes to the file
        // during the moment that a chunk is mapped, the scanner's checked indexing can misread it but stays in
        // bounds; if it truncates the file, the process is killed. The manual says so, and offers `--no-mmap`.
        unsafe { memmap2::MmapOptions::new().offset(self.rest.start).len(size).map_copy_read_only(file) }.ok()
    }
}

impl Decoder for Slices<'_> {
    fn decode(&mut self, chunk: &mut Chunk, _: &mut Workspace) -> Result<(), Stop> {
        let size = (self.rest.end - self.rest.start).min(self.chunk_size as u64) as usize;
        chunk.mapped = self.mapping(size);
        if chunk.mapped.is_none() {
            chunk.length = self.source.read_at(self.rest.start, chunk.room(size))?;
        }
        self.rest.start += chunk.bytes().len() as u64;
        match chunk.bytes().len() {
            0 => Err(Stop::End),
            _ if self.rest.is_empty() => Err(Stop::At(self.rest.end * 8)),
            _ => Ok(()),
        }
    }

    fn offset(&self) -> u64 {
        self.rest.start
    }
}
