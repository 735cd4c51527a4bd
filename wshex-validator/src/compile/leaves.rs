//! Compiles one constraint: its value, its blocks, its ranks, and the words for its faults.

use wikibase_dump::PropertyId;
use wshex_parser::ast::{self, Attribute, Constraint, RankWord, TripleExpr, View};
use wshex_parser::{Diagnostic, codes};

use super::blocks::{Range, Setting, Share};
use super::description::Describer;
use super::{Compiler, Position, wording};
use crate::Sentence;
use crate::plan::{Block, Holder, Leaf, Ranks, References, Site};

fn model_site(range: Range<'_>, constraint: &Constraint, holder: Holder, namespace: &str) -> Site {
    let Range { property, view, inverse, attribute, .. } = range;
    let is_attribute = !range.names_property();
    let view_word = if view == View::Normalized { "normalized " } else { "" };
    let noun = match (attribute, holder) {
        (Some(attribute), _) => format!("{view_word}{}", wording::attribute_noun(attribute)),
        _ if is_attribute => {
            format!("{} triple", constraint.predicate.name).replace("a triple", "rdf:type triple")
        }
        (_, Holder::Statement(_)) => format!("{view_word}qualifier {property}"),
        _ => format!("{}{view_word}{property}", if inverse { "incoming " } else { "" }),
    };
    Site {
        property: holder.property().or((!is_attribute).then_some(property)),
        holder: if inverse { Holder::Others } else { holder },
        noun: Sentence::quoting(noun),
        expected: wording::expectation(&constraint.value, namespace),
        demands: wording::phrase(Describer::new(namespace).demands(constraint)),
        is_truthy: view == View::Truthy && holder == Holder::Entity && !is_attribute,
        terms: range.term_kind().map(|kind| (kind, wording::languages(&constraint.value))),
        is_attribute,
        ..Site::default()
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn leaf(
        &mut self,
        range: Range<'a>,
        constraint: &'a Constraint,
        written: &TripleExpr,
        setting: Setting<'_, 'a>,
    ) -> Option<Leaf> {
        let (property, Setting { holder, negated, .. }) = (range.property, setting);
        let is_simple = !range.inverse
            && constraint.qualifiers.is_none()
            && constraint.references.is_none()
            && constraint.ranks.is_empty();
        if holder != Holder::Entity && !is_simple {
            self.diagnostics.push(
                Diagnostic::error(
                    written.span,
                    "this constraint is for statements, but is included in a block of snaks",
                )
                .code(codes::MISPLACED_SYNTAX),
            );
            return None;
        }
        let model = Site {
            count: Some(written.cardinality.into()),
            ..if self.is_terse {
                Site::default()
            } else {
                model_site(range, constraint, holder, &self.plan.namespace)
            }
        };
        let ranks = (!constraint.ranks.is_empty()).then(|| {
            let words = [RankWord::DeprecatedRank, RankWord::NormalRank, RankWord::PreferredRank];
            let site = self.site(
                written.span,
                Site { expected: Sentence::quoting(wording::ranks(&constraint.ranks)), ..model.clone() },
            );
            Ranks {
                allowed: words.map(|word| constraint.ranks.contains(&word)),
                best: constraint.ranks.contains(&RankWord::BestRank),
                site,
            }
        });
        let looks_before = self.context.looks_around;
        let qualifiers = match &constraint.qualifiers {
            Some(block) => Some(self.snak_block(block, Holder::Statement(property), negated)?),
            None => None,
        };
        let references = match &constraint.references {
            Some(references) => Some(self.references(references, property, negated)?),
            None => None,
        };
        let holder = match (holder, range.attribute) {
            (Holder::Statement(property), Some(Attribute::Reference)) => Holder::Reference(property),
            (Holder::Entity, _) if range.names_property() => Holder::Statement(property),
            _ => holder,
        };
        self.context.is_snak = setting.holder != Holder::Entity || range.view == View::Anywhere;
        let faults_before = self.context.inner_faults;
        let value = self.expression(
            &constraint.value,
            Position {
                on_value: true,
                negated,
                holder,
                property: range.names_property().then_some(property),
            },
        );
        Some(Leaf {
            value,
            looks_around: self.context.looks_around > looks_before
                || references.as_ref().is_some_and(|test| test.distinct),
            has_inner_faults: self.context.inner_faults > faults_before,
            qualifiers,
            references,
            ranks,
            viewers: 0,
            site: self.site(written.span, model),
        })
    }

    pub(super) fn snak_block(
        &mut self,
        block: &'a ast::Block,
        holder: Holder,
        negated: bool,
    ) -> Option<Block> {
        self.block(
            &[Share { body: Some(&block.body), extra: &block.extra, viewers: 0 }],
            block.closed.then_some(block.body.span),
            holder,
            negated,
        )
    }

    fn references(
        &mut self,
        written: &'a ast::References,
        property: PropertyId,
        negated: bool,
    ) -> Option<References> {
        let blocks = written
            .blocks
            .iter()
            .map(|block| self.snak_block(block, Holder::Reference(property), negated))
            .collect::<Option<_>>()?;
        let demands = Describer::new(&self.plan.namespace).reference(written);
        let count = written.cardinality.into();
        let site = Site {
            property: Some(property),
            holder: Holder::Statement(property),
            noun: Sentence::quoting("reference"),
            expected: wording::phrase(format_args!("one {demands}")),
            demands: wording::phrase(demands),
            count: Some(count),
            ..Site::default()
        };
        Some(References {
            all: written.all,
            distinct: written.distinct,
            blocks,
            count,
            site: self.site(written.span, site),
        })
    }
}

impl Holder {
    /// The property of the statement that holds it all.
    pub(super) fn property(self) -> Option<PropertyId> {
        match self {
            Self::Entity | Self::Others => None,
            Self::Statement(property) | Self::Reference(property) => Some(property),
        }
    }
}
