//! Tells from a column or two which entities of a group are worth putting together.

use std::io;

use super::projection::Directory;
use crate::store::layout::cells::values_in;
use crate::store::layout::column::{self, Part};
use crate::wire::Take;
use crate::{EntityId, PropertyId, Value};

/// Lets through each entity with a statement of one of some properties, and perhaps others.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Sieve(Vec<(PropertyId, Vec<EntityId>)>);

impl Sieve {
    /// If there are `entities`, a statement whose value is some other entity does not count.
    pub fn add(&mut self, property: PropertyId, mut entities: Vec<EntityId>) {
        entities.sort_unstable();
        self.0.push((property, entities));
    }

    /// Sets the slots that it lets through.
    pub(super) fn mark(&self, directory: &mut Directory<'_>, slots: &mut [bool]) -> io::Result<()> {
        let mut bytes = Vec::new();
        let mut strings = String::new();
        for (property, entities) in &self.0 {
            let key = column::statements(*property, Part::Values);
            let Some(chunk) = directory.cursor.get(directory.file, directory.root, key)? else { continue };
            bytes.clear();
            directory.file.read(chunk.place(), &mut bytes)?;
            let counts = |value| match value {
                Value::Entity(id) => entities.binary_search(&id).is_ok(),
                _ => true,
            };
            let mut rest = &bytes[..];
            let mut slot = 0_usize;
            while !rest.is_empty() {
                slot = slot.saturating_add(rest.number() as usize);
                let cell = rest.run();
                if let Some(passes) = slots.get_mut(slot) {
                    *passes |= entities.is_empty() || values_in(cell, &mut strings).any(counts);
                }
            }
        }
        Ok(())
    }
}
