//! A Wikibase on loopback that has a past: revisions, recent changes, a deletion log, daily files, and a clock of its own.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard};

use fastrand::Rng;
use serde_json::{Map, Value, json};
use wikibase_dump::clock::{self, DAY};

use super::server::{Answer, serve};
use super::wiki::Request;

/// So that every list has many pages.
const ROWS_PER_PAGE: usize = 7;
pub const RECENT_CHANGES_KEPT: u64 = 30 * DAY;
const DAYS_KEPT: u64 = 35;

struct Revision {
    number: u64,
    time: u64,
    /// An entity with its datatypes, or a redirect.
    content: Value,
}

#[derive(Default)]
struct Page {
    revisions: Vec<Revision>,
    is_deleted: bool,
}

/// Of the recent changes, and if it has an action, of the log too.
struct Row {
    id: String,
    time: u64,
    revision: u64,
    action: Option<&'static str>,
    is_late: bool,
}

pub struct Day {
    pub is_whole: bool,
    pub file: Vec<u8>,
    checksum: String,
}

#[derive(Default)]
pub struct History {
    pub now: u64,
    last_revision: u64,
    pages: BTreeMap<String, Page>,
    rows: Vec<Row>,
    /// By their dates, such as `20260131`.
    pub days: BTreeMap<String, Day>,
    last_revision_in_days: u64,
    /// The rows that are added while this is set stay out of the lists until [`catch_up`](Self::catch_up).
    pub rows_are_late: bool,
    /// If there is one, some requests fail.
    pub mishaps: Option<Rng>,
    /// So many requests from now, the sender is told.
    pub alarm: Option<(usize, Sender<()>)>,
    /// The ids that `wbgetentities` gives as they were before their last edit.
    pub lagging: Vec<String>,
    pub requests: Vec<Request>,
}

pub struct LiveWiki {
    pub url: String,
    history: Arc<Mutex<History>>,
}

impl LiveWiki {
    pub fn start() -> Self {
        let now = clock::parse("2026-01-01T00:00:00Z").unwrap();
        let history = Arc::new(Mutex::new(History { now, ..History::default() }));
        let shared = history.clone();
        Self { url: serve(move |request| shared.lock().unwrap().answer(request)), history }
    }

    pub fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap()
    }

    /// The options that name it and its daily files.
    pub fn options(&self) -> String {
        format!("--wikibase {0} --daily-files {0}/incr/wikidatawiki/", self.url)
    }
}

fn title_of(id: &str) -> Value {
    if id.starts_with('P') {
        json!({"ns": 120, "title": format!("Property:{id}")})
    } else {
        json!({"ns": 0, "title": id})
    }
}

fn joined(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}

fn date_of(time: u64) -> String {
    clock::format(time)[..10].replace('-', "")
}

impl Revision {
    fn as_in_a_dump(&self) -> Value {
        joined(self.content.clone(), json!({"lastrevid": self.number, "modified": clock::format(self.time)}))
    }

    fn as_on_its_page(&self) -> String {
        let mut content = self.content.clone();
        for statements in
            content.get_mut("claims").and_then(Value::as_object_mut).into_iter().flat_map(Map::values_mut)
        {
            for statement in statements.as_array_mut().unwrap() {
                statement["mainsnak"].as_object_mut().unwrap().shift_remove("datatype");
            }
        }
        content.to_string()
    }
}

impl History {
    fn add_row(&mut self, id: &str, revision: u64, action: Option<&'static str>) {
        self.rows.push(Row {
            id: id.to_owned(),
            time: self.now,
            revision,
            action,
            is_late: self.rows_are_late,
        });
    }

    /// `json` is an entity or a redirect.
    pub fn edit(&mut self, json: &str) {
        let content: Value = serde_json::from_str(json).unwrap();
        let id = content["id"].as_str().or(content["entity"].as_str()).unwrap().to_owned();
        self.last_revision += 1;
        let revision = Revision { number: self.last_revision, time: self.now, content };
        self.pages.entry(id.clone()).or_default().revisions.push(revision);
        self.add_row(&id, self.last_revision, None);
    }

    pub fn merge(&mut self, id: &str, into: &str) {
        self.edit(&json!({"entity": id, "redirect": into}).to_string());
    }

    pub fn exists(&self, id: &str) -> bool {
        self.current(id).is_some()
    }

    pub fn is_deleted(&self, id: &str) -> bool {
        self.pages.get(id).is_some_and(|page| page.is_deleted)
    }

    pub fn delete(&mut self, id: &str) {
        self.pages.get_mut(id).unwrap().is_deleted = true;
        self.rows.retain(|row| row.id != id || row.action.is_some());
        self.add_row(id, 0, Some("delete"));
    }

    pub fn restore(&mut self, id: &str) {
        self.pages.get_mut(id).unwrap().is_deleted = false;
        self.add_row(id, 0, Some("restore"));
    }

    pub fn catch_up(&mut self) {
        self.rows_are_late = false;
        self.rows.iter_mut().for_each(|row| row.is_late = false);
    }

    fn current(&self, id: &str) -> Option<&Revision> {
        self.pages.get(id).filter(|page| !page.is_deleted)?.revisions.last()
    }

    /// The line of an id in a dump; `None` if it has none. A real dump has no redirects.
    pub fn line(&self, id: &str, with_redirects: bool) -> Option<String> {
        let revision =
            self.current(id).filter(|revision| with_redirects || revision.content["redirect"].is_null())?;
        Some(format!("{}\n", revision.as_in_a_dump()))
    }

    pub fn dump(&self, with_redirects: bool) -> String {
        self.pages.keys().filter_map(|id| self.line(id, with_redirects)).collect()
    }

    /// Writes today's file, of the revisions since the last that are half a day old.
    pub fn write_daily_file(&mut self, is_whole: bool) {
        let mut xml = "<mediawiki>\n".to_owned();
        let mut last = self.last_revision_in_days;
        for (id, page) in self.pages.iter().filter(|(_, page)| !page.is_deleted) {
            let is_due =
                |own: &&Revision| own.number > self.last_revision_in_days && own.time + DAY / 2 <= self.now;
            xml += &format!("<page><title>{}</title>", title_of(id)["title"].as_str().unwrap());
            for revision in page.revisions.iter().filter(is_due) {
                let text = revision.as_on_its_page().replace('&', "&amp;").replace('"', "&quot;");
                let (number, time) = (revision.number, clock::format(revision.time));
                xml += &format!(
                    "<revision><id>{number}</id><timestamp>{time}</timestamp><model>wikibase-item</model><text>{text}</text></revision>"
                );
                last = last.max(number);
            }
            xml += "</page>\n";
        }
        self.last_revision_in_days = last;
        let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        encoder.write_all((xml + "</mediawiki>\n").as_bytes()).unwrap();
        let mut file = encoder.finish().unwrap();
        let checksum = format!("{:x}", md5::compute(&file));
        if !is_whole {
            file.truncate(file.len() / 2);
        }
        self.days.insert(date_of(self.now), Day { is_whole, file, checksum });
    }

    fn answer(&mut self, request: &Request) -> Answer {
        self.requests.push(request.clone());
        if let Some((countdown, sender)) = &mut self.alarm {
            *countdown = countdown.saturating_sub(1);
            if *countdown == 0 {
                _ = sender.send(());
            }
        }
        let mut answer = match request.path.strip_prefix("/incr/wikidatawiki/") {
            Some(path) => self.daily_file(request, path),
            None => Answer::ok(self.call(request).to_string()),
        };
        match self.mishaps.as_mut().map(|random| random.u8(..60)) {
            Some(0..3) => {
                answer = Answer { headers: vec![("Retry-After", "0".to_owned())], ..Answer::status(503) }
            }
            Some(3..7) => answer.cut_at = Some(answer.body.len() / 2),
            Some(7) => answer = Answer::status(400),
            _ => {}
        }
        answer
    }

    fn daily_file(&self, request: &Request, path: &str) -> Answer {
        let (date, name) = path.split_once('/').unwrap();
        let Some(day) = self.days.get(date).filter(|_| *date >= *date_of(self.now - DAYS_KEPT * DAY)) else {
            return Answer::status(404);
        };
        let file_name = format!("wikidatawiki-{date}-pages-meta-hist-incr.xml.bz2");
        match name {
            "status.txt" => Answer::ok(if day.is_whole { "done:all" } else { "done:stubs" }),
            _ if name == file_name => Answer::file(request, &day.file),
            _ if name == format!("wikidatawiki-{date}-md5sums.txt") => {
                Answer::ok(format!("{}  {file_name}\n", day.checksum))
            }
            _ => Answer::status(404),
        }
    }

    fn call(&self, request: &Request) -> Value {
        let parameter = |name: &str| request.parameters.get(name).map(String::as_str);
        if let Some(ids) = parameter("ids") {
            return json!({"entities": ids.split('|').map(|id| (id.to_owned(), self.entity(id))).collect::<Map<_, _>>()});
        }
        if let Some(titles) = parameter("titles") {
            return json!({"query": {"pages": titles.split('|').map(|title| self.page(title)).collect::<Vec<_>>()}});
        }
        let Some(list) = parameter("list") else {
            let namespaces = json!({
                "0": {"id": 0, "*": "", "defaultcontentmodel": "wikibase-item"},
                "1": {"id": 1, "*": "Talk"},
                "120": {"id": 120, "*": "Property", "defaultcontentmodel": "wikibase-property"},
            });
            return json!({"curtimestamp": clock::format(self.now), "query": {"namespaces": namespaces}});
        };
        let (prefix, mut rows) = self.list(list, parameter("bltitle"));
        let bound = |name: &str| parameter(&format!("{prefix}{name}")).and_then(clock::parse);
        rows.retain(|(time, _)| {
            (bound("start").unwrap_or(0)..=bound("end").unwrap_or(u64::MAX)).contains(time)
        });
        let first: usize = parameter(&format!("{prefix}continue")).map_or(0, |place| place.parse().unwrap());
        let page: Vec<_> = rows.iter().skip(first).take(ROWS_PER_PAGE).map(|(_, row)| row).collect();
        let mut reply = json!({"query": {list: page}});
        if first + ROWS_PER_PAGE < rows.len() {
            reply["continue"] =
                json!({format!("{prefix}continue"): (first + ROWS_PER_PAGE).to_string(), "continue": "-||"});
        }
        reply
    }

    /// The prefix of its parameters, and all its rows in order, each after its time.
    fn list(&self, list: &str, linked: Option<&str>) -> (&'static str, Vec<(u64, Value)>) {
        let mut rows = Vec::new();
        let listed = self.rows.iter().filter(|row| !row.is_late);
        let mut add = |id: &str, time: u64, more: Value| {
            rows.push((time, joined(joined(title_of(id), more), json!({"timestamp": clock::format(time)}))));
        };
        let prefix = match list {
            "recentchanges" => {
                for row in listed.filter(|row| row.time + RECENT_CHANGES_KEPT > self.now) {
                    let log = row.action.map(
                        |action| json!({"type": "log", "revid": 0, "logtype": "delete", "logaction": action}),
                    );
                    add(&row.id, row.time, log.unwrap_or(json!({"type": "edit", "revid": row.revision})));
                }
                "rc"
            }
            "logevents" => {
                for row in listed.filter(|row| row.action.is_some()) {
                    add(&row.id, row.time, json!({"type": "delete", "action": row.action}));
                }
                "le"
            }
            "allrevisions" => {
                for (id, page) in self.pages.iter().filter(|(_, page)| !page.is_deleted) {
                    for own in &page.revisions {
                        add(
                            id,
                            own.time,
                            json!({"revisions": [{"revid": own.number, "timestamp": clock::format(own.time)}]}),
                        );
                    }
                }
                "arv"
            }
            _ => {
                let mention = format!(r#":"{}""#, linked.unwrap());
                for id in self.pages.keys() {
                    if self
                        .current(id)
                        .is_some_and(|revision| revision.content.to_string().contains(&mention))
                    {
                        add(id, 0, json!({}));
                    }
                }
                "bl"
            }
        };
        rows.sort_by_key(|&(time, _)| time);
        (prefix, rows)
    }

    /// A redirect is followed for one step.
    fn entity(&self, id: &str) -> Value {
        let mut revision = self.current(id);
        if self.lagging.iter().any(|own| own == id) {
            revision = self.pages[id].revisions.iter().nth_back(1);
        }
        if let Some(target) = revision.and_then(|revision| revision.content["redirect"].as_str()) {
            revision = self.current(target).filter(|revision| revision.content["redirect"].is_null());
        }
        revision.map_or(json!({"id": id, "missing": ""}), Revision::as_in_a_dump)
    }

    fn page(&self, title: &str) -> Value {
        let id = title.trim_start_matches("Property:");
        let found = self.current(id).map(|own| json!({"revisions": [{"revid": own.number, "slots": {"main": {"*": own.as_on_its_page()}}}]}));
        joined(title_of(id), found.unwrap_or(json!({"missing": ""})))
    }
}
