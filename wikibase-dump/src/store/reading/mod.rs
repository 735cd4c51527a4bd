//! From a store to entities.

mod finder;
mod pass;
mod projection;
mod record;
mod rows;
mod sieve;
mod visit;

pub(super) use self::finder::Finder;
pub(crate) use self::pass::StorePass;
pub(crate) use self::record::Stored;
pub use self::rows::renamed;
pub use self::sieve::Sieve;
pub use self::visit::Visit;
