//! Takes batches in order: joins the lines that cross chunks, counts lines and entities, and feeds the sink.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};

use super::batch::Batch;
use super::lines::{Entry, LineReader};
use super::ordered::Delivery;
use crate::forms;
use crate::limits::{self, LONGEST_DROUGHT, LONGEST_RECORD, MOST_BARREN_LINES};
use crate::reader::{Damage, Sink, Worker};

const PARTIAL_EDIT: &str = "this looks like an edit that holds only what changes, but is taken for a whole entity; to lay it over the entity as it is, give it with --edit";

pub(super) struct Collector<'a, W> {
    lines: LineReader<'a, W>,
    sink: &'a mut dyn Sink,
    input: &'a str,
    counts: &'a mut Counts,
    /// Whole lines so far; stays 0 where the input numbers its lines itself.
    line: u64,
    partial: Vec<u8>,
    overlong: bool,
    joined: Batch,
    open: bool,
    /// Whether it has been said that the end of the input is missing or lost.
    end_explained: bool,
    ends_in_damage: bool,
    /// The bytes and the damaged lines since the last entity.
    bytes_without_entity: u64,
    damaged_in_a_row: u64,
    /// Whether that went on for too long.
    pub has_given_up: bool,
    pub minds_brackets: bool,
    pub looks_for_edit: bool,
}

/// What is counted over all the inputs of a pass.
pub(crate) struct Counts {
    /// How many more entities may be read.
    pub remaining: u64,
    /// How many had no id.
    pub unnamed: u64,
}

type Flow = io::Result<ControlFlow<()>>;

impl<'a, W: Worker> Collector<'a, W> {
    pub fn new(
        lines: LineReader<'a, W>,
        sink: &'a mut dyn Sink,
        input: &'a str,
        counts: &'a mut Counts,
    ) -> Self {
        let (partial, joined) = Default::default();
        Self {
            lines,
            sink,
            input,
            counts,
            line: 0,
            partial,
            overlong: false,
            joined,
            open: false,
            end_explained: false,
            ends_in_damage: false,
            bytes_without_entity: 0,
            damaged_in_a_row: 0,
            has_given_up: false,
            minds_brackets: true,
            looks_for_edit: false,
        }
    }

    pub fn deliver(&mut self, delivery: Delivery<'_>, consumed: u64) -> Flow {
        match delivery {
            Delivery::Batch(batch) => {
                let flow = self.batch(batch)?;
                self.sink.progress(consumed)?;
                if flow.is_continue() && self.bytes_without_entity > LONGEST_DROUGHT {
                    return self.give_up(Some(self.line + 1), limits::drought());
                }
                Ok(flow)
            }
            Delivery::Gap(cause) => {
                // A line that lacks only its newline is still sound.
                if !self.overlong && forms::is_whole_record(&self.partial) && self.end_line()?.is_break() {
                    return Ok(Break(()));
                }
                self.partial.clear();
                (self.overlong, self.end_explained) = (false, true);
                self.damage((!self.lines.numbered).then_some(self.line + 1), &cause)
            }
        }
    }

    pub fn finish(&mut self) -> Flow {
        if !self.partial.is_empty() && self.end_line()?.is_break() {
            return Ok(Break(()));
        }
        if self.open && !self.end_explained {
            _ = self.damage(Some(self.line), "the dump ends without its `]`: the file is cut off")?;
        }
        if self.ends_in_damage || self.open {
            self.sink.cut_off();
        }
        Ok(Continue(()))
    }

    fn batch(&mut self, batch: &Batch) -> Flow {
        let mut log = &batch.log[..];
        let mut text_start = 0;
        let mut text_sent = 0;
        let mut flow = Continue(());
        while flow.is_continue()
            && let Some(entry) = Entry::read(&mut log)
        {
            match entry {
                Entry::Entity { text_end, note } => {
                    self.sink.entity(&batch.text[text_start..text_end], note)?;
                    text_start = text_end;
                    (self.end_explained, self.ends_in_damage) = (false, false);
                    (self.bytes_without_entity, self.damaged_in_a_row) = (0, 0);
                    self.counts.remaining -= 1;
                    if self.counts.remaining == 0 {
                        flow = Break(());
                    }
                }
                Entry::Unnamed { line, json } => {
                    self.sink.text(&batch.text[text_sent..text_start])?;
                    text_sent = text_start;
                    flow = self.unnamed(line, json)?;
                }
                Entry::Warning(message) => self.sink.warning(self.input, &String::from_utf8_lossy(message)),
                Entry::Redirect(json) => {
                    self.bytes_without_entity = 0;
                    if let Ok(redirect) = serde_json::from_slice(json) {
                        self.sink.redirect(redirect)?;
                    }
                }
                Entry::Whole => self.ends_in_damage = false,
                Entry::Flushed(note) => self.sink.flushed(note)?,
                Entry::Bytes(count) => self.bytes_without_entity += count,
                Entry::Fragment(bytes) => flow = self.extend_line(bytes)?,
                Entry::FragmentEnd => flow = self.end_line()?,
                Entry::Damage { line, cause } => flow = self.damage(Some(self.line + line), cause)?,
                Entry::Open if self.open => {
                    flow = self.damage(None, "a new dump begins before the `]` of the one before it")?
                }
                Entry::Open => self.open = self.minds_brackets,
                Entry::Close => (self.open, self.ends_in_damage) = (false, false),
                Entry::Passed { lines } => self.line += lines,
            }
        }
        self.sink.text(&batch.text[text_sent..text_start])?;
        Ok(flow)
    }

    fn unnamed(&mut self, line: u64, json: &[u8]) -> Flow {
        self.counts.unnamed += 1;
        let mut batch = Batch::default();
        self.lines.unnamed(line, json, self.counts.unnamed, &mut batch);
        self.batch(&batch)
    }

    fn extend_line(&mut self, bytes: &[u8]) -> Flow {
        if self.overlong {
            self.bytes_without_entity += bytes.len() as u64;
            return Ok(Continue(()));
        }
        if self.partial.len() + bytes.len() > LONGEST_RECORD + 32 {
            self.bytes_without_entity += (self.partial.len() + bytes.len()) as u64;
            (self.partial, self.overlong) = (Vec::new(), true);
            return self.damage(Some(self.line + 1), &limits::too_long());
        }
        limits::make_room(&mut self.partial);
        self.partial.extend_from_slice(bytes);
        Ok(Continue(()))
    }

    fn end_line(&mut self) -> Flow {
        let mut joined = std::mem::take(&mut self.joined);
        joined.clear();
        self.overlong = false;
        if self.looks_for_edit && !self.partial.trim_ascii().is_empty() {
            self.looks_for_edit = false;
            self.warn_of_partial_edit();
        }
        self.partial.push(b'\n');
        self.lines.lines(&self.partial, &mut joined);
        self.partial.clear();
        let flow = self.batch(&joined);
        self.joined = joined;
        flow
    }

    /// For the first line of an input.
    fn warn_of_partial_edit(&mut self) {
        let start = self.partial.iter().position(|&byte| byte == b'{').unwrap_or_default();
        if forms::looks_partial(&self.partial[start..]) {
            self.sink.warning(self.input, PARTIAL_EDIT);
        }
    }

    fn damage(&mut self, line: Option<u64>, cause: &str) -> Flow {
        if self.damaged_in_a_row == MOST_BARREN_LINES {
            return self.give_up(line, limits::barren());
        }
        (self.ends_in_damage, self.damaged_in_a_row) = (true, self.damaged_in_a_row + 1);
        self.sink.damage(Damage { input: self.input.to_owned(), line, cause: cause.to_owned() }).map(Continue)
    }

    fn give_up(&mut self, line: Option<u64>, cause: String) -> Flow {
        self.has_given_up = true;
        self.sink.damage(Damage { input: self.input.to_owned(), line, cause })?;
        self.sink.cut_off();
        Ok(Break(()))
    }
}
