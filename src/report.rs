//! `validate`: a verdict for each entity, as text or as JSON lines.

use std::fmt::Display;
use std::io::Write;

use serde::{Serialize, Serializer};
use wshex_validator::{Outcome, Reason};

use crate::pass::{self, Once};
use crate::run::{Product, Run};
use crate::{Error, Input, Observer, Schema, Settings, Summary, Verdict, csv, infer, live};

/// How verdicts are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportFormat {
    /// For people.
    #[default]
    Text,
    /// A JSON object on each line.
    Jsonl,
    /// A row for each reason or violation.
    Csv,
}

/// What `validate` writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How.
    pub format: ReportFormat,
    /// Which verdicts. By default text leaves out `conforms`, and JSON lines leave out nothing.
    pub show: Option<Vec<Verdict>>,
    /// Whether to fill in [`Summary::absent`].
    pub list_absent: bool,
}

/// Judges the entities of `inputs`, taken together as one graph, and writes their verdicts in input order.
pub fn validate(
    schema: &Schema,
    inputs: Vec<Input>,
    settings: &Settings,
    report: &Report,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let shown = Verdict::ALL.map(|verdict| match &report.show {
        Some(listed) => listed.contains(&verdict),
        None => report.format != ReportFormat::Text || verdict != Verdict::Conforms,
    });
    let reasons = shown[Verdict::Fails as usize] || shown[Verdict::Undecided as usize] || report.list_absent;
    let (inputs, settings) = live::complete(Some(schema), inputs, settings, observer)?;
    let (mut validator, observer) =
        (settings.validator(Some(schema), reasons, false, false)?, &mut Once::new(observer));
    let (inputs, settings) =
        infer::viewing(|settings| infer::goal_of(&validator, settings), inputs, settings, observer)?;
    let settings = &*settings;
    let (inputs, validator) = (pass::with_index(&mut validator, inputs, settings, observer)?, &validator);
    if report.format == ReportFormat::Csv {
        out.write_all("\u{feff}id,shape,verdict,property,statement,line,message\r\n".as_bytes())?;
    }
    let product = &Verdicts { format: report.format, shown, shape: validator.shape() };
    let run = Run {
        validator,
        settings,
        product,
        list_absent: report.list_absent,
        note_kept: false,
        follow: false,
        keeps_undecided: false,
    };
    Ok(settings
        .support
        .account(run.go(&settings.reader(), inputs, out, observer)?.summary, observer.damaged()))
}

struct Verdicts<'a> {
    format: ReportFormat,
    shown: [bool; 3],
    shape: &'a str,
}

impl Product for Verdicts<'_> {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        // Writing to memory cannot fail.
        match self.format {
            _ if !self.shown[outcome.verdict as usize] => {}
            ReportFormat::Text => _ = self.as_text(outcome, text),
            ReportFormat::Csv => self.as_rows(outcome, text),
            ReportFormat::Jsonl => {
                let Outcome { id, verdict, reasons, .. } = outcome;
                let row = Row {
                    id: Shown(id),
                    shape: self.shape,
                    verdict: verdict.name(),
                    reasons: reasons.iter().map(ReasonRow::from).collect(),
                };
                _ = serde_json::to_writer(&mut *text, &row);
                text.push(b'\n');
            }
        }
    }
}

impl Verdicts<'_> {
    fn as_rows(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        let (id, verdict) = (&outcome.id.to_string(), outcome.verdict.name());
        if outcome.reasons.is_empty() {
            csv::row(&[id, self.shape, verdict, "", "", "", ""], text);
        }
        for Reason { property, statement, line, message, .. } in &outcome.reasons {
            let property = property.map(|property| property.to_string()).unwrap_or_default();
            csv::row(
                &[
                    id,
                    self.shape,
                    verdict,
                    &property,
                    statement.as_deref().unwrap_or_default(),
                    &line.to_string(),
                    message,
                ],
                text,
            );
        }
    }

    fn as_text(&self, outcome: &Outcome, text: &mut Vec<u8>) -> std::io::Result<()> {
        const MOST_REASONS: usize = 20;
        let verb = ["conforms to", "fails", "is undecided for"][outcome.verdict as usize];
        writeln!(text, "{} {verb} {}", outcome.id, self.shape)?;
        outcome
            .reasons
            .iter()
            .take(MOST_REASONS)
            .try_for_each(|reason| writeln!(text, "  {}", reason.message))?;
        match outcome.reasons.len().saturating_sub(MOST_REASONS) {
            0 => Ok(()),
            more => writeln!(text, "  … and {more} more, which --format jsonl lists"),
        }
    }
}

struct Shown<T>(T);

impl<T: Display> Serialize for Shown<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

#[derive(Serialize)]
struct Row<'a> {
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
