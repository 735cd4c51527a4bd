//! What is worked out once for a large entity, where testing each statement against all others would be quadratic.

use foldhash::{HashMap, HashSet};
use wikibase_dump::{Entity, EntityId, PropertyId, Statement, Value};
use wshex_parser::ast::Peers;

use super::forget_all;
use super::items::packed;
use crate::comparison::count_all_peers;
use crate::plan::ExprId;

/// Tells apart the entities that are in memory at one time, such as a judged one and its digest.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct EntityKey(EntityId, usize);

impl EntityKey {
    pub fn of(entity: &Entity) -> Self {
        Self(entity.id(), std::ptr::from_ref(entity).addr())
    }
}

/// A long chain of lookups must not leave tables of all its entities.
const MOST_TABLES: usize = 1 << 12;

#[derive(Default)]
pub(crate) struct Tables {
    /// For a test, the number of peers of each statement of a property.
    peers: HashMap<(EntityKey, ExprId, PropertyId), Vec<usize>>,
    /// The best values of a property, as bytes.
    values: HashMap<(EntityKey, PropertyId), HashSet<Vec<u8>>>,
    /// The definite outcomes of the tests after `Subject`.
    on_subject: HashMap<(EntityKey, ExprId), bool>,
}

fn make_room<K, V>(table: &mut HashMap<K, V>) {
    if table.len() >= MOST_TABLES {
        table.clear();
    }
}

impl Tables {
    #[inline]
    pub fn clear(&mut self) {
        forget_all(&mut self.peers);
        forget_all(&mut self.values);
        forget_all(&mut self.on_subject);
    }

    pub fn peers(
        &mut self,
        test: ExprId,
        statement: Statement<'_>,
        peers: Peers,
        separators: Option<&[PropertyId]>,
    ) -> usize {
        let entity = statement.subject();
        let property = statement.main().property();
        make_room(&mut self.peers);
        let counts = self.peers.entry((EntityKey::of(entity), test, property));
        counts.or_insert_with(|| count_all_peers(entity, property, peers, separators))[statement.position()]
    }

    pub fn has_best_value(&mut self, entity: &Entity, property: PropertyId, value: Value<&str>) -> bool {
        make_room(&mut self.values);
        let values = self.values.entry((EntityKey::of(entity), property)).or_insert_with(|| {
            let best = entity.statements_of(property).filter(|statement| statement.is_best());
            best.map(|statement| packed(statement.main().value())).collect()
        });
        values.contains(&packed(value))
    }

    pub fn subject_outcome(&self, key: (EntityKey, ExprId)) -> Option<bool> {
        self.on_subject.get(&key).copied()
    }

    pub fn set_subject_outcome(&mut self, key: (EntityKey, ExprId), holds: bool) {
        make_room(&mut self.on_subject);
        self.on_subject.insert(key, holds);
    }
}
