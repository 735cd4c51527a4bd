//! What a store and its writers tell of themselves.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Store;
use super::layout::manifest::VERSION;
use crate::{EntityId, PropertyId, clock};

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
    /// The entities that were read, and are not in the part that the store holds.
    #[serde(default)]
    pub outside: u64,
    /// The entities that the store had, and that have left its part.
    #[serde(default)]
    pub left: u64,
    /// The damaged places in the inputs, which are left out.
    pub damaged: u64,
    /// The ids that were to be deleted, and that the store did not have. This is not kept.
    #[serde(skip)]
    pub unknown: Vec<EntityId>,
    /// If an input was cut off: where the incomplete store is. This is not kept.
    #[serde(skip)]
    pub partial: Option<PathBuf>,
}

impl StoreChange {
    /// Counts a later change as part of this one.
    #[doc(hidden)]
    pub fn absorb(&mut self, later: Self) {
        if self.time == 0 {
            self.time = later.time;
        }
        for source in later.sources {
            self.add_source(&source);
        }
        self.inputs += later.inputs;
        self.read += later.read;
        self.added += later.added;
        self.replaced += later.replaced;
        self.outdated += later.outdated;
        self.redirects += later.redirects;
        self.deleted += later.deleted;
        self.outside += later.outside;
        self.left += later.left;
        self.damaged += later.damaged;
    }

    pub(super) fn add_source(&mut self, name: &str) {
        const MOST_SOURCES: usize = 10;
        if self.sources.len() < MOST_SOURCES {
            self.sources.push(name.to_owned());
        }
    }
}

/// Which entities a store of a part holds: those that meet every condition that is given.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StorePart {
    /// Conditions on statements, as `--claim` takes them.
    pub claims: Vec<String>,
    /// Conditions on sitelinks, as `--sitelink` takes them.
    pub sitelinks: Vec<String>,
    /// Types, such as `item`.
    pub types: Vec<String>,
    /// The classes whose instances it holds.
    pub instance_of: Vec<EntityId>,
    /// What the Wikibase calls "instance of" and "subclass of", if there are classes.
    pub class_properties: Option<[PropertyId; 2]>,
    /// If it keeps to a list of ids, how many they are.
    pub listed: Option<u64>,
    /// Whether it holds all properties too.
    pub with_properties: bool,
}

/// How current a store is. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Currency {
    /// The name of its folder.
    pub store: String,
    /// The wiki that it follows.
    pub wiki: Option<String>,
    /// It has all that happened there before this time.
    pub as_of: Option<String>,
    /// The latest time at which one of the entities that it was given was modified.
    pub newest: Option<String>,
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "The store {} ", self.store)?;
        match (&self.as_of, &self.wiki, &self.newest) {
            (Some(time), Some(wiki), _) => write!(f, "is current with {wiki} as of {time}."),
            (.., Some(time)) => write!(f, "has not been brought up to date; its newest edit is of {time}."),
            _ => f.write_str("has not been brought up to date, and its entities have no dates."),
        }
    }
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
    /// The wiki that it follows.
    pub wiki: Option<String>,
    /// It has all that happened there before this time.
    pub current_as_of: Option<String>,
    /// If it holds only a part of its inputs, which.
    pub part: Option<StorePart>,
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
    /// What a report should say of its age.
    pub fn currency(&self) -> Currency {
        let manifest = self.manifest();
        let path = self.path();
        Currency {
            store: path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned(),
            wiki: manifest.standing.wiki.clone(),
            as_of: manifest.standing.complete_until.map(clock::format),
            newest: manifest.newest.clone(),
        }
    }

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
            wiki: manifest.standing.wiki.clone(),
            current_as_of: manifest.standing.complete_until.map(clock::format),
            part: manifest.part.clone(),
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
