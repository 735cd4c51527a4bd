//! Takes the workers' notes in input order, and at the end gives pending entities their verdicts.

use std::io::{self, Write};

use wikibase_dump::IdSet;
use wshex_validator::{Graph, GraphBuilder, Judgement, Outcome, Spool};

use super::demand::Demand;
use super::{Judged, Judging, Kept, Note};
use crate::dataset::{Dataset, Fold, INSTANCE_OF_FOLLOWS, Mapped, Scanned};
use crate::jobs::summary::Tally;
use crate::{EntityId, Progress, Settings, Verdict};

/// A record in the spool is text if it begins with this, and else a residue after the ordinal of its record.
const TEXT: [u8; 8] = [0; 8];

pub(super) struct Collector<'a> {
    judging: &'a Judging<'a>,
    out: &'a mut dyn Write,
    graph: Option<GraphBuilder<'a>>,
    /// If facts are read from a store on demand.
    demand: Option<Demand>,
    /// All output from the first pending entity on.
    waiting: Option<Spool>,
    tally: Tally,
    kept: Kept,
    damage: IdSet,
}

impl<'a> Collector<'a> {
    pub fn new(
        judging: &'a Judging<'a>,
        on_demand: bool,
        settings: &Settings,
        out: &'a mut dyn Write,
    ) -> Self {
        let mut tally = Tally::new(settings);
        tally.lines = judging.statistics.then(Default::default);
        let validator = judging.validator;
        Self {
            judging,
            out,
            graph: validator.spans_entities().then(|| GraphBuilder::new(validator)),
            demand: on_demand.then(Demand::default),
            waiting: None,
            tally,
            kept: Kept::default(),
            damage: IdSet::default(),
        }
    }

    fn count(&mut self, ordinal: u64, id: EntityId, verdict: Verdict) {
        self.tally.count(verdict);
        if self.judging.note_kept && verdict != Verdict::Fails {
            self.keep(ordinal, id);
        }
    }

    fn keep(&mut self, ordinal: u64, id: EntityId) {
        self.kept.ids.insert(id.to_bits());
        self.kept.ordinals.insert(ordinal);
    }

    pub fn finish(mut self, dataset: &mut Dataset<'_>, scanned: Scanned) -> io::Result<Judged> {
        let mut answers = None;
        let mut asked = self.demand.as_ref().map(|_| IdSet::default());
        if let (Some(mut builder), Some(waiting)) = (self.graph.take(), self.waiting.take()) {
            if let Some(demand) = self.demand.take() {
                asked = Some(demand.satisfy(self.judging.validator, &mut builder, dataset)?);
            }
            dataset.report_progress(Progress::SETTLING, scanned.read, self.kept())?;
            let mut graph = builder.settle()?;
            let mut outcome = Outcome::default();
            let mut text = Vec::new();
            waiting.drain(|record| {
                let Some((&head, rest)) = record.split_first_chunk() else { return Ok(()) };
                if head == TEXT {
                    return self.out.write_all(rest);
                }
                let ordinal = u64::from_le_bytes(head);
                if ordinal % 4096 == 0 {
                    dataset.report_progress(Progress::SETTLING, ordinal, self.kept())?;
                }
                if self.finish_entity(&mut graph, ordinal, rest, &mut outcome)? == Judgement::Decided {
                    text.clear();
                    self.judging.product.outcome(&outcome, &mut text);
                    self.out.write_all(&text)?;
                }
                Ok(())
            })?;
            answers = Some(graph.try_into_answers()?);
        }
        self.tally.summary.comparison =
            self.judging.baseline.map(|baseline| baseline.conclude(self.tally.comparison));
        let summary = self.tally.finish(self.judging.validator, dataset, scanned)?;
        let has_classes = !dataset.settings.selection.instance_of.is_empty();
        if has_classes
            && summary.read > 0
            && summary.chosen() + summary.unplaced == 0
            && dataset.settings.edits.is_none()
        {
            dataset.suggest_ids(INSTANCE_OF_FOLLOWS);
        }
        Ok(Judged { summary, scanned, kept: self.kept, damage: self.damage, answers, asked })
    }

    fn finish_entity(
        &mut self,
        graph: &mut Graph<'_>,
        ordinal: u64,
        residue: &[u8],
        outcome: &mut Outcome,
    ) -> io::Result<Judgement> {
        let judgement = graph.finish(residue, outcome)?;
        let record = Mapped { ordinal, follows_store: false, text: &[] };
        if judgement == Judgement::Decided
            && !self.judging.conclude(outcome, |note| self.note(record, note))?
        {
            return Ok(Judgement::NotChosen);
        }
        let is_open = match judgement {
            Judgement::Decided => outcome.verdict == Verdict::Undecided,
            other => other == Judgement::Unplaced,
        };
        if self.judging.list_absent && is_open {
            let absent = &mut self.tally.absent;
            graph.absent_entities(|id| _ = absent.insert(id.to_bits()))?;
            // The graph knows nothing of what comparisons wait for.
            if judgement == Judgement::Decided {
                for id in outcome.reasons.iter().filter_map(|reason| reason.absent) {
                    absent.insert(id.to_bits());
                }
            }
        }
        if judgement == Judgement::Unplaced {
            self.tally.summary.unplaced += 1;
        }
        if judgement == Judgement::Decided && self.judging.follow && outcome.verdict != Verdict::Fails {
            graph.follow()?;
        }

        Ok(judgement)
    }
}

impl Fold for Collector<'_> {
    type Note<'n> = Note<'n>;

    fn record(&mut self, Mapped { text, .. }: Mapped<'_>) -> io::Result<()> {
        if text.is_empty() || self.graph.is_none() {
            return Ok(());
        }
        match &mut self.waiting {
            Some(waiting) => waiting.push(&[&TEXT, text]),
            None => self.out.write_all(text),
        }
    }

    fn note(&mut self, Mapped { ordinal, follows_store, .. }: Mapped<'_>, note: Note<'_>) -> io::Result<()> {
        match note {
            Note::Decided(id, verdict) => self.count(ordinal, id, verdict),
            Note::Cleared(count) => self.tally.summary.conforms += count,
            Note::Kept(offset, id) => self.keep(ordinal + u64::from(offset), id),
            Note::Cause(id, cause, verdict) => self.tally.count_cause(id, cause, verdict),
            Note::Root(id, root, is_alone) => self.tally.roots.add(root, id, is_alone)?,
            Note::Awaited(id, absent, is_alone) => self.tally.awaited.add((absent, 0), id, is_alone)?,
            Note::Marks(marks) => {
                if let Some(lines) = &mut self.tally.lines {
                    lines.add(&marks, self.judging.validator);
                }
            }
            Note::Compared(comparison) => self.tally.comparison.add(comparison),
            Note::Unchanged => self.tally.summary.unchanged += 1,
            Note::Unplaced => self.tally.summary.unplaced += 1,
            Note::Pending(residue) => {
                let waiting = self.waiting.get_or_insert_with(|| self.judging.validator.spool());
                waiting.push(&[&ordinal.to_le_bytes(), residue])?;
            }
            Note::Facts(facts) => {
                if let Some(graph) = &mut self.graph {
                    graph.add(facts)?;
                }
                if let Some(demand) = &mut self.demand {
                    demand.note_asks(facts);
                }
            }
            Note::Unstored(id) => {
                if let Some(demand) = &mut self.demand {
                    demand.note_unstored(id, follows_store);
                }
            }
            Note::InFocus(id) => _ = self.tally.seen_in_focus.insert(id.to_bits()),
            Note::Absent(id) => _ = self.tally.absent.insert(id.to_bits()),
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        // With a graph, the text of each record may have to wait for its turn.
        if self.graph.is_none() { self.out.write_all(text) } else { Ok(()) }
    }

    fn damage(&mut self, ordinal: u64) -> bool {
        if self.judging.note_kept {
            self.damage.insert(ordinal);
        }
        true
    }

    fn kept(&self) -> u64 {
        let summary = &self.tally.summary;
        summary.conforms + if self.judging.keeps_undecided { summary.undecided } else { 0 }
    }
}
