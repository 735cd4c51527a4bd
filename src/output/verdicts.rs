//! A verdict as rows, as text, as JSON and on a page.

use std::io::Write;

use serde::Serialize;

use super::frame::Row;
use super::html::{Group, Message, Page};
use super::names::Names;
use super::presenter::Style;
use crate::{EntityId, Outcome, PropertyId, Reason, Schema, Summary, Verdict};

/// What rows are counted under that have no cause of failure.
fn without_cause(verdict: Verdict) -> u64 {
    u64::MAX - verdict as u64
}

/// A row for each reason, or one for a verdict that has none.
pub(crate) fn send_rows(outcome: &Outcome, text: &mut Vec<u8>) {
    let Outcome { id, verdict, ref reasons, .. } = *outcome;
    let bare = Row { entity: id, kind: verdict as usize, cause: without_cause(verdict), ..Row::default() };
    if reasons.is_empty() {
        bare.send(text);
    }
    for (before, reason) in reasons.iter().enumerate() {
        let cause = reason.cause.filter(|_| verdict == Verdict::Fails);
        let row = Row {
            cause: cause.map_or(bare.cause, |cause| cause.to_bits()),
            property: reason.property,
            statement: reason.statement.as_deref(),
            line: reason.line,
            message: &reason.message,
            mentions: reason.mentions.as_slice().into(),
            text_length: reason.text().len(),
            before,
            after: reasons.len() - before - 1,
            ..bare.clone()
        };
        row.send(text);
    }
}

pub(crate) struct VerdictStyle<'a> {
    pub shape: &'a str,
}

impl Style for VerdictStyle<'_> {
    const COLUMNS: &'static str = "id,shape,verdict,property,statement,line";

    fn text(&self, row: &Row<'_>, names: &Names, out: &mut Vec<u8>) {
        const MOST_REASONS: usize = 20;
        // Writing to memory cannot fail.
        if row.before == 0 {
            let verb = match Verdict::ALL[row.kind] {
                Verdict::Conforms => "conforms to",
                Verdict::Fails => "fails",
                Verdict::Undecided => "is undecided for",
            };
            let label = names.of(row.entity);
            let dash = if label.is_empty() { "" } else { " — " };
            _ = writeln!(out, "{} {verb} {}{dash}{label}", row.entity, self.shape);
        }
        if row.before == MOST_REASONS {
            _ = writeln!(out, "  … and {} more, which --format jsonl lists", row.after + 1);
        } else if row.before < MOST_REASONS && !row.message.is_empty() {
            _ = writeln!(out, "  {}", names.annotate(row.message, &row.mentions));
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
}

/// Appends the JSON line of an outcome.
pub fn write_json(outcome: &Outcome, shape: &str, text: &mut Vec<u8>) {
    let reasons = outcome.reasons.iter().map(ReasonJson::from).collect();
    // Writing to memory cannot fail.
    _ = serde_json::to_writer(
        &mut *text,
        &VerdictJson { id: outcome.id, shape, verdict: outcome.verdict, reasons },
    );
    text.push(b'\n');
}

#[derive(Serialize)]
struct VerdictJson<'a> {
    id: EntityId,
    shape: &'a str,
    verdict: Verdict,
    reasons: Vec<ReasonJson<'a>>,
}

#[derive(Serialize)]
struct ReasonJson<'a> {
    message: &'a str,
    property: Option<PropertyId>,
    statement: Option<&'a str>,
    line: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    absent: Option<EntityId>,
}

impl<'a> From<&'a Reason> for ReasonJson<'a> {
    fn from(reason: &'a Reason) -> Self {
        Self {
            message: &reason.message,
            property: reason.property,
            statement: reason.statement.as_deref(),
            line: reason.line,
            file: reason.file.as_deref(),
            absent: reason.absent,
        }
    }
}

pub(crate) fn page<'a>(schema: &'a Schema, namespace: &'a str, summary: &Summary) -> Page<'a> {
    let Summary { conforms, fails, undecided, .. } = *summary;
    let sources: Vec<_> = schema.warnings().sources.texts().collect();
    let mut groups = Vec::new();
    for cause in &summary.causes {
        let source =
            sources.iter().position(|(name, _)| cause.file.as_deref().is_none_or(|file| file == *name));
        groups.push(Group {
            key: cause.key,
            message: Message::of_cause(cause),
            kind: Verdict::Fails.name(),
            count: cause.count,
            is_cause: true,
            place: source.zip(cause.line),
        });
    }
    for verdict in Verdict::ALL.into_iter().rev() {
        groups.push(Group {
            key: without_cause(verdict),
            message: Message::default(),
            kind: verdict.name(),
            count: 0,
            is_cause: false,
            place: None,
        });
    }
    Page {
        title: format!("Validation against {}", summary.shape),
        totals: vec![
            ("Judged", conforms + fails + undecided, ""),
            ("Conforming", conforms, "good"),
            ("Failing", fails, "bad"),
            ("Undecided", undecided, "open"),
        ],
        whole: (fails, "failing entities; one can fail for several causes"),
        kind_heading: "Verdict",
        warnings: Page::gaps(summary.damaged, summary.cut_off, &summary.unseen),
        origin: summary.stores.iter().map(ToString::to_string).collect(),
        groups,
        sources,
        namespace,
    }
}
