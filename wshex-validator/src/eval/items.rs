//! The statements and snaks that a constraint ranges over.

use foldhash::HashSet;
use wikibase_dump::{
    Datatype, Entity, EntityId, PropertyId, RdfTerm, Reference, Sitelink, Snak, Snaks, Statement, Term, Value,
};

use super::Subject;
use super::pieces::Piece;
use crate::fault::Found;
use crate::node::{Candidate, ValueSet};
use crate::plan::{Key, TermTest};

#[derive(Clone)]
pub(crate) enum Source<'a> {
    /// A share is sorted. `id` is `None` for a value that is no entity, at which nothing points.
    Statements {
        entity: &'a Entity,
        share: Option<&'a [usize]>,
        id: Option<EntityId>,
        /// The node under test, for the parts of its value.
        of: Option<&'a Subject<'a>>,
    },
    /// The qualifiers of a statement, or the snaks of one of its references.
    Snaks(Statement<'a>, Option<Reference<'a>>),
}

#[derive(Clone, Copy)]
pub(crate) enum Item<'a> {
    Statement(Statement<'a>),
    Snak(Snak<'a>),
    Piece(&'a Piece<'a>),
}

impl<'a> Item<'a> {
    #[inline]
    pub fn snak(self) -> Option<Snak<'a>> {
        match self {
            Self::Statement(statement) => Some(statement.main()),
            Self::Snak(snak) => Some(snak),
            Self::Piece(_) => None,
        }
    }

    pub fn property(self) -> PropertyId {
        self.snak().map(Snak::property).unwrap_or_default()
    }

    /// Its value, as a node to test.
    #[inline]
    pub fn subject(&'a self) -> Subject<'a> {
        let of_snak = |snak: Snak<'a>| Subject::value(snak.value(), snak.datatype());
        let subject = match *self {
            Self::Statement(statement) => of_snak(statement.main()),
            Self::Snak(snak) => of_snak(snak),
            Self::Piece(piece) => piece.subject(),
        };
        Subject { origin: Some(self), ..subject }
    }

    #[inline]
    pub(super) fn found(self) -> Found {
        match self {
            Self::Statement(statement) => Found::Main(statement.index()),
            Self::Snak(snak) => Found::Snak(snak.index()),
            Self::Piece(piece) => piece.found,
        }
    }
}

#[inline]
pub(super) fn snaks_of<'a>(statement: Statement<'a>, reference: Option<Reference<'a>>) -> Snaks<'a> {
    reference.map_or(statement.qualifiers(), Reference::snaks)
}

/// The snaks that each make a triple of their own. Here two unknown values make one.
pub(super) fn truthy_snaks<'a>(
    snaks: Snaks<'a>,
    property: PropertyId,
    truthy: bool,
    repeats: bool,
) -> impl Iterator<Item = Snak<'a>> {
    let (mut first, mut seen) = (None::<Snak<'a>>, None::<HashSet<Option<Identity<'a>>>>);
    snaks.filter(move |&snak| {
        if snak.property() != property || truthy && matches!(snak.value(), Value::NoValue) {
            return false;
        }
        match first {
            _ if !truthy || repeats => true,
            None => first.replace(snak).is_none(),
            Some(first) => seen
                .get_or_insert_with(|| HashSet::from_iter([Identity::of(first)]))
                .insert(Identity::of(snak)),
        }
    })
}

/// The references of a statement; with `distinct`, the first of any that are equal.
pub(super) fn references<'a>(
    statement: Statement<'a>,
    distinct: bool,
) -> impl Iterator<Item = Reference<'a>> + Clone {
    let compares = distinct && statement.references().len() > 1;
    let mut seen = HashSet::default();
    statement.references().filter(move |&reference| !compares || seen.insert(contents_of(reference)))
}

/// Equal for two references that have the same snaks, in any order and however often.
fn contents_of(reference: Reference<'_>) -> Vec<(PropertyId, Vec<u8>)> {
    let mut snaks: Vec<_> = reference.snaks().map(|snak| (snak.property(), packed(snak.value()))).collect();
    snaks.sort_unstable();
    snaks.dedup();
    snaks
}

/// Bytes that are equal for equal values.
pub(super) fn packed(value: Value<&str>) -> Vec<u8> {
    let mut bytes = Vec::new();
    value.pack(&mut bytes);
    bytes
}

pub(super) fn visible<'a>(
    entity: &'a Entity,
    property: PropertyId,
    share: Option<&'a [usize]>,
) -> impl Iterator<Item = Statement<'a>> + Clone {
    entity
        .statements_of(property)
        .filter(move |statement| share.is_none_or(|share| share.binary_search(&statement.index()).is_ok()))
}

/// What makes two values one triple.
#[derive(PartialEq, Eq, Hash)]
enum Identity<'a> {
    Entity(EntityId),
    Term(RdfTerm<'a>),
}

impl<'a> Identity<'a> {
    /// `None` for a value that equals no other.
    fn of(snak: Snak<'a>) -> Option<Self> {
        snak.entity_value()
            .map(Self::Entity)
            .or_else(|| RdfTerm::of(&snak.value(), snak.datatype(), "").map(Self::Term))
    }
}

pub(super) fn is_same_value(a: Item<'_>, b: Item<'_>) -> bool {
    a.snak().and_then(Identity::of).is_some_and(|identity| Some(identity) == b.snak().and_then(Identity::of))
}

impl<'a> Source<'a> {
    pub fn whole(entity: &'a Entity) -> Self {
        Self::Statements { entity, share: None, id: Some(entity.id()), of: None }
    }

    /// The forward items of a key. A truthy value that several statements share comes once, unless `repeats`.
    #[inline]
    pub fn items(&self, key: &Key, repeats: bool) -> impl Iterator<Item = Item<'a>> {
        let (property, truthy) = (key.property, key.truthy);
        let (statements, snaks) = match self {
            _ if key.inverse || key.derived.is_some() => (None, None),
            Self::Statements { entity, share, .. } => {
                (Some(statements(entity, property, *share, truthy, repeats)), None)
            }
            &Self::Snaks(statement, reference) => {
                (None, Some(truthy_snaks(snaks_of(statement, reference), property, truthy, repeats)))
            }
        };
        statements
            .into_iter()
            .flatten()
            .map(Item::Statement)
            .chain(snaks.into_iter().flatten().map(Item::Snak))
    }

    /// The same in the usual case, where they are statements that cannot repeat a value. These cost far less to go through.
    #[inline]
    pub fn distinct_statements(&self, key: &Key) -> Option<impl Iterator<Item = Statement<'a>> + use<'a>> {
        let &Self::Statements { entity, share: None, .. } = self else { return None };
        let all = entity.statements_of(key.property);
        let truthy = key.truthy;
        if key.inverse || key.derived.is_some() || truthy && all.len() > 1 {
            return None;
        }
        Some(all.filter(move |&statement| !truthy || is_truthy(statement)))
    }

    /// The first item of each property that `allowed` does not list.
    pub fn strays(&self, allowed: &[PropertyId]) -> Vec<Item<'a>> {
        let is_stray = |property: &PropertyId| allowed.binary_search(property).is_err();
        match self {
            Self::Statements { entity, share, .. } => entity
                .properties()
                .filter(is_stray)
                .filter_map(|property| visible(entity, property, *share).next())
                .map(Item::Statement)
                .collect(),
            &Self::Snaks(statement, reference) => {
                let mut strays: Vec<_> = snaks_of(statement, reference)
                    .filter(|snak| is_stray(&snak.property()))
                    .map(Item::Snak)
                    .collect();
                strays.dedup_by_key(|item| item.property());
                strays
            }
        }
    }
}

#[inline]
pub(super) fn statements<'a>(
    entity: &'a Entity,
    property: PropertyId,
    share: Option<&'a [usize]>,
    truthy: bool,
    repeats: bool,
) -> impl Iterator<Item = Statement<'a>> {
    let all = visible(entity, property, share);
    let may_repeat = truthy && !repeats && all.size_hint().1 > Some(1);
    let mut seen = None::<HashSet<Identity<'a>>>;
    all.filter(move |statement| {
        if !truthy || !is_truthy(*statement) {
            return !truthy;
        }
        !may_repeat
            || Identity::of(statement.main())
                .is_none_or(|identity| seen.get_or_insert_default().insert(identity))
    })
}

#[inline]
fn is_truthy(statement: Statement<'_>) -> bool {
    statement.is_best() && !matches!(statement.main().bare_value(), Value::NoValue)
}

pub(super) fn terms_for<'a>(
    test: &'a TermTest,
    entity: &'a Entity,
) -> impl Iterator<Item = Term<'a>> + Clone {
    entity.terms(test.kind).filter(|term| term.language.eq_ignore_ascii_case(&test.language))
}

/// A sitelink is tested as its site's id, both as a plain string and as a text in the site's language.
pub(super) fn is_listed(sites: &ValueSet, link: Sitelink<'_>) -> bool {
    let language = link.language();
    let plain = Candidate { value: Value::String(link.site), datatype: Datatype::String, namespace: "" };
    let tagged =
        language.as_deref().map_or(plain.value, |language| Value::Text { text: link.site, language });
    sites.contains_any_reading(&[plain, Candidate { value: tagged, ..plain }])
}
