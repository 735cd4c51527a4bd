//! What `validate` and `subset` have in common, and how they report as they go.

use std::path::PathBuf;
use std::sync::Arc;

use wikibase_dump::Reader;
use wshex_validator::{Options, Program, Spool, Validator};

use crate::infer::Inferred;
use crate::live::Support;
use crate::{Damage, Date, Error, Fetch, Labels, Missing, Rules, Schema, Selection, Units, Wikibase};

/// How to read and judge.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The label of the shape; by default the schema's start, or its first shape.
    pub shape: Option<String>,
    /// Which entities to judge. The others still serve references.
    pub selection: Selection,
    /// How to read a reference to an absent entity.
    pub missing: Missing,
    /// Whether to judge each entity as though all others were absent.
    pub local: bool,
    /// Whether to check every byte of JSON.
    pub strict: bool,
    /// How many entities to read at most.
    pub limit: Option<u64>,
    /// How many threads to use; by default, one for each core.
    pub threads: Option<usize>,
    /// The bytes that references may take before they spill to disk; by default, 4 GiB.
    pub memory: Option<usize>,
    /// Where to spill; by default, the system's temporary folder.
    pub temp_dir: Option<PathBuf>,
    /// Whether to read plain files without mapping them into memory.
    pub no_mmap: bool,
    /// Where to get the entities that verdicts need and the input lacks. By default, nothing is fetched.
    pub fetch: Option<Fetch>,
    /// Whether the input is a few chosen entities, so that the statements which point at them are unknown.
    pub lacks_incoming: bool,
    /// What converts amounts, before the everyday units and what the input says.
    pub units: Units,
    /// The language of labels and clarifications; by default, English.
    pub language: Option<String>,
    /// If there is any, reports and summaries show labels beside ids.
    pub labels: Option<Labels>,
    /// The wiki that an HTML report links to; by default, that of the schema's entities.
    pub linked_wiki: Option<Arc<Wikibase>>,
    /// Rules whose conclusions are judged together with the input.
    pub rules: Option<Rules>,
    /// The labels of the rules to run; by default, all.
    pub only_rules: Vec<String>,
    /// If there is one, only the statements that hold then are seen.
    pub at: Option<Date>,
    pub(crate) view: Option<Arc<Inferred>>,
    pub(crate) support: Support,
    pub(crate) in_pieces: bool,
}

impl Settings {
    pub(crate) fn reader(&self) -> Reader {
        let mut reader = Reader::default();
        (reader.strict, reader.limit, reader.map_files) = (
            self.strict,
            self.limit.map(|limit| limit.saturating_add(self.support.ids.len() as u64)),
            !self.no_mmap,
        );
        reader.in_pieces = self.in_pieces;
        reader.view = self.view.clone().map(|view| view as _);
        reader.threads = self.threads.unwrap_or(reader.threads);
        reader.spill_folder = self.temp_dir.clone().unwrap_or(reader.spill_folder);
        reader
    }

    pub(crate) fn spool(&self) -> Spool {
        Spool::new(
            &self.reader().spill_folder,
            self.memory.map_or(usize::MAX, |memory| memory / 32).min(8 << 20),
        )
    }

    pub(crate) fn infers(&self) -> bool {
        self.rules.is_some() || self.at.is_some()
    }

    pub(crate) fn validator(
        &self,
        schema: Option<&Schema>,
        reasons: bool,
        follow: bool,
        witness: bool,
    ) -> Result<Validator, Error> {
        schema
            .map_or_else(Program::unconditional, Schema::program)
            .into_validator(self.options(reasons, follow, witness))
            .map_err(Error::Usage)
    }

    pub(crate) fn options(&self, reasons: bool, follow: bool, witness: bool) -> Options {
        let mut options = Options::default();
        (options.shape, options.instance_of) = (self.shape.clone(), self.selection.instance_of.clone());
        (options.missing, options.local, options.reasons, options.follow) =
            (self.missing, self.local, reasons, follow);
        options.memory = self.memory.unwrap_or(options.memory);
        options.spill_folder = self.temp_dir.clone().unwrap_or(options.spill_folder);
        (options.witness, options.lacks_incoming, options.absences) =
            (witness, self.lacks_incoming, self.support.absences.clone());
        options.units = self.units.clone();
        options.graph_beside_index = true;
        options
    }

    /// For finding out which absent entities matter.
    pub(crate) fn probing(&self) -> Self {
        Self { missing: Missing::Unknown, ..self.clone() }
    }
}

/// How far a job has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, such as "reading".
    pub stage: &'static str,
    /// The raw bytes that this stage has read.
    pub bytes: u64,
    /// The raw bytes of all inputs, unless one is a pipe.
    pub total_bytes: Option<u64>,
    /// The entities that this stage has seen.
    pub entities: u64,
    /// The entities that conform so far, or that a subset has kept.
    pub kept: u64,
}

/// Hears from a job as it runs. `()` hears nothing.
pub trait Observer {
    /// Part of an input could not be read. The rest still is.
    fn damage(&mut self, _damage: &Damage) {}

    /// Something that the user should know, such as that an id is a redirect.
    fn warning(&mut self, _message: &str) {}

    /// Called many times a second.
    fn progress(&mut self, _progress: Progress) {}

    /// Asked after each report of progress. If so, the job ends with an error.
    fn wants_stop(&self) -> bool {
        false
    }
}

impl Observer for () {}

impl Progress {
    /// A stage in which no input is read.
    pub const SETTLING: &str = "settling references";
    /// The stage in which entities come from a Wikibase.
    pub const FETCHING: &str = "fetching";
}
