//! What tells people what an id means: labels, descriptions, aliases and the datatype, without the statements.

use wikibase_dump::EntityId;

use crate::entities::BATCH;
use crate::labels::{cache_name, has_labels};
use crate::{Error, Fetched, Wikibase};

impl Wikibase {
    /// Calls `take` with JSON that has at least those members of each entity, in `languages`. For a redirect it is
    /// the target's. Ask for a lexeme to get its forms and senses. Offline, only the cache serves.
    #[doc(hidden)]
    pub fn terms(
        &self,
        ids: &[EntityId],
        languages: &[&str],
        mut take: impl FnMut(EntityId, &[u8]),
    ) -> Result<(), Error> {
        let name = |id| cache_name(id, languages, "terms");
        let mut open = Vec::new();
        // These are had whole or not at all.
        let mut whole = Vec::new();
        for &id in ids {
            match self.cache.get(&name(id)) {
                Some(json) => take(id, &json),
                None if has_labels(id) && !self.http.is_offline() => open.push(id),
                None => whole.push(id),
            }
        }
        for batch in open.chunks(BATCH) {
            let entities = self.parts_of(batch, "labels|descriptions|aliases|datatype", languages)?;
            for &id in batch {
                if let Some(entity) = entities.get(&id.to_string())
                    && entity.get("missing").is_none()
                {
                    let json = entity.to_string();
                    self.cache.put(&name(id), json.as_bytes());
                    take(id, json.as_bytes());
                }
            }
        }
        self.entities(&whole, |id, fetched| {
            match fetched {
                Fetched::Found { json, .. } => take(id, &json),
                Fetched::Failed(error) if !self.http.is_offline() => return Err(error),
                Fetched::Failed(_) | Fetched::Missing => {}
            }
            Ok(())
        })
    }

    /// The entities of which the cache holds anything, in rising order.
    #[doc(hidden)]
    pub fn cached_ids(&self) -> Vec<EntityId> {
        let id_in = |name: String| EntityId::parse(name.split('.').next()?.as_bytes());
        let mut ids: Vec<EntityId> = self.cache.names().filter_map(id_in).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}
