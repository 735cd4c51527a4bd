//! The arguments of every command that reads a schema: how ShEx is meant, and which Wikibase may be asked.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::dataset::fetch::open_url;
use crate::{Error, Input, Properties, Schema, SchemaReader, Settings, Wikibase, WikibaseConfig};
use clap::ValueEnum;

use super::common::Totals;
use super::console::{self, Console, counted};
use super::inputs::{self, Sources};
use super::live::Lacking;

const SHEX: &str = "Reading ShEx";
pub(super) const NETWORK: &str = "Live data";

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Which RDF the ShEx is about
    #[arg(long, alias = "flavor", default_value = "query", help_heading = SHEX)]
    flavour: Flavour,
    /// Read ShEx as its author likely meant it, and list each liberty taken
    #[arg(long, help_heading = SHEX)]
    loose: bool,
    /// Never use the network; the cache serves, however old
    #[arg(long, help_heading = NETWORK)]
    offline: bool,
    /// Ask this Wikibase, and never Wikidata: its address, or that of its api.php. To log in, set WSHEX_TOKEN, or WSHEX_USER and WSHEX_PASSWORD
    #[arg(long, value_name = "URL", env = "WSHEX_WIKIBASE", hide_env_values = true, help_heading = NETWORK)]
    wikibase: Option<String>,
    /// The SPARQL endpoint [default: the one that the Wikibase names]
    #[arg(long, value_name = "URL", help_heading = NETWORK)]
    endpoint: Option<String>,
    /// Your address or user page, for the User-Agent
    #[arg(long, value_name = "TEXT", env = "WSHEX_CONTACT", help_heading = NETWORK)]
    contact: Option<String>,
    /// Let imports and redirects lead to these other hosts
    #[arg(long, value_name = "HOST,…", value_delimiter = ',', help_heading = NETWORK)]
    allow_host: Vec<String>,
    /// Where fetched entities and schemas are kept [default: wshex in your cache folder]
    #[arg(long, value_name = "FOLDER", env = "WSHEX_CACHE", help_heading = NETWORK)]
    cache_dir: Option<PathBuf>,
    /// How long they are used, such as 10min or 7d; 0 fetches all anew
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = duration, help_heading = NETWORK)]
    cache_age: Duration,
    /// How long one request may take
    #[arg(long, value_name = "TIME", default_value = "70s", value_parser = duration, help_heading = NETWORK)]
    timeout: Duration,
    #[arg(skip)]
    client: OnceLock<Arc<Wikibase>>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Flavour {
    /// That of the query service, where authors test their schemas
    Query,
    /// That of the dumps
    Dump,
}

fn duration(text: &str) -> Result<Duration, String> {
    const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);
    let parsed = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text));
    parsed
        .map(|duration| duration.min(LONGEST))
        .map_err(|_| "a time is written like 30s, 10min or 7d".to_owned())
}

/// Shows what the datatypes in `properties`, and in the stores among `inputs`, tell about a schema.
pub(super) fn warn_of_datatypes(
    schema: &Schema,
    properties: &Properties,
    inputs: &[Input],
) -> Result<(), Error> {
    console::diagnostics(&schema.datatype_warnings(&properties.with_stores(inputs)?));
    Ok(())
}

impl Arguments {
    pub(super) fn wikibase(&self) -> Result<Arc<Wikibase>, Error> {
        if let Some(client) = self.client.get() {
            return Ok(client.clone());
        }
        let mut config = WikibaseConfig::default();
        (config.url, config.endpoint, config.contact) =
            (self.wikibase.clone(), self.endpoint.clone(), self.contact.clone());
        (config.offline, config.allowed_hosts) = (self.offline, self.allow_host.clone());
        (config.cache, config.cache_age, config.timeout) =
            (self.cache_dir.clone().or(config.cache), self.cache_age, self.timeout);
        config.take_login_from_environment();
        config.on_slow = Some(|message| console::warning(message));
        let client = Arc::new(Wikibase::new(config)?);
        Ok(self.client.get_or_init(|| client).clone())
    }

    /// For the inputs that are addresses.
    pub(super) fn url_opener(&self, is_quiet: bool) -> impl FnMut(&str) -> Result<Input, Error> {
        move |address| open_url(&self.wikibase()?, address, &mut Console::without_bar(is_quiet))
    }

    pub(super) fn reader(&self) -> Result<SchemaReader, Error> {
        let flavour = [crate::Flavour::Query, crate::Flavour::Dump][self.flavour as usize];
        Ok(SchemaReader {
            flavour,
            loose: self.loose,
            wikibase: Some(self.wikibase()?),
            ..SchemaReader::default()
        })
    }

    /// Reads a schema, and shows its warnings. They depend on the `shape`, if the user has chosen one.
    pub(super) fn load(&self, name: &Path, shape: Option<&str>) -> Result<Schema, Error> {
        let schema = self.reader()?.open(name)?;
        match shape {
            Some(shape) => console::diagnostics(&schema.warnings_for_shape(shape)),
            None => console::diagnostics(schema.warnings()),
        }
        Ok(schema)
    }

    /// What `--properties` names, for a command that runs no job.
    pub(super) fn read_properties(
        &self,
        names: &[PathBuf],
        sources: &mut Sources,
    ) -> Result<Properties, Error> {
        if names.is_empty() {
            return Ok(Properties::default());
        }
        let settings = Settings::default();
        let mut named = inputs::open(names, false, sources, self.url_opener(true)).map_err(Error::Usage)?;
        if !named.ids.is_empty() {
            let wikibase = self.wikibase()?;
            named.inputs.push(crate::download(&wikibase, &named.ids, &settings, &mut ())?.input);
        }
        Properties::read(named.inputs, &settings, &mut Console::without_bar(true))
    }

    /// That of the Wikibase, if the user has chosen one.
    pub(super) fn concept_uri(&self) -> Result<Option<String>, Error> {
        let ask = |_| {
            self.wikibase()?.concept_uri().map_err(|cause| {
                Error::Usage(format!("the concept URI is unknown: {cause}; give it with --concept-uri"))
            })
        };
        self.wikibase.as_ref().map(ask).transpose()
    }

    /// Says what was fetched.
    pub(super) fn report(&self, summary: &Totals, lacking: &Lacking, quiet: bool) {
        let Some(client) = self.client.get() else { return };
        client.cache_fault().into_iter().for_each(console::warning);
        let cached = summary.cached + lacking.cached;
        if summary.fetched > 0 && !quiet {
            console::say(format_args!("{} fetched for references", counted(summary.fetched, "entity")));
        }
        if cached > 0 && !quiet {
            let advice = if self.offline { "" } else { "; --cache-age 0 fetches anew" };
            console::say(format_args!("{} came from the cache{advice}", counted(cached, "entity")));
        }
    }
}
