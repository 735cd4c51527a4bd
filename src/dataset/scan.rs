//! One pass over a dataset: each record is mapped on some thread, and the results are folded in input order.

use std::io;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use wikibase_dump::{
    Damage, Malformed, Needs, Output, Preview, Record, Redirect, Screen, Sieve, Sink, Visit,
};

use super::selection::Candidates;
use super::{Dataset, Inferred};
use crate::{EntityId, Input, Observer, Progress};

#[derive(Clone, Copy)]
pub(crate) struct Pass<'p> {
    /// What it is called in a report of progress.
    pub stage: &'static str,
    pub needs: &'p Needs,
    /// Whether no other pass follows, so that a pipe need not be copied.
    pub is_last: bool,
    /// If set, it goes over the records that this earlier pass met, and sees them as they are written.
    pub retraces: Option<Scanned>,
    /// If set, it reads only the files whose beginnings pass this test.
    pub only: Option<&'p dyn Fn(&Preview) -> bool>,
    pub visiting: Visiting<'p>,
}

/// What a pass is content with, of a store. It may get more, as it does of any other input.
#[derive(Clone, Copy, Default)]
pub(crate) struct Visiting<'p> {
    /// If set, these entities.
    pub ids: Option<&'p [EntityId]>,
    /// And all properties.
    pub properties: bool,
    /// Whether it has no use for the copies that stand in for redirects.
    pub skips_redirects: bool,
    /// If set, the entities that this lets through.
    pub sieve: Option<&'p Sieve>,
    /// If set, just the ids of those that this clears: see [`Record::cleared`].
    pub screen: Option<&'p Arc<dyn Screen>>,
    /// Whether it has no use for the others.
    pub only_cleared: bool,
    /// Whether only the stores are read.
    pub skips_files: bool,
}

impl<'p> Visiting<'p> {
    /// For a pass that judges.
    pub fn chosen(candidates: &'p Candidates) -> Self {
        let Candidates { ids, sieve } = candidates;
        Self { ids: ids.as_deref(), sieve: sieve.as_ref(), skips_redirects: true, ..Self::default() }
    }

    /// Without the redirects among them.
    pub fn just(ids: &'p [EntityId]) -> Self {
        Self { ids: Some(ids), skips_redirects: true, ..Self::default() }
    }

    pub fn properties() -> Self {
        Self { properties: true, ..Self::just(&[]) }
    }
}

impl<'p> Pass<'p> {
    pub fn new(stage: &'static str, needs: &'p Needs) -> Self {
        Self { stage, needs, is_last: false, retraces: None, only: None, visiting: Visiting::default() }
    }

    pub fn visiting(mut self, ids: Option<&'p [EntityId]>) -> Self {
        self.visiting.ids = ids;
        self
    }

    pub fn last(stage: &'static str, needs: &'p Needs) -> Self {
        Self { is_last: true, ..Self::new(stage, needs) }
    }
}

/// What a pass met.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scanned {
    /// The sound records of the input, without those that only serve references.
    pub read: u64,
    /// How many of those a store has not shown to the pass.
    pub unvisited: u64,
    /// All records: sound, damaged and fetched.
    pub records: u64,
    /// Whether an input could not be read to its end.
    pub cut_off: bool,
}

/// Why a record could not be mapped.
pub(crate) enum Failure {
    /// The record is at fault. It is reported, and the pass goes on.
    Damage(Malformed),
    /// Something else is, such as a spill file. The job ends.
    Fatal(io::Error),
}

impl From<Malformed> for Failure {
    fn from(malformed: Malformed) -> Self {
        Self::Damage(malformed)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Fatal(error)
    }
}

/// A sound record that has been mapped.
#[derive(Clone, Copy)]
pub(crate) struct Mapped<'m> {
    /// Counts sound and damaged records alike, from 1, since a pass that reads less may not see the damage.
    /// In a store it goes by places, whichever are visited, and is 0 for what stands in for a redirect.
    pub ordinal: u64,
    /// Whether it comes after a store.
    pub follows_store: bool,
    /// What was written of it.
    pub text: &'m [u8],
}

/// Takes the results of a pass in input order, on the calling thread.
pub(crate) trait Fold {
    /// What mapping can say of a record. It is sent as bytes, since results far ahead of their turn wait on disk.
    type Note<'n>: Serialize + Deserialize<'n>;

    /// Its notes follow.
    fn record(&mut self, _record: Mapped<'_>) -> io::Result<()> {
        Ok(())
    }

    fn note(&mut self, record: Mapped<'_>, note: Self::Note<'_>) -> io::Result<()>;

    /// The texts of the records since the last call once more, in one piece that is cheap to write out.
    fn text(&mut self, _text: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn redirect(&mut self, _redirect: Redirect) -> io::Result<()> {
        Ok(())
    }

    /// A damaged record. Returns whether the user is to hear of it.
    fn damage(&mut self, _ordinal: u64) -> bool {
        true
    }

    /// Asked after each record. If so, the pass ends there, without another call of [`text`](Self::text).
    fn is_done(&self) -> bool {
        false
    }

    /// The count for [`Progress::kept`].
    fn kept(&self) -> u64 {
        0
    }
}

/// Where mapping puts its results for the fold `F`.
pub(crate) struct Emit<'e, F> {
    /// Append to this only: it holds the text of earlier records too.
    pub text: &'e mut Vec<u8>,
    notes: &'e mut Vec<u8>,
    fold: PhantomData<fn(F)>,
}

/// A note, or the message of a fatal error.
type Envelope<'n, Note> = Result<Note, &'n str>;

impl<F: Fold> Emit<'_, F> {
    pub fn note(&mut self, note: F::Note<'_>) {
        self.send(Ok(note));
    }

    fn send(&mut self, envelope: Envelope<'_, F::Note<'_>>) {
        // Writing to memory cannot fail.
        _ = postcard::to_io(&envelope, &mut *self.notes);
    }
}

struct Folding<'f, F> {
    fold: &'f mut F,
    observer: &'f mut dyn Observer,
    progress: &'f mut Progress,
    inferred: Option<&'f Inferred>,
    ordinal: u64,
    /// The ordinal before the store that is being read.
    before_store: Option<u64>,
    is_stand_in: bool,
    follows_store: bool,
    unvisited: u64,
    reported_damage: u64,
    cut_off: bool,
    is_done: bool,
}

impl<F> Folding<'_, F> {
    fn next_ordinal(&mut self) -> u64 {
        if std::mem::take(&mut self.is_stand_in) {
            return 0;
        }
        self.ordinal += 1;
        self.ordinal
    }
}

impl<F: Fold> Sink for Folding<'_, F> {
    fn entity(&mut self, text: &[u8], mut notes: &[u8]) -> io::Result<()> {
        let ordinal = self.next_ordinal();
        self.progress.entities += u64::from(ordinal > 0);
        let record = Mapped { ordinal, follows_store: self.follows_store, text };
        self.fold.record(record)?;
        while !notes.is_empty() {
            let envelope: Envelope<'_, F::Note<'_>>;
            (envelope, notes) = postcard::take_from_bytes(notes).map_err(io::Error::other)?;
            self.fold.note(record, envelope.map_err(io::Error::other)?)?;
        }
        if self.fold.is_done() {
            // Only an error stops the reader.
            self.is_done = true;
            return Err(io::Error::other("the pass needs no more"));
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        self.fold.text(text)
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        if let Some(message) = self.inferred.and_then(|inferred| inferred.closure.budget_error()) {
            return Err(io::Error::other(message));
        }
        let ordinal = self.next_ordinal();
        if self.fold.damage(ordinal) {
            self.reported_damage += 1;
            self.observer.damage(&damage);
        }
        Ok(())
    }

    fn redirect(&mut self, redirect: Redirect) -> io::Result<()> {
        self.fold.redirect(redirect)
    }

    fn warning(&mut self, input: &str, message: &str) {
        self.observer.warning(&format!("{input}: {message}"));
    }

    fn stored_at(&mut self, place: Option<u64>) {
        match place {
            Some(place) => self.ordinal = *self.before_store.get_or_insert(self.ordinal) + place,
            None => self.is_stand_in = true,
        }
    }

    fn end_store(&mut self, places: u64, unvisited: u64) {
        self.ordinal = self.before_store.take().unwrap_or(self.ordinal) + places;
        self.progress.entities += unvisited;
        self.unvisited += unvisited;
        self.follows_store = true;
    }

    fn cut_off(&mut self) {
        self.cut_off = true;
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.progress.bytes = bytes;
        self.progress.kept = self.fold.kept();
        self.progress.report(self.observer)
    }
}

impl Dataset<'_> {
    /// Each thread gets its own function from `make_map`. What that emits must depend on the record alone.
    pub fn scan<F, M>(
        &mut self,
        pass: Pass<'_>,
        make_map: impl Fn() -> M + Sync,
        fold: &mut F,
    ) -> io::Result<Scanned>
    where
        F: Fold,
        M: FnMut(&mut Record<'_>, &mut Emit<'_, F>) -> Result<(), Failure>,
    {
        // These only serve references, and come first so that the entities of the input win over them.
        let mut inputs = Vec::new();
        let mut unjudged = 0;
        for lines in [&self.fetched.lines, &self.redirects.copies].into_iter().flatten() {
            if lines.count > 0 && pass.only.is_none() && !pass.visiting.skips_files {
                inputs.push(lines.input()?);
                unjudged += lines.count;
            }
        }
        let mut reader = self.reader.clone();
        reader.limit = reader.limit.map(|limit| limit.saturating_add(unjudged));
        if let Some(earlier) = pass.retraces {
            reader.view = None;
            // What was damage to that pass can be an entity to this one, and must not use up the limit.
            reader.limit = reader.limit.map(|_| earlier.records);
        }
        reader.visit = self.visit(pass.visiting);
        if pass.visiting.skips_files {
            inputs.extend(self.inputs.stores().map(Input::store));
        } else {
            inputs.extend(self.inputs.open(pass.only, pass.is_last, &reader.spill_folder)?);
        }
        self.progress = Progress::begin(pass.stage, &inputs);

        let make_worker = || {
            let mut map = make_map();
            move |record: &mut Record<'_>, output: Output<'_>| {
                let start = output.text.len();
                let mut emit = Emit { text: output.text, notes: output.note, fold: PhantomData };
                match map(record, &mut emit) {
                    Ok(()) => {}
                    Err(Failure::Damage(malformed)) => return Err(malformed),
                    Err(Failure::Fatal(error)) => {
                        emit.text.truncate(start);
                        emit.notes.clear();
                        emit.send(Err(&error.to_string()));
                    }
                }
                Ok(())
            }
        };
        let mut sink = Folding {
            fold,
            observer: &mut self.log,
            progress: &mut self.progress,
            inferred: self.inferred.as_deref(),
            ordinal: 0,
            before_store: None,
            is_stand_in: false,
            follows_store: false,
            unvisited: 0,
            reported_damage: 0,
            cut_off: false,
            is_done: false,
        };
        let outcome = reader.read(inputs, pass.needs, make_worker, &mut sink);
        if !sink.is_done {
            outcome?;
        }
        let Folding { ordinal, unvisited, reported_damage, cut_off, .. } = sink;
        self.log.count_at_least(reported_damage);
        self.inputs.check()?;
        Ok(Scanned {
            read: self.progress.entities.saturating_sub(unjudged),
            unvisited,
            records: ordinal,
            cut_off,
        })
    }

    fn visit(&self, visiting: Visiting<'_>) -> Visit {
        let mut visit = Visit::default();
        visit.redirects = self.follows_redirects && !visiting.skips_redirects;
        // A limit counts every entity.
        if self.reader.limit.is_none() && self.has_stores() {
            visit.ids = visiting.ids.map(|ids| Arc::new(ids.to_vec()));
            visit.properties = visiting.properties;
            visit.sieve = visiting.sieve.cloned();
            visit.screen = visiting.screen.cloned();
            visit.only_cleared = visiting.only_cleared;
        }
        visit
    }

    /// A scan that takes at most one value from each record.
    pub fn gather<T: Serialize + DeserializeOwned>(
        &mut self,
        pass: Pass<'_>,
        map: impl Fn(&mut Record<'_>) -> Result<Option<T>, Malformed> + Sync,
        mut take: impl FnMut(T),
    ) -> io::Result<Scanned> {
        let make_map = || {
            |record: &mut Record<'_>, emit: &mut Emit<'_, Values<'_, T>>| {
                if let Some(value) = map(record)? {
                    emit.note(value);
                }
                Ok(())
            }
        };
        self.scan(pass, make_map, &mut Values(&mut take))
    }

    /// The same for bytes in another crate's format. `take` gets those that are not empty.
    pub fn gather_bytes(
        &mut self,
        pass: Pass<'_>,
        map: impl Fn(&mut Record<'_>, &mut Vec<u8>) -> Result<(), Malformed> + Sync,
        mut take: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<Scanned> {
        let map = &map;
        let make_map = || {
            let mut bytes = Vec::new();
            move |record: &mut Record<'_>, emit: &mut Emit<'_, ByteStrings<'_>>| {
                bytes.clear();
                map(record, &mut bytes)?;
                if !bytes.is_empty() {
                    emit.note(Bytes::new(&bytes));
                }
                Ok(())
            }
        };
        self.scan(pass, make_map, &mut ByteStrings(&mut take))
    }
}

struct Values<'t, T>(&'t mut dyn FnMut(T));

impl<T: Serialize + DeserializeOwned> Fold for Values<'_, T> {
    type Note<'n> = T;

    fn note(&mut self, _: Mapped<'_>, value: T) -> io::Result<()> {
        (self.0)(value);
        Ok(())
    }
}

struct ByteStrings<'t>(&'t mut dyn FnMut(&[u8]) -> io::Result<()>);

impl Fold for ByteStrings<'_> {
    type Note<'n> = &'n Bytes;

    fn note(&mut self, _: Mapped<'_>, bytes: &Bytes) -> io::Result<()> {
        (self.0)(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn a_failure_that_is_not_the_records_ends_the_pass_and_is_no_damage() {
        let input = Input::stream("in", &b"{\"id\":\"Q1\"}\n{\"id\":\"Q2\"}\n{\"id\":\"Q3\"}\n"[..]);
        let settings = Settings::default();
        let mut observer = ();
        let mut dataset = Dataset::new(vec![input], &settings, &mut observer);
        let mut taken = Vec::new();
        let make_map = || {
            |record: &mut Record<'_>, emit: &mut Emit<'_, Values<'_, String>>| {
                let id = record.entity().id().to_string();
                emit.note(id.clone());
                if id == "Q2" { Err(io::Error::other("the spill file is gone").into()) } else { Ok(()) }
            }
        };
        let mut fold = Values(&mut |id| taken.push(id));
        let result = dataset.scan(Pass::last("reading", &Needs::default()), make_map, &mut fold);
        assert_eq!(result.err().unwrap().to_string(), "the spill file is gone");
        assert_eq!(taken, ["Q1"]);
        assert_eq!(dataset.damaged(), 0);
    }
}
