//! What a reader knows of its inputs that their single records do not say.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::entity::{Span, StoredSnak};
use crate::forms::Typing;
use crate::{Datatype, Entity, EntityId, PropertyId, Value};

/// Changes that a [`Reader`](crate::Reader) makes to records before anything else sees them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Corrections {
    /// The datatypes of properties, for the snaks that name none.
    pub datatypes: HashMap<PropertyId, Datatype>,
    /// The namespace that plain ids are taken to be in. Federated properties of this namespace get plain ids.
    pub namespace: String,
    /// The revisions to pass over, each after the id of its entity.
    pub outdated: HashSet<(EntityId, u64)>,
    /// The lines that take the place of the records with these ids.
    pub replacements: HashMap<EntityId, Vec<u8>>,
    /// What writes datatypes into the JSON which comes from XML.
    pub(crate) typing_of_xml: Option<Arc<Typing>>,
}

impl Corrections {
    /// Makes those that concern what is in a record: its datatypes, and its federated properties.
    #[inline]
    pub fn apply(&self, record: &mut Entity) {
        self.apply_to(record);
        for part in &mut record.parts[..record.part_count] {
            self.apply_to(part);
        }
    }

    #[inline]
    fn apply_to(&self, entity: &mut Entity) {
        let federated = entity.metadata.federated;
        if !federated.range().is_empty() && entity.text(federated) == self.namespace {
            adopt_federated(entity);
        }
        if self.datatypes.is_empty() {
            return;
        }
        let main = entity.statements.iter_mut().map(|statement| &mut statement.main);
        for snak in main.chain(&mut entity.snaks) {
            if snak.datatype == Datatype::Unstated
                && let Some(&datatype) = self.datatypes.get(&snak.property)
            {
                set_datatype(snak, datatype, &mut entity.strings);
            }
        }
    }

    /// For an entity that was read with its metadata.
    pub(crate) fn is_outdated(&self, entity: &Entity) -> bool {
        let is_listed = |revision| self.outdated.contains(&(entity.id, revision));
        entity.stands_for().is_none() && entity.metadata.revision.is_some_and(is_listed)
    }
}

pub(crate) fn set_datatype(snak: &mut StoredSnak, datatype: Datatype, strings: &mut String) {
    snak.datatype = datatype;
    // It was a string of the REST API, which only looked like an id.
    if let Value::Entity(id) = snak.value
        && !datatype.holds_entities()
    {
        let start = strings.len();
        strings.push_str(&id.to_string());
        snak.value = Value::String(Span::new(start, strings.len()));
    }
}

/// A federated property keeps its own id only beside statements of the local one with its number.
#[cold]
fn adopt_federated(entity: &mut Entity) {
    let local: Vec<PropertyId> = entity.groups.iter().map(|&(property, _)| property).collect();
    for (property, statements) in &mut entity.groups {
        if property.is_federated() && local.binary_search(&property.plain()).is_err() {
            *property = property.plain();
            for statement in &mut entity.statements[statements.range()] {
                statement.main.property = *property;
            }
        }
    }
    entity.metadata.has_adopted = true;
    entity.groups.sort_unstable_by_key(|&(property, _)| property);
    for snak in &mut entity.snaks {
        snak.property = snak.property.plain();
    }
}
