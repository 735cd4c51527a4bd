//! A violation as text, as JSON and on a page.

use std::io::Write;

use foldhash::HashMap;
use serde::Serialize;
use wshex_parser::ast::{self, ItemKind};

use super::escape::escaped;
use super::frame::Row;

use super::names::Names;
use super::numbers::{counted, number};
use super::page::{Group, Message, Page};
use super::presenter::Style;
use crate::ConstraintSummary;
use crate::jobs::constraints::{Constraint, UNDECIDED_TESTS, constraint_of};

pub(crate) const ONLY_WITHIN_INPUT: &str = "distinct-values finds only the duplicates within the input.";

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
    if row.found.is_some() {
        text_member(b",\"found\":", row.found, out);
    }
    if constraint.demand().is_some() {
        text_member(b",\"expected\":", constraint.demand(), out);
    }
    if let Some((root, _)) = row.root {
        member(b",\"root\":{\"id\":", &root, out);
        out.push(b'}');
    }
    if let Some(rival) = row.rival {
        member(b",\"rival\":", &rival, out);
    }
    if row.is_undecided {
        member(b",\"undecided\":true,\"absent\":", &row.absent, out);
    }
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
pub(crate) struct ViolationStyle<'a> {
    pub constraints: &'a [Constraint],
    pub shows_undecided: bool,
}

impl Style for ViolationStyle<'_> {
    fn columns(&self) -> &str {
        const ALL: &str = "entity,property,statement,constraint_type,constraint,status,context,shape,verdict";
        if self.shows_undecided { ALL } else { ALL.trim_end_matches(",verdict") }
    }

    fn text(&self, row: &Row<'_>, names: &Names, out: &mut Vec<u8>) {
        let Constraint { name, status, .. } = &self.constraints[row.kind];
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
        let constraint = &self.constraints[row.kind];
        let mut cells = vec![
            row.entity.to_string(),
            row.property.map(|property| property.to_string()).unwrap_or_default(),
            row.statement.unwrap_or_default().to_owned(),
            constraint.constraint_type.clone(),
            constraint.name.clone(),
            constraint.status.name().to_owned(),
            row.context.to_owned(),
            constraint.label.clone(),
        ];
        if self.shows_undecided {
            cells.push(if row.is_undecided { "undecided" } else { "fails" }.to_owned());
        }
        cells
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

fn headline(summary: &ConstraintSummary, undecided: u64) -> (String, &'static str) {
    let checked = counted(summary.checked, "entity");
    let new = if summary.comparison.is_some() || summary.unchanged > 0 { "new " } else { "" };
    if summary.checked == 0 || summary.constraints == 0 {
        (
            format!(
                "Nothing was checked: {checked} and {} were chosen.",
                counted(summary.constraints, "constraint")
            ),
            "open",
        )
    } else if summary.violations > 0 {
        let violations = counted(summary.violations, &format!("{new}violation"));
        (format!("{violations}, in {} of {checked}.", number(summary.violating)), "bad")
    } else if summary.tests == 0 {
        (format!("Nothing was tested: no constraint concerns the {checked}."), "open")
    } else if undecided > 0 {
        (
            format!(
                "No {new}violation was found in {checked}, but {} could not be decided.",
                counted(undecided, "test")
            ),
            "open",
        )
    } else {
        (format!("No {new}violation in {checked}."), "good")
    }
}

pub(crate) fn page<'a>(
    listing: &'a Listing,
    constraints: &'a [Constraint],
    summary: &'a ConstraintSummary,
    namespace: &'a str,
) -> Page<'a> {
    let mut groups = Vec::new();
    for cause in &summary.causes {
        let number = constraint_of(cause.key);
        groups.push(Group {
            key: cause.key,
            message: Message::of_cause(cause),
            kind: constraints[number].status.name(),
            family: Some(&constraints[number].name),
            count: cause.count,
            is_cause: true,
            place: listing.lines.get(&number).map(|&line| (0, line)),
        });
    }
    groups.push(Group::bare(UNDECIDED_TESTS, "undecided"));
    let undecided = summary.undecided.iter().map(|(_, count)| count).sum();
    let mut page = Page {
        title: "Property constraints".to_owned(),
        headline: headline(summary, undecided),
        totals: vec![
            ("Entities checked", summary.checked, ""),
            ("With violations", summary.violating, "bad"),
            ("Violations", summary.violations, "bad"),
            ("Constraints", summary.constraints, ""),
            ("Undecided tests", undecided, "open"),
        ],
        whole: (summary.violations, "violations"),
        kind_heading: "Status",
        family_heading: "Type",
        warnings: Page::gaps(summary.damaged, summary.cut_off, &summary.unseen),
        notes: Vec::new(),
        roots: &summary.roots,
        awaited: &summary.awaited,
        undecided,
        groups,
        sources: vec![("The most violated constraints", &listing.text)],
        namespace,
    };
    if summary.has_distinct_values {
        page.notes.push(ONLY_WITHIN_INPUT.to_owned());
    }
    page.add_comparison(summary.comparison);
    page
}
