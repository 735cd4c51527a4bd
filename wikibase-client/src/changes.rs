//! What has happened to a wiki's entities: its recent changes, its deletion log, and its revisions.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow::{self, Break, Continue};

use serde_json::Value;
use wikibase_dump::{EntityId, EntityKind, Redirect, clock};

use crate::entities::BATCH;
use crate::{Error, Wikibase};

/// Something that has happened to the page of an entity.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Change {
    /// The entity.
    pub id: EntityId,
    /// In seconds since 1970.
    pub time: u64,
    /// What happened.
    pub event: Event,
}

/// The kinds of change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// It got the revision with this number.
    Edit(u64),
    /// It was deleted.
    Deletion,
    /// It was restored or imported, or is in a log for another reason.
    Other,
}

/// What the page of an id holds.
#[derive(Clone, Copy, Debug)]
pub enum Page {
    /// An entity.
    Entity,
    /// A redirect, whether or not its target exists.
    Redirect(Redirect),
}

/// The lists of one wiki.
pub struct Changes<'a> {
    wikibase: &'a Wikibase,
    /// The time by its clock when this was made. No list goes further.
    pub now: u64,
    namespaces: Vec<Namespace>,
}

struct Namespace {
    number: i64,
    /// What its titles begin with, such as `Property:`.
    prefix: String,
    kind: Option<EntityKind>,
}

/// Those of Wikidata, and of a Wikibase as it comes, for a wiki that does not tell its own.
const USUAL_NAMESPACES: [(i64, &str, Option<EntityKind>); 4] = [
    (0, "", Some(EntityKind::Item)),
    (120, "Property:", None),
    (122, "Property:", None),
    (146, "Lexeme:", Some(EntityKind::Lexeme)),
];

type Parameters<'p> = [(&'p str, &'p str)];

/// The API writes a list as an object or as an array, by its version.
fn members(value: &Value) -> impl Iterator<Item = &Value> {
    value
        .as_array()
        .into_iter()
        .flatten()
        .chain(value.as_object().into_iter().flat_map(|object| object.values()))
}

fn time_of(row: &Value) -> Option<u64> {
    clock::parse(row["timestamp"].as_str()?)
}

impl Wikibase {
    /// Asks for its clock and its namespaces.
    #[doc(hidden)]
    pub fn changes(&self) -> Result<Changes<'_>, Error> {
        if self.http.is_offline() {
            return Err(Error::new(format_args!("{} is not asked while offline", self.name())));
        }
        let own_time = clock::now();
        let question =
            [("action", "query"), ("meta", "siteinfo"), ("siprop", "namespaces"), ("curtimestamp", "1")];
        let body = self.call(&question)?.map_err(|error| self.refusal(&error))?;
        let reply: Value = serde_json::from_slice(&body).unwrap_or_default();
        let mut namespaces = Vec::new();
        for namespace in members(&reply["query"]["namespaces"]) {
            let model =
                namespace["defaultcontentmodel"].as_str().and_then(|model| model.strip_prefix("wikibase-"));
            let kind = model.and_then(|name| EntityKind::from_name(name.as_bytes()));
            let name = namespace["*"].as_str().or(namespace["name"].as_str()).unwrap_or_default();
            if let (Some(number), Some(_)) = (namespace["id"].as_i64(), kind) {
                let prefix = if name.is_empty() { String::new() } else { format!("{name}:") };
                namespaces.push(Namespace { number, prefix, kind });
            }
        }
        if namespaces.is_empty() {
            for (number, prefix, kind) in USUAL_NAMESPACES {
                namespaces.push(Namespace { number, prefix: prefix.to_owned(), kind });
            }
        }
        let now = reply["curtimestamp"].as_str().and_then(clock::parse).unwrap_or(own_time);
        Ok(Changes { wikibase: self, now, namespaces })
    }
}

impl Changes<'_> {
    fn numbers(&self) -> String {
        self.namespaces.iter().map(|namespace| namespace.number.to_string()).collect::<Vec<_>>().join("|")
    }

    fn id_of(&self, page: &Value) -> Option<EntityId> {
        let number = page["ns"].as_i64();
        if number.is_some() && !self.namespaces.iter().any(|namespace| Some(namespace.number) == number) {
            return None;
        }
        let id = EntityId::parse(page["title"].as_str()?.rsplit(':').next()?.as_bytes())?;
        [EntityKind::Item, EntityKind::Property, EntityKind::Lexeme].contains(&id.kind()).then_some(id)
    }

    fn title_of(&self, id: EntityId) -> String {
        let of_kind = |kind| self.namespaces.iter().find(|namespace| namespace.kind == kind);
        let namespace = of_kind(Some(id.kind())).or(of_kind(None));
        format!("{}{id}", namespace.map_or("", |namespace| &namespace.prefix))
    }

    /// Visits the rows of a list, page after page. Fails with an error that `is_absent` if the wiki has no such list.
    fn each_row(
        &self,
        list: &str,
        parameters: &Parameters<'_>,
        visit: &mut dyn FnMut(&Value) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let name = self.wikibase.name();
        let mut position = BTreeMap::<String, String>::new();
        loop {
            let mut question = vec![("action", "query"), ("list", list)];
            question.extend(parameters);
            question.extend(position.iter().map(|(key, value)| (key.as_str(), value.as_str())));
            let body = self.wikibase.call(&question)?.map_err(|error| {
                let is_absent = ["badvalue", "unknown_list"].contains(&error.code.as_str());
                Error { is_absent, ..self.wikibase.refusal(&error) }
            })?;
            let reply: Value = serde_json::from_slice(&body).unwrap_or_default();
            let Some(rows) = reply["query"][list].as_array() else {
                return Err(Error::absent(format_args!("{name} does not give the list `{list}`")));
            };
            if rows.iter().try_for_each(&mut *visit).is_break() {
                return Ok(());
            }
            let Some(next) = reply["continue"].as_object() else { return Ok(()) };
            let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let next: BTreeMap<_, _> = next.iter().map(|(key, value)| (key.clone(), text(value))).collect();
            if next == position {
                return Err(Error::new(format_args!(
                    "{name} gives the same page of `{list}` again and again"
                )));
            }
            position = next;
        }
    }

    /// Visits the rows of the recent changes or of a log that concern entities.
    fn each_change(
        &self,
        list: &str,
        parameters: &Parameters<'_>,
        visit: &mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.each_row(list, parameters, &mut |row| {
            let Some(id) = self.id_of(row) else { return Continue(()) };
            let is_deletion = match list {
                "logevents" => row["action"] == "delete",
                _ => row["logtype"] == "delete" && row["logaction"] == "delete",
            };
            let event = match row["revid"].as_u64() {
                _ if is_deletion => Event::Deletion,
                Some(revision @ 1..) if list != "logevents" && row["type"] != "log" => Event::Edit(revision),
                _ => Event::Other,
            };
            visit(Change { id, time: time_of(row).unwrap_or(self.now), event })
        })
    }

    /// The recent changes, from a time on.
    pub fn recent(&self, since: u64, visit: &mut dyn FnMut(Change) -> ControlFlow<()>) -> Result<(), Error> {
        let parameters = [
            ("rcdir", "newer"),
            ("rcstart", &clock::format(since.min(self.now))),
            ("rcend", &clock::format(self.now)),
            ("rcnamespace", &self.numbers()),
            ("rctype", "edit|new|log"),
            ("rcprop", "title|ids|timestamp|loginfo"),
            ("rclimit", "500"),
        ];
        self.each_change("recentchanges", &parameters, visit)
    }

    /// The deletions and restorations, from a time on. This log does not expire.
    pub fn deletions(
        &self,
        since: u64,
        visit: &mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let parameters = [
            ("letype", "delete"),
            ("ledir", "newer"),
            ("lestart", &clock::format(since.min(self.now))),
            ("leend", &clock::format(self.now)),
            ("leprop", "title|type|timestamp"),
            ("lelimit", "500"),
        ];
        self.each_change("logevents", &parameters, visit)
    }

    /// The time of the oldest of the recent changes, of any page.
    pub fn oldest_change(&self) -> Result<Option<u64>, Error> {
        let mut oldest = None;
        let parameters =
            [("rcdir", "newer"), ("rctype", "edit|new|log"), ("rcprop", "timestamp"), ("rclimit", "1")];
        self.each_row("recentchanges", &parameters, &mut |row| {
            oldest = time_of(row);
            Break(())
        })?;
        Ok(oldest)
    }

    /// The edits between two times, by the table of revisions, which does not expire. Returns whether the wiki lists that.
    pub fn revisions(
        &self,
        since: u64,
        until: u64,
        visit: &mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> Result<bool, Error> {
        let parameters = [
            ("arvdir", "newer"),
            ("arvstart", &clock::format(since)),
            ("arvend", &clock::format(until)),
            ("arvnamespace", &self.numbers()),
            ("arvprop", "ids|timestamp"),
            ("arvlimit", "500"),
        ];
        let listed = self.each_row("allrevisions", &parameters, &mut |page| {
            let Some(id) = self.id_of(page) else { return Continue(()) };
            members(&page["revisions"]).try_for_each(|revision| {
                let event = Event::Edit(revision["revid"].as_u64().unwrap_or(u64::MAX));
                visit(Change { id, time: time_of(revision).unwrap_or(since), event })
            })
        });
        match listed {
            Err(error) if error.is_absent => Ok(false),
            listed => listed.map(|()| true),
        }
    }

    /// The entities whose pages link to that of an entity, as they do to each value of their statements.
    pub fn linking_to(
        &self,
        id: EntityId,
        visit: &mut dyn FnMut(EntityId) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let parameters =
            [("bltitle", &*self.title_of(id)), ("blnamespace", &self.numbers()), ("bllimit", "500")];
        self.each_row("backlinks", &parameters, &mut |page| {
            self.id_of(page).map_or(Continue(()), &mut *visit)
        })
    }

    /// The pages that exist. `wbgetentities` calls a redirect missing if it leads to another, and never tells its revision.
    pub fn pages(&self, ids: &[EntityId]) -> Result<HashMap<EntityId, Page>, Error> {
        let mut pages = HashMap::new();
        for batch in ids.chunks(BATCH) {
            let titles = batch.iter().map(|&id| self.title_of(id)).collect::<Vec<_>>().join("|");
            let question = [
                ("action", "query"),
                ("prop", "revisions"),
                ("rvprop", "ids|content"),
                ("rvslots", "main"),
                ("titles", &titles),
            ];
            let body = match self.wikibase.call(&question)? {
                Err(error) if error.code == "badvalue" => continue,
                answer => answer.map_err(|error| self.wikibase.refusal(&error))?,
            };
            let reply: Value = serde_json::from_slice(&body).unwrap_or_default();
            for page in members(&reply["query"]["pages"]) {
                let (Some(id), None) = (self.id_of(page), page.get("missing")) else { continue };
                let revision = &page["revisions"][0];
                let content = revision["slots"]["main"]["*"].as_str().unwrap_or_default();
                let found = serde_json::from_str(content).map_or(Page::Entity, |mut redirect: Redirect| {
                    redirect.revision = revision["revid"].as_u64();
                    Page::Redirect(redirect)
                });
                pages.insert(id, found);
            }
        }
        Ok(pages)
    }
}
