//! What a server has answered.

use std::io::Read;
use std::time::{Duration, SystemTime};

use ureq::Body;
use ureq::http::Response;

const LARGEST_REPLY: u64 = 256 << 20;

pub(crate) struct Reply {
    pub status: u16,
    pub is_html: bool,
    pub body: Vec<u8>,
    /// Why the body stops short, if it does.
    pub cut: Option<String>,
    pub retry_after: Option<Duration>,
    pub location: Option<String>,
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
