//! The work of one thread: holds each snak of an entity against the tests that are filed for it.

use std::io;

use wikibase_dump::{Entity, EntityId, Snak, Statement};

use super::filing::Test;
use super::shortlist::{Context, Listed, Others, Scope, Shortlists, Situation};
use super::subject::{ClassLists, Sign};
use super::{Checker, Finding, Place, Trial};
use crate::eval::{Answer, Evaluator, Item, Source, Subject};
use crate::fault::{Fault, Found};
use crate::formula::Cond;
use crate::index::steps_of;
use crate::plan::{Expr, ExprId, Holder};
use crate::truth::Truth;
use crate::{Index, Indexer, Missing, Sentence, Shortcut, Validator};

/// Checks entities one after another, reusing its buffers.
pub struct Inspector<'c> {
    checker: &'c Checker,
    evaluator: Evaluator<'c>,
    /// `None` if every test is to be run on every snak.
    shortlists: Option<Shortlists>,
    /// How many entities were inspected.
    serial: u64,
    class_lists: ClassLists,
    /// That of the first entity that had the classes of this one.
    class_serial: u64,
    /// If there is a list, what is tested is added to it.
    #[doc(hidden)]
    pub trials: Option<Vec<Trial>>,
}

type Report<'r, 'e> = &'r mut dyn FnMut(Finding<'e>);

impl<'c> Inspector<'c> {
    pub(super) fn new(checker: &'c Checker, index: &'c Index) -> Self {
        let shortlists = checker.validator.options.takes(Shortcut::Shortlist).then(Shortlists::default);
        Self {
            checker,
            evaluator: Evaluator::new(&checker.validator, index),
            shortlists,
            serial: 0,
            class_lists: ClassLists::default(),
            class_serial: 0,
            trials: None,
        }
    }

    /// Whether an entity is an instance of the classes in [`Options::instance_of`](crate::Options::instance_of);
    /// `None` if that is undecided.
    pub fn chooses(&mut self, entity: &Entity) -> Option<bool> {
        let chosen = self.choose(entity, entity, &mut Vec::new());
        self.evaluator.lookups.checked(chosen).flatten()
    }

    /// The same for `record` or one of its forms and senses. If it is undecided and reasons are wanted, the absent
    /// classes are added to `absent`.
    pub fn choose(
        &mut self,
        entity: &Entity,
        record: &Entity,
        absent: &mut Vec<EntityId>,
    ) -> io::Result<Option<bool>> {
        let validator = &self.checker.validator;
        let Some(selector) = validator.plan.selector else { return Ok(Some(true)) };
        let test = |evaluator: &mut Evaluator<'_>| {
            evaluator.begin(entity.id());
            let cond = evaluator.test(selector, &Subject::entity(entity));
            evaluator.lookups.take_failure().map(|()| evaluator.answer_of(cond))
        };
        let mut answer = test(&mut self.evaluator)?;
        if self.evaluator.must_see_itself() {
            answer = test(&mut Evaluator::new(validator, &Indexer::new(validator).of_each([record])?))?;
        }
        Ok(match answer {
            Answer::Definite(is_chosen) => Some(is_chosen),
            Answer::Undecided(_, awaited) => {
                absent.extend(awaited.ids());
                None
            }
        })
    }

    /// Reports what does not pass, and returns how many tests it ran. Forms and senses need calls of their own.
    pub fn inspect<'e>(&mut self, entity: &'e Entity, report: Report<'_, 'e>) -> io::Result<u64> {
        self.inspect_part(entity, entity, report)
    }

    /// The same for `record` or one of its forms and senses, which see each other even if each record is judged alone.
    pub fn inspect_part<'e>(
        &mut self,
        entity: &'e Entity,
        record: &Entity,
        report: Report<'_, 'e>,
    ) -> io::Result<u64> {
        let validator = &self.checker.validator;
        if !validator.options.local {
            return self.run_all(entity, report);
        }
        let mut findings = Vec::new();
        let trials_before = self.trials.as_ref().map_or(0, Vec::len);
        let count = self.run_all(entity, &mut |finding| findings.push(finding))?;
        if self.evaluator.must_see_itself() {
            let index = Indexer::new(validator).of_each([record])?;
            let mut second = Inspector::new(self.checker, &index);
            second.trials = self.trials.take();
            if let Some(trials) = &mut second.trials {
                trials.truncate(trials_before);
            }
            let count = second.run_all(entity, report);
            self.trials = second.trials;
            return count;
        }
        findings.into_iter().for_each(report);
        Ok(count)
    }

    fn run_all<'e>(&mut self, entity: &'e Entity, report: Report<'_, 'e>) -> io::Result<u64> {
        let filing = &self.checker.filing;
        let mut count = 0;
        let mut last_property = None;
        self.serial += 1;
        self.evaluator.begin(entity.id());
        self.class_serial = self.class_lists.serial(entity, self.serial);
        let mut statements = entity.statements().peekable();
        while let Some(statement) = statements.next() {
            let property = statement.main().property();
            let is_first = last_property.replace(property) != Some(property);
            let is_last = statements.peek().is_none_or(|next| next.main().property() != property);
            for test in &filing.on_every_statement {
                self.note(Trial::shape(test.shape as usize));
            }
            count += self.run_each(&filing.on_every_statement, Item::Statement(statement), report);
            let situation = Situation::of_value(statement, is_first && is_last);
            count += self.run_filed(statement, Item::Statement(statement), situation, report);
            if filing.has_truthy_tests && is_first {
                count += self.run_on_truthy_values(statement, report);
            }
            for snak in statement.qualifiers() {
                count += self.run_filed(
                    statement,
                    Item::Snak(snak),
                    Situation::of(snak, Context::Qualifier),
                    report,
                );
            }
            for reference in statement.references() {
                for snak in reference.snaks() {
                    count += self.run_filed(
                        statement,
                        Item::Snak(snak),
                        Situation::of(snak, Context::Reference),
                        report,
                    );
                }
            }
        }

        for &shape in filing.general.iter().chain(&self.guarded_shapes(entity)?) {
            self.note(Trial::shape(shape));
            self.run_whole(shape, entity, report);
            count += 1;
        }
        self.evaluator.lookups.take_failure()?;
        Ok(count)
    }

    #[inline]
    fn note(&mut self, trial: Trial) {
        if let Some(trials) = &mut self.trials {
            trials.push(trial);
        }
    }

    /// `first` is the first statement of its property.
    fn run_on_truthy_values<'e>(&mut self, first: Statement<'e>, report: Report<'_, 'e>) -> u64 {
        let Checker { validator, filing, .. } = self.checker;
        let Some(tests) = filing.by_property.get(&first.main().property()) else { return 0 };
        let mut count = 0;
        for &test in &tests.on_truthy_values {
            for item in
                Source::whole(first.subject()).items(&validator.plan.parts[test.part as usize].keys[0], true)
            {
                self.note(Trial::shape(test.shape as usize));
                count += self.run_each(&[test], item, report);
            }
        }
        count
    }

    /// Runs the tests of a snak's property, as far as its situation leaves them open.
    #[inline]
    fn run_filed<'e>(
        &mut self,
        statement: Statement<'e>,
        item: Item<'e>,
        situation: Situation,
        report: Report<'_, 'e>,
    ) -> u64 {
        self.note(Trial::snak(situation.property, situation.context));
        let checker = self.checker;
        let tests = || match checker.filing.by_property.get(&item.property()) {
            Some(tests) if matches!(item, Item::Statement(_)) => &tests.on_statements[..],
            Some(tests) => &tests.on_snaks,
            None => &[],
        };
        let Some(shortlists) = &mut self.shortlists else { return self.run_each(tests(), item, report) };
        let evaluator = &mut self.evaluator;
        if checker.validator.options.local
            && let Some(id) = item.snak().and_then(Snak::entity_value)
        {
            // What is remembered of a value was worked out for other entities, to which this one is absent.
            evaluator.consult(id);
        }
        let (stretch, count) = shortlists.find(evaluator, situation, &item, tests);
        if stretch.is_empty() {
            return count.into();
        }
        let value = item.subject();
        let shortlist = &mut shortlists.listed[stretch.start as usize..stretch.end as usize];
        checker.warm_up(shortlist);
        for listed in shortlist {
            let serial = if listed.scope == Scope::Classes { self.class_serial } else { self.serial };
            if listed.passed == serial {
                continue;
            }
            if listed.sign.shows_in(statement.subject()) {
                listed.passed = serial;
                continue;
            }
            let mut cond = Cond::FALSE;
            if listed.scope != Scope::Whole {
                evaluator.statement = Some(statement.index());
                cond = evaluator.test(listed.alternative as ExprId, &value);
            }
            match evaluator.formula.truth(cond) {
                Truth::True if matches!(listed.scope, Scope::Subject | Scope::Classes) => {
                    listed.passed = serial
                }
                Truth::True => {}
                Truth::Unknown if all_fail(evaluator, listed.others, &value) => {
                    report(checker.undecided(evaluator, listed.test.shape as usize, place_of(item), cond))
                }
                _ => {
                    evaluator.reset();
                    checker.run_test(evaluator, listed.test, item, report);
                }
            }
            evaluator.reset();
        }
        count.into()
    }

    fn run_each<'e>(&mut self, tests: &[Test], item: Item<'e>, report: Report<'_, 'e>) -> u64 {
        for &test in tests {
            self.checker.run_test(&mut self.evaluator, test, item, report);
            self.evaluator.reset();
        }
        tests.len() as u64
    }

    fn run_whole<'e>(&mut self, shape: usize, entity: &'e Entity, report: Report<'_, 'e>) {
        let Self { checker, evaluator, .. } = self;
        evaluator.thorough = true;
        let cond = evaluator.test(checker.shapes[shape].expr, &Subject::entity(entity));
        evaluator.thorough = false;
        match evaluator.formula.truth(cond) {
            Truth::True => {}
            // The faults of the nearest alternative are not faults of their statements.
            Truth::False if evaluator.faults.first().is_some_and(|fault| fault.alternatives == 0) => {
                for fault in &evaluator.faults {
                    let is_of_entity = checker.validator.plan.site(fault.site).holder == Holder::Entity;
                    let place = match (fault.found, fault.statement) {
                        (Found::Snak(snak), _) if is_of_entity => Place::Snak(entity.snak(snak)),
                        (_, Some(statement)) => Place::Statement(entity.statement(statement)),
                        _ => Place::Entity,
                    };
                    report(checker.violation(shape, place, entity, Some(fault), evaluator));
                }
            }
            Truth::False => {
                report(checker.violation(shape, Place::Entity, entity, evaluator.faults.first(), evaluator))
            }
            Truth::Unknown => report(checker.undecided(evaluator, shape, Place::Entity, cond)),
        }
        evaluator.reset();
    }

    /// The shapes that are filed under classes which the entity is in, or may be in.
    fn guarded_shapes(&mut self, entity: &Entity) -> io::Result<Vec<usize>> {
        let index = self.evaluator.lookups.index;
        let absent_classes_matter = self.checker.validator.options.missing != Missing::Empty;
        let mut shapes = Vec::new();
        for guarded in &self.checker.filing.guarded {
            for class in steps_of(entity, guarded.first_step) {
                self.evaluator.consult(class);
                let mut is_complete = index.has(class);
                shapes.extend(guarded.by_class.get(&class).into_iter().flatten());
                if let Some(hierarchy) = index.hierarchy(guarded.hierarchy)
                    && let Some(ancestry) = hierarchy.ancestry(class)
                {
                    is_complete = ancestry.is_complete();
                    for question in hierarchy.questions_met(ancestry)? {
                        shapes.extend(guarded.by_question.get(&question).into_iter().flatten());
                    }
                }
                // Any class may be above an absent one.
                if !is_complete && absent_classes_matter {
                    shapes.extend(&guarded.all);
                    break;
                }
            }
        }
        shapes.sort_unstable();
        shapes.dedup();
        Ok(shapes)
    }
}

fn all_fail(evaluator: &mut Evaluator<'_>, others: Others, value: &Subject<'_>) -> bool {
    match others {
        Others::None => true,
        Others::One(other) => evaluator.test(other as ExprId, value) == Cond::FALSE,
        Others::Many => false,
    }
}

fn place_of(item: Item<'_>) -> Place<'_> {
    match item {
        Item::Statement(statement) => Place::Statement(statement),
        Item::Snak(snak) => Place::Snak(snak),
        Item::Piece(_) => Place::Entity,
    }
}

impl Checker {
    /// Among thousands of constraints, each test begins with a cache miss. Loads that come together wait together.
    #[inline]
    fn warm_up(&self, shortlist: &[Listed]) {
        let exprs = &self.validator.plan.exprs;
        for listed in shortlist.iter().filter(|listed| matches!(listed.sign, Sign::None)) {
            let expr = &exprs[listed.alternative as usize];
            std::hint::black_box(std::mem::discriminant(expr));
            if let Expr::Check(check, _) = expr {
                std::hint::black_box(std::mem::discriminant(&**check));
            }
        }
    }
    fn run_test<'e>(
        &self,
        evaluator: &mut Evaluator<'_>,
        test: Test,
        item: Item<'e>,
        report: Report<'_, 'e>,
    ) {
        let cond = evaluator.leaf(&self.validator.plan.parts[test.part as usize].leaves[0], item);
        let shape = test.shape as usize;
        match (evaluator.formula.truth(cond), item.snak()) {
            (Truth::Unknown, _) => report(self.undecided(evaluator, shape, place_of(item), cond)),
            (Truth::False, Some(snak)) => {
                report(self.violation(
                    shape,
                    place_of(item),
                    snak.subject(),
                    evaluator.faults.first(),
                    evaluator,
                ));
            }
            _ => {}
        }
    }

    fn undecided<'e>(
        &self,
        evaluator: &mut Evaluator<'_>,
        shape: usize,
        place: Place<'e>,
        cond: Cond,
    ) -> Finding<'e> {
        let mut finding = Finding {
            shape,
            place,
            doubt: None,
            absent: Vec::new(),
            rival: None,
            converted: None,
            dates: None,
            strays: Vec::new(),
            words: None,
            mentions: Vec::new(),
        };
        if let Answer::Undecided(doubt, awaited) = evaluator.answer_of(cond) {
            finding.doubt = Some(doubt.phrase());
            finding.absent = awaited.ids().to_vec();
        }
        finding
    }

    fn violation<'e>(
        &self,
        shape: usize,
        place: Place<'e>,
        entity: &Entity,
        fault: Option<&Fault>,
        evaluator: &Evaluator<'_>,
    ) -> Finding<'e> {
        let Validator { plan, .. } = &self.validator;
        let mut sentence = Sentence::default();
        let mut words = None;
        if let Some(fault) = fault
            && self.shapes[shape].needs_words
        {
            fault.say(plan, Some(entity), &mut sentence);
            words = Some(sentence.text);
        }
        let statement = fault.and_then(|fault| fault.statement);
        let converted = evaluator.converted.iter().rfind(|own| own.statement == statement);

        Finding {
            shape,
            place,
            doubt: None,
            absent: Vec::new(),
            rival: evaluator.duplicate,
            converted: converted.map(|own| own.text.clone()),
            dates: evaluator.dates.clone(),
            strays: evaluator.strays.clone(),
            words,
            mentions: sentence.mentions,
        }
    }
}
