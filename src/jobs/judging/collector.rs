//! Takes the workers' notes in input order, and at the end gives pending entities their verdicts.

use std::io::{self, Write};

use serde_bytes::Bytes;
use wikibase_dump::IdSet;
use wikibase_dump::wire::{Put, Take};
use wshex_validator::{Graph, GraphBuilder, Judgement, Outcome, Spool};

use super::demand::Demand;
use super::{Judged, Judging, Kept, Lane, Note, Quota, Verdicts};
use crate::dataset::{Dataset, Fold, INSTANCE_OF_FOLLOWS, Mapped, Scanned};
use crate::jobs::summary::Tally;
use crate::{EntityId, Progress, Settings, Verdict};

/// A record in the spool that begins with this is text.
const TEXT: u64 = 0;
/// One that begins with this has the ordinal of a record, and a note on it.
const NOTE: u64 = 1;
/// Any other has this plus the number of a shape, the ordinal of a record, and a residue.
const FIRST_SHAPE: u64 = 2;

pub(super) struct Collector<'a> {
    out: &'a mut dyn Write,
    shapes: Vec<ShapeCollector<'a>>,
    /// The shape that notes are of.
    current: usize,
    has_graph: bool,
    has_quota: bool,
    /// All output from the first pending entity on.
    waiting: Option<Spool>,
    /// The head of a record for that.
    head: Vec<u8>,
    seen_in_focus: IdSet,
    damage: IdSet,
}

/// The part of a collector that is of one shape.
struct ShapeCollector<'a> {
    judging: &'a Judging<'a>,
    graph: Option<GraphBuilder<'a>>,
    has_pending: bool,
    /// If facts are read from a store on demand.
    demand: Option<Demand>,
    /// The records that were read for that.
    asked: Option<IdSet>,
    tally: Tally,
    quota: Option<Quota>,
    kept: Kept,
    verdicts: Verdicts,
}

impl<'a> Collector<'a> {
    pub fn new(lanes: &[Lane<'a>], settings: &Settings, out: &'a mut dyn Write) -> Self {
        let shapes: Vec<_> =
            lanes.iter().map(|&lane| ShapeCollector::new(lane, settings, lanes.len())).collect();
        Self {
            out,
            has_graph: shapes.iter().any(|shape| shape.graph.is_some()),
            has_quota: shapes.iter().any(|shape| shape.quota.is_some()),
            shapes,
            current: 0,
            waiting: None,
            head: Vec::new(),
            seen_in_focus: IdSet::default(),
            damage: IdSet::default(),
        }
    }

    fn write_in_turn(&mut self, text: &[u8]) -> io::Result<()> {
        match &mut self.waiting {
            Some(waiting) => waiting.push(&[&[TEXT as u8], text]),
            None => self.out.write_all(text),
        }
    }

    /// Under a quota, all that counts must come in input order. So it waits behind a pending entity, as text does.
    fn note_in_turn(&mut self, ordinal: u64, note: Note<'_>) -> io::Result<()> {
        if self.shapes[0].is_past_quota(ordinal) {
            return Ok(());
        }
        if let Some(waiting) = &mut self.waiting {
            self.head.clear();
            self.head.put(NOTE);
            self.head.put(ordinal);
            postcard::to_io(&note, &mut self.head).map_err(io::Error::other)?;
            return waiting.push(&[&self.head]);
        }
        match note {
            Note::Text(text) => self.out.write_all(text),
            other => self.shapes[0].note(ordinal, other),
        }
    }

    pub fn finish(mut self, dataset: &mut Dataset<'_>, scanned: Scanned) -> io::Result<Vec<Judged>> {
        let has_stopped = self.is_done();
        let mut graphs = Vec::new();
        let kept = self.kept();
        for shape in &mut self.shapes {
            graphs.push(shape.settle(dataset, scanned.read, kept)?);
        }
        self.finish_waiting(&mut graphs, dataset)?;

        let mut named: Vec<EntityId> = Vec::new();
        for nodes in self.shapes.iter().filter_map(|shape| shape.judging.nodes) {
            named.extend(&nodes.ids);
        }
        named.sort_unstable();
        let mut unseen = dataset.chooser().unseen_among(self.seen_in_focus, &named);
        if has_stopped {
            // They may well stand in the rest of the input.
            unseen.clear();
        }
        let mut all = Vec::new();
        for (shape, graph) in self.shapes.into_iter().zip(graphs) {
            let ShapeCollector { judging, mut tally, kept, verdicts, asked, quota, .. } = shape;
            tally.summary.reached_max_kept = quota.is_some_and(|quota| quota.is_full());
            if judging.only_conforming {
                tally.summary.left_out = tally.summary.undecided;
            }
            tally.summary.comparison =
                judging.baseline.map(|baseline| baseline.conclude(judging.name, tally.comparison));
            tally.summary.unseen = std::mem::take(&mut unseen);
            let summary = tally.finish(judging.name, judging.validator, dataset, scanned)?;
            let answers = graph.map(Graph::try_into_answers).transpose()?;
            all.push(Judged {
                summary,
                scanned,
                kept,
                verdicts,
                damage: std::mem::take(&mut self.damage),
                answers,
                asked,
            });
        }

        let settings = dataset.settings;
        let has_found_none = all.iter().all(|judged| judged.summary.chosen() + judged.summary.unplaced == 0);
        if !settings.selection.instance_of.is_empty()
            && scanned.read > 0
            && has_found_none
            && settings.edits.is_none()
        {
            dataset.suggest_ids(INSTANCE_OF_FOLLOWS);
        }
        Ok(all)
    }

    fn finish_waiting(
        &mut self,
        graphs: &mut [Option<Graph<'_>>],
        dataset: &mut Dataset<'_>,
    ) -> io::Result<()> {
        let Some(waiting) = self.waiting.take() else { return Ok(()) };
        let mut outcome = Outcome::default();
        let mut text = Vec::new();
        waiting.drain(|mut record| {
            let tag = record.number();
            if tag == TEXT {
                return self.out.write_all(record);
            }
            let ordinal = record.number();
            if tag == NOTE {
                return self.note_in_turn(ordinal, postcard::from_bytes(record).map_err(io::Error::other)?);
            }
            let number = (tag - FIRST_SHAPE) as usize;
            if self.shapes[number].is_past_quota(ordinal) {
                return Ok(());
            }
            if ordinal % 4096 == 0 {
                dataset.report_progress(Progress::SETTLING, ordinal, self.kept())?;
            }
            let shape = &mut self.shapes[number];
            let graph = graphs[number].as_mut().ok_or_else(|| io::Error::other("a residue has no graph"))?;
            if shape.finish_entity(graph, ordinal, record, &mut outcome)? == Judgement::Decided {
                text.clear();
                shape.judging.product.outcome(&outcome, &mut text);
                self.out.write_all(&text)?;
            }
            Ok(())
        })
    }
}

impl<'a> ShapeCollector<'a> {
    fn new(Lane { judging, on_demand }: Lane<'a>, settings: &Settings, shapes: usize) -> Self {
        let mut tally = Tally::new(settings, shapes);
        tally.lines = judging.statistics.then(Default::default);
        let validator = judging.validator;
        Self {
            judging,
            graph: validator.spans_entities().then(|| GraphBuilder::new(validator)),
            has_pending: false,
            demand: on_demand.then(Demand::default),
            asked: on_demand.then(IdSet::default),
            tally,
            quota: judging.quota,
            kept: Kept::default(),
            verdicts: Verdicts::default(),
        }
    }

    /// `None` if no verdict waits. The counts are for the report of progress.
    fn settle(&mut self, dataset: &mut Dataset<'_>, read: u64, kept: u64) -> io::Result<Option<Graph<'a>>> {
        let Some(mut builder) = self.graph.take().filter(|_| self.has_pending) else { return Ok(None) };
        if let Some(demand) = self.demand.take() {
            self.asked = Some(demand.satisfy(self.judging.validator, &mut builder, dataset)?);
        }
        dataset.report_progress(Progress::SETTLING, read, kept)?;
        builder.settle().map(Some)
    }

    fn is_past_quota(&self, ordinal: u64) -> bool {
        self.quota.is_some_and(|quota| quota.excludes(ordinal))
    }

    /// Notes a verdict for a later pass, if there is one.
    fn remember(&mut self, ordinal: u64, id: EntityId, verdict: Verdict) {
        if self.judging.note_kept && self.judging.keeps(verdict) {
            self.kept.ids.insert(id.to_bits());
            self.kept.ordinals.insert(ordinal);
        }
        if self.judging.note_verdicts {
            self.verdicts.add(ordinal, id, verdict);
        }
    }

    fn finish_entity(
        &mut self,
        graph: &mut Graph<'_>,
        ordinal: u64,
        residue: &[u8],
        outcome: &mut Outcome,
    ) -> io::Result<Judgement> {
        let judgement = graph.finish(residue, outcome)?;
        if judgement == Judgement::Decided
            && !self.judging.conclude(outcome, |note| self.note(ordinal, note))?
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
        if judgement == Judgement::Decided && self.judging.follow && self.judging.keeps(outcome.verdict) {
            graph.follow()?;
        }

        Ok(judgement)
    }

    fn note(&mut self, ordinal: u64, note: Note<'_>) -> io::Result<()> {
        match note {
            Note::Decided(id, verdict) => {
                self.tally.count(verdict);
                self.remember(ordinal, id, verdict);
                if let Some(quota) = &mut self.quota
                    && self.judging.keeps(verdict)
                {
                    quota.count(ordinal);
                }
            }
            Note::Cleared(count) => self.tally.summary.conforms += count,
            Note::Kept(offset, id) => self.remember(ordinal + u64::from(offset), id, Verdict::Conforms),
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
            Note::Facts(facts) => {
                if let Some(graph) = &mut self.graph {
                    graph.add(facts)?;
                }
                if let Some(demand) = &mut self.demand {
                    demand.note_asks(facts);
                }
            }
            Note::Absent(id) => _ = self.tally.absent.insert(id.to_bits()),
            // These concern all shapes.
            Note::Shape(_) | Note::Text(_) | Note::Pending(_) | Note::Unstored(_) | Note::InFocus(_) => {}
        }
        Ok(())
    }
}

impl Fold for Collector<'_> {
    type Note<'n> = Note<'n>;

    fn record(&mut self, Mapped { ordinal, text, .. }: Mapped<'_>) -> io::Result<()> {
        self.current = 0;
        if self.has_quota && !text.is_empty() {
            return self.note_in_turn(ordinal, Note::Text(Bytes::new(text)));
        }
        if text.is_empty() || !self.has_graph { Ok(()) } else { self.write_in_turn(text) }
    }

    fn note(&mut self, Mapped { ordinal, follows_store, .. }: Mapped<'_>, note: Note<'_>) -> io::Result<()> {
        match note {
            Note::Shape(number) => self.current = number,
            Note::Text(text) => self.write_in_turn(text)?,
            Note::Pending(residue) => {
                let shape = &mut self.shapes[self.current];
                shape.has_pending = true;
                if shape.is_past_quota(ordinal) {
                    return Ok(());
                }
                self.head.clear();
                self.head.put(FIRST_SHAPE + self.current as u64);
                self.head.put(ordinal);
                let waiting = self.waiting.get_or_insert_with(|| shape.judging.validator.spool());
                waiting.push(&[&self.head, residue])?;
            }
            Note::Unstored(id) => {
                for demand in self.shapes.iter_mut().filter_map(|shape| shape.demand.as_mut()) {
                    demand.note_unstored(id, follows_store);
                }
            }
            Note::InFocus(id) => _ = self.seen_in_focus.insert(id.to_bits()),
            // Facts serve the entities before them too, so they neither wait nor fall under the quota.
            other if self.has_quota && !matches!(other, Note::Facts(_)) => {
                self.note_in_turn(ordinal, other)?
            }
            other => self.shapes[self.current].note(ordinal, other)?,
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        // With a graph or a quota, the text of each record may have to wait for its turn, or be left out.
        if self.has_graph || self.has_quota { Ok(()) } else { self.out.write_all(text) }
    }

    fn is_done(&self) -> bool {
        self.has_quota
            && self.waiting.is_none()
            && self.shapes[0].quota.is_some_and(|quota| quota.ends_pass())
    }

    fn damage(&mut self, ordinal: u64) -> bool {
        if self.shapes.iter().any(|shape| shape.judging.note_kept) {
            self.damage.insert(ordinal);
        }
        true
    }

    fn kept(&self) -> u64 {
        let kept = |shape: &ShapeCollector<'_>| {
            let summary = &shape.tally.summary;
            summary.conforms + if shape.judging.keeps_undecided { summary.undecided } else { 0 }
        };
        self.shapes.iter().map(kept).sum()
    }
}
