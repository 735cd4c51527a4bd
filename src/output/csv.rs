//! Rows that a spreadsheet opens as text.

pub(crate) fn row(cells: &[&str], text: &mut Vec<u8>) {
    for (index, cell) in cells.iter().enumerate() {
        let cell = &*crate::output::escape::escaped(cell, &['\t', '\r', '\n']);
        text.extend((index > 0).then_some(b','));
        // A spreadsheet would run such a cell as a formula; an apostrophe makes it text.
        let is_formula = cell.starts_with(['\t', '\r'])
            || cell.trim_start().starts_with(['=', '+', '-', '@'])
                && wikibase_dump::Decimal::parse(cell).is_none();
        let guard = if is_formula { "'" } else { "" };
        if is_formula || cell.contains([',', ';', '"', '\n', '\r']) {
            text.extend_from_slice(format!("\"{guard}{}\"", cell.replace('"', "\"\"")).as_bytes());
        } else {
            text.extend_from_slice(cell.as_bytes());
        }
    }
    text.extend_from_slice(b"\r\n");
}
