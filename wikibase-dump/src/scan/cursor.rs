//! Walks an indexed line. Whatever it does not expect is an error, and the full parser takes over.

use super::usual::Usual;
use super::{LineIndex, keys};
use crate::entity::Span;
use crate::parse::cursor::{Cursor, Outcome, Problem, Token};
use crate::{Datatype, PropertyId, Value};

#[derive(Clone)]
pub(crate) struct ScanCursor<'a> {
    text: &'a [u8],
    index: &'a LineIndex,
    at: usize,
    depth: i64,
}

/// An object or array that the cursor is in.
pub(crate) struct Scope {
    closer: u8,
    started: bool,
}

impl<'a> ScanCursor<'a> {
    /// `text` is the line that `index` was built from, or its beginning.
    pub fn new(text: &'a [u8], index: &'a LineIndex) -> Self {
        Self { text, index, at: 0, depth: 0 }
    }

    pub fn is_at_end(&self) -> bool {
        self.at == self.text.len()
    }

    #[inline(always)]
    fn byte(&self) -> u8 {
        self.text.get(self.at).copied().unwrap_or(0)
    }

    /// Steps over a `,` or `:`, and the one space that some writers put after it.
    #[inline(always)]
    fn separator(&mut self, mark: u8) -> Outcome<()> {
        if self.byte() != mark {
            return Err(Problem::Unexpected);
        }
        self.at += 1;
        if self.byte() == b' ' {
            self.at += 1;
        }
        Ok(())
    }

    /// The bytes between the quotes, escapes and all.
    #[inline(always)]
    fn quoted(&mut self) -> Outcome<&'a [u8]> {
        if self.byte() != b'"' {
            return Err(Problem::Unexpected);
        }
        let start = self.at + 1;
        let end = self.index.next_quote(start).ok_or(Problem::Unexpected)?;
        self.at = end + 1;
        self.text.get(start..end).ok_or(Problem::Unexpected)
    }

    /// A number, `true`, `false` or `null`.
    #[inline]
    fn scalar(&mut self) -> Outcome<&'a [u8]> {
        let rest = self.text.get(self.at..).unwrap_or_default();
        let length = match self.byte() {
            b'-' | b'0'..=b'9' => number_length(rest),
            _ => ["null", "true", "false"]
                .iter()
                .find(|word| rest.starts_with(word.as_bytes()))
                .map(|word| word.len()),
        };
        let length = length.ok_or(Problem::Unexpected)?;
        self.at += length;
        Ok(&rest[..length])
    }
}

impl<'a> Cursor<'a> for ScanCursor<'a> {
    type Scope = Scope;

    #[inline(always)]
    fn peek(&self) -> Token {
        match self.byte() {
            b'{' => Token::Object,
            b'[' => Token::Array,
            b'"' => Token::String,
            b'-' | b'0'..=b'9' => Token::Number,
            b'n' => Token::Null,
            _ => Token::Other,
        }
    }

    #[inline(always)]
    fn enter(&mut self) -> Scope {
        // In ASCII a closing bracket stands two after its opening one.
        let closer = self.byte().wrapping_add(2);
        self.at += 1;
        self.depth += 1;
        Scope { closer, started: false }
    }

    #[inline(always)]
    fn next_element(&mut self, scope: &mut Scope) -> Outcome<bool> {
        if self.byte() == scope.closer {
            self.at += 1;
            self.depth -= 1;
            return Ok(false);
        }
        if scope.started {
            self.separator(b',')?;
        }
        scope.started = true;
        Ok(true)
    }

    #[inline(always)]
    fn next_key(&mut self, scope: &mut Scope) -> Outcome<Option<&'a [u8]>> {
        if !self.next_element(scope)? {
            return Ok(None);
        }
        let key = self.quoted()?;
        self.separator(b':')?;
        Ok(Some(key))
    }

    #[inline]
    fn leave(&mut self, scope: Scope) -> Outcome<()> {
        self.at = self.index.closing_bracket(self.at, self.depth).ok_or(Problem::Unexpected)?;
        if self.byte() != scope.closer {
            return Err(Problem::Unexpected);
        }
        self.at += 1;
        self.depth -= 1;
        Ok(())
    }

    #[inline(always)]
    fn skip(&mut self) -> Outcome<()> {
        match self.byte() {
            b'"' => self.quoted().map(drop),
            b'{' | b'[' => {
                let scope = self.enter();
                self.leave(scope)
            }
            _ => self.scalar().map(drop),
        }
    }

    #[inline(always)]
    fn word(&mut self) -> Outcome<&'a [u8]> {
        self.quoted()
    }

    #[inline(always)]
    fn confirm_literal(&self, word: &[u8]) -> Outcome<()> {
        if word.iter().all(|&byte| is_plain(byte)) { Ok(()) } else { Err(Problem::Unexpected) }
    }

    #[inline]
    fn string(&mut self, into: &mut String) -> Outcome<()> {
        push_string(self.quoted()?, into).ok_or(Problem::Unexpected)
    }

    #[inline(always)]
    fn usual_snak(&mut self, strings: &mut String) -> Option<(Datatype, Value<Span>)> {
        let mut rest = Usual::new(self.text, self.index, self.at)?;
        let snak = rest.snak(strings)?;
        self.at = rest.position();
        Some(snak)
    }

    #[inline(always)]
    fn skip_literal(&mut self, literal: &[u8]) -> bool {
        let is_next = self.text.get(self.at..).is_some_and(|rest| rest.starts_with(literal));
        if is_next {
            self.at += literal.len();
        }
        is_next
    }

    fn may_have_key(&self, properties: &[PropertyId]) -> bool {
        let mut after = self.clone();
        if properties.len() > keys::MOST_PROPERTIES || after.skip().is_err() {
            return true;
        }
        keys::may_have_key(&self.text[self.at..after.at], properties)
    }

    #[inline]
    fn number(&mut self) -> Outcome<f64> {
        let text = self.scalar()?;
        if text.len() < 16 && text.iter().all(u8::is_ascii_digit) {
            return Ok(text.iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')) as f64);
        }
        let number = str::from_utf8(text).ok().and_then(|text| text.parse::<f64>().ok());
        number.filter(|number| number.is_finite()).ok_or(Problem::Unexpected)
    }
}

/// The digits that `text` begins with, and the rest.
#[inline(always)]
pub(super) fn digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

#[inline(always)]
fn is_plain(byte: u8) -> bool {
    byte != b'\\' && byte >= b' '
}

/// The length of the JSON number that `text` begins with.
#[inline]
fn number_length(text: &[u8]) -> Option<usize> {
    let digits = |from: usize| Some(from + digits(&text[from..]).0.len()).filter(|&end| end > from);
    let start = usize::from(text.first() == Some(&b'-'));
    let mut end = if text.get(start) == Some(&b'0') { start + 1 } else { digits(start)? };
    if text.get(end) == Some(&b'.') {
        end = digits(end + 1)?;
    }
    if matches!(text.get(end), Some(b'e' | b'E')) {
        end = digits(end + 1 + usize::from(matches!(text.get(end + 1), Some(b'+' | b'-'))))?;
    }
    Some(end)
}

/// Appends what stands between the quotes of a string. `None` if that is no valid JSON.
#[inline]
pub(super) fn push_string(raw: &[u8], into: &mut String) -> Option<()> {
    // Without an early exit, this takes many bytes at a step.
    let is_plain_ascii =
        raw.iter().fold(true, |so_far, &byte| so_far & (byte as i8 >= 0x20) & (byte != b'\\'));
    if !is_plain_ascii {
        return unescape(str::from_utf8(raw).ok()?, into);
    }
    #[allow(unsafe_code, reason = "checking the bytes a second time takes a tenth of the parser's time")]
    // SAFETY: every byte has just been found to be ASCII, and ASCII is UTF-8.
    into.push_str(unsafe { str::from_utf8_unchecked(raw) });
    Some(())
}

#[inline]
fn unescape(mut raw: &str, into: &mut String) -> Option<()> {
    while let Some(at) = raw.bytes().position(|byte| !is_plain(byte)) {
        into.push_str(&raw[..at]);
        let (character, length) = match raw.as_bytes()[at..] {
            [b'\\', same @ (b'/' | b'"' | b'\\'), ..] => (char::from(same), 2),
            [b'\\', b'u', ..] => unicode_escape(&raw.as_bytes()[at..])?,
            [b'\\', b'n', ..] => ('\n', 2),
            [b'\\', b't', ..] => ('\t', 2),
            [b'\\', b'r', ..] => ('\r', 2),
            [b'\\', b'b', ..] => ('\u{8}', 2),
            [b'\\', b'f', ..] => ('\u{c}', 2),
            _ => return None,
        };
        into.push(character);
        raw = &raw[at + length..];
    }
    into.push_str(raw);
    Some(())
}

/// The character of `\uXXXX`, or of a surrogate pair of them, and the length of its spelling.
fn unicode_escape(text: &[u8]) -> Option<(char, usize)> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |sum, &digit| Some(sum * 16 + char::from(digit).to_digit(16)? as u16))
    };
    let first = unit(0)?;
    match char::from_u32(first.into()) {
        Some(character) => Some((character, 6)),
        None => Some((char::decode_utf16([first, unit(6)?]).next()?.ok()?, 12)),
    }
}
