//! Sorts the versions that a writer is given by their ids, in bounded memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Take};

use super::NewFile;
use super::folder::Folder;
use super::offer::{Offer, Packed as Item};
use crate::store::layout::chunk::named;

/// 100 MB.
const RUN_ITEMS: usize = if cfg!(test) { 16 } else { 2 << 20 };

const ITEM_BYTES: u64 = size_of::<Item>() as u64;

pub(super) struct Sorter<'a> {
    folder: &'a Folder,
    number: u64,
    items: Vec<Item>,
    count: u64,
    /// Whole runs, each sorted, end to end.
    runs: Option<NewFile>,
}

impl<'a> Sorter<'a> {
    /// `number` names its file.
    pub fn new(folder: &'a Folder, number: u64) -> Self {
        Self { folder, number, items: Vec::new(), count: 0, runs: None }
    }

    pub fn push(&mut self, offer: Offer) -> io::Result<()> {
        self.items.push(offer.pack(self.count));
        self.count += 1;
        if self.items.len() < RUN_ITEMS {
            return Ok(());
        }
        let runs = match &mut self.runs {
            Some(runs) => runs,
            none => none.insert(self.folder.new_file(self.number, "sorting")?),
        };
        self.items.sort_unstable();
        for item in self.items.drain(..) {
            runs.write(item.map(u64::to_le_bytes).as_flattened())?;
        }
        runs.flush()
    }

    /// Visits them by id, and those with one id in the order in which they came.
    pub fn drain(mut self, mut visit: impl FnMut(Offer) -> io::Result<()>) -> io::Result<()> {
        self.items.sort_unstable();
        let mut runs = vec![Run::InMemory(self.items.into_iter())];
        if let Some(file) = &self.runs {
            let run_bytes = RUN_ITEMS as u64 * ITEM_BYTES;
            for number in 0..self.count / RUN_ITEMS as u64 {
                let mut reader = File::open(file.path()).map_err(|error| named(file.path(), &error))?;
                reader.seek(SeekFrom::Start(number * run_bytes))?;
                runs.push(Run::OnDisk(BufReader::with_capacity(64 << 10, reader).take(run_bytes)));
            }
        }
        let mut heads = BinaryHeap::new();
        for (number, run) in runs.iter_mut().enumerate() {
            heads.extend(run.next()?.map(|item| Reverse((item, number))));
        }
        while let Some(Reverse((item, number))) = heads.pop() {
            visit(Offer::unpack(item))?;
            heads.extend(runs[number].next()?.map(|item| Reverse((item, number))));
        }
        Ok(())
    }
}

enum Run {
    InMemory(std::vec::IntoIter<Item>),
    OnDisk(Take<BufReader<File>>),
}

impl Run {
    fn next(&mut self) -> io::Result<Option<Item>> {
        match self {
            Self::InMemory(items) => Ok(items.next()),
            Self::OnDisk(reader) if reader.limit() == 0 => Ok(None),
            Self::OnDisk(reader) => {
                let mut words = [[0; 8]; 6];
                reader.read_exact(words.as_flattened_mut())?;
                Ok(Some(words.map(u64::from_le_bytes)))
            }
        }
    }
}
