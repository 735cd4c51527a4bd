//! What the reading threads send to the [`Presenter`](super::presenter::Presenter), in the place of finished text.

use std::borrow::Cow;
use std::io::{self, Write};

use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use wikibase_dump::{Needs, Record};
use wshex_validator::Mention;

use crate::dataset::Dataset;
use crate::fixes::Position;
use crate::{EntityId, EntityKind, PropertyId, Settings};

/// What a frame holds.
#[derive(Clone, Copy)]
pub(super) enum Tag {
    /// A [`Label`].
    Label,
    /// A [`Row`].
    Row,
    /// Text that needs no labels.
    Finished,
}

/// A frame is its tag, its length as four bytes, and its content.
fn send(tag: Tag, text: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    text.extend_from_slice(&[tag as u8, 0, 0, 0, 0]);
    let start = text.len();
    write(text);
    let length = (text.len() - start) as u32;
    text[start - 4..start].copy_from_slice(&length.to_le_bytes());
}

/// Each frame's tag and content.
pub(super) fn frames(mut bytes: &[u8]) -> impl Iterator<Item = (Tag, &[u8])> {
    std::iter::from_fn(move || {
        let (&[tag, length @ ..], rest) = bytes.split_first_chunk::<5>()?;
        bytes = rest;
        let tag = *[Tag::Label, Tag::Row, Tag::Finished].get(usize::from(tag))?;
        Some((tag, bytes.split_off(..u32::from_le_bytes(length) as usize)?))
    })
}

pub(crate) fn encode(value: &impl Serialize, out: &mut Vec<u8>) {
    // Writing to memory cannot fail.
    _ = postcard::to_io(value, out);
}

pub(crate) fn decode<'a, T: Deserialize<'a>>(content: &'a [u8]) -> io::Result<T> {
    postcard::from_bytes(content).map_err(io::Error::other)
}

pub(crate) fn send_finished(text: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    send(Tag::Finished, text, write);
}

/// For a [`FrameReader`] to [`decode`].
pub(crate) fn send_value(value: &impl Serialize, text: &mut Vec<u8>) {
    send_finished(text, |text| encode(value, text));
}

/// Stands in for a presenter, and hands the content of each frame to a function. Takes whole frames.
pub(crate) struct FrameReader<F>(pub F);

impl<F: FnMut(&[u8]) -> io::Result<()>> Write for FrameReader<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for (_, content) in frames(bytes) {
            // `write_all` would take the function's own `Interrupted` as a call to try again.
            (self.0)(content).map_err(|error| match error.kind() {
                io::ErrorKind::Interrupted => io::Error::other(error),
                _ => error,
            })?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A reason or a violation; or a verdict that has no reasons.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Row<'a> {
    pub entity: EntityId,
    /// The number of the verdict, or of the constraint.
    pub kind: usize,
    /// The number of the shape, for a verdict.
    pub shape: usize,
    /// What it is counted under.
    pub cause: u64,
    pub property: Option<PropertyId>,
    pub statement: Option<&'a str>,
    /// The line of the schema, for a reason.
    pub line: usize,
    /// Where in its statement a violation is.
    pub context: &'a str,
    /// The other entity that has a value which should be unique.
    pub rival: Option<EntityId>,
    /// The entity to mend, if it is another, with a number for what is wrong there.
    pub root: Option<(EntityId, u64)>,
    /// The property to mend there.
    pub root_property: Option<PropertyId>,
    /// Rows of one entity that one edit would mend have the same number, and others 0.
    pub same: u64,
    /// The value or the qualifiers that violate a constraint.
    pub found: Option<&'a str>,
    /// Whether it is an undecided test of a constraint, and no violation.
    pub is_undecided: bool,
    /// An absent entity that such a test waits for.
    pub absent: Option<EntityId>,
    /// Where the snak of a violation is, if there may be a fix for it.
    pub position: Option<Position>,
    /// The qualifiers that are not allowed.
    pub strays: Cow<'a, [PropertyId]>,
    pub message: &'a str,
    pub mentions: Cow<'a, [Mention]>,
    /// The bytes of the message that come before what a page has columns for.
    pub text_length: usize,
    /// Those that tell a violation from the others of its constraint. The rest only says more of it.
    pub gist_length: usize,
    /// How many reasons of its entity come before it.
    pub before: usize,
    /// How many come after it.
    pub after: usize,
}

/// The rows among some frames.
pub(crate) fn rows(bytes: &[u8]) -> io::Result<Vec<Row<'_>>> {
    frames(bytes).map(|(_, content)| decode(content)).collect()
}

impl Row<'_> {
    pub fn send(&self, text: &mut Vec<u8>) {
        send(Tag::Row, text, |text| encode(self, text));
    }
}

/// Empty if the entity has none.
#[derive(Serialize, Deserialize)]
pub(super) struct Label<'a> {
    pub id: EntityId,
    pub text: &'a str,
}

/// Sends the labels of the entities that are read.
pub(crate) struct Labeller<'a> {
    pub(super) settings: &'a Settings,
    needs: Needs,
    /// The ids in the schema, which a summary may name.
    named: HashSet<EntityId>,
    /// Whether rows are shown, which may name any entity.
    takes_all: bool,
    /// Whether there is a store, whose labels are looked up at the end.
    pub(super) has_stores: bool,
}

impl<'a> Labeller<'a> {
    pub fn new(dataset: &Dataset<'a>, named: HashSet<EntityId>, takes_all: bool) -> Self {
        let settings = dataset.settings;
        let mut needs = Needs::default();
        settings.ask_for_labels(&mut needs);
        Self { settings, needs, named, takes_all, has_stores: dataset.has_stores() }
    }

    /// Whether a label is worth its memory in an input of any size.
    pub(super) fn keeps(&self, id: EntityId) -> bool {
        id.kind() == EntityKind::Property || self.named.contains(&id)
    }

    /// Whether a file would give the label of an entity, so that a store must too.
    pub(super) fn takes(&self, id: EntityId) -> bool {
        self.takes_all || self.keeps(id)
    }

    /// Puts the label of a record before its rows, which begin at `start`. The record is read anew.
    pub fn send(&self, record: &mut Record<'_>, text: &mut Vec<u8>, start: usize) {
        let id = record.entity().id();
        if self.settings.labels.is_none() || !self.takes(id) {
            return;
        }
        if record.is_stored() && text.len() == start {
            return;
        }
        // A report is no reason to find damage that the job itself does not meet.
        let entity = record.read_as_written(&self.needs).ok();
        let label = entity.and_then(|entity| self.settings.label(entity)).unwrap_or_default();
        let rows_length = text.len() - start;
        send(Tag::Label, text, |text| encode(&Label { id, text: &label }, text));
        text[start..].rotate_left(rows_length);
    }
}
