//! Tables of units.

use std::fmt::Write;

use foldhash::HashMap;

use super::table::{Table, is_label_name, plain_name};
use super::{Note, Row, Tally, cell, factor};
use crate::{EntityId, Units};

const MODEL: &str = "a unit, its standard unit and a factor, as in `Q828224 Q11573 1000`";

/// A row, with its factor as it was written.
struct Conversion {
    line: usize,
    unit: EntityId,
    standard: EntityId,
    factor: String,
}

pub(crate) fn units(text: &str, warnings: &mut Vec<Note>) -> Result<Units, Note> {
    let table = Table::new(text, warnings)?;
    let conversions = conversions(&table, warnings)?;
    if conversions.is_empty() {
        warnings.push(Note::new(1, format!("this table has no units; a row should be {MODEL}")));
    }
    let usual_mark = usual_decimal_mark(&conversions);
    let mut known = HashMap::default();
    let mut replaced = Tally::default();
    let mut doubtful = Tally::default();
    let mut clean = String::new();
    for Conversion { line, unit, standard, factor: written } in conversions {
        let factor = factor::plain(&written, usual_mark).map_err(|cause| Note::new(line, cause))?;
        let row = format!("{unit} {standard} {factor}");
        if Units::parse(&row).is_err() {
            let message =
                format!("the factor {} is not a number such as 0.001 or 1E-3", cell::shown(&written));
            return Err(Note::new(line, message));
        }
        // Semicolons come from countries where a point sets off thousands.
        if usual_mark.is_none() && table.delimiter() == Some(';') && factor::is_ambiguous(&written) {
            doubtful.add(line);
        }
        _ = writeln!(clean, "{row}");
        if known.insert(unit, row.clone()).is_some_and(|earlier| earlier != row) {
            replaced.add(line);
        }
    }
    doubtful.report("took the point for a decimal mark in", "with a factor like 1.000", warnings);
    replaced.report("took the factor of", "whose unit has another in an earlier row", warnings);
    Units::parse(&clean).map_err(|cause| Note::new(1, cause))
}

/// `None` if no factor shows it, or if they disagree.
fn usual_decimal_mark(conversions: &[Conversion]) -> Option<char> {
    let mut marks = conversions.iter().filter_map(|conversion| factor::decimal_mark(&conversion.factor));
    let first = marks.next()?;
    marks.all(|mark| mark == first).then_some(first)
}

fn conversions(table: &Table<'_>, warnings: &mut Vec<Note>) -> Result<Vec<Conversion>, Note> {
    let names = column_names(table);
    let width = names.len().max(3);
    let rows: Vec<Row> = table.rows().map(|row| split_typed(row, table, width)).collect();
    let columns = find_columns(&names, &rows)?;
    let mut conversions = Vec::new();
    let mut incomplete = Tally::default();
    for row in &rows {
        let cells = columns.map(|column| row.cell(column));
        // A query leaves a cell unbound, and still writes its delimiter.
        let is_unbound = !names.is_empty() && row.cells.len() >= width && cells.contains(&"");
        if is_unbound || cells.into_iter().any(cell::is_other_node) {
            incomplete.add(row.line);
            continue;
        }
        if row.width() > width || cells.contains(&"") {
            let advice = if row.width() > width {
                "; name further columns in a header, and write a factor with a point"
            } else {
                ""
            };
            return Err(Note::new(
                row.line,
                format!("{} should be {MODEL}{advice}", cell::shown(&row.cells.join(","))),
            ));
        }
        let [unit, standard, factor] = cells;
        let id = |text| cell::required_id(text).map_err(|cause| Note::new(row.line, cause));
        let factor = cell::text(factor).into_owned();
        conversions.push(Conversion { line: row.line, unit: id(unit)?, standard: id(standard)?, factor });
    }
    incomplete.report("passed over", "without a unit, a standard unit or a factor", warnings);
    Ok(conversions)
}

/// None if there are too few to be more than a title.
fn column_names(table: &Table<'_>) -> Vec<String> {
    let width = table.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    if width >= 3 {
        return table.names[..width].to_vec();
    }
    let header = table.header().map_or("", |header| header.cell(0));
    let words: Vec<String> = header.split_whitespace().map(plain_name).collect();
    let has_factor = words.iter().any(|word| is_factor_name(word));
    if words.len() == 3 && has_factor { words } else { Vec::new() }
}

/// A row that was typed may have spaces between its cells, or any mixture of delimiters.
fn split_typed(mut row: Row, table: &Table<'_>, width: usize) -> Row {
    let Some(delimiter) = table.delimiter() else { return row };
    let filled = row.cells.iter().filter(|cell| !cell.is_empty()).count();
    let is_exported = table.names.len() >= 3 && row.cells.len() == table.names.len();
    let has_comment = row.cells.iter().any(|cell| cell.contains(" #"));
    if is_exported && !(has_comment && width == 3) {
        return row;
    }
    if filled == 3 && width == 3 && !has_comment && cell::id(row.cell(0)).is_some() {
        row.cells.retain(|cell| !cell.is_empty());
        return row;
    }
    let line = row.cells.join(&delimiter.to_string());
    let line = line.split('#').next().unwrap_or_default();
    // Commas are tried last, so that a decimal comma stays in its factor.
    for delimiters in [&[' ', '\t', ';'][..], &[' ', '\t', ';', ',']] {
        let words: Vec<&str> = line.split(delimiters).filter(|word| !word.is_empty()).collect();
        if width == 3
            && words.len() == 3
            && !words.iter().any(|word| word.ends_with(',') || word.starts_with(','))
        {
            row.cells = words.into_iter().map(str::to_owned).collect();
            break;
        }
    }
    row
}

fn is_factor_name(name: &str) -> bool {
    ["factor", "faktor", "facteur", "multiplier", "conversion", "amount", "value"]
        .iter()
        .any(|word| name.contains(word))
}

fn is_standard_name(name: &str) -> bool {
    ["si", "siunit", "to", "tounit", "std", "stdunit"].contains(&name)
        || ["standard", "base", "target"].iter().any(|word| name.contains(word))
}

/// Those of the unit, the standard unit and the factor.
fn find_columns(names: &[String], rows: &[Row]) -> Result<[usize; 3], Note> {
    let holding = |holds: &dyn Fn(&str) -> bool| -> Vec<usize> {
        let columns = (0..names.len()).filter(|&column| !is_label_name(&names[column]));
        columns.filter(|&column| rows.iter().any(|row| holds(row.cell(column)))).collect()
    };
    let mut of_ids = holding(&|text| cell::id(text).is_some());
    let mut of_numbers = holding(&|text| factor::is_numeric(&cell::text(text)));
    if of_ids.len() > 2 {
        of_ids.retain(|&column| names[column] == "unit" || is_standard_name(&names[column]));
    }
    if of_numbers.len() > 1 {
        of_numbers.retain(|&column| is_factor_name(&names[column]));
    }
    if let (&[first, second], &[factor]) = (&of_ids[..], &of_numbers[..]) {
        let is_reversed = is_standard_name(&names[first]) && !is_standard_name(&names[second]);
        return Ok(if is_reversed { [second, first, factor] } else { [first, second, factor] });
    }
    match rows.first() {
        Some(row) if names.len() > 3 => {
            let shown = cell::shown(&row.cells.join(","));
            let advice = "call their columns `unit`, `standard` and `factor`";
            Err(Note::new(row.line, format!("it is not clear which cells of {shown} are {MODEL}; {advice}")))
        }
        _ => Ok([0, 1, 2]),
    }
}
