//! Counts the values of each field exactly, on disk if there are many, and keeps the commonest and their classes.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::io;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use serde::{Deserialize, Serialize};
use wshex_validator::SpillMapBuilder;

use super::observe::Counted;
use crate::dataset::directory::{Card, Directory, best_values};
use crate::output::frame;
use crate::{EntityId, Settings};

/// With more, the counts so far are put aside, to be summed at the end.
const MOST_HELD: usize = 1 << 15;
const MOST_MEMORY: usize = 32 << 20;
/// With more for one field, the rarer half is dropped.
const MOST_COMBINATIONS: usize = 1 << 16;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Uses {
    pub statements: u64,
    /// The entities that have the value, and those that have it among their best.
    pub entities: u64,
    pub best: u64,
}

impl Uses {
    fn add(&mut self, other: Self) {
        self.statements += other.statements;
        self.entities += other.entities;
        self.best += other.best;
    }
}

#[derive(Default)]
pub(crate) struct ValueCounts {
    pub distinct: u64,
    /// The commonest first.
    pub top: Vec<(Counted<String>, Uses)>,
    /// The statements whose value is an entity of the input.
    pub known: u64,
    /// How many different values those have.
    pub distinct_known: u64,
    /// Those statements, by the classes that their value is an instance of.
    pub by_classes: HashMap<Vec<EntityId>, u64>,
}

impl ValueCounts {
    fn keep_commonest(&mut self, top: usize) {
        self.top
            .sort_unstable_by(|a, b| (Reverse(a.1.statements), &a.0).cmp(&(Reverse(b.1.statements), &b.0)));
        self.top.truncate(top);
    }

    fn add_classes(&mut self, classes: Vec<EntityId>, statements: u64) {
        self.known += statements;
        self.distinct_known += 1;
        *self.by_classes.entry(classes).or_default() += statements;
        if self.by_classes.len() > MOST_COMBINATIONS {
            let mut all: Vec<_> =
                self.by_classes.drain().map(|(classes, count)| (Reverse(count), classes)).collect();
            all.sort_unstable();
            all.truncate(MOST_COMBINATIONS / 2);
            self.by_classes.extend(all.into_iter().map(|(Reverse(count), classes)| (classes, count)));
        }
    }

    /// Each with its statements, the commonest first.
    pub fn classes(&self) -> Vec<(EntityId, u64)> {
        let mut counts = HashMap::<EntityId, u64>::default();
        for (classes, statements) in &self.by_classes {
            for &class in classes {
                *counts.entry(class).or_default() += statements;
            }
        }
        let mut ranked = Vec::from_iter(counts);
        ranked.sort_unstable_by_key(|&(class, count)| (Reverse(count), class));
        ranked
    }
}

/// The number of a field, and a value.
type Key = (usize, Counted<String>);

pub(super) struct ValueTally {
    held: HashMap<Key, Uses>,
    aside: SpillMapBuilder,
}

impl ValueTally {
    pub fn new(settings: &Settings) -> Self {
        let memory = MOST_MEMORY.min(settings.memory_allowed() / 4);
        Self { held: HashMap::default(), aside: SpillMapBuilder::new(&settings.spill_folder(), memory) }
    }

    pub fn add(&mut self, field: usize, value: Counted<&str>, count: u32, is_best: bool) -> io::Result<()> {
        let value = match value {
            Counted::Entity(id) => Counted::Entity(id),
            Counted::Text(text, hash) => Counted::Text(text.to_owned(), hash),
        };
        let uses = Uses { statements: count.into(), entities: 1, best: is_best.into() };
        self.held.entry((field, value)).or_default().add(uses);
        if self.held.len() >= MOST_HELD { self.put_aside() } else { Ok(()) }
    }

    fn put_aside(&mut self) -> io::Result<()> {
        let mut record = Vec::new();
        for entry in self.held.drain() {
            record.clear();
            frame::encode(&entry, &mut record);
            self.aside.push(FixedState::default().hash_one(&entry.0), &[&record])?;
        }
        Ok(())
    }

    /// Returns the counts of each field, and as many of the commonest absent values as may be fetched.
    pub fn finish(
        mut self,
        fields: usize,
        top: usize,
        directory: &Directory,
        settings: &Settings,
    ) -> io::Result<(Vec<ValueCounts>, Vec<EntityId>)> {
        self.put_aside()?;
        let [instance_of, _] = settings.class_steps();
        let most_absent = settings.fetch.as_ref().map_or(0, |fetch| fetch.limit);
        let mut all: Vec<ValueCounts> = std::iter::repeat_with(ValueCounts::default).take(fields).collect();
        let mut absent = Vec::new();
        let mut card = Card::default();
        let mut sums: Vec<(Key, Uses)> = Vec::new();
        self.aside.finish(|records| {
            for record in records.drain(..) {
                let (key, uses): (Key, Uses) = frame::decode(record)?;
                match sums.iter_mut().find(|(known, _)| *known == key) {
                    Some((_, sum)) => sum.add(uses),
                    None => sums.push((key, uses)),
                }
            }
            for ((field, value), uses) in sums.drain(..) {
                let counts = &mut all[field];
                if let Counted::Entity(id) = value {
                    if directory.read(id, &mut card)? {
                        let mut classes: Vec<EntityId> = best_values(&card.entity, instance_of).collect();
                        classes.sort_unstable();
                        classes.dedup();
                        counts.add_classes(classes, uses.statements);
                    } else if most_absent > 0 {
                        absent.push((Reverse(uses.statements), id));
                    }
                }
                counts.distinct += 1;
                counts.top.push((value, uses));
                if counts.top.len() > top.saturating_mul(4) {
                    counts.keep_commonest(top);
                }
            }
            if absent.len() > most_absent.saturating_mul(4) {
                absent.sort_unstable();
                absent.truncate(most_absent);
            }
            Ok(())
        })?;
        for counts in &mut all {
            counts.keep_commonest(top);
        }
        absent.sort_unstable();
        absent.truncate(most_absent);
        Ok((all, absent.into_iter().map(|(_, id)| id).collect()))
    }
}
