//! Words and fixes for a token that cannot stand where it does.

use super::tokens::nesting;
use super::{Parsed, Parser, Reported};
use crate::lexer::Token;
use crate::{Diagnostic, Span, codes, keywords, nearest};

/// The datatype of the export that a bare word in ShEx likely stands for.
fn datatype_meant(word: &str) -> Option<&'static str> {
    match word.to_lowercase().as_str() {
        "date" | "datetime" | "year" => Some("xsd:dateTime"),
        "int" | "integer" | "decimal" | "number" => Some("xsd:decimal"),
        _ => None,
    }
}

impl Parser<'_> {
    /// Whether the text looks like ShEx over the RDF export.
    pub(super) fn is_shex(&self) -> bool {
        *self.is_shex.get_or_init(|| {
            let mut declares_export = false;
            let mut uses_export = false;
            let mut uses_default_prefix = false;
            let prefix_at = |index: Option<usize>| match self.lexemes[index?].token {
                Token::Prefixed(prefix, "") => Some(prefix),
                _ => None,
            };
            for (index, lexeme) in self.lexemes.iter().enumerate() {
                match &lexeme.token {
                    Token::Word("Truthy" | "Rdf") | Token::Mark("{|" | "[|") => return false,
                    Token::Prefixed("wdt" | "p" | "ps" | "pq" | "pr", "") => declares_export = true,
                    Token::Prefixed("wdt" | "p" | "ps" | "pq" | "pr", _) => uses_export = true,
                    Token::Prefixed("", _) => uses_default_prefix |= self.names_id(index, 'P'),
                    Token::Iri(iri) if iri.contains("/prop/") => match prefix_at(index.checked_sub(1)) {
                        Some("") | None => uses_export = true,
                        Some(_) => declares_export = true,
                    },
                    _ => {}
                }
            }
            // A block of prefixes is often pasted in, so what the constraints use counts for more.
            uses_export || declares_export && !uses_default_prefix
        })
    }

    /// Whether a token is a name that ends in an id such as `P31`.
    pub(super) fn names_id(&self, index: usize, letter: char) -> bool {
        let name = match self.lexemes.get(index).map(|lexeme| &lexeme.token) {
            Some(Token::Prefixed(_, local)) => local,
            Some(Token::Iri(iri)) => iri.rsplit('/').next().unwrap_or_default(),
            _ => return false,
        };
        name.strip_prefix(letter).is_some_and(|number| number.parse::<u64>().is_ok())
    }

    pub(super) fn expected<T>(&mut self, wanted: &str) -> Parsed<T> {
        if *self.peek() == Token::Invalid {
            return Err(Reported);
        }
        let wanted = match self.is_shex() {
            true => wanted.replace("`:P", "`wdt:P").replace("`:Q", "`wd:Q").replace(" :Q", " wd:Q"),
            false => wanted.to_owned(),
        };
        let error = self.unexpected(&wanted);
        self.fail(error)
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let span = self.span();
        let excerpt: String = self.text().chars().take(40).take_while(|c| !c.is_control()).collect();
        let (place, message) = match self.peek() {
            Token::End => {
                (self.previous_span(), format!("expected {wanted} after this, but the schema ends"))
            }
            _ => (span, format!("expected {wanted}, but found `{excerpt}`")),
        };
        let error = Diagnostic::error(place, message).code(codes::UNEXPECTED_TOKEN);
        match self.peek() {
            Token::Word(word)
                if wanted.starts_with("a value: ") && self.is_shex() && datatype_meant(word).is_some() =>
            {
                let meant = datatype_meant(word).unwrap_or_default();
                error.help(format!("write `{meant}`")).fix(format!("write `{meant}`"), span, meant)
            }
            Token::Word(word) => self.lone_id(word).or_else(|| self.misspelled(word)).unwrap_or(error),
            Token::Mark(";" | "}" | "*" | "+" | "?") | Token::Range(_) if self.is_in_unclosed_set() => {
                // Otherwise the set may have swallowed the next constraint.
                let is_safe = !self.names_id(self.at - 1, 'P');
                let error = error.code(codes::UNCLOSED_BRACKET).help("add `]`");
                error.fix_if(is_safe, "add `]`", self.after_previous(), " ]")
            }
            Token::Mark(";" | "}" | "*" | "+" | "?") | Token::Range(_) if wanted.starts_with("a value: ") => {
                // With a cardinality, the constraint is more than a note to oneself.
                let is_safe = !self.is(";") && !self.is("}") && self.names_id(self.at - 1, 'P');
                error.help("for any value, write `.`").fix_if(is_safe, "add `.`", self.after_previous(), " .")
            }
            Token::Mark("|") => error
                .help("between shapes and values, write OR; `|` stands between constraints")
                .fix_if(wanted == "`)`" && self.unclosed == 0, "write `OR`", span, self.spaced("OR")),
            Token::Mark(".") if self.depth == 0 => error
                .help("unlike Turtle, a schema has no full stops: remove it")
                .fix_if(self.stands_between_items(), "remove the `.`", span, ""),
            Token::Mark(";") if self.depth == 0 => error
                .help("nothing stands between shapes: remove it")
                .fix_if(self.stands_between_items(), "remove the `;`", span, ""),
            Token::Language(word @ ("prefix" | "base")) => {
                let keyword = word.to_uppercase();
                let error = error.help("write PREFIX or BASE, without `@` and without a full stop");
                error.fix_if(self.depth == 0, format!("write `{keyword}`"), span, keyword)
            }
            _ => error,
        }
    }

    /// A word to take the place of the next token, with the spaces that keep it apart from its neighbours.
    fn spaced(&self, word: &str) -> String {
        let span = self.span();
        let before = if self.source[..span.start].ends_with(char::is_whitespace) { "" } else { " " };
        let after = if self.source[span.end..].starts_with(char::is_whitespace) { "" } else { " " };
        format!("{before}{word}{after}")
    }

    fn stands_between_items(&self) -> bool {
        let last = &self.lexemes[self.at.saturating_sub(1)].token;
        let ends_item = matches!(last, Token::Iri(_) | Token::Mark("}"));
        let ends_line = *self.ahead(1) == Token::End || self.is_first_on_line(self.at + 1);
        self.unclosed == 0 && ends_item && ends_line
    }

    /// Whether only values stand between here and a `[` that no later `]` closes.
    fn is_in_unclosed_set(&self) -> bool {
        let is_square = |token: &&Token<'_>| matches!(token, Token::Mark("[" | "]"));
        let mut before = self.lexemes[..self.at].iter().rev().map(|lexeme| &lexeme.token);
        let mut after = self.lexemes[self.at..].iter().map(|lexeme| &lexeme.token);
        let last_mark =
            before.find(|token| matches!(token, Token::Mark(mark) if !["~", "-", "^^"].contains(mark)));
        self.unclosed > 0
            && last_mark == Some(&Token::Mark("["))
            && after.find(is_square) != Some(&Token::Mark("]"))
    }

    /// `P31` is a word and a number to the lexer.
    fn lone_id(&self, word: &str) -> Option<Diagnostic> {
        if !matches!(word, "P" | "Q" | "L") || *self.ahead(1) != Token::Number {
            return None;
        }
        let span = self.span().to(self.span_at(self.at + 1));
        let id = format!("{word}{}", self.text_at(self.at + 1));
        if let Some(error) = self.parted_name(&id, span) {
            return Some(error);
        }
        // ShEx has several prefixes for a property.
        let (prefix, is_safe) = match (self.is_shex(), word) {
            (false, _) => ("", true),
            (true, "P") => ("wdt", false),
            (true, _) => ("wd", true),
        };
        let advice = format!("write `{prefix}:{id}`");
        let error = Diagnostic::error(span, format!("`{id}` lacks its prefix")).code(codes::MISSING_PREFIX);
        Some(error.help(&advice).fix_if(is_safe && self.depth > 0, advice, span, format!("{prefix}:{id}")))
    }

    /// `wd: Q5`, where the id has its prefix already.
    fn parted_name(&self, id: &str, id_span: Span) -> Option<Diagnostic> {
        let Token::Prefixed(prefix, "") = self.lexemes[self.at.checked_sub(1)?].token else { return None };
        let span = self.previous_span().to(id_span);
        let name = format!("{prefix}:{id}");
        let advice = format!("write `{name}`");
        let is_safe =
            self.source[self.previous_span().end..id_span.start].chars().all(|c| c == ' ' || c == '\t');
        let error = Diagnostic::error(span, format!("a space parts `{id}` from its prefix"));
        Some(error.code(codes::MISSING_PREFIX).help(&advice).fix_if(is_safe, advice, span, name))
    }

    fn misspelled(&self, word: &str) -> Option<Diagnostic> {
        if keywords::all().any(|keyword| keyword.eq_ignore_ascii_case(word)) {
            return None;
        }
        let candidates: Vec<&str> =
            if self.is_shex() { keywords::of_shex().collect() } else { keywords::all().collect() };
        let keyword = nearest(word, candidates.iter().copied())?;
        let is_one_away =
            |other: &&&str| strsim::osa_distance(&word.to_lowercase(), &other.to_lowercase()) == 1;
        let is_safe = word.len() > 2 && candidates.iter().filter(is_one_away).count() == 1;
        let error =
            Diagnostic::error(self.span(), format!("`{word}` is no keyword")).code(codes::UNKNOWN_KEYWORD);
        let error = error.help(format!("did you mean `{keyword}`?"));
        Some(error.fix_if(is_safe, format!("write `{keyword}`"), self.span(), keyword))
    }

    /// Whether the last token taken is a name that stands right after a predicate, as its whole value.
    fn follows_bare_value(&self) -> bool {
        let is_name = |index: usize| matches!(self.lexemes[index].token, Token::Iri(_) | Token::Prefixed(..));
        self.at >= 2 && is_name(self.at - 2) && is_name(self.at - 1)
    }

    /// `wdt:P19 wdt:P569 .`, where the second predicate was read as the value of the first.
    pub(super) fn missing_value(&self, mark: &str) -> Option<Diagnostic> {
        if !self.follows_bare_value() {
            return None;
        }
        let last = self.at - 1;
        let is_term = matches!(
            self.lexemes[last].token,
            Token::Prefixed("rdfs" | "skos" | "schema" | "prov" | "wikibase", _)
        );
        let is_predicate = self.names_id(last, 'P') || is_term && self.is_first_on_line(last);
        let begins_value = match self.peek() {
            Token::Mark("." | "[" | "@" | "{" | "(") | Token::Word(_) => true,
            Token::Iri(_) | Token::Prefixed(..) => !self.names_id(self.at, 'P'),
            _ => false,
        };
        if !is_predicate || !begins_value || self.is_first_on_line(self.at) {
            return None;
        }
        let predicate = self.span_at(last - 1);
        let error = Diagnostic::error(predicate, format!("`{}` has no value", self.text_at(last - 1)))
            .code(codes::UNEXPECTED_TOKEN)
            .related(self.previous_span(), "the next constraint begins here")
            .help(format!("give it a value and a `{mark}`; for any value, write `. {mark}`"));
        Some(error.fix(
            format!("add `. {mark}`"),
            Span { start: predicate.end, ..predicate },
            format!(" . {mark}"),
        ))
    }

    /// `wdt:P31 wd:Q5, wd:Q6`, as in Turtle. Moves past the list.
    pub(super) fn listed_entities(&mut self) -> Option<Diagnostic> {
        let is_entity = |parser: &Self, index| parser.names_id(index, 'Q') || parser.names_id(index, 'L');
        if !self.follows_bare_value() || !is_entity(self, self.at - 1) {
            return None;
        }
        let start = self.previous_span();
        let mut entities = vec![self.text_at(self.at - 1)];
        loop {
            let next = self.at + usize::from(self.is(","));
            if !is_entity(self, next) {
                break;
            }
            entities.push(self.text_at(next));
            self.at = next + 1;
        }
        if entities.len() == 1 {
            return None;
        }
        let span = self.since(start);
        let set = format!("[ {} ]", entities.join(" "));
        let advice = format!("write `{set}`");
        let error = Diagnostic::error(span, "several values go in a value set").code(codes::WRONG_SEPARATOR);
        Some(error.help(&advice).fix(advice, span, set))
    }

    /// `@<A>, @<B>` or `xsd:string, xsd:decimal`, where no constraint follows the comma.
    pub(super) fn listed_tests(&self) -> Option<Diagnostic> {
        if !self.is(",") || !matches!(self.ahead(1), Token::Mark("@" | "[" | "{") | Token::Prefixed("xsd", _))
        {
            return None;
        }
        let error = Diagnostic::error(self.span(), "`,` does not join the tests of a value");
        let error = error.code(codes::WRONG_SEPARATOR).help("write OR if one must hold, or AND if all must");
        Some(error.fix("write `OR`", self.span(), self.spaced("OR")))
    }

    pub(super) fn wrong_separator(&self, mark: &str) -> Diagnostic {
        let message = format!("`{}` does not separate constraints", self.text());
        let error = Diagnostic::error(self.span(), message).code(codes::WRONG_SEPARATOR);
        let is_safe = self.ends_constraint() && (nesting(self.ahead(1)) < 0 || self.begins_constraint_at(1));
        let advice = format!("write `{mark}`");
        error.help(&advice).fix_if(is_safe, advice, self.span(), mark)
    }

    pub(super) fn missing_separator(&self, mark: &str) -> Diagnostic {
        let is_safe = self.ends_constraint() && self.begins_constraint_at(0);
        Diagnostic::error(self.previous_span(), format!("a `{mark}` is missing after this"))
            .code(codes::MISSING_SEPARATOR)
            .related(self.span(), "the next constraint begins here")
            .help(format!("separate constraints with `{mark}`"))
            .fix_if(is_safe, format!("add `{mark}`"), self.after_previous(), format!(" {mark}"))
    }

    /// Whether a constraint evidently ends here. A property in the place of its value rather begins the next one.
    fn ends_constraint(&self) -> bool {
        self.unclosed == 0 && !self.names_id(self.at - 1, 'P')
    }

    /// Whether a constraint evidently begins so many tokens ahead, and not a second value.
    fn begins_constraint_at(&self, distance: usize) -> bool {
        if matches!(self.ahead(distance), Token::Mark("(")) {
            return self.is_predicate_at(distance + 1)
                || matches!(self.ahead(distance + 1), Token::Mark("(" | "^"));
        }
        if matches!(self.ahead(distance), Token::Mark("^" | "&" | "$")) {
            return true;
        }
        let lacks_value = matches!(
            self.ahead(distance + 1),
            Token::Mark(";" | "," | "}" | ")" | "|" | "|}" | "*" | "+" | "?") | Token::Range(_) | Token::End
        );
        let is_value = self.names_id(self.at + distance, 'Q')
            || matches!(self.ahead(distance), Token::Prefixed("xsd", _));
        self.is_predicate_at(distance) && !lacks_value && !is_value
    }
}
