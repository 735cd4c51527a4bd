//! Verdicts as a shape map of results.

use std::io::{self, Write};

use serde::Serialize;
use wikibase_dump::rdf::namespace_of;

use crate::{Outcome, ReportFormat, Verdict};

/// Stands before each entry, since none knows whether it is the last.
const SEPARATOR: &[u8] = b",\n";

/// The name of a start shape that has no label of its own.
const START: &str = "start";

fn node(outcome: &Outcome, namespace: &str) -> String {
    format!("{}{}", namespace_of(outcome.id, namespace), outcome.id)
}

pub(crate) fn write_compact(outcome: &Outcome, shape: &str, namespace: &str, text: &mut Vec<u8>) {
    let status = match outcome.verdict {
        Verdict::Conforms => "",
        Verdict::Fails => "!",
        Verdict::Undecided => "?",
    };
    text.extend_from_slice(SEPARATOR);
    // Writing to memory cannot fail.
    _ = write!(text, "<{}>@{status}", node(outcome, namespace));
    _ = if shape == START { write!(text, "START") } else { write!(text, "<{shape}>") };
}

#[derive(Serialize)]
struct Entry<'a> {
    node: String,
    shape: &'a str,
    status: &'static str,
    #[serde(skip_serializing_if = "String::is_empty")]
    reason: String,
}

pub(crate) fn write_json(outcome: &Outcome, shape: &str, namespace: &str, text: &mut Vec<u8>) {
    let status = match outcome.verdict {
        Verdict::Conforms => "conformant",
        Verdict::Fails => "nonconformant",
        Verdict::Undecided => "unknown",
    };
    let reasons: Vec<&str> = outcome.reasons.iter().map(|reason| reason.message.as_str()).collect();
    let shape = if shape == START { "START" } else { shape };
    text.extend_from_slice(SEPARATOR);
    // Writing to memory cannot fail.
    _ = serde_json::to_writer(
        text,
        &Entry { node: node(outcome, namespace), shape, status, reason: reasons.join("\n") },
    );
}

/// Makes a whole shape map of its entries. Any other format passes through as it is.
pub(crate) struct Listed<'a> {
    format: ReportFormat,
    out: &'a mut dyn Write,
    is_empty: bool,
}

impl<'a> Listed<'a> {
    pub fn new(format: ReportFormat, out: &'a mut dyn Write) -> Self {
        Self { format, out, is_empty: true }
    }

    pub fn end(self) -> io::Result<()> {
        self.out.write_all(match (self.format, self.is_empty) {
            (ReportFormat::ShapeMap, false) => b"\n",
            (ReportFormat::ShapeMapJson, false) => b"\n]\n",
            (ReportFormat::ShapeMapJson, true) => b"[]\n",
            _ => b"",
        })
    }
}

impl Write for Listed<'_> {
    /// Takes whole entries.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut rest = bytes;
        if self.is_empty && !bytes.is_empty() {
            self.is_empty = false;
            if self.format == ReportFormat::ShapeMapJson {
                self.out.write_all(b"[\n")?;
            }
            if matches!(self.format, ReportFormat::ShapeMap | ReportFormat::ShapeMapJson) {
                rest = bytes.strip_prefix(SEPARATOR).unwrap_or(bytes);
            }
        }
        self.out.write_all(rest).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
