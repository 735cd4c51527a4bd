//! The arguments that bring entities from a Wikibase.

use std::sync::Arc;

use crate::{EntityId, Error, Fetch, Observer, Schema, Settings, Wikibase};

use super::console::counted;
use super::inputs::{Named, Sources};
use super::reading::NETWORK;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// The entities that this SPARQL query, or the one in @FILE, selects; they are fetched unless there are inputs
    #[arg(long, value_name = "QUERY", help_heading = NETWORK)]
    sparql: Option<String>,
    /// The same, with the query in the schema's comments
    #[arg(long, conflicts_with = "sparql", help_heading = NETWORK)]
    schema_query: bool,
    /// For local input too, fetch the entities that verdicts need
    #[arg(long, conflicts_with = "local", help_heading = NETWORK)]
    fetch: bool,
    /// The most entities to fetch for references
    #[arg(long, value_name = "N", default_value_t = 1000, help_heading = NETWORK)]
    fetch_limit: usize,
}

/// What fetching the named entities left to report.
#[derive(Default)]
pub(super) struct Lacking {
    pub missing: Vec<EntityId>,
    pub cached: u64,
}

impl Arguments {
    pub(super) fn has_query(&self) -> bool {
        self.sparql.is_some() || self.schema_query
    }

    fn query(&self, schema: Option<&Schema>, sources: &mut Sources) -> Result<Option<String>, String> {
        match &self.sparql {
            Some(query) => sources.text(query).map(Some),
            None if self.schema_query => schema
                .and_then(Schema::example_query)
                .map(Some)
                .ok_or("--schema-query: no comment of the schema holds a SELECT query".to_owned()),
            None => Ok(None),
        }
    }

    /// Runs the query, adds the entities that are named by id to the inputs, and says in `settings` what else may be fetched.
    pub(super) fn fetch(
        &self,
        wikibase: &Arc<Wikibase>,
        schema: Option<&Schema>,
        (named, sources): (&mut Named, &mut Sources),
        settings: &mut Settings,
        observer: &mut dyn Observer,
    ) -> Result<Lacking, Error> {
        let is_live = named.inputs.is_empty();
        if let Some(query) = self.query(schema, sources).map_err(Error::Usage)? {
            let selected = wikibase.select(&query)?;
            if selected.other_rows > 0 {
                observer.warning(&format!(
                    "the query's result names no entity in {}",
                    counted(selected.other_rows as u64, "row")
                ));
            }
            if selected.ids.is_empty() {
                observer.warning("the query selects no entities");
            }
            if is_live { &mut named.ids } else { settings.selection.focus.get_or_insert_default() }
                .extend(selected.ids);
        }
        if self.fetch || is_live && (!named.ids.is_empty() || settings.edits.is_some()) {
            let mut fetch = Fetch::new(wikibase.clone());
            fetch.limit = self.fetch_limit;
            (settings.fetch, settings.lacks_incoming) = (Some(fetch), true);
        }
        if named.ids.is_empty() {
            return Ok(Lacking::default());
        }
        let download = crate::download(wikibase, &named.ids, settings, observer)?;
        download
            .missing
            .iter()
            .for_each(|id| observer.warning(&format!("{id} does not exist on {}", wikibase.name())));
        if is_live && download.ids.iter().any(|id| id.kind().is_part()) {
            settings.selection.focus.get_or_insert(download.ids);
        }
        named.inputs.push(download.input);
        Ok(Lacking { missing: download.missing, cached: download.cached })
    }
}
