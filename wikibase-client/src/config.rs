//! The settings of a client.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use crate::address::without_user;

/// Which Wikibase to ask, and how.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// The address of the wiki or of its `api.php`; by default, Wikidata.
    pub url: Option<String>,
    /// Its SPARQL endpoint; by default, the one that it names.
    pub endpoint: Option<String>,
    /// How the wiki's operators can reach the user. It goes into the User-Agent.
    pub contact: Option<String>,
    /// Whether to use nothing but the cache, however old.
    pub offline: bool,
    /// Other hosts that may be contacted, each perhaps with its port.
    pub allowed_hosts: Vec<String>,
    /// The folder of the cache; by default, `wshex` in the user's cache folder.
    pub cache: Option<PathBuf>,
    /// How long the cache's copies are used.
    pub cache_age: Duration,
    /// How long one request may take.
    pub timeout: Duration,
    /// Called once, with a message for the user, when a request to Wikimedia must wait for lack of a `contact`.
    pub on_slow: Option<fn(&str)>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            url: None,
            endpoint: None,
            contact: None,
            offline: false,
            allowed_hosts: Vec::new(),
            cache: dirs::cache_dir().map(|folder| folder.join("wshex")),
            cache_age: Duration::from_secs(3600),
            // The query service gives up after a minute, and then says so.
            timeout: Duration::from_secs(70),
            on_slow: None,
        }
    }
}

impl Config {
    /// A copy that is safe to store or show.
    pub fn without_secrets(&self) -> Self {
        Self {
            url: self.url.as_deref().map(without_user),
            endpoint: self.endpoint.as_deref().map(without_user),
            ..self.clone()
        }
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self.without_secrets();
        f.debug_struct("Config")
            .field("url", &shown.url)
            .field("endpoint", &shown.endpoint)
            .field("contact", &shown.contact)
            .field("offline", &shown.offline)
            .field("allowed_hosts", &shown.allowed_hosts)
            .field("cache", &shown.cache)
            .field("cache_age", &shown.cache_age)
            .field("timeout", &shown.timeout)
            .finish_non_exhaustive()
    }
}
