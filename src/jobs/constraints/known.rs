//! The violations that entities had before some edits.

use foldhash::HashMap;

use crate::output::frame::Row;
use crate::{EntityId, PropertyId};

/// The constraint, the gist of the message, and a qualifier that is not allowed. The statement is no part of it, since an edit may
/// move it or give it a new id.
type Identity = (usize, String, Option<PropertyId>);

/// How often each entity had each violation.
#[derive(Clone, Default)]
pub(crate) struct Known(HashMap<EntityId, HashMap<Identity, usize>>);

/// A violation stands for a fault with each qualifier that is not allowed.
fn identities(row: &Row<'_>) -> Vec<Identity> {
    let identity = |stray| (row.kind, row.message[..row.gist_length].to_owned(), stray);
    if row.strays.is_empty() {
        return vec![identity(None)];
    }
    row.strays.iter().map(|&stray| identity(Some(stray))).collect()
}

impl Known {
    pub fn add(&mut self, row: &Row<'_>) {
        let own = self.0.entry(row.entity).or_default();
        for identity in identities(row) {
            *own.entry(identity).or_default() += 1;
        }
    }

    /// Those of one entity.
    pub fn of(&self, entity: EntityId) -> Self {
        Self(self.0.get(&entity).map(|own| (entity, own.clone())).into_iter().collect())
    }

    /// Whether a violation is among them. If so, that one is used up.
    pub fn take(&mut self, row: &Row<'_>) -> bool {
        let Some(own) = self.0.get_mut(&row.entity) else { return false };
        let identities = identities(row);
        if !identities.iter().all(|identity| own.get(identity).is_some_and(|&count| count > 0)) {
            return false;
        }
        for identity in identities {
            own.entry(identity).and_modify(|count| *count = count.saturating_sub(1));
        }
        true
    }
}
