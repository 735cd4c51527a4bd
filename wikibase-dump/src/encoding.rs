//! Text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark.

use std::io::{self, BufRead, Read};

use crate::BYTE_ORDER_MARK;

/// What to say of bytes that are not UTF-8.
pub(crate) const LEGACY_ADVICE: &str = "it may be in a legacy code page such as Windows-1252; save it as UTF-8, or convert it with `iconv -f cp1252 -t utf-8`";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
}

impl Encoding {
    /// Without a mark, UTF-16 shows by its zeros, since all that we read begins in ASCII.
    pub fn detect(head: &[u8]) -> Result<Self, &'static str> {
        Ok(match head {
            [0xff, 0xfe, 0, 0, ..]
            | [0, 0, 0xfe, 0xff, ..]
            | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..]
            | [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..] => {
                return Err("this text is in UTF-32; save it as UTF-8");
            }
            [0xff, 0xfe, ..] | [9..127, 0, 1..=255, 0, ..] | [9..127, 0] => Self::Utf16 { big_endian: false },
            [0xfe, 0xff, ..] | [0, 9..127, 0, 1..=255, ..] | [0, 9..127] => Self::Utf16 { big_endian: true },
            _ => Self::Utf8,
        })
    }
}

/// The text that a file holds, without a byte-order mark; or why it holds none, and what to do.
pub fn decode_text(mut bytes: Vec<u8>) -> Result<String, String> {
    let line_after = |sound: &[u8]| 1 + memchr::memchr_iter(b'\n', sound).count();
    if let Encoding::Utf16 { big_endian } = Encoding::detect(&bytes)? {
        let mut text = Vec::new();
        FromUtf16::new(&bytes[..], big_endian)
            .read_to_end(&mut text)
            .map_err(|error| format!("line {}: {error}", line_after(&text)))?;
        bytes = text;
    }
    if bytes.starts_with(BYTE_ORDER_MARK) {
        bytes.drain(..BYTE_ORDER_MARK.len());
    }
    if bytes.starts_with(b"PK\x03\x04")
        || bytes.starts_with(b"\xd0\xcf\x11\xe0")
        || bytes.starts_with(br"{\rtf")
    {
        return Err("this is an office document or an archive; save it as plain text or CSV".to_owned());
    }
    if crate::Compression::detect(&bytes) != crate::Compression::Plain {
        return Err("this is compressed, where plain text is expected; unpack it first".to_owned());
    }
    String::from_utf8(bytes).map_err(|error| {
        let line = line_after(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
        format!("line {line} is not UTF-8: {LEGACY_ADVICE}")
    })
}

/// Reads UTF-16 as UTF-8. Unlike a browser's decoder, it fails on half a character.
pub(crate) struct FromUtf16<R> {
    source: R,
    unit_of: fn([u8; 2]) -> u16,
    /// What has been taken from the source, and is not yet a whole character.
    raw: Vec<u8>,
    text: io::Cursor<String>,
    is_broken: bool,
}

impl<R: BufRead> FromUtf16<R> {
    pub fn new(source: R, big_endian: bool) -> Self {
        let unit_of = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        Self { source, unit_of, raw: Vec::new(), text: io::Cursor::default(), is_broken: false }
    }

    /// Returns whether there may be more.
    fn refill(&mut self) -> io::Result<bool> {
        let fresh = if self.is_broken { &[] } else { self.source.fill_buf()? };
        if fresh.is_empty() {
            let broken = || io::Error::other("this UTF-16 text has half a character; save it anew, as UTF-8");
            return if self.raw.is_empty() { Ok(false) } else { Err(broken()) };
        }
        let count = fresh.len();
        self.raw.extend_from_slice(fresh);
        self.source.consume(count);
        let units = self.raw.as_chunks().0.iter().map(|&pair| (self.unit_of)(pair));
        let text: String = char::decode_utf16(units).map_while(Result::ok).collect();
        self.raw.drain(..2 * text.encode_utf16().count());
        (self.is_broken, self.text) = (self.raw.len() >= 4, io::Cursor::new(text));
        Ok(true)
    }
}

impl<R: BufRead> Read for FromUtf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty() && self.refill()? {}
        self.text.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn characters_may_straddle_reads() {
        let text = "aé€😀\n".repeat(5);
        let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for size in 1..8 {
            let reader = FromUtf16::new(io::BufReader::with_capacity(size, &bytes[..]), true);
            assert_eq!(io::read_to_string(reader).unwrap(), text);
        }
    }

    #[test]
    fn half_a_character_is_an_error_with_its_line() {
        for end in [&b"x"[..], b"\x3d\xd8", b"\x00\xdca\x00b\x00"] {
            let error = decode_text([b"\xff\xfea\x00\n\x00", end].concat()).unwrap_err();
            assert!(error.starts_with("line 2: this UTF-16 text has half a character"), "{error}");
        }
    }
}
