//! The keys of the columns in a group. Those of one section, and those of one property, lie together.

use std::ops::RangeInclusive;

use crate::{PropertyId, TermKind};

const SECTION_SHIFT: u32 = 48;
const TERMS: u64 = 1 << SECTION_SHIFT;
const STATEMENTS: u64 = 2 << SECTION_SHIFT;
const HOSTS: u64 = 3 << SECTION_SHIFT;

/// The id and the flags of each entity.
pub(in crate::store) const ENTITIES: u64 = 0;
pub(in crate::store) const METADATA: u64 = 1;
pub(in crate::store) const SITELINKS: u64 = 2;

/// A flag: the entity has forms or senses, which only its row holds.
pub(in crate::store) const HAS_PARTS: u8 = 1;
/// A flag: it has federated properties or stands for another, and has no cells.
pub(in crate::store) const ROW_ONLY: u8 = 2;

/// A flag: its JSON has no member for statements.
pub(in crate::store) const IS_STUB: u8 = 4;

/// The columns that each property has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Part {
    Values,
    Qualifiers,
    References,
    Ids,
}

pub(in crate::store) enum Column {
    Metadata,
    Sitelinks,
    Terms(TermKind),
    Statements(PropertyId, Part),
    /// Not one of cells.
    Other,
}

impl Column {
    #[inline]
    pub fn of(key: u64) -> Self {
        const PARTS: [Part; 4] = [Part::Values, Part::Qualifiers, Part::References, Part::Ids];
        match key >> SECTION_SHIFT << SECTION_SHIFT {
            STATEMENTS => Self::Statements(PropertyId((key >> 2) as u32), PARTS[key as usize & 3]),
            TERMS => TermKind::ALL
                .get(usize::from((key >> 40) as u8))
                .map_or(Self::Other, |&kind| Self::Terms(kind)),
            _ if key == METADATA => Self::Metadata,
            _ if key == SITELINKS => Self::Sitelinks,
            _ => Self::Other,
        }
    }
}

pub(in crate::store) fn statements(property: PropertyId, part: Part) -> u64 {
    STATEMENTS | u64::from(property.0) << 2 | part as u64
}

pub(in crate::store) fn all_parts(property: PropertyId) -> RangeInclusive<u64> {
    statements(property, Part::Values)..=statements(property, Part::Ids)
}

pub(in crate::store) fn all_statements() -> RangeInclusive<u64> {
    STATEMENTS..=statements(PropertyId(u32::MAX), Part::Ids)
}

/// Lists the properties whose statements have a qualifier or reference of `property`, somewhere in the group.
pub(in crate::store) fn hosts(property: PropertyId) -> u64 {
    HOSTS | u64::from(property.0)
}

pub(in crate::store) fn all_hosts() -> RangeInclusive<u64> {
    HOSTS..=hosts(PropertyId(u32::MAX))
}

/// Holds each entity's first term of a kind once more, to tell whether it has any.
pub(in crate::store) fn first_term(kind: TermKind) -> u64 {
    TERMS | (kind as u64) << 40
}

/// Two languages may share a column, since each cell names its own.
pub(in crate::store) fn terms(kind: TermKind, language: &str) -> u64 {
    // FNV-1a
    let mut hash: u32 = 0x811c_9dc5;
    for byte in language.bytes() {
        hash = (hash ^ u32::from(byte.to_ascii_lowercase())).wrapping_mul(0x0100_0193);
    }
    first_term(kind) | 1 << 32 | u64::from(hash)
}

pub(in crate::store) fn all_languages(kind: TermKind) -> RangeInclusive<u64> {
    first_term(kind) | 1 << 32..=first_term(kind) | ((1 << 33) - 1)
}
