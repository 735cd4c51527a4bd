//! What the index of a segment says of an id.

use super::snaks::datatype_numbered;
use super::table::Entry;
use crate::{Datatype, EntityId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store) enum State {
    /// `ordinal` counts the entities of its segment from 0. Only a property has a datatype.
    Entity {
        ordinal: u64,
        datatype: Option<Datatype>,
    },
    Redirect {
        to: EntityId,
    },
    /// `time` is in seconds since 1970.
    Deleted {
        time: u64,
    },
    /// The wiki has the entity, but it is not in the part that the store holds.
    Outside {
        datatype: Option<Datatype>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store) struct Version {
    pub id: EntityId,
    /// For a deletion, the revision that was deleted.
    pub revision: Option<u64>,
    pub state: State,
}

const ENTITY: u64 = 0;
const REDIRECT: u64 = 1;
const DELETED: u64 = 2;
const OUTSIDE: u64 = 3;

impl Version {
    pub fn to_entry(self) -> Entry {
        let number = |datatype: Option<Datatype>| datatype.map_or(0, |datatype| datatype as u64 + 1);
        let (head, detail) = match self.state {
            State::Entity { ordinal, datatype } => (ordinal << 2 | ENTITY, number(datatype)),
            State::Outside { datatype } => (OUTSIDE, number(datatype)),
            State::Redirect { to } => (REDIRECT, to.to_bits()),
            State::Deleted { time } => (DELETED, time),
        };
        let revision = self.revision.map_or(0, |revision| revision.saturating_add(1));
        Entry { key: self.id.to_bits(), values: [head, revision, detail] }
    }

    pub fn of_entry(entry: Entry) -> Self {
        let [head, revision, detail] = entry.values;
        let datatype = || detail.checked_sub(1).map(datatype_numbered);
        let state = match head & 3 {
            ENTITY => State::Entity { ordinal: head >> 2, datatype: datatype() },
            OUTSIDE => State::Outside { datatype: datatype() },
            REDIRECT => State::Redirect { to: EntityId::from_bits(detail) },
            _ => State::Deleted { time: detail },
        };
        Self { id: EntityId::from_bits(entry.key), revision: revision.checked_sub(1), state }
    }
}
