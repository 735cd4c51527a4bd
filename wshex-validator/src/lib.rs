//! Judges Wikibase entities against WShEx schemas, alone or across a whole input.
//!
//! ```
//! use wikibase_dump::Entity;
//! use wshex_parser::Sources;
//! use wshex_validator::{Options, Program, Verdict};
//!
//! let mut sources = Sources::default();
//! let file = sources.add("named.wshex", "<Named> Label (en -> .)");
//! let (schema, _) = wshex_parser::parse(&sources, file, None);
//! let (program, _) = Program::compile(&schema, &sources);
//! let validator = program.ok_or("the schema has errors")?.into_validator(Options::default())?;
//!
//! let outcomes = validator.validate(&[Entity::from_json(br#"{"id":"Q1"}"#)?])?;
//! assert_eq!(outcomes[0].verdict, Verdict::Fails);
//! assert_eq!(outcomes[0].reasons[0].message, "it has no label in en (schema line 1)");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bag;
mod checker;
mod comparison;
mod compile;
mod eval;
mod fault;
mod formula;
mod graph;
mod index;
mod judge;
mod neighbourhood;
mod node;
mod options;
mod outcome;
mod plan;
mod reasons;
mod screen;
mod spill_map;
mod spool;
mod truth;
mod validator;

use wshex_parser::ast::Schema;
use wshex_parser::{Diagnostic, Sources};

#[doc(hidden)]
pub use crate::checker::Trial;
pub use crate::checker::{Checker, Finding, Inspector, Place, Wanted};
use crate::compile::Compiled;

#[doc(hidden)]
pub use crate::graph::section;
pub use crate::graph::{Answers, Graph, GraphBuilder};
#[doc(hidden)]
pub use crate::index::exchange;
pub use crate::index::{Index, IndexBuilder, Indexer, Units};
pub use crate::judge::{Judge, Judgement};
pub use crate::neighbourhood::{Lookup, Surroundings};
#[doc(hidden)]
pub use crate::node::Format;
pub use crate::node::check_format;
pub use crate::options::{Listing, Missing, Options, Shortcut};
pub use crate::outcome::{Cause, ChainLink, Outcome, Reason, ReasonKind, Root, Verdict};
pub use crate::reasons::Mention;
#[doc(hidden)]
pub use crate::reasons::{Phrase, Sentence};
#[doc(hidden)]
pub use crate::screen::ShapeScreen;
#[doc(hidden)]
pub use crate::spill_map::{SpillMap, SpillMapBuilder};
pub use crate::spool::Spool;
pub use crate::validator::Validator;

/// A compiled schema, before a shape and options are chosen.
#[derive(Clone)]
pub struct Program(Compiled);

impl Program {
    /// Checks and compiles a schema, whose imports must have been merged into it. There is no program if
    /// any of the diagnostics is an error.
    pub fn compile(schema: &Schema, sources: &Sources) -> (Option<Self>, Vec<Diagnostic>) {
        let mut diagnostics = wshex_parser::check(schema);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return (None, diagnostics);
        }
        let (compiled, further) = compile::compile(schema, sources, Default::default());
        diagnostics.extend(further);
        // An inherited or included constraint is compiled once for each use.
        diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
        diagnostics.dedup_by(|a, b| {
            (a.span.file, a.span.start, &a.message) == (b.span.file, b.span.start, &b.message)
        });
        ((!diagnostics.iter().any(Diagnostic::is_error)).then_some(Self(compiled)), diagnostics)
    }

    /// The program that every entity meets.
    pub fn unconditional() -> Self {
        Self(Compiled::unconditional())
    }

    /// Fails if the schema has no such shape.
    pub fn into_validator(self, options: Options) -> Result<Validator, String> {
        Ok(Validator::new(self.0.choose(&options)?, options))
    }
}
