//! A decoding thread: takes a cell, decodes the segment in it, and works on each chunk while it is in cache.

use std::io;
use std::sync::{Arc, MutexGuard};

use super::batch::{Batch, SpillFile};
use super::schedule::{Config, Schedule, Segment, State, Task, Ticket, Waiting, wait};
use crate::decode::{Position, Probe, Stop, StreamChecksum, Workspace};

/// The first batches of a segment stay in memory. Short segments are bounded by how many may be open at once.
const NEVER_SPILLED: usize = 8;

pub(super) struct DecodingThread<'a, F> {
    pub config: &'a Config<'a>,
    pub schedule: &'a Schedule,
    pub work: F,
    pub workspace: Workspace,
}

impl<'a, F: FnMut(&[u8], &mut Batch)> DecodingThread<'a, F> {
    pub fn run(mut self) {
        let mut state = self.schedule.lock();
        while !state.stopped {
            if let Some(task) = state.handed_over.pop_front() {
                state = self.work_on(state, task);
            } else if self.may_take_cell(&state) {
                let ticket = Ticket { round: state.round, cell: state.next_cell };
                let known = (ticket.cell == self.config.cell_of(state.expected)).then_some(state.expected);
                state.next_cell += 1;
                state.segments.insert(ticket.cell, Segment::default());
                drop(state);
                self.take_cell(ticket, known);
                state = self.schedule.lock();
            } else {
                state.idle += 1;
                state = wait(&self.schedule.work, state);
                state.idle -= 1;
            }
        }
    }

    fn may_take_cell(&self, state: &State) -> bool {
        let config = self.config;
        state.next_cell == config.cell_of(state.expected)
            || !state.exhausted
                && state.segments.len() < 2 * config.threads + 1
                && state.next_cell * config.sizes.cell < state.front_offset(config) + config.lookahead()
    }

    fn take_cell(&mut self, ticket: Ticket, known: Option<Position>) {
        let Config { source, compression, sizes, .. } = *self.config;
        let cell = ticket.cell * sizes.cell..(ticket.cell + 1) * sizes.cell;
        // A read that fails here fails again when a decoder gets there, and is reported then.
        let found = known
            .map_or_else(|| compression.probe(source, cell.clone()).unwrap_or(Probe::Nothing), Probe::Start);
        let mut state = self.schedule.lock();
        let Some(segment) = state.segment(ticket) else { return };
        if let Probe::Start(start) = found {
            (segment.start, segment.offset) = (Some(start), start / 8);
            self.wake_delivery(&state, ticket);
            drop(state);
            self.decode(ticket, start, cell.end);
        } else {
            state.segments.remove(&ticket.cell);
            state.exhausted |= matches!(found, Probe::End);
            self.wake_delivery(&state, ticket);
        }
    }

    fn decode(&mut self, ticket: Ticket, start: Position, stop: u64) {
        let config = self.config;
        let mut decoder =
            config.compression.open(config.source, start, stop, config.sizes.chunk, config.map_files);
        let mut state = self.schedule.lock();
        loop {
            while self.must_pause(&mut state, ticket) {
                state = match state.handed_over.pop_front() {
                    Some(task) => self.work_on(state, task),
                    None => wait(&self.schedule.work, state),
                };
            }
            let Some(&mut Segment { offset, .. }) = state.segment(ticket) else { return };
            let mut chunk = state.spare_chunks.pop().unwrap_or_default();
            drop(state);
            let end =
                decoder.decode(&mut chunk, &mut self.workspace).err().map(|stop| (stop, decoder.checksum()));
            config.source.add_consumed(decoder.offset() - offset);
            state = self.schedule.lock();
            let Some((number, last)) = Self::enter_chunk(&mut state, ticket, decoder.offset(), end) else {
                return;
            };
            let task = Task { ticket, number, chunk };
            if !last && state.idle > state.handed_over.len() {
                state.handed_over.push_back(task);
                self.schedule.work.notify_all();
            } else {
                state = self.work_on(state, task);
            }
            if last {
                return;
            }
        }
    }

    /// Reserves the chunk's place in the order. Returns its number, and whether it is the last.
    fn enter_chunk(
        state: &mut State,
        ticket: Ticket,
        offset: u64,
        end: Option<(Stop, StreamChecksum)>,
    ) -> Option<(usize, bool)> {
        let segment = state.segment(ticket)?;
        (segment.offset, segment.end) = (offset, end);
        segment.batches.push_back(None);
        Some((segment.delivered + segment.batches.len() - 1, segment.end.is_some()))
    }

    /// The decoder whose turn it is waits for a slow consumer; the others wait only for that decoder.
    fn must_pause(&self, state: &mut State, ticket: Ticket) -> bool {
        let config = self.config;
        let (has_turn, front) = (ticket.cell == config.cell_of(state.expected), state.front_offset(config));
        state.segment(ticket).is_some_and(|segment| match has_turn {
            true => segment.batches.len() > 2 * config.threads + 2,
            false => segment.offset > front + config.lookahead(),
        })
    }

    fn work_on(&mut self, mut state: MutexGuard<'a, State>, task: Task) -> MutexGuard<'a, State> {
        let Task { ticket, number, mut chunk } = task;
        let mut batch = state.spare_batches.pop().unwrap_or_default();
        drop(state);
        (self.work)(chunk.bytes(), &mut batch);
        chunk.clear();
        let mut state = self.schedule.lock();
        state.spare_chunks.push(chunk);
        let has_turn = ticket.cell == self.config.cell_of(state.expected);
        let crowded = !has_turn
            && number >= NEVER_SPILLED
            && state.bytes_waiting + batch.size() > self.config.most_waiting;
        let Some(segment) = state.segment(ticket) else { return state };
        let waiting = if crowded {
            let spill_file = self.spill_file_of(segment);
            drop(state);
            let spilled = spill_file.and_then(|spill_file| {
                spill_file.put(&batch).map(|place| Waiting::OnDisk(spill_file, place))
            });
            state = self.schedule.lock();
            state.recycle(batch, self.config);
            spilled.unwrap_or_else(Waiting::SpillFailed)
        } else {
            state.bytes_waiting += batch.size();
            Waiting::InMemory(batch)
        };
        if let Some(segment) = state.segment(ticket) {
            segment.batches[number - segment.delivered] = Some(waiting);
            self.wake_delivery(&state, ticket);
        }
        state
    }

    fn spill_file_of(&self, segment: &mut Segment) -> io::Result<Arc<SpillFile>> {
        match &segment.spill_file {
            Some(spill_file) => Ok(spill_file.clone()),
            None => {
                Ok(segment.spill_file.insert(Arc::new(SpillFile::new(self.config.spill_folder)?)).clone())
            }
        }
    }

    fn wake_delivery(&self, state: &State, ticket: Ticket) {
        if ticket.cell == self.config.cell_of(state.expected) {
            self.schedule.delivery.notify_one();
        }
    }
}
