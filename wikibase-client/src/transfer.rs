//! One request whose reply may take hours. It has no time limit, but must never fall silent for long.

use std::io::Read;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use ureq::RequestBuilder;
use ureq::http::response::Parts;
use ureq::typestate::WithoutBody;
use url::Url;

use crate::Error;
use crate::address::authority;
use crate::connection::Connection;
use crate::http::{Http, Kind, MOST_REDIRECTS, back_off};
use crate::reply::parse_retry_after;

const BLOCK_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    Head,
    Get,
}

/// A reply whose head has come.
pub(crate) struct Transfer {
    /// After any redirects.
    pub url: Url,
    head: Parts,
    /// An empty one is the last.
    blocks: Receiver<Result<Vec<u8>, Error>>,
    timeout: Duration,
}

impl Http {
    /// The first reply that is no redirect, and no sign of a passing overload. Its status may be any other.
    pub fn transfer(&self, method: Method, first: &Url, headers: &[(&str, &str)]) -> Result<Transfer, Error> {
        let mut url = first.clone();
        let mut attempt = 1;
        let mut redirects = 0;
        while redirects <= MOST_REDIRECTS {
            let transfer = match self.start(method, &url, headers) {
                // A server may have closed a connection that was being kept for this request.
                Err(error) if error.is_passing && attempt == 1 => {
                    attempt += 1;
                    continue;
                }
                started => started?,
            };
            match (transfer.status(), transfer.header("location")) {
                (301..=303 | 307 | 308, Some(location)) => {
                    url = self.redirected(first, &url, location)?;
                    redirects += 1;
                }
                (status @ (429 | 500 | 502..=504), _) => {
                    let trouble = format!("{} answers with HTTP {status}", authority(&url));
                    back_off(attempt, transfer.header("retry-after").and_then(parse_retry_after), &trouble)
                        .map_err(Error::passing)?;
                    attempt += 1;
                }
                _ => return Ok(transfer),
            }
        }
        Err(Error::new(format_args!("{} redirects more than {MOST_REDIRECTS} times", authority(first))))
    }

    fn start(&self, method: Method, url: &Url, headers: &[(&str, &str)]) -> Result<Transfer, Error> {
        if self.is_offline() {
            return Err(Error::new(format_args!("{} is not asked while offline", authority(url))));
        }
        self.credentials.check_privacy(url)?;
        let connection = self.connection(url)?;
        let request = match method {
            Method::Head => connection.agent.head(url.as_str()),
            Method::Get => connection.agent.get(url.as_str()),
        };
        // Ranges and checksums are of the bytes as they lie on the server.
        let mut request = self.with_headers(request, url, Kind::File).header("Accept-Encoding", "identity");
        for &(name, value) in headers {
            request = request.header(name, value);
        }
        let request = request.config().timeout_global(None).build();

        let (head_sender, head) = sync_channel(1);
        let (block_sender, blocks) = sync_channel(8);
        let _turn = self.take_turn(url);
        // A read cannot be called off, so a thread of its own does the waiting.
        let thread = std::thread::Builder::new().name("download".into());
        thread
            .spawn(move || exchange(request, &connection, &head_sender, &block_sender))
            .map_err(Error::new)?;
        let head = receive(&head, url, self.timeout)?;
        Ok(Transfer { url: url.clone(), head, blocks, timeout: self.timeout })
    }
}

fn exchange(
    request: RequestBuilder<WithoutBody>,
    connection: &Connection,
    head: &SyncSender<Result<Parts, Error>>,
    blocks: &SyncSender<Result<Vec<u8>, Error>>,
) {
    let mut body = match request.call() {
        Ok(response) => {
            let (parts, body) = response.into_parts();
            _ = head.send(Ok(parts));
            body.into_reader()
        }
        Err(error) => {
            _ = head.send(Err(Error::passing(connection.failure(&error))));
            return;
        }
    };
    let mut buffer = vec![0; BLOCK_BYTES];
    loop {
        let block = body.read(&mut buffer).map(|count| buffer[..count].to_vec());
        let is_last = block.as_ref().map_or(true, Vec::is_empty);
        let block = block.map_err(|error| Error::passing(format_args!("the connection broke: {error}")));
        if blocks.send(block).is_err() || is_last {
            return;
        }
    }
}

fn receive<T>(receiver: &Receiver<Result<T, Error>>, url: &Url, timeout: Duration) -> Result<T, Error> {
    receiver.recv_timeout(timeout).unwrap_or_else(|error| {
        Err(match error {
            RecvTimeoutError::Timeout => {
                Error::passing(format_args!("{} sends nothing for {timeout:?}", authority(url)))
            }
            RecvTimeoutError::Disconnected => Error::passing("the connection broke"),
        })
    })
}

impl Transfer {
    pub fn status(&self) -> u16 {
        self.head.status.as_u16()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.headers.get(name)?.to_str().ok()
    }

    /// Of the body, if the server says.
    pub fn length(&self) -> Option<u64> {
        self.header("content-length")?.parse().ok().filter(|_| self.header("content-encoding").is_none())
    }

    /// What the server calls this version of the file. A weak tag does not vouch for its bytes.
    pub fn version(&self) -> Option<&str> {
        self.header("etag").filter(|tag| !tag.starts_with("W/")).or(self.header("last-modified"))
    }

    /// Empty at the end.
    pub fn next_block(&self) -> Result<Vec<u8>, Error> {
        receive(&self.blocks, &self.url, self.timeout)
    }

    /// The error for a status that is no success.
    pub fn refusal(&self) -> Error {
        let host = authority(&self.url);
        match self.status() {
            404 | 410 => Error::absent(format_args!("{host} has no {}", self.url.path())),
            403 => Error::new(format_args!(
                "{host} refuses the request (HTTP 403); it may want a contact address"
            )),
            status => Error::new(format_args!("{host} answers with HTTP {status}")),
        }
    }
}

impl Http {
    /// The beginning of a small file; `None` if the server does not give it.
    pub fn text_at(&self, url: &Url) -> Result<Option<String>, Error> {
        const LONGEST: usize = 1 << 20;
        const ATTEMPTS: usize = 3;
        let mut text = Vec::new();
        for _ in 0..ATTEMPTS {
            let transfer = self.transfer(Method::Get, url, &[])?;
            if transfer.status() != 200 {
                return Ok(None);
            }
            text.clear();
            while let Ok(block) = transfer.next_block() {
                text.extend_from_slice(&block);
                if block.is_empty() || text.len() >= LONGEST {
                    return Ok(Some(String::from_utf8_lossy(&text).into_owned()));
                }
            }
        }
        Ok(Some(String::from_utf8_lossy(&text).into_owned()))
    }
}
