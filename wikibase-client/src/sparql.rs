//! Choosing entities with a query.

use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;
use url::Url;
use wikibase_dump::EntityId;
use wikibase_dump::rdf::Vocabulary;

use crate::address::{authority, is_wikidata, parse_url};
use crate::http::{Kind, Request};
use crate::{Error, Wikibase, query_errors};

/// The entities that a query found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selected {
    /// Those of the first variable that holds any, each once.
    pub ids: Vec<EntityId>,
    /// The rows in which that variable is unbound, or no entity of this wiki.
    pub other_rows: usize,
}

#[derive(Deserialize)]
struct Results {
    #[serde(default)]
    head: Head,
    results: Bindings,
}

#[derive(Default, Deserialize)]
struct Head {
    #[serde(default)]
    vars: Vec<String>,
}

#[derive(Deserialize)]
struct Bindings {
    bindings: Vec<IndexMap<String, Term>>,
}

#[derive(Deserialize)]
struct Term {
    #[serde(rename = "type")]
    kind: String,
    value: serde_json::Value,
}

/// Only some engines know the usual prefixes by themselves.
fn with_prefixes(query: &str, vocabulary: &Vocabulary) -> String {
    let compact: String = query.to_lowercase().split_whitespace().collect();
    let is_used = |name: &str| {
        query
            .match_indices(&format!("{name}:"))
            .any(|(at, _)| !query[..at].ends_with(|c: char| c.is_alphanumeric()))
    };
    let lacking = vocabulary
        .prefixes()
        .filter(|(name, _)| is_used(name) && !compact.contains(&format!("prefix{name}:")));
    lacking.map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n")).collect::<String>() + query
}

impl Wikibase {
    fn endpoint(&self) -> Result<Url, Error> {
        if let Some(endpoint) = &self.endpoint {
            return Ok(endpoint.clone());
        }
        let named = self.site_info()?.endpoint.as_deref().map(parse_url).transpose()?;
        match named {
            Some(url) if !is_wikidata(&url) || self.http.allows(&url) => Ok(url),
            _ => Err(Error::new(format_args!(
                "{} names no SPARQL endpoint of its own; give one with --endpoint",
                self.name()
            ))),
        }
    }

    /// Runs a `SELECT` query. A reply that breaks off is an error, not a shorter list.
    pub fn select(&self, query: &str) -> Result<Selected, Error> {
        if self.http.is_offline() {
            return Err(Error::new("no query is run while offline"));
        }
        let (url, vocabulary) = (&self.endpoint()?, Vocabulary::new(&self.concept_uri()?));
        self.log_in_for(url)?;
        let parameters = &[("query", &*with_prefixes(query, &vocabulary))];
        let mut reply = self.http.fetch(&Request { url, parameters, kind: Kind::Query })?;
        let Results { head, results } = match serde_json::from_slice(&reply.body) {
            Ok(results) => results,
            Err(error) => {
                self.http.hide_secrets(&mut reply);
                return Err(query_errors::unreadable(&authority(url), &reply, &error));
            }
        };
        let entity = |term: &Term| {
            term.value
                .as_str()
                .filter(|_| term.kind == "uri")?
                .strip_prefix(vocabulary.entities())?
                .parse::<EntityId>()
                .ok()
        };
        let column = |name: &String| {
            results.bindings.iter().filter_map(|row| entity(row.get(name)?)).collect::<Vec<_>>()
        };
        let mut names = head.vars.iter().chain(results.bindings.first().into_iter().flat_map(IndexMap::keys));
        let ids = names.find_map(|name| Some(column(name)).filter(|ids| !ids.is_empty())).unwrap_or_default();
        Ok(Selected {
            other_rows: results.bindings.len() - ids.len(),
            ids: IndexSet::<_>::from_iter(ids).into_iter().collect(),
        })
    }
}
