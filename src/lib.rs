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

mod cli;
mod cluster;
mod constraints;
mod inert;
mod infer;
mod labels;
mod live;
mod pass;
mod present;
mod report;
mod run;
mod schema;
mod selection;
mod settings;
mod spreadsheet;
mod subset;
mod summary;
mod table;

pub use constraints_to_wshex::{
    Choice as ConstraintChoice, Extra as ExtraCheck, Ids as ConstraintIds, Status,
};
pub use shex_to_wshex::Flavour;
pub use wikibase_client::{Config as WikibaseConfig, Error as FetchError, Wikibase};
pub use wikibase_dump::{Damage, EntityId, EntityKind, Input, PropertyId};
pub use wikibase_rules::Date;
pub use wshex_validator::{Missing, Units, Verdict};

pub use crate::constraints::{
    ConstraintCheck, ConstraintSource, ConstraintSummary, ConstraintSyntax, Constraints, ViolationCount,
    check_constraints, emit_constraints,
};
pub use crate::infer::{Infer, InferCount, InferOutput, InferSummary, Rules, infer};
pub use crate::labels::Labels;
pub use crate::live::{Download, Fetch, download};
pub use crate::report::{Report, ReportFormat, validate};
pub use crate::schema::{Diagnostics, Remark, Schema, SchemaReader, Syntax, format_schema};
pub use crate::selection::{ClaimFilter, Selection, SitelinkFilter};
pub use crate::settings::{Observer, Progress, Settings};
pub use crate::subset::{Keep, Subset, SubsetFormat, subset};
pub use crate::summary::{CauseCount, Summary};

/// What the binary and the Python package are made of. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use wikibase_dump::decode_text;
    pub use wshex_validator::section::Phase;

    pub use crate::cli::{files_in, run as run_command};
    pub use crate::cluster::{Batch, Inbox, Job, Kind, Lists, PLACE_BITS, Reach, Step, Work};
    pub use crate::labels::typed_language;
    pub use crate::selection::{NONE_CHOSEN, typed_property};
}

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
