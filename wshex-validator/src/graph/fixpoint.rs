//! The alternating fixpoint, without recursion.
//!
//! Two steps take turns. The first passes on what is known, by Kleene's logic; that settles all that has no
//! cycle, and carries a failure round a ring. The second finds the largest set of open nodes that hold if all
//! of them do, and makes them true. What is open when neither changes anything hangs on an absent entity, or
//! on a cycle through negation. No strata are needed: each would get the same answer by itself.

use std::collections::VecDeque;
use std::io;

use wshex_parser::graph::components;

use super::Graph;
use super::numbering::Node;
use super::store::State;
use crate::truth::Truth;

/// A larger formula waits until the light ones are done, so that it is not worked out anew
/// for each link that changes.
pub(super) const HEAVY: usize = 64;

/// More than real schemas have levels of negation.
const PLAIN_ROUNDS: usize = 8;

#[derive(Default)]
struct Agenda {
    light: VecDeque<Node>,
    heavy: VecDeque<Node>,
}

impl Agenda {
    fn push(&mut self, node: Node, state: &mut State) {
        if state.set(State::QUEUED, true) {
            if state.has(State::HEAVY) { &mut self.heavy } else { &mut self.light }.push_back(node);
        }
    }

    fn pop(&mut self, states: &mut [State]) -> Option<Node> {
        let node = self.light.pop_front().or_else(|| self.heavy.pop_front())?;
        states[node as usize].set(State::QUEUED, false);
        Some(node)
    }
}

impl Graph<'_> {
    fn state(&mut self, node: Node) -> &mut State {
        &mut self.answers.states[node as usize]
    }

    pub(super) fn reach_fixpoint(&mut self) -> io::Result<()> {
        let (mut agenda, mut open) = (Agenda::default(), Vec::new());
        for node in 0..self.answers.states.len() as Node {
            if self.state(node).is_open_formula() && !self.try_to_decide(node, &mut agenda, true)? {
                open.push(node);
            }
        }
        if self.alternate(&mut open, &mut agenda, PLAIN_ROUNDS)? {
            return self.trace_open_nodes();
        }
        // Cycles and negations take turns for long. Each round looks at every open node, so from here on the
        // strongly connected components are settled one by one, each after those that it asks about.
        let mut edges = vec![Vec::new(); open.len()];
        for (&node, dependents) in open.iter().zip(&mut edges) {
            self.store.for_each_dependent(node, |dependent| {
                dependents.extend(open.binary_search(&dependent).ok())
            })?;
        }
        for component in components(&edges).into_iter().rev() {
            self.alternate(
                &mut component.into_iter().map(|index| open[index]).collect(),
                &mut agenda,
                usize::MAX,
            )?;
        }
        self.trace_open_nodes()
    }

    /// Returns whether the nodes came to rest within so many rounds.
    fn alternate(&mut self, open: &mut Vec<Node>, agenda: &mut Agenda, rounds: usize) -> io::Result<bool> {
        for _ in 0..rounds {
            while let Some(node) = agenda.pop(&mut self.answers.states) {
                if self.state(node).is_open_formula() {
                    self.try_to_decide(node, agenda, false)?;
                }
            }
            open.retain(|&node| self.answers.states[node as usize].is_open_formula());
            if !self.confirm_cycles(open, agenda)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn wake_dependents(
        &mut self,
        node: Node,
        agenda: &mut Agenda,
        wanted: fn(State) -> bool,
    ) -> io::Result<()> {
        let states = &mut self.answers.states;
        self.store.for_each_dependent(node, |dependent| {
            if wanted(states[dependent as usize]) {
                agenda.push(dependent, &mut states[dependent as usize]);
            }
        })
    }

    /// The `first` time, a node that stays open signs up with the open nodes that it asks about.
    fn try_to_decide(&mut self, node: Node, agenda: &mut Agenda, first: bool) -> io::Result<bool> {
        let (cond, truth) = self.open(node)?;
        if truth != Truth::Unknown {
            if truth == Truth::False && self.has_chains {
                self.trace(node, cond)?;
            }
            self.state(node).set_truth(truth);
            self.wake_dependents(node, agenda, State::is_open_formula)?;
        } else if first {
            let mut asked = Vec::new();
            self.formula.for_each_link(cond, &mut |link| {
                let is_open = |&other: &Node| self.answers.states[other as usize].truth() == Truth::Unknown;
                asked.extend(self.answers.numbering.node(link.id, link.slot).filter(is_open));
            });
            asked.sort_unstable();
            asked.dedup();
            asked.into_iter().try_for_each(|other| self.store.add_dependent(other, node))?;
            let is_heavy = self.work > HEAVY;
            self.state(node).set(State::HEAVY, is_heavy);
        }
        Ok(truth != Truth::Unknown)
    }

    /// Leaves assumed the largest set of these nodes that hold if all of that set do.
    pub(super) fn assume(&mut self, open: &[Node]) -> io::Result<()> {
        let agenda = &mut Agenda::default();
        open.iter().for_each(|&node| _ = self.state(node).set(State::ASSUMED, true));
        let mut unseen = open.iter().copied();
        while let Some(node) = unseen.next().or_else(|| agenda.pop(&mut self.answers.states)) {
            if self.state(node).has(State::ASSUMED) && self.open(node)?.1 != Truth::True {
                self.state(node).set(State::ASSUMED, false);
                self.wake_dependents(node, agenda, |state| state.has(State::ASSUMED))?;
            }
        }
        Ok(())
    }

    /// Returns whether any node became true.
    fn confirm_cycles(&mut self, open: &[Node], agenda: &mut Agenda) -> io::Result<bool> {
        self.assume(open)?;
        let mut confirmed = false;
        open.iter().for_each(|&node| confirmed |= self.state(node).confirm());
        for &node in open {
            if self.state(node).truth() == Truth::True {
                self.wake_dependents(node, agenda, State::is_open_formula)?;
            }
        }
        Ok(confirmed)
    }
}
