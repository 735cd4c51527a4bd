//! The passes after the verdicts are known: one that writes the entities, and one that adds labels.

use std::io::{self, Write};

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Damage, Entity, Needs, Output, Record, Replay, Sink, TermKind, Value, last_segment};

use super::Keep;
use super::writer::EntityWriter;
use crate::run::{Finished, Meter};
use crate::{EntityId, Observer, Summary};
use wikibase_dump::IdSet;

pub(super) struct LaterPasses<'a> {
    pub reader: &'a wikibase_dump::Reader,
    pub replay: &'a Replay,
    pub writer: &'a EntityWriter<'a>,
    pub first: Finished,
}

impl LaterPasses<'_> {
    pub fn write(self, out: &mut dyn Write, observer: &mut dyn Observer) -> io::Result<Summary> {
        let mut summary = self.first.summary.clone();
        let entities = self.entities(out, observer)?;
        (summary.followed, summary.damaged) = (entities.extras, summary.damaged + entities.new_damage);
        if self.writer.subset.labels {
            summary.stubs = self.stubs(&entities, out, observer)?.extras;
        }
        Ok(summary)
    }

    /// The note of a written record is whether it is wanted whatever its place, its id, and what it mentions.
    fn entities(&self, out: &mut dyn Write, observer: &mut dyn Observer) -> io::Result<Written> {
        let EntityWriter { subset, validator, .. } = *self.writer;
        let Finished { kept, answers, .. } = &self.first;
        let (mut ids_only, mut needs) = (Needs::default(), validator.needs());
        ids_only.parts();
        needs.parts();
        let (writer, answers, needs) = (self.writer, answers.as_ref(), &needs);
        let make_worker = || {
            let judge = validator.judge();
            move |record: &mut Record<'_>, output: Output<'_>| {
                let ids = || record.entity().with_parts().map(Entity::id);
                let is_followed = |id: &EntityId| answers.is_some_and(|answers| answers.needs(*id));
                let own: Vec<EntityId> = ids().filter(|id| kept.ids.contains(id.to_bits())).collect();
                // Under `follow`, a later entity with the same id stays too: it is the one that others see.
                let followed = subset.follow && !own.is_empty() || ids().any(|id| is_followed(&id));
                if own.is_empty() && !followed {
                    return Ok(());
                }
                output.note.put(followed.into());
                output.note.put_id(record.entity().id());
                if subset.keep == Keep::Id {
                    ids()
                        .filter(|id| own.contains(id) || is_followed(id))
                        .for_each(|id| _ = writeln!(output.text, "{id}"));
                    return Ok(());
                }
                if subset.keep == Keep::Matched {
                    record.read_again(needs)?;
                }
                let mut note_mentions = |entity: &Entity| mentions(entity, |id| output.note.put_id(id));
                let inspect = subset.labels.then_some::<&mut dyn FnMut(&Entity)>(&mut note_mentions);
                writer.write(record, &own, (&judge, answers), inspect, output.text)
            }
        };
        self.pass("writing", &ids_only, make_worker, Some(&kept.ordinals), out, observer)
    }

    fn stubs(
        &self,
        entities: &Written,
        out: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> io::Result<Written> {
        let (writer, mut labels) = (self.writer, Needs::default());
        labels.terms(TermKind::Label, None);
        let make_worker = || {
            |record: &mut Record<'_>, output: Output<'_>| {
                let id = record.entity().id();
                if entities.mentioned.contains(id.to_bits()) && !entities.ids.contains(id.to_bits()) {
                    record.read_again(&labels)?;
                    output.note.put(1);
                    output.note.put_id(id);
                    writer.stub(record, output.text);
                }
                Ok(())
            }
        };
        self.pass("adding labels", &Needs::default(), make_worker, None, out, observer)
    }

    fn pass<W: wikibase_dump::Worker>(
        &self,
        stage: &'static str,
        needs: &Needs,
        make_worker: impl Fn() -> W + Sync,
        kept: Option<&IdSet>,
        out: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> io::Result<Written> {
        let inputs = self.replay.inputs()?;
        let meter = Meter::new(stage, &inputs, observer);
        let mut sink = Writing {
            out,
            meter,
            kept,
            known_damage: &self.first.damage,
            last: self.first.summary.read + self.first.summary.damaged,
            read: 0,
            count: 0,
            written: Written::default(),
        };
        let mut reader = self.reader.clone();
        reader.view = None;
        let Summary { read, damaged, .. } = self.first.summary;
        // What was damage to the first pass can be an entity to this one, and must not use up the limit.
        reader.limit = reader.limit.map(|_| read + damaged);
        reader.read(inputs, needs, make_worker, &mut sink)?;
        self.replay.check()?;
        Ok(sink.written)
    }
}

/// The properties, entities and units that the statements of a record name.
pub(crate) fn mentions(record: &Entity, mut mention: impl FnMut(EntityId)) {
    for statement in record.with_parts().flat_map(Entity::statements) {
        for snak in statement
            .qualifiers()
            .chain(statement.references().flat_map(|reference| reference.snaks()))
            .chain([statement.main()])
        {
            mention(snak.property().into());
            match snak.value() {
                Value::Entity(id) => mention(id),
                Value::Quantity(quantity) => {
                    last_segment(quantity.unit).parse().into_iter().for_each(&mut mention)
                }
                _ => {}
            }
        }
    }
}

#[derive(Default)]
struct Written {
    ids: IdSet,
    mentioned: IdSet,
    /// The records that were written though they were not kept.
    extras: u64,
    new_damage: u64,
}

struct Writing<'a> {
    out: &'a mut dyn Write,
    meter: Meter<'a>,
    kept: Option<&'a IdSet>,
    known_damage: &'a IdSet,
    /// The ordinal of the last record that the first pass read.
    last: u64,
    /// Records so far, sound or damaged.
    read: u64,
    count: u64,
    written: Written,
}

impl Writing<'_> {
    /// Whether the first pass took the current record for an entity.
    fn was_sound(&self) -> bool {
        self.read <= self.last && !self.known_damage.contains(self.read)
    }
}

impl Sink for Writing<'_> {
    fn entity(&mut self, text: &[u8], mut note: &[u8]) -> io::Result<()> {
        self.read += 1;
        let is_kept = self.kept.is_some_and(|kept| kept.contains(self.read));
        // What the first pass found damaged stays out, even if this one does not look at the damage.
        if note.is_empty() || note.number() == 0 && !is_kept || !self.was_sound() {
            return Ok(());
        }
        self.count += 1;
        self.written.extras += u64::from(!is_kept);
        self.written.ids.insert(note.id().to_bits());
        while !note.is_empty() {
            self.written.mentioned.insert(note.id().to_bits());
        }
        self.out.write_all(text)
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.read += 1;
        if self.was_sound() {
            self.written.new_damage += 1;
            self.meter.observer.damage(&damage);
        }
        Ok(())
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.meter.report(bytes, self.read, self.count)
    }
}
