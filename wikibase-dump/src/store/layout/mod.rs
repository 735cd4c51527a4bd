//! The bytes of a store, as docs/store-format.md describes them. Every later release must read what these write.

pub(super) mod cells;
pub(super) mod chunk;
pub(super) mod column;
pub(super) mod dead;
pub(super) mod index;
pub(super) mod manifest;
pub(super) mod snaks;
pub(super) mod table;

use crate::wire::Take;

/// Takes the length of a list. Each member has at least a byte, so a false length costs no time.
#[inline]
pub(super) fn take_count(bytes: &mut &[u8]) -> usize {
    let count = bytes.number();
    count.min(bytes.len() as u64) as usize
}
