//! What one thread remembers of an index: the digests that it has read, and the answers that it has worked out.

use std::io;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use wikibase_dump::{Entity, EntityId, PropertyId};

use super::Answer;
use crate::Index;
use crate::plan::Slot;

const RECENT_DIGESTS: usize = 1 << 10;
/// A digest of this size is a hub's, and is kept until those of all hubs together pass the second size.
const HUB_SIZE: usize = 256;
const ROOM_FOR_HUBS: usize = 1 << 19;
const MOST_ANSWERS: usize = 1 << 17;

/// What an index has of an entity.
#[derive(Default)]
pub(crate) struct Digest {
    pub entity: Entity,
    /// The index of each statement whose value is an entity, sorted by property and value.
    by_value: OnceLock<Vec<(PropertyId, EntityId, usize)>>,
}

impl Digest {
    /// The indices of the statements that have this property and value.
    pub fn statements_with(&self, property: PropertyId, value: EntityId) -> impl Iterator<Item = usize> {
        let table = self.by_value.get_or_init(|| {
            let mut table = Vec::new();
            for statement in self.entity.statements() {
                if let Some(value) = statement.main().entity_value() {
                    table.push((statement.main().property(), value, statement.index()));
                }
            }
            table.sort_unstable();
            table
        });
        let start = table.partition_point(|&(own, named, _)| (own, named) < (property, value));
        table[start..].iter().take_while(move |row| (row.0, row.1) == (property, value)).map(|row| row.2)
    }
}

#[derive(Default)]
pub(crate) struct Cache {
    /// Each in the place that its id gives it.
    recent: Vec<Option<Arc<Digest>>>,
    hubs: HashMap<EntityId, Arc<Digest>>,
    size_of_hubs: usize,
    answers: HashMap<(Slot, EntityId), Answer>,
    /// The answers that took much work. They are few, and are never forgotten.
    costly_answers: HashMap<(Slot, EntityId), Answer>,
}

impl Cache {
    /// The index must have the entity.
    pub fn digest(&mut self, index: &Index, id: EntityId) -> io::Result<Arc<Digest>> {
        if self.recent.is_empty() {
            self.recent.resize(RECENT_DIGESTS, None);
        }
        let place = &mut self.recent[id.to_bits() as usize % RECENT_DIGESTS];
        if let Some(digest) = place.as_ref().filter(|digest| digest.entity.id() == id).or(self.hubs.get(&id))
        {
            return Ok(digest.clone());
        }
        let mut digest = place.take().unwrap_or_default();
        // The buffers of the digest that had this place serve again, unless a test is still at it.
        match Arc::get_mut(&mut digest) {
            Some(free) => {
                free.by_value.take();
                index.read_digest(id, &mut free.entity)?;
            }
            None => {
                let mut fresh = Digest::default();
                index.read_digest(id, &mut fresh.entity)?;
                digest = Arc::new(fresh);
            }
        }
        let size = digest.entity.size();
        if size < HUB_SIZE {
            return Ok(place.insert(digest).clone());
        }
        if self.size_of_hubs + size > ROOM_FOR_HUBS {
            self.hubs.clear();
            self.size_of_hubs = 0;
        }
        self.size_of_hubs += size;
        self.hubs.insert(id, digest.clone());
        Ok(digest)
    }

    #[inline]
    pub fn answer(&self, id: EntityId, slot: Slot) -> Option<&Answer> {
        self.answers.get(&(slot, id)).or_else(|| self.costly_answers.get(&(slot, id)))
    }

    pub fn remember(&mut self, id: EntityId, slot: Slot, answer: Answer, is_costly: bool) {
        if self.answers.len() >= MOST_ANSWERS {
            self.answers.clear();
        }
        let answers = if is_costly { &mut self.costly_answers } else { &mut self.answers };
        answers.insert((slot, id), answer);
    }
}
