//! Works on the decoded chunks of an input in parallel, and delivers the results in order.

use std::io;
use std::ops::ControlFlow;

use super::board::{Board, Course, StopOnExit, Waiting, wait};
use super::crew::Member;
use super::parcel::Parcel;
use crate::decode::{Position, Probe, Stop, StreamChecksum, Workspace};
use crate::spill_error;

pub(crate) enum Delivery<'a> {
    Parcel(&'a Parcel),
    /// Some of the input is lost here; says why.
    Gap(String),
}

enum Next {
    Waiting(Waiting),
    End { stop: Stop, checksum: StreamChecksum, offset: u64 },
    Stopped,
}

/// Each thread gets its own function from `make_work`. That must have no effect but on the parcel, since a
/// chunk may turn out not to be part of the input at all.
pub(crate) fn run<F: FnMut(&[u8], &mut Parcel)>(
    course: &Course<'_>,
    make_work: &(impl Fn() -> F + Sync),
    deliver: &mut dyn FnMut(Delivery<'_>) -> io::Result<ControlFlow<()>>,
) -> io::Result<ControlFlow<()>> {
    /// Workers recurse as deep as a schema nests.
    const STACK_SIZE: usize = 32 << 20;
    let board = &Board::default();
    std::thread::scope(|scope| {
        let _stop = StopOnExit(board, course.source);
        for _ in 0..course.threads {
            std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, move || {
                let _stop = StopOnExit(board, course.source);
                Member { course, board, work: make_work(), workspace: Workspace::default() }.run();
            })?;
        }
        deliver_all(course, board, deliver)
    })
}

fn deliver_all(
    course: &Course<'_>,
    board: &Board,
    deliver: &mut dyn FnMut(Delivery<'_>) -> io::Result<ControlFlow<()>>,
) -> io::Result<ControlFlow<()>> {
    let mut running_checksum = Some(0);
    loop {
        let (gap, following) = match next(course, board) {
            Next::Stopped => return Ok(ControlFlow::Break(())),
            Next::Waiting(waiting) => {
                let parcel =
                    fetch(board, waiting).map_err(|error| spill_error(course.spill_folder, &error))?;
                if deliver(Delivery::Parcel(&parcel))?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                board.lock().recycle(parcel, course);
                continue;
            }
            Next::End { stop, checksum, offset } => {
                let mismatch = (!checksum.fold_into(&mut running_checksum)).then(|| {
                    "the checksum of a bzip2 stream is wrong: blocks are missing or out of order".to_owned()
                });
                match stop {
                    Stop::At(position) => (mismatch, Some(position)),
                    Stop::End => (mismatch, None),
                    Stop::CutOff => {
                        (Some("the compressed data stops short: the file is cut off".into()), None)
                    }
                    Stop::Unreadable(error) => (Some(error.to_string()), None),
                    Stop::Corrupt(cause) => {
                        running_checksum = None;
                        let after = offset.max(board.lock().expected / 8 + 1);
                        (Some(cause), next_unit(course, after))
                    }
                }
            }
        };
        if let Some(cause) = gap
            && deliver(Delivery::Gap(cause))?.is_break()
        {
            return Ok(ControlFlow::Break(()));
        }
        let Some(position) = following else { return Ok(ControlFlow::Continue(())) };
        let mut state = board.lock();
        if course.cell_of(position) == course.cell_of(state.expected) {
            state.restart(course.cell_of(position));
        }
        state.advance(position, course.cell_of(position));
        board.work.notify_all();
    }
}

/// Waits for the next thing from the segment whose turn it is.
fn next(course: &Course<'_>, board: &Board) -> Next {
    let mut state = board.lock();
    while !state.stopped {
        let (expected, cell) = (state.expected, course.cell_of(state.expected));
        let searched = state.next_cell > cell;
        let misled = match state.segments.get_mut(&cell) {
            Some(segment) if segment.start == Some(expected) => {
                let offset = segment.offset;
                if let Some(waiting) = segment.parcels.front_mut().and_then(Option::take) {
                    segment.parcels.pop_front();
                    segment.delivered += 1;
                    let has_room = segment.parcels.len() == 2 * course.threads + 2;
                    if let Waiting::InMemory(parcel) = &waiting {
                        state.bytes_waiting -= parcel.size();
                    }
                    if has_room || course.source.file().is_none() {
                        board.work.notify_all();
                    }
                    drop(state);
                    course.source.release(offset);
                    return Next::Waiting(waiting);
                }
                if let Some((stop, checksum)) = segment.end.take_if(|_| segment.parcels.is_empty()) {
                    return Next::End { stop, checksum, offset };
                }
                false
            }
            Some(segment) => segment.start.is_some(),
            None => searched,
        };
        if misled {
            state.restart(cell);
            board.work.notify_all();
        }
        state = wait(&board.delivery, state);
    }
    Next::Stopped
}

fn fetch(board: &Board, waiting: Waiting) -> io::Result<Parcel> {
    match waiting {
        Waiting::InMemory(parcel) => Ok(parcel),
        Waiting::OnDisk(shelf, place) => {
            let mut parcel = board.lock().spare_parcels.pop().unwrap_or_default();
            shelf.take(&place, &mut parcel).map(|()| parcel)
        }
        Waiting::SpillFailed(error) => Err(error),
    }
}

/// Where to go on after a corrupt unit.
fn next_unit(course: &Course<'_>, mut offset: u64) -> Option<Position> {
    loop {
        course.source.release(offset);
        match course.compression.probe(course.source, offset..offset + course.sizes.cell) {
            Ok(Probe::Start(position)) => return Some(position),
            Ok(Probe::Nothing) => offset += course.sizes.cell,
            Ok(Probe::End) | Err(_) => return None,
        }
    }
}
