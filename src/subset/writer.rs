//! Writes one entity of a subset, and what stands around them all.

use std::io::{self, Write};

use wikibase_dump::rdf::write_ntriples;
use wikibase_dump::{Entity, Malformed, Needs, Parts, Record, Trim};
use wshex_validator::{Answers, Judge, Outcome, Validator};

use super::{Keep, Rendering, Subset, SubsetFormat, csv};
use crate::run::Product;
use crate::{EntityId, Verdict};

pub(super) struct Ids;

impl Product for Ids {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        if outcome.verdict != Verdict::Fails {
            _ = writeln!(text, "{}", outcome.id);
        }
    }
}

pub(crate) struct EntityWriter<'a> {
    pub subset: &'a Subset,
    pub validator: &'a Validator,
    trim: Trim,
    everything: Needs,
    rendering: Rendering,
}

impl<'a> EntityWriter<'a> {
    pub fn new(subset: &'a Subset, validator: &'a Validator, namespace: &str) -> Self {
        let mut trim = Trim::default();
        (trim.languages, trim.omit) = (subset.languages.clone(), subset.omit.clone());
        Self {
            subset,
            validator,
            trim,
            everything: Needs::everything(),
            rendering: Rendering::new(subset.format, namespace),
        }
    }

    /// Writes a record that was read with the validator's needs. `kept` lists those of it and its parts that
    /// are in the subset for their own sake. `inspect` sees the entity as it is written.
    pub fn write(
        &self,
        record: &mut Record<'_>,
        kept: &[EntityId],
        (judge, answers): (&Judge<'_>, Option<&Answers>),
        inspect: Option<&mut dyn FnMut(&Entity)>,
        text: &mut Vec<u8>,
    ) -> Result<(), Malformed> {
        let needs_entity = inspect.is_some() || self.rendering.needs_entity();
        let (mut trimmed, reread) = (Vec::new(), &mut None);
        if self.subset.keep == Keep::Matched || !self.trim.is_empty() {
            let whole = record.entity();
            let keeps_parts = self.subset.keep == Keep::Matched
                && !whole.parts().is_empty()
                && judge.witness(whole, kept.contains(&whole.id()), answers).forms_and_senses;
            let stays = |&(index, entity): &(usize, &Entity)| {
                index == 0
                    || keeps_parts
                    || kept.contains(&entity.id())
                    || answers.is_some_and(|answers| answers.needs(entity.id()))
            };
            let only: Option<Vec<(&Entity, Parts)>> = (self.subset.keep == Keep::Matched).then(|| {
                let staying = record.entity().with_parts().enumerate().filter(stays);
                staying
                    .map(|(_, entity)| (entity, judge.witness(entity, kept.contains(&entity.id()), answers)))
                    .collect()
            });
            self.trim.write(record.json(), only.as_deref(), &mut trimmed)?;
        }
        let json = if trimmed.is_empty() { record.json() } else { &trimmed };
        let entity = match needs_entity {
            false => None,
            true if trimmed.is_empty() => Some(record.read_as_written(&self.everything)?),
            true => Some(&*reread.insert(Entity::from_json(json).map_err(Malformed::new)?)),
        };
        entity.zip(inspect).into_iter().for_each(|(entity, inspect)| inspect(entity));
        self.rendering.write(json, entity, text);
        Ok(())
    }

    /// Writes nothing but the id, type and labels of a record that was read with its labels.
    pub fn stub(&self, record: &Record<'_>, text: &mut Vec<u8>) {
        let languages = &self.subset.languages;
        let entity = record.entity();
        let labels = entity.terms(wikibase_dump::TermKind::Label);
        let wanted = labels.filter(|label| {
            languages.is_empty()
                || label.language == "mul"
                || languages.iter().any(|code| code == label.language)
        });
        if self.subset.format == SubsetFormat::Csv {
            return wanted.for_each(|label| csv::label(entity.id(), label, text));
        }
        let as_member = |label: wikibase_dump::Term<'_>| {
            (label.language.to_owned(), serde_json::json!({"language": label.language, "value": label.text}))
        };
        let labels: serde_json::Map<_, _> = wanted.map(as_member).collect();
        let stub = serde_json::json!({"type": entity.id().kind().name(), "id": entity.id().to_string(), "labels": labels});
        match self.subset.format {
            SubsetFormat::Ntriples => Entity::from_json(stub.to_string().as_bytes())
                .iter()
                .for_each(|stub| write_ntriples(stub, &self.rendering.vocabulary, false, text)),
            _ => self.rendering.write(stub.to_string().as_bytes(), None, text),
        }
    }
}

impl Product for EntityWriter<'_> {
    fn record(
        &self,
        record: &mut Record<'_>,
        kept: &[EntityId],
        judge: &Judge<'_>,
        text: &mut Vec<u8>,
    ) -> Result<(), Malformed> {
        self.write(record, kept, (judge, None), None, text)
    }
}

/// Adds a header and a footer. In a dump each entity comes with a comma before it, and the first is dropped here.
pub(crate) struct Framed<'a> {
    out: &'a mut dyn Write,
    format: SubsetFormat,
    is_empty: bool,
}

impl<'a> Framed<'a> {
    pub fn begin(format: SubsetFormat, out: &'a mut dyn Write) -> io::Result<Self> {
        match format {
            SubsetFormat::Ndjson | SubsetFormat::Ntriples => {}
            SubsetFormat::Dump => out.write_all(b"[")?,
            SubsetFormat::Csv => out.write_all(csv::HEADER.as_bytes())?,
        }
        Ok(Self { out, format, is_empty: true })
    }

    pub fn end(self) -> io::Result<()> {
        if self.format == SubsetFormat::Dump { self.out.write_all(b"\n]\n") } else { Ok(()) }
    }
}

impl Write for Framed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.format == SubsetFormat::Dump && !bytes.is_empty() && std::mem::take(&mut self.is_empty) {
            return Ok(1);
        }
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
