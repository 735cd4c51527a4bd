//! The facts that one pass gathers of a whole input, for the tests that compare entities.
//!
//! An index gives no verdicts. It says what an entity holds (its *digest*), who else has a value, which statements
//! point at an entity, which classes lie above which, what converts a unit, and which statements are on cycles.

mod absent;
mod bit_rows;
mod builder;
mod cycles;
mod duplicates;
pub mod exchange;
mod hierarchy;
mod needs;
mod notes;
mod steps;
mod units;

use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::Take;
use wikibase_dump::{Entity, EntityId, IdSet, PropertyId, Value};

pub(crate) use self::absent::Awaited;
pub use self::builder::IndexBuilder;
pub(crate) use self::cycles::Cycles;
use self::duplicates::{Signature, Use};
pub(crate) use self::hierarchy::Hierarchy;
pub(crate) use self::needs::IndexNeeds;
pub use self::notes::Indexer;
pub(crate) use self::notes::steps_of;
pub use self::units::Units;
pub(crate) use self::units::{Conversions, exact, unit_of};
use crate::eval::{Item, Settled};
use crate::spill_map::SpillMap;

/// What an entity without anything packs to. It is not stored.
const EMPTY_DIGEST: &[u8] = &[0];

/// An odd multiplier gives each id a key of its own, and spreads them.
fn key_of(id: EntityId) -> u64 {
    id.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A statement that points at an entity.
pub(crate) struct IncomingStatement {
    pub source: EntityId,
    /// Its place among the source's statements of its property.
    pub position: usize,
}

type Search = (PropertyId, Vec<u8>);

/// What is known of a whole input.
#[derive(Default)]
pub struct Index {
    present: IdSet,
    /// Those of them that leave out their statements.
    stubs: IdSet,
    digests: SpillMap,
    duplicates: SpillMap,
    incoming: SpillMap,
    /// In the order of the plan's; empty before the input is indexed.
    hierarchies: Vec<Hierarchy>,
    cycles: HashMap<PropertyId, Cycles>,
    pub(crate) learned_units: Units,
    titles: Vec<String>,
    /// For each title, whether the page exists; `None` if nobody has asked.
    pub(crate) pages: Option<HashMap<String, bool>>,
    /// Whether there are no entities but these.
    pub(crate) is_whole: bool,
    /// What the fixpoint has made of these facts so far. All threads add to it.
    pub(crate) settled: Mutex<Settled>,
    /// If it holds only a share of the input: the entities that it was asked for and lacks.
    misses: Option<Arc<Mutex<HashSet<EntityId>>>>,
    /// If it holds only a neighbourhood: the packed values whose uses it was asked for, each after its property.
    searches: Option<Mutex<Vec<Search>>>,
}

impl Index {
    /// The titles on Commons that `CommonsPage` will be asked about, if [`Indexer::with_pages`] gathered them.
    pub fn pages(&self) -> &[String] {
        &self.titles
    }

    /// Takes whether each page exists. A title that is not among them is undecided; before this call, all pass.
    pub fn set_pages(&mut self, answers: impl IntoIterator<Item = (String, bool)>) {
        self.pages = Some(answers.into_iter().collect());
    }

    /// From now on, notes the questions that other entities than its own may have answers to.
    pub(crate) fn watch(&mut self) {
        self.misses = Some(Arc::default());
        self.searches = Some(Mutex::default());
    }

    /// The entities that it was asked for and lacks, and the values whose uses it was asked for.
    pub(crate) fn take_unanswered(&mut self) -> (Vec<EntityId>, Vec<Search>) {
        let misses = self
            .misses
            .iter()
            .flat_map(|misses| std::mem::take(&mut *misses.lock().unwrap_or_else(PoisonError::into_inner)));
        let searches = self.searches.take().unwrap_or_default();
        (misses.collect(), searches.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    #[inline]
    fn note_search(&self, property: PropertyId, value: Value<&str>) {
        if let Some(searches) = &self.searches {
            let mut packed = Vec::new();
            value.pack(&mut packed);
            searches.lock().unwrap_or_else(PoisonError::into_inner).push((property, packed));
        }
    }

    #[inline]
    pub(crate) fn has(&self, id: EntityId) -> bool {
        let is_present = self.present.contains(id.to_bits());
        if !is_present && let Some(misses) = &self.misses {
            misses.lock().unwrap_or_else(PoisonError::into_inner).insert(id);
        }
        is_present
    }

    /// Reads the digest of an entity that it has.
    pub(crate) fn read_digest(&self, id: EntityId, into: &mut Entity) -> io::Result<()> {
        let read = |mut digest: &[u8]| {
            digest.number();
            into.unpack_over(id, digest);
            Some(())
        };
        if self.digests.find(key_of(id), read)?.is_none() {
            into.unpack_over(id, EMPTY_DIGEST);
        }
        Ok(())
    }

    /// The statements of a property that point at an entity, in input order.
    pub(crate) fn incoming(&self, id: EntityId, property: PropertyId) -> io::Result<Vec<IncomingStatement>> {
        // A share gets those statements together with the entity, so it must notice if that is lacking.
        self.has(id);
        self.note_search(property, Value::Entity(id));
        let mut found = Vec::new();
        self.incoming.find(key_of(id), |mut arc| {
            let _ordinal = arc.number();
            let source = arc.id();
            let _target = arc.id();
            if arc.number() == u64::from(property.0) {
                found.push(IncomingStatement { source, position: arc.number() as usize });
            }
            None::<()>
        })?;
        Ok(found)
    }

    /// Another entity that has the value of a snak. `list` numbers the separators among those of its property.
    pub(crate) fn duplicate_of(
        &self,
        item: Item<'_>,
        list: usize,
        separators: &[PropertyId],
        scratch: &mut Vec<u8>,
    ) -> io::Result<Option<EntityId>> {
        let Some(mut signature) = Signature::of(item, list, separators, scratch) else { return Ok(None) };
        // An unknown value equals nothing.
        if signature.has_unknown_separator {
            return Ok(None);
        }
        if let Some(snak) = item.snak() {
            self.note_search(snak.property(), snak.value());
        }
        let own = item.snak().map(|snak| snak.subject().id());
        let find = |identity: &[u8], is_duplicate: &dyn Fn(&[u8]) -> bool| {
            self.duplicates.find(duplicates::key_of(identity), |record| {
                let other = Use::read(record);
                let fits =
                    other.identity == identity && Some(other.entity) != own && is_duplicate(other.separators);
                fits.then_some(other.entity)
            })
        };
        if let Some(identity) = signature.identity()
            && let Some(other) = find(identity, &|_| true)?
        {
            return Ok(Some(other));
        }
        if !signature.has_separators() {
            return Ok(None);
        }
        let identity = signature.crowded_identity().to_vec();
        find(&identity, &|theirs| signature.is_within(theirs))
    }

    #[inline]
    pub(crate) fn hierarchy(&self, number: usize) -> Option<&Hierarchy> {
        self.hierarchies.get(number)
    }

    pub(crate) fn cycles(&self, property: PropertyId) -> Option<&Cycles> {
        self.cycles.get(&property)
    }
}
