//! From faults and blames, which are data, to the reasons that users read.

mod links;
mod words;

pub(crate) use self::links::{LINKS_TOLD, Narrator, add_blames};
pub(crate) use self::words::say;
