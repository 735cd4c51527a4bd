//! Chains of causes: each failing or undecided node knows how far its root cause is, and where.

use std::collections::VecDeque;
use std::io;

use wikibase_dump::EntityId;
use wikibase_dump::wire::{Put, Take};

use super::Graph;
use super::fixpoint::HEAVY;
use super::numbering::Node;
use super::store::{Field, State};
use crate::fault::Fault;
use crate::formula::{Blame, Cond, Link};
use crate::plan::Slot;
use crate::reasons::say;
use crate::reasons::{LINKS_TOLD, Narrator};
use crate::truth::Truth;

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
struct Explanation<'a> {
    root: Option<EntityId>,
    absent: Option<EntityId>,
    text: &'a str,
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
        let (link, mut verdict, mut whole) =
            (Link { id, slot, place: Default::default() }, String::new(), String::new());
        link.say_verdict(&self.validator.plan, truth, &mut verdict);
        let ends = [self.culprit(&link)?, self.explain(&link, truth, &mut whole)?];
        for id in ends {
            out.put(id.is_some().into());
            id.into_iter().for_each(|id| out.put_id(id));
        }
        match (whole.strip_prefix(&verdict).unwrap_or_default(), ends[0]) {
            (text, Some(root)) if text.len() > LONGEST => {
                out.put_bytes(format!(": further links lead to {root}").as_bytes())
            }
            (text, _) => out.put_bytes(text.as_bytes()),
        }
        Ok(())
    }

    fn explanation(&mut self, node: Node) -> io::Result<Explanation<'_>> {
        let (_, _, start) = self.read_record(node)?;
        let mut bytes = &self.record[start..];
        let [root, absent] = [(); 2].map(|()| (bytes.number() == 1).then(|| bytes.id()));
        Ok(Explanation { root, absent, text: bytes.text() })
    }
}

impl Narrator for Graph<'_> {
    fn culprit(&mut self, link: &Link) -> io::Result<Option<EntityId>> {
        let Some(node) = self.answers.numbering.node(link.id, link.slot) else { return Ok(None) };
        match self.chain(node)? {
            Some((_, root)) if self.answers.states[root as usize].is_told() => {
                Ok(self.explanation(root)?.root)
            }
            chain => chain.map(|(_, root)| Ok(self.read_record(root)?.0)).transpose(),
        }
    }

    fn explain(&mut self, link: &Link, truth: Truth, text: &mut String) -> io::Result<Option<EntityId>> {
        let plan = &self.validator.plan;
        let (mut link, mut truth) = (link.clone(), truth);
        for told in 1..=2 * LINKS_TOLD {
            let Some(node) = self.answers.numbering.node(link.id, link.slot) else { break };
            let state = self.answers.states[node as usize];
            let is_absent = !state.has(State::PRESENT) && !state.has(State::FORMULA);
            if is_absent && truth == Truth::Unknown {
                say!(text, ", which {}", self.validator.options.absence(link.id));

                return Ok(Some(link.id));
            }
            link.say_verdict(plan, truth, text);
            if is_absent {
                text.push_str(", being absent from the input");
            }
            if is_absent || !link.has_cause(plan, truth) {
                break;
            }
            if state.is_told() {
                let explanation = self.explanation(node)?;
                text.push_str(explanation.text);
                return Ok(explanation.absent);
            }
            if !state.has(State::FORMULA) {
                let (_, _, start) = self.read_record(node)?;
                if start < self.record.len() {
                    text.push_str(": ");
                    Fault::decode(&mut &self.record[start..]).say(plan, None, text);
                }
                break;
            }
            text.push_str(": ");
            match self.chain(node)? {
                None => {
                    text.push_str("it depends on itself through NOT or EXTRA");
                    break;
                }
                Some((depth @ 2.., root)) if told >= LINKS_TOLD => {
                    (link.id, link.slot, _) = self.read_record(root)?;
                    say!(text, "{depth} more links lead to {}", link.id);
                }
                Some(_) => {
                    let Some(blame) = self.next_in_chain(node)? else {
                        text.push_str("the entities that it names do not fit");
                        break;
                    };
                    blame.say(plan, &self.validator.options, text);
                    let Blame::Link(next, its_truth) = blame else { return Ok(blame.absent_entity()) };
                    (link, truth) = (next, its_truth);
                }
            }
        }
        Ok(None)
    }
}
