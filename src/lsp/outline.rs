//! What each token of a text means. It goes by tokens, since the parser drops whatever stands around an error.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;
use wshex_parser::ast::{Iri, ItemKind, Schema};
use wshex_parser::tokens::{self, Kind};
use wshex_parser::vocabulary::{PREDECLARED, WELL_KNOWN};
use wshex_parser::{Imported, Sources};

use crate::{EntityId, Rules};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Wshex,
    Shex,
    Rules,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The label of a shape, group or rule, where it is defined.
    Definition,
    /// Such a label after `@` or `&`.
    Reference,
    /// What follows `IMPORT`.
    Import,
    /// The names after `PREFIX` and `BASE`.
    Namespace,
    Entity(EntityId),
    Other,
}

pub(super) struct Token {
    pub kind: Kind,
    pub role: Role,
    pub bytes: Range<usize>,
    /// What a name or IRI stands for; of other tokens, empty.
    pub iri: String,
}

pub(super) struct Outline {
    pub dialect: Dialect,
    pub tokens: Vec<Token>,
    /// Those that the text declares.
    pub prefixes: BTreeMap<String, String>,
    pub imports: Vec<Iri>,
    /// The bytes of each declaration that the parser made out, under the start of its label.
    declarations: HashMap<usize, Range<usize>>,
}

pub(super) fn is_wikidata(iri: &str) -> bool {
    matches!(iri.split('/').nth(2), Some("www.wikidata.org" | "wikidata.org"))
}

/// Whether properties have their names in it, in the RDF export.
pub(super) fn is_property_namespace(namespace: &str) -> bool {
    namespace.contains("/prop/")
}

pub(super) fn last_segment(iri: &str) -> &str {
    iri.rsplit(['/', '#', ':']).next().unwrap_or_default()
}

impl Token {
    pub fn id(&self) -> Option<EntityId> {
        if let Role::Entity(id) = self.role { Some(id) } else { None }
    }
}

impl Outline {
    pub fn new(origin: &Imported, text: &str) -> Self {
        let mut outline = Self {
            dialect: Dialect::Wshex,
            tokens: Vec::new(),
            prefixes: BTreeMap::new(),
            imports: Vec::new(),
            declarations: HashMap::default(),
        };
        if Rules::recognises(&origin.name, text) {
            outline.dialect = Dialect::Rules;
            outline.add_tokens(text, wikibase_rules::tokens::tokens(text), None);
            return outline;
        }
        let mut sources = Sources::default();
        let file = sources.add(&origin.name, text);
        let (tree, _) = wshex_parser::parse(&sources, file, origin.base.as_deref());
        outline.add_items(&tree);
        outline.add_tokens(text, tokens::tokens(text), origin.base.clone());
        if shex_to_wshex::has_shex(&tree) || outline.is_begun_as_shex(&origin.name) {
            outline.dialect = Dialect::Shex;
        }
        outline
    }

    fn add_items(&mut self, tree: &Schema) {
        for item in &tree.items {
            match &item.kind {
                ItemKind::Import(target) => self.imports.push(target.clone()),
                ItemKind::Shape(shape) => {
                    self.declarations.insert(shape.label.span.start, item.span.start..item.span.end);
                }
                _ => {}
            }
        }
    }

    fn add_tokens(&mut self, text: &str, tokens: Vec<(Kind, Range<usize>)>, mut base: Option<String>) {
        // The two tokens before, without comments.
        let mut before = ["", ""];
        for (kind, bytes) in tokens {
            let spelling = &text[bytes.clone()];
            let mut token = Token { kind, role: Role::Other, bytes, iri: String::new() };
            if matches!(kind, Kind::Iri | Kind::Name) {
                token.iri = self.expand(spelling, base.as_deref());
                token.role = self.role(&token, before, text);
            }
            if token.role == Role::Namespace && kind == Kind::Iri {
                match before[1].strip_suffix(':') {
                    Some(prefix) => _ = self.prefixes.insert(prefix.to_owned(), token.iri.clone()),
                    None => base = Some(token.iri.clone()),
                }
            }
            if kind != Kind::Comment {
                before = [before[1], spelling];
            }
            self.tokens.push(token);
        }
    }

    fn expand(&self, spelling: &str, base: Option<&str>) -> String {
        if let Some(rest) = spelling.strip_prefix('<') {
            let reference = rest.trim_end_matches('>');
            return base.map_or_else(|| reference.to_owned(), |base| tokens::resolve(base, reference));
        }
        let (prefix, local) = spelling.split_once(':').unwrap_or_default();
        match self.namespace(prefix) {
            Some(namespace) => format!("{namespace}{}", local.replace('\\', "")),
            None => spelling.to_owned(),
        }
    }

    fn role(&self, token: &Token, [second_last, last]: [&str; 2], text: &str) -> Role {
        let follows = |word: &str| last.eq_ignore_ascii_case(word);
        let follows_prefix = second_last.eq_ignore_ascii_case("PREFIX") && last.ends_with(':');
        if follows("PREFIX") || follows("BASE") || follows_prefix {
            Role::Namespace
        } else if follows("IMPORT") {
            Role::Import
        } else if follows("@") || follows("&") {
            Role::Reference
        } else if follows("$") || self.is_declared(token, text) {
            Role::Definition
        } else {
            self.entity(&token.iri).map_or(Role::Other, Role::Entity)
        }
    }

    fn is_declared(&self, token: &Token, text: &str) -> bool {
        if self.dialect == Dialect::Rules {
            return token.kind == Kind::Iri && !token.iri.contains("://");
        }
        self.declarations.contains_key(&token.bytes.start) || self.looks_declared(token, text)
    }

    /// After a brace that is not closed yet, the parser takes the next label for a property, or skips it.
    fn looks_declared(&self, token: &Token, text: &str) -> bool {
        let before = text[..token.bytes.start].trim_end_matches([' ', '\t']);
        let begins_line = before.is_empty() || before.ends_with('\n');
        let is_relative = token.kind == Kind::Iri && !text[token.bytes.clone()].contains(':');
        let goes_on = text[token.bytes.end..]
            .trim_start()
            .starts_with(|next: char| next.is_alphabetic() || "{[@".contains(next));
        begins_line && is_relative && goes_on && self.entity(&token.iri).is_none()
    }

    fn entity(&self, iri: &str) -> Option<EntityId> {
        let local = last_segment(iri);
        let id = EntityId::parse(local.as_bytes())?;
        // An IRI with `q5` names no entity, and a label would hide that slip.
        let is_exact = local.starts_with(|first: char| first.is_ascii_uppercase());
        (is_exact && self.holds_entities(&iri[..iri.len() - local.len()])).then_some(id)
    }

    /// Whether the names in a namespace are ids.
    pub fn holds_entities(&self, namespace: &str) -> bool {
        namespace.ends_with("/entity/")
            || is_property_namespace(namespace)
            || self.namespace("") == Some(namespace)
    }

    /// For a text whose constraints do not parse yet.
    fn is_begun_as_shex(&self, name: &str) -> bool {
        let is_native_property = |token: &Token| {
            token.id().is_some()
                && last_segment(&token.iri).starts_with('P')
                && !is_property_namespace(&token.iri)
        };
        let looks_so =
            name.ends_with(".shex") || self.prefixes.values().any(|iri| is_property_namespace(iri));
        looks_so && !self.tokens.iter().any(is_native_property)
    }

    /// A usual prefix has its usual meaning even before it is declared.
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        let usual =
            || PREDECLARED.iter().chain(&WELL_KNOWN).find(|(name, _)| *name == prefix).map(|(_, iri)| *iri);
        self.prefixes.get(prefix).map(String::as_str).or_else(usual)
    }

    /// The tokens that overlap or touch some bytes.
    pub fn tokens_in(&self, bytes: &Range<usize>) -> &[Token] {
        let first = self.tokens.partition_point(|token| token.bytes.end < bytes.start);
        let end = self.tokens.partition_point(|token| token.bytes.start <= bytes.end);
        &self.tokens[first..end.max(first)]
    }

    /// The name or variable under the cursor, or right beside it.
    pub fn name_at(&self, offset: usize) -> Option<&Token> {
        // On the `@` of a reference, the label is meant.
        let near = self.tokens_in(&(offset..offset + 1));
        let is_meant = |token: &&Token| {
            let is_name = token.role != Role::Other || token.kind == Kind::Variable;
            is_name && (token.bytes.start <= offset || token.role == Role::Reference)
        };
        near.iter().rfind(is_meant)
    }

    pub fn definitions(&self) -> impl Iterator<Item = &Token> {
        self.tokens.iter().filter(|token| token.role == Role::Definition)
    }

    /// The tokens from the definition before an offset up to the next: those of one rule or shape.
    pub fn tokens_of_definition_at(&self, offset: usize) -> &[Token] {
        let is_definition = |token: &Token| token.role == Role::Definition;
        let passed = self.tokens.partition_point(|token| token.bytes.start <= offset);
        let first = self.tokens[..passed].iter().rposition(is_definition).unwrap_or(0);
        let more = self.tokens[passed..].iter().take_while(|token| !is_definition(token)).count();
        &self.tokens[first..passed + more]
    }

    /// The bytes of all that a label defines.
    pub fn extent(&self, label: &Token) -> Range<usize> {
        if let Some(bytes) = self.declarations.get(&label.bytes.start) {
            return bytes.start..bytes.end.max(label.bytes.end);
        }
        let last =
            self.tokens_of_definition_at(label.bytes.start).iter().rfind(|token| token.kind != Kind::Comment);
        label.bytes.start..last.unwrap_or(label).bytes.end
    }
}
