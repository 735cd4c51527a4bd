//! The abstract schema. Each part prints as WShEx through `Display`.

mod build;
mod checks;
mod predicate;
mod triples;
mod values;

use serde::{Deserialize, Serialize};
use wikibase_dump::TermKind;
use wikibase_dump::rdf::COMMONS_ENTITIES;

pub use self::checks::*;
pub use self::predicate::*;
pub use self::triples::*;
pub use self::values::*;
use crate::vocabulary::WIKIDATA_ENTITIES;
use crate::{FileId, Node, Span};

/// A schema, in the order in which it was written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Schema {
    /// The directives and declarations.
    pub items: Vec<Item>,
    /// What only the printer minds.
    #[serde(skip)]
    pub layout: Layout,
}

/// The comments and blank lines of a text. Like spans, layouts all compare equal.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// In the order of the text.
    pub comments: Vec<Comment>,
    /// The offsets of the tokens and comments that follow a blank line, rising.
    pub after_blank_line: Vec<usize>,
    /// Those of the imported texts.
    pub imported: Vec<(FileId, Layout)>,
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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Item {
    /// What it says.
    pub kind: ItemKind,
    /// Where.
    #[serde(skip)]
    pub span: Span,
}

/// The things that stand at the top of a schema.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Declaration {
    /// Its name.
    pub label: Iri,
    /// Whether only the shapes that extend it can be met.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_abstract: bool,
    /// What it demands.
    pub expression: ShapeExpr,
}

/// An IRI, or a blank label such as `_:a`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Iri {
    /// With its prefix expanded, and resolved against the base if there is one.
    pub full: String,
    /// As written.
    #[serde(skip)]
    pub spelling: Spelling,
    /// Where.
    #[serde(skip)]
    pub span: Span,
}

/// A test of a node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ShapeExpr {
    /// What it tests.
    pub kind: ShapeKind,
    /// Where.
    #[serde(skip)]
    pub span: Span,
}

/// The tests of a node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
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
    /// `Path (:first :further) [ … ]`
    Path(Box<[Iri; 2]>, ValueSet),
    /// A test of a value in its place, or against the rest of the input.
    Check(Box<Check>),
    /// `EXTERNAL`
    External,
    /// `{| … |}` as a value: a test of the statement or reference that the value stands in.
    Block(Box<Block>),
    /// `Subject A`, `Predicate A` or `Owner A`
    Step(Step, Box<ShapeExpr>),
    /// `Never "why"`
    Never(String),
    /// `Undecided "why"`
    Undecided(String),
}

/// From a value to an entity that has a part in its snak.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub enum Step {
    /// The entity that has the statement.
    Subject,
    /// The property.
    Predicate,
    /// From a form or sense, its lexeme; from any other entity, itself.
    Owner,
}

/// The first step of a class path. Any number of P279 steps follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub enum ClassRelation {
    /// P31
    InstanceOf,
    /// P279
    SubclassOf,
}

/// Braces, and what stands before them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Shape {
    /// The parents.
    #[serde(default, skip_serializing_if = "is_default")]
    pub extends: Vec<Iri>,
    /// `CLOSED`
    #[serde(default, skip_serializing_if = "is_default")]
    pub closed: bool,
    /// `EXTRA`
    #[serde(default, skip_serializing_if = "is_default")]
    pub extra: Vec<Predicate>,
    /// `Label (…)` and its kin.
    #[serde(default, skip_serializing_if = "is_default")]
    pub terms: Vec<Terms>,
    /// `SiteLinks [ … ]`
    #[serde(default, skip_serializing_if = "is_default")]
    pub sitelinks: Vec<ValueSet>,
    /// `None` where terms or sitelinks stand alone.
    #[serde(default, skip_serializing_if = "is_default")]
    pub body: Option<Body>,
    /// What follows the braces.
    #[serde(default, skip_serializing_if = "is_default")]
    pub notes: Notes,
}

/// What stands between a pair of brackets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Body {
    /// `None` if nothing does.
    pub expression: Option<TripleExpr>,
    /// With the brackets.
    #[serde(skip)]
    pub span: Span,
}

/// `Label (en -> …, …)`
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Terms {
    /// Labels, descriptions or aliases.
    pub kind: TermKind,
    /// All must hold.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tests: Vec<TermTest>,
}

/// `en -> value cardinality`
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TermTest {
    /// The language code.
    pub language: String,
    /// What a term must be.
    pub value: ShapeExpr,
    /// Without one, some term must match; with one, all must, and they are counted.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cardinality: Option<Cardinality>,
    /// Where.
    #[serde(skip)]
    pub span: Span,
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

    /// The entity namespace of the Wikibase that a WShEx schema describes.
    pub fn entity_namespace(&self) -> &str {
        let own = self.default_namespace();
        let is_for_entities = |namespace: &str| namespace.ends_with("/entity/");
        let mut of_properties = self.nodes().filter_map(Node::constraint).filter_map(|constraint| {
            let namespace = constraint
                .predicate
                .iri()?
                .full
                .trim_end_matches(|c: char| c.is_ascii_digit())
                .strip_suffix('P')?;
            (is_for_entities(namespace) || namespace == own && !own.contains("/prop/")).then_some(namespace)
        });
        let first = of_properties.next();
        // Wikidata's properties beside the entities of another Wikibase are federated ones.
        if first == Some(WIKIDATA_ENTITIES)
            && own != WIKIDATA_ENTITIES
            && own != COMMONS_ENTITIES
            && is_for_entities(own)
            && (of_properties.any(|namespace| namespace == own) || self.lists_an_entity_in(own))
        {
            return own;
        }

        match first.unwrap_or(if is_for_entities(own) { own } else { WIKIDATA_ENTITIES }) {
            // Commons has Wikidata's properties and values.
            COMMONS_ENTITIES => WIKIDATA_ENTITIES,
            namespace => namespace,
        }
    }

    fn lists_an_entity_in(&self, namespace: &str) -> bool {
        let is_own =
            |member: &Member| matches!(&member.term, SetTerm::Iri(iri) if iri.full.starts_with(namespace));
        self.nodes().any(|node| match node {
            Node::Shape(ShapeExpr { kind: ShapeKind::Node(node), .. }) => {
                matches!(&node.kind, Some(NodeKind::Values(set)) if set.members.iter().any(is_own))
            }
            _ => false,
        })
    }
}

impl Iri {
    /// An IRI that was never written.
    pub fn new(full: impl Into<String>) -> Self {
        Self { full: full.into(), ..Self::default() }
    }

    /// What follows the last `/`, `#` or `:`.
    pub fn last_segment(&self) -> &str {
        self.full.rsplit(['/', '#', ':']).next().unwrap_or_default()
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

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
