//! Which node of the RDF export the braces around a place describe.

use wshex_parser::tokens::Kind;

use crate::EntityId;
use crate::lsp::outline::{Outline, Role, Token, last_segment};

#[derive(Clone, Copy)]
pub(super) enum Described {
    Entity,
    /// One of this property.
    Statement(EntityId),
    Reference,
}

pub(super) fn described_at(outline: &Outline, text: &str, offset: usize) -> Described {
    let tokens = &outline.tokens[..];
    let before = &tokens[..tokens.partition_point(|token| token.bytes.start < offset)];
    let head = open_brace(before, text).and_then(|brace| head_of(&tokens[..brace], text));
    let Some(head) = head else { return Described::Entity };
    if head.role != Role::Definition {
        return described_after(head);
    }
    // A labelled shape describes what its first use leads to.
    let first_use = tokens.iter().position(|token| token.role == Role::Reference && token.iri == head.iri);
    first_use.and_then(|index| head_of(&tokens[..index], text)).map_or(Described::Entity, described_after)
}

fn described_after(predicate: &Token) -> Described {
    let namespace = predicate.iri.strip_suffix(last_segment(&predicate.iri)).unwrap_or_default();
    match predicate.id() {
        Some(property) if namespace.ends_with("/prop/") => Described::Statement(property),
        _ if predicate.iri == "http://www.w3.org/ns/prov#wasDerivedFrom" => Described::Reference,
        _ => Described::Entity,
    }
}

/// The index of the innermost `{` that the tokens leave open.
fn open_brace(tokens: &[Token], text: &str) -> Option<usize> {
    let mut closed = 0;
    for (index, token) in tokens.iter().enumerate().rev() {
        match &text[token.bytes.clone()] {
            "{" if closed == 0 => return Some(index),
            "{" => closed -= 1,
            "}" => closed += 1,
            _ => {}
        }
    }
    None
}

/// The predicate of the constraint in which the tokens end, or else the label of the shape.
fn head_of<'a>(tokens: &'a [Token], text: &str) -> Option<&'a Token> {
    let mut head = None;
    for token in tokens.iter().rev() {
        if token.role == Role::Definition {
            // A label after `$` is that of the constraint.
            let labels_group = text[..token.bytes.start].ends_with('$');
            return if labels_group { head } else { Some(token) };
        }
        if matches!(&text[token.bytes.clone()], ";" | "|" | "{" | "}") {
            break;
        }
        if matches!(token.kind, Kind::Name | Kind::Iri) {
            head = Some(token);
        }
    }
    head
}
