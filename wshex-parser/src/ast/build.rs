//! Making expressions in code. What is made here prints as text that parses back to the same.

use super::{
    Block, Body, Cardinality, Constraint, Member, NodeConstraint, NodeKind, Predicate, Shape, ShapeExpr,
    ShapeKind, TripleExpr, TripleKind, ValueSet,
};
use crate::Span;

impl From<ShapeKind> for ShapeExpr {
    fn from(kind: ShapeKind) -> Self {
        Self { kind, span: Span::default() }
    }
}

impl From<NodeKind> for ShapeExpr {
    fn from(kind: NodeKind) -> Self {
        ShapeKind::Node(NodeConstraint { kind: Some(kind), facets: Vec::new() }).into()
    }
}

impl From<Shape> for ShapeExpr {
    fn from(shape: Shape) -> Self {
        ShapeKind::Shape(Box::new(shape)).into()
    }
}

impl From<Block> for ShapeExpr {
    fn from(block: Block) -> Self {
        ShapeKind::Block(Box::new(block)).into()
    }
}

impl ShapeExpr {
    /// The same, placed at `span`.
    #[must_use]
    pub fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// `[ … ]`
    pub fn one_of(members: impl IntoIterator<Item = Member>) -> Self {
        NodeKind::Values(ValueSet { members: members.into_iter().collect(), span: Span::default() }).into()
    }

    /// `EXTRA … { … ; … }`
    pub fn braces(extra: Vec<Predicate>, members: Vec<TripleExpr>) -> Self {
        Shape { extra, body: Some(Body::of(members)), ..Shape::default() }.into()
    }

    /// Whether it is plain to see that nothing meets it.
    pub fn is_nothing(&self) -> bool {
        match &self.kind {
            ShapeKind::Never(_) => true,
            ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. }) => {
                set.members.is_empty()
            }
            _ => false,
        }
    }

    /// The parts joined by `AND`, less those that demand nothing.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut joined: Vec<Self> = Vec::new();
        for part in parts {
            match part.kind {
                ShapeKind::Any => {}
                ShapeKind::And(inner) => joined.extend(inner),
                _ if joined.last() == Some(&part) => {}
                _ => joined.push(part),
            }
        }
        Self::join(joined, ShapeKind::And).unwrap_or(ShapeKind::Any.into())
    }

    /// The parts joined by `OR`, less those that nothing meets.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut joined, mut nothing) = (Vec::new(), None);
        for part in parts {
            match part.kind {
                ShapeKind::Any => return part,
                ShapeKind::Or(inner) => joined.extend(inner),
                _ if part.is_nothing() => _ = nothing.get_or_insert(part),
                _ => joined.push(part),
            }
        }
        Self::join(joined, ShapeKind::Or).or(nothing).unwrap_or_else(|| Self::one_of([]))
    }

    fn join(mut parts: Vec<Self>, operator: fn(Vec<Self>) -> ShapeKind) -> Option<Self> {
        if parts.len() < 2 {
            return parts.pop();
        }
        let span = parts.iter().map(|part| part.span).find(|span| span.is_written()).unwrap_or_default();
        Some(Self { kind: operator(parts), span })
    }

    /// `NOT` this.
    #[must_use]
    pub fn negated(self) -> Self {
        let span = self.span;
        match self.kind {
            ShapeKind::Any => Self::one_of([]).at(span),
            _ if self.is_nothing() => Self::from(ShapeKind::Any).at(span),
            _ => Self::from(ShapeKind::Not(Box::new(self))).at(span),
        }
    }
}

impl TripleExpr {
    /// A constraint on the value alone.
    pub fn simple(predicate: Predicate, value: impl Into<ShapeExpr>, cardinality: Cardinality) -> Self {
        Self::counted(Constraint::new(predicate, value.into()), cardinality)
    }

    /// A constraint with its cardinality.
    pub fn counted(constraint: Constraint, cardinality: Cardinality) -> Self {
        Self { cardinality, ..Self::new(TripleKind::Constraint(Box::new(constraint)), Span::default()) }
    }

    /// The same, placed at `span`.
    #[must_use]
    pub fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// The parts joined by `;` or `|`. A lone part stands for itself.
    pub fn group(mut parts: Vec<Self>, operator: fn(Vec<Self>) -> TripleKind) -> Option<Self> {
        if parts.len() < 2 { parts.pop() } else { Some(Self::new(operator(parts), Span::default())) }
    }

    /// The parts that `;` joins at the top, however they nest.
    pub fn into_members(self) -> Vec<Self> {
        match self.kind {
            TripleKind::EachOf(parts) if self.is_bare() => {
                parts.into_iter().flat_map(Self::into_members).collect()
            }
            _ => vec![self],
        }
    }
}

impl Body {
    /// The members joined by `;`.
    pub fn of(members: Vec<TripleExpr>) -> Self {
        Self { expression: TripleExpr::group(members, TripleKind::EachOf), span: Span::default() }
    }
}

impl Block {
    /// `EXTRA … {| … , … |}`
    pub fn open(extra: Vec<Predicate>, members: Vec<TripleExpr>) -> Self {
        Self { closed: false, extra, body: Body::of(members) }
    }
}
