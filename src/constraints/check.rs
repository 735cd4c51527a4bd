//! `constraints check`: from definitions to shapes, an index of the input, and then each entity's violations.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use constraints_to_wshex::Annotations;
use foldhash::HashSet;
use wshex_parser::ast::{self, ShapeExpr, ShapeKind};
use wshex_parser::{Node, Sources};
use wshex_validator::{Checker, Wanted};

use super::definitions::Definers;
use super::inspection::Inspection;
use super::violation::Described;
use super::{ConstraintSummary, Constraints};
use crate::pass::{self, Once, Passes};
use crate::{
    Diagnostics, Error, Input, Observer, ReportFormat, SchemaReader, Settings, Wikibase, infer, live,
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

/// The shapes to check.
struct Shapes {
    tree: ast::Schema,
    sources: Arc<Sources>,
    is_generated: bool,
    wanted: Vec<Wanted>,
    described: Vec<Described>,
}

impl Shapes {
    /// A shape without a type that another refers to is only a helper.
    fn new(tree: ast::Schema, sources: Arc<Sources>, is_generated: bool, constraints: &Constraints) -> Self {
        let mut helpers = None;
        let references = || {
            let labels = tree.nodes().filter_map(|node| match node {
                Node::Shape(ShapeExpr { kind: ShapeKind::Reference(label), .. }) => {
                    Some(std::slice::from_ref(label))
                }
                Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) => Some(&shape.extends[..]),
                _ => None,
            });
            labels.flatten().map(|label| label.full.as_str()).collect::<HashSet<_>>()
        };
        let (mut wanted, mut described) = (Vec::new(), Vec::new());
        for (declaration, shape) in tree.declarations().enumerate() {
            let annotations = Annotations::of(shape);
            let is_about_values = || {
                shape
                    .expression
                    .conjuncts()
                    .iter()
                    .any(|part| matches!(part.kind, ShapeKind::Check(_) | ShapeKind::Block(_)))
            };
            if annotations.constraint_type.is_none()
                && (is_generated
                    || is_about_values()
                    || helpers.get_or_insert_with(references).contains(shape.label.full.as_str()))
            {
                continue;
            }
            let (needs_words, shape) = (
                annotations.says.is_none(),
                Described::new(shape.label.last_segment(), annotations, &constraints.ids),
            );
            if constraints.choice.takes(shape.property, [&shape.name, &shape.constraint_type], shape.status) {
                wanted.push(Wanted { declaration, needs_words });
                described.push(shape);
            }
        }
        Self { tree, sources, is_generated, wanted, described }
    }

    fn checker(&self, settings: &Settings, lists_absent: bool) -> Result<Checker, Error> {
        let (checker, faults) = Checker::compile(
            &self.tree,
            &self.sources,
            &self.wanted,
            self.is_generated,
            settings.options(lists_absent, false, false),
        );
        checker.ok_or_else(|| Diagnostics::new(faults, self.sources.clone()).into())
    }
}

/// Returns how many definitions are faulty, too.
fn shapes(
    source: ConstraintSource,
    constraints: &Constraints,
    passes: &mut Passes,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<(Shapes, u64), Error> {
    let mut definers = Definers::default();
    let reads_input = matches!(source, ConstraintSource::Input) || constraints.choice.reads_items();
    let fetch = settings.fetch.as_ref().filter(|_| matches!(source, ConstraintSource::Input));
    let properties = match source {
        ConstraintSource::Schema(..) if !constraints.choice.extras.is_empty() => {
            return Err(Error::Usage(
                "checks cannot be added to a schema; add them when you emit it".to_owned(),
            ));
        }
        ConstraintSource::Schema(reader, name) => {
            let (tree, sources) = reader.open_tree(&name)?;
            return Ok((Shapes::new(tree, sources, false, constraints), 0));
        }
        ConstraintSource::Properties(inputs) => inputs,
        ConstraintSource::Input => Vec::new(),
    };
    if reads_input {
        definers.read(constraints, passes.next(settings)?, settings, observer)?;
    }
    let unlimited = &Settings { limit: None, ..settings.clone() };
    definers.read(constraints, properties, unlimited, observer)?;
    if let Some(fetch) = fetch {
        let mut lacking = definers.lacking(passes.next(settings)?, settings, observer)?;
        lacking.retain(|&id| {
            constraints.choice.properties.is_empty()
                || constraints.choice.properties.iter().any(|&property| id == property.into())
        });
        definers.read(
            constraints,
            vec![live::download(&fetch.wikibase, &lacking, settings, observer)?.input],
            unlimited,
            observer,
        )?;
    }
    let catalogue = definers.catalogue(constraints, observer)?;
    let mut sources = Sources::default();
    sources.add("the constraints", "");
    Ok((
        Shapes::new(catalogue.shapes(), Arc::new(sources), true, constraints),
        catalogue.faults().len() as u64,
    ))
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
    let (shapes, faulty) = shapes(source, &constraints, &mut passes, settings, observer)?;
    let denials: Vec<_> = settings
        .rules
        .iter()
        .flat_map(|rules| rules.inner.denials())
        .map(|denial| Described::of_denial(denial, &constraints.ids))
        .collect();
    if shapes.wanted.is_empty() && denials.is_empty() {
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
                settings,
            }
            .run(inputs, &mut io::sink(), &mut ())?
            .absent)
        };
        let (inputs, completed) = live::fetch_rounds(&fetch, passes.last()?, &settings, observer, probe)?;
        (passes, settings) = (Passes::new(inputs), std::borrow::Cow::Owned(completed));
    }
    let mut checker = shapes.checker(&settings, list_absent)?;
    let Shapes { mut described, tree, .. } = shapes;
    drop(tree);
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
    let summary = Inspection {
        checker: &checker,
        described: &described,
        denials: &denials,
        format: Some(format),
        settings: &settings,
    }
    .run(inputs, out, observer)?;
    let (fetched, cached) = settings.support.counts();
    Ok(ConstraintSummary {
        constraints: described.len() as u64,
        faulty,
        damaged: observer.damaged(),
        read: summary.read.saturating_sub(fetched),
        fetched,
        cached,
        ..summary
    })
}
