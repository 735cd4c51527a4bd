//! From faults and blames, which are data, to the reasons that users read.

mod links;
mod sentence;
mod words;

pub(crate) use self::links::{LINKS_TOLD, Narration, Narrator, add_blames};
pub use self::sentence::{Mention, Phrase, Sentence};
