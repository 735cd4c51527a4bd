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

impl Wikibase {
    /// Calls `take` with the label of each item and property, in the first of `languages` that has one.
    /// Offline, only the cache serves.
    pub fn labels(
        &self,
        ids: &[EntityId],
        languages: &[&str],
        mut take: impl FnMut(EntityId, &str),
    ) -> Result<(), Error> {
        let listed = languages.join("|");
        let tag: String = url::form_urlencoded::byte_serialize(listed.as_bytes()).collect();
        let name = |id: EntityId| format!("{id}.{tag}.label");
        let mut take = |id, label: &str| _ = (!label.is_empty()).then(|| take(id, label));
        let mut open = Vec::new();
        for &id in ids.iter().filter(|id| matches!(id.kind(), EntityKind::Item | EntityKind::Property)) {
            match self.cache.get(&name(id)).and_then(|bytes| String::from_utf8(bytes).ok()) {
                Some(label) => take(id, &label),
                None => {
                    open.extend((!self.http.is_offline() && id.number() <= i32::MAX as u64).then_some(id))
                }
            }
        }
        for batch in open.chunks(BATCH) {
            let ids = batch.iter().map(EntityId::to_string).collect::<Vec<_>>().join("|");
            let parameters =
                [("action", "wbgetentities"), ("props", "labels"), ("languages", &listed), ("ids", &ids)];
            let body = self.call(&parameters)?.map_err(|error| self.refusal(&error))?;
            let reply: Reply = serde_json::from_slice(&body)
                .map_err(|_| Error::new(format_args!("the reply of {} holds no labels", self.name())))?;
            for (id, entity) in
                batch.iter().filter_map(|&id| Some((id, reply.entities.get(&id.to_string())?)))
            {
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
