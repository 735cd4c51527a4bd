//! One pass over a store: each thread takes a group at a time, and the sink gets the results in order.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Condvar, Mutex, PoisonError};

use super::visit::Task;
use super::visitor::Visitor;
use crate::store::Store;
use crate::wire::{Put, Take};
use crate::{Damage, Needs, Reader, Sink, Worker, lock};

/// No further group is begun while so many bytes of results wait for their turn. Groups are no measure of that:
/// where the chosen entities lie together, many groups take no time, and a few take all.
const WAITING_BYTES: usize = if cfg!(test) { 256 } else { 16 << 20 };

/// How many batches of one group may wait for its turn.
const WAITING_BATCHES: usize = 16;

/// What an entry in the log of a batch is. Each has a place and some bytes.
pub(super) const ENTITY: u8 = 0;
pub(super) const DAMAGE: u8 = 1;
pub(super) const FLUSHED: u8 = 2;

/// The place of what has none.
pub(super) const NOWHERE: u64 = 0;

#[derive(Default)]
pub(super) struct Batch {
    pub text: Vec<u8>,
    pub log: Vec<u8>,
}

impl Batch {
    #[inline]
    pub fn size(&self) -> usize {
        self.text.len() + self.log.len()
    }

    /// The memory that it takes while it waits, with its channel.
    fn room(&self) -> usize {
        self.text.capacity() + self.log.capacity() + WAITING_BATCHES * size_of::<Self>()
    }

    /// Places count from 1.
    #[inline]
    pub fn add(&mut self, tag: u8, place: u64, bytes: &[u8]) {
        self.log.push(tag);
        self.log.put(place);
        self.log.put(self.text.len() as u64);
        self.log.put_bytes(bytes);
    }
}

pub(super) type Flow = io::Result<ControlFlow<()>>;

pub(crate) struct StorePass<'a, M> {
    pub store: &'a Store,
    pub name: &'a str,
    pub reader: &'a Reader,
    pub needs: &'a Needs,
    pub make_worker: &'a M,
}

impl<W: Worker, M: Fn() -> W + Sync> StorePass<'_, M> {
    /// Reads the copies that stand in for redirects, if the reader asks for those.
    pub fn read_redirects(&self, sink: &mut dyn Sink) -> io::Result<()> {
        let tasks = self.reader.visit.tasks_of_redirects(self.store)?;
        let mut remaining = u64::MAX;
        let mut delivery = Delivery { sink, name: self.name, remaining: &mut remaining, visited: 0 };
        self.run(&tasks, &mut |_, batch| delivery.batch(batch)).map(drop)
    }

    /// `remaining` is how many more entities may be read, and `consumed` the bytes of the inputs before this one.
    pub fn read(&self, sink: &mut dyn Sink, remaining: &mut u64, consumed: u64) -> Flow {
        let tasks = self.reader.visit.tasks(self.store)?;
        let bytes_per_task = self.store.bytes() / tasks.len().max(1) as u64;
        let mut delivery = Delivery { sink, name: self.name, remaining, visited: 0 };
        let flow = self.run(&tasks, &mut |number, batch| {
            let flow = delivery.batch(batch)?;
            delivery.sink.progress(consumed + (number as u64 + 1) * bytes_per_task)?;
            Ok(flow)
        })?;
        if flow.is_continue() {
            let unvisited = self.store.entity_count().saturating_sub(delivery.visited);
            sink.end_store(self.store.place_count(), unvisited);
            self.tell_of_gaps(sink)?;
        }
        Ok(flow)
    }

    /// A store must not pass for more than its input was.
    fn tell_of_gaps(&self, sink: &mut dyn Sink) -> io::Result<()> {
        let manifest = self.store.manifest();
        if manifest.cut_off {
            let cause = "this store is incomplete: its input could not be read to its end";
            sink.damage(Damage::new(self.name, None, cause.to_owned()))?;
            sink.cut_off();
        } else if manifest.damaged > 0 {
            let places = if manifest.damaged == 1 { "place" } else { "places" };
            let message =
                format!("the store lacks what stood in {} damaged {places} of its inputs", manifest.damaged);
            sink.warning(self.name, &message);
        }
        Ok(())
    }

    /// `deliver` gets each batch in order, after the number of its task.
    fn run(&self, tasks: &[Task], deliver: &mut dyn FnMut(usize, &Batch) -> Flow) -> Flow {
        let threads = self.reader.threads.min(tasks.len());
        if threads <= 1 {
            return self.run_here(tasks, deliver);
        }
        let (announce, announced) = channel();
        let queue = Queue::new(tasks, announce);
        std::thread::scope(|scope| {
            let announced = announced;
            let _closing = Closing(&queue);
            for _ in 0..threads {
                std::thread::Builder::new().spawn_scoped(scope, || self.work(&queue))?;
            }
            for (number, batches) in announced.iter().enumerate() {
                for batch in batches {
                    let batch = batch?;
                    queue.count_delivered(&batch);
                    if deliver(number, &batch)?.is_break() {
                        return Ok(Break(()));
                    }
                }
            }
            Ok(Continue(()))
        })
    }

    fn run_here(&self, tasks: &[Task], deliver: &mut dyn FnMut(usize, &Batch) -> Flow) -> Flow {
        if tasks.is_empty() {
            return Ok(Continue(()));
        }
        let mut visitor = Visitor::new(self);
        for (number, task) in tasks.iter().enumerate() {
            if visitor.visit(task, &mut |batch| deliver(number, &batch))?.is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }

    /// Takes tasks until there are none, or nobody listens any more.
    fn work(&self, queue: &Queue<'_>) {
        let _closing = Closing(queue);
        let mut visitor = Visitor::new(self);
        while let Some((task, sender)) = queue.next_task() {
            let mut send = |batch: Batch| {
                lock(&queue.state).waiting_bytes += batch.room();
                Ok(if sender.send(Ok(batch)).is_ok() { Continue(()) } else { Break(()) })
            };
            if let Err(error) = visitor.visit(task, &mut send) {
                _ = sender.send(Err(error));
            }
        }
    }
}

type Batches = Receiver<io::Result<Batch>>;

/// Hands out tasks in order.
struct Queue<'a> {
    state: Mutex<QueueState<'a>>,
    has_room: Condvar,
}

struct QueueState<'a> {
    /// Those that no thread has taken.
    tasks: std::slice::Iter<'a, Task>,
    /// Where the delivering thread hears of each that is taken; `None` once no more will be.
    announce: Option<Sender<Batches>>,
    waiting_bytes: usize,
}

impl<'a> Queue<'a> {
    fn new(tasks: &'a [Task], announce: Sender<Batches>) -> Self {
        let state = QueueState { tasks: tasks.iter(), announce: Some(announce), waiting_bytes: 0 };
        Self { state: Mutex::new(state), has_room: Condvar::new() }
    }

    fn next_task(&self) -> Option<(&'a Task, SyncSender<io::Result<Batch>>)> {
        let is_full =
            |state: &mut QueueState<'_>| state.waiting_bytes > WAITING_BYTES && state.announce.is_some();
        let mut state =
            self.has_room.wait_while(lock(&self.state), is_full).unwrap_or_else(PoisonError::into_inner);
        let task = state.tasks.next()?;
        let (sender, receiver) = sync_channel(WAITING_BATCHES);
        state.announce.as_ref()?.send(receiver).ok()?;
        Some((task, sender))
    }

    fn count_delivered(&self, batch: &Batch) {
        lock(&self.state).waiting_bytes -= batch.room();
        self.has_room.notify_all();
    }
}

/// Says that no more tasks will be taken, even if its thread panics.
struct Closing<'a, 'q>(&'a Queue<'q>);

impl Drop for Closing<'_, '_> {
    fn drop(&mut self) {
        lock(&self.0.state).announce = None;
        self.0.has_room.notify_all();
    }
}

struct Delivery<'a> {
    sink: &'a mut dyn Sink,
    name: &'a str,
    remaining: &'a mut u64,
    visited: u64,
}

impl Delivery<'_> {
    fn batch(&mut self, batch: &Batch) -> Flow {
        let mut log = &batch.log[..];
        let mut text_start = 0;
        while *self.remaining > 0
            && let Some(&tag) = log.split_off_first()
        {
            let place = log.number().checked_sub(1);
            let text_end = log.number() as usize;
            let bytes = log.run();
            if tag == FLUSHED {
                self.sink.flushed(bytes)?;
                continue;
            }
            self.visited += 1;
            self.sink.stored_at(place);
            if tag == ENTITY {
                self.sink.entity(&batch.text[text_start..text_end], bytes)?;
                *self.remaining -= 1;
            } else {
                self.sink.damage(Damage::new(
                    self.name,
                    None,
                    String::from_utf8_lossy(bytes).into_owned(),
                ))?;
            }
            text_start = text_end;
        }
        self.sink.text(&batch.text[..text_start])?;
        Ok(if *self.remaining == 0 { Break(()) } else { Continue(()) })
    }
}
