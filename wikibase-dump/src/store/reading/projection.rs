//! The columns of a group that some needs ask for, turned so that the cells of each entity lie together.

use std::io;
use std::ops::RangeInclusive;

use crate::store::layout::chunk::{ChunkFile, Place};
use crate::store::layout::column::{self, Column, Part};
use crate::store::layout::table::{Entry, TableCursor};
use crate::wire::Take;
use crate::{Detail, Needs, PropertyId, TermKind};

/// Past so many properties, it costs less to go through a directory than to look each up.
const FEW: usize = 64;

/// The table of the columns of one group.
pub(super) struct Directory<'a> {
    pub file: &'a ChunkFile,
    pub root: Place,
    pub cursor: &'a mut TableCursor,
}

impl Directory<'_> {
    fn add(&mut self, keys: RangeInclusive<u64>, chunks: &mut Vec<Entry>) -> io::Result<()> {
        self.cursor.each(self.file, self.root, keys, |entry| {
            chunks.push(entry);
            Ok(())
        })
    }

    /// The chunks that hold what `needs` asks for, in the order of their keys.
    pub fn chunks_for(&mut self, needs: &Needs, chunks: &mut Vec<Entry>) -> io::Result<()> {
        chunks.clear();
        for (is_wanted, key) in [(needs.metadata, column::METADATA), (needs.sitelinks, column::SITELINKS)] {
            if is_wanted {
                self.add(key..=key, chunks)?;
            }
        }
        for kind in TermKind::ALL {
            self.add_terms(needs, kind, chunks)?;
        }
        self.add_statements(needs, chunks)?;
        chunks.sort_unstable_by_key(|chunk| chunk.key);
        chunks.dedup_by_key(|chunk| chunk.key);
        Ok(())
    }

    fn add_terms(&mut self, needs: &Needs, kind: TermKind, chunks: &mut Vec<Entry>) -> io::Result<()> {
        let Some(languages) = needs.languages(kind) else {
            return self.add(column::all_languages(kind), chunks);
        };
        let first = needs.wants_any_term(kind).then(|| column::first_term(kind));
        for key in languages.iter().map(|language| column::terms(kind, language).0).chain(first) {
            self.add(key..=key, chunks)?;
        }
        Ok(())
    }

    fn add_statements(&mut self, needs: &Needs, chunks: &mut Vec<Entry>) -> io::Result<()> {
        let hosts = self.hosts(needs)?;
        if needs.listed_property_count().saturating_add(hosts.len()) > FEW {
            self.add(column::all_statements(), chunks)?;
        } else {
            for property in needs.listed_properties().chain(hosts.iter().copied()) {
                self.add(column::all_parts(property), chunks)?;
            }
        }
        chunks.retain(|chunk| {
            let Column::Statements(property, part) = Column::of(chunk.key) else { return true };
            let is_host = hosts.binary_search(&property).is_ok();
            let detail = if is_host { Detail::ALL } else { needs.listed_detail(property) };
            match part {
                Part::Values => detail != Detail::NONE,
                Part::Qualifiers => detail.covers(Detail::QUALIFIERS),
                Part::References => detail.covers(Detail::REFERENCES),
                Part::Ids => detail != Detail::NONE && needs.statement_ids,
            }
        });
        Ok(())
    }

    /// The properties whose statements have qualifiers or references that are wanted wherever they stand; sorted.
    pub fn hosts(&mut self, needs: &Needs) -> io::Result<Vec<PropertyId>> {
        let mut lists = Vec::new();
        if needs.snaks.len() + needs.anywhere.len() > FEW {
            self.add(column::all_hosts(), &mut lists)?;
            lists.retain(|list| {
                let property = PropertyId(list.key as u32);
                [&needs.snaks, &needs.anywhere].iter().any(|wanted| wanted.binary_search(&property).is_ok())
            });
        } else {
            for &property in needs.snaks.iter().chain(&needs.anywhere) {
                self.add(column::hosts(property)..=column::hosts(property), &mut lists)?;
            }
        }
        let mut bytes = Vec::new();
        for list in lists {
            self.file.read(list.place(), &mut bytes)?;
        }
        let mut rest = &bytes[..];
        let mut hosts = Vec::new();
        while !rest.is_empty() {
            hosts.push(PropertyId(rest.number() as u32));
        }
        hosts.sort_unstable();
        hosts.dedup();
        Ok(hosts)
    }
}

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
    bytes: Vec<u8>,
    by_column: Vec<Cell>,
    by_slot: Vec<Cell>,
    /// Where the cells of each slot end.
    ends: Vec<u32>,
}

impl Projection {
    /// Reads its chunks, for a group of so many entities.
    pub fn load(&mut self, file: &ChunkFile, entities: usize) -> io::Result<()> {
        self.bytes.clear();
        self.by_column.clear();
        self.ends.clear();
        self.ends.resize(entities, 0);
        for (column, chunk) in (0..).zip(&self.chunks) {
            let start = self.bytes.len();
            file.read(chunk.place(), &mut self.bytes)?;
            let length = u32::try_from(self.bytes.len()).map_err(|_| file.damaged("a group is too large"))?;
            let mut rest = &self.bytes[start..];
            let mut slot = 0_u32;
            while !rest.is_empty() {
                slot = slot.saturating_add(rest.number() as u32);
                let size = rest.run().len() as u32;
                let end = length - rest.len() as u32;
                let Some(count) = self.ends.get_mut(slot as usize) else {
                    return Err(file.damaged("a column has more entities than its group"));
                };
                *count += 1;
                self.by_column.push(Cell { column, slot, start: end - size, end });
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
    pub fn cells(&self, slot: usize) -> impl Iterator<Item = (u64, &[u8])> {
        let start = slot.checked_sub(1).map_or(0, |before| self.ends[before]);
        let cells = &self.by_slot[start as usize..self.ends[slot] as usize];
        cells.iter().map(|cell| {
            (self.chunks[cell.column as usize].key, &self.bytes[cell.start as usize..cell.end as usize])
        })
    }
}
