//! The entities that a checker may look up.

use std::collections::HashMap as StdHashMap;
use std::hash::BuildHasher;
use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use wikibase_dump::{Datatype, Needs};
use wshex_validator::Lookup;

use crate::dataset::lookup::StoreLookup;
use crate::dataset::properties::datatype_of;
use crate::dataset::{Dataset, Pass, Survey};
use crate::{Entity, EntityId, Error, Input, Observer, PropertyId, Settings, Store};

/// Entities that a [`Validator`](crate::Validator) or a [`ConstraintChecker`](crate::ConstraintChecker) may look up,
/// and that edits are laid over. Those of files are held in memory, and those of a store are read as they are
/// needed. It is cheap to clone, and threads can share it.
#[derive(Clone, Default)]
pub struct Context(Arc<Records>);

#[derive(Default)]
struct Records {
    /// Each with its line.
    records: Vec<(Arc<Entity>, Box<[u8]>)>,
    /// The place of the last with each id.
    places: HashMap<EntityId, usize>,
    /// For each snak, a hash of its property and value, and the id of its record; sorted.
    uses: Vec<(u64, EntityId)>,
    datatypes: StdHashMap<PropertyId, Datatype>,
    /// Where each redirect leads.
    redirects: HashMap<EntityId, EntityId>,
    stores: Vec<StoreLookup>,
}

/// The places of one store, or of the records in memory, are below this.
const PLACES: u64 = 1 << 48;

fn hash_of(property: PropertyId, packed_value: &[u8]) -> u64 {
    FixedState::default().hash_one((property, packed_value))
}

impl Context {
    /// Reads all of `inputs` but the stores, over whose entities those of files win. Damaged lines go to the observer.
    pub fn read(inputs: Vec<Input>, settings: &Settings, observer: &mut dyn Observer) -> Result<Self, Error> {
        let settings = &Settings { edits: None, fetch: None, ..settings.clone() };
        let stores: Vec<Store> = inputs.iter().filter_map(Input::as_store).cloned().collect();
        let mut dataset = Dataset::new(inputs, settings, observer);
        dataset.survey(Survey::ALL)?;
        let mut corrections = dataset.corrections().clone();
        let mut own = Records::default();
        let mut unreadable = Vec::new();
        dataset.gather_bytes(
            Pass::last("reading", &Needs::everything()).visiting(Some(&[])),
            |record, line| {
                line.extend_from_slice(record.json());
                Ok(())
            },
            |line| {
                match Entity::from_json(line) {
                    Ok(mut entity) => {
                        corrections.apply(&mut entity);
                        own.add(entity, line);
                    }
                    Err(cause) => unreadable.push(cause),
                }
                Ok(())
            },
        )?;
        for cause in unreadable {
            dataset.warn(&format!("an entity is left out of the context: {cause}"));
        }
        own.uses.sort_unstable();
        own.uses.dedup();
        for (property, datatype) in dataset.stored_datatypes()? {
            own.datatypes.entry(property).or_insert(datatype);
        }
        own.datatypes.extend(corrections.datatypes.drain());
        own.stores = stores.into_iter().map(|store| StoreLookup::new(store, dataset.reader())).collect();
        own.redirects = dataset.take_redirect_targets();
        Ok(Self(own.into()))
    }

    pub(super) fn line(&self, id: EntityId) -> io::Result<Option<Vec<u8>>> {
        if let Some(&place) = self.0.places.get(&id) {
            return Ok(Some(self.0.records[place].1.to_vec()));
        }
        for lookup in self.0.stores.iter().rev() {
            if let Some((_, json)) = lookup.store.get(id)? {
                return Ok(Some(json));
            }
        }
        Ok(None)
    }

    pub(super) fn redirect_target(&self, id: EntityId) -> io::Result<Option<EntityId>> {
        let mut target = self.0.redirects.get(&id).copied();
        if target.is_none() && !self.0.places.contains_key(&id) {
            for lookup in &self.0.stores {
                target = lookup.store.redirects_among(&[id])?.first().map(|redirect| redirect.to).or(target);
            }
        }
        Ok(target)
    }

    pub(super) fn datatype(&self, property: PropertyId) -> Option<Datatype> {
        self.0.datatypes.get(&property).copied()
    }
}

impl Records {
    fn add(&mut self, entity: Entity, line: &[u8]) {
        let mut packed = Vec::new();
        for snak in entity.all_snaks() {
            packed.clear();
            snak.value().pack(&mut packed);
            self.uses.push((hash_of(snak.property(), &packed), entity.id().owner()));
        }
        self.datatypes.extend(datatype_of(&entity));
        self.places.insert(entity.id().owner(), self.records.len());
        self.records.push((entity.into(), line.into()));
    }
}

impl Lookup for Context {
    fn record(&self, id: EntityId) -> io::Result<Option<(u64, Arc<Entity>)>> {
        let Records { records, places, stores, .. } = &*self.0;
        if let Some(&place) = places.get(&id) {
            return Ok(Some((stores.len() as u64 * PLACES + place as u64, records[place].0.clone())));
        }
        for (number, store) in stores.iter().enumerate().rev() {
            if let Some((place, record)) = store.record(id)? {
                return Ok(Some((number as u64 * PLACES + place % PLACES, record)));
            }
        }
        Ok(None)
    }

    fn records_with(&self, property: PropertyId, value: &[u8]) -> io::Result<Vec<EntityId>> {
        let hash = hash_of(property, value);
        let start = self.0.uses.partition_point(|&(own, _)| own < hash);
        let uses = self.0.uses[start..].iter().take_while(|&&(own, _)| own == hash);
        let mut found: Vec<EntityId> = uses.map(|&(_, id)| id).collect();
        for store in &self.0.stores {
            found.extend(store.records_with(property, value)?);
        }
        Ok(found)
    }

    fn expect(&self, searches: &[(PropertyId, Vec<u8>)]) -> io::Result<()> {
        self.0.stores.iter().try_for_each(|store| store.expect(searches))
    }
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context").field("entities", &self.0.places.len()).finish()
    }
}
