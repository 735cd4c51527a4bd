//! Files each shape under the property or the classes that it concerns.

use foldhash::HashMap;
use wikibase_dump::{EntityId, PropertyId};
use wshex_parser::ast::View;

use super::Shape;
use crate::plan::{Expr, ExprId, Key, Over, PartId, Plan};
use crate::truth::Interval;
use crate::{Options, Shortcut};

/// A constraint of the form `:P test *`, whose test is run on each snak by itself.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub shape: u32,
    pub part: u32,
}

#[derive(Default)]
pub(super) struct PropertyTests {
    pub on_statements: Vec<Test>,
    pub on_snaks: Vec<Test>,
    /// Those that must see the property's statements together.
    pub on_truthy_values: Vec<Test>,
}

/// The shapes that concern only the entities from which one path leads to certain classes.
#[derive(Default)]
pub(super) struct Guarded {
    pub first_step: PropertyId,
    pub hierarchy: usize,
    pub all: Vec<usize>,
    pub by_class: HashMap<EntityId, Vec<usize>>,
    pub by_question: HashMap<usize, Vec<usize>>,
}

#[derive(Default)]
pub(super) struct Filing {
    pub by_property: HashMap<PropertyId, PropertyTests>,
    pub has_truthy_tests: bool,
    pub on_every_statement: Vec<Test>,
    pub guarded: Vec<Guarded>,
    /// The shapes that every entity is held against whole.
    pub general: Vec<usize>,
}

/// What a key ranges over, where that can be tested snak by snak.
#[derive(Clone, Copy)]
enum Extent {
    Statements,
    TruthyValues,
    Anywhere,
    EveryStatement,
}

impl Extent {
    fn of(key: &Key) -> Option<Self> {
        let Some(derived) = &key.derived else {
            return Some(if key.truthy { Self::TruthyValues } else { Self::Statements });
        };
        match (derived.view, &derived.over) {
            (View::Anywhere, Over::Property) => Some(Self::Anywhere),
            (View::All, Over::Others(named)) if named.is_empty() => Some(Self::EveryStatement),
            _ => None,
        }
    }
}

/// The parts of braces that only test each snak by itself.
fn snak_tests(plan: &Plan, expr: ExprId) -> Option<Vec<(PartId, Extent)>> {
    let Expr::Braces(braces) = &plan.exprs[expr] else { return None };
    let is_bare = braces.terms.is_empty()
        && braces.sitelinks.is_empty()
        && braces.restrictions.is_empty()
        && braces.statements.allowed.is_none();
    if !is_bare {
        return None;
    }
    let mut tests = Vec::new();
    for &id in &braces.statements.parts {
        let part = &plan.parts[id];
        if part.single != Some(Interval::ANY) || part.keys[0].extra {
            return None;
        }
        tests.push((id, Extent::of(&part.keys[0])?));
    }
    Some(tests)
}

impl Filing {
    pub fn new(plan: &Plan, shapes: &[Shape], options: &Options) -> Self {
        let mut filing = Self::default();
        for (number, shape) in shapes.iter().enumerate() {
            let is_filed = options.takes(Shortcut::Filing)
                && (filing.file_by_property(plan, number, shape.expr)
                    || filing.file_by_class(plan, number, shape.expr));
            if !is_filed {
                filing.general.push(number);
            }
        }
        filing
    }

    fn file_by_property(&mut self, plan: &Plan, shape: usize, expr: ExprId) -> bool {
        let Some(tests) = snak_tests(plan, expr) else { return false };
        for (part, extent) in tests {
            let test = Test { shape: shape as u32, part: part as u32 };
            let filed = self.by_property.entry(plan.parts[part].keys[0].property);
            match extent {
                Extent::EveryStatement => self.on_every_statement.push(test),
                Extent::Statements => filed.or_default().on_statements.push(test),
                Extent::TruthyValues => {
                    filed.or_default().on_truthy_values.push(test);
                    self.has_truthy_tests = true;
                }
                Extent::Anywhere => {
                    let filed = filed.or_default();
                    filed.on_statements.push(test);
                    filed.on_snaks.push(test);
                }
            }
        }
        true
    }

    /// For a shape of the form `NOT InstanceOf [ … ] OR …`.
    fn file_by_class(&mut self, plan: &Plan, shape: usize, expr: ExprId) -> bool {
        let Expr::Or(parts, _) = &plan.exprs[expr] else { return false };
        let Some(&Expr::Not(guard, _)) = parts.first().map(|&first| &plan.exprs[first]) else { return false };
        let Expr::Class(path) = &plan.exprs[guard] else { return false };
        let Some(question) = plan.targets[path.outside].question else { return false };
        let Some(classes) = path.classes.only_entities() else { return false };
        let first_step = path.first_step;
        let hierarchy = question.hierarchy;
        let known =
            self.guarded.iter().position(|own| (own.first_step, own.hierarchy) == (first_step, hierarchy));
        let index = known.unwrap_or(self.guarded.len());
        if known.is_none() {
            self.guarded.push(Guarded { first_step, hierarchy, ..Guarded::default() });
        }
        let guarded = &mut self.guarded[index];
        guarded.all.push(shape);
        guarded.by_question.entry(question.number).or_default().push(shape);
        for class in classes {
            guarded.by_class.entry(class).or_default().push(shape);
        }
        true
    }
}
