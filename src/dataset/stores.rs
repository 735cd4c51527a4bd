//! What a job can look up in a store, where another input would need a pass.

use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{Datatype, Redirect};
use wshex_validator::{Lookup, Surroundings};

use super::Dataset;
use super::lookup::StoreLookup;
use crate::{Currency, Entity, EntityId, PropertyId, Store};

/// Past so many chosen entities, one index of everything may well cost less than looking around each.
const FEW_CHOSEN: usize = 50;
/// Up to so many redirects cost no time to speak of.
const FEW_REDIRECTS: u64 = 1000;

impl Dataset<'_> {
    pub fn has_stores(&self) -> bool {
        self.inputs.stores().next().is_some()
    }

    /// How current each store is.
    pub fn currencies(&self) -> Vec<Currency> {
        self.inputs.stores().map(Store::currency).collect()
    }

    /// The store, if there is just one and all of it counts. Its entities can then be read as they turn out to be needed.
    pub fn only_store(&self) -> Option<&Store> {
        let mut stores = self.inputs.stores();
        stores.next().filter(|_| stores.next().is_none() && self.reader.limit.is_none())
    }

    /// The store, if there are no entities but its own, and each is seen as it is stored.
    pub fn sole_store(&self) -> Option<&Store> {
        let is_alone = self.inputs.given() == 1 && self.settings.fetch.is_none() && !self.settings.infers();
        if is_alone { self.only_store() } else { None }
    }

    /// Those that the property entities of the stores state. The later store wins.
    pub fn stored_datatypes(&self) -> io::Result<HashMap<PropertyId, Datatype>> {
        let mut datatypes = HashMap::default();
        for store in self.inputs.stores() {
            datatypes.extend(store.datatypes()?);
        }
        Ok(datatypes)
    }

    /// A store follows its redirects by itself. These are the ones that it cannot deal with alone: those that are
    /// `named`, and those whose targets it lacks, which another input may have.
    pub(super) fn stored_redirects(
        &self,
        named: &[EntityId],
        for_references: bool,
    ) -> io::Result<Vec<Redirect>> {
        let mut redirects = Vec::new();
        for store in self.inputs.stores() {
            let count = store.info().redirects;
            if count == 0 {
                continue;
            }
            redirects.extend(store.redirects_among(named)?);
            if for_references && (count <= FEW_REDIRECTS || self.inputs.given() > 1) {
                redirects.extend(store.dangling_redirects()?);
            }
        }
        Ok(redirects)
    }

    /// Whether a store gives a copy for this redirect by itself.
    pub(super) fn has_stand_in(&self, redirect: EntityId) -> io::Result<bool> {
        for store in self.inputs.stores() {
            if !store.redirects_among(&[redirect])?.is_empty() && store.get(redirect)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// If a few entities of a store are chosen: the ids of all that `look_around` asks about when it is shown each.
    /// An index of those gives the chosen ones the answers that an index of everything would.
    pub fn neighbours(
        &self,
        look_around: impl Fn(&Entity, Surroundings<'_>) -> io::Result<()>,
    ) -> io::Result<Option<Vec<EntityId>>> {
        let Some(store) = self.sole_store() else { return Ok(None) };
        if !self.settings.selection.instance_of.is_empty() {
            return Ok(None);
        }

        let Some(mut ids) = self.chooser().named().filter(|ids| ids.len() <= FEW_CHOSEN) else {
            return Ok(None);
        };

        let lookup = StoreLookup::new(store.clone(), &self.reader).noting_ids();
        let edited = self.applied_edits();
        let by_id: HashMap<EntityId, &Entity> = edited.iter().map(|record| (record.id(), record)).collect();
        for id in &ids {
            let record = match by_id.get(&id.owner()) {
                Some(&record) => Some(Arc::new(record.clone())),
                None => lookup.record(id.owner())?.map(|(_, record)| record),
            };
            if let Some(record) = record {
                look_around(&record, Surroundings::new(&lookup, &edited))?;
            }
        }
        ids.extend(lookup.into_noted_ids());
        ids.extend(by_id.keys());
        Ok(Some(ids))
    }
}
