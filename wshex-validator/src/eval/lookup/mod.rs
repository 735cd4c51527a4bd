//! Tests other entities on the spot, by their digests in an index.

use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;
use wikibase_dump::{Datatype, Entity, EntityId, PropertyId, Value};

use super::{Contents, Evaluator, NOTHING, Subject};
use crate::formula::{Cond, Doubt};
use crate::node::Candidate;
use crate::plan::{ClassPath, TargetId};
use crate::truth::Truth;
use crate::{Index, Missing, Options};

/// Each level is a level of the call stack.
const DEEPEST_LOOKUP: usize = 48;

/// One thread's way into an index.
pub(crate) struct Lookups<'p> {
    pub index: &'p Index,
    pub missing: Missing,
    entities: HashMap<EntityId, Option<Arc<Entity>>>,
    /// Whether a class is below the classes of a path, and if that is unknown, an absent class above it.
    below: HashMap<(TargetId, EntityId), (Truth, EntityId)>,
    /// How many entries the first of those may have; the second may have sixteen times as many.
    capacity: usize,
    /// The tests of the current entity that are under way, and so taken to hold, or done.
    visits: IndexMap<(TargetId, EntityId), Truth, foldhash::fast::RandomState>,
    depth: usize,
    absent: Vec<EntityId>,
    failure: Option<io::Error>,
    pub scratch: Vec<u8>,
}

impl<'p> Lookups<'p> {
    pub fn new(index: &'p Index, options: &Options) -> Self {
        let (entities, below, visits, absent, scratch) = Default::default();
        Self {
            index,
            missing: options.missing,
            entities,
            below,
            capacity: (options.memory >> 16).clamp(256, 1 << 15),
            visits,
            depth: 0,
            absent,
            failure: None,
            scratch,
        }
    }

    /// Keeps a failure to read the index for [`take_failure`](Self::take_failure).
    pub fn checked<T>(&mut self, read: io::Result<Option<T>>) -> Option<T> {
        read.map_err(|error| self.failure = Some(error)).ok()?
    }

    pub fn take_failure(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// The absent entities that were looked for since the last call.
    pub fn take_absent(&mut self) -> Vec<EntityId> {
        self.absent.sort_unstable();
        self.absent.dedup();
        std::mem::take(&mut self.absent)
    }

    pub fn forget_absent(&mut self) {
        self.absent.clear();
    }

    pub fn entity(&mut self, id: EntityId) -> Option<Arc<Entity>> {
        let found = self.entities.get(&id).cloned().unwrap_or_else(|| {
            if self.entities.len() >= self.capacity {
                self.entities.clear();
            }
            let found = self.checked(self.index.entity(id)).map(Arc::new);
            self.entities.insert(id, found.clone());
            found
        });
        self.absent.extend(found.is_none().then_some(id));
        found
    }

    /// The best values of a property; `None` for an absent entity.
    pub fn steps(&mut self, id: EntityId, property: PropertyId) -> Option<Vec<EntityId>> {
        Some(
            self.entity(id)?
                .statements_of(property)
                .filter(|statement| statement.is_best())
                .filter_map(|statement| statement.main().entity_value())
                .collect(),
        )
    }

    /// Goes up from a class, breadth first, and remembers what that shows of the classes on the way.
    fn is_below(&mut self, path: &ClassPath, class: EntityId, is_end: impl Fn(EntityId) -> bool) -> Truth {
        if self.below.len() >= 16 * self.capacity {
            self.below.clear();
        }
        // Each class with the index of the one that led to it.
        let mut reached = IndexMap::<_, _, foldhash::fast::RandomState>::from_iter([(class, 0)]);
        let (mut best, mut at) = ((Truth::False, class, 0), 0);
        while let Some((&class, _)) = reached.get_index(at).filter(|_| best.0 != Truth::True) {
            let (truth, gap) = self.below.get(&(path.outside, class)).copied().unwrap_or_else(|| match self
                .steps(class, path.further_steps)
            {
                Some(parents) if parents.iter().any(|&parent| is_end(parent)) => (Truth::True, class),
                Some(parents) => {
                    parents.into_iter().for_each(|parent| _ = reached.entry(parent).or_insert(at));
                    (Truth::False, class)
                }
                None => (self.on_absent(), class),
            });
            self.absent.extend((truth == Truth::Unknown).then_some(gap));
            best = if truth > best.0 { (truth, gap, at) } else { best };
            at += 1;
        }
        let (truth, gap, mut at) = best;
        if truth == Truth::False {
            self.below.extend(reached.keys().map(|&class| ((path.outside, class), (truth, gap))));
        }
        while let Some((&class, &from)) = reached.get_index(at) {
            self.below.insert((path.outside, class), (truth, gap));
            at = if at == 0 { usize::MAX } else { from };
        }
        truth
    }

    /// What a demand on an absent entity comes to.
    pub fn on_absent(&self) -> Truth {
        match self.missing {
            Missing::Unknown => Truth::Unknown,
            Missing::Empty => Truth::False,
            Missing::Assume => Truth::True,
        }
    }
}

impl Evaluator<'_> {
    /// Forgets the last entity.
    pub fn begin(&mut self, focus: EntityId) {
        self.reset();
        self.focus = focus;
        if let Some(lookups) = &mut self.lookups {
            lookups.visits.clear();
            lookups.absent.clear();
        }
    }

    fn cond_of(&mut self, truth: Truth) -> Cond {
        if truth == Truth::Unknown { self.doubt(self.last_doubt) } else { Cond::from(truth == Truth::True) }
    }

    pub(super) fn look_up(&mut self, target: TargetId, id: EntityId) -> Cond {
        let Some(lookups) = self.lookups.as_mut().filter(|lookups| lookups.depth < DEEPEST_LOOKUP) else {
            return self.doubt(Doubt::CostlyMatch);
        };
        // A test that nothing leads back to need not be remembered.
        let mark = lookups.visits.len();
        if lookups.depth > 0 {
            if let Some(&truth) = lookups.visits.get(&(target, id)) {
                return self.cond_of(truth);
            }
            lookups.visits.insert((target, id), Truth::True);
        }
        let entity = lookups.entity(id);
        let contents = match (&entity, lookups.missing) {
            (Some(entity), _) => Contents::Here(entity, None),
            (None, Missing::Unknown) => Contents::Unknown,
            (None, Missing::Empty) => Contents::Here(&NOTHING, None),
            (None, Missing::Assume) => Contents::Assumed,
        };
        lookups.depth += 1;
        let outer = (self.site, self.statement.take(), std::mem::take(&mut self.naming));
        let cond = self.quietly(|this| {
            this.test(this.plan.targets[target].expr, &Subject { contents, ..Subject::id(id) })
        });
        (self.site, self.statement, self.naming) = outer;
        let truth = self.formula.truth(cond);
        if let Some(lookups) = &mut self.lookups {
            lookups.depth -= 1;
            // What held only because this was taken to hold must be tested again.
            if truth != Truth::True && lookups.visits.len() > mark {
                let later = lookups.visits.split_off(mark);
                lookups.visits.extend(
                    later.into_iter().filter(|&(_, own)| own != Truth::True).chain([((target, id), truth)]),
                );
            }
        }
        self.cond_of(truth)
    }

    pub(super) fn climb(&mut self, path: &ClassPath, class: EntityId) -> Cond {
        let namespace = &self.plan.namespace;
        let is_end = |id| {
            path.classes.contains(&Candidate {
                value: Value::Entity(id),
                datatype: Datatype::Item,
                namespace,
            })
        };
        let truth = self.lookups.as_mut().map_or(Truth::Unknown, |lookups| {
            match lookups.below.get(&(path.outside, class)) {
                Some(&(truth, gap)) => {
                    lookups.absent.extend((truth == Truth::Unknown).then_some(gap));
                    truth
                }
                None => lookups.is_below(path, class, is_end),
            }
        });
        if truth == Truth::Unknown { self.doubt(Doubt::Absent) } else { Cond::from(truth == Truth::True) }
    }
}
