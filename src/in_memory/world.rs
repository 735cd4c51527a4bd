//! All that a checker knows beside the entity at hand: its context, datatypes, and what it has fetched.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use wikibase_client::Fetched as Reply;
use wikibase_dump::{Corrections, Datatype, renamed};
use wshex_validator::{Lookup, Surroundings};

use super::Context;
use crate::dataset::fetch::current_lines;
use crate::dataset::properties::datatype_of;
use crate::dataset::survey::untyped_properties;
use crate::edits::is_redirect_to;
use crate::{Edits, Entity, EntityId, Error, Fetch, PropertyId};

/// A bot runs for days. After so long, the client's cache is asked again, which knows how old a copy may be.
const FRESH: Duration = Duration::from_secs(600);
const MOST_REMEMBERED: usize = 50_000;

pub(super) struct World {
    pub context: Context,
    corrections: Corrections,
    fetch: Option<Fetch>,
    fetched: Mutex<Fetched>,
}

struct Fetched {
    /// `None` for an id that the wiki does not have.
    records: HashMap<EntityId, Option<Arc<Entity>>>,
    since: Instant,
}

/// The entities that some edits concern.
pub(super) struct Change {
    /// The records that they change or make.
    pub ids: Vec<EntityId>,
    /// The records as they are.
    pub before: Vec<Entity>,
    /// Those as they will be, and the new ones.
    pub after: Vec<Entity>,
}

impl World {
    pub fn new(corrections: Corrections, fetch: Option<Fetch>) -> Self {
        let fetched = Mutex::new(Fetched { records: HashMap::default(), since: Instant::now() });
        Self { context: Context::default(), corrections, fetch, fetched }
    }

    fn fetched(&self) -> MutexGuard<'_, Fetched> {
        self.fetched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `check`, and again while the absent entities that it names can be fetched.
    pub fn settle<T>(
        &self,
        others: &[Entity],
        check: impl Fn(Surroundings<'_>) -> io::Result<(T, Vec<EntityId>)>,
    ) -> Result<T, Error> {
        self.forget_if_stale();
        let mut room = self.fetch.as_ref().map_or(0, |fetch| fetch.limit);
        loop {
            let (result, absent) = check(Surroundings::new(self, others))?;
            let mut lacking = Vec::new();
            for id in absent {
                if self.context.record(id.owner())?.is_none() {
                    lacking.push(id);
                }
            }
            let count = self.fetch(&lacking, room)?;
            if count == 0 {
                return Ok(result);
            }
            room -= count;
        }
    }

    fn forget_if_stale(&self) {
        if self.fetch.is_none() {
            return;
        }
        let mut fetched = self.fetched();
        if fetched.since.elapsed() > FRESH || fetched.records.len() > MOST_REMEMBERED {
            fetched.records.clear();
            fetched.since = Instant::now();
        }
    }

    /// Asks for at most `room` of those that have not been asked for. Returns how many got an answer.
    fn fetch(&self, ids: &[EntityId], room: usize) -> io::Result<usize> {
        let Some(fetch) = &self.fetch else { return Ok(0) };
        let mut wanted = BTreeSet::from_iter(ids.iter().map(|id| id.owner()));
        wanted.retain(|id| !self.fetched().records.contains_key(id));
        let wanted: Vec<EntityId> = wanted.into_iter().take(room).collect();
        let mut answered = 0;
        fetch.wikibase.entities(&wanted, |asked_id, reply| {
            let record = match reply {
                // It stays absent, and the next check asks again.
                Reply::Failed(_) => return Ok(()),
                Reply::Found { id, json, .. } if id == asked_id => Entity::from_json(&json).ok(),
                Reply::Found { id, json, .. } => Entity::from_json(&renamed(&json, asked_id, id)?).ok(),
                _ => None,
            };
            self.fetched().records.insert(asked_id, record.map(Arc::new));
            answered += 1;
            Ok::<_, io::Error>(())
        })?;
        Ok(answered)
    }

    fn datatype(&self, property: PropertyId) -> Option<Datatype> {
        let known =
            self.corrections.datatypes.get(&property).copied().or_else(|| self.context.datatype(property));
        known.or_else(|| Some(datatype_of(self.fetched().records.get(&property.into())?.as_ref()?)?.1))
    }

    /// The entity with the datatypes that its snaks lack.
    pub fn complete<'e>(&self, entity: &'e Entity) -> io::Result<Cow<'e, Entity>> {
        let untyped = untyped_properties(entity);
        if untyped.is_empty() && !entity.all_snaks().any(|snak| snak.property().is_federated()) {
            return Ok(Cow::Borrowed(entity));
        }
        let unknown = untyped.iter().filter(|&&property| self.datatype(property).is_none());
        self.fetch(&unknown.map(|&property| property.into()).collect::<Vec<_>>(), usize::MAX)?;
        let mut corrections = Corrections::default();
        corrections.namespace = self.corrections.namespace.clone();
        corrections.datatypes = untyped.iter().filter_map(|&own| Some((own, self.datatype(own)?))).collect();
        let mut entity = entity.clone();
        corrections.apply(&mut entity);
        Ok(Cow::Owned(entity))
    }

    /// Lays edits over the records in `current`, or else those of the context, or else those on the wiki.
    pub fn change(&self, edits: &Edits, current: &[&[u8]]) -> Result<Change, Error> {
        let mut lines = HashMap::default();
        for &line in current {
            lines.insert(Entity::from_json(line).map_err(Error::Usage)?.id(), Ok(line.to_vec()));
        }
        let mut lacking = Vec::new();
        for id in edits.records() {
            if lines.contains_key(&id) {
                continue;
            }
            if let Some(target) = self.context.redirect_target(id)? {
                lines.insert(id, Err(is_redirect_to(target)));
            } else if let Some(line) = self.context.line(id)? {
                lines.insert(id, Ok(line));
            } else {
                lacking.push(id);
            }
        }
        if let Some(fetch) = &self.fetch {
            lines.extend(current_lines(&fetch.wikibase, &lacking));
        }
        let edited = edits.lay_over(|id| {
            lines.get(&id).cloned().unwrap_or_else(|| Err("is not in the context".to_owned()))
        });
        if let Some(fault) = edited.faults.first() {
            return Err(Error::Usage(fault.to_string()));
        }

        let read =
            |line: &[u8]| Ok(self.complete(&Entity::from_json(line).map_err(Error::Usage)?)?.into_owned());
        let mut before: Vec<Entity> =
            lines.values().flatten().map(|line| read(line)).collect::<Result<_, Error>>()?;
        let mut after: Vec<Entity> =
            before.iter().filter(|own| !edited.changed.contains_key(&own.id())).cloned().collect();
        for line in edited.lines() {
            after.push(read(line)?);
        }
        // A reason names the first of several entities, and must not seem new because their order has changed.
        before.sort_by_key(Entity::id);
        after.sort_by_key(Entity::id);
        Ok(Change { ids: edited.ids.into_iter().collect(), before, after })
    }
}

impl Lookup for World {
    fn record(&self, id: EntityId) -> io::Result<Option<(u64, Arc<Entity>)>> {
        match self.context.record(id)? {
            None if self.fetch.is_some() => {
                Ok(self.fetched().records.get(&id).cloned().flatten().map(|record| (0, record)))
            }
            found => Ok(found),
        }
    }

    fn records_with(&self, property: PropertyId, value: &[u8]) -> io::Result<Vec<EntityId>> {
        self.context.records_with(property, value)
    }

    fn expect(&self, searches: &[(PropertyId, Vec<u8>)]) -> io::Result<()> {
        self.context.expect(searches)
    }
}

pub(super) fn find(records: &[Entity], id: EntityId) -> Option<&Entity> {
    records.iter().find(|record| record.id() == id)
}
