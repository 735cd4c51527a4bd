//! The work of one thread in a pass over a store.

use std::io;
use std::ops::ControlFlow::Break;

use super::pass::{Batch, DAMAGE, ENTITY, FLUSHED, Flow, NOWHERE, StorePass};
use super::record::{GroupCursor, Row, RowSource, Stored};
use super::screen::{Candidates, Cleared, Screen};
use super::sieve::Sieve;
use super::visit::{Member, Task};
use crate::parse::Parser;
use crate::parse::cursor::Problem;
use crate::reader::Content;
use crate::store::Store;
use crate::store::layout::dead::DeadCursor;
use crate::{Malformed, Needs, Output, Record, Worker};

/// A thread hands over its results at about this size.
const BATCH_BYTES: usize = 1 << 20;

pub(super) struct Visitor<'a, W> {
    store: &'a Store,
    needs: &'a Needs,
    sieve: Option<&'a Sieve>,
    screen: Option<&'a dyn Screen>,
    only_cleared: bool,
    worker: W,
    parser: Parser,
    cursor: GroupCursor,
    source: RowSource,
    note: Vec<u8>,
    batch: Batch,
}

impl<'a, W: Worker> Visitor<'a, W> {
    pub fn new<M: Fn() -> W>(pass: &StorePass<'a, M>) -> Self {
        // Every row was read whole when it was stored.
        let mut parser = Parser::new(pass.reader.instructions, false);
        parser.corrections = pass.reader.corrections.clone();
        // An edit or a view may give an entity what it lacks.
        let is_as_stored = parser.corrections.replacements.is_empty() && pass.reader.view.is_none();
        let visit = &pass.reader.visit;
        Self {
            store: pass.store,
            needs: pass.needs,
            sieve: if is_as_stored { visit.sieve.as_ref() } else { None },
            screen: if is_as_stored && parser.corrections.outdated.is_empty() {
                visit.screen.as_deref()
            } else {
                None
            },
            only_cleared: visit.only_cleared,
            worker: (pass.make_worker)(),
            parser,
            cursor: GroupCursor::new(pass.store),
            source: RowSource::new(pass.store),
            note: Vec::new(),
            batch: Batch::default(),
        }
    }

    pub fn visit(&mut self, task: &Task, send: &mut dyn FnMut(Batch) -> Flow) -> Flow {
        self.cursor.enter(task)?;
        let first_place = self.store.segments()[task.segment].first_place + task.group.key + 1;
        let mut found = Vec::new();
        let mut cleared = Vec::new();
        if task.members.is_none() {
            self.find_members(task, &mut found, &mut cleared)?;
        }
        let members = task.members.as_ref().unwrap_or(&found);
        self.cursor.expect(members, self.needs);
        let mut cleared = &mut cleared[..];
        for &member in members {
            let count = cleared.iter().take_while(|own| u64::from(own.offset) < member.slot).count();
            self.show_cleared(cleared.split_off_mut(..count).unwrap_or_default(), first_place)?;
            let row = self.cursor.row(member);
            let place = if row.redirect.is_some() { NOWHERE } else { first_place + member.slot };
            self.entity(&row, place)?;
            if self.batch.size() >= BATCH_BYTES && send(self.end_batch())?.is_break() {
                return Ok(Break(()));
            }
        }
        self.show_cleared(cleared, first_place)?;
        send(self.end_batch())
    }

    /// Sorts out the entities of the current group that are alive, and that the sieve lets through.
    fn find_members(
        &mut self,
        task: &Task,
        members: &mut Vec<Member>,
        cleared: &mut Vec<Cleared>,
    ) -> io::Result<()> {
        let columns = &mut self.cursor.columns;
        let mut slots = match self.sieve {
            Some(sieve) => sieve.sift(columns)?,
            None => vec![true; columns.entities.len()],
        };
        if let Some(marks) = &self.store.segments()[task.segment].dead {
            let mut dead = DeadCursor::default();
            for (ordinal, slot) in (task.group.key..).zip(&mut slots) {
                *slot = *slot && !dead.is_dead(marks, ordinal)?;
            }
        }
        let mut are_cleared = Vec::new();
        if let Some(screen) = self.screen {
            // A flag says that the columns do not tell all of an entity.
            are_cleared
                .extend(slots.iter().zip(&columns.entities).map(|(&slot, &(_, flags))| slot && flags == 0));
            screen.narrow(&mut Candidates {
                columns,
                corrections: &self.parser.corrections,
                slots: &mut are_cleared,
            })?;
        }
        for (slot, is_visited) in slots.into_iter().enumerate() {
            if are_cleared.get(slot) == Some(&true) {
                cleared.push(Cleared { id: columns.entities[slot].0, offset: slot as u32 });
            } else if is_visited && !self.only_cleared {
                members.push(Member { slot: slot as u64, redirect: None });
            }
        }
        Ok(())
    }

    /// Shows the worker some cleared entities at once. Their offsets come as slots of the group.
    #[inline]
    fn show_cleared(&mut self, cleared: &mut [Cleared], first_place: u64) -> io::Result<()> {
        let Some(first_slot) = cleared.first().map(|first| first.offset) else { return Ok(()) };
        for own in cleared.iter_mut() {
            own.offset -= first_slot;
        }
        self.note.clear();
        let mut record =
            Record { content: Content::Cleared(cleared), parser: &mut self.parser, amendment: None };
        let output = Output { text: &mut self.batch.text, note: &mut self.note };
        self.worker
            .entity(&mut record, output)
            .map_err(|Malformed(problem)| io::Error::other(problem.into_cause()))?;
        self.batch.add(ENTITY, first_place + u64::from(first_slot), &self.note);
        Ok(())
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
