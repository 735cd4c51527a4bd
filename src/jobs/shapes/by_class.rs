//! Finds the EntitySchemas that the classes of the chosen entities name, or the superclasses of those.

use std::collections::BTreeMap;
use std::io;

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Detail, Needs};

use super::Shapes;
use crate::dataset::Dataset;
use crate::dataset::directory::{Card, Contents, best_values};
use crate::dataset::nodes::{Nodes, Object, Pattern, Predicate};
use crate::jobs::describing::Describing;
use crate::jobs::prepare::Task;
use crate::output::numbers::counted;
use crate::{ConstraintIds, Entity, EntityId, EntityKind, Error, PropertyId, Schema, Summary};

#[derive(Default)]
pub(crate) struct ClassSchemas {
    /// Each with its id, and the entities to hold against it.
    found: Vec<(EntityId, Schema, Nodes)>,
    pub unusable: Vec<EntityId>,
    /// That of the pass which found them.
    pub summary: Summary,
}

/// "Instance of", "subclass of" and "EntitySchema for this class".
#[derive(Clone, Copy)]
struct Steps {
    instance_of: PropertyId,
    subclass_of: PropertyId,
    schema: PropertyId,
}

#[derive(Default)]
struct Classes {
    /// For each EntitySchema, the classes that name it and their subclasses.
    by_schema: BTreeMap<EntityId, HashSet<EntityId>>,
    absent: Vec<EntityId>,
    summary: Summary,
}

fn find_classes(steps: Steps, dataset: &mut Dataset<'_>) -> io::Result<Classes> {
    // An edit may give an entity a class that it did not have.
    let mut own = HashSet::default();
    for record in dataset.edited_records() {
        own.extend(record.with_parts().flat_map(|entity| best_values(entity, steps.instance_of)));
    }
    let mut needs = Needs::default();
    needs.property(steps.instance_of, Detail::VALUES).parts();
    let describing = Describing {
        needs: &needs,
        contents: &Contents::new(&[steps.subclass_of, steps.schema], usize::MAX),
        judged: None,
        wanted: &Vec::from_iter(own.iter().copied()),
        is_last_pass: false,
    };
    let describe = |record: &Entity, bytes: &mut Vec<u8>| {
        for class in record.with_parts().flat_map(|entity| best_values(entity, steps.instance_of)) {
            bytes.put_id(class);
        }
    };
    let described = describing.run(dataset, &describe, &mut |_, mut bytes, directory| {
        while !bytes.is_empty() {
            let class = bytes.id();
            if own.insert(class) {
                directory.want(class);
            }
        }
        Ok(())
    })?;

    let mut classes = Classes { summary: described.summary, ..Classes::default() };
    let mut subclasses = HashMap::<EntityId, Vec<EntityId>>::default();
    let mut named = Vec::new();
    let mut open = Vec::from_iter(own.iter().copied());
    let mut card = Card::default();
    while let Some(class) = open.pop() {
        if !described.directory.read(class, &mut card)? {
            classes.absent.push(class);
            continue;
        }
        for parent in best_values(&card.entity, steps.subclass_of) {
            subclasses.entry(parent).or_default().push(class);
            if own.insert(parent) {
                open.push(parent);
            }
        }
        let schemas =
            best_values(&card.entity, steps.schema).filter(|id| id.kind() == EntityKind::EntitySchema);
        named.extend(schemas.map(|schema| (schema, class)));
    }
    for (schema, class) in named {
        let members = classes.by_schema.entry(schema).or_default();
        let mut open = vec![class];
        while let Some(class) = open.pop() {
            if members.insert(class) {
                open.extend(subclasses.get(&class).into_iter().flatten());
            }
        }
    }
    classes.absent.sort_unstable();
    Ok(classes)
}

fn steps_of(ids: Option<&ConstraintIds>) -> Result<Steps, Error> {
    let ids = ids.cloned().unwrap_or_default();
    let (Some(instance_of), Some(schema)) = (ids.property("instance-of"), ids.property("class-schema"))
    else {
        return Err(Error::Usage(
            "--by-class needs `instance-of` and `class-schema` in the file of ids".to_owned(),
        ));
    };
    Ok(Steps { instance_of, subclass_of: ids.class_steps()[1], schema })
}

impl Shapes {
    pub(super) fn open_entity_schema(&self, id: EntityId) -> Result<Schema, Error> {
        let mut files =
            ["shex", "wshex"].into_iter().map(|ending| self.folder.join(format!("{id}.{ending}")));
        self.reader.open(files.find(|file| file.is_file()).unwrap_or_else(|| id.to_string().into()))
    }
}

/// One that cannot be used is warned of, and the others still are.
pub(crate) fn schemas_of_classes(shapes: &Shapes, dataset: &mut Dataset<'_>) -> Result<ClassSchemas, Error> {
    if !shapes.by_class {
        return Ok(ClassSchemas::default());
    }
    let settings = dataset.settings;
    if settings.local {
        return Err(Error::Usage(
            "--by-class cannot go with --local, under which no class is looked at".to_owned(),
        ));
    }
    let steps = steps_of(settings.ids.as_ref())?;
    dataset.warn_of_wikidata_ids("--by-class follows P31, P279 and P12861");
    if let Some(fetch) = &settings.fetch {
        dataset.fetch(fetch, |dataset| Ok(find_classes(steps, dataset)?.absent))?;
    }
    let classes = find_classes(steps, dataset)?;
    if let Some(example) = classes.absent.first() {
        dataset.warn(&format!(
            "--by-class knows no schemas of {} that the input lacks, such as {example}",
            counted(classes.absent.len() as u64, "class")
        ));
    }
    if classes.by_schema.is_empty() {
        dataset.warn(&format!("no class of the chosen entities names an EntitySchema with {}", steps.schema));
    }

    let mut schemas = ClassSchemas { summary: classes.summary, ..ClassSchemas::default() };
    for (id, members) in classes.by_schema {
        let refusal = match shapes.open_entity_schema(id) {
            Ok(schema) if schema.shapes().next().is_some() => {
                let predicate = Predicate { property: steps.instance_of, is_truthy: true };
                let patterns = vec![Pattern { predicate, object: Object::Entities(members) }];
                schemas.found.push((id, schema, Nodes { patterns, ..Nodes::default() }));
                continue;
            }
            Ok(_) => "it has no shapes".to_owned(),
            Err(Error::Schema(_)) => "it has errors, which `wshex check` shows".to_owned(),
            Err(other) => other.to_string(),
        };
        dataset.warn(&format!("no entity is held against {id}: {refusal}"));
        schemas.unusable.push(id);
    }
    Ok(schemas)
}

impl ClassSchemas {
    /// A name has its schema's id, so that it is the same whichever others a run meets.
    pub fn tasks(&self, dataset: &Dataset<'_>) -> Result<Vec<Task<'_>>, Error> {
        let mut tasks = Vec::new();
        for (id, schema, nodes) in &self.found {
            let label = super::label_in(schema, None, dataset.settings)?;
            let name = Some(format!("{id}#{label}"));
            tasks.push(Task { schema: Some(schema), shape: Some(label), name, nodes: Some(nodes.clone()) });
        }
        Ok(tasks)
    }
}
