//! The secrets that open a private wiki, and the one server that may see them.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::percent_decode_str;
use url::{Origin, Url};

use crate::address::has_user;

/// It has no `Debug`, so that it cannot be printed by accident.
pub(crate) struct Credentials {
    /// The scheme, host and port of the wiki.
    origin: Origin,
    authorization: Option<String>,
    /// Each secret, in each form in which it is sent.
    secrets: Vec<String>,
}

impl Credentials {
    /// `url` is that of the wiki, with its `user:password@` if it has one.
    pub fn new(url: &Url) -> Self {
        let mut credentials = Self { origin: url.origin(), authorization: None, secrets: Vec::new() };
        if has_user(url) {
            let user = percent_decode_str(url.username()).decode_utf8_lossy();
            let password = percent_decode_str(url.password().unwrap_or_default()).decode_utf8_lossy();
            let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
            credentials.authorization = Some(format!("Basic {encoded}"));
            credentials.secrets.extend([encoded, password.into_owned()]);
        }
        credentials
    }

    pub fn is_empty(&self) -> bool {
        self.secrets.is_empty()
    }

    pub fn are_for(&self, url: &Url) -> bool {
        url.origin() == self.origin
    }

    /// The `Authorization` header of a request to `url`.
    pub fn authorization(&self, url: &Url) -> Option<&str> {
        if self.are_for(url) { self.authorization.as_deref() } else { None }
    }

    /// A server's error may quote the request.
    pub fn hide(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for secret in &self.secrets {
            if !secret.is_empty() {
                text = text.replace(secret, "***");
            }
        }
        text
    }
}
