//! Numbers the (entity, slot) pairs that something asks about, at a little over one bit for each id.

use foldhash::HashMap;
use wikibase_dump::EntityId;

use crate::plan::Slot;

/// A pair that is asked about.
pub(super) type Node = u32;

/// Ids fall in groups of 64 neighbours. A group has a word for each slot, with a bit for each id.
#[derive(Default)]
pub(super) struct Numbering {
    slots: usize,
    groups: HashMap<u64, u32>,
    words: Vec<u64>,
    /// For each word, how many bits are set before it.
    ranks: Vec<u32>,
}

impl Numbering {
    pub fn new(slots: usize) -> Self {
        Self { slots, ..Self::default() }
    }

    pub fn insert(&mut self, id: EntityId, slot: Slot) {
        let next = self.groups.len() as u32;
        let group = *self.groups.entry(id.to_bits() / 64).or_insert(next) as usize;
        self.words.resize(self.groups.len() * self.slots, 0);
        self.words[group * self.slots + slot as usize] |= 1 << (id.to_bits() % 64);
    }

    /// Gives out the numbers, and returns how many there are; `None` if they are too many.
    pub fn close(&mut self) -> Option<usize> {
        let mut count: u32 = 0;
        for word in &self.words {
            self.ranks.push(count);
            count = count.checked_add(word.count_ones()).filter(|&count| count < u32::MAX)?;
        }
        Some(count as usize)
    }

    /// The node of each slot of one entity. `None` if none of its neighbours has any.
    #[inline]
    pub fn nodes_of(&self, id: EntityId) -> Option<impl Fn(Slot) -> Option<Node> + use<'_>> {
        let (first, bit) =
            (*self.groups.get(&(id.to_bits() / 64))? as usize * self.slots, 1 << (id.to_bits() % 64));
        Some(move |slot: Slot| {
            let word = self.words[first + slot as usize];
            (word & bit != 0).then(|| self.ranks[first + slot as usize] + (word & (bit - 1)).count_ones())
        })
    }

    #[inline]
    pub fn node(&self, id: EntityId, slot: Slot) -> Option<Node> {
        self.nodes_of(id)?(slot)
    }

    /// Every pair, in the order of its number.
    pub fn pairs(&self) -> impl Iterator<Item = (EntityId, Slot)> {
        let mut keys = vec![0; self.groups.len()];
        self.groups.iter().for_each(|(&key, &group)| keys[group as usize] = key);
        self.words.iter().enumerate().flat_map(move |(index, &word)| {
            let (key, slot) = (keys[index / self.slots], (index % self.slots) as Slot);
            let bits = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
                .take_while(|&rest| rest != 0);
            bits.map(move |rest| (EntityId::from_bits(key * 64 + u64::from(rest.trailing_zeros())), slot))
        })
    }
}
