//! Splits JSON of any layout into its outermost objects, each on one line.

use std::io::{self, BufRead};

use super::{Document, Numbered};
use crate::BYTE_ORDER_MARK;
use crate::limits::{
    DEEPEST_NESTING, LONGEST_DROUGHT, LONGEST_RECORD, drought, make_room, too_deep, too_long,
};

pub(super) struct Values<R> {
    text: R,
    splitter: Splitter,
}

impl<R: BufRead> Values<R> {
    pub fn new(text: R) -> Self {
        Self { text, splitter: Splitter::default() }
    }
}

impl<R: BufRead> Document for Values<R> {
    fn advance(&mut self, lines: &mut Numbered) -> io::Result<bool> {
        let bytes = self.text.fill_buf()?;
        let count = bytes.len();
        let mut emit = |line, outcome: Result<&[u8], &str>| match outcome {
            Ok(json) => lines.record(line, json),
            Err(cause) => lines.damage(line, cause),
        };
        if count == 0 {
            self.splitter.finish(&mut emit);
        }
        self.splitter.push(bytes, &mut emit);
        self.text.consume(count);
        let refusal = match self.splitter {
            Splitter { arrays, .. } if arrays > DEEPEST_NESTING => too_deep(),
            Splitter { drought: LONGEST_DROUGHT.., .. } => drought(),
            _ => return Ok(count > 0),
        };
        self.splitter.fault.take().into_iter().for_each(|(line, cause)| lines.damage(line, &cause));
        lines.damage(self.splitter.line + 1, &refusal);
        Ok(false)
    }
}

/// The records of a line that holds more than one, or an array of them.
pub(crate) fn several_records(line: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (mut records, mut sound) = (Vec::new(), true);
    let mut emit = |_, outcome: Result<&[u8], &str>| match outcome {
        Ok(json) => records.push(json.to_vec()),
        Err(_) => sound = false,
    };
    let mut splitter = Splitter::default();
    splitter.push(line, &mut emit);
    splitter.finish(&mut emit);
    (sound && (records.len() > 1 || line.starts_with(b"["))).then_some(records)
}

/// Gets each record or fault, with the line where it begins.
trait Emit: FnMut(u64, Result<&[u8], &str>) {}

impl<F: FnMut(u64, Result<&[u8], &str>)> Emit for F {}

#[derive(Default)]
struct Splitter {
    /// Newlines passed.
    line: u64,
    /// Arrays that are open around the records.
    arrays: usize,
    record: Vec<u8>,
    record_line: u64,
    fault: Option<(u64, String)>,
    depth: usize,
    in_string: bool,
    escaped: bool,
    after_space: bool,
    /// Whether stray text has been reported since the last record.
    in_stray_text: bool,
    /// The bytes pushed since a record last ended.
    drought: u64,
}

impl Splitter {
    fn push(&mut self, mut bytes: &[u8], emit: &mut impl Emit) {
        self.drought += bytes.len() as u64;
        make_room(&mut self.record);
        while let Some(&byte) = bytes.split_off_first().filter(|_| self.arrays <= DEEPEST_NESTING) {
            if self.in_string {
                self.string_byte(byte);
                if self.in_string && !self.escaped {
                    let run = memchr::memchr3(b'"', b'\\', b'\n', bytes).unwrap_or(bytes.len());
                    self.record.extend_from_slice(&bytes[..run]);
                    bytes = &bytes[run..];
                }
            } else if byte.is_ascii_whitespace() {
                self.after_space = true;
            } else if self.depth > 0 {
                self.record_byte(byte, emit);
            } else {
                self.outer_byte(byte, emit);
            }
            self.line += u64::from(byte == b'\n');
            if self.record.len() > LONGEST_RECORD {
                self.fault.get_or_insert((self.record_line, too_long()));
                self.record.clear();
            }
        }
    }

    fn string_byte(&mut self, byte: u8) {
        self.record.push(byte);
        if byte == b'\n' {
            self.fault.get_or_insert((self.line + 1, "a string is not closed on its line".into()));
        }
        self.in_string = byte != b'\n' && (byte != b'"' || self.escaped);
        self.escaped = byte == b'\\' && !self.escaped;
    }

    fn record_byte(&mut self, byte: u8, emit: &mut impl Emit) {
        // Dropping this space would turn the fault `1 2` into the number 12.
        let is_word = |byte: &u8| !b"{}[]\",:".contains(byte);
        if std::mem::take(&mut self.after_space) && is_word(&byte) && self.record.last().is_some_and(is_word)
        {
            self.record.push(b' ');
        }
        self.record.push(byte);
        match byte {
            b'"' => self.in_string = true,
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth -= 1,
            _ => {}
        }
        if self.depth == 0 {
            match self.fault.take() {
                Some((line, cause)) => emit(line, Err(&cause)),
                None => emit(self.record_line, Ok(&self.record)),
            }
            self.record.clear();
            self.drought = 0;
        }
    }

    fn outer_byte(&mut self, byte: u8, emit: &mut impl Emit) {
        match byte {
            b'{' => {
                (self.record_line, self.in_stray_text) = (self.line + 1, false);
                self.record_byte(byte, emit);
            }
            b'[' => self.arrays += 1,
            b']' if self.arrays > 0 => self.arrays -= 1,
            b',' => {}
            _ if BYTE_ORDER_MARK.contains(&byte) || self.in_stray_text => {}
            _ => {
                self.in_stray_text = true;
                emit(
                    self.line + 1,
                    Err(&format!("`{}` stands where an entity should begin", byte.escape_ascii())),
                );
            }
        }
    }

    fn finish(&mut self, emit: &mut impl Emit) {
        if let Some((line, cause)) = self.fault.take() {
            emit(line, Err(&cause));
        }
        if self.depth > DEEPEST_NESTING {
            emit(self.record_line, Err(&too_deep()));
        } else if self.depth > 0 {
            emit(
                self.record_line,
                Err(
                    "the record that begins here does not end, so nothing after it is read: the file is cut off, or lacks a bracket",
                ),
            );
        } else if self.arrays > 0 {
            emit(self.line.max(1), Err("the dump ends without its `]`: the file is cut off"));
        }
    }
}
