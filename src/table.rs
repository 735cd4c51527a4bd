//! Lists of ids and tables of labels, as people type them and as the query service exports them.

use csv::StringRecord;

use crate::EntityId;

/// The rows that are not blank, each after its line.
fn rows(text: &str) -> impl Iterator<Item = (usize, StringRecord)> {
    let first = first_line(text);
    let delimiter =
        [b'\t', b',', b';'].into_iter().find(|&mark| first.contains(char::from(mark))).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(csv::Trim::All).comment(Some(b'#')).delimiter(delimiter);
    // Reading text that is in memory, with rows of any length, cannot fail.
    let mut records = builder.from_reader(text.as_bytes()).into_records();
    let (mut line, mut counted) = (1, 0);
    let numbered = std::iter::from_fn(move || {
        let row = records.next()?.ok()?;
        let rest = text.get(row.position()?.byte() as usize..)?.trim_start_matches(['\r', '\n']);
        line += text[counted..text.len() - rest.len()].matches('\n').count();
        counted = text.len() - rest.len();
        Some((line, row))
    });
    numbered.filter(|(_, row)| row.iter().any(|cell| !cell.is_empty()))
}

fn first_line(text: &str) -> &str {
    text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or_default()
}

/// A mistyped id, such as `QQ42`, must not pass for the name of a column.
fn is_header(row: &StringRecord) -> bool {
    row.iter().all(|cell| {
        let name = cell.trim_start_matches('?');
        name.chars().all(|c| c.is_alphanumeric() || " _".contains(c))
            && !name.chars().take(3).any(|c| c.is_numeric())
    })
}

pub(crate) fn id(word: &str) -> Result<EntityId, String> {
    let last_segment = || word.rsplit(['/', ':']).next().unwrap_or(word).parse();
    EntityId::from_typed(word).map_or_else(last_segment, Ok).map_err(|_| {
        let advice = if word.contains(['“', '”', '„', '‘', '’']) {
            "; leave out the typographic quotes"
        } else {
            ""
        };
        format!("`{}` is not an entity id such as Q42{advice}", crate::inert::shortened(word, 80))
    })
}

/// Ids between commas and white space; or, under a header, those in the first column that holds one.
/// An error comes with its line.
pub(crate) fn ids(text: &str, may_be_table: bool) -> Result<Vec<EntityId>, (usize, String)> {
    match first_line(text).as_bytes() {
        [b'{' | b'[', ..] => {
            return Err((1, "this is JSON; a list has an id on each line, or is CSV or TSV".to_owned()));
        }
        [b'<', b'!' | b'?', ..] | [b'<', b'h', b't', b'm', ..] => {
            return Err((1, "this is a web page or XML; download the list as CSV or TSV".to_owned()));
        }
        _ => {}
    }
    let mut table = rows(text).peekable();
    if may_be_table
        && table.next().is_some_and(|(_, row)| is_header(&row))
        && let Some((line, first)) = table.peek()
    {
        let column = first.iter().position(|cell| EntityId::from_typed(cell).is_some());
        let column = column.ok_or((*line, "no cell of this row is an entity id such as Q42".to_owned()))?;
        let cell = |(line, row): (usize, StringRecord)| {
            row.get(column)
                .filter(|cell| !cell.is_empty())
                .map(|cell| id(cell).map_err(|cause| (line, cause)))
        };
        return table.filter_map(cell).collect();
    }
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.starts_with('#'));
    lines
        .flat_map(|(number, line)| {
            let words = line.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty());
            words.map(move |word| id(word).map_err(|cause| (number, cause)))
        })
        .collect()
}

/// Each id with the cell after it: the first such pair of a row, or those whose header ends in `label`.
pub(crate) fn labels(text: &str) -> Result<Vec<(EntityId, String)>, String> {
    let mut table = rows(text).map(|(_, row)| row).peekable();
    let header = table.next_if(is_header).unwrap_or_default();
    let mut columns: Vec<_> =
        (1..header.len()).filter(|&at| header[at].to_lowercase().ends_with("label")).collect();
    columns.extend(columns.is_empty().then_some(1));
    let mut labels = Vec::new();
    for row in table {
        for (cell, label) in columns.iter().filter_map(|&at| row.get(at - 1).zip(row.get(at))) {
            // The standard's TSV has IRIs in brackets, and a language after each text.
            let label =
                label.rsplit_once('@').filter(|_| cell.starts_with('<')).map_or(label, |(text, _)| text);
            let id = EntityId::from_typed(cell)
                .filter(|&id| !label.is_empty() && EntityId::from_typed(label) != Some(id));
            labels.extend(id.map(|id| (id, label.to_owned())));
        }
    }
    if labels.is_empty() {
        Err("no row has an id with its label in the next cell".to_owned())
    } else {
        Ok(labels)
    }
}
