//! Labels alone, by `wbgetentities`.

use indexmap::IndexMap;
use serde::Deserialize;
use wikibase_dump::{EntityId, EntityKind};

use crate::entities::BATCH;
use crate::{Error, Wikibase};

#[derive(Deserialize)]
struct Reply {
    entities: IndexMap<String, serde_json::Value>,
}

/// What the cache calls some part of an entity in some languages.
pub(crate) fn cache_name(id: EntityId, languages: &[&str], ending: &str) -> String {
    let tag: String = url::form_urlencoded::byte_serialize(languages.join("|").as_bytes()).collect();
    format!("{id}.{tag}.{ending}")
}

/// Whether it can be an item or a property. One id that the wiki cannot parse would fail a whole batch.
pub(crate) fn has_labels(id: EntityId) -> bool {
    matches!(id.kind(), EntityKind::Item | EntityKind::Property)
        && (1..=i32::MAX as u64).contains(&id.number())
}

impl Wikibase {
    /// One request for the members `props` of some entities. Returns them under the ids that were asked for.
    pub(crate) fn parts_of(
        &self,
        batch: &[EntityId],
        props: &str,
        languages: &[&str],
    ) -> Result<IndexMap<String, serde_json::Value>, Error> {
        let ids = batch.iter().map(EntityId::to_string).collect::<Vec<_>>().join("|");
        let languages = languages.join("|");
        let parameters =
            [("action", "wbgetentities"), ("props", props), ("languages", &languages), ("ids", &ids)];
        let body = self.call(&parameters)?.map_err(|error| self.refusal(&error))?;
        let reply: Reply = serde_json::from_slice(&body)
            .map_err(|_| Error::new(format_args!("the reply of {} holds no labels", self.name())))?;
        Ok(reply.entities)
    }

    /// Calls `take` with the label of each item and property, in the first of `languages` that has one.
    /// Offline, only the cache serves.
    pub fn labels(
        &self,
        ids: &[EntityId],
        languages: &[&str],
        mut take: impl FnMut(EntityId, &str),
    ) -> Result<(), Error> {
        let name = |id| cache_name(id, languages, "label");
        let mut take = |id, label: &str| _ = (!label.is_empty()).then(|| take(id, label));
        let mut open = Vec::new();
        for &id in ids.iter().filter(|&&id| has_labels(id)) {
            match self.cache.get(&name(id)).and_then(|bytes| String::from_utf8(bytes).ok()) {
                Some(label) => take(id, &label),
                None if self.http.is_offline() => {}
                None => open.push(id),
            }
        }
        for batch in open.chunks(BATCH) {
            let entities = self.parts_of(batch, "labels", languages)?;
            for (id, entity) in batch.iter().filter_map(|&id| Some((id, entities.get(&id.to_string())?))) {
                let label = languages
                    .iter()
                    .find_map(|code| entity["labels"][code]["value"].as_str())
                    .unwrap_or_default();
                self.cache.put(&name(id), label.as_bytes());
                take(id, label);
            }
        }
        Ok(())
    }
}
