//! Lists of ids and tables of labels, as people type them and as the query service exports them.

use std::borrow::Cow;

use csv::StringRecord;

use crate::EntityId;

pub(crate) const TYPOGRAPHIC_QUOTES: [char; 5] = ['“', '”', '„', '‘', '’'];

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

/// Some spreadsheets still end a row with a carriage return alone.
fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if text.contains('\n') { text.into() } else { text.replace('\r', "\n").into() }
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
        let advice =
            if word.contains(TYPOGRAPHIC_QUOTES) { "; leave out the typographic quotes" } else { "" };
        format!("`{}` is not an entity id such as Q42{advice}", crate::output::escape::shortened(word, 80))
    })
}

/// The first column with an id in any row. The query service writes an id where a label is lacking.
fn id_column(header: &StringRecord, rows: impl Iterator<Item = StringRecord>) -> Option<usize> {
    let is_label = |at: usize| header.get(at).is_some_and(|name| name.to_lowercase().ends_with("label"));
    let of_row = |row: StringRecord| {
        (0..row.len())
            .filter(|&at| EntityId::from_typed(&row[at]).is_some())
            .map(|at| (is_label(at), at))
            .min()
    };
    let mut best = None;
    for (is_of_labels, at) in rows.filter_map(of_row) {
        // No later row can do better, and mostly the first row ends the search here.
        if !is_of_labels && (0..at).all(is_label) {
            return Some(at);
        }
        best = best.into_iter().chain([(is_of_labels, at)]).min();
    }
    best.map(|(_, at)| at)
}

/// Ids between commas and white space; or, under a header, those of one column.
/// An error comes with its line.
pub(crate) fn ids(text: &str, may_be_table: bool) -> Result<Vec<EntityId>, (usize, String)> {
    let text = &*with_line_feeds(text);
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
    if let Some((header_line, header)) = table.next().filter(|(_, row)| may_be_table && is_header(row)) {
        let empty = "this is not an entity id such as Q42, and as a header it has no rows under it";
        let line = table.peek().ok_or((header_line, empty.to_owned()))?.0;
        let column = id_column(&header, rows(text).skip(1).map(|(_, row)| row))
            .ok_or((line, "no cell of this row is an entity id such as Q42".to_owned()))?;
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

/// The columns of ids, each with that of its labels. `itemLabel` belongs to `item`, and `label` to the first other.
fn label_columns(header: &StringRecord) -> Vec<(usize, usize)> {
    let names: Vec<_> = header.iter().map(|name| name.trim_start_matches('?').to_lowercase()).collect();
    let owner = |at: usize| {
        let stem =
            names[at].strip_suffix("label").or(["name", "title"].contains(&&*names[at]).then_some(""))?;
        let namesake = names.iter().position(|name| name == stem.trim_end_matches(['_', ' ']));
        namesake.or((stem.is_empty() || names.len() == 2).then_some(usize::from(at == 0)))
    };
    // Of two labels for one id the later wins, and a label is better than a name.
    let mut columns: Vec<_> = (0..names.len()).filter_map(|at| Some((owner(at)?, at))).collect();
    columns.sort_by_key(|&(_, at)| names[at].ends_with("label"));
    columns
}

/// Without a header, each row has an id and its label.
pub(crate) fn labels(text: &str) -> Result<Vec<(EntityId, String)>, String> {
    let text = with_line_feeds(text);
    let mut table = rows(&text).map(|(_, row)| row).peekable();
    let columns = table.next_if(is_header).map_or(vec![(0, 1)], |header| label_columns(&header));
    let mut labels = Vec::new();
    for row in table {
        for (cell, label) in columns.iter().filter_map(|&(id, label)| row.get(id).zip(row.get(label))) {
            // The standard's TSV has IRIs in brackets, and a language after each text.
            let label =
                label.rsplit_once('@').filter(|_| cell.starts_with('<')).map_or(label, |(text, _)| text);
            let id = EntityId::from_typed(cell)
                .filter(|&id| !label.is_empty() && EntityId::from_typed(label) != Some(id));
            labels.extend(id.map(|id| (id, label.to_owned())));
        }
    }
    if labels.is_empty() {
        Err("no row has an id with its label; name the columns like `item` and `itemLabel`".to_owned())
    } else {
        Ok(labels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ids_are_in_the_first_column_that_has_any_and_is_not_of_labels() {
        for table in [
            "a,b\n,Q8\nQ1,Q9\nQ2,",
            "itemLabel,item\nQ1,Q1\nAda,Q2",
            "# old\rQ1\rQ2",
            "a,b,c\nx,Q1,Q8\n,Q2,\n,,Q9",
        ] {
            let found: Vec<_> = ids(table, true).unwrap().iter().map(EntityId::to_string).collect();
            assert_eq!(found, ["Q1", "Q2"], "{table}");
        }
        assert_eq!(ids("item,pob\nQ1,Q8\nQQ2,Q9", true).unwrap_err().0, 3);
    }

    #[test]
    fn the_header_says_whose_label_a_cell_is() {
        let read = |table| {
            labels(table)
                .map(|found| found.iter().map(|(id, label)| format!("{id} {label};")).collect::<String>())
        };
        assert_eq!(read("item,pob,itemLabel,pobLabel\nQ1,Q2,Ada,Ulm").unwrap(), "Q1 Ada;Q2 Ulm;");
        for table in
            ["itemLabel,item\nAda,Q1", "item,itemAltLabel,itemLabel\nQ1,x,Ada", "id,name\nQ1,Ada", "Q1,Ada"]
        {
            assert_eq!(read(table).unwrap(), "Q1 Ada;", "{table}");
        }
        assert!(read("item,dob\nQ1,1879-03-14").is_err());
    }
}
