//! Limits the parts of a schema, which take far more memory than the words that they are written with.

use super::{Parsed, Parser, Reported};
use crate::{Diagnostic, codes, limit_under_cap};

#[derive(Clone, Copy)]
pub(super) enum Counted {
    Declarations,
    Constraints,
    Expressions,
    Values,
    Names,
    BytesOfNames,
}

impl Counted {
    /// The most that there may be in a gigabyte, and what they are called. Each is above what all of Wikidata's
    /// property constraints have as one schema.
    fn limit(self) -> (usize, &'static str) {
        match self {
            Self::Declarations => (120_000, "shapes and directives"),
            Self::Constraints => (150_000, "constraints"),
            Self::Expressions => (500_000, "shape expressions"),
            Self::Values => (500_000, "values"),
            Self::Names => (2_000_000, "names"),
            Self::BytesOfNames => (100_000_000, "bytes of names with their prefixes written out"),
        }
    }
}

/// How much of each kind a schema has, with its imports.
#[derive(Default)]
pub(crate) struct Size {
    counts: [usize; Counted::BytesOfNames as usize + 1],
    pub is_past_limit: bool,
}

impl Parser<'_> {
    /// Past a limit, the rest of the text is left unread.
    pub(super) fn count(&mut self, kind: Counted, amount: usize) -> Parsed<()> {
        let (for_each_gigabyte, what) = kind.limit();
        let most = limit_under_cap(for_each_gigabyte);
        self.size.counts[kind as usize] += amount;
        if self.size.counts[kind as usize] <= most {
            return Ok(());
        }
        let error = Diagnostic::error(self.span(), format!("the schema passes the limit of {most} {what}"))
            .code(codes::TOO_LARGE);
        self.report(
            error.help("raise the cap on memory, or split it into schemas that are run one after another"),
        );
        self.size.is_past_limit = true;
        self.give_up();
        Err(Reported)
    }
}
