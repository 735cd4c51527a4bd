//! Requests: who we are, where we may go, and when to try again.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use ureq::{Agent, RequestBuilder};
use url::{Origin, Url};

use crate::address::{authority, is_wikimedia};
use crate::connection::{Connection, user_agent};
use crate::credentials::Credentials;
use crate::pace::Pace;
use crate::reply::Reply;
use crate::{Config, Error, query_errors};

const MOST_ATTEMPTS: u32 = 5;
pub(crate) const MOST_REDIRECTS: usize = 5;
const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// Past this, a query goes into the body.
const LONGEST_URL: usize = 2000;

pub(crate) struct Http {
    connections: Mutex<HashMap<Origin, Connection>>,
    pub credentials: Credentials,
    user_agent: String,
    pub timeout: Duration,
    offline: bool,
    allowed_hosts: Vec<String>,
    /// It is held during a request, so that they go one at a time.
    pace: Mutex<Pace>,
    requests: AtomicU64,
}

pub(crate) struct Request<'a> {
    pub url: &'a Url,
    pub parameters: &'a [(&'a str, &'a str)],
    pub kind: Kind,
}

/// What a request is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Api,
    /// Its parameters hold a password, so they go in the body, and only to the wiki.
    Login,
    Schema,
    /// Its body is streamed.
    File,
    /// It is not sent again once the endpoint may have spent its time on it.
    Query,
}

impl Kind {
    fn accept(self) -> &'static str {
        match self {
            Self::Api | Self::Login => "application/json",
            Self::Schema => "text/shex, text/plain;q=0.9, */*;q=0.1",
            Self::File => "*/*",
            Self::Query => "application/sparql-results+json",
        }
    }
}

/// Waits as the server asks, or longer with each attempt. Fails where that would be too long, or too often.
pub(crate) fn back_off(attempt: u32, asked: Option<Duration>, trouble: &str) -> Result<(), Error> {
    match asked.unwrap_or(Duration::from_millis(250 << attempt)) {
        _ if attempt >= MOST_ATTEMPTS => Err(Error::new(format_args!("{trouble}, {attempt} times in a row"))),
        wait if wait > LONGEST_WAIT => {
            Err(Error::new(format_args!("{trouble}, and asks for a pause of {} s", wait.as_secs())))
        }
        wait => {
            std::thread::sleep(wait);
            Ok(())
        }
    }
}

impl Http {
    pub fn new(config: &Config, credentials: Credentials) -> Self {
        let contact = config.contact.as_deref().filter(|contact| !contact.trim().is_empty());
        Self {
            connections: Mutex::default(),
            credentials,
            user_agent: user_agent(contact),
            timeout: config.timeout,
            offline: config.offline,
            allowed_hosts: config.allowed_hosts.iter().map(|host| host.to_lowercase()).collect(),
            pace: Mutex::new(Pace::new(contact.is_some(), config.on_slow)),
            requests: AtomicU64::default(),
        }
    }

    pub fn requests(&self) -> u64 {
        self.requests.load(Ordering::Relaxed)
    }

    pub fn requests_per_minute(&self) -> u64 {
        self.pace.lock().unwrap_or_else(PoisonError::into_inner).requests_per_minute()
    }

    pub fn is_offline(&self) -> bool {
        self.offline
    }

    pub fn allows(&self, url: &Url) -> bool {
        self.allowed_hosts.iter().any(|host| *host == authority(url) || Some(host.as_str()) == url.host_str())
    }

    /// A reply of status 200. Redirects are followed within a host, and to those that the user allows.
    pub fn fetch(&self, request: &Request<'_>) -> Result<Reply, Error> {
        let query =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(request.parameters).finish();
        let is_post = query.len() > LONGEST_URL || request.kind == Kind::Login;
        let form = is_post.then_some(query.as_str());
        let mut url = request.url.clone();
        if form.is_none() && !query.is_empty() {
            url.query_pairs_mut().extend_pairs(request.parameters);
        }
        for _ in 0..=MOST_REDIRECTS {
            let (reply, host) = (self.persist(&url, form, request.kind)?, authority(&url));
            let next = match (reply.status, &reply.location) {
                (200, _) => return Ok(reply),
                (301..=303 | 307 | 308, Some(location)) => self.redirected(request.url, &url, location)?,
                (404, _) => return Err(Error::absent(format_args!("{host} has no {}", url.path()))),
                (403, _) => {
                    return Err(Error::new(format_args!(
                        "{host} refuses the request (HTTP 403); it may want a contact address{}",
                        reply.excerpt()
                    )));
                }
                (status, _) => {
                    return Err(Error::new(format_args!(
                        "{host} answers with HTTP {status}{}",
                        reply.excerpt()
                    )));
                }
            };
            if request.kind == Kind::Login && !self.credentials.are_for(&next) {
                return Err(Error::new(format_args!(
                    "{host} redirects the login to {}, where the password is not sent",
                    next.origin().ascii_serialization()
                )));
            }
            url = next;
        }
        Err(Error::new(format_args!("{} redirects more than {MOST_REDIRECTS} times", authority(request.url))))
    }

    /// Where a request for `first` goes on to, if `url` redirects it.
    pub fn redirected(&self, first: &Url, url: &Url, location: &str) -> Result<Url, Error> {
        let host = authority(url);
        let next =
            url.join(location).map_err(|_| Error::new(format_args!("{host} redirects to no address")))?;
        let is_as_safe = next.scheme() == "https" || next.scheme() == url.scheme();
        if !is_as_safe || authority(&next) != authority(first) && !self.allows(&next) {
            return Err(Error::new(format_args!(
                "{host} redirects to {}://{}, which is not an allowed host",
                next.scheme(),
                authority(&next)
            )));
        }
        Ok(next)
    }

    fn persist(&self, url: &Url, form: Option<&str>, kind: Kind) -> Result<Reply, Error> {
        let host = authority(url);
        if self.offline {
            return Err(Error::new(format_args!(
                "it is not in the cache, and {host} is not asked while offline"
            )));
        }
        self.credentials.check_privacy(url)?;
        let connection = self.connection(url)?;
        let mut attempt = 0;
        loop {
            attempt += 1;
            match self.send(&connection.agent, url, form, kind) {
                Ok(reply) if kind == Kind::Query && query_errors::is_timeout(&reply) => {
                    return Err(query_errors::timeout(&host, &reply));
                }
                Ok(reply) if [429, 502, 503, 504].contains(&reply.status) => back_off(
                    attempt,
                    reply.retry_after,
                    &format!("{host} answers with HTTP {}", reply.status),
                )?,
                Ok(reply) => return Ok(reply),
                // A server may have closed a connection that was being kept for this request.
                Err(ureq::Error::Io(_)) if attempt == 1 && kind != Kind::Query => {
                    back_off(attempt, None, "")?
                }
                Err(error) => return Err(connection.failure(&error)),
            }
        }
    }

    pub fn connection(&self, url: &Url) -> Result<Connection, Error> {
        let mut connections = self.connections.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(connection) = connections.get(&url.origin()) {
            return Ok(connection.clone());
        }
        let connection = Connection::new(url, &self.user_agent, self.timeout)?;
        connections.insert(url.origin(), connection.clone());
        Ok(connection)
    }

    /// Waits until a request may be sent, and counts it. No other is sent while the result is held.
    pub fn take_turn(&self, url: &Url) -> MutexGuard<'_, Pace> {
        let mut pace = self.pace.lock().unwrap_or_else(PoisonError::into_inner);
        if is_wikimedia(url) {
            std::thread::sleep(pace.book(Instant::now()));
        }
        self.requests.fetch_add(1, Ordering::Relaxed);
        pace
    }

    fn send(&self, agent: &Agent, url: &Url, form: Option<&str>, kind: Kind) -> Result<Reply, ureq::Error> {
        let mut pace = self.take_turn(url);
        let response = match form {
            Some(form) => self
                .with_headers(agent.post(url.as_str()), url, kind)
                .content_type("application/x-www-form-urlencoded")
                .send(form)?,
            None => self.with_headers(agent.get(url.as_str()), url, kind).call()?,
        };
        // Other runs from the same address count against the same limit.
        if response.status() == 429 && is_wikimedia(url) && kind != Kind::Query {
            pace.explain_wait();
        }
        let mut reply = Reply::read(response);
        if reply.status != 200 {
            self.hide_secrets(&mut reply);
        }
        Ok(reply)
    }

    /// For a reply that a message may quote.
    pub fn hide_secrets(&self, reply: &mut Reply) {
        reply.body = self.credentials.hide(&String::from_utf8_lossy(&reply.body)).into_bytes();
    }

    pub fn with_headers<B>(&self, request: RequestBuilder<B>, url: &Url, kind: Kind) -> RequestBuilder<B> {
        let request = request.header("Accept", kind.accept());
        match self.credentials.authorization(url) {
            Some(authorization) => request.header("Authorization", authorization),
            None => request,
        }
    }
}
