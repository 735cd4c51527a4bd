//! Values, sets of qualifiers and origins, each as a number.

use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};
use wikibase_dump::{Datatype, EntityId, EntityKind, PropertyId, Value};

const PROPERTY: u32 = 0b10 << 30;
const LISTED: u32 = 0b11 << 30;

/// A value. Items and properties are their own numbers, and need no table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(u32);

impl Term {
    pub const UNBOUND: Self = Self(u32::MAX);

    fn direct(id: EntityId) -> Option<Self> {
        match (id.kind(), u32::try_from(id.number()).ok()?) {
            (EntityKind::Item, number @ ..PROPERTY) => Some(Self(number)),
            (EntityKind::Property, number) if number & LISTED == 0 => Some(Self(PROPERTY | number)),
            _ => None,
        }
    }

    pub fn of_property(property: PropertyId) -> Self {
        Self(PROPERTY | property.0 & !LISTED)
    }

    pub fn property(self) -> Option<PropertyId> {
        (self.0 & LISTED == PROPERTY).then_some(PropertyId(self.0 & !LISTED))
    }

    pub fn item_number(self) -> Option<u32> {
        (self.0 < PROPERTY).then_some(self.0)
    }

    pub fn is_listed(self) -> bool {
        self.0 >= LISTED
    }
}

pub(crate) type Qualifier = (PropertyId, Term);

/// A sorted set of qualifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Qualifiers(u32);

impl Qualifiers {
    pub const NONE: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct OriginId(u32);

impl OriginId {
    /// For a statement whose name nobody will ask for.
    pub const STATED: Self = Self(0);

    /// For a conclusion whose premises nobody will ask for.
    pub fn of_rule(rule: usize) -> Self {
        Self(1 + rule as u32)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    /// With the statement's id, or its position.
    Stated(Box<str>),
    Derived {
        rule: usize,
        premises: Box<[Fact]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub subject: Term,
    pub property: PropertyId,
    pub value: Term,
    pub qualifiers: Qualifiers,
    pub origin: OriginId,
}

/// The tables of one thread continue the shared ones, which no longer change.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tables<'s> {
    shared: Option<&'s Tables<'s>>,
    values: IndexMap<Box<[u8]>, (Value<String>, Datatype), RandomState>,
    sets: IndexSet<Box<[Qualifier]>, RandomState>,
    origins: Vec<Origin>,
    key: Vec<u8>,
    /// Roughly.
    pub bytes: usize,
}

impl<'s> Tables<'s> {
    pub fn over(shared: &'s Tables<'s>) -> Self {
        Self { shared: Some(shared), ..Self::default() }
    }

    /// Registers the origins that [`OriginId`] can name by itself.
    pub fn begin(&mut self, rules: usize) {
        self.origins = vec![Origin::Stated("".into())];
        self.origins.extend((0..rules).map(|rule| Origin::Derived { rule, premises: Box::default() }));
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.bytes) > 0 {
            self.values.clear();
            self.sets.clear();
            self.origins.clear();
        }
    }

    #[inline]
    pub fn entity(&mut self, id: EntityId) -> Term {
        Term::direct(id).unwrap_or_else(|| self.listed(Value::Entity(id), Datatype::Unstated, &[]))
    }

    /// `identity` tells unknown values apart.
    #[inline]
    pub fn term(&mut self, value: Value<&str>, datatype: Datatype, identity: &[u64]) -> Term {
        match value {
            Value::Entity(id) => self.entity(id),
            Value::SomeValue => self.listed(value, datatype, identity),
            _ => self.listed(value, datatype, &[]),
        }
    }

    fn listed(&mut self, value: Value<&str>, datatype: Datatype, identity: &[u64]) -> Term {
        self.key.clear();
        value.pack(&mut self.key);
        self.key.extend(identity.iter().flat_map(|number| number.to_le_bytes()));
        let (key, start) = (&self.key[..], self.shared.map_or(0, |shared| shared.values.len()));
        let known = self.shared.and_then(|shared| shared.values.get_index_of(key));
        let index = known.or_else(|| Some(start + self.values.get_index_of(key)?)).unwrap_or_else(|| {
            self.bytes += 200 + 2 * key.len();
            start + self.values.insert_full(key.into(), (value.map(|&text| text.to_owned()), datatype)).0
        });
        Term(LISTED | index as u32)
    }

    /// With the datatype that it first came with.
    #[inline]
    pub fn typed(&self, term: Term) -> (Value<&str>, Datatype) {
        let (number, start) = (term.0 & !LISTED, self.shared.map_or(0, |shared| shared.values.len()));
        match self.shared {
            _ if term.0 < PROPERTY => (
                Value::Entity(EntityId::new(EntityKind::Item, term.0.into()).unwrap_or_default()),
                Datatype::Item,
            ),
            _ if !term.is_listed() => (Value::Entity(PropertyId(number).into()), Datatype::Property),
            Some(shared) if (number as usize) < start => shared.listed_at(number as usize),
            _ => self.listed_at(number as usize - start),
        }
    }

    fn listed_at(&self, index: usize) -> (Value<&str>, Datatype) {
        self.values.get_index(index).map_or((Value::NoValue, Datatype::Unstated), |(_, (value, datatype))| {
            (value.map(String::as_str), *datatype)
        })
    }

    #[inline]
    pub fn value(&self, term: Term) -> Value<&str> {
        self.typed(term).0
    }

    pub fn id(&self, term: Term) -> Option<EntityId> {
        if let Value::Entity(id) = self.value(term) { Some(id) } else { None }
    }

    pub fn set(&mut self, mut qualifiers: Vec<Qualifier>) -> Qualifiers {
        if qualifiers.is_empty() {
            return Qualifiers::NONE;
        }
        qualifiers.sort_unstable();
        qualifiers.dedup();
        let (key, start) = (&qualifiers[..], self.shared.map_or(0, |shared| shared.sets.len()));
        let known = self.shared.and_then(|shared| shared.sets.get_index_of(key));
        let index = known.or_else(|| Some(start + self.sets.get_index_of(key)?)).unwrap_or_else(|| {
            self.bytes += 48 + size_of_val(key);
            start + self.sets.insert_full(key.into()).0
        });
        Qualifiers(1 + index as u32)
    }

    #[inline]
    pub fn qualifiers(&self, set: Qualifiers) -> &[Qualifier] {
        match ((set.0 as usize).checked_sub(1), self.shared) {
            (None, _) => &[],
            (Some(index), Some(shared)) if index < shared.sets.len() => &shared.sets[index],
            (Some(index), shared) => &self.sets[index - shared.map_or(0, |shared| shared.sets.len())],
        }
    }

    pub fn add_origin(&mut self, origin: Origin) -> OriginId {
        self.bytes += 96;
        self.origins.push(origin);
        OriginId((self.shared.map_or(0, |shared| shared.origins.len()) + self.origins.len() - 1) as u32)
    }

    pub fn origin(&self, OriginId(index): OriginId) -> &Origin {
        match self.shared {
            Some(shared) if (index as usize) < shared.origins.len() => &shared.origins[index as usize],
            shared => &self.origins[index as usize - shared.map_or(0, |shared| shared.origins.len())],
        }
    }
}
