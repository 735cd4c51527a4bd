//! The columns of a group that some needs ask for, turned so that the cells of each entity lie together.

use std::io;

use super::columns::{Columns, cells};
use crate::store::layout::table::Entry;

#[derive(Clone, Copy, Default)]
struct Cell {
    /// The number of its chunk among those that were read.
    column: u32,
    slot: u32,
    start: u32,
    end: u32,
}

#[derive(Default)]
pub(super) struct Projection {
    pub chunks: Vec<Entry>,
    by_column: Vec<Cell>,
    by_slot: Vec<Cell>,
    /// Where the cells of each slot end.
    ends: Vec<u32>,
}

impl Projection {
    /// Reads its chunks, and keeps the cells of the slots that are `wanted`.
    pub fn load(&mut self, columns: &mut Columns, wanted: &[bool]) -> io::Result<()> {
        self.by_column.clear();
        self.ends.clear();
        self.ends.resize(wanted.len(), 0);
        for (column, &chunk) in (0..).zip(&self.chunks) {
            let range = columns.load(chunk)?;
            for (slot, cell) in cells(&columns.bytes[range]) {
                let Some(&is_wanted) = wanted.get(slot) else {
                    return Err(columns.file().damaged("a column has more entities than its group"));
                };
                if is_wanted && !cell.is_empty() {
                    let start = (cell.as_ptr().addr() - columns.bytes.as_ptr().addr()) as u32;
                    self.ends[slot] += 1;
                    self.by_column.push(Cell {
                        column,
                        slot: slot as u32,
                        start,
                        end: start + cell.len() as u32,
                    });
                }
            }
        }
        self.sort_by_slot();
        Ok(())
    }

    /// A counting sort. `ends` has the number of cells of each slot at first.
    fn sort_by_slot(&mut self) {
        let mut before = 0;
        for end in &mut self.ends {
            before += std::mem::replace(end, before);
        }
        if self.by_slot.len() < self.by_column.len() {
            self.by_slot.resize(self.by_column.len(), Cell::default());
        }
        for &cell in &self.by_column {
            let end = &mut self.ends[cell.slot as usize];
            self.by_slot[*end as usize] = cell;
            *end += 1;
        }
    }

    /// The cells of one entity, each after its key.
    #[inline]
    pub fn cells<'a>(&'a self, slot: usize, columns: &'a Columns) -> impl Iterator<Item = (u64, &'a [u8])> {
        let start = slot.checked_sub(1).map_or(0, |before| self.ends[before]);
        let cells = &self.by_slot[start as usize..self.ends[slot] as usize];
        cells.iter().map(|cell| {
            (self.chunks[cell.column as usize].key, &columns.bytes[cell.start as usize..cell.end as usize])
        })
    }
}
