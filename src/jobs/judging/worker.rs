//! What each thread does with a record.

use std::io;

use serde_bytes::Bytes;
use wikibase_dump::{Cleared, Entity, Needs, Record};
use wshex_validator::{Judge, Judgement, Outcome};

use super::{Judging, Lane, Note};
use crate::dataset::selection::Chooser;
use crate::dataset::{Emit, Failure, Fold};
use crate::{EntityId, Verdict};

/// What is read of every entity, and what more of those that are still in the running.
pub(super) struct Reading {
    pub first: Needs,
    further: Option<Needs>,
    /// Whether the first reading is enough for the prefilter of the only shape.
    has_prefilter: bool,
    /// If facts are read from a store on demand: what is read first of an entity that is not in it.
    of_unstored: Option<Needs>,
}

impl Reading {
    pub fn new(lanes: &[Lane<'_>], chooser: &Chooser<'_>) -> Self {
        let mut first = chooser.needs();
        for nodes in lanes.iter().filter_map(|lane| lane.judging.nodes) {
            first.include(&nodes.needs());
        }
        let mut whole = first.clone();
        for lane in lanes {
            whole.include(&lane.judging.validator.needs());
        }
        let mut prefilter = None;
        if chooser.takes_all() && lanes.iter().any(|lane| lane.judging.nodes.is_none()) {
            if let [only] = lanes {
                prefilter = only.judging.validator.needs_at_gate();
            }
            first.include(prefilter.unwrap_or(&whole));
        }
        let mut with_facts = first.clone();
        for lane in lanes {
            let facts = lane.judging.validator.needs_of_others();
            with_facts.include(&facts);
            if !lane.on_demand {
                first.include(&facts);
            }
        }
        Self {
            further: (first != whole).then_some(whole),
            first,
            has_prefilter: prefilter.is_some(),
            of_unstored: lanes.iter().any(|lane| lane.on_demand).then_some(with_facts),
        }
    }
}

pub(super) struct Worker<'a> {
    chooser: &'a Chooser<'a>,
    reading: &'a Reading,
    shapes: Vec<ShapeWorker<'a>>,
}

/// The part of a worker that is of one shape.
struct ShapeWorker<'a> {
    judging: &'a Judging<'a>,
    on_demand: bool,
    is_local: bool,
    judge: Judge<'a>,
    outcome: Outcome,
    /// 0 for the record itself, and its forms and senses from 1.
    chosen: Vec<usize>,
    kept: Vec<EntityId>,
    bytes: Vec<u8>,
}

impl<'a> Worker<'a> {
    pub fn new(lanes: &[Lane<'a>], chooser: &'a Chooser<'a>, reading: &'a Reading, is_local: bool) -> Self {
        let of_lane = |&Lane { judging, on_demand }: &Lane<'a>| ShapeWorker {
            judging,
            on_demand,
            is_local,
            judge: judging.validator.judge(),
            outcome: Outcome::default(),
            chosen: Vec::new(),
            kept: Vec::new(),
            bytes: Vec::new(),
        };
        Self { chooser, reading, shapes: lanes.iter().map(of_lane).collect() }
    }

    pub fn judge<F>(&mut self, record: &mut Record<'_>, emit: &mut Emit<'_, F>) -> Result<(), Failure>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        if let Some(cleared) = record.cleared() {
            self.shapes[0].emit_cleared(cleared, emit);
            return Ok(());
        }
        let start = emit.text.len();
        if let Some(needs) = self.reading.of_unstored.as_ref().filter(|_| !record.is_stored()) {
            emit.note(Note::Unstored(record.read_again(needs)?.id()));
        }
        self.choose(record.entity(), emit);
        if self.reading.has_prefilter {
            self.shapes[0].prefilter(record.entity(), emit)?;
        }
        if let Some(needs) = &self.reading.further
            && self.shapes.iter().any(|shape| !shape.chosen.is_empty())
        {
            record.read_again(needs)?;
        }

        let mut is_pending = false;
        for (number, shape) in self.shapes.iter_mut().enumerate() {
            if shape.chosen.is_empty() && shape.kept.is_empty() && !shape.gives_facts(record) {
                continue;
            }
            if number > 0 {
                emit.note(Note::Shape(number));
            }
            is_pending |= shape.judge(record, is_pending, emit)?;
        }
        self.shapes[0].judging.product.end_record(record, emit.text, start);
        Ok(())
    }

    fn choose<F>(&mut self, record: &Entity, emit: &mut Emit<'_, F>)
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        for shape in &mut self.shapes {
            shape.chosen.clear();
            shape.kept.clear();
        }
        for (index, entity) in record.with_parts().enumerate() {
            let mut is_named = self.chooser.is_in_focus(entity.id());
            let is_taken = self.chooser.takes(entity, index > 0);
            for shape in &mut self.shapes {
                let is_chosen = match shape.judging.nodes {
                    None => is_taken,
                    // Nodes choose forms and senses as they do any other entity.
                    Some(nodes) => {
                        is_named |= nodes.ids.contains(&entity.id()) && !entity.is_stand_in();
                        (is_taken || index > 0 && self.chooser.takes(entity, false)) && nodes.contains(entity)
                    }
                };
                if is_chosen {
                    shape.chosen.push(index);
                }
            }
            if is_named {
                emit.note(Note::InFocus(entity.id()));
            }
        }
    }
}

impl ShapeWorker<'_> {
    fn gives_facts(&self, record: &Record<'_>) -> bool {
        self.judging.validator.spans_entities() && !(self.on_demand && record.is_stored())
    }

    fn prefilter<F>(&mut self, record: &Entity, emit: &mut Emit<'_, F>) -> io::Result<()>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        if self.judge.turns_away(record, &mut self.outcome) {
            self.chosen.clear();
            self.emit_outcome(emit)?;
        }
        Ok(())
    }

    /// `must_wait` says that an earlier shape's verdict is pending. Returns whether one of this shape is.
    fn judge<F>(
        &mut self,
        record: &mut Record<'_>,
        must_wait: bool,
        emit: &mut Emit<'_, F>,
    ) -> Result<bool, Failure>
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        let whole = record.entity();
        let mut is_pending = false;
        for at in 0..self.chosen.len() {
            self.bytes.clear();
            match self.judge.judge(part(whole, self.chosen[at]), whole, &mut self.outcome, &mut self.bytes)? {
                Judgement::NotChosen => {}
                Judgement::Decided => {
                    let start = emit.text.len();
                    self.emit_outcome(emit)?;
                    if must_wait {
                        let text = emit.text.split_off(start);
                        emit.note(Note::Text(Bytes::new(&text)));
                    }
                }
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
        let gives_facts = self.gives_facts(record);
        if gives_facts || is_pending {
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
        Ok(is_pending)
    }

    fn emit_cleared<F>(&mut self, cleared: &[Cleared], emit: &mut Emit<'_, F>)
    where
        F: for<'n> Fold<Note<'n> = Note<'n>>,
    {
        emit.note(Note::Cleared(cleared.len() as u64));
        for &Cleared { id, offset } in cleared {
            if self.judging.note_kept || self.judging.note_verdicts {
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
        if self.judging.keeps(verdict) {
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
