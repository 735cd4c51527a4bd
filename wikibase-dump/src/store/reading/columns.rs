//! The columns of one group. Each is unpacked once, whoever asks for it.

use std::io;
use std::ops::{Range, RangeInclusive};

use foldhash::HashMap;

use super::visit::Task;
use crate::store::Store;
use crate::store::layout::chunk::ChunkFile;
use crate::store::layout::column::{self, Column, Part};
use crate::store::layout::table::{Entry, TableCursor};
use crate::wire::Take;
use crate::{Detail, EntityId, Needs, PropertyId, TermKind};

/// Past so many properties, it costs less to go through a directory than to look each up.
const FEW: usize = 64;

pub(super) struct Columns {
    store: Store,
    pub segment: usize,
    pub group: Entry,
    directory: TableCursor,
    /// The id and the flags of each entity of the group.
    pub entities: Vec<(EntityId, u8)>,
    /// The columns that have been unpacked, end to end.
    pub bytes: Vec<u8>,
    loaded: HashMap<u64, Range<usize>>,
}

/// The cells in the bytes of a column, each after the slot of its entity.
#[inline]
pub(super) fn cells(mut column: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut slot = 0_usize;
    std::iter::from_fn(move || {
        if column.is_empty() {
            return None;
        }
        slot = slot.saturating_add(column.number() as usize);
        Some((slot, column.run()))
    })
}

impl Columns {
    pub fn new(store: &Store) -> Self {
        Self {
            store: store.clone(),
            segment: 0,
            group: Entry::default(),
            directory: TableCursor::default(),
            entities: Vec::new(),
            bytes: Vec::new(),
            loaded: HashMap::default(),
        }
    }

    pub fn file(&self) -> &ChunkFile {
        &self.store.segments()[self.segment].columns
    }

    /// Moves on to the group of a task.
    pub fn enter(&mut self, task: &Task) -> io::Result<()> {
        if self.segment != task.segment {
            self.directory = TableCursor::default();
        }
        self.segment = task.segment;
        self.group = task.group;
        self.bytes.clear();
        self.loaded.clear();
        self.entities.clear();

        let range = self.find(column::ENTITIES)?;
        let mut rest = &self.bytes[range];
        let mut bits = 0_u64;
        while !rest.is_empty() {
            let step = rest.number();
            bits = bits.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg());
            self.entities.push((EntityId::from_bits(bits), rest.number() as u8));
        }
        if self.entities.len() as u64 != self.group.size() {
            return Err(self.file().damaged("a group has the wrong number of entities"));
        }
        Ok(())
    }

    /// Unpacks a column, and returns where it lies in `bytes`.
    pub fn load(&mut self, chunk: Entry) -> io::Result<Range<usize>> {
        if let Some(range) = self.loaded.get(&chunk.key) {
            return Ok(range.clone());
        }
        let start = self.bytes.len();
        let file = &self.store.segments()[self.segment].columns;
        file.read(chunk.place(), &mut self.bytes)?;
        if u32::try_from(self.bytes.len()).is_err() {
            return Err(file.damaged("a group is too large"));
        }
        self.loaded.insert(chunk.key, start..self.bytes.len());
        Ok(start..self.bytes.len())
    }

    /// The same by its key. The range is empty if the group has no such column.
    pub fn find(&mut self, key: u64) -> io::Result<Range<usize>> {
        let file = &self.store.segments()[self.segment].columns;
        match self.directory.get(file, self.group.place(), key)? {
            Some(chunk) => self.load(chunk),
            None => Ok(0..0),
        }
    }

    fn add(&mut self, keys: RangeInclusive<u64>, chunks: &mut Vec<Entry>) -> io::Result<()> {
        let file = &self.store.segments()[self.segment].columns;
        self.directory.each(file, self.group.place(), keys, |entry| {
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
        let mut hosts = Vec::new();
        for list in lists {
            let range = self.load(list)?;
            let mut rest = &self.bytes[range];
            while !rest.is_empty() {
                hosts.push(PropertyId(rest.number() as u32));
            }
        }
        hosts.sort_unstable();
        hosts.dedup();
        Ok(hosts)
    }
}
