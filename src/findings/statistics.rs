//! How much was tested, violated and undecided, for each constraint or line of a schema.

use std::collections::BTreeMap;
use std::io::{self, Write};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use wshex_validator::{Cause, Outcome, Validator};

use crate::output::csv;
use crate::{PropertyId, Status, Verdict};

/// The counts of one property constraint. Each is of snaks, or of entities for a constraint on whole entities.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConstraintStatistic {
    /// The property that has it.
    pub property: Option<PropertyId>,
    /// The name of its type.
    pub constraint: String,
    /// The item of its type, or else that name.
    pub constraint_type: String,
    /// The label of its shape.
    pub shape: String,
    /// How binding it is.
    pub status: Status,
    /// Those in its scope; `None` for a denial of the rules, which looks only for what matches.
    pub tested: Option<u64>,
    /// Those that violate it.
    pub violated: u64,
    /// Those for which that is undecided.
    pub undecided: u64,
}

/// The counts of one line of a schema. Each is of judged entities.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineStatistic {
    /// The shape that the entities were judged by.
    pub shape: String,
    /// The imported schema that it is in.
    pub file: Option<String>,
    /// Its number.
    pub line: usize,
    /// The property that it tests. A line with several has a row for each.
    pub property: Option<PropertyId>,
    /// Those that were held against it.
    pub tested: u64,
    /// Those that fail at it.
    pub violated: u64,
    /// Those for which it is undecided.
    pub undecided: u64,
    /// Those that fail because another entity fails at it.
    pub root_of: u64,
}

fn write_table(
    headings: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut text = Vec::new();
    csv::row(headings, &mut text);
    for cells in rows {
        csv::row(&cells.iter().map(String::as_str).collect::<Vec<_>>(), &mut text);
    }
    out.write_all(&text)
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

impl ConstraintStatistic {
    /// Writes rows as CSV, under their headings.
    pub fn write_csv(rows: &[Self], out: &mut dyn Write) -> io::Result<()> {
        let headings = [
            "property",
            "constraint",
            "status",
            "tested",
            "violated",
            "undecided",
            "constraint_type",
            "shape",
        ];
        let cells = |row: &Self| {
            vec![
                cell(row.property),
                row.constraint.clone(),
                row.status.name().to_owned(),
                cell(row.tested),
                row.violated.to_string(),
                row.undecided.to_string(),
                row.constraint_type.clone(),
                row.shape.clone(),
            ]
        };
        write_table(&headings, rows.iter().map(cells), out)
    }
}

impl LineStatistic {
    /// Writes rows as CSV, under their headings.
    pub fn write_csv(rows: &[Self], out: &mut dyn Write) -> io::Result<()> {
        let headings = ["line", "property", "tested", "violated", "undecided", "root_of", "file", "shape"];
        let cells = |row: &Self| {
            vec![
                row.line.to_string(),
                cell(row.property),
                row.tested.to_string(),
                row.violated.to_string(),
                row.undecided.to_string(),
                row.root_of.to_string(),
                cell(row.file.as_ref()),
                row.shape.clone(),
            ]
        };
        write_table(&headings, rows.iter().map(cells), out)
    }
}

/// What happened at a place in the schema.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Mark {
    Violated,
    Undecided,
    Passed,
    /// A chain of reasons ends there.
    Root,
}

pub(crate) fn marks_of(outcome: &Outcome) -> Vec<(Cause, Mark)> {
    let mut marks = Vec::new();
    marks.extend(outcome.tested.iter().map(|&place| (place, Mark::Passed)));
    marks.extend(outcome.open.iter().map(|&place| (place, Mark::Undecided)));
    marks.extend(outcome.causes.iter().map(|&place| (place, Mark::Violated)));
    if outcome.verdict == Verdict::Fails {
        let roots = outcome.reasons.iter().filter_map(|reason| reason.chain.last()?.cause);
        marks.extend(roots.map(|place| (place, Mark::Root)));
    }
    marks.sort_unstable();
    marks.dedup();
    marks
}

type Line = (Option<String>, usize, Option<PropertyId>);

#[derive(Default)]
pub(crate) struct LineTally {
    rows: Vec<LineStatistic>,
    by_line: BTreeMap<Line, usize>,
    by_place: HashMap<Cause, usize>,
}

impl LineTally {
    fn row_of(&mut self, place: Cause, validator: &Validator) -> usize {
        *self.by_place.entry(place).or_insert_with(|| {
            let reason = validator.reason_for(place);
            *self.by_line.entry((reason.file.clone(), reason.line, reason.property)).or_insert_with(|| {
                let (file, line, property) = (reason.file, reason.line, reason.property);
                self.rows.push(LineStatistic { file, line, property, ..LineStatistic::default() });
                self.rows.len() - 1
            })
        })
    }

    /// Counts one entity: once in each row, by the worst that happened there.
    pub fn add(&mut self, marks: &[(Cause, Mark)], validator: &Validator) {
        let mut marked: Vec<_> =
            marks.iter().map(|&(place, mark)| (self.row_of(place, validator), mark)).collect();
        marked.sort_unstable();
        marked.dedup_by_key(|&mut (row, mark)| (row, mark == Mark::Root));
        for (row, mark) in marked {
            let row = &mut self.rows[row];
            row.tested += u64::from(mark != Mark::Root);
            match mark {
                Mark::Violated => row.violated += 1,
                Mark::Undecided => row.undecided += 1,
                Mark::Root => row.root_of += 1,
                Mark::Passed => {}
            }
        }
    }

    /// In the order of the schema, with the lines that nothing came to.
    pub fn finish(mut self, shape: &str, validator: &Validator) -> Vec<LineStatistic> {
        for place in validator.constraints() {
            self.row_of(place, validator);
        }
        let row = |row: usize| LineStatistic { shape: shape.to_owned(), ..self.rows[row].clone() };
        self.by_line.into_values().map(row).collect()
    }
}
