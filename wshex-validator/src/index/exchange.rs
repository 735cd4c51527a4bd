//! The index in shares, for machines that each get the entries which their own entities look up.

use std::io;
use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::Take;
use wikibase_dump::{Entity, EntityId, PropertyId};

use super::cycles::Cycles;
use super::notes::{Entry, Standing, Tag, entries};
use super::steps::StepsBuilder;
use super::{Index, Indexer, duplicates, steps_of};
use crate::Spool;
use crate::neighbourhood::Climbs;

/// Who needs an entry.
#[derive(Debug)]
pub enum Sort<'a> {
    /// Whoever looks up its entity.
    Digest {
        /// Where the first step of a class path leads from it.
        classes: Vec<EntityId>,
        /// Where a further step does, or a statement that a recursive shape may follow.
        parents: Vec<EntityId>,
    },
    /// Whoever has a use with the same key. Of uses that are also `alike`, those of two entities are enough.
    Use {
        /// A hash of the value, the same on every machine that runs one build.
        key: u64,
        /// The value, and its separators.
        alike: &'a [u8],
        /// If not, it only asks for the others.
        counts: bool,
    },
    /// Everyone.
    Unit,
    /// Everyone, if it is among the [`steps_on_cycles`].
    Step,
    /// Whoever looks up the entity that this statement points at.
    Incoming(EntityId),
}

/// Takes notes apart.
pub struct Splitter<'v> {
    /// What writes the notes.
    pub indexer: Indexer<'v>,
    first_steps: HashSet<PropertyId>,
    further_steps: HashSet<PropertyId>,
}

impl<'v> Splitter<'v> {
    /// For the notes of an indexer.
    pub fn new(mut indexer: Indexer<'v>) -> Self {
        indexer.in_shares = true;
        let Climbs { first_steps, further_steps } = Climbs::of_lookups(&indexer.validator.plan);

        Self { indexer, first_steps, further_steps }
    }

    fn sort_digest(&self, id: EntityId, mut content: &[u8]) -> Sort<'static> {
        Standing::take(&mut content);
        for _ in &self.indexer.validator.plan.index.hierarchies {
            content.run();
        }
        let digest = Entity::unpack(id, content);
        let steps = |wanted: &HashSet<PropertyId>| {
            let properties = digest.properties().filter(|property| wanted.contains(property));
            properties.flat_map(|property| steps_of(&digest, property)).collect()
        };
        Sort::Digest { classes: steps(&self.first_steps), parents: steps(&self.further_steps) }
    }

    /// Each entry with its entity, and as a note of its own for [`IndexBuilder::add`](crate::IndexBuilder::add).
    pub fn split<'n>(&self, note: &'n [u8]) -> impl Iterator<Item = (EntityId, Sort<'n>, &'n [u8])> {
        entries(note).filter_map(|Entry { tag, mut content, bytes }| {
            let id = content.id();
            let sort = match tag {
                Tag::Digest => self.sort_digest(id, content),
                Tag::Use | Tag::IdleUse => Sort::Use {
                    alike: content,
                    key: duplicates::key_of(content.run()),
                    counts: tag == Tag::Use,
                },
                Tag::Unit => Sort::Unit,
                Tag::Steps => Sort::Step,
                Tag::Incoming => Sort::Incoming(content.id()),
                Tag::Page | Tag::Bare => return None,
            };
            Some((id, sort, bytes))
        })
    }
}

/// Of all the entries that are steps, those of the entities that lie on a cycle with others.
pub fn steps_on_cycles<'n>(notes: &[&'n [u8]]) -> io::Result<Vec<&'n [u8]>> {
    let all = || notes.iter().flat_map(|note| entries(note));
    let mut builders = HashMap::default();
    for Entry { mut content, .. } in all() {
        let from = content.id();
        let in_memory = || StepsBuilder::new(Spool::new(&std::env::temp_dir(), usize::MAX));
        builders.entry(content.number()).or_insert_with(in_memory).add(0, from, content)?;
    }
    let mut cycles = HashMap::default();
    for (property, steps) in builders {
        cycles.insert(property, Cycles::among(&steps.finish(|_, _| Ok(true))?)?);
    }
    let mut found = Vec::new();
    for Entry { mut content, bytes, .. } in all() {
        let from = content.id();
        if cycles[&content.number()].group_of(from).is_some() {
            found.push(bytes);
        }
    }
    Ok(found)
}

/// Returns where the index will list the entities that it is asked for and lacks.
pub fn watch_misses(index: &mut Index) -> Arc<Mutex<HashSet<EntityId>>> {
    index.misses.get_or_insert_default().clone()
}
