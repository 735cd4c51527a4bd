//! Requests: who we are, where we may go, and when to try again.

use std::fmt::Write;
use std::io::Read;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use ureq::Agent;
use url::Url;

use crate::{Config, Error, is_wikidata};

const MOST_ATTEMPTS: u32 = 5;
const MOST_REDIRECTS: usize = 5;
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const LARGEST_REPLY: u64 = 256 << 20;
/// Wikimedia allows 200 requests a minute.
const WIKIMEDIA_PACE: Duration = Duration::from_millis(300);
/// Past this, a query goes into the body.
const LONGEST_URL: usize = 2000;

pub(crate) struct Http {
    /// With and without the proxy of the environment.
    agents: [OnceLock<Agent>; 2],
    user_agent: String,
    timeout: Duration,
    offline: bool,
    allowed_hosts: Vec<String>,
    /// When the last request ended. It is held during a request, so that they go one at a time.
    last: Mutex<Option<Instant>>,
    requests: AtomicU64,
}

pub(crate) struct Request<'a> {
    pub url: &'a Url,
    pub parameters: &'a [(&'a str, &'a str)],
    pub accept: &'a str,
}

pub(crate) struct Reply {
    pub status: u16,
    pub is_html: bool,
    pub body: Vec<u8>,
    /// Why the body stops short, if it does.
    pub cut: Option<String>,
    pub retry_after: Option<Duration>,
    location: Option<String>,
}

/// The host, with its port unless that is the usual one.
pub(crate) fn authority(url: &Url) -> String {
    format!(
        "{}{}",
        url.host_str().unwrap_or_default(),
        url.port().map(|port| format!(":{port}")).unwrap_or_default()
    )
}

fn user_agent(contact: Option<&str>) -> String {
    let mut agent = format!("wshex/{} (", env!("CARGO_PKG_VERSION"));
    for byte in contact.unwrap_or("no contact given").bytes() {
        match byte {
            b' '..=b'~' => agent.push(char::from(byte)),
            _ => _ = write!(agent, "%{byte:02X}"),
        }
    }
    agent + ")"
}

fn parse_retry_after(text: &str) -> Option<Duration> {
    let until = || {
        Some(
            httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).unwrap_or_default()
                + Duration::from_secs(1),
        )
    };
    text.trim().parse().ok().map(Duration::from_secs).or_else(until)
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

impl Reply {
    /// The beginning of the body, unless that is markup.
    pub fn excerpt(&self) -> String {
        let text = String::from_utf8_lossy(&self.body);
        let line = text
            .lines()
            .find(|line| line.contains("Exception"))
            .or(text.lines().next())
            .filter(|_| !self.is_html)
            .unwrap_or_default();
        if line.is_empty() {
            String::new()
        } else {
            format!(": {}", line.chars().take(200).collect::<String>())
        }
    }
}

impl Http {
    pub fn new(config: &Config) -> Self {
        Self {
            agents: Default::default(),
            user_agent: user_agent(config.contact.as_deref()),
            timeout: config.timeout,
            offline: config.offline,
            allowed_hosts: config.allowed_hosts.iter().map(|host| host.to_lowercase()).collect(),
            last: Mutex::default(),
            requests: AtomicU64::default(),
        }
    }

    pub fn requests(&self) -> u64 {
        self.requests.load(Ordering::Relaxed)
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
        let (mut url, form) =
            (request.url.clone(), Some(query.as_str()).filter(|query| query.len() > LONGEST_URL));
        if form.is_none() && !query.is_empty() {
            url.query_pairs_mut().extend_pairs(request.parameters);
        }
        for _ in 0..=MOST_REDIRECTS {
            let (reply, host) = (self.persist(&url, form, request.accept)?, authority(&url));
            let next = match (reply.status, &reply.location) {
                (200, _) => return Ok(reply),
                (301..=303 | 307 | 308, Some(location)) => url
                    .join(location)
                    .map_err(|_| Error::new(format_args!("{host} redirects to no address")))?,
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
            let is_as_safe = next.scheme() == "https" || next.scheme() == url.scheme();
            if !is_as_safe || authority(&next) != authority(request.url) && !self.allows(&next) {
                return Err(Error::new(format_args!(
                    "{host} redirects to {}://{}, which is not an allowed host",
                    next.scheme(),
                    authority(&next)
                )));
            }
            url = next;
        }
        Err(Error::new(format_args!("{} redirects more than {MOST_REDIRECTS} times", authority(request.url))))
    }

    fn persist(&self, url: &Url, form: Option<&str>, accept: &str) -> Result<Reply, Error> {
        let host = authority(url);
        if self.offline {
            return Err(Error::new(format_args!(
                "it is not in the cache, and {host} is not asked while offline"
            )));
        }
        let mut attempt = 0;
        loop {
            attempt += 1;
            match self.send(url, form, accept) {
                Ok(reply) if [429, 502, 503, 504].contains(&reply.status) => back_off(
                    attempt,
                    reply.retry_after,
                    &format!("{host} answers with HTTP {}", reply.status),
                )?,
                Ok(reply) => return Ok(reply),
                Err(ureq::Error::Timeout(_)) => {
                    return Err(Error::new(format_args!("{host} gives no answer within {:?}", self.timeout)));
                }
                // A server may have closed a connection that was being kept for this request.
                Err(ureq::Error::Io(_)) if attempt == 1 => back_off(attempt, None, "")?,
                Err(error) => return Err(Error::new(format_args!("cannot reach {host}: {error}"))),
            }
        }
    }

    fn agent(&self, url: &Url) -> &Agent {
        let is_local = url
            .host_str()
            .is_some_and(|host| host == "localhost" || host == "[::1]" || host.starts_with("127."));
        self.agents[usize::from(is_local)].get_or_init(|| {
            let config = Agent::config_builder()
                .http_status_as_error(false)
                .max_redirects(0)
                .max_redirects_will_error(false)
                .user_agent(&self.user_agent);
            let config = config
                .timeout_global(Some(self.timeout))
                .timeout_connect(Some(self.timeout.min(Duration::from_secs(15))));
            if is_local { config.proxy(None) } else { config }.build().into()
        })
    }

    fn send(&self, url: &Url, form: Option<&str>, accept: &str) -> Result<Reply, ureq::Error> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(last) = last.filter(|_| {
            is_wikidata(url) || url.host_str().is_some_and(|host| host.ends_with(".wikimedia.org"))
        }) {
            std::thread::sleep(WIKIMEDIA_PACE.saturating_sub(last.elapsed()));
        }
        *last = Some(Instant::now());
        self.requests.fetch_add(1, Ordering::Relaxed);
        let response = match form {
            Some(form) => self
                .agent(url)
                .post(url.as_str())
                .header("Accept", accept)
                .content_type("application/x-www-form-urlencoded")
                .send(form)?,
            None => self.agent(url).get(url.as_str()).header("Accept", accept).call()?,
        };
        let (head, body) = response.into_parts();
        let header = |name: &str| head.headers.get(name).and_then(|value| value.to_str().ok());
        let mut bytes = Vec::new();
        let cut = match body.into_reader().take(LARGEST_REPLY).read_to_end(&mut bytes) {
            Ok(length) => (length as u64 == LARGEST_REPLY)
                .then(|| format!("it is larger than the limit of {} MiB", LARGEST_REPLY >> 20)),
            Err(error) => Some(error.to_string()),
        };
        Ok(Reply {
            status: head.status.as_u16(),
            is_html: header("content-type").is_some_and(|kind| kind.contains("html")),
            body: bytes,
            cut,
            retry_after: header("retry-after").and_then(parse_retry_after),
            location: header("location").map(str::to_owned),
        })
    }
}
