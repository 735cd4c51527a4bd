//! Tests that run down whole columns, so that most entities need not be put together.

use std::fmt::Debug;
use std::io;

use super::columns::{Columns, cells};
use crate::corrections::set_datatype;
use crate::store::layout::cells::take_main_snak;
use crate::store::layout::column::{self, Part};
use crate::wire::Take;
use crate::{Corrections, Datatype, EntityId, Needs, PropertyId, TermKind, Value};

/// Finds the entities of which a few columns tell all that a pass wants to know. These are *cleared*: a worker gets
/// only their ids, many at a time. It is always right to clear fewer.
#[doc(hidden)]
pub trait Screen: Debug + Send + Sync {
    /// Narrows down the candidates of one group.
    fn narrow(&self, candidates: &mut Candidates<'_>) -> io::Result<()>;
}

/// Clears the entities that have nothing of what is asked for.
impl Screen for Needs {
    fn narrow(&self, candidates: &mut Candidates<'_>) -> io::Result<()> {
        let mut chunks = Vec::new();
        candidates.columns.chunks_for(self, &mut chunks)?;
        for chunk in chunks {
            candidates.keep_by_cell(chunk.key, true, |_| false)?;
        }
        Ok(())
    }
}

/// An entity that a [`Screen`] has cleared.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Cleared {
    pub id: EntityId,
    /// How many places it lies after the first of those that come with it.
    pub offset: u32,
}

/// The entities of one group that may yet be cleared.
#[doc(hidden)]
pub struct Candidates<'a> {
    pub(super) columns: &'a mut Columns,
    pub(super) corrections: &'a Corrections,
    pub(super) slots: &'a mut [bool],
}

/// The statements of one property of an entity, in their order.
#[doc(hidden)]
pub struct MainSnaks<'a> {
    cell: &'a [u8],
    strings: &'a mut String,
    /// For the snaks that name none.
    datatype: Option<Datatype>,
}

/// The value of a statement.
#[doc(hidden)]
pub struct MainSnak<'a> {
    pub is_best: bool,
    pub datatype: Datatype,
    pub value: Value<&'a str>,
}

impl MainSnaks<'_> {
    #[inline]
    pub fn take(&mut self) -> Option<MainSnak<'_>> {
        self.strings.clear();
        let (is_best, mut snak) = take_main_snak(&mut self.cell, self.strings)?;
        if let (Datatype::Unstated, Some(datatype)) = (snak.datatype, self.datatype) {
            set_datatype(&mut snak, datatype, self.strings);
        }
        let value = snak.value.map(|span| &self.strings[span.range()]);
        Some(MainSnak { is_best, datatype: snak.datatype, value })
    }
}

impl Candidates<'_> {
    pub fn keep_by_id(&mut self, keeps: impl Fn(EntityId) -> bool) {
        for (slot, &(id, _)) in self.slots.iter_mut().zip(&self.columns.entities) {
            *slot &= keeps(id);
        }
    }

    /// Keeps those whose statements of a property pass a test, and with `keeps_without` those that have none.
    pub fn keep_by_statements(
        &mut self,
        property: PropertyId,
        keeps_without: bool,
        mut keeps: impl FnMut(MainSnaks<'_>) -> bool,
    ) -> io::Result<()> {
        let datatype = self.corrections.datatypes.get(&property).copied();
        let mut strings = String::new();
        self.keep_by_cell(column::statements(property, Part::Values), keeps_without, |mut cell| {
            let _order = cell.number();
            keeps(MainSnaks { cell, strings: &mut strings, datatype })
        })
    }

    /// Keeps those that have a term of a kind: in a language, if one is given.
    pub fn keep_with_term(&mut self, kind: TermKind, language: Option<&str>) -> io::Result<()> {
        let (key, tells_language) = match language {
            Some(language) => column::terms(kind, language),
            None => (column::first_term(kind), true),
        };
        self.keep_by_cell(key, false, |_| tells_language)
    }

    #[inline]
    fn keep_by_cell(
        &mut self,
        key: u64,
        keeps_without: bool,
        mut keeps: impl FnMut(&[u8]) -> bool,
    ) -> io::Result<()> {
        if !self.slots.contains(&true) {
            return Ok(());
        }
        let range = self.columns.find(key)?;
        let mut next_slot = 0;
        // Neighbours often have the same statements, above all their class.
        let mut last: Option<(&[u8], bool)> = None;
        for (slot, cell) in cells(&self.columns.bytes[range]) {
            if slot >= self.slots.len() {
                return Err(self.columns.file().damaged("a column has more entities than its group"));
            }
            if !keeps_without && slot > next_slot {
                self.slots[next_slot..slot].fill(false);
            }
            next_slot = slot + 1;
            if self.slots[slot] {
                let is_kept = match last {
                    Some((same, is_kept)) if same == cell => is_kept,
                    _ => keeps(cell),
                };
                last = Some((cell, is_kept));
                self.slots[slot] = is_kept;
            }
        }
        if !keeps_without {
            self.slots[next_slot..].fill(false);
        }
        Ok(())
    }
}
