//! The few entities that the verdict on one rests on, gathered from many as it turns out that they are needed.

use std::io;
use std::ops::Deref;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use wikibase_dump::{Entity, EntityId, PropertyId};

use crate::index::steps_of;
use crate::plan::{Expr, Plan};
use crate::{Index, Validator};

/// Entities that can be looked up one by one.
pub trait Lookup {
    /// The record with an id, which is not that of a form or sense, and its place among the others.
    fn record(&self, id: EntityId) -> io::Result<Option<(u64, Arc<Entity>)>>;

    /// The records with a snak of a property whose value packs to these bytes, and perhaps some others.
    fn records_with(&self, property: PropertyId, value: &[u8]) -> io::Result<Vec<EntityId>>;

    /// Says what [`records_with`](Self::records_with) is about to be asked, for a lookup that finds many at once.
    fn expect(&self, _searches: &[(PropertyId, Vec<u8>)]) -> io::Result<()> {
        Ok(())
    }
}

/// Has no entities.
impl Lookup for () {
    fn record(&self, _: EntityId) -> io::Result<Option<(u64, Arc<Entity>)>> {
        Ok(None)
    }

    fn records_with(&self, _: PropertyId, _: &[u8]) -> io::Result<Vec<EntityId>> {
        Ok(Vec::new())
    }
}

/// Where the entities around one come from. The later of two with one id counts, and the lookup comes first of all.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub(crate) lookup: &'a dyn Lookup,
    pub(crate) others: &'a [Entity],
}

impl<'a> Surroundings<'a> {
    /// `others` are at hand, and win over what `lookup` has.
    pub fn new(lookup: &'a dyn Lookup, others: &'a [Entity]) -> Self {
        Self { lookup, others }
    }
}

#[derive(Clone)]
pub(crate) enum Held<'a> {
    AtHand(&'a Entity),
    LookedUp(Arc<Entity>),
}

impl Deref for Held<'_> {
    type Target = Entity;

    fn deref(&self) -> &Entity {
        match self {
            Self::AtHand(entity) => entity,
            Self::LookedUp(entity) => entity,
        }
    }
}

/// The places of the entities at hand, after those of any lookup.
const AT_HAND: u64 = 1 << 62;

pub(crate) struct Neighbourhood<'a> {
    validator: &'a Validator,
    lookup: &'a dyn Lookup,
    at_hand: HashMap<EntityId, (u64, &'a Entity)>,
    /// The records that the index is made of, with their places; `None` for one that is not to be had.
    gathered: HashMap<EntityId, Option<(u64, Held<'a>)>>,
    /// The values whose other uses have been gathered.
    searched: HashSet<(PropertyId, Vec<u8>)>,
}

impl<'a> Neighbourhood<'a> {
    pub fn new(
        validator: &'a Validator,
        record: &'a Entity,
        surroundings: Surroundings<'a>,
    ) -> io::Result<Self> {
        let at_hand = (AT_HAND..).zip(surroundings.others.iter().chain([record]));
        let mut neighbourhood = Self {
            validator,
            lookup: surroundings.lookup,
            at_hand: at_hand.map(|(place, entity)| (entity.id().owner(), (place, entity))).collect(),
            gathered: HashMap::default(),
            searched: HashSet::default(),
        };
        if validator.indexer().is_some() {
            neighbourhood.gather(vec![record.id()])?;
            neighbourhood.gather_likely(record)?;
        }
        Ok(neighbourhood)
    }

    /// The record that has an entity, with its place.
    pub fn record(&self, id: EntityId) -> io::Result<Option<(u64, Held<'a>)>> {
        if let Some(&(place, entity)) = self.at_hand.get(&id.owner()) {
            return Ok(Some((place, Held::AtHand(entity))));
        }
        Ok(self.lookup.record(id.owner())?.map(|(place, entity)| (place, Held::LookedUp(entity))))
    }

    /// The records that may have a snak with this value.
    pub fn records_with(&self, property: PropertyId, value: &[u8]) -> io::Result<Vec<EntityId>> {
        let mut found = self.lookup.records_with(property, value)?;
        let mut packed = Vec::new();
        for (&id, (_, entity)) in &self.at_hand {
            let has_value = entity.all_snaks().filter(|snak| snak.property() == property).any(|snak| {
                packed.clear();
                snak.value().pack(&mut packed);
                packed == value
            });
            if has_value {
                found.push(id);
            }
        }
        Ok(found)
    }

    /// Most tests ask about the values of an entity and their classes, and each round of asking costs a whole check.
    fn gather_likely(&mut self, record: &Entity) -> io::Result<()> {
        let named = record.named_entities();
        self.gather(named.clone())?;
        let mut classes = Vec::new();
        for id in named {
            if let Some(Some((_, entity))) = self.gathered.get(&id.owner()) {
                for &property in &self.validator.climbs.first_steps {
                    classes.extend(steps_of(entity, property));
                }
            }
        }
        self.gather(classes)?;
        Ok(())
    }

    /// Gathers some records, and all that hierarchies, cycles and recursive shapes may climb to from them. Returns
    /// whether any was new.
    fn gather(&mut self, mut open: Vec<EntityId>) -> io::Result<bool> {
        let mut has_grown = false;
        while let Some(id) = open.pop() {
            if self.gathered.contains_key(&id.owner()) {
                continue;
            }
            let found = self.record(id)?;
            if let Some((_, record)) = &found {
                has_grown = true;
                for entity in record.with_parts() {
                    for &property in &self.validator.climbs.further_steps {
                        open.extend(steps_of(entity, property));
                    }
                }
            }
            self.gathered.insert(id.owner(), found);
        }
        Ok(has_grown)
    }

    /// Runs `work` with an index of the records so far, and again while it asks for any that there are beside them.
    pub fn settle<T>(&mut self, mut work: impl FnMut(&Self, &Index) -> io::Result<T>) -> io::Result<T> {
        let Some(indexer) = self.validator.indexer() else { return work(self, &self.validator.index) };
        loop {
            let mut records: Vec<_> = self.gathered.values().flatten().collect();
            records.sort_unstable_by_key(|(place, _)| *place);
            let mut index = indexer.of_each(records.into_iter().map(|(_, record)| &**record))?;
            index.watch();
            let result = work(self, &index)?;

            let (mut wanted, values) = index.take_unanswered();
            self.lookup.expect(&values)?;
            for (property, value) in values {
                if self.searched.insert((property, value.clone())) {
                    wanted.extend(self.records_with(property, &value)?);
                }
            }
            if !self.gather(wanted)? {
                return Ok(result);
            }
        }
    }
}

/// The properties along which tests go from entity to entity without asking for each.
#[derive(Default)]
pub(crate) struct Climbs {
    /// Where a class path begins.
    pub first_steps: HashSet<PropertyId>,
    pub further_steps: HashSet<PropertyId>,
}

impl Climbs {
    /// Those of class paths and recursive shapes.
    pub fn of_lookups(plan: &Plan) -> Self {
        let mut climbs = Self::default();
        if plan.looks_up {
            climbs.further_steps.extend(plan.recursive_properties());
            for expr in &plan.exprs {
                if let Expr::Class(path) = expr {
                    climbs.first_steps.insert(path.first_step);
                    climbs.further_steps.insert(path.further_steps);
                }
            }
        }
        climbs
    }

    /// With those that are tested for cycles.
    pub fn of(plan: &Plan) -> Self {
        let mut climbs = Self::of_lookups(plan);
        climbs.further_steps.extend(&plan.index.cycles);
        climbs
    }
}
