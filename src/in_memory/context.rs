//! The entities that a checker may look up.

use std::collections::HashMap as StdHashMap;
use std::hash::BuildHasher;
use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use wikibase_dump::{Datatype, Needs};
use wshex_validator::Lookup;

use crate::dataset::properties::datatype_of;
use crate::dataset::{Dataset, Pass, Survey};
use crate::{Entity, EntityId, Error, Input, Observer, PropertyId, Settings};

/// Entities that a [`Validator`](crate::Validator) or a [`ConstraintChecker`](crate::ConstraintChecker) may look up,
/// and that edits are laid over. They are held in memory. It is cheap to clone, and threads can share it.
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
}

fn hash_of(property: PropertyId, packed_value: &[u8]) -> u64 {
    FixedState::default().hash_one((property, packed_value))
}

impl Context {
    /// Reads all of `inputs`. Damaged lines go to the observer.
    pub fn read(inputs: Vec<Input>, settings: &Settings, observer: &mut dyn Observer) -> Result<Self, Error> {
        let settings = &Settings { edits: None, fetch: None, ..settings.clone() };
        let mut dataset = Dataset::new(inputs, settings, observer);
        dataset.survey(Survey::ALL)?;
        let mut corrections = dataset.corrections().clone();
        let mut own = Records::default();
        let mut unreadable = Vec::new();
        dataset.gather_bytes(
            Pass::last("reading", &Needs::everything()),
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
        own.datatypes.extend(corrections.datatypes.drain());
        own.redirects = dataset.take_redirect_targets();
        Ok(Self(own.into()))
    }

    pub(super) fn line(&self, id: EntityId) -> Option<&[u8]> {
        self.0.places.get(&id).map(|&place| &*self.0.records[place].1)
    }

    pub(super) fn redirect_target(&self, id: EntityId) -> Option<EntityId> {
        self.0.redirects.get(&id).copied()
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
        Ok(self.0.places.get(&id).map(|&place| (place as u64, self.0.records[place].0.clone())))
    }

    fn records_with(&self, property: PropertyId, value: &[u8]) -> io::Result<Vec<EntityId>> {
        let hash = hash_of(property, value);
        let start = self.0.uses.partition_point(|&(own, _)| own < hash);
        Ok(self.0.uses[start..].iter().take_while(|&&(own, _)| own == hash).map(|&(_, id)| id).collect())
    }
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context").field("entities", &self.0.places.len()).finish()
    }
}
