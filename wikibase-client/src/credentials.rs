//! The secrets that open a private wiki, and the one server that may see them.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::percent_decode_str;
use url::{Origin, Url};

use crate::address::{authority, has_user, is_loopback};
use crate::{Config, Error};

/// It has no `Debug`, so that it cannot be printed by accident.
pub(crate) struct Credentials {
    /// The scheme, host and port of the wiki.
    origin: Origin,
    authorization: Option<String>,
    pub bot: Option<Bot>,
    has_token: bool,
    /// Each secret, in each form in which it is sent.
    secrets: Vec<String>,
}

pub(crate) struct Bot {
    pub user: String,
    pub password: String,
}

impl Credentials {
    /// `url` is that of the wiki, with its `user:password@` if it has one.
    pub fn new(config: &Config, url: &Url) -> Result<Self, Error> {
        let mut credentials = Self {
            origin: url.origin(),
            authorization: None,
            bot: None,
            has_token: false,
            secrets: Vec::new(),
        };
        if has_user(url) {
            credentials.add_basic(url);
        }
        match (&config.token, &config.user, &config.password) {
            (None, None, None) => {}
            (Some(token), None, None) => credentials.add_token(token.trim())?,
            (None, Some(user), Some(password)) => credentials.add_bot(user, password),
            (Some(_), _, _) => {
                return Err(Error::new("give a token, or a user and a password, but not both"));
            }
            (None, _, _) => return Err(Error::new("a bot password needs both a user and a password")),
        }
        Ok(credentials)
    }

    fn add_basic(&mut self, url: &Url) {
        let user = percent_decode_str(url.username()).decode_utf8_lossy();
        let password = percent_decode_str(url.password().unwrap_or_default()).decode_utf8_lossy();
        let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
        self.authorization = Some(format!("Basic {encoded}"));
        self.secrets.extend([encoded, password.into_owned()]);
    }

    fn add_token(&mut self, token: &str) -> Result<(), Error> {
        if self.authorization.is_some() {
            return Err(Error::new("give a token, or a password in the wiki's address, but not both"));
        }
        if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::new("a token is one word of ASCII characters, without `Bearer` before it"));
        }
        self.authorization = Some(format!("Bearer {token}"));
        self.has_token = true;
        self.secrets.push(token.to_owned());
        Ok(())
    }

    fn add_bot(&mut self, user: &str, password: &str) {
        self.bot = Some(Bot { user: user.to_owned(), password: password.to_owned() });
        self.secrets.push(url::form_urlencoded::byte_serialize(password.as_bytes()).collect());
        self.secrets.push(password.to_owned());
    }

    /// Whether there is a token or a bot password.
    pub fn has_login(&self) -> bool {
        self.has_token || self.bot.is_some()
    }

    /// Fails if a request to `url` would let others on the network read the login. A password in the address
    /// goes by the scheme that it was written with.
    pub fn check_privacy(&self, url: &Url) -> Result<(), Error> {
        if self.has_login() && self.are_for(url) && url.scheme() != "https" && !is_loopback(url) {
            return Err(Error::new(format_args!(
                "a token or password is not sent to {} over plain http; give the wiki's https address",
                authority(url)
            )));
        }
        Ok(())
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
