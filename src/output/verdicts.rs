//! A verdict as rows, as text, as JSON and on a page.

use std::io::Write;

use indexmap::IndexSet;
use serde::Serialize;

use super::frame::Row;

use super::names::Names;
use super::numbers::{counted, number};
use super::page::{Group, Message, Page};
use super::presenter::Style;
use crate::jobs::summary::{key_in_shape, root_key};
use crate::{EntityId, Outcome, PropertyId, Reason, ReasonKind, Root, Schema, Summary, Verdict};

/// What rows are counted under that have no cause of failure.
fn without_cause(shape: usize, verdict: Verdict) -> u64 {
    key_in_shape(shape, u64::MAX - verdict as u64)
}

/// A row for each reason, or one for a verdict that has none.
pub(crate) fn send_rows(outcome: &Outcome, shape: usize, text: &mut Vec<u8>) {
    let Outcome { id, verdict, ref reasons, .. } = *outcome;
    let bare = Row {
        entity: id,
        kind: verdict as usize,
        shape,
        cause: without_cause(shape, verdict),
        ..Row::default()
    };
    if reasons.is_empty() {
        bare.send(text);
    }
    for (before, reason) in reasons.iter().enumerate() {
        let cause = if verdict == Verdict::Fails { reason.cause } else { reason.open_cause };
        let row = Row {
            cause: cause.map_or(bare.cause, |cause| key_in_shape(shape, cause.to_bits())),
            property: reason.property,
            statement: reason.statement.as_deref(),
            line: reason.line,
            root: root_key(reason).map(|(id, key)| (id, key_in_shape(shape, key))),
            root_property: reason.chain.last().and_then(|link| link.property),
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
    /// The names of the shapes.
    pub shapes: Vec<&'a str>,
}

impl Style for VerdictStyle<'_> {
    fn columns(&self) -> &str {
        "id,shape,verdict,property,statement,line"
    }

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
            _ = writeln!(out, "{} {verb} {}{dash}{label}", row.entity, self.shapes[row.shape]);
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
            self.shapes[row.shape].to_owned(),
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
    kind: ReasonKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    about: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    root: Option<Root<'a>>,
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
            kind: reason.kind,
            about: reason.about.as_deref(),
            found: reason.found.as_deref(),
            expected: reason.expected.as_deref(),
            root: reason.root(),
        }
    }
}

fn headline(summary: &Summary) -> (String, &'static str) {
    let Summary { conforms, fails, undecided, unchanged, .. } = *summary;
    let judged = counted(summary.chosen(), if summary.shapes.is_empty() { "entity" } else { "verdict" });
    if summary.chosen() == 0 {
        (format!("Nothing was judged: no entity was chosen among the {} read.", number(summary.read)), "open")
    } else if fails > 0 {
        let how = if summary.comparison.is_some() { "New failures" } else { "Failing" };
        (format!("{how}: {} of {judged}.", number(fails)), "bad")
    } else if undecided > 0 && conforms + unchanged == 0 {
        (format!("Nothing could be decided, of {judged}."), "open")
    } else if undecided > 0 {
        (
            format!(
                "No failure was found, but the verdict is undecided for {} of {judged}.",
                number(undecided)
            ),
            "open",
        )
    } else if unchanged > 0 {
        (format!("Nothing new fails, of {judged}."), "good")
    } else {
        (format!("Everything conforms: {judged}."), "good")
    }
}

fn counts_of(summary: &Summary) -> String {
    let [conforms, fails, undecided] = [summary.conforms, summary.fails, summary.undecided].map(number);
    format!("{}: {conforms} conforming, {fails} failing, {undecided} undecided.", summary.shape)
}

/// The names and texts of all schemas, each once.
fn sources_of<'a>(schemas: &[&'a Schema]) -> Vec<(&'a str, &'a str)> {
    let texts: IndexSet<_> = schemas.iter().flat_map(|schema| schema.warnings().sources.texts()).collect();
    texts.into_iter().collect()
}

/// `schemas` has that of each shape.
pub(crate) fn page<'a>(schemas: &[&'a Schema], namespace: &'a str, summary: &'a Summary) -> Page<'a> {
    let Summary { conforms, fails, undecided, .. } = *summary;
    let sources = sources_of(schemas);
    let name_of = |shape: usize| summary.shapes.get(shape).map(|own| own.shape.as_str());
    let mut groups = Vec::new();
    for (causes, verdict) in
        [(&summary.causes, Verdict::Fails), (&summary.undecided_causes, Verdict::Undecided)]
    {
        for cause in causes {
            let mut texts = schemas[cause.shape].warnings().sources.texts();
            let text = texts.find(|(name, _)| cause.file.as_deref().is_none_or(|file| file == *name));
            let source = sources.iter().position(|own| Some(*own) == text);
            groups.push(Group {
                message: Message::of_cause(cause),
                count: cause.count,
                is_cause: verdict == Verdict::Fails,
                place: source.zip(cause.line),
                family: name_of(cause.shape),
                ..Group::bare(cause.key, verdict.name())
            });
        }
    }
    for verdict in Verdict::ALL.into_iter().rev() {
        for shape in 0..schemas.len() {
            groups.push(Group {
                family: name_of(shape),
                ..Group::bare(without_cause(shape, verdict), verdict.name())
            });
        }
    }
    let (subject, failing) = match schemas.len() {
        1 => (summary.shape.clone(), "failing entities; one can fail for several causes"),
        count => {
            (counted(count as u64, "shape"), "failures of an entity at a shape; one can have several causes")
        }
    };
    let mut page = Page {
        title: format!("Validation against {subject}"),
        headline: headline(summary),
        totals: vec![
            ("Judged", summary.chosen(), ""),
            ("Conforming", conforms, "good"),
            ("Failing", fails, "bad"),
            ("Undecided", undecided, "open"),
        ],
        whole: (fails, failing),
        kind_heading: "Verdict",
        family_heading: "Shape",
        warnings: Page::gaps(summary.damaged, summary.cut_off, &summary.unseen),
        notes: summary.shapes.iter().map(counts_of).collect(),
        roots: &summary.roots,
        awaited: &summary.awaited,
        undecided,
        groups,
        sources,
        namespace,
    };
    page.add_comparison(summary.comparison);
    page
}
