//! A revision in MediaWiki's XML, and how it becomes the line of a dump.

use std::io::Write;

use memchr::memmem;
use quick_xml::escape::unescape;

use super::Numbered;
use crate::Corrections;

#[derive(Default)]
pub(super) struct Revision {
    pub number: Option<u64>,
    pub timestamp: String,
    /// Whether the model of the slot at hand is an entity's.
    pub is_entity: bool,
    /// The text of that slot.
    pub text: Option<Text>,
    /// That of the slot that holds an entity.
    pub json: Option<Text>,
    pub is_hidden: bool,
}

/// The content of a `<text>`. Most are outdated by a later revision, and are never unescaped.
pub(super) struct Text {
    pub line: u64,
    /// As it is written, up to the first `<`.
    pub escaped: Vec<u8>,
    /// What follows from there, such as CDATA.
    pub rest: String,
}

impl Revision {
    /// Older exports name the model after the text.
    pub fn end_slot(&mut self) {
        let text = self.text.take();
        if std::mem::take(&mut self.is_entity) {
            self.json = text;
        }
    }

    /// A visible revision beats a hidden one, of which nothing is known.
    pub fn beats(&self, other: &Self) -> bool {
        (!self.is_hidden, self.number) >= (!other.is_hidden, other.number)
    }

    pub fn write(self, page: &str, corrections: &Corrections, lines: &mut Numbered) {
        let Some(text) = &self.json else { return };
        if self.is_hidden {
            return lines.warning(
                text.line,
                &format!("{page} has only hidden revisions here, so its entity is left out"),
            );
        }
        let mut json = match text.on_one_line() {
            Ok(json) if json.is_empty() => {
                return lines.damage(text.line, "this page has no text, as in a stub dump");
            }
            Ok(json) => json,
            Err(cause) => return lines.damage(text.line, &cause),
        };
        if let Some(typing) = &corrections.typing_of_xml {
            json = typing.apply(json);
        }
        self.add_number_and_time(&mut json);
        lines.record(text.line, &json);
    }

    /// The JSON of a page lacks what the JSON dumps say of the revision.
    fn add_number_and_time(&self, json: &mut Vec<u8>) {
        if let Some(number) = self.number
            && let Some(members) = json.strip_suffix(b"}")
            && !members.trim_ascii_end().ends_with(b"{")
            && memmem::find(members, br#""lastrevid":"#).is_none()
        {
            json.pop();
            _ = write!(json, r#","lastrevid":{number}"#);
            if !self.timestamp.is_empty() {
                _ = write!(json, r#","modified":{}"#, serde_json::Value::from(&*self.timestamp));
            }
            json.push(b'}');
        }
    }
}

impl Text {
    fn on_one_line(&self) -> Result<Vec<u8>, String> {
        let mut json = unescaped(self.escaped.trim_ascii_start())?;
        json.extend_from_slice(self.rest.as_bytes());
        json.truncate(json.trim_ascii_end().len());
        json.drain(..json.len() - json.trim_ascii_start().len());
        if memchr::memchr(b'\n', &json).is_some() {
            for byte in json.iter_mut().filter(|byte| **byte == b'\n') {
                *byte = b' ';
            }
        }
        Ok(json)
    }
}

/// Every sixth character of an entity is a quote, so those are dealt with here, in steps of a fixed size.
fn unescaped(mut text: &[u8]) -> Result<Vec<u8>, String> {
    const STEP: usize = 16;
    let mut out = Vec::with_capacity(text.len() + 2 * STEP);
    while !text.is_empty() {
        if let Some(rest) = text.strip_prefix(b"&quot;") {
            out.push(b'"');
            text = rest;
        } else if text[0] == b'&' {
            let length = text.iter().take(32).position(|&byte| byte == b';').map_or(1, |end| end + 1);
            let reference = String::from_utf8_lossy(&text[..length]);
            let character = unescape(&reference)
                .map_err(|_| format!("`{}` means nothing in XML", reference.escape_debug()))?;
            out.extend_from_slice(character.as_bytes());
            text = &text[length..];
        } else if let Some(step) = text.first_chunk::<STEP>() {
            let plain = plain_bytes_in(*step);
            out.extend_from_slice(step);
            out.truncate(out.len() - STEP + plain);
            text = &text[plain..];
        } else {
            out.push(text[0]);
            text = &text[1..];
        }
    }
    Ok(out)
}

/// How many come before the first `&`.
#[inline]
fn plain_bytes_in(bytes: [u8; 16]) -> usize {
    const ONES: u128 = u128::from_le_bytes([1; 16]);
    let differences = u128::from_le_bytes(bytes) ^ (ONES * u128::from(b'&'));
    // The lowest byte that is zero is the lowest to get its top bit from a borrow.
    let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
    zeros.trailing_zeros() as usize / 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unescaping_agrees_with_the_library() {
        let pieces = ["&quot;", "&amp;", "&lt;", "&#233;", "&#x27;", "a", "\'", "%", "é", "0123456789abcde"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let text: String =
                (0..random.usize(..20)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            assert_eq!(unescaped(text.as_bytes()).unwrap(), unescape(&text).unwrap().as_bytes(), "{text}");
        }
        assert_eq!(unescaped(b"a &nbsp; b").unwrap_err(), "`&nbsp;` means nothing in XML");
    }
}
