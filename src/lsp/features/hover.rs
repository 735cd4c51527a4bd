//! Says what names mean: beside them, and under the pointer.

use serde_json::{Value, json};

use super::{Context, navigation};
use crate::EntityId;
use crate::lsp::outline::{Role, Token};

pub(in crate::lsp) fn hints(context: &Context<'_>) -> Value {
    let document = context.document;
    let bytes = context.bytes();
    let mut hints = Vec::new();
    for token in document.outline().tokens_in(&bytes) {
        if let Some(id) = token.id()
            && token.bytes.end <= bytes.end
            && let Some(label) = context.dictionary.label(id, &token.iri)
            && !label.is_empty()
        {
            let position = document.text.position(token.bytes.end);
            hints.push(json!({"position": position, "label": label, "paddingLeft": true}));
        }
    }
    hints.into()
}

pub(in crate::lsp) fn hover(context: &Context<'_>, offset: usize) -> Value {
    let Some(token) = context.document.outline().name_at(offset) else { return Value::Null };
    let text = match token.role {
        Role::Entity(id) => of_entity(context, id, token),
        Role::Reference => of_shape(context, token),
        _ => None,
    };
    let Some(text) = text else { return Value::Null };
    let kind = if context.abilities.shows_markdown { "markdown" } else { "plaintext" };
    json!({"contents": {"kind": kind, "value": text}, "range": context.document.text.range(&token.bytes)})
}

/// Anyone can edit a label, so none may become a link, an image or HTML.
fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.trim().chars() {
        if character.is_ascii_punctuation() && !",;'\"/?%".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

fn of_entity(context: &Context<'_>, id: EntityId, token: &Token) -> Option<String> {
    let entry = context.dictionary.get(id, &token.iri)?;
    let is_markdown = context.abilities.shows_markdown;
    let shown = |text: &str| if is_markdown { escape_markdown(text) } else { text.to_owned() };
    let mut paragraphs = vec![match &entry.label {
        Some(label) if is_markdown => format!("**{}** ({id})", shown(label)),
        Some(label) => format!("{label} ({id})"),
        None => id.to_string(),
    }];
    if let Some(description) = &entry.description {
        paragraphs.push(shown(description));
    }
    if let Some(datatype) = entry.datatype.and_then(|datatype| datatype.name()) {
        paragraphs.push(format!("Datatype: {datatype}"));
    }
    Some(paragraphs.join("\n\n"))
}

/// The beginning of its definition.
fn of_shape(context: &Context<'_>, token: &Token) -> Option<String> {
    const MOST_LINES: usize = 20;
    let (document, label) = navigation::find_definition(context, token)?;
    let label = document.outline().name_at(label.start)?;
    let mut lines: Vec<&str> =
        document.text.content[document.outline().extent(label)].lines().take(MOST_LINES + 1).collect();
    if lines.len() > MOST_LINES {
        lines[MOST_LINES] = "…";
    }
    let code = lines.join("\n");
    if !context.abilities.shows_markdown {
        return Some(code);
    }
    // No backticks in a comment can close a longer fence.
    let longest_run = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    Some(format!("{fence}wshex\n{code}\n{fence}"))
}
