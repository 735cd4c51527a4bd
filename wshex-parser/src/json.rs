//! The abstract schema as JSON. Users store it, so a change to the tree's serialized form needs a new version.

use serde::{Deserialize, Serialize};

use crate::ast::{Item, Schema};
use crate::{Sources, parse};

const FORMAT: &str = "wshex";
const VERSION: u32 = 1;
/// Enough for a schema at the limit of its own nesting.
const DEEPEST_NESTING: usize = 1000;

#[derive(Serialize, Deserialize)]
struct Document<Items> {
    #[serde(default)]
    format: String,
    #[serde(default)]
    version: u32,
    #[serde(default)]
    items: Items,
}

impl Schema {
    /// The tree, without comments.
    pub fn to_json(&self) -> String {
        let document = Document { format: FORMAT.to_owned(), version: VERSION, items: &self.items };
        serde_json::to_string_pretty(&document).unwrap_or_default() + "\n"
    }

    /// Reads what [`to_json`](Self::to_json) wrote. The result has no places; print and parse it to get some.
    pub fn from_json(text: &str) -> Result<Self, String> {
        let unreadable = |error| format!("this JSON is no schema: {error}");
        if nesting(text) > DEEPEST_NESTING {
            return Err(format!("this JSON nests deeper than the limit of {DEEPEST_NESTING}"));
        }
        let header: Document<serde::de::IgnoredAny> = serde_json::from_str(text).map_err(unreadable)?;
        match (header.format.as_str(), header.version) {
            (FORMAT, VERSION) => {}
            (FORMAT, other) => return Err(format!("this schema is in version {other} of the JSON form, and this wshex reads version {VERSION}")),
            _ => return Err("this JSON is not from `wshex convert --to json`; give ShEx in its compact syntax, and entities as inputs".to_owned()),
        }
        let mut deserializer = serde_json::Deserializer::from_str(text);
        deserializer.disable_recursion_limit();
        let document = Document::<Vec<Item>>::deserialize(&mut deserializer).map_err(unreadable)?;
        let schema = Self { items: document.items, ..Self::default() };
        // JSON can hold trees that no text gives, such as a language code with spaces in it.
        let mut sources = Sources::default();
        let file = sources.add("", &schema.to_string());
        match parse(&sources, file, None) {
            (_, faults) if !faults.is_empty() => {
                Err(format!("this JSON is no valid schema: {}", faults[0].message))
            }
            (parsed, _) if parsed != schema => {
                Err("this JSON holds a tree that WShEx cannot spell".to_owned())
            }
            _ => Ok(schema),
        }
    }
}

fn nesting(json: &str) -> usize {
    let (mut depth, mut deepest, mut in_string, mut bytes) = (0_usize, 0, false, json.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            b'{' | b'[' if !in_string => depth += 1,
            b'}' | b']' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
