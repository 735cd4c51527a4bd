//! Completes keywords, prefixes, shapes, variables, and ids by their labels.

use std::collections::BTreeSet;
use std::ops::Range;

use serde_json::{Value, json};
use wikibase_dump::Datatype;
use wshex_parser::tokens::Kind;
use wshex_parser::vocabulary::WELL_KNOWN;

use super::Context;
use super::enclosing::{Described, described_at};
use crate::lsp::outline::{Dialect, Outline, Token, is_property_namespace, last_segment};
use crate::lsp::workspace::Member;
use crate::{EntityId, EntityKind};

/// Of properties, and again of other entities.
const MOST_IDS: usize = 40;

// The protocol's kinds of item.
const VARIABLE: u8 = 6;
const CLASS: u8 = 7;
const MODULE: u8 = 9;
const PROPERTY: u8 = 10;
const VALUE: u8 = 12;
const KEYWORD: u8 = 14;

pub(in crate::lsp) fn complete(context: &Context<'_>, offset: usize) -> Value {
    let document = context.document;
    let mut completion = Completion {
        context,
        outline: document.outline(),
        text: &document.text.content,
        offset,
        replaced: offset..offset,
        items: Vec::new(),
    };
    if !completion.is_in_prose() {
        completion.fill();
    }
    // The editor cannot narrow the list by itself, since it does not know the aliases.
    json!({"isIncomplete": true, "items": completion.items})
}

struct Completion<'a> {
    context: &'a Context<'a>,
    outline: &'a Outline,
    text: &'a str,
    offset: usize,
    /// What an item takes the place of. It begins with what has been typed.
    replaced: Range<usize>,
    items: Vec<Value>,
}

/// What goes before the ids that are offered.
struct Prefixes<'a> {
    of_properties: &'a str,
    of_others: &'a str,
    /// In the braces of a statement, its own property has another prefix than the qualifiers.
    of_main_value: Option<(EntityId, &'a str)>,
}

impl<'a> Prefixes<'a> {
    fn only(prefix: &'a str) -> Self {
        Self { of_properties: prefix, of_others: prefix, of_main_value: None }
    }
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-' | ':')
}

fn begins_with(text: &str, typed: &str) -> bool {
    text.to_lowercase().starts_with(&typed.to_lowercase())
}

impl<'a> Completion<'a> {
    fn spelling(&self, token: &Token) -> &'a str {
        &self.text[token.bytes.clone()]
    }

    fn typed(&self) -> &'a str {
        &self.text[self.replaced.start..self.offset]
    }

    /// The tokens that begin before an offset, the nearest first.
    fn tokens_before(&self, offset: usize) -> impl Iterator<Item = &'a Token> + use<'a> {
        let tokens = &self.outline.tokens;
        tokens[..tokens.partition_point(|token| token.bytes.start < offset)].iter().rev()
    }

    /// Whether the cursor is in a comment, a string or a pattern, closed or not.
    fn is_in_prose(&self) -> bool {
        let line_start = self.context.document.text.line_start(self.offset);
        let mut on_line = self.tokens_before(self.offset).take_while(|token| token.bytes.end >= line_start);
        on_line.any(|token| match token.kind {
            Kind::Comment if self.spelling(token).starts_with('#') => token.bytes.start >= line_start,
            Kind::Comment | Kind::String | Kind::Pattern => self.offset < token.bytes.end,
            Kind::Invalid => self.spelling(token).starts_with(['"', '\'', '/']),
            _ => false,
        })
    }

    fn is_in_value_set(&self) -> bool {
        let marks = self.tokens_before(self.offset).filter(|token| token.kind == Kind::Mark);
        let mut brackets =
            marks.map(|token| self.spelling(token)).filter(|mark| mark.contains(['[', ']', '{', '}', ';']));
        brackets.next() == Some("[")
    }

    /// Whether the cursor is in a value set of a property whose values are known to be no properties.
    fn is_in_set_without_properties(&self) -> bool {
        if !self.is_in_value_set() {
            return false;
        }
        let mut from_bracket =
            self.tokens_before(self.offset).skip_while(|token| self.spelling(token) != "[");
        let Some(predicate) = from_bracket.nth(1) else { return false };
        let entry = predicate.id().and_then(|id| self.context.dictionary.get(id, &predicate.iri));
        entry.and_then(|entry| entry.datatype).is_some_and(|datatype| datatype != Datatype::Property)
    }

    fn fill(&mut self) {
        let before = &self.text[..self.offset];
        let after = &self.text[self.offset..];
        let word_start = before.trim_end_matches(is_name_character).len();
        let word_end = self.text.len() - after.trim_start_matches(is_name_character).len();
        self.replaced = word_start..word_end;

        let run_start =
            before.trim_end_matches(|own: char| is_name_character(own) || "#/.%".contains(own)).len();
        let is_in_iri = before[..run_start].ends_with('<');
        if is_in_iri {
            let is_closed = self.text[word_end..].starts_with('>');
            self.replaced = run_start - 1..word_end + usize::from(is_closed);
        }
        let lead = &before[..self.replaced.start];
        let previous =
            self.tokens_before(self.replaced.start).next().map_or("", |token| self.spelling(token));
        let is_rules = self.outline.dialect == Dialect::Rules;

        if lead.ends_with(['@', '&']) {
            // Otherwise a language follows.
            if !is_rules && !self.is_in_value_set() && !lead.ends_with("\"@") {
                self.add_shapes();
            }
        } else if lead.ends_with('?') && is_rules {
            self.replaced.start -= 1;
            self.add_variables();
        } else if previous.eq_ignore_ascii_case("PREFIX") {
            self.add_prefixes();
        } else if is_in_iri || lead.ends_with('?') && self.typed().is_empty() {
            // A new label, or a cardinality.
        } else if let Some((prefix, words)) = self.typed().split_once(':') {
            self.add_names(prefix, words);
            self.add_ids(words, &Prefixes::only(prefix));
        } else {
            self.add_keywords();
            self.add_ids(self.typed(), &self.usual_prefixes());
        }
    }

    fn add(&mut self, label: &str, kind: u8, new_text: &str) -> &mut Value {
        let index = self.items.len();
        self.items.push(json!({
            "label": label,
            "kind": kind,
            "textEdit": self.context.document.text.edit(&self.replaced, new_text),
            // The editor would drop what does not begin as typed, and sort the rest by name.
            "filterText": if self.typed().is_empty() { label } else { self.typed() },
            "sortText": format!("{index:05}"),
        }));
        &mut self.items[index]
    }

    fn add_keywords(&mut self) {
        let keywords = match self.outline.dialect {
            _ if self.is_in_value_set() => Vec::new(),
            Dialect::Wshex => wshex_parser::tokens::keywords(),
            // Any other would make the text WShEx.
            Dialect::Shex => wshex_parser::tokens::shex_keywords(),
            Dialect::Rules => wikibase_rules::tokens::keywords(),
        };
        for keyword in keywords {
            if begins_with(keyword, self.typed()) {
                self.add(keyword, KEYWORD, keyword);
            }
        }
    }

    /// Whole declarations, of the usual prefixes that the text lacks.
    fn add_prefixes(&mut self) {
        for (name, namespace) in WELL_KNOWN {
            let declaration = format!("{name}: <{namespace}>");
            if begins_with(&declaration, self.typed()) && !self.outline.prefixes.contains_key(name) {
                self.add(&declaration, MODULE, &declaration);
            }
        }
    }

    /// The datatypes in the namespace of a prefix, and in ShEx the predicates of the export too.
    fn add_names(&mut self, prefix: &str, typed: &str) {
        let Some(namespace) = self.outline.namespace(prefix) else { return };
        let Some((usual, _)) = WELL_KNOWN.iter().find(|(_, own)| *own == namespace) else { return };
        let mut names =
            BTreeSet::from(["xsd:dateTime", "xsd:decimal", "xsd:double", "xsd:integer", "xsd:string"]);
        if self.outline.dialect == Dialect::Shex {
            names.extend(["geo:wktLiteral", "rdf:langString"]);
            names.extend(shex_to_wshex::export_predicates());
        } else {
            // The export has no such value, but a bound can be one.
            names.insert("xsd:date");
        }
        for (own, local) in names.into_iter().filter_map(|name| name.split_once(':')) {
            if own == *usual && begins_with(local, typed) {
                let name = format!("{prefix}:{local}");
                self.add(&name, KEYWORD, &name);
            }
        }
    }

    fn add_variables(&mut self) {
        let rule = self.outline.tokens_of_definition_at(self.offset);
        let others = rule
            .iter()
            .filter(|token| token.kind == Kind::Variable && token.bytes.start != self.replaced.start);
        let names: BTreeSet<&str> = others.map(|token| self.spelling(token)).collect();
        for name in names {
            if begins_with(name, self.typed()) {
                self.add(name, VARIABLE, name);
            }
        }
    }

    fn add_shapes(&mut self) {
        const MOST_SHAPES: usize = 200;
        let wanted = last_segment(self.typed().trim_start_matches('<')).to_lowercase();
        let mut seen = BTreeSet::new();
        for Member { document, .. } in self.context.workspace.schema(self.context.document) {
            let is_own = document.is_same_file(self.context.document);
            for label in document.outline().definitions() {
                // The prefixes and the base of another text do not hold here.
                let name = if is_own { document.spelling(label).to_owned() } else { self.spell(&label.iri) };
                if seen.len() < MOST_SHAPES
                    && name.to_lowercase().contains(&wanted)
                    && seen.insert(name.clone())
                {
                    let item = self.add(&name, CLASS, &name);
                    if !is_own {
                        item["detail"] = document.origin.name.rsplit(['/', '\\']).next().into();
                    }
                }
            }
        }
    }

    fn spell(&self, iri: &str) -> String {
        let local = last_segment(iri);
        let namespace = &iri[..iri.len() - local.len()];
        match self.outline.prefixes.iter().find(|(_, own)| *own == namespace) {
            Some((prefix, _)) if local.chars().all(is_name_character) => format!("{prefix}:{local}"),
            _ if iri.starts_with("_:") => iri.to_owned(),
            _ => format!("<{iri}>"),
        }
    }

    /// Those that fit the place, if the user has typed none.
    fn usual_prefixes(&self) -> Prefixes<'a> {
        if self.outline.dialect != Dialect::Shex {
            return Prefixes::only("");
        }
        let declared = |ending: &str, usual: &'a str| {
            let mut fitting =
                self.outline.prefixes.iter().filter(|(_, namespace)| namespace.ends_with(ending));
            let first = fitting.clone().next();
            fitting.find(|(name, _)| *name == usual).or(first).map_or(usual, |(name, _)| name.as_str())
        };
        let mut prefixes = Prefixes::only(declared("/entity/", "wd"));
        if self.is_in_value_set() {
            return prefixes;
        }
        match described_at(self.outline, self.text, self.replaced.start) {
            Described::Entity => prefixes.of_properties = declared("/prop/direct/", "wdt"),
            Described::Reference => prefixes.of_properties = declared("/prop/reference/", "pr"),
            Described::Statement(property) => {
                prefixes.of_properties = declared("/prop/qualifier/", "pq");
                prefixes.of_main_value = Some((property, declared("/prop/statement/", "ps")));
            }
        }
        prefixes
    }

    fn add_ids(&mut self, words: &str, prefixes: &Prefixes<'_>) {
        let mut groups = [(prefixes.of_properties, true), (prefixes.of_others, false)];
        if self.is_in_value_set() {
            groups.reverse();
        }
        let dictionary = self.context.dictionary;
        for (prefix, are_properties) in groups {
            if are_properties && self.is_in_set_without_properties() {
                continue;
            }
            let Some(namespace) = self.outline.namespace(prefix) else { continue };
            if !self.outline.holds_entities(namespace) || !are_properties && is_property_namespace(namespace)
            {
                continue;
            }
            let mut ids = if are_properties {
                dictionary.search_properties(words, namespace, MOST_IDS)
            } else {
                dictionary.search_others(words, namespace, MOST_IDS)
            };
            // Whoever types an id must not have it replaced by one whose alias holds it.
            if let Some(id) = EntityId::parse(words.as_bytes()) {
                ids.clear();
                if (id.kind() == EntityKind::Property) == are_properties {
                    ids.push(id);
                }
            }
            for id in ids {
                match prefixes.of_main_value {
                    Some((property, own)) if property == id => self.add_id(id, own, namespace),
                    _ => self.add_id(id, prefix, namespace),
                }
            }
        }
    }

    fn add_id(&mut self, id: EntityId, prefix: &str, namespace: &str) {
        let Some(entry) = self.context.dictionary.get(id, namespace) else { return };
        let label = entry.label.map_or_else(|| id.to_string(), |label| format!("{label} ({id})"));
        let kind = if id.kind() == EntityKind::Property { PROPERTY } else { VALUE };
        let item = self.add(&label, kind, &format!("{prefix}:{id}"));
        if let Some(datatype) = entry.datatype.and_then(|datatype| datatype.name()) {
            item["detail"] = datatype.into();
        }
        if let Some(description) = entry.description {
            item["documentation"] = json!({"kind": "plaintext", "value": description});
        }
    }
}
