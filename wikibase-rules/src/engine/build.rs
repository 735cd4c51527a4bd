//! Reads what the rules need of the whole input, a pass at a time, and runs those that cannot wait.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Datatype, Detail, Entity, EntityId, EntityKind, IdSet, Needs, PropertyId};
use wshex_parser::nearest;

use super::budget::Budget;
use super::ground::{self, Instance, property_of};
use super::join::Join;
use super::order::Orders;
use super::plan::{Held, Plan};
use super::reasoner::Facts;
use super::store::{Relation, Store};
use super::{Closure, Goal};
use crate::Rules;
use crate::tables::{Fact, Origin, OriginId, Tables, Term};

/// One pass over the input.
pub struct Load {
    needs: Needs,
    of_properties: Needs,
    /// The properties to keep the statements of.
    kept: Needs,
    is_first: bool,
    lists_properties: bool,
    names: bool,
}

impl Load {
    /// What must be read of an entity.
    pub fn needs(&self) -> &Needs {
        &self.needs
    }

    /// What more must be read of an entity with this id, if anything.
    pub fn further_needs(&self, id: EntityId) -> Option<&Needs> {
        Some(&self.of_properties).filter(|_| self.is_first && id.kind() == EntityKind::Property)
    }

    /// Appends a note for [`Builder::add`].
    pub fn note(&self, record: &Entity, out: &mut Vec<u8>) {
        for entity in record.with_parts() {
            let needs = self.further_needs(entity.id()).unwrap_or(&self.kept);
            let mut kept = entity.properties().filter(|&property| needs.wants(property)).peekable();
            out.put_id(entity.id());
            let mut packed = Vec::new();
            if kept.peek().is_some() || entity.id().kind() == EntityKind::Property {
                entity.pack(needs, |_| true, &mut packed);
            }
            out.put_bytes(&packed);
            kept.filter(|_| self.names)
                .flat_map(|property| entity.statements_of(property))
                .for_each(|statement| out.put_bytes(statement.name().as_bytes()));
            if self.lists_properties {
                let values = entity
                    .statements()
                    .flat_map(|own| own.qualifiers().chain([own.main()]))
                    .filter_map(|snak| snak.entity_value());
                let named = values.chain([entity.id()]).filter(|id| id.kind() == EntityKind::Property);
                entity.properties().map(EntityId::from).chain(named).for_each(|id| out.put(id.number() + 1));
            }
            out.put(0);
        }
    }
}

/// Makes a [`Closure`]: call [`next_load`](Self::next_load) until it asks for no further pass.
pub struct Builder {
    closure: Closure,
    /// The rules that run.
    active: Vec<usize>,
    loaded: BTreeSet<PropertyId>,
    passes: usize,
    /// What the current pass has brought.
    loading: BTreeSet<PropertyId>,
    arrivals: Vec<Fact>,
    seen: IdSet,
    /// For an entity that came again, where its last facts begin.
    repeats: HashMap<Term, usize>,
    /// The facts of each property entity.
    properties: BTreeMap<Term, Vec<Fact>>,
    every_property: BTreeSet<PropertyId>,
    /// The instances that the store is closed under.
    settled: HashSet<Instance>,
    bytes: usize,
}

impl Builder {
    /// Fails if the goal names a rule that is not there.
    pub fn new(rules: Arc<Rules>, goal: Goal) -> Result<Self, String> {
        let names = || rules.rules.iter().map(|rule| rule.name.as_str());
        if let Some(name) = goal.rules.iter().find(|name| !names().any(|own| own == *name)) {
            let hint = nearest(name, names())
                .map_or(format!("there are {}", names().collect::<Vec<_>>().join(", ")), |near| {
                    format!("did you mean `{near}`?")
                });
            return Err(format!("no rule is called `{name}`; {hint}"));
        }
        let runs = |&index: &usize| {
            let rule = &rules.rules[index];
            (goal.rules.is_empty() || goal.rules.contains(&rule.name))
                && (goal.denies || !rule.heads.is_empty())
        };
        let (active, mut tables) = ((0..rules.rules.len()).filter(runs).collect(), rules.tables.clone());
        tables.begin(rules.rules.len());
        let constants = rules.rules.iter().flat_map(|rule| &rule.heads).flat_map(|head| head.operands());
        let every_property = constants
            .filter_map(|operand| {
                if let crate::rule::Operand::Constant(term) = operand { term.property() } else { None }
            })
            .collect();
        let orders: Vec<_> = rules.rules.iter().map(Orders::new).collect();
        let budgets =
            rules.rules.iter().zip(&orders).map(|(rule, own)| Budget::new(rule, &own.guards)).collect();
        let (budget_error, stored, plan, store, present, datatypes, needs) = Default::default();
        let closure = Closure {
            rules,
            goal,
            orders,
            budgets,
            budget_error,
            stored,
            plan,
            store,
            tables,
            present,
            datatypes,
            needs,
        };
        let (loaded, passes, loading, arrivals, seen, repeats, properties, settled, bytes) =
            Default::default();
        let mut builder = Self {
            closure,
            active,
            loaded,
            passes,
            loading,
            arrivals,
            seen,
            repeats,
            properties,
            every_property,
            settled,
            bytes,
        };
        builder.plan(&[])?;
        Ok(builder)
    }

    /// The closure of entities that are all at hand.
    pub fn of(mut self, entities: &[Entity]) -> Result<Closure, String> {
        while let Some(load) = self.next_load()? {
            for entity in entities {
                let mut note = Vec::new();
                load.note(entity, &mut note);
                self.add(&note)?;
            }
        }
        Ok(self.finish())
    }

    /// Returns whether there are more instances than before.
    fn plan(&mut self, facts: &[Fact]) -> Result<bool, String> {
        let (closure, mut instances) = (&self.closure, Vec::new());
        for &rule in &self.active {
            instances.extend(ground::instances(closure, rule, facts, &self.every_property)?);
        }
        let guards = self.active.iter().flat_map(|&rule| &closure.orders[rule].guards);
        let (guarding, has_grown): (Vec<_>, _) = (
            guards.map(|guard| property_of(guard, &[])).collect(),
            instances.len() > closure.plan.instances.len(),
        );
        self.closure.plan =
            Plan::new(&closure.rules.rules, &closure.orders, instances, &guarding, &closure.goal);
        Ok(has_grown)
    }

    /// The next pass, for which each record's note goes to [`add`](Self::add) in input order.
    pub fn next_load(&mut self) -> Result<Option<Load>, String> {
        self.end_pass();
        loop {
            self.loading = self
                .closure
                .plan
                .held
                .keys()
                .copied()
                .filter(|property| !self.loaded.contains(property))
                .collect();
            if !self.loading.is_empty() || self.passes == 0 && !self.active.is_empty() {
                self.passes += 1;
                return Ok(Some(self.load()));
            }
            self.saturate()?;
            let facts = self.facts_of_properties()?;
            if !self.plan(&facts)? {
                return Ok(None);
            }
        }
    }

    fn load(&self) -> Load {
        let Closure { rules, orders, goal, .. } = &self.closure;
        let (mut kept, mut of_properties, is_first) = (Needs::default(), Needs::default(), self.passes == 1);
        self.loading.iter().for_each(|&property| _ = kept.property(property, Detail::QUALIFIERS));
        of_properties.every_property(Detail::QUALIFIERS).metadata().statement_ids();
        let lists_properties = is_first
            && self
                .active
                .iter()
                .any(|&rule| !ground::unguarded(&rules.rules[rule], &orders[rule].guards).is_empty());
        let mut needs = kept.clone();
        needs.parts().every_property(if lists_properties { Detail::QUALIFIERS } else { Detail::NONE });
        if goal.explains {
            needs.statement_ids();
        }
        Load { needs, of_properties, kept, is_first, lists_properties, names: goal.explains }
    }

    /// Takes what [`Load::note`] wrote of the next record.
    pub fn add(&mut self, mut note: &[u8]) -> Result<(), String> {
        while !note.is_empty() {
            let (id, packed) = (note.id(), note.run());
            if !self.seen.insert(id.to_bits()) {
                self.repeats.insert(self.closure.tables.entity(id), self.arrivals.len());
            }
            if !packed.is_empty() {
                self.take(&Entity::unpack(id, packed), &mut note)?;
            }
            while let number @ 1.. = note.number() {
                self.every_property.insert(PropertyId((number - 1) as u32));
            }
        }
        self.check_budget(format_args!("the statements that the rules need of all entities"))
    }

    fn take(&mut self, entity: &Entity, names: &mut &[u8]) -> Result<(), String> {
        let Closure { rules, goal, tables, datatypes, .. } = &mut self.closure;
        let mut own = (self.passes == 1 && entity.id().kind() == EntityKind::Property).then(Vec::new);
        for statement in entity.statements() {
            let origin = if goal.explains {
                tables.add_origin(Origin::Stated(names.text().into()))
            } else {
                OriginId::STATED
            };
            if goal.admits(statement) {
                rules.kinds.facts_of(tables, statement, origin, |fact| {
                    self.arrivals.extend(self.loading.contains(&fact.property).then_some(fact));
                    own.iter_mut().for_each(|own| own.push(fact));
                    self.bytes += Store::BYTES_OF_STATED;
                })?;
            }
        }
        let subject = tables.entity(entity.id());
        datatypes.extend(
            subject
                .property()
                .zip(entity.metadata().datatype.map(|name| Datatype::from_name(name.as_bytes()))),
        );
        self.properties.extend(own.map(|own| (subject, own)));
        Ok(())
    }

    fn check_budget(&self, what: std::fmt::Arguments<'_>) -> Result<(), String> {
        if self.bytes + self.closure.tables.bytes > self.closure.goal.memory {
            Err(self.closure.over_budget(what))
        } else {
            Ok(())
        }
    }

    /// Of two entities with one id, only the later counts.
    fn end_pass(&mut self) {
        let (repeats, relations) = (std::mem::take(&mut self.repeats), &mut self.closure.store.relations);
        for (at, fact) in std::mem::take(&mut self.arrivals).into_iter().enumerate() {
            if repeats.get(&fact.subject).is_none_or(|&start| at >= start) {
                relations.entry(fact.property).or_default().push(fact);
                self.closure.stored += 1;
            }
        }
        if !self.loading.is_empty() {
            self.settled.clear();
        }
        self.loaded.append(&mut self.loading);
        if self.passes == 1 {
            self.closure.present = std::mem::take(&mut self.seen);
        }
        self.seen = IdSet::default();
    }

    /// Semi-naively: each fact is joined once with those that are there when its turn comes.
    fn saturate(&mut self) -> Result<(), String> {
        let Closure { plan, store, orders, rules, .. } = &mut self.closure;
        plan.held
            .iter()
            .filter(|&(_, &held)| held == Held::Whole)
            .for_each(|(&property, _)| store.relations.entry(property).or_default().index());
        let global: Vec<_> = plan.global.iter().map(|&index| plan.instances[index].clone()).collect();
        if global.iter().all(|instance| self.settled.contains(instance)) {
            return Ok(());
        }
        let mut triggers = BTreeMap::<PropertyId, (usize, Vec<_>)>::new();
        for instance in &global {
            rules.rules[instance.rule]
                .heads
                .iter()
                .for_each(|head| store.relations.entry(instance.property(head)).or_default().index());
            for (number, trigger) in orders[instance.rule].triggers.iter().enumerate() {
                triggers
                    .entry(instance.property(&trigger.atom))
                    .or_default()
                    .1
                    .push((instance, Some(number)));
            }
        }
        for instance in &global {
            if self.closure.orders[instance.rule].triggers.is_empty() {
                self.fire(&[(instance, None)], None)?;
            }
        }
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for (property, (next, reactions)) in &mut triggers {
                while let Some(&fact) =
                    self.closure.store.relations.get(property).and_then(|relation| relation.facts.get(*next))
                {
                    (*next, is_growing) = (*next + 1, true);
                    self.fire(reactions, Some(fact))?;
                }
            }
        }
        self.settled.extend(global);
        Ok(())
    }

    fn fire(&mut self, reactions: &[(&Instance, Option<usize>)], fact: Option<Fact>) -> Result<(), String> {
        let (mut tables, mut conclusions) = (std::mem::take(&mut self.closure.tables), Vec::new());
        let (closure, mut fresh) = (&self.closure, HashSet::default());
        let room = closure.goal.memory.saturating_sub(self.bytes) / Store::BYTES_OF_DERIVED;
        let mut join = Join::new(closure, &mut tables, None);
        let mut outcome = Ok(());
        for &(instance, trigger) in reactions {
            let mut found = |join: &mut Join<'_, '_>| {
                let is_new = |fact: Fact| {
                    !closure.store.relations.get(&fact.property).is_some_and(|known| known.has(fact))
                        && fresh.insert(fact)
                };
                join.conclude(instance.rule, is_new, &mut conclusions);
                conclusions.len() > room
            };
            let orders = &closure.orders[instance.rule];
            join.start(instance);
            match trigger.map(|number| &orders.triggers[number]).zip(fact) {
                Some((trigger, fact)) => join.with(&trigger.atom, fact, &trigger.steps, &mut found),
                None => join.run(&orders.untriggered, &mut found),
            };
            outcome = join.finish(instance);
            if outcome.is_err() {
                break;
            }
        }
        self.closure.tables = tables;
        outcome?;
        for fact in conclusions {
            self.closure.store.relations.entry(fact.property).or_default().push(fact);
            self.closure.store.derived.entry(fact.subject).or_default().push(fact);
            self.bytes += Store::BYTES_OF_DERIVED;
            self.check_budget(format_args!(
                "the closure of {}, which the rules need for all entities,",
                fact.property
            ))?;
        }
        Ok(())
    }

    /// All that follows about properties, as far as guards ask.
    fn facts_of_properties(&mut self) -> Result<Vec<Fact>, String> {
        let derived = self.closure.store.derived.keys().filter(|subject| subject.property().is_some());
        let subjects: BTreeSet<_> = self.properties.keys().chain(derived).copied().collect();
        let (mut tables, mut facts, mut all): (Tables<'_>, _, _) =
            (std::mem::take(&mut self.closure.tables), Facts::default(), Vec::new());
        let table = &self.closure.plan.of_properties;
        for subject in subjects {
            facts.clear();
            self.properties
                .get(&subject)
                .into_iter()
                .flatten()
                .filter(|fact| table.contains_key(&fact.property))
                .for_each(|&fact| facts.state(fact));
            facts.close(&self.closure, table, &mut tables, subject)?;
            all.extend_from_slice(&facts.list);
        }
        self.closure.tables = tables;
        Ok(all)
    }

    /// Call it once there is no further pass.
    pub fn finish(mut self) -> Closure {
        let Closure { plan, needs, goal, store, .. } = &mut self.closure;
        store.relations.values_mut().for_each(Relation::pack);
        plan.local.keys().for_each(|&property| _ = needs.property(property, Detail::QUALIFIERS));
        if goal.explains || goal.denies {
            needs.statement_ids();
        }
        self.closure
    }
}
