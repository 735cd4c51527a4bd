//! A set of numbers that is small where they lie close together, as ids and ordinals do.

use foldhash::HashMap;

/// A set of numbers.
#[derive(Default)]
pub struct IdSet(HashMap<u64, u64>);

impl IdSet {
    /// Returns whether it is new.
    pub fn insert(&mut self, number: u64) -> bool {
        let (word, bit) = (self.0.entry(number / 64).or_default(), 1 << (number % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    /// Whether it has a number.
    pub fn contains(&self, number: u64) -> bool {
        self.0.get(&(number / 64)).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Its numbers, in order.
    pub fn sorted(&self) -> impl Iterator<Item = u64> {
        let mut words: Vec<_> = self.0.iter().collect();
        words.sort_unstable();
        words.into_iter().flat_map(|(key, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| key * 64 + bit)
        })
    }
}
