//! Errors and warnings about a schema, and how they are shown.

use std::io;

use codespan_reporting::diagnostic::{self as report, Label};
use codespan_reporting::term::termcolor::{Buffer, ColorSpec, WriteColor};
use codespan_reporting::term::{self, Config};

use crate::{Sources, Span};

/// Whether a schema can still be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// It can, but may not mean what its author meant.
    Warning,
    /// It cannot.
    Error,
}

/// Something wrong at a place in a schema.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How bad it is.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// Where.
    pub span: Span,
    /// What to do about it.
    pub help: Option<String>,
    /// Another place that has a part in it, and which part.
    pub related: Option<(Span, String)>,
    /// The kind of fault, such as `undeclared-prefix`. Unlike the message, it stays the same between releases.
    pub code: &'static str,
    /// Ways to mend it, the likeliest first.
    pub fixes: Vec<Fix>,
}

/// A change to the text that follows a diagnostic's advice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fix {
    /// What it does, as a command.
    pub title: String,
    /// Whether it is the one evident reading, and so can be applied without asking.
    pub is_safe: bool,
    /// Each span is replaced by its text. They do not overlap.
    pub edits: Vec<(Span, String)>,
}

impl Diagnostic {
    /// An error.
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span,
            help: None,
            related: None,
            code: "other",
            fixes: Vec::new(),
        }
    }

    /// A warning.
    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    /// Adds what to do.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds a second place.
    #[must_use]
    pub fn related(self, span: Span, part: impl Into<String>) -> Self {
        Self { related: Some((span, part.into())), ..self }
    }

    /// Names the kind of fault.
    #[must_use]
    pub fn code(self, code: &'static str) -> Self {
        Self { code, ..self }
    }

    /// Adds a fix that replaces `span` by `text`, and that the author should look at first.
    #[must_use]
    pub fn fix(self, title: impl Into<String>, span: Span, text: impl Into<String>) -> Self {
        self.with_fix(Fix { title: title.into(), is_safe: false, edits: vec![(span, text.into())] })
    }

    /// Adds such a fix that can be applied without asking.
    #[must_use]
    pub fn safe_fix(self, title: impl Into<String>, span: Span, text: impl Into<String>) -> Self {
        self.with_fix(Fix { title: title.into(), is_safe: true, edits: vec![(span, text.into())] })
    }

    pub(crate) fn fix_if(
        self,
        is_safe: bool,
        title: impl Into<String>,
        span: Span,
        text: impl Into<String>,
    ) -> Self {
        if is_safe { self.safe_fix(title, span, text) } else { self.fix(title, span, text) }
    }

    pub(crate) fn with_fix(mut self, fix: Fix) -> Self {
        self.fixes.push(fix);
        self
    }

    /// Whether this is an error.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The message with an excerpt of the source, for a terminal.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        /// Beyond this an excerpt hides more than it shows.
        const LONGEST_LINE: usize = 400;
        let kind = if self.is_error() { report::Severity::Error } else { report::Severity::Warning };
        let mut labels = vec![Label::primary(self.span.file.0, self.span.start..self.span.end)];
        labels.extend(
            self.related
                .iter()
                .map(|(span, part)| Label::secondary(span.file.0, span.start..span.end).with_message(part)),
        );
        let notes = self.help.iter().map(|help| format!("help: {help}")).collect();
        let report = report::Diagnostic::new(kind)
            .with_code(self.code)
            .with_message(&self.message)
            .with_labels(labels)
            .with_notes(notes);

        let line = sources.text(self.span.file).lines().nth(sources.line(self.span).saturating_sub(1));
        let mut config = Config::default();
        if line.is_some_and(|line| line.len() > LONGEST_LINE) {
            config.display_style = term::DisplayStyle::Medium;
        }
        let mut buffer = Inert(if colour { Buffer::ansi() } else { Buffer::no_color() });
        match term::emit_to_write_style(&mut buffer, &config, &sources.0, &report) {
            Ok(()) => String::from_utf8_lossy(buffer.0.as_slice()).into_owned(),
            Err(_) => format!("{}: {}\n", sources.name(self.span.file), self.message),
        }
    }
}

/// Lets colours through, but no control character of the source, which could command a terminal.
struct Inert(Buffer);

impl io::Write for Inert {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(bytes).replace(|c: char| c.is_control() && c != '\n', "\u{fffd}");
        self.0.write_all(text.as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl WriteColor for Inert {
    fn supports_color(&self) -> bool {
        self.0.supports_color()
    }

    fn set_color(&mut self, colour: &ColorSpec) -> io::Result<()> {
        self.0.set_color(colour)
    }

    fn reset(&mut self) -> io::Result<()> {
        self.0.reset()
    }
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let tolerance = word.chars().count().div_ceil(3).min(4);
    let close = candidates
        .into_iter()
        .filter(|candidate| word.len() < 200 && candidate.len().abs_diff(word.len()) <= 2 * tolerance);
    let scored = close.map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate));
    scored
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
