//! Parses the top level of a rule file: declarations and rules.

use wikibase_dump::{PropertyId, WIKIDATA_ENTITIES};
use wshex_parser::{Diagnostic, FileId, Span, codes, nearest};

use super::lexer::{MOST_TOKENS, Sort, Token, tokenize};
use crate::Rules;
use crate::compare::Function;
use crate::qualifiers::{Demand, Kind};
use crate::rule::{Operand, Rule};

pub(super) type Parsed<T> = Result<T, Box<Diagnostic>>;

pub(super) const FUNCTIONS: [(&str, Function); 3] =
    [("Earlier", Function::Earlier), ("Later", Function::Later), ("Intersection", Function::Intersection)];

pub(super) const OPENINGS: [&str; 6] = ["PREFIX", "IMPORT", "IGNORE", "ADDITIVE", "COMBINE", "BLEND"];

pub(super) struct Parser<'a, 'r> {
    pub tokens: Vec<Token<'a>>,
    pub diagnostics: Vec<Diagnostic>,
    pub imports_builtin: bool,
    pub at: usize,
    pub rules: &'r mut Rules,
    /// The rule that is being read.
    pub rule: Rule,
    pub depth: usize,
    /// The prefixes of entities.
    pub prefixes: Vec<&'a str>,
    pub namespace: &'a str,
    declared: &'r mut Vec<(PropertyId, Span)>,
    /// The keywords that could have stood at the current token.
    tried: Vec<&'static str>,
}

impl<'a, 'r> Parser<'a, 'r> {
    pub fn run(
        text: &'a str,
        file: FileId,
        rules: &'r mut Rules,
        declared: &'r mut Vec<(PropertyId, Span)>,
    ) -> Self {
        const MOST_ERRORS: usize = 100;
        let (diagnostics, imports_builtin, at, rule, depth, tried) = Default::default();
        let ((tokens, is_whole), prefixes, namespace) =
            (tokenize(text, file), vec!["", "wd"], WIKIDATA_ENTITIES);
        let mut parser = Self {
            tokens,
            diagnostics,
            imports_builtin,
            at,
            rules,
            rule,
            depth,
            prefixes,
            namespace,
            declared,
            tried,
        };
        if !is_whole {
            let message =
                format!("this is more than the limit of {MOST_TOKENS} words and marks for a rule file");
            parser.diagnostics.push(Diagnostic::error(parser.next().span, message).code(codes::TOO_LARGE));
        }
        while is_whole && parser.next().sort != Sort::End && parser.diagnostics.len() < MOST_ERRORS {
            let start = parser.at;
            let Err(error) = parser.item() else { continue };
            parser.diagnostics.push(*error);
            let opens = |token: &Token<'_>| {
                token.sort == Sort::Label || OPENINGS.iter().any(|word| word.eq_ignore_ascii_case(token.text))
            };
            while parser.next().sort != Sort::End
                && !(parser.at > start && parser.next().begins_line && opens(parser.next()))
            {
                parser.advance();
            }
        }
        parser
    }

    pub fn next(&self) -> &Token<'a> {
        &self.tokens[self.at]
    }

    pub fn advance(&mut self) -> (&'a str, Span) {
        let Token { text, span, .. } = *self.next();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        self.tried.clear();
        (text, span)
    }

    /// From a span to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    pub fn begin_line(&mut self, indent: usize) {
        self.tokens[self.at].indent = Some(indent);
    }

    /// Takes a keyword, in any letter case, or a mark.
    pub fn eat(&mut self, word: &'static str) -> bool {
        if !self.next().text.eq_ignore_ascii_case(word) {
            self.tried.push(word);
            return false;
        }
        self.tokens[self.at].text = word;
        self.advance();
        true
    }

    pub fn choose<T: Copy>(&mut self, choices: &[(&'static str, T)]) -> Option<T> {
        choices.iter().find(|(word, _)| self.eat(word)).map(|&(_, choice)| choice)
    }

    pub fn expect(&mut self, word: &'static str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    pub fn take(&mut self, sort: Sort, wanted: &str) -> Parsed<(&'a str, Span)> {
        if self.next().sort == sort { Ok(self.advance()) } else { Err(self.unexpected(wanted)) }
    }

    pub fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let Token { sort, text, span, .. } = *self.next();
        let found = if sort == Sort::End {
            "the end of the file".to_owned()
        } else {
            format!("`{}`", text.replace(char::is_control, "\u{fffd}"))
        };
        let error = Diagnostic::error(span, format!("expected {wanted}, but found {found}"));
        self.advise(error.code(codes::UNEXPECTED_TOKEN)).into()
    }

    /// Adds what to do about the next token, which cannot stand here.
    fn advise(&self, error: Diagnostic) -> Diagnostic {
        let Token { sort, text, span, .. } = *self.next();
        let last = &self.tokens[self.at.saturating_sub(1)];
        let after_last = Span { start: last.span.end, ..last.span };
        let ends_braces = self.tried.contains(&";") && self.tried.contains(&"}");
        let begins_next_part = sort == Sort::End
            || text.eq_ignore_ascii_case("THEN")
            || sort == Sort::Label && self.next().begins_line;
        match (sort, text) {
            _ if ends_braces && begins_next_part => {
                error.code(codes::UNCLOSED_BRACKET).help("add `}`").fix("add `}`", after_last, " }")
            }
            (Sort::Word, _) if last.sort == Sort::Number && last.span.end == span.start => error
                .help("write a number in digits alone, such as 1000 or 0.001; a unit follows as ^^:Q11573"),
            (Sort::Word, "P" | "Q") if self.tokens[self.at + 1].sort == Sort::Number => {
                let id = format!(":{text}{}", self.tokens[self.at + 1].text);
                let error =
                    error.code(codes::MISSING_PREFIX).help(format!("write a colon before an id: {id}"));
                error.safe_fix(format!("write `{id}`"), Span { end: span.start, ..span }, ":")
            }
            (Sort::Word, _) => {
                let keywords =
                    self.tried.iter().copied().filter(|word| word.starts_with(char::is_alphabetic));
                match nearest(text, keywords) {
                    Some(word) => error
                        .code(codes::UNKNOWN_KEYWORD)
                        .help(format!("did you mean `{word}`?"))
                        .fix(format!("write `{word}`"), span, word),
                    None => error.help(format!("a variable begins with a question mark: ?{text}")).fix(
                        format!("write `?{text}`"),
                        span,
                        format!("?{text}"),
                    ),
                }
            }
            (Sort::Invalid, "\"" | "/") => {
                error.code(codes::MALFORMED_TOKEN).help("it is never closed on this line")
            }
            (Sort::Invalid, "“" | "”" | "„" | "‘" | "’" | "'") => {
                error.code(codes::BAD_CHARACTER).help("write plain quotes: \"text\"")
            }
            _ if self.tried.contains(&";") && sort != Sort::End => {
                let error = error.code(codes::MISSING_SEPARATOR).help("put `;` between two conditions");
                // In inner braces, it may as well be their `}` that is missing.
                let is_evident =
                    self.depth == 0 && self.next().breaks > 0 && matches!(sort, Sort::Variable | Sort::Name);
                if is_evident {
                    error.safe_fix("add `;`", after_last, " ;")
                } else {
                    error.fix("add `;`", after_last, " ;")
                }
            }
            _ => error,
        }
    }

    fn item(&mut self) -> Parsed<()> {
        self.begin_line(0);
        if self.next().sort == Sort::Label {
            return self.rule();
        }
        match OPENINGS.into_iter().find(|word| self.eat(word)) {
            Some("PREFIX") => {
                let prefix = self.take(Sort::Name, "a prefix, such as `:`")?.0.trim_end_matches(':');
                let iri =
                    self.take(Sort::Label, "a namespace between `<` and `>`")?.0.trim_matches(['<', '>']);
                self.namespace = if prefix.is_empty() { iri } else { self.namespace };
                self.prefixes.extend((iri == self.namespace).then_some(prefix));
            }
            Some("IMPORT") if self.eat("<builtin>") => self.imports_builtin = true,
            Some("IMPORT") => {
                return Err(self.unexpected("<builtin>").help("give --rules once for each file").into());
            }
            Some(word @ ("IGNORE" | "ADDITIVE")) => loop {
                let (span, property) = (self.next().span, self.property()?);
                self.declare(property, span, if word == "IGNORE" { Kind::Ignored } else { Kind::Additive });
                if self.next().sort != Sort::Name {
                    break;
                }
            },
            Some(word) => self.folded(word == "BLEND")?,
            None => return Err(self.unexpected("a rule, which begins with its label, or a declaration")),
        }
        Ok(())
    }

    fn declare(&mut self, property: PropertyId, span: Span, kind: Kind) {
        self.declared.push((property, span));
        self.rules.kinds.by_property.insert(property, kind);
    }

    fn folded(&mut self, takes_several: bool) -> Parsed<()> {
        let mut properties = Vec::new();
        while properties.is_empty() || takes_several && self.eat(",") {
            let (span, property) = (self.next().span, self.property()?);
            let function = self
                .choose(&FUNCTIONS)
                .ok_or_else(|| self.unexpected("`Earlier`, `Later` or `Intersection`"))?;
            self.declare(property, span, Kind::Folded(function));
            properties.push(property);
        }
        let mut joint = "WHERE";
        while self.eat(std::mem::replace(&mut joint, ";")) {
            let side = |parser: &mut Self| -> Parsed<Operand> {
                let (span, term) = (parser.next().span, parser.constant("a qualifier or a value")?);
                match term.property() {
                    Some(property) if properties.contains(&property) => {
                        Ok(Operand::Variable(property.0 as usize))
                    }
                    Some(property) => {
                        Err(Diagnostic::error(span, format!("{property} is not declared on this line"))
                            .code(codes::BAD_RULE)
                            .into())
                    }
                    None => Ok(Operand::Constant(term)),
                }
            };
            let (mode, left) = (self.mode(), side(self)?);
            let (mode, relation) =
                self.relation(mode).ok_or_else(|| self.unexpected("a comparison, such as `<=`"))?;
            let demand = Demand(mode, left, relation, side(self)?);
            self.rules.kinds.demands.push(demand);
        }
        Ok(())
    }

    fn rule(&mut self) -> Parsed<()> {
        let (label, span) = self.advance();
        (self.rule, self.depth) =
            (Rule { name: label.trim_matches(['<', '>']).to_owned(), span, ..Rule::default() }, 0);
        let concludes = self
            .choose(&[("IF", true), ("NEVER", false)])
            .ok_or_else(|| self.unexpected("`IF` or `NEVER`"))?;
        self.rule.body = self.braces(Self::condition)?;
        if concludes {
            self.expect("THEN")?;
            self.rule.heads = self.braces(|parser, heads| parser.head().map(|head| heads.push(head)))?;
        }
        while self.eat("//") {
            let is_status = self
                .choose(&[("check:status", true), ("check:says", false)])
                .ok_or_else(|| self.unexpected("`check:status` or `check:says`"))?;
            let (span, text) = (self.next().span, self.string()?);
            if is_status && !["mandatory", "normal", "suggestion"].contains(&text.as_str()) {
                return Err(Diagnostic::error(
                    span,
                    "a status is \"mandatory\", \"normal\" or \"suggestion\"",
                )
                .code(codes::BAD_VALUE)
                .into());
            }
            *if is_status { &mut self.rule.status } else { &mut self.rule.says } = Some(text);
        }
        self.rules.rules.push(std::mem::take(&mut self.rule));
        Ok(())
    }

    /// One or more things between braces, with `;` between them.
    pub fn braces<T>(&mut self, thing: impl Fn(&mut Self, &mut Vec<T>) -> Parsed<()>) -> Parsed<Vec<T>> {
        self.expect("{")?;
        let (mut things, is_outermost) = (Vec::new(), self.depth == 0);
        loop {
            if is_outermost {
                self.begin_line(1);
            }
            self.nested(|parser| thing(parser, &mut things))?;
            if !self.eat(";") || self.next().text == "}" {
                break;
            }
        }
        if is_outermost {
            self.begin_line(0);
        }
        if self.eat("}") { Ok(things) } else { Err(self.unexpected("`;` or `}`")) }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        const DEEPEST: usize = 20;
        if self.depth >= DEEPEST {
            return Err(Diagnostic::error(
                self.next().span,
                format!("this is nested deeper than the limit of {DEEPEST} levels"),
            )
            .code(codes::TOO_LARGE)
            .into());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }
}
