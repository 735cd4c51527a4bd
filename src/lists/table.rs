//! A file as a header and rows, whatever its format.

use std::cmp::Reverse;

use super::json::{self, Json};
use super::{Note, Row, Tally, cell, delimited, lines, wikitext};

/// What people and tools call the column of ids.
const ID_NAMES: [&str; 10] =
    ["item", "entity", "id", "q", "qid", "itemid", "entityid", "ppvalue", "wikibaseitem", "property"];

pub(super) struct Table<'a> {
    source: Source<'a>,
    header: Option<Row>,
    /// The rows to skip: the header, and titles above it.
    start: usize,
    /// Those of the columns, in lower case and with nothing but letters and digits. Empty without a header.
    pub names: Vec<String>,
}

enum Source<'a> {
    Delimited(delimited::Rows<'a>),
    Json(Json<'a>),
    Wikitext(&'a str),
}

pub(super) fn is_id_name(name: &str) -> bool {
    ID_NAMES.contains(&name) || name.starts_with("wikidata") && !is_label_name(name)
}

pub(super) fn is_label_name(name: &str) -> bool {
    name.ends_with("label")
}

pub(super) fn plain_name(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

impl<'a> Table<'a> {
    pub fn new(text: &'a str, warnings: &mut Vec<Note>) -> Result<Self, Note> {
        let source = Source::new(text)?;
        let mut table = Self { source, header: None, start: 0, names: Vec::new() };
        if let Source::Json(json) = &table.source
            && !json.names.is_empty()
        {
            table.names = json.names.iter().map(|name| plain_name(name)).collect();
            return Ok(table);
        }
        let top: Vec<Row> = table.source.rows().take(30).collect();
        // A bare array, as of titles, has no header.
        if matches!(table.source, Source::Json(_)) && top.iter().all(|row| row.cells.len() < 2) {
            return Ok(table);
        }
        let Some(index) = find_header(&top) else { return Ok(table) };
        let mut titles = Tally::default();
        for row in &top[..index] {
            titles.add(row.line);
        }
        titles.report("passed over", "above the header", warnings);

        let header = &top[index];
        table.names = header.cells.iter().map(|name| plain_name(name)).collect();
        table.header = Some(header.clone());
        table.start = index + 1;
        if let Source::Delimited(rows) = &mut table.source {
            // Reading goes on from the header, since a `#` can mean something else below it.
            rows.nth(index);
            rows.width = Some(header.width());
            table.start = 0;
        }
        Ok(table)
    }

    /// The rows under the header. Exports that were joined repeat it.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let header = self.header.as_ref().map(|header| &header.cells);
        self.source.rows().skip(self.start).filter(move |row| Some(&row.cells) != header)
    }

    /// `None` also for JSON, whose names are in no row.
    pub fn header(&self) -> Option<&Row> {
        self.header.as_ref()
    }

    /// `None` unless it is CSV or TSV.
    pub fn delimiter(&self) -> Option<char> {
        match &self.source {
            Source::Delimited(rows) => Some(rows.delimiter),
            _ => None,
        }
    }

    /// Empty for a column without one.
    pub fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }
}

impl<'a> Source<'a> {
    fn new(text: &'a str) -> Result<Self, Note> {
        if json::is_json(text) {
            return Json::new(text).map(Self::Json);
        }
        if wikitext::has_table(text) {
            return Ok(Self::Wikitext(text));
        }
        let is_comment = |line: &str| ["#", "//", "/*"].iter().any(|mark| line.starts_with(mark));
        let mut lines = lines(text).map(|(number, line)| (number, line.trim()));
        if let Some((number, first)) = lines.find(|(_, line)| !line.is_empty() && !is_comment(line)) {
            if ["<!", "<?", "<htm", "<table", "<sparql"].iter().any(|tag| first.starts_with(tag)) {
                return Err(Note::new(number, "this is a web page or XML; download the list as CSV or TSV"));
            }
            if first.starts_with("```") {
                return Err(Note::new(number, "this is a block of Markdown; leave out the lines with ```"));
            }
            if json::is_json(first) {
                return Err(Note::new(number, "JSON has no comments; leave out the lines before this one"));
            }
        }
        Ok(Self::Delimited(delimited::Rows::new(text)))
    }

    fn rows(&self) -> Box<dyn Iterator<Item = Row> + '_> {
        match self {
            Self::Delimited(rows) => Box::new(rows.clone()),
            Self::Json(json) => Box::new(json.rows()),
            Self::Wikitext(text) => Box::new(wikitext::rows(text)),
        }
    }
}

/// Which of the first rows names the columns. Titles can stand above it, and rows without an id below.
fn find_header(top: &[Row]) -> Option<usize> {
    let first_data =
        top.iter().position(|row| !is_header(row) && row.cells.iter().any(|cell| holds_ids(cell)));
    let Some(first_data) = first_data else {
        return top.first().is_some_and(is_header).then_some(0);
    };
    let likelihood = |&index: &usize| {
        let row = &top[index];
        let is_wide_enough = row.width() >= top[first_data].width();
        let has_usual_name = row
            .cells
            .iter()
            .map(|cell| plain_name(cell))
            .any(|name| is_id_name(&name) || is_label_name(&name));
        let follows_gap = index > 0 && row.line > top[index - 1].line + 1;
        (is_wide_enough, has_usual_name, row.width(), follows_gap, Reverse(index))
    };
    (0..first_data).filter(|&index| is_header(&top[index])).max_by_key(likelihood)
}

/// Also for a line such as `Q1 Q2 0.5`, which has spaces for delimiters.
fn holds_ids(cell: &str) -> bool {
    let mut words = cell.trim_start_matches(['*', ' ']).split_whitespace();
    cell::id(cell).is_some() || words.next().is_some_and(|word| cell::id(word).is_some())
}

fn is_header(row: &Row) -> bool {
    // After a column such as `qid`, others may be named for a year or a property, as in QuickStatements.
    let is_item = |cell: &String| cell::id(cell).is_some() && !cell.starts_with('P');
    if is_id_name(&plain_name(row.cell(0))) && !row.cells.iter().any(is_item) {
        return true;
    }
    row.cells.iter().all(|cell| is_name(cell))
}

/// A mistyped id, such as `QQ42`, must not pass for the name of a column.
fn is_name(cell: &str) -> bool {
    let name = cell.trim_start_matches('?');
    if name.chars().take(3).any(char::is_numeric) || cell::is_other_node(name) {
        return false;
    }
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || " _".contains(c));
    is_plain || !cell::resembles_id(name)
}
