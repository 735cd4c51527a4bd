//! `infer`: the entities with what follows from them.

mod rules;

use std::collections::BTreeMap;
use std::io::{self, Write};

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{
    Amendment, Damage, Entity, Malformed, Output, Rank, Record, Sink, View, WIKIDATA_ENTITIES,
};
use wikibase_rules::{Closure, Goal, Reasoner};

pub use self::rules::Rules;
pub(crate) use self::rules::{Inferred, goal_of, viewing};
use crate::pass::{Once, Passes};
use crate::run::Meter;
use crate::selection::Chooser;
use crate::subset::{Framed, Rendering};
use crate::{EntityId, Error, Input, Observer, PropertyId, Settings, SubsetFormat};

/// What `infer` writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InferOutput {
    /// Each entity, with its new statements added.
    #[default]
    Whole,
    /// The new statements alone, in entities that have nothing else.
    New,
    /// Nothing; the summary has the counts.
    Nothing,
}

/// What to infer, and how to write it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Infer {
    /// What to write.
    pub output: InferOutput,
    /// How.
    pub format: SubsetFormat,
    /// The properties to infer statements of; by default, all.
    pub properties: Vec<PropertyId>,
    /// The namespace of entities in RDF; by default, Wikidata's.
    pub concept_uri: Option<String>,
}

/// The statements of one property, in the chosen entities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InferCount {
    /// Those in the input that are not deprecated.
    pub stated: u64,
    /// The new ones.
    pub inferred: u64,
}

/// What `infer` found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct InferSummary {
    /// The entities that were read.
    pub read: u64,
    /// Those that were chosen.
    pub chosen: u64,
    /// For each property that has new statements or was asked for.
    pub by_property: BTreeMap<PropertyId, InferCount>,
    /// The conclusions that were not written, since the input lacks their subjects.
    pub homeless: u64,
    /// Those subjects.
    pub absent: Vec<EntityId>,
    /// The ids in focus that the input lacks.
    pub unseen: Vec<EntityId>,
    /// The places where the input is damaged.
    pub damaged: u64,
    /// Whether an input could not be read to its end.
    pub cut_off: bool,
}

/// Writes the chosen entities with the statements that follow by [`Settings::rules`], in input order.
pub fn infer(
    infer: &Infer,
    inputs: Vec<Input>,
    settings: &Settings,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<InferSummary, Error> {
    if !settings.selection.instance_of.is_empty() {
        return Err(Error::Usage(
            "infer cannot choose by class; pipe its output to `wshex subset`".to_owned(),
        ));
    }
    let (observer, mut passes, mut goal) = (&mut Once::new(observer), Passes::new(inputs), Goal::default());
    (goal.properties, goal.explains) =
        (Some(infer.properties.clone()).filter(|own| !own.is_empty()), infer.output != InferOutput::Nothing);
    if settings.rules.as_ref().is_some_and(|rules| rules.inner.denials().next().is_some()) {
        observer.warning("denials infer nothing; `wshex constraints check --rules` reports their matches");
    }
    let view = &rules::close(goal, &mut passes, settings, observer)?;
    let chooser = &Chooser::new(&settings.selection, &settings.support.ids);
    let mut needs = view.widen(chooser.needs().parts());
    infer.properties.iter().for_each(|&property| _ = needs.property(property, wikibase_dump::Detail::VALUES));
    let rendering = &Rendering::new(infer.format, infer.concept_uri.as_deref().unwrap_or(WIKIDATA_ENTITIES));
    let make_worker = || {
        let (amendment, json) = Default::default();
        Inferring {
            infer,
            chooser,
            rendering,
            closure: &view.closure,
            reasoner: view.closure.reasoner(),
            amendment,
            json,
        }
    };
    let format = if infer.output == InferOutput::Nothing { SubsetFormat::Ndjson } else { infer.format };
    let (inputs, mut out) = (passes.last()?, Framed::begin(format, out)?);
    let unseen = settings.selection.focus.iter().flatten().copied().collect();
    let mut sink = Counting {
        meter: Meter::new("inferring", &inputs, observer),
        out: &mut out,
        summary: InferSummary::default(),
        unseen,
    };
    settings.reader().read(inputs, &needs, make_worker, &mut sink)?;
    let mut summary = InferSummary { unseen: sink.unseen.into_iter().collect(), ..sink.summary };
    out.end()?;
    infer.properties.iter().for_each(|&property| _ = summary.by_property.entry(property).or_default());
    summary.by_property.retain(|property, count| count.inferred > 0 || infer.properties.contains(property));
    let mut reasoner = view.closure.reasoner();
    for id in view.closure.absent_subjects() {
        reasoner.run(&Entity::empty(id)).map_err(Error::Usage)?;
        summary.homeless += reasoner.conclusions().len() as u64;
        summary.absent.extend((reasoner.conclusions().len() > 0).then_some(id));
    }
    Ok(InferSummary { damaged: observer.damaged(), ..summary })
}

struct Inferring<'a> {
    infer: &'a Infer,
    chooser: &'a Chooser<'a>,
    rendering: &'a Rendering,
    closure: &'a Closure,
    reasoner: Reasoner<'a>,
    amendment: Amendment,
    json: Vec<u8>,
}

impl Inferring<'_> {
    fn count(&self, entity: &Entity, note: &mut Vec<u8>) {
        let mut put = |property: PropertyId, stated: usize, inferred: usize| {
            [property.0.into(), stated as u64, inferred as u64]
                .into_iter()
                .for_each(|number| note.put(number))
        };
        for property in entity
            .properties()
            .filter(|&own| self.closure.concludes(own) || self.infer.properties.contains(&own))
        {
            put(
                property,
                entity
                    .statements_of(property)
                    .filter(|statement| statement.rank() != Rank::Deprecated)
                    .count(),
                0,
            );
        }
        let mut properties = self.reasoner.conclusions().map(|conclusion| conclusion.property()).peekable();
        while let Some(property) = properties.next() {
            put(property, 0, 1 + std::iter::from_fn(|| properties.next_if_eq(&property)).count());
        }
    }
}

/// The note of a chosen record is the ids of its that are in focus, and then counts, each after its property.
impl wikibase_dump::Worker for Inferring<'_> {
    fn entity(&mut self, record: &mut Record<'_>, output: Output<'_>) -> Result<(), Malformed> {
        let entities = record.entity().with_parts();
        if !entities.clone().enumerate().any(|(index, entity)| self.chooser.takes(entity, index > 0)) {
            return Ok(());
        }
        let in_focus = entities.clone().map(Entity::id).filter(|&id| self.chooser.is_in_focus(id));
        output.note.put(in_focus.clone().count() as u64);
        in_focus.for_each(|id| output.note.put_id(id));
        self.amendment.clear();
        for entity in entities {
            self.reasoner.run(entity).map_err(Malformed::new)?;
            self.count(entity, output.note);
            if self.infer.output != InferOutput::Nothing {
                self.reasoner.amend(entity, true, &mut self.amendment);
            }
            if self.infer.output == InferOutput::New && self.reasoner.conclusions().len() > 0 {
                self.json.clear();
                self.amendment.write_additions(entity.id(), &mut self.json);
                self.rendering.json(&self.json, output.text)?;
            }
        }
        match self.infer.output {
            InferOutput::Whole if self.amendment.is_empty() => {
                self.rendering.json(record.json(), output.text)
            }
            InferOutput::Whole => {
                self.json.clear();
                self.amendment.write(record.json(), &mut self.json)?;
                self.rendering.json(&self.json, output.text)
            }
            _ => Ok(()),
        }
    }
}

struct Counting<'a> {
    meter: Meter<'a>,
    out: &'a mut dyn Write,
    summary: InferSummary,
    unseen: std::collections::BTreeSet<EntityId>,
}

impl Sink for Counting<'_> {
    fn entity(&mut self, _: &[u8], mut note: &[u8]) -> io::Result<()> {
        self.summary.read += 1;
        if !note.is_empty() {
            self.summary.chosen += 1;
            (0..note.number()).for_each(|_| _ = self.unseen.remove(&note.id()));
        }
        while !note.is_empty() {
            let count = self.summary.by_property.entry(PropertyId(note.number() as u32)).or_default();
            count.stated += note.number();
            count.inferred += note.number();
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        self.out.write_all(text)
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.meter.observer.damage(&damage);
        Ok(())
    }

    fn cut_off(&mut self) {
        self.summary.cut_off = true;
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.meter.report(bytes, self.summary.read, 0)
    }
}
