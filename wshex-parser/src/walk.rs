//! Visiting every expression of a schema.

use crate::ast::{Block, Constraint, Item, ItemKind, Schema, ShapeExpr, ShapeKind, TripleExpr, TripleKind};

/// An expression of either sort.
#[derive(Clone, Copy, Debug)]
pub enum Node<'a> {
    /// A test of a node.
    Shape(&'a ShapeExpr),
    /// A test of statements or snaks.
    Triple(&'a TripleExpr),
}

impl<'a> Node<'a> {
    /// The expressions directly inside this one, in the order of the text.
    pub fn children(self) -> Vec<Self> {
        match self {
            Self::Shape(expression) => match &expression.kind {
                ShapeKind::Or(parts) | ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                    parts.iter().map(Self::Shape).collect()
                }
                ShapeKind::Not(inner) | ShapeKind::Step(_, inner) => vec![Self::Shape(inner)],
                ShapeKind::Block(block) => block.body.expression.iter().map(Self::Triple).collect(),
                ShapeKind::Shape(shape) => {
                    let terms = shape
                        .terms
                        .iter()
                        .flat_map(|terms| &terms.tests)
                        .map(|test| Self::Shape(&test.value));
                    terms
                        .chain(shape.body.iter().flat_map(|body| &body.expression).map(Self::Triple))
                        .collect()
                }
                _ => Vec::new(),
            },
            Self::Triple(expression) => match &expression.kind {
                TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => {
                    parts.iter().map(Self::Triple).collect()
                }
                TripleKind::Constraint(constraint) => {
                    let blocks = constraint
                        .qualifiers
                        .iter()
                        .chain(constraint.references.iter().flat_map(|references| &references.blocks));
                    let inner = blocks.flat_map(|block: &Block| &block.body.expression).map(Self::Triple);
                    std::iter::once(Self::Shape(&constraint.value)).chain(inner).collect()
                }
                TripleKind::Include(_) => Vec::new(),
            },
        }
    }

    /// The constraint, if this is one.
    pub fn constraint(self) -> Option<&'a Constraint> {
        if let Self::Triple(expression) = self { expression.constraint() } else { None }
    }

    /// This expression and all inside it, in the order of the text.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let node = stack.pop()?;
            stack.extend(node.children().into_iter().rev());
            Some(node)
        })
    }
}

impl Schema {
    /// Every expression, in the order of the text.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.items.iter().flat_map(Item::nodes)
    }
}

impl Item {
    /// Every expression, in the order of the text.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        let root = match &self.kind {
            ItemKind::Start(expression) => Some(expression),
            ItemKind::Shape(declaration) => Some(&declaration.expression),
            _ => None,
        };
        root.into_iter().flat_map(|root| Node::Shape(root).descendants())
    }
}
