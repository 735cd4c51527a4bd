//! Property entities that are given beside the input.

use std::collections::BTreeMap;
use std::sync::Arc;

use wikibase_dump::{Datatype, Entity, Needs};

use super::{Dataset, Pass, Visiting};
use crate::output::labels::LabelMap;
use crate::{EntityKind, Error, Input, Observer, PropertyId, Settings};

/// The datatypes and labels of some properties. Snaks that name no datatype take it from here. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Properties {
    datatypes: Arc<BTreeMap<PropertyId, Datatype>>,
    pub(crate) labels: Arc<LabelMap>,
    /// The places where their files are damaged.
    pub(crate) damaged: u64,
}

/// For an entity that was read with its metadata.
pub(crate) fn datatype_of(entity: &Entity) -> Option<(PropertyId, Datatype)> {
    if entity.id().kind() != EntityKind::Property {
        return None;
    }
    let property = PropertyId(u32::try_from(entity.id().number()).ok()?);
    Some((property, Datatype::from_name(entity.metadata().datatype?.as_bytes())))
}

impl Properties {
    /// Reads the property entities in `inputs`, with their labels in the language of `settings`.
    pub fn read(inputs: Vec<Input>, settings: &Settings, observer: &mut dyn Observer) -> Result<Self, Error> {
        let mut needs = Needs::default();
        settings.ask_for_labels(needs.metadata());
        let mut labels = LabelMap::default();
        let mut dataset = Dataset::whole(inputs, settings, observer);
        // A store of a part of a wiki also knows the datatypes of the properties that it leaves out.
        let mut datatypes = BTreeMap::from_iter(dataset.stored_datatypes()?);
        dataset.gather(
            Pass { visiting: Visiting::properties(), ..Pass::last("reading properties", &Needs::default()) },
            |record| {
                if record.entity().id().kind() != EntityKind::Property {
                    return Ok(None);
                }
                let entity = record.read_again(&needs)?;
                Ok(Some((entity.id(), datatype_of(entity), settings.label(entity))))
            },
            |(id, datatype, label)| {
                datatypes.extend(datatype);
                if let Some(label) = label {
                    labels.insert(id, label);
                }
            },
        )?;
        if datatypes.is_empty() {
            dataset.warn("the files of properties hold no property entity with a datatype");
        }
        Ok(Self { datatypes: datatypes.into(), labels: labels.into(), damaged: dataset.damaged() })
    }

    /// These, and for other properties the datatypes that the stores among `inputs` know. No entity is read.
    #[cfg(feature = "cli")]
    pub(crate) fn with_stores(&self, inputs: &[Input]) -> std::io::Result<Self> {
        let mut datatypes = BTreeMap::new();
        for store in inputs.iter().filter_map(Input::as_store) {
            datatypes.extend(store.datatypes()?);
        }
        datatypes.extend(self.datatypes());
        Ok(Self { datatypes: datatypes.into(), ..self.clone() })
    }

    /// These, and the datatypes of other properties.
    #[cfg(feature = "lsp")]
    pub(crate) fn with_datatypes(&self, mut datatypes: BTreeMap<PropertyId, Datatype>) -> Self {
        datatypes.extend(self.datatypes());
        Self { datatypes: datatypes.into(), ..self.clone() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.datatypes.is_empty()
    }

    pub(crate) fn datatypes(&self) -> impl Iterator<Item = (PropertyId, Datatype)> {
        self.datatypes.iter().map(|(&property, &datatype)| (property, datatype))
    }

    /// The datatypes as text, which can be sent to another machine.
    #[doc(hidden)]
    pub fn to_text(&self) -> String {
        serde_json::to_string(&*self.datatypes).unwrap_or_default()
    }

    /// The inverse of [`to_text`](Self::to_text).
    #[doc(hidden)]
    pub fn from_text(text: &str) -> serde_json::Result<Self> {
        Ok(Self { datatypes: Arc::new(serde_json::from_str(text)?), ..Self::default() })
    }
}
