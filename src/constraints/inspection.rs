//! The pass that checks each entity, and writes its violations.

use std::io::{self, Write};

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Damage, Entity, Malformed, Output, PropertyId, Record, Sink};
use wikibase_rules::{Closure, Reasoner};
use wshex_validator::{Checker, Finding, Inspector};

use super::summary::{ConstraintSummary, Tally};
use super::violation::{Described, Violation};
use crate::present::Labeller;
use crate::run::Meter;
use crate::selection::Chooser;
use crate::{Input, Observer, ReportFormat, Settings};

/// What a note can say. Each tag is followed by what [`Counting::entity`] reads.
const CHECKED: u64 = 0;
const VIOLATION: u64 = 1;
const DOUBT: u64 = 2;
const ABSENT: u64 = 3;
const IN_FOCUS: u64 = 4;

pub(crate) struct Inspection<'a> {
    pub checker: &'a Checker,
    pub described: &'a [Described],
    /// For each denial of the rules, its place among those, if it is chosen.
    pub denials: &'a [Option<usize>],
    /// `None` writes nothing; else frames are written, for a presenter.
    pub format: Option<ReportFormat>,
    pub labeller: Option<&'a Labeller<'a>>,
    pub settings: &'a Settings,
}

impl Inspection<'_> {
    pub fn run(
        &self,
        inputs: Vec<Input>,
        out: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> io::Result<ConstraintSummary> {
        let chooser = &Chooser::new(&self.settings.selection, &self.settings.support.ids);
        let (mut first, mut whole) = (chooser.needs(), self.checker.needs());
        whole.include(&first);
        let closure = self
            .settings
            .view
            .as_ref()
            .map(|view| &view.closure)
            .filter(|_| self.denials.iter().any(Option::is_some));
        closure.into_iter().for_each(|closure| _ = whole.include(closure.needs()));
        let further = &Some(&whole).filter(|_| !chooser.takes_all());
        first = if further.is_some() { first } else { whole.clone() };
        let make_worker = || {
            let (mut inspector, mut message) = (self.checker.inspector(), String::new());
            let mut reasoner = closure.map(Closure::reasoner);
            move |record: &mut Record<'_>, mut output: Output<'_>| {
                let start = output.text.len();
                let is_chosen = |(index, entity): (usize, &Entity)| chooser.takes(entity, index > 0);
                let chosen: Vec<_> = record
                    .entity()
                    .with_parts()
                    .enumerate()
                    .filter(|&part| is_chosen(part))
                    .map(|(_, entity)| entity.id())
                    .collect();
                for entity in record.entity().with_parts().filter(|entity| chooser.is_in_focus(entity.id())) {
                    output.note.put(IN_FOCUS);
                    output.note.put_id(entity.id());
                }
                if let Some(needs) = further.filter(|_| !chosen.is_empty()) {
                    record.read_again(needs)?;
                }
                // A lexeme brings its forms and senses.
                record
                    .entity()
                    .with_parts()
                    .filter(|entity| chosen.contains(&entity.id()) || chosen.contains(&entity.id().owner()))
                    .try_for_each(|entity| {
                        self.entity(entity, (&mut inspector, reasoner.as_mut()), &mut message, &mut output)
                    })
                    .map_err(Malformed::new)?;
                self.labeller.iter().for_each(|labeller| labeller.send(record, output.text, start));
                Ok::<(), Malformed>(())
            }
        };
        let mut sink =
            Counting { meter: Meter::new("checking", &inputs, observer), out, tally: Tally::default() };
        self.settings.reader().read(inputs, &first, make_worker, &mut sink)?;
        Ok(sink.tally.finish(self.described, self.settings.selection.focus.as_deref().unwrap_or_default()))
    }

    /// Returns how many tests it ran.
    fn deny(
        &self,
        entity: &Entity,
        reasoner: &mut Reasoner<'_>,
        doubts: &mut Vec<(&str, u64)>,
        output: &mut Output<'_>,
    ) -> io::Result<u64> {
        reasoner.run(entity).map_err(io::Error::other)?;
        let (matches, tests) = reasoner.matches();
        for (found, shape) in matches.iter().filter_map(|found| Some((found, self.denials[found.denial]?))) {
            if found.details.is_none() {
                doubts.push(("a denial needs an entity that is not in the input", 1));
                continue;
            }
            [VIOLATION, shape as u64, found.property.0.into()]
                .into_iter()
                .for_each(|number| output.note.put(number));
            output.note.put_id(entity.id());
            self.format.into_iter().for_each(|format| {
                self.described[shape].write_match((entity.id(), shape), found, format, output.text)
            });
        }
        Ok(tests)
    }

    fn entity(
        &self,
        entity: &Entity,
        (inspector, reasoner): (&mut Inspector<'_>, Option<&mut Reasoner<'_>>),
        message: &mut String,
        output: &mut Output<'_>,
    ) -> io::Result<()> {
        let mut doubts: Vec<(&str, u64)> = Vec::new();
        let mut report = |finding: Finding<'_>| {
            let Some(why) = finding.doubt else {
                let violation = Violation {
                    entity: entity.id(),
                    shape: &self.described[finding.shape],
                    finding: &finding,
                    language: self.settings.language.as_deref(),
                };
                [
                    VIOLATION,
                    finding.shape as u64,
                    violation.property().map_or(0, |property| property.0.into()),
                ]
                .into_iter()
                .for_each(|number| output.note.put(number));
                output.note.put_id(entity.id());
                return self
                    .format
                    .into_iter()
                    .for_each(|format| violation.write(format, message, output.text));
            };
            match doubts.iter_mut().find(|(known, _)| std::ptr::eq(*known, why)) {
                Some((_, count)) => *count += 1,
                None => doubts.push((why, 1)),
            }
            for id in finding.absent {
                output.note.put(ABSENT);
                output.note.put_id(id);
            }
        };
        let tests = match inspector.chooses(entity) {
            Some(true) => {
                let tests = inspector.inspect(entity, &mut report)?;
                tests + reasoner.map_or(Ok(0), |reasoner| self.deny(entity, reasoner, &mut doubts, output))?
            }
            Some(false) => return Ok(()),
            None => {
                doubts.push(("it is unknown whether an entity is an instance of the chosen classes", 1));
                0
            }
        };
        [CHECKED, tests].into_iter().for_each(|number| output.note.put(number));
        for (why, count) in doubts {
            [DOUBT, count].into_iter().for_each(|number| output.note.put(number));
            output.note.put_bytes(why.as_bytes());
        }
        Ok(())
    }
}

struct Counting<'a> {
    meter: Meter<'a>,
    out: &'a mut dyn Write,
    tally: Tally,
}

impl Sink for Counting<'_> {
    fn entity(&mut self, _: &[u8], mut note: &[u8]) -> io::Result<()> {
        let tally = &mut self.tally;
        tally.summary.read += 1;
        while !note.is_empty() {
            match note.number() {
                CHECKED => tally.checked(note.number()),
                VIOLATION => {
                    tally.violation(note.number() as usize, PropertyId(note.number() as u32), note.id())
                }
                DOUBT => tally.doubt(note.number(), note.text()),
                ABSENT => _ = tally.absent.insert(note.id().to_bits()),
                _ => _ = tally.seen_in_focus.insert(note.id().to_bits()),
            }
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        self.out.write_all(text)
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.meter.observer.damage(&damage);
        Ok(())
    }

    fn cut_off(&mut self) {
        self.tally.summary.cut_off = true;
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.meter.report(bytes, self.tally.summary.read, self.tally.summary.violating)
    }
}
