//! The namespaces that schemas for Wikidata use.

pub use wikibase_dump::WIKIDATA_ENTITIES;

/// XML Schema's datatypes.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
/// What `a` stands for.
pub const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

/// The prefixes that need no declaration.
pub const PREDECLARED: [(&str, &str); 3] = [("", WIKIDATA_ENTITIES), ("wd", WIKIDATA_ENTITIES), ("xsd", XSD)];

/// The prefixes of Wikidata's RDF export.
pub const WELL_KNOWN: [(&str, &str); 27] = [
    ("wd", WIKIDATA_ENTITIES),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
    ("wdtn", "http://www.wikidata.org/prop/direct-normalized/"),
    ("wdno", "http://www.wikidata.org/prop/novalue/"),
    ("wds", "http://www.wikidata.org/entity/statement/"),
    ("p", "http://www.wikidata.org/prop/"),
    ("ps", "http://www.wikidata.org/prop/statement/"),
    ("psv", "http://www.wikidata.org/prop/statement/value/"),
    ("psn", "http://www.wikidata.org/prop/statement/value-normalized/"),
    ("pq", "http://www.wikidata.org/prop/qualifier/"),
    ("pqv", "http://www.wikidata.org/prop/qualifier/value/"),
    ("pqn", "http://www.wikidata.org/prop/qualifier/value-normalized/"),
    ("pr", "http://www.wikidata.org/prop/reference/"),
    ("prv", "http://www.wikidata.org/prop/reference/value/"),
    ("prn", "http://www.wikidata.org/prop/reference/value-normalized/"),
    ("wikibase", "http://wikiba.se/ontology#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("xsd", XSD),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("schema", "http://schema.org/"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("ontolex", "http://www.w3.org/ns/lemon/ontolex#"),
    ("dct", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
];

/// Whether an IRI names one of XML Schema's types of number.
pub fn is_numeric_datatype(iri: &str) -> bool {
    const NUMBERS: &str = "integer decimal float double nonPositiveInteger negativeInteger long int short byte \
        nonNegativeInteger unsignedLong unsignedInt unsignedShort unsignedByte positiveInteger";
    iri.strip_prefix(XSD).is_some_and(|name| NUMBERS.split(' ').any(|number| number == name))
}

/// Whether an IRI is `xsd:date` or `xsd:dateTime`.
pub fn is_date_datatype(iri: &str) -> bool {
    matches!(iri.strip_prefix(XSD), Some("date" | "dateTime"))
}
