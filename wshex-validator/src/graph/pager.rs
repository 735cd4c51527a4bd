//! A large, zeroed address space of which only a set number of pages is in memory.
//!
//! The file is read and written, not mapped, so that a full disk is an error and not a signal.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use memmap2::MmapMut;
use wikibase_dump::spill_error;

const PAGE: usize = 4096;
/// The first frames are on the heap, since mapping memory would cost a small graph more than all else.
const ON_HEAP: usize = 16;
/// The others are mapped this many at a time.
const SLAB: usize = 1024;
const NEVER_WRITTEN: u32 = 0;
const ON_DISK: u32 = 1;
/// Above these marks, an entry of the page table is a frame.
const FIRST_FRAME: u32 = 2;

struct Frame {
    page: usize,
    dirty: bool,
    used: bool,
}

pub(super) struct Pager {
    folder: PathBuf,
    file: Option<File>,
    table: Vec<u32>,
    frames: Vec<Frame>,
    memory: Memory,
    most_frames: usize,
    /// The clock's hand, which looks for a frame that has not been used for a whole round.
    hand: usize,
    end: u64,
}

impl Pager {
    pub fn new(folder: &Path, memory: usize) -> Self {
        let most_frames = (memory / (PAGE + size_of::<Frame>())).max(2);
        // Address 0 is never given out, so that it can mean "none".
        Self {
            folder: folder.to_owned(),
            file: None,
            table: Vec::new(),
            frames: Vec::new(),
            memory: Memory::default(),
            most_frames,
            hand: 0,
            end: 1,
        }
    }

    /// The address of `length` new bytes.
    pub fn allocate(&mut self, length: u64, alignment: u64) -> u64 {
        let address = self.end.next_multiple_of(alignment);
        self.end = address + length;
        self.table.resize(self.end.div_ceil(PAGE as u64) as usize, NEVER_WRITTEN);
        address
    }

    #[inline]
    pub fn read(&mut self, mut address: u64, mut bytes: &mut [u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let rest_of_page = self.page(address, false)?;
            let count = rest_of_page.len().min(bytes.len());
            bytes[..count].copy_from_slice(&rest_of_page[..count]);
            (address, bytes) = (address + count as u64, &mut bytes[count..]);
        }
        Ok(())
    }

    #[inline]
    pub fn write(&mut self, mut address: u64, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let rest_of_page = self.page(address, true)?;
            let count = rest_of_page.len().min(bytes.len());
            rest_of_page[..count].copy_from_slice(&bytes[..count]);
            (address, bytes) = (address + count as u64, &bytes[count..]);
        }
        Ok(())
    }

    /// The address must be a multiple of 4.
    #[inline]
    pub fn word(&mut self, address: u64) -> io::Result<u32> {
        Ok(self.page(address, false)?.first_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes)))
    }

    #[inline]
    pub fn set_word(&mut self, address: u64, word: u32) -> io::Result<()> {
        self.write(address, &word.to_le_bytes())
    }

    /// From `address` to the end of its page.
    #[inline]
    fn page(&mut self, address: u64, dirty: bool) -> io::Result<&mut [u8]> {
        let page = (address / PAGE as u64) as usize;
        let index = match self.table[page].checked_sub(FIRST_FRAME) {
            Some(index) => index as usize,
            None => self.bring_in(page).map_err(|error| spill_error(&self.folder, &error))?,
        };
        let frame = &mut self.frames[index];
        (frame.used, frame.dirty) = (true, frame.dirty || dirty);
        Ok(&mut self.memory.frame(index)[address as usize % PAGE..])
    }

    #[cold]
    fn bring_in(&mut self, page: usize) -> io::Result<usize> {
        let frame = Frame { page, dirty: self.table[page] == NEVER_WRITTEN, used: true };
        let index = if self.frames.len() < self.most_frames {
            self.memory.add_frame(self.frames.len())?;
            self.frames.push(frame);
            self.frames.len() - 1
        } else {
            let index = self.evict()?;
            self.frames[index] = frame;
            let bytes = self.memory.frame(index);
            match &mut self.file {
                Some(file) if self.table[page] == ON_DISK => at_page(file, page)?.read_exact(bytes)?,
                _ => bytes.fill(0),
            }
            index
        };
        self.table[page] = index as u32 + FIRST_FRAME;
        Ok(index)
    }

    fn evict(&mut self) -> io::Result<usize> {
        loop {
            self.hand = (self.hand + 1) % self.frames.len();
            if !std::mem::take(&mut self.frames[self.hand].used) {
                break;
            }
        }
        let Frame { page, dirty, .. } = self.frames[self.hand];
        if dirty {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(&self.folder)?),
            };
            at_page(file, page)?.write_all(self.memory.frame(self.hand))?;
        }
        self.table[page] = ON_DISK;
        Ok(self.hand)
    }
}

/// The bytes of the frames.
#[derive(Default)]
struct Memory {
    heap: Vec<u8>,
    slabs: Vec<MmapMut>,
}

impl Memory {
    fn add_frame(&mut self, frame: usize) -> io::Result<()> {
        if frame < ON_HEAP {
            self.heap.resize((frame + 1) * PAGE, 0);
        } else if (frame - ON_HEAP).is_multiple_of(SLAB) {
            let slab = MmapMut::map_anon(SLAB * PAGE)?;
            // A large graph is read all over, and huge pages halve the cost of that. A small one would only pay for them.
            #[cfg(target_os = "linux")]
            if !self.slabs.is_empty() {
                _ = slab.advise(memmap2::Advice::HugePage);
            }
            self.slabs.push(slab);
        }
        Ok(())
    }

    #[inline]
    fn frame(&mut self, frame: usize) -> &mut [u8] {
        match frame.checked_sub(ON_HEAP) {
            Some(mapped) => &mut self.slabs[mapped / SLAB][mapped % SLAB * PAGE..][..PAGE],
            None => &mut self.heap[frame * PAGE..][..PAGE],
        }
    }
}

fn at_page(file: &mut File, page: usize) -> io::Result<&mut File> {
    file.seek(SeekFrom::Start(page as u64 * PAGE as u64))?;
    Ok(file)
}
