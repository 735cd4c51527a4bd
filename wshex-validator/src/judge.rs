//! The work of one thread: judges entities, and records what other entities may ask of them.

use std::io;
use std::sync::{Mutex, PoisonError};

use wikibase_dump::wire::Put;
use wikibase_dump::{Entity, EntityId, Parts, PropertyId};

use crate::eval::{Cache, Deferred, Evaluator, MOST_FAULTS, Source, Subject, Witness};
use crate::fault::FaultKind;
use crate::formula::{Blame, Cond, Formula, Link};
use crate::graph::{Answers, Fact, GraphBuilder, put_compared};
use crate::plan::{ExprId, Slot};
use crate::reasons::{Narration, Narrator, add_blames};
use crate::truth::Truth;
use crate::{Cause, Index, Indexer, Missing, Outcome, Reason, ReasonKind, Sentence, Validator, say};

/// What became of an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judgement {
    /// It is no instance of the classes that were asked for.
    NotChosen,
    /// Whether it is an instance of them hangs on an absent class, so it is not judged.
    Unplaced,
    /// Its outcome is final.
    Decided,
    /// It left a residue, for [`Graph::finish`](crate::Graph::finish).
    Pending,
}

/// Judges entities one after another, reusing its buffers.
pub struct Judge<'v> {
    validator: &'v Validator,
    pub(crate) evaluator: Evaluator<'v>,
    /// Tests absent entities while the other is busy.
    second: Option<Box<Evaluator<'v>>>,
    /// What one witness leaves to the next of the entities that it has looked up.
    witness_cache: Mutex<Cache>,
    /// The pairs that the formulas of the current record ask about.
    wanted: Vec<(EntityId, Slot)>,
    /// If there is a list, the entities whose incoming statements of a property are tested are added to it.
    pub(crate) incoming: Option<Vec<(EntityId, PropertyId)>>,
    bytes: Vec<u8>,
    part: Vec<u8>,
}

/// What is left open of an entity: whether it is chosen, and whether it conforms.
#[derive(Clone, Copy)]
struct Conditions {
    chosen: Cond,
    conforms: Cond,
}

impl<'v> Judge<'v> {
    pub(crate) fn new(validator: &'v Validator, index: &'v Index) -> Self {
        let mut evaluator = Evaluator::new(validator, index);
        if validator.options.reasons || validator.options.follow {
            evaluator.lookups.deferred = Deferred::All;
        }
        Self {
            validator,
            evaluator,
            second: None,
            witness_cache: Mutex::default(),
            wanted: Vec::new(),
            incoming: None,
            bytes: Vec::new(),
            part: Vec::new(),
        }
    }

    /// Judges `entity`, which is `record` or one of its forms and senses.
    ///
    /// If it is pending, its residue is appended to `residue`, and [`facts`](Self::facts) must be called next. If it is
    /// unplaced, the reasons of `outcome` name the absent classes, as far as those are known by now.
    pub fn judge(
        &mut self,
        entity: &Entity,
        record: &Entity,
        outcome: &mut Outcome,
        residue: &mut Vec<u8>,
    ) -> io::Result<Judgement> {
        let judgement = self.judge_once(entity, record, outcome, residue)?;
        self.evaluator.lookups.take_failure()?;
        if !self.evaluator.must_see_itself() {
            return Ok(judgement);
        }
        let index = Indexer::new(self.validator).of_each([record])?;
        let mut judge = Judge::new(self.validator, &index);
        let judgement = judge.judge_once(entity, record, outcome, residue)?;
        judge.evaluator.lookups.take_failure()?;
        Ok(judgement)
    }

    fn judge_once(
        &mut self,
        entity: &Entity,
        record: &Entity,
        outcome: &mut Outcome,
        residue: &mut Vec<u8>,
    ) -> io::Result<Judgement> {
        let Validator { plan, options, .. } = self.validator;
        self.evaluator.begin(entity.id());
        let chosen = plan.selector.map_or(Cond::TRUE, |selector| self.test(selector, entity, false));
        if chosen == Cond::FALSE {
            return Ok(Judgement::NotChosen);
        }
        self.evaluator.faults.clear();
        let conforms = self.test(plan.root, entity, options.reasons);
        outcome.begin(entity.id(), self.evaluator.formula.truth(conforms));
        self.add_faults(entity, outcome);
        if options.statistics {
            let tested = &mut self.evaluator.tested;
            tested.sort_unstable();
            tested.dedup();
            outcome.tested.extend(tested.drain(..).map(|site| Cause::new(site, FaultKind::Unmet)));
        }
        let conditions = Conditions { chosen, conforms };
        let is_decided = chosen.is_constant() && conforms.is_constant();
        if self.validator.spans_entities() && (!is_decided || !self.evaluator.lookups.compared.is_empty()) {
            self.write_residue(conditions, outcome, residue)?;
            Ok(Judgement::Pending)
        } else if is_decided {
            Ok(Judgement::Decided)
        } else if plan.looks_up {
            self.settle_by_lookups(conditions, outcome)
        } else {
            self.settle_alone(conditions, record, outcome)
        }
    }

    fn add_faults(&self, entity: &Entity, outcome: &mut Outcome) {
        let Validator { plan, options, .. } = self.validator;
        let faults = &self.evaluator.faults;
        if !options.reasons {
            return outcome.causes.extend(faults.first().map(|fault| fault.cause()));
        }
        let converted = &self.evaluator.converted;
        let converted: foldhash::HashMap<_, _> =
            converted.iter().map(|own| ((own.site, own.statement), &own.text)).collect();
        for fault in faults.iter().take(MOST_FAULTS) {
            outcome.add_cause(fault.cause());
            let remark = match fault.part {
                None => converted.get(&(fault.site, fault.statement)).copied(),
                Some(_) => None,
            };
            outcome.reasons.push(fault.reason(plan, options, entity, remark));
        }
        if plan.has_shared_targets {
            outcome.drop_repeated_reasons();
        }
        if faults.len() >= MOST_FAULTS {
            outcome.note_further_reasons();
        }
    }

    /// Whether an entity fails by what [`Validator::needs_at_gate`] asks for alone. If so, fills in `outcome`.
    pub fn turns_away(&mut self, entity: &Entity, outcome: &mut Outcome) -> bool {
        let Some((prefilter, _)) = self.validator.plan.prefilter else { return false };
        self.evaluator.begin(entity.id());
        let fails = self.evaluator.part(prefilter, &Source::whole(entity)) == Cond::FALSE;
        if fails {
            outcome.begin(entity.id(), Truth::False);
            outcome.causes.extend(self.evaluator.faults.first().map(|fault| fault.cause()));
        }
        fails
    }

    fn test(&mut self, expr: ExprId, entity: &Entity, thorough: bool) -> Cond {
        let plan = &self.validator.plan;
        self.evaluator.thorough = thorough;
        self.evaluator.naming = thorough && (plan.slots() > 0 || plan.index.is_required);
        self.evaluator.test(expr, &Subject::entity(entity))
    }

    fn write_residue(
        &mut self,
        conditions: Conditions,
        outcome: &Outcome,
        residue: &mut Vec<u8>,
    ) -> io::Result<()> {
        let Evaluator { formula, lookups, .. } = &mut self.evaluator;
        residue.put_id(outcome.id);
        for cond in [conditions.chosen, conditions.conforms] {
            formula.encode(cond, residue);
            if !self.validator.plan.looks_up {
                formula.for_each_link(cond, &mut |link| self.wanted.push((link.id, link.slot)));
            }
        }
        put_compared(&mut lookups.compared, residue);
        self.note_incoming();
        postcard::to_io(&(&outcome.causes, &outcome.reasons, &outcome.tested), residue)
            .map_err(io::Error::other)?;
        Ok(())
    }

    fn settle_by_lookups(&mut self, conditions: Conditions, outcome: &mut Outcome) -> io::Result<Judgement> {
        let evaluator = &mut self.evaluator;
        let mut formula = std::mem::take(&mut evaluator.formula);
        let judgement = match evaluator.settle_by_lookups(&mut formula, conditions.chosen) {
            Truth::False => Judgement::NotChosen,
            Truth::Unknown => {
                outcome.begin(outcome.id, Truth::Unknown);
                self.name_absent_entities(&formula, conditions.chosen, outcome);
                Judgement::Unplaced
            }
            Truth::True => {
                let truth = evaluator.settle_by_lookups(&mut formula, conditions.conforms);
                outcome.verdict = truth.into();
                let narrator = self.validator.options.reasons.then_some::<&mut dyn Narrator>(evaluator);
                add_blames(self.validator, &formula, conditions.conforms, narrator, outcome)?;
                if truth == Truth::Unknown {
                    self.name_absent_entities(&formula, conditions.conforms, outcome);
                }
                Judgement::Decided
            }
        };
        self.evaluator.formula = formula;
        Ok(judgement)
    }

    /// A chain of reasons ends at one absent entity. This adds a reason for each other that `cond` waits for.
    fn name_absent_entities(&mut self, formula: &Formula, cond: Cond, outcome: &mut Outcome) {
        let Validator { plan, options, .. } = self.validator;
        if !options.reasons {
            return;
        }
        let mut blames = Vec::new();
        formula.blame(cond, plan, &mut blames);
        let mut named: foldhash::HashSet<_> =
            outcome.reasons.iter().filter_map(|reason| reason.absent).collect();
        for blame in &blames {
            let Blame::Link(link, _) = blame else { continue };
            for id in self.evaluator.awaited(link) {
                if outcome.reasons.len() < MOST_FAULTS && named.insert(id) {
                    let mut text = Sentence::default();
                    say!(text, "through ", link.id, ", it needs ", id, ", which ", options.absence(id));
                    let reason = plan.site(link.place.site).reason(ReasonKind::Absent, text, None);
                    let open_cause = Some(Cause::new(link.place.site, FaultKind::Awaited));
                    outcome.reasons.push(Reason { absent: Some(id), open_cause, ..reason });
                }
            }
        }
    }

    /// Settles a formula as though all other entities were absent.
    fn settle_alone(
        &mut self,
        conditions: Conditions,
        record: &Entity,
        outcome: &mut Outcome,
    ) -> io::Result<Judgement> {
        let Validator { plan, options, .. } = self.validator;
        let index = self.evaluator.lookups.index;
        let mut needs_graph = !plan.inverse.is_empty() && options.missing == Missing::Empty;
        for cond in [conditions.chosen, conditions.conforms] {
            self.evaluator
                .formula
                .for_each_link(cond, &mut |link| needs_graph |= link.id.owner() == record.id().owner());
        }
        if needs_graph {
            let mut residue = Vec::new();
            let mut facts = Vec::new();
            self.write_residue(conditions, outcome, &mut residue)?;
            self.try_facts(record, &mut facts)?;
            let mut builder = GraphBuilder::over(self.validator, index);
            builder.add(&facts)?;
            return builder.settle()?.finish(&residue, outcome);
        }
        let second = self.second.get_or_insert_with(|| Box::new(Evaluator::new(self.validator, index)));
        let mut absent = Absent(second);
        let Evaluator { formula, solver, .. } = &mut self.evaluator;
        match formula.settle(conditions.chosen, plan, solver, &mut |link| absent.truth(link.id, link.slot)) {
            Truth::False => return Ok(Judgement::NotChosen),
            Truth::Unknown => {
                outcome.begin(outcome.id, Truth::Unknown);
                return Ok(Judgement::Unplaced);
            }
            Truth::True => {}
        }
        let truth =
            formula.settle(conditions.conforms, plan, solver, &mut |link| absent.truth(link.id, link.slot));
        outcome.verdict = truth.into();
        add_blames(
            self.validator,
            formula,
            conditions.conforms,
            options.reasons.then_some(&mut absent),
            outcome,
        )?;
        Ok(Judgement::Decided)
    }

    /// Like [`try_facts`](Self::try_facts), but a failure to read the index is left to the next call of
    /// [`judge`](Self::judge).
    pub fn facts(&mut self, record: &Entity, out: &mut Vec<u8>) {
        let mut facts = std::mem::take(&mut self.bytes);
        let mut arcs = Vec::new();
        let mut compared = Vec::new();
        facts.clear();
        if !self.validator.plan.looks_up {
            for entity in record.with_parts() {
                self.evaluator.begin(entity.id());
                self.put_targets(entity, &mut facts, &mut compared);
                // The statements of a redirect are those of its target, and must not count twice.
                if record.stands_for().is_none() {
                    self.put_arcs(entity, &mut arcs, &mut compared);
                }
            }
        }
        self.put_wanted(out);
        for section in [&facts, &arcs, &compared] {
            out.put_bytes(section);
        }
        self.bytes = facts;
    }

    /// Appends what others may ask of `record` and its forms and senses, and what it asks of them, for
    /// [`GraphBuilder::add`]. Fails if an index that has spilled cannot be read.
    pub fn try_facts(&mut self, record: &Entity, out: &mut Vec<u8>) -> io::Result<()> {
        self.facts(record, out);
        self.evaluator.lookups.take_failure()
    }

    /// Appends only what the pending entities ask of others.
    #[doc(hidden)]
    pub fn asks(&mut self, out: &mut Vec<u8>) {
        self.put_wanted(out);
        for _empty_section in 0..3 {
            out.put_bytes(&[]);
        }
    }

    fn put_wanted(&mut self, out: &mut Vec<u8>) {
        out.put(self.wanted.len() as u64);
        for (id, slot) in self.wanted.drain(..) {
            out.put_id(id);
            out.put(slot.into());
        }
    }

    fn put_targets(&mut self, entity: &Entity, facts: &mut Vec<u8>, compared: &mut Vec<u8>) {
        let Validator { plan, options, .. } = self.validator;
        self.part.clear();
        for (slot, &target) in (0..).zip(&plan.remote) {
            self.evaluator.reset();
            let cond = self.test(plan.targets[target].expr, entity, false);
            let Evaluator { formula, faults, .. } = &self.evaluator;
            formula.for_each_link(cond, &mut |link| self.wanted.push((link.id, link.slot)));
            let fault = if options.reasons { faults.first() } else { None };
            Fact::write(formula, cond, fault, entity, &mut self.part);
            self.put_comparisons(entity.id(), slot, compared);
            self.note_incoming();
        }
        facts.put_id(entity.id());
        facts.put_bytes(&self.part);
    }

    #[inline]
    fn note_incoming(&mut self) {
        let Some(incoming) = &mut self.incoming else { return };
        for (_, part, id) in self.evaluator.formula.bags_with_arcs() {
            let keys = self.validator.plan.parts[part].keys.iter();
            incoming.extend(keys.filter(|key| key.inverse).map(|key| (id, key.property)));
        }
    }

    /// Notes what the last tests have compared an entity with, for the case that the pair is followed.
    fn put_comparisons(&mut self, id: EntityId, slot: Slot, out: &mut Vec<u8>) {
        if !self.evaluator.lookups.compared.is_empty() {
            out.put_id(id);
            out.put(slot.into());
            put_compared(&mut self.evaluator.lookups.compared, out);
            // The next test must make its own comparisons.
            self.evaluator.tables.clear();
        }
    }

    fn put_arcs(&mut self, entity: &Entity, out: &mut Vec<u8>, compared: &mut Vec<u8>) {
        let plan = &self.validator.plan;
        let Self { evaluator, wanted, part: row_bytes, .. } = self;
        for (index, &key) in plan.inverse.iter().enumerate() {
            evaluator.arcs(entity, key, |evaluator, target, row| {
                let formula = &evaluator.formula;
                wanted.extend([(entity.id(), plan.holder_slot()), (target, plan.arcs_slot(index))]);
                for &(_, cond) in &formula.tests[row.tests.clone()] {
                    formula.for_each_link(cond, &mut |link| wanted.push((link.id, link.slot)));
                }
                row_bytes.clear();
                formula.encode_row(row, row_bytes);
                out.put_id(entity.id());
                out.put_id(target);
                out.put(plan.arcs_slot(index).into());
                out.put_bytes(row_bytes);
            });
        }
        self.put_comparisons(entity.id(), plan.holder_slot(), compared);
    }

    /// Like [`try_witness`](Self::try_witness), but if the index cannot be read, all that was read of the entity stays.
    pub fn witness(&self, entity: &Entity, is_focus: bool, answers: Option<&Answers>) -> Parts {
        self.try_witness(entity, is_focus, answers).unwrap_or_else(|_| {
            let mut evaluator = Evaluator::new(self.validator, self.evaluator.lookups.index);
            let mut witness = Witness::new(&mut evaluator, entity);
            witness.everything();
            witness.finish()
        })
    }

    /// What must stay of an entity for its verdict to stay, if it `is_focus`, and for the verdicts of the
    /// entities that it was followed from. Fails if an index that has spilled cannot be read.
    pub fn try_witness(
        &self,
        entity: &Entity,
        is_focus: bool,
        answers: Option<&Answers>,
    ) -> io::Result<Parts> {
        let Validator { plan, options, .. } = self.validator;
        let index = self.evaluator.lookups.index;
        let oracle = |id: EntityId, slot| match answers {
            Some(answers) => answers.truth(id, slot),
            None if id.owner() == entity.id().owner() => Truth::Unknown,
            None => {
                let mut evaluator = Evaluator::new(self.validator, index);
                evaluator.begin(entity.id());
                Absent(&mut evaluator).truth(id, slot)
            }
        };
        let mut cache = self.witness_cache.lock().unwrap_or_else(PoisonError::into_inner);
        let mut evaluator = Evaluator::new(self.validator, index);
        std::mem::swap(&mut evaluator.lookups.cache, &mut cache);
        evaluator.formula.keep_held = false;
        if !plan.looks_up || options.local {
            evaluator.oracle = Some(&oracle);
            evaluator.without_arcs = Some(Truth::Unknown);
        }
        evaluator.begin(entity.id());
        let mut witness = Witness::new(&mut evaluator, entity);
        if is_focus {
            witness.expression(plan.root);
        }
        if let Some(answers) = answers {
            if answers.is_compared(entity.id()) {
                witness.everything();
            }
            for (slot, &target) in (0..).zip(&plan.remote) {
                if answers.is_followed(entity.id(), slot) {
                    witness.expression(plan.targets[target].expr);
                }
            }
            for (index, &key) in plan.inverse.iter().enumerate() {
                witness.arcs(key, |target| answers.is_followed(target, plan.arcs_slot(index)));
            }
        }
        let parts = witness.finish();
        std::mem::swap(&mut evaluator.lookups.cache, &mut cache);
        evaluator.lookups.take_failure()?;
        Ok(parts)
    }
}

/// The world in which every other entity is absent.
struct Absent<'a, 'v>(&'a mut Evaluator<'v>);

impl Absent<'_, '_> {
    fn truth(&mut self, id: EntityId, slot: Slot) -> Truth {
        self.0.reset();
        let cond = self.0.test_absent(id, slot);
        self.0.formula.truth(cond)
    }
}

impl Narrator for Absent<'_, '_> {
    fn explain(&mut self, link: &Link, truth: Truth, narration: &mut Narration) -> io::Result<()> {
        narration.enter(link.id);
        if truth == Truth::Unknown {
            narration.end_at_absent(link.id, self.0.options);
        } else {
            link.say_verdict(self.0.plan, truth, &mut narration.text);
            say!(narration.text, ", being taken as absent");
        }
        Ok(())
    }
}
