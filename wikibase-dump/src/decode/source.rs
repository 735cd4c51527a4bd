//! The raw bytes of an input, readable at any offset by several threads: a file, or a window over a pipe.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::lock;

pub(crate) struct Source {
    bytes: Bytes,
    /// How far the reading has come, for progress reports.
    consumed: AtomicU64,
    closed: AtomicBool,
}

enum Bytes {
    File { file: File, length: u64 },
    Pipe(Pipe),
}

impl Source {
    pub fn from_file(file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        // A named pipe or a device can only be read in order, and files under /proc claim to be empty.
        if !metadata.is_file() || metadata.len() == 0 {
            return Self::from_reader(Box::new(file));
        }
        Ok(Self::new(Bytes::File { file, length: metadata.len() }))
    }

    pub fn from_reader(reader: Box<dyn Read + Send>) -> io::Result<Self> {
        Ok(Self::new(Bytes::Pipe(Pipe::new(reader)?)))
    }

    fn new(bytes: Bytes) -> Self {
        Self { bytes, consumed: AtomicU64::new(0), closed: AtomicBool::new(false) }
    }

    /// The file and its length, unless this is a pipe.
    pub fn file(&self) -> Option<(&File, u64)> {
        match &self.bytes {
            Bytes::File { file, length } => Some((file, *length)),
            Bytes::Pipe(_) => None,
        }
    }

    /// Fills `buffer` from `offset`; fills less only at the end of the input.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let (offset, rest) = (offset + filled as u64, &mut buffer[filled..]);
            let count = match &self.bytes {
                Bytes::File { file, .. } => read_file_at(file, offset, rest),
                Bytes::Pipe(pipe) => pipe.read_at(offset, rest, &self.closed),
            };
            match count {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // The failure comes again on the next read, after the sound bytes have been used.
                Err(_) if filled > 0 => break,
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }

    /// Up to `length` bytes from `offset`.
    pub fn peek(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        let count = self.read_at(offset, &mut bytes)?;
        bytes.truncate(count);
        Ok(bytes)
    }

    /// Promises that nothing before `offset` will be needed again.
    pub fn release(&self, offset: u64) {
        if let Bytes::Pipe(pipe) = &self.bytes {
            let mut window = lock(&pipe.window);
            while window.blocks.front().is_some_and(|(start, block)| start + block.len() as u64 <= offset) {
                window.blocks.pop_front();
            }
        }
    }

    pub fn add_consumed(&self, bytes: u64) {
        self.consumed.fetch_add(bytes, Ordering::Relaxed);
    }

    pub fn consumed(&self) -> u64 {
        self.consumed.load(Ordering::Relaxed)
    }

    /// Makes the threads that wait for a pipe give up.
    pub fn close(&self) {
        self.closed.store(true, Ordering::Relaxed);
    }
}

#[cfg(unix)]
pub(crate) fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    std::os::unix::fs::FileExt::read_at(file, buffer, offset)
}

#[cfg(windows)]
pub(crate) fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    std::os::windows::fs::FileExt::seek_read(file, buffer, offset)
}

const PIPE_BLOCK: usize = 256 << 10;

/// A thread of its own reads the pipe, so that no worker is ever stuck in a read that cannot be called off.
struct Pipe {
    feed: Mutex<Receiver<io::Result<Vec<u8>>>>,
    window: Mutex<Window>,
}

#[derive(Default)]
struct Window {
    blocks: VecDeque<(u64, Arc<Vec<u8>>)>,
    end: u64,
    ended: bool,
    failure: Option<(io::ErrorKind, String)>,
}

impl Pipe {
    fn new(mut reader: Box<dyn Read + Send>) -> io::Result<Self> {
        let (sender, receiver) = mpsc::sync_channel(4);
        std::thread::Builder::new().name("pipe".into()).spawn(move || {
            loop {
                let mut block = Vec::with_capacity(PIPE_BLOCK);
                let outcome = reader.by_ref().take(PIPE_BLOCK as u64).read_to_end(&mut block);
                let last = block.len() < PIPE_BLOCK;
                if sender.send(Ok(block)).is_err() || last || outcome.is_err() {
                    _ = outcome.map_err(|error| sender.send(Err(error)));
                    return;
                }
            }
        })?;
        Ok(Self { feed: Mutex::new(receiver), window: Mutex::default() })
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8], closed: &AtomicBool) -> io::Result<usize> {
        loop {
            let window = lock(&self.window);
            if offset < window.end {
                let after = window.blocks.partition_point(|(start, _)| *start <= offset);
                let found = after.checked_sub(1).map(|index| window.blocks[index].clone());
                let (start, block) =
                    found.ok_or_else(|| io::Error::other("this part of the pipe has passed"))?;
                drop(window);
                return (&block[(offset - start) as usize..]).read(buffer);
            }
            if let Some((kind, cause)) = &window.failure {
                return Err(io::Error::new(*kind, cause.clone()));
            }
            if window.ended || closed.load(Ordering::Relaxed) {
                return Ok(0);
            }
            drop(window);
            self.pull(offset);
        }
    }

    /// Waits a moment for one more block, unless another thread has meanwhile brought `offset` in.
    fn pull(&self, offset: u64) {
        let feed = lock(&self.feed);
        if offset < lock(&self.window).end {
            return;
        }
        let received = feed.recv_timeout(Duration::from_millis(20));
        let mut window = lock(&self.window);
        match received {
            Ok(Ok(block)) => {
                let start = window.end;
                window.end += block.len() as u64;
                window.blocks.push_back((start, Arc::new(block)));
            }
            Ok(Err(error)) => window.failure = Some((error.kind(), error.to_string())),
            Err(RecvTimeoutError::Disconnected) => window.ended = true,
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

/// Reads a source in order from some offset, through a buffer.
pub(super) struct Feed<'a> {
    source: &'a Source,
    buffer: Vec<u8>,
    /// The offset of the buffer's first byte.
    start: u64,
    used: usize,
    filled: usize,
}

impl<'a> Feed<'a> {
    pub fn new(source: &'a Source, offset: u64) -> Self {
        Self { source, buffer: Vec::new(), start: offset, used: 0, filled: 0 }
    }

    pub fn offset(&self) -> u64 {
        self.start + self.used as u64
    }

    /// The unread bytes: at least `wanted` of them, but for the end of the input.
    pub fn fill(&mut self, wanted: usize) -> io::Result<&[u8]> {
        const READ_SIZE: usize = 128 << 10;
        if self.filled - self.used < wanted {
            self.buffer.copy_within(self.used..self.filled, 0);
            (self.start, self.filled, self.used) = (self.offset(), self.filled - self.used, 0);
            self.buffer.resize(self.buffer.len().max(wanted + READ_SIZE), 0);
            self.filled +=
                self.source.read_at(self.start + self.filled as u64, &mut self.buffer[self.filled..])?;
        }
        Ok(&self.buffer[self.used..self.filled])
    }

    pub fn consume(&mut self, count: usize) {
        self.used += count;
    }
}
