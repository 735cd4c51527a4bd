//! The triples of a node that do not stem from the values of snaks.

use std::borrow::Cow;

use super::{LANG_STRING, Vocabulary, XSD_DATE_TIME, XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER, XSD_STRING};
use crate::term::{php_float, url};
use crate::{
    Datatype, Entity, EntityId, EntityKind, Rank, RdfTerm, Reference, Site, Sitelink, Snak, Statement,
    TermKind, Value,
};

/// What a triple points at.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Object<'a> {
    /// An entity.
    Entity(EntityId),
    /// Any other IRI.
    Iri(String),
    /// A lexical form, the IRI of its datatype, and its language.
    Literal(Cow<'a, str>, &'static str, Option<Cow<'a, str>>),
}

/// Something that the export makes a node of.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Node<'a> {
    /// An entity.
    Entity(&'a Entity),
    /// An entity's page, with its revision and counters. The query service moves those to the entity.
    Page(&'a Entity),
    /// A statement.
    Statement(Statement<'a>),
    /// A reference.
    Reference(Reference<'a>),
    /// A time, a quantity or a coordinate.
    Value(Value<&'a str>),
    /// The page that a sitelink leads to.
    Article(Sitelink<'a>),
}

/// The predicates that link a property to its own, with the prefix of each. The last four are only for
/// quantities and external identifiers.
pub fn property_links() -> [(&'static str, &'static str); 13] {
    [
        ("wikibase:directClaim", "wdt"),
        ("wikibase:claim", "p"),
        ("wikibase:statementProperty", "ps"),
        ("wikibase:statementValue", "psv"),
        ("wikibase:qualifier", "pq"),
        ("wikibase:qualifierValue", "pqv"),
        ("wikibase:reference", "pr"),
        ("wikibase:referenceValue", "prv"),
        ("wikibase:novalue", "wdno"),
        ("wikibase:directClaimNormalized", "wdtn"),
        ("wikibase:statementValueNormalized", "psn"),
        ("wikibase:qualifierValueNormalized", "pqn"),
        ("wikibase:referenceValueNormalized", "prn"),
    ]
}

struct Description<'v, 'a> {
    vocabulary: &'v Vocabulary,
    triples: Vec<(&'static str, Object<'a>)>,
}

impl<'a> Node<'a> {
    /// Its triples in the dump, each predicate as a name such as `rdf:type`. Left out are those that lead to
    /// statements, references and the values of snaks, and from an article to its item. A triple may repeat.
    pub fn describe(self, vocabulary: &Vocabulary) -> Vec<(&'static str, Object<'a>)> {
        let mut description = Description { vocabulary, triples: Vec::new() };
        match self {
            Self::Entity(entity) => description.entity(entity),
            Self::Page(entity) => description.page(entity),
            Self::Statement(statement) => description.statement(statement),
            Self::Reference(reference) => {
                description.class("wikibase:Reference");
                description.no_values(reference.snaks());
            }
            Self::Value(value) => description.value(value),
            Self::Article(link) => description.article(link),
        }
        description.triples
    }
}

impl<'a> Description<'_, 'a> {
    fn named(&mut self, predicate: &'static str, name: &str) {
        self.triples.push((predicate, Object::Iri(self.vocabulary.expand(name))));
    }

    fn class(&mut self, name: &str) {
        self.named("rdf:type", name);
    }

    fn literal(&mut self, predicate: &'static str, text: impl Into<Cow<'a, str>>, datatype: &'static str) {
        self.triples.push((predicate, Object::Literal(text.into(), datatype, None)));
    }

    fn integer(&mut self, predicate: &'static str, number: impl ToString) {
        self.literal(predicate, number.to_string(), XSD_INTEGER);
    }

    fn entities(&mut self, predicate: &'static str, ids: impl IntoIterator<Item = EntityId>) {
        self.triples.extend(ids.into_iter().map(|id| (predicate, Object::Entity(id))));
    }

    /// A unit, calendar or globe.
    fn concept(&mut self, predicate: &'static str, iri: &str) {
        let id = iri.strip_prefix(self.vocabulary.entities()).and_then(|id| id.parse().ok());
        self.triples.push((predicate, id.map_or_else(|| Object::Iri(url(iri).into_owned()), Object::Entity)));
    }

    fn no_values(&mut self, snaks: impl Iterator<Item = Snak<'a>>) {
        for snak in snaks.filter(|snak| matches!(snak.value(), Value::NoValue)) {
            let class = self.vocabulary.predicate("wdno", snak);
            self.triples.push(("rdf:type", Object::Iri(class)));
        }
    }

    fn entity(&mut self, entity: &'a Entity) {
        let classes: &[&str] = match entity.id().kind() {
            EntityKind::Item => &["wikibase:Item"],
            EntityKind::Property => &["wikibase:Property"],
            EntityKind::Lexeme => &["wikibase:Lexeme", "ontolex:LexicalEntry"],
            EntityKind::Form => &["wikibase:Form", "ontolex:Form"],
            EntityKind::Sense => &["wikibase:Sense", "ontolex:LexicalSense"],
            EntityKind::MediaInfo => &["wikibase:Mediainfo", "schema:MediaObject"],
            EntityKind::EntitySchema => &[],
        };
        classes.iter().for_each(|class| self.class(class));
        self.no_values(entity.statements().filter(|statement| statement.is_best()).map(Statement::main));
        // A term has up to three triples. Growing to that by doubling would take three times the memory.
        self.triples.reserve(3 * entity.terms.len());
        for kind in TermKind::ALL {
            let predicates: &[&str] = match kind {
                TermKind::Label if entity.id().kind() == EntityKind::MediaInfo => {
                    &["schema:caption", "rdfs:label"]
                }
                TermKind::Label => &["rdfs:label", "skos:prefLabel", "schema:name"],
                TermKind::Description => &["schema:description"],
                TermKind::Alias => &["skos:altLabel"],
                TermKind::Lemma => &["wikibase:lemma", "rdfs:label"],
                TermKind::Representation => &["ontolex:representation", "rdfs:label"],
                TermKind::Gloss => &["skos:definition", "rdfs:label"],
            };
            for term in entity.terms(kind) {
                let text = Object::Literal(term.text.into(), LANG_STRING, Some(term.language.into()));
                self.triples.extend(predicates.iter().map(|&predicate| (predicate, text.clone())));
            }
        }
        let metadata = entity.metadata();
        self.entities("dct:language", metadata.language);
        self.entities("wikibase:lexicalCategory", metadata.lexical_category);
        self.entities("wikibase:grammaticalFeature", metadata.grammatical_features.iter().copied());
        for id in entity.parts().iter().map(Entity::id) {
            self.entities(
                if id.kind() == EntityKind::Form { "ontolex:lexicalForm" } else { "ontolex:sense" },
                [id],
            );
        }
        if let Some(datatype) = metadata.datatype.filter(|_| entity.id().kind() == EntityKind::Property) {
            self.property(entity.id(), datatype);
        }
    }

    fn property(&mut self, id: EntityId, datatype: &str) {
        let words = datatype.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let name: String = words.map(|word| word[..1].to_ascii_uppercase() + &word[1..]).collect();
        let family = if name == "EntitySchema" { "Wikibase" } else { "" };
        self.named("wikibase:propertyType", &format!("wikibase:{family}{name}"));
        let is_normalized = matches!(datatype, "quantity" | "external-id");
        for (predicate, prefix) in property_links() {
            if is_normalized || !predicate.ends_with("Normalized") {
                self.named(predicate, &format!("{prefix}:{id}"));
            }
        }
    }

    fn page(&mut self, entity: &'a Entity) {
        let (metadata, kind) = (entity.metadata(), entity.id().kind());
        if kind.is_part() {
            return;
        }
        metadata.revision.into_iter().for_each(|revision| self.integer("schema:version", revision));
        metadata
            .modified
            .into_iter()
            .for_each(|time| self.literal("schema:dateModified", time, XSD_DATE_TIME));
        let statements = entity.with_parts().flat_map(Entity::statements);
        self.integer("wikibase:statements", statements.clone().count());
        if kind == EntityKind::Item {
            self.integer("wikibase:sitelinks", entity.sitelinks().len());
            let identifiers =
                statements.filter(|statement| statement.main().datatype() == Datatype::ExternalId);
            self.integer("wikibase:identifiers", identifiers.count());
        }
    }

    fn statement(&mut self, statement: Statement<'a>) {
        self.class("wikibase:Statement");
        if statement.is_best() {
            self.class("wikibase:BestRank");
        }
        self.no_values(statement.qualifiers().chain([statement.main()]));
        let rank = match statement.rank() {
            Rank::Deprecated => "wikibase:DeprecatedRank",
            Rank::Normal => "wikibase:NormalRank",
            Rank::Preferred => "wikibase:PreferredRank",
        };
        self.named("wikibase:rank", rank);
    }

    fn value(&mut self, value: Value<&'a str>) {
        match value {
            Value::Time(time) => {
                self.class("wikibase:TimeValue");
                if let Some(RdfTerm::Literal { text, datatype, .. }) = RdfTerm::of(&value, Datatype::Time, "")
                {
                    self.literal("wikibase:timeValue", text, datatype);
                }
                self.integer("wikibase:timePrecision", time.precision);
                self.integer("wikibase:timeTimezone", time.timezone);
                self.concept("wikibase:timeCalendarModel", time.calendar);
            }
            Value::Quantity(quantity) => {
                self.class("wikibase:QuantityValue");
                self.literal("wikibase:quantityAmount", quantity.amount, XSD_DECIMAL);
                for (predicate, bound) in [
                    ("wikibase:quantityUpperBound", quantity.upper_bound),
                    ("wikibase:quantityLowerBound", quantity.lower_bound),
                ] {
                    bound.into_iter().for_each(|bound| self.literal(predicate, bound, XSD_DECIMAL));
                }
                let one = "http://www.wikidata.org/entity/Q199";
                self.concept("wikibase:quantityUnit", if quantity.unit == "1" { one } else { quantity.unit });
            }
            Value::Coordinate(place) => {
                const ARCSECOND: f64 = 1.0 / 3600.0;
                self.class("wikibase:GlobecoordinateValue");
                if place.precision.is_none() {
                    self.class("wikibase:GeoAutoPrecision");
                }
                self.literal("wikibase:geoLatitude", php_float(place.latitude), XSD_DOUBLE);
                self.literal("wikibase:geoLongitude", php_float(place.longitude), XSD_DOUBLE);
                self.literal(
                    "wikibase:geoPrecision",
                    php_float(place.precision.unwrap_or(ARCSECOND)),
                    XSD_DOUBLE,
                );
                self.concept(
                    "wikibase:geoGlobe",
                    if place.globe.is_empty() { "http://www.wikidata.org/entity/Q2" } else { place.globe },
                );
            }
            _ => {}
        }
    }

    fn article(&mut self, link: Sitelink<'a>) {
        self.class("schema:Article");
        self.entities("wikibase:badge", link.badges.iter().copied());
        let Some(Site { address, language, group }) = Site::with_id(link.site) else { return };
        self.literal("schema:inLanguage", language.clone(), XSD_STRING);
        self.triples.push(("schema:isPartOf", Object::Iri(address)));
        self.triples
            .push(("schema:name", Object::Literal(link.title.into(), LANG_STRING, Some(language.into()))));
        // This one is the site's, which has no other.
        self.literal("wikibase:wikiGroup", group, XSD_STRING);
    }
}
