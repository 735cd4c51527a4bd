//! Tells from a column or two which entities of a group are worth putting together.

use std::io;

use super::projection::Directory;
use crate::store::layout::cells::values_in;
use crate::store::layout::column::{self, Part};
use crate::wire::Take;
use crate::{EntityId, Needs, PropertyId, Value};

/// Lets through each entity with a statement of one of some properties, and perhaps others.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Sieve {
    claims: Vec<(PropertyId, Vec<EntityId>)>,
    /// Asks for the properties that count in qualifiers and references too.
    snaks: Needs,
}

impl Sieve {
    /// If there are `entities`, a statement whose value is some other entity does not count.
    pub fn add(&mut self, property: PropertyId, mut entities: Vec<EntityId>) {
        entities.sort_unstable();
        self.claims.push((property, entities));
    }

    /// A qualifier or a reference with the property counts too.
    pub fn add_anywhere(&mut self, property: PropertyId) {
        self.add(property, Vec::new());
        self.snaks.snaks_of(property);
    }

    /// Sets the slots that it lets through.
    pub(super) fn mark(&self, directory: &mut Directory<'_>, slots: &mut [bool]) -> io::Result<()> {
        let mut strings = String::new();
        for (property, entities) in &self.claims {
            let counts = |value| match value {
                Value::Entity(id) => entities.binary_search(&id).is_ok(),
                _ => true,
            };
            let passes = |cell: &[u8]| entities.is_empty() || values_in(cell, &mut strings).any(counts);
            mark_column(directory, column::statements(*property, Part::Values), slots, passes)?;
        }
        for host in directory.hosts(&self.snaks)? {
            for part in [Part::Qualifiers, Part::References] {
                mark_column(directory, column::statements(host, part), slots, |_| true)?;
            }
        }
        Ok(())
    }
}

fn mark_column(
    directory: &mut Directory<'_>,
    key: u64,
    slots: &mut [bool],
    mut passes: impl FnMut(&[u8]) -> bool,
) -> io::Result<()> {
    let Some(chunk) = directory.cursor.get(directory.file, directory.root, key)? else { return Ok(()) };
    let mut bytes = Vec::new();
    directory.file.read(chunk.place(), &mut bytes)?;
    let mut rest = &bytes[..];
    let mut slot = 0_usize;
    while !rest.is_empty() {
        slot = slot.saturating_add(rest.number() as usize);
        let cell = rest.run();
        if let Some(is_marked) = slots.get_mut(slot) {
            *is_marked |= passes(cell);
        }
    }
    Ok(())
}
