//! A set of numbers that is small where they lie close together, as ids and ordinals do.

use foldhash::HashMap;

/// A set of numbers.
#[derive(Default)]
pub struct IdSet {
    /// The words of the numbers that items and ordinals have.
    low: Vec<u64>,
    high: HashMap<u64, u64>,
}

const LOW_WORDS: u64 = 1 << 22;

impl IdSet {
    /// Returns whether it is new.
    #[inline]
    pub fn insert(&mut self, number: u64) -> bool {
        let (key, bit) = (number / 64, 1 << (number % 64));
        // A few far-flung numbers should not cost the whole stretch below them.
        if key < LOW_WORDS
            && key >= self.low.len() as u64
            && key < (16 * self.high.len() + 2 * self.low.len()) as u64
        {
            self.low.resize((key as usize + 1).next_power_of_two(), 0);
            let length = self.low.len() as u64;
            self.high
                .extract_if(|&key, _| key < length)
                .for_each(|(key, word)| self.low[key as usize] = word);
        }
        let word = self
            .low
            .get_mut(usize::try_from(key).unwrap_or(usize::MAX))
            .unwrap_or_else(|| self.high.entry(key).or_default());
        std::mem::replace(word, *word | bit) & bit == 0
    }

    /// Takes a number out, if it is there.
    #[doc(hidden)]
    pub fn remove(&mut self, number: u64) {
        let key = number / 64;
        let low = usize::try_from(key).ok().and_then(|key| self.low.get_mut(key));
        if let Some(word) = low.or_else(|| self.high.get_mut(&key)) {
            *word &= !(1 << (number % 64));
        }
    }

    /// Whether it has a number.
    #[inline]
    pub fn contains(&self, number: u64) -> bool {
        let word = usize::try_from(number / 64)
            .ok()
            .and_then(|key| self.low.get(key))
            .or_else(|| self.high.get(&(number / 64)));
        word.is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Its numbers, in order.
    pub fn sorted(&self) -> impl Iterator<Item = u64> {
        let mut high: Vec<_> = self.high.iter().map(|(&key, word)| (key, word)).collect();
        high.sort_unstable();
        (0..).zip(&self.low).chain(high).filter(|&(_, &word)| word != 0).flat_map(|(key, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| key * 64 + bit)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_set() {
        let (mut rng, mut ours, mut plain) =
            (fastrand::Rng::with_seed(1), IdSet::default(), std::collections::BTreeSet::new());
        for _ in 0..20_000 {
            let number = rng.u64(..) >> [0, 36, 44, 54][rng.usize(..4)];
            assert_eq!(
                (ours.contains(number), ours.insert(number)),
                (plain.contains(&number), plain.insert(number))
            );
        }
        assert!(ours.sorted().eq(plain) && !ours.low.is_empty());
    }
}
