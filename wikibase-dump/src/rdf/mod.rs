//! Wikibase's RDF export: its vocabulary, the triples that describe a node, and a writer.

mod describe;
mod names;
mod ntriples;

pub use self::describe::{Node, Object, property_links};
pub use self::ntriples::{try_write_ntriples, write_ntriples};
use crate::{EntityId, EntityKind, PropertyId, Snak, WIKIDATA_ENTITIES};

/// Wikibase's own classes and predicates.
pub const WIKIBASE: &str = "http://wikiba.se/ontology#";
/// The datatype of plain strings.
pub const XSD_STRING: &str = "http://www.w3.org/2001/XMLSchema#string";
/// The datatype of amounts.
pub const XSD_DECIMAL: &str = "http://www.w3.org/2001/XMLSchema#decimal";
/// The datatype of counts and of the precision of a time.
pub const XSD_INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";
/// The datatype of degrees.
pub const XSD_DOUBLE: &str = "http://www.w3.org/2001/XMLSchema#double";
/// The datatype of times.
pub const XSD_DATE_TIME: &str = "http://www.w3.org/2001/XMLSchema#dateTime";
/// The datatype that the extension gives dates in the Extended Date/Time Format.
pub const XSD_EDTF: &str = "http://www.w3.org/2001/XMLSchema#edtf";
/// The datatype of terms and monolingual texts.
pub const LANG_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";
/// The datatype of coordinates.
pub const WKT: &str = "http://www.opengis.net/ont/geosparql#wktLiteral";
/// The datatype of formulas.
pub const MATHML: &str = "http://www.w3.org/1998/Math/MathML";

/// The namespace of the files on Commons. Their properties and values are Wikidata's.
pub const COMMONS_ENTITIES: &str = "https://commons.wikimedia.org/entity/";

/// What the RDF says of a file, and its JSON does not.
pub const FILE_PREDICATES: [&str; 8] = [
    "schema:contentUrl",
    "schema:url",
    "schema:encodingFormat",
    "schema:contentSize",
    "schema:width",
    "schema:height",
    "schema:duration",
    "schema:numberOfPages",
];
/// The classes of which the RDF gives a file one, or none, by its type.
pub const FILE_CLASSES: [&str; 3] = ["schema:ImageObject", "schema:VideoObject", "schema:AudioObject"];

/// The namespace of an entity, among those of the Wikibase whose namespace is `entities`.
pub fn namespace_of(id: EntityId, entities: &str) -> &str {
    if id.kind() == EntityKind::MediaInfo && entities == WIKIDATA_ENTITIES {
        COMMONS_ENTITIES
    } else {
        entities
    }
}

/// The prefixes that are the same for every Wikibase.
const SHARED: [(&str, &str); 12] = [
    ("wikibase", WIKIBASE),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("schema", "http://schema.org/"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("ontolex", "http://www.w3.org/ns/lemon/ontolex#"),
    ("dct", "http://purl.org/dc/terms/"),
    ("cc", "http://creativecommons.org/ns#"),
];

/// The prefixes of one Wikibase, under the names that Wikidata gives them, and their paths.
const OWN: [(&str, &str); 17] = [
    ("wd", "entity/"),
    ("wds", "entity/statement/"),
    ("wdv", "value/"),
    ("wdref", "reference/"),
    ("wdt", "prop/direct/"),
    ("wdtn", "prop/direct-normalized/"),
    ("wdno", "prop/novalue/"),
    ("p", "prop/"),
    ("ps", "prop/statement/"),
    ("psv", "prop/statement/value/"),
    ("psn", "prop/statement/value-normalized/"),
    ("pq", "prop/qualifier/"),
    ("pqv", "prop/qualifier/value/"),
    ("pqn", "prop/qualifier/value-normalized/"),
    ("pr", "prop/reference/"),
    ("prv", "prop/reference/value/"),
    ("prn", "prop/reference/value-normalized/"),
];

/// The namespaces of one Wikibase's RDF. By default, Wikidata's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vocabulary {
    root: String,
    prefixes: Vec<(&'static str, String)>,
}

impl Default for Vocabulary {
    fn default() -> Self {
        Self::new(WIKIDATA_ENTITIES)
    }
}

impl Vocabulary {
    /// `entities` is the namespace of the Wikibase's entities, its concept URI. Commons has Wikidata's vocabulary.
    pub fn new(entities: &str) -> Self {
        Self::under(if entities == COMMONS_ENTITIES { WIKIDATA_ENTITIES } else { entities })
    }

    fn under(entities: &str) -> Self {
        let root = entities.strip_suffix("entity/").unwrap_or(entities).to_owned();
        let own = OWN.iter().map(|&(name, path)| {
            (name, if name == "wd" { entities.to_owned() } else { format!("{root}{path}") })
        });
        Self { prefixes: own.chain(SHARED.iter().map(|&(name, iri)| (name, iri.to_owned()))).collect(), root }
    }

    /// What all of the Wikibase's own namespaces begin with.
    pub fn root(&self) -> &str {
        &self.root
    }

    /// The namespace of its entities.
    pub fn entities(&self) -> &str {
        &self.prefixes[0].1
    }

    /// Each prefix, without its colon, and its namespace.
    pub fn prefixes(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.prefixes.iter().map(|(name, iri)| (*name, iri.as_str()))
    }

    /// The namespace of a prefix; empty if there is no such prefix.
    pub fn namespace(&self, prefix: &str) -> &str {
        self.prefixes().find(|(name, _)| *name == prefix).map_or("", |(_, iri)| iri)
    }

    /// The IRI for a name such as `wdt:P31`.
    pub fn expand(&self, name: &str) -> String {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        format!("{}{local}", self.namespace(prefix))
    }

    /// The IRI for the property of a snak under a prefix such as `wdt`. A federated one has that of its own Wikibase.
    fn predicate(&self, prefix: &str, snak: Snak<'_>) -> String {
        let name = format!("{prefix}:{}", snak.property().plain());
        if !snak.property().is_federated() {
            return self.expand(&name);
        }
        let entity = snak.subject();
        Self::new(entity.text(entity.metadata.federated)).expand(&name)
    }

    /// The prefix with the longest namespace that `iri` is in, and the rest of it.
    pub fn split<'a>(&self, iri: &'a str) -> Option<(&'static str, &'a str)> {
        self.prefixes()
            .filter_map(|(name, namespace)| Some((name, iri.strip_prefix(namespace)?)))
            .min_by_key(|(_, local)| local.len())
    }

    /// The prefix and the property of an IRI such as `wdt:P31`.
    pub fn property(&self, iri: &str) -> Option<(&'static str, PropertyId)> {
        let (prefix, local) = self
            .split(iri)
            .filter(|(prefix, local)| local.starts_with('P') && OWN.iter().any(|(own, _)| own == prefix))?;
        Some((prefix, local.parse().ok()?))
    }

    /// What the IRIs begin with that the query service gives unknown values.
    pub fn unknown_values(&self) -> String {
        format!("{}.well-known/genid/", self.root)
    }

    /// The namespace of the nodes that describe an entity's page.
    pub fn pages(&self) -> String {
        format!(
            "{}wiki/Special:EntityData/",
            self.root.replace("http://www.wikidata.org/", "https://www.wikidata.org/")
        )
    }
}
