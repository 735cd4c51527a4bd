//! Turns the lines of a chunk into a batch: what a worker wrote of each entity, and a log of events.

use serde::de::IgnoredAny;

use super::batch::Batch;
use crate::forms::{self, Holds};
use crate::limits::{self, LONGEST_RECORD, MOST_BARREN_LINES};
use crate::parse::cursor::Problem;
use crate::parse::{Parser, check_encoding};
use crate::reader::{Content, Malformed, Output, Reader, Record, Worker};
use crate::wire::{Put, Take};
use crate::{BYTE_ORDER_MARK, Edit, EntityId, Needs};

const NO_ID_IN_DUMP: &str =
    "this entity, or a form or sense of it, has no `id`, which in a dump each must have";

/// An entry in a batch's log. Lines are counted from the last `Passed`, unless the input numbers them.
pub(super) enum Entry<'a> {
    /// Part of a line that runs across chunks.
    Fragment(&'a [u8]),
    /// That line ends here.
    FragmentEnd,
    Entity {
        text_end: usize,
        note: &'a [u8],
    },
    Damage {
        line: u64,
        cause: &'a str,
    },
    /// The last damage is within a record that is whole, so nothing was cut off there.
    Whole,
    Warning(&'a [u8]),
    /// What the worker wrote at the end of some lines.
    Flushed(&'a [u8]),
    /// The JSON of a redirect.
    Redirect(&'a [u8]),
    /// A record without an id. The collector numbers these, since only it knows their order.
    Unnamed {
        line: u64,
        json: &'a [u8],
    },
    /// The lines that follow are this long together.
    Bytes(u64),
    /// The `[` of a dump.
    Open,
    /// The `]` of a dump.
    Close,
    Passed {
        lines: u64,
    },
}

impl<'a> Entry<'a> {
    fn write(&self, log: &mut Vec<u8>) {
        let (tag, number, bytes): (u8, u64, &[u8]) = match *self {
            Self::Entity { text_end, note } => (0, text_end as u64, note),
            Self::Fragment(bytes) => (1, 0, bytes),
            Self::FragmentEnd => (2, 0, &[]),
            Self::Damage { line, cause } => (3, line, cause.as_bytes()),
            Self::Bytes(count) => (7, count, &[]),
            Self::Warning(message) => (9, 0, message),
            Self::Redirect(json) => (10, 0, json),
            Self::Flushed(note) => (11, 0, note),
            Self::Whole => (12, 0, &[]),
            Self::Unnamed { line, json } => (8, line, json),
            Self::Open => (4, 0, &[]),
            Self::Close => (5, 0, &[]),
            Self::Passed { lines } => (6, lines, &[]),
        };
        log.push(tag);
        log.put(number);
        log.put_bytes(bytes);
    }

    pub fn read(log: &mut &'a [u8]) -> Option<Self> {
        let (tag, number) = (*log.split_off_first()?, log.number());
        if tag == 3 {
            return Some(Self::Damage { line: number, cause: log.text() });
        }
        let bytes = log.run();
        Some(match tag {
            0 => Self::Entity { text_end: number as usize, note: bytes },
            1 => Self::Fragment(bytes),
            2 => Self::FragmentEnd,
            4 => Self::Open,
            5 => Self::Close,
            7 => Self::Bytes(number),
            9 => Self::Warning(bytes),
            10 => Self::Redirect(bytes),
            11 => Self::Flushed(bytes),
            12 => Self::Whole,
            8 => Self::Unnamed { line: number, json: bytes },
            _ => Self::Passed { lines: number },
        })
    }
}

pub(super) struct LineReader<'a, W> {
    parser: Parser,
    needs: &'a Needs,
    worker: W,
    note: Vec<u8>,
    /// Whether each line says which line of the original it came from; see [`forms::Numbered`].
    pub numbered: bool,
    checks_encoding: bool,
    is_dump: bool,
    damaged_in_a_row: u64,
    line: u64,
}

/// What has been found out about an input's lines.
#[derive(Clone, Copy)]
pub(super) struct LineFormat {
    pub numbered: bool,
    /// Whether to make sure that all of each line is UTF-8, and not only the parts that are read.
    pub checks_encoding: bool,
    /// Whether it is laid out as Wikibase's dumps are, in which every entity has an id.
    pub is_dump: bool,
}

/// What has already been done to a record, so that no rewriting goes round in circles.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Raw,
    Unpacked,
    Converted,
    Edited,
    Replaced,
}

impl<'a, W: Worker> LineReader<'a, W> {
    pub fn new(
        reader: &Reader,
        needs: &'a Needs,
        worker: W,
        LineFormat { numbered, checks_encoding, is_dump }: LineFormat,
    ) -> Self {
        let mut parser = Parser::new(reader.instructions, reader.strict);
        parser.corrections = reader.corrections.clone();
        Self {
            parser,
            needs,
            worker,
            note: Vec::new(),
            numbered,
            checks_encoding,
            is_dump,
            damaged_in_a_row: 0,
            line: 0,
        }
    }

    /// A chunk begins and ends anywhere, so its first and last line are left to the delivering thread.
    pub fn chunk(&mut self, bytes: &[u8], batch: &mut Batch) {
        let (Some(first), Some(last)) = (memchr::memchr(b'\n', bytes), memchr::memrchr(b'\n', bytes)) else {
            return Entry::Fragment(bytes).write(&mut batch.log);
        };
        Entry::Fragment(&bytes[..first]).write(&mut batch.log);
        Entry::FragmentEnd.write(&mut batch.log);
        self.lines(&bytes[first + 1..=last], batch);
        Entry::Fragment(&bytes[last + 1..]).write(&mut batch.log);
    }

    /// Reads whole lines.
    pub fn lines(&mut self, mut rest: &[u8], batch: &mut Batch) {
        self.line = 0;
        Entry::Bytes(rest.len() as u64).write(&mut batch.log);
        self.damaged_in_a_row = 0;
        // The collector gives up before it comes to the rest, whose messages would fill the memory.
        while !rest.is_empty() && self.damaged_in_a_row <= MOST_BARREN_LINES {
            let length =
                if self.numbered { self.numbered_line(rest, batch) } else { self.plain_line(rest, batch) };
            rest = rest.get(length + 1..).unwrap_or_default();
        }
        self.note.clear();
        self.worker.flush(&mut self.note);
        if !self.note.is_empty() {
            Entry::Flushed(&self.note).write(&mut batch.log);
        }
        if !self.numbered {
            Entry::Passed { lines: self.line }.write(&mut batch.log);
        }
    }

    /// Returns the length of the line.
    fn plain_line(&mut self, text: &[u8], batch: &mut Batch) -> usize {
        self.line += 1;
        let indent = match text {
            [b'\n', ..] => {
                let blank = text.iter().take_while(|&&byte| byte == b'\n').count();
                self.line += blank as u64 - 1;
                return blank - 1;
            }
            [b'{', ..] => 0,
            _ => {
                let unmarked = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
                text.len() - unmarked.len()
                    + unmarked.iter().take_while(|byte| b" \t,".contains(byte)).count()
            }
        };
        let length = indent + self.parser.index_line(&text[indent..]);
        let line = text[indent..length].trim_ascii_end();
        let json = line.strip_suffix(b",").unwrap_or(line).trim_ascii_end();
        if json.len() < 8 && json.iter().all(|byte| b"[]".contains(byte)) {
            json.iter().for_each(|&mark| {
                if mark == b'[' { Entry::Open } else { Entry::Close }.write(&mut batch.log)
            });
        } else if json.len() > LONGEST_RECORD {
            self.damage(&limits::too_long(), batch);
        } else if let Some(last) =
            json.strip_suffix(b"]").filter(|last| last.starts_with(b"{") && last.ends_with(b"}"))
        {
            self.parser.index_line(last);
            self.record(last, Stage::Raw, batch);
            Entry::Close.write(&mut batch.log);
        } else {
            self.record(json, Stage::Raw, batch);
        }
        length
    }

    fn numbered_line(&mut self, text: &[u8], batch: &mut Batch) -> usize {
        let (line, holds, payload) = forms::Numbered::split(text);
        self.line = line;
        let length = self.parser.index_line(payload);
        let content = &payload[..length];
        match holds {
            Holds::Record => self.record(content, Stage::Raw, batch),
            Holds::Damage => self.damage(&String::from_utf8_lossy(content), batch),
            Holds::Warning => Entry::Warning(content).write(&mut batch.log),
        }
        text.len() - payload.len() + length
    }

    /// `json` has just been indexed.
    fn record(&mut self, json: &[u8], stage: Stage, batch: &mut Batch) {
        let encoding = if self.checks_encoding { check_encoding(json) } else { Ok(()) };
        if let Err(problem) = encoding.and_then(|()| self.parser.read(json, self.needs)) {
            return self.recover(json, stage, problem, batch);
        }
        let Parser { entity, corrections, .. } = &self.parser;
        if !corrections.outdated.is_empty() && corrections.is_outdated(entity) {
            return;
        }
        if !corrections.replacements.is_empty()
            && stage < Stage::Replaced
            && let Some(replacement) = corrections.replacements.get(&entity.id())
        {
            return self.rewritten(json, Ok(vec![replacement.clone()]), Stage::Replaced, batch);
        }
        let text_start = batch.text.len();
        self.note.clear();
        let output = Output { text: &mut batch.text, note: &mut self.note };
        let outcome = self.worker.entity(
            &mut Record { content: Content::Line(json), parser: &mut self.parser, amendment: None },
            output,
        );

        match outcome {
            Ok(()) => {
                self.damaged_in_a_row = 0;
                Entry::Entity { text_end: batch.text.len(), note: &self.note }.write(&mut batch.log);
            }
            Err(Malformed(problem)) => {
                batch.text.truncate(text_start);
                self.recover(json, stage, problem, batch);
            }
        }
    }

    /// Reads the record of an [`Entry::Unnamed`] as the `ordinal`th new entity.
    pub fn unnamed(&mut self, line: u64, json: &[u8], ordinal: u64, batch: &mut Batch) {
        self.line = line;
        let created = Edit::parse(json).and_then(|edit| {
            edit.create(
                EntityId::unsaved(edit.kind(), ordinal).ok_or("there are too many entities without an id")?,
            )
        });
        self.rewritten(json, created.map(|json| vec![json]), Stage::Edited, batch);
    }

    #[cold]
    fn recover(&mut self, json: &[u8], stage: Stage, problem: Problem, batch: &mut Batch) {
        // Whatever the problem is, since passes that read other parts must count the same records.
        if !self.is_dump && stage == Stage::Raw && forms::is_new_entity(json) {
            return Entry::Unnamed { line: self.line, json }.write(&mut batch.log);
        }
        let (records, stage) = match problem {
            Problem::Missing => return,
            Problem::Redirect => return Entry::Redirect(json).write(&mut batch.log),
            Problem::NoId if self.is_dump => (Err(NO_ID_IN_DUMP.to_owned()), stage),
            Problem::Rest if stage < Stage::Converted => {
                (forms::from_rest(json).map(|json| vec![json]), Stage::Converted)
            }
            Problem::Edit | Problem::NoId if stage < Stage::Edited => {
                (forms::from_edit(json).map(|json| vec![json]), Stage::Edited)
            }
            Problem::Wrapper if stage == Stage::Raw => (forms::unwrap_reply(json), Stage::Unpacked),
            Problem::Malformed(cause) => {
                match forms::several_records(json).filter(|_| stage == Stage::Raw && !self.numbered) {
                    Some(records) => (Ok(records), Stage::Raw),
                    None => (Err(cause.0), stage),
                }
            }
            _ => (Err("this is no Wikibase entity".to_owned()), stage),
        };
        self.rewritten(json, records, stage, batch);
    }

    /// Reads the records that `json` has been rewritten as.
    fn rewritten(
        &mut self,
        json: &[u8],
        records: Result<Vec<Vec<u8>>, String>,
        stage: Stage,
        batch: &mut Batch,
    ) {
        match records {
            Ok(records) => {
                for json in records {
                    self.parser.index_line(&json);
                    self.record(&json, stage, batch);
                }
            }
            Err(cause) => {
                self.damage(forms::other_layout(json).unwrap_or(&cause), batch);
                if json.starts_with(b"{") && serde_json::from_slice::<IgnoredAny>(json).is_ok() {
                    Entry::Whole.write(&mut batch.log);
                }
            }
        }
    }

    fn damage(&mut self, cause: &str, batch: &mut Batch) {
        self.damaged_in_a_row += 1;
        Entry::Damage { line: self.line, cause }.write(&mut batch.log);
    }
}
