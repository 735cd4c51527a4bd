//! Wiki tables, as PetScan and Quarry write them.

use super::{Row, cell, lines};

pub(super) fn has_table(text: &str) -> bool {
    lines(text).take(20).any(|(_, line)| line.trim_start().starts_with("{|"))
}

/// The rows of all tables, headers too. What stands around the tables is left out.
pub(super) fn rows(text: &str) -> impl Iterator<Item = Row> {
    let mut lines = lines(text);
    let mut in_table = false;
    std::iter::from_fn(move || {
        let mut row = Row { line: 0, cells: Vec::new() };
        for (number, line) in lines.by_ref() {
            let line = line.trim();
            if line.starts_with("{|") {
                in_table = true;
            } else if line.starts_with("|-") || line.starts_with("|}") {
                in_table = line.starts_with("|-");
                if row.width() > 0 {
                    return Some(row);
                }
                row.cells.clear();
            } else if in_table && !line.starts_with("|+") {
                if row.cells.is_empty() {
                    row.line = number;
                }
                if let Some(cells) = line.strip_prefix('!') {
                    row.cells.extend(cells.replace("!!", "||").split("||").map(content));
                } else if let Some(cells) = line.strip_prefix('|') {
                    row.cells.extend(cells.split("||").map(content));
                }
            }
        }
        (row.width() > 0).then_some(row)
    })
}

/// A cell without its attributes, such as `align="right" |`.
fn content(cell: &str) -> String {
    let content = match cell.split_once('|') {
        Some((attributes, content)) if attributes.contains('=') && !attributes.contains(['[', '{']) => {
            content
        }
        _ => cell,
    };
    cell::trim(content).to_owned()
}
