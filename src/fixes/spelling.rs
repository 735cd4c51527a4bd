//! Puts right the spaces and the letter case of a value, and a formatter URL that was pasted with it.

use percent_encoding::percent_decode_str;
use wshex_validator::Format;

fn without_scheme(address: &str) -> &str {
    let rest = address.strip_prefix("https://").or(address.strip_prefix("http://")).unwrap_or(address);
    rest.strip_prefix("www.").unwrap_or(rest)
}

/// What stands for `$1` in an address that a formatter has made.
fn identifier_in(address: &str, formatter: &str) -> Option<String> {
    let (before, after) = without_scheme(formatter).split_once("$1")?;
    let rest = without_scheme(address).strip_prefix(before)?.trim_end_matches('/');
    let identifier = rest.strip_suffix(after.trim_end_matches('/'))?;
    if identifier.is_empty() || before.is_empty() && after.is_empty() {
        return None;
    }
    Some(percent_decode_str(identifier).decode_utf8().ok()?.into_owned())
}

/// Those that show as nothing count too.
fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
}

/// Whether it reads as a code, such as `ab 12-3` or `de`. In a name, an address or a transcription, spaces and case carry
/// meaning, and a pattern that forbids some word is no reason to run the words together.
fn is_code(text: &str) -> bool {
    const LONGEST_PREFIX: usize = 4;
    let is_one_word = text.chars().all(|own| own.is_ascii_alphabetic());
    let is_simple =
        text.chars().all(|own| own.is_ascii_alphanumeric() || is_space(own) || "-._/".contains(own));
    let has_words = text.contains(is_space)
        && text.split(|own: char| !own.is_ascii_alphabetic()).any(|letters| letters.len() > LONGEST_PREFIX);
    is_one_word || is_simple && !has_words && text.contains(|own: char| own.is_ascii_digit())
}

/// The one text that matches after the least of changes. `None` if there is none, or a choice of several.
/// Unless it `may_be_code`, it loses only what is surely a slip.
pub(super) fn respell(
    text: &str,
    may_be_code: bool,
    format: &Format,
    formatters: &[String],
) -> Option<String> {
    let trimmed = text.trim_matches(is_space);
    let mut cores: Vec<String> =
        formatters.iter().filter_map(|formatter| identifier_in(trimmed, formatter)).collect();
    if cores.is_empty() {
        cores.push(trimmed.to_owned());
    }
    for changes_case in [false, true] {
        for gap in [None, Some(" "), Some("")] {
            let mut matching = Vec::new();
            for core in &cores {
                if (changes_case || gap == Some("")) && !(may_be_code && is_code(core)) {
                    continue;
                }
                let words: Vec<&str> = core.split(is_space).filter(|word| !word.is_empty()).collect();
                let spaced = gap.map_or_else(|| core.clone(), |gap| words.join(gap));
                let spellings = if changes_case {
                    vec![spaced.to_uppercase(), spaced.to_lowercase()]
                } else {
                    vec![spaced]
                };
                matching.extend(spellings.into_iter().filter(|own| !own.is_empty() && format.accepts(own)));
            }
            matching.sort_unstable();
            matching.dedup();
            match matching.len() {
                0 => {}
                1 => return matching.pop(),
                _ => return None,
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_change_wins_and_a_choice_is_left_to_people() {
        let formatters =
            ["https://www.example.org/id/$1/".to_owned(), "http://example.org/x?q=$1&a=b".to_owned()];
        for (pattern, text, mended) in [
            (r"\d{4}", " 1234\u{a0}", Some("1234")),
            (r"\d{4}", "12 34", Some("1234")),
            (r"\d\d ?\d\d", "12  34", Some("12 34")),
            (r"[A-Z]+\d", "ab 1", Some("AB1")),
            (r"nm\d+", "NM12", Some("nm12")),
            (r"[a-z/]+", "http://example.org/id/a%2Fb", Some("a/b")),
            (r"\d+", "https://example.org/x?q=7&a=b", Some("7")),
            (r"\d+", "https://elsewhere.org/id/7", None),
            (r"[a-z]+|[A-Z]+", "Ab", None),
            (r"\d*", " ", None),
            (r"[^a-z]+", "ˈbɛlgɪɑ", None),
            (r"[^a-z]+", "http://example.com/a1", None),
            (r"\S+", "Ada Lovelace", None),
            (r"\S+", "Route 66", None),
            (r"\w+ \w+", "Ada\u{a0} Lovelace", Some("Ada Lovelace")),
            (r"\d{4}", "123", None),
        ] {
            assert_eq!(respell(text, true, &Format::new(pattern), &formatters).as_deref(), mended, "{text}");
        }
        assert_eq!(respell("A 1.jpg", false, &Format::new(r"\S+"), &[]), None);
    }
}
