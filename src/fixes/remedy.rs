//! Which constraints have one mechanical remedy.

use wshex_parser::Node;
use wshex_parser::ast::{Check, Fact, ShapeExpr, ShapeKind};
use wshex_validator::Format;

use crate::jobs::constraints::Constraint;
use crate::{EntityId, PropertyId};

pub(crate) enum Remedy {
    /// The value gets a statement of this property, which names the subject.
    LinkBack(PropertyId),
    /// The snak gets another property, another value, or both.
    Replace(Option<PropertyId>, Option<EntityId>),
    /// The text is spelled so as to match.
    Respell(Format),
}

fn check_in(expression: &ShapeExpr) -> Option<&Check> {
    if let ShapeKind::Check(check) = &expression.kind { Some(check) } else { None }
}

fn link_back(node: Node<'_>) -> Option<Remedy> {
    let constraint = node.constraint()?;
    let Check::Fact(Fact::IsSelf) = check_in(&constraint.value)? else { return None };
    constraint.predicate.iri()?.last_segment().parse().ok().map(Remedy::LinkBack)
}

fn respelling(node: Node<'_>) -> Option<Remedy> {
    let Node::Shape(expression) = node else { return None };
    let Check::Format(pattern) = check_in(expression)? else { return None };
    Some(Remedy::Respell(Format::new(pattern)))
}

impl Remedy {
    /// That of a constraint with this shape.
    pub fn of(constraint: &Constraint, shape: &ShapeExpr) -> Option<Self> {
        let replacements = &constraint.replacements;
        match (&*constraint.name, &replacements.properties[..], &replacements.values[..]) {
            ("symmetric" | "inverse", ..) => Node::Shape(shape).descendants().find_map(link_back),
            ("format", ..) => Node::Shape(shape).descendants().find_map(respelling),
            // Among several, a person must choose.
            (_, [], []) | (_, [_, _, ..], _) | (_, _, [_, _, ..]) => None,
            (_, properties, values) => {
                Some(Self::Replace(properties.first().copied(), values.first().copied()))
            }
        }
    }
}
