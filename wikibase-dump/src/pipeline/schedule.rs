//! The state that the decoding threads share with the one that delivers their work in order.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::batch::{Batch, SpillFile, Spilled};
use crate::decode::{Chunk, Compression, Position, Sizes, Source, Stop, StreamChecksum};
use crate::lock;

/// One input, and how to go through it.
pub(crate) struct Config<'a> {
    pub source: &'a Source,
    pub compression: Compression,
    pub sizes: Sizes,
    pub threads: usize,
    pub map_files: bool,
    /// The bytes of output that may wait in memory for their turn; more go to `spill_folder`.
    pub most_waiting: usize,
    pub spill_folder: &'a Path,
}

impl Config<'_> {
    pub(super) fn cell_of(&self, position: Position) -> u64 {
        position / 8 / self.sizes.cell
    }

    /// How far beyond the decoder whose turn it is another may read. A pipe must hold all that in memory;
    /// a member of Wikidata's dump is some 80 to 150 MB.
    pub(super) fn lookahead(&self) -> u64 {
        if self.source.file().is_some() { (256 << 20) * self.threads as u64 } else { 320 << 20 }
    }
}

/// The run of units that begins in one cell. It is decoded before it is known to be real.
#[derive(Default)]
pub(super) struct Segment {
    /// `None` while the cell is being searched.
    pub start: Option<Position>,
    /// `None` for a chunk that is still being worked on.
    pub batches: VecDeque<Option<Waiting>>,
    pub delivered: usize,
    /// The first raw byte that its decoder still needs.
    pub offset: u64,
    pub end: Option<(Stop, StreamChecksum)>,
    pub spill_file: Option<Arc<SpillFile>>,
}

pub(super) enum Waiting {
    InMemory(Batch),
    OnDisk(Arc<SpillFile>, Spilled),
    SpillFailed(io::Error),
}

/// Names a segment. When all segments are thrown away, the round changes.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    pub round: u64,
    pub cell: u64,
}

/// A decoded chunk that is yet to be worked on.
pub(super) struct Task {
    pub ticket: Ticket,
    pub number: usize,
    pub chunk: Chunk,
}

#[derive(Default)]
pub(super) struct State {
    pub segments: BTreeMap<u64, Segment>,
    pub round: u64,
    /// Where the segment whose turn it is must start.
    pub expected: Position,
    pub next_cell: u64,
    /// Whether a search has met the end of the input.
    pub exhausted: bool,
    /// Chunks that a decoder has left to idle threads.
    pub handed_over: VecDeque<Task>,
    pub idle: usize,
    pub bytes_waiting: usize,
    pub spare_chunks: Vec<Chunk>,
    pub spare_batches: Vec<Batch>,
    pub stopped: bool,
}

impl State {
    pub fn segment(&mut self, ticket: Ticket) -> Option<&mut Segment> {
        self.segments.get_mut(&ticket.cell).filter(|_| ticket.round == self.round && !self.stopped)
    }

    /// Keeps a few used batches, so that the next ones need not grow again.
    pub fn recycle(&mut self, mut batch: Batch, config: &Config<'_>) {
        if self.spare_batches.len() < 2 * config.threads + 2 {
            batch.clear();
            self.spare_batches.push(batch);
        }
    }

    /// How far the decoder whose turn it is has read.
    pub fn front_offset(&self, config: &Config<'_>) -> u64 {
        let front = self.segments.get(&config.cell_of(self.expected));
        front.map_or(0, |segment| segment.offset).max(self.expected / 8)
    }

    /// Gives the turn to the segment that starts at `expected`, and drops those before it.
    pub fn advance(&mut self, expected: Position, cell: u64) {
        self.expected = expected;
        self.next_cell = self.next_cell.max(cell);
        let later = self.segments.split_off(&cell);
        for waiting in
            std::mem::replace(&mut self.segments, later).into_values().flat_map(|segment| segment.batches)
        {
            if let Some(Waiting::InMemory(batch)) = waiting {
                self.bytes_waiting -= batch.size();
            }
        }
    }

    /// Throws away all that was decoded ahead, which frees every thread to begin again at `cell`.
    pub fn restart(&mut self, cell: u64) {
        self.segments.clear();
        self.round += 1;
        (self.next_cell, self.exhausted, self.bytes_waiting) = (cell, false, 0);
    }
}

#[derive(Default)]
pub(super) struct Schedule {
    state: Mutex<State>,
    /// Wakes the decoding threads.
    pub work: Condvar,
    /// Wakes the delivering thread.
    pub delivery: Condvar,
}

impl Schedule {
    pub fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn stop(&self) {
        self.lock().stopped = true;
        self.work.notify_all();
        self.delivery.notify_all();
    }
}

pub(super) fn wait<'a>(signal: &Condvar, state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
    signal.wait(state).unwrap_or_else(PoisonError::into_inner)
}

/// Stops the other threads when this one leaves, even by a panic, so that none waits for ever.
pub(super) struct StopOnExit<'a>(pub &'a Schedule, pub &'a Source);

impl Drop for StopOnExit<'_> {
    fn drop(&mut self) {
        self.0.stop();
        self.1.close();
    }
}
