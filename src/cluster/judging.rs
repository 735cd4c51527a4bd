//! The steps that read a piece and give results.

use std::io::{self, Write};

use foldhash::HashSet;
use wikibase_dump::{Damage, Malformed, Needs, Output, Record, Sink, WIKIDATA_ENTITIES};
use wshex_validator::{Checker, Judge, Outcome, Validator};

use super::rows::{Kind, Rows, frames, open_frame};
use super::{Notes, Task, graph};
use crate::constraints::{Described, Inspection, Wording};
use crate::present::{Labeller, Presenter};
use crate::run::{Product, Run};
use crate::subset::EntityWriter;
use crate::{EntityId, Keep, Observer, ReportFormat, Subset, Verdict, report};

pub(super) enum Results {
    Verdicts(Vec<Verdict>),
    Entities(Subset),
}

/// Writes results as [`Rows::output`] takes them.
pub(super) struct Lines<'a> {
    results: &'a Results,
    shape: &'a str,
    /// `None` if a later step writes the entities, or none does.
    writer: Option<EntityWriter<'a>>,
}

impl Results {
    /// Whether records are written, and not only verdicts or ids.
    pub fn are_records(&self) -> bool {
        matches!(self, Self::Entities(subset) if subset.keep != Keep::Id)
    }

    pub fn lines<'a>(&'a self, validator: &'a Validator) -> Lines<'a> {
        let writer = match self {
            Self::Entities(subset) if self.are_records() && !validator.spans_entities() => {
                Some(EntityWriter::new(subset, validator, WIKIDATA_ENTITIES))
            }
            _ => None,
        };
        Lines { results: self, shape: validator.shape(), writer }
    }
}

impl Product for Lines<'_> {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        match self.results {
            Results::Verdicts(shown) if shown.contains(&outcome.verdict) => {
                report::write_json(outcome, self.shape, text)
            }
            Results::Entities(subset) if subset.keep == Keep::Id && outcome.verdict != Verdict::Fails => {
                _ = writeln!(text, "{}", outcome.id);
            }
            _ => {}
        }
    }

    fn record(
        &self,
        record: &mut Record<'_>,
        kept: &[EntityId],
        judge: &Judge<'_>,
        text: &mut Vec<u8>,
    ) -> Result<(), Malformed> {
        let Some(writer) = &self.writer else { return Ok(()) };
        _ = write!(text, "{}\t", record.entity().id());
        writer.record(record, kept, judge, text)
    }
}

/// Gives each record its order. Sound and damaged ones count alike, since two passes may not agree which is which.
pub(super) struct Ordered<'t, 'a, F> {
    pub rows: &'t mut Rows<'a>,
    pub notes: &'t mut Notes,
    pub take: F,
}

impl<'a, F: FnMut(&mut Rows<'a>, &[u8], &[u8]) -> io::Result<()>> Sink for Ordered<'_, 'a, F> {
    fn entity(&mut self, text: &[u8], note: &[u8]) -> io::Result<()> {
        self.rows.order += 1;
        (self.take)(self.rows, text, note)
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.rows.order += 1;
        self.notes.damage(&damage);
        Ok(())
    }
}

impl<'a> Task<'a> {
    pub fn judge(&mut self, validator: &mut Validator, results: &Results) -> io::Result<()> {
        let misses = self.share_of_index(validator)?.map(|(index, misses)| {
            validator.set_index(index);
            misses
        });
        let (inputs, lines) = (self.take_inputs(), results.lines(validator));
        let take = |rows: &mut Rows<'a>, text: &[u8], note: &[u8]| {
            rows.output(rows.order, text)?;
            if validator.spans_entities() { graph::push_note(validator, results, note, rows) } else { Ok(()) }
        };
        let mut sink = Ordered { rows: &mut self.rows, notes: &mut self.notes, take };
        Run::new(validator, self.settings, &lines).read(&self.settings.reader(), inputs, &mut sink)?;
        self.push_misses(misses)
    }

    pub fn check(&mut self, checker: &mut Checker, described: &[Described]) -> io::Result<()> {
        let misses = self.share_of_index(checker.validator())?.map(|(index, misses)| {
            checker.set_index(index);
            misses
        });
        let (inputs, settings, format) = (self.take_inputs(), self.settings, ReportFormat::Jsonl);
        let (labeller, wording) = (Labeller::new(settings, HashSet::default(), false), Wording(described));
        let mut out =
            Presenter::begin((&wording, format), settings, (&labeller, Default::default()), &mut self.rows)?;
        let inspection =
            Inspection { checker, described, denials: &[], format: Some(format), labeller: None, settings };
        inspection.run(inputs, &mut out, &mut self.notes)?;
        drop(out);
        self.push_misses(misses)
    }

    pub fn write(&mut self, validator: &Validator, subset: &Subset) -> io::Result<()> {
        let kept =
            frames(self.frames).filter(|&(kind, _)| kind == Kind::Kept).map(|(_, frame)| open_frame(frame));
        let (orders, ids): (HashSet<_>, HashSet<_>) = kept.map(|(order, id, _)| (order, id.owner())).unzip();
        let (inputs, writer) = (self.take_inputs(), EntityWriter::new(subset, validator, WIKIDATA_ENTITIES));
        let make_worker = || {
            let (judge, ids, writer) = (validator.judge(), &ids, &writer);
            move |record: &mut Record<'_>, output: Output<'_>| {
                let id = record.entity().id();
                if !ids.contains(&id.owner()) {
                    return Ok(());
                }
                _ = write!(output.text, "{id}\t");
                writer.record(record, &[id], &judge, output.text)
            }
        };
        let (start, mut written) = (self.rows.order, 0);
        let take = |rows: &mut Rows<'a>, text: &[u8], _: &[u8]| {
            written += usize::from(orders.contains(&rows.order) && !text.is_empty());
            rows.output(rows.order, if orders.contains(&rows.order) { text } else { &[] })
        };
        // The first pass has told of the damage.
        let mut sink = Ordered { rows: &mut self.rows, notes: &mut Notes::default(), take };
        self.settings.reader().read(
            inputs.into_iter().filter(|_| !ids.is_empty()),
            &Needs::default(),
            make_worker,
            &mut sink,
        )?;
        if written < orders.len() {
            let piece = start >> super::PLACE_BITS;
            return Err(io::Error::other(format!(
                "piece {piece} of the input is damaged, or has changed since it was first read"
            )));
        }
        Ok(())
    }
}
