//! One new segment, from some inputs and deletions.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use super::intake::Admission;
use super::offer::{Offer, Precedence};
use super::segment::SegmentBuilder;
use super::{Leftovers, StoreWriter, indexing};
use crate::forms::Typing;
use crate::store::Store;
use crate::store::layout::index::{State, Version};
use crate::{Corrections, EntityId, Input, Reader, Sink, clock};

/// A new store of a part notes the entities outside it that were edited so shortly before its newest edit. An update
/// could bring an older revision of no others, since Wikidata keeps its daily files for 35 days.
const MEMORY_OF_OUTSIDE: u64 = 60 * clock::DAY;

/// What [`StoreWriter::add`] is given.
#[derive(Default)]
#[non_exhaustive]
pub struct Additions<'a> {
    /// Entities and redirects.
    pub inputs: Vec<Input>,
    /// If there is one, it chooses among those entities.
    pub admission: Option<&'a dyn Admission>,
    /// Revisions from before this time are passed over.
    pub not_before: u64,
    /// Whether what damage hides will be fetched anew, so that the store will not lack it.
    pub forgives_damage: bool,
    /// The ids that are deleted after the inputs are added.
    pub deletions: Vec<EntityId>,
    /// A time by which they were gone from the wiki; by default, now.
    pub deleted_by: Option<u64>,
    /// The ids of the entities that leave the store's part.
    pub leaving: Vec<EntityId>,
}

/// What came of that.
#[derive(Default)]
#[non_exhaustive]
pub struct Added {
    /// Whether an input could not be read to its end. Then an update has added nothing.
    pub cut_off: bool,
    /// The damaged places in the inputs.
    pub damaged: u64,
    /// The time of the latest edit in the inputs.
    pub newest: Option<u64>,
    /// A store of just the entities and redirects that were taken, if there are any.
    pub segment: Option<Store>,
}

impl StoreWriter {
    /// After an error, the writer is of no further use.
    pub fn add(&mut self, additions: Additions<'_>, listener: &mut dyn Sink) -> io::Result<Added> {
        let is_new = matches!(self.leftovers, Leftovers::Store { .. });
        let old = self.store_of(self.manifest.segments.clone())?;
        let number = self.next_number();
        let folder = self.folder.clone();
        let mut builder = SegmentBuilder::new(&folder, number, self.reader.threads, listener)?;
        builder.admission = additions.admission;
        builder.not_before = additions.not_before;
        let mut added = Added::default();
        let mut ends = Vec::new();
        for input in additions.inputs {
            let stands_at = input.as_store().map(|store| store.manifest().standing.clone());
            if is_new && input.is_live {
                self.manifest.standing.wiki = Some(input.name().to_owned());
            }
            let read_before = builder.read;
            let newest = self.read(input, &old, &mut builder)?;
            added.newest = added.newest.max(newest);
            if builder.read > read_before {
                ends.push(stands_at.map_or(newest, |standing| standing.complete_until.or(standing.made_at)));
            }
        }
        added.cut_off = builder.cut_off;
        added.damaged = builder.damaged;
        if added.cut_off && !is_new {
            return Ok(added);
        }

        if !builder.datatypes.is_empty() {
            self.untyped.in_older_segments.extend(old.properties_without_datatype()?);
        }
        let deleted = State::Deleted { time: additions.deleted_by.unwrap_or_else(clock::now) };
        order(additions.deletions, deleted, &mut builder)?;
        order(additions.leaving, State::Outside { datatype: None }, &mut builder)?;
        self.change.read += builder.read;
        self.change.outside += builder.outside;
        if !additions.forgives_damage {
            self.change.damaged += added.damaged;
            self.manifest.damaged += added.damaged;
        }
        self.manifest.cut_off |= added.cut_off;
        self.manifest.newest = self.manifest.newest.take().max(added.newest.map(clock::format));
        let mut segment = builder.finish()?;
        if is_new && old.segments().is_empty() {
            // An input without dates makes the whole undated.
            self.manifest.standing.made_at = ends.into_iter().min().flatten();
            segment.forgets_before = added.newest.unwrap_or_default().saturating_sub(MEMORY_OF_OUTSIDE);
        }
        let indexed = indexing::index(segment, &old, &mut self.manifest, &mut self.change)?;
        self.append(indexed, 0)?;
        if let Some(record) = self.manifest.segments.get(old.segments().len()) {
            added.segment = Some(self.store_of(vec![record.clone()])?);
        }
        Ok(added)
    }

    /// Returns the time of the latest edit in the input.
    fn read(
        &mut self,
        mut input: Input,
        old: &Store,
        builder: &mut SegmentBuilder<'_>,
    ) -> io::Result<Option<u64>> {
        self.change.inputs += 1;
        self.change.add_source(input.name());
        if let Some(store) = input.as_store() {
            self.manifest.damaged += store.manifest().damaged;
            builder.copy_index(store, false)?;
        }
        let preview = input.preview();
        self.manifest.lacks_datatypes |= preview.lacks_datatypes;
        let mut precedence = if input.is_live { Precedence::Live } else { Precedence::Usual };
        let mut corrections = Corrections::default();
        if preview.is_xml {
            precedence = Precedence::Daily;
            let mut datatypes = HashMap::from_iter(old.datatypes()?);
            datatypes.extend(&builder.datatypes);
            // A store that is made of XML alone keeps it as it is, since all of it would be written twice.
            if !datatypes.is_empty() || !matches!(self.leftovers, Leftovers::Store { .. }) {
                corrections.typing_of_xml = Some(Arc::new(Typing::new(datatypes)));
            }
        }
        let typing = corrections.typing_of_xml.clone();
        let reader = Reader { corrections: Arc::new(corrections), ..self.reader.clone() };
        let newest = builder.read(input, &reader, precedence)?;
        if let Some(typing) = typing {
            self.untyped.in_new_segments.extend(typing.take_unknown());
            self.untyped.first_new_segment.get_or_insert(old.segments().len());
        }
        Ok(newest)
    }
}

pub(super) fn order(
    mut ids: Vec<EntityId>,
    state: State,
    builder: &mut SegmentBuilder<'_>,
) -> io::Result<()> {
    ids.sort_unstable();
    ids.dedup();
    for id in ids {
        let version = Version { id, revision: None, state };
        builder.versions.push(Offer { version, modified: None, precedence: Precedence::Order })?;
    }
    Ok(())
}
