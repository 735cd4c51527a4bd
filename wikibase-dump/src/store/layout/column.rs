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

/// The characters that a key can spell, by their numbers from 1.
const LETTERS: &[u8; 27] = b"abcdefghijklmnopqrstuvwxyz-";
const LETTER_BITS: usize = 5;
const MOST_LETTERS: usize = 7;
/// Marks the key of a language that cannot be spelled.
const HASHED: u64 = 1 << 39;

/// The column of a language in any letter case, and whether [`language_of`] gives the code back as it is.
pub(in crate::store) fn terms(kind: TermKind, language: &str) -> (u64, bool) {
    let mut spelled = Some(0_u64).filter(|_| (1..=MOST_LETTERS).contains(&language.len()));
    // FNV-1a
    let mut hash: u32 = 0x811c_9dc5;
    for byte in language.bytes().rev().map(|byte| byte.to_ascii_lowercase()) {
        hash = (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        let number = match byte {
            b'a'..=b'z' => Some(byte - b'a' + 1),
            b'-' => Some(LETTERS.len() as u8),
            _ => None,
        };
        spelled = spelled.zip(number).map(|(later, number)| later << LETTER_BITS | u64::from(number));
    }
    let is_exact = spelled.is_some() && !language.bytes().any(|byte| byte.is_ascii_uppercase());
    (first_term(kind) | spelled.unwrap_or(HASHED | u64::from(hash)), is_exact)
}

pub(in crate::store) fn language_of(key: u64) -> impl Iterator<Item = char> {
    (0..MOST_LETTERS).map_while(move |place| {
        let number = (key >> (place * LETTER_BITS)) as usize % (1 << LETTER_BITS);
        LETTERS.get(number.checked_sub(1)?).map(|&letter| char::from(letter))
    })
}

pub(in crate::store) fn all_languages(kind: TermKind) -> RangeInclusive<u64> {
    first_term(kind) + 1..=first_term(kind) + (2 * HASHED - 1)
}
