//! What the reading threads send to the [`Presenter`](super::Presenter), in the place of finished text.

use foldhash::HashSet;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Needs, Record};

use crate::{EntityId, EntityKind, PropertyId, Settings};

pub(super) const LABEL: u8 = 0;
pub(super) const ROW: u8 = 1;
const FINISHED: u8 = 2;

fn frame(tag: u8, text: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    text.extend_from_slice(&[tag, 0, 0, 0, 0]);
    let start = text.len();
    write(text);
    let length = (text.len() - start) as u32;
    text[start - 4..start].copy_from_slice(&length.to_le_bytes());
}

/// Each frame's tag and content.
pub(super) fn frames(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[tag, length @ ..], rest) = bytes.split_first_chunk::<5>()?;
        bytes = rest;
        Some((tag, bytes.split_off(..u32::from_le_bytes(length) as usize)?))
    })
}

/// Text that needs no labels.
pub(crate) fn finished(text: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    frame(FINISHED, text, write);
}

/// A reason or a violation; or a verdict that has no reasons.
#[derive(Clone, Copy, Default)]
pub(crate) struct Row<'a> {
    pub entity: EntityId,
    /// The number of the verdict, or of the constraint.
    pub kind: usize,
    /// What it is counted under.
    pub cause: u64,
    pub property: Option<PropertyId>,
    pub statement: Option<&'a str>,
    pub line: usize,
    /// The imported schema of a reason, or where in its statement a violation is.
    pub context: &'a str,
    pub message: &'a str,
    /// How many reasons of its entity come before it, and after it.
    pub among: [usize; 2],
}

impl<'a> Row<'a> {
    pub fn send(&self, text: &mut Vec<u8>) {
        frame(ROW, text, |text| {
            text.put_id(self.entity);
            text.put(self.cause);
            text.put(self.property.map_or(0, |property| u64::from(property.0) + 1));
            [self.kind, self.line, self.among[0], self.among[1]]
                .into_iter()
                .for_each(|number| text.put(number as u64));
            [self.statement.unwrap_or_default(), self.context, self.message]
                .iter()
                .for_each(|part| text.put_bytes(part.as_bytes()));
        });
    }

    pub(super) fn read(mut bytes: &'a [u8]) -> Self {
        let (entity, cause) = (bytes.id(), bytes.number());
        let property = bytes.number().checked_sub(1).map(|number| PropertyId(number as u32));
        let [kind, line, before, after] = [(); 4].map(|()| bytes.number() as usize);
        let [statement, context, message] = [(); 3].map(|()| bytes.text());
        let statement = Some(statement).filter(|name| !name.is_empty());
        Self { entity, kind, cause, property, statement, line, context, message, among: [before, after] }
    }
}

/// Sends the labels of the entities that are read.
pub(crate) struct Labeller<'a> {
    settings: &'a Settings,
    needs: Needs,
    /// The ids in the schema, which a summary may name.
    named: HashSet<EntityId>,
    /// Whether rows are shown, which may name any entity.
    takes_all: bool,
}

impl<'a> Labeller<'a> {
    pub fn new(settings: &'a Settings, named: HashSet<EntityId>, takes_all: bool) -> Self {
        let mut needs = Needs::default();
        settings.ask_for_labels(&mut needs);
        Self { settings, needs, named, takes_all }
    }

    /// Whether a label is worth its memory in an input of any size.
    pub(super) fn keeps(&self, id: EntityId) -> bool {
        id.kind() == EntityKind::Property || self.named.contains(&id)
    }

    /// Puts the label of a record before its rows, which begin at `start`. The record is read anew.
    pub fn send(&self, record: &mut Record<'_>, text: &mut Vec<u8>, start: usize) {
        let (id, end) = (record.entity().id(), text.len());
        if self.settings.labels.is_none() || !self.takes_all && !self.keeps(id) {
            return;
        }
        // A report is no reason to find damage that the job itself does not meet.
        let label = record.read_as_written(&self.needs).ok().and_then(|entity| self.settings.label(entity));
        frame(LABEL, text, |text| {
            text.put_id(id);
            text.extend_from_slice(label.unwrap_or_default().as_bytes());
        });
        text[start..].rotate_left(end - start);
    }
}

pub(super) fn read_label(mut bytes: &[u8]) -> (EntityId, &str) {
    (bytes.id(), str::from_utf8(bytes).unwrap_or_default())
}
