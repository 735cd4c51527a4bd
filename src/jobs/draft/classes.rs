//! Finds the class that the values of a property share.

use std::cmp::Reverse;
use std::io;

use foldhash::{HashMap, HashSet};

use crate::dataset::directory::{Card, Directory, best_values};
use crate::jobs::profile::ValueCounts;
use crate::{EntityId, EntityKind, PropertyId};

/// How far up from a value's own classes a shared one is looked for.
pub(super) const MOST_STEPS: usize = 6;
/// A class that lies further up on average, such as "entity", says nothing of the values.
const MOST_MEAN_STEPS: u64 = 2;
/// Fewer values than this are no sign of a class.
const FEWEST_VALUES: u64 = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SharedClass {
    pub id: EntityId,
    /// Whether enough values are instances of the class itself, so that its subclasses do not matter.
    pub is_direct: bool,
}

/// Counts of statements.
#[derive(Default)]
struct Members {
    all: u64,
    direct: u64,
    /// Each counts once for every subclass on the way.
    steps: u64,
}

pub(super) struct Hierarchy<'a> {
    directory: &'a Directory,
    subclass_of: PropertyId,
    parents: HashMap<EntityId, Vec<EntityId>>,
    card: Card,
}

impl<'a> Hierarchy<'a> {
    pub fn new(directory: &'a Directory, subclass_of: PropertyId) -> Self {
        Self { directory, subclass_of, parents: HashMap::default(), card: Card::default() }
    }

    fn parents(&mut self, class: EntityId) -> io::Result<&[EntityId]> {
        if !self.parents.contains_key(&class) {
            let mut parents = Vec::new();
            if self.directory.read(class, &mut self.card)? {
                parents.extend(best_values(&self.card.entity, self.subclass_of));
            }
            self.parents.insert(class, parents);
        }
        Ok(&self.parents[&class])
    }

    /// Visits some classes and those above them once each, with the fewest steps that lead there.
    fn climb(&mut self, classes: &[EntityId], mut visit: impl FnMut(EntityId, u64)) -> io::Result<()> {
        let mut seen = HashSet::default();
        let mut level = classes.to_vec();
        for steps in 0..=MOST_STEPS as u64 {
            let mut above = Vec::new();
            for class in level {
                if seen.insert(class) {
                    visit(class, steps);
                    above.extend_from_slice(self.parents(class)?);
                }
            }
            level = above;
        }
        Ok(())
    }

    /// The nearest class that the known values of all but `misses` statements are instances of.
    pub fn shared_class(&mut self, values: &ValueCounts, misses: u64) -> io::Result<Option<SharedClass>> {
        if values.distinct_known < FEWEST_VALUES {
            return Ok(None);
        }
        let mut members = HashMap::<EntityId, Members>::default();
        for (classes, &statements) in &values.by_classes {
            self.climb(classes, |class, steps| {
                let members = members.entry(class).or_default();
                members.all += statements;
                members.direct += if steps == 0 { statements } else { 0 };
                members.steps += steps * statements;
            })?;
        }
        let needed = values.known.saturating_sub(misses).max(1);
        members.retain(|class, own| {
            class.kind() == EntityKind::Item && own.all >= needed && own.steps <= MOST_MEAN_STEPS * own.all
        });
        let nearest = members
            .into_iter()
            .min_by_key(|(class, own)| (own.steps * 100 / own.all, Reverse(own.all), *class));
        Ok(nearest.map(|(id, own)| SharedClass { id, is_direct: own.direct == own.all }))
    }
}
