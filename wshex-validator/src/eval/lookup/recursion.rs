//! Answers for recursive targets: the pairs that a question leads to are gathered, and go to the fixpoint together.

use std::io;
use std::sync::PoisonError;

use foldhash::HashMap;
use wikibase_dump::{EntityId, IdSet};

use super::{Answer, Deferred};
use crate::eval::Evaluator;
use crate::formula::Doubt;
use crate::graph::Batch;
use crate::index::Awaited;
use crate::plan::Slot;
use crate::truth::Truth;

/// The answers of the fixpoint, at a few bits each. None is forgotten, so no chain is followed twice.
#[derive(Default)]
pub(crate) struct Settled {
    /// For each slot, the entities of each truth.
    truths: HashMap<Slot, [IdSet; 3]>,
    awaited: HashMap<(Slot, EntityId), Awaited>,
}

impl Settled {
    fn get(&self, id: EntityId, slot: Slot) -> Option<Answer> {
        let [fails, undecided, holds] =
            self.truths.get(&slot)?.each_ref().map(|ids| ids.contains(id.to_bits()));
        if undecided {
            let awaited = self.awaited.get(&(slot, id)).cloned().unwrap_or_default();
            return Some(Answer::Undecided(Doubt::Recursion, awaited));
        }
        (fails || holds).then_some(Answer::Definite(holds))
    }

    fn insert(&mut self, id: EntityId, slot: Slot, answer: Answer) {
        self.truths.entry(slot).or_default()[answer.truth() as usize].insert(id.to_bits());
        if let Answer::Undecided(_, awaited) = answer
            && !awaited.ids().is_empty()
        {
            self.awaited.insert((slot, id), awaited);
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn settle_recursion(&mut self, id: EntityId, slot: Slot) -> Answer {
        // Other threads wait meanwhile, since they would mostly gather the same pairs.
        let mut settled = self.lookups.index.settled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(answer) = self.settled_answer(&settled, id, slot) {
            return answer;
        }
        let compared = self.lookups.compared.len();
        let done = self.settle_from(id, slot, &mut settled);
        self.lookups.compared.truncate(compared);
        self.lookups.checked(done);
        self.settled_answer(&settled, id, slot)
            .unwrap_or(Answer::Undecided(Doubt::Recursion, Awaited::default()))
    }

    fn settled_answer(&self, settled: &Settled, id: EntityId, slot: Slot) -> Option<Answer> {
        if self.plan.target_in(slot).needs_focus {
            self.lookups.for_focus.get(&(slot, id)).cloned()
        } else {
            settled.get(id, slot)
        }
    }

    fn settle_from(&mut self, id: EntityId, slot: Slot, settled: &mut Settled) -> io::Result<()> {
        let mut batch = Batch::new(self.validator, id, slot);
        while let Some((id, slot)) = batch.next_pair() {
            match self.settled_answer(settled, id, slot) {
                Some(answer) => self.aside(Deferred::None, |this| {
                    let cond = this.cond_of(&answer);
                    batch.add(id, slot, &this.formula, cond)
                })?,
                None => self.test_aside(id, slot, Deferred::Recursive, |this, cond| {
                    batch.add(id, slot, &this.formula, cond)
                })?,
            }
        }
        // What was worked out from a failed read must not be kept.
        self.lookups.take_failure()?;
        batch.settle(|id, slot, truth, awaited| {
            let answer = match truth {
                Truth::Unknown => Answer::Undecided(Doubt::Recursion, awaited),
                definite => Answer::Definite(definite == Truth::True),
            };
            if self.plan.target_in(slot).needs_focus {
                self.lookups.for_focus.insert((slot, id), answer);
            } else {
                settled.insert(id, slot, answer);
            }
        })
    }
}
