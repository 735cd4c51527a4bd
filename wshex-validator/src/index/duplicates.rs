//! The values that several entities share, for `Unique`.
//!
//! A snak is a duplicate if another entity has the value in the same kind of place, with every separator snak that
//! this one has, and with no separator property that this one lacks. So a use is filed under each set of its
//! separator snaks that leaves out no property, and a snak looks under its own set. A hash only finds those
//! *identities*: they are then compared whole.

use std::hash::BuildHasher;

use foldhash::HashMap;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{EntityId, PropertyId, Value};

use crate::eval::Item;

/// A statement with more separator snaks would have too many sets. It is filed once, as *crowded*, with its
/// separators beside it, and is compared with each other use of its value.
const MOST_SEPARATORS: usize = 6;

const PLAIN: u8 = 0;
const CROWDED: u8 = 1;

pub(super) fn key_of(identity: &[u8]) -> u64 {
    foldhash::quality::FixedState::default().hash_one(identity)
}

/// A separator snak: its property, and its value as bytes.
type Separator = (u32, Vec<u8>);

/// A snak's value and separators, as one list of separator properties sees them.
pub(super) struct Signature<'b> {
    /// The property, the list, the kind of place and the value; and then room to work in.
    bytes: &'b mut Vec<u8>,
    value_length: usize,
    /// Sorted, and each once.
    separators: Vec<Separator>,
    pub has_unknown_separator: bool,
}

impl<'b> Signature<'b> {
    /// `list` numbers the `separators` among those of the property. `None` for a snak without a value.
    pub fn of(
        item: Item<'_>,
        list: usize,
        separators: &[PropertyId],
        bytes: &'b mut Vec<u8>,
    ) -> Option<Self> {
        let snak = item.snak()?;
        let value = snak.value();
        if matches!(value, Value::NoValue | Value::SomeValue | Value::Other(_)) {
            return None;
        }
        bytes.clear();
        bytes.put(snak.property().0.into());
        bytes.put(list as u64);
        bytes.push(if let Item::Snak(snak) = item { 1 + u8::from(snak.place().1.is_some()) } else { 0 });
        value.pack(bytes);
        let mut own =
            Self { value_length: bytes.len(), bytes, separators: Vec::new(), has_unknown_separator: false };
        if let Item::Statement(statement) = item {
            for snak in statement.qualifiers().filter(|snak| separators.contains(&snak.property())) {
                let mut packed = Vec::new();
                snak.value().pack(&mut packed);
                own.has_unknown_separator |= snak.value() == Value::SomeValue;
                own.separators.push((snak.property().0, packed));
            }
            own.separators.sort_unstable();
            own.separators.dedup();
        }
        Some(own)
    }

    pub fn is_crowded(&self) -> bool {
        self.separators.len() > MOST_SEPARATORS
    }

    pub fn has_separators(&self) -> bool {
        !self.separators.is_empty()
    }

    /// `chosen` has a bit for each separator.
    fn identity_with(&mut self, chosen: u32) -> &[u8] {
        self.bytes.truncate(self.value_length);
        self.bytes.push(PLAIN);
        for (index, separator) in self.separators.iter().enumerate() {
            if chosen >> index & 1 == 1 {
                put_separator(separator, self.bytes);
            }
        }
        self.bytes
    }

    /// Where it finds its duplicates that are not crowded. `None` if it is crowded, and so has no such.
    pub fn identity(&mut self) -> Option<&[u8]> {
        if self.is_crowded() { None } else { Some(self.identity_with(u32::MAX)) }
    }

    pub fn crowded_identity(&mut self) -> &[u8] {
        self.bytes.truncate(self.value_length);
        self.bytes.push(CROWDED);
        self.bytes
    }

    /// Visits the identities that it is filed under, each with the separators that stand beside it.
    pub fn for_each_filing(&mut self, mut visit: impl FnMut(&[u8], &[u8])) {
        if self.is_crowded() {
            let mut beside = Vec::new();
            for separator in &self.separators {
                put_separator(separator, &mut beside);
            }
            return visit(self.crowded_identity(), &beside);
        }
        for chosen in 0..1 << self.separators.len() {
            let is_chosen = |property: u32| {
                let mut numbered = self.separators.iter().enumerate();
                numbered.any(|(index, other)| other.0 == property && chosen >> index & 1 == 1)
            };
            if self.separators.iter().all(|separator| is_chosen(separator.0)) {
                visit(self.identity_with(chosen), &[]);
            }
        }
    }

    /// Whether a crowded use with these separators is its duplicate.
    pub fn is_within(&self, mut theirs: &[u8]) -> bool {
        let mut shared = 0;
        while !theirs.is_empty() {
            let separator = (theirs.number() as u32, theirs.run());
            if self.separators.binary_search_by_key(&separator.0, |own| own.0).is_err() {
                return false;
            }
            let found = self.separators.binary_search_by(|own| (own.0, &own.1[..]).cmp(&separator));
            shared += usize::from(found.is_ok());
        }
        shared == self.separators.len()
    }
}

fn put_separator((property, value): &Separator, out: &mut Vec<u8>) {
    out.put((*property).into());
    out.put_bytes(value);
}

/// One filing of a value.
pub(super) struct Use<'a> {
    /// That of its record in the input; 0 if the use only asks for duplicates, and is none itself.
    pub ordinal: u64,
    pub entity: EntityId,
    pub identity: &'a [u8],
    /// Empty unless it is crowded.
    pub separators: &'a [u8],
}

impl<'a> Use<'a> {
    pub fn read(mut bytes: &'a [u8]) -> Self {
        Self { ordinal: bytes.number(), entity: bytes.id(), identity: bytes.run(), separators: bytes }
    }
}

/// Of the uses with one hash, leaves those that `counts` admits and that some snak may find: for each identity
/// that several entities have, those of the first two entities.
pub(super) fn keep_findable(
    group: &mut Vec<&[u8]>,
    keeps_lone: bool,
    counts: impl Fn(&Use<'_>) -> std::io::Result<bool>,
) -> std::io::Result<()> {
    let is_findable_alone = |used: &Use<'_>| keeps_lone || !used.separators.is_empty();
    if let [only] = group[..]
        && !is_findable_alone(&Use::read(only))
    {
        group.clear();
        return Ok(());
    }
    // For each identity, its first holder, and whether there is another.
    let mut holders = HashMap::default();
    for used in group.iter().map(|record| Use::read(record)) {
        let (first, is_shared) = holders.entry(used.identity).or_insert((used.entity, false));
        *is_shared |= *first != used.entity;
    }
    let mut kept = HashMap::<_, Vec<EntityId>>::default();
    for record in std::mem::take(group) {
        let used = Use::read(record);
        let entities = kept.entry((used.identity, used.separators)).or_default();
        let is_findable = holders[used.identity].1 || is_findable_alone(&used);
        if is_findable && entities.len() < 2 && !entities.contains(&used.entity) && counts(&used)? {
            entities.push(used.entity);
            group.push(record);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_with_one_hash_are_not_shared() {
        let record = |entity: &str, identity: &[u8]| {
            let mut bytes = vec![1];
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
        keep_findable(&mut group, false, |_| Ok(true)).unwrap();
        assert_eq!(group, [&records[1], &records[3]]);
    }
}
