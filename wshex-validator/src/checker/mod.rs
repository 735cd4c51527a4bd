//! Holds each entity against many shapes at once, and finds the statements that each cannot match.
//!
//! An entity pays only for the shapes that can concern it. One like `{ :P test * }` is filed under its property,
//! and its test is run on each snak of that. One like `NOT InstanceOf [ … ] OR …` is filed under its classes.

mod shortlist;

use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexSet;
use wikibase_dump::{Entity, EntityId, Needs, PropertyId, Rank, Snak, Statement};
use wshex_parser::ast::{Schema, View};
use wshex_parser::{Diagnostic, Sources};

use self::shortlist::{Remainder, Situation, Standing, remainder};
use crate::compile::{Manner, compile};
use crate::eval::{Evaluator, Item, Source, Subject};
use crate::fault::Found;
use crate::formula::{Cond, Doubt};
use crate::plan::{Expr, ExprId, Over, PartId, Plan};
use crate::truth::{Interval, Truth};
use crate::{Index, Options, Validator};

/// A shape to check.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// Its place among the schema's declarations.
    pub declaration: usize,
    /// Whether findings should say what it expected. Without that it compiles far faster.
    pub needs_words: bool,
}

/// Where in an entity something was found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Place<'a> {
    /// The entity as a whole.
    Entity,
    /// The value of a statement, or something else about it.
    Statement(Statement<'a>),
    /// A qualifier, or a snak of a reference.
    Snak(Snak<'a>),
}

/// What a shape makes of a place that does not pass.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finding<'a> {
    /// The shape, by its index among those that were wanted.
    pub shape: usize,
    /// Where.
    pub place: Place<'a>,
    /// If it does not fail but is undecided, why.
    pub doubt: Option<&'static str>,
    /// The absent entities that an undecided test looked for, if [`Options::reasons`] is set.
    pub absent: Vec<EntityId>,
    /// The other entity that has a value which should be unique.
    pub rival: Option<EntityId>,
    /// The fault in words, if the shape needs them.
    pub words: Option<String>,
}

#[derive(Default)]
struct Tests {
    on_statements: Vec<(usize, PartId)>,
    on_snaks: Vec<(usize, PartId)>,
    /// Those that must see the property's statements together: its truthy values.
    on_sets: Vec<(usize, PartId)>,
}

/// The shapes that concern only the entities from which one path leads to certain classes.
type Guarded = HashMap<EntityId, Vec<usize>>;

/// Many shapes, ready to check entities. Threads can share it.
pub struct Checker {
    validator: Validator,
    shapes: Vec<(ExprId, bool)>,
    by_property: HashMap<PropertyId, Tests>,
    on_every_statement: Vec<(usize, PartId)>,
    by_class: Vec<([PropertyId; 2], Guarded)>,
    /// Those that every entity is held against whole.
    general: Vec<usize>,
}

/// An expression without the `{}` that only carries its annotations.
fn essence(plan: &Plan, expr: ExprId) -> ExprId {
    let Expr::And(parts) = &plan.exprs[expr] else { return expr };
    let mut demanding = parts.iter().filter(|&&part| !matches!(plan.exprs[part], Expr::Any));
    demanding.next().filter(|_| demanding.next().is_none()).map_or(expr, |&only| only)
}

impl Checker {
    /// There is no checker if any of the diagnostics is an error. A schema that `is_trusted` was made by code
    /// that has checked its labels and patterns, and has no labelled groups.
    pub fn compile(
        schema: &Schema,
        sources: &Sources,
        wanted: &[Wanted],
        is_trusted: bool,
        options: Options,
    ) -> (Option<Self>, Vec<Diagnostic>) {
        let mut diagnostics = if is_trusted { Vec::new() } else { wshex_parser::check(schema) };
        if diagnostics.iter().any(Diagnostic::is_error) {
            return (None, diagnostics);
        }
        let mut terse = vec![!wanted.iter().any(|shape| shape.needs_words); schema.declarations().count()];
        wanted.iter().for_each(|shape| terse[shape.declaration] = !shape.needs_words);
        let (compiled, further) = compile(schema, sources, Manner { terse: &terse, is_trusted });
        diagnostics.extend(further);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return (None, diagnostics);
        }
        let (plan, exprs) = compiled
            .choose_checks(&wanted.iter().map(|shape| shape.declaration).collect::<Vec<_>>(), &options);
        let shapes = exprs
            .iter()
            .zip(wanted)
            .map(|(&expr, shape)| (essence(&plan, expr), shape.needs_words))
            .collect();
        let (by_property, on_every_statement, by_class, general) = Default::default();
        let mut checker = Self {
            validator: Validator::new(plan, options),
            shapes,
            by_property,
            on_every_statement,
            by_class,
            general,
        };
        for shape in 0..wanted.len() {
            if !checker.file_by_property(shape) && !checker.file_by_class(shape) {
                checker.general.push(shape);
            }
        }
        (Some(checker), diagnostics)
    }

    fn file_by_property(&mut self, shape: usize) -> bool {
        let plan = &self.validator.plan;
        let Expr::Braces(braces) = &plan.exprs[self.shapes[shape].0] else { return false };
        let tests_each = |&part: &PartId| {
            let (part, key) = (&plan.parts[part], &plan.parts[part].keys[0]);
            let is_known = key.derived.as_ref().is_none_or(|derived| {
                derived.view == View::Anywhere
                    || matches!(&derived.over, Over::Others(named) if named.is_empty())
            });
            part.single == Some(Interval::ANY) && !key.extra && is_known
        };
        let is_bare = braces.terms.is_empty()
            && braces.sitelinks.is_empty()
            && braces.restrictions.is_empty()
            && braces.statements.allowed.is_none();
        if !is_bare || !braces.statements.parts.iter().all(tests_each) {
            return false;
        }
        for &part in &braces.statements.parts {
            let key = &plan.parts[part].keys[0];
            if matches!(key.derived.as_deref().map(|derived| &derived.over), Some(Over::Others(_))) {
                self.on_every_statement.push((shape, part));
                continue;
            }
            let tests = self.by_property.entry(key.property).or_default();
            if key.truthy { &mut tests.on_sets } else { &mut tests.on_statements }.push((shape, part));
            tests.on_snaks.extend(key.derived.is_some().then_some((shape, part)));
        }
        true
    }

    fn file_by_class(&mut self, shape: usize) -> bool {
        let plan = &self.validator.plan;
        let Expr::Or(parts, _) = &plan.exprs[self.shapes[shape].0] else { return false };
        let Some(&Expr::Not(guard, _)) = parts.first().map(|&first| &plan.exprs[first]) else { return false };
        let Expr::Class(path) = &plan.exprs[guard] else { return false };
        let Some(classes) = path.classes.only_entities() else { return false };
        let steps = [path.first_step, path.further_steps];
        let index = self.by_class.iter().position(|(own, _)| *own == steps).unwrap_or_else(|| {
            self.by_class.push((steps, Guarded::default()));
            self.by_class.len() - 1
        });
        classes.for_each(|class| self.by_class[index].1.entry(class).or_default().push(shape));
        true
    }

    /// What gathers its index, and chooses instances.
    pub fn validator(&self) -> &Validator {
        &self.validator
    }

    /// Takes the index of the input.
    pub fn set_index(&mut self, index: Index) {
        self.validator.set_index(index);
    }

    /// What must be read of an entity that is to be checked.
    pub fn needs(&self) -> Needs {
        let mut needs = self.validator.plan.root_needs.clone();
        needs.parts().statement_ids();
        needs
    }

    /// An inspector for one thread.
    pub fn inspector(&self) -> Inspector<'_> {
        Inspector {
            checker: self,
            evaluator: self.validator.evaluator_over(&self.validator.index),
            guarded: HashMap::default(),
            shortlists: HashMap::default(),
            listed: Vec::new(),
            serial: 0,
            met: vec![(0, 0, Truth::False); self.shapes.len()],
        }
    }
}

/// Checks entities one after another, reusing its buffers.
pub struct Inspector<'c> {
    checker: &'c Checker,
    evaluator: Evaluator<'c>,
    /// For a path and a class, the shapes that are filed at or above it.
    guarded: HashMap<(usize, EntityId), Arc<[usize]>>,
    /// For a situation, its stretch of `listed`.
    shortlists: HashMap<Situation, std::ops::Range<u32>>,
    /// The tests that may not pass, by shape and part. They are small, since reading them is mostly cache misses.
    listed: Vec<([u32; 2], Remainder)>,
    /// How many entities were inspected.
    serial: u64,
    /// For each shape, the last entity that was held against an alternative about its subject, which one, and the outcome.
    met: Vec<(u64, u32, Truth)>,
}

type Report<'r, 'e> = &'r mut dyn FnMut(Finding<'e>);

impl Inspector<'_> {
    /// Whether an entity is an instance of the classes in [`Options::instance_of`]; `None` if that is undecided.
    pub fn chooses(&mut self, entity: &Entity) -> Option<bool> {
        let Some(selector) = self.checker.validator.plan.selector else { return Some(true) };
        self.evaluator.begin(entity.id());
        let cond = self.evaluator.test(selector, &Subject::entity(entity));
        cond.is_constant().then_some(cond == Cond::TRUE)
    }

    /// Reports what does not pass, and returns how many tests it ran. Forms and senses need calls of their own.
    pub fn inspect<'e>(&mut self, entity: &'e Entity, report: Report<'_, 'e>) -> io::Result<u64> {
        let (checker, mut count) = (self.checker, 0);
        self.serial += 1;
        self.evaluator.begin(entity.id());
        for statement in entity.statements() {
            let tests = checker.by_property.get(&statement.main().property());
            count += self.run(&checker.on_every_statement, Item::Statement(statement), report);
            if let Some(tests) = tests {
                let standing = if statement.rank() == Rank::Deprecated {
                    Standing::DeprecatedValue
                } else {
                    Standing::Value
                };
                count += self.run_shortlist(
                    &tests.on_statements,
                    Item::Statement(statement),
                    (statement, standing),
                    report,
                );
                for test in tests.on_sets.iter().filter(|_| statement.position() == 0) {
                    for item in
                        Source::whole(entity).items(&checker.validator.plan.parts[test.1].keys[0], true)
                    {
                        count += self.run(std::slice::from_ref(test), item, report);
                    }
                }
            }
            let mut test = |snak: Snak<'e>, standing| {
                if let Some(tests) = checker.by_property.get(&snak.property()) {
                    count +=
                        self.run_shortlist(&tests.on_snaks, Item::Snak(snak), (statement, standing), report);
                }
            };
            statement.qualifiers().for_each(|snak| test(snak, Standing::Qualifier));
            statement
                .references()
                .flat_map(|reference| reference.snaks())
                .for_each(|snak| test(snak, Standing::Reference));
        }
        for &shape in checker.general.iter().chain(&self.guarded_shapes(entity)) {
            self.whole(shape, entity, report);
            count += 1;
        }
        self.evaluator.lookups.as_mut().map_or(Ok(()), |lookups| lookups.take_failure()).map(|()| count)
    }

    /// Runs those of the tests that the snak's situation leaves open.
    fn run_shortlist<'e>(
        &mut self,
        tests: &[(usize, PartId)],
        item: Item<'e>,
        (statement, standing): (Statement<'e>, Standing),
        report: Report<'_, 'e>,
    ) -> u64 {
        const MOST_LISTED: usize = 1 << 18;
        let Some(snak) = item.snak().filter(|_| !tests.is_empty()) else { return 0 };
        let situation = Situation {
            property: snak.property(),
            standing,
            subject: snak.subject().id().kind(),
            datatype: snak.datatype(),
            value: snak.entity_value(),
        };
        let (Validator { plan, options, .. }, subject) = (&self.checker.validator, item.subject());
        let shortlist = self.shortlists.get(&situation).cloned().unwrap_or_else(|| {
            if self.listed.len().max(self.shortlists.len()) >= MOST_LISTED {
                self.listed.clear();
                self.shortlists.clear();
            }
            let start = self.listed.len() as u32;
            for &test in tests {
                let left = remainder(&mut self.evaluator, &plan.parts[test.1].leaves[0], &subject);
                self.listed.extend(left.map(|left| ([test.0 as u32, test.1 as u32], left)));
                self.forget();
            }
            self.shortlists.insert(situation, start..self.listed.len() as u32);
            start..self.listed.len() as u32
        });
        for at in shortlist {
            let ([shape, part], left) = self.listed[at as usize];
            let test = (shape as usize, part as usize);
            self.evaluator.statement = Some(statement.index());
            match self.forecast(test.0, left, &subject) {
                Truth::True => {}
                Truth::Unknown if !options.reasons => {
                    let place = if matches!(item, Item::Snak(_)) {
                        Place::Snak(snak)
                    } else {
                        Place::Statement(statement)
                    };
                    report(Finding {
                        shape: test.0,
                        place,
                        doubt: Some(Doubt::Absent.phrase()),
                        absent: Vec::new(),
                        rival: None,
                        words: None,
                    });
                }
                _ => self.run_one(test, item, &subject, report),
            }
        }
        self.evaluator.statement = None;
        tests.len() as u64
    }

    /// True if a test passes, and unknown if it hangs on an absent entity. False says only that it must be run whole.
    #[inline]
    fn forecast(&mut self, shape: usize, left: Remainder, value: &Subject<'_>) -> Truth {
        let Remainder::Likely { expr, is_of_subject, is_sole } = left else {
            return if matches!(left, Remainder::Undecided) { Truth::Unknown } else { Truth::False };
        };
        let truth = match is_of_subject.then(|| self.met[shape]) {
            Some((serial, met, truth)) if (serial, met) == (self.serial, expr) => truth,
            _ => {
                let cond = self.evaluator.test(expr as ExprId, value);
                let truth = match self.evaluator.formula.truth(cond) {
                    Truth::Unknown if self.evaluator.last_doubt != Doubt::Absent => Truth::False,
                    truth => truth,
                };
                self.forget();
                if is_of_subject {
                    self.met[shape] = (self.serial, expr, truth);
                }
                truth
            }
        };
        if truth == Truth::Unknown && !is_sole { Truth::False } else { truth }
    }

    #[inline]
    fn run<'e>(&mut self, tests: &[(usize, PartId)], item: Item<'e>, report: Report<'_, 'e>) -> u64 {
        tests.iter().for_each(|&test| self.run_one(test, item, &item.subject(), report));
        tests.len() as u64
    }

    #[inline]
    fn run_one<'e>(
        &mut self,
        (shape, part): (usize, PartId),
        item: Item<'e>,
        subject: &Subject<'_>,
        report: Report<'_, 'e>,
    ) {
        let cond =
            self.evaluator.leaf_with(&self.checker.validator.plan.parts[part].leaves[0], item, subject);
        match item {
            _ if cond == Cond::TRUE => {}
            Item::Statement(statement) => {
                report(self.finding(shape, Place::Statement(statement), cond, (statement.subject(), 0)))
            }
            Item::Snak(snak) => report(self.finding(shape, Place::Snak(snak), cond, (snak.subject(), 0))),
            Item::Piece(_) => {}
        }
        self.forget();
    }

    fn forget(&mut self) {
        self.evaluator.reset();
        self.evaluator.rival = None;
        self.evaluator.lookups.iter_mut().for_each(|lookups| lookups.forget_absent());
    }

    fn finding<'e>(
        &mut self,
        shape: usize,
        place: Place<'e>,
        cond: Cond,
        (entity, fault): (&Entity, usize),
    ) -> Finding<'e> {
        let (Validator { plan, options, .. }, evaluator) = (&self.checker.validator, &mut self.evaluator);
        let is_open = evaluator.formula.truth(cond) == Truth::Unknown;
        let words =
            evaluator.faults.get(fault).filter(|_| !is_open && self.checker.shapes[shape].1).map(|fault| {
                let mut words = String::new();
                fault.say(plan, Some(entity), &mut words);
                words
            });
        let absent = evaluator
            .lookups
            .as_mut()
            .filter(|_| is_open && options.reasons)
            .map(|lookups| lookups.take_absent())
            .unwrap_or_default();
        Finding {
            shape,
            place,
            doubt: is_open.then(|| evaluator.last_doubt.phrase()),
            absent,
            rival: evaluator.rival,
            words,
        }
    }

    fn whole<'e>(&mut self, shape: usize, entity: &'e Entity, report: Report<'_, 'e>) {
        let expr = self.checker.shapes[shape].0;
        self.evaluator.thorough = true;
        let cond = self.evaluator.test(expr, &Subject::entity(entity));
        self.evaluator.thorough = false;
        match self.evaluator.formula.truth(cond) {
            Truth::True => {}
            // The faults of the nearest alternative are not faults of their statements.
            Truth::False if self.evaluator.faults.first().is_some_and(|fault| fault.alternatives == 0) => {
                for (index, fault) in self.evaluator.faults.clone().into_iter().enumerate() {
                    let place = match (fault.found, fault.statement) {
                        (Found::Snak(snak), _)
                            if self.checker.validator.plan.site(fault.site).holder == Default::default() =>
                        {
                            Place::Snak(entity.snak(snak))
                        }
                        (_, Some(statement)) => Place::Statement(entity.statement(statement)),
                        _ => Place::Entity,
                    };
                    report(self.finding(shape, place, cond, (entity, index)));
                }
            }
            _ => report(self.finding(shape, Place::Entity, cond, (entity, 0))),
        }
        self.forget();
    }

    /// Shapes filed above an absent class are not found, as though they had passed.
    fn guarded_shapes(&mut self, entity: &Entity) -> Vec<usize> {
        const MOST_REMEMBERED: usize = 1 << 18;
        let mut shapes = Vec::new();
        let Some(lookups) = &mut self.evaluator.lookups else { return shapes };
        for (path, ([first, further], filed)) in self.checker.by_class.iter().enumerate() {
            for class in entity
                .statements_of(*first)
                .filter(|statement| statement.is_best())
                .filter_map(|statement| statement.main().entity_value())
            {
                if self.guarded.len() >= MOST_REMEMBERED {
                    self.guarded.clear();
                }
                if !self.guarded.contains_key(&(path, class)) {
                    let (mut above, mut found, mut at) =
                        (IndexSet::<_, foldhash::fast::RandomState>::from_iter([class]), Vec::new(), 0);
                    while let Some(&class) = above.get_index(at) {
                        match self.guarded.get(&(path, class)) {
                            Some(known) => found.extend_from_slice(known),
                            None => {
                                found.extend(filed.get(&class).into_iter().flatten());
                                above.extend(lookups.steps(class, *further).unwrap_or_default());
                            }
                        }
                        at += 1;
                    }
                    found.sort_unstable();
                    found.dedup();
                    self.guarded.insert((path, class), found.into());
                }
                shapes.extend_from_slice(&self.guarded[&(path, class)]);
            }
        }
        lookups.forget_absent();
        shapes.sort_unstable();
        shapes.dedup();
        shapes
    }
}
