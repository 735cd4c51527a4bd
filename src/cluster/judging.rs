//! The steps that read a piece and give results.

use std::io::{self, Write};

use foldhash::HashSet;
use wikibase_dump::{Needs, Record, WIKIDATA_ENTITIES};
use wshex_validator::{Checker, Judge, Outcome, Validator};

use super::rows::{Kind, Rows, frames, open_frame};
use super::{Task, graph};
use crate::dataset::{Emit, Failure, Fold, Mapped, Pass};
use crate::jobs::constraints::{Constraint, Inspection, Writing};
use crate::jobs::judging::{Judging, Note, Product};
use crate::jobs::subset::EntityWriter;
use crate::output::verdicts::write_json;
use crate::{EntityId, Keep, Subset, Verdict};

pub(super) enum Results {
    Verdicts(Vec<Verdict>),
    Entities(Box<Subset>),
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

    /// Whether the record of an entity with this verdict is written.
    pub fn writes_record(&self, verdict: Verdict) -> bool {
        matches!(self, Self::Entities(subset) if self.are_records() && subset.keeps(verdict))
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
                write_json(outcome, self.shape, text)
            }
            Results::Entities(subset) if subset.keep == Keep::Id && subset.keeps(outcome.verdict) => {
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
    ) -> Result<(), Failure> {
        let Some(writer) = &self.writer else { return Ok(()) };
        _ = write!(text, "{}\t", record.entity().id());
        writer.record(record, kept, judge, text)
    }
}

/// Makes rows of what a judge writes and notes.
struct JudgedRows<'a, 'r> {
    validator: &'a Validator,
    results: &'a Results,
    rows: &'a mut Rows<'r>,
}

impl Fold for JudgedRows<'_, '_> {
    type Note<'n> = Note<'n>;

    fn record(&mut self, record: Mapped<'_>) -> io::Result<()> {
        self.rows.set_place(record.ordinal);
        self.rows.output(self.rows.order, record.text)
    }

    fn note(&mut self, _: Mapped<'_>, note: Note<'_>) -> io::Result<()> {
        graph::push_note(self.validator, self.results, note, self.rows)
    }
}

/// Makes rows of the records that are kept. A note says that a record has the id of one.
struct KeptRows<'a, 'r> {
    /// Those that are still to come.
    orders: HashSet<u64>,
    rows: &'a mut Rows<'r>,
}

impl Fold for KeptRows<'_, '_> {
    type Note<'n> = ();

    fn note(&mut self, record: Mapped<'_>, (): ()) -> io::Result<()> {
        self.rows.set_place(record.ordinal);
        if self.orders.remove(&self.rows.order) {
            self.rows.output(self.rows.order, record.text)?;
        }
        Ok(())
    }

    fn damage(&mut self, _: u64) -> bool {
        // The first pass has told of it.
        false
    }
}

impl Task<'_, '_> {
    pub fn judge(&mut self, validator: &mut Validator, results: &Results) -> io::Result<()> {
        let mut misses = None;
        if let Some((index, watched)) = self.share_of_index(validator)? {
            validator.set_index(index);
            misses = Some(watched);
        }
        let mut rows = JudgedRows { validator, results, rows: self.rows };
        let lines = results.lines(validator);
        let only_conforming = matches!(results, Results::Entities(subset) if subset.only_conforming);
        Judging { only_conforming, ..Judging::new(validator, &lines) }.scan(&mut self.dataset, &mut rows)?;
        self.push_misses(misses)
    }

    pub fn check(&mut self, checker: &mut Checker, constraints: &[Constraint]) -> io::Result<()> {
        let mut misses = None;
        if let Some((index, watched)) = self.share_of_index(checker.validator())? {
            checker.set_index(index);
            misses = Some(watched);
        }
        Inspection::new(checker, constraints, Writing::Json).run(&mut self.dataset, self.rows)?;
        self.push_misses(misses)
    }

    pub fn write(&mut self, validator: &Validator, subset: &Subset) -> io::Result<()> {
        let mut orders = HashSet::default();
        let mut ids = HashSet::default();
        for (_, frame) in frames(self.frames).filter(|&(kind, _)| kind == Kind::Kept) {
            let (order, id, _) = open_frame(frame);
            orders.insert(order);
            ids.insert(id.owner());
        }
        if ids.is_empty() {
            return Ok(());
        }
        let ids = &ids;
        let writer = &EntityWriter::new(subset, validator, WIKIDATA_ENTITIES);
        let make_map = || {
            let judge = validator.judge();
            move |record: &mut Record<'_>, emit: &mut Emit<'_, KeptRows<'_, '_>>| {
                let id = record.entity().id();
                if !ids.contains(&id.owner()) {
                    return Ok(());
                }
                emit.note(());
                write!(emit.text, "{id}\t")?;
                writer.record(record, &[id], &judge, emit.text)
            }
        };
        let piece = self.rows.order >> super::PLACE_BITS;
        let mut rows = KeptRows { orders, rows: self.rows };
        self.dataset.scan(Pass::last("writing", &Needs::default()), make_map, &mut rows)?;
        if !rows.orders.is_empty() {
            let message =
                format!("piece {piece} of the input is damaged, or has changed since it was first read");
            return Err(io::Error::other(message));
        }
        Ok(())
    }
}
