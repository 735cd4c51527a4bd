//! Matches the conditions of a rule, and draws its conclusions.

use foldhash::HashSet;
use indexmap::IndexSet;
use wikibase_dump::{Datatype, PropertyId, Value};

use super::Closure;
use super::ground::{Instance, property_of};
use super::order::{Access, Step};
use crate::compare;
use crate::rule::{Atom, Operand, Test};
use crate::tables::{Fact, Origin, OriginId, Tables, Term};

/// Takes each match, and says whether to stop.
pub(super) type Found<'f, 'j, 't> = &'f mut dyn FnMut(&mut Join<'j, 't>) -> bool;

pub(super) struct Join<'j, 't> {
    closure: &'j Closure,
    pub tables: &'j mut Tables<'t>,
    /// The facts of the entity at hand; `None` while the store is still growing.
    own: Option<&'j [Fact]>,
    pub bindings: Vec<Term>,
    pub premises: Vec<Fact>,
    /// Whether an entity that the input lacks might have added a match.
    pub met_absent: bool,
    /// The statements and qualifiers that were tried since the start.
    steps: u64,
    /// Past so many, the join stops.
    pub most_steps: u64,
}

impl Closure {
    #[inline]
    pub(super) fn origin(&self, tables: &mut Tables<'_>, rule: usize, premises: [&[Fact]; 2]) -> OriginId {
        if self.goal.explains {
            tables.add_origin(Origin::Derived { rule, premises: premises.concat().into() })
        } else {
            OriginId::of_rule(rule)
        }
    }
}

impl<'j, 't> Join<'j, 't> {
    pub fn new(closure: &'j Closure, tables: &'j mut Tables<'t>, own: Option<&'j [Fact]>) -> Self {
        Self {
            closure,
            tables,
            own,
            bindings: Vec::new(),
            premises: Vec::new(),
            met_absent: false,
            steps: 0,
            most_steps: u64::MAX,
        }
    }

    pub fn start(&mut self, instance: &Instance) {
        self.bindings.clear();
        self.bindings.extend_from_slice(&instance.bindings);
        self.premises.clear();
        self.premises.extend_from_slice(&instance.premises);
        self.steps = 0;
        self.most_steps = self.closure.steps_left(instance.rule);
    }

    /// Takes the steps since the start from the rule's budget. If that ran out, what was found is not to be trusted.
    #[inline]
    pub fn finish(&self, instance: &Instance) -> Result<(), String> {
        self.closure.spend(instance.rule, self.steps);
        if self.steps > self.most_steps { Err(self.closure.out_of_steps(instance.rule)) } else { Ok(()) }
    }

    /// Counts a step, and returns whether it is one too many.
    fn step(&mut self) -> bool {
        self.steps += 1;
        self.steps > self.most_steps
    }

    fn term(&mut self, operand: &Operand) -> Option<Term> {
        match operand {
            Operand::Any => None,
            Operand::Variable(variable) => {
                Some(self.bindings[*variable]).filter(|&term| term != Term::UNBOUND)
            }
            Operand::Constant(term) => Some(*term),
            Operand::Call(function, operands) => {
                let (a, b) = (self.term(&operands[0])?, self.term(&operands[1])?);
                compare::apply(self.tables, *function, a, b)
            }
        }
    }

    /// Goes on with `then` if an operand is, or can be made, a term.
    fn bind(&mut self, operand: &Operand, term: Term, then: impl FnOnce(&mut Self) -> bool) -> bool {
        match *operand {
            Operand::Variable(variable) if self.bindings[variable] == Term::UNBOUND => {
                self.bindings[variable] = term;
                let stops = then(self);
                self.bindings[variable] = Term::UNBOUND;
                stops
            }
            _ => self.term(operand).is_none_or(|own| own == term) && then(self),
        }
    }

    /// Matches a pattern with a fact of its property, and then the steps. Returns whether `found` or the
    /// budget stopped it.
    pub fn with(&mut self, atom: &Atom, fact: Fact, steps: &[Step], found: Found<'_, 'j, 't>) -> bool {
        if self.step() {
            return true;
        }
        self.bind(&atom.subject, fact.subject, |this| {
            this.bind(&atom.value, fact.value, |this| {
                this.premises.push(fact);
                let stops = this.qualified(&atom.qualifiers, fact, steps, found);
                this.premises.pop();
                stops
            })
        })
    }

    fn qualified(
        &mut self,
        wanted: &[(PropertyId, Operand)],
        fact: Fact,
        steps: &[Step],
        found: Found<'_, 'j, 't>,
    ) -> bool {
        let Some(((property, operand), wanted)) = wanted.split_first() else { return self.run(steps, found) };
        (0..self.tables.qualifiers(fact.qualifiers).len()).any(|at| {
            if self.step() {
                return true;
            }
            let (own, value) = self.tables.qualifiers(fact.qualifiers)[at];
            own == *property && self.bind(operand, value, |this| this.qualified(wanted, fact, steps, found))
        })
    }

    pub fn run(&mut self, steps: &[Step], found: Found<'_, 'j, 't>) -> bool {
        let Some((step, rest)) = steps.split_first() else { return found(self) };
        match step {
            Step::Atom(atom, access) => self.pattern(atom, *access, rest, found),
            Step::Test(tested, test) => {
                self.term(tested).is_some_and(|term| self.passes(term, test)) && self.run(rest, found)
            }
            &Step::Count { variable, ref steps, relation, limit } => {
                let (outer, mut values) = (std::mem::take(&mut self.met_absent), HashSet::default());
                // Past the limit, no further value changes the outcome.
                let is_past = self.run(steps, &mut |this| {
                    values.insert(variable.map(|variable| this.bindings[variable]));
                    values.len() as u64 > limit
                });
                let count = values.len() as u64;
                let is_open = self.met_absent
                    && !is_past
                    && relation.admits(count.cmp(&limit)) != relation.admits(std::cmp::Ordering::Greater);
                let is_open = is_open
                    || self.met_absent
                        && count < limit
                        && matches!(relation, compare::Relation::Equal | compare::Relation::Unequal);
                self.met_absent = outer || is_open;
                !is_open && relation.admits(count.cmp(&limit)) && self.run(rest, found)
            }
        }
    }

    fn passes(&mut self, term: Term, test: &Test) -> bool {
        if let Test::Compare(mode, relation, other) = test {
            return self
                .term(other)
                .is_some_and(|other| compare::holds(self.tables, *mode, term, *relation, other));
        }
        match (test, self.tables.value(term)) {
            (Test::Is(None), Value::SomeValue) | (Test::Is(Some(Datatype::String)), Value::String(_)) => true,
            (Test::Is(Some(datatype)), value) => Datatype::implied_by(&value) == *datatype,
            (Test::Matches(pattern), Value::String(text) | Value::Text { text, .. }) => {
                pattern.is_match(text)
            }
            (Test::Language(wanted), Value::Text { language, .. }) => language.eq_ignore_ascii_case(wanted),
            _ => false,
        }
    }

    fn note_absence(&mut self, term: Term) {
        let goal = &self.closure.goal;
        self.met_absent |= goal.denies && !goal.is_whole_world && self.closure.lacks(self.tables, term);
    }

    fn pattern(&mut self, atom: &Atom, access: Access, steps: &[Step], found: Found<'_, 'j, 't>) -> bool {
        let (closure, property) = (self.closure, property_of(atom, &self.bindings));
        let (subject, value) = (self.term(&atom.subject), self.term(&atom.value));
        let mut each = |this: &mut Self, fact| this.with(atom, fact, steps, found);
        if let (Some(own), Access::Own) = (self.own, access) {
            let climbs =
                closure.plan.local.get(&property).is_some_and(|reactions| !reactions.chains.is_empty());
            let mut facts = own.iter().filter(|fact| fact.property == property);
            facts.clone().filter(|_| climbs).for_each(|fact| self.note_absence(fact.value));
            return facts.any(|&fact| each(self, fact));
        }
        subject.into_iter().for_each(|subject| self.note_absence(subject));
        let Some(relation) = closure.store.relations.get(&property) else { return false };
        match (subject, value) {
            (Some(subject), _) if self.own.is_some() && closure.plan.chains.contains_key(&property) => self
                .chase(relation.of_subject(subject, property).collect(), property)
                .into_iter()
                .any(|fact| each(self, fact)),
            (Some(subject), _) => relation.of_subject(subject, property).any(|fact| each(self, fact)),
            (None, Some(value)) => relation.of_value(value).any(|fact| each(self, fact)),
            (None, None) => relation.facts.iter().any(|&fact| each(self, fact)),
        }
    }

    /// Adds what chains give to some facts of one subject.
    fn chase(&mut self, mut facts: Vec<Fact>, property: PropertyId) -> Vec<Fact> {
        let Closure { plan, store, rules, .. } = self.closure;
        let mut known: IndexSet<_, foldhash::fast::RandomState> =
            facts.iter().map(|fact| (fact.value, fact.qualifiers)).collect();
        let mut at = 0;
        while let Some(&fact) = facts.get(at) {
            self.note_absence(fact.value);
            for &(next, instance) in
                plan.chains.get(&property).into_iter().flat_map(|reactions| &reactions.chains)
            {
                for step in store
                    .relations
                    .get(&next)
                    .into_iter()
                    .flat_map(|relation| relation.of_subject(fact.value, next))
                {
                    let qualifiers = rules.kinds.conclude(self.tables, &[fact, step], &[]);
                    let origin = OriginId::of_rule(plan.instances[instance].rule);
                    facts.extend(
                        qualifiers.filter(|&own| known.insert((step.value, own))).map(|qualifiers| Fact {
                            value: step.value,
                            qualifiers,
                            origin,
                            ..fact
                        }),
                    );
                }
            }
            at += 1;
        }
        facts
    }

    /// Adds the conclusions of the current match that `is_new` admits.
    pub fn conclude(
        &mut self,
        rule: usize,
        mut is_new: impl FnMut(Fact) -> bool,
        conclusions: &mut Vec<Fact>,
    ) {
        let closure = self.closure;
        for head in &closure.rules.rules[rule].heads {
            let mut draw = || {
                let (subject, value) = (self.term(&head.subject)?, self.term(&head.value)?);
                let given: Vec<_> = head
                    .qualifiers
                    .iter()
                    .map(|(property, value)| Some((*property, self.term(value)?)))
                    .collect::<Option<_>>()?;
                let qualifiers = closure.rules.kinds.conclude(self.tables, &self.premises, &given)?;
                let fact = Fact {
                    subject,
                    property: property_of(head, &self.bindings),
                    value,
                    qualifiers,
                    origin: OriginId::STATED,
                };
                let can_have_statements =
                    matches!(self.tables.value(subject), Value::Entity(_) | Value::SomeValue);
                (can_have_statements && is_new(fact)).then(|| Fact {
                    origin: closure.origin(self.tables, rule, [&self.premises, &[]]),
                    ..fact
                })
            };
            conclusions.extend(draw());
        }
    }
}
