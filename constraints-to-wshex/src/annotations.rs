//! The annotations by which a shape says which constraint it is.

use wikibase_dump::{EntityId, PropertyId};
use wshex_parser::ast::{Declaration, Iri, Literal, LiteralKind, Notes, SetTerm, ShapeKind};

use crate::definition::{Definition, Replacements, Status};
use crate::sentences;

pub(crate) const NAMESPACE: &str = "urn:wshex:check:";

/// What a shape says of itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Annotations {
    /// `check:type`: the item of its type, or a name.
    pub constraint_type: Option<String>,
    /// `check:status`
    pub status: Status,
    /// `check:property`, or else the first property that it names.
    pub property: Option<PropertyId>,
    /// `check:says`: what it demands, in words.
    pub says: Option<String>,
    /// `check:note`: clarifications, each with its language.
    pub notes: Vec<(String, String)>,
    /// What it offers instead.
    pub replacements: Replacements,
}

impl Annotations {
    /// Wikidata's own `:P2302`, `:P2316` and `:P6607` are taken for type, status and note too.
    pub fn of(shape: &Declaration) -> Self {
        let mut read = Self::default();
        for part in shape.expression.conjuncts() {
            let ShapeKind::Shape(braces) = &part.kind else { continue };
            let first = braces
                .body
                .iter()
                .flat_map(|body| &body.expression)
                .flat_map(|expression| wshex_parser::Node::Triple(expression).descendants())
                .find_map(|node| node.constraint());
            read.property = read.property.or_else(|| first?.predicate.iri()?.last_segment().parse().ok());
            for (predicate, object) in &braces.notes.annotations {
                let (text, language) = match object {
                    SetTerm::Iri(iri) => (iri.last_segment(), ""),
                    SetTerm::Literal(Literal { text, kind: LiteralKind::Text(language), .. }) => {
                        (text.as_str(), language.as_str())
                    }
                    SetTerm::Literal(literal) => (literal.text.as_str(), ""),
                    _ => continue,
                };
                match (
                    predicate
                        .full
                        .strip_prefix(NAMESPACE)
                        .unwrap_or(predicate.full.trim_start_matches(wikibase_dump::WIKIDATA_ENTITIES)),
                    text,
                ) {
                    ("type" | "P2302", _) => read.constraint_type = Some(text.to_owned()),
                    ("P2316", "Q21502408") => read.status = Status::Mandatory,
                    ("P2316", "Q62026391") => read.status = Status::Suggestion,
                    ("status", _) => read.status = Status::from_name(text).unwrap_or_default(),
                    ("property", _) => read.property = text.parse().ok(),
                    ("useValue", _) => read.replacements.values.extend(text.parse::<EntityId>()),
                    ("useProperty", _) => read.replacements.properties.extend(text.parse::<PropertyId>()),
                    ("formatter", _) => read.replacements.formatters.push(text.to_owned()),
                    ("says", _) => read.says = Some(text.to_owned()),
                    ("note" | "P6607", _) => read.notes.push((text.to_owned(), language.to_owned())),
                    _ => {}
                }
            }
        }
        read
    }
}

/// `names_property` is for a shape whose braces do not.
pub(crate) fn notes(definition: &Definition, namespace: &str, names_property: bool) -> Notes {
    let string = |text: String| SetTerm::Literal(Literal::new(text, LiteralKind::String));
    let entity = |id: EntityId| SetTerm::Iri(Iri::new(format!("{namespace}{id}")));
    let mut pairs =
        vec![("type", definition.item.map_or_else(|| string(definition.name.to_owned()), entity))];
    pairs.extend(
        (definition.status != Status::Normal)
            .then(|| ("status", string(definition.status.name().to_owned()))),
    );
    pairs.extend(
        definition.property.filter(|_| names_property).map(|property| ("property", entity(property.into()))),
    );
    pairs.push(("says", string(sentences::demand(definition))));
    pairs.extend(definition.clarifications.iter().map(|(text, language)| {
        ("note", SetTerm::Literal(Literal::new(text, LiteralKind::Text(language.clone()))))
    }));
    let Replacements { values, properties, formatters } = &definition.replacements;
    pairs.extend(values.iter().map(|&value| ("useValue", entity(value))));
    pairs.extend(properties.iter().map(|&property| ("useProperty", entity(property.into()))));
    pairs.extend(formatters.iter().map(|address| ("formatter", string(address.clone()))));
    Notes {
        annotations: pairs
            .into_iter()
            .map(|(name, object)| (Iri::new([NAMESPACE, name].concat()), object))
            .collect(),
        actions: Vec::new(),
    }
}
