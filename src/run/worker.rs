//! What each thread does with an entity, and the note that it leaves for the collector.

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Malformed, Needs, Output, Record, Worker};
use wshex_validator::{Judge, Judgement, Outcome, Validator};

use super::Run;
use crate::selection::Chooser;
use crate::{EntityId, Verdict};

/// One thing that a note says.
pub(crate) enum Entry<'a> {
    /// The causes are numbers, end to end.
    Decided {
        id: EntityId,
        verdict: Verdict,
        causes: &'a [u8],
    },
    Pending(&'a [u8]),
    Facts(&'a [u8]),
    InFocus(EntityId),
    Absent(EntityId),
}

impl<'a> Entry<'a> {
    fn write(&self, note: &mut Vec<u8>) {
        let (tag, id, bytes) = match *self {
            Self::Decided { id, verdict, causes } => (verdict as u8, id, causes),
            Self::Pending(residue) => (3, EntityId::default(), residue),
            Self::Facts(facts) => (4, EntityId::default(), facts),
            Self::InFocus(id) => (5, id, &[][..]),
            Self::Absent(id) => (6, id, &[][..]),
        };
        note.push(tag);
        note.put_id(id);
        note.put_bytes(bytes);
    }

    pub fn read(note: &mut &'a [u8]) -> Option<Self> {
        let (tag, id, bytes) = (*note.split_off_first()?, note.id(), note.run());
        Some(match tag {
            ..3 => Self::Decided { id, verdict: Verdict::ALL[usize::from(tag)], causes: bytes },
            3 => Self::Pending(bytes),
            4 => Self::Facts(bytes),
            5 => Self::InFocus(id),
            _ => Self::Absent(id),
        })
    }
}

/// What is read of every entity, and what more of those that are still in the running.
pub(super) struct Reading {
    pub first: Needs,
    further: Option<Needs>,
    /// Whether the first reading is enough for the validator's gate.
    gated: bool,
}

impl Reading {
    pub fn new(validator: &Validator, chooser: &Chooser<'_>) -> Self {
        let (mut first, mut whole) = (chooser.needs(), validator.needs());
        whole.include(&first);
        let gate = validator.needs_at_gate().filter(|_| chooser.takes_all());
        if chooser.takes_all() {
            first.include(gate.unwrap_or(&whole));
        }
        first.include(&validator.needs_of_others());
        Self { further: (first != whole).then_some(whole), first, gated: gate.is_some() }
    }
}

pub(super) struct JudgeWorker<'a> {
    run: &'a Run<'a>,
    chooser: &'a Chooser<'a>,
    reading: &'a Reading,
    judge: Judge<'a>,
    outcome: Outcome,
    chosen: Vec<usize>,
    kept: Vec<EntityId>,
    bytes: Vec<u8>,
}

impl<'a> JudgeWorker<'a> {
    pub fn new(run: &'a Run<'a>, chooser: &'a Chooser<'a>, reading: &'a Reading) -> Self {
        let (outcome, chosen, kept, bytes) = Default::default();
        Self { run, chooser, reading, judge: run.validator.judge(), outcome, chosen, kept, bytes }
    }

    fn decided(&mut self, output: &mut Output<'_>) {
        let Outcome { id, verdict, ref causes, ref reasons, .. } = self.outcome;
        self.bytes.clear();
        causes.iter().for_each(|cause| self.bytes.put(cause.to_bits()));
        Entry::Decided { id, verdict, causes: &self.bytes }.write(output.note);
        if self.run.list_absent {
            reasons
                .iter()
                .filter_map(|reason| reason.absent)
                .for_each(|id| Entry::Absent(id).write(output.note));
        }
        self.kept.extend((verdict != Verdict::Fails).then_some(id));
        self.run.product.outcome(&self.outcome, output.text);
    }
}

impl Worker for JudgeWorker<'_> {
    fn entity(&mut self, record: &mut Record<'_>, mut output: Output<'_>) -> Result<(), Malformed> {
        let start = output.text.len();
        self.chosen.clear();
        self.kept.clear();
        for (index, entity) in record.entity().with_parts().enumerate() {
            if self.chooser.is_in_focus(entity.id()) {
                Entry::InFocus(entity.id()).write(output.note);
            }
            self.chosen.extend(self.chooser.takes(entity, index > 0).then_some(index));
        }
        if self.reading.gated && self.judge.turns_away(record.entity(), &mut self.outcome) {
            self.chosen.clear();
            self.decided(&mut output);
        }
        if let Some(needs) = self.reading.further.as_ref().filter(|_| !self.chosen.is_empty()) {
            record.read_again(needs)?;
        }
        let whole = record.entity();
        for at in 0..self.chosen.len() {
            let entity = self.chosen[at].checked_sub(1).map_or(whole, |part| &whole.parts()[part]);
            self.bytes.clear();
            match self
                .judge
                .judge(entity, whole, &mut self.outcome, &mut self.bytes)
                .map_err(Malformed::new)?
            {
                // Judged alone, an entity has no classes at hand, and the user has been told so.
                Judgement::NotChosen | Judgement::Unplaced => {}
                Judgement::Decided => self.decided(&mut output),
                Judgement::Pending => Entry::Pending(&self.bytes).write(output.note),
            }
        }
        if self.run.validator.spans_entities() {
            self.bytes.clear();
            self.judge.facts(whole, &mut self.bytes);
            Entry::Facts(&self.bytes).write(output.note);
        }
        if !self.kept.is_empty() {
            self.run.product.record(record, &self.kept, &self.judge, output.text)?;
        }
        self.run.product.end_record(record, output.text, start);
        Ok(())
    }
}
