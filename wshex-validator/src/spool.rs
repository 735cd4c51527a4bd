//! A list of records that is written once and read in order, and goes to disk when it grows large.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use wikibase_dump::spill_error;
use wikibase_dump::wire::{Put, Take};

const BLOCK: usize = 1 << 20;
/// Fast enough not to slow the reading, and it still shrinks reasons tenfold.
const LEVEL: i32 = -1;

/// Records in the order in which they were pushed.
pub struct Spool {
    folder: PathBuf,
    room: usize,
    /// The oldest records; then come those in the file, and then `block`.
    in_memory: Vec<Vec<u8>>,
    file: Option<File>,
    blocks_on_disk: usize,
    block: Vec<u8>,
}

impl Spool {
    /// Keeps up to `room` bytes in memory, and the rest in a nameless file in `folder`.
    pub fn new(folder: &Path, room: usize) -> Self {
        Self {
            folder: folder.to_owned(),
            room,
            in_memory: Vec::new(),
            file: None,
            blocks_on_disk: 0,
            block: Vec::new(),
        }
    }

    /// Adds a record that is made of these parts, end to end.
    pub fn push(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        self.block.put(parts.iter().map(|part| part.len() as u64).sum());
        parts.iter().for_each(|part| self.block.extend_from_slice(part));
        if self.block.len() < BLOCK.min(self.room.max(256)) {
            return Ok(());
        }
        if self.file.is_none() && (self.in_memory.len() + 1) * BLOCK <= self.room {
            self.in_memory.push(self.block.clone());
        } else {
            self.write_block().map_err(|error| spill_error(&self.folder, &error))?;
        }
        self.block.clear();
        Ok(())
    }

    fn write_block(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.folder)?),
        };
        let packed = zstd::bulk::compress(&self.block, LEVEL)?;
        let lengths = [packed.len(), self.block.len()].map(|length| (length as u64).to_le_bytes());
        self.blocks_on_disk += 1;
        file.write_all(lengths.as_flattened()).and_then(|()| file.write_all(&packed))
    }

    /// Hands over each record, freeing memory as it goes.
    pub fn drain(self, mut visit: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut visit_block = |mut block: &[u8]| {
            while !block.is_empty() {
                visit(block.run())?;
            }
            Ok::<(), io::Error>(())
        };
        self.in_memory.into_iter().try_for_each(|block| visit_block(&block))?;
        if let Some(mut file) = self.file {
            let failed = |error| spill_error(&self.folder, &error);
            file.rewind().map_err(failed)?;
            let mut file = BufReader::new(file);
            for _ in 0..self.blocks_on_disk {
                visit_block(&read_block(&mut file).map_err(failed)?)?;
            }
        }
        visit_block(&self.block)
    }
}

fn read_block(file: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut lengths = [[0; 8]; 2];
    file.read_exact(lengths.as_flattened_mut())?;
    let [packed_length, length] = lengths.map(|bytes| u64::from_le_bytes(bytes) as usize);
    let mut packed = vec![0; packed_length];
    file.read_exact(&mut packed)?;
    zstd::bulk::decompress(&packed, length)
}
