//! The entities of a store, one at a time.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Damage, Detail, Needs, Output, Reader, Record, Sieve, Sink};
use wshex_validator::Lookup;

use crate::{Entity, EntityId, Input, PropertyId, Store};

/// What is remembered is dropped once its JSON, or the like, is so long.
const MOST_REMEMBERED: usize = 256 << 20;

/// A property, and a packed value.
type Search = (PropertyId, Vec<u8>);

pub(crate) struct StoreLookup {
    pub store: Store,
    reader: Reader,
    memory: Mutex<Memory>,
    /// If there is a set, the ids that were asked for.
    noted: Option<Mutex<HashSet<EntityId>>>,
}

#[derive(Default)]
struct Memory {
    records: HashMap<EntityId, Option<(u64, Arc<Entity>)>>,
    holders: HashMap<Search, Vec<EntityId>>,
    bytes: usize,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Memory {
    fn make_room(&mut self, bytes: usize) {
        const OVERHEAD: usize = 100;
        if self.bytes > MOST_REMEMBERED {
            *self = Self::default();
        }
        self.bytes += bytes + OVERHEAD;
    }
}

impl StoreLookup {
    /// Of `reader`, the threads, the datatypes and the namespace are used.
    pub fn new(store: Store, reader: &Reader) -> Self {
        let mut own = Reader::default();
        own.threads = reader.threads;
        own.corrections = reader.corrections.clone();

        Self { store, reader: own, memory: Mutex::default(), noted: None }
    }

    pub fn noting_ids(self) -> Self {
        Self { noted: Some(Mutex::default()), ..self }
    }

    pub fn into_noted_ids(self) -> HashSet<EntityId> {
        self.noted.map(|noted| std::mem::take(&mut *lock(&noted))).unwrap_or_default()
    }

    /// One pass over the columns of their properties. Returns the records that have each.
    fn search(&self, searches: &[&Search]) -> io::Result<Vec<Vec<EntityId>>> {
        let mut needs = Needs::default();
        needs.parts();
        let mut numbers = HashMap::<PropertyId, HashMap<&[u8], u64>>::default();
        for (number, (property, value)) in (0..).zip(searches) {
            needs.property(*property, Detail::VALUES).snaks_of(*property);
            numbers.entry(*property).or_default().insert(value, number);
        }
        let mut sieve = Sieve::default();
        for &property in numbers.keys() {
            sieve.add_anywhere(property);
        }
        let mut reader = self.reader.clone();
        reader.visit.sieve = Some(sieve);
        let make_worker = || {
            let numbers = &numbers;
            let mut packed = Vec::new();
            move |record: &mut Record<'_>, output: Output<'_>| {
                for snak in record.entity().all_snaks() {
                    let Some(values) = numbers.get(&snak.property()) else { continue };
                    packed.clear();
                    snak.value().pack(&mut packed);
                    if let Some(&number) = values.get(&packed[..]) {
                        output.note.put(number);
                        output.note.put_id(record.entity().id());
                    }
                }
                Ok(())
            }
        };
        let mut holders = Holders(vec![Vec::new(); searches.len()]);
        reader.read([Input::store(&self.store)], &needs, make_worker, &mut holders)?;
        Ok(holders.0)
    }
}

struct Holders(Vec<Vec<EntityId>>);

impl Sink for Holders {
    fn entity(&mut self, _: &[u8], mut note: &[u8]) -> io::Result<()> {
        while !note.is_empty() {
            let number = note.number() as usize;
            self.0[number].push(note.id());
        }
        Ok(())
    }

    /// That a store is incomplete has been said when it was opened.
    fn damage(&mut self, _: Damage) -> io::Result<()> {
        Ok(())
    }
}

impl Lookup for StoreLookup {
    fn record(&self, id: EntityId) -> io::Result<Option<(u64, Arc<Entity>)>> {
        if let Some(noted) = &self.noted {
            lock(noted).insert(id);
        }
        if let Some(known) = lock(&self.memory).records.get(&id) {
            return Ok(known.clone());
        }
        let mut found = None;
        let mut bytes = 0;
        if let Some((place, json)) = self.store.get(id)? {
            let mut entity = Entity::from_json(&json).map_err(|cause| {
                io::Error::other(format!("{}: {id}: {cause}", self.store.path().display()))
            })?;
            self.reader.corrections.apply(&mut entity);
            found = Some((place, Arc::new(entity)));
            bytes = json.len();
        }
        let mut memory = lock(&self.memory);
        memory.make_room(bytes);
        memory.records.insert(id, found.clone());
        Ok(found)
    }

    fn records_with(&self, property: PropertyId, value: &[u8]) -> io::Result<Vec<EntityId>> {
        let search = (property, value.to_vec());
        if let Some(known) = lock(&self.memory).holders.get(&search) {
            return Ok(known.clone());
        }
        Ok(self.search(&[&search])?.pop().unwrap_or_default())
    }

    fn expect(&self, searches: &[Search]) -> io::Result<()> {
        let mut open: Vec<&Search> = searches.iter().collect();
        open.retain(|search| !lock(&self.memory).holders.contains_key(search));
        open.sort_unstable();
        open.dedup();
        if open.is_empty() {
            return Ok(());
        }
        let found = self.search(&open)?;
        let mut memory = lock(&self.memory);
        memory.make_room(found.iter().map(|holders| size_of_val(&holders[..]) + 100).sum());
        memory.holders.extend(open.into_iter().cloned().zip(found));
        Ok(())
    }
}
