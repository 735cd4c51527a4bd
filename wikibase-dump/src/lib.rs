//! Reads Wikibase entities from dumps and API replies, on all cores, parsing only what is asked for.
//!
//! ```
//! use wikibase_dump::{Entity, PropertyId};
//!
//! let json = br#"{"id":"Q1","claims":{"P40":[{"mainsnak":{"snaktype":"novalue"},"rank":"normal"}]}}"#;
//! let entity = Entity::from_json(json)?;
//! assert_eq!(entity.statements_of(PropertyId(40)).len(), 1);
//! # Ok::<(), String>(())
//! ```
//!
//! For a whole dump, see [`Reader::read`].

mod amend;
#[doc(hidden)]
pub mod clock;
mod compress;
mod corrections;
mod decimal;
mod decode;
mod edit;
mod encoding;
mod entity;
mod forms;
mod id;
mod id_set;
mod input;
mod limits;
mod needs;
mod pack;
mod parse;
mod pipeline;
mod preview;
mod ranges;
pub mod rdf;
mod reader;
mod scan;
mod sitelink;
mod store;
mod term;
mod time;
mod trim;
mod value;
mod view;
pub mod wire;

use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use compress::Compressor;
pub use corrections::Corrections;
pub use decimal::Decimal;
pub use decode::Compression;
pub use edit::Edit;
pub use encoding::decode_text;
pub use entity::{Entity, Metadata, Rank, Reference, Snak, Snaks, Statement, Term, TermKind};
pub use id::{EntityId, EntityKind, InvalidId, PropertyId};
pub use id_set::IdSet;
pub use input::{Input, Replay};
pub use limits::LONGEST_RECORD;
pub use needs::{Detail, Needs};
pub use preview::Preview;
pub use reader::{Damage, Malformed, Output, Reader, Record, Redirect, Sink, Worker};
pub use scan::InstructionSet;
pub use sitelink::{Site, Sitelink};
#[doc(hidden)]
pub use store::{Added, Additions, Admission, Held, Membership, Standing, StoreWriter};
pub use store::{
    Candidates, Cleared, Currency, MainSnak, MainSnaks, Screen, Sieve, Store, StoreChange, StoreInfo,
    StorePart, Visit, renamed,
};
pub use term::{RdfTerm, WIKIDATA_ENTITIES};
pub use time::DateTime;
pub use trim::{Parts, Trim};
pub use value::{Coordinate, Datatype, Quantity, Time, Value, last_segment};
pub use view::{Amendment, View, Viewer};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Names the folder in the failure of a temporary file, which has no name of its own.
pub fn spill_error(folder: &Path, error: &io::Error) -> io::Error {
    io::Error::other(format!(
        "cannot keep temporary files in {}: {error}; choose another folder with --temp-dir",
        folder.display()
    ))
}

/// A panic elsewhere stops the whole run anyway, so a poisoned lock is taken as it is.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
