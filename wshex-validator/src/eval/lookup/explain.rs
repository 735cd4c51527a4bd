//! Why a looked-up entity fails or is undecided, found by testing it again with its links kept.

use std::io;

use wikibase_dump::EntityId;

use super::Answer;
use crate::eval::Evaluator;
use crate::fault::Fault;
use crate::formula::{Blame, Link};
use crate::reasons::{LINKS_TOLD, Narration, Narrator};
use crate::say;
use crate::truth::Truth;

#[derive(Clone)]
pub(super) enum Why {
    Fault(Fault),
    /// The first few, with those that are no links first.
    Blames(Vec<Blame>),
}

impl Evaluator<'_> {
    fn why(&mut self, link: &Link) -> Why {
        let key = (link.slot, link.id);
        if let Some(why) = self.lookups.explained.get(&key) {
            return why.clone();
        }
        let mark = self.faults.len();
        let (why, is_costly) = self.trace(link.id, link.slot, |this, cond| {
            let why = match (this.faults.get(mark), &this.lookups.current) {
                (Some(fault), Some(digest)) if cond.is_constant() => {
                    Why::Fault(fault.detached(&digest.entity))
                }
                _ => {
                    let mut blames = Vec::new();
                    this.formula.blame(cond, this.plan, &mut blames);
                    blames.sort_by_key(|blame| matches!(blame, Blame::Link(..)));
                    blames.truncate(LINKS_TOLD + 1);
                    blames.shrink_to_fit();
                    Why::Blames(blames)
                }
            };
            (why, this.was_costly())
        });
        if is_costly && !self.plan.target_in(link.slot).needs_focus {
            self.lookups.explained.insert(key, why.clone());
        }
        why
    }

    /// The absent entities that an undecided link waits for.
    pub fn awaited(&mut self, link: &Link) -> Vec<EntityId> {
        match self.answer(link.id, link.slot) {
            Answer::Undecided(doubt, awaited) if awaited.ids().is_empty() => {
                Vec::from_iter(doubt.absent_entity())
            }
            Answer::Undecided(_, awaited) => awaited.ids().to_vec(),
            Answer::Definite(_) => Vec::new(),
        }
    }
}

impl Narrator for Evaluator<'_> {
    fn explain(&mut self, first: &Link, mut truth: Truth, narration: &mut Narration) -> io::Result<()> {
        let Self { plan, options, .. } = *self;
        let mut told = Vec::new();
        let mut link = first.clone();
        loop {
            narration.enter(link.id);
            told.push((link.id, link.slot));
            let is_absent = !self.lookups.index.has(link.id);
            if is_absent && truth == Truth::Unknown && self.awaited(&link).contains(&link.id) {
                narration.end_at_absent(link.id, options);
                return Ok(());
            }
            link.say_verdict(plan, truth, &mut narration.text);
            if is_absent {
                say!(
                    narration.text,
                    if options.local { ", being taken as absent" } else { ", being absent from the input" }
                );
            }
            if is_absent || !link.has_cause(plan, truth) || told.len() > LINKS_TOLD {
                return Ok(());
            }
            let blames = match self.why(&link) {
                Why::Blames(blames) => blames,
                Why::Fault(fault) => {
                    narration.add_fault(plan, &fault);
                    return Ok(());
                }
            };
            let is_told =
                |blame: &Blame| matches!(blame, Blame::Link(next, _) if told.contains(&(next.id, next.slot)));
            let Some(blame) = blames.into_iter().find(|blame| !is_told(blame)) else { return Ok(()) };
            narration.add_blame(plan, options, &blame);
            let Blame::Link(next, its_truth) = blame else { return Ok(()) };
            link = next;
            truth = its_truth;
        }
    }
}
