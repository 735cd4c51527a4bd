//! Answers on the spot whether another entity meets a target, from the facts of an index.
//!
//! A target that is not recursive is tested directly on the entity's digest. A class path is read off the
//! hierarchy. Anything else goes to the same fixpoint as in a graph of the whole input, with just the pairs of entity
//! and target that the question leads to.

mod cache;
mod explain;
mod incoming;
mod recursion;

use std::io;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use wikibase_dump::{EntityId, EntityKind, PropertyId};

pub(crate) use self::cache::{Cache, Digest};
use self::explain::Why;
pub(crate) use self::recursion::Settled;
use super::{Contents, Evaluator, Subject, forget_all};
use crate::bag::Budget;
use crate::formula::{Blame, Cond, Culprit, Doubt, Formula, Link};
use crate::index::Awaited;
use crate::plan::{Expr, ExprId, Question, Slot};
use crate::truth::Truth;
use crate::{Index, Missing};

/// An answer that took so many steps is worth keeping for good.
const COSTLY: u64 = 512;

/// Whether an entity meets a target.
#[derive(Clone, Debug)]
pub(crate) enum Answer {
    Definite(bool),
    /// The absent entities are listed only if reasons are wanted.
    Undecided(Doubt, Awaited),
}

impl Answer {
    pub fn truth(&self) -> Truth {
        match *self {
            Self::Definite(holds) => holds.into(),
            Self::Undecided(..) => Truth::Unknown,
        }
    }
}

/// Which questions about other entities are left in the formula as links, and not answered at once.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Deferred {
    #[default]
    None,
    Recursive,
    All,
}

/// What a test has looked at beside its own entity, and so what a subset must hold too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Compared {
    Entity(EntityId),
    /// All that are on cycles of a property together with this entity.
    Cycle(PropertyId, EntityId),
}

/// One thread's way into an index.
pub(crate) struct Lookups<'p> {
    pub index: &'p Index,
    pub cache: Cache,
    pub deferred: Deferred,
    /// The answers that hold only for the entity that is being judged.
    for_focus: HashMap<(Slot, EntityId), Answer>,
    /// Why some hubs fail or are undecided.
    explained: HashMap<(Slot, EntityId), Why>,
    /// The digest that is under test.
    pub current: Option<Arc<Digest>>,
    spare_formulas: Vec<Formula>,
    /// Whether the judged entity, its lexeme or one of its forms has been looked for.
    met_itself: bool,
    /// Filled only if references will be followed.
    pub compared: Vec<Compared>,
    failure: Option<io::Error>,
    pub scratch: Vec<u8>,
}

impl<'p> Lookups<'p> {
    pub fn new(index: &'p Index) -> Self {
        Self {
            index,
            cache: Cache::default(),
            deferred: Deferred::None,
            for_focus: HashMap::default(),
            explained: HashMap::default(),
            current: None,
            spare_formulas: Vec::new(),
            met_itself: false,
            compared: Vec::new(),
            failure: None,
            scratch: Vec::new(),
        }
    }

    pub(super) fn begin(&mut self, focus: EntityId) {
        forget_all(&mut self.for_focus);
        self.compared.clear();
        // The forms of one lexeme can be duplicates of each other, or make a cycle.
        self.met_itself = focus.owner().kind() == EntityKind::Lexeme;
    }

    /// Keeps a failure to read the index for [`take_failure`](Self::take_failure).
    #[inline]
    pub fn checked<T>(&mut self, read: io::Result<T>) -> Option<T> {
        read.map_err(|error| self.failure = Some(error)).ok()
    }

    pub fn take_failure(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }
}

impl Evaluator<'_> {
    /// Whether an entity that is judged alone must be judged again, by an index of itself.
    pub fn must_see_itself(&self) -> bool {
        let sees_incoming = self.options.missing == Missing::Empty && !self.plan.inverse.is_empty();
        self.options.local && self.plan.looks_up && (self.lookups.met_itself || sees_incoming)
    }

    /// Notes that a test depends on what the index has of an entity.
    #[inline]
    pub fn consult(&mut self, id: EntityId) {
        self.lookups.met_itself |= id.owner() == self.focus.owner();
        if self.options.follow {
            self.lookups.compared.push(Compared::Entity(id));
        }
    }

    /// `None` for an absent entity.
    pub(super) fn digest(&mut self, id: EntityId) -> Option<Arc<Digest>> {
        let lookups = &mut self.lookups;
        if !lookups.index.has(id) {
            return None;
        }
        let digest = lookups.cache.digest(lookups.index, id);
        lookups.checked(digest)
    }

    #[inline]
    pub(super) fn look_up(&mut self, id: EntityId, slot: Slot) -> Cond {
        let is_deferred = match self.lookups.deferred {
            Deferred::None => false,
            Deferred::Recursive => self.plan.target_in(slot).is_recursive,
            Deferred::All => true,
        };
        if is_deferred {
            return self.formula.link(Link { id, slot, place: self.place() });
        }
        let answer = self.answer(id, slot);
        self.cond_of(&answer)
    }

    #[inline]
    fn cond_of(&mut self, answer: &Answer) -> Cond {
        match answer {
            Answer::Definite(holds) => Cond::from(*holds),
            Answer::Undecided(doubt, awaited) if awaited.ids().is_empty() => self.doubt(*doubt),
            Answer::Undecided(doubt, awaited) => {
                let absent = awaited.ids().iter().map(|&id| Doubt::Absent(id));
                self.each(std::iter::once(*doubt).chain(absent), Self::doubt)
            }
        }
    }

    pub fn answer(&mut self, id: EntityId, slot: Slot) -> Answer {
        self.lookups.met_itself |= id.owner() == self.focus.owner();
        let target = self.plan.target_in(slot);
        if let Some(question) = target.question {
            return self.is_outside(id, question);
        }
        if target.is_recursive {
            return self.settle_recursion(id, slot);
        }
        if self.options.missing == Missing::Unknown
            && !self.lookups.index.has(id)
            && self.asks_for_contents(target.expr)
        {
            let awaited = if self.options.reasons { Awaited::of(vec![id]) } else { Awaited::default() };
            return Answer::Undecided(Doubt::Absent(id), awaited);
        }
        let lookups = &self.lookups;
        let known = if target.needs_focus {
            lookups.for_focus.get(&(slot, id))
        } else {
            lookups.cache.answer(id, slot)
        };
        if let Some(answer) = known {
            return answer.clone();
        }
        let compared = self.lookups.compared.len();
        let (answer, is_costly) =
            self.test_aside(id, slot, Deferred::None, |this, cond| (this.answer_of(cond), this.was_costly()));
        self.lookups.compared.truncate(compared);
        if target.needs_focus {
            self.lookups.for_focus.insert((slot, id), answer.clone());
        } else {
            self.lookups.cache.remember(id, slot, answer.clone(), is_costly);
        }
        answer
    }

    /// Whether nothing can be said of an absent entity, so that there is no outcome worth remembering.
    fn asks_for_contents(&self, expr: ExprId) -> bool {
        match &self.plan.exprs[expr] {
            Expr::Braces(braces) => !braces.is_local,
            other => matches!(other, Expr::Class(_)),
        }
    }

    fn was_costly(&self) -> bool {
        let size = self.lookups.current.as_ref().map_or(0, |digest| digest.entity.size());
        Budget::FULL.0 - self.budget.0 + size as u64 >= COSTLY
    }

    /// What a formula without links comes to.
    pub fn answer_of(&mut self, cond: Cond) -> Answer {
        let truth = self.formula.truth(cond);
        if truth != Truth::Unknown {
            return Answer::Definite(truth == Truth::True);
        }
        self.blames.clear();
        self.formula.blame(cond, self.plan, &mut self.blames);
        let doubts = self.blames.iter().filter_map(Blame::doubt);
        let awaited = if self.options.reasons {
            Awaited::of(doubts.clone().filter_map(Doubt::absent_entity).collect())
        } else {
            Awaited::default()
        };
        Answer::Undecided(doubts.clone().next().unwrap_or(Doubt::CostlyMatch), awaited)
    }

    /// Whether a class, which is not itself among those of a question, is no subclass of any of them.
    #[inline]
    fn is_outside(&mut self, class: EntityId, question: Question) -> Answer {
        let index = self.lookups.index;
        let is_present = index.has(class);
        let hierarchy = index.hierarchy(question.hierarchy);
        let found = hierarchy.and_then(|hierarchy| Some((hierarchy, hierarchy.ancestry(class)?)));
        let awaited = match found {
            Some((hierarchy, ancestry)) => {
                if self.lookups.checked(hierarchy.answers(ancestry, question.number)) == Some(true) {
                    return Answer::Definite(false);
                }
                if ancestry.is_complete() {
                    return Answer::Definite(true);
                }
                hierarchy.awaited(ancestry).clone()
            }
            None if is_present => return Answer::Definite(true),
            None => Awaited::default(),
        };
        match self.options.missing {
            Missing::Empty => Answer::Definite(true),
            Missing::Assume => Answer::Definite(false),
            Missing::Unknown => {
                Answer::Undecided(Doubt::Absent(*awaited.ids().first().unwrap_or(&class)), awaited)
            }
        }
    }

    /// Runs `work` with a formula and a budget of its own, so that it comes out the same whoever asks.
    fn aside<T>(&mut self, deferred: Deferred, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut formula = self.lookups.spare_formulas.pop().unwrap_or_default();
        formula.clear();
        formula.keep_held = self.options.follow && deferred == Deferred::All;
        std::mem::swap(&mut self.formula, &mut formula);
        let budget = std::mem::replace(&mut self.budget, Budget::FULL);
        let outer_deferred = std::mem::replace(&mut self.lookups.deferred, deferred);
        let result = self.elsewhere(work);
        self.lookups.deferred = outer_deferred;
        self.budget = budget;
        self.lookups.spare_formulas.push(std::mem::replace(&mut self.formula, formula));
        result
    }

    /// Runs a test of another entity, whose statements are no places for the faults of this one.
    fn elsewhere<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let site = self.site;
        let statement = self.statement.take();
        let name = std::mem::take(&mut self.name);
        let naming = std::mem::take(&mut self.naming);
        let duplicate = self.duplicate;
        let converted = self.converted.len();
        let result = self.quietly(work);
        self.converted.truncate(converted);
        self.duplicate = duplicate;
        self.site = site;
        self.statement = statement;
        self.name = name;
        self.naming = naming;
        result
    }

    /// Tests the digest of an entity, and lets `read` see the formula and the faults.
    fn test_aside<T>(
        &mut self,
        id: EntityId,
        slot: Slot,
        deferred: Deferred,
        read: impl FnOnce(&mut Self, Cond) -> T,
    ) -> T {
        let digest = self.digest(id);
        let outer = std::mem::replace(&mut self.lookups.current, digest.clone());
        let contents = match &digest {
            Some(digest) => Contents::Here(&digest.entity, None),
            None => Contents::of_absent(self.options.missing),
        };
        let result = self.aside(deferred, |this| {
            let cond = this.test(this.plan.target_in(slot).expr, &Subject { contents, ..Subject::id(id) });
            read(this, cond)
        });
        self.lookups.current = outer;
        result
    }

    /// Settles the links of a formula by looking each up.
    pub fn settle_by_lookups(&mut self, formula: &mut Formula, cond: Cond) -> Truth {
        let plan = self.plan;
        let mut solver = std::mem::take(&mut self.solver);
        let truth =
            formula.settle(cond, plan, &mut solver, &mut |link| self.answer(link.id, link.slot).truth());
        self.solver = solver;
        truth
    }

    /// Tests an entity with every link kept and settled, and lets `read` see the formula.
    fn trace<T>(&mut self, id: EntityId, slot: Slot, read: impl FnOnce(&mut Self, Cond) -> T) -> T {
        // An outcome that is remembered would hide its links.
        self.tables.clear();
        self.test_aside(id, slot, Deferred::All, |this, cond| {
            let mut formula = std::mem::take(&mut this.formula);
            this.settle_by_lookups(&mut formula, cond);
            this.formula = formula;
            read(this, cond)
        })
    }

    /// Adds to [`Lookups::compared`] all that the answers to some links rest on. `followed` holds the pairs that
    /// earlier calls have been through.
    pub fn follow(&mut self, mut open: Vec<(EntityId, Slot)>, followed: &mut HashSet<(EntityId, Slot)>) {
        let mut followed_for_focus = HashSet::default();
        while let Some((id, slot)) = open.pop() {
            let seen =
                if self.plan.target_in(slot).needs_focus { &mut followed_for_focus } else { &mut *followed };
            if !seen.insert((id, slot)) {
                continue;
            }
            self.consult(id);
            self.trace(id, slot, |this, cond| {
                this.formula.justify(cond, this.plan, &mut |culprit| {
                    if let Culprit::Link(link) = culprit {
                        open.push((link.id, link.slot));
                    }
                });
            });
        }
    }
}
