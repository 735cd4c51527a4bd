//! From a store to entities.

mod columns;
mod finder;
mod pass;
mod projection;
mod record;
mod rows;
mod screen;
mod sieve;
mod visit;
mod visitor;

pub(super) use self::finder::Finder;
pub use self::finder::Held;
pub(crate) use self::pass::StorePass;
pub(crate) use self::record::Stored;
pub use self::rows::renamed;
pub use self::screen::{Candidates, Cleared, MainSnak, MainSnaks, Screen};
pub use self::sieve::Sieve;
pub use self::visit::Visit;
