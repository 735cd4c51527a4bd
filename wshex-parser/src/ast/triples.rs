//! Triple expressions.

use serde::{Deserialize, Serialize};

use super::{Body, Iri, Predicate, SetTerm, ShapeExpr, is_default};
use crate::Span;

/// A test of a set of statements or snaks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TripleExpr {
    /// `$<label>`
    #[serde(default, skip_serializing_if = "is_default")]
    pub label: Option<Iri>,
    /// What it tests.
    pub kind: TripleKind,
    /// How often.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cardinality: Cardinality,
    /// What follows it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub notes: Notes,
    /// Where.
    #[serde(skip)]
    pub span: Span,
}

/// The tests of a set of statements or snaks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub enum TripleKind {
    /// `a ; b`
    EachOf(Vec<TripleExpr>),
    /// `a | b`
    OneOf(Vec<TripleExpr>),
    /// `:P value …`
    Constraint(Box<Constraint>),
    /// `&<label>`
    Include(Iri),
}

/// A test of one statement or snak.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Constraint {
    /// The property.
    pub predicate: Predicate,
    /// `^`
    #[serde(default, skip_serializing_if = "is_default")]
    pub inverse: bool,
    /// What the value must be.
    pub value: ShapeExpr,
    /// `{| … |}`
    #[serde(default, skip_serializing_if = "is_default")]
    pub qualifiers: Option<Block>,
    /// `References {| … |}`
    #[serde(default, skip_serializing_if = "is_default")]
    pub references: Option<References>,
    /// Alternatives; none means any rank.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ranks: Vec<RankWord>,
}

/// A test of the qualifiers of a statement, or of the snaks of a reference.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Block {
    /// `[| … |]`, not `{| … |}`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub closed: bool,
    /// `EXTRA`
    #[serde(default, skip_serializing_if = "is_default")]
    pub extra: Vec<Predicate>,
    /// What is inside.
    pub body: Body,
}

/// A test of the references of a statement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct References {
    /// `All`
    #[serde(default, skip_serializing_if = "is_default")]
    pub all: bool,
    /// `Distinct`: equal references count once.
    #[serde(default, skip_serializing_if = "is_default")]
    pub distinct: bool,
    /// A reference counts if it matches one of these.
    #[serde(default, skip_serializing_if = "is_default")]
    pub blocks: Vec<Block>,
    /// How many must count.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cardinality: Cardinality,
    /// Where.
    #[serde(skip)]
    pub span: Span,
}

/// The words for ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum RankWord {
    PreferredRank,
    NormalRank,
    DeprecatedRank,
    BestRank,
}

/// How many times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Cardinality {
    /// At least.
    pub min: u32,
    /// At most; `None` for no limit.
    pub max: Option<u32>,
}

impl Default for Cardinality {
    fn default() -> Self {
        Self::ONE
    }
}

impl Cardinality {
    /// `{0}`
    pub const NONE: Self = Self { min: 0, max: Some(0) };
    /// No mark.
    pub const ONE: Self = Self { min: 1, max: Some(1) };
    /// `?`
    pub const OPTIONAL: Self = Self { min: 0, max: Some(1) };
    /// `*`
    pub const ANY: Self = Self { min: 0, max: None };
    /// `+`
    pub const SOME: Self = Self { min: 1, max: None };
}

/// Annotations and semantic actions, which change no verdict.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Notes {
    /// `// predicate object`
    #[serde(default, skip_serializing_if = "is_default")]
    pub annotations: Vec<(Iri, SetTerm)>,
    /// `%name{ code %}`
    #[serde(default, skip_serializing_if = "is_default")]
    pub actions: Vec<Action>,
}

/// A semantic action.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Action {
    /// The extension that would run it.
    pub name: Iri,
    /// Between `{` and `%}`, with its escapes.
    #[serde(default, skip_serializing_if = "is_default")]
    pub code: Option<String>,
}

impl Notes {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.annotations.is_empty() && self.actions.is_empty()
    }
}

impl TripleExpr {
    /// An expression without label, cardinality or notes.
    pub fn new(kind: TripleKind, span: Span) -> Self {
        Self { label: None, kind, cardinality: Cardinality::ONE, notes: Notes::default(), span }
    }

    /// The constraint, if this is one.
    pub fn constraint(&self) -> Option<&Constraint> {
        if let TripleKind::Constraint(constraint) = &self.kind { Some(constraint) } else { None }
    }

    /// Whether it has no label, cardinality or notes.
    pub fn is_bare(&self) -> bool {
        self.label.is_none() && self.cardinality == Cardinality::ONE && self.notes.is_empty()
    }
}

impl Constraint {
    /// A constraint on the value alone.
    pub fn new(predicate: Predicate, value: ShapeExpr) -> Self {
        Self { predicate, inverse: false, value, qualifiers: None, references: None, ranks: Vec::new() }
    }
}
