//! From a store to entities.

mod finder;
mod itinerary;
mod pass;
mod projection;
mod record;
mod rows;
mod sieve;

pub(super) use self::finder::Finder;
pub use self::itinerary::Visit;
pub(crate) use self::pass::StorePass;
pub(crate) use self::record::Stored;
pub use self::rows::renamed;
pub use self::sieve::Sieve;
