//! Gathers the cells of some thousand entities by column, and writes them as a group.

use std::io;

use foldhash::{HashMap, HashSet};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::NewFile;
use super::intake::Note;
use crate::PropertyId;
use crate::store::layout::chunk::{self, Place};
use crate::store::layout::column;
use crate::store::layout::table::{Entry, TableWriter};
use crate::wire::Put;

/// Larger groups compress better, but a lookup unpacks a whole column of one, and a thread holds all that it needs.
const MOST_ENTITIES: u64 = if cfg!(test) { 7 } else { 8192 };
const MOST_JSON_BYTES: u64 = 48 << 20;
/// Level 1 misses the short repeats that columns are full of.
const LEVEL: i32 = 2;

#[derive(Default)]
struct Cells {
    bytes: Vec<u8>,
    last_slot: u64,
}

#[derive(Default)]
pub(super) struct GroupBuilder {
    pub entities: u64,
    json_bytes: u64,
    ids: Vec<u8>,
    last_id: u64,
    columns: HashMap<u64, Cells>,
    hosts: HashSet<(PropertyId, PropertyId)>,
}

impl GroupBuilder {
    pub fn is_full(&self) -> bool {
        self.entities == MOST_ENTITIES || self.json_bytes >= MOST_JSON_BYTES
    }

    pub fn add(&mut self, mut note: Note<'_>) {
        let step = note.id.to_bits().wrapping_sub(self.last_id).cast_signed();
        self.last_id = note.id.to_bits();
        self.ids.put((step << 1 ^ step >> 63).cast_unsigned());
        self.ids.put(note.flags.into());
        while let Some((key, cell)) = note.next_cell() {
            let cells = self.columns.entry(key).or_default();
            cells.bytes.put(self.entities - cells.last_slot);
            cells.last_slot = self.entities;
            cells.bytes.put_bytes(cell);
        }
        while let Some(pair) = note.next_host() {
            self.hosts.insert(pair);
        }
        self.entities += 1;
        self.json_bytes += note.json_bytes;
    }

    /// Returns the place of its directory.
    pub fn write(self, file: &mut NewFile, pool: &ThreadPool) -> io::Result<Place> {
        let mut columns = vec![(column::ENTITIES, self.ids)];
        columns.extend(self.columns.into_iter().map(|(key, cells)| (key, cells.bytes)));
        let mut hosts = Vec::from_iter(self.hosts);
        hosts.sort_unstable();
        for pairs in hosts.chunk_by(|a, b| a.0 == b.0) {
            let mut list = Vec::new();
            for (_, host) in pairs {
                list.put(host.0.into());
            }
            columns.push((column::hosts(pairs[0].0), list));
        }
        columns.sort_unstable_by_key(|&(key, _)| key);

        let pack = |(key, content): (u64, Vec<u8>)| {
            let mut packed = Vec::new();
            chunk::pack(&content, LEVEL, &mut packed);
            (key, content.len() as u64, packed)
        };
        let chunks: Vec<_> = pool.install(|| columns.into_par_iter().map(pack).collect());
        let mut entries = Vec::new();
        for (key, size, packed) in chunks {
            entries.push(Entry::at(key, file.add(&packed)?, size));
        }
        // After all chunks, so that its pages lie together.
        let mut directory = TableWriter::default();
        for entry in entries {
            directory.push(entry, file)?;
        }
        directory.finish(file)
    }
}
