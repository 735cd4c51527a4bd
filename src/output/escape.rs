//! Users' text, made unable to command a terminal or to reorder what stands around it.

use std::borrow::Cow;

pub(crate) fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Writes such characters as escapes, but for those that are `spared`.
pub(crate) fn escaped<'a>(text: &'a str, spared: &[char]) -> Cow<'a, str> {
    let is_escaped = |character| is_active(character) && !spared.contains(&character);
    if text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) || !text.contains(is_escaped) {
        return text.into();
    }
    let mut safe = String::new();
    for character in text.chars() {
        if is_escaped(character) { safe.extend(character.escape_default()) } else { safe.push(character) }
    }
    safe.into()
}

/// At most so many characters, and then an ellipsis.
pub(crate) fn shortened(text: &str, most: usize) -> Cow<'_, str> {
    match (text.len() > most).then(|| text.char_indices().nth(most)).flatten() {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}
