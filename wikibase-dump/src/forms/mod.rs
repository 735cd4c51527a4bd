//! The forms that entities come in, and how each becomes lines of a dump.

mod detect;
mod edits;
mod json;
mod other_layouts;
mod reply;
mod rest;
mod revision;
mod typing;
mod xml;

use std::io::{self, BufRead, Read, Write};
use std::sync::Arc;

use crate::Corrections;

pub(crate) use self::detect::{Form, LONGEST_HEAD, detect, is_whole_record};
pub(crate) use self::edits::{from_any_edit, from_edit, is_new_entity, looks_partial};
pub(crate) use self::json::several_records;
pub(crate) use self::other_layouts::{SIMPLIFIED, other_layout};
pub(crate) use self::reply::unwrap_reply;
pub(crate) use self::rest::{MAY_BE_STRING, convert_rest, from_rest};
pub(crate) use self::typing::Typing;

/// Lines that each say where in the original they came from: `12 {…}` for a record, `12!…` for damage,
/// `12?…` for a warning.
#[derive(Default)]
pub(crate) struct Numbered(Vec<u8>);

impl Numbered {
    fn record(&mut self, line: u64, json: &[u8]) {
        _ = write!(self.0, "{line} ");
        self.0.extend_from_slice(json);
        self.0.push(b'\n');
    }

    fn damage(&mut self, line: u64, cause: &str) {
        _ = writeln!(self.0, "{line}!{}", cause.replace('\n', " "));
    }

    fn warning(&mut self, line: u64, message: &str) {
        _ = writeln!(self.0, "{line}?{message}");
    }

    /// The line number, what the line holds, and the text after both.
    pub fn split(text: &[u8]) -> (u64, Holds, &[u8]) {
        let (digits, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let line = digits.iter().fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0'));
        let holds = match rest.first() {
            Some(b'!') => Holds::Damage,
            Some(b'?') => Holds::Warning,
            _ => Holds::Record,
        };
        (line, holds, rest.get(1..).unwrap_or_default())
    }
}

pub(crate) enum Holds {
    Record,
    Damage,
    Warning,
}

/// A document that gives its records bit by bit.
trait Document {
    /// Adds what comes next. Returns whether there is more.
    fn advance(&mut self, lines: &mut Numbered) -> io::Result<bool>;
}

/// The [`Numbered`] lines of a document.
pub(crate) fn into_lines(
    form: Form,
    corrections: &Arc<Corrections>,
    text: impl BufRead + Send + 'static,
) -> Box<dyn Read + Send> {
    let document: Box<dyn Document + Send> = match form {
        Form::Xml => Box::new(xml::Pages::new(text, corrections.clone())),
        Form::Lines | Form::Json => Box::new(json::Values::new(text)),
    };
    Box::new(DocumentLines { document, lines: Numbered::default(), used: 0, more: true })
}

struct DocumentLines {
    document: Box<dyn Document + Send>,
    lines: Numbered,
    used: usize,
    more: bool,
}

impl Read for DocumentLines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.used == self.lines.0.len() && self.more {
            self.lines.0.clear();
            self.used = 0;
            self.more = self.document.advance(&mut self.lines)?;
        }
        let count = (&self.lines.0[self.used..]).read(buffer)?;
        self.used += count;
        Ok(count)
    }
}
