//! Finds shapes that no entity could ever meet. It sees the evident cases, and warns of no shape that can be met.

use foldhash::HashMap;
use wikibase_dump::rdf::{LANG_STRING, MATHML, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_STRING};
use wikibase_dump::{Datatype, EntityId};
use wshex_parser::ast::{
    Block, Body, ItemKind, NodeConstraint, NodeKind, Predicate, Schema, SetTerm, ShapeExpr, ShapeKind,
    TripleExpr, TripleKind, View,
};
use wshex_parser::{Diagnostic, Node, Span, codes};

/// The place that makes something impossible.
type Culprit = Option<Span>;

/// Each round carries the news one label further.
const MOST_ROUNDS: usize = 20;

pub(super) fn warn(schema: &Schema, diagnostics: &mut Vec<Diagnostic>) {
    let mut dead = Dead::default();
    let is_parent = |label: &str| {
        schema.nodes().any(|node| matches!(node, Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) if shape.extends.iter().any(|parent| parent.full == label)))
    };
    for _ in 0..MOST_ROUNDS {
        let before = dead.0.len();
        for declaration in schema.declarations().filter(|declaration| !declaration.is_abstract) {
            let label = declaration.label.full.as_str();
            if !dead.0.contains_key(label)
                && let Some(culprit) = dead.shape(&declaration.expression)
                && !is_parent(label)
            {
                dead.0.insert(label, culprit);
            }
        }
        if dead.0.len() == before {
            break;
        }
    }
    for item in &schema.items {
        let (name, span, culprit) = match &item.kind {
            ItemKind::Shape(shape) => {
                (shape.label.to_string(), shape.label.span, dead.0.get(shape.label.full.as_str()).copied())
            }
            ItemKind::Start(ShapeExpr { kind: ShapeKind::Reference(label), .. })
                if dead.0.contains_key(label.full.as_str()) =>
            {
                continue;
            }
            ItemKind::Start(start) => {
                let named = if let ShapeKind::Reference(label) = &start.kind {
                    schema.declarations().find(|shape| shape.label == *label)
                } else {
                    None
                };
                let expression = named.map_or(start, |shape| &shape.expression);
                let literal = expression.conjuncts().into_iter().find(|part| is_entity(part) == Some(false));
                (
                    "the start shape".to_owned(),
                    start.span,
                    dead.shape(start).or(literal.map(|part| part.span)),
                )
            }
            _ => continue,
        };
        diagnostics.extend(culprit.map(|culprit| {
            let warning = Diagnostic::warning(span, format!("no entity could ever meet {name}"))
                .code(codes::UNMEETABLE_SHAPE);
            if culprit.is_written() { warning.related(culprit, "this can never hold") } else { warning }
        }));
    }
}

#[derive(Default)]
struct Dead<'a>(HashMap<&'a str, Span>);

fn node_kind(expression: &ShapeExpr) -> Option<&NodeKind> {
    if let ShapeKind::Node(NodeConstraint { kind, .. }) = &expression.kind { kind.as_ref() } else { None }
}

/// Whether only entities pass, or only other values; `None` if it may be either.
fn is_entity(expression: &ShapeExpr) -> Option<bool> {
    use Datatype::{EntitySchema, Form, Item, Lexeme, Property, Sense};
    match node_kind(expression)? {
        NodeKind::Wikibase(datatype) => {
            Some(matches!(datatype, Item | Property | Lexeme | Form | Sense | EntitySchema))
        }
        NodeKind::Literal
        | NodeKind::Datatype(_)
        | NodeKind::SomeValue
        | NodeKind::NoValue
        | NodeKind::BlankNode => Some(false),
        _ => None,
    }
}

/// How many entities a set lists, if it lists nothing else.
fn listed(expression: &ShapeExpr) -> Option<usize> {
    let NodeKind::Values(set) = node_kind(expression)? else { return None };
    let mut members = set.members.iter();
    members
        .all(|member| {
            !member.stem
                && matches!(&member.term, SetTerm::Iri(iri) if iri.last_segment().parse::<EntityId>().is_ok())
        })
        .then_some(set.members.len())
}

impl Dead<'_> {
    fn shape(&self, expression: &ShapeExpr) -> Culprit {
        let here = Some(expression.span);
        match &expression.kind {
            _ if expression.is_nothing() => here,
            ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Datatype(iri)), .. }) => {
                here.filter(|_| {
                    ![XSD_STRING, XSD_DECIMAL, XSD_DATE_TIME, LANG_STRING, WKT, MATHML]
                        .contains(&iri.full.as_str())
                })
            }
            ShapeKind::Reference(label) => self.0.get(label.full.as_str()).copied(),
            ShapeKind::Or(parts) => {
                parts.iter().map(|part| self.shape(part)).reduce(|all, one| one.and(all))?
            }
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                let has = |sort| parts.iter().any(|part| is_entity(part) == Some(sort));
                let is_iri = |part: &ShapeExpr| node_kind(part) == Some(&NodeKind::Iri);
                let is_literal = |part: &ShapeExpr| {
                    matches!(node_kind(part), Some(NodeKind::Literal | NodeKind::Datatype(_)))
                };
                let is_denied =
                    |part: &ShapeExpr| matches!(&part.kind, ShapeKind::Not(inner) if parts.contains(inner));
                let clashes = has(true) && has(false)
                    || parts.iter().any(is_iri) && parts.iter().any(is_literal)
                    || parts.iter().any(is_denied);
                parts.iter().find_map(|part| self.shape(part)).or(here.filter(|_| clashes))
            }
            ShapeKind::Not(inner) => here.filter(|_| inner.kind == ShapeKind::Any),
            ShapeKind::Step(_, inner) => self.shape(inner),
            ShapeKind::Block(block) => self.block(block),
            ShapeKind::Shape(shape) => self.body(shape.body.as_ref()?),
            _ => None,
        }
    }

    fn body(&self, body: &Body) -> Culprit {
        self.triple(body.expression.as_ref()?)
    }

    fn block(&self, block: &Block) -> Culprit {
        self.body(&block.body)
    }

    fn triple(&self, expression: &TripleExpr) -> Culprit {
        match &expression.kind {
            _ if expression.cardinality.min == 0 => None,
            TripleKind::EachOf(parts) => {
                parts.iter().find_map(|part| self.triple(part)).or_else(|| wanted_twice(parts))
            }
            TripleKind::OneOf(parts) => {
                parts.iter().map(|part| self.triple(part)).reduce(|all, one| one.and(all))?
            }
            TripleKind::Constraint(constraint) => {
                let is_short = constraint.predicate.view == View::Truthy
                    && !constraint.inverse
                    && listed(&constraint.value)
                        .is_some_and(|count| count < expression.cardinality.min as usize);
                let cited = constraint.references.iter().filter(|references| references.cardinality.min > 0);
                let mut references = cited.filter_map(|references| {
                    references.blocks.iter().map(|block| self.block(block)).reduce(|all, one| one.and(all))?
                });
                let value = self
                    .shape(&constraint.value)
                    .map(|span| if span.is_written() { span } else { expression.span });
                value
                    .or_else(|| self.block(constraint.qualifiers.as_ref()?))
                    .or_else(|| references.next())
                    .or(is_short.then_some(expression.span))
            }
            _ => None,
        }
    }
}

/// A second constraint that needs the one triple which an earlier one needs.
fn wanted_twice(parts: &[TripleExpr]) -> Culprit {
    let mut seen: Vec<(&Predicate, &ShapeExpr)> = Vec::new();
    parts.iter().filter(|part| part.cardinality.min > 0).find_map(|part| {
        let constraint = part.constraint().filter(|constraint| !constraint.inverse)?;
        let is_unique = constraint.predicate.view == View::Truthy && listed(&constraint.value) == Some(1);
        let wanted = is_unique.then_some((&constraint.predicate, &constraint.value))?;
        let is_repeat = seen.contains(&wanted);
        seen.push(wanted);
        is_repeat.then_some(part.span)
    })
}
