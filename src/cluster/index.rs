//! The steps that give each piece its share of the index.

use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Entity, IdSet, Needs, Record};
use wshex_validator::exchange::{self, Sort, Splitter};
use wshex_validator::{Index, Validator};

use super::Task;

use super::rows::{Cell, Kind, PLACE_BITS, Row, Rows, frames, open_frame};
use crate::EntityId;
use crate::dataset::{Emit, Fold, Mapped, Pass};

type Misses = Arc<Mutex<HashSet<EntityId>>>;

fn need(order: u64, id: EntityId, must_climb: bool) -> Row<'static> {
    Row { kind: Kind::Need, order, id, count: must_climb.into(), ..Row::default() }
}

/// A guess at what judging a record will look up. What it lacks costs its piece another pass.
fn likely_needs(record: &Entity, mut visit: impl FnMut(EntityId)) {
    record.with_parts().for_each(|entity| visit(entity.id()));
    crate::jobs::subset::mentions(record, visit);
}

fn push_entry((id, sort, bytes): (EntityId, Sort<'_>, &[u8]), rows: &mut Rows<'_>) -> io::Result<()> {
    let row = |kind| Row {
        kind,
        order: rows.order,
        id,
        source: id,
        data: Cell::Frame(kind, bytes),
        ..Row::default()
    };
    match sort {
        Sort::Digest { mut classes, parents } => {
            let mut packed = Vec::new();
            parents.iter().for_each(|&parent| packed.put_id(parent));
            classes.extend(parents);
            let state = if packed.is_empty() { Cell::Empty } else { Cell::Frame(Kind::Parents, &packed) };
            rows.push(Row { state, asks: &classes, ..row(Kind::Digest) })
        }
        Sort::Use { key, alike, counts } => rows.push(Row {
            key: Some(key),
            count: counts.into(),
            state: Cell::Plain(alike),
            ..row(Kind::Use)
        }),
        Sort::Unit => rows.push(row(Kind::Unit)),
        Sort::Step => rows.push(row(Kind::Step)),
        Sort::Incoming(target) => rows.push(Row { id: target, ..row(Kind::Pointer) }),
    }
}

/// Takes each record's entries as its text, and what it is likely to need as notes.
struct Indexing<'a, 'r> {
    splitter: &'a Splitter<'a>,
    rows: &'a mut Rows<'r>,
    needed: IdSet,
}

impl Fold for Indexing<'_, '_> {
    type Note<'n> = EntityId;

    fn record(&mut self, record: Mapped<'_>) -> io::Result<()> {
        self.rows.set_place(record.ordinal);
        for entry in self.splitter.split(record.text) {
            push_entry(entry, self.rows)?;
        }
        Ok(())
    }

    fn note(&mut self, _: Mapped<'_>, id: EntityId) -> io::Result<()> {
        self.needed.insert(id.to_bits());
        Ok(())
    }
}

impl<'a> Task<'a, '_> {
    fn entries(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        frames(self.frames).map(|(_, frame)| open_frame(frame).2)
    }

    /// `judged` is what will be read of an entity that is judged.
    pub fn index(&mut self, validator: &Validator, judged: &Needs) -> io::Result<()> {
        let Some(splitter) = validator.indexer().map(Splitter::new) else { return Ok(()) };
        let make_map = || {
            |record: &mut Record<'_>, emit: &mut Emit<'_, Indexing<'_, '_>>| {
                splitter.indexer.note(record.entity(), emit.text);
                // Damage in what only a judge reads is reported when the record is judged.
                if let Ok(entity) = record.read_again(judged) {
                    likely_needs(entity, |id| emit.note(id));
                }
                Ok(())
            }
        };
        let mut indexing = Indexing { splitter: &splitter, rows: self.rows, needed: IdSet::default() };
        self.dataset.scan(Pass::last("indexing", &splitter.indexer.needs()), make_map, &mut indexing)?;
        let needed = indexing.needed;
        for id in needed.sorted() {
            self.rows.push(need(self.rows.order, EntityId::from_bits(id), false))?;
        }
        Ok(())
    }

    /// Goes up as far as the classes at hand lead.
    pub fn climb(&mut self) -> io::Result<()> {
        let (mut parents, mut starts) = (HashMap::default(), BTreeSet::new());
        for (kind, frame) in frames(self.frames) {
            match (kind, frame.as_chunks().0) {
                (Kind::Need, &[piece, id]) => {
                    _ = starts
                        .insert((u64::from_be_bytes(piece), EntityId::from_bits(u64::from_be_bytes(id))))
                }
                _ => {
                    let (_, id, packed) = open_frame(frame);
                    parents.insert(id, packed);
                }
            }
        }
        for alike in Vec::from_iter(starts).chunk_by(|a, b| a.0 == b.0) {
            let mut open: Vec<_> = alike.iter().map(|&(_, id)| id).collect();
            let mut seen = HashSet::from_iter(open.clone());
            while let Some(class) = open.pop() {
                let mut packed = parents.get(&class).copied().unwrap_or_default();
                let above = std::iter::from_fn(|| (!packed.is_empty()).then(|| packed.id()));
                for parent in above.filter(|&parent| seen.insert(parent)) {
                    self.rows.push(need(alike[0].0 << PLACE_BITS, parent, !parents.contains_key(&parent)))?;
                    open.push(parent);
                }
            }
        }
        Ok(())
    }

    pub fn cycles(&mut self) -> io::Result<()> {
        let on_cycles = exchange::steps_on_cycles(&Vec::from_iter(self.entries()))?;
        on_cycles.into_iter().try_for_each(|step| {
            self.rows.push(Row { kind: Kind::Step, data: Cell::Frame(Kind::Step, step), ..Row::default() })
        })
    }

    /// `None` for a validator that needs no index.
    pub fn share_of_index(&self, validator: &Validator) -> io::Result<Option<(Index, Misses)>> {
        let Some(mut builder) = validator.indexer().map(|indexer| Splitter::new(indexer).indexer.builder())
        else {
            return Ok(None);
        };
        self.entries().try_for_each(|entry| builder.add(entry))?;
        let mut index = builder.finish()?;
        let misses = exchange::watch_misses(&mut index);
        Ok(Some((index, misses)))
    }

    pub fn push_misses(&mut self, misses: Option<Misses>) -> io::Result<()> {
        let ids =
            misses.map(|misses| std::mem::take(&mut *misses.lock().unwrap_or_else(PoisonError::into_inner)));
        BTreeSet::from_iter(ids.unwrap_or_default())
            .into_iter()
            .try_for_each(|id| self.rows.push(need(self.rows.order, id, false)))
    }
}
