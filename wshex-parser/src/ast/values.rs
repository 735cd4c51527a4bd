//! Node constraints.

use serde::{Deserialize, Serialize};
use wikibase_dump::Datatype;

use super::{Iri, Spelling, is_default};
use crate::Span;

/// A kind of value, and facets that narrow it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct NodeConstraint {
    /// `None` if there are only facets.
    #[serde(default, skip_serializing_if = "is_default")]
    pub kind: Option<NodeKind>,
    /// All must hold.
    #[serde(default, skip_serializing_if = "is_default")]
    pub facets: Vec<Facet>,
}

/// The kinds of value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub enum NodeKind {
    /// `IRI`
    Iri,
    /// `BNODE`
    BlankNode,
    /// `LITERAL`
    Literal,
    /// `NONLITERAL`
    NonLiteral,
    /// `SomeValue`
    SomeValue,
    /// `NoValue`
    NoValue,
    /// `Item`, `Time` and the other Wikibase datatypes.
    Wikibase(Datatype),
    /// An RDF datatype, such as `xsd:string`.
    Datatype(Iri),
    /// `[ … ]`
    Values(ValueSet),
}

/// `[ … ]`
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ValueSet {
    /// One must match.
    pub members: Vec<Member>,
    /// With the brackets.
    #[serde(skip)]
    pub span: Span,
}

/// A value or stem in a value set, less its exclusions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Member {
    /// The value.
    pub term: SetTerm,
    /// Whether `~` follows.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stem: bool,
    /// They have no exclusions of their own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub exclusions: Vec<Member>,
    /// Where.
    #[serde(skip)]
    pub span: Span,
}

/// What a value set can list.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub enum SetTerm {
    /// `.`, which needs exclusions.
    Any,
    /// An entity, URL or file.
    Iri(Iri),
    /// A string, text, amount or date.
    Literal(Literal),
    /// `@en`; empty in `@~`.
    Language(String),
}

/// A literal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Literal {
    /// The lexical form, without quotes or escapes.
    pub text: String,
    /// What follows the text, or what it is if it has no quotes.
    pub kind: LiteralKind,
    /// The text as written.
    #[serde(skip)]
    pub spelling: Spelling,
}

/// The kinds of literal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub enum LiteralKind {
    /// `"x"`
    String,
    /// `"x"@en`
    Text(String),
    /// `"x"^^xsd:date`
    Typed(Iri),
    /// `1.5`
    Number,
    /// `true`
    Boolean,
}

/// A limit on a value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Facet {
    /// Which.
    pub kind: FacetKind,
    /// Where.
    #[serde(skip)]
    pub span: Span,
}

/// The limits on a value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub enum FacetKind {
    /// `/source/flags`; the source keeps its escapes.
    Pattern {
        /// Between the slashes.
        source: String,
        /// After them.
        flags: String,
    },
    /// `Length 5` and its kin.
    Count(Measure, u64),
    /// `MinInclusive 5` and its kin.
    Bound(Comparison, Literal),
}

/// What a counting facet limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum Measure {
    Length,
    MinLength,
    MaxLength,
    TotalDigits,
    FractionDigits,
}

/// How a bound limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum Comparison {
    MinInclusive,
    MinExclusive,
    MaxInclusive,
    MaxExclusive,
}

impl Member {
    /// A value without stem or exclusions.
    pub fn new(term: SetTerm) -> Self {
        Self { term, stem: false, exclusions: Vec::new(), span: Span::default() }
    }
}

impl Literal {
    /// A literal that was never written.
    pub fn new(text: impl Into<String>, kind: LiteralKind) -> Self {
        Self { text: text.into(), kind, spelling: Spelling::default() }
    }
}
