//! Tells from a column or two which entities of a group are worth putting together.

use std::io;

use super::columns::{Columns, cells};
use super::visit::every_group;
use crate::store::Store;
use crate::store::layout::cells::values_in;
use crate::store::layout::column::{self, HAS_PARTS, Part, ROW_ONLY};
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

    /// For each entity of a group, whether it is let through.
    pub(super) fn sift(&self, columns: &mut Columns) -> io::Result<Vec<bool>> {
        // What only the row tells may be what is sought.
        let mut slots: Vec<bool> =
            columns.entities.iter().map(|(_, flags)| flags & (ROW_ONLY | HAS_PARTS) != 0).collect();
        let mut strings = String::new();
        for (property, entities) in &self.claims {
            let counts = |value| match value {
                Value::Entity(id) => entities.binary_search(&id).is_ok(),
                _ => true,
            };
            let passes = |cell: &[u8]| entities.is_empty() || values_in(cell, &mut strings).any(counts);
            mark(columns, column::statements(*property, Part::Values), &mut slots, passes)?;
        }
        for host in columns.hosts(&self.snaks)? {
            for part in [Part::Qualifiers, Part::References] {
                mark(columns, column::statements(host, part), &mut slots, |_| true)?;
            }
        }
        Ok(slots)
    }

    /// About what share of a store's entities it lets through, by a sample of the groups.
    pub fn share_in(&self, store: &Store) -> io::Result<f64> {
        /// Steps of this size do not fall in with any rhythm of the dump.
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
        let groups = every_group(store)?;
        let mut columns = Columns::new(store);
        let mut seen = 0;
        let mut passed = 0;
        for step in 0..groups.len().min(16 + groups.len() / 256) {
            let place = (step as f64 * GOLDEN_RATIO).fract() * groups.len() as f64;
            columns.enter(&groups[place as usize])?;
            let slots = self.sift(&mut columns)?;
            seen += slots.len();
            passed += slots.into_iter().filter(|&passes| passes).count();
        }
        Ok(passed as f64 / seen.max(1) as f64)
    }
}

fn mark(
    columns: &mut Columns,
    key: u64,
    slots: &mut [bool],
    mut passes: impl FnMut(&[u8]) -> bool,
) -> io::Result<()> {
    let range = columns.find(key)?;
    for (slot, cell) in cells(&columns.bytes[range]) {
        if let Some(is_marked) = slots.get_mut(slot) {
            *is_marked |= passes(cell);
        }
    }
    Ok(())
}
