//! Entities in the formats of a subset, and what stands around them all.

use std::io::{self, Write};

use serde_json::json;
use wikibase_dump::rdf::{Vocabulary, try_write_ntriples};
use wikibase_dump::{Entity, Malformed, Term, TermKind};

use super::statements::{self, ParquetWriter};
use crate::{EntityId, Simplify, SubsetFormat};

pub(crate) struct Rendering {
    format: SubsetFormat,
    vocabulary: Vocabulary,
    /// If set, JSON is written flat.
    pub simplify: Option<Simplify>,
    /// Whether a table has rows for the names of an entity, before those for its statements.
    pub has_name_rows: bool,
}

impl Rendering {
    pub fn new(format: SubsetFormat, namespace: &str) -> Self {
        Self { format, vocabulary: Vocabulary::new(namespace), simplify: None, has_name_rows: false }
    }

    pub fn needs_entity(&self) -> bool {
        !self.format.is_json()
    }

    /// `entity` is what `json` holds, if that is needed.
    pub fn write(&self, json: &[u8], entity: Option<&Entity>, text: &mut Vec<u8>) -> Result<(), Malformed> {
        match (entity, self.format) {
            (Some(entity), SubsetFormat::Csv | SubsetFormat::Parquet) => {
                if self.has_name_rows {
                    name_rows(entity, self.format, text);
                }
                statements::statements(entity, self.format, text);
            }
            (Some(entity), SubsetFormat::Ntriples) => {
                try_write_ntriples(entity, &self.vocabulary, true, text)?
            }
            (_, SubsetFormat::Dump) => {
                text.extend_from_slice(b",\n");
                self.write_json(json, text)?;
            }
            _ => {
                self.write_json(json, text)?;
                text.push(b'\n');
            }
        }
        Ok(())
    }

    fn write_json(&self, json: &[u8], text: &mut Vec<u8>) -> Result<(), Malformed> {
        match &self.simplify {
            Some(simplify) => simplify.write(json, text)?,
            None => text.extend_from_slice(json),
        }
        Ok(())
    }

    pub fn json(&self, json: &[u8], text: &mut Vec<u8>) -> Result<(), Malformed> {
        let mut entity = None;
        if self.needs_entity() {
            entity = Some(Entity::from_json(json).map_err(Malformed::new)?);
        }
        self.write(json, entity.as_ref(), text)
    }

    /// An entity that has nothing but labels.
    pub fn stub<'t>(
        &self,
        id: EntityId,
        labels: impl Iterator<Item = Term<'t>>,
        text: &mut Vec<u8>,
    ) -> Result<(), Malformed> {
        if matches!(self.format, SubsetFormat::Csv | SubsetFormat::Parquet) {
            for label in labels {
                statements::label(id, label, self.format, text);
            }
            return Ok(());
        }
        let mut members = serde_json::Map::new();
        for label in labels {
            members
                .insert(label.language.to_owned(), json!({"language": label.language, "value": label.text}));
        }
        let stub = json!({"type": id.kind().name(), "id": id.to_string(), "labels": members}).to_string();
        if self.format != SubsetFormat::Ntriples {
            return self.write(stub.as_bytes(), None, text);
        }
        let stub = Entity::from_json(stub.as_bytes()).map_err(Malformed::new)?;
        try_write_ntriples(&stub, &self.vocabulary, false, text)
    }
}

fn name_rows(record: &Entity, format: SubsetFormat, text: &mut Vec<u8>) {
    for entity in record.with_parts() {
        for kind in [TermKind::Label, TermKind::Lemma, TermKind::Representation, TermKind::Gloss] {
            for name in entity.terms(kind) {
                statements::label(entity.id(), name, format, text);
            }
        }
    }
}

/// Adds a header and a footer. In a dump each entity comes with a comma before it, and the first is dropped here.
pub(crate) struct Framed<'a> {
    sink: Sink<'a>,
    format: SubsetFormat,
    is_empty: bool,
}

enum Sink<'a> {
    Text(&'a mut dyn Write),
    Parquet(ParquetWriter<'a>),
}

impl<'a> Framed<'a> {
    pub fn begin(format: SubsetFormat, out: &'a mut dyn Write) -> io::Result<Self> {
        match format {
            SubsetFormat::Ndjson | SubsetFormat::Ntriples | SubsetFormat::Parquet => {}
            SubsetFormat::Dump => out.write_all(b"[")?,
            SubsetFormat::Csv => out.write_all(statements::HEADER.as_bytes())?,
        }
        let sink = match format {
            SubsetFormat::Parquet => Sink::Parquet(ParquetWriter::begin(out)?),
            _ => Sink::Text(out),
        };
        Ok(Self { sink, format, is_empty: true })
    }

    pub fn end(self) -> io::Result<()> {
        match self.sink {
            Sink::Parquet(writer) => writer.finish(),
            Sink::Text(out) if self.format == SubsetFormat::Dump => out.write_all(b"\n]\n"),
            Sink::Text(_) => Ok(()),
        }
    }
}

impl Write for Framed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.format == SubsetFormat::Dump && !bytes.is_empty() && std::mem::take(&mut self.is_empty) {
            return Ok(1);
        }
        match &mut self.sink {
            Sink::Text(out) => out.write(bytes),
            Sink::Parquet(writer) => writer.take(bytes).map(|()| bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Sink::Text(out) => out.flush(),
            // Half a file of Parquet is of no use to anyone.
            Sink::Parquet(_) => Ok(()),
        }
    }
}
