//! Limits the work of rules whose patterns share no variable, as that grows with a power of the input's size.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Closure;
use crate::rule::{Atom, Condition, Rule, positive};

/// So many steps are free in each join, and allowed for each stored statement. Work that only grows in step with
/// the input, as that of a pattern with a fixed subject does, thus stays within the budget.
const STEPS_PER_STATEMENT: u64 = 100;

/// The steps that one rule has taken, on all threads. A step is a statement or qualifier that is tried.
pub(super) struct Budget {
    is_limited: bool,
    spent: AtomicU64,
}

impl Budget {
    /// `guards` are matched once, and have a limit of their own.
    pub fn new(rule: &Rule, guards: &[Atom]) -> Self {
        let is_limited = !is_joined(&rule.body, guards, BTreeSet::new());
        Self { is_limited, spent: AtomicU64::new(0) }
    }
}

/// The variables of a pattern, but not one for its property, which narrows no search.
fn joining_variables(atom: &Atom) -> Vec<usize> {
    let mut variables = atom.subject.variables();
    variables.extend(atom.value.variables());
    for (_, operand) in &atom.qualifiers {
        variables.extend(operand.variables());
    }
    variables
}

/// Whether variables link every pattern, also in `NOT` and `COUNT`, to `joined` or else to the first.
fn is_joined(body: &[Condition], guards: &[Atom], mut joined: BTreeSet<usize>) -> bool {
    let is_guard = |atom: &Atom| guards.iter().any(|guard| guard.span.start == atom.span.start);
    let mut rest: Vec<_> = positive(body).filter(|atom| !is_guard(atom)).map(joining_variables).collect();
    if joined.is_empty() && !rest.is_empty() {
        joined.extend(rest.remove(0));
    }
    while let Some(at) = rest.iter().position(|variables| variables.iter().any(|own| joined.contains(own))) {
        joined.extend(rest.remove(at));
    }
    if !rest.is_empty() {
        return false;
    }
    body.iter().all(|condition| match condition {
        Condition::Count { body, .. } => is_joined(body, guards, joined.clone()),
        _ => true,
    })
}

impl Closure {
    fn most_steps(&self) -> u64 {
        self.goal.steps.saturating_add(self.stored * STEPS_PER_STATEMENT)
    }

    /// The steps that the next join of a rule may take.
    #[inline]
    pub(super) fn steps_left(&self, rule: usize) -> u64 {
        let budget = &self.budgets[rule];
        if !budget.is_limited {
            return u64::MAX;
        }
        let spent = budget.spent.load(Ordering::Relaxed);
        self.most_steps().saturating_sub(spent).saturating_add(STEPS_PER_STATEMENT)
    }

    /// Notes the steps that a join has taken.
    #[inline]
    pub(super) fn spend(&self, rule: usize, steps: u64) {
        let budget = &self.budgets[rule];
        if budget.is_limited && steps > STEPS_PER_STATEMENT {
            budget.spent.fetch_add(steps - STEPS_PER_STATEMENT, Ordering::Relaxed);
        }
    }

    #[cold]
    pub(super) fn out_of_steps(&self, rule: usize) -> String {
        let message = format!(
            "<{}> passes the limit of {} steps for a rule whose patterns share no variable; let them share one",
            self.rules.rules[rule].name,
            self.most_steps()
        );
        self.budget_error.get_or_init(|| message).clone()
    }

    /// Set once a rule has spent its budget. That is no fault of the entity at which it happened.
    pub fn budget_error(&self) -> Option<&str> {
        self.budget_error.get().map(String::as_str)
    }
}
