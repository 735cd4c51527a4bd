//! Tables in JSON: those of the query service, Quarry, PetScan and PagePile, arrays, and JSON lines.

use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::{Note, Row, cell};

type Object<'a> = IndexMap<String, &'a RawValue>;

/// Rows are parsed one at a time, as a tree of all would take many times the size of the file.
pub(super) struct Json<'a> {
    text: &'a str,
    /// Empty if the columns have no names.
    pub names: Vec<String>,
    rows: Vec<&'a RawValue>,
}

/// Tells JSON from wikitext, which may begin with `{|`, `{{` or `[[`.
pub(super) fn is_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    match (marks.next(), marks.next(), marks.next()) {
        (Some('{'), Some('|' | '{'), _) => false,
        (Some('['), Some('['), third) => third == Some('"'),
        (first, ..) => matches!(first, Some('{' | '[')),
    }
}

fn parse<'a, T: Deserialize<'a>>(value: &'a RawValue) -> Option<T> {
    serde_json::from_str(value.get()).ok()
}

fn member<'a>(value: &'a RawValue, name: &str) -> Option<&'a RawValue> {
    parse::<Object>(value)?.get(name).copied()
}

/// The names of the columns, if they are listed, and the array of rows. `None` if the value is itself a row.
fn unwrap_rows(value: &RawValue) -> Option<(Option<&RawValue>, &RawValue)> {
    let Some(object) = parse::<Object>(value) else { return Some((None, value)) };
    // The query service.
    if let Some(results) = object.get("results") {
        let names = object.get("head").and_then(|head| member(head, "vars"));
        return Some((names, member(results, "bindings")?));
    }
    // Quarry.
    if let Some(rows) = object.get("rows") {
        return Some((object.get("headers").copied(), rows));
    }
    // PetScan.
    if let Some(combinations) = object.get("*") {
        let first = *parse::<Vec<&RawValue>>(combinations)?.first()?;
        return Some((None, member(member(first, "a")?, "*")?));
    }
    // PagePile, and PetScan's other layout.
    Some((None, object.get("pages")?))
}

/// The members of a row. PetScan keeps some under `metadata`.
fn members(row: &RawValue) -> Option<Object<'_>> {
    let mut members: Object = parse(row)?;
    if let Some(metadata) = members.shift_remove("metadata").and_then(parse::<Object>) {
        members.extend(metadata);
    }
    Some(members)
}

fn text_of(value: &RawValue) -> String {
    // The query service's verbose JSON has an object for each cell.
    let value = member(value, "value").unwrap_or(value);
    match parse::<String>(value) {
        Some(text) => cell::trim(&text).to_owned(),
        None if value.get().starts_with(['{', '[', 'n']) => String::new(),
        None => value.get().to_owned(),
    }
}

impl<'a> Json<'a> {
    pub fn new(text: &'a str) -> Result<Self, Note> {
        let values: Result<Vec<&RawValue>, _> =
            serde_json::Deserializer::from_str(text).into_iter().collect();
        let values = values.map_err(|error| {
            let advice = if error.is_eof() { "download it again" } else { "mend it, or export it as CSV" };
            Note::new(error.line(), format!("this JSON cannot be read ({error}); {advice}"))
        })?;
        let mut json = Self { text, names: Vec::new(), rows: Vec::new() };
        for value in values {
            if let Some((names, rows)) = unwrap_rows(value)
                && let Some(rows) = parse::<Vec<&RawValue>>(rows)
            {
                if json.names.is_empty() {
                    json.names = names.and_then(parse).unwrap_or_default();
                }
                json.rows.extend(rows);
            } else {
                json.rows.push(value);
            }
        }
        if json.names.is_empty() {
            json.gather_names()?;
        }
        Ok(json)
    }

    /// A row leaves out its unbound cells, so the order of the columns is that of the fullest row.
    fn gather_names(&mut self) -> Result<(), Note> {
        const MOST_COLUMNS: usize = 1000;
        let mut all = IndexSet::new();
        let mut fullest = IndexSet::new();
        for row in &self.rows {
            let members = members(row).unwrap_or_default();
            if members.len() > fullest.len() {
                fullest = members.keys().cloned().collect();
            }
            all.extend(members.into_keys());
            if all.len() > MOST_COLUMNS {
                return Err(Note::new(1, "this JSON is not a table; export it as CSV"));
            }
        }
        fullest.extend(all);
        self.names = fullest.into_iter().collect();
        Ok(())
    }

    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let mut line = 1;
        let mut counted = 0;
        self.rows.iter().map(move |row| {
            // A raw value is a slice of the text.
            let start = row.get().as_ptr().addr() - self.text.as_ptr().addr();
            line += self.text[counted..start].matches('\n').count();
            counted = start;
            Row { line, cells: self.cells(row) }
        })
    }

    fn cells(&self, row: &RawValue) -> Vec<String> {
        if let Some(members) = members(row) {
            let cell = |name| members.get(name).copied().map(text_of).unwrap_or_default();
            return self.names.iter().map(cell).collect();
        }
        let values: Vec<&RawValue> = parse(row).unwrap_or(vec![row]);
        values.into_iter().map(text_of).collect()
    }
}
