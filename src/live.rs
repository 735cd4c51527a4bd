//! Entities from a Wikibase: those that the user names, and, round by round, those that verdicts wait for.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashSet;
use wikibase_client::Fetched;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Needs, Record, spill_error};

use crate::pass::{self, Pass, Passes};
use crate::run::{Meter, Run, Silent};
use crate::{
    EntityId, EntityKind, Error, Input, Missing, Observer, Progress, Schema, Settings, Summary, Wikibase,
};

/// A chain costs a request and a pass for each link.
const MOST_ROUNDS: usize = 100;

/// Where to get the entities that verdicts need, and how many at most.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fetch {
    /// Where.
    pub wikibase: Arc<Wikibase>,
    /// How many, counting those from the cache.
    pub limit: usize,
}

impl Fetch {
    /// With a limit of 1,000 entities.
    pub fn new(wikibase: Arc<Wikibase>) -> Self {
        Self { wikibase, limit: 1000 }
    }
}

/// Entities that were asked for by id.
#[non_exhaustive]
pub struct Download {
    /// The entities, each once.
    pub input: Input,
    /// The ids as they were given, but with each redirect's target in its place, and without the missing ones.
    pub ids: Vec<EntityId>,
    /// The ids that the wiki does not have.
    pub missing: Vec<EntityId>,
    /// How many came from the cache.
    pub cached: u64,
}

/// What was fetched to serve references, and is not judged itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Support {
    pub ids: HashSet<EntityId>,
    /// Why the other entities that verdicts wait for are not here.
    pub absences: HashMap<EntityId, String>,
    cached: u64,
}

impl Support {
    /// How many were fetched, and how many of those came from the cache.
    pub fn counts(&self) -> (u64, u64) {
        (self.ids.len() as u64, self.cached)
    }

    /// `damaged` counts the damage that any pass has met.
    pub fn account(&self, summary: Summary, damaged: u64) -> Summary {
        let (fetched, cached) = self.counts();
        Summary {
            read: summary.read.saturating_sub(fetched),
            fetched,
            cached,
            damaged: summary.damaged.max(damaged),
            ..summary
        }
    }
}

fn scratch_file(settings: &Settings) -> io::Result<File> {
    let folder = settings.reader().spill_folder;
    tempfile::tempfile_in(&folder).map_err(|error| spill_error(&folder, &error))
}

fn owners(ids: impl IntoIterator<Item = EntityId>) -> Vec<EntityId> {
    let mut seen = HashSet::default();
    ids.into_iter().map(EntityId::owner).filter(|&id| seen.insert(id)).collect()
}

/// Fetches entities into a temporary file. A form or sense brings its lexeme, and a redirect its target.
pub fn download(
    wikibase: &Wikibase,
    ids: &[EntityId],
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Download, Error> {
    let (mut file, asked) = (scratch_file(settings)?, owners(ids.iter().copied()));
    let (mut targets, mut written, mut missing, mut cached) =
        (HashMap::new(), HashSet::default(), Vec::new(), 0);
    let mut meter = Meter::new(Progress::FETCHING, &[], observer);
    wikibase.entities(&asked, |asked_id, fetched| {
        match fetched {
            Fetched::Found { id, json, is_cached, .. } => {
                if id != asked_id {
                    meter
                        .observer
                        .warning(&format!("{asked_id} is a redirect, so {id} is taken in its place"));
                }
                targets.insert(asked_id, id);
                if written.insert(id) {
                    cached += u64::from(is_cached);
                    file.write_all(&[&json[..], b"\n"].concat())?;
                }
            }
            Fetched::Failed(cause) => return Err(Error::Usage(format!("cannot fetch {asked_id}: {cause}"))),
            _ => missing.push(asked_id),
        }
        Ok(meter.report(0, asked.len() as u64, written.len() as u64)?)
    })?;
    let ids = ids
        .iter()
        .filter_map(|&id| {
            targets.get(&id.owner()).map(|&target| if id.kind().is_part() { id } else { target })
        })
        .collect();
    Ok(Download { input: Input::open_file(wikibase.name(), file), ids, missing, cached })
}

/// The inputs with all that their verdicts need, and the settings to judge them by.
pub(crate) fn complete<'s>(
    schema: Option<&Schema>,
    inputs: Vec<Input>,
    settings: &'s Settings,
    observer: &mut dyn Observer,
) -> Result<(Vec<Input>, Cow<'s, Settings>), Error> {
    let Some(fetch) = settings.fetch.as_ref().filter(|_| !settings.local) else {
        return Ok((inputs, Cow::Borrowed(settings)));
    };
    let mut validator = settings.probing().validator(schema, false, false, false)?;
    if validator.indexer().is_some() {
        // Over an index, only reasons name what is absent.
        validator = settings.probing().validator(schema, true, false, false)?;
    } else if !validator.spans_entities() {
        return Ok((inputs, Cow::Borrowed(settings)));
    }
    let probe = |inputs, settings: &Settings| {
        let inputs = pass::with_index(&mut validator, inputs, settings, &mut ())?;
        let run = Run { list_absent: true, ..Run::new(&validator, settings, &Silent) };
        Ok(run.go(&settings.reader(), inputs, &mut io::sink(), &mut ())?.summary.absent)
    };
    let (inputs, settings) = fetch_rounds(fetch, inputs, settings, observer, probe)?;
    Ok((inputs, Cow::Owned(settings)))
}

/// `probe` says which absent entities some inputs wait for.
pub(crate) fn fetch_rounds(
    fetch: &Fetch,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
    mut probe: impl FnMut(Vec<Input>, &Settings) -> io::Result<Vec<EntityId>>,
) -> io::Result<(Vec<Input>, Settings)> {
    let mut rounds =
        Rounds { fetch, file: scratch_file(settings)?, settings: settings.probing(), is_cut_short: false };
    let (mut passes, mut lexemes) = (Passes::new(inputs), None);
    for round in 0.. {
        let settings = &rounds.settings;
        let mut absent = probe(rounds.with_support(passes.next(settings)?)?, settings)?;
        absent.retain(|id| {
            !settings.support.absences.contains_key(id) && !settings.support.ids.contains(&id.owner())
        });
        if lexemes.is_none() && absent.iter().any(|id| id.kind().is_part()) {
            lexemes = Some(lexemes_in(passes.next(settings)?, settings)?);
        }
        // A lexeme that the input has is not replaced for lack of a form.
        absent.retain(|id| lexemes.as_ref().is_none_or(|lexemes| !lexemes.contains(&id.owner())));
        if absent.is_empty() {
            break;
        }
        rounds.fetch(&absent, round == MOST_ROUNDS, observer)?;
    }
    let inputs = rounds.with_support(passes.last()?)?;
    // What was not asked for must not be taken for empty.
    let missing = if rounds.is_cut_short { Missing::Unknown } else { settings.missing };
    Ok((inputs, Settings { missing, ..rounds.settings }))
}

struct Rounds<'a> {
    fetch: &'a Fetch,
    file: File,
    settings: Settings,
    is_cut_short: bool,
}

impl Rounds<'_> {
    fn with_support(&self, inputs: Vec<Input>) -> io::Result<Vec<Input>> {
        let support = Input::open_file(self.fetch.wikibase.name(), self.file.try_clone()?);
        Ok((!self.settings.support.ids.is_empty()).then_some(support).into_iter().chain(inputs).collect())
    }

    fn fetch(&mut self, absent: &[EntityId], is_last: bool, observer: &mut dyn Observer) -> io::Result<()> {
        let (Fetch { wikibase, limit }, support) = (self.fetch, &mut self.settings.support);
        let wanted = owners(absent.iter().copied());
        let room = if is_last || self.is_cut_short {
            0
        } else {
            limit.saturating_sub(support.ids.len() + support.absences.len())
        };
        let (asked, left) = wanted.split_at(room.min(wanted.len()));
        let (mut meter, mut notes, mut trouble) =
            (Meter::new(Progress::FETCHING, &[], observer), HashMap::new(), None);
        let total = (support.ids.len() + asked.len()) as u64;
        wikibase.entities(asked, |asked_id, fetched| {
            match fetched {
                Fetched::Found { id, json, is_cached, .. } => {
                    let json = if id == asked_id { json } else { renamed(&json, asked_id)? };
                    self.file.write_all(&[&json[..], b"\n"].concat())?;
                    support.ids.insert(asked_id);
                    support.cached += u64::from(is_cached);
                }
                Fetched::Failed(cause) => {
                    _ = notes
                        .insert(asked_id, trouble.insert(format!("could not be fetched: {cause}")).clone())
                }
                _ if asked_id.kind() == EntityKind::EntitySchema => {
                    _ = notes.insert(asked_id, "is a schema, and has no statements to fetch".to_owned())
                }
                _ => _ = notes.insert(asked_id, format!("does not exist on {}", wikibase.name())),
            }
            meter.report(0, total, support.ids.len() as u64)
        })?;
        if !left.is_empty() {
            let spent = if is_last { format!("{MOST_ROUNDS} rounds") } else { format!("{limit} entities") };
            let is_over_budget =
                !self.is_cut_short || support.absences.values().any(|note| note.contains("budget"));
            let note = if is_over_budget {
                format!("was not fetched, as the budget of {spent} is spent")
            } else {
                "was not fetched, after a request failed".to_owned()
            };
            notes.extend(left.iter().map(|&id| (id, note.clone())));
            trouble = trouble.or(Some(note));
        }
        if let Some(trouble) = trouble.filter(|_| !std::mem::replace(&mut self.is_cut_short, true)) {
            observer.warning(&format!("an entity that a verdict needs {trouble}"));
        }
        support.absences.extend(absent.iter().filter_map(|id| Some((*id, notes.get(&id.owner())?.clone()))));
        Ok(())
    }
}

/// A reference to a redirect is judged by the redirect's target.
fn renamed(json: &[u8], id: EntityId) -> io::Result<Vec<u8>> {
    let mut entity: serde_json::Map<_, _> = serde_json::from_slice(json)?;
    entity.insert("id".to_owned(), id.to_string().into());
    Ok(serde_json::to_vec(&entity)?)
}

fn lexemes_in(inputs: Vec<Input>, settings: &Settings) -> io::Result<HashSet<EntityId>> {
    let mut lexemes = HashSet::default();
    let note = |record: &mut Record<'_>, note: &mut Vec<u8>| {
        Some(record.entity().id())
            .into_iter()
            .filter(|id| id.kind() == EntityKind::Lexeme)
            .for_each(|id| note.put_id(id));
        Ok(())
    };
    let take = |mut note: &[u8]| {
        lexemes.insert(note.id());
        Ok(())
    };
    Pass { stage: "", needs: &Needs::default(), settings }
        .gather(inputs, &mut (), note, take)
        .map(|()| lexemes)
}
