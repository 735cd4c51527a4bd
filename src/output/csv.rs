//! Rows that a spreadsheet opens as text.

use crate::output::escape::escaped;

pub(crate) fn row(cells: &[&str], text: &mut Vec<u8>) {
    for (index, content) in cells.iter().enumerate() {
        if index > 0 {
            text.push(b',');
        }
        cell(content, b',', text);
    }
    text.extend_from_slice(line_end(b','));
}

/// CSV has its standard's, and TSV that of the tools which cut it up.
pub(crate) fn line_end(delimiter: u8) -> &'static [u8] {
    if delimiter == b',' { b"\r\n" } else { b"\n" }
}

/// Between tabs, a cell's own tabs and line ends are escaped, so that `cut` and `awk` can read it too.
pub(crate) fn cell(content: &str, delimiter: u8, text: &mut Vec<u8>) {
    let is_csv = delimiter == b',';
    let content = &*escaped(content, if is_csv { &['\t', '\r', '\n'] } else { &[] });
    // A spreadsheet would run such a cell as a formula; an apostrophe makes it text.
    let is_formula = content.starts_with(['\t', '\r'])
        || content.trim_start().starts_with(['=', '+', '-', '@'])
            && wikibase_dump::Decimal::parse(content).is_none();
    let guard = if is_formula { "'" } else { "" };
    let needs_quotes = match is_csv {
        true => is_formula || content.bytes().any(|byte| b",;\"\n\r".contains(&byte)),
        false => content.starts_with('"'),
    };
    if needs_quotes {
        text.extend_from_slice(format!("\"{guard}{}\"", content.replace('"', "\"\"")).as_bytes());
    } else {
        text.extend_from_slice(guard.as_bytes());
        text.extend_from_slice(content.as_bytes());
    }
}
