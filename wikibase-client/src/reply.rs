//! What a server has answered.

use std::io::Read;
use std::time::{Duration, SystemTime};

use ureq::Body;
use ureq::http::Response;

const LARGEST_REPLY: u64 = 256 << 20;
const LONGEST_QUOTE: usize = 400;

pub(crate) struct Reply {
    pub status: u16,
    pub is_html: bool,
    pub body: Vec<u8>,
    /// Why the body stops short, if it does.
    pub cut: Option<String>,
    pub retry_after: Option<Duration>,
    pub location: Option<String>,
}

pub(crate) fn parse_retry_after(text: &str) -> Option<Duration> {
    let until = || {
        Some(
            httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).unwrap_or_default()
                + Duration::from_secs(1),
        )
    };
    text.trim().parse().ok().map(Duration::from_secs).or_else(until)
}

impl Reply {
    pub fn read(response: Response<Body>) -> Self {
        let (head, body) = response.into_parts();
        let header = |name: &str| head.headers.get(name).and_then(|value| value.to_str().ok());
        let mut bytes = Vec::new();
        let cut = match body.into_reader().take(LARGEST_REPLY).read_to_end(&mut bytes) {
            Ok(length) => (length as u64 == LARGEST_REPLY)
                .then(|| format!("it is larger than the limit of {} MiB", LARGEST_REPLY >> 20)),
            Err(error) => Some(error.to_string()),
        };
        Self {
            status: head.status.as_u16(),
            is_html: header("content-type").is_some_and(|kind| kind.contains("html")),
            body: bytes,
            cut,
            retry_after: header("retry-after").and_then(parse_retry_after),
            location: header("location").map(str::to_owned),
        }
    }

    /// The error that QLever reports in JSON.
    pub fn exception(&self) -> Option<String> {
        let json: serde_json::Value = serde_json::from_slice(&self.body).ok()?;
        json["exception"].as_str().map(str::to_owned)
    }

    /// What the body says of an error, to end a message with. Markup is left out.
    pub fn excerpt(&self) -> String {
        if let Some(exception) = self.exception() {
            return quoted(&exception);
        }
        if self.is_html {
            return String::new();
        }
        let text = String::from_utf8_lossy(&self.body);
        let line = text.lines().find(|line| line.contains("Exception")).or(text.lines().next());
        quoted(line.unwrap_or_default())
    }
}

/// The beginning of a server's words after a colon, or nothing if there are none.
pub(crate) fn quoted(text: &str) -> String {
    let beginning: String = text.trim().chars().take(LONGEST_QUOTE).collect();
    if beginning.is_empty() { beginning } else { format!(": {beginning}") }
}
