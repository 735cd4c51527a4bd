//! Rows of bits of one width, in memory as far as that goes, and past that in a nameless file.

use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use wikibase_dump::spill_error;

use crate::spill_map::read_at;

/// The number of a row. Row 0 has no bit set.
pub(super) type RowId = u32;

const ROWS_PER_BLOCK: usize = 1024;
/// What the table of hashes takes for a row.
const OVERHEAD: usize = 32;

pub(super) struct BitRows {
    /// In words.
    width: usize,
    /// The first blocks, which stay in memory.
    kept: Vec<Vec<u64>>,
    most_kept: usize,
    /// The next ones.
    file: Option<File>,
    blocks_on_disk: usize,
    /// The block that is filling.
    last: Vec<u64>,
    folder: PathBuf,
    /// Finds an equal row among those that stay in memory.
    by_hash: HashMap<u64, RowId>,
}

impl BitRows {
    pub fn new(bits: usize, memory: usize, folder: &Path) -> Self {
        let width = bits.div_ceil(64).max(1);
        Self {
            width,
            kept: Vec::new(),
            most_kept: memory / (ROWS_PER_BLOCK * (width * 8 + OVERHEAD)),
            file: None,
            blocks_on_disk: 0,
            last: vec![0; width],
            folder: folder.to_owned(),
            by_hash: HashMap::default(),
        }
    }

    pub fn blank_row(&self) -> Vec<u64> {
        vec![0; self.width]
    }

    /// Returns the number of an equal row, if one is in memory.
    pub fn add(&mut self, words: &[u64]) -> io::Result<RowId> {
        let hash = foldhash::quality::FixedState::default().hash_one(words);
        if let Some(&known) = self.by_hash.get(&hash)
            && self.in_memory(known) == Some(words)
        {
            return Ok(known);
        }
        if self.last.len() == ROWS_PER_BLOCK * self.width {
            self.close_block().map_err(|error| spill_error(&self.folder, &error))?;
        }
        let full_blocks = self.kept.len() + self.blocks_on_disk;
        let row = (full_blocks * ROWS_PER_BLOCK + self.last.len() / self.width) as RowId;
        self.last.extend_from_slice(words);
        if full_blocks <= self.most_kept {
            self.by_hash.insert(hash, row);
        }
        Ok(row)
    }

    fn close_block(&mut self) -> io::Result<()> {
        if self.kept.len() <= self.most_kept {
            self.kept.push(self.last.clone());
        } else {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(&self.folder)?),
            };
            let bytes: Vec<[u8; 8]> = self.last.iter().map(|word| word.to_le_bytes()).collect();
            // On Windows, reading has moved the cursor.
            file.seek(SeekFrom::End(0))?;
            file.write_all(bytes.as_flattened())?;
            self.blocks_on_disk += 1;
        }
        self.last.clear();
        Ok(())
    }

    fn in_memory(&self, row: RowId) -> Option<&[u64]> {
        let block = row as usize / ROWS_PER_BLOCK;
        let words =
            if block == self.kept.len() + self.blocks_on_disk { &self.last } else { self.kept.get(block)? };
        Some(&words[row as usize % ROWS_PER_BLOCK * self.width..][..self.width])
    }

    fn read(&self, row: RowId, first_word: usize, words: &mut [[u8; 8]]) -> io::Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        let row_in_file = row as usize - self.kept.len() * ROWS_PER_BLOCK;
        let offset = (row_in_file as u64 * self.width as u64 + first_word as u64) * 8;
        read_at(file, words.as_flattened_mut(), offset).map_err(|error| spill_error(&self.folder, &error))
    }

    pub fn has(&self, row: RowId, bit: usize) -> io::Result<bool> {
        let word = match self.in_memory(row) {
            Some(words) => words[bit / 64],
            None => {
                let mut bytes = [[0; 8]];
                self.read(row, bit / 64, &mut bytes)?;
                u64::from_le_bytes(bytes[0])
            }
        };
        Ok(word >> (bit % 64) & 1 == 1)
    }

    /// Sets in `union` the bits of a row.
    pub fn add_to(&self, row: RowId, union: &mut [u64]) -> io::Result<()> {
        if let Some(words) = self.in_memory(row) {
            for (sum, word) in union.iter_mut().zip(words) {
                *sum |= word;
            }
            return Ok(());
        }
        let mut words = vec![[0; 8]; self.width];
        self.read(row, 0, &mut words)?;
        for (sum, bytes) in union.iter_mut().zip(words) {
            *sum |= u64::from_le_bytes(bytes);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_back_whether_they_spill_or_not() {
        for memory in [0, 1 << 30] {
            let mut rows = BitRows::new(100, memory, &std::env::temp_dir());
            let added: Vec<RowId> = (1..5000).map(|number| rows.add(&[number, 1]).unwrap()).collect();
            assert_eq!(rows.add(&[1, 1]).unwrap(), added[0]);
            assert_eq!(rows.file.is_some(), memory == 0);
            for (number, row) in (1..).zip(added) {
                let mut union = rows.blank_row();
                rows.add_to(row, &mut union).unwrap();
                assert_eq!(union, [number, 1]);
                assert_eq!(rows.has(row, 0).unwrap(), number % 2 == 1);
                assert!(rows.has(row, 64).unwrap());
            }
        }
    }
}
