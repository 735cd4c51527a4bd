//! Triple expressions: groups, constraints, their blocks and their cardinalities.

use super::size::Counted;
use super::tokens::nesting;
use super::{Parsed, Parser, Reported};
use crate::ast::{Block, Body, Cardinality, Constraint, References, TripleExpr, TripleKind, View};
use crate::keywords::{RANKS, VIEWS};
use crate::lexer::Token;
use crate::{Diagnostic, Span, codes};

/// What a triple expression ranges over.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Context {
    Statements,
    /// Qualifiers, or the snaks of a reference.
    Snaks,
}

impl Parser<'_> {
    /// Reads from the opening bracket, where the parser stands, through `closer`.
    pub(super) fn body(&mut self, closer: &str, context: Context) -> Parsed<Body> {
        let opener = self.at;
        let start = self.span();
        self.advance();
        let is_empty =
            self.is(closer) || self.unclosed > 0 && (*self.peek() == Token::End || self.is_cut_short());
        let expression =
            if is_empty { None } else { Some(self.nested(|parser| parser.alternatives(context))?) };
        if !self.eat(closer) {
            let message = format!("this `{}` is never closed", self.text_at(opener));
            let error = Diagnostic::error(start, message)
                .code(codes::UNCLOSED_BRACKET)
                .related(self.previous_span(), format!("`{closer}` should follow this"));
            let advice = format!("add `{closer}`");
            self.report(error.help(&advice).fix(advice, self.after_previous(), format!(" {closer}")));
        }
        Ok(Body { expression, span: self.since(start) })
    }

    fn alternatives(&mut self, context: Context) -> Parsed<TripleExpr> {
        let start = self.span();
        let mut parts = vec![self.sequence(context)];
        while self.eat("|") {
            parts.push(self.sequence(context));
        }
        Ok(self.group(parts, TripleKind::OneOf, start))
    }

    fn sequence(&mut self, context: Context) -> TripleExpr {
        let start = self.span();
        let mut parts = Vec::new();
        loop {
            let first = self.at;
            match self.unary(context).map(|part| parts.push(part)).and_then(|()| self.separator(context)) {
                Ok(()) => {}
                Err(Reported) => self.skip_constraint(first, context),
            }
            if self.ends_sequence() {
                return self.group(parts, TripleKind::EachOf, start);
            }
        }
    }

    fn group(
        &self,
        mut parts: Vec<TripleExpr>,
        join: fn(Vec<TripleExpr>) -> TripleKind,
        start: Span,
    ) -> TripleExpr {
        match parts.pop() {
            Some(only) if parts.is_empty() => only,
            last => {
                let span = last.as_ref().map_or(start, |last| start.to(last.span));
                parts.extend(last);
                parts.shrink_to_fit();
                TripleExpr::new(join(parts), span)
            }
        }
    }

    fn ends_sequence(&self) -> bool {
        self.is("|") || nesting(self.peek()) < 0 || *self.peek() == Token::End || self.is_cut_short()
    }

    /// Whether the next item begins here, although brackets are open.
    fn is_cut_short(&self) -> bool {
        let begins_item = self.begins_shape_declaration() || self.unclosed > 0 && self.interrupts_braces();
        begins_item && self.is_unclosed()
    }

    /// Whether the rest of the text lacks a closing bracket for what is open here.
    fn is_unclosed(&self) -> bool {
        let mut depths = self.lexemes[self.at..].iter().scan(0, |depth, lexeme| {
            *depth += nesting(&lexeme.token);
            Some(*depth)
        });
        depths.all(|depth| depth >= 0)
    }

    fn separator(&mut self, context: Context) -> Parsed<()> {
        let mark = if context == Context::Snaks { "," } else { ";" };
        if self.eat(";") || self.eat(mark) || self.ends_sequence() {
            return Ok(());
        }
        if let Some(error) = self.missing_value(mark) {
            self.report(error);
            // What was read as the value begins the next constraint.
            self.at -= 1;
            return Ok(());
        }
        if let Some(error) = self.listed_entities().or_else(|| self.listed_tests()) {
            return self.fail(error);
        }
        let error = if self.is(",") || self.is(".") {
            let error = self.wrong_separator(mark);
            self.advance();
            error
        } else if self.is_predicate_at(0) || ["^", "(", "&", "$"].iter().any(|mark| self.is(mark)) {
            self.missing_separator(mark)
        } else {
            return self.expected(&format!("`{mark}` or a closing bracket"));
        };
        self.report(error);
        Ok(())
    }

    /// Moves past the constraint that began at `first`, and its separator.
    fn skip_constraint(&mut self, first: usize, context: Context) {
        let mut depth: i64 = self.lexemes[first..self.at].iter().map(|lexeme| nesting(&lexeme.token)).sum();
        while *self.peek() != Token::End {
            // A brace closes the shape even if a value set or a parenthesis was left open inside it.
            let in_braces =
                || self.lexemes[first..self.at].iter().any(|lexeme| lexeme.token == Token::Mark("{"));
            if depth <= 0 && self.ends_sequence() || self.is("}") && !in_braces() {
                return;
            }
            let separates = depth <= 0 && (self.is(";") || context == Context::Snaks && self.is(","));
            depth += nesting(self.peek());
            self.advance();
            if separates {
                return;
            }
        }
    }

    fn unary(&mut self, context: Context) -> Parsed<TripleExpr> {
        const LABEL: &str = "the label of a group of constraints";
        self.count(Counted::Constraints, 1)?;
        let start = self.span();
        if self.eat("&") {
            return Ok(TripleExpr::new(TripleKind::Include(self.label(LABEL)?), self.since(start)));
        }
        let label = if self.eat("$") { Some(self.label(LABEL)?) } else { None };
        let (kind, cardinality, notes) = if self.is("(") {
            if *self.ahead(1) == Token::Mark(")") {
                self.advance();
                return self.expected("a constraint");
            }
            let inner = self.body(")", context)?.expression.ok_or(Reported)?;
            let (cardinality, notes) = (self.cardinality().unwrap_or(Cardinality::ONE), self.notes()?);
            match inner.kind {
                _ if label.is_none() && cardinality == Cardinality::ONE && notes.is_empty() => {
                    return Ok(TripleExpr { span: self.since(start), ..inner });
                }
                TripleKind::EachOf(_) | TripleKind::OneOf(_) if inner.is_bare() => {
                    (inner.kind, cardinality, notes)
                }
                _ => (TripleKind::EachOf(vec![inner]), cardinality, notes),
            }
        } else {
            let (constraint, cardinality) = self.constraint(context)?;
            (TripleKind::Constraint(Box::new(constraint)), cardinality, self.notes()?)
        };
        Ok(TripleExpr { label, kind, cardinality, notes, span: self.since(start) })
    }

    fn constraint(&mut self, context: Context) -> Parsed<(Constraint, Cardinality)> {
        let start = self.span();
        let (view, inverse) = (self.eat_keyword(VIEWS).unwrap_or_default(), self.eat("^"));
        let predicate = self.predicate(view)?;
        let is_statement = predicate.iri().is_some() && view < View::Anywhere;
        if view == View::Anywhere && context == Context::Snaks {
            return self.fail(
                Diagnostic::error(start, "`Anywhere` ranges over a whole entity")
                    .code(codes::MISPLACED_SYNTAX)
                    .help("remove it from this block"),
            );
        }
        if inverse && (context == Context::Snaks || !is_statement || view > View::Truthy) {
            return self.fail(
                Diagnostic::error(start, "only statements can be inverse")
                    .code(codes::MISPLACED_SYNTAX)
                    .help("remove the `^`"),
            );
        }
        let mut constraint =
            Constraint { inverse, ..Constraint::new(predicate, self.shape_expression(true)?) };
        let mut cardinality = self.cardinality();
        let extras = self.span();
        if self.begins_block_at(0) {
            constraint.qualifiers = Some(self.block()?);
            let second = self.span();
            if let Some(after) = self.cardinality()
                && cardinality.replace(after).is_some()
            {
                let error = Diagnostic::error(second, "this statement has a cardinality already")
                    .code(codes::BAD_CARDINALITY);
                self.report(error.help("write it before the qualifiers or after them, not in both places"));
            }
        }
        constraint.references = self.references()?;
        while let Some(rank) = self.eat_keyword(RANKS) {
            constraint.ranks.push(rank);
        }
        if constraint.qualifiers.is_some() || constraint.references.is_some() || !constraint.ranks.is_empty()
        {
            let error = |what: &str| {
                Diagnostic::error(self.since(extras), format!("{what} has no qualifiers, references or rank"))
                    .code(codes::MISPLACED_SYNTAX)
            };
            if context == Context::Snaks {
                self.report(error("a qualifier or a snak of a reference").help("move this after the block"));
            } else if !is_statement {
                self.report(error(&format!("`{}`", constraint.predicate)).help("only a statement has those"));
            } else if view == View::Truthy {
                self.report(
                    error("a truthy value")
                        .help("drop `Truthy`, and write `BestRank` if only the best statements should match"),
                );
            }
        }
        let late = self.span();
        if self.cardinality().is_some() {
            let error = Diagnostic::error(late, "no cardinality can stand here").code(codes::BAD_CARDINALITY);
            self.report(error.help(
                "a statement has one, after its value or its qualifiers and before references and ranks",
            ));
        }
        Ok((constraint, cardinality.unwrap_or(Cardinality::ONE)))
    }

    /// Whether a block begins so many tokens ahead, perhaps with `EXTRA`.
    pub(super) fn begins_block_at(&self, mut distance: usize) -> bool {
        if self.is_word_at(distance, "EXTRA") {
            distance += 1;
            while self.is_predicate_at(distance) {
                distance += 1;
            }
        }
        matches!(self.ahead(distance), Token::Mark("{|" | "[|"))
    }

    pub(super) fn block(&mut self) -> Parsed<Block> {
        if !self.begins_block_at(0) {
            return self.expected("a block, such as `{| :P248 . |}`");
        }
        let extra = self.extra()?;
        let closed = self.is("[|");
        Ok(Block { closed, extra, body: self.body(if closed { "|]" } else { "|}" }, Context::Snaks)? })
    }

    fn references(&mut self) -> Parsed<Option<References>> {
        let start = self.span();
        let (all, distinct) = (self.eat_word("All"), self.eat_word("Distinct"));
        if !self.eat_word("References") && !self.eat_word("refs") {
            return if all || distinct { self.expected("`References`") } else { Ok(None) };
        }
        let mut blocks = vec![self.block()?];
        while self.is("|") && self.begins_block_at(1) {
            self.advance();
            blocks.push(self.block()?);
        }
        let cardinality = self.cardinality().unwrap_or(Cardinality::ONE);
        Ok(Some(References { all, distinct, blocks, cardinality, span: self.since(start) }))
    }

    pub(super) fn cardinality(&mut self) -> Option<Cardinality> {
        let cardinality = match *self.peek() {
            Token::Mark("?") => Cardinality::OPTIONAL,
            Token::Mark("*") => Cardinality::ANY,
            Token::Mark("+") => Cardinality::SOME,
            Token::Range(range) => range,
            _ => return None,
        };
        self.advance();
        Some(cardinality)
    }
}
