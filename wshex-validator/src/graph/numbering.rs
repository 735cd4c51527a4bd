//! Numbers the (entity, slot) pairs that something asks about, at two bits for each id near them.

use foldhash::HashMap;
use wikibase_dump::EntityId;

use crate::plan::Slot;

/// A pair that is asked about.
pub(crate) type Node = u32;

pub(crate) fn too_large() -> std::io::Error {
    std::io::Error::other(
        "more than 4 billion references between entities are open at once; split the schema, or use --local",
    )
}

/// Ids fall in groups of 64 neighbours. A group has a word for each slot.
#[derive(Default)]
pub(crate) struct Numbering {
    slots: usize,
    /// The key of each group.
    keys: Vec<u64>,
    /// The groups of small keys, from 1: those of items. It is used once it is cheap beside the groups themselves.
    table: Vec<u32>,
    others: HashMap<u64, u32>,
    words: Vec<Word>,
}

#[derive(Clone, Copy, Default)]
struct Word {
    /// A bit for each id.
    bits: u64,
    /// How many bits are set in the words before.
    rank: u32,
}

/// The table may have so many entries for each group.
const SPARSENESS: u64 = 256;

impl Numbering {
    pub fn new(slots: usize) -> Self {
        Self { slots, ..Self::default() }
    }

    #[inline]
    fn group(&self, key: u64) -> Option<usize> {
        match usize::try_from(key).ok().and_then(|key| self.table.get(key)) {
            Some(&group @ 1..) => Some(group as usize - 1),
            _ => self.others.get(&key).map(|&group| group as usize),
        }
    }

    fn add_group(&mut self, key: u64) -> usize {
        let group = self.keys.len();
        self.keys.push(key);
        self.words.resize(self.keys.len() * self.slots, Word::default());
        if key < SPARSENESS * self.keys.len() as u64 {
            self.table.resize(self.table.len().max(key as usize + 1), 0);
            self.table[key as usize] = group as u32 + 1;
        } else {
            self.others.insert(key, group as u32);
        }
        group
    }

    /// Returns whether the pair is new.
    pub fn insert(&mut self, id: EntityId, slot: Slot) -> bool {
        let key = id.to_bits() / 64;
        let group = self.group(key).unwrap_or_else(|| self.add_group(key));
        let word = &mut self.words[group * self.slots + slot as usize];
        let bit = 1 << (id.to_bits() % 64);
        let is_new = word.bits & bit == 0;
        word.bits |= bit;
        is_new
    }

    /// Gives out the numbers, and returns how many there are; `None` if they are too many.
    pub fn close(&mut self) -> Option<usize> {
        let mut count: u32 = 0;
        for word in &mut self.words {
            word.rank = count;
            count = count.checked_add(word.bits.count_ones()).filter(|&count| count < u32::MAX)?;
        }
        Some(count as usize)
    }

    /// The node of each slot of one entity. `None` if none of its neighbours has any.
    #[inline]
    pub fn nodes_of(&self, id: EntityId) -> Option<impl Fn(Slot) -> Option<Node> + use<'_>> {
        let (first, bit) = (self.group(id.to_bits() / 64)? * self.slots, 1 << (id.to_bits() % 64));
        Some(move |slot: Slot| {
            let Word { bits, rank } = self.words[first + slot as usize];
            (bits & bit != 0).then(|| rank + (bits & (bit - 1)).count_ones())
        })
    }

    #[inline]
    pub fn node(&self, id: EntityId, slot: Slot) -> Option<Node> {
        self.nodes_of(id)?(slot)
    }

    /// Every pair, in the order of its number.
    pub fn pairs(&self) -> impl Iterator<Item = (EntityId, Slot)> {
        self.words.iter().enumerate().flat_map(move |(index, word)| {
            let (key, slot) = (self.keys[index / self.slots], (index % self.slots) as Slot);
            let bits = std::iter::successors(Some(word.bits), |rest| Some(rest & rest.wrapping_sub(1)))
                .take_while(|&rest| rest != 0);
            bits.map(move |rest| (EntityId::from_bits(key * 64 + u64::from(rest.trailing_zeros())), slot))
        })
    }
}
