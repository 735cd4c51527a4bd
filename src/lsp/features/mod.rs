//! What the editor can ask about a document. Each function returns the result of one request.

pub(super) mod actions;
pub(super) mod colours;
pub(super) mod completion;
mod enclosing;
pub(super) mod formatting;
pub(super) mod hover;
pub(super) mod navigation;

use std::ops::Range;
use std::sync::Arc;

use super::document::Document;
use super::labels::Dictionary;
use super::protocol::{Abilities, Parameters};
use super::workspace::Workspace;

pub(super) struct Context<'a> {
    pub document: &'a Arc<Document>,
    pub workspace: &'a Workspace,
    pub dictionary: &'a Dictionary,
    pub abilities: Abilities,
    pub parameters: &'a Parameters,
}

impl Context<'_> {
    /// The bytes that the request is about: those of its range, or else all.
    fn bytes(&self) -> Range<usize> {
        let text = &self.document.text;
        self.parameters.range.map_or(0..text.content.len(), |range| text.bytes(range))
    }
}
