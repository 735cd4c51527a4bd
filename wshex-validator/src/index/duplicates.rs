//! The values that several entities share, for `Unique`. A hash only finds them: the values themselves are compared.

use std::hash::BuildHasher;

use foldhash::HashMap;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{EntityId, PropertyId, Statement, Value};

use crate::eval::Item;

pub(super) fn key_of(identity: &[u8]) -> u64 {
    foldhash::quality::FixedState::default().hash_one(identity)
}

/// What two snaks must have in common: property, place and value. Returns whether the snak has a value.
pub(super) fn put_identity(item: Item<'_>, out: &mut Vec<u8>) -> bool {
    let Some(snak) = item
        .snak()
        .filter(|snak| !matches!(snak.value(), Value::NoValue | Value::SomeValue | Value::Other(_)))
    else {
        return false;
    };
    out.put(snak.property().0.into());
    out.push(if let Item::Snak(snak) = item { 1 + u8::from(snak.place().1.is_some()) } else { 0 });
    snak.value().pack(out);
    true
}

pub(super) fn put_separators(statement: Statement<'_>, separators: &[PropertyId], out: &mut Vec<u8>) {
    let mut value = Vec::new();
    for snak in statement.qualifiers().filter(|snak| separators.contains(&snak.property())) {
        value.clear();
        snak.value().pack(&mut value);
        out.put(snak.property().0.into());
        out.put_bytes(&value);
    }
}

fn separators_in(mut bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || (!bytes.is_empty()).then(|| (bytes.number(), bytes.run())))
}

/// Whether another statement has every separator snak of this one, and lacks the separators that this one lacks.
pub(super) fn clashes(own: &[u8], other: &[u8], separators: &[PropertyId]) -> bool {
    let is_lacked = |property: u64| {
        separators.contains(&PropertyId(property as u32))
            && separators_in(own).all(|(had, _)| had != property)
    };
    separators_in(own).all(|snak| separators_in(other).any(|theirs| theirs == snak))
        && !separators_in(other).any(|(property, _)| is_lacked(property))
}

/// One use of a value.
pub(super) struct Use<'a> {
    /// That of its record in the input.
    pub ordinal: u64,
    pub entity: EntityId,
    pub identity: &'a [u8],
    pub separators: &'a [u8],
}

impl<'a> Use<'a> {
    pub fn read(mut bytes: &'a [u8]) -> Self {
        Self { ordinal: bytes.number(), entity: bytes.id(), identity: bytes.run(), separators: bytes }
    }
}

/// Leaves the uses of values that more than one entity has; of uses that are alike, those of two entities.
pub(super) fn keep_shared(group: &mut Vec<&[u8]>) {
    let (mut holders, mut alike) = (HashMap::default(), HashMap::<_, Vec<EntityId>>::default());
    for used in group.iter().map(|record| Use::read(record)) {
        let (first, is_shared) = holders.entry(used.identity).or_insert((used.entity, false));
        *is_shared |= *first != used.entity;
    }
    group.retain(|record| {
        let used = Use::read(record);
        let seen = alike.entry((used.identity, used.separators)).or_default();
        let stays = holders[used.identity].1 && seen.len() < 2 && !seen.contains(&used.entity);
        seen.extend(stays.then_some(used.entity));
        stays
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_with_one_hash_are_not_shared() {
        let record = |entity: &str, identity: &[u8]| {
            let mut bytes = vec![0];
            bytes.put_id(entity.parse().unwrap());
            bytes.put_bytes(identity);
            bytes
        };
        let records = [
            record("Q1", b"a"),
            record("Q2", b"b"),
            record("Q1", b"a"),
            record("Q3", b"b"),
            record("Q4", b"b"),
        ];
        let mut group = records.iter().map(Vec::as_slice).collect();
        keep_shared(&mut group);
        assert_eq!(group, [&records[1], &records[3]]);
    }
}
