//! Writes one entity of a subset.

use std::io;

use foldhash::HashSet;
use wikibase_dump::{Entity, Malformed, Needs, Parts, Record, TermKind, Trim};
use wshex_validator::{Answers, Judge, Outcome, Validator};

use super::{Keep, Subset};
use crate::EntityId;
use crate::dataset::Failure;
use crate::jobs::judging::Product;
use crate::output::entities::Rendering;

pub(super) struct Ids<'a>(pub &'a Subset);

impl Product for Ids<'_> {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        if self.0.keeps(outcome.verdict) {
            outcome.id.write_to(text);
            text.push(b'\n');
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
        trim.languages = subset.languages.clone();
        trim.omit = subset.omit.clone();
        trim.members = subset.members.clone();
        trim.keeps_names = subset.labels;
        let mut rendering = Rendering::new(subset.format, namespace);
        rendering.simplify = subset.simplify.clone();
        rendering.has_name_rows = subset.labels || subset.members.iter().any(|member| member == "labels");
        Self { subset, validator, trim, everything: Needs::everything(), rendering }
    }

    /// Writes a record that was read with the validator's needs. `kept` lists those of it and its parts that
    /// are in the subset for their own sake. `inspect` sees the entity as it is written.
    pub fn write(
        &self,
        record: &mut Record<'_>,
        kept: &[EntityId],
        judge: &Judge<'_>,
        answers: Option<&Answers>,
        inspect: Option<&mut dyn FnMut(&Entity)>,
        text: &mut Vec<u8>,
    ) -> Result<(), Failure> {
        let mut trimmed = Vec::new();
        if self.subset.keep == Keep::Matched {
            let matched = matched(record.entity(), kept, judge, answers)?;
            self.trim.write(record.json(), Some(&matched), &mut trimmed)?;
        } else if !self.trim.is_empty() {
            self.trim.write(record.json(), None, &mut trimmed)?;
        }
        let json = if trimmed.is_empty() { record.json() } else { &trimmed };
        if inspect.is_none() && !self.rendering.needs_entity() {
            return Ok(self.rendering.write(json, None, text)?);
        }
        let reread;
        let entity = if trimmed.is_empty() {
            record.read_as_written(&self.everything)?
        } else {
            reread = Entity::from_json(json).map_err(Malformed::new)?;
            &reread
        };
        if let Some(inspect) = inspect {
            inspect(entity);
        }
        Ok(self.rendering.write(json, Some(entity), text)?)
    }

    /// Writes nothing but the id, type and labels of an entity.
    pub fn stub(&self, entity: &Entity, text: &mut Vec<u8>) -> Result<(), Malformed> {
        let languages = &self.subset.languages;
        let is_wanted =
            |code: &str| languages.is_empty() || code == "mul" || languages.iter().any(|own| own == code);
        let labels = entity.terms(TermKind::Label).filter(|label| is_wanted(label.language));
        self.rendering.stub(entity.id(), labels, text)
    }
}

/// The record and those of its forms and senses that stay, each with what stays of it.
fn matched<'e>(
    record: &'e Entity,
    kept: &[EntityId],
    judge: &Judge<'_>,
    answers: Option<&Answers>,
) -> io::Result<Vec<(&'e Entity, Parts)>> {
    let own = judge.try_witness(record, kept.contains(&record.id()), answers)?;
    let keeps_all_parts = own.forms_and_senses;
    let mut staying = vec![(record, own)];
    if record.parts().is_empty() {
        return Ok(staying);
    }
    let kept: HashSet<EntityId> = kept.iter().copied().collect();
    for part in record.parts() {
        let is_kept = kept.contains(&part.id());
        if keeps_all_parts || is_kept || answers.is_some_and(|answers| answers.needs(part.id())) {
            staying.push((part, judge.try_witness(part, is_kept, answers)?));
        }
    }
    Ok(staying)
}

impl Product for EntityWriter<'_> {
    fn needs_records(&self) -> bool {
        true
    }

    fn record(
        &self,
        record: &mut Record<'_>,
        kept: &[EntityId],
        judge: &Judge<'_>,
        text: &mut Vec<u8>,
    ) -> Result<(), Failure> {
        self.write(record, kept, judge, None, None, text)
    }
}
