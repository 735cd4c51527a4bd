//! The work of one thread: judges entities, and records what other entities may ask of them.

use std::io;

use wikibase_dump::wire::Put;
use wikibase_dump::{Entity, EntityId, Parts};

use crate::eval::{Evaluator, Source, Subject, Witness};
use crate::formula::{Cond, Link};
use crate::graph::{Answers, Fact, GraphBuilder};
use crate::plan::{ExprId, Slot};
use crate::story::{Narrator, add_blames};
use crate::truth::Truth;
use crate::{Index, Missing, Outcome, Reason, Validator, Verdict};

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
    evaluator: Evaluator<'v>,
    /// Tests absent entities while the other is busy.
    second: Evaluator<'v>,
    wanted: Vec<(EntityId, Slot)>,
    bytes: Vec<u8>,
    part: Vec<u8>,
}

impl<'v> Judge<'v> {
    pub(crate) fn new(validator: &'v Validator, index: &'v Index) -> Self {
        Self {
            validator,
            evaluator: validator.evaluator_over(index),
            second: validator.evaluator(),
            wanted: Vec::new(),
            bytes: Vec::new(),
            part: Vec::new(),
        }
    }

    /// Judges `entity`, which is `record` or one of its forms and senses.
    ///
    /// If it is pending, its residue is appended to `residue`, and [`facts`](Self::facts) must be called next.
    pub fn judge(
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
        let cond = self.test(plan.root, entity, options.reasons);
        let Evaluator { formula, faults, .. } = &self.evaluator;
        outcome.begin(entity.id(), formula.truth(cond));
        for fault in faults.iter().take(if options.reasons { usize::MAX } else { 1 }) {
            outcome.add_cause(fault.cause());
            if options.reasons {
                outcome.reasons.push(fault.reason(plan, entity));
            }
        }
        self.evaluator.lookups.as_mut().map_or(Ok(()), |lookups| lookups.take_failure())?;
        if chosen.is_constant() && cond.is_constant() {
            return Ok(Judgement::Decided);
        }
        if !self.validator.spans_entities() {
            return self.settle_alone([chosen, cond], record, outcome);
        }
        self.write_residue([chosen, cond], outcome, residue);
        Ok(Judgement::Pending)
    }

    /// Whether an entity fails by what [`Validator::needs_at_gate`] asks for alone. If so, fills in `outcome`.
    pub fn turns_away(&mut self, entity: &Entity, outcome: &mut Outcome) -> bool {
        let Some((gate, _)) = self.validator.plan.gate else { return false };
        self.evaluator.reset();
        let fails = self.evaluator.part(gate, &Source::whole(entity)) == Cond::FALSE;
        if fails {
            outcome.begin(entity.id(), Truth::False);
            outcome.causes.extend(self.evaluator.faults.first().map(|fault| fault.cause()));
        }
        fails
    }

    fn test(&mut self, expr: ExprId, entity: &Entity, thorough: bool) -> Cond {
        (self.evaluator.thorough, self.evaluator.naming) =
            (thorough, thorough && self.validator.plan.slots() > 0);
        self.evaluator.test(expr, &Subject::entity(entity))
    }

    fn write_residue(&mut self, conds: [Cond; 2], outcome: &Outcome, residue: &mut Vec<u8>) {
        residue.put_id(outcome.id);
        for cond in conds {
            self.evaluator.formula.encode(cond, residue);
            self.evaluator.formula.for_each_link(cond, &mut |link| self.wanted.push((link.id, link.slot)));
        }
        residue.put(outcome.causes.len() as u64);
        outcome.causes.iter().for_each(|cause| residue.put(cause.to_bits()));
        outcome.reasons.iter().for_each(|reason| reason.encode(residue));
    }

    /// Settles a formula as though all other entities were absent.
    fn settle_alone(
        &mut self,
        [chosen, cond]: [Cond; 2],
        record: &Entity,
        outcome: &mut Outcome,
    ) -> io::Result<Judgement> {
        let Validator { plan, options, .. } = self.validator;
        let mut needs_graph =
            !plan.index.is_required && !plan.inverse.is_empty() && options.missing == Missing::Empty;
        for cond in [chosen, cond] {
            self.evaluator
                .formula
                .for_each_link(cond, &mut |link| needs_graph |= link.id.owner() == record.id());
        }
        if needs_graph {
            let (mut residue, mut facts) = (Vec::new(), Vec::new());
            self.write_residue([chosen, cond], outcome, &mut residue);
            self.facts(record, &mut facts);
            let mut builder = GraphBuilder::new(self.validator);
            builder.add(&facts)?;
            return builder.settle()?.finish(&residue, outcome);
        }
        let Self { evaluator: Evaluator { formula, solver, .. }, second, .. } = self;
        let mut absent = Absent { evaluator: second, missing: options.missing };
        match formula.settle(chosen, plan, solver, &mut |link| absent.truth(link)) {
            Truth::False => return Ok(Judgement::NotChosen),
            Truth::Unknown => return Ok(Judgement::Unplaced),
            Truth::True => {}
        }
        outcome.verdict = formula.settle(cond, plan, solver, &mut |link| absent.truth(link)).into();
        add_blames(plan, formula, cond, options.reasons.then_some(&mut absent), outcome)?;
        if let (Some(lookups), Some(model)) = (
            &mut self.evaluator.lookups,
            outcome.reasons.last().cloned().filter(|_| outcome.verdict == Verdict::Undecided),
        ) {
            let lack = |id| options.absences.get(&id).map_or("is not in the input", String::as_str);
            outcome.reasons.extend(lookups.take_absent().into_iter().map(|id| Reason {
                message: format!("{id} {}", lack(id)),
                absent: Some(id),
                ..model.clone()
            }));
        }
        Ok(Judgement::Decided)
    }

    /// Appends what others may ask of `record` and its forms and senses, and what it asks of them, for
    /// [`GraphBuilder::add`].
    pub fn facts(&mut self, record: &Entity, out: &mut Vec<u8>) {
        let Validator { plan, options, .. } = self.validator;
        let (mut facts, mut arcs) = (std::mem::take(&mut self.bytes), Vec::new());
        facts.clear();
        for entity in record.with_parts() {
            self.part.clear();
            for &target in &plan.remote {
                self.evaluator.reset();
                let cond = self.test(plan.targets[target].expr, entity, false);
                let Evaluator { formula, faults, .. } = &self.evaluator;
                formula.for_each_link(cond, &mut |link| self.wanted.push((link.id, link.slot)));
                Fact::write(
                    formula,
                    cond,
                    faults.first().filter(|_| options.reasons),
                    entity,
                    &mut self.part,
                );
            }
            facts.put_id(entity.id());
            facts.put_bytes(&self.part);
            self.arcs(entity, &mut arcs);
        }
        out.put(self.wanted.len() as u64);
        for (id, slot) in self.wanted.drain(..) {
            out.put_id(id);
            out.put(slot.into());
        }
        out.put_bytes(&facts);
        out.put_bytes(&arcs);
        self.bytes = facts;
    }

    fn arcs(&mut self, entity: &Entity, out: &mut Vec<u8>) {
        let Self { validator: Validator { plan, .. }, evaluator, wanted, part: row_bytes, .. } = self;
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
    }

    /// What must stay of an entity for its verdict to stay, if it `is_focus`, and for the verdicts of the
    /// entities that it was followed from.
    pub fn witness(&self, entity: &Entity, is_focus: bool, answers: Option<&Answers>) -> Parts {
        let Validator { plan, options, .. } = self.validator;
        let alone = |id: EntityId, slot| match options.missing {
            _ if id.owner() == entity.id().owner() => Truth::Unknown,
            missing => Absent { evaluator: &mut self.validator.evaluator(), missing }.truth(&Link {
                id,
                slot,
                place: Default::default(),
            }),
        };
        let oracle = |id, slot| answers.map_or_else(|| alone(id, slot), |answers| answers.truth(id, slot));
        let mut evaluator = Evaluator::new(plan);
        evaluator.oracle = Some(&oracle);
        evaluator.without_arcs = Some(Truth::Unknown);
        let mut witness = Witness::new(&mut evaluator, entity);
        if is_focus {
            witness.expression(plan.root);
        }
        if let Some(answers) = answers {
            let followed =
                (0..).zip(&plan.remote).filter(|&(slot, _)| answers.is_followed(entity.id(), slot));
            followed.for_each(|(_, &target)| witness.expression(plan.targets[target].expr));
            for (index, &key) in plan.inverse.iter().enumerate() {
                witness.arcs(key, |target| answers.is_followed(target, plan.arcs_slot(index)));
            }
        }
        witness.finish()
    }
}

/// The world in which every other entity is absent.
struct Absent<'a, 'v> {
    evaluator: &'a mut Evaluator<'v>,
    missing: Missing,
}

impl Absent<'_, '_> {
    fn truth(&mut self, link: &Link) -> Truth {
        self.evaluator.reset();
        let cond = self.evaluator.test_absent(link.id, link.slot, self.missing);
        self.evaluator.formula.truth(cond)
    }
}

impl Narrator for Absent<'_, '_> {
    fn explain(&mut self, link: &Link, truth: Truth, text: &mut String) -> io::Result<Option<EntityId>> {
        if truth == Truth::Unknown {
            text.push_str(", which is not looked at, as each entity is judged alone");
            return Ok(Some(link.id));
        }
        link.say_verdict(self.evaluator.plan, truth, text);
        text.push_str(", being taken as absent");
        Ok(None)
    }
}
