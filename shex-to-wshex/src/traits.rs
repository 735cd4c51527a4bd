//! What can be told of an expression without any data.

use foldhash::HashMap;
use wshex_parser::Node;
use wshex_parser::ast::{
    Cardinality, Constraint, Declaration, Iri, NodeKind, Schema, ShapeExpr, ShapeKind, TripleExpr, TripleKind,
};

/// The labelled parts of a schema, which has no cycle among the labels of one node.
pub(crate) struct Definitions<'a> {
    pub shapes: HashMap<&'a str, &'a Declaration>,
    pub groups: HashMap<&'a str, &'a TripleExpr>,
}

pub(crate) fn admits(cardinality: Cardinality, count: u32) -> bool {
    cardinality.min <= count && cardinality.max.is_none_or(|max| count <= max)
}

pub(crate) fn node_kind(expression: &ShapeExpr) -> Option<&NodeKind> {
    match &expression.kind {
        ShapeKind::Node(node) if node.facets.is_empty() => node.kind.as_ref(),
        _ => None,
    }
}

/// The constraints of an expression, without those of the values and without inclusions.
pub(crate) fn constraints(expression: &TripleExpr) -> Vec<&Constraint> {
    match &expression.kind {
        TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => parts.iter().flat_map(constraints).collect(),
        _ => Vec::from_iter(expression.constraint()),
    }
}

impl<'a> Definitions<'a> {
    pub fn of(schema: &'a Schema) -> Self {
        let groups = schema.nodes().filter_map(|node| {
            if let Node::Triple(group) = node {
                Some((group.label.as_ref()?.full.as_str(), group))
            } else {
                None
            }
        });
        Self {
            shapes: schema.declarations().map(|shape| (shape.label.full.as_str(), shape)).collect(),
            groups: groups.collect(),
        }
    }

    pub fn shape(&self, label: &Iri) -> Option<&'a ShapeExpr> {
        self.shapes.get(label.full.as_str()).map(|shape| &shape.expression)
    }

    /// The operands that test one node, through any logic and references; each label is followed once.
    pub fn atoms<'e>(&self, expression: &'e ShapeExpr) -> Vec<&'e ShapeExpr>
    where
        'a: 'e,
    {
        let (mut open, mut seen, mut atoms) = (vec![expression], foldhash::HashSet::default(), Vec::new());
        while let Some(expression) = open.pop() {
            match &expression.kind {
                ShapeKind::And(parts) | ShapeKind::Or(parts) | ShapeKind::Beside(parts) => open.extend(parts),
                ShapeKind::Not(inner) => open.push(inner),
                ShapeKind::Reference(label) => {
                    open.extend(self.shape(label).filter(|_| seen.insert(&label.full)))
                }
                _ => atoms.push(expression),
            }
        }
        atoms
    }

    /// Whether no triples at all will do.
    pub fn is_nullable(&self, expression: &TripleExpr) -> bool {
        expression.cardinality.min == 0
            || match &expression.kind {
                TripleKind::EachOf(parts) => parts.iter().all(|part| self.is_nullable(part)),
                TripleKind::OneOf(parts) => parts.iter().any(|part| self.is_nullable(part)),
                TripleKind::Include(label) => {
                    self.groups.get(label.full.as_str()).is_some_and(|group| self.is_nullable(group))
                }
                _ => false,
            }
    }

    /// Whether "no value" meets it; `None` if that cannot be told.
    pub fn takes_no_value(&self, expression: &ShapeExpr) -> Option<bool> {
        self.on_no_value(expression, &mut HashMap::default())
    }

    fn on_no_value(&self, expression: &ShapeExpr, known: &mut HashMap<String, Option<bool>>) -> Option<bool> {
        let mut fold = |parts: &[ShapeExpr], decisive: bool| {
            let answers: Vec<_> = parts.iter().map(|part| self.on_no_value(part, known)).collect();
            if answers.contains(&Some(decisive)) {
                Some(decisive)
            } else {
                (!answers.contains(&None)).then_some(!decisive)
            }
        };
        match &expression.kind {
            ShapeKind::Any => Some(true),
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => fold(parts, false),
            ShapeKind::Or(parts) => fold(parts, true),
            ShapeKind::Not(inner) => self.on_no_value(inner, known).map(|takes| !takes),
            ShapeKind::Reference(label) => known.get(&label.full).copied().unwrap_or_else(|| {
                let answer = self.shape(label).and_then(|shape| self.on_no_value(shape, known));
                known.insert(label.full.clone(), answer);
                answer
            }),
            ShapeKind::Node(_) => Some(node_kind(expression) == Some(&NodeKind::NoValue)),
            ShapeKind::Never(_) | ShapeKind::Class(..) | ShapeKind::Path(..) => Some(false),
            ShapeKind::Shape(shape) => {
                let mut terms = shape.terms.iter().flat_map(|terms| &terms.tests);
                let needs_nothing = shape.sitelinks.is_empty()
                    && terms.all(|test| test.cardinality.is_some_and(|count| count.min == 0))
                    && shape
                        .body
                        .iter()
                        .flat_map(|body| &body.expression)
                        .all(|expression| self.is_nullable(expression));
                (!needs_nothing || shape.extends.is_empty()).then_some(needs_nothing)
            }
            _ => None,
        }
    }
}

/// The labels of the groups that an expression includes.
pub(crate) fn inclusions(expression: &TripleExpr) -> Vec<&str> {
    match &expression.kind {
        TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => parts.iter().flat_map(inclusions).collect(),
        TripleKind::Include(label) => vec![&label.full],
        _ => Vec::new(),
    }
}
