//! The steps that settle references, and the rows that they work on.

use std::io;

use wshex_validator::section::{self, Phase, Section, Standing};
use wshex_validator::{Judgement, Validator};

use super::Task;
use super::judging::Results;
use super::rows::{Cell, Kind, Row, Rows, frames, open_frame};
use crate::EntityId;
use crate::jobs::judging::{Note, Product};

fn row_of(standing: &Standing, order: u64) -> Row<'_> {
    let Standing { id, ref state, ref facts, ref asks, is_open, count } = *standing;
    let (kind, data) =
        if is_open { (Kind::Open, Cell::Frame(Kind::Facts, facts)) } else { (Kind::Settled, Cell::Empty) };
    Row { kind, order, id, count, state: Cell::Frame(Kind::Settled, state), data, asks, ..Row::default() }
}

fn kept(order: u64, id: EntityId) -> Row<'static> {
    Row { kind: Kind::Kept, order, id, data: Cell::Frame(Kind::Kept, &[]), ..Row::default() }
}

/// The rows for what a judge has noted of a record.
pub(super) fn push_note(
    validator: &Validator,
    results: &Results,
    note: Note<'_>,
    rows: &mut Rows<'_>,
) -> io::Result<()> {
    let order = rows.order;
    match note {
        Note::Decided(id, verdict) if validator.spans_entities() && results.writes_record(verdict) => {
            rows.push(kept(order, id))
        }
        Note::Unplaced => rows.push(Row { kind: Kind::Unplaced, ..Row::default() }),
        Note::Pending(residue) => {
            let (id, asks) = section::asks_of(residue);
            let data = Cell::Frame(Kind::Residue, residue);
            rows.push(Row { kind: Kind::Residue, order, id, data, asks: &asks, ..Row::default() })
        }
        Note::Facts(facts) => {
            let (standings, incoming) = section::split(validator, facts);
            for standing in &standings {
                rows.push(row_of(standing, order))?;
            }
            for arc in &incoming {
                rows.push(Row {
                    kind: Kind::Incoming,
                    source: arc.source,
                    data: Cell::Frame(Kind::Incoming, &arc.bytes),
                    asks: &arc.asks,
                    ..row_of(&arc.target, order)
                })?;
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

/// Also returns the order of each own entity, or of each residue.
fn section(bytes: &[u8]) -> (Section<'_>, Vec<u64>) {
    let (mut section, mut orders, mut is_own) = (Section::default(), Vec::new(), false);
    for (kind, frame) in frames(bytes) {
        let (order, id, content) = open_frame(frame);
        orders.extend((is_own || kind == Kind::Residue).then_some(order));
        match kind {
            Kind::Settled if is_own => section.own.push((id, content, &[])),
            Kind::Settled => section.others.push((id, content)),
            Kind::Facts => section.own.last_mut().into_iter().for_each(|(.., facts)| *facts = content),
            Kind::Incoming => section.incoming.push(content),
            Kind::Residue => section.residues.push(content),
            _ => {}
        }
        is_own = kind == Kind::Open;
    }
    (section, orders)
}

impl Task<'_, '_> {
    pub fn advance(&mut self, validator: &Validator, phase: Phase) -> io::Result<()> {
        let (section, orders) = section(self.frames);
        let mut orders = orders.into_iter();
        section.advance(validator, phase, |standing| {
            self.rows.push(row_of(&standing, orders.next().unwrap_or_default()))
        })
    }

    pub fn finish(&mut self, validator: &Validator, results: &Results) -> io::Result<()> {
        let ((section, orders), lines, mut text) =
            (section(self.frames), results.lines(validator), Vec::new());
        let mut orders = orders.into_iter();
        section.finish(validator, |judgement, outcome| {
            let order = orders.next().unwrap_or_default();
            match judgement {
                Judgement::Unplaced => self.rows.push(Row { kind: Kind::Unplaced, ..Row::default() }),
                Judgement::Decided if results.writes_record(outcome.verdict) => {
                    self.rows.push(kept(order, outcome.id))
                }
                Judgement::Decided => {
                    text.clear();
                    lines.outcome(outcome, &mut text);
                    self.rows.output(order, &text)
                }
                _ => Ok(()),
            }
        })
    }
}
