//! Finds the entities that define constraints.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use constraints_to_wshex::Catalogue;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use wikibase_dump::{Datatype, Detail, Entity, Malformed, Needs, Record};

use super::Constraints;
use crate::dataset::properties::datatype_of;
use crate::dataset::{Dataset, Pass, Visiting};
use crate::output::labels::LabelMap;
use crate::{EntityId, EntityKind, Error, Observer, PropertyId};

const STAGE: &str = "reading definitions";

fn needs_of_items(constraints: &Constraints) -> Needs {
    if constraints.choice.reads_items() {
        Catalogue::needs(&constraints.ids, EntityKind::Item)
    } else {
        Needs::default()
    }
}

/// For an entity that was read with [`needs_of_items`].
fn may_define(entity: &Entity) -> bool {
    entity.id().kind() == EntityKind::Property || entity.properties().next().is_some()
}

/// The last pass over a dataset: calls `take` with the line of each entity that may define constraints.
pub(crate) fn definer_lines(
    constraints: &Constraints,
    dataset: &mut Dataset<'_>,
    take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let map = |record: &mut Record<'_>, line: &mut Vec<u8>| {
        if may_define(record.entity()) {
            line.extend_from_slice(record.json());
        }
        Ok(())
    };
    dataset.gather_bytes(Pass::last(STAGE, &needs_of_items(constraints)), map, take)?;
    Ok(())
}

#[derive(Serialize, Deserialize)]
struct Definer {
    id: EntityId,
    label: Option<String>,
    datatype: Option<(PropertyId, Datatype)>,
    packed: ByteBuf,
}

/// Of two with one id, the later counts.
#[derive(Default)]
pub(super) struct Definers {
    entities: BTreeMap<EntityId, Entity>,
    /// Those of the properties, if the settings ask for labels.
    pub labels: LabelMap,
    pub datatypes: HashMap<PropertyId, Datatype>,
}

impl Definers {
    pub fn read(
        &mut self,
        constraints: &Constraints,
        dataset: &mut Dataset<'_>,
        is_last: bool,
    ) -> io::Result<()> {
        let settings = dataset.settings;
        let of_items = needs_of_items(constraints);
        let of_properties = Catalogue::needs(&constraints.ids, EntityKind::Property);
        let mut with_labels = of_properties.clone();
        with_labels.metadata();
        if settings.labels.is_some() {
            settings.ask_for_labels(&mut with_labels);
        }
        let map = |record: &mut Record<'_>| -> Result<_, Malformed> {
            if !may_define(record.entity()) {
                return Ok(None);
            }
            let (entity, needs) = match record.entity().id().kind() {
                EntityKind::Property => (record.read_again(&with_labels)?, &of_properties),
                _ => (record.entity(), &of_items),
            };
            let mut packed = Vec::new();
            entity.pack(needs, |_| true, &mut packed);
            Ok(Some(Definer {
                id: entity.id(),
                label: settings.label(entity),
                datatype: datatype_of(entity),
                packed: packed.into(),
            }))
        };
        let take = |Definer { id, label, datatype, packed }| {
            self.datatypes.extend(datatype);
            if let Some(label) = label {
                self.labels.insert(id, label);
            }
            self.entities.insert(id, Entity::unpack(id, &packed));
        };
        let choice = &constraints.choice;
        let chosen: Vec<EntityId> = choice.properties.iter().map(|&property| property.into()).collect();
        // No later pass will look up the labels of the other properties.
        let needs_labels = is_last && settings.labels.is_some();
        let mut visiting = Visiting::properties();
        if choice.reads_items() {
            visiting.ids = None;
        } else if !chosen.is_empty() && choice.extras.is_empty() && !needs_labels {
            visiting = Visiting::just(&chosen);
        }
        dataset.gather(Pass { is_last, visiting, ..Pass::new(STAGE, &of_items) }, map, take)?;
        for (property, datatype) in dataset.stored_datatypes()? {
            self.datatypes.entry(property).or_insert(datatype);
        }
        Ok(())
    }

    /// The properties that a dataset uses and that are not here.
    pub fn lacking(&self, dataset: &mut Dataset<'_>) -> io::Result<Vec<PropertyId>> {
        let mut needs = Needs::default();
        needs.every_property(Detail::ALL).parts();
        let mut used = BTreeSet::new();
        dataset.gather(
            Pass::new("listing properties", &needs),
            |record| Ok(Some(record.entity().all_snaks().map(|snak| snak.property()).collect::<Vec<_>>())),
            |properties| used.extend(properties),
        )?;
        for record in dataset.edited_records() {
            used.extend(record.all_snaks().map(|snak| snak.property()));
        }
        used.retain(|&property| !self.entities.contains_key(&property.into()));
        Ok(used.into_iter().collect())
    }

    pub fn catalogue(
        &self,
        constraints: &Constraints,
        observer: &mut dyn Observer,
    ) -> Result<Catalogue, Error> {
        let ids = constraints.ids.clone();
        let catalogue =
            Catalogue::new(ids, &constraints.choice, self.entities.values(), &wshex_validator::check_format)
                .map_err(Error::Usage)?;
        for fault in catalogue.faults() {
            observer.warning(&fault.to_string());
        }
        Ok(catalogue)
    }
}
