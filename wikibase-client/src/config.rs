//! The settings of a client.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use crate::address::{parse_url, without_user};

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
    /// An OAuth 2 access token, for a private wiki.
    pub token: Option<String>,
    /// The name that goes with a bot password, such as `Ada@wshex`.
    pub user: Option<String>,
    /// The bot password, for a private wiki.
    pub password: Option<String>,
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
            token: None,
            user: None,
            password: None,
            on_slow: None,
        }
    }
}

impl Config {
    /// Takes `token`, `user` and `password` from `WSHEX_TOKEN`, `WSHEX_USER` and `WSHEX_PASSWORD`, unless one of
    /// the three is set. Set `url` first: a login in the environment never goes to Wikidata for want of an
    /// address, nor to another wiki than the one that `WSHEX_WIKIBASE` names.
    pub fn take_login_from_environment(&mut self) {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let origin = |address: &str| parse_url(address).ok().map(|url| url.origin());
        if self.token.is_some() || self.user.is_some() || self.password.is_some() {
            return;
        }
        let Some(url) = &self.url else { return };
        if variable("WSHEX_WIKIBASE").is_some_and(|named| origin(&named) != origin(url)) {
            return;
        }
        self.token = variable("WSHEX_TOKEN");
        self.user = variable("WSHEX_USER");
        self.password = variable("WSHEX_PASSWORD");
    }

    /// A copy that is safe to store or show.
    pub fn without_secrets(&self) -> Self {
        Self {
            url: self.url.as_deref().map(without_user),
            endpoint: self.endpoint.as_deref().map(without_user),
            token: None,
            user: None,
            password: None,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn debug_output_has_no_secret() {
        let config = Config {
            url: Some("ada:hunter2@wiki.test".to_owned()),
            endpoint: Some("https://ada:hunter2#@query.test".to_owned()),
            token: Some("hunter2".to_owned()),
            password: Some("hunter2".to_owned()),
            ..Config::default()
        };
        let shown = format!("{config:?}");
        assert!(shown.contains("wiki.test") && !shown.contains("hunter2"), "{shown}");
    }
}
