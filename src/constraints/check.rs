//! `constraints check`: from definitions to shapes, an index of the input, and then each entity's violations.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use wshex_validator::Checker;

use super::inspection::Inspection;
use super::shapes::{Shapes, shapes};
use super::violation::{Described, Wording};
use super::{ConstraintSummary, Constraints, page};
use crate::pass::{self, Once, Passes};
use crate::present::{Labeller, Presenter, mentions};
use crate::{
    Error, Input, Observer, PropertyId, ReportFormat, SchemaReader, Settings, Wikibase, infer, live,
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

/// Gives a checker its index, and returns the inputs to check.
fn index(
    checker: &mut Checker,
    commons: Option<&(Arc<Wikibase>, String)>,
    mut passes: Passes,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> io::Result<Vec<Input>> {
    if let Some(indexer) = checker.validator().indexer() {
        let mut index = pass::index(
            if commons.is_some() { indexer.with_pages() } else { indexer },
            passes.next(settings)?,
            settings,
            observer,
        )?;
        if let Some((client, api)) = commons {
            let mut answers = Vec::new();
            if let Err(cause) = client
                .pages_exist(api, index.pages(), |title, exists| answers.push((title.to_owned(), exists)))
            {
                observer.warning(&format!("not all pages could be looked for on Commons: {cause}"));
            }
            index.set_pages(answers);
        }
        checker.set_index(index);
    }
    passes.last()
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
    let ConstraintCheck { source, constraints, format, commons, list_absent } = check;
    let (observer, mut passes) = (&mut Once::new(observer), Passes::new(inputs));
    let shapes = shapes(source, &constraints, &mut passes, settings, observer)?;
    let denials: Vec<_> = settings
        .rules
        .iter()
        .flat_map(|rules| rules.inner.denials())
        .map(|denial| Described::of_denial(denial, &constraints.ids))
        .collect();
    if shapes.described.is_empty() && denials.is_empty() {
        observer.warning("there are no constraints to check; they are defined by property entities, which --properties can name");
    }
    let mut settings = std::borrow::Cow::Borrowed(settings);
    if let Some(fetch) = settings.fetch.clone().filter(|_| !settings.local) {
        let mut prober = shapes.checker(&settings.probing(), true)?;
        let probe = |inputs, settings: &Settings| {
            let inputs = index(&mut prober, None, Passes::new(inputs), settings, &mut ())?;
            Ok(Inspection {
                checker: &prober,
                described: &shapes.described,
                denials: &[],
                format: None,
                labeller: None,
                settings,
            }
            .run(inputs, &mut io::sink(), &mut ())?
            .absent)
        };
        let (inputs, completed) = live::fetch_rounds(&fetch, passes.last()?, &settings, observer, probe)?;
        (passes, settings) = (Passes::new(inputs), std::borrow::Cow::Owned(completed));
    }
    let mut checker = shapes.checker(&settings, list_absent)?;
    let (faulty, Shapes { mut described, tree, catalogue, labels, .. }) = (shapes.faulty(), { shapes });
    let listed = Some((tree, catalogue)).filter(|_| format == ReportFormat::Html);
    let goal = |settings: &Settings| {
        let mut goal = infer::goal_of(checker.validator(), settings);
        goal.denies = true;
        goal
    };
    let (inputs, settings) = infer::viewing(goal, passes.last()?, settings, observer)?;
    let passes = Passes::new(inputs);
    let inputs = if described.is_empty() {
        passes.last()?
    } else {
        index(&mut checker, commons.as_ref(), passes, &settings, observer)?
    };
    let place = |denial: Described| {
        let is_chosen = constraints.choice.takes(denial.property, [&denial.name; 2], denial.status)
            && (settings.only_rules.is_empty() || settings.only_rules.contains(&denial.label));
        described.extend(is_chosen.then_some(denial));
        is_chosen.then(|| described.len() - 1)
    };
    let denials: Vec<_> = denials.into_iter().map(place).collect();
    let says =
        described.iter().filter_map(|shape| shape.says.as_deref()).filter(|_| settings.labels.is_some());
    let named = says.flat_map(mentions).map(|(_, id)| id).collect();
    let (labeller, wording) =
        (&Labeller::new(&settings, named, format != ReportFormat::Jsonl), Wording(&described));
    let mut presenter = Presenter::begin((&wording, format), &settings, (labeller, labels), out)?;
    let summary = Inspection {
        checker: &checker,
        described: &described,
        denials: &denials,
        format: Some(format),
        labeller: Some(labeller),
        settings: &settings,
    }
    .run(inputs, &mut presenter, observer)?;
    presenter.settle(summary.causes.iter().map(|cause| &*cause.description), observer)?;
    let (fetched, cached) = settings.support.counts();
    let mut summary = ConstraintSummary {
        constraints: described.len() as u64,
        faulty,
        damaged: observer.damaged(),
        read: summary.read.saturating_sub(fetched),
        fetched,
        cached,
        ..summary
    };
    if let Some((tree, catalogue)) = listed {
        let tree = catalogue.map_or(tree, |catalogue| catalogue.to_wshex(&|_| None));
        let listing = page::Listing::new(&tree, &described, &summary);
        presenter.page(|| page::page(&listing, &described, &summary, tree.entity_namespace()))?;
    }
    let names = &presenter.names;
    summary.causes.iter_mut().for_each(|cause| cause.description = names.annotate(&cause.description));
    for count in &mut summary.by_property {
        let label = count.name.parse::<PropertyId>().map_or("", |property| names.of(property));
        count.label = (!label.is_empty()).then(|| label.to_owned());
    }
    Ok(summary)
}
