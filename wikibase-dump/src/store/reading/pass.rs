//! One pass over a store: each thread takes a group at a time, and the sink gets the results in order.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use super::record::{GroupCursor, Row, RowSource, Stored};
use super::sieve::Sieve;
use super::visit::{Member, Task};
use crate::parse::Parser;
use crate::parse::cursor::Problem;
use crate::reader::Content;
use crate::store::Store;
use crate::store::layout::dead::DeadCursor;
use crate::wire::{Put, Take};
use crate::{Damage, Malformed, Needs, Output, Reader, Record, Sink, Worker, lock};

/// A thread hands over its results at about this size.
const BATCH_BYTES: usize = 1 << 20;
/// How many batches of one group may wait for its turn.
const WAITING_BATCHES: usize = 16;

/// What an entry in the log of a batch is. Each has a place and some bytes.
const ENTITY: u8 = 0;
const DAMAGE: u8 = 1;
const FLUSHED: u8 = 2;

/// The place of what has none.
const NOWHERE: u64 = 0;

#[derive(Default)]
struct Batch {
    text: Vec<u8>,
    log: Vec<u8>,
}

impl Batch {
    /// Places count from 1.
    #[inline]
    fn add(&mut self, tag: u8, place: u64, bytes: &[u8]) {
        self.log.push(tag);
        self.log.put(place);
        self.log.put(self.text.len() as u64);
        self.log.put_bytes(bytes);
    }
}

type Flow = io::Result<ControlFlow<()>>;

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
        let (announce, announced) = sync_channel(2 * threads);
        let queue = Mutex::new((tasks.iter(), Some(announce)));
        std::thread::scope(|scope| {
            let announced = announced;
            for _ in 0..threads {
                std::thread::Builder::new().spawn_scoped(scope, || self.work(&queue))?;
            }
            for (number, batches) in announced.iter().enumerate() {
                for batch in batches {
                    if deliver(number, &batch?)?.is_break() {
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
    fn work(&self, queue: &Mutex<Queue<'_>>) {
        let _closing = Closing(queue);
        let mut visitor = Visitor::new(self);
        while let Some((task, sender)) = next_task(queue) {
            let mut send = |batch| Ok(if sender.send(Ok(batch)).is_ok() { Continue(()) } else { Break(()) });
            if let Err(error) = visitor.visit(task, &mut send) {
                _ = sender.send(Err(error));
            }
        }
    }
}

type Batches = Receiver<io::Result<Batch>>;
/// The tasks that no thread has taken, and where the delivering thread hears of each that is.
type Queue<'a> = (std::slice::Iter<'a, Task>, Option<SyncSender<Batches>>);

fn next_task<'a>(queue: &Mutex<Queue<'a>>) -> Option<(&'a Task, SyncSender<io::Result<Batch>>)> {
    let (tasks, announce) = &mut *lock(queue);
    let task = tasks.next()?;
    let (sender, receiver) = sync_channel(WAITING_BATCHES);
    announce.as_ref()?.send(receiver).ok()?;
    Some((task, sender))
}

/// Says that no more tasks will be taken, even if its thread panics.
struct Closing<'a, 'q>(&'a Mutex<Queue<'q>>);

impl Drop for Closing<'_, '_> {
    fn drop(&mut self) {
        lock(self.0).1 = None;
    }
}

/// The work of one thread.
struct Visitor<'a, W> {
    store: &'a Store,
    needs: &'a Needs,

    sieve: Option<&'a Sieve>,
    worker: W,
    parser: Parser,
    cursor: GroupCursor,
    source: RowSource,
    note: Vec<u8>,
    batch: Batch,
}

impl<'a, W: Worker> Visitor<'a, W> {
    fn new<M: Fn() -> W>(pass: &StorePass<'a, M>) -> Self {
        // Every row was read whole when it was stored.
        let mut parser = Parser::new(pass.reader.instructions, false);
        parser.corrections = pass.reader.corrections.clone();
        // An edit or a view may give an entity what it lacks.
        let is_as_stored = parser.corrections.replacements.is_empty() && pass.reader.view.is_none();
        Self {
            store: pass.store,
            needs: pass.needs,

            sieve: pass.reader.visit.sieve.as_ref().filter(|_| is_as_stored),
            worker: (pass.make_worker)(),
            parser,
            cursor: GroupCursor::new(pass.store),
            source: RowSource::new(pass.store),
            note: Vec::new(),
            batch: Batch::default(),
        }
    }

    fn visit(&mut self, task: &Task, send: &mut dyn FnMut(Batch) -> Flow) -> Flow {
        self.cursor.enter(task)?;
        let segment = &self.store.segments()[task.segment];
        let members = match &task.members {
            Some(members) => members,
            None => &self.members_in(task)?,
        };
        self.cursor.expect(members.len(), self.needs);
        for &member in members {
            let row = self.cursor.row(member);
            let place = if row.redirect.is_some() { NOWHERE } else { segment.first_place + row.ordinal + 1 };
            self.entity(&row, place)?;
            if self.batch.text.len() + self.batch.log.len() >= BATCH_BYTES
                && send(self.end_batch())?.is_break()
            {
                return Ok(Break(()));
            }
        }
        send(self.end_batch())
    }

    /// The entities of the current group that are alive, and that the sieve lets through.
    fn members_in(&mut self, task: &Task) -> io::Result<Vec<Member>> {
        let mut slots = vec![true; task.group.size() as usize];
        if let Some(sieve) = self.sieve {
            self.cursor.sift(sieve, &mut slots)?;
        }
        let marks = self.store.segments()[task.segment].dead.as_ref();
        let mut dead = DeadCursor::default();
        let mut members = Vec::new();
        for (slot, passes) in (0..).zip(slots) {
            if passes && !dead.is_dead(marks, task.group.key + slot)? {
                members.push(Member { slot, redirect: None });
            }
        }
        Ok(members)
    }

    fn end_batch(&mut self) -> Batch {
        self.note.clear();
        self.worker.flush(&mut self.note);
        if !self.note.is_empty() {
            self.batch.add(FLUSHED, NOWHERE, &self.note);
        }
        // The next is likely to be as large.
        let text = Vec::with_capacity(self.batch.text.len().min(2 * BATCH_BYTES));
        let log = Vec::with_capacity(self.batch.log.len().min(2 * BATCH_BYTES));
        std::mem::replace(&mut self.batch, Batch { text, log })
    }

    #[inline]
    fn entity(&mut self, row: &Row, place: u64) -> io::Result<()> {
        let start = self.batch.text.len();
        self.note.clear();
        let outcome = self.show(row);
        if let Some(failure) = self.source.failure.get() {
            return Err(io::Error::other(failure.clone()));
        }
        match outcome {
            Ok(true) => self.batch.add(ENTITY, place, &self.note),
            Ok(false) => {}
            Err(problem) => {
                self.batch.text.truncate(start);
                self.batch.add(DAMAGE, place, format!("{}: {}", row.id, problem.into_cause()).as_bytes());
            }
        }
        Ok(())
    }

    /// Shows an entity to the worker, unless a later revision has outdated it. Returns whether it did.
    #[inline]
    fn show(&mut self, row: &Row) -> Result<bool, Problem> {
        let Self { parser, needs, .. } = self;
        let mut stored = Stored { row, source: &self.source, cursor: &mut self.cursor };
        stored.read(parser, needs)?;
        let corrections = &parser.corrections;
        if !corrections.outdated.is_empty() && corrections.is_outdated(&parser.entity) {
            return Ok(false);
        }
        let mut replacement = None;
        if !corrections.replacements.is_empty() && row.redirect.is_none() {
            replacement = corrections.replacements.get(&row.id).cloned();
        }
        let content = match &replacement {
            Some(json) => {
                parser.index_line(json);
                parser.read(json, needs)?;
                Content::Line(json)
            }
            None => Content::Stored(stored),
        };
        let output = Output { text: &mut self.batch.text, note: &mut self.note };
        let outcome = self.worker.entity(&mut Record { content, parser, amendment: None }, output);
        outcome.map(|()| true).map_err(|Malformed(problem)| problem)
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
