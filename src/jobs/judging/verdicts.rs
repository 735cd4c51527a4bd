//! The verdicts of a pass in a few bits each, for a later pass over the same records.

use wikibase_dump::IdSet;

use crate::{EntityId, Verdict};

#[derive(Default)]
pub(crate) struct Verdicts {
    ids: IdSet,
    /// For each verdict, the ordinals of its records, which tell apart two entities with one id.
    records: [IdSet; 3],
    /// And the ids of its forms and senses, which share an ordinal.
    parts: [IdSet; 3],
}

impl Verdicts {
    pub(super) fn add(&mut self, ordinal: u64, id: EntityId, verdict: Verdict) {
        self.ids.insert(id.to_bits());
        if id.kind().is_part() {
            for earlier in &mut self.parts {
                earlier.remove(id.to_bits());
            }
            self.parts[verdict as usize].insert(id.to_bits());
        } else {
            self.records[verdict as usize].insert(ordinal);
        }
    }

    /// Whether some entity with this id has a verdict.
    pub fn may_have(&self, id: EntityId) -> bool {
        self.ids.contains(id.to_bits())
    }

    pub fn ids(&self) -> Vec<EntityId> {
        self.ids.sorted().map(EntityId::from_bits).collect()
    }

    pub fn of(&self, ordinal: u64, id: EntityId) -> Option<Verdict> {
        let (sets, key) =
            if id.kind().is_part() { (&self.parts, id.to_bits()) } else { (&self.records, ordinal) };
        Verdict::ALL.into_iter().find(|&verdict| sets[verdict as usize].contains(key))
    }
}
