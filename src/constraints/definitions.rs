//! Finds the entities that define constraints.

use std::collections::BTreeMap;
use std::io;

use constraints_to_wshex::Catalogue;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Detail, Entity, Needs, Record};

use super::Constraints;
use crate::labels::LabelMap;
use crate::pass::Pass;
use crate::{EntityId, EntityKind, Error, Input, Observer, Settings};

fn needs_of_items(constraints: &Constraints) -> Needs {
    if constraints.choice.reads_items() {
        Catalogue::needs(&constraints.ids, EntityKind::Item)
    } else {
        Needs::default()
    }
}

/// Calls `take` with the line of each entity that may define constraints.
pub(crate) fn definer_lines(
    constraints: &Constraints,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
    take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let note = |record: &mut Record<'_>, note: &mut Vec<u8>| {
        if record.entity().id().kind() == EntityKind::Property
            || record.entity().properties().next().is_some()
        {
            note.extend_from_slice(record.json());
        }
        Ok(())
    };
    Pass { stage: "reading definitions", needs: &needs_of_items(constraints), settings }
        .gather(inputs, observer, note, take)
}

/// Of two with one id, the later counts.
#[derive(Default)]
pub(super) struct Definers {
    entities: BTreeMap<EntityId, Entity>,
    /// Those of the properties, if the settings ask for labels.
    pub labels: LabelMap,
}

impl Definers {
    pub fn read(
        &mut self,
        constraints: &Constraints,
        inputs: Vec<Input>,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> io::Result<()> {
        let of_items = needs_of_items(constraints);
        let of_properties = Catalogue::needs(&constraints.ids, EntityKind::Property);
        let mut with_labels = of_properties.clone();
        settings.labels.iter().for_each(|_| settings.ask_for_labels(&mut with_labels));
        let note = |record: &mut Record<'_>, note: &mut Vec<u8>| {
            let (entity, needs) = match record.entity().id().kind() {
                EntityKind::Property => (record.read_again(&with_labels)?, &of_properties),
                _ if constraints.choice.reads_items() && record.entity().properties().next().is_some() => {
                    (record.entity(), &of_items)
                }
                _ => return Ok(()),
            };
            note.put_id(entity.id());
            note.put_bytes(settings.label(entity).unwrap_or_default().as_bytes());
            entity.pack(needs, |_| true, note);
            Ok(())
        };
        let take = |mut note: &[u8]| {
            let (id, label) = (note.id(), note.text());
            self.labels.extend((!label.is_empty()).then(|| (id, label.to_owned())));
            self.entities.insert(id, Entity::unpack(id, note));
            Ok(())
        };
        Pass { stage: "reading definitions", needs: &of_items, settings }.gather(inputs, observer, note, take)
    }

    /// The properties that `inputs` use and that are not here.
    pub fn lacking(
        &self,
        inputs: Vec<Input>,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> io::Result<Vec<EntityId>> {
        let (mut needs, mut used) = (Needs::default(), std::collections::BTreeSet::new());
        needs.every_property(Detail::ALL).parts();
        let note = |record: &mut Record<'_>, note: &mut Vec<u8>| {
            for statement in record.entity().with_parts().flat_map(Entity::statements) {
                let snaks = statement
                    .references()
                    .flat_map(|reference| reference.snaks())
                    .chain(statement.qualifiers())
                    .chain([statement.main()]);
                snaks.for_each(|snak| note.put_id(snak.property().into()));
            }
            Ok(())
        };
        let take = |mut note: &[u8]| {
            used.extend(std::iter::from_fn(|| (!note.is_empty()).then(|| note.id())));
            Ok(())
        };
        Pass { stage: "listing properties", needs: &needs, settings }.gather(inputs, observer, note, take)?;
        Ok(used.into_iter().filter(|id| !self.entities.contains_key(id)).collect())
    }

    pub fn catalogue(
        &self,
        constraints: &Constraints,
        observer: &mut dyn Observer,
    ) -> Result<Catalogue, Error> {
        let catalogue = Catalogue::new(
            constraints.ids.clone(),
            &constraints.choice,
            self.entities.values(),
            &wshex_validator::check_format,
        )
        .map_err(Error::Usage)?;
        catalogue.faults().iter().for_each(|fault| observer.warning(&fault.to_string()));
        Ok(catalogue)
    }
}
