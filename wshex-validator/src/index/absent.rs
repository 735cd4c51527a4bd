//! The absent entities that an undecided answer waits for.

use std::sync::Arc;

use wikibase_dump::EntityId;

/// The least few of them, in order. The least of a union are among the least of its parts, so the list is the same
/// in whatever order an answer was worked out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Awaited(Option<Arc<[EntityId]>>);

impl Awaited {
    pub const MOST: usize = 32;

    pub fn of(mut ids: Vec<EntityId>) -> Self {
        ids.sort_unstable();
        ids.dedup();
        ids.truncate(Self::MOST);
        Self((!ids.is_empty()).then(|| ids.into()))
    }

    pub fn ids(&self) -> &[EntityId] {
        self.0.as_deref().unwrap_or_default()
    }
}
