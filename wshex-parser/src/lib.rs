//! Parses, checks and prints WShEx, which includes all of ShExC.
//!
//! ```
//! use wshex_parser::Sources;
//!
//! let mut sources = Sources::default();
//! let file = sources.add("human.wshex", "<Human>{:P31[:Q5];:P569 time?}");
//! let (schema, diagnostics) = wshex_parser::parse(&sources, file, None);
//! assert!(diagnostics.is_empty());
//! assert_eq!(schema.to_string(), "<Human> {\n  :P31 [ :Q5 ] ;\n  :P569 Time ?\n}\n");
//! ```

pub mod ast;
mod check;
#[doc(hidden)]
pub mod codes;
mod diagnostic;
mod edit;
pub mod graph;
mod import;
mod json;
mod keywords;
mod lexer;
mod memory;
mod parse;
mod print;
mod source;
mod tidy;
#[doc(hidden)]
pub mod tokens;
pub mod vocabulary;
mod walk;

pub use check::check;
pub use diagnostic::{Diagnostic, Fix, Severity, nearest};
pub use edit::{Editor, Role};
pub use import::{Imported, Importer, parse_with_imports};
pub use memory::limit_under_cap;
pub use parse::parse;
pub use source::{FileId, Sources, Span};
pub use walk::Node;
