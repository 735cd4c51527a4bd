//! Fills in the datatypes that became known only after the XML which needs them was read.
//!
//! The columns tell which entities use such a property, and just those are written again. A property that is still unknown
//! at a commit is entered in the index as outside the store. Only when one of those arrives are older segments searched.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use super::adding::order;
use super::offer::Precedence;
use super::segment::SegmentBuilder;
use super::{StoreWriter, indexing};
use crate::forms::Typing;
use crate::store::layout::index::State;
use crate::store::reading::Finder;
use crate::store::{Store, StoreChange};
use crate::{Damage, Datatype, EntityId, Input, Needs, Output, PropertyId, Reader, Record, Sieve, Sink};

/// The properties that may have snaks without a datatype.
#[derive(Default)]
pub(super) struct Untyped {
    pub in_older_segments: BTreeSet<PropertyId>,
    pub in_new_segments: BTreeSet<PropertyId>,
    /// The first that was made of XML since the last commit.
    pub first_new_segment: Option<usize>,
}

impl StoreWriter {
    pub(super) fn fill_in_late_datatypes(&mut self) -> io::Result<()> {
        let untyped = std::mem::take(&mut self.untyped);
        if untyped.in_older_segments.is_empty() && untyped.in_new_segments.is_empty() {
            return Ok(());
        }
        let store = self.store_of(self.manifest.segments.clone())?;
        let mut first_segment = untyped.first_new_segment.unwrap_or_default();
        let mut learned = HashMap::new();
        for (property, datatype) in store.datatypes()? {
            if untyped.in_older_segments.contains(&property) {
                first_segment = 0;
            } else if !untyped.in_new_segments.contains(&property) {
                continue;
            }
            learned.insert(property, datatype);
        }
        let mut unknown = Vec::new();
        let mut finder = Finder::new(&store);
        for id in untyped.in_new_segments.into_iter().map(EntityId::from) {
            if finder.version(id)?.is_none() {
                unknown.push(id);
            }
        }
        let mut lines = None;
        if !learned.is_empty() {
            let searched = self.store_of(self.manifest.segments[first_segment..].to_vec())?;
            lines = completed_lines(&searched, learned, &self.reader)?;
        }
        if lines.is_none() && unknown.is_empty() {
            return Ok(());
        }

        let number = self.next_number();
        let folder = self.folder.clone();
        let mut listener = Lines(io::sink());
        let mut builder = SegmentBuilder::new(&folder, number, self.reader.threads, &mut listener)?;
        if let Some(lines) = lines {
            builder.read(lines, &self.reader, Precedence::Live)?;
        }
        order(unknown, State::Outside { datatype: None }, &mut builder)?;
        // To the user, these entities have not changed.
        let mut uncounted = StoreChange::default();
        let indexed = indexing::index(builder.finish()?, &store, &mut self.manifest, &mut uncounted)?;
        self.append(indexed, 0)
    }
}

/// The entities of a store that lack some of these datatypes, with those filled in. `None` if there are none.
fn completed_lines(
    store: &Store,
    datatypes: HashMap<PropertyId, Datatype>,
    reader: &Reader,
) -> io::Result<Option<Input>> {
    let mut sieve = Sieve::default();
    for &property in datatypes.keys() {
        sieve.add_anywhere(property);
    }
    let mut reader = reader.clone();
    reader.visit.sieve = Some(sieve);
    let typing = Typing::new(datatypes);
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            if let Some(json) = typing.complete(record.json()) {
                output.text.extend_from_slice(&json);
                output.text.push(b'\n');
            }
            Ok(())
        }
    };
    let mut lines = Lines(BufWriter::new(tempfile::tempfile_in(&reader.spill_folder)?));
    reader.read([Input::store(store)], &Needs::default(), make_worker, &mut lines)?;
    let mut file: File = lines.0.into_inner()?;
    if file.stream_position()? == 0 {
        return Ok(None);
    }
    file.rewind()?;
    Ok(Some(Input::open_file("the entities with new datatypes", file)))
}

/// Writes the text of each entity. These entities were read once before, so damage is an error.
struct Lines<W>(W);

impl<W: Write> Sink for Lines<W> {
    fn entity(&mut self, text: &[u8], _: &[u8]) -> io::Result<()> {
        self.0.write_all(text)
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        Err(io::Error::other(damage.to_string()))
    }
}
