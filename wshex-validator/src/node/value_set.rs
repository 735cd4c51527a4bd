//! Value sets, sorted by kind so that a large one costs no more than a small one.

use foldhash::{HashMap, HashSet};
use wikibase_dump::rdf::{COMMONS_ENTITIES, namespace_of};
use wikibase_dump::{Datatype, DateTime, Decimal, EntityId, RdfTerm, Value, WIKIDATA_ENTITIES};
use wshex_parser::Diagnostic;
use wshex_parser::ast::{self, LiteralKind, Member, SetTerm};
use wshex_parser::vocabulary::{XSD, is_date_datatype, is_numeric_datatype};

use super::Candidate;

#[derive(Clone, Default)]
pub(crate) struct ValueSet {
    entities: HashSet<EntityId>,
    /// A bit for each entity. Most sets have a few, and most tests miss, without a look at the table.
    sieve: u64,
    iris: HashSet<String>,
    /// For each lexical form, the languages and datatypes that it is listed with.
    literals: HashMap<String, Vec<Tag>>,
    /// Sorted by value.
    amounts: Vec<String>,
    instants: HashSet<i128>,
    /// Languages, stems and whatever has exclusions.
    ranges: Vec<Range>,
}

#[derive(Clone)]
struct Range {
    term: SetTerm,
    stem: bool,
    except: ValueSet,
}

#[derive(Clone)]
enum Tag {
    Language(String),
    Datatype(String),
}

pub(crate) fn entity_named(iri: &str, namespace: &str) -> Option<EntityId> {
    let named = |namespace: &str| {
        EntityId::parse(
            iri.strip_prefix(namespace).filter(|name| name.starts_with(char::is_uppercase))?.as_bytes(),
        )
    };
    named(namespace)
        .or_else(|| named(COMMONS_ENTITIES).filter(|&id| namespace_of(id, namespace) == COMMONS_ENTITIES))
}

/// Beside Wikidata, files have Commons' namespace. `:M76` names one all the same, so `:M~` must cover it too.
fn stem_on_commons(stem: &SetTerm, namespace: &str) -> Option<SetTerm> {
    let SetTerm::Iri(iri) = stem else { return None };
    let start = iri.full.strip_prefix(namespace)?;
    if namespace != WIKIDATA_ENTITIES || !start.starts_with('M') {
        return None;
    }
    Some(SetTerm::Iri(ast::Iri::new(format!("{COMMONS_ENTITIES}{start}"))))
}

fn bit_of(id: EntityId) -> u64 {
    1 << (id.to_bits() % 64)
}

impl ValueSet {
    pub fn compile(written: &ast::ValueSet, namespace: &str) -> Self {
        Self::of_members(&written.members, namespace)
    }

    fn of_members(members: &[Member], namespace: &str) -> Self {
        let mut set = Self::default();
        for member in members {
            match &member.term {
                SetTerm::Iri(iri) if !member.stem => match entity_named(&iri.full, namespace) {
                    Some(id) => _ = set.entities.insert(id),
                    None => _ = set.iris.insert(iri.full.clone()),
                },
                SetTerm::Literal(literal) if !member.stem => set.add_literal(literal),
                term => {
                    let except = Self::of_members(&member.exclusions, namespace);
                    if let Some(term) = stem_on_commons(term, namespace) {
                        set.ranges.push(Range { term, stem: true, except: except.clone() });
                    }
                    set.ranges.push(Range { term: term.clone(), stem: member.stem, except });
                }
            }
        }
        set.amounts.sort_by(|a, b| Decimal::parse(a).cmp(&Decimal::parse(b)));
        set.with_sieve()
    }

    pub fn of_entities(entities: impl IntoIterator<Item = EntityId>) -> Self {
        Self { entities: entities.into_iter().collect(), ..Self::default() }.with_sieve()
    }

    fn with_sieve(self) -> Self {
        Self { sieve: self.entities.iter().fold(0, |sieve, &id| sieve | bit_of(id)), ..self }
    }

    #[inline]
    pub fn has_entity(&self, id: EntityId, namespace: &str) -> bool {
        let value = Value::Entity(id);
        self.contains(&Candidate { value, datatype: Datatype::implied_by(&value), namespace })
    }

    /// Whether it has IRIs other than those of entities.
    pub fn may_hold_iris(&self) -> bool {
        !self.iris.is_empty()
            || self.ranges.iter().any(|range| matches!(range.term, SetTerm::Iri(_) | SetTerm::Any))
    }

    /// The entities, if no others can be in it.
    pub fn only_entities(&self) -> Option<impl Iterator<Item = EntityId>> {
        self.ranges.is_empty().then(|| self.entities.iter().copied())
    }

    fn add_literal(&mut self, literal: &ast::Literal) {
        let tag = match &literal.kind {
            LiteralKind::Number => return self.amounts.push(literal.text.clone()),
            LiteralKind::Typed(iri) if is_numeric_datatype(&iri.full) => {
                return self.amounts.push(literal.text.clone());
            }
            LiteralKind::Typed(iri) if is_date_datatype(&iri.full) => {
                return self.instants.extend(DateTime::instant_of_xsd(&literal.text));
            }
            LiteralKind::Typed(iri) => Tag::Datatype(iri.full.clone()),
            LiteralKind::String => Tag::Datatype(format!("{XSD}string")),
            LiteralKind::Boolean => Tag::Datatype(format!("{XSD}boolean")),
            LiteralKind::Text(language) => Tag::Language(language.clone()),
        };
        self.literals.entry(literal.text.clone()).or_default().push(tag);
    }

    #[inline]
    pub fn contains(&self, candidate: &Candidate<'_>) -> bool {
        let listed = match candidate.value {
            Value::Entity(id) if self.ranges.is_empty() => {
                return self.sieve & bit_of(id) != 0 && self.entities.contains(&id);
            }
            Value::Quantity(_) => candidate.amount().is_some_and(|amount| {
                self.amounts.binary_search_by(|listed| Decimal::parse(listed).cmp(&Some(amount))).is_ok()
            }),
            Value::Time(_) => candidate.instant().is_some_and(|instant| self.instants.contains(&instant)),
            Value::Entity(id) => self.entities.contains(&id),
            // A URL can be an entity's IRI.
            Value::String(url) if candidate.datatype == Datatype::Url => {
                entity_named(url.trim(), candidate.namespace).is_some_and(|id| self.entities.contains(&id))
            }

            _ => false,
        };
        let has_terms = !(self.iris.is_empty() && self.literals.is_empty() && self.ranges.is_empty());
        listed
            || has_terms
                && candidate.term().is_some_and(|term| {
                    self.lists(&term)
                        || self
                            .ranges
                            .iter()
                            .any(|range| range.covers(&term) && !range.except.contains(candidate))
                })
    }

    /// Whether it has a value that can be read in several ways. An exclusion of any reading excludes the value.
    pub fn contains_any_reading(&self, readings: &[Candidate<'_>]) -> bool {
        let terms = || readings.iter().filter_map(Candidate::term);
        let admits = |range: &Range| {
            terms().any(|term| range.covers(&term)) && !range.except.contains_any_reading(readings)
        };
        terms().any(|term| self.lists(&term)) || self.ranges.iter().any(admits)
    }

    fn lists(&self, term: &RdfTerm<'_>) -> bool {
        match term {
            RdfTerm::Iri(iri) => self.iris.contains(&**iri),
            RdfTerm::Literal { text, datatype, language } => self.literals.get(&**text).is_some_and(|tags| {
                tags.iter().any(|tag| match tag {
                    Tag::Language(listed) => {
                        language.is_some_and(|language| language.eq_ignore_ascii_case(listed))
                    }
                    Tag::Datatype(listed) => listed == datatype,
                })
            }),
        }
    }
}

pub(super) fn impossible_member(member: &Member) -> Option<Diagnostic> {
    let SetTerm::Literal(ast::Literal { text, kind: LiteralKind::Typed(datatype), .. }) = &member.term else {
        return None;
    };
    let is_impossible = is_date_datatype(&datatype.full) && DateTime::instant_of_xsd(text).is_none()
        || is_numeric_datatype(&datatype.full) && Decimal::parse(text).is_none();
    (is_impossible && !member.stem).then(|| {
        Diagnostic::warning(member.span, format!("this is no valid {datatype}, so nothing matches it"))
    })
}

/// An id in lower case, under the other scheme, or as the address of its page. IRIs are compared exactly.
pub(super) fn near_miss(member: &Member, namespace: &str) -> Option<Diagnostic> {
    let SetTerm::Iri(iri) = &member.term else { return None };
    if member.stem || entity_named(&iri.full, namespace).is_some() {
        return None;
    }
    if let Some(id) = entity_named(&iri.full, WIKIDATA_ENTITIES).filter(|_| namespace != WIKIDATA_ENTITIES) {
        let message =
            format!("this is Wikidata's {id}, but the schema's entities are in the namespace <{namespace}>");
        let help = format!(
            "for the {id} of that Wikibase, write <{namespace}{id}>, or use a prefix that is bound to it"
        );
        return Some(Diagnostic::warning(member.span, message).help(help));
    }
    let (own, entities) = (iri.full.split_once("://")?.1, namespace.split_once("://")?.1);
    let page = || own.strip_prefix(entities.strip_suffix("entity/")?)?.strip_prefix("wiki/");
    let id = EntityId::from_typed(own.strip_prefix(entities).or_else(page)?)?;
    let message = format!("this is not the IRI of {id}, so that entity does not match it");
    Some(Diagnostic::warning(member.span, message).help(format!("write :{id}, or <{namespace}{id}>")))
}

impl Range {
    fn covers(&self, term: &RdfTerm<'_>) -> bool {
        match (&self.term, term) {
            (SetTerm::Any, _) => true,
            (SetTerm::Iri(stem), RdfTerm::Iri(iri)) => iri.starts_with(&stem.full),
            (SetTerm::Literal(stem), RdfTerm::Literal { text, .. }) => text.starts_with(&stem.text),
            (SetTerm::Language(listed), RdfTerm::Literal { language: Some(language), .. }) => {
                language.split_at_checked(listed.len()).is_some_and(|(start, rest)| {
                    start.eq_ignore_ascii_case(listed)
                        && (rest.is_empty() || self.stem && (start.is_empty() || rest.starts_with('-')))
                })
            }
            _ => false,
        }
    }
}
