//! Entities from a Wikibase: those that the user names, and, round by round, those that verdicts wait for.

use std::collections::HashMap;
use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashSet;
use wikibase_client::Fetched as Reply;
use wikibase_dump::{Datatype, Entity, Needs, renamed, spill_error};

use super::properties::datatype_of;
use super::{Dataset, Pass};
use crate::output::numbers::megabytes;
use crate::{EntityId, EntityKind, Error, Input, Observer, Progress, PropertyId, Settings, Wikibase};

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

/// Lines of a dump in a temporary file.
pub(crate) struct ScratchLines {
    name: String,
    file: File,
    pub count: u64,
}

impl ScratchLines {
    /// `name` stands for them in messages.
    pub fn new(name: &str, settings: &Settings) -> io::Result<Self> {
        let folder = settings.spill_folder();
        let file = tempfile::tempfile_in(&folder).map_err(|error| spill_error(&folder, &error))?;
        Ok(Self { name: name.to_owned(), file, count: 0 })
    }

    pub fn push(&mut self, json: &[u8]) -> io::Result<()> {
        self.count += 1;
        self.file.write_all(&[json, b"\n"].concat())
    }

    pub fn input(&self) -> io::Result<Input> {
        Ok(Input::open_file(&self.name, self.file.try_clone()?))
    }
}

pub(super) fn lines_as_input<'l>(
    name: &str,
    lines: impl Iterator<Item = &'l [u8]>,
    settings: &Settings,
) -> io::Result<Input> {
    let mut scratch = ScratchLines::new(name, settings)?;
    for line in lines {
        scratch.push(line)?;
    }
    scratch.input()
}

/// Records that are to be edited, or for each the words that say why it is not to be had.
pub(crate) fn current_lines(
    wikibase: &Wikibase,
    ids: &[EntityId],
) -> Vec<(EntityId, Result<Vec<u8>, String>)> {
    let mut lines = Vec::new();
    let Ok(()) = wikibase.entities(ids, |asked_id, reply| {
        let line = match reply {
            Reply::Found { id, json, .. } if id == asked_id => Ok(json),
            Reply::Found { id, .. } => Err(crate::edits::is_redirect_to(id)),
            Reply::Failed(cause) => Err(format!("could not be fetched: {cause}")),
            // A file has no entity until its first edit.
            _ if asked_id.kind() == EntityKind::MediaInfo => {
                Ok(format!(r#"{{"type":"mediainfo","id":"{asked_id}"}}"#).into_bytes())
            }
            _ => Err(format!("does not exist on {}", wikibase.name())),
        };
        lines.push((asked_id, line));
        Ok::<_, Infallible>(())
    });
    lines
}

/// Returns a warning too, if a request failed.
pub(crate) fn fetch_datatypes(
    wikibase: &Wikibase,
    properties: impl IntoIterator<Item = PropertyId>,
) -> (Vec<(PropertyId, Datatype)>, Option<String>) {
    let ids: Vec<EntityId> =
        properties.into_iter().filter(|own| !own.is_federated()).map(EntityId::from).collect();
    let mut datatypes = Vec::new();
    let mut failure = None;
    let Ok(()) = wikibase.entities(&ids, |asked_id, reply| {
        match reply {
            Reply::Found { json, .. } => {
                datatypes.extend(Entity::from_json(&json).ok().as_ref().and_then(datatype_of))
            }
            Reply::Failed(cause) => {
                failure = Some(format!("the datatype of {asked_id} could not be fetched: {cause}"))
            }
            _ => {}
        }
        Ok::<_, Infallible>(())
    });
    (datatypes, failure)
}

/// The records that hold some entities, each once.
fn owners(ids: &[EntityId]) -> Vec<EntityId> {
    let mut seen = HashSet::default();
    ids.iter().map(|id| id.owner()).filter(|&id| seen.insert(id)).collect()
}

pub(crate) fn report_fetching(total: usize, done: usize, observer: &mut dyn Observer) -> io::Result<()> {
    Progress { entities: total as u64, kept: done as u64, ..Progress::begin(Progress::FETCHING, &[]) }
        .report(observer)
}

/// Fetches entities into a temporary file. A form or sense brings its lexeme, and a redirect its target.
pub fn download(
    wikibase: &Wikibase,
    ids: &[EntityId],
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Download, Error> {
    let mut lines = ScratchLines::new(&wikibase.name(), settings)?;
    let asked = owners(ids);
    let mut targets = HashMap::new();
    let mut written = HashSet::default();
    let mut missing = Vec::new();
    let mut cached = 0;
    wikibase.entities(&asked, |asked_id, reply| {
        match reply {
            Reply::Found { id, json, is_cached, .. } => {
                if id != asked_id {
                    observer.warning(&format!("{asked_id} is a redirect, so {id} is taken in its place"));
                }
                targets.insert(asked_id, id);
                if written.insert(id) {
                    cached += u64::from(is_cached);
                    lines.push(&json)?;
                }
            }
            Reply::Failed(cause) => return Err(Error::Usage(format!("cannot fetch {asked_id}: {cause}"))),
            _ => missing.push(asked_id),
        }
        Ok(report_fetching(asked.len(), written.len(), observer)?)
    })?;
    let mut found = Vec::new();
    for &id in ids {
        if let Some(&target) = targets.get(&id.owner()) {
            found.push(if id.kind().is_part() { id } else { target });
        }
    }
    let input = if cached == 0 { lines.input()?.live() } else { lines.input()? };
    Ok(Download { input, ids: found, missing, cached })
}

/// Whether an input is the address of a file.
pub fn is_url(name: &str) -> bool {
    name.split_once("://")
        .is_some_and(|(scheme, _)| ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known)))
}

/// Says what will be read, and whether it can be verified.
pub fn open_url(client: &Arc<Wikibase>, address: &str, observer: &mut dyn Observer) -> Result<Input, Error> {
    let file = client.open_url(address)?;
    let size = file.size().map(|size| format!(", {}", megabytes(size))).unwrap_or_default();
    let checksum = file
        .checksum_list()
        .map_or("no checksum is published beside it".to_owned(), |list| format!("its checksum is in {list}"));
    observer.notice(&format!("reading {}{size}; {checksum}", file.name()));
    Ok(file.into_input())
}

/// Why no more is asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    Budget,
    FailedRequest,
}

/// What was fetched to serve references, and is not judged itself.
#[derive(Default)]
pub(super) struct Fetched {
    pub lines: Option<ScratchLines>,
    pub ids: HashSet<EntityId>,
    /// Why the other entities that verdicts wait for are not here.
    pub absences: HashMap<EntityId, String>,
    pub cached: u64,
    stop: Option<Stop>,
}

impl Fetched {
    pub fn is_incomplete(&self) -> bool {
        self.stop.is_some()
    }

    fn was_asked_for(&self, id: EntityId) -> bool {
        self.absences.contains_key(&id) || self.ids.contains(&id.owner())
    }

    /// Asks for as many of `absent` as the budget allows, and notes why the rest stay absent.
    fn add(
        &mut self,
        fetch: &Fetch,
        absent: &[EntityId],
        is_last_round: bool,
        observer: &mut dyn Observer,
    ) -> io::Result<()> {
        let Some(lines) = &mut self.lines else { return Ok(()) };
        let wanted = owners(absent);
        let mut room = fetch.limit.saturating_sub(self.ids.len() + self.absences.len());
        if is_last_round || self.stop.is_some() {
            room = 0;
        }
        let (asked, left) = wanted.split_at(room.min(wanted.len()));
        let total = self.ids.len() + asked.len();
        let mut notes = HashMap::new();
        let mut trouble = None;
        fetch.wikibase.entities(asked, |asked_id, reply| {
            let note = match reply {
                Reply::Found { id, json, is_cached, .. } => {
                    let json = if id == asked_id { json } else { renamed(&json, asked_id, id)? };
                    lines.push(&json)?;
                    self.ids.insert(asked_id);
                    self.cached += u64::from(is_cached);
                    return report_fetching(total, self.ids.len(), observer);
                }
                Reply::Failed(cause) => {
                    let note = format!("could not be fetched: {cause}");
                    trouble = Some((Stop::FailedRequest, note.clone()));
                    note
                }
                _ if asked_id.kind() == EntityKind::EntitySchema => {
                    "is a schema, and has no statements to fetch".to_owned()
                }
                _ => format!("does not exist on {}", lines.name),
            };
            notes.insert(asked_id, note);
            report_fetching(total, self.ids.len(), observer)
        })?;
        if !left.is_empty() {
            let note = match self.stop {
                Some(Stop::FailedRequest) => "was not fetched, after a request failed".to_owned(),
                _ if is_last_round => {
                    format!("was not fetched, as the budget of {MOST_ROUNDS} rounds is spent")
                }
                _ => format!("was not fetched, as the budget of {} entities is spent", fetch.limit),
            };
            notes.extend(left.iter().map(|&id| (id, note.clone())));
            let first_note = trouble.map_or(note, |(_, note)| note);
            trouble = Some((Stop::Budget, first_note));
        }
        if let Some((stop, note)) = trouble
            && self.stop.is_none()
        {
            self.stop = Some(stop);
            observer.warning(&format!("an entity that a verdict needs {note}"));
        }
        for &id in absent {
            if let Some(note) = notes.get(&id.owner()) {
                self.absences.insert(id, note.clone());
            }
        }
        Ok(())
    }
}

impl Dataset<'_> {
    /// Fetches round by round, until `find_absent` names nothing that has not been asked for.
    pub fn fetch(
        &mut self,
        fetch: &Fetch,
        mut find_absent: impl FnMut(&mut Self) -> io::Result<Vec<EntityId>>,
    ) -> io::Result<()> {
        if self.fetched.lines.is_none() {
            self.fetched.lines = Some(ScratchLines::new(&fetch.wikibase.name(), self.settings)?);
        }
        let mut lexemes = None;
        for round in 0.. {
            let mut absent = find_absent(self)?;
            absent.retain(|&id| !self.fetched.was_asked_for(id));
            if lexemes.is_none() && absent.iter().any(|id| id.kind().is_part()) {
                lexemes = Some(self.lexemes()?);
            }
            // A lexeme that the input has is not replaced for lack of a form.
            if let Some(lexemes) = &lexemes {
                absent.retain(|id| !lexemes.contains(&id.owner()));
            }
            if absent.is_empty() {
                break;
            }
            self.fetched.add(fetch, &absent, round == MOST_ROUNDS, &mut self.log)?;
        }
        Ok(())
    }

    fn lexemes(&mut self) -> io::Result<HashSet<EntityId>> {
        let mut lexemes = HashSet::default();
        self.gather(
            Pass::new("listing lexemes", &Needs::default()),
            |record| Ok(Some(record.entity().id()).filter(|id| id.kind() == EntityKind::Lexeme)),
            |id| _ = lexemes.insert(id),
        )?;
        Ok(lexemes)
    }
}
