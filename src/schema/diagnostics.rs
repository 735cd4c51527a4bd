//! What is wrong with a schema.

use std::fmt;
use std::sync::Arc;

use wshex_parser::{Diagnostic, Fix, Sources, Span, codes};

/// Errors and warnings, which print with excerpts of the schema.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    pub(crate) list: Vec<Diagnostic>,
    pub(crate) sources: Arc<Sources>,
}

/// One error or warning.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Remark {
    /// Whether it is an error.
    pub is_error: bool,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// The name of the text.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
    /// The line on which it ends.
    pub end_line: usize,
    /// The character after its last.
    pub end_column: usize,
    /// The kind of fault, such as `undeclared-prefix`. Unlike the message, it stays the same between releases.
    pub code: &'static str,
    /// Ways to mend it, the likeliest first.
    pub fixes: Vec<SchemaFix>,
}

/// A change to a schema or rule file that follows the advice of a [`Remark`].
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct SchemaFix {
    /// What it does, as a command.
    pub title: String,
    /// Whether it is the one evident reading, and so can be applied without asking.
    pub is_safe: bool,
    /// They do not overlap, and all places are those before any of them is made.
    pub edits: Vec<TextEdit>,
}

/// Replaces a range of a text. Lines and columns count from 1, columns in characters; the end is exclusive.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct TextEdit {
    /// The name of the text.
    pub file: String,
    /// The line on which the range begins.
    pub line: usize,
    /// Its first character.
    pub column: usize,
    /// The line on which it ends.
    pub end_line: usize,
    /// The character after its last.
    pub end_column: usize,
    /// What takes its place. Its lines end in `\n`.
    pub text: String,
}

impl Diagnostics {
    /// Each of them, in the order of the texts.
    pub fn remarks(&self) -> impl Iterator<Item = Remark> {
        self.list.iter().map(|diagnostic| self.remark(diagnostic))
    }

    pub(super) fn remark(&self, diagnostic: &Diagnostic) -> Remark {
        let span = diagnostic.span;
        let (line, column) = self.start_of(span);
        let (end_line, end_column) = self.end_of(span);
        Remark {
            is_error: diagnostic.is_error(),
            message: diagnostic.message.clone(),
            help: diagnostic.help.clone(),
            file: self.sources.name(span.file).to_owned(),
            line,
            column,
            end_line,
            end_column,
            code: diagnostic.code,
            fixes: diagnostic.fixes.iter().map(|fix| self.schema_fix(fix)).collect(),
        }
    }

    fn schema_fix(&self, fix: &Fix) -> SchemaFix {
        let mut edits = Vec::new();
        for (span, text) in &fix.edits {
            let (line, column) = self.start_of(*span);
            let (end_line, end_column) = self.end_of(*span);
            let file = self.sources.name(span.file).to_owned();
            edits.push(TextEdit { file, line, column, end_line, end_column, text: text.clone() });
        }
        SchemaFix { title: fix.title.clone(), is_safe: fix.is_safe, edits }
    }

    /// The line and the column.
    fn start_of(&self, span: Span) -> (usize, usize) {
        let before = self.sources.text(span.file).get(..span.start).unwrap_or_default();
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (self.sources.line(span), 1 + before[line_start..].chars().count())
    }

    fn end_of(&self, span: Span) -> (usize, usize) {
        self.start_of(Span { start: span.end.max(span.start), ..span })
    }

    pub(crate) fn new(mut list: Vec<Diagnostic>, sources: Arc<Sources>) -> Self {
        list.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
        // A shape is converted once for each use.
        list.dedup_by(|a, b| {
            (a.span.file, a.span.start, &a.message) == (b.span.file, b.span.start, &b.message)
        });
        Self { list, sources }
    }

    /// An error of a text as a whole.
    pub(crate) fn of_text(name: &str, text: &str, message: &str) -> Self {
        let mut sources = Sources::default();
        sources.add(name, text);
        Self::new(
            vec![Diagnostic::error(Default::default(), message).code(codes::NOT_A_SCHEMA)],
            Arc::new(sources),
        )
    }

    /// How many are errors.
    pub fn errors(&self) -> usize {
        self.list.iter().filter(|diagnostic| diagnostic.is_error()).count()
    }

    /// How many are warnings.
    pub fn warnings(&self) -> usize {
        self.list.len() - self.errors()
    }

    /// The messages, with or without a terminal's colours.
    pub fn render(&self, colour: bool) -> String {
        const MOST_SHOWN: usize = 100;
        let mut text: String = self
            .list
            .iter()
            .take(MOST_SHOWN)
            .map(|diagnostic| diagnostic.render(&self.sources, colour))
            .collect();
        if self.list.len() > MOST_SHOWN {
            text += &format!("… and {} more\n", self.list.len() - MOST_SHOWN);
        }
        text
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(false).trim_end())
    }
}

impl std::error::Error for Diagnostics {}
