//! The namespaces that schemas for Wikidata use.

pub use wikibase_dump::WIKIDATA_ENTITIES;
use wikibase_dump::{Datatype, PropertyId};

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

/// The namespace of Wikidata that one is, but for a slip of a letter or two in its host.
#[doc(hidden)]
pub fn with_host_mended(namespace: &str) -> Option<&'static str> {
    let (host, path) = namespace.split_once("//")?.1.split_once('/')?;
    let distances = ["www.wikidata.org", "wikidata.org"].map(|right| strsim::osa_distance(host, right));
    if !matches!(distances.iter().min(), Some(1 | 2)) {
        return None;
    }
    let mut standard = WELL_KNOWN.iter().map(|&(_, namespace)| namespace);
    standard.find(|own| own.strip_prefix("http://www.wikidata.org/") == Some(path))
}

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

/// The datatypes of Wikidata's commoner properties whose values look like strings but are not. They serve
/// warnings, which is why the lists need not be whole.
pub fn wikidata_datatype(property: PropertyId) -> Option<Datatype> {
    const URLS: &[u32] = &[
        854, 855, 856, 953, 963, 968, 973, 1065, 1324, 1401, 1421, 1482, 1581, 1613, 1628, 1709, 1896, 1957,
        1991, 2078, 2235, 2236, 2488, 2520, 2649, 2699, 2888, 3254, 3268, 3950, 4001, 4238, 4656, 4997, 5195,
        5282, 5305, 5715, 6108, 6269, 6363, 6378, 6500, 6541, 6818, 7101, 7213, 7375, 7510, 7569, 7705, 7707,
        7890, 7930,
    ];
    const FILES: &[u32] = &[
        10, 14, 15, 18, 41, 51, 94, 109, 117, 154, 158, 181, 207, 242, 367, 443, 491, 692, 948, 989, 990,
        996, 1442, 1543, 1621, 1766, 1801, 1846, 1943, 1944, 2425, 2713, 2716, 2910, 3311, 3383, 3451, 4004,
        4291, 4640, 4896, 5252, 5555, 5775, 6802, 7415, 7417, 8224, 8517, 8592, 8766, 8972,
    ];
    const FORMULAS: &[u32] =
        &[2534, 3752, 3753, 3754, 3755, 3756, 3757, 4020, 5350, 5351, 5352, 6432, 6835, 7235, 7973];
    let lists = [(URLS, Datatype::Url), (FILES, Datatype::CommonsMedia), (FORMULAS, Datatype::Math)];
    lists.into_iter().find(|(list, _)| list.contains(&property.0)).map(|(_, datatype)| datatype)
}
