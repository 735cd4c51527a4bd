//! Shape expressions: logic, references, braces, terms and sitelinks.

use super::size::Counted;
use super::statements::Context;
use super::{Parsed, Parser};
use crate::ast::{
    Action, Iri, LiteralKind, Member, NodeConstraint, NodeKind, Notes, Predicate, SetTerm, Shape, ShapeExpr,
    ShapeKind, TermTest, Terms, ValueSet,
};
use crate::keywords::{CLASS_RELATIONS, STEPS, TERMS, VIEWS};
use crate::lexer::Token;

impl Parser<'_> {
    /// An `inline` expression leaves the annotations after it to what it is part of.
    pub(super) fn shape_expression(&mut self, inline: bool) -> Parsed<ShapeExpr> {
        self.nested(|parser| {
            parser.joined("OR", ShapeKind::Or, |parser| {
                parser.joined("AND", ShapeKind::And, |parser| parser.negation(inline))
            })
        })
    }

    fn joined(
        &mut self,
        word: &str,
        join: fn(Vec<ShapeExpr>) -> ShapeKind,
        part: impl Fn(&mut Self) -> Parsed<ShapeExpr>,
    ) -> Parsed<ShapeExpr> {
        let start = self.span();
        let first = part(self)?;
        if !self.is_word(word) {
            return Ok(first);
        }
        let mut parts = vec![first];
        while self.eat_word(word) {
            parts.push(part(self)?);
        }
        parts.shrink_to_fit();
        Ok(ShapeExpr { kind: join(parts), span: self.since(start) })
    }

    fn negation(&mut self, inline: bool) -> Parsed<ShapeExpr> {
        self.count(Counted::Expressions, 1)?;
        let start = self.span();
        if !self.eat_word("NOT") {
            return self.atom(inline);
        }
        let kind = ShapeKind::Not(Box::new(self.atom(inline)?));
        Ok(ShapeExpr { kind, span: self.since(start) })
    }

    fn atom(&mut self, inline: bool) -> Parsed<ShapeExpr> {
        let start = self.span();
        if self.eat(".") {
            return Ok(ShapeExpr { kind: ShapeKind::Any, span: start });
        }
        if self.eat("(") {
            let inner = self.shape_expression(false)?;
            self.expect(")")?;
            return Ok(inner);
        }
        if let Some(kind) = self.worded_atom(inline)? {
            return Ok(ShapeExpr { kind, span: self.since(start) });
        }
        let parts = if self.begins_shape() {
            let shape = self.shape_or_reference(inline)?;
            if !self.begins_constraint_on_entities() {
                return Ok(shape);
            }
            vec![shape, self.node_constraint()?]
        } else {
            let node = self.node_constraint()?;
            if !(matches!(&node.kind, ShapeKind::Node(node) if node.may_precede_shape())
                && self.begins_shape())
            {
                return Ok(node);
            }
            vec![node, self.shape_or_reference(inline)?]
        };
        Ok(ShapeExpr { kind: ShapeKind::Beside(parts), span: self.since(start) })
    }

    fn worded_atom(&mut self, inline: bool) -> Parsed<Option<ShapeKind>> {
        Ok(Some(if self.begins_block_at(0) {
            ShapeKind::Block(Box::new(self.block()?))
        } else if let Some(step) = self.eat_keyword(STEPS) {
            ShapeKind::Step(step, Box::new(self.nested(|parser| parser.negation(inline))?))
        } else if self.eat_word("Never") {
            ShapeKind::Never(self.string("the reason, in quotes")?)
        } else if self.eat_word("Undecided") {
            ShapeKind::Undecided(self.string("the reason, in quotes")?)
        } else if let Some(check) = self.check()? {
            ShapeKind::Check(Box::new(check))
        } else {
            return Ok(None);
        }))
    }

    pub(super) fn string(&mut self, wanted: &str) -> Parsed<String> {
        let Token::String(text) = self.peek().clone() else { return self.expected(wanted) };
        self.advance();
        Ok(text)
    }

    fn begins_shape(&self) -> bool {
        self.is("{")
            || self.is("@")
            || self.is_word("Path")
            || self.keyword(CLASS_RELATIONS).is_some()
            || self.begins_shape_header()
    }

    fn begins_shape_header(&self) -> bool {
        ["CLOSED", "EXTENDS", "SiteLinks"].iter().any(|word| self.is_word(word))
            || self.keyword(TERMS).is_some()
            || self.is_word("EXTRA") && !self.begins_block_at(0)
    }

    fn shape_or_reference(&mut self, inline: bool) -> Parsed<ShapeExpr> {
        let start = self.span();
        let kind = if self.is("@") {
            ShapeKind::Reference(self.reference()?)
        } else if let Some(relation) = self.eat_keyword(CLASS_RELATIONS) {
            ShapeKind::Class(relation, self.value_set()?)
        } else if self.eat_word("Path") {
            ShapeKind::Path(self.path()?, self.value_set()?)
        } else {
            ShapeKind::Shape(Box::new(self.shape(inline)?))
        };
        Ok(ShapeExpr { kind, span: self.since(start) })
    }

    fn reference(&mut self) -> Parsed<Iri> {
        self.expect("@")?;
        self.label("a shape's label, such as `<Person>`")
    }

    fn shape(&mut self, inline: bool) -> Parsed<Shape> {
        let mut shape = Shape::default();
        while self.begins_shape_header() {
            if self.eat_word("CLOSED") {
                shape.closed = true;
            } else if self.eat_word("EXTENDS") {
                shape.extends.push(self.reference()?);
            } else if self.eat_word("SiteLinks") {
                shape.sitelinks.push(self.value_set()?);
            } else if let Some(kind) = self.eat_keyword(TERMS) {
                shape.terms.push(Terms { kind, tests: self.term_tests()? });
            } else {
                shape.extra.extend(self.extra()?);
            }
        }
        if self.is("{") {
            shape.body = Some(self.body("}", Context::Statements)?);
        } else if shape.closed || !shape.extends.is_empty() || !shape.extra.is_empty() {
            return self.expected("`{`");
        }
        if !inline {
            shape.notes = self.notes()?;
        }
        Ok(shape)
    }

    pub(super) fn extra(&mut self) -> Parsed<Vec<Predicate>> {
        let mut predicates = Vec::new();
        if self.eat_word("EXTRA") {
            while predicates.is_empty() || self.is_predicate_at(0) {
                let view = self.eat_keyword(VIEWS).unwrap_or_default();
                predicates.push(self.predicate(view)?);
            }
        }
        Ok(predicates)
    }

    fn term_tests(&mut self) -> Parsed<Vec<TermTest>> {
        self.expect("(")?;
        let mut tests = Vec::new();
        loop {
            self.count(Counted::Constraints, 1)?;
            let start = self.span();
            let Token::Word(language) = *self.peek() else {
                return self.expected("a language code, as in `(en -> .)`");
            };
            self.advance();
            self.expect("->")?;
            let is_text = matches!(self.peek(), Token::String(_));
            let value = if is_text { self.term_text(language)? } else { self.shape_expression(true)? };
            let cardinality = self.cardinality();
            tests.push(TermTest {
                language: language.to_owned(),
                value,
                cardinality,
                span: self.since(start),
            });
            let separated = self.eat(",") || self.eat(";");
            if self.eat(")") {
                return Ok(tests);
            }
            if !separated {
                return self.expected("`,` or `)`");
            }
        }
    }

    /// `"text"` is short for `[ "text"@language ]`. The set has the span of its member, which tells the printer so.
    fn term_text(&mut self, language: &str) -> Parsed<ShapeExpr> {
        self.count(Counted::Values, 1)?;
        let start = self.span();
        let mut text = self.literal("a text in quotes")?;
        if text.kind == LiteralKind::String {
            text.kind = LiteralKind::Text(language.to_owned());
        }
        let span = self.since(start);
        let member = Member { span, ..Member::new(SetTerm::Literal(text)) };
        Ok(ShapeExpr::from(NodeKind::Values(ValueSet { members: vec![member], span })).at(span))
    }

    pub(super) fn notes(&mut self) -> Parsed<Notes> {
        let mut notes = Notes::default();
        while self.eat("//") {
            notes.annotations.push((self.predicate_iri()?, self.iri_or_literal()?));
        }
        while self.is("%") {
            notes.actions.push(self.action()?);
        }
        notes.annotations.shrink_to_fit();
        Ok(notes)
    }

    pub(super) fn action(&mut self) -> Parsed<Action> {
        self.expect("%")?;
        let name = self.iri("the name of an extension")?;
        let Token::Code(code) = *self.peek() else { return self.expected("`{ code %}` or `%`") };
        self.advance();
        Ok(Action { name, code: code.map(str::to_owned) })
    }
}

impl NodeConstraint {
    /// Whether a shape may follow without `AND`.
    fn may_precede_shape(&self) -> bool {
        match &self.kind {
            Some(NodeKind::Literal | NodeKind::Datatype(_) | NodeKind::Values(_)) => false,
            _ => !self.facets.iter().any(|facet| facet.kind.is_numeric()),
        }
    }
}
