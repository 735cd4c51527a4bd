//! A text, and the way between its bytes and the protocol's positions.

use std::ops;
use std::sync::Arc;

use super::protocol::{Position, Range, TextEdit};

/// Its lines end in `\n` alone, as the parser has them. That moves no position.
#[derive(Clone)]
pub(super) struct Text {
    pub content: Arc<str>,
    /// How the editor's lines end, once that is known.
    line_end: Option<&'static str>,
    line_starts: Vec<usize>,
    /// For each character outside ASCII, where it ends: in bytes, and in units of UTF-16.
    wide_ends: Vec<(usize, usize)>,
}

/// How the first line ends.
fn line_end_of(text: &str) -> Option<&'static str> {
    let rest = &text[text.find(['\r', '\n'])?..];
    ["\r\n", "\r", "\n"].into_iter().find(|end| rest.starts_with(end))
}

impl Text {
    pub fn new(written: &str) -> Self {
        let mut content = written.replace("\r\n", "\n").replace('\r', "\n");
        // The parser would drop a byte-order mark. A space is as wide to the editor.
        if content.starts_with('\u{feff}') {
            content.replace_range(..'\u{feff}'.len_utf8(), " ");
        }
        let mut line_starts = vec![0];
        line_starts.extend(content.match_indices('\n').map(|(offset, _)| offset + 1));
        let mut wide_ends = Vec::new();
        let mut units = 0;
        for (offset, character) in content.char_indices() {
            units += character.len_utf16();
            if !character.is_ascii() {
                wide_ends.push((offset + character.len_utf8(), units));
            }
        }
        Self { content: content.into(), line_end: line_end_of(written), line_starts, wide_ends }
    }

    /// The text after a change by the editor.
    pub fn changed(&self, range: Range, inserted: &str) -> Self {
        let bytes = self.bytes(range);
        let mut text =
            Self::new(&[&self.content[..bytes.start], inserted, &self.content[bytes.end..]].concat());
        text.line_end = self.line_end.or(text.line_end);
        text
    }

    fn units_before(&self, offset: usize) -> usize {
        let passed = self.wide_ends.partition_point(|&(end, _)| end <= offset);
        let (bytes, units) = self.wide_ends[..passed].last().copied().unwrap_or_default();
        units + offset - bytes
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = offset.min(self.content.len());
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        Position { line, character: self.units_before(offset) - self.units_before(self.line_starts[line]) }
    }

    /// A position past the end of its line means that end, and one inside a character means its start.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.line_starts.get(position.line) else { return self.content.len() };
        let mut units = 0;
        for (offset, character) in self.content[start..].char_indices() {
            units += character.len_utf16();
            if character == '\n' || units > position.character {
                return start + offset;
            }
        }
        self.content.len()
    }

    pub fn line_start(&self, offset: usize) -> usize {
        self.line_starts[self.position(offset).line]
    }

    pub fn range(&self, bytes: &ops::Range<usize>) -> Range {
        Range { start: self.position(bytes.start), end: self.position(bytes.end) }
    }

    pub fn bytes(&self, range: Range) -> ops::Range<usize> {
        let start = self.offset(range.start);
        start..self.offset(range.end).max(start)
    }

    /// An edit for the editor, with its own line ends.
    pub fn edit(&self, bytes: &ops::Range<usize>, new_text: &str) -> TextEdit {
        TextEdit { range: self.range(bytes), new_text: new_text.replace('\n', self.line_end.unwrap_or("\n")) }
    }

    /// What turns it into another text. The lines that stay at either end are left out, so that the cursor and the
    /// marks there stay too.
    pub fn edits_to(&self, new: &str) -> Vec<TextEdit> {
        let old = &*self.content;
        if new == old {
            return Vec::new();
        }
        let head = equal_bytes(old.split_inclusive('\n'), new.split_inclusive('\n'));
        let tail =
            equal_bytes(old[head..].split_inclusive('\n').rev(), new[head..].split_inclusive('\n').rev());
        vec![self.edit(&(head..old.len() - tail), &new[head..new.len() - tail])]
    }
}

/// The length of the lines with which both begin.
fn equal_bytes<'a>(old: impl Iterator<Item = &'a str>, new: impl Iterator<Item = &'a str>) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).map(|(line, _)| line.len()).sum()
}
