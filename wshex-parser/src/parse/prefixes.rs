//! Prefixes, and what to do about one that is not declared.

use wikibase_dump::rdf::Vocabulary;

use super::Parser;
use crate::lexer::Token;
use crate::vocabulary::{PREDECLARED, WELL_KNOWN, WIKIDATA_ENTITIES, with_host_mended};
use crate::{Diagnostic, Fix, Span, codes, nearest};

const ENTITY_SCHEMAS: &str = "https://www.wikidata.org/wiki/Special:EntitySchemaText/";

fn standard_namespace(entities: &str, prefix: &str) -> Option<String> {
    let vocabulary = Vocabulary::new(entities);
    let mut standard = vocabulary.prefixes().chain(WELL_KNOWN);
    standard.find(|(name, _)| *name == prefix).map(|(_, namespace)| namespace.to_owned())
}

impl<'a> Parser<'a> {
    /// That of the prefix of the next token. One that is not declared is reported at its first use.
    pub(super) fn namespace(&mut self, prefix: &'a str) -> String {
        if let Some(namespace) = self.prefixes.get(prefix) {
            return namespace.clone();
        }
        if !self.gave_up && self.undeclared.insert(prefix) {
            self.report(self.undeclared_prefix(prefix));
        }
        let usual = WELL_KNOWN.iter().find(|(name, _)| *name == prefix);
        usual.map_or_else(|| format!("{prefix}:"), |(_, namespace)| (*namespace).to_owned())
    }

    fn undeclared_prefix(&self, prefix: &str) -> Diagnostic {
        let span = Span { end: self.span().start + prefix.len() + 1, ..self.span() };
        let error = Diagnostic::error(span, format!("the prefix `{prefix}:` is not declared"));
        let error = error.code(codes::UNDECLARED_PREFIX);
        let is_declared_later = self.lexemes[self.at..].windows(2).any(|pair| {
            matches!(pair[0].token, Token::Word(word) if word.eq_ignore_ascii_case("PREFIX"))
                && pair[1].token == Token::Prefixed(prefix, "")
        });
        if is_declared_later {
            return error.help("move its PREFIX line above this use");
        }

        let mut meanings: Vec<String> = Vec::new();
        for entities in self.wikibases() {
            meanings.extend(standard_namespace(&entities, prefix));
        }
        meanings.dedup();
        if let Some(namespace) = meanings.first() {
            let directive = format!("PREFIX {prefix}: <{namespace}>");
            let error = error.help(format!("declare it at the top: {directive}"));
            return error.with_fix(self.declaring(prefix, &directive, meanings.len() == 1));
        }
        if prefix.strip_prefix('E').is_some_and(|number| number.parse::<u32>().is_ok()) {
            return self.undeclared_schema(error, prefix);
        }

        let mut known: Vec<&str> = self.prefixes.keys().copied().filter(|name| !name.is_empty()).collect();
        known.sort_unstable();
        if self.is_shex() {
            known.extend(WELL_KNOWN.iter().map(|(name, _)| *name));
        }
        match nearest(prefix, known) {
            Some(near) => error
                .help(format!("did you mean `{near}:`? If not, declare it: PREFIX {prefix}: <…>"))
                .with_fix(self.renaming(prefix, near)),
            None => error.help(format!("declare it at the top: PREFIX {prefix}: <…>")),
        }
    }

    /// By custom, `E10:` stands for the shapes of that EntitySchema.
    fn undeclared_schema(&self, error: Diagnostic, id: &str) -> Diagnostic {
        let ending = format!("/Special:EntitySchemaText/{id}");
        let imported = self.lexemes.windows(2).find_map(|pair| match (&pair[0].token, &pair[1].token) {
            (Token::Word(word), Token::Iri(iri))
                if word.eq_ignore_ascii_case("IMPORT") && iri.ends_with(&ending) =>
            {
                Some(iri)
            }
            _ => None,
        });
        if let Some(address) = imported {
            let directive = format!("PREFIX {id}: <{address}#>");
            let error = error.help(format!("declare it at the top: {directive}"));
            return error.with_fix(self.declaring(id, &directive, true));
        }
        let address = format!("{ENTITY_SCHEMAS}{id}");
        let error = error.help(format!("at the top, write IMPORT <{address}> and PREFIX {id}: <{address}#>"));
        error.with_fix(self.declaring(id, &format!("IMPORT <{address}>\nPREFIX {id}: <{address}#>"), false))
    }

    /// The entity namespaces of the Wikibases that the declared prefixes are about, or else Wikidata's.
    fn wikibases(&self) -> Vec<String> {
        let mut found = Vec::new();
        for (&name, namespace) in &self.prefixes {
            if PREDECLARED.contains(&(name, namespace)) {
                continue;
            }
            // Then either may be meant, and no fix should spread the slip.
            if with_host_mended(namespace).is_some() {
                found.push(WIKIDATA_ENTITIES.to_owned());
            }
            let root =
                namespace.rsplit_once("/prop/").map(|(root, _)| root).or(namespace.strip_suffix("/entity/"));
            match root {
                Some(root) if root.ends_with("//www.wikidata.org") || root.ends_with("//wikidata.org") => {
                    found.push(WIKIDATA_ENTITIES.to_owned());
                }
                Some(root) => found.push(format!("{root}/entity/")),
                None => {}
            }
        }
        if found.is_empty() {
            found.push(WIKIDATA_ENTITIES.to_owned());
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Puts a directive beside the latest `PREFIX`, or else at the top.
    fn declaring(&self, prefix: &str, directive: &str, is_safe: bool) -> Fix {
        let mut offset = 0;
        if let Some(last) = self.last_prefix {
            let rest_of_line = self.source[last.end..].split_once('\n').map(|(rest, _)| rest);
            offset = match rest_of_line {
                Some(rest) if rest.trim().is_empty() || rest.trim().starts_with('#') => {
                    last.end + rest.len() + 1
                }
                _ => last.start,
            };
        }
        let place = Span { file: self.file, start: offset, end: offset };
        Fix { title: format!("declare `{prefix}:`"), is_safe, edits: vec![(place, format!("{directive}\n"))] }
    }

    /// Changes every use of a prefix.
    fn renaming(&self, prefix: &str, meant: &str) -> Fix {
        let mut edits = Vec::new();
        for (index, lexeme) in self.lexemes.iter().enumerate() {
            if matches!(lexeme.token, Token::Prefixed(own, _) if own == prefix) {
                let span = self.span_at(index);
                edits.push((Span { end: span.start + prefix.len(), ..span }, meant.to_owned()));
            }
        }
        Fix {
            title: format!("write `{meant}:` for `{prefix}:`"),
            is_safe: meant.eq_ignore_ascii_case(prefix),
            edits,
        }
    }
}
