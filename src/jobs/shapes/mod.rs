//! Several shapes in one run: which they are, which entities each is held against, and what reports call them.

mod by_class;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;
use wikibase_dump::{Detail, IdSet, Needs};

pub(crate) use self::by_class::schemas_of_classes;
use super::prepare::{Task, Wants, compile};
use crate::dataset::nodes::{Nodes, Predicate};
use crate::dataset::{Dataset, Pass};
use crate::output::escape::shortened;
use crate::shape_map::Selector;
use crate::{EntityId, EntityKind, Error, Schema, SchemaReader, Settings, ShapeMap};

/// The shapes of a run of [`validate_shapes`](crate::validate_shapes).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Shapes {
    /// Without `labels` or a `map`, every chosen entity is held against the default shape of each.
    pub schemas: Vec<Arc<Schema>>,
    /// Shapes of those schemas to use instead. A label that several have takes its schema's name, as in `E10#human`.
    pub labels: Vec<String>,
    /// Says which entities are held against which of their shapes.
    pub map: Option<ShapeMap>,
    /// Whether each entity is also held against the EntitySchemas that its classes, or their superclasses, name.
    pub by_class: bool,
    /// Where those are looked for first, as `E10.shex` or `E10.wshex`; by default, in the current folder.
    pub folder: PathBuf,
    /// How those are read, and the Wikibase that has the others. It answers the queries of a map, too.
    pub reader: SchemaReader,
}

/// The name of a schema's file without its folders and its ending, and fit to stand in an IRI.
pub(super) fn short_name(schema: &Schema) -> String {
    let name = schema.source_names().next().unwrap_or_default();
    let stem = Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
    stem.replace(|character: char| !character.is_alphanumeric() && !"-.".contains(character), "_")
}

/// The label by which a schema knows a shape; without a name, that of its default one.
pub(super) fn label_in(schema: &Schema, name: Option<&str>, settings: &Settings) -> Result<String, Error> {
    let mut options = settings.validator_options();
    options.shape = name.map(str::to_owned);
    Ok(compile(Some(schema), settings, options, Wants::default())?.shape().to_owned())
}

/// The name of a schema and a label, as in `E10#human`. An address may stand before them.
fn split_name(name: &str) -> Option<(&str, &str)> {
    let (schema, label) = name.split_once('#')?;
    Some((schema.rsplit(['/', ':']).next()?, label))
}

/// A shape, as the place of its schema and its label.
type Found = (usize, String);

impl Shapes {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let fault = match (self.schemas.is_empty(), &self.map) {
            (_, Some(_)) if !self.labels.is_empty() => {
                "a shape map names its own shapes, so it cannot go with --shape"
            }
            (true, None) if !self.labels.is_empty() => "--shape needs a schema",
            (true, None) if !self.by_class => "give a schema, or use --by-class",
            _ => return Ok(()),
        };
        Err(Error::Usage(fault.to_owned()))
    }

    fn label_in(&self, schema: usize, name: Option<&str>, settings: &Settings) -> Result<Found, Error> {
        Ok((schema, label_in(&self.schemas[schema], name, settings)?))
    }

    /// With the EntitySchemas that the map names, as in `E10#human`, and that are not among its own.
    pub(crate) fn with_named_schemas(&self) -> Result<Self, Error> {
        let mut shapes = self.clone();
        let mut names = self.schema_names();
        for association in self.map.iter().flat_map(|map| &map.associations) {
            let Some((schema, _)) = association.shape.as_deref().and_then(split_name) else { continue };
            let id = EntityId::parse(schema.as_bytes()).filter(|id| id.kind() == EntityKind::EntitySchema);
            if let Some(id) = id.filter(|_| !names.iter().any(|known| known == schema)) {
                shapes.schemas.push(self.open_entity_schema(id)?.into());
                names.push(schema.to_owned());
            }
        }
        Ok(shapes)
    }

    fn find(&self, name: &str, settings: &Settings) -> Result<Found, Error> {
        let bare = name.trim_start_matches('<').trim_end_matches('>');
        let names = self.schema_names();
        if let Some((schema, label)) = split_name(bare)
            && let Some(place) = names.iter().position(|own| own == schema)
        {
            return self.label_in(place, Some(label), settings);
        }
        let mut found = Vec::new();
        let mut refusals = Vec::new();
        for schema in 0..self.schemas.len() {
            match self.label_in(schema, Some(name), settings) {
                Ok(shape) => found.push(shape),
                Err(refusal) => refusals.push(refusal),
            }
        }
        match &found[..] {
            [only] => Ok(only.clone()),
            [] if self.schemas.is_empty() => Err(Error::Usage(format!("the shape `{bare}` needs a schema"))),
            [] if refusals.len() == 1 => Err(refusals.remove(0)),
            [] => {
                let labels: Vec<&str> = self.schemas.iter().flat_map(|schema| schema.shapes()).collect();
                let listed = shortened(&labels.join(", "), 200).into_owned();
                Err(Error::Usage(format!("none of the schemas has a shape `{bare}`; they have {listed}")))
            }
            [(first, _), (second, _), ..] => Err(Error::Usage(format!(
                "`{bare}` could be `{}#{bare}` or `{}#{bare}`; give one of those",
                names[*first], names[*second]
            ))),
        }
    }

    /// Each is another, even for two files of one name.
    fn schema_names(&self) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for (number, schema) in (1..).zip(&self.schemas) {
            let name = short_name(schema);
            names.push(if names.contains(&name) { format!("{name}-{number}") } else { name });
        }
        names
    }

    /// Those of the given schemas. A map that asks for the objects of statements takes a pass.
    pub(crate) fn tasks(&self, dataset: &mut Dataset<'_>) -> Result<Vec<Task<'_>>, Error> {
        let settings = dataset.settings;
        let mut shapes = IndexMap::<Found, Option<Nodes>>::new();
        if let Some(map) = &self.map {
            shapes
                .extend(self.nodes_of(map, dataset)?.into_iter().map(|(shape, nodes)| (shape, Some(nodes))));
        } else if self.labels.is_empty() {
            for schema in 0..self.schemas.len() {
                shapes.insert(self.label_in(schema, settings.shape.as_deref(), settings)?, None);
            }
        } else {
            for label in &self.labels {
                shapes.insert(self.find(label, settings)?, None);
            }
        }

        let names = self.schema_names();
        let mut tasks = Vec::new();
        for ((schema, label), nodes) in shapes {
            // A name must find its shape again, when results are read as a shape map.
            let is_shared = self.schemas.len() > 1 && self.find(&label, settings).is_err();
            tasks.push(Task {
                schema: Some(&self.schemas[schema]),
                name: is_shared.then(|| format!("{}#{label}", names[schema])),
                shape: Some(label),
                nodes,
            });
        }
        Ok(tasks)
    }

    fn nodes_of(&self, map: &ShapeMap, dataset: &mut Dataset<'_>) -> Result<IndexMap<Found, Nodes>, Error> {
        let settings = dataset.settings;
        let mut map = map.clone();
        if let Some(wikibase) = &self.reader.wikibase {
            map.run_queries(wikibase)?;
        }
        let mut shapes = IndexMap::<Found, Nodes>::new();
        // A map of results has a few shapes on millions of lines.
        let mut places = HashMap::<Option<String>, usize>::default();
        let mut of_objects = Vec::new();
        // A run in which nothing failed leaves an empty map of failures.
        if map.associations.is_empty() {
            dataset.warn("the shape map is empty, so nothing is judged");
            if !self.schemas.is_empty() {
                shapes.insert(self.label_in(0, None, settings)?, Nodes::default());
            }
        }
        for association in map.associations {
            let place = match places.get(&association.shape) {
                Some(&place) => place,
                None => {
                    let shape = match &association.shape {
                        Some(name) => self.find(name, settings)?,
                        None if self.schemas.is_empty() => {
                            return Err(Error::Usage("START needs a schema".to_owned()));
                        }
                        None => self.label_in(0, None, settings)?,
                    };
                    let entry = shapes.entry(shape);
                    let place = entry.index();
                    entry.or_default();
                    places.insert(association.shape, place);
                    place
                }
            };
            let nodes = &mut shapes[place];
            match association.selector {
                Selector::Ids(ids) => nodes.ids.extend(ids),
                Selector::Attribute(attribute, value) => nodes.attributes.push((attribute, value)),
                Selector::Kind(kind) => nodes.kinds.push(kind),
                Selector::Subjects(pattern) => nodes.patterns.push(pattern),
                Selector::Objects(subject, predicate) => of_objects.push((place, subject, predicate)),
                Selector::Query(_) => {
                    return Err(Error::Usage("the shape map has a query, and no Wikibase to ask".to_owned()));
                }
            }
        }
        if !of_objects.is_empty() {
            gather_objects(&of_objects, dataset, |place, id| _ = shapes[place].ids.insert(id))?;
        }
        for nodes in shapes.values_mut() {
            dataset.replace_redirects(&mut nodes.ids)?;
        }
        Ok(shapes)
    }
}

/// Each pattern is the place of its shape, a subject or any, and a predicate.
fn gather_objects(
    patterns: &[(usize, Option<EntityId>, Predicate)],
    dataset: &mut Dataset<'_>,
    mut take: impl FnMut(usize, EntityId),
) -> io::Result<()> {
    let mut needs = Needs::default();
    needs.parts();
    for (_, _, predicate) in patterns {
        needs.property(predicate.property, Detail::VALUES);
    }
    let subjects: Option<Vec<EntityId>> = patterns.iter().map(|&(_, subject, _)| subject).collect();
    let mut met = IdSet::default();
    dataset.gather(
        Pass::new("reading the shape map's patterns", &needs).visiting(subjects.as_deref()),
        |record| {
            let mut found = Vec::new();
            for entity in record.entity().with_parts() {
                for &(place, subject, predicate) in patterns {
                    if subject == Some(entity.id()) {
                        found.push((None, entity.id()));
                    }
                    if subject.is_none_or(|subject| subject == entity.id()) {
                        let values = predicate.statements(entity).filter_map(|own| own.main().entity_value());
                        found.extend(values.map(|value| (Some(place), value)));
                    }
                }
            }
            Ok((!found.is_empty()).then_some(found))
        },
        |found| {
            for (place, id) in found {
                match place {
                    Some(place) => take(place, id),
                    None => _ = met.insert(id.to_bits()),
                }
            }
        },
    )?;
    for subject in patterns.iter().filter_map(|&(_, subject, _)| subject) {
        if !met.contains(subject.to_bits()) {
            dataset.warn(&format!("the input lacks {subject}, whose values the shape map asks for"));
        }
    }
    Ok(())
}
