//! The inputs of a job as one graph: files, pipes, fetched entities, edits and the inferred view.
//!
//! Every pass goes through [`Dataset::scan`], which alone deals with damage, progress and reading a pipe again.

mod damage;
pub(crate) mod directory;
mod editing;
pub(crate) mod fetch;
mod folder;
mod inferred;
mod inputs;
pub(crate) mod lookup;
pub(crate) mod nodes;
pub(crate) mod properties;
mod redirects;
mod scan;
pub(crate) mod selection;
mod stores;
pub(crate) mod survey;

use std::io;
use std::sync::Arc;
use std::time::SystemTime;

use wikibase_dump::{Corrections, Reader, Screen, WIKIDATA_ENTITIES};
use wikibase_rules::Goal;
use wshex_parser::ast;
use wshex_validator::{Index, Indexer, Options};

use self::damage::DamageLog;
use self::fetch::Fetched;
pub use self::fetch::{Download, Fetch, download};
pub use self::folder::files_in;
pub(crate) use self::inferred::Inferred;
use self::inputs::Inputs;
use self::redirects::Redirects;
pub(crate) use self::scan::{Emit, Failure, Fold, Mapped, Pass, Scanned, Visiting};
use self::selection::Chooser;
pub(crate) use self::survey::Survey;
use crate::edits::Edited;
use crate::{EntityId, Error, Input, Missing, Observer, Progress, Settings};

use crate::schema::classes::{class_properties, has_class_paths};

pub(crate) const BUILTIN_RULES_FOLLOW: &str = "the built-in rules follow P31, P279 and P1647";
pub(crate) const INSTANCE_OF_FOLLOWS: &str = "--instance-of follows P31 and P279";

pub(crate) struct Dataset<'a> {
    pub settings: &'a Settings,
    inputs: Inputs,
    reader: Reader,
    fetched: Fetched,
    redirects: Redirects,
    /// Whether the redirects of stores serve references.
    follows_redirects: bool,
    edited: Option<Edited>,
    has_applied_edits: bool,
    inferred: Option<Arc<Inferred>>,
    log: DamageLog<'a>,
    /// What `Now` stands for throughout the job.
    started: SystemTime,
    progress: Progress,
}

impl<'a> Dataset<'a> {
    pub fn new(inputs: Vec<Input>, settings: &'a Settings, observer: &'a mut dyn Observer) -> Self {
        Self {
            settings,
            inputs: Inputs::new(inputs),
            reader: settings.reader(),
            fetched: Fetched::default(),
            redirects: Redirects::default(),
            follows_redirects: false,
            edited: None,
            has_applied_edits: false,
            inferred: None,
            log: DamageLog::new(observer),
            started: SystemTime::now(),
            progress: Progress::begin("", &[]),
        }
    }

    /// Says that the inputs are cut from one dump, so that its brackets need not pair.
    pub fn set_in_pieces(&mut self, in_pieces: bool) {
        self.reader.in_pieces = in_pieces;
    }

    /// Inputs beside those of a job, which its limit does not concern.
    pub fn whole(inputs: Vec<Input>, settings: &'a Settings, observer: &'a mut dyn Observer) -> Self {
        let mut dataset = Self::new(inputs, settings, observer);
        dataset.reader.limit = None;
        dataset
    }

    /// Other inputs, such as files of labels, which are read whole and as written. Their damage counts as this one's.
    pub fn beside(&mut self, inputs: Vec<Input>) -> Dataset<'_> {
        Dataset::whole(inputs, self.settings, &mut self.log)
    }

    /// Says which namespace plain ids are in. Federated properties of that namespace get plain ids too.
    pub fn set_namespace(&mut self, namespace: &str) {
        namespace.clone_into(&mut Arc::make_mut(&mut self.reader.corrections).namespace);
    }

    pub fn input_names(&self) -> &[String] {
        &self.inputs.names
    }

    pub fn corrections(&self) -> &Corrections {
        &self.reader.corrections
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    pub fn observer(&mut self) -> &mut dyn Observer {
        &mut self.log
    }

    pub fn warn(&mut self, message: &str) {
        self.log.warning(message);
    }

    /// Says what a job takes for granted, if the entities seem to be another Wikibase's and no ids are given.
    pub fn warn_of_wikidata_ids(&mut self, assumption: &str) {
        let settings = self.settings;
        let wikibase = settings.fetch.as_ref().map(|fetch| &fetch.wikibase).or(settings.linked_wiki.as_ref());
        if self.corrections().namespace != WIKIDATA_ENTITIES || wikibase.is_some_and(|own| !own.is_wikidata())
        {
            self.suggest_ids(assumption);
        }
    }

    /// Says so whatever they seem to be, as when a job has found nothing.
    pub fn suggest_ids(&mut self, assumption: &str) {
        if self.settings.ids.is_none() {
            self.warn(&format!(
                "{assumption}, as on Wikidata; for another Wikibase, give its ids with --ids"
            ));
        }
    }

    /// Checks that the classes in the selection, and those in a schema, can be followed.
    pub fn check_classes(&mut self, tree: Option<&ast::Schema>) -> Result<(), Error> {
        if !self.settings.selection.instance_of.is_empty() {
            self.warn_of_wikidata_ids(INSTANCE_OF_FOLLOWS);
            if let Some(ids) = &self.settings.ids {
                class_properties(ids, "--instance-of")?;
            }
        }
        if tree.is_some_and(has_class_paths) {
            self.warn_of_wikidata_ids("InstanceOf and SubclassOf follow P31 and P279");
        }
        Ok(())
    }

    /// The damaged places that any pass has met.
    pub fn damaged(&self) -> u64 {
        self.log.count() + self.settings.properties.damaged
    }

    /// How many entities were fetched to serve references.
    pub fn fetched(&self) -> u64 {
        self.fetched.ids.len() as u64
    }

    /// How many of those came from the cache.
    pub fn cached(&self) -> u64 {
        self.fetched.cached
    }

    pub fn chooser(&self) -> Chooser<'a> {
        let unjudged = self.fetched.ids.union(&self.redirects.copied).copied().collect();
        let mut chooser = Chooser::new(&self.settings.selection, unjudged);
        chooser.follow_redirects(&self.redirects.targets);
        chooser.meets_stand_ins =
            self.follows_redirects && self.inputs.stores().any(|store| store.info().redirects > 0);
        if let Some(edited) = &self.edited {
            chooser.keep_to(edited.ids.iter().copied().collect());
        }
        chooser
    }

    fn missing(&self) -> Missing {
        // What could not be asked for must not be taken for empty.
        if self.fetched.is_incomplete() { Missing::Unknown } else { self.settings.missing }
    }

    /// Those of the settings, with what has been learnt of the absent entities.
    pub fn validator_options(&self) -> Options {
        let mut options = self.settings.validator_options();
        options.missing = self.missing();
        options.absences = self.fetched.absences.clone();
        for (&from, to) in &self.redirects.dangling {
            options
                .absences
                .entry(from)
                .or_insert_with(|| format!("is a redirect to {to}, which is not in the input"));
        }
        options.now = Some(self.started);
        options
    }

    /// From now on, every pass sees the input as the rules and the date of the settings make it look.
    pub fn infer(&mut self, goal: Goal) -> Result<(), Error> {
        if self.settings.local && self.settings.rules.is_some() {
            return Err(Error::Usage("--local cannot go with rules, which join entities".to_owned()));
        }
        self.reader.view = Some(self.close(goal)?);
        Ok(())
    }

    pub fn inferred(&self) -> Option<Arc<Inferred>> {
        self.inferred.clone()
    }

    /// Gathers what entities may look up of each other. If there are `ids`, a store gives only those.
    pub fn index(&mut self, indexer: &Indexer<'_>, ids: Option<&[EntityId]>) -> io::Result<Index> {
        let mut builder = indexer.builder();
        let needs = indexer.needs();
        let screen: Arc<dyn Screen> = Arc::new(needs.clone());
        let visiting = Visiting { ids, screen: Some(&screen), ..Visiting::default() };
        self.gather_bytes(
            Pass { visiting, ..Pass::new("indexing", &needs) },
            |record, note| {
                match record.cleared() {
                    Some(cleared) => indexer.note_bare(cleared.iter().map(|own| own.id), note),
                    None => indexer.note(record.entity(), note),
                }
                Ok(())
            },
            |note| builder.add(note),
        )?;

        builder.finish()
    }

    /// For work after a pass, in which no more bytes are read.
    pub fn report_progress(&mut self, stage: &'static str, entities: u64, kept: u64) -> io::Result<()> {
        Progress { stage, entities, kept, ..self.progress }.report(&mut self.log)
    }
}
