//! How to validate.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::SystemTime;

use wikibase_dump::{EntityId, PropertyId};

use crate::Units;
use crate::compile::{INSTANCE_OF, SUBCLASS_OF};

/// How to read a reference to an entity that the input lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// What hangs on it is undecided.
    #[default]
    Unknown,
    /// It has no statements, terms or sitelinks.
    Empty,
    /// All braces hold on it.
    Assume,
}

/// How to validate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The label of the shape; by default the schema's start, or its first shape.
    pub shape: Option<String>,
    /// If there are any, only instances of these classes or of their subclasses are judged.
    pub instance_of: Vec<EntityId>,
    /// How to read a reference to an absent entity.
    pub missing: Missing,
    /// Whether to judge each entity as though all others were absent.
    pub local: bool,
    /// Whether to find every fault and put it into words.
    pub reasons: bool,
    /// Whether reasons should also give what was found and expected as fields of their own.
    pub details: bool,
    /// Whether [`Graph::follow`](crate::Graph::follow) will be called.
    pub follow: bool,
    /// Whether [`Judge::witness`](crate::Judge::witness) may be called. If not, constraints that always hold are never looked at.
    pub witness: bool,
    /// Whether the input is only what was fetched, so that the statements which point at an entity are unknown.
    pub lacks_incoming: bool,
    /// For some absent entities, what to say of them in place of "is not in the input".
    pub absences: HashMap<EntityId, String>,
    /// What converts amounts, before what the input says and the everyday units.
    pub units: Units,
    /// Whether the entities are not Wikidata's, whatever the schema's namespace is, so that no unit is built in.
    pub is_other_wikibase: bool,
    /// The property that leads from a unit to its standard unit; by default, on Wikidata, P2370.
    pub conversion: Option<PropertyId>,
    /// "Instance of" and "subclass of", for [`instance_of`](Self::instance_of).
    pub class_properties: [PropertyId; 2],
    /// The bytes that the graph may take before it spills to disk.
    pub memory: usize,
    /// Where it spills to.
    pub spill_folder: PathBuf,
    /// What `Now` stands for; by default, the time of each test.
    pub now: Option<SystemTime>,
    /// Whether a schema that needs an [`Index`](crate::Index) may follow its references by a [`Graph`](crate::Graph)
    /// all the same. The verdicts are equal, but a graph keeps to `memory` and tells each chain of reasons to its end.
    pub graph_beside_index: bool,
    /// Whether outcomes list the places that were tested. It needs `reasons`.
    #[doc(hidden)]
    pub statistics: bool,
    #[doc(hidden)]
    pub listing: Listing,
    #[doc(hidden)]
    pub without: Vec<Shortcut>,
    /// From this size on, the statements of an entity are put into tables, and not searched one by one.
    #[doc(hidden)]
    pub large_entity: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            shape: None,
            instance_of: Vec::new(),
            missing: Missing::default(),
            local: false,
            reasons: true,
            details: true,
            follow: false,
            witness: true,
            units: Units::default(),
            is_other_wikibase: false,
            conversion: None,
            class_properties: [INSTANCE_OF, SUBCLASS_OF],
            lacks_incoming: false,
            absences: HashMap::new(),
            memory: usize::try_from(4_u64 << 30).unwrap_or(1 << 30),
            spill_folder: std::env::temp_dir(),
            now: None,
            graph_beside_index: false,
            statistics: false,
            listing: Listing::Usual,
            without: Vec::new(),
            large_entity: 32,
        }
    }
}

impl Options {
    pub(crate) fn takes(&self, shortcut: Shortcut) -> bool {
        !self.without.contains(&shortcut)
    }

    /// What to say of an absent entity.
    pub(crate) fn absence(&self, id: EntityId) -> &str {
        match self.absences.get(&id) {
            _ if self.local => "is not looked at, as each entity is judged alone",
            Some(note) => note,
            None => "is not in the input",
        }
    }
}

/// Which faults the reasons list. It never changes a verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(hidden)]
#[non_exhaustive]
pub enum Listing {
    /// Enough to say what is wrong with each statement.
    #[default]
    Usual,
    /// Also those that an earlier fault of a statement, form or sense would hide. It is for an entity after an edit.
    EveryFault,
    /// Also those of the alternatives that are not the nearest. It is for an entity before an edit, after which any
    /// alternative may be the nearest.
    EveryAlternative,
}

/// A way to save work, which must never change a verdict. The tests turn each off in turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
#[non_exhaustive]
pub enum Shortcut {
    /// The first constraint is read and tested before the rest of an entity.
    Prefilter,
    /// A shape that is not recursive is tested on a digest, without the fixpoint.
    DirectLookup,
    /// Class paths are answered by the hierarchy, without the fixpoint.
    Hierarchy,
    /// A checker files its shapes under the properties and classes that they concern.
    Filing,
    /// It runs a test once for all snaks that are alike to that test.
    Shortlist,
}

impl Shortcut {
    /// All of them.
    pub const ALL: [Self; 5] =
        [Self::Prefilter, Self::DirectLookup, Self::Hierarchy, Self::Filing, Self::Shortlist];
}
