//! The predicates of the RDF export that name no property: what has them, and how WShEx says them.

use wikibase_dump::rdf::{XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER, property_links};
use wikibase_dump::{PropertyId, TermKind};
use wshex_parser::ast::Attribute;

use crate::Flavour;

/// A sort of node in the export.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    /// What a snak holds, or the entity that is judged.
    Value,
    /// The value of a property whose datatype is a formula.
    Formula,
    /// An entity, never an unknown value.
    Entity,
    /// A term.
    Text,
    /// A string or a date.
    Literal,
    /// A number of this datatype.
    Number(&'static str),
    /// A class, a rank or a predicate.
    Concept,
    Statement(PropertyId),
    /// A statement that was reached from its value.
    Incoming(PropertyId),
    Reference,
    /// The node of a time, a quantity or a coordinate.
    FullValue,
    Normalized,
    Article,
    Site,
}

impl Sort {
    /// Whether a labelled shape means the same here as on an entity, and so can keep its label.
    pub fn is_plain(self) -> bool {
        matches!(self, Self::Value | Self::Entity | Self::Text | Self::Literal)
    }

    pub fn noun(self) -> String {
        match self {
            Self::Value | Self::Entity => "an entity",
            Self::Statement(property) | Self::Incoming(property) => return format!("a {property} statement"),
            Self::Reference => "a reference",
            Self::FullValue => "a value node",
            Self::Article => "an article",
            Self::Site => "a site",
            _ => "such a value",
        }
        .to_owned()
    }

    /// The classes that the query service takes from it.
    pub fn removed_classes(self) -> &'static [&'static str] {
        match self {
            Self::Value | Self::Entity => {
                &["wikibase:Item", "wikibase:Lexeme", "wikibase:Form", "wikibase:Sense"]
            }
            Self::Statement(_) | Self::Incoming(_) => &["wikibase:Statement"],
            Self::Reference => &["wikibase:Reference"],
            _ => &[],
        }
    }
}

/// A predicate by its prefixed name, its attribute unless it needs `Rdf`, and what it leads to.
pub(crate) type Edge = (&'static str, Option<Attribute>, Sort);

const fn term(name: &'static str, kind: TermKind) -> Edge {
    (name, Some(Attribute::Term(kind)), Sort::Text)
}

const TYPE: Edge = ("rdf:type", None, Sort::Concept);

const OF_LEXEMES: [Edge; 8] = [
    term("wikibase:lemma", TermKind::Lemma),
    term("ontolex:representation", TermKind::Representation),
    term("skos:definition", TermKind::Gloss),
    ("dct:language", Some(Attribute::Language), Sort::Entity),
    ("wikibase:lexicalCategory", Some(Attribute::LexicalCategory), Sort::Entity),
    ("wikibase:grammaticalFeature", Some(Attribute::GrammaticalFeature), Sort::Entity),
    ("ontolex:lexicalForm", Some(Attribute::Forms), Sort::Entity),
    ("ontolex:sense", Some(Attribute::Senses), Sort::Entity),
];

const OF_FILES: [Edge; 9] = [
    ("schema:caption", None, Sort::Text),
    ("schema:contentUrl", None, Sort::Concept),
    ("schema:url", None, Sort::Concept),
    ("schema:encodingFormat", None, Sort::Literal),
    ("schema:contentSize", None, Sort::Number(XSD_INTEGER)),
    ("schema:width", None, Sort::Number(XSD_INTEGER)),
    ("schema:height", None, Sort::Number(XSD_INTEGER)),
    ("schema:duration", None, Sort::Literal),
    ("schema:numberOfPages", None, Sort::Number(XSD_INTEGER)),
];

const OF_VALUES: [Edge; 13] = [
    ("rdf:type", Some(Attribute::ValueType), Sort::Concept),
    ("wikibase:quantityAmount", Some(Attribute::Amount), Sort::Number(XSD_DECIMAL)),
    ("wikibase:quantityUnit", Some(Attribute::Unit), Sort::Entity),
    ("wikibase:quantityLowerBound", Some(Attribute::LowerBound), Sort::Number(XSD_DECIMAL)),
    ("wikibase:quantityUpperBound", Some(Attribute::UpperBound), Sort::Number(XSD_DECIMAL)),
    ("wikibase:timeValue", Some(Attribute::Date), Sort::Literal),
    ("wikibase:timePrecision", Some(Attribute::Precision), Sort::Number(XSD_INTEGER)),
    ("wikibase:timeTimezone", Some(Attribute::Timezone), Sort::Number(XSD_INTEGER)),
    ("wikibase:timeCalendarModel", Some(Attribute::Calendar), Sort::Entity),
    ("wikibase:geoLatitude", Some(Attribute::Latitude), Sort::Number(XSD_DOUBLE)),
    ("wikibase:geoLongitude", Some(Attribute::Longitude), Sort::Number(XSD_DOUBLE)),
    ("wikibase:geoPrecision", Some(Attribute::GeoPrecision), Sort::Number(XSD_DOUBLE)),
    ("wikibase:geoGlobe", Some(Attribute::Globe), Sort::Entity),
];

const OF_ARTICLES: [Edge; 5] = [
    TYPE,
    ("schema:inLanguage", None, Sort::Literal),
    ("schema:isPartOf", None, Sort::Site),
    ("schema:name", Some(Attribute::Title), Sort::Text),
    ("wikibase:badge", Some(Attribute::Badge), Sort::Entity),
];

/// What an item has, beside its statements.
pub(crate) fn edges_of_items(flavour: Flavour) -> Vec<Edge> {
    let count = Sort::Number(XSD_INTEGER);
    let mut edges = match flavour {
        Flavour::Dump => vec![
            ("rdfs:label", None, Sort::Text),
            term("skos:prefLabel", TermKind::Label),
            ("schema:name", None, Sort::Text),
        ],
        Flavour::Query => vec![
            term("rdfs:label", TermKind::Label),
            ("schema:version", None, count),
            ("schema:dateModified", None, Sort::Literal),
            ("wikibase:statements", None, count),
            ("wikibase:sitelinks", None, count),
            ("wikibase:identifiers", None, count),
        ],
    };
    edges.extend([
        term("schema:description", TermKind::Description),
        term("skos:altLabel", TermKind::Alias),
        TYPE,
    ]);
    edges
}

/// What a node has, beside snaks, references and the item of an article.
pub(crate) fn edges(sort: Sort, flavour: Flavour) -> Vec<Edge> {
    match sort {
        Sort::Value | Sort::Entity => {
            let links =
                std::iter::once("wikibase:propertyType").chain(property_links().map(|(name, _)| name));
            edges_of_items(flavour)
                .into_iter()
                .chain(OF_LEXEMES)
                .chain(OF_FILES)
                .chain(links.map(|name| (name, None, Sort::Concept)))
                .collect()
        }
        Sort::Statement(_) | Sort::Incoming(_) => vec![TYPE, ("wikibase:rank", None, Sort::Concept)],
        Sort::Reference => vec![TYPE],
        Sort::FullValue => OF_VALUES.to_vec(),
        Sort::Article => OF_ARTICLES.to_vec(),
        Sort::Site => vec![("wikibase:wikiGroup", None, Sort::Literal)],
        _ => Vec::new(),
    }
}

/// The name of every such predicate, in either flavour.
pub(crate) fn names() -> Vec<&'static str> {
    let sorts = [Sort::Entity, Sort::Statement(PropertyId(0)), Sort::FullValue, Sort::Article, Sort::Site];
    let all = sorts
        .into_iter()
        .flat_map(|sort| [Flavour::Query, Flavour::Dump].map(|flavour| edges(sort, flavour)))
        .flatten();
    all.map(|(name, ..)| name)
        .chain(["prov:wasDerivedFrom", "schema:about", "wikibase:quantityNormalized", "owl:sameAs"])
        .collect()
}
