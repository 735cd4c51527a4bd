//! Patterns: by the `regex` crate, in linear time, where it means the same; else by PCRE2, on a budget.

use std::fmt::Write;

use super::portable::portable;
use crate::formula::Doubt;

/// The steps that PCRE2 may take on one value.
pub(super) const MATCH_LIMIT: u32 = 1_000_000;

#[derive(Clone)]
pub(super) enum Pattern {
    Linear(regex::Regex),
    Backtracking(pcre2::bytes::Regex),
}

impl Pattern {
    pub fn compile(source: &str, flags: &str) -> Result<Self, String> {
        let Translation { text, is_simple } = translate(source, flags);
        let modes: String =
            flags.chars().filter(|flag| "ims".contains(*flag)).map(|flag| format!("(?{flag})")).collect();
        let text = portable(&format!("{modes}{text}"));
        if is_simple && let Ok(regex) = regex::RegexBuilder::new(&text).size_limit(1 << 20).build() {
            return Ok(Self::Linear(regex));
        }
        let mut builder = pcre2::bytes::RegexBuilder::new();
        builder.utf(true).ucp(true).jit_if_available(true).max_jit_stack_size(Some(1 << 20));
        match builder.build(&format!("(*LIMIT_MATCH={MATCH_LIMIT}){text}")) {
            Ok(regex) => Ok(Self::Backtracking(regex)),
            // The offset that PCRE2 names is one in the translation.
            Err(error) => Err(error.to_string().splitn(3, ": ").last().unwrap_or_default().to_owned()),
        }
    }

    pub fn is_match(&self, text: &str) -> Result<bool, Doubt> {
        match self {
            Self::Linear(regex) => Ok(regex.is_match(text)),
            Self::Backtracking(regex) => regex.is_match(text.as_bytes()).map_err(|_| Doubt::CostlyPattern),
        }
    }
}

struct Translation {
    text: String,
    /// Whether it keeps to the syntax that both engines read alike.
    is_simple: bool,
}

/// From ShEx's syntax, which is XPath's, to what both engines read.
fn translate(source: &str, flags: &str) -> Translation {
    let (quoted, multi_line, spaced) = (flags.contains('q'), flags.contains('m'), flags.contains('x'));
    let (mut text, mut is_simple) = (String::new(), true);
    let literal = |text: &mut String, character: char| _ = write!(text, "\\x{{{:X}}}", u32::from(character));
    // For each open class, where it begins: XPath nests them to subtract one from another.
    let mut classes: Vec<usize> = Vec::new();
    let mut rest = source;
    while let Some(character) = take(&mut rest) {
        match character {
            '\\' => match take(&mut rest).unwrap_or('\\') {
                letter @ ('u' | 'U') => {
                    let digits;
                    (digits, rest) =
                        rest.split_at_checked(if letter == 'u' { 4 } else { 8 }).unwrap_or((rest, ""));
                    _ = write!(text, "\\x{{{digits}}}");
                }
                other if quoted && other != '/' => {
                    ['\\', other].into_iter().for_each(|character| literal(&mut text, character))
                }
                'Q' => {
                    let quote;
                    (quote, rest) = rest.split_once("\\E").unwrap_or((rest, ""));
                    // Even here, a slash that does not end the pattern is written with a backslash.
                    for character in quote.replace("\\/", "/").chars() {
                        literal(&mut text, character);
                    }
                    is_simple = false;
                }
                letter if letter.is_ascii_alphanumeric() => {
                    is_simple &= "dDsSbBwWpPtnrfx".contains(letter);
                    text.extend(['\\', letter]);
                }
                mark => literal(&mut text, mark),
            },
            _ if quoted => literal(&mut text, character),
            '-' if !classes.is_empty() && rest.starts_with('[') && !rest.starts_with("[:") => {
                // `[a-z-[aeiou]]` becomes `(?:[a-z](?<![aeiou]))`.
                text.insert_str(classes.last().copied().unwrap_or_default(), "(?:");
                text.push_str("](?<!");
                classes.push(text.len());
                text.push('[');
                (rest, is_simple) = (&rest[1..], false);
            }
            ']' if !classes.is_empty() => {
                classes.pop();
                text.push(']');
                while classes.pop().is_some() {
                    rest = rest.strip_prefix(']').unwrap_or(rest);
                    text.push_str("))");
                }
            }
            '[' if !classes.is_empty() && posix_class(rest).is_some() => {
                let name = posix_class(rest).unwrap_or_default();
                _ = write!(text, "[:{name}:]");
                (rest, is_simple) = (&rest[name.len() + 3..], false);
            }
            '[' | '&' | '~' if !classes.is_empty() => literal(&mut text, character),
            '-' if !classes.is_empty() && rest.starts_with('-') => {
                text.push('-');
                is_simple = false;
            }
            _ if !classes.is_empty() => text.push(character),
            '[' => {
                classes.push(text.len());
                text.push('[');
            }
            '.' if !flags.contains('s') => text.push_str("[^\\n\\r]"),
            '$' if !multi_line => text.push_str("\\z"),
            ' ' | '\t' if spaced => {}
            _ => {
                // The `regex` crate would read a possessive `a*+` as a repeat of a repeat.
                is_simple &= !(matches!(character, '*' | '+' | '?' | '}')
                    && rest.starts_with('+')
                    && !ends_unicode_class(&text, character));
                text.push(character);
            }
        }
    }
    Translation { text, is_simple }
}

/// Whether the `regex` crate reads a pattern that has been made portable as PCRE does.
pub(super) fn is_read_alike(pattern: &str) -> bool {
    let differs =
        ["[[", "&&", "--", "~~", "\\u", "\\U", "\\<", "\\>", "\\b", "\\s", "\\S", "$", "(?x", "(?U"];
    translate(pattern, "").is_simple
        && pattern.matches('[').count() == pattern.matches(']').count()
        && !differs.iter().any(|piece| pattern.contains(piece))
}

/// The name in `[:alpha:]`, from the text after its first bracket.
fn posix_class(text: &str) -> Option<&str> {
    text.strip_prefix(':')?
        .split_once(":]")
        .map(|(name, _)| name)
        .filter(|name| name.bytes().all(|byte| byte.is_ascii_lowercase()))
}

/// Whether `character` is the `}` of something like `\p{L}`.
fn ends_unicode_class(before: &str, character: char) -> bool {
    character == '}'
        && before
            .rfind('{')
            .is_some_and(|open| before[..open].ends_with("\\p") || before[..open].ends_with("\\P"))
}

fn take(text: &mut &str) -> Option<char> {
    let character = text.chars().next()?;
    *text = &text[character.len_utf8()..];
    Some(character)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_mean_what_they_do_in_shex() {
        for (source, flags, text, expected) in [
            ("bc", "", "abcd", true),
            ("bc$", "", "bc\n", false),
            ("^b$", "m", "a\nb\nc", true),
            ("BC", "i", "abcd", true),
            ("a b", "x", "ab", true),
            ("a.b", "q", "axb", false),
            ("a.b", "q", "a.b", true),
            (r"^\/\-\u0061\U0001D4B8$", "", "/-a𝒸", true),
            (r"^\\u0061$", "", r"\u0061", true),
            (r"^\p{Lu}+\d\b", "", "É٣", true),
            ("^(?!0)[0-9]+(?<!9)$", "", "19", false),
            ("^[a-z-[aeiou]]+$", "", "xyz", true),
            ("^[a-z-[aeiou]]+$", "", "xyza", false),
            ("^[a&&b[]+$", "", "a&[", true),
            ("^a*+a$", "", "aa", false),
            ("^a.b$", "", "a\rb", false),
            ("^[[:alpha:]]+$", "", "abc", true),
            (r"^(a)\1\<$", "", "aa<", true),
            (r"^\Qa.b\E$", "", "a.b", true),
            (r"\Qa.b\E", "", "axb", false),
            (r"^\Q[$\/ \d\E+$", "x", r"[$/ \dd", true),
            (r"^[\Q]-\E]\Q(", "", "](", true),
        ] {
            assert_eq!(
                Pattern::compile(source, flags).unwrap().is_match(text),
                Ok(expected),
                "/{source}/{flags} on {text:?}"
            );
        }
    }

    #[test]
    fn no_pattern_runs_for_ever() {
        let text = format!("{}!", "a".repeat(60));
        assert_eq!(Pattern::compile("^(a+)+$", "").unwrap().is_match(&text), Ok(false));
        assert_eq!(
            Pattern::compile("^(?=a)(a|aa)+$", "").unwrap().is_match(&text),
            Err(Doubt::CostlyPattern)
        );
    }

    #[test]
    fn a_broken_pattern_says_why() {
        assert_eq!(Pattern::compile("(a", "").err().as_deref(), Some("missing closing parenthesis"));
    }
}
