//! Lists of ids, and tables of labels and of units, as people type them and as tools export them.

mod cell;
mod delimited;
mod factor;
mod ids;
mod json;
mod labels;
mod table;
mod units;
mod wikitext;

pub(crate) use ids::{ids, typed_ids};
pub(crate) use labels::{is_table, labels};
pub(crate) use units::units;

pub(crate) const TYPOGRAPHIC_QUOTES: [char; 5] = ['“', '”', '„', '‘', '’'];

/// An error or a warning about a line of a file.
#[derive(Debug)]
pub(crate) struct Note {
    line: usize,
    message: String,
}

impl Note {
    fn new(line: usize, message: impl Into<String>) -> Self {
        Self { line, message: message.into() }
    }

    /// As in `list.csv:3: …`.
    pub fn in_file(&self, name: &str) -> String {
        format!("{name}:{}: {}", self.line, self.message)
    }
}

/// The rows that deserve one and the same warning.
#[derive(Default)]
struct Tally {
    count: usize,
    first_line: usize,
}

impl Tally {
    fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    /// Warns as in "passed over 2 rows with no id", unless there are none.
    fn report(&self, verb: &str, which: &str, warnings: &mut Vec<Note>) {
        let message = match self.count {
            0 => return,
            1 => format!("{verb} 1 row {which}"),
            count => format!("{verb} {count} rows {which}; this is the first"),
        };
        warnings.push(Note::new(self.first_line, message));
    }
}

#[derive(Clone, Debug)]
struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    /// Empty past the end of the row.
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// Up to the last cell that is not empty.
    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// Leaves out the lines that are `#` and a comment. A value such as `#fff` stays.
pub(crate) fn without_comments(text: &str) -> String {
    let is_comment = |line: &str| {
        line.trim_start().strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
    };
    let kept: Vec<&str> = lines(text).map(|(_, line)| line).filter(|line| !is_comment(line)).collect();
    kept.join("\n")
}

/// Numbered lines, which end in LF, CRLF or CR.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}
