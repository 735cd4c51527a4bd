//! Validates and subsets Wikibase JSON entities with WShEx schemas: the library behind the `wshex` command.
//!
//! ```
//! use wshex::{Input, Report, Schema, Settings};
//!
//! let schema = Schema::from_text("named.wshex", "<Named> Label (en -> .)")?;
//! let dump = Input::stream("example", &br#"{"id":"Q1","labels":{}}"#[..]);
//! let mut text = Vec::new();
//! let summary = wshex::validate(&schema, vec![dump], &Settings::default(), &Report::default(), &mut text, &mut ())?;
//! assert_eq!(summary.fails, 1);
//! assert_eq!(text, b"Q1 fails Named\n  it has no label in en (schema line 1)\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "cli")]
mod cli;
mod cluster;
mod dataset;
mod edits;
mod findings;
mod fixes;
mod in_memory;
mod jobs;
#[cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "only the command reads lists of ids")
)]
mod lists;
#[cfg(feature = "lsp")]
mod lsp;
mod observer;
mod options;
mod output;
mod provenance;
mod schema;
mod settings;
mod shape_map;

pub use constraints_to_wshex::{
    Choice as ConstraintChoice, Extra as ExtraCheck, Ids as ConstraintIds, Status,
};
pub use shex_to_wshex::Flavour;
pub use wikibase_client::{Config as WikibaseConfig, Error as FetchError, RemoteFile, Wikibase};
pub use wikibase_dump::{
    Currency, Damage, Entity, EntityId, EntityKind, Input, PropertyId, Store, StoreChange, StoreInfo,
    StorePart,
};
pub use wikibase_rules::Date;
pub use wshex_validator::{ChainLink, Mention, Missing, Outcome, Reason, ReasonKind, Root, Units, Verdict};

pub use crate::dataset::properties::Properties;
pub use crate::dataset::selection::{ClaimFilter, Selection, SitelinkFilter};
pub use crate::dataset::{Download, Fetch, download};
pub use crate::edits::Edits;
pub use crate::findings::baseline::Comparison;
pub use crate::findings::statistics::{ConstraintStatistic, LineStatistic};
pub use crate::fixes::{FixFormat, Fixes};
pub use crate::in_memory::{ConstraintChecker, ConstraintOutcome, Context, Validator};
pub use crate::jobs::constraints::{
    ConstraintCheck, ConstraintSource, ConstraintSummary, ConstraintSyntax, Constraints, Violation,
    ViolationCount, check_constraints, check_constraints_each, emit_constraints,
};
pub use crate::jobs::draft::{Draft, draft};
pub use crate::jobs::infer::{Infer, InferCount, InferOutput, InferSummary, infer};
pub use crate::jobs::profile::{Frequency, Profile, Profiling, Usage, profile};
pub use crate::jobs::shapes::Shapes;
pub use crate::jobs::store::{FromWiki, create_store, update_store, update_store_from_wiki, verify_store};
pub use crate::jobs::subset::{Keep, Subset, SubsetFormat, subset};
pub use crate::jobs::summary::{CauseCount, Summary};
pub use crate::jobs::table::{Column, Lists, Table, table};
pub use crate::jobs::validate::{Report, validate, validate_each, validate_shapes, validate_shapes_each};
#[cfg(feature = "lsp")]
pub use crate::lsp::LanguageServer;
pub use crate::observer::{Observer, Progress};
pub use crate::output::ReportFormat;
pub use crate::output::labels::Labels;
pub use crate::output::simplify::Simplify;
pub use crate::output::table::TableFormat;
pub use crate::provenance::Provenance;
pub use crate::schema::{
    Diagnostics, Remark, Rules, Schema, SchemaFix, SchemaReader, Syntax, TextEdit, format_schema,
};
pub use crate::settings::Settings;
pub use crate::shape_map::ShapeMap;

/// What the binary and the Python package are made of. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use wikibase_dump::decode_text;
    pub use wshex_validator::section::Phase;

    #[cfg(feature = "cli")]
    pub use crate::cli::run as run_command;
    pub use crate::cluster::{Batch, Inbox, Job, Kind, Lists, PLACE_BITS, Reach, Shared, Step, Work};
    pub use crate::dataset::fetch::{is_url, open_url};
    pub use crate::dataset::files_in;
    pub use crate::dataset::selection::NONE_CHOSEN;
    pub use crate::options::{Caller, ConstraintOptions, Only, Options, SubsetOptions};
    pub use crate::output::verdicts::write_json as write_outcome;
}

/// Runs the examples of the guide as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Guide;

/// Why a job could not be done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The schema has errors.
    #[error(transparent)]
    Schema(#[from] Diagnostics),
    /// What was asked for makes no sense.
    #[error("{0}")]
    Usage(String),
    /// A Wikibase could not be asked.
    #[error(transparent)]
    Fetch(#[from] FetchError),
    /// A file could not be read or written. Damaged input is no error: see [`Observer::damage`].
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
