//! A compact byte encoding for what passes between threads and through temporary files.

use crate::EntityId;

/// An id has its kind in its top bits; moved to the bottom, they leave a small number.
const KIND_BITS: u32 = 4;

/// Appends values to a byte buffer.
pub trait Put {
    /// Appends a number in as few bytes as it needs.
    fn put(&mut self, number: u64);
    /// Appends a run of bytes, after its length.
    fn put_bytes(&mut self, bytes: &[u8]);

    /// Appends an entity id.
    fn put_id(&mut self, id: EntityId) {
        self.put(id.to_bits().rotate_left(KIND_BITS));
    }
}

impl Put for Vec<u8> {
    #[inline]
    fn put(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.push(number as u8);
    }

    #[inline]
    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}

/// Takes back, in the same order, what [`Put`] appended. Past the end come zeros and empty runs.
pub trait Take<'a> {
    /// Takes a number.
    fn number(&mut self) -> u64;
    /// Takes a run of bytes.
    fn run(&mut self) -> &'a [u8];

    /// Takes a run of bytes that was a string.
    fn text(&mut self) -> &'a str {
        str::from_utf8(self.run()).unwrap_or_default()
    }

    /// Takes an entity id.
    fn id(&mut self) -> EntityId {
        EntityId::from_bits(self.number().rotate_right(KIND_BITS))
    }
}

impl<'a> Take<'a> for &'a [u8] {
    #[inline]
    fn number(&mut self) -> u64 {
        let (mut number, mut shift) = (0, 0);
        while let Some(&byte) = self.split_off_first() {
            number |= u64::from(byte & 0x7f).wrapping_shl(shift);
            shift += 7;
            if byte < 0x80 {
                break;
            }
        }
        number
    }

    #[inline]
    fn run(&mut self) -> &'a [u8] {
        let length = self.number() as usize;
        self.split_off(..length).unwrap_or_default()
    }
}
