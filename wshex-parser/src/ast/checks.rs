//! The tests that property constraints are made of: of a value in its place, or against the rest of the input.

use serde::{Deserialize, Serialize};

use super::{Cardinality, Iri, RankWord, ShapeExpr, ShapeKind};

/// One such test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Check {
    /// A lone word.
    Fact(Fact),
    /// `DeprecatedRank` and its kin, as a value test.
    Rank(RankWord),
    /// `Peers (:P580) {1}`
    Peers(Peers, Separators, Cardinality),
    /// `Unique (:P580)`
    Unique(Vec<Iri>),
    /// `Range (0 :Q11573, .)`
    Range(Range),
    /// `Units (:Q11573 1)`; `None` stands for no unit.
    Units(Vec<Option<Iri>>),
    /// `Overlaps (:P569) (:P570)`: the properties of starts, and those of ends.
    Overlaps([Vec<Iri>; 2]),
    /// `ValueOf :P279`
    ValueOf(Iri),
    /// `Format "…"`
    Format(String),
    /// `CommonsPage "File:"`
    CommonsPage(String),
}

/// The tests that are one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum Fact {
    #[serde(rename = "self")]
    IsSelf,
    Exists,
    AsValue,
    AsQualifier,
    AsReference,
    OnCycle,
    LeadsCycle,
}

/// Which snaks of a property are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Peers {
    /// `Peers`: those that are not deprecated.
    Live,
    /// `BestPeers`
    Best,
    /// `ValuedPeers`: the live ones but for "no value".
    Valued,
}

/// The qualifiers on which peers must agree.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Separators {
    /// These.
    Listed(Vec<Iri>),
    /// `(All)`
    All,
}

/// Limits, both included, on a value or on its difference from another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Range {
    /// The least and the most.
    pub limits: [Limit; 2],
    /// `From :P569`
    pub from: Option<Iri>,
    /// `InYears`
    pub in_years: bool,
}

/// One end of a range.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Limit {
    /// `.`
    Open,
    /// `Now`
    Now,
    /// A number, and its unit.
    Amount(String, Option<Iri>),
    /// A timestamp as Wikibase writes it, and its zone in minutes.
    Time(String, i32),
}

impl Check {
    pub(crate) fn iris(&mut self) -> Vec<&mut Iri> {
        match self {
            Self::Peers(_, Separators::Listed(iris), _) | Self::Unique(iris) => iris.iter_mut().collect(),
            Self::Units(units) => units.iter_mut().flatten().collect(),
            Self::Overlaps(lists) => lists.iter_mut().flatten().collect(),
            Self::ValueOf(property) => vec![property],
            Self::Range(Range { limits, from, .. }) => limits
                .iter_mut()
                .filter_map(|limit| if let Limit::Amount(_, unit) = limit { unit.as_mut() } else { None })
                .chain(from)
                .collect(),
            _ => Vec::new(),
        }
    }
}

impl From<Check> for ShapeExpr {
    fn from(check: Check) -> Self {
        ShapeKind::Check(Box::new(check)).into()
    }
}

impl From<Fact> for ShapeExpr {
    fn from(fact: Fact) -> Self {
        Check::Fact(fact).into()
    }
}
