//! Gathers the rows of a table in a spool. What a column's fields are is known only once all its values have been seen.

use std::io;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use wikibase_dump::{IdSet, Needs};
use wshex_validator::Spool;

use super::column::{Column, Source, Step};
use super::datum::{Cell, Datum, Kind};
use crate::dataset::Dataset;
use crate::dataset::directory::{Card, Contents, Directory, ask_for_names, name_of};
use crate::jobs::describing::{Described, Describing};
use crate::jobs::judging::Judged;
use crate::output::frame::{decode, encode};
use crate::{Entity, EntityId, Settings, Summary, Verdict};

#[derive(Serialize, Deserialize)]
pub(super) struct Row<'a> {
    pub id: EntityId,
    pub label: Option<&'a str>,
    #[serde(borrow)]
    pub cells: Vec<Cell<'a>>,
}

/// What was seen of one column.
#[derive(Clone, Default)]
pub(super) struct Seen {
    /// The values of each kind.
    pub kinds: [u64; Kind::ALL.len()],
    pub unknown: u64,
    pub other: u64,
    pub surplus: u64,
    /// The references that it could not follow.
    pub dead_ends: u64,
    /// The values after the first of their cell.
    pub further: u64,
}

impl Seen {
    fn add(&mut self, cell: &Cell<'_>, named: &mut IdSet) {
        self.further += cell.values.len().saturating_sub(1) as u64;
        for datum in &cell.values {
            match (datum, datum.kind()) {
                (_, Some(kind)) => self.kinds[kind as usize] += 1,
                (Datum::Unknown, _) => self.unknown += 1,
                (Datum::Other, _) => self.other += 1,
                _ => {}
            }
            if let Some(id) = datum.named() {
                named.insert(id.to_bits());
            }
        }
    }
}

pub(super) struct Gathered {
    /// Each is the number of its verdict, and a [`Row`].
    pub rows: Spool,
    pub seen: Vec<Seen>,
    /// The entities that want a label.
    pub named: IdSet,
    /// Those that a column would go on from, and the input lacks.
    pub absent: IdSet,
    pub directory: Directory,
    pub summary: Summary,
}

pub(super) struct Gathering<'a> {
    pub columns: &'a [Column],
    pub judged: Option<&'a Judged>,
    pub only_conforming: bool,
}

/// What the columns read of the row's own entity, and of others.
pub(super) fn needs_of(columns: &[Column], settings: &Settings) -> (Needs, Needs) {
    let mut own = Needs::default();
    let mut of_others = Needs::default();
    ask_for_names(settings, &mut own);
    for column in columns {
        column.ask(settings, &mut own);
        for step in column.further_steps() {
            step.ask(&mut of_others);
        }
    }
    (own, of_others)
}

fn cell_of<'e>(column: &Column, entity: &'e Entity, settings: &Settings) -> Cell<'e> {
    let mut cell = Cell::default();
    match &column.source {
        Source::Path(first, _) => cell.take_step(entity, *first),
        Source::Terms(kind) => {
            let in_language = |language| entity.terms(*kind).filter(move |term| term.language == language);
            if let Some(language) =
                settings.languages().into_iter().find(|&own| in_language(own).next().is_some())
            {
                cell.values.extend(in_language(language).map(|term| Datum::String(term.text)));
            }
        }
        Source::Sitelink(site) => {
            let links = entity.sitelinks().filter(|link| link.site == site);
            cell.values.extend(links.map(|link| Datum::String(link.title)));
        }
    }
    cell
}

impl Gathering<'_> {
    pub fn run(&self, dataset: &mut Dataset<'_>, is_last_pass: bool) -> io::Result<Gathered> {
        let Self { columns, judged, only_conforming } = *self;
        let settings = dataset.settings;
        let (needs, of_others) = needs_of(columns, settings);
        let depth = columns.iter().map(|column| column.further_steps().len()).max().unwrap_or(0);
        let contents = Contents::of_statements(of_others, depth).with_labels(settings).with_much_memory();
        let wanted: Vec<EntityId> =
            columns.iter().filter_map(Column::last_property).map(EntityId::from).collect();
        let describing =
            Describing { needs: &needs, contents: &contents, judged, wanted: &wanted, is_last_pass };

        let describe = |entity: &Entity, bytes: &mut Vec<u8>| {
            let cells = columns.iter().map(|column| cell_of(column, entity, settings)).collect();
            encode(&Row { id: entity.id(), label: name_of(entity, settings), cells }, bytes);
        };
        let mut rows = settings.spool();
        let mut seen = vec![Seen::default(); columns.len()];
        let mut named = IdSet::default();
        let Described { directory, summary } =
            describing.run(dataset, &describe, &mut |verdict, bytes, directory| {
                if only_conforming && verdict != Verdict::Conforms {
                    return Ok(());
                }
                let row: Row<'_> = decode(bytes)?;
                for ((cell, seen), column) in row.cells.iter().zip(&mut seen).zip(columns) {
                    seen.surplus += cell.surplus;
                    for id in cell.values.iter().filter_map(|datum| datum.named()) {
                        directory.want(id);
                    }
                    if column.further_steps().is_empty() {
                        seen.add(cell, &mut named);
                    }
                }
                rows.push(&[&[verdict as u8], bytes])
            })?;

        let mut gathered = Gathered { rows, seen, named, absent: IdSet::default(), directory, summary };
        if depth > 0 {
            gathered.follow_references(columns, settings)?;
        }
        Ok(gathered)
    }
}

impl Gathered {
    /// Takes the further steps of each column.
    fn follow_references(&mut self, columns: &[Column], settings: &Settings) -> io::Result<()> {
        let waiting = std::mem::replace(&mut self.rows, settings.spool());
        let mut cards: Vec<Vec<Card>> = columns.iter().map(|_| Vec::new()).collect();
        let mut bytes = Vec::new();
        waiting.drain(|record| {
            let (verdict, content) = record.split_at(1);
            let mut row: Row<'_> = decode(content)?;
            for (place, (column, cards)) in columns.iter().zip(&mut cards).enumerate() {
                let Some((&last, before)) = column.further_steps().split_last() else { continue };
                let mut reached: IndexSet<EntityId> = row.cells[place].entities().collect();
                for &step in before {
                    reached = self.step_from(&reached, step, place, cards)?.entities().collect();
                }
                let mut cell = self.step_from(&reached, last, place, cards)?;
                // Two birthplaces may lie in one country.
                let mut met = IndexSet::new();
                cell.values
                    .retain(|datum| if let Datum::Entity(id) = datum { met.insert(*id) } else { true });
                self.seen[place].add(&cell, &mut self.named);
                row.cells[place] = cell;
            }
            bytes.clear();
            encode(&row, &mut bytes);
            self.rows.push(&[verdict, &bytes])
        })
    }

    /// `place` is that of the column. The values borrow from `cards`.
    fn step_from<'c>(
        &mut self,
        ids: &IndexSet<EntityId>,
        step: Step,
        place: usize,
        cards: &'c mut Vec<Card>,
    ) -> io::Result<Cell<'c>> {
        if cards.len() < ids.len() {
            cards.resize_with(ids.len(), Card::default);
        }
        let mut cell = Cell::default();
        for (&id, card) in ids.iter().zip(cards) {
            if self.directory.read(id, card)? {
                cell.take_step(&card.entity, step);
            } else {
                self.seen[place].dead_ends += 1;
                self.absent.insert(id.to_bits());
            }
        }
        self.seen[place].surplus += cell.surplus;
        Ok(cell)
    }
}
