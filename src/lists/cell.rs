//! What one cell holds.

use std::borrow::Cow;

use super::TYPOGRAPHIC_QUOTES;
use crate::EntityId;
use crate::output::escape::shortened;

/// Without white space, and the invisible marks that come along from web pages and joined files.
pub(super) fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}'))
}

/// For a message.
pub(super) fn shown(cell: &str) -> String {
    format!("`{}`", shortened(cell, 80))
}

/// The text of an RDF literal such as `"Ada"@en` or `"1"^^xsd:decimal`, or else the cell itself.
pub(super) fn text(cell: &str) -> Cow<'_, str> {
    if let Some(rest) = cell.strip_prefix('"')
        && let Some((inner, suffix)) = rest.rsplit_once('"')
        && (suffix.starts_with("^^") || suffix.strip_prefix('@').is_some_and(is_language))
    {
        return unescape(inner).into();
    }
    cell.into()
}

pub(super) fn is_language(code: &str) -> bool {
    !code.is_empty() && code.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
}

/// Undoes backslash escapes. PetScan escapes quotes alone, which is not always valid JSON.
pub(super) fn unescape(text: &str) -> String {
    serde_json::from_str(&format!("\"{text}\"")).unwrap_or_else(|_| text.replace("\\\"", "\""))
}

/// The page that `[[:d:Q42|Ada]]` links to, and the text that it shows.
pub(super) fn link(cell: &str) -> Option<(&str, &str)> {
    let inner = cell.strip_prefix("[[")?.strip_suffix("]]")?;
    if inner.contains("]]") {
        return None;
    }
    Some(inner.split_once('|').unwrap_or((inner, "")))
}

/// An id in any of the ways in which it is typed, pasted, exported or linked.
pub(super) fn id(cell: &str) -> Option<EntityId> {
    if is_other_page(cell) {
        return None;
    }
    if let Some((page, _)) = link(cell) {
        return page.rsplit(':').next()?.trim().parse().ok();
    }
    if let Some(template) = cell.strip_prefix("{{") {
        let (letter, number) = template.strip_suffix("}}")?.split_once('|')?;
        return number.parse().or_else(|_| format!("{letter}{number}").parse()).ok();
    }
    EntityId::from_typed(&text(cell))
}

/// Like [`id`], for a cell that has to be one. Whatever stands before the id is then of no account.
pub(super) fn required_id(cell: &str) -> Result<EntityId, String> {
    if let Some(id) = id(cell) {
        return Ok(id);
    }
    let last_segment = cell.rsplit(['/', ':']).next().unwrap_or(cell);
    if let Ok(id) = last_segment.parse()
        && !is_other_page(cell)
    {
        return Ok(id);
    }
    let advice = if cell.contains(TYPOGRAPHIC_QUOTES) {
        "; leave out the typographic quotes"
    } else if cell.bytes().all(|byte| byte.is_ascii_digit()) {
        "; write its letter before the number"
    } else {
        ""
    };
    Err(format!("{} is not an entity id such as Q42{advice}", shown(cell)))
}

/// An article or a file, whose name may look like an id, as `M25` and `P1010001.jpg` do.
fn is_other_page(cell: &str) -> bool {
    const MARKS: [&str; 9] = [
        ".wikipedia.org/wiki/",
        ".wiktionary.org/wiki/",
        ".wikisource.org/wiki/",
        ".wikiquote.org/wiki/",
        ".wikivoyage.org/wiki/",
        ".wikibooks.org/wiki/",
        "/wiki/Special:FilePath/",
        "/wiki/File:",
        "/wiki/Category:",
    ];
    cell.contains("/wiki/") && MARKS.iter().any(|mark| cell.contains(mark))
}

/// What a query returns beside entities: an unknown value, a statement, a reference, a value node or a page.
pub(super) fn is_other_node(cell: &str) -> bool {
    const PATHS: [&str; 4] = ["/.well-known/genid/", "/statement/", "/reference/", "/value/"];
    const PREFIXES: [&str; 4] = ["_:", "wds:", "wdref:", "wdv:"];
    // Blazegraph's name for a blank node.
    let is_blank = cell.strip_prefix('t').is_some_and(|number| number.parse::<u64>().is_ok());
    is_blank
        || is_other_page(cell)
        || PATHS.iter().any(|path| cell.contains(path))
        || PREFIXES.iter().any(|prefix| cell.starts_with(prefix))
}

/// Whether an id, perhaps mistyped, stands anywhere in it.
pub(super) fn resembles_id(cell: &str) -> bool {
    cell.as_bytes().windows(2).any(|pair| b"QPLMqplm".contains(&pair[0]) && pair[1].is_ascii_digit())
}
