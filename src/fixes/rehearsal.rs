//! Checks the input as the drafts would leave it, and drops those that bring a violation, until none does.

use std::io;

use foldhash::HashMap;
use serde_json::json;
use wikibase_dump::Edit;
use wshex_validator::{Checker, SpillMap, SpillMapBuilder};

use super::Lines;
use super::drafts::{Draft, main_property};
use crate::dataset::Dataset;
use crate::findings::spread;
use crate::jobs::constraints::{Inspection, Known, Shapes, Writing};
use crate::output::frame::{self, FrameReader, Row};
use crate::{ConstraintIds, EntityId, Error, PropertyId};

/// Each round reads the input twice. Drafts that still bring violations after so many are all given up.
const MOST_ROUNDS: usize = 12;

struct Rehearsal<'a> {
    checker: Checker,
    shapes: &'a Shapes,
    /// The records of the drafts, sorted.
    edited: Vec<EntityId>,
}

impl Rehearsal<'_> {
    /// Hands `take` each violation of the chosen entities and the edited ones, as a row and as its bytes.
    fn inspect(
        &mut self,
        dataset: &mut Dataset<'_>,
        mut take: impl FnMut(&Row<'_>, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        if let Some(indexer) = self.checker.validator().indexer() {
            let index = dataset.index(&indexer, None)?;
            self.checker.set_index(index);
        }
        let settings = dataset.settings;
        let has_all = dataset.chooser().takes_every_record()
            && settings.selection.instance_of.is_empty()
            && dataset.fetched() == 0;
        let passes: &[Option<&[EntityId]>] = if has_all { &[None] } else { &[None, Some(&self.edited)] };
        for &only in passes {
            let mut rows = FrameReader(|content: &[u8]| {
                let row: Row<'_> = frame::decode(content)?;
                let comes_again =
                    !has_all && only.is_none() && self.edited.binary_search(&row.entity.owner()).is_ok();
                if comes_again { Ok(()) } else { take(&row, content) }
            });
            let inspection = Inspection::new(&self.checker, &self.shapes.constraints, Writing::Rows);
            Inspection { only, is_last_pass: false, ..inspection }.run(dataset, &mut rows)?;
        }
        Ok(())
    }

    fn violations(&mut self, dataset: &mut Dataset<'_>) -> io::Result<SpillMap> {
        let settings = dataset.settings;
        let mut builder = SpillMapBuilder::new(&settings.spill_folder(), settings.memory_allowed() / 4);
        self.inspect(dataset, |row, content| builder.push(spread(row.entity), &[content]))?;
        builder.finish(|_| Ok(()))
    }

    fn blame(
        &mut self,
        before: &SpillMap,
        suspects: &mut Suspects,
        dataset: &mut Dataset<'_>,
    ) -> io::Result<()> {
        let mut latest = None;
        let mut known = Known::default();
        self.inspect(dataset, |row, _| {
            if latest.replace(row.entity) != Some(row.entity) {
                known = Known::default();
                for content in before.all(spread(row.entity))? {
                    known.add(&frame::decode(&content)?);
                }
            }
            if !known.take(row) {
                suspects.blame(row);
            }
            Ok(())
        })
    }
}

/// A new statement gets an id for the rehearsal, by which a violation leads back to its draft.
fn statement_id(draft: &Draft, number: usize) -> String {
    draft.new["id"].as_str().map_or_else(|| format!("{}$fix-{number}", draft.entity), str::to_owned)
}

/// The lines of the edited records. Each entity is edited once, since a hub may have thousands of drafts.
fn edited_lines(drafts: &[Draft], lines: &Lines) -> Result<Lines, Error> {
    let mut edited = Lines::default();
    let numbered: Vec<_> = drafts.iter().enumerate().collect();
    for of_entity in numbered.chunk_by(|a, b| a.1.entity == b.1.entity) {
        let entity = of_entity[0].1.entity;
        let mut claims = Vec::new();
        for &(number, draft) in of_entity {
            let mut new = draft.new.clone();
            new["id"] = statement_id(draft, number).into();
            claims.extend(draft.changes(new));
        }
        let Some(line) = edited.get(&entity.owner()).or(lines.get(&entity.owner())) else { continue };
        let request = json!({"id": entity, "data": {"claims": claims}}).to_string();
        let line = Edit::parse(request.as_bytes()).and_then(|edit| edit.apply(line));
        edited.insert(
            entity.owner(),
            line.map_err(|cause| Error::Usage(format!("{entity} cannot be mended: {cause}")))?,
        );
    }
    Ok(edited)
}

/// What a violation can have in common with a draft.
#[derive(PartialEq, Eq, Hash)]
enum Trace {
    Statement(String),
    Property(EntityId, PropertyId),
    Record(EntityId),
    /// It changes what is an instance or a subclass of what, which can concern any entity.
    Classes,
    Any,
}

struct Suspects {
    by_trace: HashMap<Trace, Vec<usize>>,
    is_guilty: Vec<bool>,
}

impl Suspects {
    fn new(drafts: &[Draft], ids: &ConstraintIds) -> Self {
        let mut by_trace = HashMap::<Trace, Vec<usize>>::default();
        for (number, draft) in drafts.iter().enumerate() {
            let record = draft.entity.owner();
            let mut traces =
                vec![Trace::Statement(statement_id(draft, number)), Trace::Record(record), Trace::Any];
            for property in draft.old.iter().chain([&draft.new]).filter_map(main_property) {
                traces.push(Trace::Property(record, property));
                if ids.class_steps().contains(&property) {
                    traces.push(Trace::Classes);
                }
            }
            for trace in traces {
                by_trace.entry(trace).or_default().push(number);
            }
        }
        Self { by_trace, is_guilty: vec![false; drafts.len()] }
    }

    /// Finds the drafts guilty that have the closest trace. If they are not the cause, the next round goes further.
    fn blame(&mut self, row: &Row<'_>) {
        let record = row.entity.owner();
        let named = || row.mentions.iter().map(|mention| mention.id);
        let properties = || {
            named()
                .filter(|id| id.kind() == crate::EntityKind::Property)
                .map(|id| PropertyId(id.number() as u32))
        };
        let others =
            || row.root.map(|(id, _)| id).into_iter().chain(row.rival).chain(named()).map(EntityId::owner);
        let mut traces = Vec::from_iter(row.statement.map(|id| Trace::Statement(id.to_owned())));
        for id in [record].into_iter().chain(others()) {
            traces.extend(properties().map(|property| Trace::Property(id, property)));
        }
        traces.extend([record].into_iter().chain(others()).map(Trace::Record));
        traces.extend([Trace::Classes, Trace::Any]);
        if let Some(trace) = traces.iter().find(|trace| self.by_trace.contains_key(trace))
            && let Some(numbers) = self.by_trace.get_mut(trace)
        {
            for number in numbers.drain(..) {
                self.is_guilty[number] = true;
            }
        }
    }
}

pub(super) fn keep_harmless(
    mut drafts: Vec<Draft>,
    shapes: &Shapes,
    ids: &ConstraintIds,
    lines: &Lines,
    dataset: &mut Dataset<'_>,
) -> Result<Vec<Draft>, Error> {
    if drafts.is_empty() {
        return Ok(drafts);
    }
    let mut edited: Vec<EntityId> = drafts.iter().map(|draft| draft.entity.owner()).collect();
    edited.dedup();
    let mut rehearsal =
        Rehearsal { checker: shapes.checker(dataset.validator_options(), false)?, shapes, edited };
    let before = rehearsal.violations(dataset)?;
    for _ in 0..MOST_ROUNDS {
        let mut suspects = Suspects::new(&drafts, ids);
        dataset.replace_records(edited_lines(&drafts, lines)?);
        rehearsal.blame(&before, &mut suspects, dataset)?;
        dataset.replace_records([]);
        let count = drafts.len();
        let mut is_guilty = suspects.is_guilty.into_iter();
        drafts.retain(|_| is_guilty.next() == Some(false));
        if drafts.len() == count || drafts.is_empty() {
            return Ok(drafts);
        }
    }
    Ok(Vec::new())
}
