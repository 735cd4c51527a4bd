//! Entities, by `wbgetentities`.

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use wikibase_dump::{EntityId, EntityKind};

use crate::cache::Cache;
use crate::{Error, Wikibase};

pub(crate) const BATCH: usize = 50;

/// What became of an id.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Fetched {
    /// The entity.
    #[non_exhaustive]
    Found {
        /// Its own id, which is not the one that was asked for if that is a redirect.
        id: EntityId,
        /// Its JSON, on one line.
        json: Vec<u8>,
        /// Whether it is from the cache.
        is_cached: bool,
    },
    /// The wiki has no such entity.
    Missing,
    /// It could not be had.
    Failed(Error),
}

#[derive(Deserialize)]
struct Reply<'a> {
    #[serde(borrow)]
    entities: &'a RawValue,
}

fn read(json: &[u8], is_cached: bool) -> Option<Fetched> {
    if serde_json::from_slice::<IndexMap<String, IgnoredAny>>(json).ok()?.contains_key("missing") {
        return Some(Fetched::Missing);
    }
    #[derive(Deserialize)]
    struct Head {
        id: String,
    }
    let id = serde_json::from_slice::<Head>(json).ok()?.id.parse().ok()?;
    // JSON has no raw line ends inside its strings.
    Some(Fetched::Found {
        id,
        json: json.iter().copied().filter(|byte| !b"\r\n".contains(byte)).collect(),
        is_cached,
    })
}

impl Wikibase {
    /// Calls `take` once for each id, in their order. Ask for a lexeme to get its forms and senses.
    /// After a request has failed for good, no more are made.
    pub fn entities<E>(
        &self,
        ids: &[EntityId],
        take: impl FnMut(EntityId, Fetched) -> Result<(), E>,
    ) -> Result<(), E> {
        self.entities_through(&self.cache, ids, take)
    }

    /// The same, but the cache is neither asked nor filled.
    #[doc(hidden)]
    pub fn current_entities<E>(
        &self,
        ids: &[EntityId],
        take: impl FnMut(EntityId, Fetched) -> Result<(), E>,
    ) -> Result<(), E> {
        self.entities_through(&Cache::none(), ids, take)
    }

    fn entities_through<E>(
        &self,
        cache: &Cache,
        ids: &[EntityId],
        mut take: impl FnMut(EntityId, Fetched) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut waiting, mut failure) = (Vec::<(EntityId, Option<Fetched>)>::new(), None);
        for (index, &id) in ids.iter().enumerate() {
            // One id that the wiki cannot parse would fail a whole batch.
            let is_possible =
                id.kind() != EntityKind::EntitySchema && (1..=i32::MAX as u64).contains(&id.number());
            let cached = || read(&cache.get(&format!("{id}.json"))?, true);
            waiting.push((id, if is_possible { cached() } else { Some(Fetched::Missing) }));
            let open: Vec<EntityId> =
                waiting.iter().filter(|(_, fetched)| fetched.is_none()).map(|&(id, _)| id).collect();
            if !(open.is_empty()
                || open.len() == BATCH
                || waiting.len() == 20 * BATCH
                || index + 1 == ids.len())
            {
                continue;
            }
            let mut found = IndexMap::new();
            if failure.is_none() && !open.is_empty() {
                failure = self.batch(cache, open, &mut found).err();
            }
            for (id, fetched) in waiting.drain(..) {
                let too_large = || {
                    Error::new(format_args!(
                        "{} leaves {id} out of every reply, as it does what is too large",
                        self.name()
                    ))
                };
                take(
                    id,
                    fetched
                        .or_else(|| found.get(&id).cloned())
                        .unwrap_or_else(|| Fetched::Failed(failure.clone().unwrap_or_else(too_large))),
                )?;
            }
        }
        Ok(())
    }

    fn batch(
        &self,
        cache: &Cache,
        mut ids: Vec<EntityId>,
        found: &mut IndexMap<EntityId, Fetched>,
    ) -> Result<(), Error> {
        while !ids.is_empty() {
            let listed = ids.iter().map(EntityId::to_string).collect::<Vec<_>>().join("|");
            match self.call(&[("action", "wbgetentities"), ("ids", &listed)])? {
                Ok(body) => self.take_reply(cache, &body, &ids, found)?,
                Err(error) => {
                    match error.id.as_deref().and_then(|id| id.parse().ok()).filter(|id| ids.contains(id)) {
                        Some(culprit) if error.code == "no-such-entity" => {
                            found.insert(culprit, Fetched::Missing);
                            ids.retain(|&id| id != culprit);
                            continue;
                        }
                        _ if error.code == "toomanyvalues" && ids.len() > 1 => {}
                        _ => return Err(self.refusal(&error)),
                    }
                }
            }
            // A reply over the size limit drops whole entities, and still says `success`.
            let asked = ids.len();
            ids.retain(|id| !found.contains_key(id));
            return ids
                .chunks((asked / 2).max(1))
                .filter(|_| asked > 1)
                .try_for_each(|smaller| self.batch(cache, smaller.to_vec(), found));
        }
        Ok(())
    }

    fn take_reply(
        &self,
        cache: &Cache,
        body: &[u8],
        asked: &[EntityId],
        found: &mut IndexMap<EntityId, Fetched>,
    ) -> Result<(), Error> {
        let entities = match serde_json::from_slice::<Reply<'_>>(body) {
            Ok(reply) => {
                serde_json::from_str::<IndexMap<String, &RawValue>>(reply.entities.get()).unwrap_or_default()
            }
            Err(_) if String::from_utf8_lossy(body).contains("\"warnings\"") => return Ok(()),
            Err(_) => {
                return Err(Error::new(format_args!(
                    "the reply of {} holds no entities; is it a Wikibase?",
                    self.name()
                )));
            }
        };
        for (key, json) in entities {
            let Some((id, fetched)) =
                key.parse().ok().filter(|id| asked.contains(id)).zip(read(json.get().as_bytes(), false))
            else {
                continue;
            };
            match &fetched {
                Fetched::Found { json, .. } => cache.put(&format!("{id}.json"), json),
                _ => cache.remove(&format!("{id}.json")),
            }
            found.insert(id, fetched);
        }
        Ok(())
    }
}
