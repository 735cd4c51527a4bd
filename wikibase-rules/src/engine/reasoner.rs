//! Infers what follows about one entity.

use foldhash::HashSet;
use wikibase_dump::{Amendment, Entity, PropertyId, Viewer};

use super::join::Join;
use super::plan::{Reactions, Table};
use super::store::{Relation, Store};
use super::{Closure, Conclusion};
use crate::compare::read_alike;
use crate::rule::Rule;
use crate::tables::{Fact, Origin, OriginId, Qualifiers, Tables, Term};

/// The facts about one subject: first those that are stated.
#[derive(Default)]
pub(super) struct Facts {
    pub list: Vec<Fact>,
    pub stated: usize,
    known: HashSet<(PropertyId, Term, Qualifiers)>,
}

impl Facts {
    pub fn clear(&mut self) {
        const MOST_KEPT: usize = 1024;
        self.list.clear();
        self.known.clear();
        self.known.shrink_to(MOST_KEPT);
        self.stated = 0;
    }

    pub fn state(&mut self, fact: Fact) {
        self.known.insert((fact.property, fact.value, fact.qualifiers));
        self.list.push(fact);
        self.stated += 1;
    }

    /// Each fact in turn sets off the rules that it can be a premise of.
    pub fn close(
        &mut self,
        closure: &Closure,
        table: &Table,
        tables: &mut Tables<'_>,
        subject: Term,
    ) -> Result<(), String> {
        let (Self { list, known, .. }, Closure { plan, store, rules, orders, goal, .. }) = (self, closure);
        let derived = store
            .derived
            .get(&subject)
            .into_iter()
            .flatten()
            .filter(|fact| table.contains_key(&fact.property));
        list.extend(derived.filter(|fact| known.insert((fact.property, fact.value, fact.qualifiers))));
        // Several threads may be at such an entity at once.
        let most = (goal.memory / 8 / Store::BYTES_OF_DERIVED).max(1000);
        let (mut at, mut last, mut conclusions) =
            (0, None::<(PropertyId, &Reactions, Option<&Relation>)>, Vec::new());
        while let Some(&fact) = list.get(at) {
            at += 1;
            let (_, reactions, first_steps) = match last {
                Some(last @ (property, ..)) if property == fact.property => last,
                _ => {
                    let Some(reactions) = table.get(&fact.property) else { continue };
                    *last.insert((
                        fact.property,
                        reactions,
                        reactions.chains.first().and_then(|(next, _)| store.relations.get(next)),
                    ))
                }
            };
            for (number, &(next, instance)) in reactions.chains.iter().enumerate() {
                let Some(relation) = (if number == 0 { first_steps } else { store.relations.get(&next) })
                else {
                    continue;
                };
                for step in relation.of_subject(fact.value, next) {
                    let Some(qualifiers) = rules.kinds.conclude(tables, &[fact, step], &[]) else { continue };
                    if known.insert((fact.property, step.value, qualifiers)) {
                        let instance = &plan.instances[instance];
                        let origin =
                            closure.origin(tables, instance.rule, [&instance.premises, &[fact, step]]);
                        list.push(Fact { value: step.value, qualifiers, origin, ..fact });
                    }
                }
            }
            if !reactions.triggers.is_empty() {
                let mut join = Join::new(closure, tables, Some(list));
                for &(instance, number) in &reactions.triggers {
                    let instance = &plan.instances[instance];
                    let trigger = &orders[instance.rule].triggers[number];
                    join.start(instance);
                    join.with(&trigger.atom, fact, &trigger.steps, &mut |join| {
                        join.conclude(
                            instance.rule,
                            |new| known.insert((new.property, new.value, new.qualifiers)),
                            &mut conclusions,
                        );
                        conclusions.len() > most
                    });
                    join.finish(instance)?;
                }
                list.append(&mut conclusions);
            }
            if list.len() > most {
                return Err(closure.over_budget(format_args!("what follows about {}", tables.value(subject))));
            }
        }
        Ok(())
    }
}

/// Infers about one entity after another, reusing its buffers.
pub struct Reasoner<'c> {
    pub(super) closure: &'c Closure,
    pub(super) tables: Tables<'c>,
    pub(super) facts: Facts,
    /// The facts to write.
    new: Vec<Fact>,
    /// For each rule, what stands for the id of its conclusions.
    names: Vec<String>,
}

impl<'c> Reasoner<'c> {
    pub(super) fn new(closure: &'c Closure) -> Self {
        let names = closure.rules.rules.iter().map(Rule::name_of_conclusions).collect();
        Self {
            closure,
            tables: Tables::over(&closure.tables),
            facts: Facts::default(),
            new: Vec::new(),
            names,
        }
    }

    /// Infers about an entity, but not about its forms and senses. Fails if that would take too much memory,
    /// or more than [`Goal::steps`](crate::Goal::steps).
    pub fn run(&mut self, entity: &Entity) -> Result<(), String> {
        let Closure { rules, plan, goal, .. } = self.closure;
        self.tables.clear();
        self.facts.clear();
        for property in entity.properties().filter(|property| plan.local.contains_key(property)) {
            for statement in entity
                .statements_of(property)
                .filter(|statement| !statement.is_inferred() && self.closure.goal.admits(*statement))
            {
                let origin = if goal.explains || goal.denies {
                    self.tables.add_origin(Origin::Stated(statement.name().into()))
                } else {
                    OriginId::STATED
                };
                rules.kinds.facts_of(&mut self.tables, statement, origin, |fact| self.facts.state(fact))?;
            }
        }
        let subject = self.tables.entity(entity.id());
        self.facts.close(self.closure, &plan.local, &mut self.tables, subject)?;
        self.select();
        Ok(())
    }

    /// Leaves out what a statement, or another conclusion, says as well.
    fn select(&mut self) {
        let (Facts { list, stated, .. }, tables, Closure { rules, plan, goal, .. }) =
            (&self.facts, &self.tables, self.closure);
        self.new.clear();
        if list.iter().all(|fact| fact.qualifiers == Qualifiers::NONE && !fact.value.is_listed()) {
            self.new.extend_from_slice(&list[*stated..]);
        } else {
            // Only listed values can be spelled in two ways.
            let key = |&at: &usize| {
                (list[at].property, if list[at].value.is_listed() { Term::UNBOUND } else { list[at].value })
            };
            let covers = |a: usize, b: usize| {
                read_alike(tables, list[a].value, list[b].value)
                    && rules.kinds.covers(tables, list[a].qualifiers, list[b].qualifiers)
            };
            let holds = |at: usize| {
                goal.date.as_ref().is_none_or(|date| {
                    date.admits(
                        tables
                            .qualifiers(list[at].qualifiers)
                            .iter()
                            .map(|&(own, value)| (own, tables.value(value))),
                    )
                })
            };
            let (mut order, mut kept): (Vec<_>, _) =
                ((0..list.len()).filter(|&at| at < *stated || holds(at)).collect(), Vec::new());
            order.sort_by_key(key);
            for alike in order.chunk_by(|a, b| key(a) == key(b)) {
                let is_covered = |at: usize| {
                    alike
                        .iter()
                        .any(|&other| other != at && covers(other, at) && (other < at || !covers(at, other)))
                };
                kept.extend(alike.iter().copied().filter(|&at| at >= *stated && !is_covered(at)));
            }
            kept.sort_unstable();
            self.new.extend(kept.into_iter().map(|at| list[at]));
        }
        match self.new.first() {
            Some(first)
                if self.new.iter().all(|fact| fact.property == first.property)
                    && plan.concluded.contains(&first.property) => {}
            _ => {
                self.new.retain(|fact| plan.concluded.contains(&fact.property));
                self.new.sort_by_key(|fact| fact.property);
            }
        }
    }

    /// The new statements of the last entity, by property.
    pub fn conclusions(&self) -> impl ExactSizeIterator<Item = Conclusion<'_>> {
        self.new.iter().map(|&fact| Conclusion { closure: self.closure, tables: &self.tables, fact })
    }

    /// Notes how the last entity differs in the view: its conclusions, and what does not hold at the date.
    /// With `explained`, the note of each is its origin in JSON; otherwise it names the rule.
    pub fn amend(&self, entity: &Entity, explained: bool, amendment: &mut Amendment) {
        if self.closure.goal.date.is_some() {
            entity
                .statements()
                .filter(|&statement| !self.closure.goal.admits(statement))
                .for_each(|statement| amendment.remove(statement));
        }
        for conclusion in self.conclusions() {
            let explanation = explained.then(|| conclusion.explanation());
            let Fact { property, value, qualifiers, .. } = conclusion.fact;
            let (value, datatype) = conclusion.typed(property, value);
            amendment.add(
                entity.id(),
                property,
                value,
                datatype,
                explanation.as_ref().unwrap_or(&self.names[conclusion.rule()]),
            );
            for &(property, value) in self.tables.qualifiers(qualifiers) {
                let (value, datatype) = conclusion.typed(property, value);
                amendment.qualify(property, value, datatype);
            }
        }
    }
}

impl Viewer for Reasoner<'_> {
    fn see(&mut self, record: &Entity, amendment: &mut Amendment) -> Result<(), String> {
        record
            .with_parts()
            .try_for_each(|entity| self.run(entity).map(|()| self.amend(entity, false, amendment)))
    }
}
