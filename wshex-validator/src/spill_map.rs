//! Records under 64-bit keys, written once and then read by many threads, in memory as far as that goes.
//!
//! The top bits of a key choose a partition, and only one of those is ever sorted at a time. The next bits choose
//! a bucket of a few records, which one read brings in.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use wikibase_dump::spill_error;
use wikibase_dump::wire::{Put, Take};

const PARTITION_BITS: u32 = 8;
const RECORDS_PER_BUCKET: usize = 4;
/// A read costs far more than a longer scan, and the table of buckets stays in memory.
const RECORDS_PER_BUCKET_ON_DISK: usize = 32;

enum Run {
    InMemory(Vec<u8>),
    /// Its offset and length.
    OnDisk(u64, usize),
}

/// Keeps runs of bytes, in a nameless file once its room is used up.
struct Store {
    folder: PathBuf,
    room: usize,
    file: Option<File>,
    end: u64,
}

#[cfg(unix)]
pub(crate) fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(windows)]
pub(crate) fn read_at(file: &File, mut bytes: &mut [u8], mut offset: u64) -> io::Result<()> {
    while !bytes.is_empty() {
        let count = Some(std::os::windows::fs::FileExt::seek_read(file, bytes, offset)?)
            .filter(|&count| count > 0)
            .ok_or(io::ErrorKind::UnexpectedEof)?;
        (bytes, offset) = (&mut bytes[count..], offset + count as u64);
    }
    Ok(())
}

impl Store {
    fn new(folder: &Path, room: usize) -> Self {
        Self { folder: folder.to_owned(), room, file: None, end: 0 }
    }

    fn keep(&mut self, mut bytes: Vec<u8>) -> io::Result<Run> {
        if let Some(room) = self.room.checked_sub(bytes.len()) {
            self.room = room;
            bytes.shrink_to_fit();
            return Ok(Run::InMemory(bytes));
        }
        let failed = |error| spill_error(&self.folder, &error);
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.folder).map_err(failed)?),
        };
        file.write_all(&bytes).map_err(failed)?;
        self.end += bytes.len() as u64;
        Ok(Run::OnDisk(self.end - bytes.len() as u64, bytes.len()))
    }

    fn read<'a>(&self, run: &'a Run, range: std::ops::Range<usize>) -> io::Result<Cow<'a, [u8]>> {
        match (run, &self.file) {
            (Run::InMemory(bytes), _) => Ok(bytes[range].into()),
            (Run::OnDisk(offset, _), Some(file)) => {
                let mut bytes = vec![0; range.len()];
                read_at(file, &mut bytes, offset + range.start as u64)
                    .map_err(|error| spill_error(&self.folder, &error))?;
                Ok(bytes.into())
            }
            (Run::OnDisk(..), None) => Ok(Cow::default()),
        }
    }
}

fn records(mut bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let (key, rest) = bytes.split_first_chunk()?;
        bytes = rest;
        Some((u64::from_le_bytes(*key), bytes.run()))
    })
}

fn put_record(out: &mut Vec<u8>, key: u64, parts: &[&[u8]]) {
    out.extend_from_slice(&key.to_le_bytes());
    out.put(parts.iter().map(|part| part.len() as u64).sum());
    parts.iter().for_each(|part| out.extend_from_slice(part));
}

fn bucket_of(key: u64, buckets: usize) -> usize {
    ((u128::from(key << PARTITION_BITS) * buckets as u128) >> 64) as usize
}

/// Gathers the records of a [`SpillMap`].
pub struct SpillMapBuilder {
    store: Store,
    memory: usize,
    /// For each partition, the runs that are full and the one that is filling.
    partitions: Vec<(Vec<Run>, Vec<u8>)>,
    run_length: usize,
}

impl SpillMapBuilder {
    /// Half of the memory is for what is gathered, and half for the map that is made of it.
    pub fn new(folder: &Path, memory: usize) -> Self {
        Self {
            store: Store::new(folder, memory / 4),
            memory,
            partitions: Vec::new(),
            run_length: ((memory / 8) >> PARTITION_BITS).clamp(256, 64 << 10),
        }
    }

    /// Adds a record that is made of these parts, end to end. Keys must be spread evenly.
    pub fn push(&mut self, key: u64, parts: &[&[u8]]) -> io::Result<()> {
        if self.partitions.is_empty() {
            self.partitions.resize_with(1 << PARTITION_BITS, Default::default);
        }
        let (full, filling) = &mut self.partitions[(key >> (64 - PARTITION_BITS)) as usize];
        put_record(filling, key, parts);
        if filling.len() >= self.run_length {
            full.push(self.store.keep(std::mem::take(filling))?);
        }
        Ok(())
    }

    /// `reduce` gets the records of each key in the order in which they came, and leaves those that are to stay.
    pub fn finish(self, mut reduce: impl FnMut(&mut Vec<&[u8]>) -> io::Result<()>) -> io::Result<SpillMap> {
        let mut map =
            SpillMap { store: Store::new(&self.store.folder, self.memory / 2), partitions: Vec::new() };
        for (full, filling) in self.partitions {
            let mut bytes = Vec::new();
            for run in full {
                let length = match &run {
                    Run::InMemory(held) => held.len(),
                    Run::OnDisk(_, length) => *length,
                };
                bytes.extend_from_slice(&self.store.read(&run, 0..length)?);
            }
            bytes.extend_from_slice(&filling);
            let mut all: Vec<_> = records(&bytes).collect();
            all.sort_by_key(|&(key, _)| key);
            let (mut kept, mut group) = (Vec::new(), Vec::new());
            for alike in all.chunk_by(|a, b| a.0 == b.0) {
                group.extend(alike.iter().map(|&(_, record)| record));
                reduce(&mut group)?;
                kept.extend(group.drain(..).map(|record| (alike[0].0, record)));
            }
            map.add_partition(&kept)?;
        }
        Ok(map)
    }
}

/// Records under their keys.
pub struct SpillMap {
    store: Store,
    /// Each with the offsets of its buckets, and of its end.
    partitions: Vec<(Run, Vec<u32>)>,
}

impl Default for SpillMap {
    fn default() -> Self {
        Self { store: Store::new(Path::new(""), 0), partitions: Vec::new() }
    }
}

impl SpillMap {
    fn add_partition(&mut self, sorted: &[(u64, &[u8])]) -> io::Result<()> {
        if sorted.is_empty() {
            self.partitions.push((Run::InMemory(Vec::new()), Vec::new()));
            return Ok(());
        }
        let fits = sorted.iter().map(|(_, record)| record.len() + 12).sum::<usize>() <= self.store.room;
        let buckets = 1 + sorted.len() / if fits { RECORDS_PER_BUCKET } else { RECORDS_PER_BUCKET_ON_DISK };
        let (mut bytes, mut starts) = (Vec::new(), Vec::with_capacity(buckets + 1));
        let offset = |bytes: &Vec<u8>| {
            u32::try_from(bytes.len())
                .map_err(|_| io::Error::other("the index of the input passes the limit of 1 TiB"))
        };
        for &(key, record) in sorted {
            starts.resize(bucket_of(key, buckets) + 1, offset(&bytes)?);
            put_record(&mut bytes, key, &[record]);
        }
        starts.resize(buckets + 1, offset(&bytes)?);
        self.store.room = self.store.room.saturating_sub(size_of_val(&starts[..]));
        self.partitions.push((self.store.keep(bytes)?, starts));
        Ok(())
    }

    /// Every record of a key.
    pub fn all(&self, key: u64) -> io::Result<Vec<Vec<u8>>> {
        let mut records = Vec::new();
        self.find(key, |record| {
            records.push(record.to_vec());
            None::<()>
        })?;
        Ok(records)
    }

    /// The first answer that `read` gives for a record of a key.
    pub fn find<T>(&self, key: u64, mut read: impl FnMut(&[u8]) -> Option<T>) -> io::Result<Option<T>> {
        let Some((run, starts)) = self.partitions.get((key >> (64 - PARTITION_BITS)) as usize) else {
            return Ok(None);
        };
        if starts.is_empty() {
            return Ok(None);
        }
        let bucket = bucket_of(key, starts.len() - 1);
        let bytes = self.store.read(run, starts[bucket] as usize..starts[bucket + 1] as usize)?;
        Ok(records(&bytes).filter(|&(own, _)| own == key).find_map(|(_, record)| read(record)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_in_order_whether_they_spill_or_not() {
        for memory in [0, 20_000, 1 << 30] {
            let (mut builder, key) = (SpillMapBuilder::new(&std::env::temp_dir(), memory), |number: u32| {
                u64::from(number % 5000).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            });
            (0..15_000_u32).for_each(|number| builder.push(key(number), &[&number.to_le_bytes()]).unwrap());
            let map = builder
                .finish(|group| {
                    group.remove(0);
                    Ok(())
                })
                .unwrap();
            for number in 0..5000 {
                assert_eq!(
                    map.find(key(number), |record| Some(record.to_vec())).unwrap(),
                    Some((number + 5000).to_le_bytes().to_vec())
                );
            }
            assert_eq!(map.find(7, |_| Some(())).unwrap(), None);
        }
    }
}
