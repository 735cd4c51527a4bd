//! Semantic tokens.

use serde_json::{Value, json};
use wshex_parser::tokens::Kind;

use super::Context;
use crate::EntityKind;
use crate::lsp::outline::{Role, Token};
use crate::lsp::protocol::Position;

/// All are among the protocol's own, which every theme has colours for.
const TYPES: [&str; 12] = [
    "comment",
    "keyword",
    "string",
    "number",
    "regexp",
    "operator",
    "variable",
    "namespace",
    "class",
    "property",
    "enumMember",
    "type",
];

pub(in crate::lsp) fn legend() -> Value {
    json!({"tokenTypes": TYPES, "tokenModifiers": ["declaration"]})
}

fn type_of(token: &Token, spelling: &str) -> Option<&'static str> {
    Some(match (token.role, token.kind) {
        (Role::Definition | Role::Reference, _) => "class",
        (Role::Import | Role::Namespace, _) => "namespace",
        (Role::Entity(id), _) if id.kind() == EntityKind::Property => "property",
        (Role::Entity(_), _) => "enumMember",
        (_, Kind::Iri | Kind::Name) => "type",
        (_, Kind::Comment) => "comment",
        (_, Kind::Word) => "keyword",
        (_, Kind::String | Kind::Language) => "string",
        (_, Kind::Number) => "number",
        (_, Kind::Pattern) => "regexp",
        (_, Kind::Variable) => "variable",
        (_, Kind::Mark) if !spelling.contains(['{', '}', '[', ']', '(', ')', ';', ',']) => "operator",
        _ => return None,
    })
}

pub(in crate::lsp) fn tokens(context: &Context<'_>) -> Value {
    let document = context.document;
    let mut data = Vec::new();
    let mut last = Position::default();
    for token in document.outline().tokens_in(&context.bytes()) {
        let spelling = document.spelling(token);
        let Some(name) = type_of(token, spelling) else { continue };
        let number = TYPES.iter().position(|own| *own == name).unwrap_or_default();
        let modifiers = usize::from(token.role == Role::Definition);
        // Few editors take a token of several lines.
        let mut start = token.bytes.start;
        for line in spelling.split('\n') {
            if !line.is_empty() {
                let here = document.text.position(start);
                let column =
                    if here.line == last.line { here.character - last.character } else { here.character };
                data.extend([here.line - last.line, column, line.encode_utf16().count(), number, modifiers]);
                last = here;
            }
            start += line.len() + 1;
        }
    }
    json!({"data": data})
}
