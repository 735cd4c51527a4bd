//! Entities with flat values, in the layout that wikibase-dump-filter's `--simplify` gives.

mod input;
mod options;
mod time;
mod values;
mod writer;

use wikibase_dump::Malformed;

pub use self::options::Simplify;
use self::writer::Writer;

impl Simplify {
    /// Appends the flat form of an entity's JSON.
    pub(crate) fn write(&self, json: &[u8], out: &mut Vec<u8>) -> Result<(), Malformed> {
        let fault = |cause: &dyn std::fmt::Display| {
            Malformed::new(format_args!("the entity cannot be simplified: {cause}"))
        };
        // Checking the whole line at once is faster than having the parser check each string.
        let json = std::str::from_utf8(json).map_err(|error| fault(&error))?;
        let entity = serde_json::from_str(json).map_err(|error| fault(&error))?;
        Writer { options: self, out }.entity(&entity, false).map_err(|error| fault(&error))
    }
}
