//! Node constraints: tests of a value by itself.

mod format;
mod pattern;
mod portable;
mod value_set;

use wikibase_dump::rdf::XSD_DATE_TIME;
use wikibase_dump::{Datatype, DateTime, Decimal, RdfTerm, Value};
use wshex_parser::Diagnostic;
use wshex_parser::ast::{Comparison, Facet, FacetKind, LiteralKind, Measure, NodeConstraint, NodeKind};

pub use self::format::{Format, check_format};
use self::pattern::Pattern;
pub(crate) use self::value_set::{ValueSet, entity_named};
use crate::formula::Doubt;

/// A value with its datatype, in a Wikibase whose entities are in `namespace`.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub value: Value<&'a str>,
    pub datatype: Datatype,
    pub namespace: &'a str,
}

impl<'a> Candidate<'a> {
    pub fn term(&self) -> Option<RdfTerm<'a>> {
        RdfTerm::of(&self.value, self.datatype, self.namespace)
    }

    #[inline]
    fn is_of_extension(&self) -> bool {
        self.datatype.is_of_extension() && matches!(self.value, Value::String(_) | Value::Other(_))
    }

    fn has_value(&self) -> bool {
        !matches!(self.value, Value::NoValue | Value::SomeValue)
    }

    /// A snak can state one datatype and hold a value of another.
    fn fits_datatype(&self) -> bool {
        match self.value {
            Value::String(_) => Datatype::OF_STRINGS.contains(&self.datatype),
            _ => Datatype::implied_by(&self.value) == self.datatype,
        }
    }

    fn is_iri(&self) -> bool {
        match self.value {
            Value::Entity(_) => true,
            Value::String(_) => matches!(
                self.datatype,
                Datatype::Url
                    | Datatype::CommonsMedia
                    | Datatype::GeoShape
                    | Datatype::TabularData
                    | Datatype::LocalMedia
            ),
            _ => false,
        }
    }

    fn amount(&self) -> Option<Decimal<'a>> {
        if let Value::Quantity(quantity) = self.value { Decimal::parse(quantity.amount) } else { None }
    }

    fn instant(&self) -> Option<i128> {
        if let Value::Time(time) = self.value { time.exported().map(|date| date.instant()) } else { None }
    }
}

#[derive(Clone)]
pub(crate) struct NodeTest {
    kind: Kind,
    limits: Vec<Limit>,
}

#[derive(Clone)]
enum Kind {
    /// Anything but "unknown value" and "no value".
    HasValue,
    Iri,
    Literal,
    NonLiteral,
    SomeValue,
    NoValue,
    Wikibase(Datatype),
    Rdf(String),
    Set(Box<ValueSet>),
}

#[derive(Clone)]
enum Limit {
    Pattern(Pattern),
    Count(Measure, u64),
    Amount(Comparison, String),
    Instant(Comparison, i128),
}

impl NodeTest {
    /// Whether all values of one kind and datatype fare alike.
    pub fn asks_only_kind(&self) -> bool {
        self.limits.is_empty() && matches!(self.kind, Kind::Wikibase(_) | Kind::SomeValue | Kind::NoValue)
    }

    pub fn compile(constraint: &NodeConstraint, namespace: &str, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let kind = match &constraint.kind {
            Some(NodeKind::Iri) => Kind::Iri,
            Some(NodeKind::Literal) => Kind::Literal,
            Some(NodeKind::NonLiteral) => Kind::NonLiteral,
            Some(NodeKind::BlankNode | NodeKind::SomeValue) => Kind::SomeValue,
            Some(NodeKind::NoValue) => Kind::NoValue,
            Some(NodeKind::Wikibase(datatype)) => Kind::Wikibase(*datatype),
            Some(NodeKind::Datatype(iri)) => Kind::Rdf(iri.full.clone()),
            Some(NodeKind::Values(set)) => {
                diagnostics.extend(set.members.iter().filter_map(value_set::impossible_member));
                diagnostics
                    .extend(set.members.iter().filter_map(|member| value_set::near_miss(member, namespace)));
                Kind::Set(Box::new(ValueSet::compile(set, namespace)))
            }
            _ => Kind::HasValue,
        };
        let limits = constraint
            .facets
            .iter()
            .filter_map(|facet| Limit::compile(facet).map_err(|error| diagnostics.push(*error)).ok());
        Self { kind, limits: limits.collect() }
    }

    #[inline]
    pub fn test(&self, candidate: &Candidate<'_>) -> Result<bool, Doubt> {
        if candidate.datatype == Datatype::Unstated {
            return self.test_untyped(candidate);
        }
        if candidate.is_of_extension() && self.is_open_for(candidate.datatype) {
            return Err(Doubt::Extension);
        }
        self.holds(candidate)
    }

    /// Whether it asks what only the extension that defines a datatype knows: which RDF terms a value gives.
    #[cold]
    fn is_open_for(&self, datatype: Datatype) -> bool {
        match (&self.kind, datatype) {
            (Kind::Iri | Kind::NonLiteral | Kind::Literal | Kind::Rdf(_), Datatype::Other) => true,
            // Beside its own literal, the export gives the plain dates that it stands for.
            (Kind::Rdf(iri), Datatype::Edtf) => iri == XSD_DATE_TIME,
            // The address of the file is not in the JSON.
            (Kind::Iri | Kind::NonLiteral, Datatype::LocalMedia) => !self.limits.is_empty(),
            (Kind::Set(set), Datatype::LocalMedia) => set.may_hold_iris(),
            _ => false,
        }
    }

    /// A value without a datatype is read in the plainest way, but fails only if it would fail as any kind of string.
    fn test_untyped(&self, candidate: &Candidate<'_>) -> Result<bool, Doubt> {
        if self.holds(&Candidate { datatype: Datatype::implied_by(&candidate.value), ..*candidate })? {
            return Ok(true);
        }
        let id;
        let text = match candidate.value {
            Value::String(text) => text,
            // The REST API spells an entity as a bare string.
            Value::Entity(entity) => {
                id = entity.to_string();
                &id
            }
            _ => return Ok(false),
        };
        for datatype in Datatype::OF_STRINGS {
            if self.holds(&Candidate { value: Value::String(text), datatype, ..*candidate })? {
                return Err(Doubt::NoDatatype);
            }
        }
        Ok(false)
    }

    #[inline]
    fn holds(&self, candidate: &Candidate<'_>) -> Result<bool, Doubt> {
        let is_of_kind = match &self.kind {
            Kind::HasValue => candidate.has_value(),
            Kind::Iri => candidate.is_iri(),
            Kind::Literal => {
                candidate.has_value() && !candidate.is_iri() && !matches!(candidate.value, Value::Other(_))
            }
            Kind::NonLiteral => candidate.is_iri() || matches!(candidate.value, Value::SomeValue),
            Kind::SomeValue => matches!(candidate.value, Value::SomeValue),
            Kind::NoValue => matches!(candidate.value, Value::NoValue),
            Kind::Wikibase(Datatype::String) if candidate.datatype == Datatype::Unstated => {
                matches!(candidate.value, Value::String(_))
            }
            Kind::Wikibase(datatype) => candidate.datatype == *datatype && candidate.fits_datatype(),
            Kind::Rdf(iri) => RdfTerm::datatype_of(&candidate.value, candidate.datatype) == Some(iri),
            Kind::Set(set) => set.contains(candidate),
        };
        self.limits.iter().try_fold(is_of_kind, |holds, limit| Ok(holds && limit.holds(candidate)?))
    }
}

impl Limit {
    fn compile(facet: &Facet) -> Result<Self, Box<Diagnostic>> {
        let error = |message: String| Diagnostic::error(facet.span, message);
        Ok(match &facet.kind {
            FacetKind::Pattern { source, flags } => Self::Pattern(
                Pattern::compile(source, flags)
                    .map_err(|cause| error(format!("this pattern is invalid: {cause}")))?,
            ),
            FacetKind::Count(measure, count) => Self::Count(*measure, *count),
            FacetKind::Bound(comparison, bound) if bound.kind == LiteralKind::Number => {
                Decimal::parse(&bound.text).ok_or_else(|| error("this number is too large".into()))?;
                Self::Amount(*comparison, bound.text.clone())
            }
            FacetKind::Bound(comparison, bound) => {
                let help = "write \"1900-01-31\"^^xsd:date or \"1900-01-31T12:00:00Z\"^^xsd:dateTime";
                Self::Instant(
                    *comparison,
                    DateTime::instant_of_xsd(&bound.text)
                        .ok_or_else(|| error("there is no such date".into()).help(help))?,
                )
            }
            _ => return Err(error("this facet is not supported".into()).into()),
        })
    }

    fn holds(&self, candidate: &Candidate<'_>) -> Result<bool, Doubt> {
        let length = || candidate.term().map(|term| term.text().chars().count() as u64);
        Ok(match self {
            Self::Pattern(pattern) => {
                return candidate.term().map_or(Ok(false), |term| pattern.is_match(term.text()));
            }
            Self::Count(Measure::Length, count) => length() == Some(*count),
            Self::Count(Measure::MinLength, count) => length().is_some_and(|length| length >= *count),
            Self::Count(Measure::MaxLength, count) => length().is_some_and(|length| length <= *count),
            Self::Count(Measure::TotalDigits, count) => {
                candidate.amount().is_some_and(|amount| amount.total_digits() <= *count)
            }
            Self::Count(Measure::FractionDigits, count) => {
                candidate.amount().is_some_and(|amount| amount.fraction_digits() <= *count)
            }
            Self::Amount(comparison, bound) => within(*comparison, candidate.amount(), Decimal::parse(bound)),
            Self::Instant(comparison, bound) => within(*comparison, candidate.instant(), Some(*bound)),
        })
    }
}

fn within<T: Ord>(comparison: Comparison, value: Option<T>, bound: Option<T>) -> bool {
    value.zip(bound).is_some_and(|(value, bound)| match comparison {
        Comparison::MinInclusive => value >= bound,
        Comparison::MinExclusive => value > bound,
        Comparison::MaxInclusive => value <= bound,
        Comparison::MaxExclusive => value < bound,
    })
}
