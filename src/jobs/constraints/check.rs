//! `constraints check`: from definitions to shapes, an index of the input, and then each entity's violations.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;
use wshex_validator::{Checker, Validator};

use super::constraint::{Constraint, Violation};
use super::inspection::{Denials, Inspection, Writing};
use super::shapes::Shapes;
use super::{ConstraintSummary, Constraints, NO_CONSTRAINTS};
use crate::dataset::Dataset;
use crate::jobs::prepare::{Engine, fetch_for, infer_for};
use crate::output::frame::{self, FrameReader, Labeller};
use crate::output::presenter::Presenter;
use crate::output::violations::{self, Listing, ViolationStyle};
use crate::{EntityId, Error, Input, Observer, PropertyId, ReportFormat, SchemaReader, Settings, Wikibase};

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
}

/// Writes the violations of the entities in `inputs`, taken together as one graph, in input order.
///
/// The inputs are read twice, and once more if the definitions are among them.
pub fn check_constraints(
    check: ConstraintCheck,
    inputs: Vec<Input>,
    settings: &Settings,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<ConstraintSummary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let format = check.format;
    let ready = Ready::new(check, dataset)?;
    let constraints = &ready.shapes.constraints;

    let mut named = HashSet::default();
    if settings.labels.is_some() {
        for says in constraints.iter().filter_map(Constraint::says) {
            named.extend(says.mentions.iter().map(|mention| mention.id));
        }
    }
    let labeller = Labeller::new(settings, named, format != ReportFormat::Jsonl);
    let style = ViolationStyle(constraints);
    let mut presenter = Presenter::begin(&style, format, &labeller, out)?;
    for (&property, label) in &ready.shapes.labels {
        presenter.names.learn(property, label);
    }
    let writing = if format == ReportFormat::Jsonl { Writing::FramedJson } else { Writing::Rows };
    let mut summary = ready.inspect(dataset, writing, Some(&labeller), &mut presenter)?;

    presenter.finish(&summary.causes, dataset)?;
    summary.damaged = dataset.damaged();
    if format == ReportFormat::Html {
        let annotated = ready.shapes.catalogue.as_ref().map(|catalogue| catalogue.to_wshex(&|_| None));
        let tree = annotated.as_ref().unwrap_or(&ready.shapes.tree);
        let listing = Listing::new(tree, constraints, &summary);
        presenter.write_page(&violations::page(&listing, constraints, &summary, tree.entity_namespace()))?;
    }
    presenter.names.annotate_causes(&mut summary.causes);
    for count in &mut summary.by_property {
        let label = count.name.parse::<PropertyId>().map_or("", |property| presenter.names.of(property));
        count.label = (!label.is_empty()).then(|| label.to_owned());
    }
    Ok(summary)
}

/// Checks like [`check_constraints`], and hands `take` each violation in input order, whatever
/// [`ConstraintCheck::format`] says. An error from `take` ends the job.
pub fn check_constraints_each(
    check: ConstraintCheck,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
    mut take: impl FnMut(Violation) -> io::Result<()>,
) -> Result<ConstraintSummary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let ready = Ready::new(check, dataset)?;
    let constraints = &ready.shapes.constraints;
    let mut rows = FrameReader(|content: &[u8]| take(Violation::new(&frame::decode(content)?, constraints)));
    Ok(ready.inspect(dataset, Writing::Rows, None, &mut rows)?)
}

/// A check whose earlier passes are made.
struct Ready {
    /// With the chosen denials after the constraints of the shapes.
    shapes: Shapes,
    checker: Checker,

    denial_numbers: Vec<Option<usize>>,
}

impl Ready {
    fn new(check: ConstraintCheck, dataset: &mut Dataset<'_>) -> Result<Self, Error> {
        let ConstraintCheck { source, constraints: chosen, format, commons, list_absent } = check;
        let settings = dataset.settings;
        let mut shapes = Shapes::read(source, &chosen, dataset)?;
        let denials = Vec::from_iter(settings.rules.iter().flat_map(|rules| rules.inner.denials()));
        if shapes.constraints.is_empty() && denials.is_empty() {
            dataset.warn(&format!("{NO_CONSTRAINTS}, which --properties can name"));
        }
        fetch_for(dataset, |options| {
            Ok(Compiled {
                checker: shapes.checker(options, true)?,
                constraints: &shapes.constraints,
                commons: None,
            })
        })?;
        let checker = shapes.checker(dataset.validator_options(), list_absent)?;
        if format != ReportFormat::Html {
            shapes.forget_syntax();
        }
        let mut compiled = Compiled { checker, constraints: &shapes.constraints, commons: commons.as_ref() };
        infer_for(&compiled, dataset)?;
        compiled.index(dataset)?;

        let checker = compiled.checker;

        let mut denial_numbers = Vec::new();
        for denial in denials {
            let denial = Constraint::of_denial(denial, &chosen.ids);
            let is_chosen = chosen.choice.takes(denial.property, [&denial.name; 2], denial.status)
                && (settings.only_rules.is_empty() || settings.only_rules.contains(&denial.label));
            denial_numbers.push(is_chosen.then_some(shapes.constraints.len()));
            if is_chosen {
                shapes.constraints.push(denial);
            }
        }
        Ok(Self { shapes, checker, denial_numbers })
    }

    fn inspect(
        &self,
        dataset: &mut Dataset<'_>,
        writing: Writing,
        labeller: Option<&Labeller<'_>>,
        out: &mut dyn Write,
    ) -> io::Result<ConstraintSummary> {
        let inferred = dataset.inferred();
        let mut denials = None;
        if let Some(inferred) = &inferred
            && self.denial_numbers.iter().any(Option::is_some)
        {
            denials = Some(Denials { closure: &inferred.closure, numbers: &self.denial_numbers });
        }
        let inspection = Inspection {
            denials,
            labeller,
            ..Inspection::new(&self.checker, &self.shapes.constraints, writing)
        };
        Ok(ConstraintSummary { faulty: self.shapes.faulty, ..inspection.run(dataset, out)? })
    }
}

struct Compiled<'a> {
    checker: Checker,
    constraints: &'a [Constraint],
    commons: Option<&'a (Arc<Wikibase>, String)>,
}

impl Engine for Compiled<'_> {
    const DENIES: bool = true;

    fn validator(&self) -> &Validator {
        self.checker.validator()
    }

    fn index(&mut self, dataset: &mut Dataset<'_>) -> io::Result<()> {
        let Some(mut indexer) = self.checker.validator().indexer() else { return Ok(()) };
        if self.commons.is_some() {
            indexer = indexer.with_pages();
        }
        let mut index = dataset.index(&indexer)?;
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

    fn find_absent(&self, dataset: &mut Dataset<'_>) -> io::Result<Vec<EntityId>> {
        let inspection = Inspection::new(&self.checker, self.constraints, Writing::Nothing);
        Ok(inspection.run(dataset, &mut io::sink())?.absent)
    }
}
