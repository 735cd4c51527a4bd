//! Brings a store up to date with its wiki: daily files as far as they go, and the API for the rest.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;
use std::sync::Arc;

use wikibase_client::{Change, Changes};
use wikibase_dump::Additions;
use wikibase_dump::clock::{self, DAY};

use super::daily::{self, DailyFile, DailyFiles};
use super::keeper::Keeper;
use super::origin;
use super::wanted::{Fetcher, News, Wanted};
use crate::output::numbers::{counted, megabytes};
use crate::{EntityId, Error, Observer, Progress, Settings, StoreChange, Wikibase};

/// A row can reach the wiki's lists after later ones have, so each run looks back so far past the last.
const OVERLAP: u64 = 30 * 60;
/// A dump is no snapshot. Its first entities were read up to so long before its newest edit.
const DURATION_OF_WIKIDATAS_DUMP: u64 = 7 * DAY;
const DURATION_OF_OTHER_DUMPS: u64 = DAY;
/// For a store that is less far behind, a daily file would bring little or nothing.
const WORTH_A_DAILY_FILE: u64 = DAY / 2;
/// How long Wikidata keeps its recent changes. It is assumed of a wiki that cannot be asked.
const USUAL_MEMORY: u64 = 30 * DAY;
/// A list of up to so many ids is fetched anew, which takes a minute and needs no history.
const SHORT_LIST: usize = 10_000;
/// So many entities are fetched for each commit, which is what a kill can cost.
const ENTITIES_PER_COMMIT: usize = 10_000;
const IDS_PER_REQUEST: u64 = 50;

/// Where [`update_store_from_wiki`] gets the changes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FromWiki {
    /// The wiki that the store's entities are from.
    pub wikibase: Arc<Wikibase>,
    /// The address of the folder that has a folder of new revisions for each day. Without one, only the API is asked.
    pub daily_files: Option<String>,
    /// A time such as `2026-01-31` or `2026-01-31T12:00:00Z`, before which the store has all changes. By default, the
    /// store knows that from its last update, or from the dates of its entities.
    pub since: Option<String>,
}

impl FromWiki {
    /// For Wikidata, with its daily files.
    pub fn new(wikibase: Arc<Wikibase>) -> Self {
        let daily_files = wikibase.is_wikidata().then(|| daily::OF_WIKIDATA.to_owned());
        Self { wikibase, daily_files, since: None }
    }
}

/// Gives a store the edits, merges, deletions and restorations that its wiki has had since the store's own.
///
/// [`Observer::notice`] hears how much will be fetched. The work is committed in steps, and a failure loses only the
/// last. The store is called current only once it has everything: see [`StoreInfo::current_as_of`](crate::StoreInfo).
/// If the wiki no longer lists changes that the store lacks, that is an error.
pub fn update_store_from_wiki(
    path: impl AsRef<Path>,
    from: &FromWiki,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<StoreChange, Error> {
    let since = from.since.as_deref().map(typed_time).transpose()?;
    let keeper = Keeper::open(path.as_ref(), settings, observer)?;
    let changes = from.wikibase.changes()?;
    let mut run = Run {
        from,
        changes: &changes,
        keeper,
        total: StoreChange::default(),
        is_whole: true,
        is_unproven: false,
    };
    run.begin(since)?;
    let wanted =
        match run.keeper.part.as_ref().filter(|part| part.is_just_listed()).and_then(|part| part.listed()) {
            Some(ids) if ids.len() <= SHORT_LIST => {
                let mut wanted = Wanted::default();
                ids.iter().for_each(|&id| wanted.add(id));
                wanted
            }
            _ => run.catch_up(since)?,
        };
    run.fetch(wanted)?;
    run.fetch_targets_of_merges()?;
    run.fetch_instances_of_new_classes()?;
    run.finish()
}

fn typed_time(text: &str) -> Result<u64, Error> {
    let time = clock::parse(text).or_else(|| clock::parse(&format!("{text}T00:00:00Z")));
    time.ok_or_else(|| {
        Error::Usage(format!("`{text}` is not a time such as 2026-01-31 or 2026-01-31T12:00:00Z"))
    })
}

/// Where a store stands.
#[derive(Clone, Copy)]
struct Start {
    /// It has the edits before this, as far as anyone can tell.
    edits: u64,
    /// It has the deletions before this for sure.
    deletions: u64,
    /// How much earlier than `edits` it may lack some.
    margin: u64,
}

impl Start {
    fn since(self) -> u64 {
        self.edits.saturating_sub(self.margin)
    }
}

struct Run<'a> {
    from: &'a FromWiki,
    changes: &'a Changes<'a>,
    keeper: Keeper<'a>,
    /// Of the commits so far.
    total: StoreChange,
    /// Whether nothing that the wiki lists has been missed so far.
    is_whole: bool,
    /// Whether nothing has shown yet that the store is of this wiki.
    is_unproven: bool,
}

impl Run<'_> {
    fn say(&mut self, message: &str) {
        self.keeper.listener.observer.notice(message);
    }

    fn begin(&mut self, since: Option<u64>) -> Result<(), Error> {
        let info = self.keeper.writer.store()?.info();
        let name = self.from.wikibase.name();
        self.is_unproven = info.wiki.is_none() && since.is_none();
        if self.is_unproven
            && self.from.wikibase.is_wikidata()
            && origin::is_too_young_for_wikidata(&self.keeper.writer.store()?)?
        {
            return Err(origin::foreign(&name));
        }
        if let Some(other) = info.wiki.filter(|other| *other != name && since.is_none()) {
            return Err(Error::Usage(format!(
                "this store follows {other}, and not {name}; name its wiki with --wikibase, or give --since if that has moved"
            )));
        }
        if info.by_type.contains_key("mediainfo") {
            return Err(Error::Usage(
                "this store has files of Commons, whose changes cannot be followed; update it from a dump"
                    .to_owned(),
            ));
        }
        if since > Some(self.changes.now) {
            return Err(Error::Usage(format!(
                "--since is later than the clock of {name}, which says {}",
                clock::format(self.changes.now)
            )));
        }
        // Wikidata's main dump has no lexemes, and the few that are edited would make no whole.
        let wants_lexemes = info.by_type.contains_key("lexeme")
            || info
                .part
                .is_some_and(|part| part.listed.is_some() || part.types.iter().any(|name| name == "lexeme"));
        self.keeper.skips_lexemes = self.from.wikibase.is_wikidata() && !wants_lexemes;
        let standing = self.keeper.writer.standing();
        standing.wiki = Some(name);
        if since.is_some() {
            standing.made_at = since;
            standing.edits_until = None;
            standing.complete_until = None;
            standing.last_day = None;
        }
        Ok(())
    }

    fn start(&mut self, is_told: bool) -> Result<Start, Error> {
        let of_dump = match (is_told, &self.from.daily_files) {
            (true, _) => 0,
            (false, None) if !self.from.wikibase.is_wikidata() => DURATION_OF_OTHER_DUMPS,
            (false, _) => DURATION_OF_WIKIDATAS_DUMP,
        };
        let standing = self.keeper.writer.standing();
        let deletions = match (standing.complete_until, standing.made_at) {
            (Some(time), _) => time.saturating_sub(OVERLAP),
            (None, Some(time)) => time.saturating_sub(of_dump),
            (None, None) => {
                return Err(Error::Usage(
                    "the entities of this store have no dates; say with --since when the making of its dump began".to_owned(),
                ));
            }
        };
        Ok(match standing.edits_until {
            Some(edits) => Start { edits, deletions, margin: OVERLAP },
            None => Start { edits: deletions + of_dump, deletions, margin: of_dump },
        })
    }

    /// Applies the daily files, and returns the entities that the wiki lists beyond them.
    fn catch_up(&mut self, since: Option<u64>) -> Result<Wanted, Error> {
        let mut start = self.start(since.is_some())?;
        self.say(&format!(
            "taking the changes on {} since {}",
            self.from.wikibase.name(),
            clock::format(start.since())
        ));
        let mut wanted = Wanted::default();
        let changes = self.changes;
        self.list(&mut wanted, |visit| changes.deletions(start.deletions, visit))?;
        if let Some(folder) = &self.from.daily_files
            && changes.now.saturating_sub(start.edits) >= WORTH_A_DAILY_FILE
        {
            start = self.apply_daily_files(&DailyFiles::new(&self.from.wikibase, folder), start, &wanted)?;
        }
        self.check_memory(start, changes.now, &wanted)?;
        self.list(&mut wanted, |visit| changes.recent(start.since(), visit))?;
        Ok(wanted)
    }

    /// Adds to `wanted` what one of the wiki's lists has.
    fn list(
        &mut self,
        wanted: &mut Wanted,
        list: impl FnOnce(&mut dyn FnMut(Change) -> ControlFlow<()>) -> Result<(), crate::FetchError>,
    ) -> Result<(), Error> {
        let mut stop = Ok(());
        list(&mut |change| {
            if self.keeper.concerns(change.id) {
                wanted.note(change);
            }
            stop = self.report_listing(wanted);
            if stop.is_ok() { Continue(()) } else { Break(()) }
        })?;
        Ok(stop?)
    }

    fn report_listing(&mut self, wanted: &Wanted) -> io::Result<()> {
        let progress =
            Progress { entities: wanted.0.len() as u64, ..Progress::begin(Progress::LISTING, &[]) };
        progress.report(self.keeper.listener.observer)
    }

    /// Returns where the store stands then.
    fn apply_daily_files(
        &mut self,
        files: &DailyFiles<'_>,
        mut start: Start,
        logged: &Wanted,
    ) -> Result<Start, Error> {
        let today = self.changes.now / DAY;
        let mut next_day =
            self.keeper.writer.standing().last_day.map_or(0, |day| day + 1).max(start.since() / DAY);
        let whole_files = self.find_daily_files(files, next_day..=today, start, logged)?;
        if whole_files.is_empty() && next_day + 2 <= today {
            let folder = self.from.daily_files.as_deref().unwrap_or_default();
            self.keeper.listener.observer.warning(&format!(
                "{folder} has no whole daily file for these days, so the API is asked for all"
            ));
        }
        if !whole_files.is_empty() {
            let bytes: Option<u64> = whole_files.iter().map(|daily| daily.file.size()).sum();
            let size = bytes.map(|bytes| format!(", {} in all", megabytes(bytes))).unwrap_or_default();
            self.say(&format!("fetching {}{size}", counted(whole_files.len() as u64, "daily file")));
        }
        // The store has what is older, or lacks it because it was deleted before the log is read.
        let not_before = start.since();
        for DailyFile { day, file } in whole_files {
            let name = file.name();
            let mut additions = Additions::default();
            additions.inputs.push(file.into_input());
            additions.not_before = not_before;
            additions.forgives_damage = true;
            let added = self.keeper.add(additions)?;
            if added.cut_off || added.damaged > 0 {
                self.keeper
                    .listener
                    .observer
                    .warning(&format!("{name} could not be read whole, so the API is asked for its edits"));
            } else if day == next_day {
                // With a day missing before it, a file saves requests, but does not move the store on.
                next_day += 1;
                let reached = added.newest.unwrap_or_default().min(self.changes.now);
                if reached.saturating_sub(OVERLAP) > start.since() {
                    start = Start { edits: reached, margin: OVERLAP, ..start };
                    self.keeper.writer.standing().edits_until = Some(reached);
                }
                self.keeper.writer.standing().last_day = Some(day);
            }
            if !added.cut_off {
                self.commit()?;
            }
        }
        Ok(start)
    }

    fn find_daily_files(
        &mut self,
        files: &DailyFiles<'_>,
        days: std::ops::RangeInclusive<u64>,
        start: Start,
        logged: &Wanted,
    ) -> Result<Vec<DailyFile>, Error> {
        /// Wikimedia keeps about 35, and a mirror may keep more.
        const SURELY_KEPT: u64 = 30;
        let (first, today) = (*days.start(), *days.end());
        // A gap that no file can close should be known before hours of downloading.
        if first + SURELY_KEPT < today && !files.has_any(first..=first + 2).unwrap_or(false) {
            self.check_memory(start, (first + 1) * DAY, logged)?;
        }
        let mut whole_files = Vec::new();
        for day in days {
            match files.open(day) {
                Ok(file) => whole_files.extend(file),
                Err(cause) => {
                    self.keeper
                        .listener
                        .observer
                        .warning(&format!("{cause}; the API is asked in place of the later daily files"));
                    break;
                }
            }
            self.report_listing(logged)?;
        }
        Ok(whole_files)
    }

    /// Fails if the store lacks an edit from before `until` that the recent changes no longer have.
    fn check_memory(&mut self, start: Start, until: u64, logged: &Wanted) -> Result<(), Error> {
        /// A wiki that has had more edits in the gap is not asked about each.
        const MOST_COMPARED: usize = 20_000;
        let oldest = self.changes.oldest_change()?;
        // Some rows of that very second may be gone.
        let forgotten_until = oldest.unwrap_or(self.changes.now).min(until);
        if forgotten_until < start.since() {
            return Ok(());
        }
        // A wiki also lists nothing from a time in which nothing happened.
        let mut forgotten = Wanted::default();
        let mut count = 0;
        let can_tell = self.changes.revisions(start.since(), forgotten_until, &mut |change| {
            // Deleting a page takes its edits out of the recent changes, but then it is fetched anyway.
            if self.keeper.concerns(change.id) && !logged.0.contains_key(&change.id) {
                forgotten.note(change);
            }
            count += 1;
            if count < MOST_COMPARED { Continue(()) } else { Break(()) }
        })?;
        if let Some(oldest) = oldest.filter(|&oldest| oldest == forgotten_until) {
            self.changes.recent(oldest, &mut |change| {
                if change.time > oldest {
                    return Break(());
                }
                forgotten.0.remove(&change.id);
                Continue(())
            })?;
        }
        let has_gap = if can_tell {
            count >= MOST_COMPARED || !forgotten.lacking_in(&self.keeper.writer.store()?)?.is_empty()
        } else {
            start.edits < forgotten_until && start.edits + USUAL_MEMORY < self.changes.now
        };
        let name = self.from.wikibase.name();
        if !has_gap && !can_tell {
            let since = clock::format(forgotten_until);
            let doubt = format!(
                "{name} lists no change before {since} and no revisions, so it is taken to have been quiet until then"
            );
            self.keeper.listener.observer.warning(&doubt);
        }
        if !has_gap {
            return Ok(());
        }
        let memory = oldest.map_or("no recent changes".to_owned(), |time| {
            format!("its changes only since {}", clock::format(time))
        });
        Err(Error::Usage(format!(
            "the store needs the changes since {}, but {name} remembers {memory}; make the store anew from a newer dump. \
             If you know that it has all changes up to a later time, give that with --since",
            clock::format(start.since())
        )))
    }

    fn fetch(&mut self, wanted: Wanted) -> Result<(), Error> {
        let lacking = wanted.lacking_in(&self.keeper.writer.store()?)?;
        if lacking.is_empty() {
            return Ok(());
        }
        self.announce(lacking.len() as u64);
        let mut fetcher =
            Fetcher { wikibase: &self.from.wikibase, changes: self.changes, total: lacking.len(), done: 0 };
        for (number, some) in lacking.chunks(ENTITIES_PER_COMMIT).enumerate() {
            if number > 0 {
                self.commit()?;
            }
            self.fetch_some(&mut fetcher, some)?;
        }
        Ok(())
    }

    fn announce(&mut self, entities: u64) {
        let requests = entities.div_ceil(IDS_PER_REQUEST);
        let mut message =
            format!("fetching {} in {}", counted(entities, "entity"), counted(requests, "request"));
        if let Some(pace) = self.from.wikibase.requests_per_minute().filter(|&pace| requests > pace) {
            message +=
                &format!(", which takes at least {} at {pace} a minute", counted(requests / pace, "minute"));
        }
        self.say(&message);
    }

    fn fetch_some(&mut self, fetcher: &mut Fetcher<'_>, wanted: &[(EntityId, News)]) -> Result<(), Error> {
        let harvest = fetcher.fetch(wanted, &self.keeper.settings, self.keeper.listener.observer)?;
        if std::mem::take(&mut self.is_unproven)
            && origin::is_ahead_of(&self.keeper.writer.store()?, &harvest.revisions)?
        {
            return Err(origin::foreign(&self.from.wikibase.name()));
        }
        let added = self.keeper.add(harvest.additions)?;
        self.is_whole &= !harvest.is_stale && !added.cut_off && added.damaged == 0;
        if let Some(failure) = harvest.failure {
            self.commit()?;
            return Err(io::Error::other(format!(
                "{failure}; what was fetched is stored, and the next run goes on from there"
            ))
            .into());
        }
        Ok(())
    }

    /// What a listed entity is merged into may not have changed since, and may itself be merged.
    fn fetch_targets_of_merges(&mut self) -> Result<(), Error> {
        let mut asked = Vec::new();
        loop {
            let lacking = self.keeper.lacking_targets()?;
            if lacking.is_empty() || lacking == asked {
                return Ok(());
            }
            let mut wanted = Wanted::default();
            lacking.iter().for_each(|&id| wanted.add(id));
            self.fetch(wanted)?;
            asked = lacking;
        }
    }

    /// An instance of a class that has come under the store's own has not changed itself, and so is in no list.
    fn fetch_instances_of_new_classes(&mut self) -> Result<(), Error> {
        while self.is_whole && !self.keeper.unfetched_classes().is_empty() {
            let classes = self.keeper.unfetched_classes().to_vec();
            self.say(&format!("looking for the instances of {}", counted(classes.len() as u64, "new class")));
            let mut wanted = Wanted::default();
            for &class in &classes {
                self.changes.linking_to(class, &mut |id| {
                    if self.keeper.concerns(id) {
                        wanted.add(id);
                    }
                    Continue(())
                })?;
                self.report_listing(&wanted)?;
            }
            self.fetch(wanted)?;
            if self.is_whole {
                self.keeper.count_as_fetched(&classes)?;
            }
        }
        Ok(())
    }

    fn commit(&mut self) -> io::Result<()> {
        self.total.absorb(self.keeper.commit()?);
        Ok(())
    }

    fn finish(mut self) -> Result<StoreChange, Error> {
        if self.is_whole {
            let standing = self.keeper.writer.standing();
            standing.edits_until = Some(self.changes.now);
            standing.complete_until = Some(self.changes.now);
        }
        self.commit()?;
        if !self.is_whole && self.total.damaged == 0 {
            let name = self.from.wikibase.name();
            return Err(io::Error::other(format!(
                "{name} gave some entities as they were before their last edit, so the store is not current yet; run again"
            )).into());
        }
        Ok(self.total)
    }
}
