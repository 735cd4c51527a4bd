//! What comes before the pass that gives results: fetch, infer, index.

use std::io;

use wikibase_dump::Needs;
use wikibase_rules::Goal;
use wshex_validator::{Listing, Options, Program, Surroundings, Validator};

use super::judging::{Judging, Product, Silent};
use crate::dataset::Dataset;
use crate::dataset::nodes::Nodes;
use crate::{Entity, EntityId, Error, Missing, Schema, Settings};

/// What a job wants beside verdicts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wants {
    pub reasons: bool,
    /// What was found and expected, as fields of each reason.
    pub details: bool,
    /// The places that each entity is tested at.
    pub statistics: bool,
    /// Which faults the reasons list.
    pub listing: Listing,
    /// The absent entities that undecided verdicts wait for.
    pub absent: bool,
    /// The entities that verdicts rest on.
    pub follow: bool,
    /// The parts of an entity that its verdict rests on.
    pub witness: bool,
}

/// Shapes that are compiled, and can be given what they need of a dataset.
pub(crate) trait Engine {
    fn validator(&self) -> &Validator;

    /// Gives it its index, if it needs one. If there are `ids`, a store gives only those.
    fn index(&mut self, dataset: &mut Dataset<'_>, ids: Option<&[EntityId]>) -> io::Result<()>;

    /// Tests a record, only so that `surroundings` are asked for all that this takes.
    fn look_around(&self, record: &Entity, surroundings: Surroundings<'_>) -> io::Result<()>;

    /// Gives it an index of no more than the chosen entities need.
    fn index_for_chosen(&mut self, dataset: &mut Dataset<'_>) -> io::Result<()> {
        if self.validator().indexer().is_none() {
            return Ok(());
        }
        let ids = dataset.neighbours(|record, surroundings| self.look_around(record, surroundings))?;
        self.index(dataset, ids.as_deref())
    }

    /// Makes a pass to find the absent entities that it waits for, if it judges only `nodes`.
    fn find_absent(&self, nodes: Option<&Nodes>, dataset: &mut Dataset<'_>) -> io::Result<Vec<EntityId>>;
}

impl Engine for Validator {
    fn validator(&self) -> &Validator {
        self
    }

    fn look_around(&self, record: &Entity, surroundings: Surroundings<'_>) -> io::Result<()> {
        for entity in record.with_parts() {
            self.validate_among(entity, record, surroundings)?;
        }
        Ok(())
    }

    fn index(&mut self, dataset: &mut Dataset<'_>, ids: Option<&[EntityId]>) -> io::Result<()> {
        if let Some(indexer) = self.indexer() {
            let index = dataset.index(&indexer, ids)?;
            self.set_index(index);
        }
        Ok(())
    }

    fn find_absent(&self, nodes: Option<&Nodes>, dataset: &mut Dataset<'_>) -> io::Result<Vec<EntityId>> {
        let judging =
            Judging { nodes, list_absent: true, is_last_pass: false, ..Judging::new(self, &Silent) };
        Ok(judging.run(dataset, &mut io::sink())?.summary.absent)
    }
}

/// Without a schema, every entity conforms.
pub(crate) fn compile(
    schema: Option<&Schema>,
    settings: &Settings,
    mut options: Options,
    wants: Wants,
) -> Result<Validator, Error> {
    let compile_with = |options| {
        let program =
            schema.map_or(Ok(Program::unconditional()), |schema| schema.program(settings.ids.as_ref()))?;
        program.into_validator(options).map_err(Error::Usage)
    };
    options.reasons = wants.reasons;
    options.details = wants.details;
    options.listing = wants.listing;
    options.statistics = wants.statistics;
    options.follow = wants.follow;
    options.witness = wants.witness;
    let validator = compile_with(options.clone())?;
    // Outside a graph, only reasons name what is absent.
    let graph_knows_all = validator.spans_entities() && validator.indexer().is_none();
    if wants.absent && !wants.reasons && !graph_knows_all {
        options.reasons = true;
        return compile_with(options);
    }
    Ok(validator)
}

/// A shape that a job judges by.
#[derive(Default)]
pub(crate) struct Task<'a> {
    /// Without one, every entity conforms.
    pub schema: Option<&'a Schema>,
    /// The label of the shape; by default, that of the settings.
    pub shape: Option<String>,
    /// What reports call it; by default, its label.
    pub name: Option<String>,
    /// If set, only those of the chosen entities are judged that are among these.
    pub nodes: Option<Nodes>,
}

impl Task<'_> {
    fn compile(&self, settings: &Settings, mut options: Options, wants: Wants) -> Result<Validator, Error> {
        options.shape = self.shape.clone().or(options.shape);
        compile(self.schema, settings, options, wants)
    }

    pub fn name<'a>(&'a self, validator: &'a Validator) -> &'a str {
        self.name.as_deref().unwrap_or(validator.shape())
    }

    pub fn judging<'a>(&'a self, validator: &'a Validator, product: &'a dyn Product) -> Judging<'a> {
        Judging { name: self.name(validator), nodes: self.nodes.as_ref(), ..Judging::new(validator, product) }
    }
}

/// A validator that has all it needs to judge a dataset.
pub(crate) fn prepare(
    dataset: &mut Dataset<'_>,
    schema: Option<&Schema>,
    wants: Wants,
    further: &Needs,
) -> Result<Validator, Error> {
    let mut validators = prepare_all(dataset, &[Task { schema, ..Task::default() }], wants, further)?;
    Ok(validators.remove(0))
}

/// One for each task. The rules also infer what the job itself has `further` needs of.
pub(crate) fn prepare_all(
    dataset: &mut Dataset<'_>,
    tasks: &[Task<'_>],
    wants: Wants,
    further: &Needs,
) -> Result<Vec<Validator>, Error> {
    let settings = dataset.settings;
    for task in tasks {
        dataset.check_classes(task.schema.map(|schema| schema.tree().0))?;
        fetch_for(dataset, task.nodes.as_ref(), |options| {
            task.compile(settings, options, Wants { absent: true, ..Wants::default() })
        })?;
    }
    let mut options = dataset.validator_options();
    options.memory /= tasks.len().max(1);
    let mut validators = Vec::new();
    let mut needs = further.clone();
    for task in tasks {
        let validator = task.compile(settings, options.clone(), wants)?;
        needs.include(&all_needs(&validator));
        if let Some(nodes) = &task.nodes {
            needs.include(&nodes.needs());
        }
        validators.push(validator);
    }
    infer_for(needs, false, dataset)?;
    for validator in &mut validators {
        // What a subset keeps of the entities around the chosen ones hangs on the entities around those.
        if wants.follow || wants.witness {
            validator.index(dataset, None)?;
        } else {
            validator.index_for_chosen(dataset)?;
        }
    }
    Ok(validators)
}

/// Fetches the entities that verdicts wait for, if the settings allow it. `compile` gives an engine that names them.
pub(crate) fn fetch_for<E: Engine>(
    dataset: &mut Dataset<'_>,
    nodes: Option<&Nodes>,
    compile: impl FnOnce(Options) -> Result<E, Error>,
) -> Result<(), Error> {
    let settings = dataset.settings;
    let Some(fetch) = settings.fetch.as_ref().filter(|_| !settings.local) else { return Ok(()) };
    let mut options = dataset.validator_options();
    options.missing = Missing::Unknown;
    let mut engine = compile(options)?;
    if engine.validator().spans_entities() || engine.validator().indexer().is_some() {
        dataset.fetch(fetch, |dataset| {
            engine.index(dataset, None)?;
            engine.find_absent(nodes, dataset)
        })?;
    }
    Ok(())
}

/// Adds the inferred view to a dataset, if the settings ask for one. Only the properties that `needs` and the selection
/// look at are worth inferring. `denies` says whether the matches of denials are reported.
pub(crate) fn infer_for(mut needs: Needs, denies: bool, dataset: &mut Dataset<'_>) -> Result<(), Error> {
    if !dataset.settings.infers() {
        return Ok(());
    }
    needs.include(&dataset.chooser().needs());
    let mut goal = Goal::default();
    goal.properties = needs.properties();
    goal.denies = denies;
    dataset.infer(goal)
}

/// What a validator reads in any pass.
pub(crate) fn all_needs(validator: &Validator) -> Needs {
    let mut needs = validator.needs();
    needs.include(&validator.needs_of_others());
    if let Some(indexer) = validator.indexer() {
        needs.include(&indexer.needs());
    }
    needs
}
