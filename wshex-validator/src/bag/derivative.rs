//! Derivatives of a bag expression: what is left of it once a statement has been placed.
//!
//! States are shared and their derivatives remembered, so the expression turns, as far as the data asks,
//! into an automaton.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::{BagExpr, Operator, Supply};
use crate::truth::Interval;

type State = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Term {
    Leaf(u32),
    /// Sorted, as their order does not matter.
    EachOf(Vec<State>),
    /// Sorted, without repeats.
    OneOf(Vec<State>),
    Repeat(State, Interval),
}

const FAILED: State = 0;
const DONE: State = 1;

/// With more statements, or more work than this, the search over counts is the cheaper way.
const MOST_STATEMENTS: u64 = 48;
const MOST_STEPS: usize = 20_000;
/// What is remembered is dropped when it passes this many entries.
const MOST_REMEMBERED: usize = 100_000;

pub(super) struct Derivatives {
    /// Each state, and whether it is content with no more statements.
    states: IndexMap<Term, bool, foldhash::fast::RandomState>,
    transitions: HashMap<(State, u32), State>,
    start: State,
    permanent: usize,
    steps: usize,
    size: usize,
}

impl Derivatives {
    pub fn new(expression: &BagExpr) -> Self {
        let states =
            IndexMap::from_iter([(Term::OneOf(Vec::new()), false), (Term::EachOf(Vec::new()), true)]);
        let mut this =
            Self { states, transitions: HashMap::default(), start: DONE, permanent: 0, steps: 0, size: 0 };
        let mut built = Vec::new();
        for node in &expression.nodes {
            let of = |children: &[usize]| children.iter().map(|&child| built[child]).collect();
            let body = match &node.operator {
                Operator::Leaf(leaf) => this.intern(Term::Leaf(*leaf)),
                Operator::EachOf(children) => this.each_of(of(children)),
                Operator::OneOf(children) => this.one_of(of(children)),
            };
            this.start = this.repeat(body, node.cardinality);
            built.push(this.start);
        }
        this.permanent = this.states.len();
        this
    }

    /// `None` where this would take too long.
    pub fn fits(&mut self, supplies: &[Supply]) -> Option<bool> {
        if supplies.iter().map(|supply| supply.count).sum::<u64>() > MOST_STATEMENTS {
            return None;
        }
        if self.size + self.transitions.len() > MOST_REMEMBERED {
            self.states.truncate(self.permanent);
            self.transitions.clear();
            self.size = 0;
        }
        self.steps = 0;
        let mut state = self.start;
        for supply in supplies {
            for _ in 0..supply.count {
                let mut next =
                    supply.leaves.iter().map(|&leaf| self.derive(state, leaf)).collect::<Option<Vec<_>>>()?;
                next.extend(supply.optional.then_some(state));
                state = self.one_of(next);
            }
        }
        Some(self.states[state])
    }

    fn term(&self, state: State) -> Option<&Term> {
        self.states.get_index(state).map(|(term, _)| term)
    }

    fn derive(&mut self, state: State, leaf: u32) -> Option<State> {
        if let Some(&known) = self.transitions.get(&(state, leaf)) {
            return Some(known);
        }
        if self.steps > MOST_STEPS {
            return None;
        }
        let next = match self.term(state)?.clone() {
            Term::Leaf(own) => {
                if own == leaf {
                    DONE
                } else {
                    FAILED
                }
            }
            Term::OneOf(parts) => {
                let derived = parts.iter().map(|&part| self.derive(part, leaf)).collect::<Option<_>>()?;
                self.one_of(derived)
            }
            Term::EachOf(parts) => {
                let mut ways = Vec::new();
                for (index, &part) in parts.iter().enumerate() {
                    let derived = self.derive(part, leaf)?;
                    if derived != FAILED {
                        ways.push(self.each_of([&parts[..index], &[derived], &parts[index + 1..]].concat()));
                    }
                }
                self.one_of(ways)
            }
            Term::Repeat(body, Interval { min, max }) => {
                let fewer = Interval {
                    min: min.saturating_sub(1),
                    max: if max == Interval::UNBOUNDED { max } else { max - 1 },
                };
                let parts = vec![self.derive(body, leaf)?, self.repeat(body, fewer)];
                self.each_of(parts)
            }
        };
        self.steps += 1;
        self.transitions.insert((state, leaf), next);
        Some(next)
    }

    fn each_of(&mut self, parts: Vec<State>) -> State {
        if parts.contains(&FAILED) {
            return FAILED;
        }
        let flat =
            self.flatten(parts, |term| if let Term::EachOf(inner) = term { Some(inner) } else { None });
        if let [only] = flat[..] { only } else { self.intern(Term::EachOf(flat)) }
    }

    fn one_of(&mut self, parts: Vec<State>) -> State {
        let mut flat =
            self.flatten(parts, |term| if let Term::OneOf(inner) = term { Some(inner) } else { None });
        flat.dedup();
        if let [only] = flat[..] { only } else { self.intern(Term::OneOf(flat)) }
    }

    fn flatten(&mut self, parts: Vec<State>, inner: fn(&Term) -> Option<&Vec<State>>) -> Vec<State> {
        let mut flat = Vec::with_capacity(parts.len());
        for part in parts {
            match self.term(part).and_then(inner) {
                Some(inner) => flat.extend(inner),
                None => flat.push(part),
            }
        }
        self.steps += flat.len();
        flat.sort_unstable();
        flat
    }

    fn repeat(&mut self, body: State, times: Interval) -> State {
        match times {
            Interval::ONE => body,
            Interval { max: 0, .. } => DONE,
            _ => self.intern(Term::Repeat(body, times)),
        }
    }

    fn intern(&mut self, term: Term) -> State {
        if let Some(known) = self.states.get_index_of(&term) {
            return known;
        }
        let (content, size) = match &term {
            Term::Leaf(_) => (false, 1),
            Term::EachOf(parts) => (parts.iter().all(|&part| self.states[part]), parts.len()),
            Term::OneOf(parts) => (parts.iter().any(|&part| self.states[part]), parts.len()),
            Term::Repeat(body, times) => (times.min == 0 || self.states[*body], 1),
        };
        self.size += size;
        self.states.insert_full(term, content).0
    }
}
