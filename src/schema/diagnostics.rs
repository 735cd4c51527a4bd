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

impl Diagnostics {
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
