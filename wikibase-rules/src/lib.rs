//! Infers Wikibase statements by rules, after the logic eMARPL of Patel-Schneider and Martin.
//!
//! ```
//! use wikibase_dump::Entity;
//! use wikibase_rules::{Builder, Goal, Rules};
//!
//! let subclass = |id: &str, of: &str| {
//!     let value = format!(r#"{{"type":"wikibase-entityid","value":{{"id":"{of}"}}}}"#);
//!     let claims = format!(r#"{{"P279":[{{"mainsnak":{{"snaktype":"value","datavalue":{value}}}}}]}}"#);
//!     Entity::from_json(format!(r#"{{"id":"{id}","claims":{claims}}}"#).as_bytes())
//! };
//! let entities = [subclass("Q1", "Q2")?, subclass("Q2", "Q3")?];
//! let closure = Builder::new(Rules::builtin().into(), Goal::default())?.of(&entities)?;
//! let mut reasoner = closure.reasoner();
//! reasoner.run(&entities[0])?;
//! assert_eq!(reasoner.conclusions().map(|new| new.to_string()).collect::<Vec<_>>(), ["Q1 P279 Q3"]);
//! # Ok::<(), String>(())
//! ```

mod builtin;
mod compare;
mod engine;
mod qualifiers;
mod rule;
mod syntax;
mod tables;

pub use engine::{Builder, Closure, Conclusion, Goal, Load, Match, Reasoner};
pub use qualifiers::Date;
#[doc(hidden)]
pub use rule::BUILTIN;
pub use rule::{Denial, Rules};
#[doc(hidden)]
pub use syntax::tokens;
pub use syntax::{format, is_rule_file};
