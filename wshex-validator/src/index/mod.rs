//! What one pass gathers of a whole input, so that the next can judge each entity on the spot.
//!
//! The graph holds every entity against every shape that a value can meet, which suits a schema of a few shapes.
//! With thousands, and with tests that compare two entities, it is cheaper to keep a digest of each entity and
//! to test that when a value names it.

mod clashes;
mod cycles;
pub mod exchange;
mod shelf;
mod units;

use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Detail, Entity, EntityId, Needs, PropertyId, Rank, Value, WIKIDATA_ENTITIES};

use self::clashes::Use;
use self::cycles::Cycles;
use self::shelf::{Shelf, ShelfBuilder};
pub use self::units::Units;
pub(crate) use self::units::{exact, unit_of};
use crate::Validator;
use crate::eval::Item;

/// Conversion to the SI unit.
const CONVERSION: PropertyId = PropertyId(2370);

const DIGEST: u8 = 0;
const USE: u8 = 1;
const UNIT: u8 = 2;
const STEP: u8 = 3;
const PAGE: u8 = 4;
/// A value that is tested for uniqueness, but is no rival to others.
const IDLE_USE: u8 = 5;

/// What a plan wants of an index.
#[derive(Clone, Default)]
pub(crate) struct IndexNeeds {
    pub is_required: bool,
    pub properties: HashMap<PropertyId, PropertyNeeds>,
    /// The properties whose values a digest must have; `None` for all.
    pub valued: Option<HashSet<PropertyId>>,
}

#[derive(Clone, Default)]
pub(crate) struct PropertyNeeds {
    /// If its values are tested for uniqueness, the separators of all such tests.
    pub unique: Option<Vec<PropertyId>>,
    pub unique_in_snaks: bool,
    pub page_prefixes: Vec<String>,
    pub cycles: bool,
}

/// An odd multiplier gives each id a key of its own, and spreads them.
fn key_of(id: EntityId) -> u64 {
    id.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Notes what the index needs of each entity. Threads can share it.
#[derive(Clone, Copy)]
pub struct Indexer<'v> {
    validator: &'v Validator,
    lists_pages: bool,
    lists_idle_uses: bool,
    reads_snaks: bool,
}

fn entry(out: &mut Vec<u8>, tag: u8, id: EntityId, write: impl FnOnce(&mut Vec<u8>) -> bool) {
    let start = out.len();
    out.push(tag);
    out.extend_from_slice(&[0; 4]);
    out.put_id(id);
    if !write(out) {
        return out.truncate(start);
    }
    let length = (out.len() - start - 5) as u32;
    out[start + 1..start + 5].copy_from_slice(&length.to_le_bytes());
}

/// The tag and content of each entry of a note, and all its bytes.
fn entries(mut note: &[u8]) -> impl Iterator<Item = (u8, &[u8], &[u8])> {
    std::iter::from_fn(move || {
        let &[tag, length @ ..] = note.first_chunk::<5>()?;
        let bytes = note.split_off(..5 + u32::from_le_bytes(length) as usize)?;
        Some((tag, &bytes[5..], bytes))
    })
}

impl<'v> Indexer<'v> {
    pub(crate) fn new(validator: &'v Validator) -> Self {
        Self {
            validator,
            lists_pages: false,
            lists_idle_uses: false,
            reads_snaks: validator.plan.index.properties.values().any(|wanted| wanted.unique_in_snaks),
        }
    }

    /// Also gathers the titles for [`Index::pages`].
    #[must_use]
    pub fn with_pages(self) -> Self {
        Self { lists_pages: true, reads_snaks: true, ..self }
    }

    /// What must be read of an entity.
    pub fn needs(&self) -> Needs {
        let plan = &self.validator.plan;
        let mut needs = plan.remote_needs.clone();
        needs.parts().property(CONVERSION, Detail::VALUES);
        for (&property, wanted) in &plan.index.properties {
            let has_separators = wanted.unique.as_ref().is_some_and(|separators| !separators.is_empty());
            if wanted.unique.is_some() || wanted.cycles || self.lists_pages {
                needs.property(property, if has_separators { Detail::QUALIFIERS } else { Detail::VALUES });
            }
            if wanted.unique_in_snaks || self.lists_pages && !wanted.page_prefixes.is_empty() {
                needs.snaks_of(property);
            }
        }
        needs
    }

    /// Appends a note for [`IndexBuilder::add`].
    pub fn note(&self, record: &Entity, out: &mut Vec<u8>) {
        let plan = &self.validator.plan;
        let valued = |property| plan.index.valued.as_ref().is_none_or(|valued| valued.contains(&property));
        for entity in record.with_parts() {
            entry(out, DIGEST, entity.id(), |out| {
                entity.pack(&plan.remote_needs, valued, out);
                true
            });
            let mut conversions = entity.statements_of(CONVERSION).filter(|statement| statement.is_best());
            if let Some(Value::Quantity(quantity)) =
                conversions.next().map(|statement| statement.main().value())
                && let Some(standard) = unit_of(&quantity).filter(|_| plan.namespace == WIKIDATA_ENTITIES)
            {
                entry(out, UNIT, entity.id(), |out| {
                    out.put_id(standard);
                    out.put_bytes(quantity.amount.as_bytes());
                    true
                });
            }
            for statement in entity.statements() {
                let is_live = statement.rank() != Rank::Deprecated;
                self.snak(Item::Statement(statement), is_live, out);
                if self.reads_snaks {
                    statement.qualifiers().for_each(|snak| self.snak(Item::Snak(snak), is_live, out));
                    statement
                        .references()
                        .flat_map(|reference| reference.snaks())
                        .for_each(|snak| self.snak(Item::Snak(snak), true, out));
                }
            }
        }
    }

    fn snak(&self, item: Item<'_>, counts: bool, out: &mut Vec<u8>) {
        let (Some(wanted), Some(snak)) =
            (self.validator.plan.index.properties.get(&item.property()), item.snak())
        else {
            return;
        };
        let (id, statement) =
            (snak.subject().id(), if let Item::Statement(statement) = item { Some(statement) } else { None });
        if let Some(separators) = wanted
            .unique
            .as_ref()
            .filter(|_| (counts || self.lists_idle_uses) && (statement.is_some() || wanted.unique_in_snaks))
        {
            entry(out, if counts { USE } else { IDLE_USE }, id, |out| {
                let start = out.len();
                let has_value = clashes::put_identity(item, out);
                let length = out.len() - start;
                out.put(length as u64);
                out[start..].rotate_left(length);
                statement
                    .into_iter()
                    .for_each(|statement| clashes::put_separators(statement, separators, out));
                has_value
            });
        }
        if let Some(next) = snak
            .entity_value()
            .filter(|_| wanted.cycles && statement.is_some_and(|statement| statement.is_best()))
        {
            entry(out, STEP, id, |out| {
                out.put(snak.property().0.into());
                out.put_id(next);
                true
            });
        }
        if let (Value::String(name), true) = (snak.value(), self.lists_pages) {
            for prefix in &wanted.page_prefixes {
                entry(out, PAGE, id, |out| {
                    out.put_bytes(format!("{prefix}{name}").as_bytes());
                    true
                });
            }
        }
    }

    /// Something to add the notes to.
    pub fn builder(&self) -> IndexBuilder<'v> {
        let options = &self.validator.options;
        let shelf = || ShelfBuilder::new(&options.spill_folder, options.memory / 2);
        IndexBuilder {
            validator: self.validator,
            digests: shelf(),
            uses: shelf(),
            units: Units::default(),
            steps: Vec::new(),
            pages: BTreeSet::new(),
            records: 0,
        }
    }

    /// The index of entities that are all at hand.
    pub fn of(&self, entities: &[Entity]) -> io::Result<Index> {
        let (mut builder, mut note) = (self.builder(), Vec::new());
        for entity in entities {
            note.clear();
            self.note(entity, &mut note);
            builder.add(&note)?;
        }
        builder.finish()
    }
}

/// Takes the notes in input order.
pub struct IndexBuilder<'v> {
    validator: &'v Validator,
    digests: ShelfBuilder,
    uses: ShelfBuilder,
    units: Units,
    /// Each with its property and the ordinal of its record.
    steps: Vec<(PropertyId, u64, EntityId, EntityId)>,
    pages: BTreeSet<String>,
    records: u64,
}

impl IndexBuilder<'_> {
    /// Takes what [`Indexer::note`] wrote of the next record.
    pub fn add(&mut self, note: &[u8]) -> io::Result<()> {
        self.records += 1;
        let mut ordinal = Vec::new();
        ordinal.put(self.records);
        for (tag, whole, _) in entries(note) {
            let mut bytes = whole;
            let id = bytes.id();
            match tag {
                DIGEST => self.digests.push(key_of(id), &[&ordinal, bytes])?,
                USE => self.uses.push(clashes::key_of(bytes.run()), &[&ordinal, whole])?,
                UNIT => self.units.learn(id, bytes.id(), bytes.text()),
                STEP => self.steps.push((PropertyId(bytes.number() as u32), self.records, id, bytes.id())),
                _ => _ = self.pages.insert(bytes.text().to_owned()),
            }
        }
        Ok(())
    }

    /// Of two entities with one id, only the later counts.
    pub fn finish(self) -> io::Result<Index> {
        let mut has_repeats = false;
        let digests = self.digests.finish(|versions| {
            has_repeats |= versions.len() > 1;
            versions.drain(..versions.len() - 1);
            Ok(())
        })?;
        let is_current = |id, ordinal| {
            Ok::<_, io::Error>(
                !has_repeats
                    || digests.find(key_of(id), |mut digest| Some(digest.number()))? == Some(ordinal),
            )
        };
        let shared = self.uses.finish(|uses| {
            if uses.len() == 1 {
                uses.clear();
                return Ok(());
            }
            for record in std::mem::take(uses) {
                let Use { entity, ordinal, .. } = Use::read(record);
                uses.extend(is_current(entity, ordinal)?.then_some(record));
            }
            clashes::keep_shared(uses);
            Ok(())
        })?;
        let mut steps = HashMap::<PropertyId, Vec<_>>::default();
        for (property, ordinal, from, to) in self.steps {
            steps.entry(property).or_default().extend(is_current(from, ordinal)?.then_some((from, to)));
        }
        let mut index = Index::empty(self.validator);
        index.units.fill_from(self.units);
        let cycles = steps.into_iter().map(|(property, steps)| (property, Cycles::among(steps))).collect();
        Ok(Index {
            digests,
            shared,
            cycles,
            titles: self.pages.into_iter().collect(),
            is_whole: !self.validator.options.lacks_incoming,
            ..index
        })
    }
}

/// What is known of a whole input.
#[derive(Default)]
pub struct Index {
    digests: Shelf,
    shared: Shelf,
    cycles: HashMap<PropertyId, Cycles>,
    pub(crate) units: Units,
    titles: Vec<String>,
    /// For each title, whether the page exists; `None` if nobody has asked.
    pub(crate) pages: Option<HashMap<String, bool>>,
    /// Whether there are no entities but these.
    pub(crate) is_whole: bool,
    /// If it holds only a share of the input: the entities that it was asked for and lacks.
    misses: Option<Arc<Mutex<HashSet<EntityId>>>>,
}

impl Index {
    pub(crate) fn empty(validator: &Validator) -> Self {
        let mut units = validator.options.units.clone();
        if validator.plan.namespace == WIKIDATA_ENTITIES {
            units.fill_from(Units::everyday());
        }
        Self { units, ..Self::default() }
    }

    /// The titles on Commons that `CommonsPage` will be asked about, if [`Indexer::with_pages`] gathered them.
    pub fn pages(&self) -> &[String] {
        &self.titles
    }

    /// Takes whether each page exists. A title that is not among them is undecided; before this call, all pass.
    pub fn set_pages(&mut self, answers: impl IntoIterator<Item = (String, bool)>) {
        self.pages = Some(answers.into_iter().collect());
    }

    pub(crate) fn entity(&self, id: EntityId) -> io::Result<Option<Entity>> {
        let found = self.digests.find(key_of(id), |mut digest| {
            digest.number();
            Some(Entity::unpack(id, digest))
        })?;
        if let Some(Ok(mut misses)) = self.misses.as_deref().filter(|_| found.is_none()).map(Mutex::lock) {
            misses.insert(id);
        }
        Ok(found)
    }

    /// Another entity that has the value of a snak.
    pub(crate) fn rival(
        &self,
        item: Item<'_>,
        separators: &[PropertyId],
        scratch: &mut Vec<u8>,
    ) -> io::Result<Option<EntityId>> {
        scratch.clear();
        let Some(own) =
            item.snak().filter(|_| clashes::put_identity(item, scratch)).map(|snak| snak.subject().id())
        else {
            return Ok(None);
        };
        let length = scratch.len();
        if let Item::Statement(statement) = item {
            if statement
                .qualifiers()
                .any(|snak| separators.contains(&snak.property()) && snak.value() == Value::SomeValue)
            {
                return Ok(None);
            }
            clashes::put_separators(statement, separators, scratch);
        }
        let (identity, own_separators) = scratch.split_at(length);
        self.shared.find(clashes::key_of(identity), |record| {
            let other = Use::read(record);
            (other.identity == identity
                && other.entity != own
                && clashes::clashes(own_separators, other.separators, separators))
            .then_some(other.entity)
        })
    }

    /// Whether a step lies on a cycle; with `first`, whether it is the one step that stands for its component.
    pub(crate) fn is_on_cycle(
        &self,
        property: PropertyId,
        (from, to): (EntityId, EntityId),
        first: bool,
    ) -> bool {
        self.cycles.get(&property).map_or(!first && from == to, |cycles| {
            if first { cycles.begins_with(from, to) } else { cycles.has(from, to) }
        })
    }
}
