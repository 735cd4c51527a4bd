//! Writes an entity in the format that was asked for.

use wikibase_dump::rdf::{Vocabulary, write_ntriples};
use wikibase_dump::{Entity, Malformed};

use super::{SubsetFormat, csv};

pub(crate) struct Rendering {
    format: SubsetFormat,
    pub vocabulary: Vocabulary,
}

impl Rendering {
    pub fn new(format: SubsetFormat, namespace: &str) -> Self {
        Self { format, vocabulary: Vocabulary::new(namespace) }
    }

    pub fn needs_entity(&self) -> bool {
        matches!(self.format, SubsetFormat::Csv | SubsetFormat::Ntriples)
    }

    /// `entity` is what `json` holds, if that is needed.
    pub fn write(&self, json: &[u8], entity: Option<&Entity>, text: &mut Vec<u8>) {
        match (entity, self.format) {
            (Some(entity), SubsetFormat::Csv) => csv::statements(entity, text),
            (Some(entity), SubsetFormat::Ntriples) => write_ntriples(entity, &self.vocabulary, true, text),
            (_, SubsetFormat::Dump) => {
                [b",\n", json].into_iter().for_each(|bytes| text.extend_from_slice(bytes))
            }
            _ => [json, b"\n"].into_iter().for_each(|bytes| text.extend_from_slice(bytes)),
        }
    }

    pub fn json(&self, json: &[u8], text: &mut Vec<u8>) -> Result<(), Malformed> {
        let entity =
            self.needs_entity().then(|| Entity::from_json(json)).transpose().map_err(Malformed::new)?;
        self.write(json, entity.as_ref(), text);
        Ok(())
    }
}
