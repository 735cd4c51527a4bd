//! Looking at tokens, taking them, and reading names.

use super::size::Counted;
use super::{Parsed, Parser, Reported};
use crate::ast::{Iri, Name, Predicate, Spelling, View};
use crate::keywords::{self, ATTRIBUTES, TERMS, Table, VIEWS};
use crate::lexer::{MOST_ERRORS, Token};
use crate::vocabulary::RDF_TYPE;
use crate::{Diagnostic, Span, codes};

/// Every later stage recurses over a schema, so its depth is limited here.
const DEEPEST_NESTING: usize = 100;

/// 1 for an opening bracket, -1 for a closing one.
pub(super) fn nesting(token: &Token<'_>) -> i64 {
    match token {
        Token::Mark("{" | "(" | "[" | "{|" | "[|") => 1,
        Token::Mark("}" | ")" | "]" | "|}" | "|]") => -1,
        _ => 0,
    }
}

impl<'a> Parser<'a> {
    /// The next token as it is written.
    pub(super) fn text(&self) -> &'a str {
        self.text_at(self.at)
    }

    pub(super) fn text_at(&self, index: usize) -> &'a str {
        let span = self.span_at(index);
        &self.source[span.start..span.end]
    }

    pub(super) fn span_at(&self, index: usize) -> Span {
        let lexeme = &self.lexemes[index];
        Span { file: self.file, start: lexeme.start as usize, end: lexeme.end as usize }
    }

    pub(super) fn begins_line(&self) -> bool {
        let before = &self.source[..self.span().start];
        before.is_empty() || before.ends_with('\n')
    }

    /// Whether a line break stands between a token and the one before it.
    pub(super) fn is_first_on_line(&self, index: usize) -> bool {
        index == 0 || self.source[self.span_at(index - 1).end..self.span_at(index).start].contains('\n')
    }

    /// The empty span at the end of the last token taken.
    pub(super) fn after_previous(&self) -> Span {
        let previous = self.previous_span();
        Span { start: previous.end, ..previous }
    }

    pub(super) fn ahead(&self, distance: usize) -> &Token<'a> {
        self.lexemes.get(self.at + distance).map_or(&Token::End, |lexeme| &lexeme.token)
    }

    pub(super) fn peek(&self) -> &Token<'a> {
        self.ahead(0)
    }

    pub(super) fn span(&self) -> Span {
        self.span_at(self.at)
    }

    pub(super) fn previous_span(&self) -> Span {
        self.span_at(self.at.saturating_sub(1))
    }

    /// From `start` to the last token taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.previous_span())
    }

    pub(super) fn advance(&mut self) {
        self.at = (self.at + 1).min(self.lexemes.len() - 1);
    }

    fn advance_if(&mut self, condition: bool) -> bool {
        if condition {
            self.advance();
        }
        condition
    }

    pub(super) fn is(&self, mark: &str) -> bool {
        matches!(self.peek(), Token::Mark(own) if *own == mark)
    }

    pub(super) fn eat(&mut self, mark: &str) -> bool {
        self.advance_if(self.is(mark))
    }

    pub(super) fn expect(&mut self, mark: &str) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { self.expected(&format!("`{mark}`")) }
    }

    pub(super) fn is_word_at(&self, distance: usize, keyword: &str) -> bool {
        matches!(self.ahead(distance), Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub(super) fn is_word(&self, keyword: &str) -> bool {
        self.is_word_at(0, keyword)
    }

    pub(super) fn eat_word(&mut self, keyword: &str) -> bool {
        self.advance_if(self.is_word(keyword))
    }

    pub(super) fn keyword<T: Clone>(&self, table: Table<T>) -> Option<T> {
        if let Token::Word(word) = self.peek() { keywords::meaning(table, word) } else { None }
    }

    pub(super) fn eat_keyword<T: Clone>(&mut self, table: Table<T>) -> Option<T> {
        self.keyword(table).inspect(|_| self.advance())
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST_NESTING {
            let error = Diagnostic::error(
                self.span(),
                format!("the schema nests deeper than the limit of {DEEPEST_NESTING}"),
            )
            .code(codes::TOO_LARGE);
            self.report(error.help("give the inner parts labels of their own, and refer to them with @"));
            self.give_up();
            return Err(Reported);
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub(super) fn report(&mut self, diagnostic: Diagnostic) {
        if !self.gave_up {
            self.diagnostics.push(diagnostic);
        }
        if self.diagnostics.len() >= MOST_ERRORS {
            self.give_up();
        }
    }

    pub(super) fn give_up(&mut self) {
        (self.at, self.gave_up) = (self.lexemes.len() - 1, true);
    }

    pub(super) fn fail<T>(&mut self, diagnostic: Diagnostic) -> Parsed<T> {
        self.report(diagnostic);
        Err(Reported)
    }

    pub(super) fn is_iri_at(&self, distance: usize) -> bool {
        matches!(self.ahead(distance), Token::Iri(_) | Token::Prefixed(..))
    }

    pub(super) fn is_label(&self) -> bool {
        self.is_iri_at(0) || *self.peek() == Token::BlankLabel
    }

    pub(super) fn is_predicate_at(&self, distance: usize) -> bool {
        let Token::Word(word) = *self.ahead(distance) else { return self.is_iri_at(distance) };
        let begins_term_list =
            keywords::meaning(TERMS, word).is_some() && *self.ahead(distance + 1) == Token::Mark("(");
        word == "a"
            || keywords::meaning(VIEWS, word).is_some()
            || keywords::meaning(ATTRIBUTES, word).is_some() && !begins_term_list
    }

    /// What follows the word for a view, or the `^`.
    pub(super) fn predicate(&mut self, view: View) -> Parsed<Predicate> {
        let name = match self.eat_keyword(ATTRIBUTES) {
            Some(attribute) => Name::Attribute(attribute),
            None => Name::Iri(self.predicate_iri()?),
        };
        let predicate = Predicate { view, name };
        if view != View::All && predicate.attribute().is_some_and(|attribute| !attribute.has_view(view)) {
            let error = Diagnostic::error(self.previous_span(), format!("there is no `{predicate}`"))
                .code(codes::MISPLACED_SYNTAX);
            self.report(error.help(format!("drop `{}`", keywords::word(VIEWS, &view))));
        }
        Ok(predicate)
    }

    pub(super) fn iri(&mut self, wanted: &str) -> Parsed<Iri> {
        let full = match self.peek().clone() {
            Token::Iri(reference) => match &self.base {
                Some(base) => {
                    oxiri::IriRef::parse_unchecked(base.as_str()).resolve_unchecked(&reference).into_inner()
                }
                None => reference,
            },
            Token::Prefixed(prefix, local) => [self.namespace(prefix), local.replace('\\', "")].concat(),
            _ => return self.expected(wanted),
        };
        self.take_name(full)
    }

    pub(super) fn label(&mut self, wanted: &str) -> Parsed<Iri> {
        if *self.peek() == Token::BlankLabel {
            self.take_name(self.text().to_owned())
        } else {
            self.iri(wanted)
        }
    }

    pub(super) fn predicate_iri(&mut self) -> Parsed<Iri> {
        if *self.peek() == Token::Word("a") {
            self.take_name(RDF_TYPE.to_owned())
        } else {
            self.iri("a property, such as `:P31`")
        }
    }

    fn take_name(&mut self, full: String) -> Parsed<Iri> {
        self.count(Counted::Names, 1)?;
        self.count(Counted::BytesOfNames, full.len())?;
        let iri = Iri { full, spelling: Spelling(Some(self.text().to_owned())), span: self.span() };
        self.advance();
        Ok(iri)
    }
}
