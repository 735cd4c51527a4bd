//! A violation as text, as JSON and on a page.

use std::io::Write;

use foldhash::HashMap;
use serde::Serialize;
use wshex_parser::ast::{self, ItemKind};

use super::escape::escaped;
use super::frame::Row;
use super::html::{Group, Message, Page};
use super::names::Names;
use super::presenter::Style;
use crate::ConstraintSummary;
use crate::jobs::constraints::{Constraint, constraint_of};

/// Written by hand, since serde would look for characters to escape in every key, and this runs for millions of rows.
pub(crate) fn write_json(row: &Row<'_>, constraint: &Constraint, out: &mut Vec<u8>) {
    member(b"{\"entity\":", &row.entity, out);
    member(b",\"property\":", &row.property, out);
    text_member(b",\"statement\":", row.statement, out);
    text_member(b",\"constraint_type\":", Some(&constraint.constraint_type), out);
    text_member(b",\"constraint\":", Some(&constraint.name), out);
    text_member(b",\"status\":", Some(constraint.status.name()), out);
    text_member(b",\"context\":", Some(row.context), out);
    text_member(b",\"shape\":", Some(&constraint.label), out);
    text_member(b",\"message\":", Some(row.message), out);
    out.extend_from_slice(b"}\n");
}

fn member(key: &[u8], value: &impl Serialize, out: &mut Vec<u8>) {
    out.extend_from_slice(key);
    // Writing to memory cannot fail.
    _ = serde_json::to_writer(out, value);
}

fn text_member(key: &[u8], text: Option<&str>, out: &mut Vec<u8>) {
    // Without an early exit, this takes many bytes at a step.
    let is_plain = |text: &&str| {
        text.bytes().fold(true, |so_far, byte| so_far & (byte >= b' ') & (byte != b'"') & (byte != b'\\'))
    };
    let Some(plain) = text.filter(is_plain) else { return member(key, &text, out) };
    for piece in [key, b"\"", plain.as_bytes(), b"\""] {
        out.extend_from_slice(piece);
    }
}

/// Words the violations of these constraints.
pub(crate) struct ViolationStyle<'a>(pub &'a [Constraint]);

impl Style for ViolationStyle<'_> {
    const COLUMNS: &'static str = "entity,property,statement,constraint_type,constraint,status,context,shape";

    fn text(&self, row: &Row<'_>, names: &Names, out: &mut Vec<u8>) {
        let Constraint { name, status, .. } = &self.0[row.kind];
        let message = names.annotate(row.message, &row.mentions);
        // Writing to memory cannot fail.
        _ = write!(out, "{}: {message} [{}, {}", row.entity, escaped(name, &[]), status.name());
        if let Some(statement) = row.statement {
            _ = write!(out, ", statement {}", statement.escape_debug());
        }
        let label = names.of(row.entity);
        let dash = if label.is_empty() { "" } else { " — " };
        _ = writeln!(out, "]{dash}{label}");
    }

    fn cells(&self, row: &Row<'_>) -> Vec<String> {
        let constraint = &self.0[row.kind];
        vec![
            row.entity.to_string(),
            row.property.map(|property| property.to_string()).unwrap_or_default(),
            row.statement.unwrap_or_default().to_owned(),
            constraint.constraint_type.clone(),
            constraint.name.clone(),
            constraint.status.name().to_owned(),
            row.context.to_owned(),
            constraint.label.clone(),
        ]
    }
}

/// The shapes that are violated, the commonest first.
#[derive(Default)]
pub(crate) struct Listing {
    text: String,
    /// Where each constraint begins.
    lines: HashMap<usize, usize>,
}

impl Listing {
    pub fn new(tree: &ast::Schema, constraints: &[Constraint], summary: &ConstraintSummary) -> Self {
        const MOST_LINES: usize = 4000;
        let mut declared = HashMap::default();
        for item in &tree.items {
            if let ItemKind::Shape(shape) = &item.kind {
                declared.insert(shape.label.last_segment(), item);
            }
        }
        let mut listing = Self::default();
        let mut line = 1;
        for cause in &summary.causes {
            let number = constraint_of(cause.key);
            if line >= MOST_LINES || listing.lines.contains_key(&number) {
                continue;
            }
            let Some(&item) = declared.get(&*constraints[number].label) else { continue };
            let text = ast::Schema { items: vec![item.clone()], ..ast::Schema::default() }.to_string() + "\n";
            listing.lines.insert(number, line);
            line += text.lines().count();
            listing.text += &text;
        }
        listing
    }
}

pub(crate) fn page<'a>(
    listing: &'a Listing,
    constraints: &[Constraint],
    summary: &ConstraintSummary,
    namespace: &'a str,
) -> Page<'a> {
    let mut groups = Vec::new();
    for cause in &summary.causes {
        let number = constraint_of(cause.key);
        groups.push(Group {
            key: cause.key,
            message: Message::of_cause(cause),
            kind: constraints[number].status.name(),
            count: cause.count,
            is_cause: true,
            place: listing.lines.get(&number).map(|&line| (0, line)),
        });
    }
    Page {
        title: "Property constraints".to_owned(),
        totals: vec![
            ("Entities checked", summary.checked, ""),
            ("With violations", summary.violating, "bad"),
            ("Violations", summary.violations, "bad"),
            ("Constraints", summary.constraints, ""),
            ("Undecided tests", summary.undecided.iter().map(|(_, count)| count).sum(), "open"),
        ],
        whole: (summary.violations, "violations"),
        kind_heading: "Status",
        warnings: Page::gaps(summary.damaged, summary.cut_off, &summary.unseen),
        origin: summary.stores.iter().map(ToString::to_string).collect(),
        groups,
        sources: vec![("The most violated constraints", &listing.text)],
        namespace,
    }
}
