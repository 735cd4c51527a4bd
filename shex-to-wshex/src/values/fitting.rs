//! What the values of each datatype are like, and which tests they can pass.

use wikibase_dump::rdf::{LANG_STRING, MATHML, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_STRING};
use wikibase_dump::{Datatype, EntityId, EntityKind};
use wshex_parser::ast::{
    Attribute, Bearer, Constraint, FacetKind, Iri, LiteralKind, Measure, Member, NodeConstraint, NodeKind,
    SetTerm, Shape, ShapeExpr, ShapeKind, TripleExpr, TripleKind,
};
use wshex_parser::vocabulary::{is_date_datatype, is_numeric_datatype};

use super::Reviewer;
use crate::traits::node_kind;

/// References are followed so far.
const DEEPEST: usize = 50;

/// What the values of a datatype are called, and their datatype in RDF unless they are IRIs. `None` if it comes
/// from an extension, which alone knows.
pub(super) fn describe(datatype: Datatype) -> Option<(&'static str, Option<&'static str>)> {
    Some(match datatype {
        Datatype::Item => ("items", None),
        Datatype::Property => ("properties", None),
        Datatype::Lexeme => ("lexemes", None),
        Datatype::Form => ("forms", None),
        Datatype::Sense => ("senses", None),
        Datatype::EntitySchema => ("EntitySchemas", None),
        Datatype::Url => ("URLs", None),
        Datatype::CommonsMedia => ("files", None),
        Datatype::GeoShape => ("geographic shapes", None),
        Datatype::TabularData => ("tables", None),
        Datatype::String => ("strings", Some(XSD_STRING)),
        Datatype::ExternalId => ("external identifiers", Some(XSD_STRING)),
        Datatype::MusicalNotation => ("musical notation", Some(XSD_STRING)),
        Datatype::MonolingualText => ("texts with a language", Some(LANG_STRING)),
        Datatype::Quantity => ("quantities", Some(XSD_DECIMAL)),
        Datatype::Time => ("times", Some(XSD_DATE_TIME)),
        Datatype::GlobeCoordinate => ("coordinates", Some(WKT)),
        Datatype::Math => ("formulas", Some(MATHML)),
        _ => return None,
    })
}

pub(super) fn literal_type(datatype: Datatype) -> Option<&'static str> {
    describe(datatype)?.1
}

/// How ShEx asks for any value of a datatype.
pub(crate) fn shex_word(datatype: Datatype) -> Option<&'static str> {
    Some(match describe(datatype)?.1 {
        None => "IRI",
        Some(XSD_STRING) => "xsd:string",
        Some(LANG_STRING) => "rdf:langString",
        Some(XSD_DECIMAL) => "xsd:decimal",
        Some(XSD_DATE_TIME) => "xsd:dateTime",
        Some(WKT) => "geo:wktLiteral",
        Some(_) => "LITERAL",
    })
}

fn holds_entities(datatype: Datatype) -> bool {
    use Datatype::{EntitySchema, Form, Item, Lexeme, Property, Sense};
    matches!(datatype, Item | Property | Lexeme | Form | Sense | EntitySchema)
}

fn can_hold(datatype: Datatype, id: EntityId) -> bool {
    match datatype {
        Datatype::Item => id.kind() == EntityKind::Item,
        Datatype::Property => id.kind() == EntityKind::Property,
        Datatype::Lexeme => id.kind() == EntityKind::Lexeme,
        Datatype::Form => id.kind() == EntityKind::Form,
        Datatype::Sense => id.kind() == EntityKind::Sense,
        Datatype::EntitySchema => id.to_string().starts_with('E'),
        _ => datatype == Datatype::Url,
    }
}

/// The datatype whose values have a part.
pub(super) fn datatype_with(part: Attribute) -> Option<Datatype> {
    use Attribute::{Amount, Calendar, Date, GeoPrecision, Globe, Latitude, Longitude};
    use Attribute::{LowerBound, Precision, Timezone, Unit, UpperBound};
    match part {
        Amount | Unit | LowerBound | UpperBound => Some(Datatype::Quantity),
        Date | Precision | Timezone | Calendar => Some(Datatype::Time),
        Latitude | Longitude | GeoPrecision | Globe => Some(Datatype::GlobeCoordinate),
        _ => None,
    }
}

impl<'a> Reviewer<'a> {
    /// The part of an expression that no value of a datatype passes, if the whole then fails too.
    pub(super) fn misfit(
        &mut self,
        expression: &'a ShapeExpr,
        datatype: Datatype,
        depth: usize,
    ) -> Option<&'a ShapeExpr> {
        let fits = match &expression.kind {
            _ if depth > DEEPEST => true,
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                return parts.iter().find_map(|part| self.misfit(part, datatype, depth + 1));
            }
            ShapeKind::Or(parts) => {
                let valued: Vec<_> = parts.iter().filter(|part| !takes_no_real_value(part)).collect();
                valued.is_empty()
                    || valued.into_iter().any(|part| self.misfit(part, datatype, depth + 1).is_none())
            }
            ShapeKind::Reference(label) => self.label_fits(label, datatype, depth),
            ShapeKind::Node(node) => self.node_fits(node, datatype),
            ShapeKind::Shape(shape) => braces_fit(shape, datatype),
            ShapeKind::Class(..) | ShapeKind::Path(..) => holds_entities(datatype),
            _ => true,
        };
        (!fits).then_some(expression)
    }

    fn label_fits(&mut self, label: &'a Iri, datatype: Datatype, depth: usize) -> bool {
        let key = (label.full.as_str(), datatype.name());
        if let Some(&fits) = self.fitting.get(&key) {
            return fits;
        }
        // This ends a cycle, which is reported elsewhere.
        self.fitting.insert(key, true);
        let shape = self.definitions.shape(label);
        let fits = shape.is_none_or(|shape| self.misfit(shape, datatype, depth + 1).is_none());
        self.fitting.insert(key, fits);
        fits
    }

    fn node_fits(&self, node: &NodeConstraint, datatype: Datatype) -> bool {
        let literal = literal_type(datatype);
        let kind_fits = match &node.kind {
            Some(NodeKind::Iri | NodeKind::NonLiteral) => literal.is_none(),
            Some(NodeKind::Literal) => literal.is_some(),
            Some(NodeKind::Wikibase(own)) => *own == datatype,
            // A datatype that no value has gets a warning of its own, unless it misses even the kind of value.
            Some(NodeKind::Datatype(iri)) if is_numeric_datatype(&iri.full) => datatype == Datatype::Quantity,
            Some(NodeKind::Datatype(iri)) if is_date_datatype(&iri.full) => datatype == Datatype::Time,
            Some(NodeKind::Datatype(iri)) if [XSD_STRING, LANG_STRING, WKT, MATHML].contains(&&*iri.full) => {
                literal == Some(&iri.full)
            }
            Some(NodeKind::Values(set)) => {
                set.members.is_empty() || set.members.iter().any(|member| self.member_fits(member, datatype))
            }
            _ => true,
        };
        let facet_fits = |facet: &FacetKind| match facet {
            FacetKind::Bound(_, bound) if bound.kind != LiteralKind::Number => datatype == Datatype::Time,
            FacetKind::Bound(..) | FacetKind::Count(Measure::TotalDigits | Measure::FractionDigits, _) => {
                datatype == Datatype::Quantity
            }
            _ => true,
        };
        kind_fits && node.facets.iter().all(|facet| facet_fits(&facet.kind))
    }

    pub(super) fn member_fits(&self, member: &Member, datatype: Datatype) -> bool {
        let literal = literal_type(datatype);
        match &member.term {
            SetTerm::Any => true,
            SetTerm::Language(_) => datatype == Datatype::MonolingualText,
            SetTerm::Iri(iri) if member.stem => self.stem_fits(&iri.full, datatype),
            SetTerm::Iri(iri) if iri.full.contains("/entity/") => match iri.last_segment().parse() {
                Ok(id) => can_hold(datatype, id),
                Err(_) => literal.is_none(),
            },
            SetTerm::Iri(_) => literal.is_none() && !holds_entities(datatype),
            SetTerm::Literal(_) if member.stem => literal.is_some(),
            SetTerm::Literal(own) => match &own.kind {
                LiteralKind::String => literal == Some(XSD_STRING),
                LiteralKind::Text(_) => datatype == Datatype::MonolingualText,
                LiteralKind::Number => datatype == Datatype::Quantity,
                LiteralKind::Boolean => false,
                LiteralKind::Typed(iri) if is_numeric_datatype(&iri.full) => datatype == Datatype::Quantity,
                LiteralKind::Typed(iri) if is_date_datatype(&iri.full) => datatype == Datatype::Time,
                LiteralKind::Typed(iri) => literal == Some(&iri.full),
            },
        }
    }

    fn stem_fits(&self, stem: &str, datatype: Datatype) -> bool {
        let overlaps = |namespace: &str| stem.starts_with(namespace) || namespace.starts_with(stem);
        if stem.starts_with(&self.vocabulary.unknown_values()) {
            true
        } else if holds_entities(datatype) {
            overlaps(self.vocabulary.entities()) || stem.contains("/entity/")
        } else if matches!(datatype, Datatype::CommonsMedia | Datatype::GeoShape | Datatype::TabularData) {
            overlaps("http://commons.wikimedia.org/")
        } else {
            literal_type(datatype).is_none()
        }
    }
}

fn takes_no_real_value(expression: &ShapeExpr) -> bool {
    matches!(node_kind(expression), Some(NodeKind::BlankNode | NodeKind::SomeValue | NodeKind::NoValue))
}

/// The constraints of braces that something must match in any case.
pub(super) fn demanded(shape: &Shape) -> Vec<&Constraint> {
    let mut open: Vec<&TripleExpr> = shape.body.iter().flat_map(|body| &body.expression).collect();
    let mut found = Vec::new();
    while let Some(expression) = open.pop() {
        match &expression.kind {
            _ if expression.cardinality.min == 0 => {}
            TripleKind::EachOf(parts) => open.extend(parts),
            TripleKind::Constraint(constraint) if !constraint.inverse => found.push(&**constraint),
            _ => {}
        }
    }
    found
}

fn braces_fit(shape: &Shape, datatype: Datatype) -> bool {
    let mut terms = shape.terms.iter().flat_map(|terms| &terms.tests);
    let needs_terms = terms.any(|test| test.cardinality.is_none_or(|count| count.min > 0));
    let fits = |constraint: &Constraint| match constraint.predicate.attribute() {
        Some(part) if part.bearer() == Bearer::Value => {
            datatype_with(part).is_none_or(|owner| owner == datatype)
        }
        Some(part) if part.bearer() != Bearer::Entity => true,
        // A URL can be an entity's IRI.
        _ => holds_entities(datatype) || datatype == Datatype::Url,
    };
    (!needs_terms || holds_entities(datatype)) && demanded(shape).into_iter().all(fits)
}
