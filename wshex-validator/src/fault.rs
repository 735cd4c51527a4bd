//! A failed test, as data. It costs next to nothing until it is put into words.

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Entity, EntityId};

use crate::plan::SiteId;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum FaultKind {
    /// The entity itself is not what was expected.
    #[default]
    Unmet,
    Negation,
    Value,
    Rank,
    /// There is nothing to count.
    Missing,
    /// `number` is how many there are.
    Count,
    /// `number` is how many pass the test.
    Passing,
    /// A statement fits none of several constraints.
    NoFit,
    /// `number` is the property that a closed block does not allow.
    Closed,
    StrayReference,
    /// `number` is the part whose statements cannot be shared out.
    Misfit,
    /// Not a fault of this entity: it rests on another, or is in doubt.
    Elsewhere,
    /// The site says why nothing can pass.
    Never,
    /// No fault, but the cause of an undecided verdict: an entity is absent.
    Awaited,
    /// Any other such cause.
    Open,
}

impl FaultKind {
    const ALL: [Self; 15] = [
        Self::Unmet,
        Self::Negation,
        Self::Value,
        Self::Rank,
        Self::Missing,
        Self::Count,
        Self::Passing,
        Self::NoFit,
        Self::Closed,
        Self::StrayReference,
        Self::Misfit,
        Self::Elsewhere,
        Self::Never,
        Self::Awaited,
        Self::Open,
    ];

    pub fn from_number(number: u64) -> Self {
        Self::ALL.get(number as usize).copied().unwrap_or_default()
    }
}

/// The value that was tested, by its index in the entity.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Found {
    #[default]
    Nothing,
    Main(usize),
    Snak(usize),
    Term(usize),
    Entity(EntityId),
    /// A part of a value.
    Number(f64),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    pub site: SiteId,
    pub statement: Option<usize>,
    pub found: Found,
    pub number: u64,
    /// If this is the fault of the nearest among several alternatives, how many they are.
    pub alternatives: usize,
    /// The form or sense that it is in, if it is not in the judged entity itself.
    pub part: Option<EntityId>,
}

impl Fault {
    /// The form or sense of `entity` that it is in, or else `entity`.
    pub fn bearer<'e>(&self, entity: &'e Entity) -> &'e Entity {
        entity.parts().iter().rfind(|part| Some(part.id()) == self.part).unwrap_or(entity)
    }

    /// What can be said of the fault once the entity is gone.
    pub fn detached(&self, entity: &Entity) -> Self {
        let entity = self.bearer(entity);
        let value = match self.found {
            Found::Main(index) => entity.statement(index).main().entity_value(),
            Found::Snak(index) => entity.snak(index).entity_value(),
            Found::Entity(id) => Some(id),
            Found::Nothing | Found::Term(_) | Found::Number(_) => None,
        };
        Self { found: value.map_or(Found::Nothing, Found::Entity), statement: None, alternatives: 0, ..*self }
    }

    /// Writes a fault that is [`detached`](Self::detached).
    pub fn encode(&self, out: &mut Vec<u8>) {
        let value = if let Found::Entity(id) = self.found { Some(id) } else { None };

        out.put((self.kind as u64) << 2 | u64::from(self.number > 0) << 1 | u64::from(value.is_some()));
        out.put(self.site.into());
        if self.number > 0 {
            out.put(self.number);
        }
        value.into_iter().for_each(|id| out.put_id(id));
    }

    pub fn decode(bytes: &mut &[u8]) -> Self {
        let (header, site) = (bytes.number(), bytes.number() as SiteId);
        let number = if header & 2 != 0 { bytes.number() } else { 0 };
        let found = if header & 1 != 0 { Found::Entity(bytes.id()) } else { Found::Nothing };
        Self { kind: FaultKind::from_number(header >> 2), site, found, number, ..Self::default() }
    }
}
