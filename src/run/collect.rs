//! Takes the workers' notes in input order, and at the end gives pending entities their verdicts.

use std::io::{self, Write};

use wikibase_dump::wire::Take;
use wikibase_dump::{Damage, Sink};
use wshex_validator::{Cause, GraphBuilder, Judgement, Outcome, Spool};

use super::{Entry, Finished, Kept, Meter, Run};
use crate::summary::Tally;
use crate::{EntityId, Verdict};
use wikibase_dump::IdSet;

/// A record in the spool is text if it begins with this, and else a residue after the ordinal of its record.
const TEXT: [u8; 8] = [0; 8];

pub(super) struct Collector<'a> {
    counter: Counter<'a>,
    out: &'a mut dyn Write,
    graph: Option<GraphBuilder<'a>>,
    /// All output from the first pending entity on.
    waiting: Option<Spool>,
    damage: IdSet,
}

struct Counter<'a> {
    run: &'a Run<'a>,
    meter: Meter<'a>,
    tally: Tally,
    kept: Kept,
}

impl Counter<'_> {
    fn ordinal(&self) -> u64 {
        self.tally.summary.read + self.tally.summary.damaged
    }

    fn count(&mut self, ordinal: u64, id: EntityId, verdict: Verdict, causes: impl Iterator<Item = Cause>) {
        self.tally.count(id, verdict, causes);
        if self.run.note_kept && verdict != Verdict::Fails {
            self.kept.ids.insert(id.to_bits());
            self.kept.ordinals.insert(ordinal);
        }
    }

    fn report(&mut self, bytes: u64, entities: u64) -> io::Result<()> {
        let summary = &self.tally.summary;
        self.meter.report(
            bytes,
            entities,
            summary.conforms + if self.run.keeps_undecided { summary.undecided } else { 0 },
        )
    }
}

impl<'a> Collector<'a> {
    pub fn new(run: &'a Run<'a>, out: &'a mut dyn Write, meter: Meter<'a>) -> Self {
        let graph = run.validator.spans_entities().then(|| GraphBuilder::new(run.validator));
        Self {
            counter: Counter { run, meter, tally: Tally::default(), kept: Kept::default() },
            out,
            graph,
            waiting: None,
            damage: IdSet::default(),
        }
    }

    pub fn finish(self) -> io::Result<Finished> {
        let Self { mut counter, out, graph, waiting, damage } = self;
        let run = counter.run;
        let mut answers = None;
        if let Some((builder, waiting)) = graph.zip(waiting) {
            let (bytes, read) = (counter.meter.progress.bytes, counter.tally.summary.read);
            counter.meter.progress.stage = crate::Progress::SETTLING;
            counter.report(bytes, read)?;
            let mut graph = builder.settle()?;
            let (mut outcome, mut text) = (Outcome::default(), Vec::new());
            waiting.drain(|record| {
                let (ordinal, rest) = match record.split_first_chunk() {
                    Some((&ordinal, rest)) if ordinal != TEXT => (u64::from_le_bytes(ordinal), rest),
                    _ => return out.write_all(record.get(TEXT.len()..).unwrap_or_default()),
                };
                if ordinal % 4096 == 0 {
                    counter.report(bytes, ordinal)?;
                }
                let judgement = graph.finish(rest, &mut outcome)?;
                let is_open = judgement == Judgement::Unplaced
                    || judgement == Judgement::Decided && outcome.verdict == Verdict::Undecided;
                if run.list_absent && is_open {
                    graph.absent_entities(|id| _ = counter.tally.absent.insert(id.to_bits()))?;
                }
                if judgement != Judgement::Decided {
                    counter.tally.summary.unplaced += u64::from(judgement == Judgement::Unplaced);
                    return Ok(());
                }
                counter.count(ordinal, outcome.id, outcome.verdict, outcome.causes.iter().copied());
                if run.follow && outcome.verdict != Verdict::Fails {
                    graph.follow()?;
                }
                text.clear();
                run.product.outcome(&outcome, &mut text);
                out.write_all(&text)
            })?;
            answers = Some(graph.try_into_answers()?);
        }
        let focus = run.settings.selection.focus.as_deref().unwrap_or_default();
        Ok(Finished {
            summary: counter.tally.finish(run.validator, focus),
            kept: counter.kept,
            damage,
            answers,
        })
    }
}

impl Sink for Collector<'_> {
    fn entity(&mut self, text: &[u8], mut note: &[u8]) -> io::Result<()> {
        let counter = &mut self.counter;
        counter.tally.summary.read += 1;
        let ordinal = counter.ordinal();
        match &mut self.waiting {
            _ if text.is_empty() || self.graph.is_none() => {}
            Some(waiting) => waiting.push(&[&TEXT, text])?,
            None => self.out.write_all(text)?,
        }
        while let Some(entry) = Entry::read(&mut note) {
            match entry {
                Entry::Decided { id, verdict, mut causes } => {
                    counter.count(
                        ordinal,
                        id,
                        verdict,
                        std::iter::from_fn(|| {
                            (!causes.is_empty()).then(|| Cause::from_bits(causes.number()))
                        }),
                    );
                }
                Entry::Pending(residue) => {
                    self.waiting
                        .get_or_insert_with(|| counter.run.validator.spool())
                        .push(&[&ordinal.to_le_bytes(), residue])?;
                }
                Entry::Facts(facts) => self.graph.as_mut().map_or(Ok(()), |graph| graph.add(facts))?,
                Entry::InFocus(id) => _ = counter.tally.seen_in_focus.insert(id.to_bits()),
                Entry::Absent(id) => _ = counter.tally.absent.insert(id.to_bits()),
            }
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        if self.graph.is_none() { self.out.write_all(text) } else { Ok(()) }
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.counter.tally.summary.damaged += 1;
        if self.counter.run.note_kept {
            self.damage.insert(self.counter.ordinal());
        }
        self.counter.meter.observer.damage(&damage);
        Ok(())
    }

    fn cut_off(&mut self) {
        self.counter.tally.summary.cut_off = true;
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.counter.report(bytes, self.counter.tally.summary.read)
    }
}
