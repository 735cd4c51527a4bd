//! The abstract schema. Each part prints as WShEx through `Display`.

use wikibase_dump::{Datatype, TermKind};

use crate::Span;
use crate::vocabulary::WIKIDATA_ENTITIES;

/// A schema, in the order in which it was written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schema {
    /// The directives and declarations.
    pub items: Vec<Item>,
    /// What only the printer minds.
    pub layout: Layout,
}

/// The comments and blank lines of a text. Like spans, layouts all compare equal.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// In the order of the text.
    pub comments: Vec<Comment>,
    /// The offsets of the tokens and comments that follow a blank line, rising.
    pub after_blank_line: Vec<usize>,
}

impl PartialEq for Layout {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A comment.
#[derive(Clone, Debug)]
pub struct Comment {
    /// With its `#`, or its `/*` and `*/`.
    pub text: String,
    /// Where it begins.
    pub offset: usize,
    /// Whether code stands before it on its line.
    pub trailing: bool,
}

/// How a name or literal was written, if it was. Spellings all compare equal.
#[derive(Clone, Debug, Default)]
pub struct Spelling(pub Option<String>);

impl PartialEq for Spelling {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A directive or declaration.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    /// What it says.
    pub kind: ItemKind,
    /// Where.
    pub span: Span,
}

/// The things that stand at the top of a schema.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ItemKind {
    /// `PREFIX name: <iri>`
    Prefix(String, Iri),
    /// `BASE <iri>`
    Base(Iri),
    /// `IMPORT <iri>`
    Import(Iri),
    /// `start = …`
    Start(ShapeExpr),
    /// A semantic action before the first shape.
    Action(Action),
    /// `<label> …`
    Shape(Declaration),
}

/// A labelled shape expression.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    /// Its name.
    pub label: Iri,
    /// Whether only the shapes that extend it can be met.
    pub is_abstract: bool,
    /// What it demands.
    pub expression: ShapeExpr,
}

/// An IRI, or a blank label such as `_:a`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Iri {
    /// With its prefix expanded, and resolved against the base if there is one.
    pub full: String,
    /// As written.
    pub spelling: Spelling,
    /// Where.
    pub span: Span,
}

/// A test of a node.
#[derive(Clone, Debug, PartialEq)]
pub struct ShapeExpr {
    /// What it tests.
    pub kind: ShapeKind,
    /// Where.
    pub span: Span,
}

/// The tests of a node.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ShapeKind {
    /// `.`
    Any,
    /// `A OR B`
    Or(Vec<ShapeExpr>),
    /// `A AND B`
    And(Vec<ShapeExpr>),
    /// A node constraint beside a shape or reference, as in `IRI { … }`. It means `AND`.
    Beside(Vec<ShapeExpr>),
    /// `NOT A`
    Not(Box<ShapeExpr>),
    /// `@<L>`
    Reference(Iri),
    /// A test of the value itself.
    Node(NodeConstraint),
    /// A test of statements, terms and sitelinks.
    Shape(Box<Shape>),
    /// `InstanceOf [ … ]` or `SubclassOf [ … ]`
    Class(ClassRelation, ValueSet),
    /// `EXTERNAL`
    External,
}

/// The first step of a class path. Any number of P279 steps follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClassRelation {
    /// P31
    InstanceOf,
    /// P279
    SubclassOf,
}

/// A kind of value, and facets that narrow it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NodeConstraint {
    /// `None` if there are only facets.
    pub kind: Option<NodeKind>,
    /// All must hold.
    pub facets: Vec<Facet>,
}

/// The kinds of value.
#[derive(Clone, Debug, PartialEq)]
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
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ValueSet {
    /// One must match.
    pub members: Vec<Member>,
    /// With the brackets.
    pub span: Span,
}

/// A value or stem in a value set, less its exclusions.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    /// The value.
    pub term: SetTerm,
    /// Whether `~` follows.
    pub stem: bool,
    /// They have no exclusions of their own.
    pub exclusions: Vec<Member>,
    /// Where.
    pub span: Span,
}

/// What a value set can list.
#[derive(Clone, Debug, PartialEq)]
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
#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    /// The lexical form, without quotes or escapes.
    pub text: String,
    /// What follows the text, or what it is if it has no quotes.
    pub kind: LiteralKind,
    /// The text as written.
    pub spelling: Spelling,
}

/// The kinds of literal.
#[derive(Clone, Debug, PartialEq)]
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
#[derive(Clone, Debug, PartialEq)]
pub struct Facet {
    /// Which.
    pub kind: FacetKind,
    /// Where.
    pub span: Span,
}

/// The limits on a value.
#[derive(Clone, Debug, PartialEq)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum Measure {
    Length,
    MinLength,
    MaxLength,
    TotalDigits,
    FractionDigits,
}

/// How a bound limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum Comparison {
    MinInclusive,
    MinExclusive,
    MaxInclusive,
    MaxExclusive,
}

/// Braces, and what stands before them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    /// The parents.
    pub extends: Vec<Iri>,
    /// `CLOSED`
    pub closed: bool,
    /// `EXTRA`
    pub extra: Vec<Predicate>,
    /// `Label (…)` and its kin.
    pub terms: Vec<Terms>,
    /// `SiteLinks [ … ]`
    pub sitelinks: Vec<ValueSet>,
    /// `None` where terms or sitelinks stand alone.
    pub body: Option<Body>,
    /// What follows the braces.
    pub notes: Notes,
}

/// What stands between a pair of brackets.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Body {
    /// `None` if nothing does.
    pub expression: Option<TripleExpr>,
    /// With the brackets.
    pub span: Span,
}

/// A property, and which view of its statements is meant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Predicate {
    /// `Truthy`
    pub truthy: bool,
    /// The property.
    pub iri: Iri,
}

/// `Label (en -> …, …)`
#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    /// Labels, descriptions or aliases.
    pub kind: TermKind,
    /// All must hold.
    pub tests: Vec<TermTest>,
}

/// `en -> value cardinality`
#[derive(Clone, Debug, PartialEq)]
pub struct TermTest {
    /// The language code.
    pub language: String,
    /// What a term must be.
    pub value: ShapeExpr,
    /// Without one, some term must match; with one, all must, and they are counted.
    pub cardinality: Option<Cardinality>,
    /// Where.
    pub span: Span,
}

/// A test of a set of statements or snaks.
#[derive(Clone, Debug, PartialEq)]
pub struct TripleExpr {
    /// `$<label>`
    pub label: Option<Iri>,
    /// What it tests.
    pub kind: TripleKind,
    /// How often.
    pub cardinality: Cardinality,
    /// What follows it.
    pub notes: Notes,
    /// Where.
    pub span: Span,
}

/// The tests of a set of statements or snaks.
#[derive(Clone, Debug, PartialEq)]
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
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    /// The property.
    pub predicate: Predicate,
    /// `^`
    pub inverse: bool,
    /// What the value must be.
    pub value: ShapeExpr,
    /// `{| … |}`
    pub qualifiers: Option<Block>,
    /// `References {| … |}`
    pub references: Option<References>,
    /// Alternatives; none means any rank.
    pub ranks: Vec<RankWord>,
}

/// A test of the qualifiers of a statement, or of the snaks of a reference.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    /// `[| … |]`, not `{| … |}`.
    pub closed: bool,
    /// `EXTRA`
    pub extra: Vec<Predicate>,
    /// What is inside.
    pub body: Body,
}

/// A test of the references of a statement.
#[derive(Clone, Debug, PartialEq)]
pub struct References {
    /// `All`
    pub all: bool,
    /// A reference counts if it matches one of these.
    pub blocks: Vec<Block>,
    /// How many must count.
    pub cardinality: Cardinality,
    /// Where.
    pub span: Span,
}

/// The words for ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum RankWord {
    PreferredRank,
    NormalRank,
    DeprecatedRank,
    BestRank,
}

/// How many times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cardinality {
    /// At least.
    pub min: u32,
    /// At most; `None` for no limit.
    pub max: Option<u32>,
}

impl Cardinality {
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
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes {
    /// `// predicate object`
    pub annotations: Vec<(Iri, SetTerm)>,
    /// `%name{ code %}`
    pub actions: Vec<Action>,
}

/// A semantic action.
#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    /// The extension that would run it.
    pub name: Iri,
    /// Between `{` and `%}`, with its escapes.
    pub code: Option<String>,
}

impl Schema {
    /// The labelled shape expressions.
    pub fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.items.iter().filter_map(|item| {
            if let ItemKind::Shape(declaration) = &item.kind { Some(declaration) } else { None }
        })
    }

    /// What follows each `start =`.
    pub fn starts(&self) -> impl Iterator<Item = &ShapeExpr> {
        self.items.iter().filter_map(|item| {
            if let ItemKind::Start(expression) = &item.kind { Some(expression) } else { None }
        })
    }

    /// What `:` was first declared as, or else Wikidata's entity namespace.
    pub fn default_namespace(&self) -> &str {
        let declared = self.items.iter().find_map(|item| match &item.kind {
            ItemKind::Prefix(name, iri) if name.is_empty() => Some(iri.full.as_str()),
            _ => None,
        });
        declared.unwrap_or(WIKIDATA_ENTITIES)
    }
}

impl Iri {
    /// What follows the last `/`, `#` or `:`.
    pub fn last_segment(&self) -> &str {
        self.full.rsplit(['/', '#', ':']).next().unwrap_or_default()
    }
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

impl ShapeExpr {
    /// The parts that `AND` joins, however they nest; or else this expression alone.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match &self.kind {
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                parts.iter().flat_map(Self::conjuncts).collect()
            }
            _ => vec![self],
        }
    }
}
