//! What can be settled about a test of a statement's subject without running it.

use foldhash::HashMap;
use wikibase_dump::{Datatype, Entity, EntityId, PropertyId, Rank};
use wshex_parser::ast::Step;

use crate::plan::{Braces, Expr, ExprId, Leaf, Part, Plan};
use crate::truth::Interval;

/// "Instance of" and "subclass of".
const CLASS_PROPERTIES: [PropertyId; 2] = [PropertyId(31), PropertyId(279)];
const MOST_CLASS_LISTS: usize = 1 << 16;
const LONGEST_CLASS_LIST: usize = 16;

/// Something about an entity that is enough for a test to pass.
#[derive(Clone, Copy)]
pub(super) enum Sign {
    None,
    Has(PropertyId),
    Lacks(PropertyId),
}

impl Sign {
    pub fn of(plan: &Plan, expr: ExprId) -> Self {
        let (expr, is_negated) = match plan.exprs[expr] {
            Expr::Not(inner, _) => (inner, true),
            _ => (expr, false),
        };
        let Expr::Step(Step::Subject, inner) = plan.exprs[expr] else { return Self::None };
        let Expr::Braces(braces) = &plan.exprs[inner] else { return Self::None };
        let &[part] = &braces.statements.parts[..] else { return Self::None };
        let part = &plan.parts[part];
        let (Some(count), [key], [leaf]) = (part.single, &part.keys[..], &part.leaves[..]) else {
            return Self::None;
        };
        if !has_only_parts(braces) || !is_forward(part) || count.min == 0 {
            return Self::None;
        }
        if is_negated {
            return Self::Lacks(key.property);
        }
        let takes_any = matches!(plan.exprs[leaf.value], Expr::Any) && leaf.ranks.is_none() && is_bare(leaf);
        if takes_any && !key.truthy && count.min == 1 && count.max == Interval::UNBOUNDED {
            return Self::Has(key.property);
        }
        Self::None
    }

    #[inline]
    pub fn shows_in(self, entity: &Entity) -> bool {
        match self {
            Self::None => false,
            Self::Has(property) => entity.statements_of(property).len() > 0,
            Self::Lacks(property) => entity.statements_of(property).len() == 0,
        }
    }
}

fn has_only_parts(braces: &Braces) -> bool {
    !braces.is_local
        && braces.statements.allowed.is_none()
        && braces.terms.is_empty()
        && braces.sitelinks.is_empty()
        && braces.restrictions.is_empty()
}

fn is_forward(part: &Part) -> bool {
    !part.is_derived && part.keys.iter().all(|key| !key.inverse)
}

fn is_bare(leaf: &Leaf) -> bool {
    leaf.qualifiers.is_none() && leaf.references.is_none()
}

/// Whether a test of a value fares alike for all subjects that have one list of classes.
pub(super) fn asks_only_classes(plan: &Plan, expr: ExprId) -> bool {
    match plan.exprs[expr] {
        Expr::Not(inner, _) => asks_only_classes(plan, inner),
        Expr::Step(Step::Subject, inner) => tests_only_classes(plan, inner),
        _ => false,
    }
}

fn tests_only_classes(plan: &Plan, expr: ExprId) -> bool {
    let is_about_classes = |part: &Part| {
        let tests_only_value =
            |leaf: &Leaf| is_bare(leaf) && matches!(plan.exprs[leaf.value], Expr::Any | Expr::Node(..));
        is_forward(part)
            && part.keys.iter().all(|key| CLASS_PROPERTIES.contains(&key.property))
            && part.leaves.iter().all(tests_only_value)
    };
    match &plan.exprs[expr] {
        Expr::And(parts) | Expr::Or(parts, _) => parts.iter().all(|&part| tests_only_classes(plan, part)),
        Expr::Not(inner, _) => tests_only_classes(plan, *inner),
        Expr::Class(path) => CLASS_PROPERTIES.contains(&path.first_step),
        Expr::Braces(braces) => {
            has_only_parts(braces)
                && braces.statements.parts.iter().all(|&part| is_about_classes(&plan.parts[part]))
        }
        _ => false,
    }
}

type ClassStatement = (PropertyId, EntityId, Datatype, Rank);

/// Gives entities that have the same classes the same serial number.
#[derive(Default)]
pub(super) struct ClassLists {
    serials: HashMap<Vec<ClassStatement>, u64>,
    list: Vec<ClassStatement>,
}

impl ClassLists {
    /// `own` is the serial number of the entity, which serves if no earlier one had these classes.
    pub fn serial(&mut self, entity: &Entity, own: u64) -> u64 {
        self.list.clear();
        for property in CLASS_PROPERTIES {
            for statement in entity.statements_of(property) {
                let Some(class) = statement.main().entity_value() else { return own };
                self.list.push((property, class, statement.main().datatype(), statement.rank()));
            }
        }
        if let Some(&serial) = self.serials.get(&self.list) {
            return serial;
        }
        if self.serials.len() == MOST_CLASS_LISTS {
            self.serials.clear();
        }
        if self.list.len() <= LONGEST_CLASS_LIST {
            self.serials.insert(self.list.clone(), own);
        }
        own
    }
}
