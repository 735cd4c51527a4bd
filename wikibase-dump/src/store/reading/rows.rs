//! The lines of JSON, as they came.

use std::io;
use std::ops::{Deref, Range};
use std::sync::Arc;

use crate::EntityId;
use crate::store::Store;
use crate::store::layout::table::TableCursor;
use crate::wire::Take;

/// A line, which keeps its block alive.
#[derive(Default)]
pub(super) struct Line {
    block: Arc<Vec<u8>>,
    range: Range<usize>,
}

impl From<Vec<u8>> for Line {
    fn from(json: Vec<u8>) -> Self {
        Self { range: 0..json.len(), block: Arc::new(json) }
    }
}

impl Deref for Line {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.block[self.range.clone()]
    }
}

/// Keeps the last block, so lines are cheapest in order.
pub(super) struct Rows {
    store: Store,
    segment: usize,
    table: TableCursor,
    first_ordinal: u64,
    block: Arc<Vec<u8>>,
    lines: Vec<Range<usize>>,
}

impl Rows {
    pub fn new(store: Store) -> Self {
        let table = TableCursor::default();
        Self { store, segment: 0, table, first_ordinal: 0, block: Arc::default(), lines: Vec::new() }
    }

    fn in_block(&self, ordinal: u64) -> Option<Line> {
        let range = self.lines.get(usize::try_from(ordinal.checked_sub(self.first_ordinal)?).ok()?)?;
        Some(Line { block: self.block.clone(), range: range.clone() })
    }

    pub fn line(&mut self, segment: usize, ordinal: u64) -> io::Result<Line> {
        if self.segment != segment {
            self.segment = segment;
            self.table = TableCursor::default();
            self.lines.clear();
        }
        if let Some(line) = self.in_block(ordinal) {
            return Ok(line);
        }
        self.read_block(ordinal)?;
        let rows = &self.store.segments()[segment].rows;
        self.in_block(ordinal).ok_or_else(|| rows.damaged(format_args!("it lacks row {ordinal}")))
    }

    fn read_block(&mut self, ordinal: u64) -> io::Result<()> {
        let segment = &self.store.segments()[self.segment];
        self.lines.clear();
        let Some(entry) = self.table.floor(&segment.rows, segment.record.blocks, ordinal)? else {
            return Ok(());
        };
        if Arc::get_mut(&mut self.block).is_none() {
            self.block = Arc::default();
        }
        let block = Arc::make_mut(&mut self.block);
        block.clear();
        segment.rows.read(entry.place(), block)?;
        self.first_ordinal = entry.key;
        let mut rest = &block[..];
        while !rest.is_empty() {
            let length = rest.run().len();
            let end = block.len() - rest.len();
            self.lines.push(end - length..end);
        }
        Ok(())
    }
}

/// The JSON of an entity under the id of a redirect to it, as the API gives that.
#[doc(hidden)]
pub fn renamed(json: &[u8], from: EntityId, to: EntityId) -> io::Result<Vec<u8>> {
    let mut entity: serde_json::Map<_, _> = serde_json::from_slice(json)?;
    entity.insert("id".to_owned(), from.to_string().into());
    entity.insert("redirects".to_owned(), serde_json::json!({"from": from, "to": to}));
    Ok(serde_json::to_vec(&entity)?)
}
