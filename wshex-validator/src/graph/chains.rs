//! Chains of causes: each failing or undecided node knows how far its root cause is, and where.

use std::collections::VecDeque;
use std::io;

use serde::{Deserialize, Serialize};
use wikibase_dump::EntityId;

use super::Graph;
use super::fixpoint::HEAVY;
use super::numbering::Node;
use super::store::{Field, State};
use crate::fault::Fault;
use crate::formula::{Blame, Cond, Link};
use crate::plan::Slot;
use crate::reasons::{LINKS_TOLD, Narration, Narrator};
use crate::truth::Truth;
use crate::{Sentence, Validator, say};

/// The depth of a node's chain, and its root.
type Chain = (u32, Node);

impl Graph<'_> {
    /// `None` for a node that no chain has reached.
    fn chain(&mut self, node: Node) -> io::Result<Option<Chain>> {
        if !self.answers.states[node as usize].has(State::FORMULA) {
            return Ok(Some((0, node)));
        }
        let root = self.store.get(node, Field::Root)?.checked_sub(1);
        root.map(|root| Ok((self.store.get(node, Field::Depth)?, root))).transpose()
    }

    /// Of the causes of the open formula, the one that is nearest to a root, with the chain that it continues.
    fn nearest_blame(&mut self, cond: Cond) -> io::Result<Option<(Blame, Option<Chain>)>> {
        let plan = &self.validator.plan;
        let mut blames = std::mem::take(&mut self.blames);
        self.formula.blame(cond, plan, &mut blames);
        let mut nearest: Option<(Blame, Option<Chain>)> = None;
        for blame in blames.drain(..) {
            let onward = match &blame {
                Blame::Link(link, truth) if link.has_cause(plan, *truth) => {
                    self.answers.numbering.node(link.id, link.slot)
                }
                _ => None,
            };
            let chain = match onward.map(|node| self.chain(node)).transpose()? {
                Some(None) => continue,
                chain => chain.flatten(),
            };
            if nearest.as_ref().is_none_or(|(_, best)| chain < *best) {
                nearest = Some((blame, chain));
            }
        }
        self.blames = blames;
        Ok(nearest)
    }

    /// The cause that the chain of a settled node goes on with. That of a hub is worked out once for all who ask.
    fn next_in_chain(&mut self, node: Node) -> io::Result<Option<Blame>> {
        if let Some(known) = self.nearest_blames.get(&node) {
            return Ok(known.clone());
        }
        let (cond, _) = self.open(node)?;
        let nearest = self.nearest_blame(cond)?.map(|(blame, _)| blame);
        if self.work > HEAVY {
            self.nearest_blames.insert(node, nearest.clone());
        }
        Ok(nearest)
    }

    /// Gives a chain to the node whose formula is open, if one of its causes has one or needs none.
    pub(super) fn trace(&mut self, node: Node, cond: Cond) -> io::Result<bool> {
        let (depth, root) = match self.nearest_blame(cond)? {
            Some((_, Some((depth, root)))) => (depth.saturating_add(1), root),
            None if self.formula.truth(cond) == Truth::Unknown => return Ok(false),
            _ => (0, node),
        };
        self.store.set(node, Field::Root, root + 1)?;
        self.store.set(node, Field::Depth, depth).map(|()| true)
    }

    /// Works outwards from absent entities and doubts. What is not reached is caught on a cycle.
    pub(super) fn trace_open_nodes(&mut self) -> io::Result<()> {
        if !self.has_chains {
            return Ok(());
        }
        let mut queue = VecDeque::new();
        let mut unseen = 0..self.answers.states.len() as Node;
        while let Some(node) = queue.pop_front().or_else(|| unseen.next()) {
            if self.answers.states[node as usize].is_open_formula() && self.chain(node)?.is_none() {
                let (cond, _) = self.open(node)?;
                if self.trace(node, cond)? {
                    self.store.for_each_dependent(node, |dependent| queue.push_back(dependent))?;
                }
            }
        }
        Ok(())
    }
}

/// Why a node fails or is undecided, for the sections that lack its formula.
#[derive(Serialize, Deserialize)]
struct Explanation {
    root: Option<EntityId>,
    /// What follows the node's own verdict.
    rest: Narration,
}

impl Graph<'_> {
    pub(super) fn write_explanation(
        &mut self,
        (id, slot): (EntityId, Slot),
        truth: Truth,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        /// Each section adds its links, so a chain through many must be cut.
        const LONGEST: usize = 500;
        let link = Link { id, slot, place: Default::default() };
        let root = self.culprit(&link)?;
        let mut verdict = Sentence::default();
        link.say_verdict(&self.validator.plan, truth, &mut verdict);
        let mut rest = Narration::default();
        self.explain(&link, truth, &mut rest)?;
        rest.text = if rest.text.text.starts_with(&verdict.text) {
            rest.text.tail(verdict.text.len())
        } else {
            Sentence::default()
        };
        if let Some(root) = root
            && rest.text.text.len() > LONGEST
        {
            rest.text.clear();
            say!(rest.text, ": further links lead to ", root);
            rest.chain.drain(1..rest.chain.len().max(2) - 1);
        }
        postcard::to_io(&Explanation { root, rest }, out).map_err(io::Error::other)?;
        Ok(())
    }

    /// `None` for a node that another section has not settled yet.
    fn explanation(&mut self, node: Node) -> io::Result<Option<Explanation>> {
        let (_, _, start) = self.read_record(node)?;
        if start == self.record.len() {
            return Ok(None);
        }
        postcard::from_bytes(&self.record[start..]).map(Some).map_err(io::Error::other)
    }

    /// Ends a narration with a node that has no formula.
    fn explain_leaf(&mut self, node: Node, narration: &mut Narration) -> io::Result<()> {
        if !self.answers.states[node as usize].is_told() {
            let (_, _, start) = self.read_record(node)?;
            if start < self.record.len() {
                narration.add_fault(&self.validator.plan, &Fault::decode(&mut &self.record[start..]));
            }
        } else if let Some(Explanation { rest, .. }) = self.explanation(node)? {
            say!(narration.text, rest.text);
            narration.chain.pop();
            narration.chain.extend(rest.chain);
            narration.absent = rest.absent;
        }
        Ok(())
    }
}

impl Narrator for Graph<'_> {
    fn culprit(&mut self, link: &Link) -> io::Result<Option<EntityId>> {
        let Some(node) = self.answers.numbering.node(link.id, link.slot) else { return Ok(None) };
        let Some((_, root)) = self.chain(node)? else { return Ok(None) };
        if self.answers.states[root as usize].is_told() {
            return Ok(self.explanation(root)?.and_then(|explanation| explanation.root));
        }
        Ok(Some(self.read_record(root)?.0))
    }

    fn explain(&mut self, link: &Link, mut truth: Truth, narration: &mut Narration) -> io::Result<()> {
        let Validator { plan, options, .. } = self.validator;
        let mut link = link.clone();
        for told in 1..=2 * LINKS_TOLD {
            narration.enter(link.id);
            let Some(node) = self.answers.numbering.node(link.id, link.slot) else { break };
            let state = self.answers.states[node as usize];
            let is_absent = !state.has(State::PRESENT) && !state.has(State::FORMULA);
            if is_absent && truth == Truth::Unknown {
                narration.end_at_absent(link.id, options);
                break;
            }
            link.say_verdict(plan, truth, &mut narration.text);
            if is_absent {
                say!(narration.text, ", being absent from the input");
            }
            if is_absent || !link.has_cause(plan, truth) {
                break;
            }
            if !state.has(State::FORMULA) {
                return self.explain_leaf(node, narration);
            }
            let Some((depth, root)) = self.chain(node)? else {
                say!(narration.text, ": it depends on itself through NOT or EXTRA");
                break;
            };
            if depth >= 2 && told >= LINKS_TOLD {
                (link.id, link.slot, _) = self.read_record(root)?;
                say!(narration.text, ": ", depth, " more links lead to ", link.id);
                continue;
            }
            let Some(blame) = self.next_in_chain(node)? else {
                say!(narration.text, ": the entities that it names do not fit");
                break;
            };
            narration.add_blame(plan, options, &blame);
            let Blame::Link(next, its_truth) = blame else { break };
            link = next;
            truth = its_truth;
        }
        Ok(())
    }
}
