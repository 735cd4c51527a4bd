//! A sorted table that is written once: a tree of pages, so that a lookup reads a few of them whatever its size.

use std::io;
use std::ops::RangeInclusive;

use super::chunk::{ChunkFile, Place};
use crate::store::writing::NewFile;
use crate::wire::{Put, Take};

/// Tests get deep trees from few entries.
const PAGE_ENTRIES: usize = if cfg!(test) { 4 } else { 128 };

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::store) struct Entry {
    pub key: u64,
    pub values: [u64; 3],
}

impl Entry {
    /// One that leads to a chunk.
    pub fn at(key: u64, place: Place, size: u64) -> Self {
        Self { key, values: [place.offset, place.length, size] }
    }

    pub fn place(&self) -> Place {
        Place { offset: self.values[0], length: self.values[1] }
    }

    pub fn size(&self) -> u64 {
        self.values[2]
    }
}

/// Takes entries in rising order of their keys.
#[derive(Default)]
pub(in crate::store) struct TableWriter {
    /// The unfinished page of each level, the leaves first.
    levels: Vec<Vec<Entry>>,
    bytes: Vec<u8>,
}

impl TableWriter {
    pub fn push(&mut self, entry: Entry, file: &mut NewFile) -> io::Result<()> {
        self.push_at(0, entry, file)
    }

    fn push_at(&mut self, level: usize, entry: Entry, file: &mut NewFile) -> io::Result<()> {
        if self.levels.len() == level {
            self.levels.push(Vec::new());
        }
        if self.levels[level].len() == PAGE_ENTRIES {
            let parent = self.write_page(level, file)?;
            self.push_at(level + 1, parent, file)?;
        }
        self.levels[level].push(entry);
        Ok(())
    }

    /// Returns the entry that leads to the page.
    fn write_page(&mut self, level: usize, file: &mut NewFile) -> io::Result<Entry> {
        let first_key = self.levels[level].first().map_or(0, |entry| entry.key);
        self.bytes.clear();
        self.bytes.put(level as u64);
        let mut previous = 0;
        for entry in self.levels[level].drain(..) {
            self.bytes.put(entry.key - previous);
            previous = entry.key;
            for value in entry.values {
                self.bytes.put(value);
            }
        }
        Ok(Entry::at(first_key, file.add_plain(&self.bytes)?, 0))
    }

    /// Returns the place of the root.
    pub fn finish(mut self, file: &mut NewFile) -> io::Result<Place> {
        if self.levels.is_empty() {
            self.levels.push(Vec::new());
        }
        let mut level = 0;
        loop {
            let parent = self.write_page(level, file)?;
            level += 1;
            if level == self.levels.len() {
                return Ok(parent.place());
            }
            self.push_at(level, parent, file)?;
        }
    }
}

#[derive(Default)]
struct Page {
    place: Option<Place>,
    level: u64,
    entries: Vec<Entry>,
}

/// Reads the tables of one file. It keeps the last page of each depth, so keys that come in order are cheap.
#[derive(Default)]
pub(in crate::store) struct TableCursor {
    pages: Vec<Page>,
    bytes: Vec<u8>,
}

impl TableCursor {
    fn load(&mut self, file: &ChunkFile, depth: usize, place: Place) -> io::Result<&Page> {
        const DEEPEST: u64 = 32;
        if self.pages.len() == depth {
            self.pages.push(Page::default());
        }
        if self.pages[depth].place != Some(place) {
            self.bytes.clear();
            file.read(place, &mut self.bytes)?;
            let mut bytes = &self.bytes[..];
            let page = &mut self.pages[depth];
            page.place = Some(place);
            page.level = bytes.number();
            page.entries.clear();
            let mut key = 0_u64;
            while !bytes.is_empty() {
                key = key.saturating_add(bytes.number());
                page.entries.push(Entry { key, values: [bytes.number(), bytes.number(), bytes.number()] });
            }
        }
        let level = self.pages[depth].level;
        let fits_parent = depth == 0 || level.checked_add(1) == Some(self.pages[depth - 1].level);
        if level > DEEPEST || !fits_parent {
            return Err(file.damaged(format_args!("the page at byte {} is out of place", place.offset)));
        }
        Ok(&self.pages[depth])
    }

    /// The last entry whose key is at most `key`.
    pub fn floor(&mut self, file: &ChunkFile, root: Place, key: u64) -> io::Result<Option<Entry>> {
        let mut place = root;
        let mut depth = 0;
        loop {
            let page = self.load(file, depth, place)?;
            let after = page.entries.partition_point(|entry| entry.key <= key);
            let Some(&entry) = page.entries[..after].last() else { return Ok(None) };
            if page.level == 0 {
                return Ok(Some(entry));
            }
            place = entry.place();
            depth += 1;
        }
    }

    pub fn get(&mut self, file: &ChunkFile, root: Place, key: u64) -> io::Result<Option<Entry>> {
        Ok(self.floor(file, root, key)?.filter(|entry| entry.key == key))
    }

    /// Visits the entries with these keys, in order.
    pub fn each(
        &mut self,
        file: &ChunkFile,
        root: Place,
        keys: RangeInclusive<u64>,
        mut visit: impl FnMut(Entry) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut last_key = None;
        self.each_below(file, 0, root, &keys, &mut |entry| {
            // Pages that led to each other many times over would never end.
            if last_key.replace(entry.key) >= Some(entry.key) {
                return Err(file.damaged("a table is out of order"));
            }
            visit(entry)
        })
    }

    fn each_below(
        &mut self,
        file: &ChunkFile,
        depth: usize,
        place: Place,
        keys: &RangeInclusive<u64>,
        visit: &mut dyn FnMut(Entry) -> io::Result<()>,
    ) -> io::Result<()> {
        let page = self.load(file, depth, place)?;
        let end = page.entries.partition_point(|entry| entry.key <= *keys.end());
        if page.level == 0 {
            let start = page.entries[..end].partition_point(|entry| entry.key < *keys.start());
            return page.entries[start..end].iter().try_for_each(|&entry| visit(entry));
        }
        let start = page.entries[..end].partition_point(|entry| entry.key <= *keys.start());
        for index in start.saturating_sub(1)..end {
            let parent = self.pages[depth].entries[index];
            let first_key = self.load(file, depth + 1, parent.place())?.entries.first().map(|own| own.key);
            let is_repeated = index > 0 && self.pages[depth].entries[index - 1].key == parent.key;
            if first_key != Some(parent.key) || is_repeated {
                return Err(file.damaged("a table is out of order"));
            }
            self.each_below(file, depth + 1, parent.place(), keys, visit)?;
        }
        Ok(())
    }
}
