//! A statement or snak, as a shape of the node that holds its triples.

use wikibase_dump::PropertyId;
use wshex_parser::ast::{
    Bearer, Cardinality, Constraint, RankWord, ShapeExpr, ShapeKind, Step, TripleExpr, TripleKind,
};

use super::Converter;
use super::entities::Braces;
use crate::export::Sort;
use crate::traits::constraints;

fn tests_parts(atom: &ShapeExpr) -> bool {
    let ShapeKind::Shape(shape) = &atom.kind else { return false };
    let mut all = shape.body.iter().flat_map(|body| &body.expression).flat_map(constraints);
    all.any(|constraint| {
        constraint.predicate.attribute().is_some_and(|attribute| attribute.bearer() == Bearer::Value)
    })
}

impl Converter<'_> {
    /// Whether a test of a value needs more than its RDF term.
    pub(super) fn looks_around(&self, expression: &ShapeExpr) -> bool {
        self.definitions
            .atoms(expression)
            .into_iter()
            .any(|atom| matches!(atom.kind, ShapeKind::Block(_) | ShapeKind::Step(..)) || tests_parts(atom))
    }

    /// "No value" makes no triple, so a test that it passes makes the triple optional.
    fn on_value(&mut self, name: &str, test: &ShapeExpr, sort: Sort) -> TripleExpr {
        let (value, is_optional) =
            (self.expression(test, sort), self.definitions.takes_no_value(test) == Some(true));
        match is_optional {
            true if value.is_nothing() => self.arc(name, ShapeKind::Any, Cardinality::NONE),
            true => self.arc(name, value, Cardinality::OPTIONAL),
            false => self.arc(name, value, Cardinality::ONE),
        }
    }

    fn on_statement(&mut self, test: &ShapeExpr, property: PropertyId) -> ShapeExpr {
        self.logic(test, &|this, atom| {
            let member = match &atom.kind {
                _ if !this.looks_around(atom) => this.on_value(&format!("ps:{property}"), atom, Sort::Value),
                ShapeKind::Reference(label) => {
                    return this
                        .definitions
                        .shape(label)
                        .map_or(ShapeKind::Any.into(), |shape| this.on_statement(shape, property));
                }
                ShapeKind::Block(block) => return this.block(block, Sort::Statement(property)),
                ShapeKind::Step(Step::Subject, inner) => this.on_subject(inner, property),
                ShapeKind::Shape(_) => this.on_value(&format!("psv:{property}"), atom, Sort::FullValue),
                _ => return this.unsayable(atom.span, "a test of the property itself"),
            };
            ShapeExpr::braces(Vec::new(), vec![member])
        })
    }

    fn on_subject(&mut self, test: &ShapeExpr, property: PropertyId) -> TripleExpr {
        let subject = self.expression(test, Sort::Entity);
        TripleExpr::counted(
            Constraint {
                inverse: true,
                ..Constraint::new(self.predicate(&format!("p:{property}")), subject)
            },
            Cardinality::ONE,
        )
    }

    pub(super) fn statement(&mut self, constraint: &Constraint, property: PropertyId) -> ShapeExpr {
        let sort = Sort::Statement(property);
        let (around, plain): (Vec<_>, Vec<_>) =
            constraint.value.conjuncts().into_iter().partition(|part| self.looks_around(part));
        let plain = ShapeExpr::all(plain.into_iter().cloned());
        let mut braces = Braces::default();
        if let Some(block) = &constraint.qualifiers {
            let own = self.block_members(block, sort);
            let is_only_qualifiers = block.body.expression.iter().flat_map(constraints).all(|inner| {
                inner.predicate.attribute().is_none() && inner.predicate.view != wshex_parser::ast::View::Rdf
            });
            if is_only_qualifiers {
                braces = own
            } else {
                braces.conditions.push(own.finish(block.body.span))
            }
        }
        if plain.kind != ShapeKind::Any {
            let value = if constraint.inverse {
                self.on_subject(&plain, property)
            } else {
                self.on_value(&format!("ps:{property}"), &plain, Sort::Value)
            };
            braces.members.insert(0, value);
        }
        for part in around {
            let converted = if constraint.inverse {
                self.unsayable(part.span, "this of an incoming statement")
            } else {
                self.on_statement(part, property)
            };
            braces.conditions.push(converted);
        }
        if let Some(references) = &constraint.references {
            let blocks: Vec<_> =
                references.blocks.iter().map(|block| self.block(block, Sort::Reference)).collect();
            braces.members.push(
                self.arc("prov:wasDerivedFrom", ShapeExpr::any(blocks), references.cardinality)
                    .at(references.span),
            );
            (!references.all).then(|| braces.add_extra(self.predicate("prov:wasDerivedFrom")));
            (!references.distinct).then(|| self.warn_of_repeats(references.cardinality, references.span));
        }
        self.ranks(&constraint.ranks, &mut braces);
        braces.finish(constraint.qualifiers.as_ref().map(|block| block.body.span).unwrap_or_default())
    }

    fn ranks(&self, words: &[RankWord], braces: &mut Braces) {
        let names: Vec<String> = words
            .iter()
            .filter(|&&word| word != RankWord::BestRank)
            .map(|word| format!("wikibase:{word:?}"))
            .collect();
        let listed = (!names.is_empty())
            .then(|| self.arc("wikibase:rank", self.set(names.iter().map(String::as_str)), Cardinality::ONE));
        if words.contains(&RankWord::BestRank) {
            let best = ShapeExpr::braces(
                vec![self.predicate("rdf:type")],
                vec![self.arc("rdf:type", self.set(["wikibase:BestRank"]), Cardinality::ONE)],
            );
            braces.conditions.push(ShapeExpr::any(
                [best].into_iter().chain(listed.map(|listed| ShapeExpr::braces(Vec::new(), vec![listed]))),
            ));
        } else {
            braces.members.extend(listed);
        }
    }

    fn warn_of_repeats(&mut self, cardinality: Cardinality, span: wshex_parser::Span) {
        if cardinality.min > 1 || cardinality.max.is_some_and(|max| max > 0) {
            self.warn(
                span,
                "ShEx cannot count equal qualifiers or references apart, here or further on",
                "the export makes one triple of them",
            );
        }
    }

    /// A qualifier, or a snak of a reference, whose simple predicate is `name`.
    pub(super) fn snak(
        &mut self,
        constraint: &Constraint,
        written: &TripleExpr,
        is_extra: bool,
        name: &str,
        braces: &mut Braces,
    ) -> TripleKind {
        self.warn_of_repeats(written.cardinality, written.span);
        let (test, (prefix, property)) = (&constraint.value, name.split_once(':').unwrap_or_default());
        let class = format!("wdno:{property}");
        let takes_no_value = self.definitions.takes_no_value(test) == Some(true);
        let snak = if self.definitions.atoms(test).into_iter().any(tests_parts) {
            let full = format!("{prefix}v:{property}");
            // An unknown value has no value node, and would go unseen.
            if is_extra {
                braces.add_extra(self.predicate(&full))
            } else {
                braces.members.push(self.arc(name, wshex_parser::ast::NodeKind::Literal, Cardinality::ANY))
            }
            let value = self.expression(test, Sort::FullValue);
            self.arc(&full, value, Cardinality::ONE)
        } else {
            let value = self.expression(test, Sort::Value);
            self.arc(name, value, Cardinality::ONE)
        };
        if !takes_no_value {
            braces.refused.extend((!is_extra && !braces.refused.contains(&class)).then_some(class));
            return snak.kind;
        }
        braces.add_extra(self.predicate("rdf:type"));
        TripleKind::OneOf(vec![snak, self.arc("rdf:type", self.set([class.as_str()]), Cardinality::ONE)])
    }
}
