//! A decoding thread: takes a cell, decodes the segment in it, and works on each chunk while it is in cache.

use std::io;
use std::sync::{Arc, MutexGuard};

use super::board::{Board, Course, Segment, State, Task, Ticket, Waiting, wait};
use super::parcel::{Parcel, Shelf};
use crate::decode::{Position, Probe, Stop, StreamChecksum, Workspace};

/// The first parcels of a segment stay in memory. Short segments are bounded by how many may be open at once.
const NEVER_SPILLED: usize = 8;

pub(super) struct Member<'a, F> {
    pub course: &'a Course<'a>,
    pub board: &'a Board,
    pub work: F,
    pub workspace: Workspace,
}

impl<'a, F: FnMut(&[u8], &mut Parcel)> Member<'a, F> {
    pub fn run(mut self) {
        let mut state = self.board.lock();
        while !state.stopped {
            if let Some(task) = state.handed_over.pop_front() {
                state = self.work_on(state, task);
            } else if self.may_take_cell(&state) {
                let ticket = Ticket { round: state.round, cell: state.next_cell };
                let known = (ticket.cell == self.course.cell_of(state.expected)).then_some(state.expected);
                state.next_cell += 1;
                state.segments.insert(ticket.cell, Segment::default());
                drop(state);
                self.take_cell(ticket, known);
                state = self.board.lock();
            } else {
                state.idle += 1;
                state = wait(&self.board.work, state);
                state.idle -= 1;
            }
        }
    }

    fn may_take_cell(&self, state: &State) -> bool {
        let course = self.course;
        state.next_cell == course.cell_of(state.expected)
            || !state.exhausted
                && state.segments.len() < 2 * course.threads + 1
                && state.next_cell * course.sizes.cell < state.front_offset(course) + course.lookahead()
    }

    fn take_cell(&mut self, ticket: Ticket, known: Option<Position>) {
        let Course { source, compression, sizes, .. } = *self.course;
        let cell = ticket.cell * sizes.cell..(ticket.cell + 1) * sizes.cell;
        // A read that fails here fails again when a decoder gets there, and is reported then.
        let found = known
            .map_or_else(|| compression.probe(source, cell.clone()).unwrap_or(Probe::Nothing), Probe::Start);
        let mut state = self.board.lock();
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
        let course = self.course;
        let mut decoder =
            course.compression.open(course.source, start, stop, course.sizes.chunk, course.map_files);
        let mut state = self.board.lock();
        loop {
            while self.must_pause(&mut state, ticket) {
                state = match state.handed_over.pop_front() {
                    Some(task) => self.work_on(state, task),
                    None => wait(&self.board.work, state),
                };
            }
            let Some(&mut Segment { offset, .. }) = state.segment(ticket) else { return };
            let mut chunk = state.spare_chunks.pop().unwrap_or_default();
            drop(state);
            let end =
                decoder.decode(&mut chunk, &mut self.workspace).err().map(|stop| (stop, decoder.checksum()));
            course.source.add_consumed(decoder.offset() - offset);
            state = self.board.lock();
            let Some((number, last)) = Self::enter_chunk(&mut state, ticket, decoder.offset(), end) else {
                return;
            };
            let task = Task { ticket, number, chunk };
            if !last && state.idle > state.handed_over.len() {
                state.handed_over.push_back(task);
                self.board.work.notify_all();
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
        segment.parcels.push_back(None);
        Some((segment.delivered + segment.parcels.len() - 1, segment.end.is_some()))
    }

    /// The decoder whose turn it is waits for a slow consumer; the others wait only for that decoder.
    fn must_pause(&self, state: &mut State, ticket: Ticket) -> bool {
        let course = self.course;
        let (has_turn, front) = (ticket.cell == course.cell_of(state.expected), state.front_offset(course));
        state.segment(ticket).is_some_and(|segment| match has_turn {
            true => segment.parcels.len() > 2 * course.threads + 2,
            false => segment.offset > front + course.lookahead(),
        })
    }

    fn work_on(&mut self, mut state: MutexGuard<'a, State>, task: Task) -> MutexGuard<'a, State> {
        let Task { ticket, number, mut chunk } = task;
        let mut parcel = state.spare_parcels.pop().unwrap_or_default();
        drop(state);
        (self.work)(chunk.bytes(), &mut parcel);
        chunk.clear();
        let mut state = self.board.lock();
        state.spare_chunks.push(chunk);
        let has_turn = ticket.cell == self.course.cell_of(state.expected);
        let crowded = !has_turn
            && number >= NEVER_SPILLED
            && state.bytes_waiting + parcel.size() > self.course.waiting_room;
        let Some(segment) = state.segment(ticket) else { return state };
        let waiting = if crowded {
            let shelf = self.shelf_of(segment);
            drop(state);
            let shelved =
                shelf.and_then(|shelf| shelf.put(&parcel).map(|place| Waiting::OnDisk(shelf, place)));
            state = self.board.lock();
            state.recycle(parcel, self.course);
            shelved.unwrap_or_else(Waiting::SpillFailed)
        } else {
            state.bytes_waiting += parcel.size();
            Waiting::InMemory(parcel)
        };
        if let Some(segment) = state.segment(ticket) {
            segment.parcels[number - segment.delivered] = Some(waiting);
            self.wake_delivery(&state, ticket);
        }
        state
    }

    fn shelf_of(&self, segment: &mut Segment) -> io::Result<Arc<Shelf>> {
        match &segment.shelf {
            Some(shelf) => Ok(shelf.clone()),
            None => Ok(segment.shelf.insert(Arc::new(Shelf::new(self.course.spill_folder)?)).clone()),
        }
    }

    fn wake_delivery(&self, state: &State, ticket: Ticket) {
        if ticket.cell == self.course.cell_of(state.expected) {
            self.board.delivery.notify_one();
        }
    }
}
