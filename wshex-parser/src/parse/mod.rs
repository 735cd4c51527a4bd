//! From tokens to the abstract schema. After an error it goes on from the next constraint or declaration.

mod braces;
mod checks;
mod hints;
mod prefixes;
mod shapes;
mod size;
mod statements;
mod tokens;
mod values;

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};

use self::size::Counted;
pub(crate) use self::size::Size;
use crate::ast::{Declaration, Iri, Item, ItemKind, Schema, ShapeExpr, ShapeKind};
use crate::lexer::{Lexeme, Token, tokenize};
use crate::vocabulary::{PREDECLARED, WELL_KNOWN};
use crate::{Diagnostic, FileId, Sources, Span};

/// Parses one text, minding only syntax and prefixes. With errors, the schema is what could be made out.
///
/// Relative IRIs are resolved against `base`; without one they stay as they are.
pub fn parse(sources: &Sources, file: FileId, base: Option<&str>) -> (Schema, Vec<Diagnostic>) {
    parse_counting(sources, file, base, &mut Size::default())
}

/// `size` has what the texts before it in the same schema hold.
pub(crate) fn parse_counting(
    sources: &Sources,
    file: FileId,
    base: Option<&str>,
    size: &mut Size,
) -> (Schema, Vec<Diagnostic>) {
    let mut diagnostics = Vec::new();
    let source = sources.text(file);
    let (lexemes, layout) = tokenize(source, file, &mut diagnostics);
    let prefixes = PREDECLARED.iter().map(|&(name, iri)| (name, iri.to_owned())).collect();
    let base = base.map(str::to_owned);
    let unclosed = lexemes.iter().map(|lexeme| tokens::nesting(&lexeme.token)).sum();
    let mut parser = Parser {
        source,
        file,
        size,
        lexemes,
        at: 0,
        diagnostics,
        prefixes,
        undeclared: HashSet::default(),
        base,
        depth: 0,
        gave_up: false,
        unclosed,
        is_shex: OnceCell::new(),
        last_prefix: None,
        tokens_tried: 0,
    };
    let mut items = parser.items();
    // Later stages would only spend memory on it, and miss the labels in the unread rest.
    if parser.size.is_past_limit {
        items = Vec::new();
    }
    parser.diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
    (Schema { items, layout }, parser.diagnostics)
}

struct Parser<'a> {
    source: &'a str,
    file: FileId,
    size: &'a mut Size,
    /// The last is `Token::End`.
    lexemes: Vec<Lexeme<'a>>,
    at: usize,
    diagnostics: Vec<Diagnostic>,
    prefixes: HashMap<&'a str, String>,
    /// The prefixes that have been reported.
    undeclared: HashSet<&'a str>,
    base: Option<String>,
    depth: usize,
    /// Whether the rest of the text was skipped, so that what it would have closed is no news.
    gave_up: bool,
    /// How many more brackets the text opens than it closes.
    unclosed: i64,
    /// Whether advice is to be in ShEx.
    is_shex: OnceCell<bool>,
    /// The latest `PREFIX` directive.
    last_prefix: Option<Span>,
    /// How many tokens have been parsed again to find where a `}` belongs.
    tokens_tried: usize,
}

/// The error has been reported; the caller is to find a place to go on from.
struct Reported;

type Parsed<T> = Result<T, Reported>;

impl<'a> Parser<'a> {
    fn items(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        let mut past_actions = false;
        while *self.peek() != Token::End {
            let (first, start) = (self.at, self.span());
            let reported = self.diagnostics.len();
            match self.item(past_actions) {
                Ok(kind) => {
                    if matches!(kind, ItemKind::Prefix(..)) {
                        self.last_prefix = Some(self.since(start));
                    }
                    past_actions |= matches!(kind, ItemKind::Start(_) | ItemKind::Shape(_));
                    items.push(Item { kind, span: self.since(start) });
                }
                Err(Reported) => self.skip_to_item(first),
            }
            if self.diagnostics.len() > reported {
                self.place_missing_brace(first, reported);
            }
        }
        items
    }

    fn item(&mut self, past_actions: bool) -> Parsed<ItemKind> {
        self.count(Counted::Declarations, 1)?;
        if self.eat_word("PREFIX") {
            let name = match self.peek() {
                Token::Prefixed(name, "") => *name,
                _ => return self.expected("a prefix with its colon, such as `wd:`"),
            };
            self.advance();
            let iri = self.bracketed_iri()?;
            self.prefixes.insert(name, iri.full.clone());
            Ok(ItemKind::Prefix(name.to_owned(), iri))
        } else if self.eat_word("BASE") {
            let iri = self.bracketed_iri()?;
            self.base = Some(iri.full.clone());
            Ok(ItemKind::Base(iri))
        } else if self.eat_word("IMPORT") {
            self.iri("the name of a schema, such as `<other.wshex>`").map(ItemKind::Import)
        } else if self.eat_word("start") {
            self.expect("=")?;
            self.shape_expression(true).map(ItemKind::Start)
        } else if !past_actions && self.is("%") {
            self.action().map(ItemKind::Action)
        } else {
            self.declaration().map(ItemKind::Shape)
        }
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        let first = self.at;
        let is_abstract = self.eat_word("ABSTRACT");
        let label = self.label("a shape's label, such as `<Person>`")?;
        let start = self.span();
        let expression = if self.eat_word("EXTERNAL") {
            ShapeExpr { kind: ShapeKind::External, span: start }
        } else {
            // The label stays declared, so that no reference to it is reported as well.
            self.shape_expression(false).unwrap_or_else(|Reported| {
                self.skip_to_item(first);
                ShapeExpr { kind: ShapeKind::Any, span: start }
            })
        };
        Ok(Declaration { label, is_abstract, expression })
    }

    /// Moves past the item that began at `first`, to something at the start of a line that could begin another.
    fn skip_to_item(&mut self, first: usize) {
        if self.at == first {
            self.advance();
        }
        let mut depth: i64 =
            self.lexemes[first..self.at].iter().map(|lexeme| tokens::nesting(&lexeme.token)).sum();
        while *self.peek() != Token::End
            && !(self.begins_item() && (depth <= 0 || self.begins_shape_declaration()))
        {
            depth += tokens::nesting(self.peek());
            self.advance();
        }
    }

    fn begins_item(&self) -> bool {
        self.begins_line()
            && (self.is_label()
                || ["PREFIX", "BASE", "IMPORT", "start", "ABSTRACT"].iter().any(|word| self.is_word(word)))
    }

    /// Whether this looks like `<Label> {` at the start of a line, which a constraint seldom does.
    fn begins_shape_declaration(&self) -> bool {
        let opens_shape = matches!(self.ahead(1), Token::Mark("{"))
            || ["EXTRA", "CLOSED", "EXTENDS"].iter().any(|word| self.is_word_at(1, word));
        self.begins_line() && matches!(self.peek(), Token::Iri(iri) if !iri.contains(':')) && opens_shape
    }

    /// Whether this, inside braces that are never closed, is rather the next item than a constraint.
    fn interrupts_braces(&self) -> bool {
        let opens_shape = matches!(self.ahead(1), Token::Mark("{"))
            || ["EXTRA", "CLOSED", "EXTENDS"].iter().any(|word| self.is_word_at(1, word));
        let may_be_label = self.begins_line() && !self.names_id(self.at, 'P');
        let is_label = match self.peek() {
            Token::Iri(iri) if !iri.contains(':') => self.begins_line() || opens_shape,
            Token::Iri(iri) => {
                may_be_label && !WELL_KNOWN.iter().any(|(_, standard)| iri.starts_with(standard))
            }
            Token::Prefixed(prefix, _) => {
                may_be_label && !WELL_KNOWN.iter().any(|(standard, _)| standard == prefix)
            }
            _ => false,
        };
        is_label || ["PREFIX", "BASE", "IMPORT", "start", "ABSTRACT"].iter().any(|word| self.is_word(word))
    }

    fn bracketed_iri(&mut self) -> Parsed<Iri> {
        const WANTED: &str = "an IRI between `<` and `>`";
        if matches!(self.peek(), Token::Iri(_)) { self.iri(WANTED) } else { self.expected(WANTED) }
    }
}
