//! Reads the constraints that Wikibase properties define, and writes them as WShEx, SPARQL and SHACL.
//!
//! ```
//! use constraints_to_wshex::{Catalogue, Choice, Ids};
//!
//! let json = br#"{"id":"P569","claims":{"P2302":[{"mainsnak":{"snaktype":"value",
//!     "datavalue":{"type":"wikibase-entityid","value":{"id":"Q19474404"}}}}]}}"#;
//! let property = wikibase_dump::Entity::from_json(&json.map(|byte| if byte == b'\n' { b' ' } else { byte }))?;
//! let catalogue = Catalogue::new(Ids::default(), &Choice::default(), [&property], &|_| Ok(()))?;
//! assert!(catalogue.to_wshex(&|_| None).to_string().contains("Anywhere :P569 Peers {1}"));
//! # Ok::<(), String>(())
//! ```

mod annotations;
mod definition;
mod ids;
mod ontology;
mod parameters;
mod sentences;
mod shacl;
mod shapes;
mod sparql;
mod types;

use std::fmt;

use wikibase_dump::{Detail, Entity, EntityId, EntityKind, Needs, PropertyId, Rank};
use wshex_parser::ast::Schema;

pub use crate::annotations::Annotations;
use crate::definition::Definition;
pub use crate::definition::{Replacements, Status};
pub use crate::ids::Ids;
pub use crate::ontology::Extra;

/// Gives the label of an entity, where one is at hand.
pub type Labels<'a> = &'a dyn Fn(EntityId) -> Option<String>;

/// A unit, its standard unit, and the factor that leads there.
pub type UnitRow = (EntityId, EntityId, String);

/// Which constraints are wanted. An empty list leaves none out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Choice {
    /// Those of these properties.
    pub properties: Vec<PropertyId>,
    /// Those of these types, each by its name or its item.
    pub types: Vec<String>,
    /// Those of these statuses.
    pub statuses: Vec<Status>,
    /// The checks to add, which Wikidata does not make.
    pub extras: Vec<Extra>,
}

impl Choice {
    /// Whether it takes a constraint.
    pub fn takes(&self, property: Option<PropertyId>, [name, item]: [&str; 2], status: Status) -> bool {
        (self.properties.is_empty() || property.is_some_and(|property| self.properties.contains(&property)))
            && (self.types.is_empty()
                || self
                    .types
                    .iter()
                    .any(|wanted| wanted.eq_ignore_ascii_case(name) || wanted.eq_ignore_ascii_case(item)))
            && (self.statuses.is_empty() || self.statuses.contains(&status))
    }

    /// Whether any check is defined by items, and not by properties alone.
    pub fn reads_items(&self) -> bool {
        self.extras.iter().any(Extra::reads_items)
    }
}

/// A definition that cannot be checked, or not everywhere.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The property that has it.
    pub property: PropertyId,
    /// The name of its type; for an unknown type, its item.
    pub constraint: String,
    /// What is wrong.
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} constraint of {} is not checked: {}", self.constraint, self.property, self.cause)
    }
}

/// The constraints of some properties.
pub struct Catalogue {
    ids: Ids,
    definitions: Vec<Definition>,
    faults: Vec<Fault>,
}

impl Catalogue {
    /// What must be read of the properties, and of the items that define unions and metaclasses.
    pub fn needs(ids: &Ids, kind: EntityKind) -> Needs {
        let mut needs = Needs::default();
        let names: &[&str] = if kind == EntityKind::Property {
            &["constraint", "instance-of", "formatter-url"]
        } else {
            &["union", "disjoint-union", "metasubclass", "disjoint-class"]
        };
        names
            .iter()
            .flat_map(|name| ids.properties(name))
            .for_each(|property| _ = needs.property(property, Detail::QUALIFIERS));
        if kind == EntityKind::Property {
            needs.metadata();
        }
        needs
    }

    /// `check_pattern` says why a pattern is invalid, if it is. Fails if `choice` names a type that there is not.
    pub fn new<'a>(
        ids: Ids,
        choice: &Choice,
        entities: impl IntoIterator<Item = &'a Entity>,
        check_pattern: &dyn Fn(&str) -> Result<(), String>,
    ) -> Result<Self, String> {
        choice.types.iter().try_for_each(|name| types::check_name(name))?;
        let (mut definitions, mut faults, constraint) = (Vec::new(), Vec::new(), ids.property("constraint"));
        for entity in entities {
            let property = u32::try_from(entity.id().number())
                .ok()
                .filter(|_| entity.id().kind() == EntityKind::Property)
                .map(PropertyId);
            if let Some((property, constraint)) = property
                .zip(constraint)
                .filter(|(own, _)| choice.properties.is_empty() || choice.properties.contains(own))
            {
                for statement in
                    entity.statements_of(constraint).filter(|statement| statement.rank() != Rank::Deprecated)
                {
                    let (definition, fault) = types::read(&ids, property, statement, check_pattern);
                    definitions.extend(definition);
                    faults.extend(fault.filter(|fault| {
                        choice.types.is_empty()
                            || choice.types.iter().any(|name| ids.type_name(name) == fault.constraint)
                    }));
                }
            }
            ontology::defined_by(entity, &ids, &choice.extras, &mut definitions);
        }
        ontology::general(&ids, &choice.extras, &mut definitions);
        definitions.retain(|definition| {
            choice.takes(
                definition.property,
                [definition.name, &definition.item.map(|item| item.to_string()).unwrap_or_default()],
                definition.status,
            )
        });
        definitions.sort_by_key(|definition| definition.property);
        faults.sort_by_key(|fault| fault.property);
        Ok(Self { ids, definitions, faults })
    }

    /// How many constraints there are.
    pub fn len(&self) -> usize {
        self.definitions.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.definitions.is_empty()
    }

    /// The definitions with bad parameters, and those of unknown types.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// A shape for each constraint, for a checker: without comments, and with every IRI written out.
    pub fn shapes(&self) -> Schema {
        shapes::schema(self, None)
    }

    /// A shape for each constraint, for people to read.
    pub fn to_wshex(&self, labels: Labels<'_>) -> Schema {
        shapes::schema(self, Some(labels))
    }

    /// A query for each constraint, whose rows are its violations.
    pub fn to_sparql(&self, labels: Labels<'_>, units: &[UnitRow]) -> String {
        sparql::queries(self, labels, units)
    }

    /// A shapes graph, in Turtle.
    pub fn to_shacl(&self, labels: Labels<'_>, units: &[UnitRow]) -> String {
        shacl::graph(self, labels, units)
    }

    /// The entities whose labels the comments would show.
    pub fn mentioned(&self) -> Vec<EntityId> {
        let mentioned = std::cell::RefCell::new(Vec::new());
        let note = |id| {
            mentioned.borrow_mut().push(id);
            None
        };
        self.definitions.iter().for_each(|definition| _ = sentences::heading(definition, &note));
        mentioned.into_inner()
    }

    /// Each definition with a label of its own, such as `P569-range-2`.
    fn labelled(&self) -> impl Iterator<Item = (String, &Definition)> {
        let mut counts = foldhash::HashMap::<_, u32>::default();
        self.definitions.iter().map(move |definition| {
            let count = counts.entry((definition.property, definition.name)).or_default();
            *count += 1;
            let owner = definition.property.map(|property| format!("{property}-")).unwrap_or_default();
            (
                if *count == 1 {
                    format!("{owner}{}", definition.name)
                } else {
                    format!("{owner}{}-{count}", definition.name)
                },
                definition,
            )
        })
    }
}
