//! The entities that have changed on a wiki, and fetching them as they are now.

use std::collections::BTreeMap;
use std::io;

use serde::Deserialize;
use serde_json::json;
use wikibase_client::{Change, Changes, Event, Fetched, Page};
use wikibase_dump::{Additions, Held};

use crate::dataset::fetch::{ScratchLines, report_fetching};
use crate::{EntityId, Error, FetchError, Observer, Settings, Store, Wikibase};

/// What the wiki's lists say of one entity.
#[derive(Clone, Copy, Default)]
pub(super) struct News {
    /// That of its latest edit.
    revision: Option<u64>,
    /// The time of its latest deletion.
    deleted: Option<u64>,
    /// Whether no revision tells if the store has it as it is, as after a restoration.
    is_in_doubt: bool,
}

impl News {
    fn is_known_to(&self, held: Held) -> bool {
        !self.is_in_doubt && self.revision <= held.revision && self.deleted <= held.deleted_by
    }
}

#[derive(Default)]
pub(super) struct Wanted(pub BTreeMap<EntityId, News>);

impl Wanted {
    pub fn note(&mut self, change: Change) {
        let news = self.0.entry(change.id).or_default();
        match change.event {
            Event::Edit(revision) => news.revision = news.revision.max(Some(revision)),
            Event::Deletion => news.deleted = news.deleted.max(Some(change.time)),
            Event::Other => news.is_in_doubt = true,
        }
    }

    pub fn add(&mut self, id: EntityId) {
        self.0.entry(id).or_default().is_in_doubt = true;
    }

    /// Those that a store does not have as they are, in order.
    pub fn lacking_in(self, store: &Store) -> io::Result<Vec<(EntityId, News)>> {
        let held = store.held(&Vec::from_iter(self.0.keys().copied()))?;
        let lacking = self.0.into_iter().zip(held).filter(|((_, news), held)| !news.is_known_to(*held));
        Ok(lacking.map(|(entry, _)| entry).collect())
    }
}

/// Some entities as they are now.
pub(super) struct Harvest {
    pub additions: Additions<'static>,
    /// Whether the wiki gave some as they were before an edit that it lists.
    pub is_stale: bool,
    /// Those of the entities that it gave.
    pub revisions: Vec<(EntityId, u64)>,
    /// Why the rest were not fetched.
    pub failure: Option<FetchError>,
}

#[derive(Deserialize)]
struct Head {
    lastrevid: Option<u64>,
}

pub(super) struct Fetcher<'a> {
    pub wikibase: &'a Wikibase,
    pub changes: &'a Changes<'a>,
    pub total: usize,
    pub done: usize,
}

impl Fetcher<'_> {
    /// `wanted` is sorted.
    pub fn fetch(
        &mut self,
        wanted: &[(EntityId, News)],
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Harvest, Error> {
        let mut lines = ScratchLines::new(&self.wikibase.name(), settings)?;
        let mut harvest = Harvest {
            additions: Additions::default(),
            is_stale: false,
            revisions: Vec::new(),
            failure: None,
        };

        // Each with the entity that the wiki gave in its place.
        let mut without_entity = Vec::new();
        let ids: Vec<EntityId> = wanted.iter().map(|&(id, _)| id).collect();
        let mut all_news = wanted.iter().map(|&(_, news)| news);
        self.wikibase.current_entities(&ids, |asked_id, reply| {
            let news = all_news.next().unwrap_or_default();
            match reply {
                Fetched::Found { id, json, .. } if id == asked_id => {
                    let revision = serde_json::from_slice::<Head>(&json).ok().and_then(|head| head.lastrevid);
                    harvest.is_stale |= revision.is_some() && revision < news.revision;
                    harvest.revisions.extend(revision.map(|revision| (id, revision)));
                    lines.push(&json)?;
                }
                Fetched::Found { id, .. } => without_entity.push((asked_id, news, Some(id))),
                Fetched::Failed(cause) => _ = harvest.failure.get_or_insert(cause),
                _ => without_entity.push((asked_id, news, None)),
            }
            self.done += 1;
            report_fetching(self.total, self.done, observer)
        })?;

        let pages = match self.changes.pages(&Vec::from_iter(without_entity.iter().map(|&(id, ..)| id))) {
            Ok(pages) => pages,
            Err(cause) => {
                harvest.failure.get_or_insert(cause);
                without_entity.clear();
                Default::default()
            }
        };
        for (id, news, target) in without_entity {
            let mut redirect = |to: EntityId, revision: Option<u64>| {
                lines
                    .push(json!({"entity": id, "redirect": to, "lastrevid": revision}).to_string().as_bytes())
            };
            match (pages.get(&id), target) {
                (Some(Page::Redirect(own)), _) => redirect(own.to, own.revision)?,
                // It has changed between the two requests, or one of them met a replica that lags.
                (Some(Page::Entity), _) => harvest.is_stale = true,
                (None, Some(to)) => redirect(to, news.revision)?,
                (None, None) => harvest.additions.deletions.push(id),
            }
        }

        harvest.additions.inputs.push(lines.input()?.live());
        harvest.additions.deleted_by = Some(self.changes.now);
        Ok(harvest)
    }
}
