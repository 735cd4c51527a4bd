//! Lists of ids.

use super::table::{Table, is_id_name, is_label_name};
use super::{Note, Tally, cell, lines};
use crate::EntityId;

const NO_ENTITY: &str = "with an unknown value, a statement or a page in place of an entity";

fn words(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(|c: char| c == ',' || c == ';' || c.is_whitespace()).map(cell::trim);
    words.filter(|word| !word.is_empty() && *word != "\"\"")
}

/// The ids in an argument, between commas and white space.
pub(crate) fn typed_ids(text: &str) -> Result<Vec<EntityId>, String> {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.flat_map(words).map(cell::required_id).collect()
}

/// The ids in a file: all of a plain list, or one column of a table.
pub(crate) fn ids(text: &str, warnings: &mut Vec<Note>) -> Result<Vec<EntityId>, Note> {
    let table = Table::new(text, warnings)?;
    if table.names.is_empty() && table.delimiter().is_some() {
        return without_header(text, &table, warnings);
    }
    let Some(first) = table.rows().next() else {
        let Some(header) = table.header() else { return Ok(Vec::new()) };
        let message = "this is not an entity id such as Q42, and as a header it has no rows under it";
        return Err(Note::new(header.line, message));
    };
    let Some(column) = id_column(&table) else {
        let row = cell::shown(&first.cells.join(", "));
        let message = format!(
            "no cell of {row} or of a later row is an entity id such as Q42; export CSV, TSV or JSON with a column of \
             items, not only titles, numbers or statements"
        );
        return Err(Note::new(first.line, message));
    };
    read_column(&table, column, warnings)
}

fn without_header(text: &str, table: &Table<'_>, warnings: &mut Vec<Note>) -> Result<Vec<EntityId>, Note> {
    let mut error = match plain_list(text, warnings) {
        Ok(ids) => return Ok(ids),
        Err(error) => error,
    };
    let columns = survey(table);
    if columns.len() < 2 {
        return Err(error);
    }
    let candidates: Vec<usize> =
        (0..columns.len()).filter(|&index| columns[index].has_id || columns[index].has_near_miss).collect();
    if let [column] = candidates[..]
        && columns[column].has_id
        && !columns[column].has_text
    {
        let message =
            format!("there is no header, and only column {} has ids; the rest is not read", column + 1);
        warnings.push(Note::new(error.line, message));
        return read_column(table, column, warnings);
    }
    error.message.push_str("; if this is a table, give it a header that calls the column of ids `item`");
    Err(error)
}

fn plain_list(text: &str, warnings: &mut Vec<Note>) -> Result<Vec<EntityId>, Note> {
    let mut ids = Vec::new();
    let mut other_nodes = Tally::default();
    for (number, line) in lines(text) {
        if number == 1 && line.trim_start_matches('"').starts_with("sep=") {
            continue;
        }
        // The bullet of a wiki's list.
        let line = line.trim().trim_start_matches(['*', ' ']);
        if cell::link(line).is_some() {
            ids.push(cell::required_id(line).map_err(|cause| Note::new(number, cause))?);
            continue;
        }
        for word in words(line).take_while(|word| !word.starts_with('#')) {
            match cell::required_id(word) {
                Ok(id) => ids.push(id),
                Err(_) if cell::is_other_node(word) => other_nodes.add(number),
                Err(cause) => return Err(Note::new(number, cause)),
            }
        }
    }
    other_nodes.report("passed over", NO_ENTITY, warnings);
    Ok(ids)
}

fn read_column(table: &Table<'_>, column: usize, warnings: &mut Vec<Note>) -> Result<Vec<EntityId>, Note> {
    let mut ids = Vec::new();
    let mut empty = Tally::default();
    let mut other_nodes = Tally::default();
    let mut too_wide = Tally::default();
    for row in table.rows() {
        let text = row.cell(column);
        match cell::required_id(text) {
            Ok(id) => ids.push(id),
            Err(_) if text.is_empty() => empty.add(row.line),
            Err(_) if cell::is_other_node(text) => other_nodes.add(row.line),
            Err(cause) if table.names.len() > 1 => {
                let advice = format!(
                    "the ids are read from column {}, so mend this row or put them first",
                    column + 1
                );
                return Err(Note::new(row.line, format!("{cause}; {advice}")));
            }
            Err(cause) => return Err(Note::new(row.line, cause)),
        }
        let mut unnamed = row.cells.iter().skip(table.names.len().max(column + 1));
        if unnamed.any(|text| cell::id(text).is_some()) {
            too_wide.add(row.line);
        }
    }
    empty.report("passed over", "with no id", warnings);
    other_nodes.report("passed over", NO_ENTITY, warnings);
    too_wide.report("read only one id of", "with more cells than the header", warnings);
    Ok(ids)
}

/// What the cells of a column hold.
#[derive(Clone, Default)]
struct Column {
    has_id: bool,
    /// Such as `QQ42`.
    has_near_miss: bool,
    has_text: bool,
}

fn survey(table: &Table<'_>) -> Vec<Column> {
    let mut columns: Vec<Column> = Vec::new();
    for row in table.rows() {
        columns.resize(columns.len().max(row.width()), Column::default());
        for (column, text) in columns.iter_mut().zip(&row.cells) {
            if text.is_empty() || cell::is_other_node(text) {
                continue;
            }
            if cell::id(text).is_some() {
                column.has_id = true;
            } else if cell::resembles_id(text) {
                column.has_near_miss = true;
            } else {
                column.has_text = true;
            }
        }
    }
    columns
}

/// The first column with ids, unless they are there by chance: the query service writes an id where a label is
/// lacking, and an article may be called `M25`.
fn id_column(table: &Table<'_>) -> Option<usize> {
    // The usual case needs no pass over the file.
    if is_id_name(table.name(0)) && cell::id(table.rows().next()?.cell(0)).is_some() {
        return Some(0);
    }
    let columns = survey(table);
    let with_ids: Vec<usize> = (0..columns.len()).filter(|&index| columns[index].has_id).collect();
    let has_named = with_ids.iter().any(|&index| is_id_name(table.name(index)));
    let is_by_chance = |index: usize| {
        let name = table.name(index);
        let is_title = name.ends_with("title");
        let is_mixed = columns[index].has_text || columns[index].has_near_miss;
        if is_label_name(name) {
            true
        } else if has_named {
            !is_id_name(name) && (is_title || is_mixed && name.ends_with("name") || columns[index].has_text)
        } else {
            is_title && columns[index].has_text
        }
    };
    with_ids.into_iter().min_by_key(|&index| is_by_chance(index))
}
