//! Gives the variables that stand for properties their values, so that each pattern has one property to read.

use std::collections::BTreeSet;

use wikibase_dump::PropertyId;

use super::Closure;
use super::join::Join;
use crate::rule::{Atom, Operand, Rule};
use crate::tables::{Fact, Tables, Term};

const MOST_INSTANCES: usize = 1_000_000;

/// A rule for particular properties.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Instance {
    pub rule: usize,
    pub bindings: Box<[Term]>,
    /// The facts that its guards matched.
    pub premises: Box<[Fact]>,
}

impl Instance {
    pub fn property(&self, atom: &Atom) -> PropertyId {
        property_of(atom, &self.bindings)
    }
}

pub(super) fn property_of(atom: &Atom, bindings: &[Term]) -> PropertyId {
    match atom.property {
        Operand::Variable(variable) => bindings[variable].property(),
        Operand::Constant(term) => term.property(),
        _ => None,
    }
    .unwrap_or_default()
}

/// The variables that range over every property of the input, since no guard binds them.
pub(super) fn unguarded(rule: &Rule, guards: &[Atom]) -> Vec<usize> {
    rule.property_variables()
        .into_iter()
        .filter(|&variable| !guards.iter().flat_map(Atom::variables).any(|own| own == variable))
        .collect()
}

/// `facts` are those about properties, and `properties` are all that there are.
pub(super) fn instances(
    closure: &Closure,
    index: usize,
    facts: &[Fact],
    properties: &BTreeSet<PropertyId>,
) -> Result<Vec<Instance>, String> {
    let (rule, guards) = (&closure.rules.rules[index], &closure.orders[index].guards);
    let too_many = || {
        format!(
            "<{}> stands for over {MOST_INSTANCES} choices of properties; bind each as in `?p :P1647 ?q`",
            rule.name
        )
    };
    let mut found = vec![Instance {
        rule: index,
        bindings: vec![Term::UNBOUND; rule.variables.len()].into(),
        premises: Box::default(),
    }];
    let mut tables = Tables::over(&closure.tables);
    let mut join = Join::new(closure, &mut tables, None);
    for guard in guards {
        let candidates: Vec<_> =
            facts.iter().filter(|fact| fact.property == property_of(guard, &[])).collect();
        for instance in std::mem::take(&mut found) {
            join.start(&instance);
            // Guards are limited by their instances.
            join.most_steps = u64::MAX;
            for &&fact in candidates
                .iter()
                .filter(|fact| fact.value.property().is_some() || matches!(guard.value, Operand::Constant(_)))
            {
                join.with(guard, fact, &[], &mut |join| {
                    found.push(Instance {
                        rule: index,
                        bindings: join.bindings[..].into(),
                        premises: join.premises[..].into(),
                    });
                    false
                });
            }
            if found.len() > MOST_INSTANCES {
                return Err(too_many());
            }
        }
    }
    for variable in unguarded(rule, guards) {
        if found.len() * properties.len() > MOST_INSTANCES {
            return Err(too_many());
        }
        for mut instance in std::mem::take(&mut found) {
            for &property in properties {
                instance.bindings[variable] = Term::of_property(property);
                found.push(instance.clone());
            }
        }
    }
    Ok(found)
}
