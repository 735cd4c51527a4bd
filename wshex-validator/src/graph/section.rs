//! The graph in sections, for machines that each hold some entities and learn the states of others between rounds.
//!
//! A section settles all that it can by itself, its own chains and cycles too. A node is *live* while it hangs on
//! a node of another section that may still change. When a round changes nothing, the live nodes are assumed to
//! hold, assumptions are retracted until the rest support each other, and those are confirmed: the two steps of
//! the alternating fixpoint, spread over rounds. Any order of such steps ends in the same truths.

use std::io;

use foldhash::HashSet;
use wikibase_dump::EntityId;
use wikibase_dump::wire::{Put, Take};

use super::numbering::{Node, Numbering};
use super::store::{Fact, State};
use super::{Graph, enter};
use crate::formula::{Formula, Link};
use crate::plan::Slot;
use crate::truth::Truth;
use crate::{Judgement, Outcome, Validator};

/// The state of an entity is, for each slot, one of these and a run of bytes.
const HOLDS: u64 = 0;
const FAILS: u64 = 1;
const LIVE: u64 = 2;
const ASSUMED: u64 = 3;
const TOLD_FALSE: u64 = 4;
const TOLD_UNKNOWN: u64 = 5;
/// Every section finds the same by itself.
const ABSENT: u64 = 6;

/// What all sections do in one round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Pass on what is known.
    Propagate,
    /// Take all live nodes to hold, and see which of one's own bear that out.
    Assume,
    /// The same, with those that are still assumed.
    Retract,
    /// Make those true, and propagate.
    Confirm,
    /// What is live stays undecided.
    Close,
}

impl Phase {
    /// The phase after this one, by the sums of [`Standing::count`] after this round and the one before. The
    /// rounds end when no entity is open; when sections are drawn anew, they begin again with `Propagate`.
    #[must_use]
    pub fn next(self, count: u64, before: Option<u64>) -> Self {
        match self {
            Self::Propagate if Some(count) == before => Self::Assume,
            Self::Assume | Self::Retract if count == 0 => Self::Close,
            Self::Retract if Some(count) == before => Self::Confirm,
            Self::Assume | Self::Retract => Self::Retract,
            _ => Self::Propagate,
        }
    }
}

/// An entity between two rounds.
#[derive(Clone, Debug, Default)]
pub struct Standing {
    /// The entity.
    pub id: EntityId,
    /// What other sections may know of it.
    pub state: Vec<u8>,
    /// Its formulas, while it is open.
    pub facts: Vec<u8>,
    /// The entities that its live formulas name.
    pub asks: Vec<EntityId>,
    /// Whether any of its nodes is live.
    pub is_open: bool,
    /// How many are; or after `Assume` and `Retract`, how many are assumed.
    pub count: u64,
}

/// A statement that a `^` constraint tests.
#[derive(Clone, Debug)]
pub struct Incoming {
    /// Its subject. It counts only if it is from the last entity with that id.
    pub source: EntityId,
    /// Its value, as that stands if the input lacks it.
    pub target: Standing,
    /// For the section that has the target or its lexeme.
    pub bytes: Vec<u8>,
    /// The entities that its tests name.
    pub asks: Vec<EntityId>,
}

/// Visits the links of the formulas that stand end to end in `bytes`.
fn links(scratch: &mut Formula, bytes: &mut &[u8], formulas: usize, visit: &mut impl FnMut(&Link)) {
    for _ in 0..formulas {
        scratch.clear();
        let cond = scratch.decode(bytes);
        scratch.for_each_link(cond, visit);
    }
}

fn links_of_row(scratch: &mut Formula, mut bytes: &[u8], visit: &mut impl FnMut(&Link)) {
    scratch.clear();
    let row = scratch.decode_row(&mut bytes);
    scratch.tests[row.tests].iter().for_each(|&(_, cond)| scratch.for_each_link(cond, visit));
}

fn formulas(mut facts: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || {
        (!facts.is_empty())
            .then(|| if let Fact::Depends(formula) = Fact::read(&mut facts) { Some(formula) } else { None })
    })
}

fn slots(mut state: &[u8]) -> impl Iterator<Item = (Slot, (u64, &[u8]))> {
    (0..).zip(std::iter::from_fn(move || (!state.is_empty()).then(|| (state.number(), state.run()))))
}

fn distinct(mut ids: Vec<EntityId>) -> Vec<EntityId> {
    ids.sort_unstable();
    ids.dedup();
    ids
}

impl Standing {
    fn new(id: EntityId, state: Vec<u8>, facts: &[u8], counted: u64, scratch: &mut Formula) -> Self {
        let (mut asks, mut is_open, mut count, mut formulas) = (Vec::new(), false, 0, formulas(facts));
        for (_, (tag, _)) in slots(&state) {
            let is_live = matches!(tag, LIVE | ASSUMED);
            (is_open, count) = (is_open || is_live, count + u64::from(tag == counted));
            if let Some(mut formula) = formulas.next().flatten().filter(|_| is_live) {
                links(scratch, &mut formula, 1, &mut |link| asks.push(link.id));
            }
        }
        Self {
            id,
            state,
            facts: if is_open { facts.to_vec() } else { Vec::new() },
            asks: distinct(asks),
            is_open,
            count,
        }
    }
}

fn put_slot(state: &mut Vec<u8>, tag: u64, payload: &[u8]) {
    state.put(tag);
    state.put_bytes(payload);
}

/// Takes apart what [`Judge::facts`](crate::Judge::facts) wrote.
pub fn split(validator: &Validator, mut bytes: &[u8]) -> (Vec<Standing>, Vec<Incoming>) {
    (0..2 * bytes.number()).for_each(|_| _ = bytes.number());
    let (mut entities, mut arcs) = (bytes.run(), bytes.run());
    let (mut standings, mut incoming, scratch) = (Vec::new(), Vec::new(), &mut Formula::default());
    while !entities.is_empty() {
        let (id, facts, mut state) = (entities.id(), entities.run(), Vec::new());
        let mut rest = facts;
        while !rest.is_empty() {
            match Fact::read(&mut rest) {
                Fact::Holds => put_slot(&mut state, HOLDS, &[]),
                Fact::Fails(fault) => put_slot(&mut state, FAILS, fault),
                Fact::Depends(_) => put_slot(&mut state, LIVE, &[]),
            }
        }
        standings.push(Standing::new(id, state, facts, LIVE, scratch));
    }
    while !arcs.is_empty() {
        let (whole, mut asks, mut state) = (arcs, Vec::new(), Vec::new());
        let (source, target, _, row) = (arcs.id(), arcs.id(), arcs.number(), arcs.run());
        links_of_row(scratch, row, &mut |link| asks.push(link.id));
        (0..validator.plan.holder_slot()).for_each(|_| put_slot(&mut state, LIVE, &[]));
        let (target, bytes) =
            (Standing::new(target, state, &[], LIVE, scratch), whole[..whole.len() - arcs.len()].to_vec());
        incoming.push(Incoming { source, target, bytes, asks: distinct(asks) });
    }
    (standings, incoming)
}

/// The entity of a residue, and those that it names.
pub fn asks_of(mut residue: &[u8]) -> (EntityId, Vec<EntityId>) {
    let (id, mut asks) = (residue.id(), Vec::new());
    links(&mut Formula::default(), &mut residue, 2, &mut |link| asks.push(link.id));
    (id, distinct(asks))
}

/// What one machine has in one round. An entity that it asks for and is not given is absent.
#[derive(Default)]
pub struct Section<'a> {
    /// Its open entities: each id with its state and its facts.
    pub own: Vec<(EntityId, &'a [u8], &'a [u8])>,
    /// Or the residues that it is to finish.
    pub residues: Vec<&'a [u8]>,
    /// What points at either, in input order.
    pub incoming: Vec<&'a [u8]>,
    /// The states of the entities that any of those ask for.
    pub others: Vec<(EntityId, &'a [u8])>,
}

/// The nodes of a section that are not settled, each with whether it was assumed.
#[derive(Default)]
struct Live {
    own: Vec<(Node, bool)>,
    foreign: Vec<(Node, bool)>,
}

impl Section<'_> {
    fn number(&self, validator: &Validator) -> Numbering {
        let (mut numbering, scratch) = (Numbering::new(validator.plan.slots()), &mut Formula::default());
        for &(id, _, facts) in &self.own {
            for slot in 0..validator.plan.holder_slot() {
                numbering.insert(id, slot);
            }
            for mut formula in formulas(facts).flatten() {
                links(scratch, &mut formula, 1, &mut |link| _ = numbering.insert(link.id, link.slot));
            }
        }
        for mut residue in self.residues.iter().copied() {
            residue.id();
            links(scratch, &mut residue, 2, &mut |link| _ = numbering.insert(link.id, link.slot));
        }
        for mut arc in self.incoming.iter().copied() {
            arc.id();
            numbering.insert(arc.id(), arc.number() as Slot);
            links_of_row(scratch, arc.run(), &mut |link| _ = numbering.insert(link.id, link.slot));
        }
        numbering
    }

    fn load<'v>(&self, validator: &'v Validator, phase: Phase) -> io::Result<(Graph<'v>, Live)> {
        let (mut graph, mut live, mut bytes) =
            (Graph::new(validator, &validator.index, self.number(validator))?, Live::default(), Vec::new());
        for &(id, _, facts) in self.own.iter().filter(|(.., facts)| !facts.is_empty()) {
            bytes.clear();
            bytes.put_id(id);
            bytes.put_bytes(facts);
            graph.load_facts(&bytes, 0)?;
        }
        for mut arc in self.incoming.iter().copied() {
            let (source, list) = (arc.id(), graph.answers.numbering.node(arc.id(), arc.number() as Slot));
            list.map_or(Ok(()), |list| graph.link_arc(list, source, arc.run()))?;
        }
        graph.load_absent()?;
        let own_ids: HashSet<_> = self.own.iter().map(|&(id, ..)| id).collect();
        let others =
            self.others.iter().filter(|(id, _)| !own_ids.contains(id)).map(|&(id, state)| (id, state, false));
        for (id, state, is_own) in self.own.iter().map(|&(id, state, _)| (id, state, true)).chain(others) {
            for (slot, (tag, payload)) in slots(state) {
                let Some(node) = graph.answers.numbering.node(id, slot) else { continue };
                let truth = match tag {
                    ABSENT => continue,
                    HOLDS => Truth::True,
                    ASSUMED if phase == Phase::Confirm => Truth::True,
                    FAILS | TOLD_FALSE => Truth::False,
                    LIVE | ASSUMED if is_own => {
                        live.own.push((node, tag == ASSUMED));
                        continue;
                    }
                    _ => Truth::Unknown,
                };
                live.foreign.extend(
                    (truth == Truth::Unknown && tag != TOLD_UNKNOWN).then_some((node, tag == ASSUMED)),
                );
                let mut state = State::default();
                state.set(State::PRESENT, true);
                state.set(State::TOLD, tag != FAILS);
                state.set_truth(truth);
                graph.answers.states[node as usize] = state;
                if validator.options.reasons {
                    enter(&mut graph.store, &mut graph.record, node, (id, slot), payload)?;
                }
            }
        }
        graph.reach_fixpoint().map(|()| (graph, live))
    }

    /// Plays one round, and visits each own entity, in their order, as it then stands.
    pub fn advance(
        &self,
        validator: &Validator,
        phase: Phase,
        mut visit: impl FnMut(Standing) -> io::Result<()>,
    ) -> io::Result<()> {
        let (mut graph, live) = self.load(validator, phase)?;
        let states = &mut graph.answers.states;
        let mut reached: Vec<_> =
            live.foreign.iter().map(|&(node, _)| node).filter(|_| phase != Phase::Close).collect();
        while let Some(node) = reached.pop() {
            graph.store.for_each_dependent(node, |dependent| {
                let state = &mut states[dependent as usize];
                reached.extend(
                    (state.is_open_formula() && state.set(State::REACHED, true)).then_some(dependent),
                );
            })?;
        }
        let assumes = matches!(phase, Phase::Assume | Phase::Retract);
        if assumes {
            let is_taken =
                |&(node, was_assumed): &(Node, bool)| (was_assumed || phase == Phase::Assume).then_some(node);
            live.foreign
                .iter()
                .filter_map(is_taken)
                .for_each(|node| _ = states[node as usize].set(State::ASSUMED, true));
            let own: Vec<_> = live
                .own
                .iter()
                .filter_map(is_taken)
                .filter(|&node| states[node as usize].has(State::REACHED))
                .collect();
            graph.assume(&own)?;
        }
        let (mut explanation, scratch) = (Vec::new(), &mut Formula::default());
        for &(id, before, facts) in &self.own {
            let mut after = Vec::with_capacity(before.len());
            for (slot, (tag, payload)) in slots(before) {
                let state = graph.answers.state(id, slot);
                match state.truth() {
                    _ if !matches!(tag, LIVE | ASSUMED) => put_slot(&mut after, tag, payload),
                    _ if state.has(State::ASSUMED) => put_slot(&mut after, ASSUMED, &[]),
                    _ if state.has(State::REACHED) => put_slot(&mut after, LIVE, &[]),
                    _ if !state.has(State::PRESENT | State::FORMULA) => put_slot(&mut after, ABSENT, &[]),
                    Truth::True => put_slot(&mut after, HOLDS, &[]),
                    truth => {
                        explanation.clear();
                        if validator.options.reasons {
                            graph.write_explanation((id, slot), truth, &mut explanation)?;
                        }
                        put_slot(
                            &mut after,
                            if truth == Truth::False { TOLD_FALSE } else { TOLD_UNKNOWN },
                            &explanation,
                        );
                    }
                }
            }
            visit(Standing::new(id, after, facts, if assumes { ASSUMED } else { LIVE }, scratch))?;
        }
        Ok(())
    }

    /// Once no entity is open: visits what becomes of each residue, in their order.
    pub fn finish(
        &self,
        validator: &Validator,
        mut visit: impl FnMut(Judgement, &Outcome) -> io::Result<()>,
    ) -> io::Result<()> {
        let (mut graph, mut outcome) = (self.load(validator, Phase::Close)?.0, Outcome::default());
        self.residues.iter().try_for_each(|residue| visit(graph.finish(residue, &mut outcome)?, &outcome))
    }
}
