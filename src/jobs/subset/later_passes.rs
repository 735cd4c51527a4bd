//! The passes after the verdicts are known: one that writes the entities, and one that adds labels.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use wikibase_dump::{Entity, IdSet, Needs, Record, TermKind, Value, last_segment};
use wshex_validator::Judge;

use super::Keep;
use super::writer::EntityWriter;
use crate::dataset::{Dataset, Emit, Failure, Fold, Mapped, Pass};
use crate::jobs::judging::Judged;
use crate::{EntityId, Summary};

pub(super) struct LaterPasses<'a> {
    pub writer: &'a EntityWriter<'a>,
    pub first: Judged,
}

/// A record that has been written as text, and may belong in the subset.
#[derive(Serialize, Deserialize)]
struct Candidate {
    id: EntityId,
    /// Whether it belongs there even if it is not the very record that was kept under its id.
    is_needed: bool,
    mentions: Vec<EntityId>,
}

impl LaterPasses<'_> {
    pub fn write(self, dataset: &mut Dataset<'_>, out: &mut dyn Write) -> io::Result<Summary> {
        let entities = self.write_entities(dataset, out)?;
        let mut stubs = 0;
        if self.writer.subset.labels {
            stubs = self.write_stubs(&entities, dataset, out)?.extras;
        }
        Ok(Summary { followed: entities.extras, stubs, damaged: dataset.damaged(), ..self.first.summary })
    }

    fn pass<'p>(&self, stage: &'static str, needs: &'p Needs) -> Pass<'p> {
        Pass { retraces: Some(self.first.scanned), ..Pass::new(stage, needs) }
    }

    /// The ids of all that may be written, if those are known.
    fn candidates(&self) -> Option<Vec<EntityId>> {
        let mut ids: Vec<u64> = self.first.kept.ids.sorted().collect();
        if self.writer.subset.follow && self.writer.validator.spans_entities() {
            // What verdicts were compared with was never asked for.
            let asked = self.first.asked.as_ref().filter(|_| self.writer.validator.indexer().is_none())?;
            ids.extend(asked.sorted());
        }
        Some(ids.into_iter().map(EntityId::from_bits).collect())
    }

    fn write_entities(&self, dataset: &mut Dataset<'_>, out: &mut dyn Write) -> io::Result<Written> {
        let validator = self.writer.validator;
        let mut ids_only = Needs::default();
        ids_only.parts();
        let mut needs = validator.needs();
        needs.parts();
        let needs = &needs;
        let make_map = || {
            let judge = validator.judge();
            move |record: &mut Record<'_>, emit: &mut Emit<'_, Writing<'_>>| {
                if let Some(candidate) = self.write_entity(record, needs, &judge, emit.text)? {
                    emit.note(candidate);
                }
                Ok(())
            }
        };
        let mut writing = Writing::new(out, &self.first, Some(&self.first.kept.ordinals));
        if !self.writer.subset.follow {
            writing.most = self.writer.subset.max_kept;
        }
        let candidates = dataset.has_stores().then(|| self.candidates()).flatten();
        let pass = self.pass("writing", &ids_only).visiting(candidates.as_deref());
        dataset.scan(pass, make_map, &mut writing)?;
        Ok(writing.written)
    }

    fn write_entity(
        &self,
        record: &mut Record<'_>,
        needs: &Needs,
        judge: &Judge<'_>,
        text: &mut Vec<u8>,
    ) -> Result<Option<Candidate>, Failure> {
        let subset = self.writer.subset;
        let Judged { kept, answers, .. } = &self.first;
        let ids = || record.entity().with_parts().map(Entity::id);
        let is_kept = |id: &EntityId| kept.ids.contains(id.to_bits());
        let is_followed = |id: &EntityId| answers.as_ref().is_some_and(|answers| answers.needs(*id));
        let own: Vec<EntityId> = ids().filter(is_kept).collect();
        // Under `follow`, a later entity with the same id stays too: it is the one that others see.
        let is_needed = (subset.follow && !own.is_empty()) || ids().any(|id| is_followed(&id));
        if own.is_empty() && !is_needed {
            return Ok(None);
        }
        let mut candidate = Candidate { id: record.entity().id(), is_needed, mentions: Vec::new() };
        if subset.keep == Keep::Id {
            for id in ids().filter(|id| is_kept(id) || is_followed(id)) {
                writeln!(text, "{id}")?;
            }
            return Ok(Some(candidate));
        }
        if subset.keep == Keep::Matched {
            record.read_again(needs)?;
        }
        let mut note_mentions = |entity: &Entity| mentions(entity, |id| candidate.mentions.push(id));
        let inspect = subset.labels.then_some::<&mut dyn FnMut(&Entity)>(&mut note_mentions);
        self.writer.write(record, &own, judge, answers.as_ref(), inspect, text)?;
        Ok(Some(candidate))
    }

    fn write_stubs(
        &self,
        entities: &Written,
        dataset: &mut Dataset<'_>,
        out: &mut dyn Write,
    ) -> io::Result<Written> {
        let mut labels = Needs::default();
        labels.terms(TermKind::Label, None);
        let make_map = || {
            |record: &mut Record<'_>, emit: &mut Emit<'_, Writing<'_>>| {
                let id = record.entity().id();
                if entities.mentioned.contains(id.to_bits()) && !entities.ids.contains(id.to_bits()) {
                    self.writer.stub(record.read_again(&labels)?, emit.text)?;
                    emit.note(Candidate { id, is_needed: true, mentions: Vec::new() });
                }
                Ok(())
            }
        };
        let mut writing = Writing::new(out, &self.first, None);
        let mentioned: Option<Vec<EntityId>> =
            dataset.has_stores().then(|| entities.mentioned.sorted().map(EntityId::from_bits).collect());
        let ids_only = Needs::default();
        dataset.scan(
            self.pass("adding labels", &ids_only).visiting(mentioned.as_deref()),
            make_map,
            &mut writing,
        )?;
        Ok(writing.written)
    }
}

/// The properties, entities and units that the statements of a record name.
pub(crate) fn mentions(record: &Entity, mut mention: impl FnMut(EntityId)) {
    for snak in record.all_snaks() {
        mention(snak.property().into());
        match snak.value() {
            Value::Entity(id) => mention(id),
            Value::Quantity(quantity) => {
                if let Ok(unit) = last_segment(quantity.unit).parse() {
                    mention(unit);
                }
            }
            _ => {}
        }
    }
}

#[derive(Default)]
struct Written {
    ids: IdSet,
    mentioned: IdSet,
    count: u64,
    /// The records that were written though they were not kept.
    extras: u64,
}

struct Writing<'a> {
    out: &'a mut dyn Write,
    first: &'a Judged,
    /// The ordinals of the records that are kept.
    kept: Option<&'a IdSet>,
    /// If set, nothing is left to write after so many records.
    most: Option<u64>,
    written: Written,
}

impl<'a> Writing<'a> {
    fn new(out: &'a mut dyn Write, first: &'a Judged, kept: Option<&'a IdSet>) -> Self {
        Self { out, first, kept, most: None, written: Written::default() }
    }

    /// Whether the first pass took a record for an entity.
    fn was_sound(&self, ordinal: u64) -> bool {
        ordinal <= self.first.scanned.records && !self.first.damage.contains(ordinal)
    }
}

impl Fold for Writing<'_> {
    type Note<'n> = Candidate;

    fn note(&mut self, record: Mapped<'_>, candidate: Candidate) -> io::Result<()> {
        let is_kept = self.kept.is_some_and(|kept| kept.contains(record.ordinal));
        // What the first pass found damaged stays out, even if this one does not look at the damage.
        if !(is_kept || candidate.is_needed) || !self.was_sound(record.ordinal) {
            return Ok(());
        }
        self.written.count += 1;
        self.written.extras += u64::from(!is_kept);
        self.written.ids.insert(candidate.id.to_bits());
        for id in candidate.mentions {
            self.written.mentioned.insert(id.to_bits());
        }
        self.out.write_all(record.text)
    }

    fn damage(&mut self, ordinal: u64) -> bool {
        self.was_sound(ordinal)
    }

    fn is_done(&self) -> bool {
        self.most == Some(self.written.count)
    }

    fn kept(&self) -> u64 {
        self.written.count
    }
}
