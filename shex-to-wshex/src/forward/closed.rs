//! CLOSED in ShEx sees every triple of a node, so all that the shape does not name is forbidden one by one.

use wshex_parser::ast::{Cardinality, Predicate, ShapeKind, TripleExpr, View};
use wshex_parser::{Span, codes};

use super::Converter;
use crate::Flavour;
use crate::export::{Sort, edges, edges_of_items};
use crate::traits::constraints;

impl Converter<'_> {
    /// ShEx constraints of cardinality `{0}`. The properties that are not named at all are left to the caller.
    pub(super) fn forbidden(&mut self, written: &[TripleExpr], span: Span, sort: Sort) -> Vec<TripleExpr> {
        let forward = written.iter().flat_map(constraints).filter(|constraint| !constraint.inverse);
        let named: Vec<String> =
            forward.filter_map(|constraint| constraint.predicate.iri()).map(|iri| self.name(iri)).collect();
        let is_named = |name: &str| named.iter().any(|own| own == name);
        let (families, own): (&[&str], Vec<String>) = match sort {
            Sort::Value | Sort::Entity => (&["p", "wdt", "wdtn"], Vec::new()),
            Sort::Statement(property) | Sort::Incoming(property) => {
                let own = ["ps", "psv", "psn"].map(|prefix| format!("{prefix}:{property}"));
                (&["pq", "pqv", "pqn"], own.into_iter().chain(["prov:wasDerivedFrom".to_owned()]).collect())
            }
            Sort::Reference => (&["pr", "prv", "prn"], Vec::new()),
            Sort::FullValue => (&[], vec!["wikibase:quantityNormalized".to_owned()]),
            Sort::Normalized => (&[], vec!["wikibase:quantityAmount".to_owned()]),
            Sort::Article => (&[], vec!["schema:about".to_owned()]),
            _ => (&[], Vec::new()),
        };
        let properties = named
            .iter()
            .filter_map(|name| name.split_once(':'))
            .filter(|(prefix, _)| families.contains(prefix));
        let siblings = properties
            .flat_map(|(_, property)| families.iter().map(move |prefix| format!("{prefix}:{property}")));
        // Any entity but an item has a class, which fails a shape that does not name `a`.
        let fixed = if sort.is_plain() && sort != Sort::Text && sort != Sort::Literal && !is_named("rdf:type")
        {
            edges_of_items(self.options.flavour)
        } else {
            edges(sort, self.options.flavour)
        };
        let mut names: Vec<String> = Vec::new();
        for name in siblings.chain(own).chain(fixed.into_iter().map(|edge| edge.0.to_owned())) {
            if !is_named(&name) && !names.contains(&name) {
                names.push(name);
            }
        }
        let is_required = |name: String| {
            written.iter().any(|member| {
                member.cardinality.min > 0
                    && member
                        .constraint()
                        .and_then(|constraint| constraint.predicate.iri())
                        .is_some_and(|iri| self.name(iri) == name)
            })
        };
        let is_inevitable = |name: &&String| match name.strip_prefix("p:") {
            Some(property) => is_required(format!("wdt:{property}")),
            None => {
                ["wikibase:rank", "wikibase:statements"].contains(&name.as_str())
                    || *name == "rdf:type"
                        && (self.options.flavour == Flavour::Dump || sort == Sort::FullValue)
            }
        };
        if let Some(name) = names.iter().find(is_inevitable) {
            self.warn(
                codes::UNMEETABLE_SHAPE,
                span,
                format!("no entity could ever meet this closed shape: {} has {name} too", sort.noun()),
                &format!("add `{name} . *`"),
            );
        }
        let forbid = |name: &String| {
            TripleExpr::simple(
                Predicate::of_iri(View::All, self.iri(name)),
                ShapeKind::Any,
                Cardinality::NONE,
            )
            .at(Span { end: span.start, ..span })
        };
        names.iter().map(forbid).collect()
    }
}
