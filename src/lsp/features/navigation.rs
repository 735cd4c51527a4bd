//! Definitions, references, and the list of a document's shapes.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};
use wshex_parser::tokens::Kind;

use super::Context;
use crate::lsp::document::Document;
use crate::lsp::outline::{Dialect, Role, Token, last_segment};
use crate::lsp::protocol::Location;
use crate::lsp::workspace::Member;

/// A document, and the bytes of a label in it.
type Definition = (Arc<Document>, Range<usize>);

fn stem(name: &str) -> Option<&str> {
    Path::new(name.rsplit(':').next()?).file_stem()?.to_str()
}

/// What a label in `user` means in a schema: its own definition first, then that of any member, and then that in
/// the file which the label names before its `#`.
fn resolve(schema: &[Member], user: &Arc<Document>, iri: &str) -> Option<Definition> {
    let defined_in = |document: &Arc<Document>, matches: &dyn Fn(&str) -> bool| {
        let label = document.outline().definitions().find(|label| matches(&label.iri))?;
        Some((document.clone(), label.bytes.clone()))
    };
    let documents = || schema.iter().map(|member| &member.document);
    let in_named_file = || {
        let (address, fragment) = iri.split_once('#')?;
        let has_fragment = |own: &str| own.split_once('#').is_some_and(|(_, own)| own == fragment);
        let mut named = documents().filter(|document| stem(&document.origin.name) == stem(address));
        named.find_map(|document| defined_in(document, &has_fragment))
    };
    let mut own_first = std::iter::once(user).chain(documents());
    own_first.find_map(|document| defined_in(document, &|own| own == iri)).or_else(in_named_file)
}

fn includes(schema: &[Member], document: &Document) -> bool {
    schema.iter().any(|member| member.document.is_same_file(document))
}

/// That of a label in the context's document.
pub(super) fn find_definition(context: &Context<'_>, token: &Token) -> Option<Definition> {
    let Context { document, workspace, .. } = *context;
    if token.role == Role::Definition {
        return Some((document.clone(), token.bytes.clone()));
    }
    // Labels are shared, so an imported text may use those of the text that imports it.
    let roots = std::iter::once(document).chain(workspace.open.values());
    let schemas = roots.map(|root| workspace.schema(root));
    schemas
        .filter(|schema| includes(schema, document))
        .find_map(|schema| resolve(&schema, document, &token.iri))
}

/// All uses of a variable in its rule. The first counts as its definition.
fn uses_of_variable(document: &Document, variable: &Token) -> Vec<Location> {
    let rule = document.outline().tokens_of_definition_at(variable.bytes.start);
    let uses = rule.iter().filter(|token| document.spelling(token) == document.spelling(variable));
    uses.filter_map(|token| document.location(&token.bytes)).collect()
}

pub(in crate::lsp) fn definition(context: &Context<'_>, offset: usize) -> Value {
    let document = context.document;
    let Some(token) = document.outline().name_at(offset) else { return Value::Null };
    let location = match token.role {
        Role::Definition | Role::Reference => {
            find_definition(context, token).and_then(|(document, bytes)| document.location(&bytes))
        }
        Role::Import => {
            let schema = context.workspace.schema(document);
            let imported = schema.iter().find(|member| member.named_at == Some(token.bytes.start));
            imported.and_then(|member| member.document.location(&(0..0)))
        }
        _ if token.kind == Kind::Variable => uses_of_variable(document, token).into_iter().next(),
        _ => None,
    };
    json!(location)
}

pub(in crate::lsp) fn references(context: &Context<'_>, offset: usize) -> Value {
    let document = context.document;
    let Some(token) = document.outline().name_at(offset) else { return Value::Null };
    match token.role {
        Role::Definition | Role::Reference => json!(uses_of_label(context, token)),
        Role::Entity(_) => json!(uses_of_entity(context, token)),
        _ if token.kind == Kind::Variable => json!(uses_of_variable(document, token)),
        _ => Value::Null,
    }
}

/// In the document and its imports, under any prefix.
fn uses_of_entity(context: &Context<'_>, entity: &Token) -> Vec<Location> {
    let mut found = Vec::new();
    for Member { document, .. } in context.workspace.schema(context.document) {
        let uses = document.outline().tokens.iter().filter(|token| token.role == entity.role);
        found.extend(uses.filter_map(|token| document.location(&token.bytes)));
    }
    found
}

/// In every schema that its definition is a part of.
fn uses_of_label(context: &Context<'_>, label: &Token) -> BTreeSet<Location> {
    let mut found = BTreeSet::new();
    let Some((home, bytes)) = find_definition(context, label) else { return found };
    if context.parameters.context["includeDeclaration"] == true {
        found.extend(home.location(&bytes));
    }
    let name = last_segment(&label.iri);
    for root in context.workspace.possible_importers(&home, name) {
        let schema = context.workspace.schema(&root);
        if !includes(&schema, &home) {
            continue;
        }
        for Member { document, .. } in &schema {
            for token in &document.outline().tokens {
                if token.role == Role::Reference
                    && last_segment(&token.iri) == name
                    && let Some((own_home, own_bytes)) = resolve(&schema, document, &token.iri)
                    && own_home.is_same_file(&home)
                    && own_bytes == bytes
                {
                    found.extend(document.location(&token.bytes));
                }
            }
        }
    }
    found
}

pub(in crate::lsp) fn symbols(context: &Context<'_>) -> Value {
    const CLASS: u8 = 5;
    const FUNCTION: u8 = 12;
    let document = context.document;
    let outline = document.outline();
    let kind = if outline.dialect == Dialect::Rules { FUNCTION } else { CLASS };
    let symbol = |label: &Token| json!({"name": document.spelling(label), "kind": kind, "location": document.location(&outline.extent(label))});
    outline.definitions().map(symbol).collect()
}
