//! Tells the form of an input from its beginning.

use crate::parse::Parser;
use crate::parse::cursor::Problem;
use crate::{BYTE_ORDER_MARK, Needs};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// A record a line, as in a dump.
    Lines,
    /// JSON in any other layout.
    Json,
    /// MediaWiki's XML export.
    Xml,
}

/// A first line that is longer than this is split as it streams by.
pub(crate) const LONGEST_HEAD: usize = 16 << 20;
/// So many lines are tried, in case the first entities of a dump are damaged.
const LINES_TRIED: usize = 8;

/// The form, or what the input is instead. `None` if it takes more of the input to tell.
pub(crate) fn detect(head: &[u8], complete: bool) -> Option<Result<Form, String>> {
    let complete = complete || head.len() > LONGEST_HEAD;
    let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head);
    let start = text.trim_ascii_start();
    if start.len() < 1024 && !complete {
        return None;
    }
    if let Some(what) = foreign_format(start) {
        return Some(Err(what.to_owned()));
    }
    if start.starts_with(b"<") {
        return Some(Ok(Form::Xml));
    }
    let whole_lines = if complete { text } else { &text[..memchr::memrchr(b'\n', text)?] };
    let lines = whole_lines.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
    let mut lines = lines
        .take(LINES_TRIED)
        .enumerate()
        .filter(|&(number, line)| number > 0 || line.trim_ascii() != b"[")
        .peekable();
    let first = lines.peek().map_or(&[][..], |(_, line)| line.trim_ascii());
    let mut tried = 0;
    if first.starts_with(b"[") {
        return Some(Ok(Form::Json));
    }
    for (_, line) in lines {
        // Further down, an indented object is part of a pretty-printed record.
        if (tried == 0 || line.starts_with(b"{")) && is_whole_record(line) {
            return Some(Ok(if tried > 0 && opens_document(first, text) { Form::Json } else { Form::Lines }));
        }
        tried += 1;
    }
    if !complete && tried < LINES_TRIED - 1 {
        return None;
    }
    Some(match start {
        _ if matches!(start.trim_ascii_end(), b"" | b"]") => Ok(Form::Lines),
        [b'{' | b'[', ..] => Ok(Form::Json),
        _ => Err(format!(
            "this is neither Wikibase JSON nor a MediaWiki XML dump: it begins with `{}`",
            start[..start.len().min(24)].escape_ascii()
        )),
    })
}

/// Whether a first line that is no record begins one that goes on below, and is not just damaged.
fn opens_document(first_line: &[u8], text: &[u8]) -> bool {
    matches!(first_line.trim_ascii_end(), b"{" | b"{\"entities\":[" | b"{\"entities\": [")
        || serde_json::Deserializer::from_slice(text)
            .into_iter::<serde::de::IgnoredAny>()
            .next()
            .is_some_and(|value| value.is_ok())
}

/// Whether a line is an entity, or a reply that holds entities, by itself.
pub(crate) fn is_whole_record(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let json = line.strip_suffix(b",").unwrap_or(line);
    let mut parser = Parser::default();
    parser.index_line(json);
    match parser.read(json, &Needs::default()) {
        Err(Problem::Malformed(_) | Problem::Unexpected) => false,
        Err(Problem::NoId) => crate::Edit::parse(json).is_ok(),
        _ => true,
    }
}

fn foreign_format(start: &[u8]) -> Option<&'static str> {
    let beginning = String::from_utf8_lossy(&start[..start.len().min(1024)]).to_ascii_lowercase();
    let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| beginning.starts_with(prefix));
    Some(match start {
        [b'P', b'K', 3, 4, ..] => "this is a zip archive; unpack it first",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            "this is compressed with xz; pipe it through `xz -dc`, or use gzip, bzip2 or zstd"
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            "this is compressed twice; unpack it once first"
        }
        _ if start.get(257..262) == Some(b"ustar") => "this is a tar archive; unpack it, and give the folder",
        _ if is_turtle(&beginning) => {
            "this is RDF (Turtle or N-Triples); use the JSON dump or export instead"
        }
        _ if begins(&["<"]) && (beginning.contains("<html") || beginning.contains("<!doctype html")) => {
            "this is an HTML page; download the JSON itself, as from Special:EntityData/Q42.json"
        }
        _ if begins(&["<"]) && !beginning.contains("<mediawiki") => {
            "this is XML, but no MediaWiki dump; use JSON instead"
        }
        _ if beginning.lines().take(3).any(|line| is_id(line.trim_end())) => {
            "this is a list of ids, not entities; give it as --focus @FILE beside a dump, or as @FILE to fetch them"
        }
        _ => return None,
    })
}

fn is_turtle(text: &str) -> bool {
    let first = text.lines().map(str::trim_start).find(|line| !line.is_empty() && !line.starts_with('#'));
    first.is_some_and(|line| {
        ["@prefix", "@base", "prefix ", "base ", "<http", "_:"].iter().any(|start| line.starts_with(start))
    })
}

fn is_id(line: &str) -> bool {
    !line.contains(['{', '"'])
        && line.split([',', '\t']).next().and_then(crate::EntityId::from_typed).is_some()
}
