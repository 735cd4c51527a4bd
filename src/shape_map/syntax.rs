//! The compact syntax of shape maps.

use foldhash::{HashMap, HashSet};
use wshex_parser::vocabulary::{RDF_TYPE, WELL_KNOWN, WIKIDATA_ENTITIES, XSD};

use super::{Association, Selector};
use crate::dataset::nodes::{Attribute, Object, Pattern, Predicate};
use crate::output::escape::shortened;
use crate::{EntityId, EntityKind, PropertyId};

const EXAMPLE: &str = "a shape map is written like `wd:Q42@<Person>, {FOCUS wdt:P31 wd:Q515}@START`";

/// The classes that the RDF export gives entities, by the ends of their IRIs.
const KINDS: [(&str, EntityKind); 9] = [
    ("#Item", EntityKind::Item),
    ("#Property", EntityKind::Property),
    ("#Lexeme", EntityKind::Lexeme),
    ("#LexicalEntry", EntityKind::Lexeme),
    ("#Form", EntityKind::Form),
    ("#Sense", EntityKind::Sense),
    ("#LexicalSense", EntityKind::Sense),
    ("#Mediainfo", EntityKind::MediaInfo),
    ("/MediaObject", EntityKind::MediaInfo),
];

const ATTRIBUTES: [(&str, Attribute); 3] = [
    ("http://purl.org/dc/terms/language", Attribute::Language),
    ("http://wikiba.se/ontology#lexicalCategory", Attribute::LexicalCategory),
    ("http://wikiba.se/ontology#grammaticalFeature", Attribute::GrammaticalFeature),
];

struct Parser<'a> {
    text: &'a str,
    /// What is still to be read.
    rest: &'a str,
    /// The same from the start of the last token, which an error points at.
    token: &'a str,
    prefixes: HashMap<&'a str, String>,
}

pub(super) fn parse(text: &str) -> Result<Vec<Association>, String> {
    let known = WELL_KNOWN.into_iter().chain([("", WIKIDATA_ENTITIES)]);
    let prefixes = known.map(|(name, iri)| (name, iri.to_owned())).collect();
    let mut parser = Parser { text, rest: text, token: text, prefixes };
    let mut associations = Vec::new();
    while parser.peek().is_some() {
        if parser.keyword("PREFIX") {
            parser.prefix()?;
        } else {
            associations.push(parser.association()?);
            parser.eat(",");
        }
    }
    Ok(associations)
}

/// The id at the end of an IRI.
fn entity_in(iri: &str) -> Option<EntityId> {
    EntityId::parse(iri.rsplit(['/', '#', ':']).next()?.as_bytes())
}

impl<'a> Parser<'a> {
    fn error(&self, message: &str) -> String {
        let before = &self.text[..self.text.len() - self.token.len()];
        let line = 1 + before.matches('\n').count();
        let column = 1 + before.chars().rev().take_while(|&character| character != '\n').count();
        let found = match self.token.split_whitespace().next() {
            Some(word) => format!("`{}`", shortened(word, 40)),
            None => "the end".to_owned(),
        };
        format!("line {line}, column {column}, at {found}: {message}")
    }

    /// Passes over spaces and comments.
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, later)| later.trim_start());
        }
        self.token = self.rest;
        self.rest.chars().next()
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.peek();
        self.rest.strip_prefix(sign).inspect(|later| self.rest = later).is_some()
    }

    fn next_word(&mut self) -> &'a str {
        self.peek();
        let ends = |character: char| character.is_whitespace() || "@,{}<>\"'/^$".contains(character);
        self.rest.split(ends).next().unwrap_or_default()
    }

    fn word(&mut self) -> &'a str {
        let word = self.next_word();
        self.rest = &self.rest[word.len()..];
        word
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        let is_next = self.next_word().eq_ignore_ascii_case(keyword);
        if is_next {
            self.word();
        }
        is_next
    }

    fn bracketed(&mut self) -> Result<Option<&'a str>, String> {
        if !self.eat("<") {
            return Ok(None);
        }
        let found = self.rest.split_once('>').filter(|(iri, _)| !iri.contains(['<', '\n']));
        let (iri, later) = found.ok_or_else(|| self.error("this `<` is never closed"))?;
        self.rest = later;
        Ok(Some(iri))
    }

    fn prefix(&mut self) -> Result<(), String> {
        let name = self.word().strip_suffix(':');
        let (Some(name), Some(iri)) = (name, self.bracketed()?) else {
            return Err(
                self.error("a prefix is declared like `PREFIX wd: <http://www.wikidata.org/entity/>`")
            );
        };
        self.prefixes.insert(name, iri.to_owned());
        Ok(())
    }

    /// A bare id stands for the IRI of that entity.
    fn iri(&mut self, what: &str) -> Result<String, String> {
        if let Some(iri) = self.bracketed()? {
            return Ok(iri.to_owned());
        }
        let word = self.word();
        let Some((name, local)) = word.split_once(':') else {
            return match EntityId::parse(word.as_bytes()) {
                Some(id) => Ok(format!("{WIKIDATA_ENTITIES}{id}")),
                None => Err(self.error(&format!("expected {what}; {EXAMPLE}"))),
            };
        };
        match self.prefixes.get(name) {
            Some(namespace) => Ok(format!("{namespace}{local}")),
            None if local.is_empty() => Err(self.error("an IRI must stand between `<` and `>`")),
            None => Err(self.error("this prefix is not known; declare it with a PREFIX line before the map")),
        }
    }

    fn entity(&mut self) -> Result<EntityId, String> {
        let iri = self.iri("an entity")?;
        entity_in(&iri).or(EntityId::from_typed(&iri)).ok_or_else(|| self.error("this is no entity"))
    }

    fn string(&mut self) -> Result<Option<String>, String> {
        let Some(quote) = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| self.eat(quote)) else {
            return Ok(None);
        };
        let mut text = String::new();
        loop {
            if let Some(later) = self.rest.strip_prefix(quote) {
                self.rest = later;
                return Ok(Some(text));
            }
            match self.character()? {
                '\\' => text.push(self.escape()?),
                character => text.push(character),
            }
        }
    }

    fn character(&mut self) -> Result<char, String> {
        let character = self.rest.chars().next().ok_or_else(|| self.error("this string is never closed"))?;
        self.rest = &self.rest[character.len_utf8()..];
        Ok(character)
    }

    fn escape(&mut self) -> Result<char, String> {
        let digits = match self.character()? {
            'n' => return Ok('\n'),
            'r' => return Ok('\r'),
            't' => return Ok('\t'),
            'u' => 4,
            'U' => 8,
            other => return Ok(other),
        };
        let code = self.rest.get(..digits).and_then(|code| u32::from_str_radix(code, 16).ok());
        let character =
            code.and_then(char::from_u32).ok_or_else(|| self.error("this string has a bad escape"))?;
        self.rest = &self.rest[digits..];
        Ok(character)
    }

    fn association(&mut self) -> Result<Association, String> {
        let selector = self.selector()?;
        if !self.eat("@") {
            return Err(self.error(&format!("expected `@` and a shape; {EXAMPLE}")));
        }
        // The status and the reason of a result.
        _ = self.eat("!") || self.eat("?");
        let shape = self.shape()?;
        if self.eat("/") && self.string()?.is_none() {
            return Err(self.error("expected a reason in quotes"));
        }
        Ok(Association { selector, shape })
    }

    fn shape(&mut self) -> Result<Option<String>, String> {
        if self.keyword("START") {
            return Ok(None);
        }
        if let Some(label) = self.bracketed()? {
            return Ok(Some(label.to_owned()));
        }
        match self.word() {
            "" => Err(self.error("expected the label of a shape, or START")),
            label => Ok(Some(label.to_owned())),
        }
    }

    fn selector(&mut self) -> Result<Selector, String> {
        if self.keyword("SPARQL") {
            let query = self.string()?;
            return query.map(Selector::Query).ok_or_else(|| self.error("expected a query in quotes"));
        }
        if !self.eat("{") {
            return Ok(Selector::Ids(vec![self.entity()?]));
        }
        let selector = if self.keyword("FOCUS") { self.subjects()? } else { self.objects()? };
        if self.eat("}") { Ok(selector) } else { Err(self.error("expected `}`")) }
    }

    fn subjects(&mut self) -> Result<Selector, String> {
        let iri = if self.keyword("a") { RDF_TYPE.to_owned() } else { self.iri("a property")? };
        if let Some(&(_, attribute)) = ATTRIBUTES.iter().find(|(known, _)| *known == iri) {
            let value = if self.keyword("_") { None } else { Some(self.entity()?) };
            return Ok(Selector::Attribute(attribute, value));
        }
        if iri != RDF_TYPE {
            let predicate = self.predicate(&iri)?;
            return Ok(Selector::Subjects(Pattern { predicate, object: self.object()? }));
        }
        let class = self.iri("a type of entity")?;
        match KINDS.iter().find(|(ending, _)| class.ends_with(ending)) {
            Some(&(_, kind)) => Ok(Selector::Kind(kind)),
            None => Err(self.error("`a` takes a type such as wikibase:Item; for a class, write wdt:P31")),
        }
    }

    fn objects(&mut self) -> Result<Selector, String> {
        let subject = if self.keyword("_") { None } else { Some(self.entity()?) };
        let iri = self.iri("a property")?;
        let predicate = self.predicate(&iri)?;
        if !self.keyword("FOCUS") {
            return Err(self.error("a pattern has FOCUS as its subject or its object"));
        }
        Ok(Selector::Objects(subject, predicate))
    }

    fn predicate(&self, iri: &str) -> Result<Predicate, String> {
        let (namespace, name) = iri.rsplit_once('/').unwrap_or_default();
        let is_truthy = namespace.ends_with("/prop/direct");
        let is_known = is_truthy || namespace.ends_with("/prop") || namespace.ends_with("/entity");
        match PropertyId::parse(name.as_bytes()) {
            Some(property) if is_known => Ok(Predicate { property, is_truthy }),
            _ => {
                Err(self.error("expected a property, as wdt:P31 for its best values or p:P31 for every rank"))
            }
        }
    }

    fn object(&mut self) -> Result<Object, String> {
        if self.keyword("_") {
            return Ok(Object::Any);
        }
        if wikibase_dump::Decimal::parse(self.next_word()).is_some() {
            return Ok(Object::Number(self.word().to_owned()));
        }
        if let Some(text) = self.string()? {
            let language = self.eat("@").then(|| self.word().to_ascii_lowercase());
            if self.eat("^^") && self.iri("a datatype")? == format!("{XSD}decimal") {
                return Ok(Object::Number(text));
            }
            return Ok(Object::Literal(text, language));
        }
        let iri = self.iri("a value, or `_` for any")?;
        Ok(match entity_in(&iri).filter(|_| iri.contains("/entity/")) {
            Some(id) => Object::Entities(HashSet::from_iter([id])),
            None => Object::Iri(iri),
        })
    }
}
