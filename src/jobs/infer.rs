//! `infer`: the entities with what follows from them.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use wikibase_dump::{Amendment, Detail, Entity, IdSet, Malformed, Rank, Record, View};
use wikibase_rules::{Closure, Goal, Reasoner};

use crate::dataset::selection::Chooser;
use crate::dataset::{BUILTIN_RULES_FOLLOW, Dataset, Emit, Failure, Fold, Mapped, Pass, Survey, Visiting};
use crate::output::entities::{Framed, Rendering};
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
    let dataset = &mut Dataset::new(inputs, settings, observer);
    if settings.rules.as_ref().is_some_and(|rules| rules.inner.denials().next().is_some()) {
        dataset.warn("denials infer nothing; `wshex constraints check --rules` reports their matches");
    }
    let namespace = infer.concept_uri.as_deref().unwrap_or(settings.namespace(None));
    dataset.set_namespace(namespace);
    dataset.survey(Survey::ALL)?;
    dataset.apply_edits()?;
    let mut goal = Goal::default();
    goal.properties = (!infer.properties.is_empty()).then(|| infer.properties.clone());
    goal.explains = infer.output != InferOutput::Nothing;
    let inferred = dataset.close(goal)?;
    let closure = &inferred.closure;

    let chooser = dataset.chooser();
    let mut needs = inferred.widen(chooser.needs().parts());
    for &property in &infer.properties {
        needs.property(property, Detail::VALUES);
    }
    let rendering = Rendering::new(infer.format, namespace);
    let make_map = || {
        let mut worker = Worker {
            infer,
            chooser: &chooser,
            rendering: &rendering,
            closure,
            reasoner: closure.reasoner(),
            amendment: Amendment::default(),
            json: Vec::new(),
        };
        move |record: &mut Record<'_>, emit: &mut Emit<'_, Counting<'_>>| worker.infer(record, emit)
    };
    let format = if infer.output == InferOutput::Nothing { SubsetFormat::Ndjson } else { infer.format };
    format.check()?;
    let mut out = Framed::begin(format, out)?;
    let mut counting =
        Counting { out: &mut out, summary: InferSummary::default(), seen_in_focus: IdSet::default() };
    let candidates = chooser.candidates();
    let pass = Pass { visiting: Visiting::chosen(&candidates), ..Pass::last("inferring", &needs) };
    let scanned = dataset.scan(pass, make_map, &mut counting)?;
    let Counting { mut summary, seen_in_focus, .. } = counting;
    out.end()?;

    summary.read = scanned.read;
    summary.cut_off = scanned.cut_off;
    summary.damaged = dataset.damaged();
    summary.unseen = chooser.unseen(seen_in_focus);
    summary.unseen.sort_unstable();
    summary.by_property.retain(|property, count| count.inferred > 0 || infer.properties.contains(property));
    for &property in &infer.properties {
        summary.by_property.entry(property).or_default();
    }
    count_homeless(closure, &mut summary)?;
    let has_builtin = settings.rules.as_ref().is_some_and(|rules| rules.inner.has_builtin());
    if has_builtin && summary.read > 0 && summary.by_property.is_empty() && summary.homeless == 0 {
        dataset.suggest_ids(BUILTIN_RULES_FOLLOW);
    }
    Ok(summary)
}

fn count_homeless(closure: &Closure, summary: &mut InferSummary) -> Result<(), Error> {
    let mut reasoner = closure.reasoner();
    for id in closure.absent_subjects() {
        reasoner.run(&Entity::empty(id)).map_err(Error::Usage)?;
        let count = reasoner.conclusions().len() as u64;
        if count > 0 {
            summary.homeless += count;
            summary.absent.push(id);
        }
    }
    Ok(())
}

#[derive(Serialize, Deserialize)]
enum Note {
    Chosen,
    InFocus(EntityId),
    Stated(PropertyId, u64),
    Inferred(PropertyId, u64),
}

struct Worker<'a> {
    infer: &'a Infer,
    chooser: &'a Chooser<'a>,
    rendering: &'a Rendering,
    closure: &'a Closure,
    reasoner: Reasoner<'a>,
    amendment: Amendment,
    json: Vec<u8>,
}

impl Worker<'_> {
    fn infer(&mut self, record: &Record<'_>, emit: &mut Emit<'_, Counting<'_>>) -> Result<(), Failure> {
        let entities = record.entity().with_parts();
        if !entities.clone().enumerate().any(|(index, entity)| self.chooser.takes(entity, index > 0)) {
            return Ok(());
        }
        emit.note(Note::Chosen);
        self.amendment.clear();
        for entity in entities {
            if self.chooser.is_in_focus(entity.id()) {
                emit.note(Note::InFocus(entity.id()));
            }
            self.reasoner.run(entity).map_err(Malformed::new)?;
            self.count(entity, emit);
            if self.infer.output != InferOutput::Nothing {
                self.reasoner.amend(entity, true, &mut self.amendment);
            }
            if self.infer.output == InferOutput::New && self.reasoner.conclusions().len() > 0 {
                self.json.clear();
                self.amendment.write_additions(entity.id(), &mut self.json);
                self.rendering.json(&self.json, emit.text)?;
            }
        }
        if self.infer.output != InferOutput::Whole {
            return Ok(());
        }
        let mut json = record.json();
        if !self.amendment.is_empty() {
            self.json.clear();
            self.amendment.write(json, &mut self.json)?;
            json = &self.json;
        }
        Ok(self.rendering.json(json, emit.text)?)
    }

    fn count(&self, entity: &Entity, emit: &mut Emit<'_, Counting<'_>>) {
        for property in entity.properties() {
            if self.closure.concludes(property) || self.infer.properties.contains(&property) {
                let stated =
                    entity.statements_of(property).filter(|statement| statement.rank() != Rank::Deprecated);
                emit.note(Note::Stated(property, stated.count() as u64));
            }
        }
        let mut properties = self.reasoner.conclusions().map(|conclusion| conclusion.property()).peekable();
        while let Some(property) = properties.next() {
            let mut count = 1;
            while properties.next_if_eq(&property).is_some() {
                count += 1;
            }
            emit.note(Note::Inferred(property, count));
        }
    }
}

struct Counting<'a> {
    out: &'a mut dyn Write,
    summary: InferSummary,
    seen_in_focus: IdSet,
}

impl Fold for Counting<'_> {
    type Note<'n> = Note;

    fn note(&mut self, _: Mapped<'_>, note: Note) -> io::Result<()> {
        let by_property = &mut self.summary.by_property;
        match note {
            Note::Chosen => self.summary.chosen += 1,
            Note::InFocus(id) => _ = self.seen_in_focus.insert(id.to_bits()),
            Note::Stated(property, count) => by_property.entry(property).or_default().stated += count,
            Note::Inferred(property, count) => by_property.entry(property).or_default().inferred += count,
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8]) -> io::Result<()> {
        self.out.write_all(text)
    }
}
