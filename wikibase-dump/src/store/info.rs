//! What a store and its writers tell of themselves.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Store;
use super::layout::manifest::VERSION;
use crate::EntityId;

/// The making of a store, or one update.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoreChange {
    /// When it began, in seconds since 1970.
    pub time: u64,
    /// The names of the first ten inputs.
    pub sources: Vec<String>,
    /// How many inputs there were.
    pub inputs: u64,
    /// The entities that were read.
    pub read: u64,
    /// Those with an id that the store had no entity for.
    pub added: u64,
    /// Those that took the place of an entity that it had.
    pub replaced: u64,
    /// The entities and redirects that were passed over for another with their id, or because their revision was deleted.
    pub outdated: u64,
    /// The redirects that were added or replaced.
    pub redirects: u64,
    /// The entities and redirects that were deleted.
    pub deleted: u64,
    /// The damaged places in the inputs, which are left out.
    pub damaged: u64,
    /// The ids that were to be deleted, and that the store did not have. This is not kept.
    #[serde(skip)]
    pub unknown: Vec<EntityId>,
    /// If an input was cut off: where the incomplete store is. This is not kept.
    #[serde(skip)]
    pub partial: Option<PathBuf>,
}

/// The sources, dates, counts and sizes of a store.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StoreInfo {
    /// That of its format.
    pub version: u32,
    /// How many entities it has.
    pub entities: u64,
    /// The same for each type, such as `item`.
    pub by_type: BTreeMap<String, u64>,
    /// How many redirects it has.
    pub redirects: u64,
    /// How many ids it remembers as deleted.
    pub deleted: u64,
    /// The latest time at which one of the entities that it was given was modified.
    pub newest: Option<String>,
    /// How many segments it has.
    pub segments: u64,
    /// The replaced and deleted entities that still take room, until their segments merge.
    pub superseded: u64,
    /// The length of the JSON in its rows.
    pub json_bytes: u64,
    /// The room that the rows take.
    pub row_bytes: u64,
    /// The room that the columns, the index and the marks take.
    pub column_bytes: u64,
    /// The damaged places in all its inputs, which are left out.
    pub damaged: u64,
    /// Whether the input that it was made from was cut off.
    pub cut_off: bool,
    /// How many updates it has had.
    pub updates: u64,
    /// Its making, and then the latest hundred updates.
    pub changes: Vec<StoreChange>,
}

impl Store {
    /// Reads nothing more than opening it did.
    pub fn info(&self) -> StoreInfo {
        let manifest = self.manifest();
        let segments = &manifest.segments;
        let row_bytes = segments.iter().map(|segment| segment.rows.bytes).sum();
        StoreInfo {
            version: VERSION,
            entities: self.entity_count(),
            by_type: manifest.entities.clone(),
            redirects: manifest.redirects,
            deleted: manifest.deleted,
            newest: manifest.newest.clone(),
            segments: segments.len() as u64,
            superseded: segments.iter().map(|segment| segment.dead_entities).sum(),
            json_bytes: segments.iter().fold(0, |sum, segment| segment.json_bytes.saturating_add(sum)),
            row_bytes,
            column_bytes: self.bytes() - row_bytes,
            damaged: manifest.damaged,
            cut_off: manifest.cut_off,
            updates: manifest.updates,
            changes: manifest.changes.clone(),
        }
    }
}
