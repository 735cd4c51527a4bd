//! Which of a property's tests a snak must still take, once its situation is known.
//!
//! "Stated in" has a hundred constraints, and a few sources are cited by millions of references. Most tests ask only
//! which entity the value is and where the snak stands, so they are run once for all snaks that agree in that.

use wikibase_dump::{Datatype, EntityId, EntityKind, PropertyId};
use wshex_parser::ast::{Fact, RankWord, Step};

use crate::check::Check;
use crate::eval::{Evaluator, Subject};
use crate::formula::Doubt;
use crate::plan::{Expr, ExprId, Leaf, Plan};
use crate::truth::Truth;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Standing {
    Value,
    DeprecatedValue,
    Qualifier,
    Reference,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Situation {
    pub property: PropertyId,
    pub standing: Standing,
    pub subject: EntityKind,
    pub datatype: Datatype,
    /// The value, if it is an entity.
    pub value: Option<EntityId>,
}

/// What is left to do of a test, for the snaks in one situation.
#[derive(Clone, Copy)]
pub(super) enum Remainder {
    /// It hangs on an absent entity.
    Undecided,
    /// It passes if this alternative holds, as it mostly does.
    Likely {
        expr: u32,
        /// Whether it asks only about the subject, so that once for an entity is enough.
        is_of_subject: bool,
        /// Whether all other alternatives fail.
        is_sole: bool,
    },
    Whole,
}

/// `None` if the test passes for every snak in the situation of this one.
pub(super) fn remainder(
    evaluator: &mut Evaluator<'_>,
    leaf: &Leaf,
    value: &Subject<'_>,
) -> Option<Remainder> {
    let exprs = &evaluator.plan.exprs;
    if leaf.ranks.is_some() || leaf.qualifiers.is_some() || leaf.references.is_some() {
        return Some(Remainder::Whole);
    }
    let alternatives = match &exprs[leaf.value] {
        Expr::Or(parts, _) => parts,
        _ => std::slice::from_ref(&leaf.value),
    };
    let (mut open, mut opened, mut best) = (None, 0, Truth::False);
    for &alternative in alternatives {
        match settle(evaluator, alternative, value, false) {
            Some(Truth::True) => return None,
            Some(truth) => best = best.max(truth),
            None => (open, opened) = (open.or(Some(alternative)), opened + 1),
        }
    }
    Some(match open {
        Some(open) => Remainder::Likely {
            expr: open as u32,
            is_of_subject: asks_only_subject(evaluator.plan, open),
            is_sole: opened == 1 && best == Truth::False,
        },
        None if best == Truth::Unknown && evaluator.last_doubt == Doubt::Absent => Remainder::Undecided,
        None => Remainder::Whole,
    })
}

fn asks_only_subject(plan: &Plan, expr: ExprId) -> bool {
    match plan.exprs[expr] {
        Expr::Not(inner, _) => asks_only_subject(plan, inner),
        ref other => matches!(other, Expr::Step(Step::Subject, _)),
    }
}

/// Of the subject, the situation tells only the kind.
fn settle(
    evaluator: &mut Evaluator<'_>,
    expr: ExprId,
    value: &Subject<'_>,
    of_subject: bool,
) -> Option<Truth> {
    let (plan, is_entity) = (evaluator.plan, value.entity_id().is_some());
    let mut join = |parts: &[ExprId], decisive: Truth| {
        let mut joined = Some(!decisive);
        for &part in parts {
            match settle(evaluator, part, value, of_subject) {
                Some(truth) if truth == decisive => return Some(truth),
                Some(Truth::Unknown) => joined = joined.and(Some(Truth::Unknown)),
                Some(_) => {}
                None => joined = None,
            }
        }
        joined
    };
    let is_foregone = match &plan.exprs[expr] {
        Expr::Or(parts, _) => return join(parts, Truth::True),
        Expr::And(parts) => return join(parts, Truth::False),
        &Expr::Not(inner, _) => return settle(evaluator, inner, value, of_subject).map(|truth| !truth),
        Expr::Any => true,
        Expr::Node(test, _) if of_subject => test.asks_only_kind(),
        _ if of_subject => false,
        Expr::Node(..) => is_entity,
        Expr::Check(check, _) => match **check {
            Check::Fact(Fact::AsValue | Fact::AsQualifier | Fact::AsReference)
            | Check::Rank(RankWord::DeprecatedRank) => true,
            Check::Fact(Fact::Exists) => is_entity,
            _ => false,
        },
        &Expr::Step(Step::Subject, inner) => {
            return settle(evaluator, inner, &Subject::id(value.origin?.snak()?.subject().id()), true);
        }
        &Expr::Named(target) if plan.targets[target].tests_entity => {
            is_entity && asks_only_classes(plan, plan.targets[target].expr)
        }
        &Expr::Named(target) => return settle(evaluator, plan.targets[target].expr, value, false),
        _ => false,
    };
    let cond = is_foregone.then(|| evaluator.test(expr, value))?;
    Some(evaluator.formula.truth(cond))
}

fn asks_only_classes(plan: &Plan, expr: ExprId) -> bool {
    match &plan.exprs[expr] {
        Expr::And(parts) | Expr::Or(parts, _) => parts.iter().all(|&part| asks_only_classes(plan, part)),
        other => matches!(other, Expr::Class(_)),
    }
}
