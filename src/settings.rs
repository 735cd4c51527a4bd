//! What all jobs have in common.

use std::path::PathBuf;
use std::sync::Arc;

use wikibase_dump::{Corrections, Reader, WIKIDATA_ENTITIES};
use wshex_validator::{Options, Spool};

use crate::{
    ConstraintIds, Date, Edits, Fetch, Labels, Missing, Properties, PropertyId, Rules, Selection, Units,
    Wikibase,
};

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
    /// What converts amounts, before what the input says and the everyday units.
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
    /// What the Wikibase calls "instance of" and the rest, and its concept URI; by default, Wikidata's.
    pub ids: Option<ConstraintIds>,
    /// Property entities beside the input, for their datatypes and labels.
    pub properties: Properties,
    /// Edits to lay over the entities. Only the edited entities are then chosen, and only new faults are reported.
    pub edits: Option<Edits>,
    /// An earlier JSON-lines report of the same job, plain or compressed. Its findings are left out.
    pub baseline: Option<PathBuf>,
    /// Whether summaries count what was tested at each constraint, or at each line of the schema.
    pub statistics: bool,
    /// Whether a new store of a part holds all properties too, with their labels and constraints.
    pub keeps_properties: bool,
}

impl Settings {
    pub(crate) fn reader(&self) -> Reader {
        let mut reader = Reader::default();
        reader.strict = self.strict;
        reader.limit = self.limit;
        reader.map_files = !self.no_mmap;
        reader.threads = self.threads.unwrap_or(reader.threads);
        reader.spill_folder = self.spill_folder();
        reader.corrections = Arc::new(self.corrections());
        reader
    }

    pub(crate) fn corrections(&self) -> Corrections {
        let mut corrections = Corrections::default();
        corrections.datatypes = self.properties.datatypes().collect();
        corrections.namespace = self.namespace(None).to_owned();
        corrections
    }

    /// That of the entities: the one that the ids name, or else the schema's.
    pub(crate) fn namespace<'a>(&'a self, of_schema: Option<&'a str>) -> &'a str {
        let of_ids = self.ids.as_ref().map(ConstraintIds::namespace).filter(|own| *own != WIKIDATA_ENTITIES);
        of_ids.or(of_schema).unwrap_or(WIKIDATA_ENTITIES)
    }

    /// "Instance of" and "subclass of".
    pub(crate) fn class_steps(&self) -> [PropertyId; 2] {
        self.ids.as_ref().map_or(Options::default().class_properties, ConstraintIds::class_steps)
    }

    pub(crate) fn spill_folder(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }

    pub(crate) fn memory_allowed(&self) -> usize {
        self.memory.unwrap_or_else(|| Options::default().memory)
    }

    pub(crate) fn spool(&self) -> Spool {
        let share = self.memory.map_or(usize::MAX, |memory| memory / 32);
        Spool::new(&self.spill_folder(), share.min(8 << 20))
    }

    pub(crate) fn infers(&self) -> bool {
        self.rules.is_some() || self.at.is_some()
    }

    /// For a validator that gives bare verdicts. A job turns on what more it needs.
    pub(crate) fn validator_options(&self) -> Options {
        let mut options = Options::default();
        options.shape = self.shape.clone();
        options.instance_of = self.selection.instance_of.clone();
        options.missing = self.missing;
        options.local = self.local;
        options.lacks_incoming = self.lacks_incoming;
        options.units = self.units.clone();
        if let Some(ids) = &self.ids {
            options.is_other_wikibase = ids.namespace() != WIKIDATA_ENTITIES;
            options.conversion = ids.property("unit-conversion");
            options.class_properties = ids.class_steps();
        }
        options.memory = self.memory_allowed();
        options.spill_folder = self.spill_folder();
        options.graph_beside_index = true;
        options.reasons = false;
        options.details = false;
        options.witness = false;
        options
    }
}
