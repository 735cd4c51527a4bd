//! From definitions, or from a schema, to the shapes that entities are checked against.

use std::sync::Arc;

use constraints_to_wshex::{Annotations, Catalogue};
use foldhash::HashSet;
use wshex_parser::ast::{self, ShapeExpr, ShapeKind};
use wshex_parser::{Node, Sources};
use wshex_validator::{Checker, Wanted};

use super::definitions::Definers;
use super::violation::Described;
use super::{ConstraintSource, Constraints};
use crate::labels::LabelMap;
use crate::pass::Passes;
use crate::{Diagnostics, Error, Observer, SchemaReader, Settings, live};

/// The shapes to check.
pub(crate) struct Shapes {
    pub tree: ast::Schema,
    sources: Arc<Sources>,
    /// What the tree was made of, unless it was read.
    pub catalogue: Option<Catalogue>,
    wanted: Vec<Wanted>,
    pub described: Vec<Described>,
    pub labels: LabelMap,
}

impl Shapes {
    /// A shape without a type that another refers to is only a helper.
    fn new(
        tree: ast::Schema,
        sources: Arc<Sources>,
        catalogue: Option<Catalogue>,
        constraints: &Constraints,
    ) -> Self {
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
                && (catalogue.is_some()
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
        Self { tree, sources, catalogue, wanted, described, labels: LabelMap::default() }
    }

    pub fn from_text(text: &str, constraints: &Constraints) -> Result<Self, Error> {
        let (tree, sources) = SchemaReader::default().parse_tree("the constraints", text)?;
        Ok(Self::new(tree, sources, None, constraints))
    }

    /// How many definitions are faulty.
    pub fn faulty(&self) -> u64 {
        self.catalogue.as_ref().map_or(0, |catalogue| catalogue.faults().len() as u64)
    }

    pub fn checker(&self, settings: &Settings, lists_absent: bool) -> Result<Checker, Error> {
        let (checker, faults) = Checker::compile(
            &self.tree,
            &self.sources,
            &self.wanted,
            self.catalogue.is_some(),
            settings.options(lists_absent, false, false),
        );
        checker.ok_or_else(|| Diagnostics::new(faults, self.sources.clone()).into())
    }
}

pub(crate) fn shapes(
    source: ConstraintSource,
    constraints: &Constraints,
    passes: &mut Passes,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Shapes, Error> {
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
            return Ok(Shapes::new(tree, sources, None, constraints));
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
    Ok(Shapes {
        labels: definers.labels,
        ..Shapes::new(catalogue.shapes(), Arc::new(sources), Some(catalogue), constraints)
    })
}
