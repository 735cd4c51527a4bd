//! One version of a schema or rule file.

use std::ops::Range;
use std::sync::OnceLock;

use wshex_parser::Imported;

use super::outline::{Outline, Token};
use super::protocol::Location;
use super::text::Text;

pub(super) struct Document {
    /// `None` if the editor cannot open it, as for a built-in schema.
    pub uri: Option<String>,
    pub version: Option<i64>,
    /// Its name, identity and base. The text in here is empty.
    pub origin: Imported,
    pub text: Text,
    /// Made when first needed, so that a keystroke costs little.
    outline: OnceLock<Outline>,
}

impl Document {
    pub fn new(uri: Option<String>, version: Option<i64>, origin: Imported, text: Text) -> Self {
        Self { uri, version, origin, text, outline: OnceLock::new() }
    }

    pub fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::new(&self.origin, &self.text.content))
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        self.origin.identity == other.origin.identity || self.origin.name == other.origin.name
    }

    pub fn spelling(&self, token: &Token) -> &str {
        &self.text.content[token.bytes.clone()]
    }

    pub fn location(&self, bytes: &Range<usize>) -> Option<Location> {
        Some(Location { uri: self.uri.clone()?, range: self.text.range(bytes) })
    }
}
