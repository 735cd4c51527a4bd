//! Looks ids up in the indexes of a store's segments.

use std::collections::BTreeMap;
use std::io;
use std::ops::RangeInclusive;

use super::rows::{Rows, renamed};
use crate::store::layout::index::{State, Version};
use crate::store::layout::table::TableCursor;
use crate::store::{Segment, Store};
use crate::{Datatype, EntityId, EntityKind, PropertyId, Redirect};

/// Where an entity lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::store) struct Found {
    pub segment: usize,
    pub ordinal: u64,
    pub id: EntityId,
}

/// What a store knows of an id.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Held {
    /// The latest that it has seen.
    pub revision: Option<u64>,
    /// Whether it has the entity.
    pub is_entity: bool,
    /// If it is deleted, a time by which it was.
    pub deleted_by: Option<u64>,
}

/// Ids are cheapest in rising order.
pub(in crate::store) struct Finder<'s> {
    segments: &'s [Segment],
    cursors: Vec<TableCursor>,
}

impl<'s> Finder<'s> {
    pub fn new(store: &'s Store) -> Self {
        let segments = store.segments();
        Self { segments, cursors: segments.iter().map(|_| TableCursor::default()).collect() }
    }

    /// What the newest segment that knows of an id says, after the number of that segment.
    pub fn version(&mut self, id: EntityId) -> io::Result<Option<(usize, Version)>> {
        for (number, segment) in self.segments.iter().enumerate().rev() {
            if let Some(entry) =
                self.cursors[number].get(&segment.columns, segment.record.index, id.to_bits())?
            {
                return Ok(Some((number, Version::of_entry(entry))));
            }
        }
        Ok(None)
    }

    /// Follows redirects. Returns the id at their end, and its entity if there is one; `None` if they go in a circle.
    pub fn follow(&mut self, mut id: EntityId) -> io::Result<Option<(EntityId, Option<Found>)>> {
        const LONGEST_CHAIN: usize = 100;
        for _ in 0..=LONGEST_CHAIN {
            match self.version(id)?.map(|(segment, version)| (segment, version.state)) {
                Some((_, State::Redirect { to })) => id = to,
                Some((segment, State::Entity { ordinal, .. })) => {
                    return Ok(Some((id, Some(Found { segment, ordinal, id }))));
                }
                Some((_, State::Deleted { .. } | State::Outside { .. })) | None => {
                    return Ok(Some((id, None)));
                }
            }
        }
        Ok(None)
    }

    /// The entity with an id, or the one that a redirect with that id leads to.
    pub fn entity(&mut self, id: EntityId) -> io::Result<Option<Found>> {
        Ok(self.follow(id)?.and_then(|(_, found)| found))
    }

    /// The current versions of the ids in a range, each after the number of its segment.
    fn versions_in(
        &mut self,
        keys: RangeInclusive<u64>,
    ) -> io::Result<impl Iterator<Item = (usize, Version)> + use<>> {
        let mut versions = BTreeMap::new();
        for (number, segment) in self.segments.iter().enumerate() {
            self.cursors[number].each(&segment.columns, segment.record.index, keys.clone(), |entry| {
                versions.insert(entry.key, (number, Version::of_entry(entry)));
                Ok(())
            })?;
        }
        Ok(versions.into_values())
    }

    fn versions_of_properties(&mut self) -> io::Result<impl Iterator<Item = (usize, Version)> + use<>> {
        let first = EntityId::from(PropertyId(0)).to_bits();
        let end = EntityId::new(EntityKind::Lexeme, 0).unwrap_or_default().to_bits();
        self.versions_in(first..=end - 1)
    }

    pub fn properties(&mut self) -> io::Result<Vec<Found>> {
        let mut properties = Vec::new();
        for (segment, version) in self.versions_of_properties()? {
            if let State::Entity { ordinal, .. } = version.state {
                properties.push(Found { segment, ordinal, id: version.id });
            }
        }
        Ok(properties)
    }

    /// The ids that are redirects now.
    pub fn redirects(&mut self) -> io::Result<Vec<EntityId>> {
        let mut ids = Vec::new();
        for (number, segment) in self.segments.iter().enumerate() {
            TableCursor::default().each(
                &segment.columns,
                segment.record.redirects,
                0..=u64::MAX,
                |entry| {
                    let id = EntityId::from_bits(entry.key);
                    if self.version(id)?.is_some_and(|(newest, _)| newest == number) {
                        ids.push(id);
                    }
                    Ok(())
                },
            )?;
        }
        ids.sort_unstable();
        Ok(ids)
    }
}

impl Store {
    /// The JSON of the entity with an id, after its place among the others. For a redirect it is a copy of the target
    /// under the redirect's id, of which [`Entity::stands_for`](crate::Entity::stands_for) tells.
    pub fn get(&self, id: EntityId) -> io::Result<Option<(u64, Vec<u8>)>> {
        let Some(found) = Finder::new(self).entity(id)? else { return Ok(None) };
        let line = Rows::new(self.clone()).line(found.segment, found.ordinal)?;
        let json = if found.id == id { line.to_vec() } else { renamed(&line, id, found.id)? };
        Ok(Some((self.segments()[found.segment].first_place.saturating_add(found.ordinal), json)))
    }

    /// The datatypes that its property entities state. A store of a part knows those of the other properties too.
    pub fn datatypes(&self) -> io::Result<Vec<(PropertyId, Datatype)>> {
        let mut datatypes = Vec::new();
        for (_, version) in Finder::new(self).versions_of_properties()? {
            if let State::Entity { datatype, .. } | State::Outside { datatype } = version.state {
                datatypes.extend(u32::try_from(version.id.number()).ok().map(PropertyId).zip(datatype));
            }
        }
        Ok(datatypes)
    }

    /// The properties that its index has, but not with a datatype.
    pub(in crate::store) fn properties_without_datatype(&self) -> io::Result<Vec<PropertyId>> {
        let mut properties = Vec::new();
        for (_, version) in Finder::new(self).versions_of_properties()? {
            if let State::Entity { datatype: Some(_), .. } | State::Outside { datatype: Some(_) } =
                version.state
            {
                continue;
            }
            properties.extend(u32::try_from(version.id.number()).ok().map(PropertyId));
        }
        Ok(properties)
    }

    /// What it knows of each id. They are cheapest in rising order.
    #[doc(hidden)]
    pub fn held(&self, ids: &[EntityId]) -> io::Result<Vec<Held>> {
        let mut finder = Finder::new(self);
        let mut all = Vec::new();
        for &id in ids {
            let mut held = Held::default();
            if let Some((_, version)) = finder.version(id)? {
                held.revision = version.revision;
                match version.state {
                    State::Entity { .. } => held.is_entity = true,
                    State::Deleted { time } => held.deleted_by = Some(time),
                    State::Redirect { .. } | State::Outside { .. } => {}
                }
            }
            all.push(held);
        }
        Ok(all)
    }

    /// Those of `ids` that are redirects, each with the end of its chain.
    #[doc(hidden)]
    pub fn redirects_among(&self, ids: &[EntityId]) -> io::Result<Vec<Redirect>> {
        let mut finder = Finder::new(self);
        let mut redirects = Vec::new();
        for &from in ids {
            if let Some((to, _)) = finder.follow(from)?.filter(|&(to, _)| to != from) {
                redirects.push(Redirect { from, to, revision: None, modified: None });
            }
        }
        Ok(redirects)
    }

    /// All its redirects, each with its own target.
    #[doc(hidden)]
    pub fn redirects(&self) -> io::Result<Vec<Redirect>> {
        let mut finder = Finder::new(self);
        let mut redirects = Vec::new();
        for from in finder.redirects()? {
            if let Some((_, Version { revision, state: State::Redirect { to }, .. })) =
                finder.version(from)?
            {
                redirects.push(Redirect { from, to, revision, modified: None });
            }
        }
        Ok(redirects)
    }

    /// The redirects whose chains end at an id that it lacks.
    #[doc(hidden)]
    pub fn dangling_redirects(&self) -> io::Result<Vec<Redirect>> {
        let mut finder = Finder::new(self);
        let mut redirects = Vec::new();
        for from in finder.redirects()? {
            if let Some((to, None)) = finder.follow(from)? {
                redirects.push(Redirect { from, to, revision: None, modified: None });
            }
        }
        Ok(redirects)
    }
}
