//! What verdicts rest on: the entities that a subset must hold too, and the absent ones that undecided verdicts wait for.

use std::io;

use foldhash::HashSet;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{EntityId, IdSet, PropertyId};

use super::numbering::Node;
use super::store::State;
use super::{Answers, Graph};
use crate::eval::Compared;
use crate::formula::{Blame, Cond, Culprit, Formula};
use crate::plan::Slot;
use crate::truth::Truth;
use crate::{Index, Spool, Validator};

/// Writes a list, and empties it.
pub(crate) fn put_compared(compared: &mut Vec<Compared>, out: &mut Vec<u8>) {
    compared.sort_unstable();
    compared.dedup();
    out.put(compared.len() as u64);
    for entry in compared.drain(..) {
        let (property, id) = match entry {
            Compared::Entity(id) => (0, id),
            Compared::Cycle(property, id) => (u64::from(property.0) + 1, id),
        };
        out.put(property);
        out.put_id(id);
    }
}

pub(super) fn take_compared(bytes: &mut &[u8], compared: &mut Vec<Compared>) {
    compared.clear();
    for _ in 0..bytes.number() {
        compared.push(match bytes.number().checked_sub(1) {
            None => Compared::Entity(bytes.id()),
            Some(property) => Compared::Cycle(PropertyId(property as u32), bytes.id()),
        });
    }
}

/// What followed verdicts were compared with.
#[derive(Default)]
pub(super) struct Comparisons {
    /// Those of the residue that was last finished.
    pub of_focus: Vec<Compared>,
    /// Those of each pair, which count if the pair is followed.
    pub of_pairs: Option<Spool>,
    entities: IdSet,
    /// Each group of entities on cycles, by its least member.
    cycles: HashSet<(PropertyId, EntityId)>,
    /// The pairs that were followed by lookups.
    looked_up: HashSet<(EntityId, Slot)>,
}

impl Comparisons {
    fn add(&mut self, compared: Compared, index: &Index) {
        match compared {
            Compared::Entity(id) => _ = self.entities.insert(id.to_bits()),
            Compared::Cycle(property, id) => {
                if let Some((least, _)) = index.cycles(property).and_then(|cycles| cycles.group_of(id)) {
                    self.cycles.insert((property, least));
                }
            }
        }
    }

    fn into_entities(mut self, index: &Index) -> IdSet {
        for property in self.cycles.iter().map(|&(property, _)| property).collect::<HashSet<_>>() {
            for (member, (least, _)) in index.cycles(property).into_iter().flat_map(|cycles| cycles.members())
            {
                if self.cycles.contains(&(property, least)) {
                    self.entities.insert(member.to_bits());
                }
            }
        }
        self.entities
    }
}

/// Adds the nodes that a formula needs in order to keep its value.
fn add_culprits(
    validator: &Validator,
    formula: &Formula,
    cond: Cond,
    answers: &Answers,
    found: &mut Vec<Node>,
) {
    formula.justify(cond, &validator.plan, &mut |culprit| match culprit {
        Culprit::Link(link) => found.extend(answers.numbering.node(link.id, link.slot)),
        Culprit::Source(id) => found.extend(answers.numbering.node(id, validator.plan.holder_slot())),
        Culprit::Arcs(part, id) => found.extend(Graph::arc_lists(validator, answers, part, id)),
    });
}

impl Graph<'_> {
    /// Marks all that the last finished verdict rests on; see [`Answers::needs`].
    pub fn follow(&mut self) -> io::Result<()> {
        let (formula, cond) = (&self.focus.0, self.focus.1);
        let mut compared = std::mem::take(&mut self.comparisons.of_focus);
        let mut found = Vec::new();
        if let Some(evaluator) = &mut self.lookups {
            let mut links = Vec::new();
            formula.justify(cond, &self.validator.plan, &mut |culprit| {
                if let Culprit::Link(link) = culprit {
                    links.push((link.id, link.slot));
                }
            });
            evaluator.follow(links, &mut self.comparisons.looked_up);
            evaluator.lookups.take_failure()?;
            compared.append(&mut evaluator.lookups.compared);
        } else {
            add_culprits(self.validator, formula, cond, &self.answers, &mut found);
        }
        for entry in compared {
            self.comparisons.add(entry, self.index);
        }
        while let Some(node) = found.pop() {
            let state = &mut self.answers.states[node as usize];
            if state.set(State::REACHED, true) && state.has(State::FORMULA) {
                let (cond, _) = self.open(node)?;
                add_culprits(self.validator, &self.formula, cond, &self.answers, &mut found);
            }
        }
        Ok(())
    }

    /// Calls `visit` with the absent entities that the last finished verdict waits for, leaving out those that
    /// an earlier call has met in the same role. Not to be mixed with [`follow`](Self::follow).
    pub fn absent_entities(&mut self, mut visit: impl FnMut(EntityId)) -> io::Result<()> {
        let plan = &self.validator.plan;
        let mut blames = Vec::new();
        self.focus.0.blame(self.focus.1, plan, &mut blames);
        while let Some(blame) = blames.pop() {
            if let Some(id) = blame.absent_entity() {
                visit(id);
            }
            let Blame::Link(link, Truth::Unknown) = blame else { continue };
            let Some(node) = self.answers.numbering.node(link.id, link.slot) else { continue };
            let state = &mut self.answers.states[node as usize];
            if !state.set(State::REACHED, true) {
                continue;
            }
            if state.has(State::FORMULA) {
                let (cond, _) = self.open(node)?;
                self.formula.blame(cond, plan, &mut blames);
            } else if !state.has(State::PRESENT) {
                visit(link.id);
            }
        }
        Ok(())
    }

    /// Frees all but the truths, and what was followed.
    pub fn try_into_answers(mut self) -> io::Result<Answers> {
        if let Some(of_pairs) = self.comparisons.of_pairs.take() {
            let mut compared = Vec::new();
            of_pairs.drain(|mut bytes| {
                while !bytes.is_empty() {
                    let is_followed = self.answers.is_followed(bytes.id(), bytes.number() as Slot);
                    take_compared(&mut bytes, &mut compared);
                    if is_followed {
                        for &entry in &compared {
                            self.comparisons.add(entry, self.index);
                        }
                    }
                }
                Ok(())
            })?;
        }
        Ok(self.into_answers())
    }

    /// Like [`try_into_answers`](Self::try_into_answers), which must take its place if references are followed
    /// under a schema that needs an [`Index`].
    pub fn into_answers(self) -> Answers {
        Answers { compared: self.comparisons.into_entities(self.index), ..self.answers }
    }
}
