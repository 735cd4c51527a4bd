//! `validate`: a verdict for each entity, by one shape or several.

use std::io::{self, Write};

use foldhash::HashMap;
use wikibase_dump::{Needs, Record};
use wshex_validator::{Listing, Validator};

use super::judging::{Judging, Product, run_together};
use super::prepare::{Task, Wants, prepare_all};
use super::shapes::{schemas_of_classes, short_name};
use crate::dataset::{Dataset, Survey};
use crate::findings::baseline::{Baseline, ShapeNames};
use crate::output::frame::{self, FrameReader, Labeller};
use crate::output::presenter::Presenter;
use crate::output::shape_map::{self, Listed};
use crate::output::verdicts::{self, VerdictStyle};
use crate::{
    EntityId, Error, Input, Observer, Outcome, ReportFormat, Schema, Settings, Shapes, Summary, Verdict,
};

/// What `validate` writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How.
    pub format: ReportFormat,
    /// Which verdicts. By default text and pages leave out `conforms`, and the others leave out nothing.
    pub show: Option<Vec<Verdict>>,
    /// Whether to fill in [`Summary::absent`].
    pub list_absent: bool,
}

impl Report {
    fn shows(&self, verdict: Verdict) -> bool {
        match &self.show {
            Some(listed) => listed.contains(&verdict),
            None => {
                !self.format.has_labels() || self.format == ReportFormat::Csv || verdict != Verdict::Conforms
            }
        }
    }
}

/// Judges the entities of `inputs`, taken together as one graph, and writes their verdicts in input order.
pub fn validate(
    schema: &Schema,
    inputs: Vec<Input>,
    settings: &Settings,
    report: &Report,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    survey(dataset, Some(schema))?;
    write_report(&[Task { schema: Some(schema), ..Task::default() }], report, dataset, out)
}

/// Judges like [`validate`], and hands `take` each outcome in input order. An error from `take` ends the job.
pub fn validate_each(
    schema: &Schema,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
    mut take: impl FnMut(Outcome) -> io::Result<()>,
) -> Result<Summary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    survey(dataset, Some(schema))?;
    hand_over(&[Task { schema: Some(schema), ..Task::default() }], dataset, &mut |_, outcome| take(outcome))
}

/// Like [`validate`], for several shapes in one pass. The verdicts on an entity come together, in the order of the shapes.
pub fn validate_shapes(
    shapes: &Shapes,
    inputs: Vec<Input>,
    settings: &Settings,
    report: &Report,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    with_tasks(shapes, dataset, |tasks, dataset| write_report(tasks, report, dataset, out))
}

/// Judges like [`validate_shapes`], and hands `take` each outcome after the name of its shape.
pub fn validate_shapes_each(
    shapes: &Shapes,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
    mut take: impl FnMut(&str, Outcome) -> io::Result<()>,
) -> Result<Summary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    with_tasks(shapes, dataset, |tasks, dataset| hand_over(tasks, dataset, &mut take))
}

fn survey(dataset: &mut Dataset<'_>, schema: Option<&Schema>) -> io::Result<()> {
    let settings = dataset.settings;
    dataset.set_namespace(settings.namespace(schema.map(Schema::namespace)));
    dataset.survey(Survey::ALL)
}

fn with_tasks(
    shapes: &Shapes,
    dataset: &mut Dataset<'_>,
    job: impl FnOnce(&[Task<'_>], &mut Dataset<'_>) -> Result<Summary, Error>,
) -> Result<Summary, Error> {
    shapes.check()?;
    let shapes = &shapes.with_named_schemas()?;
    survey(dataset, shapes.schemas.first().map(AsRef::as_ref))?;
    let mut tasks = shapes.tasks(dataset)?;
    let of_classes = schemas_of_classes(shapes, dataset)?;
    tasks.extend(of_classes.tasks(dataset)?);
    let mut summary = job(&tasks, dataset)?;
    if tasks.is_empty() && shapes.by_class {
        summary = Summary { conforms: 0, ..of_classes.summary.clone() };
    }
    summary.unusable_schemas = of_classes.unusable.clone();
    Ok(summary)
}

fn write_report(
    tasks: &[Task<'_>],
    report: &Report,
    dataset: &mut Dataset<'_>,
    out: &mut dyn Write,
) -> Result<Summary, Error> {
    let settings = dataset.settings;
    let format = report.format;
    let shows_faults = report.shows(Verdict::Fails) || report.shows(Verdict::Undecided);
    let has_reasons = shows_faults || format.is_page() || report.list_absent;
    let ready = Ready::new(tasks, has_reasons, format == ReportFormat::Jsonl, dataset)?;

    let schemas: Vec<&Schema> = tasks.iter().filter_map(|task| task.schema).collect();
    let namespace = settings.namespace(schemas.first().map(|schema| schema.namespace()));
    let shows_rows = format.has_labels() && Verdict::ALL.into_iter().any(|verdict| report.shows(verdict));
    let labeller =
        Labeller::new(dataset, schemas.iter().flat_map(|schema| schema.ids()).collect(), shows_rows);
    let style = VerdictStyle { shapes: ready.names() };
    let mut listed = Listed::new(format, out);
    let mut presenter = Presenter::begin(&style, format, &labeller, dataset, &mut listed)?;
    let product =
        |shape| Reported { report, shape, name: style.shapes[shape], namespace, labeller: &labeller };
    let products: Vec<_> = (0..tasks.len()).map(product).collect();
    let mut summary = ready.judge(&products, report.list_absent, dataset, &mut presenter)?;

    presenter.finish(&summary.rankings(), dataset)?;
    summary.damaged = dataset.damaged();
    if format.is_page() {
        presenter.write_page(&verdicts::page(&schemas, namespace, &summary), dataset)?;
    }
    presenter.names.annotate_causes(summary.rankings());
    for own in &mut summary.shapes {
        presenter.names.annotate_causes(own.rankings());
    }
    listed.end()?;
    Ok(summary)
}

fn hand_over(
    tasks: &[Task<'_>],
    dataset: &mut Dataset<'_>,
    take: &mut dyn FnMut(&str, Outcome) -> io::Result<()>,
) -> Result<Summary, Error> {
    let ready = Ready::new(tasks, true, true, dataset)?;
    let names = ready.names();
    let mut outcomes = FrameReader(|content: &[u8]| {
        let (shape, outcome): (usize, Outcome) = frame::decode(content)?;
        take(names[shape], outcome)
    });
    Ok(ready.judge(&Typed::each(tasks), false, dataset, &mut outcomes)?)
}

/// The shapes of a run, with all that they need to judge a dataset.
struct Ready<'a> {
    tasks: &'a [Task<'a>],
    validators: Vec<Validator>,
    /// If there are edits, each shape's outcomes from before them.
    earlier: Vec<HashMap<EntityId, Outcome>>,
    baseline: Option<Baseline>,
}

impl<'a> Ready<'a> {
    /// Applies the edits of a dataset. `reasons` and `details` say what is shown.
    fn new(
        tasks: &'a [Task<'a>],
        reasons: bool,
        details: bool,
        dataset: &mut Dataset<'_>,
    ) -> Result<Self, Error> {
        let settings = dataset.settings;
        let has_edits = settings.edits.is_some();
        let has_baseline = settings.baseline.is_some();
        let mut earlier = Vec::new();
        if has_edits {
            earlier = outcomes_before_edits(tasks, dataset)?;
            dataset.apply_edits()?;
        }
        let wants = Wants {
            reasons: reasons || has_edits || has_baseline || settings.statistics,
            details: details || has_baseline,
            statistics: settings.statistics,
            // After edits, an old fault must not hide a new one.
            listing: if has_edits { Listing::EveryFault } else { Listing::Usual },
            ..Wants::default()
        };
        let validators = prepare_all(dataset, tasks, wants, &Needs::default())?;
        let mut ready = Self { tasks, validators, earlier, baseline: None };
        ready.baseline = Baseline::of_verdicts(&ready.shape_names(), dataset)?;
        Ok(ready)
    }

    fn names(&self) -> Vec<&str> {
        self.tasks.iter().zip(&self.validators).map(|(task, validator)| task.name(validator)).collect()
    }

    fn shape_names(&self) -> Vec<ShapeNames<'_>> {
        let mut all = Vec::new();
        for (task, validator) in self.tasks.iter().zip(&self.validators) {
            let label = validator.shape();
            let schema = task.schema.map(short_name).unwrap_or_default();
            all.push(ShapeNames {
                current: task.name(validator),
                label,
                with_schema: format!("{schema}#{label}"),
            });
        }
        all
    }

    fn judge(
        &self,
        products: &[impl Product],
        list_absent: bool,
        dataset: &mut Dataset<'_>,
        out: &mut dyn Write,
    ) -> io::Result<Summary> {
        let mut judgings = Vec::new();
        for (shape, task) in self.tasks.iter().enumerate() {
            judgings.push(Judging {
                list_absent,
                earlier: self.earlier.get(shape),
                baseline: self.baseline.as_ref(),
                ranks: true,
                statistics: dataset.settings.statistics,
                ..task.judging(&self.validators[shape], &products[shape])
            });
        }
        let judged = run_together(&judgings, dataset, out)?;
        Ok(Summary::of_shapes(judged.into_iter().map(|own| own.summary).collect()))
    }
}

fn outcomes_before_edits(
    tasks: &[Task<'_>],
    dataset: &mut Dataset<'_>,
) -> Result<Vec<HashMap<EntityId, Outcome>>, Error> {
    let wants = Wants { reasons: true, listing: Listing::EveryAlternative, ..Wants::default() };
    let validators = prepare_all(dataset, tasks, wants, &Needs::default())?;
    let products = Typed::each(tasks);
    let mut judgings = Vec::new();
    for (shape, task) in tasks.iter().enumerate() {
        judgings.push(Judging { is_last_pass: false, ..task.judging(&validators[shape], &products[shape]) });
    }
    let mut earlier = vec![HashMap::default(); tasks.len()];
    let mut outcomes = FrameReader(|content: &[u8]| {
        let (shape, outcome): (usize, Outcome) = frame::decode(content)?;
        earlier[shape].insert(outcome.id, outcome);
        Ok(())
    });
    run_together(&judgings, dataset, &mut outcomes)?;
    Ok(earlier)
}

/// Sends the verdicts that are shown to a presenter.
struct Reported<'a> {
    report: &'a Report,
    /// The number of the shape.
    shape: usize,
    name: &'a str,
    namespace: &'a str,
    labeller: &'a Labeller<'a>,
}

impl Product for Reported<'_> {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        if !self.report.shows(outcome.verdict) {
            return;
        }
        let write = |text: &mut Vec<u8>| match self.report.format {
            ReportFormat::ShapeMap => shape_map::write_compact(outcome, self.name, self.namespace, text),
            ReportFormat::ShapeMapJson => shape_map::write_json(outcome, self.name, self.namespace, text),
            _ => verdicts::write_json(outcome, self.name, text),
        };
        if self.report.format.has_labels() {
            verdicts::send_rows(outcome, self.shape, text);
        } else {
            frame::send_finished(text, write);
        }
    }

    fn end_record(&self, record: &mut Record<'_>, text: &mut Vec<u8>, start: usize) {
        self.labeller.send(record, text, start);
    }
}

/// Sends each outcome as it is, after the number of its shape.
struct Typed(usize);

impl Typed {
    fn each(tasks: &[Task<'_>]) -> Vec<Self> {
        (0..tasks.len()).map(Self).collect()
    }
}

impl Product for Typed {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        frame::send_value(&(self.0, outcome), text);
    }
}
