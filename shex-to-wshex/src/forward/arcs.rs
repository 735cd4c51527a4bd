//! What a predicate leads to from each sort of node.

use wikibase_dump::{Datatype, PropertyId, WIKIDATA_ENTITIES};
use wshex_parser::ast::{Attribute, Iri, Name, Predicate, View};
use wshex_parser::vocabulary::wikidata_datatype;

use super::Converter;
use crate::Flavour;
use crate::export::{Sort, edges};

pub(super) enum Arc {
    To(Predicate, Sort),
    /// From a statement or an article to its one entity.
    Subject,
    /// The export has no such triple.
    Absent,
    /// The JSON does not tell.
    Unknown,
}

impl Converter<'_> {
    /// As in `wdt:P31`; empty outside the export's namespaces.
    pub(super) fn name(&self, iri: &Iri) -> String {
        self.vocabulary
            .split(&iri.full)
            .map(|(prefix, local)| format!("{prefix}:{local}"))
            .unwrap_or_default()
    }

    pub(super) fn iri(&self, name: &str) -> Iri {
        let spelling = wshex_parser::ast::Spelling(Some(name.to_owned()));
        Iri { spelling, ..Iri::new(self.vocabulary.expand(name)) }
    }

    pub(super) fn property(&self, view: View, property: PropertyId) -> Predicate {
        Predicate::of_iri(view, self.iri(&format!("wd:{property}")))
    }

    /// The one sort of node that has a predicate, if there is just one.
    pub(super) fn owner(&self, iri: &Iri) -> Option<Sort> {
        let property = self.vocabulary.property(&iri.full).map_or(PropertyId(0), |(_, property)| property);
        let sorts = [
            Sort::Entity,
            Sort::Statement(property),
            Sort::Reference,
            Sort::FullValue,
            Sort::Article,
            Sort::Site,
        ];
        let mut owners =
            sorts.into_iter().filter(|&sort| !matches!(self.forward_arc(iri, sort), Arc::Absent));
        owners.next().filter(|_| owners.next().is_none())
    }

    pub(super) fn arc(&self, iri: &Iri, inverse: bool, sort: Sort) -> Arc {
        if inverse { self.inverse_arc(iri, sort) } else { self.forward_arc(iri, sort) }
    }

    fn forward_arc(&self, iri: &Iri, sort: Sort) -> Arc {
        if let Some((prefix, property)) = self.vocabulary.property(&iri.full) {
            return self.snak_arc(prefix, property, sort);
        }
        let (name, flavour) = (self.name(iri), self.options.flavour);
        let is_loose_label = self.options.loose && name == "rdfs:label";
        match (name.as_str(), sort) {
            ("prov:wasDerivedFrom", Sort::Statement(_) | Sort::Incoming(_)) => Arc::To(
                Predicate { view: self.distinct(), name: Name::Attribute(Attribute::Reference) },
                Sort::Reference,
            ),
            ("schema:about", Sort::Article) => Arc::Subject,
            ("wikibase:quantityNormalized", Sort::FullValue) => Arc::Unknown,
            // That of a quantity is a value node.
            (_, Sort::Normalized) if name == "rdf:type" || name.starts_with("wikibase:quantity") => {
                Arc::Unknown
            }
            (_, Sort::Concept) if name == "rdf:type" || name.starts_with("owl:") => Arc::Unknown,
            _ => match edges(sort, if is_loose_label { Flavour::Query } else { flavour })
                .into_iter()
                .find(|edge| edge.0 == name)
            {
                Some((_, Some(attribute), next)) => Arc::To(attribute.into(), next),
                Some((_, None, next)) => Arc::To(Predicate::of_iri(View::Rdf, iri.clone()), next),
                None => Arc::Absent,
            },
        }
    }

    /// Triples form a set, which a loose reading forgets.
    fn distinct(&self) -> View {
        if self.options.loose { View::All } else { View::Truthy }
    }

    fn snak_arc(&self, prefix: &str, property: PropertyId, sort: Sort) -> Arc {
        let is_formula = self.vocabulary.entities() == WIKIDATA_ENTITIES
            && wikidata_datatype(property) == Some(Datatype::Math);
        let simple = if is_formula { Sort::Formula } else { Sort::Value };
        let (view, next) = match prefix {
            "wdt" | "ps" => (View::Truthy, simple),
            "pq" | "pr" => (self.distinct(), simple),
            "psv" | "pqv" | "prv" => (View::Full, Sort::FullValue),
            "wdtn" | "psn" | "pqn" | "prn" => (View::Normalized, Sort::Normalized),
            _ => (View::All, Sort::Statement(property)),
        };
        match (prefix, sort) {
            ("ps" | "psv" | "psn", Sort::Statement(own) | Sort::Incoming(own)) if own == property => {
                Arc::To(Predicate { view, name: Name::Attribute(Attribute::Value) }, next)
            }
            ("wdt" | "wdtn" | "p", Sort::Value | Sort::Entity)
            | ("pq" | "pqv" | "pqn", Sort::Statement(_) | Sort::Incoming(_))
            | ("pr" | "prv" | "prn", Sort::Reference) => Arc::To(self.property(view, property), next),
            _ => Arc::Absent,
        }
    }

    fn inverse_arc(&self, iri: &Iri, sort: Sort) -> Arc {
        let is_entity = matches!(sort, Sort::Value | Sort::Entity);
        match (self.vocabulary.property(&iri.full), sort) {
            (Some(("wdt", property)), _) if is_entity => {
                Arc::To(self.property(View::Truthy, property), Sort::Entity)
            }
            (Some(("ps", property)), _) if is_entity => {
                Arc::To(self.property(View::All, property), Sort::Incoming(property))
            }
            (Some(("p", property)), Sort::Statement(own) | Sort::Incoming(own)) if own == property => {
                Arc::Subject
            }
            (Some(("p", _)), _) | (_, Sort::Statement(_) | Sort::Incoming(_)) => Arc::Absent,
            _ if is_entity && self.name(iri) == "schema:about" => {
                Arc::To(Attribute::SiteLink.into(), Sort::Article)
            }
            _ if self.owner(iri).is_some() || self.name(iri) == "rdf:type" => Arc::Unknown,
            _ => Arc::Absent,
        }
    }
}
