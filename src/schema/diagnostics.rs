//! What is wrong with a schema.

use std::fmt;
use std::sync::Arc;

use wshex_parser::{Diagnostic, Sources};

/// Errors and warnings, which print with excerpts of the schema.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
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
}

impl Diagnostics {
    /// Each of them, in the order of the texts.
    pub fn remarks(&self) -> impl Iterator<Item = Remark> {
        self.list.iter().map(|diagnostic| {
            let (span, sources) = (diagnostic.span, &self.sources);
            let before = sources.text(span.file).get(..span.start).unwrap_or_default();
            Remark {
                is_error: diagnostic.is_error(),
                message: diagnostic.message.clone(),
                help: diagnostic.help.clone(),
                file: sources.name(span.file).to_owned(),
                line: sources.line(span),
                column: 1 + before.chars().rev().take_while(|&character| character != '\n').count(),
            }
        })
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
        Self::new(vec![Diagnostic::error(Default::default(), message)], Arc::new(sources))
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
