//! Tells ShEx from WShEx, and which Wikibase a schema is about.

use foldhash::HashSet;
use wikibase_dump::WIKIDATA_ENTITIES;
use wikibase_dump::rdf::Vocabulary;
use wshex_parser::ast::{Constraint, Iri, NodeKind, Schema, ShapeKind, View};
use wshex_parser::{FileId, Node};

/// The files that name a predicate outside the entity namespace, and use none of WShEx's own syntax.
pub(crate) fn shex_files(schema: &Schema) -> Vec<FileId> {
    let namespace = schema.entity_namespace();
    let is_federated = |iri: &Iri| namespace != WIKIDATA_ENTITIES && iri.full.contains("/entity/P");
    let is_foreign = |constraint: &Constraint| {
        constraint.predicate.iri().is_some_and(|iri| {
            !(iri.full.starts_with(namespace) || is_federated(iri)) || iri.full.contains("/prop/")
        })
    };
    let (mut foreign, mut native) = (Vec::new(), HashSet::default());
    for item in &schema.items {
        if item.nodes().any(is_only_wshex) {
            native.insert(item.span.file);
        }
        foreign.extend(item.nodes().filter_map(Node::constraint).any(is_foreign).then_some(item.span.file));
    }
    foreign.dedup();
    foreign.retain(|file| !native.contains(file));
    foreign
}

pub(crate) fn is_only_wshex(node: Node<'_>) -> bool {
    match node {
        Node::Triple(expression) => expression.constraint().is_some_and(
            |Constraint { predicate, qualifiers, references, ranks, .. }| {
                predicate.view != View::All
                    || predicate.iri().is_none()
                    || qualifiers.is_some()
                    || references.is_some()
                    || !ranks.is_empty()
            },
        ),
        Node::Shape(expression) => match &expression.kind {
            ShapeKind::Shape(shape) => !shape.terms.is_empty() || !shape.sitelinks.is_empty(),
            ShapeKind::Node(node) => {
                matches!(node.kind, Some(NodeKind::SomeValue | NodeKind::NoValue | NodeKind::Wikibase(_)))
            }
            ShapeKind::Any
            | ShapeKind::Or(_)
            | ShapeKind::And(_)
            | ShapeKind::Beside(_)
            | ShapeKind::Not(_)
            | ShapeKind::Reference(_)
            | ShapeKind::External => false,
            _ => true,
        },
    }
}

/// That of the first property that is named. A slip in the spelling of Wikidata's address is no other Wikibase.
pub(crate) fn vocabulary(schema: &Schema) -> Vocabulary {
    let root = schema
        .nodes()
        .filter_map(Node::constraint)
        .find_map(|constraint| Some(constraint.predicate.iri()?.full.rsplit_once("/prop/")?.0));
    match root {
        Some(root) if !["wikidata.org", "www.wikidata.org"].contains(&host(root)) => {
            Vocabulary::new(&format!("{root}/entity/"))
        }
        _ => Vocabulary::default(),
    }
}

pub(crate) fn host(iri: &str) -> &str {
    iri.split('/').nth(2).unwrap_or_default()
}
