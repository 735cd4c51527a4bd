//! The pass that checks each entity, and writes its violations.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use wikibase_dump::{Entity, Malformed, Needs, Record, Sieve};
use wikibase_rules::{Closure, Reasoner};
use wshex_validator::{Checker, Finding, Inspector, Sentence};

use super::constraint::Constraint;
use super::known::Known;
use super::summary::{ConstraintSummary, Tally};
use crate::dataset::selection::Chooser;
use crate::dataset::{Dataset, Emit, Failure, Fold, Mapped, Pass, Visiting};
use crate::output::frame::{self, Labeller, Row};
use crate::output::violations::write_json;
use crate::{EntityId, PropertyId};

/// How violations are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Writing {
    /// Not at all.
    Nothing,
    /// As JSON lines.
    Json,
    /// As frames of such lines.
    FramedJson,
    /// As frames of rows.
    Rows,
}

/// The denials of the rules.
#[derive(Clone, Copy)]
pub(crate) struct Denials<'a> {
    pub closure: &'a Closure,
    /// For each, its number among the constraints, if it is chosen.
    pub numbers: &'a [Option<usize>],
}

pub(crate) struct Inspection<'a> {
    pub checker: &'a Checker,
    pub constraints: &'a [Constraint],
    pub denials: Option<Denials<'a>>,
    pub writing: Writing,
    pub labeller: Option<&'a Labeller<'a>>,
    /// The violations to leave out.
    pub known: Option<&'a Known>,
    pub is_last_pass: bool,
}

#[derive(Serialize, Deserialize)]
enum Note<'n> {
    /// Comes after the violations of its entity.
    Checked {
        tests: u64,
    },
    Violation {
        constraint: usize,
        property: Option<PropertyId>,
        entity: EntityId,
    },
    Undecided {
        why: &'n str,
        count: u64,
    },
    /// A violation that was there before the edits.
    Known,
    Absent(EntityId),
    InFocus(EntityId),
}

impl<'a> Inspection<'a> {
    pub fn new(checker: &'a Checker, constraints: &'a [Constraint], writing: Writing) -> Self {
        Self { checker, constraints, denials: None, writing, labeller: None, known: None, is_last_pass: true }
    }

    pub fn run(&self, dataset: &mut Dataset<'_>, out: &mut dyn Write) -> io::Result<ConstraintSummary> {
        let chooser = dataset.chooser();
        let for_choosing = chooser.needs();
        let mut whole = self.checker.needs();
        whole.include(&for_choosing);
        if let Some(denials) = self.denials {
            whole.include(denials.closure.needs());
        }
        let (first, further) =
            if chooser.takes_all() { (&whole, None) } else { (&for_choosing, Some(&whole)) };
        let language = dataset.settings.language.as_deref().unwrap_or("en");
        let make_map = || {
            let mut worker = Worker {
                inspection: self,
                chooser: &chooser,
                further,
                language,
                inspector: self.checker.inspector(),
                reasoner: self.denials.map(|denials| denials.closure.reasoner()),
                chosen: Vec::new(),
                undecided: Undecided::default(),
                known: Known::default(),
                message: Sentence::default(),
            };
            move |record: &mut Record<'_>, emit: &mut Emit<'_, Counting<'_>>| worker.record(record, emit)
        };
        let mut candidates = chooser.candidates();
        let of_tested = self.sieve().filter(|_| chooser.takes_every_record());
        let checks_unvisited = of_tested.is_some();
        candidates.sieve = of_tested.or(candidates.sieve);
        let visiting = Visiting::chosen(&candidates);
        let pass = Pass { is_last: self.is_last_pass, visiting, ..Pass::new("checking", first) };
        let mut counting = Counting { out, tally: Tally::default() };
        let scanned = dataset.scan(pass, make_map, &mut counting)?;
        if checks_unvisited {
            counting.tally.summary.checked += scanned.unvisited;
        }
        Ok(counting.tally.finish(self.constraints, dataset, scanned))
    }

    /// Lets through the entities that get any test, if those can be told by a few properties.
    fn sieve(&self) -> Option<Sieve> {
        const FEW: usize = 32;
        let properties = self.checker.tested_properties().filter(|_| self.denials.is_none())?;
        let mut sieve = Sieve::default();
        for &property in &properties {
            sieve.add_anywhere(property);
        }
        (properties.len() <= FEW).then_some(sieve)
    }

    fn emit_violation(&self, row: &Row<'_>, known: &mut Known, emit: &mut Emit<'_, Counting<'_>>) {
        if self.known.is_some() && known.take(row) {
            return emit.note(Note::Known);
        }
        emit.note(Note::Violation { constraint: row.kind, property: row.property, entity: row.entity });
        let constraint = &self.constraints[row.kind];
        match self.writing {
            Writing::Nothing => {}
            Writing::Json => write_json(row, constraint, emit.text),
            Writing::FramedJson => frame::send_finished(emit.text, |text| write_json(row, constraint, text)),
            Writing::Rows => row.send(emit.text),
        }
    }
}

/// How many tests of an entity are undecided for each cause.
#[derive(Default)]
struct Undecided(Vec<(&'static str, u64)>);

impl Undecided {
    fn add(&mut self, why: &'static str) {
        // Equal phrases at two addresses are joined later, in the tally.
        match self.0.iter_mut().find(|(known, _)| std::ptr::eq(*known, why)) {
            Some((_, count)) => *count += 1,
            None => self.0.push((why, 1)),
        }
    }
}

struct Worker<'a> {
    inspection: &'a Inspection<'a>,
    chooser: &'a Chooser<'a>,
    /// What more is read of a record that is chosen.
    further: Option<&'a Needs>,
    language: &'a str,
    inspector: Inspector<'a>,
    reasoner: Option<Reasoner<'a>>,
    /// For the record and each of its forms and senses.
    chosen: Vec<bool>,
    undecided: Undecided,
    /// What is left of the known violations of the entity.
    known: Known,
    message: Sentence,
}

impl Worker<'_> {
    fn record(&mut self, record: &mut Record<'_>, emit: &mut Emit<'_, Counting<'_>>) -> Result<(), Failure> {
        let start = emit.text.len();
        self.chosen.clear();
        for (index, entity) in record.entity().with_parts().enumerate() {
            if self.chooser.is_in_focus(entity.id()) {
                emit.note(Note::InFocus(entity.id()));
            }
            self.chosen.push(self.chooser.takes(entity, index > 0));
        }
        if self.chosen.contains(&true) {
            if let Some(needs) = self.further {
                record.read_again(needs)?;
            }
            for (index, entity) in record.entity().with_parts().enumerate() {
                // A lexeme brings its forms and senses.
                if self.chosen[0] || self.chosen.get(index) == Some(&true) {
                    self.entity(entity, record.entity(), emit)?;
                }
            }
        }
        if let Some(labeller) = self.inspection.labeller {
            labeller.send(record, emit.text, start);
        }
        Ok(())
    }

    fn entity(
        &mut self,
        entity: &Entity,
        record: &Entity,
        emit: &mut Emit<'_, Counting<'_>>,
    ) -> Result<(), Failure> {
        self.undecided.0.clear();
        if let Some(known) = self.inspection.known {
            self.known = known.of(entity.id());
        }
        let mut absent_classes = Vec::new();
        let mut tests = 0;
        match self.inspector.choose(entity, record, &mut absent_classes)? {
            Some(false) => return Ok(()),
            Some(true) => {
                tests += self.run_shapes(entity, record, emit)?;
                tests += self.run_denials(entity, emit)?;
            }
            None => {
                self.undecided.add("it is unknown whether an entity is an instance of the chosen classes")
            }
        }
        emit.note(Note::Checked { tests });
        for id in absent_classes {
            emit.note(Note::Absent(id));
        }
        for &(why, count) in &self.undecided.0 {
            emit.note(Note::Undecided { why, count });
        }
        Ok(())
    }

    /// Returns how many tests it ran.
    fn run_shapes(
        &mut self,
        entity: &Entity,
        record: &Entity,
        emit: &mut Emit<'_, Counting<'_>>,
    ) -> io::Result<u64> {
        let inspection = self.inspection;
        self.inspector.inspect_part(entity, record, &mut |finding: Finding<'_>| {
            if let Some(why) = finding.doubt {
                self.undecided.add(why);
                for id in finding.absent {
                    emit.note(Note::Absent(id));
                }
                return;
            }
            let constraint = &inspection.constraints[finding.shape];
            constraint.with_row_of_finding(entity.id(), finding, self.language, &mut self.message, |row| {
                inspection.emit_violation(row, &mut self.known, emit)
            });
        })
    }

    /// Returns how many tests it ran.
    fn run_denials(&mut self, entity: &Entity, emit: &mut Emit<'_, Counting<'_>>) -> Result<u64, Failure> {
        let (Some(reasoner), Some(denials)) = (&mut self.reasoner, self.inspection.denials) else {
            return Ok(0);
        };
        reasoner.run(entity).map_err(Malformed::new)?;
        let (matches, tests) = reasoner.try_matches().map_err(io::Error::other)?;
        for found in &matches {
            let Some(number) = denials.numbers[found.denial] else { continue };
            if found.details.is_none() {
                self.undecided.add("a denial needs an entity that is not in the input");
                continue;
            }
            let row = self.inspection.constraints[number].row_of_match(
                entity.id(),
                number,
                found,
                &mut self.message,
            );
            self.inspection.emit_violation(&row, &mut self.known, emit);
        }
        Ok(tests)
    }
}

struct Counting<'a> {
    out: &'a mut dyn Write,
    tally: Tally,
}

impl Fold for Counting<'_> {
    type Note<'n> = Note<'n>;

    fn note(&mut self, _: Mapped<'_>, note: Note<'_>) -> io::Result<()> {
        match note {
            Note::Checked { tests } => self.tally.checked(tests),
            Note::Violation { constraint, property, entity } => {
                self.tally.violation(constraint, property, entity)
            }
            Note::Undecided { why, count } => self.tally.undecided(why, count),
            Note::Known => self.tally.summary.unchanged += 1,
            Note::Absent(id) => _ = self.tally.absent.insert(id.to_bits()),
            Note::InFocus(id) => _ = self.tally.seen_in_focus.insert(id.to_bits()),
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        self.out.write_all(text)
    }

    fn kept(&self) -> u64 {
        self.tally.summary.violating
    }
}
