//! Looking at tokens, taking them, reading names, and saying what was expected instead.

use super::size::Counted;
use super::{Parsed, Parser, Reported};
use crate::ast::{Iri, Name, Predicate, Spelling, View};
use crate::keywords::{self, ATTRIBUTES, TERMS, Table, VIEWS};
use crate::lexer::{MOST_ERRORS, Token};
use crate::vocabulary::{RDF_TYPE, WELL_KNOWN};
use crate::{Diagnostic, Span, nearest};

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

    fn span_at(&self, index: usize) -> Span {
        let lexeme = &self.lexemes[index];
        Span { file: self.file, start: lexeme.start as usize, end: lexeme.end as usize }
    }

    pub(super) fn begins_line(&self) -> bool {
        let before = &self.source[..self.span().start];
        before.is_empty() || before.ends_with('\n')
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
            );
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

    pub(super) fn expected<T>(&mut self, wanted: &str) -> Parsed<T> {
        let span = self.span();
        let excerpt: String = self.text().chars().take(40).take_while(|c| !c.is_control()).collect();
        let error = Diagnostic::error(span, format!("expected {wanted}, but found `{excerpt}`"));
        let error = match self.peek() {
            Token::Invalid => return Err(Reported),
            Token::End => Diagnostic::error(
                self.previous_span(),
                format!("expected {wanted} after this, but the schema ends"),
            ),
            Token::Word(word) => match nearest(word, keywords::all()) {
                Some(keyword) if keyword.eq_ignore_ascii_case(word) => error,
                _ if matches!(*word, "P" | "Q" | "L") && *self.ahead(1) == Token::Number => {
                    let span = span.to(self.span_at(self.at + 1));
                    let id = format!("{word}{}", self.text_at(self.at + 1));
                    Diagnostic::error(span, format!("`{id}` lacks its prefix")).help(format!("write `:{id}`"))
                }
                Some(keyword) => Diagnostic::error(span, format!("`{word}` is no keyword"))
                    .help(format!("did you mean `{keyword}`?")),
                None => error,
            },
            Token::Mark("|") => {
                error.help("between shapes and values, write OR; `|` stands between constraints")
            }
            Token::Mark(".") if self.depth == 0 => {
                error.help("unlike Turtle, a schema has no full stops: remove it")
            }
            Token::Language("prefix" | "base") => {
                error.help("write PREFIX or BASE, without `@` and without a full stop")
            }
            _ => error,
        };
        self.fail(error)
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
            let error = Diagnostic::error(self.previous_span(), format!("there is no `{predicate}`"));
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

    fn namespace(&mut self, prefix: &'a str) -> String {
        if let Some(namespace) = self.prefixes.get(prefix) {
            return namespace.clone();
        }
        let usual = WELL_KNOWN.iter().find(|(name, _)| *name == prefix).map(|(_, iri)| *iri);
        if self.undeclared.insert(prefix) {
            let mut declared: Vec<&str> =
                self.prefixes.keys().copied().filter(|name| !name.is_empty()).collect();
            declared.sort_unstable();
            let help = match (usual, nearest(prefix, declared)) {
                (None, Some(near)) => {
                    format!("did you mean `{near}:`? If not, declare it: PREFIX {prefix}: <…>")
                }
                _ => format!("declare it at the top: PREFIX {prefix}: <{}>", usual.unwrap_or("…")),
            };
            let span = Span { end: self.span().start + prefix.len() + 1, ..self.span() };
            self.report(
                Diagnostic::error(span, format!("the prefix `{prefix}:` is not declared")).help(help),
            );
        }
        usual.map_or_else(|| format!("{prefix}:"), str::to_owned)
    }
}
