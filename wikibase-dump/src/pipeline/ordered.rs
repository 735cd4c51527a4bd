//! Works on the decoded chunks of an input in parallel, and delivers the results in order.

use std::io;
use std::ops::ControlFlow;

use super::batch::Batch;
use super::decoder::DecodingThread;
use super::schedule::{Config, Schedule, StopOnExit, Waiting, wait};
use crate::decode::{Position, Probe, Stop, StreamChecksum, Workspace};
use crate::spill_error;

pub(crate) enum Delivery<'a> {
    Batch(&'a Batch),
    /// Some of the input is lost here; says why.
    Gap(String),
}

enum Next {
    Waiting(Waiting),
    End { stop: Stop, checksum: StreamChecksum, offset: u64 },
    Stopped,
}

/// Each thread gets its own function from `make_work`. That must have no effect but on the batch, since a
/// chunk may turn out not to be part of the input at all.
pub(crate) fn run<F: FnMut(&[u8], &mut Batch)>(
    config: &Config<'_>,
    make_work: &(impl Fn() -> F + Sync),
    deliver: &mut dyn FnMut(Delivery<'_>) -> io::Result<ControlFlow<()>>,
) -> io::Result<ControlFlow<()>> {
    /// Workers recurse as deep as a schema nests.
    const STACK_SIZE: usize = 32 << 20;
    let schedule = &Schedule::default();
    std::thread::scope(|scope| {
        let _stop = StopOnExit(schedule, config.source);
        for _ in 0..config.threads {
            std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, move || {
                let _stop = StopOnExit(schedule, config.source);
                DecodingThread { config, schedule, work: make_work(), workspace: Workspace::default() }.run();
            })?;
        }
        deliver_all(config, schedule, deliver)
    })
}

fn deliver_all(
    config: &Config<'_>,
    schedule: &Schedule,
    deliver: &mut dyn FnMut(Delivery<'_>) -> io::Result<ControlFlow<()>>,
) -> io::Result<ControlFlow<()>> {
    let mut running_checksum = Some(0);
    loop {
        let (gap, following) = match next(config, schedule) {
            Next::Stopped => return Ok(ControlFlow::Break(())),
            Next::Waiting(waiting) => {
                let batch =
                    fetch(schedule, waiting).map_err(|error| spill_error(config.spill_folder, &error))?;
                if deliver(Delivery::Batch(&batch))?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                schedule.lock().recycle(batch, config);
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
                        let after = offset.max(schedule.lock().expected / 8 + 1);
                        (Some(cause), next_unit(config, after))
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
        let mut state = schedule.lock();
        if config.cell_of(position) == config.cell_of(state.expected) {
            state.restart(config.cell_of(position));
        }
        state.advance(position, config.cell_of(position));
        schedule.work.notify_all();
    }
}

/// Waits for the next thing from the segment whose turn it is.
fn next(config: &Config<'_>, schedule: &Schedule) -> Next {
    let mut state = schedule.lock();
    while !state.stopped {
        let (expected, cell) = (state.expected, config.cell_of(state.expected));
        let searched = state.next_cell > cell;
        let misled = match state.segments.get_mut(&cell) {
            Some(segment) if segment.start == Some(expected) => {
                let offset = segment.offset;
                if let Some(waiting) = segment.batches.front_mut().and_then(Option::take) {
                    segment.batches.pop_front();
                    segment.delivered += 1;
                    let has_room = segment.batches.len() == 2 * config.threads + 2;
                    if let Waiting::InMemory(batch) = &waiting {
                        state.bytes_waiting -= batch.size();
                    }
                    if has_room || config.source.file().is_none() {
                        schedule.work.notify_all();
                    }
                    drop(state);
                    config.source.release(offset);
                    return Next::Waiting(waiting);
                }
                if let Some((stop, checksum)) = segment.end.take_if(|_| segment.batches.is_empty()) {
                    return Next::End { stop, checksum, offset };
                }
                false
            }
            Some(segment) => segment.start.is_some(),
            None => searched,
        };
        if misled {
            state.restart(cell);
            schedule.work.notify_all();
        }
        state = wait(&schedule.delivery, state);
    }
    Next::Stopped
}

fn fetch(schedule: &Schedule, waiting: Waiting) -> io::Result<Batch> {
    match waiting {
        Waiting::InMemory(batch) => Ok(batch),
        Waiting::OnDisk(spill_file, place) => {
            let mut batch = schedule.lock().spare_batches.pop().unwrap_or_default();
            spill_file.take(&place, &mut batch).map(|()| batch)
        }
        Waiting::SpillFailed(error) => Err(error),
    }
}

/// Where to go on after a corrupt unit.
fn next_unit(config: &Config<'_>, mut offset: u64) -> Option<Position> {
    loop {
        config.source.release(offset);
        match config.compression.probe(config.source, offset..offset + config.sizes.cell) {
            Ok(Probe::Start(position)) => return Some(position),
            Ok(Probe::Nothing) => offset += config.sizes.cell,
            Ok(Probe::End) | Err(_) => return None,
        }
    }
}
