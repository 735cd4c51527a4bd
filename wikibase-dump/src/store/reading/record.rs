//! One entity of a store as a worker sees it: filled from columns, or from its row where that is cheaper or needed.

use std::io;
use std::sync::{Mutex, OnceLock};

use super::columns::Columns;
use super::projection::Projection;
use super::rows::{Line, Rows, renamed};

use super::visit::{Member, Task};
use crate::parse::Parser;
use crate::parse::cursor::{Outcome, malformed};
use crate::store::Store;
use crate::store::layout::cells::Joiner;
use crate::store::layout::column::{HAS_PARTS, IS_STUB, ROW_ONLY};
use crate::{EntityId, Needs, lock};

/// Reading one row, with the rest of its block, takes about as long as so many bytes of columns.
const ROW_COST: u64 = if cfg!(test) { 256 } else { 160 << 10 };
/// A job reads an entity with a few different needs at most.
const MOST_READINGS: usize = 8;

/// What a thread knows of reading with one set of needs.
struct Reading {
    stamp: u64,
    /// Reference hashes are only in the rows, and whole entities are quicker to get there.
    is_everything: bool,
    /// How many entities of the group have been read so.
    uses: u64,
    /// How many are likely to be.
    expected: u64,
    /// The bytes of its columns in the group, once those have been looked up.
    cost: Option<u64>,
    is_loaded: bool,
    projection: Projection,
}

/// A thread's place in a store.
pub(super) struct GroupCursor {
    pub columns: Columns,
    /// For each entity of the group, whether it may be read.
    wanted: Vec<bool>,
    readings: Vec<Reading>,
    joiner: Joiner,
    /// Whether the parser has indexed the line of the current entity.
    is_indexed: bool,
}

/// The rows of a thread, and the first failure to read the store. A worker may ignore an error, but the pass must not.
pub(super) struct RowSource {
    rows: Mutex<Rows>,
    pub failure: OnceLock<String>,
}

impl RowSource {
    pub fn new(store: &Store) -> Self {
        Self { rows: Mutex::new(Rows::new(store.clone())), failure: OnceLock::new() }
    }

    fn fail(&self, error: &io::Error) {
        self.failure.get_or_init(|| error.to_string());
    }
}

/// An entity whose line is read when it is first asked for.
pub(super) struct Row {
    segment: usize,
    pub ordinal: u64,
    slot: usize,
    pub id: EntityId,
    flags: u8,
    pub redirect: Option<EntityId>,
    line: OnceLock<Line>,
}

impl GroupCursor {
    pub fn new(store: &Store) -> Self {
        Self {
            columns: Columns::new(store),
            wanted: Vec::new(),
            readings: Vec::new(),
            joiner: Joiner::default(),
            is_indexed: false,
        }
    }

    pub fn enter(&mut self, task: &Task) -> io::Result<()> {
        self.columns.enter(task)?;

        for reading in &mut self.readings {
            reading.expected = std::mem::take(&mut reading.uses);
            reading.cost = None;
            reading.is_loaded = false;
        }
        Ok(())
    }

    /// Says which entities of the group will be read, and with which needs at first.
    pub fn expect(&mut self, members: &[Member], needs: &Needs) {
        self.wanted.clear();
        self.wanted.resize(self.columns.entities.len(), false);
        for member in members {
            self.wanted[member.slot as usize] = true;
        }
        let number = self.reading_for(needs);
        self.readings[number].expected = members.len() as u64;
    }

    #[inline]
    pub fn row(&mut self, Member { slot, redirect }: Member) -> Row {
        self.is_indexed = false;
        let (id, flags) = self.columns.entities[slot as usize];
        let ordinal = self.columns.group.key + slot;
        Row {
            segment: self.columns.segment,
            ordinal,
            slot: slot as usize,
            id,
            flags,
            redirect,
            line: OnceLock::new(),
        }
    }

    #[inline]
    fn reading_for(&mut self, needs: &Needs) -> usize {
        if let Some(number) = self.readings.iter().position(|reading| reading.stamp == needs.stamp()) {
            return number;
        }
        if self.readings.len() == MOST_READINGS {
            self.readings.pop();
        }
        self.readings.push(Reading {
            stamp: needs.stamp(),
            is_everything: needs.is_everything(),
            uses: 0,
            expected: 0,
            cost: None,
            is_loaded: false,
            projection: Projection::default(),
        });
        self.readings.len() - 1
    }

    /// Reads the columns once the rows that they would save have cost, or are likely to cost, as much.
    #[cold]
    fn load_if_worthwhile(&mut self, number: usize, needs: &Needs) -> io::Result<()> {
        let reading = &mut self.readings[number];
        if reading.cost.is_none() {
            let chunks = &mut reading.projection.chunks;
            self.columns.chunks_for(needs, chunks)?;
            reading.cost = Some(chunks.iter().fold(0, |sum, chunk| chunk.size().saturating_add(sum)));
        }
        if Some(reading.uses.max(reading.expected) * ROW_COST) >= reading.cost {
            reading.projection.load(&mut self.columns, &self.wanted)?;
            reading.is_loaded = true;
        }
        Ok(())
    }

    /// Returns whether it could be done.
    #[inline]
    fn fill_from_columns(&mut self, row: &Row, needs: &Needs, parser: &mut Parser) -> io::Result<bool> {
        let number = self.reading_for(needs);
        let reading = &mut self.readings[number];
        if reading.is_everything || row.flags & ROW_ONLY != 0 || needs.parts && row.flags & HAS_PARTS != 0 {
            return Ok(false);
        }
        reading.uses += 1;
        if !reading.is_loaded {
            self.load_if_worthwhile(number, needs)?;
        }
        let reading = &self.readings[number];
        if reading.is_loaded {
            self.joiner.join(row.id, reading.projection.cells(row.slot, &self.columns), &mut parser.entity);
            parser.entity.metadata.lacks_claims = row.flags & IS_STUB != 0;
            parser.corrections.apply(&mut parser.entity);
        }
        Ok(reading.is_loaded)
    }
}

/// What a [`Record`](crate::Record) of a store is read from.
pub(crate) struct Stored<'a> {
    pub(super) row: &'a Row,
    pub(super) source: &'a RowSource,
    pub(super) cursor: &'a mut GroupCursor,
}

impl<'a> Stored<'a> {
    pub fn reborrow(&mut self) -> Stored<'_> {
        Stored { row: self.row, source: self.source, cursor: self.cursor }
    }

    /// Empty if it cannot be read, and then the pass fails.
    pub fn json(&self) -> &'a [u8] {
        self.row.line.get_or_init(|| {
            self.read_line().unwrap_or_else(|error| {
                self.source.fail(&error);
                Line::default()
            })
        })
    }

    fn read_line(&self) -> io::Result<Line> {
        let Row { segment, ordinal, id, redirect, .. } = *self.row;
        let line = lock(&self.source.rows).line(segment, ordinal)?;
        match redirect {
            Some(from) => renamed(&line, from, id).map(Line::from),
            None => Ok(line),
        }
    }

    #[inline]
    pub fn read(&mut self, parser: &mut Parser, needs: &Needs) -> Outcome<()> {
        let is_filled = self.cursor.fill_from_columns(self.row, needs, parser).map_err(|error| {
            self.source.fail(&error);
            malformed(error)
        })?;
        if !is_filled {
            let json = self.json();
            if !std::mem::replace(&mut self.cursor.is_indexed, true) {
                parser.index_line(json);
            }
            parser.read(json, needs)?;
        }
        if let Some(from) = self.row.redirect {
            parser.entity.stand_in_for(from, self.row.id);
        }
        Ok(())
    }
}
