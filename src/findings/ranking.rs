//! The commonest among any number of entities that others fail by or wait for, counted exactly in bounded memory.

use std::cmp::Reverse;
use std::io;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use wshex_validator::SpillMapBuilder;

use super::spread;
use crate::output::frame;
use crate::{EntityId, Settings};

pub(crate) const EXAMPLES: usize = 3;
pub(crate) const MOST_RANKED: usize = 100;
/// With more, the counts so far are put aside, to be summed at the end.
const MOST_HELD: usize = 1 << 15;

/// An entity, and a number for what is wrong with it.
pub(crate) type Key = (EntityId, u64);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Count {
    pub all: u64,
    /// Those that have nothing else against them.
    pub alone: u64,
    examples: [EntityId; EXAMPLES],
    example_count: u8,
}

impl Count {
    pub fn examples(&self) -> &[EntityId] {
        &self.examples[..self.example_count.into()]
    }

    fn add_example(&mut self, id: EntityId) {
        if self.examples().len() < EXAMPLES && !self.examples().contains(&id) {
            self.examples[usize::from(self.example_count)] = id;
            self.example_count += 1;
        }
    }

    fn add(&mut self, later: &Self) {
        self.all += later.all;
        self.alone += later.alone;
        for &id in later.examples() {
            self.add_example(id);
        }
    }
}

pub(crate) struct Ranking {
    held: HashMap<Key, Count>,
    aside: SpillMapBuilder,
    has_put_aside: bool,
}

/// Equal counts go by their keys, so that the order is the same however they were summed.
fn keep_commonest(ranked: &mut Vec<(Key, Count)>) {
    ranked.sort_unstable_by_key(|(key, count)| (Reverse(count.all), *key));
    ranked.truncate(MOST_RANKED);
}

impl Ranking {
    pub fn new(settings: &Settings) -> Self {
        Self::one_of(1, settings)
    }

    /// So many share the memory.
    pub fn one_of(count: usize, settings: &Settings) -> Self {
        let memory = (settings.memory_allowed() / 16).min(64 << 20) / count;
        let aside = SpillMapBuilder::new(&settings.spill_folder(), memory);
        Self { held: HashMap::default(), aside, has_put_aside: false }
    }

    pub fn add(&mut self, key: Key, example: EntityId, is_alone: bool) -> io::Result<()> {
        let count = self.held.entry(key).or_default();
        count.all += 1;
        count.alone += u64::from(is_alone);
        count.add_example(example);
        if self.held.len() >= MOST_HELD { self.put_aside() } else { Ok(()) }
    }

    fn put_aside(&mut self) -> io::Result<()> {
        self.has_put_aside = true;
        let mut record = Vec::new();
        for entry in self.held.drain() {
            record.clear();
            frame::encode(&entry, &mut record);
            self.aside.push(spread(entry.0.0), &[&record])?;
        }
        Ok(())
    }

    /// The commonest first.
    pub fn finish(mut self) -> io::Result<Vec<(Key, Count)>> {
        let mut ranked = Vec::new();
        if self.has_put_aside {
            self.put_aside()?;
            let mut sums = HashMap::<Key, Count>::default();
            self.aside.finish(|records| {
                for record in records.drain(..) {
                    let (key, count): (Key, Count) = frame::decode(record)?;
                    sums.entry(key).or_default().add(&count);
                }
                ranked.extend(sums.drain());
                if ranked.len() > 16 * MOST_RANKED {
                    keep_commonest(&mut ranked);
                }
                Ok(())
            })?;
        }
        ranked.extend(self.held);
        keep_commonest(&mut ranked);
        Ok(ranked)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_that_were_put_aside_are_summed() {
        let id = |number: usize| format!("Q{number}").parse::<EntityId>().unwrap();
        let mut ranking = Ranking::new(&Settings { memory: Some(1 << 16), ..Settings::default() });
        for number in 10..10 + 4 * MOST_HELD {
            ranking.add((id(number), 0), id(1), true).unwrap();
            if number % MOST_HELD == 10 {
                ranking.add((id(5), 7), id(number), number == 10).unwrap();
            }
        }
        let ranked = ranking.finish().unwrap();
        let (key, count) = &ranked[0];
        assert_eq!((*key, count.all, count.alone), ((id(5), 7), 4, 1));
        assert_eq!(count.examples(), [id(10), id(10 + MOST_HELD), id(10 + 2 * MOST_HELD)]);
        assert_eq!((ranked.len(), ranked[1].0.0), (MOST_RANKED, id(10)));
    }
}
