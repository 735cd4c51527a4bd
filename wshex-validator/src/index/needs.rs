//! What a plan wants of an index.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use wikibase_dump::{Needs, PropertyId};

use crate::node::ValueSet;

#[derive(Clone, Default)]
pub(crate) struct IndexNeeds {
    pub is_required: bool,
    /// What the digest of an entity holds.
    pub digest: Needs,
    /// The properties whose values a digest must have; `None` for all.
    pub valued: Option<HashSet<PropertyId>>,
    pub properties: HashMap<PropertyId, PropertyNeeds>,
    /// The properties that are tested for cycles.
    pub cycles: BTreeSet<PropertyId>,
    /// For each property that class paths climb, the distinct sets of classes that they ask about.
    pub hierarchies: Vec<(PropertyId, Vec<Arc<ValueSet>>)>,
}

#[derive(Clone, Default)]
pub(crate) struct PropertyNeeds {
    /// The distinct lists of separators with which its values are tested for uniqueness.
    pub unique: Vec<Vec<PropertyId>>,
    pub unique_in_snaks: bool,
    pub page_prefixes: Vec<String>,

    /// Whether its statements are filed under the entities that they point at.
    pub incoming: bool,
}
