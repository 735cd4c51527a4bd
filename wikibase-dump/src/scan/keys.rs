//! Finds out cheaply that some JSON does not have a property as a key.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::PropertyId;

/// A search for each costs more than reading the keys does, from about so many on.
pub(super) const MOST_PROPERTIES: usize = 4;

static ESCAPE: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(br"\u00"));

pub(super) fn may_have_key(json: &[u8], properties: &[PropertyId]) -> bool {
    let mut buffer = [0; 12];
    for &property in properties {
        if memchr::memmem::find(json, spelling(property.plain(), &mut buffer)).is_some() {
            return true;
        }
    }
    // JSON may also spell `P` as `\u0050`, and a digit as `\u003…`.
    ESCAPE.find_iter(json).any(|at| matches!(json.get(at + 4), Some(b'3' | b'5')))
}

/// The id and its closing quote.
fn spelling(property: PropertyId, buffer: &mut [u8; 12]) -> &[u8] {
    let mut start = buffer.len() - 1;
    buffer[start] = b'"';
    let mut number = property.0;
    while number > 0 {
        start -= 1;
        buffer[start] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    buffer[start - 1] = b'P';
    &buffer[start - 1..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_found_however_it_is_spelled() {
        let wanted = [PropertyId(569), PropertyId(2_147_483_647)];
        for json in [r#"{"P569":[]}"#, r#"{"\u0050569":[]}"#, r#"{"P56\u0039":[]}"#, r#"{"P2147483647":[]}"#]
        {
            assert!(may_have_key(json.as_bytes(), &wanted), "{json}");
        }
        for json in [r#"{"P5690":[]}"#, r#"{"P1569":"\u00e9"}"#] {
            assert!(!may_have_key(json.as_bytes(), &wanted), "{json}");
        }
    }
}
