//! The index in shares, for machines that each get the entries which their own entities look up.

use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::Take;
use wikibase_dump::{Entity, EntityId, PropertyId};

use super::cycles::Cycles;
use super::{DIGEST, IDLE_USE, Index, Indexer, STEP, UNIT, USE, clashes, entries};
use crate::plan::Expr;

/// Who needs an entry.
#[derive(Debug)]
pub enum Sort<'a> {
    /// Whoever looks up its entity.
    Digest {
        /// Where the first step of a class path leads from it.
        classes: Vec<EntityId>,
        /// Where a further step does.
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
}

/// Takes notes apart.
pub struct Splitter<'v> {
    /// What writes the notes.
    pub indexer: Indexer<'v>,
    steps: [HashSet<PropertyId>; 2],
}

impl<'v> Splitter<'v> {
    /// For the notes of an indexer.
    pub fn new(indexer: Indexer<'v>) -> Self {
        let paths = indexer
            .validator
            .plan
            .exprs
            .iter()
            .filter_map(|expr| if let Expr::Class(path) = expr { Some(path) } else { None });
        let steps = [
            paths.clone().map(|path| path.first_step).collect(),
            paths.map(|path| path.further_steps).collect(),
        ];
        Self { indexer: Indexer { lists_idle_uses: true, ..indexer }, steps }
    }

    /// Each entry with its entity, and as a note of its own for [`IndexBuilder::add`](crate::IndexBuilder::add).
    pub fn split<'n>(&self, note: &'n [u8]) -> impl Iterator<Item = (EntityId, Sort<'n>, &'n [u8])> {
        entries(note).filter_map(|(tag, mut content, bytes)| {
            let id = content.id();
            let sort = match tag {
                DIGEST => {
                    let digest = Entity::unpack(id, content);
                    let [classes, parents] = self.steps.each_ref().map(|properties| {
                        let steps = digest
                            .statements()
                            .filter(|step| step.is_best() && properties.contains(&step.main().property()));
                        steps.filter_map(|step| step.main().entity_value()).collect()
                    });
                    Sort::Digest { classes, parents }
                }
                USE | IDLE_USE => {
                    Sort::Use { alike: content, key: clashes::key_of(content.run()), counts: tag == USE }
                }
                UNIT => Sort::Unit,
                STEP => Sort::Step,
                _ => return None,
            };
            Some((id, sort, bytes))
        })
    }
}

/// Of all the entries that are steps, those that lie on a cycle.
pub fn steps_on_cycles<'n>(notes: &[&'n [u8]]) -> Vec<&'n [u8]> {
    let steps = notes
        .iter()
        .flat_map(|note| entries(note))
        .map(|(_, mut step, bytes)| (step.id(), step.number(), step.id(), bytes));
    let (steps, mut by_property) = (Vec::from_iter(steps), HashMap::<u64, Vec<_>>::default());
    steps
        .iter()
        .for_each(|&(from, property, to, _)| by_property.entry(property).or_default().push((from, to)));
    let cycles: HashMap<_, _> =
        by_property.into_iter().map(|(property, steps)| (property, Cycles::among(steps))).collect();
    steps
        .into_iter()
        .filter(|&(from, property, to, _)| cycles[&property].has(from, to))
        .map(|(.., bytes)| bytes)
        .collect()
}

/// Returns where the index will list the entities that it is asked for and lacks.
pub fn watch_misses(index: &mut Index) -> Arc<Mutex<HashSet<EntityId>>> {
    index.misses.get_or_insert_default().clone()
}
