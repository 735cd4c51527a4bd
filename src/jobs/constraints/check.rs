//! `constraints check`: from definitions to shapes, an index of the input, and then each entity's violations.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;
use wshex_validator::{Checker, Surroundings, Validator};

use super::constraint::{Constraint, Violation};
use super::inspection::{Denials, Inspection, Writing};
use super::known::Known;
use super::shapes::Shapes;
use super::{ConstraintSummary, Constraints, NO_CONSTRAINTS};
use crate::dataset::nodes::Nodes;
use crate::dataset::{Dataset, Inferred, Survey};
use crate::findings::baseline::Baseline;
use crate::fixes::{self, FixFormat};
use crate::jobs::prepare::{Engine, all_needs, fetch_for, infer_for};
use crate::output::frame::{self, FrameReader, Labeller};
use crate::output::presenter::Presenter;
use crate::output::violations::{self, Listing, ViolationStyle};
use crate::{
    Entity, EntityId, Error, Input, Observer, PropertyId, ReportFormat, Schema, SchemaReader, Settings,
    Verdict, Wikibase,
};

/// Where the constraints come from.
#[derive(Default)]
#[non_exhaustive]
pub enum ConstraintSource {
    /// The property entities in the input; with [`Settings::fetch`], also those that the input uses.
    #[default]
    Input,
    /// The property entities in these.
    Properties(Vec<Input>),
    /// A schema, such as [`emit_constraints`](crate::emit_constraints) writes.
    Schema(SchemaReader, PathBuf),
    /// Such a schema that has been read already.
    Loaded(Arc<Schema>),
}

/// What [`check_constraints`] checks and writes.
#[derive(Default)]
#[non_exhaustive]
pub struct ConstraintCheck {
    /// Where the constraints come from.
    pub source: ConstraintSource,
    /// Which of them.
    pub constraints: Constraints,
    /// How violations are written.
    pub format: ReportFormat,
    /// A client, and the address of the API that it asks whether Commons pages exist. By default, only their form is checked.
    pub commons: Option<(Arc<Wikibase>, String)>,
    /// Whether to fill in [`ConstraintSummary::absent`].
    pub list_absent: bool,
    /// What is listed: [`Verdict::Fails`] for violations, and [`Verdict::Undecided`] for undecided tests. By default, the first.
    pub show: Option<Vec<Verdict>>,
    /// If set, [`ConstraintSummary::fixes`] is filled in. That takes several further passes.
    pub fixes: Option<FixFormat>,
}

impl ConstraintCheck {
    fn shows(&self, verdict: Verdict) -> bool {
        self.show.as_ref().map_or(verdict == Verdict::Fails, |shown| shown.contains(&verdict))
    }
}

/// Writes the violations of the entities in `inputs`, taken together as one graph, in input order.
///
/// The inputs are read twice, and once more if the definitions are among them.
pub fn check_constraints(
    mut check: ConstraintCheck,
    inputs: Vec<Input>,
    settings: &Settings,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<ConstraintSummary, Error> {
    let settings = &check.constraints.share_ids(settings);
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let format = check.format;
    let writing = match format {
        ReportFormat::Jsonl => Writing::FramedJson,
        ReportFormat::Text | ReportFormat::Wikitext => Writing::MergedRows,
        ReportFormat::Csv | ReportFormat::Html => Writing::Rows,
        ReportFormat::ShapeMap | ReportFormat::ShapeMapJson => {
            return Err(Error::Usage(
                "a shape map holds the verdicts of `validate`, not violations".to_owned(),
            ));
        }
    };
    let ready = Ready::new(check, dataset)?;
    let constraints = &ready.shapes.constraints;

    let mut named = HashSet::default();
    if settings.labels.is_some() {
        for says in constraints.iter().filter_map(Constraint::says) {
            named.extend(says.mentions.iter().map(|mention| mention.id));
        }
    }
    let labeller = Labeller::new(dataset, named, format != ReportFormat::Jsonl);
    let style = ViolationStyle { constraints, shows_undecided: ready.check.shows(Verdict::Undecided) };
    let mut presenter = Presenter::begin(&style, format, &labeller, dataset, out)?;
    for (&property, label) in &ready.shapes.labels {
        presenter.names.learn(property, label);
    }
    let mut summary = ready.inspect(dataset, writing, Some(&labeller), &mut presenter)?;

    presenter.finish(&summary.rankings(), dataset)?;
    summary.damaged = dataset.damaged();
    if format.is_page() {
        let annotated = ready.shapes.catalogue.as_ref().map(|catalogue| catalogue.to_wshex(&|_| None));
        let tree = annotated.as_ref().unwrap_or(&ready.shapes.tree);
        let listing = Listing::new(tree, constraints, &summary);
        let namespace = settings.namespace(Some(tree.entity_namespace()));
        presenter.write_page(&violations::page(&listing, constraints, &summary, namespace), dataset)?;
    }
    presenter.names.annotate_causes(summary.rankings());
    for count in &mut summary.by_property {
        let label = count.name.parse::<PropertyId>().map_or("", |property| presenter.names.of(property));
        count.label = (!label.is_empty()).then(|| label.to_owned());
    }
    Ok(summary)
}

/// Checks like [`check_constraints`], and hands `take` each violation in input order, whatever
/// [`ConstraintCheck::format`] says. An error from `take` ends the job.
pub fn check_constraints_each(
    mut check: ConstraintCheck,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
    mut take: impl FnMut(Violation) -> io::Result<()>,
) -> Result<ConstraintSummary, Error> {
    let settings = &check.constraints.share_ids(settings);
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let ready = Ready::new(check, dataset)?;
    let constraints = &ready.shapes.constraints;
    let mut rows = FrameReader(|content: &[u8]| take(Violation::new(&frame::decode(content)?, constraints)));
    ready.inspect(dataset, Writing::Rows, None, &mut rows)
}

/// A check whose earlier passes are made.
struct Ready {
    /// Without its source.
    check: ConstraintCheck,
    baseline: Option<Baseline>,
    /// With the chosen denials after the constraints of the shapes.
    shapes: Shapes,
    checker: Checker,
    denial_numbers: Vec<Option<usize>>,
    /// If there are edits, the violations from before them.
    known: Option<Known>,
}

impl Ready {
    fn new(mut check: ConstraintCheck, dataset: &mut Dataset<'_>) -> Result<Self, Error> {
        let has_edits = dataset.settings.edits.is_some();
        let mut all = None;
        if check.fixes.is_some() {
            fixes::check_settings(dataset.settings)?;
            all = check.constraints.widened();
        }
        dataset.survey(Survey::ALL)?;
        let source = std::mem::take(&mut check.source);
        let mut shapes = Shapes::read_with(source, &check.constraints, all.as_ref(), dataset)?;
        if check.fixes.is_some() {
            shapes.find_remedies();
        }
        let denial_numbers = add_denials(&mut shapes, &check.constraints, dataset.settings);
        if shapes.constraints.is_empty() && denial_numbers.is_empty() {
            dataset.warn(&format!("{NO_CONSTRAINTS}, which --properties can name"));
            dataset.warn_of_wikidata_ids("constraints are looked for under P2302");
        }
        let baseline =
            Baseline::of_violations(&shapes.constraints, check.shows(Verdict::Undecided), dataset)?;
        let checker = prepare(&mut shapes, &check, dataset, !has_edits && check.fixes.is_none())?;
        let mut ready = Self { check, baseline, shapes, checker, denial_numbers, known: None };
        if has_edits {
            let mut known = Known::default();
            let mut rows = FrameReader(|content: &[u8]| frame::decode(content).map(|row| known.add(&row)));
            let inferred = dataset.inferred();
            let inspection = ready.inspection(inferred.as_deref(), Writing::Rows);
            Inspection { is_last_pass: false, ..inspection }.run(dataset, &mut rows)?;
            dataset.apply_edits()?;
            ready.checker = prepare(&mut ready.shapes, &ready.check, dataset, true)?;
            ready.known = Some(known);
        }
        Ok(ready)
    }

    fn inspection<'a>(&'a self, inferred: Option<&'a Inferred>, writing: Writing) -> Inspection<'a> {
        let mut inspection = Inspection::new(&self.checker, &self.shapes.constraints, writing);
        inspection.known = self.known.as_ref();
        if let Some(inferred) = inferred
            && self.denial_numbers.iter().any(Option::is_some)
        {
            inspection.denials = Some(Denials { closure: &inferred.closure, numbers: &self.denial_numbers });
        }
        inspection
    }

    fn inspect(
        &self,
        dataset: &mut Dataset<'_>,
        writing: Writing,
        labeller: Option<&Labeller<'_>>,
        out: &mut dyn Write,
    ) -> Result<ConstraintSummary, Error> {
        let inferred = dataset.inferred();
        let inspection = Inspection {
            labeller,
            baseline: self.baseline.as_ref(),
            shows_violations: self.check.shows(Verdict::Fails),
            shows_undecided: self.check.shows(Verdict::Undecided),
            statistics: dataset.settings.statistics,
            is_last_pass: self.check.fixes.is_none(),
            ..self.inspection(inferred.as_deref(), writing)
        };
        let mut summary = ConstraintSummary { faulty: self.shapes.faulty, ..inspection.run(dataset, out)? };
        if let Some(format) = self.check.fixes {
            let proposals = std::mem::take(&mut summary.proposals);
            summary.fixes =
                Some(fixes::find(proposals, &self.shapes, &self.check.constraints.ids, format, dataset)?);
        }
        Ok(summary)
    }
}

/// Adds the chosen denials of the rules to the constraints. Returns the number that each has there.
fn add_denials(shapes: &mut Shapes, chosen: &Constraints, settings: &Settings) -> Vec<Option<usize>> {
    let mut numbers = Vec::new();
    for denial in settings.rules.iter().flat_map(|rules| rules.inner.denials()) {
        let denial = Constraint::of_denial(denial, &chosen.ids);
        let is_chosen = chosen.choice.takes(denial.property, [&denial.name; 2], denial.status)
            && (settings.only_rules.is_empty() || settings.only_rules.contains(&denial.label));
        numbers.push(is_chosen.then_some(shapes.constraints.len()));
        if is_chosen {
            shapes.constraints.push(denial);
        }
    }
    numbers
}

/// A checker that has all it needs to check a dataset. `is_last` says that the shapes will not be compiled again.
fn prepare(
    shapes: &mut Shapes,
    check: &ConstraintCheck,
    dataset: &mut Dataset<'_>,
    is_last: bool,
) -> Result<Checker, Error> {
    fetch_for(dataset, None, |options| {
        Ok(Compiled {
            checker: shapes.checker(options, true)?,
            constraints: &shapes.constraints,
            commons: None,
        })
    })?;
    let checker =
        shapes.checker(dataset.validator_options(), check.list_absent || check.shows(Verdict::Undecided))?;
    if is_last && check.format != ReportFormat::Html {
        shapes.forget_syntax();
    }
    let mut compiled =
        Compiled { checker, constraints: &shapes.constraints, commons: check.commons.as_ref() };
    infer_for(all_needs(compiled.validator()), true, dataset)?;
    compiled.index_for_chosen(dataset)?;
    Ok(compiled.checker)
}

struct Compiled<'a> {
    checker: Checker,
    constraints: &'a [Constraint],
    commons: Option<&'a (Arc<Wikibase>, String)>,
}

impl Engine for Compiled<'_> {
    fn validator(&self) -> &Validator {
        self.checker.validator()
    }

    fn look_around(&self, record: &Entity, surroundings: Surroundings<'_>) -> io::Result<()> {
        self.checker.inspect_among(record, surroundings).map(drop)
    }

    fn index(&mut self, dataset: &mut Dataset<'_>, ids: Option<&[EntityId]>) -> io::Result<()> {
        let Some(mut indexer) = self.checker.validator().indexer() else { return Ok(()) };
        if self.commons.is_some() {
            indexer = indexer.with_pages();
        }
        let mut index = dataset.index(&indexer, ids)?;
        if let Some((client, api)) = self.commons {
            let mut answers = Vec::new();
            let asked = client
                .pages_exist(api, index.pages(), |title, exists| answers.push((title.to_owned(), exists)));
            if let Err(cause) = asked {
                dataset.warn(&format!("not all pages could be looked for on Commons: {cause}"));
            }
            index.set_pages(answers);
        }
        self.checker.set_index(index);
        Ok(())
    }

    fn find_absent(&self, _: Option<&Nodes>, dataset: &mut Dataset<'_>) -> io::Result<Vec<EntityId>> {
        let inspection = Inspection::new(&self.checker, self.constraints, Writing::Nothing);
        Ok(Inspection { is_last_pass: false, ..inspection }.run(dataset, &mut io::sink())?.absent)
    }
}
