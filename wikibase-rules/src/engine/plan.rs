//! Decides which rules must run over the whole input, and which can wait for each entity.
//!
//! A rule that concludes something about the subject of one of its premises can wait, as long as nothing about
//! another entity hangs on that conclusion. A chain, `?x :H ?y ; ?y :B ?z` giving `?x :H ?z`, needs of `:B` only
//! the single steps. So neither the closure of P279 nor that of P31 is ever stored.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use wikibase_dump::PropertyId;

use super::Goal;
use super::ground::Instance;
use super::order::{Access, Orders, patterns};
use crate::rule::{Atom, Operand, Rule};
use crate::tables::Qualifiers;

/// How much of a property's closure the store must hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Held {
    /// All but what chains give, which a lookup follows by itself.
    Starts,
    /// All but what its own transitivity gives.
    Steps,
    Whole,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// With the property of the second step.
    Chain(PropertyId),
    /// Gives one property the statements of this other.
    Copy(PropertyId),
    Other,
}

/// What a fact of one property sets off.
#[derive(Default)]
pub(super) struct Reactions {
    /// Each with its instance.
    pub chains: Vec<(PropertyId, usize)>,
    /// An instance, and one of its triggers.
    pub triggers: Vec<(usize, usize)>,
    /// Likewise, once all is inferred.
    pub denials: Vec<(usize, usize)>,
}

pub(super) type Table = HashMap<PropertyId, Reactions>;

#[derive(Default)]
pub(super) struct Plan {
    pub instances: Vec<Instance>,
    pub held: BTreeMap<PropertyId, Held>,
    /// The instances that run over the whole input.
    pub global: BTreeSet<usize>,
    /// For every entity; it has the properties that a reasoner reads.
    pub local: Table,
    /// For properties, whose statements the guards need.
    pub of_properties: Table,
    /// For lookups in what is not held whole.
    pub chains: Table,
    pub concluded: BTreeSet<PropertyId>,
}

fn form(instance: &Instance, rule: &Rule, orders: &Orders) -> Form {
    let ends = |atom: &Atom| match (&atom.subject, &atom.value) {
        (&Operand::Variable(from), &Operand::Variable(to)) if from != to && atom.qualifiers.is_empty() => {
            Some((from, instance.property(atom), to))
                .filter(|_| [from, to].iter().all(|&end| instance.bindings[end].property().is_none()))
        }
        _ => None,
    };
    let is_plain = rule.body.len() == orders.guards.len() + orders.triggers.len()
        && instance.premises.iter().all(|premise| premise.qualifiers == Qualifiers::NONE);
    let ([head], true) = (&rule.heads[..], is_plain) else { return Form::Other };
    let body: Option<Vec<_>> = orders.triggers.iter().map(|trigger| ends(&trigger.atom)).collect();
    let chain = |(x, h, z), (from, first, y), (middle, second, to)| {
        Some(Form::Chain(second)).filter(|_| (from, first, middle, to) == (x, h, y, z))
    };
    match (ends(head), body.as_deref()) {
        (Some((x, _, y)), Some(&[(from, source, to)])) if (from, to) == (x, y) => Form::Copy(source),
        (Some(head), Some(&[a, b])) => chain(head, a, b).or(chain(head, b, a)).unwrap_or(Form::Other),
        _ => Form::Other,
    }
}

struct Planner<'a> {
    instances: &'a [Instance],
    orders: &'a [Orders],
    forms: Vec<Form>,
    /// The instances that conclude each property.
    makers: BTreeMap<PropertyId, Vec<usize>>,
    held: BTreeMap<PropertyId, Held>,
    global: BTreeSet<usize>,
    pending: Vec<(PropertyId, Held)>,
}

impl Planner<'_> {
    fn makers(&self, property: PropertyId) -> Vec<usize> {
        self.makers.get(&property).cloned().unwrap_or_default()
    }

    fn hold(&mut self, property: PropertyId, held: Held) {
        self.pending.push((property, held));
        while let Some((property, held)) = self.pending.pop() {
            if self.held.get(&property) >= Some(&held) {
                continue;
            }
            self.held.insert(property, held);
            let makers = self.makers(property);
            let is_transitive = makers.iter().any(|&maker| self.forms[maker] == Form::Chain(property));
            for maker in makers {
                match (self.forms[maker], held) {
                    (Form::Chain(next), Held::Starts) => self.pending.push((next, Held::Steps)),
                    (Form::Chain(next), Held::Steps) if next == property => {}
                    // Steps of the source are steps of this, and transitivity gives the rest.
                    (Form::Copy(source), Held::Starts | Held::Steps) if is_transitive => {
                        self.global.insert(maker);
                        self.pending.push((source, Held::Steps));
                    }
                    _ => self.run_globally(maker),
                }
            }
        }
    }

    fn run_globally(&mut self, maker: usize) {
        let instance = &self.instances[maker];
        self.global.insert(maker);
        self.pending.extend(
            self.orders[instance.rule]
                .triggers
                .iter()
                .map(|trigger| (instance.property(&trigger.atom), Held::Whole)),
        );
    }

    /// What must run on an entity, for it to have all its statements of some properties and to meet some denials.
    fn table(&mut self, mut wanted: Vec<PropertyId>, mut waiting: Vec<usize>) -> Table {
        let (mut table, mut taken, mut done, denials) =
            (Table::default(), BTreeSet::new(), BTreeSet::new(), BTreeSet::from_iter(waiting.clone()));
        waiting.reverse();
        loop {
            if let Some(property) = wanted.pop() {
                table.entry(property).or_default();
                waiting.extend(
                    if done.insert(property) { self.makers(property) } else { Vec::new() }.into_iter().rev(),
                );
                continue;
            }
            let Some(index) = waiting.pop() else { return table };
            let (instance, is_denial) = (&self.instances[index], denials.contains(&index));
            let orders = &self.orders[instance.rule];
            if !taken.insert(index) {
                continue;
            }
            if orders.anchor.is_none() && !is_denial {
                self.run_globally(index);
                self.pending.pop().into_iter().for_each(|(property, held)| self.hold(property, held));
                continue;
            }
            for (number, trigger) in orders.triggers.iter().enumerate().filter(|(_, trigger)| trigger.is_own)
            {
                let reactions = table.entry(instance.property(&trigger.atom)).or_default();
                wanted.push(instance.property(&trigger.atom));
                if let Form::Chain(next) = self.forms[index] {
                    reactions.chains.extend(
                        (!reactions.chains.iter().any(|chain| chain.0 == next)).then_some((next, index)),
                    );
                    self.hold(next, Held::Steps);
                    continue;
                }
                if is_denial { &mut reactions.denials } else { &mut reactions.triggers }
                    .push((index, number));
                for (atom, access) in patterns(&trigger.steps) {
                    match access {
                        Access::Own => wanted.push(instance.property(atom)),
                        Access::BySubject => self.hold(instance.property(atom), Held::Starts),
                        Access::Search => self.hold(instance.property(atom), Held::Whole),
                    }
                }
            }
        }
    }
}

impl Plan {
    /// `guarding` are the properties that guards test.
    pub fn new(
        rules: &[Rule],
        orders: &[Orders],
        instances: Vec<Instance>,
        guarding: &[PropertyId],
        goal: &Goal,
    ) -> Self {
        let (mut makers, mut denials) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (index, instance) in instances.iter().enumerate() {
            rules[instance.rule]
                .heads
                .iter()
                .for_each(|head| makers.entry(instance.property(head)).or_default().push(index));
            denials.extend(rules[instance.rule].heads.is_empty().then_some(index));
        }
        let concluded: Vec<_> = makers
            .keys()
            .copied()
            .filter(|property| goal.properties.as_ref().is_none_or(|wanted| wanted.contains(property)))
            .collect();
        let forms = instances
            .iter()
            .map(|instance| form(instance, &rules[instance.rule], &orders[instance.rule]))
            .collect();
        let (held, global, pending) = Default::default();
        let mut planner = Planner { instances: &instances, orders, forms, makers, held, global, pending };
        let (local, of_properties) =
            (planner.table(concluded.clone(), denials), planner.table(guarding.to_vec(), Vec::new()));
        let mut chains = Table::default();
        for (&property, _) in planner.held.iter().filter(|&(_, &held)| held != Held::Whole) {
            for maker in planner.makers(property) {
                if let Form::Chain(next) = planner.forms[maker] {
                    chains.entry(property).or_default().chains.push((next, maker));
                }
            }
        }
        let Planner { held, global, .. } = planner;
        Self {
            instances,
            held,
            global,
            local,
            of_properties,
            chains,
            concluded: concluded.into_iter().collect(),
        }
    }
}
