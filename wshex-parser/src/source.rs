//! The texts that schemas were read from, and places in them.

use codespan_reporting::files::{Files, SimpleFiles};

/// A text among the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub(crate) usize);

/// A range of bytes in a text.
///
/// All spans compare equal, so that schemas are equal when they say the same, however they are laid out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    /// The text.
    pub file: FileId,
    /// The first byte.
    pub start: usize,
    /// The byte after the last.
    pub end: usize,
}

impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Span {
    /// Whether it covers some text, unlike that of a part which was made in code.
    pub fn is_written(self) -> bool {
        self.end > self.start
    }

    /// From the start of this span to the end of `other`.
    pub fn to(self, other: Self) -> Self {
        Self { end: other.end.max(self.start), ..self }
    }
}

/// Schema texts with their names.
#[derive(Debug)]
pub struct Sources(pub(crate) SimpleFiles<String, String>);

impl Default for Sources {
    fn default() -> Self {
        Self(SimpleFiles::new())
    }
}

impl Sources {
    /// Adds a text. A byte-order mark is dropped, and lines end alike on every system.
    pub fn add(&mut self, name: impl Into<String>, text: &str) -> FileId {
        FileId(self.0.add(name.into(), text.strip_prefix('\u{feff}').unwrap_or(text).replace("\r\n", "\n")))
    }

    /// The name of a text.
    pub fn name(&self, file: FileId) -> &str {
        self.0.get(file.0).map_or("", |file| file.name())
    }

    /// The names of all the texts.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        (0..).map_while(|index| self.0.get(index).ok()).map(|file| file.name().as_str())
    }

    /// All the texts, each after its name.
    pub fn texts(&self) -> impl Iterator<Item = (&str, &str)> {
        (0..).map_while(|index| self.0.get(index).ok()).map(|file| (&**file.name(), &**file.source()))
    }

    /// A text.
    pub fn text(&self, file: FileId) -> &str {
        self.0.get(file.0).map_or("", |file| file.source())
    }

    /// The line on which a span begins, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        self.0.line_index(span.file.0, span.start).map_or(0, |index| index + 1)
    }
}
