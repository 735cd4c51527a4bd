//! The SPARQL query that many schemas carry in a comment, to say which entities they are for.

use wshex_parser::ast::{Comment, Schema};

/// The first whole `SELECT` query in the comments of a schema's own text.
pub fn example_query(schema: &Schema) -> Option<String> {
    query_in(&schema.layout.comments)
}

pub(crate) fn query_in(comments: &[Comment]) -> Option<String> {
    let lines = comments.iter().map(|comment| {
        comment.text.trim_start_matches(['#', ' ', '\t']).trim_start_matches("/*").trim_end_matches("*/")
    });
    let text = lines.collect::<Vec<_>>().join("\n");
    // Building the patterns takes far longer than this.
    if !text.to_ascii_uppercase().contains("SELECT") {
        return None;
    }
    let start = regex::Regex::new(
        r"(?i)(\bPREFIX\s+[\w.-]*:\s*<[^>\s]*>\s*)*\bSELECT\s+((DISTINCT|REDUCED)\s+)?[?$*(]",
    )
    .ok()?;
    let modifiers =
        regex::Regex::new(r"(?i)^(\s*((LIMIT|OFFSET)\s+\d+|(ORDER\s+BY|GROUP\s+BY|HAVING)\b[^\n]*))*")
            .ok()?;
    start.find_iter(&text).find_map(|found| {
        let rest = &text[found.start()..];
        let end = end_of_braces(rest)?;
        Some(rest[..end + modifiers.find(&rest[end..])?.end()].to_owned())
    })
}

fn end_of_braces(text: &str) -> Option<usize> {
    let (mut depth, mut in_string) = (0_u32, false);
    for (offset, character) in text.char_indices() {
        match character {
            '"' => in_string = !in_string,
            '\n' => in_string = false,
            '{' if !in_string => depth += 1,
            '}' if !in_string && depth == 1 => return Some(offset + 1),
            '}' if !in_string => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    None
}
