//! Tables of labels.

use foldhash::HashMap;
use wikibase_dump::Compression;

use super::table::{Table, is_id_name, is_label_name};
use super::{Note, Row, Tally, cell, json};
use crate::EntityId;

/// Whether the start of a file is that of a table, and not of entities.
pub(crate) fn is_table(start: &[u8]) -> bool {
    const OF_ENTITIES: [&str; 5] =
        ["\"labels\"", "\"lemmas\"", "\"claims\"", "\"statements\"", "\"entities\""];
    const OF_TABLES: [&str; 5] = ["label\"", "\"name\"", "\"vars\"", "\"bindings\"", "\"headers\""];
    if Compression::detect(start) != Compression::Plain {
        return false;
    }
    // This drops a byte-order mark, and the zeros of UTF-16.
    let ascii = start.iter().filter(|byte| byte.is_ascii_graphic());
    let text: String = ascii.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
    if json::is_json(&text) {
        let has_any = |keys: [&str; 5]| keys.iter().any(|key| text.contains(key));
        return has_any(OF_TABLES) && !has_any(OF_ENTITIES);
    }
    !text.is_empty() && !text.starts_with("<?xml") && !text.starts_with("<mediawiki")
}

/// Without a header, each row has an id and its label.
pub(crate) fn labels(text: &str, warnings: &mut Vec<Note>) -> Result<HashMap<EntityId, String>, Note> {
    let table = Table::new(text, warnings)?;
    let columns = label_columns(&table);
    let width = table.names.len().max(2);
    let mut labels = HashMap::default();
    let mut unusable = Tally::default();
    let mut replaced = Tally::default();
    let mut too_wide = Tally::default();
    for row in table.rows() {
        let found = labels_of(&row, &columns);
        if found.is_empty() {
            unusable.add(row.line);
        } else if row.width() > width && columns.iter().any(|&(_, label)| label + 1 == width) {
            too_wide.add(row.line);
        }
        if found.iter().any(|(id, label)| labels.get(id).is_some_and(|earlier| earlier != label)) {
            replaced.add(row.line);
        }
        labels.extend(found);
    }
    if labels.is_empty() {
        return Err(Note::new(
            1,
            "no row has an id with its label; name the columns like `item` and `itemLabel`",
        ));
    }
    unusable.report("passed over", "without both an id and its label", warnings);
    replaced.report("took the label of", "whose id has another in an earlier row", warnings);
    too_wide.report("ignored the surplus cells of", "(a label with a comma needs quotes)", warnings);
    Ok(labels)
}

fn labels_of(row: &Row, columns: &[(usize, usize)]) -> HashMap<EntityId, String> {
    let mut labels = HashMap::default();
    for &(id_column, label_column) in columns {
        let Some(id) = cell::id(row.cell(id_column)) else { continue };
        let written = row.cell(label_column);
        let mut label = cell::text(written);
        if let Some((_, shown)) = cell::link(written) {
            label = shown.into();
        }
        // A spreadsheet that saves the standard's TSV drops the quotes before a language.
        if row.cell(id_column).starts_with('<')
            && label == written
            && let Some((text, language)) = written.rsplit_once('@')
            && cell::is_language(language)
        {
            label = text.into();
        }
        // The query service writes the id where a label is lacking.
        if !label.is_empty() && cell::id(&label) != Some(id) {
            labels.insert(id, label.into_owned());
        }
    }
    labels
}

/// The columns of ids, each with that of its labels. Of two labels for one id, the later wins.
fn label_columns(table: &Table<'_>) -> Vec<(usize, usize)> {
    if table.names.len() < 2 {
        return vec![(0, 1)];
    }
    let mut columns = Vec::new();
    for label in 0..table.names.len() {
        if let Some(id) = owner(table, label) {
            columns.push((id, label));
        }
    }
    // A label is better than a name.
    columns.sort_by_key(|&(_, label)| is_label_name(table.name(label)));
    columns
}

/// The column whose labels this one has: `itemLabel` belongs to `item`, and `label` to the first with ids.
fn owner(table: &Table<'_>, label: usize) -> Option<usize> {
    let name = table.name(label);
    let is_general = ["label", "name", "title", "pagetitle"].contains(&name);
    if !is_general {
        let stem = name.strip_suffix("label")?;
        if let Some(namesake) = table.names.iter().position(|other| other == stem) {
            return Some(namesake);
        }
        if table.names.iter().filter(|name| !name.is_empty()).count() > 2 {
            return None;
        }
    }
    let sample: Vec<Row> = table.rows().take(1000).collect();
    let has_ids = |column| sample.iter().any(|row| cell::id(row.cell(column)).is_some());
    let is_all_ids = |column| sample.iter().all(|row| cell::id(row.cell(column)).is_some());
    // On a Wikibase, the title of a page is its id.
    if name.ends_with("title") && is_all_ids(label) {
        return None;
    }
    let candidates = (0..table.names.len()).filter(|&column| column != label && has_ids(column));
    candidates.min_by_key(|&column| !is_id_name(table.name(column)) && !is_all_ids(column))
}
