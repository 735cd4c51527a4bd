//! The violations that entities had before some edits.

use foldhash::HashMap;

use crate::EntityId;
use crate::output::frame::Row;

/// The constraint, and the message. The statement is no part of it, since an edit may move it or give it a new id.
type Identity = (usize, String);

/// How often each entity had each violation.
#[derive(Clone, Default)]
pub(crate) struct Known(HashMap<EntityId, HashMap<Identity, usize>>);

fn identity(row: &Row<'_>) -> Identity {
    (row.kind, row.message.to_owned())
}

impl Known {
    pub fn add(&mut self, row: &Row<'_>) {
        *self.0.entry(row.entity).or_default().entry(identity(row)).or_default() += 1;
    }

    /// Those of one entity.
    pub fn of(&self, entity: EntityId) -> Self {
        Self(self.0.get(&entity).map(|own| (entity, own.clone())).into_iter().collect())
    }

    /// Whether a violation is among them. If so, that one is used up.
    pub fn take(&mut self, row: &Row<'_>) -> bool {
        let count = self.0.get_mut(&row.entity).and_then(|own| own.get_mut(&identity(row)));
        match count {
            Some(count @ 1..) => {
                *count -= 1;
                true
            }
            _ => false,
        }
    }
}
