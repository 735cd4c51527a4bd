//! The pass that checks each entity, and writes its violations.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use wikibase_dump::{Entity, Malformed, Needs, Record, Sieve};
use wikibase_rules::{Closure, Reasoner};
use wshex_validator::{Checker, Finding, Inspector, Sentence, Trial};

use super::constraint::Constraint;
use super::known::Known;
use super::merging::send_merged;
use super::summary::{ConstraintSummary, Tally};
use crate::dataset::selection::Chooser;
use crate::dataset::{Dataset, Emit, Failure, Fold, Mapped, Pass, Visiting};
use crate::findings::baseline::Baseline;
use crate::fixes::Proposal;
use crate::output::frame::{self, Labeller, Row};
use crate::output::violations::write_json;
use crate::{Comparison, EntityId, PropertyId, Selection};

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
    /// The same, with one row for those that one edit would mend.
    MergedRows,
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
    /// Its violations are left out too.
    pub baseline: Option<&'a Baseline>,
    pub shows_violations: bool,
    pub shows_undecided: bool,
    /// Whether to count the tests of each constraint.
    pub statistics: bool,
    /// If set, these records are checked in place of the chosen ones. They are sorted.
    pub only: Option<&'a [EntityId]>,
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
        root: Option<EntityId>,
    },
    Proposal(Proposal),
    /// For statistics: what an entity was tested for, and how often.
    Trials(Vec<(Trial, u32)>),
    /// And the constraint of a violation, even a known one.
    Violated(usize),
    /// And that of an undecided test.
    Open(usize),
    Compared(Comparison),
    /// An entity, and one that its tests wait for.
    Awaited(EntityId, EntityId),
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
        Self {
            checker,
            constraints,
            denials: None,
            writing,
            labeller: None,
            known: None,
            baseline: None,
            shows_violations: true,
            shows_undecided: false,
            statistics: false,
            only: None,
            is_last_pass: true,
        }
    }

    pub fn run(&self, dataset: &mut Dataset<'_>, out: &mut dyn Write) -> io::Result<ConstraintSummary> {
        let everything = Selection::default();
        let mut chooser = dataset.chooser();
        if let Some(ids) = self.only {
            chooser = Chooser::new(&everything, Default::default());
            chooser.keep_to(ids.iter().copied().collect());
        }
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
            let mut inspector = self.checker.inspector();
            inspector.trials = self.statistics.then(Vec::new);
            let mut worker = Worker {
                inspection: self,
                chooser: &chooser,
                further,
                language,
                inspector,
                reasoner: self.denials.map(|denials| denials.closure.reasoner()),
                chosen: Vec::new(),
                undecided: Undecided::default(),
                awaited: Vec::new(),
                rows: Rows { inspection: self, known: Known::default(), held: Vec::new() },
                message: Sentence::default(),
            };
            move |record: &mut Record<'_>, emit: &mut Emit<'_, Counting<'_>>| worker.record(record, emit)
        };
        let mut candidates = chooser.candidates();
        // An entity that has lost the property has mended its violations.
        let of_tested =
            if chooser.takes_every_record() && self.baseline.is_none() { self.sieve() } else { None };
        let checks_unvisited = of_tested.is_some();
        candidates.sieve = of_tested.or(candidates.sieve);
        let visiting = Visiting::chosen(&candidates);
        let pass = Pass { is_last: self.is_last_pass, visiting, ..Pass::new("checking", first) };
        let mut counting = Counting { out, tally: Tally::new(self.constraints, dataset.settings) };
        let scanned = dataset.scan(pass, make_map, &mut counting)?;
        if checks_unvisited {
            counting.tally.summary.checked += scanned.unvisited;
        }
        let mut tally = counting.tally;
        tally.summary.comparison = self.baseline.map(|baseline| baseline.conclude("", tally.comparison));
        if self.statistics {
            tally.summary.statistics =
                tally.statistics(self.checker, self.denials.map_or(&[], |denials| denials.numbers));
        }
        tally.finish(dataset, scanned)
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
}

/// Takes the rows of one entity after another.
struct Rows<'a> {
    inspection: &'a Inspection<'a>,
    /// What is left of the known violations of the entity.
    known: Known,
    /// The frames of its rows, if those must be seen together.
    held: Vec<u8>,
}

impl Rows<'_> {
    fn add(&mut self, row: &Row<'_>, emit: &mut Emit<'_, Counting<'_>>) {
        let inspection = self.inspection;
        if inspection.statistics && !row.is_undecided {
            emit.note(Note::Violated(row.kind));
        }
        if inspection.known.is_some() && !row.is_undecided && self.known.take(row) {
            return emit.note(Note::Known);
        }
        if inspection.baseline.is_some() || inspection.writing == Writing::MergedRows {
            return row.send(&mut self.held);
        }
        if self.count(row, emit) {
            self.write(row, emit.text);
        }
    }

    /// Returns whether the row is shown.
    fn count(&self, row: &Row<'_>, emit: &mut Emit<'_, Counting<'_>>) -> bool {
        if row.is_undecided {
            return self.inspection.shows_undecided;
        }
        let Row { kind: constraint, property, entity, .. } = *row;
        let root = row.root.map(|(id, _)| id);
        emit.note(Note::Violation { constraint, property, entity, root });
        if let Some(position) = row.position {
            emit.note(Note::Proposal(Proposal { entity, position, constraint, value: root }));
        }
        self.inspection.shows_violations
    }

    fn write(&self, row: &Row<'_>, text: &mut Vec<u8>) {
        let constraint = &self.inspection.constraints[row.kind];
        match self.inspection.writing {
            Writing::Nothing => {}
            Writing::Json => write_json(row, constraint, text),
            Writing::FramedJson => frame::send_finished(text, |text| write_json(row, constraint, text)),
            Writing::Rows | Writing::MergedRows => row.send(text),
        }
    }

    fn end_entity(&mut self, entity: EntityId, emit: &mut Emit<'_, Counting<'_>>) -> io::Result<()> {
        let inspection = self.inspection;
        let mut rows = frame::rows(&self.held)?;
        if let Some(baseline) = inspection.baseline {
            let comparison = baseline.sift_rows(entity, &mut rows, inspection.constraints)?;
            if comparison != Comparison::default() {
                emit.note(Note::Compared(comparison));
            }
        }
        rows.retain(|row| self.count(row, emit));
        if inspection.writing == Writing::MergedRows {
            send_merged(&rows, inspection.constraints, emit.text);
        } else {
            rows.iter().for_each(|row| self.write(row, emit.text));
        }
        Ok(())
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
    /// The absent entities that those wait for.
    awaited: Vec<EntityId>,
    rows: Rows<'a>,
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
            self.rows.known = known.of(entity.id());
        }
        self.rows.held.clear();
        self.awaited.clear();
        let mut absent_classes = Vec::new();
        let mut tests = 0;
        let is_chosen = match self.inspection.only {
            Some(_) => Some(true),
            None => self.inspector.choose(entity, record, &mut absent_classes)?,
        };
        match is_chosen {
            Some(false) => return Ok(()),
            Some(true) => {
                tests += self.run_shapes(entity, record, emit)?;
                tests += self.run_denials(entity, emit)?;
                self.rows.end_entity(entity.id(), emit)?;
            }
            None => {
                self.undecided.add("it is unknown whether an entity is an instance of the chosen classes")
            }
        }
        emit.note(Note::Checked { tests });
        for id in absent_classes {
            emit.note(Note::Absent(id));
        }
        self.awaited.sort_unstable();
        self.awaited.dedup();
        for &id in &self.awaited {
            emit.note(Note::Awaited(entity.id(), id));
        }
        if let Some(trials) = &mut self.inspector.trials {
            trials.sort_unstable();
            let counted = trials.chunk_by(PartialEq::eq).map(|alike| (alike[0], alike.len() as u32));
            emit.note(Note::Trials(counted.collect()));
            trials.clear();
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
                self.awaited.extend(&finding.absent);
                if inspection.statistics {
                    emit.note(Note::Open(finding.shape));
                }
                if !inspection.shows_undecided && inspection.baseline.is_none() {
                    return;
                }
            }
            let constraint = &inspection.constraints[finding.shape];
            constraint.with_row_of_finding(entity.id(), finding, self.language, &mut self.message, |row| {
                self.rows.add(row, emit)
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
                emit.note(Note::Open(number));
            }
            let row = self.inspection.constraints[number].row_of_match(
                entity.id(),
                number,
                found,
                &mut self.message,
            );
            self.rows.add(&row, emit);
        }
        Ok(tests)
    }
}

struct Counting<'a> {
    out: &'a mut dyn Write,
    tally: Tally<'a>,
}

impl Fold for Counting<'_> {
    type Note<'n> = Note<'n>;

    fn note(&mut self, _: Mapped<'_>, note: Note<'_>) -> io::Result<()> {
        match note {
            Note::Checked { tests } => self.tally.checked(tests),
            Note::Violation { constraint, property, entity, root } => {
                self.tally.violation(constraint, property, entity, root)?
            }
            Note::Proposal(proposal) => self.tally.summary.proposals.push(proposal),
            Note::Trials(trials) => self.tally.add_trials(trials),
            Note::Violated(constraint) => self.tally.outcomes.entry(constraint).or_default().violated += 1,
            Note::Open(constraint) => self.tally.outcomes.entry(constraint).or_default().undecided += 1,
            Note::Compared(comparison) => {
                self.tally.comparison.add(comparison);
                self.tally.summary.unchanged += comparison.unchanged;
            }
            Note::Awaited(entity, absent) => {
                self.tally.absent.insert(absent.to_bits());
                self.tally.awaited.add((absent, 0), entity, false)?;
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
