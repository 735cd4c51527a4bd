//! Holds the tests of values against what their properties can hold, in either language.

use std::collections::BTreeMap;

use foldhash::HashMap;
use wikibase_dump::rdf::{LANG_STRING, MATHML, Vocabulary, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_STRING};
use wikibase_dump::{Datatype, EntityId, EntityKind, PropertyId};
use wshex_parser::ast::{
    Attribute, Bearer, Cardinality, Constraint, FacetKind, Iri, LiteralKind, Measure, Member, NodeConstraint,
    NodeKind, Schema, SetTerm, Shape, ShapeExpr, ShapeKind, TripleExpr, TripleKind, View,
};
use wshex_parser::vocabulary::{is_date_datatype, is_numeric_datatype};
use wshex_parser::{Diagnostic, Node, codes};

use crate::export::{Sort, edges};
use crate::scope::{Scope, place};
use crate::traits::{Definitions, node_kind};

/// References are followed so far.
const DEEPEST: usize = 50;

/// What the values of a datatype are called, and their datatype in RDF unless they are IRIs. `None` if it comes
/// from an extension, which alone knows.
fn describe(datatype: Datatype) -> Option<(&'static str, Option<&'static str>)> {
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

fn literal_type(datatype: Datatype) -> Option<&'static str> {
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
fn datatype_with(part: Attribute) -> Option<Datatype> {
    use Attribute::{Amount, Calendar, Date, GeoPrecision, Globe, Latitude, Longitude};
    use Attribute::{LowerBound, Precision, Timezone, Unit, UpperBound};
    match part {
        Amount | Unit | LowerBound | UpperBound => Some(Datatype::Quantity),
        Date | Precision | Timezone | Calendar => Some(Datatype::Time),
        Latitude | Longitude | GeoPrecision | Globe => Some(Datatype::GlobeCoordinate),
        _ => None,
    }
}

/// What a constraint asks of a property.
#[derive(Clone, Copy, PartialEq)]
enum Asked {
    Value,
    /// The node with the parts of a value.
    FullValue,
    Normalized,
}

struct Reviewer<'a> {
    definitions: Definitions<'a>,
    vocabulary: &'a Vocabulary,
    datatypes: &'a BTreeMap<PropertyId, Datatype>,
    scope: &'a mut Scope,
    /// Whether some value of a datatype can meet a labelled shape.
    fitting: HashMap<(&'a str, Option<&'static str>), bool>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn review(
    schema: &Schema,
    vocabulary: &Vocabulary,
    datatypes: &BTreeMap<PropertyId, Datatype>,
    scope: &mut Scope,
) -> Vec<Diagnostic> {
    let definitions = Definitions::of(schema);
    let mut reviewer = Reviewer {
        definitions,
        vocabulary,
        datatypes,
        scope,
        fitting: HashMap::default(),
        warnings: Vec::new(),
    };
    for node in schema.nodes() {
        match node {
            Node::Shape(expression) => reviewer.sets_of(expression),
            Node::Triple(expression) if expression.cardinality == Cardinality::NONE => {}
            Node::Triple(expression) => {
                if let Some(constraint) = expression.constraint() {
                    reviewer.constraint(constraint);
                }
            }
        }
    }
    // The warning about a member is to come before that about its set.
    reviewer.warnings.sort_by_key(|warning| warning.code == codes::WRONG_DATATYPE);
    reviewer.warnings
}

impl<'a> Reviewer<'a> {
    fn sets_of(&mut self, expression: &ShapeExpr) {
        match &expression.kind {
            ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. })
            | ShapeKind::Class(_, set)
            | ShapeKind::Path(_, set) => {
                for member in &set.members {
                    for listed in std::iter::once(member).chain(&member.exclusions) {
                        self.warnings.extend(self.missed_entity(listed));
                    }
                }
            }
            ShapeKind::Shape(shape) => {
                for test in shape.terms.iter().flat_map(|terms| &terms.tests) {
                    self.plain_strings(&test.value, &test.language);
                }
            }
            _ => {}
        }
    }

    /// An IRI among the entities that is none, such as `wd:5` or `wd:q5`.
    fn missed_entity(&self, member: &Member) -> Option<Diagnostic> {
        let SetTerm::Iri(iri) = &member.term else { return None };
        let local = iri.full.strip_prefix(self.vocabulary.entities())?;
        let is_id = EntityId::parse(local.as_bytes()).is_some_and(|id| id.to_string() == local);
        if member.stem || is_id || local.contains('/') {
            return None;
        }
        let message = format!("{iri} is not the IRI of an entity, so no entity matches it");
        let warning = Diagnostic::warning(iri.span, message).code(codes::NOT_AN_ENTITY);
        let written = iri.to_string();
        if local.is_empty() {
            let stem = format!("{written}~");
            return Some(
                warning.help(format!("for any entity, write `{stem}`")).fix("add `~`", iri.span, stem),
            );
        }
        let Some(id) = EntityId::from_typed(local).or_else(|| format!("Q{local}").parse().ok()) else {
            return Some(warning.help("an entity is named by its id, such as Q5, and not by its label"));
        };
        let meant = match written.strip_suffix(local) {
            Some(prefix) => format!("{prefix}{id}"),
            None => format!("<{}{id}>", self.vocabulary.entities()),
        };
        let advice = format!("write `{meant}`");
        Some(warning.help(&advice).fix(advice, iri.span, meant))
    }

    fn plain_strings(&mut self, value: &ShapeExpr, language: &str) {
        let Some(NodeKind::Values(set)) = node_kind(value) else { return };
        for member in &set.members {
            if !member.stem
                && matches!(&member.term, SetTerm::Literal(text) if text.kind == LiteralKind::String)
            {
                let meant = format!("{member}@{language}");
                let advice = format!("write `{meant}`");
                let warning =
                    Diagnostic::warning(member.span, "a term has a language, so no plain string matches it");
                self.warnings.push(warning.code(codes::IMPOSSIBLE_VALUE).help(&advice).fix(
                    advice,
                    member.span,
                    meant,
                ));
            }
        }
    }

    fn asked(&self, constraint: &Constraint) -> Option<(PropertyId, Asked)> {
        let iri = constraint.predicate.iri()?;
        let (prefix, property) = self.vocabulary.property(&iri.full)?;
        let asked = match (prefix, constraint.predicate.view) {
            ("wdt" | "ps" | "pq" | "pr", _) => Asked::Value,
            ("psv" | "pqv" | "prv", _) => Asked::FullValue,
            ("wdtn" | "psn" | "pqn" | "prn", _) => Asked::Normalized,
            ("wd", _) if self.scope.is_shex(iri.span) => return None,
            ("wd", View::All | View::Truthy | View::Anywhere) => Asked::Value,
            ("wd", View::Full) => Asked::FullValue,
            ("wd", View::Normalized) => Asked::Normalized,
            _ => return None,
        };
        Some((property, asked))
    }

    fn constraint(&mut self, constraint: &'a Constraint) {
        let Some((property, asked)) = self.asked(constraint) else { return };
        let Some(predicate) = constraint.predicate.iri() else { return };
        if asked == Asked::Value {
            self.listed_predicates(&constraint.value);
        }
        let Some(&datatype) = self.datatypes.get(&property) else { return };
        let Some((noun, _)) = describe(datatype) else { return };
        let holds = format!("{property} holds {noun}");
        let has_parts = matches!(datatype, Datatype::Time | Datatype::Quantity | Datatype::GlobeCoordinate);
        let is_normalized = match datatype {
            Datatype::Quantity => !predicate.full.starts_with(self.vocabulary.namespace("wdtn")),
            other => other == Datatype::ExternalId,
        };
        let lack = match asked {
            _ if constraint.inverse && (asked != Asked::Value || literal_type(datatype).is_none()) => return,
            _ if constraint.inverse => "so it never leads to an entity",
            Asked::Value => return self.value(&constraint.value, datatype, &holds),
            Asked::FullValue if has_parts => return self.parts(&constraint.value, datatype, &holds),
            Asked::FullValue => "which have no value node",
            Asked::Normalized if is_normalized => return,
            Asked::Normalized => "which have no normalized form here",
        };
        let warning = Diagnostic::warning(predicate.span, format!("{holds}, {lack}"));
        self.warnings.push(
            warning.code(codes::WRONG_DATATYPE).help("test its plain value, or check the property's id"),
        );
    }

    /// `[ wdt:P31 ]`, where the property's entity is meant.
    fn listed_predicates(&mut self, value: &ShapeExpr) {
        let Some(NodeKind::Values(set)) = node_kind(value) else { return };
        for member in set.members.iter().filter(|member| !member.stem) {
            if let SetTerm::Iri(iri) = &member.term
                && let Some((prefix, property)) = self.vocabulary.property(&iri.full)
                && prefix != "wd"
                && self.scope.is_shex(iri.span)
            {
                let meant = format!("wd:{property}");
                let warning =
                    Diagnostic::warning(iri.span, format!("{iri} is a predicate, and no value of a snak"));
                let warning = warning
                    .code(codes::PREDICATE_AS_VALUE)
                    .help(format!("to mean the property, write `{meant}`"));
                self.warnings.push(warning.fix(format!("write `{meant}`"), iri.span, meant));
            }
        }
    }

    fn value(&mut self, value: &'a ShapeExpr, datatype: Datatype, holds: &str) {
        let word = match self.scope.is_shex(value.span) {
            true => shex_word(datatype).unwrap_or(".").to_owned(),
            false => ShapeExpr::from(NodeKind::Wikibase(datatype)).to_string(),
        };
        let members = listed_members(value);
        self.scope.typed.extend(members.iter().map(|member| place(member.span)));
        let stray = members.into_iter().find(|member| !self.member_fits(member, datatype));
        if let Some(member) = stray {
            let example = example(datatype, self.scope.is_shex(value.span));
            let warning =
                Diagnostic::warning(member.span, format!("{holds}, so no value of it matches {member}"));
            let help = match example {
                Some(example) => format!("list values such as {example}, or check the property's id"),
                None => format!("write `{word}`, or check the property's id"),
            };
            self.warnings.push(warning.code(codes::WRONG_DATATYPE).help(help));
        } else if let Some(culprit) = self.misfit(value, datatype, 0) {
            let warning = Diagnostic::warning(culprit.span, format!("{holds}, which never pass this test"));
            let warning = warning
                .code(codes::WRONG_DATATYPE)
                .help(format!("write `{word}`, or check the property's id"));
            self.warnings.push(warning.fix(format!("write `{word}`"), culprit.span, word));
        }
    }

    /// The parts of a value node that braces demand.
    fn parts(&mut self, value: &'a ShapeExpr, datatype: Datatype, holds: &str) {
        let named =
            if let ShapeKind::Reference(label) = &value.kind { self.definitions.shape(label) } else { None };
        let ShapeKind::Shape(shape) = &named.unwrap_or(value).kind else { return };
        let of_values = edges(Sort::FullValue, crate::Flavour::Query);
        for constraint in demanded(shape) {
            let of_predicate =
                |iri: &Iri| of_values.iter().find(|edge| self.vocabulary.expand(edge.0) == iri.full)?.1;
            let part = constraint.predicate.attribute().or_else(|| of_predicate(constraint.predicate.iri()?));
            if part.and_then(datatype_with).is_some_and(|owner| owner != datatype) {
                let warning = Diagnostic::warning(
                    value.span,
                    format!("{holds}, which have no {}", constraint.predicate),
                );
                return self
                    .warnings
                    .push(warning.code(codes::WRONG_DATATYPE).help("check the property's id"));
            }
        }
    }

    /// The part of an expression that no value of a datatype passes, if the whole then fails too.
    fn misfit(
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
            // A datatype that no value has gets a warning of its own, which may be right about the kind.
            Some(NodeKind::Datatype(iri)) if is_numeric_datatype(&iri.full) => datatype == Datatype::Quantity,
            Some(NodeKind::Datatype(iri)) if is_date_datatype(&iri.full) => datatype == Datatype::Time,
            Some(NodeKind::Datatype(iri)) => literal == Some(&iri.full),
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

    fn member_fits(&self, member: &Member, datatype: Datatype) -> bool {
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

fn example(datatype: Datatype, is_shex: bool) -> Option<&'static str> {
    Some(match (datatype, is_shex) {
        (Datatype::Item, true) => "wd:Q5",
        (Datatype::Item, false) => ":Q5",
        (Datatype::Property, true) => "wd:P31",
        (Datatype::Property, false) => ":P31",
        (Datatype::String | Datatype::ExternalId, _) => "\"text\"",
        (Datatype::MonolingualText, _) => "\"text\"@en or @en",
        (Datatype::Url, _) => "<https://example.org/>",
        (Datatype::CommonsMedia, _) => "<http://commons.wikimedia.org/wiki/Special:FilePath/>~",
        (Datatype::Quantity, true) => "\"+5\"^^xsd:decimal",
        (Datatype::Quantity, false) => "5",
        (Datatype::Time, _) => "\"2013-03-11T00:00:00Z\"^^xsd:dateTime",
        _ => return None,
    })
}

/// The members of the value sets that a value is held against where it stands, not counting those after `NOT`.
fn listed_members(value: &ShapeExpr) -> Vec<&Member> {
    match &value.kind {
        ShapeKind::And(parts) | ShapeKind::Beside(parts) | ShapeKind::Or(parts) => {
            parts.iter().flat_map(listed_members).collect()
        }
        ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. }) => {
            set.members.iter().collect()
        }
        _ => Vec::new(),
    }
}

fn takes_no_real_value(expression: &ShapeExpr) -> bool {
    matches!(node_kind(expression), Some(NodeKind::BlankNode | NodeKind::SomeValue | NodeKind::NoValue))
}

/// The constraints of braces that something must match in any case.
fn demanded(shape: &Shape) -> Vec<&Constraint> {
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
