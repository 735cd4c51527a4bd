//! Which of a property's tests a snak must still take, once its situation is known.
//!
//! Most of a constraint's test is excuses: it is not checked in references, or on lexemes, or on "no value". Those
//! are settled once for all snaks that stand alike. What remains often asks only about the subject, and is run once
//! for an entity; or only about the value, and is run once for a value: "stated in" has a hundred constraints, and a
//! few sources are cited by millions of references.

use std::mem::Discriminant;
use std::ops::Range;

use foldhash::HashMap;
use wikibase_dump::{Datatype, EntityId, EntityKind, PropertyId, Rank, Snak, Statement, Value};
use wshex_parser::ast::{Fact, RankWord, Step};

use super::filing::Test;
use super::subject::{Sign, asks_only_classes};
use crate::comparison::Check;
use crate::eval::{Evaluator, Item, Subject};
use crate::plan::{Expr, ExprId, Plan};
use crate::truth::Truth;

/// With fewer tests of the value alone, running them costs less than remembering their outcomes.
const FEWEST_VALUE_TESTS: usize = 4;
const MOST_LISTED: usize = 1 << 18;

/// Where a snak stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub(super) enum Context {
    Value,
    DeprecatedValue,
    Qualifier,
    Reference,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Situation {
    pub property: PropertyId,
    pub context: Context,
    subject: EntityKind,
    datatype: Datatype,
    value: Discriminant<Value<()>>,
    value_kind: Option<EntityKind>,
    /// Whether it is the value of the only statement of its property.
    is_alone: bool,
    /// Whether it is the value of a statement without qualifiers.
    is_unqualified: bool,
}

impl Situation {
    #[inline]
    pub fn of_value(statement: Statement<'_>, is_alone: bool) -> Self {
        let context =
            if statement.rank() == Rank::Deprecated { Context::DeprecatedValue } else { Context::Value };
        Self {
            is_alone,
            is_unqualified: statement.qualifiers().len() == 0,
            ..Self::of(statement.main(), context)
        }
    }

    #[inline]
    pub fn of(snak: Snak<'_>, context: Context) -> Self {
        Self {
            property: snak.property(),
            context,
            subject: snak.subject().id().kind(),
            datatype: snak.datatype(),
            value: std::mem::discriminant(&snak.bare_value()),
            value_kind: snak.entity_value().map(EntityId::kind),
            is_alone: false,
            is_unqualified: false,
        }
    }
}

/// What an alternative depends on, beside the situation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// The value, which is an entity.
    Value,
    Subject,
    /// The classes of the subject: its values of "instance of" and "subclass of".
    Classes,
    Snak,
    /// There is no alternative to try: the test must be run whole.
    Whole,
}

/// A test that its situation does not excuse. It is small, since reading these is mostly cache misses.
#[derive(Clone, Copy)]
pub(super) struct Listed {
    pub test: Test,
    /// The test passes if this alternative holds, as it mostly does.
    pub alternative: u32,
    pub scope: Scope,
    /// What shows without more ado that it holds.
    pub sign: Sign,
    pub others: Others,
    /// If it asks only about the subject, or its classes: the serial number of the last that passed.
    pub passed: u64,
}

/// The alternatives beside the first that the situation leaves open.
#[derive(Clone, Copy)]
pub(super) enum Others {
    None,
    One(u32),
    Many,
}

#[derive(Clone)]
struct Shortlist {
    listed: Range<u32>,
    /// Whether it is worth narrowing down for each value.
    by_value: bool,
}

#[derive(Default)]
pub(super) struct Shortlists {
    by_situation: HashMap<Situation, (Shortlist, u32)>,
    /// For the start of a shortlist and a value, what is left of that list.
    by_value: HashMap<(u32, EntityId), Range<u32>>,
    pub listed: Vec<Listed>,
}

impl Shortlists {
    /// The stretch of `listed` for a snak, and how many `tests` it was drawn from.
    #[inline]
    pub fn find<'t>(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        situation: Situation,
        item: &Item<'_>,
        tests: impl FnOnce() -> &'t [Test],
    ) -> (Range<u32>, u32) {
        if self.listed.len().max(self.by_value.len()) >= MOST_LISTED {
            *self = Self::default();
        }
        let (shortlist, count) = match self.by_situation.get(&situation) {
            Some(known) => known.clone(),
            None => self.draw_up(evaluator, situation, &item.subject(), tests()),
        };
        let Some(id) = item.snak().and_then(Snak::entity_value).filter(|_| shortlist.by_value) else {
            return (shortlist.listed, count);
        };
        match self.by_value.get(&(shortlist.listed.start, id)) {
            Some(known) => (known.clone(), count),
            None => (self.narrow(evaluator, shortlist.listed, id, &item.subject()), count),
        }
    }

    #[cold]
    fn draw_up(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        situation: Situation,
        value: &Subject<'_>,
        tests: &[Test],
    ) -> (Shortlist, u32) {
        let start = self.listed.len();
        for &test in tests {
            self.listed.extend(remainder(evaluator, test, situation, value));
            evaluator.reset();
        }
        let value_tests = self.listed[start..].iter().filter(|listed| listed.scope == Scope::Value).count();
        let listed = start as u32..self.listed.len() as u32;
        let entry = (Shortlist { listed, by_value: value_tests >= FEWEST_VALUE_TESTS }, tests.len() as u32);
        self.by_situation.insert(situation, entry.clone());
        entry
    }

    fn narrow(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        whole: Range<u32>,
        id: EntityId,
        value: &Subject<'_>,
    ) -> Range<u32> {
        let start = self.listed.len() as u32;
        for at in whole.clone() {
            let listed = self.listed[at as usize];
            let passes = listed.scope == Scope::Value && {
                let cond = evaluator.test(listed.alternative as ExprId, value);
                evaluator.formula.truth(cond) == Truth::True
            };
            evaluator.reset();
            if !passes {
                self.listed.push(listed);
            }
        }
        let narrowed = start..self.listed.len() as u32;
        self.by_value.insert((whole.start, id), narrowed.clone());
        narrowed
    }
}

/// `None` if the test passes for every snak in the situation of this one.
fn remainder(
    evaluator: &mut Evaluator<'_>,
    test: Test,
    situation: Situation,
    value: &Subject<'_>,
) -> Option<Listed> {
    let plan = evaluator.plan;
    let leaf = &plan.parts[test.part as usize].leaves[0];
    let whole = Listed {
        test,
        alternative: 0,
        scope: Scope::Whole,
        sign: Sign::None,
        others: Others::Many,
        passed: 0,
    };
    if leaf.ranks.is_some() || leaf.qualifiers.is_some() || leaf.references.is_some() {
        return Some(whole);
    }
    let alternatives = match &plan.exprs[leaf.value] {
        Expr::Or(parts, _) => parts,
        _ => std::slice::from_ref(&leaf.value),
    };
    let mut open = Vec::new();
    for &alternative in alternatives {
        match settle(evaluator, alternative, value, Some(situation)) {
            Some(true) => return None,
            Some(false) => {}
            None => open.push(alternative),
        }
    }
    let Some(&first) = open.first() else { return Some(whole) };
    // An entity that is judged alone may be among the classes above its own.
    let scope = if asks_only_classes(plan, first) && !evaluator.options.local {
        Scope::Classes
    } else if asks_only_subject(plan, first) {
        Scope::Subject
    } else if value.entity_id().is_some() && asks_only_value(plan, first) {
        Scope::Value
    } else {
        Scope::Snak
    };
    let others = match open[1..] {
        [] => Others::None,
        [other] => Others::One(other as u32),
        _ => Others::Many,
    };
    Some(Listed { alternative: first as u32, scope, sign: Sign::of(plan, first), others, ..whole })
}

/// The outcome that the situation gives an expression, if it gives one. Without one, `value` is the subject,
/// of which only the kind is known.
fn settle(
    evaluator: &mut Evaluator<'_>,
    expr: ExprId,
    value: &Subject<'_>,
    situation: Option<Situation>,
) -> Option<bool> {
    let plan = evaluator.plan;
    let mut join = |parts: &[ExprId], decisive: bool| {
        let mut joined = Some(!decisive);
        for &part in parts {
            match settle(evaluator, part, value, situation) {
                Some(holds) if holds == decisive => return Some(holds),
                Some(_) => {}
                None => joined = None,
            }
        }
        joined
    };
    let is_foregone = match &plan.exprs[expr] {
        Expr::Or(parts, _) => return join(parts, true),
        Expr::And(parts) => return join(parts, false),
        &Expr::Not(inner, _) => return settle(evaluator, inner, value, situation).map(|holds| !holds),
        Expr::Any => true,
        Expr::Node(test, _) => test.asks_only_kind(),
        _ if situation.is_none() => false,
        Expr::Check(check, _) if matches!(**check, Check::Peers(..)) => situation?.is_alone,
        Expr::Block(block) => {
            situation?.is_unqualified && block.parts.iter().all(|&part| !plan.parts[part].is_derived)
        }
        Expr::Check(check, _) => matches!(
            **check,
            Check::Fact(Fact::AsValue | Fact::AsQualifier | Fact::AsReference)
                | Check::Rank(RankWord::DeprecatedRank)
        ),
        &Expr::Step(Step::Subject, inner) => {
            return settle(evaluator, inner, &Subject::id(value.origin?.snak()?.subject().id()), None);
        }
        _ => false,
    };
    let cond = is_foregone.then(|| evaluator.test(expr, value))?;
    cond.is_constant().then(|| evaluator.formula.truth(cond) == Truth::True)
}

fn asks_only_subject(plan: &Plan, expr: ExprId) -> bool {
    match plan.exprs[expr] {
        Expr::Not(inner, _) => asks_only_subject(plan, inner),
        ref other => matches!(other, Expr::Step(Step::Subject, _)),
    }
}

/// Whether all snaks of one situation whose value is one entity fare alike.
fn asks_only_value(plan: &Plan, expr: ExprId) -> bool {
    match &plan.exprs[expr] {
        Expr::And(parts) | Expr::Or(parts, _) => parts.iter().all(|&part| asks_only_value(plan, part)),
        Expr::Not(inner, _) => asks_only_value(plan, *inner),
        Expr::Named(target) => plan.targets[*target].tests_entity && !plan.targets[*target].needs_focus,
        Expr::Check(check, _) => matches!(**check, Check::Fact(Fact::Exists)),
        other => matches!(other, Expr::Any | Expr::Node(..)),
    }
}
