//! A datatype of WShEx in a file that is otherwise ShEx, such as `wdt:P569 Time`.

use foldhash::HashMap;
use wshex_parser::ast::{NodeConstraint, NodeKind, Schema, ShapeExpr, ShapeKind};
use wshex_parser::{Diagnostic, FileId, Node, Span, codes};

use crate::dialect::is_only_wshex;
use crate::values::shex_word;

#[derive(Default)]
struct Evidence {
    names_export: bool,
    is_wshex: bool,
    errors: Vec<Diagnostic>,
}

/// Such a word makes the whole file WShEx, in which its predicates would be the errors.
pub(crate) fn review(schema: &Schema, shex_files: &[FileId]) -> Vec<Diagnostic> {
    let mut files: HashMap<FileId, Evidence> = HashMap::default();
    for item in schema.items.iter().filter(|item| !shex_files.contains(&item.span.file)) {
        let evidence = files.entry(item.span.file).or_default();
        for node in item.nodes() {
            if evidence.is_wshex {
                break;
            }
            if let Some(error) = wshex_datatype(node) {
                evidence.errors.push(error);
            } else if is_only_wshex(node) {
                evidence.is_wshex = true;
            } else if let Some(iri) = node.constraint().and_then(|constraint| constraint.predicate.iri()) {
                evidence.names_export |= iri.full.contains("/prop/");
                evidence.is_wshex |= iri.full.contains("/entity/");
            }
        }
    }
    let mixed = files.into_values().filter(|evidence| evidence.names_export && !evidence.is_wshex);
    mixed.flat_map(|evidence| evidence.errors).collect()
}

fn wshex_datatype(node: Node<'_>) -> Option<Diagnostic> {
    let Node::Shape(ShapeExpr { kind: ShapeKind::Node(NodeConstraint { kind, facets }), span }) = node else {
        return None;
    };
    let Some(NodeKind::Wikibase(datatype)) = kind else { return None };
    let word = ShapeExpr::from(NodeKind::Wikibase(*datatype));
    let meant = shex_word(*datatype)?;
    let advice = format!("write `{meant}`");
    let error = Diagnostic::error(*span, format!("`{word}` is WShEx, and this file is ShEx"));
    let error = error.code(codes::MIXED_LANGUAGES).help(&advice);
    Some(match facets.first() {
        Some(facet) => error.fix(advice, Span { end: facet.span.start, ..*span }, format!("{meant} ")),
        None => error.fix(advice, *span, meant),
    })
}
