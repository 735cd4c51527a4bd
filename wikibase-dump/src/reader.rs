//! The door to the pipeline: inputs go in, a worker sees each entity, and a sink gets the results in order.

use std::fmt;
use std::io;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;

use crate::parse::Parser;
use crate::parse::cursor::{Problem, malformed};
use crate::pipeline::{Counts, Pass};
use crate::store::{StorePass, Stored};
use crate::{
    Amendment, Cleared, Corrections, Entity, EntityId, Input, InstructionSet, Needs, View, Viewer, Visit,
    forms,
};

/// A part of an input that could not be read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The name of the input.
    pub input: String,
    /// The line, counted from 1 in the decoded text.
    pub line: Option<u64>,
    /// What is wrong.
    pub cause: String,
}

impl Damage {
    /// One that the caller found itself.
    pub fn new(input: &str, line: Option<u64>, cause: String) -> Self {
        Self { input: input.to_owned(), line, cause }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.input, self.cause),
            None => write!(f, "{}: {}", self.input, self.cause),
        }
    }
}

/// An id that leads to another entity, as after a merge. XML dumps have these, and JSON dumps leave them out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[non_exhaustive]
pub struct Redirect {
    /// The id.
    #[serde(rename = "entity")]
    pub from: EntityId,
    /// The entity that it leads to.
    #[serde(rename = "redirect")]
    pub to: EntityId,
    /// The number of the revision that says so.
    #[serde(rename = "lastrevid")]
    pub revision: Option<u64>,
    /// Its time, in seconds since 1970.
    #[serde(default, deserialize_with = "seconds")]
    pub(crate) modified: Option<u64>,
}

fn seconds<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    let value: serde_json::Value = serde::Deserialize::deserialize(deserializer)?;
    Ok(value.as_str().and_then(crate::clock::parse))
}

/// Why a worker cannot use a record. The reader reports it as damage at the record's line.
#[derive(Debug)]
pub struct Malformed(pub(crate) Problem);

impl Malformed {
    /// A fault that the worker found itself.
    pub fn new(cause: impl ToString) -> Self {
        Self(malformed(cause))
    }
}

/// An entity, and the line of JSON that it was read from.
pub struct Record<'a> {
    pub(crate) content: Content<'a>,
    pub(crate) parser: &'a mut Parser,
    pub(crate) amendment: Option<&'a mut Amendment>,
}

/// What a record is read from.
pub(crate) enum Content<'a> {
    Line(&'a [u8]),
    Stored(Stored<'a>),
    Cleared(&'a [Cleared]),
}

impl<'a> Record<'a> {
    /// The entity as a dump has it, without the comma: the input's own bytes if that is a dump.
    ///
    /// A store reads it only now, which costs far more than the entity did. If that fails, so does the pass.
    pub fn json(&self) -> &'a [u8] {
        match &self.content {
            Content::Line(json) => json,
            Content::Stored(stored) => stored.json(),
            Content::Cleared(_) => &[],
        }
    }

    /// Whether it comes from a store, where it can be looked up again.
    #[doc(hidden)]
    pub fn is_stored(&self) -> bool {
        matches!(self.content, Content::Stored(_))
    }

    /// If this stands for some entities that [`Visit::screen`] has cleared, their ids. It then holds nothing else.
    #[doc(hidden)]
    #[inline]
    pub fn cleared(&self) -> Option<&'a [Cleared]> {
        if let Content::Cleared(cleared) = self.content { Some(cleared) } else { None }
    }

    /// The entity, as far as it was last read.
    pub fn entity(&self) -> &Entity {
        &self.parser.entity
    }

    /// Reads the entity again with other needs. The line is indexed already, so this is cheap.
    pub fn read_again(&mut self, needs: &Needs) -> Result<&Entity, Malformed> {
        self.read_as_written(needs)?;
        self.amendment.iter_mut().for_each(|amendment| amendment.apply(&mut self.parser.entity, needs));
        Ok(self.entity())
    }

    /// The same, but without the changes of [`Reader::view`].
    pub fn read_as_written(&mut self, needs: &Needs) -> Result<&Entity, Malformed> {
        let outcome = match &mut self.content {
            Content::Line(json) => self.parser.read_again(json, needs),
            Content::Stored(stored) => stored.read(self.parser, needs),
            Content::Cleared(_) => Err(malformed("only the ids of these entities are at hand")),
        };
        outcome.map_err(Malformed)?;
        Ok(self.entity())
    }
}

/// Where a worker writes what it has to say of an entity.
pub struct Output<'a> {
    /// Append to this only: it holds the text of earlier entities too.
    pub text: &'a mut Vec<u8>,
    /// Empty at first.
    pub note: &'a mut Vec<u8>,
}

/// Sees entities on one of the reading threads, in no order.
///
/// Its output must depend on the record alone and be its only effect, since the reader works ahead and may
/// throw results away.
pub trait Worker {
    /// Handles one entity.
    fn entity(&mut self, record: &mut Record<'_>, output: Output<'_>) -> Result<(), Malformed>;

    /// Ends a run of entities, whose results are delivered together or not at all. `note` goes to [`Sink::flushed`].
    #[doc(hidden)]
    fn flush(&mut self, _note: &mut Vec<u8>) {}
}

/// Shows a worker each record as a view changes it.
struct Viewing<'a, W> {
    worker: W,
    needs: &'a Needs,
    view: Option<(Box<dyn Viewer + 'a>, Amendment)>,
}

impl<W: Worker> Worker for Viewing<'_, W> {
    #[inline]
    fn entity(&mut self, record: &mut Record<'_>, output: Output<'_>) -> Result<(), Malformed> {
        let Some((viewer, amendment)) = &mut self.view else { return self.worker.entity(record, output) };
        amendment.clear();
        viewer.see(record.entity(), amendment).map_err(Malformed::new)?;
        amendment.apply(&mut record.parser.entity, self.needs);
        let content = match &mut record.content {
            Content::Line(json) => Content::Line(json),
            Content::Stored(stored) => Content::Stored(stored.reborrow()),
            Content::Cleared(cleared) => Content::Cleared(cleared),
        };
        self.worker.entity(&mut Record { content, parser: record.parser, amendment: Some(amendment) }, output)
    }

    fn flush(&mut self, note: &mut Vec<u8>) {
        self.worker.flush(note);
    }
}

impl<F: FnMut(&mut Record<'_>, Output<'_>) -> Result<(), Malformed>> Worker for F {
    fn entity(&mut self, record: &mut Record<'_>, output: Output<'_>) -> Result<(), Malformed> {
        self(record, output)
    }
}

/// Gets the workers' output in input order, on the calling thread. An error ends the reading.
pub trait Sink {
    /// What the worker wrote of the next entity.
    fn entity(&mut self, text: &[u8], note: &[u8]) -> io::Result<()>;

    /// The texts of the entities since the last call once more, in one piece that is cheap to write out.
    fn text(&mut self, _text: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// Some of the input could not be read. The rest still is.
    fn damage(&mut self, damage: Damage) -> io::Result<()>;

    /// The input has a redirect here.
    fn redirect(&mut self, _redirect: Redirect) -> io::Result<()> {
        Ok(())
    }

    /// An input is sound, but may not mean what its user thinks. The same may be said many times.
    fn warning(&mut self, _input: &str, _message: &str) {}

    /// The last damage was the end of its input, so an unknown amount of that is missing.
    fn cut_off(&mut self) {}

    /// How many raw bytes of the inputs have been read.
    fn progress(&mut self, _bytes: u64) -> io::Result<()> {
        Ok(())
    }

    /// What [`Worker::flush`] wrote after the entities so far.
    #[doc(hidden)]
    fn flushed(&mut self, _note: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// The next entity or damage has this place in a store, from 0; `None` if it stands in for a redirect.
    #[doc(hidden)]
    fn stored_at(&mut self, _place: Option<u64>) {}

    /// A store has been read, which has so many places, and so many entities that were not visited.
    #[doc(hidden)]
    fn end_store(&mut self, _places: u64, _unvisited: u64) {}

    /// The writer of a store has read its inputs, and goes on to merge segments of so many bytes.
    #[doc(hidden)]
    fn merging(&mut self, _bytes: u64) {}
}

/// How to read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reader {
    /// How many threads decode and scan; by default, one for each core.
    pub threads: usize,
    /// Whether to check every byte of JSON, also where nothing is needed.
    pub strict: bool,
    /// How many entities to read at most.
    pub limit: Option<u64>,
    /// Whether the inputs are pieces of a dump that was cut between lines, so that its `[` and `]` need not pair.
    pub in_pieces: bool,
    /// Whether plain files may be mapped into memory.
    pub map_files: bool,
    /// Where output waits that is too far ahead of its turn.
    pub spill_folder: PathBuf,
    /// The scanner's instructions; by default, the fastest.
    pub instructions: InstructionSet,
    /// What is put right in each record as it is read.
    pub corrections: Arc<Corrections>,
    /// What changes each entity before a worker sees it.
    pub view: Option<Arc<dyn View>>,
    /// Which entities of a store are read.
    pub visit: Visit,
    /// Cuts the work into pieces of this many bytes, so that tests can reach every boundary.
    #[doc(hidden)]
    pub cut_every: Option<usize>,
}

impl Default for Reader {
    fn default() -> Self {
        Self {
            threads: std::thread::available_parallelism().map_or(1, NonZero::get),
            strict: false,
            limit: None,
            in_pieces: false,
            map_files: true,
            spill_folder: std::env::temp_dir(),
            instructions: InstructionSet::default(),
            corrections: Arc::default(),
            view: None,
            visit: Visit::default(),
            cut_every: None,
        }
    }
}

impl Reader {
    /// Reads what `needs` asks for of every entity in `inputs`. Fails only when the sink, a temporary file or
    /// a store does: a fault in another input goes to [`Sink::damage`].
    pub fn read<W: Worker>(
        &self,
        inputs: impl IntoIterator<Item = Input>,
        needs: &Needs,
        make_worker: impl Fn() -> W + Sync,
        sink: &mut dyn Sink,
    ) -> io::Result<()> {
        let reader = &Self { threads: self.threads.max(1), ..self.clone() };
        let mut widened = self.view.as_ref().map(|view| view.widen(needs));
        if !self.corrections.outdated.is_empty() {
            widened.get_or_insert_with(|| needs.clone()).metadata();
        }
        let make_worker = || Viewing {
            worker: make_worker(),
            needs,
            view: self.view.as_ref().map(|view| (view.viewer(), Amendment::default())),
        };
        let make_worker = &make_worker;
        let needs = widened.as_ref().unwrap_or(needs);
        let mut inputs = inputs.into_iter();
        let mut first = Vec::new();
        if self.visit.redirects {
            first.extend(&mut inputs);
        }
        for input in &first {
            if let Some(store) = input.as_store() {
                StorePass { store, name: input.name(), reader, needs, make_worker }.read_redirects(sink)?;
            }
        }

        let counts = Counts { remaining: self.limit.unwrap_or(u64::MAX), unnamed: 0 };
        let mut pass = Pass { reader, needs, make_worker, sink, counts, consumed: 0 };
        for input in first.into_iter().chain(inputs) {
            input.check_store()?;
            if pass.counts.remaining == 0 || pass.read_input(input)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl Entity {
    /// Reads the whole of one entity: a line of a dump without its comma, an entity of the REST API, or an edit that
    /// holds all of it. One that has no id is the first [unsaved](EntityId::unsaved) one.
    pub fn from_json(json: &[u8]) -> Result<Self, String> {
        let rewritten = match Self::from_line(json) {
            Ok(entity) => return Ok(entity),
            Err(Problem::Rest | Problem::Edit | Problem::NoId) => forms::from_any_edit(json),
            Err(problem) => Err(problem.into_cause()),
        };
        let entity = rewritten.and_then(|line| Self::from_line(&line).map_err(Problem::into_cause));
        entity.map_err(|cause| forms::other_layout(json).map_or(cause, str::to_owned))
    }

    fn from_line(json: &[u8]) -> Result<Self, Problem> {
        let mut parser = Parser::new(InstructionSet::default(), true);
        parser.index_line(json);
        parser.read(json, &Needs::everything())?;
        Ok(parser.entity)
    }
}
