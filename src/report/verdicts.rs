//! A verdict as rows, as text and as JSON.

use std::fmt::Display;
use std::io::Write;

use serde::{Serialize, Serializer};
use wikibase_dump::Record;
use wshex_validator::{Outcome, Reason};

use crate::present::{self, Labeller, Names, Row, Style};
use crate::run::Product;
use crate::{ReportFormat, Verdict};

pub(super) struct Verdicts<'a> {
    pub format: ReportFormat,
    pub shown: [bool; 3],
    pub shape: &'a str,
    pub labeller: &'a Labeller<'a>,
}

/// What rows are counted under that have no cause of failure.
pub(super) fn without_cause(verdict: Verdict) -> u64 {
    u64::MAX - verdict as u64
}

impl Product for Verdicts<'_> {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        let Outcome { id, verdict, ref reasons, .. } = *outcome;
        let bare =
            Row { entity: id, kind: verdict as usize, cause: without_cause(verdict), ..Row::default() };
        match self.format {
            _ if !self.shown[verdict as usize] => {}
            ReportFormat::Jsonl => present::finished(text, |text| write_json(outcome, self.shape, text)),
            _ if reasons.is_empty() => bare.send(text),
            _ => {
                for (before, reason) in reasons.iter().enumerate() {
                    let cause = reason.cause.filter(|_| verdict == Verdict::Fails);
                    let row = Row {
                        cause: cause.map_or(bare.cause, |cause| cause.to_bits()),
                        property: reason.property,
                        statement: reason.statement.as_deref(),
                        line: reason.line,
                        context: reason.file.as_deref().unwrap_or("schema"),
                        message: &reason.message,
                        among: [before, reasons.len() - before - 1],
                        ..bare
                    };
                    row.send(text);
                }
            }
        }
    }

    fn end_record(&self, record: &mut Record<'_>, text: &mut Vec<u8>, start: usize) {
        self.labeller.send(record, text, start);
    }
}

impl Style for Verdicts<'_> {
    const COLUMNS: &'static str = "id,shape,verdict,property,statement,line";

    fn text(&self, row: &Row<'_>, names: &Names, out: &mut Vec<u8>) {
        const MOST_REASONS: usize = 20;
        let [before, after] = row.among;
        // Writing to memory cannot fail.
        if before == 0 {
            let (verb, label) =
                (["conforms to", "fails", "is undecided for"][row.kind], names.of(row.entity));
            _ = writeln!(
                out,
                "{} {verb} {}{}{label}",
                row.entity,
                self.shape,
                if label.is_empty() { "" } else { " — " }
            );
        }
        if before == MOST_REASONS {
            _ = writeln!(out, "  … and {} more, which --format jsonl lists", after + 1);
        } else if before < MOST_REASONS && !row.message.is_empty() {
            _ = writeln!(out, "  {}", names.annotate(row.message));
        }
    }

    fn cells(&self, row: &Row<'_>) -> Vec<String> {
        vec![
            row.entity.to_string(),
            self.shape.to_owned(),
            Verdict::ALL[row.kind].to_string(),
            row.property.map(|property| property.to_string()).unwrap_or_default(),
            row.statement.unwrap_or_default().to_owned(),
            if row.message.is_empty() { String::new() } else { row.line.to_string() },
        ]
    }

    fn bare_message<'r>(&self, row: &Row<'r>) -> &'r str {
        row.message
            .rsplit_once(if row.statement.is_some() { " (statement " } else { " (" })
            .map_or(row.message, |(bare, _)| bare)
    }
}

pub(crate) fn write_json(Outcome { id, verdict, reasons, .. }: &Outcome, shape: &str, text: &mut Vec<u8>) {
    let reasons = reasons.iter().map(ReasonRow::from).collect();
    _ = serde_json::to_writer(
        &mut *text,
        &VerdictRow { id: Shown(id), shape, verdict: verdict.name(), reasons },
    );
    text.push(b'\n');
}

struct Shown<T>(T);

impl<T: Display> Serialize for Shown<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

#[derive(Serialize)]
struct VerdictRow<'a> {
    id: Shown<&'a wikibase_dump::EntityId>,
    shape: &'a str,
    verdict: &'a str,
    reasons: Vec<ReasonRow<'a>>,
}

#[derive(Serialize)]
struct ReasonRow<'a> {
    message: &'a str,
    property: Option<Shown<wikibase_dump::PropertyId>>,
    statement: Option<&'a str>,
    line: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    absent: Option<Shown<wikibase_dump::EntityId>>,
}

impl<'a> From<&'a Reason> for ReasonRow<'a> {
    fn from(reason: &'a Reason) -> Self {
        Self {
            message: &reason.message,
            property: reason.property.map(Shown),
            statement: reason.statement.as_deref(),
            line: reason.line,
            file: reason.file.as_deref(),
            absent: reason.absent.map(Shown),
        }
    }
}
