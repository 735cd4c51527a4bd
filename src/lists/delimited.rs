//! CSV and TSV.
//!
//! Spreadsheets double a quote inside a cell, PetScan puts a backslash before it, and the query service's TSV leaves
//! it bare. A reader of one such dialect would swallow rows of another, so each cell is tried in all three.

use super::{Row, cell};

const DELIMITERS: [char; 4] = ['\t', ',', ';', '|'];
const LINE_ENDS: [char; 2] = ['\r', '\n'];

/// The rows that are not blank.
#[derive(Clone)]
pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    pub delimiter: char,
    /// The number of columns, once a header has been read.
    pub width: Option<usize>,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut rows = Self { rest: text, line: 1, delimiter: ',', width: None };
        let first = rows.current_line().trim_matches('"');
        let declared = first.strip_prefix("sep=").and_then(|rest| rest.chars().next());
        if let Some(delimiter) = declared {
            rows.skip_line();
            rows.delimiter = delimiter;
        } else {
            // Of equals the last wins, and a tab is the least likely to stand in a text.
            let best = DELIMITERS.into_iter().rev().max_by_key(|&delimiter| rows.fit(delimiter));
            rows.delimiter = best.unwrap_or(',');
        }
        rows
    }

    /// How well a delimiter suits the first rows: in how many it sets off an id, and whether it splits the first.
    fn fit(&self, delimiter: char) -> (usize, bool) {
        let sample: Vec<Row> = Self { delimiter, ..self.clone() }.take(50).collect();
        let is_id = |cell: &String| !cell.contains(DELIMITERS) && cell::id(cell).is_some();
        let with_id = sample.iter().filter(|row| row.cells.len() > 1 && row.cells.iter().any(is_id));
        (with_id.count(), sample.first().is_some_and(|row| row.cells.len() > 1))
    }

    fn current_line(&self) -> &'a str {
        self.rest.split(LINE_ENDS).next().unwrap_or_default()
    }

    fn skip_line(&mut self) {
        let end = &self.rest[self.current_line().len()..];
        self.rest = end.strip_prefix("\r\n").or(end.strip_prefix(LINE_ENDS)).unwrap_or(end);
        self.line += 1;
    }

    /// A label such as `#MeToo` can begin a row. An id or a number after `#` is a row that was commented out.
    fn is_at_comment(&self) -> bool {
        let Some(after) = self.rest.trim_start_matches([' ', '\u{feff}']).strip_prefix('#') else {
            return false;
        };
        let line = after.split(LINE_ENDS).next().unwrap_or_default();
        let (first, others) = line.split_once(self.delimiter).unwrap_or((line, ""));
        let is_text = first.starts_with(char::is_alphanumeric)
            && first.parse::<u64>().is_err()
            && cell::id(first).is_none();
        let has_id = others.split(self.delimiter).any(|cell| cell::id(cell).is_some());
        let fills_row = self.width.is_some_and(|width| line.split(self.delimiter).count() >= width);
        !(is_text && has_id && fills_row)
    }

    fn read_cell(&mut self) -> String {
        if let Some(inner) = self.rest.trim_start_matches(' ').strip_prefix('"')
            && let Some((text, rest)) =
                self.with_doubled_quotes(inner).or_else(|| self.with_backslashes(inner))
        {
            let passed = &self.rest[..self.rest.len() - rest.len()];
            self.line += passed.matches(LINE_ENDS).count() - passed.matches("\r\n").count();
            self.rest = rest;
            return cell::trim(&text).to_owned();
        }
        let end = self.rest.find([self.delimiter, '\r', '\n']).unwrap_or(self.rest.len());
        let (text, rest) = self.rest.split_at(end);
        self.rest = rest;
        cell::trim(text).to_owned()
    }

    /// A cell's text after its opening quote, and what follows the cell.
    fn with_doubled_quotes(&self, inner: &'a str) -> Option<(String, &'a str)> {
        let mut end = inner.find('"')?;
        while inner[end + 1..].starts_with('"') {
            end += 2 + inner[end + 2..].find('"')?;
        }
        let text = &inner[..end];
        // These are two bare quotes in different rows of a TSV.
        if self.delimiter == '\t' && text.contains('\t') && text.contains(LINE_ENDS) {
            return None;
        }
        let rest = self.end_of_cell(&inner[end + 1..])?;
        Some((text.replace("\"\"", "\""), rest))
    }

    fn with_backslashes(&self, inner: &'a str) -> Option<(String, &'a str)> {
        let mut characters = inner.char_indices();
        loop {
            match characters.next()? {
                (_, '\r' | '\n') => return None,
                (_, '\\') => _ = characters.next(),
                (end, '"') => {
                    let rest = self.end_of_cell(&inner[end + 1..])?;
                    return Some((cell::unescape(&inner[..end]), rest));
                }
                _ => {}
            }
        }
    }

    /// `None` if the cell goes on after what seemed its closing quote.
    fn end_of_cell(&self, after_quote: &'a str) -> Option<&'a str> {
        let rest = after_quote.trim_start_matches(' ');
        (rest.is_empty() || rest.starts_with([self.delimiter, '\r', '\n'])).then_some(rest)
    }
}

impl Iterator for Rows<'_> {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        /// As many as a spreadsheet has. A plain list may be one line of millions of ids.
        const MOST_CELLS: usize = 16_384;
        while !self.rest.is_empty() {
            if self.is_at_comment() {
                self.skip_line();
                continue;
            }
            let mut row = Row { line: self.line, cells: Vec::new() };
            row.cells.push(self.read_cell());
            while let Some(rest) = self.rest.strip_prefix(self.delimiter)
                && row.cells.len() < MOST_CELLS
            {
                self.rest = rest;
                row.cells.push(self.read_cell());
            }
            self.skip_line();
            if row.width() > 0 {
                return Some(row);
            }
        }
        None
    }
}
