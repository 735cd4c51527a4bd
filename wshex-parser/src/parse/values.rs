//! Node constraints: kinds, datatypes, value sets, facets and literals.

use std::mem::discriminant;

use super::size::Counted;
use super::{Parsed, Parser};
use crate::ast::{
    Facet, FacetKind, Literal, LiteralKind, Measure, Member, NodeConstraint, NodeKind, SetTerm, ShapeExpr,
    ShapeKind, Spelling, ValueSet,
};
use crate::keywords::{COMPARISONS, MEASURES, NODE_KINDS};
use crate::lexer::Token;
use crate::vocabulary::{is_date_datatype, is_numeric_datatype};
use crate::{Diagnostic, codes};

impl FacetKind {
    pub(super) fn is_numeric(&self) -> bool {
        matches!(self, Self::Bound(..) | Self::Count(Measure::TotalDigits | Measure::FractionDigits, _))
    }

    fn clashes_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Count(a, _), Self::Count(b, _)) => a == b,
            (Self::Bound(a, _), Self::Bound(b, _)) => a == b,
            _ => discriminant(self) == discriminant(other),
        }
    }
}

impl Parser<'_> {
    /// Whether a node constraint begins here that may follow a shape without `AND`.
    pub(super) fn begins_constraint_on_entities(&self) -> bool {
        self.keyword(NODE_KINDS).is_some_and(|kind| kind != NodeKind::Literal)
            || matches!(self.peek(), Token::Pattern(..))
            || self.keyword(MEASURES).is_some_and(|measure| !FacetKind::Count(measure, 0).is_numeric())
    }

    pub(super) fn node_constraint(&mut self) -> Parsed<ShapeExpr> {
        let start = self.span();
        let kind = if self.is("[") {
            Some(NodeKind::Values(self.value_set()?))
        } else if self.is_iri_at(0) {
            Some(NodeKind::Datatype(self.iri("a datatype")?))
        } else {
            self.eat_keyword(NODE_KINDS)
        };
        let mut node = NodeConstraint { kind, facets: Vec::new() };
        while let Some(facet) = self.facet()? {
            self.check_facet(&node, &facet);
            node.facets.push(facet);
        }
        if node.kind.is_none() && node.facets.is_empty() {
            return self.expected("a value: `.`, a datatype, `[ … ]`, `@<Shape>` or `{ … }`");
        }
        node.facets.shrink_to_fit();
        Ok(ShapeExpr { kind: ShapeKind::Node(node), span: self.since(start) })
    }

    fn check_facet(&mut self, node: &NodeConstraint, facet: &Facet) {
        let has_no_order = match &node.kind {
            Some(NodeKind::Iri | NodeKind::BlankNode | NodeKind::NonLiteral) => true,
            Some(NodeKind::Datatype(iri)) => !is_numeric_datatype(&iri.full) && !is_date_datatype(&iri.full),
            _ => false,
        };
        if let Some(first) = node.facets.iter().find(|earlier| earlier.kind.clashes_with(&facet.kind)) {
            let error = Diagnostic::error(facet.span, "this facet is given twice")
                .code(codes::BAD_FACET)
                .related(first.span, "first here");
            self.report(error.help("remove one, or join the two with AND"));
        } else if has_no_order && facet.kind.is_numeric() {
            let error = Diagnostic::error(
                facet.span,
                "this facet is for numbers and dates, which such a value is not",
            )
            .code(codes::BAD_FACET);
            let kinds = if self.is_shex() { "xsd:decimal" } else { "Quantity or Time" };
            self.report(error.help(format!("use it after {kinds}")));
        }
    }

    fn facet(&mut self) -> Parsed<Option<Facet>> {
        let start = self.span();
        let kind = if let Token::Pattern(source, flags) = *self.peek() {
            self.advance();
            FacetKind::Pattern { source: source.to_owned(), flags: flags.to_owned() }
        } else if let Some(measure) = self.eat_keyword(MEASURES) {
            let Ok(count) = self.text().parse() else { return self.expected("a whole number") };
            self.advance();
            FacetKind::Count(measure, count)
        } else if let Some(comparison) = self.eat_keyword(COMPARISONS) {
            FacetKind::Bound(comparison, self.bound()?)
        } else {
            return Ok(None);
        };
        Ok(Some(Facet { kind, span: self.since(start) }))
    }

    fn bound(&mut self) -> Parsed<Literal> {
        let start = self.span();
        let bound = self.literal("a number or a date")?;
        match &bound.kind {
            LiteralKind::Number => Ok(bound),
            LiteralKind::Typed(datatype) if is_date_datatype(&datatype.full) => Ok(bound),
            _ => {
                let error = Diagnostic::error(self.since(start), "a bound is a number or a date")
                    .code(codes::BAD_FACET);
                self.fail(error.help("write a number without quotes, or a date as \"1900-01-01\"^^xsd:date"))
            }
        }
    }

    pub(super) fn value_set(&mut self) -> Parsed<ValueSet> {
        let start = self.span();
        self.expect("[")?;
        let mut members = Vec::new();
        while !self.eat("]") {
            if self.is(",") {
                let error =
                    Diagnostic::error(self.span(), "a value set has no commas").code(codes::WRONG_SEPARATOR);
                let is_spaced = self.source[self.span().end..].starts_with(char::is_whitespace);
                let space = if is_spaced { "" } else { " " };
                // Between digits, it may be a decimal comma.
                let is_safe = self.unclosed == 0 && (is_spaced || *self.ahead(1) != Token::Number);
                let error = error.fix_if(is_safe, "remove the `,`", self.span(), space);
                self.report(error.help("separate its values with spaces"));
                self.advance();
                continue;
            }
            members.push(self.member()?);
        }
        members.shrink_to_fit();
        Ok(ValueSet { members, span: self.since(start) })
    }

    fn member(&mut self) -> Parsed<Member> {
        let start = self.span();
        let mut member = if self.eat(".") {
            if !self.is("-") {
                return self.expected("an exclusion, as in `[ . - :Q5 ]`");
            }
            Member { term: SetTerm::Any, stem: false, exclusions: Vec::new(), span: start }
        } else if self.eat("@") {
            self.count(Counted::Values, 1)?;
            self.expect("~")?;
            Member { term: SetTerm::Language(String::new()), stem: true, exclusions: Vec::new(), span: start }
        } else {
            self.value_or_stem()?
        };
        while (member.stem || member.term == SetTerm::Any) && self.eat("-") {
            let exclusion = self.value_or_stem()?;
            let model = if member.stem { &member } else { member.exclusions.first().unwrap_or(&exclusion) };
            if discriminant(&model.term) != discriminant(&exclusion.term) {
                let error = Diagnostic::error(
                    exclusion.span,
                    "this exclusion is of another kind than what it stands with",
                )
                .code(codes::BAD_VALUE);
                self.report(
                    error.help("exclude IRIs from IRIs, strings from strings, and languages from languages"),
                );
            }
            member.exclusions.push(exclusion);
        }
        member.exclusions.shrink_to_fit();
        Ok(Member { span: self.since(start), ..member })
    }

    fn value_or_stem(&mut self) -> Parsed<Member> {
        let start = self.span();
        let term = if let Token::Language(language) = *self.peek() {
            self.count(Counted::Values, 1)?;
            self.advance();
            SetTerm::Language(language.to_owned())
        } else {
            self.iri_or_literal()?
        };
        Ok(Member { term, stem: self.eat("~"), exclusions: Vec::new(), span: self.since(start) })
    }

    pub(super) fn iri_or_literal(&mut self) -> Parsed<SetTerm> {
        const WANTED: &str = "a value, such as `:Q5`, `\"text\"` or `3`";
        self.count(Counted::Values, 1)?;
        if self.is_iri_at(0) {
            self.iri(WANTED).map(SetTerm::Iri)
        } else {
            self.literal(WANTED).map(SetTerm::Literal)
        }
    }

    pub(super) fn literal(&mut self, wanted: &str) -> Parsed<Literal> {
        let written = self.text().to_owned();
        let (text, mut kind) = match self.peek() {
            Token::String(text) => (text.clone(), LiteralKind::String),
            Token::Number => (written.clone(), LiteralKind::Number),
            Token::Word("true" | "false") => (written.clone(), LiteralKind::Boolean),
            _ => return self.expected(wanted),
        };
        self.advance();
        if kind == LiteralKind::String {
            match *self.peek() {
                // With a space between them, they are a string and a language.
                Token::Language(language) if self.span().start == self.previous_span().end => {
                    self.advance();
                    kind = LiteralKind::Text(language.to_owned());
                }
                Token::Mark("^^") => {
                    self.advance();
                    kind = LiteralKind::Typed(self.iri("a datatype")?);
                }
                _ => {}
            }
        }
        Ok(Literal { text, kind, spelling: Spelling(Some(written)) })
    }
}
