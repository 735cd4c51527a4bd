//! Fetches entities, EntitySchemas and query results from a Wikibase, one request at a time, with a cache.
//!
//! ```
//! use wikibase_client::{Config, Wikibase};
//!
//! let mut config = Config::default();
//! (config.offline, config.cache) = (true, None);
//! let wikidata = Wikibase::new(config)?;
//! assert!(wikidata.entity_schema("E10").is_err_and(|error| error.to_string().contains("offline")));
//! # Ok::<(), wikibase_client::Error>(())
//! ```

mod address;
mod api;
mod cache;
mod certificates;
mod changes;
mod checksum;
mod commons;
mod config;
mod connection;
mod credentials;
mod download;
mod entities;
mod http;
mod labels;
mod login;
mod pace;
mod proxy;
mod query_errors;
mod reply;
mod schemas;
mod sparql;
mod terms;
mod transfer;

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

use url::Url;

use crate::address::{authority, is_wikidata, parse_url, remove_user};
use crate::api::SiteInfo;
use crate::cache::Cache;
#[doc(hidden)]
pub use crate::changes::{Change, Changes, Event, Page};
pub use crate::config::Config;
use crate::credentials::Credentials;
pub use crate::download::RemoteFile;
pub use crate::entities::Fetched;
use crate::http::Http;
use crate::schemas::SchemaReplies;
pub use crate::schemas::entity_schema_id;
pub use crate::sparql::Selected;

const WIKIDATA: &str = "https://www.wikidata.org/w/api.php";
const WIKIDATA_QUERIES: &str = "https://query.wikidata.org/sparql";

/// Why something could not be fetched.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    /// Whether the server has no such thing at that address.
    is_absent: bool,
    /// Whether the connection failed, so that another attempt may succeed.
    is_passing: bool,
}

impl Error {
    /// Servers have a say in messages, and must not reach the terminal through them.
    fn new(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string().replace(char::is_control, " "),
            is_absent: false,
            is_passing: false,
        }
    }

    fn passing(message: impl fmt::Display) -> Self {
        Self { is_passing: true, ..Self::new(message) }
    }

    fn absent(message: impl fmt::Display) -> Self {
        Self { is_absent: true, ..Self::new(message) }
    }
}

/// A Wikibase. Nothing is sent until something is asked for.
pub struct Wikibase {
    /// Where its API may be.
    candidates: Vec<Url>,
    api: OnceLock<Url>,
    endpoint: Option<Url>,
    site_info: OnceLock<Result<SiteInfo, Error>>,
    /// How logging in with a bot password went, once the wiki has answered that.
    login: Mutex<Option<Result<(), Error>>>,
    http: Http,
    cache: Cache,
    config: Config,
    /// Shared with its offline copies.
    schema_replies: Arc<SchemaReplies>,
}

impl Wikibase {
    /// Fails if an address or the login is malformed.
    pub fn new(config: Config) -> Result<Self, Error> {
        let given = parse_url(config.url.as_deref().unwrap_or(WIKIDATA))?;
        let mut url = if is_wikidata(&given) { parse_url(WIKIDATA)? } else { given };
        let credentials = Credentials::new(&config, &url)?;
        remove_user(&mut url);
        url.set_query(None);
        url.set_fragment(None);
        let path = url
            .path()
            .split("/wiki/")
            .next()
            .unwrap_or_default()
            .trim_end_matches("index.php")
            .trim_end_matches('/')
            .to_owned();
        let endings: &[&str] = if path.ends_with("api.php") { &[""] } else { &["/w/api.php", "/api.php"] };
        let at = |ending: &&str| {
            let mut api = url.clone();
            api.set_path(&format!("{path}{ending}"));
            api
        };
        let endpoint = config
            .endpoint
            .as_deref()
            .or(is_wikidata(&url).then_some(WIKIDATA_QUERIES))
            .map(parse_url)
            .transpose()?;
        let wiki = format!("{}{path}", url.origin().ascii_serialization());
        Ok(Self {
            candidates: endings.iter().map(at).collect(),
            api: OnceLock::new(),
            endpoint,
            site_info: OnceLock::new(),
            login: Mutex::default(),
            cache: Cache::new(&config, &wiki, !credentials.is_empty()),
            http: Http::new(&config, credentials),
            config,
            schema_replies: Arc::default(),
        })
    }

    /// The same wiki for those who must not wait: it sends nothing. It answers from the cache, however old, and
    /// with what this client has since been told of schemas.
    #[doc(hidden)]
    pub fn offline_copy(&self) -> Result<Self, Error> {
        let mut copy = Self::new(Config { offline: true, ..self.config.clone() })?;
        copy.schema_replies = self.schema_replies.clone();
        Ok(copy)
    }

    fn home(&self) -> &Url {
        self.api.get().unwrap_or(&self.candidates[0])
    }

    /// Whether this is Wikidata itself.
    pub fn is_wikidata(&self) -> bool {
        is_wikidata(self.home())
    }

    /// Its host, for messages.
    pub fn name(&self) -> String {
        authority(self.home())
    }

    /// What goes before an id to make the address of its page.
    pub fn page_prefix(&self) -> String {
        let folder = self.home().path().trim_end_matches("api.php");
        format!("{}{folder}index.php?title=Special:EntityPage/", self.home().origin().ascii_serialization())
    }

    /// How many requests have been sent.
    pub fn requests(&self) -> u64 {
        self.http.requests()
    }

    /// How many requests a minute it allows, if it has a limit.
    #[doc(hidden)]
    pub fn requests_per_minute(&self) -> Option<u64> {
        address::is_wikimedia(self.home()).then(|| self.http.requests_per_minute())
    }

    /// What went wrong with the cache, if anything did. That stops no run.
    pub fn cache_fault(&self) -> Option<&str> {
        self.cache.fault()
    }

    /// The namespace of its entities.
    pub fn concept_uri(&self) -> Result<String, Error> {
        if self.is_wikidata() {
            return Ok(wikibase_dump::WIKIDATA_ENTITIES.to_owned());
        }
        self.site_info()?.concept_uri.clone().ok_or_else(|| {
            Error::new(format_args!("{} names no concept URI; is it a Wikibase?", self.name()))
        })
    }
}

impl fmt::Debug for Wikibase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Wikibase").field(&self.name()).finish()
    }
}
