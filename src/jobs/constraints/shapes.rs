//! From definitions, or from a schema, to the shapes that entities are checked against.

use std::sync::Arc;

use constraints_to_wshex::{Annotations, Catalogue};

use wshex_parser::Sources;
use wshex_parser::ast::{self, ShapeExpr, ShapeKind};
use wshex_validator::{Checker, Options, Wanted};

use super::constraint::Constraint;
use super::definitions::Definers;
use super::helpers::helpers;
use super::{ConstraintSource, Constraints};
use crate::dataset::Dataset;
use crate::fixes::Remedy;
use crate::output::labels::LabelMap;
use crate::schema::classes;
use crate::{Diagnostics, EntityId, Error, Input, SchemaReader, download};

/// The shapes to check.
pub(crate) struct Shapes {
    pub tree: ast::Schema,
    sources: Arc<Sources>,
    /// What the tree was made of, unless it was read.
    pub catalogue: Option<Catalogue>,
    wanted: Vec<Wanted>,
    /// One for each that is wanted.
    pub constraints: Vec<Constraint>,
    /// Those of the properties that define them.
    pub labels: LabelMap,
    /// How many definitions are faulty.
    pub faulty: u64,
    /// If fixes are wanted and only some constraints are chosen, all of them, since a fix must break none.
    pub all: Option<Box<Shapes>>,
}

fn is_about_values(expression: &ShapeExpr) -> bool {
    expression.conjuncts().iter().any(|part| matches!(part.kind, ShapeKind::Check(_) | ShapeKind::Block(_)))
}

impl Shapes {
    fn new(
        tree: ast::Schema,
        sources: Arc<Sources>,
        catalogue: Option<Catalogue>,
        chosen: &Constraints,
    ) -> Self {
        let mut is_helper = None;
        let mut wanted = Vec::new();
        let mut constraints = Vec::new();
        for (declaration, shape) in tree.declarations().enumerate() {
            let annotations = Annotations::of(shape);
            // A shape without a type that another refers to is only a helper.
            if annotations.constraint_type.is_none()
                && (catalogue.is_some()
                    || is_about_values(&shape.expression)
                    || is_helper.get_or_insert_with(|| helpers(&tree))[declaration])
            {
                continue;
            }
            let needs_words = annotations.says.is_none();
            let constraint = Constraint::new(shape.label.last_segment(), annotations, &chosen.ids);
            let names = [&*constraint.name, &constraint.constraint_type];
            if chosen.choice.takes(constraint.property, names, constraint.status) {
                wanted.push(Wanted { declaration, needs_words });
                constraints.push(constraint);
            }
        }
        let faulty = catalogue.as_ref().map_or(0, |catalogue| catalogue.faults().len() as u64);
        Self { tree, sources, catalogue, wanted, constraints, labels: LabelMap::default(), faulty, all: None }
    }

    pub fn find_remedies(&mut self) {
        let declarations: Vec<_> = self.tree.declarations().collect();
        for (wanted, constraint) in self.wanted.iter().zip(&mut self.constraints) {
            constraint.remedy =
                Remedy::of(constraint, &declarations[wanted.declaration].expression).map(Box::new);
        }
    }

    pub fn from_text(text: &str, chosen: &Constraints) -> Result<Self, Error> {
        let (mut tree, sources) = SchemaReader::default().parse_tree("the constraints", text)?;
        classes::spell_out(&mut tree, &chosen.ids)?;
        Ok(Self::new(tree, sources, None, chosen))
    }

    fn of_schema(
        mut tree: ast::Schema,
        sources: Arc<Sources>,
        chosen: &Constraints,
        all: Option<&Constraints>,
        dataset: &mut Dataset<'_>,
    ) -> Result<Self, Error> {
        let settings = dataset.settings;
        dataset.set_namespace(settings.namespace(Some(tree.entity_namespace())));
        dataset.check_classes(Some(&tree))?;
        classes::spell_out(&mut tree, &chosen.ids)?;
        let all = all.map(|all| Box::new(Self::new(tree.clone(), sources.clone(), None, all)));
        Ok(Self { all, ..Self::new(tree, sources, None, chosen) })
    }

    pub fn read(
        source: ConstraintSource,
        chosen: &Constraints,
        dataset: &mut Dataset<'_>,
    ) -> Result<Self, Error> {
        Self::read_with(source, chosen, None, dataset)
    }

    /// With `all`, it reads those beside the chosen ones.
    pub fn read_with(
        source: ConstraintSource,
        chosen: &Constraints,
        all: Option<&Constraints>,
        dataset: &mut Dataset<'_>,
    ) -> Result<Self, Error> {
        let widest = all.unwrap_or(chosen);
        let mut definers = Definers::default();
        match source {
            ConstraintSource::Schema(..) | ConstraintSource::Loaded(_)
                if !chosen.choice.extras.is_empty() =>
            {
                return Err(Error::Usage(
                    "checks cannot be added to a schema; add them when you emit it".to_owned(),
                ));
            }
            ConstraintSource::Schema(reader, name) => {
                let (tree, sources) = reader.open_tree(&name)?;
                return Self::of_schema(tree, sources, chosen, all, dataset);
            }
            ConstraintSource::Loaded(schema) => {
                let (tree, sources) = schema.tree();
                return Self::of_schema(tree.clone(), sources.clone(), chosen, all, dataset);
            }
            ConstraintSource::Properties(inputs) => {
                if chosen.choice.reads_items() {
                    definers.read(widest, dataset, false)?;
                }
                definers.read(widest, &mut dataset.beside(inputs), true)?;
            }
            ConstraintSource::Input => {
                definers.read(widest, dataset, false)?;
                let fetched = fetch_lacking(&definers, widest, dataset)?;
                definers.read(widest, &mut dataset.beside(fetched), true)?;
            }
        }
        dataset.check_classes(None)?;
        dataset.learn_datatypes(definers.datatypes.drain());
        let catalogue = definers.catalogue(chosen, dataset.observer())?;
        let mut sources = Sources::default();
        sources.add("the constraints", "");
        let sources = Arc::new(sources);
        let mut shapes = Self::new(catalogue.shapes(), sources.clone(), Some(catalogue), chosen);
        if let Some(all) = all {
            let catalogue = definers.catalogue(all, &mut ())?;
            shapes.all = Some(Box::new(Self::new(catalogue.shapes(), sources, Some(catalogue), all)));
        }
        Ok(Self { labels: definers.labels, ..shapes })
    }

    /// Frees what only compiling and a page need, which is most of the memory.
    pub fn forget_syntax(&mut self) {
        self.tree = ast::Schema::default();
        self.catalogue = None;
    }

    pub fn checker(&self, mut options: Options, names_absent: bool) -> Result<Checker, Error> {
        options.reasons = names_absent;

        let is_trusted = self.catalogue.is_some();
        let (checker, faults) =
            Checker::compile(&self.tree, &self.sources, &self.wanted, is_trusted, options);
        checker.ok_or_else(|| Diagnostics::new(faults, self.sources.clone()).into())
    }
}

/// The chosen properties that the dataset uses and does not define, if they may be fetched.
fn fetch_lacking(
    definers: &Definers,
    chosen: &Constraints,
    dataset: &mut Dataset<'_>,
) -> Result<Vec<Input>, Error> {
    let settings = dataset.settings;
    let Some(fetch) = &settings.fetch else { return Ok(Vec::new()) };
    let mut lacking = definers.lacking(dataset)?;
    if !chosen.choice.properties.is_empty() {
        lacking.retain(|property| chosen.choice.properties.contains(property));
    }
    let ids: Vec<EntityId> = lacking.into_iter().map(EntityId::from).collect();
    Ok(vec![download(&fetch.wikibase, &ids, settings, dataset.observer())?.input])
}
