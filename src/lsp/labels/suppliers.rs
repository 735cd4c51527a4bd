//! The threads that read, look up and fetch entries. They are three, so that none waits for a dump or a wiki.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::{Receiver, Sender, unbounded};
use foldhash::HashSet;
use wikibase_dump::{Entity, Redirect};

use super::{Entry, Source};
use crate::dataset::{Dataset, Pass, Visiting, files_in};
use crate::lsp::{Event, LanguageServer, spawn};
use crate::{Damage, EntityId, EntityKind, Input, Labels, Observer, Settings, Store, Wikibase};

/// Of files, so many entities are kept beside the properties.
const MOST_ENTITIES: usize = 500_000;

/// An id, and whether the wiki may be needed for it.
type Wanted = (EntityId, bool);

pub(in crate::lsp) struct Suppliers {
    lookups: Sender<Vec<Wanted>>,
    asked: HashSet<Wanted>,
    /// All ids that documents have had, which is never forgotten.
    used: HashSet<EntityId>,
    is_stopped: Arc<AtomicBool>,
}

impl Suppliers {
    /// `cache` is the offline copy of the server's wiki.
    pub fn start(
        options: &LanguageServer,
        cache: Option<Arc<Wikibase>>,
        events: Sender<Event>,
    ) -> io::Result<Self> {
        let is_stopped = Arc::<AtomicBool>::default();
        let supplier = Supplier {
            // One thread, so that the editor keeps a core.
            settings: Settings {
                language: options.language.clone(),
                threads: Some(1),
                ..Settings::default()
            },
            cache,
            reporter: Reporter { events, is_stopped: is_stopped.clone(), has_met_damage: false },
        };

        let mut fetches = None;
        if options.fetch
            && let Some(wiki) = options.reader.wikibase.clone()
        {
            let (sender, receiver) = unbounded();
            let fetcher = supplier.clone();
            spawn("label fetcher", move || fetcher.fetch_on_demand(&wiki, &receiver))?;
            fetches = Some(sender);
        }

        let (lookups, receiver) = unbounded();
        let paths = options.label_files.clone();
        spawn("lookups", move || supplier.run(&paths, &receiver, fetches.as_ref()))?;
        Ok(Self { lookups, asked: HashSet::default(), used: HashSet::default(), is_stopped })
    }

    /// Has those looked up that have not been yet.
    pub fn ask(&mut self, ids: impl Iterator<Item = Wanted>) {
        let new: Vec<Wanted> = ids.filter(|&wanted| self.asked.insert(wanted)).collect();
        if !new.is_empty() {
            self.used.extend(new.iter().map(|&(id, _)| id));
            _ = self.lookups.send(new);
        }
    }

    pub fn is_used(&self, id: EntityId) -> bool {
        self.used.contains(&id)
    }

    /// Lets what was not found be looked up again.
    pub fn forget_asked(&mut self) {
        self.asked.clear();
    }
}

impl Drop for Suppliers {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }
}

#[derive(Clone)]
struct Reporter {
    events: Sender<Event>,
    is_stopped: Arc<AtomicBool>,
    has_met_damage: bool,
}

impl Reporter {
    fn warn(&self, message: impl ToString) {
        _ = self.events.send(Event::Warning(message.to_string()));
    }
}

impl Observer for Reporter {
    fn damage(&mut self, damage: &Damage) {
        // Each warning is a dialogue in the editor.
        if !std::mem::replace(&mut self.has_met_damage, true) {
            self.warn(damage);
        }
    }

    fn warning(&mut self, message: &str) {
        self.warn(message);
    }

    fn wants_stop(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}

/// Sends entries a few at a time, so that the server can answer in between. The last go when it is dropped.
struct Batches<'a> {
    events: &'a Sender<Event>,
    source: Source,
    entries: Vec<(EntityId, Entry)>,
}

impl Batches<'_> {
    fn push(&mut self, id: EntityId, entry: Entry) {
        const BATCH: usize = 200;
        self.entries.push((id, entry));
        if self.entries.len() == BATCH {
            self.send();
        }
    }

    fn send(&mut self) {
        if !self.entries.is_empty() {
            _ = self.events.send(Event::Entries(self.source, std::mem::take(&mut self.entries)));
        }
    }
}

impl Drop for Batches<'_> {
    fn drop(&mut self) {
        self.send();
    }
}

#[derive(Clone)]
struct Supplier {
    settings: Settings,
    cache: Option<Arc<Wikibase>>,
    reporter: Reporter,
}

/// Forms and senses come with their lexemes.
fn owners(ids: impl Iterator<Item = EntityId>) -> Vec<EntityId> {
    let mut owners: Vec<EntityId> = ids.map(EntityId::owner).collect();
    owners.sort_unstable();
    owners.dedup();
    owners
}

impl Supplier {
    /// Sets off the loading, and then looks up whatever is asked for.
    fn run(
        &self,
        paths: &[PathBuf],
        lookups: &Receiver<Vec<Wanted>>,
        fetches: Option<&Sender<Vec<EntityId>>>,
    ) {
        let (stores, files) = self.open(paths);
        let loader = self.clone();
        let loaded_stores = stores.clone();
        if let Err(error) = spawn("loader", move || loader.load(&loaded_stores, &files)) {
            self.reporter.warn(format_args!("labels cannot be loaded: {error}"));
        }
        for wanted in lookups {
            let found = self.look_up(&stores, owners(wanted.iter().map(|&(id, _)| id)));
            let lacking = wanted.iter().filter(|&(id, needs_wiki)| *needs_wiki && !found.contains(id));
            let lacking = owners(lacking.map(|&(id, _)| id));
            self.read_cache(&lacking);
            if let Some(fetches) = fetches {
                _ = fetches.send(lacking);
            }
        }
    }

    /// Returns the ids that the stores have.
    fn look_up(&self, stores: &[Store], ids: Vec<EntityId>) -> HashSet<EntityId> {
        // A store that cannot be read is reported below.
        let redirects: Vec<Redirect> =
            stores.iter().flat_map(|store| store.redirects_among(&ids)).flatten().collect();
        let ids = owners(ids.into_iter().chain(redirects.iter().map(|redirect| redirect.to)));
        let mut found = HashSet::default();
        let mut batches = self.batches(Source::Entities);
        self.read(stores.iter().map(Input::store).collect(), Visiting::just(&ids), |id, entry| {
            for redirect in redirects.iter().filter(|redirect| redirect.to == id) {
                found.insert(redirect.from);
                batches.push(redirect.from, entry.clone());
            }
            found.insert(id);
            batches.push(id, entry);
        });
        found
    }

    /// Tells stores from files, also inside folders.
    fn open(&self, paths: &[PathBuf]) -> (Vec<Store>, Vec<PathBuf>) {
        let mut all = Vec::new();
        for path in paths {
            if !path.is_dir() || Store::is_at(path) {
                all.push(path.clone());
                continue;
            }
            match files_in(path, &mut |message| self.reporter.warn(message)) {
                Ok(files) => all.extend(files),
                Err(message) => self.reporter.warn(message),
            }
        }
        let (folders, files): (Vec<_>, Vec<_>) = all.into_iter().partition(|path| Store::is_at(path));
        let mut stores = Vec::new();
        for folder in folders {
            match Store::open(folder) {
                Ok(store) => stores.push(store),
                Err(error) => self.reporter.warn(error),
            }
        }
        (stores, files)
    }

    /// Reads all that completion is to find: the properties of stores and of the cache, and the whole of files.
    fn load(&self, stores: &[Store], files: &[PathBuf]) {
        let mut labels = Labels::default();
        for file in files {
            if let Err(error) = labels.add_file(file) {
                self.reporter.warn(error);
            }
        }
        for warning in &labels.warnings {
            self.reporter.warn(warning);
        }
        let mut batches = self.batches(Source::Table);
        for (&id, label) in labels.tables.iter() {
            batches.push(id, Entry::labelled(label));
        }
        drop(batches);

        if let Some(cache) = &self.cache {
            let mut ids = cache.cached_ids();
            ids.retain(|id| id.kind() == EntityKind::Property);
            self.read_cache(&ids);
        }

        let mut inputs: Vec<Input> = stores.iter().map(Input::store).collect();
        inputs.extend(labels.files.iter().map(Input::file));
        let mut batches = self.batches(Source::Entities);
        // A store of a part of a wiki also knows the datatypes of the properties that it leaves out.
        for (property, datatype) in stores.iter().flat_map(Store::datatypes).flatten() {
            batches.push(property.into(), Entry { datatype: Some(datatype), ..Entry::default() });
        }
        let mut others = 0;
        self.read(inputs, Visiting::properties(), |id, entry| {
            if id.kind() != EntityKind::Property {
                others += 1;
                if others == MOST_ENTITIES + 1 {
                    self.reporter.warn(format_args!(
                        "labels are kept of the properties and the first {MOST_ENTITIES} other entities; \
                         for all, make a store with `wshex store create`"
                    ));
                }
                if others > MOST_ENTITIES {
                    return;
                }
            }
            batches.push(id, entry);
        });
        drop(batches);
        _ = self.reporter.events.send(Event::Log("labels are loaded".to_owned()));
    }

    fn batches(&self, source: Source) -> Batches<'_> {
        Batches { events: &self.reporter.events, source, entries: Vec::new() }
    }

    fn entries(&self, id: EntityId, entity: &Entity) -> Vec<(EntityId, Entry)> {
        let mut entries = vec![(id, Entry::of(entity, &self.settings))];
        entries.extend(entity.parts().iter().map(|part| (part.id(), Entry::of(part, &self.settings))));
        entries
    }

    fn read(&self, inputs: Vec<Input>, visiting: Visiting<'_>, mut take: impl FnMut(EntityId, Entry)) {
        if inputs.is_empty() {
            return;
        }
        let needs = Entry::needs(&self.settings);
        let mut reporter = self.reporter.clone();
        let scanned = Dataset::whole(inputs, &self.settings, &mut reporter).gather(
            Pass { visiting, ..Pass::last("finding labels", &needs) },
            |record| Ok(Some(self.entries(record.entity().id(), record.entity()))),
            |entries| entries.into_iter().for_each(|(id, entry)| take(id, entry)),
        );
        if let Err(error) = scanned {
            self.reporter.warn(format_args!("labels cannot be read: {error}"));
        }
    }

    fn read_cache(&self, ids: &[EntityId]) {
        let Some(cache) = &self.cache else { return };
        let mut batches = self.batches(Source::Wiki);
        // Reports leave bare labels there. Neither call can fail offline.
        _ = cache.labels(ids, &self.languages(), |id, label| batches.push(id, Entry::labelled(label)));
        _ = self.ask(cache, ids, &mut batches);
    }

    fn fetch_on_demand(&self, wiki: &Wikibase, fetches: &Receiver<Vec<EntityId>>) {
        let mut has_warned = false;
        for first in fetches {
            if self.reporter.wants_stop() {
                return;
            }
            // What was typed during one request goes into the next.
            let ids = owners(first.into_iter().chain(fetches.try_iter().flatten()));
            if let Err(error) = self.ask(wiki, &ids, &mut self.batches(Source::Wiki))
                && !std::mem::replace(&mut has_warned, true)
            {
                self.reporter.warn(format_args!("some labels could not be fetched: {error}"));
            }
        }
    }

    fn ask(
        &self,
        wiki: &Wikibase,
        ids: &[EntityId],
        batches: &mut Batches<'_>,
    ) -> Result<(), crate::FetchError> {
        wiki.terms(ids, &self.languages(), |id, json| {
            let Ok(entity) = Entity::from_json(json) else { return };
            for (id, entry) in self.entries(id, &entity) {
                batches.push(id, entry);
            }
        })
    }

    /// As reports list them, since the list is a part of the names in the cache.
    fn languages(&self) -> Vec<&str> {
        let mut languages = self.settings.languages().to_vec();
        languages.dedup();
        languages
    }
}
