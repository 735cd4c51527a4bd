//! The liberties of a loose reading that are no repairs of slips.

use wikibase_dump::PropertyId;
use wikibase_dump::rdf::Vocabulary;
use wshex_parser::ast::{
    Attribute, Cardinality, Member, NodeKind, Predicate, Schema, SetTerm, ShapeExpr, ShapeKind, TermTest,
    Terms, TripleExpr, TripleKind, View,
};
use wshex_parser::{Diagnostic, Node, Span, codes};

use super::Converter;
use super::braces::Braces;
use crate::export::Sort;
use crate::traits::{constraints, node_kind};

/// Whether some shape names both `wdt:` and `p:` of a property, and so takes them for one thing.
pub(super) fn has_pairs(schema: &Schema, vocabulary: &Vocabulary) -> bool {
    schema.nodes().any(|node| {
        let Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) = node else { return false };
        let all = shape.body.iter().flat_map(|body| &body.expression).flat_map(constraints);
        let named: Vec<_> =
            all.filter_map(|constraint| vocabulary.property(&constraint.predicate.iri()?.full)).collect();
        named.iter().any(|&(prefix, property)| prefix == "wdt" && named.contains(&("p", property)))
    })
}

fn languages(value: &ShapeExpr) -> Option<&[Member]> {
    match node_kind(value)? {
        NodeKind::Values(set)
            if set.members.iter().all(|member| matches!(member.term, SetTerm::Language(_))) =>
        {
            Some(&set.members[..])
        }
        _ => None,
    }
}

impl Converter<'_> {
    fn liberty(&mut self, span: Span, message: String) {
        self.diagnostics
            .push(Diagnostic::warning(span, format!("loosely read as {message}")).code(codes::LOOSE_READING));
    }

    /// Returns the tests of terms that go before the braces.
    pub(super) fn loosen_entity(&mut self, braces: &mut Braces) -> Vec<Terms> {
        if self.merges {
            self.merge(braces);
        }
        let mut terms = Vec::new();
        for index in (0..braces.members.len()).rev() {
            let member = &braces.members[index];
            let is_grouped = |predicate: &Predicate| {
                braces
                    .members
                    .iter()
                    .filter(|other| other.constraint().is_none())
                    .flat_map(constraints)
                    .any(|other| other.predicate == *predicate)
            };
            let Some(constraint) =
                member.constraint().filter(|constraint| !is_grouped(&constraint.predicate))
            else {
                continue;
            };
            let (Some(Attribute::Term(kind)), Some(listed)) = (
                constraint.predicate.attribute(),
                self.definitions.atoms(&constraint.value).into_iter().find_map(languages),
            ) else {
                continue;
            };
            let (span, predicate) = (member.span, constraint.predicate.clone());
            self.liberty(span, "a test of these languages alone; terms in others are free".to_owned());
            match listed {
                [Member { term: SetTerm::Language(language), stem: false, .. }]
                    if member.cardinality.min == 1 && node_kind(&constraint.value).is_some() =>
                {
                    let test = TermTest {
                        language: language.clone(),
                        value: ShapeKind::Any.into(),
                        cardinality: None,
                        span,
                    };
                    terms.insert(0, Terms { kind, tests: vec![test] });
                    braces.members.remove(index);
                    if braces.mentions(&predicate) == 0 {
                        braces.extra.retain(|extra| *extra != predicate);
                    }
                }
                _ => {
                    let cardinality = &mut braces.members[index].cardinality;
                    cardinality.max = cardinality.max.filter(|&max| max == 0);
                    braces.extra.extend((!braces.extra.contains(&predicate)).then_some(predicate));
                }
            }
        }
        terms
    }

    /// As in the paper that defined WShEx, the truthy values of a property become its statements.
    fn merge(&mut self, braces: &mut Braces) {
        for index in (0..braces.members.len()).rev() {
            let member = braces.members[index].clone();
            let Some(direct) = member
                .constraint()
                .filter(|constraint| constraint.predicate.view == View::Truthy && !constraint.inverse)
            else {
                continue;
            };
            let full = Predicate { view: View::All, ..direct.predicate.clone() };
            let twin = braces
                .members
                .iter()
                .position(|other| other.constraint().is_some_and(|other| other.predicate == full));
            if braces.mentions(&direct.predicate) > 1 || braces.mentions(&full) > usize::from(twin.is_some())
            {
                continue;
            }
            if let TripleKind::Constraint(kept) = &mut braces.members[twin.unwrap_or(index)].kind {
                kept.predicate = full.clone();
                if !kept.value.conjuncts().contains(&&direct.value) {
                    kept.value = ShapeExpr::all([direct.value.clone(), kept.value.clone()]);
                }
            }
            let property = full.iri().map_or("", |iri| iri.last_segment());
            if twin.is_some() {
                braces.members.remove(index);
                self.liberty(
                    member.span,
                    format!("part of the constraint on p:{property}, whose cardinality counts"),
                );
            } else {
                self.liberty(member.span, format!("a constraint on the {property} statements of every rank, since this schema pairs wdt: with p:"));
            }
            if let Some(position) = braces.extra.iter().position(|extra| *extra == direct.predicate) {
                if braces.extra.contains(&full) {
                    drop(braces.extra.remove(position))
                } else {
                    braces.extra[position] = full
                }
            }
        }
    }

    /// The idiom `a [ wdno:P ] | ps:P value`.
    pub(super) fn take_value_or_none(
        &mut self,
        braces: &mut Braces,
        property: PropertyId,
    ) -> Option<ShapeExpr> {
        let class = ShapeExpr::one_of([Member::new(SetTerm::Iri(self.iri(&format!("wdno:{property}"))))]);
        let alternative = |part: &TripleExpr| {
            let constraint = part.constraint().filter(|_| part.cardinality == Cardinality::ONE)?;
            match constraint.predicate.view {
                View::Rdf if constraint.value == class => Some(NodeKind::NoValue.into()),
                View::Truthy if constraint.predicate.attribute() == Some(Attribute::Value) => {
                    Some(constraint.value.clone())
                }
                _ => None,
            }
        };
        let (index, values) =
            braces.members.iter().enumerate().find_map(|(index, member)| match &member.kind {
                TripleKind::OneOf(parts) if member.is_bare() => {
                    Some((index, parts.iter().map(alternative).collect::<Option<Vec<_>>>()?))
                }
                _ => alternative(member)
                    .filter(|value| node_kind(value) == Some(&NodeKind::NoValue))
                    .map(|value| (index, vec![value])),
            })?;
        let (span, value) = (braces.members.remove(index).span, ShapeExpr::any(values));
        braces.members.retain(|member| {
            member.constraint().is_none_or(|constraint| constraint.predicate.view != View::Rdf)
                || member.cardinality != Cardinality::OPTIONAL
        });
        self.liberty(span, format!("`{value}`"));
        Some(value.at(span))
    }

    /// Only entities are judged, so a shape of an article fails unless it is turned round.
    pub(super) fn article_as_focus(&mut self, expression: &ShapeExpr) -> ShapeExpr {
        if !self.options.loose {
            let help = "to test an item's sitelinks, write `EXTRA schema:about { ^schema:about { … } + }`; --loose reads it so";
            self.warn(
                codes::ARTICLE_AS_FOCUS,
                expression.span,
                "this describes an article, and only entities are judged".to_owned(),
                help,
            );
            let warnings = self.diagnostics.len();
            let converted = self.expression(expression, Sort::Value);
            self.diagnostics.truncate(warnings);
            return converted;
        }
        self.liberty(
            expression.span,
            "a test that the entity has such an article among its sitelinks".to_owned(),
        );
        let link = TripleExpr::simple(
            Attribute::SiteLink.into(),
            self.expression(expression, Sort::Article),
            Cardinality::SOME,
        )
        .at(expression.span);
        ShapeExpr::braces(vec![Attribute::SiteLink.into()], vec![link]).at(expression.span)
    }
}
