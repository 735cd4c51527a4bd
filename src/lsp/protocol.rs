//! The parts of the protocol's messages that the server reads. It ignores the rest, in which editors differ.

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Both count from 0, and `character` counts units of UTF-16.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Position {
    pub line: usize,
    pub character: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Range {
    pub start: Position,
    pub end: Position,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) struct Location {
    pub uri: String,
    pub range: Range,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct TextEdit {
    pub range: Range,
    pub new_text: String,
}

/// The parameters of every request and notification about one document. Each has only some of them.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Parameters {
    pub text_document: TextDocument,
    pub position: Option<Position>,
    pub range: Option<Range>,
    #[serde(default)]
    pub context: Value,
    #[serde(default)]
    pub content_changes: Vec<Change>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct TextDocument {
    pub uri: String,
    pub version: Option<i64>,
    pub text: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Change {
    /// Without one, the whole text is replaced.
    pub range: Option<Range>,
    pub text: String,
}

/// What the editor can do.
#[derive(Clone, Copy, Default)]
pub(super) struct Abilities {
    pub shows_markdown: bool,
    pub refreshes_hints: bool,
    pub watches_files: bool,
}

impl Abilities {
    pub fn new(capabilities: &Value) -> Self {
        let workspace = &capabilities["workspace"];
        let formats = capabilities["textDocument"]["hover"]["contentFormat"].as_array();
        Self {
            shows_markdown: formats.is_some_and(|formats| formats.iter().any(|format| format == "markdown")),
            refreshes_hints: workspace["inlayHint"]["refreshSupport"] == true,
            watches_files: workspace["didChangeWatchedFiles"]["dynamicRegistration"] == true,
        }
    }
}
