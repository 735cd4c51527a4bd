//! What each thread does with a record.

use serde_bytes::Bytes;
use std::io;
use wikibase_dump::{Cleared, Entity, Needs, Record};
use wshex_validator::{Judge, Judgement, Outcome, Validator};

use super::{Judging, Note};
use crate::dataset::selection::Chooser;
use crate::dataset::{Emit, Failure, Fold};
use crate::{EntityId, Verdict};

/// What is read of every entity, and what more of those that are still in the running.
pub(super) struct Reading {
    pub first: Needs,
    further: Option<Needs>,
    /// Whether the first reading is enough for the validator's prefilter.
    has_prefilter: bool,
    /// If facts are read from a store on demand: what is read first of an entity that is not in it.
    of_unstored: Option<Needs>,
}

impl Reading {
    pub fn new(validator: &Validator, chooser: &Chooser<'_>, on_demand: bool) -> Self {
        let mut first = chooser.needs();
        let mut whole = validator.needs();
        whole.include(&first);
        let mut prefilter = None;
        if chooser.takes_all() {
            prefilter = validator.needs_at_gate();
            first.include(prefilter.unwrap_or(&whole));
        }
        let mut with_facts = first.clone();
        with_facts.include(&validator.needs_of_others());
        let (first, of_unstored) = if on_demand { (first, Some(with_facts)) } else { (with_facts, None) };
        Self {
            further: (first != whole).then_some(whole),
            first,
            has_prefilter: prefilter.is_some(),
            of_unstored,
        }
    }
}

pub(super) struct Worker<'a> {
    judging: &'a Judging<'a>,
    chooser: &'a Chooser<'a>,
    reading: &'a Reading,
    is_local: bool,
    judge: Judge<'a>,
    outcome: Outcome,
    /// 0 for the record itself, and its forms and senses from 1.
    chosen: Vec<usize>,
    kept: Vec<EntityId>,
    bytes: Vec<u8>,
}

impl<'a> Worker<'a> {
    pub fn new(
        judging: &'a Judging<'a>,
        chooser: &'a Chooser<'a>,
        reading: &'a Reading,
        is_local: bool,
    ) -> Self {
        Self {
            judging,
            chooser,
            reading,
            is_local,
            judge: judging.validator.judge(),
            outcome: Outcome::default(),
            chosen: Vec::new(),
            kept: Vec::new(),
            bytes: Vec::new(),
        }
    }

    pub fn judge<F>(&mut self, record: &mut Record<'_>, emit: &mut Emit<'_, F>) -> Result<(), Failure>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        if let Some(cleared) = record.cleared() {
            self.emit_cleared(cleared, emit);
            return Ok(());
        }
        let start = emit.text.len();
        self.chosen.clear();
        self.kept.clear();
        let gives_facts = self.reading.of_unstored.is_none() || !record.is_stored();
        if let Some(needs) = self.reading.of_unstored.as_ref().filter(|_| gives_facts) {
            emit.note(Note::Unstored(record.read_again(needs)?.id()));
        }
        for (index, entity) in record.entity().with_parts().enumerate() {
            if self.chooser.is_in_focus(entity.id()) {
                emit.note(Note::InFocus(entity.id()));
            }
            if self.chooser.takes(entity, index > 0) {
                self.chosen.push(index);
            }
        }
        if self.reading.has_prefilter && self.judge.turns_away(record.entity(), &mut self.outcome) {
            self.chosen.clear();
            self.emit_outcome(emit)?;
        }
        if let Some(needs) = &self.reading.further
            && !self.chosen.is_empty()
        {
            record.read_again(needs)?;
        }
        let whole = record.entity();
        let mut is_pending = false;
        for at in 0..self.chosen.len() {
            self.bytes.clear();
            match self.judge.judge(part(whole, self.chosen[at]), whole, &mut self.outcome, &mut self.bytes)? {
                Judgement::NotChosen => {}
                Judgement::Decided => self.emit_outcome(emit)?,
                Judgement::Pending => {
                    is_pending = true;
                    emit.note(Note::Pending(Bytes::new(&self.bytes)));
                }
                // Judged alone, an entity has no classes at hand, and the user has been told so.
                Judgement::Unplaced if self.is_local => {}
                Judgement::Unplaced => {
                    emit.note(Note::Unplaced);
                    self.emit_absent(emit);
                }
            }
        }
        if self.judging.validator.spans_entities() && (gives_facts || is_pending) {
            self.bytes.clear();
            if gives_facts {
                self.judge.try_facts(whole, &mut self.bytes)?;
            } else {
                self.judge.asks(&mut self.bytes);
            }
            emit.note(Note::Facts(Bytes::new(&self.bytes)));
        }
        if !self.kept.is_empty() {
            self.judging.product.record(record, &self.kept, &self.judge, emit.text)?;
        }
        self.judging.product.end_record(record, emit.text, start);
        Ok(())
    }

    fn emit_cleared<F>(&mut self, cleared: &[Cleared], emit: &mut Emit<'_, F>)
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        emit.note(Note::Cleared(cleared.len() as u64));
        for &Cleared { id, offset } in cleared {
            if self.judging.note_kept {
                emit.note(Note::Kept(offset, id));
            }
            self.outcome.set_conforming(id);
            self.judging.product.outcome(&self.outcome, emit.text);
        }
    }

    fn emit_outcome<F>(&mut self, emit: &mut Emit<'_, F>) -> io::Result<()>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        let send = |note| {
            emit.note(note);
            Ok(())
        };
        if !self.judging.conclude(&mut self.outcome, send)? {
            return Ok(());
        }
        let Outcome { id, verdict, .. } = self.outcome;

        if verdict == Verdict::Undecided {
            self.emit_absent(emit);
        }
        if verdict != Verdict::Fails {
            self.kept.push(id);
        }
        self.judging.product.outcome(&self.outcome, emit.text);
        Ok(())
    }

    fn emit_absent<F>(&self, emit: &mut Emit<'_, F>)
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        if self.judging.list_absent {
            for id in self.outcome.reasons.iter().filter_map(|reason| reason.absent) {
                emit.note(Note::Absent(id));
            }
        }
    }
}

fn part(record: &Entity, index: usize) -> &Entity {
    if index == 0 { record } else { &record.parts()[index - 1] }
}
