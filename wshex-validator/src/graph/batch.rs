//! A graph of just the pairs that one question leads to, for lookups in an index.

use std::io;

use foldhash::HashMap;
use wikibase_dump::EntityId;
use wikibase_dump::wire::{Put, Take};

use super::Graph;
use super::numbering::{Node, Numbering};
use super::store::State;
use crate::formula::{Blame, Cond, Formula};
use crate::index::Awaited;
use crate::plan::Slot;
use crate::truth::Truth;
use crate::{Spool, Validator};

/// Gathers a formula for each pair of an entity and a recursive target that another asks about.
pub(crate) struct Batch<'v> {
    validator: &'v Validator,
    numbering: Numbering,
    /// The pairs that have no formula yet.
    open: Vec<(EntityId, Slot)>,
    formulas: Spool,
    buffer: Vec<u8>,
}

impl<'v> Batch<'v> {
    pub fn new(validator: &'v Validator, id: EntityId, slot: Slot) -> Self {
        let plan = &validator.plan;
        let mut numbering =
            Numbering::new(plan.remote.partition_point(|&target| plan.targets[target].is_recursive));
        numbering.insert(id, slot);
        Self { validator, numbering, open: vec![(id, slot)], formulas: validator.spool(), buffer: Vec::new() }
    }

    pub fn next_pair(&mut self) -> Option<(EntityId, Slot)> {
        self.open.pop()
    }

    pub fn add(&mut self, id: EntityId, slot: Slot, formula: &Formula, cond: Cond) -> io::Result<()> {
        formula.for_each_link(cond, &mut |link| {
            if self.numbering.insert(link.id, link.slot) {
                self.open.push((link.id, link.slot));
            }
        });
        self.buffer.clear();
        self.buffer.put_id(id);
        self.buffer.put(slot.into());
        formula.encode(cond, &mut self.buffer);
        self.formulas.push(&[&self.buffer])
    }

    /// Visits each pair with its truth, and if reasons are wanted, with the absent entities that it waits for.
    pub fn settle(self, mut visit: impl FnMut(EntityId, Slot, Truth, Awaited)) -> io::Result<()> {
        let mut graph = Graph::with_chains(self.validator, self.numbering, false)?;
        self.formulas.drain(|record| {
            let mut pair = record;
            let Some(node) = graph.answers.numbering.node(pair.id(), pair.number() as Slot) else {
                return Ok(());
            };
            graph.answers.states[node as usize].set(State::FORMULA, true);
            graph.store.set_record(node, record)
        })?;
        graph.reach_fixpoint()?;
        let mut awaited =
            if self.validator.options.reasons { graph.awaited_by_node()? } else { HashMap::default() };
        for (node, (id, slot)) in (0..).zip(graph.answers.numbering.pairs()) {
            let truth = graph.answers.states[node as usize].truth();
            visit(id, slot, truth, Awaited::of(awaited.remove(&node).unwrap_or_default()));
        }
        Ok(())
    }
}

impl Graph<'_> {
    /// Carries each absent entity, the least first, to the open nodes that wait for it and still have room.
    fn awaited_by_node(&mut self) -> io::Result<HashMap<Node, Vec<EntityId>>> {
        let mut waiting = HashMap::<Node, Vec<Node>>::default();
        let mut absent = Vec::new();
        let mut blames = Vec::new();
        for node in 0..self.answers.states.len() as Node {
            if !self.answers.states[node as usize].is_open_formula() {
                continue;
            }
            let (cond, _) = self.open(node)?;
            self.formula.blame(cond, &self.validator.plan, &mut blames);
            for blame in blames.drain(..) {
                if let Some(id) = blame.absent_entity() {
                    absent.push((id, node));
                } else if let Blame::Link(link, _) = blame
                    && let Some(asked) = self.answers.numbering.node(link.id, link.slot)
                {
                    waiting.entry(asked).or_default().push(node);
                }
            }
        }
        absent.sort_unstable();
        let mut awaited = HashMap::<Node, Vec<EntityId>>::default();
        for (id, first) in absent {
            let mut open = vec![first];
            while let Some(node) = open.pop() {
                let ids = awaited.entry(node).or_default();
                if ids.len() < Awaited::MOST && ids.last() != Some(&id) {
                    ids.push(id);
                    open.extend(waiting.get(&node).into_iter().flatten());
                }
            }
        }
        Ok(awaited)
    }
}
