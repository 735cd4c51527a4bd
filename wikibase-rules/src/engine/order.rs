//! The order in which a rule's conditions are tried.

use std::collections::BTreeSet;

use crate::compare::Relation;
use crate::rule::{Atom, Condition, Operand, Rule, Test, positive};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// Its subject is the rule's anchor.
    Own,
    BySubject,
    /// By its value, or one fact after another.
    Search,
}

pub(super) enum Step {
    Atom(Atom, Access),
    Test(Operand, Test),
    Count { variable: Option<usize>, steps: Vec<Step>, relation: Relation, limit: u64 },
}

/// A pattern that a fact can set off, and what is to be matched then.
pub(super) struct Trigger {
    pub atom: Atom,
    pub is_own: bool,
    pub steps: Vec<Step>,
}

pub(super) struct Orders {
    /// The patterns that say which properties a rule is about, such as `?p :P1647 ?q`. They are matched first, once.
    pub guards: Vec<Atom>,
    /// The variable for the one entity that the rule concludes or denies something about, if there is one.
    pub anchor: Option<usize>,
    pub triggers: Vec<Trigger>,
    /// For a rule that has no pattern but its guards.
    pub untriggered: Vec<Step>,
}

fn is_guard(atom: &Atom, properties: &BTreeSet<usize>) -> bool {
    let is_property =
        |operand: &Operand| matches!(operand, Operand::Variable(variable) if properties.contains(variable));
    let is_constant = |operand: &Operand| matches!(operand, Operand::Constant(_));
    is_property(&atom.subject)
        && is_constant(&atom.property)
        && (is_property(&atom.value) || is_constant(&atom.value))
        && atom.qualifiers.is_empty()
}

impl Orders {
    pub fn new(rule: &Rule) -> Self {
        let properties = rule.property_variables();
        // A denial needs a statement to report.
        let skip = usize::from(
            rule.heads.is_empty() && positive(&rule.body).all(|atom| is_guard(atom, &properties)),
        );
        let guards: Vec<_> =
            positive(&rule.body).skip(skip).filter(|atom| is_guard(atom, &properties)).collect();
        let is_among = |atoms: &[&Atom], atom: &Atom| atoms.iter().any(|own| std::ptr::eq(*own, atom));
        let atoms: Vec<_> = positive(&rule.body).filter(|atom| !is_among(&guards, atom)).collect();
        let subject = rule.heads.first().or(atoms.first().copied()).map(|atom| &atom.subject);
        let anchor = subject.and_then(|subject| match *subject {
            Operand::Variable(variable)
                if rule.heads.iter().all(|head| head.subject == *subject)
                    && atoms.iter().any(|atom| atom.subject == *subject) =>
            {
                Some(variable)
            }
            _ => None,
        });
        let without = |taken: &[&Atom]| -> Vec<_> {
            rule.body.iter().filter(|condition| !matches!(condition, Condition::Atom(atom) if is_among(&guards, atom) || is_among(taken, atom))).collect()
        };
        let trigger = |&atom: &&Atom| Trigger {
            atom: atom.clone(),
            is_own: rule.heads.is_empty()
                || anchor.is_some_and(|anchor| atom.subject == Operand::Variable(anchor)),
            steps: order(
                without(&[atom]),
                properties.iter().copied().chain(atom.variables()).collect(),
                anchor,
            ),
        };
        Self {
            triggers: atoms
                .iter()
                .take(if rule.heads.is_empty() { 1 } else { atoms.len() })
                .map(trigger)
                .collect(),
            untriggered: if atoms.is_empty() {
                order(without(&[]), properties.clone(), None)
            } else {
                Vec::new()
            },
            guards: guards.into_iter().cloned().collect(),
            anchor,
        }
    }
}

/// Tests as soon as they can run, then the pattern that is cheapest to look up, and counts at the end.
fn order(mut conditions: Vec<&Condition>, mut bound: BTreeSet<usize>, anchor: Option<usize>) -> Vec<Step> {
    let mut steps = Vec::new();
    loop {
        let is_bound = |operand: &Operand| {
            *operand != Operand::Any && operand.variables().iter().all(|variable| bound.contains(variable))
        };
        let cost = |condition: &Condition| match condition {
            Condition::Test(tested, test, _)
                if test.variables(tested).iter().all(|variable| bound.contains(variable)) =>
            {
                0
            }
            Condition::Atom(atom) => {
                1 + 2 * u8::from(!is_bound(&atom.subject)) + u8::from(!is_bound(&atom.value))
            }
            _ => u8::MAX,
        };
        let Some(next) = (0..conditions.len()).min_by_key(|&at| cost(conditions[at])) else { return steps };
        steps.push(match conditions.remove(next) {
            Condition::Atom(atom) => {
                let access = match atom.subject {
                    Operand::Variable(variable) if Some(variable) == anchor => Access::Own,
                    ref subject if is_bound(subject) => Access::BySubject,
                    _ => Access::Search,
                };
                bound.extend(atom.variables());
                Step::Atom(atom.clone(), access)
            }
            Condition::Test(tested, test, _) => Step::Test(tested.clone(), test.clone()),
            &Condition::Count { variable, ref body, relation, limit, .. } => Step::Count {
                variable,
                steps: order(body.iter().collect(), bound.clone(), anchor),
                relation,
                limit,
            },
        });
    }
}

/// Every pattern among some steps.
pub(super) fn patterns(steps: &[Step]) -> Vec<(&Atom, Access)> {
    let of_step = |step| match step {
        &Step::Atom(ref atom, access) => vec![(atom, access)],
        Step::Count { steps, .. } => patterns(steps),
        Step::Test(..) => Vec::new(),
    };
    steps.iter().flat_map(of_step).collect()
}
