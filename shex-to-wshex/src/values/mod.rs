//! Holds the tests of values against what their properties can hold, in either language.

mod fitting;

use std::collections::BTreeMap;

use foldhash::HashMap;
use wikibase_dump::rdf::Vocabulary;
use wikibase_dump::{Datatype, EntityId, PropertyId};
use wshex_parser::ast::{
    Cardinality, Constraint, Iri, LiteralKind, Member, NodeConstraint, NodeKind, Schema, SetTerm, ShapeExpr,
    ShapeKind, View,
};
use wshex_parser::{Diagnostic, Node, codes};

pub(crate) use self::fitting::shex_word;
use self::fitting::{datatype_with, demanded, describe, literal_type};
use crate::export::{Sort, edges};
use crate::scope::{Scope, place};
use crate::traits::{Definitions, node_kind};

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
    /// The predicates of labels and other terms.
    terms: Vec<String>,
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
    let of_terms = edges(Sort::Entity, crate::Flavour::Dump).into_iter().filter(|edge| edge.2 == Sort::Text);
    let terms = of_terms.map(|edge| vocabulary.expand(edge.0)).collect();
    let mut reviewer = Reviewer {
        definitions,
        vocabulary,
        datatypes,
        terms,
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
        let is_id = local.starts_with(char::is_uppercase) && EntityId::parse(local.as_bytes()).is_some();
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
        let Some(predicate) = constraint.predicate.iri() else { return };
        if !constraint.inverse && self.terms.contains(&predicate.full) {
            let holds = format!("{predicate} leads to texts with a language");
            return self.value(&constraint.value, Datatype::MonolingualText, &holds, "");
        }
        let Some((property, asked)) = self.asked(constraint) else { return };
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
            Asked::Value => {
                return self.value(&constraint.value, datatype, &holds, ", or check the property's id");
            }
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
                let warning = warning.code(codes::PREDICATE_AS_VALUE).help(format!(
                    "to mean the property, write `{meant}`; constraints go in `{{ }}`, not in `[ ]`"
                ));
                self.warnings.push(warning.fix(format!("write `{meant}`"), iri.span, meant));
            }
        }
    }

    fn value(&mut self, value: &'a ShapeExpr, datatype: Datatype, holds: &str, or_else: &str) {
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
                Some(example) => format!("list values such as {example}{or_else}"),
                None => format!("write `{word}`{or_else}"),
            };
            self.warnings.push(warning.code(codes::WRONG_DATATYPE).help(help));
        } else if let Some(culprit) = self.misfit(value, datatype, 0) {
            self.scope.typed.insert(place(culprit.span));
            let warning = Diagnostic::warning(culprit.span, format!("{holds}, which never pass this test"));
            let warning = warning.code(codes::WRONG_DATATYPE).help(format!("write `{word}`{or_else}"));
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
