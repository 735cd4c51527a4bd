//! A large file on a server, read as a stream that outlasts its connections.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

use url::Url;
use wikibase_dump::Input;

use crate::address::{parse_url, remove_user};
use crate::checksum::{Checksum, file_name, is_date};
use crate::transfer::{Method, Transfer};
use crate::{Error, Wikibase};

/// A file on a server, such as a dump. Its bytes are asked for when it is first read.
///
/// A broken connection is resumed. Reading fails if the file changes meanwhile, or does not match the checksum that
/// is published beside it.
pub struct RemoteFile {
    client: Arc<Wikibase>,
    url: Url,
    /// As the server announced it.
    size: Option<u64>,
    checksum: Option<Checksum>,
    /// What the first reply said of the file.
    identity: Option<Identity>,
    transfer: Option<Transfer>,
    received: u64,
    /// Of those bytes, for a server that can only begin again.
    fingerprint: DefaultHasher,
    block: Cursor<Vec<u8>>,
    started: Instant,
    end: Option<Result<(), Error>>,
}

#[derive(PartialEq, Eq)]
struct Identity {
    length: Option<u64>,
    version: Option<String>,
}

impl Identity {
    fn of(transfer: &Transfer) -> Self {
        Self { length: transfer.length(), version: transfer.version().map(str::to_owned) }
    }
}

fn changed() -> Error {
    Error::new("the file changed on the server while it was being read; run again")
}

impl Wikibase {
    /// Checks that a file is there, and looks for its checksum. The address need not be on this wiki, of whose
    /// settings the contact, `offline`, `timeout` and the allowed hosts are used.
    pub fn open_url(self: &Arc<Self>, address: &str) -> Result<RemoteFile, Error> {
        let url = parse_url(address)?;
        let name = public_name(&url);
        RemoteFile::open(self.clone(), url).map_err(|cause| Error::new(format_args!("{name}: {cause}")))
    }

    /// The text of a small file; `None` if the server does not give it.
    #[doc(hidden)]
    pub fn small_file(&self, address: &str) -> Result<Option<String>, Error> {
        self.http.text_at(&parse_url(address)?)
    }

    /// Wikimedia's `latest-all.json.gz` is a link that moves each week. The dated file stays, and has a checksum.
    fn dated_twin(&self, latest: &Transfer) -> Option<Url> {
        const NEWEST_FOLDERS: usize = 8;
        let rest = file_name(&latest.url).strip_prefix("latest-")?;
        let identity = Identity::of(latest);
        identity.version.as_ref()?;
        let listing = self.http.text_at(&latest.url.join("./").ok()?).ok()??;
        let mut dates: Vec<&str> = listing.split(['"', '/']).filter(|word| is_date(word)).collect();
        dates.sort_unstable();
        dates.dedup();
        let wiki = if latest.url.path().contains("commonswiki") { "commons" } else { "wikidata" };
        dates.into_iter().rev().take(NEWEST_FOLDERS).find_map(|date| {
            let url = latest.url.join(&format!("./{date}/{wiki}-{date}-{rest}")).ok()?;
            let dated = self.http.transfer(Method::Head, &url, &[]).ok()?;
            (dated.status() == 200 && Identity::of(&dated) == identity).then_some(url)
        })
    }
}

/// A password or a signature must not get into messages, or into a store.
fn public_name(url: &Url) -> String {
    let mut url = url.clone();
    remove_user(&mut url);
    url.set_query(None);
    url.into()
}

impl RemoteFile {
    fn open(client: Arc<Wikibase>, mut url: Url) -> Result<Self, Error> {
        let head = client.http.transfer(Method::Head, &url, &[])?;
        let mut size = None;
        match head.status() {
            200 => {
                size = head.length();
                url = client.dated_twin(&head).unwrap_or(url);
            }
            404 | 410 => return Err(head.refusal()),
            // Some servers answer only `GET`.
            _ => {}
        }
        Ok(Self {
            checksum: Checksum::find(&client.http, &url)?,
            client,
            url,
            size,
            identity: None,
            transfer: None,
            received: 0,
            fingerprint: DefaultHasher::new(),
            block: Cursor::default(),
            started: Instant::now(),
            end: None,
        })
    }

    /// Its address, without any password or query.
    pub fn name(&self) -> String {
        public_name(&self.url)
    }

    /// Its length, if the server tells that.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// The name of the file beside it that has its checksum, if one was found.
    pub fn checksum_list(&self) -> Option<&str> {
        self.checksum.as_ref().map(|checksum| checksum.list.as_str())
    }

    /// For a job.
    pub fn into_input(self) -> Input {
        let size = self.size;
        Input::stream(self.name(), self).with_size(size)
    }

    /// The next bytes; none at the end.
    fn next_block(&mut self) -> Result<Vec<u8>, Error> {
        const FEWEST_ATTEMPTS: u32 = 5;
        // The more is at stake, the longer an outage is sat out.
        let patience = (self.started.elapsed() / 10).min(Duration::from_secs(3600));
        let since = Instant::now();
        let mut attempt = 0;
        loop {
            attempt += 1;
            let error = match self.try_next_block() {
                Err(error) if error.is_passing => error,
                outcome => return outcome,
            };
            self.transfer = None;
            if attempt >= FEWEST_ATTEMPTS && since.elapsed() >= patience {
                let received = self.received;
                return Err(Error::new(format_args!(
                    "{error}; {attempt} attempts got no further than byte {received}"
                )));
            }
            if attempt > 1 {
                std::thread::sleep(Duration::from_millis(50 << attempt.min(10)));
            }
        }
    }

    fn try_next_block(&mut self) -> Result<Vec<u8>, Error> {
        let mut block = if self.transfer.is_none() { self.connect()? } else { Vec::new() };
        if let Some(transfer) = &self.transfer
            && block.is_empty()
        {
            block = transfer.next_block()?;
        }
        if block.is_empty() && self.length().is_some_and(|length| self.received < length) {
            return Err(Error::passing("the connection ended early"));
        }
        Ok(block)
    }

    fn length(&self) -> Option<u64> {
        self.identity.as_ref()?.length
    }

    /// Asks for the bytes that have not come. Returns any of them that it has had to read.
    fn connect(&mut self) -> Result<Vec<u8>, Error> {
        let range = format!("bytes={}-", self.received);
        let mut headers = Vec::new();
        // Without a version, a range could be of another file.
        if let Some(Identity { length: Some(_), version: Some(version) }) = &self.identity
            && self.received > 0
        {
            headers.extend([("Range", range.as_str()), ("If-Range", version.as_str())]);
        }
        let transfer = self.client.http.transfer(Method::Get, &self.url, &headers)?;
        let mut fresh = Vec::new();
        match (transfer.status(), &self.identity) {
            (200, None)
                if transfer.header("content-type").is_some_and(|kind| kind.starts_with("text/html")) =>
            {
                return Err(Error::new("this is a web page; give the address of the dump itself"));
            }
            (200, None) => self.identity = Some(Identity::of(&transfer)),
            (200, Some(first)) if Identity::of(&transfer) == *first => {
                fresh = self.pass_over_received(&transfer)?
            }
            (206, Some(first)) if self.continues(first, &transfer) => {}
            (200 | 206 | 404 | 410 | 412 | 416, Some(_)) => return Err(changed()),
            _ => return Err(transfer.refusal()),
        }
        self.transfer = Some(transfer);
        Ok(fresh)
    }

    fn continues(&self, first: &Identity, transfer: &Transfer) -> bool {
        let range = transfer.header("content-range").unwrap_or_default();
        range.starts_with(&format!("bytes {}-", self.received))
            && range.rsplit('/').next().and_then(|length| length.parse().ok()) == first.length
            && transfer.version().is_none_or(|version| Some(version) == first.version.as_deref())
    }

    /// Reads once more what has come already, which must be the same. Returns the bytes that it has read beyond.
    fn pass_over_received(&self, transfer: &Transfer) -> Result<Vec<u8>, Error> {
        let mut fingerprint = DefaultHasher::new();
        let mut remaining = self.received;
        let mut beyond = Vec::new();
        while remaining > 0 {
            let mut block = transfer.next_block()?;
            if block.is_empty() {
                return Err(Error::passing("the connection ended early"));
            }
            beyond = block.split_off(remaining.min(block.len() as u64) as usize);
            remaining -= block.len() as u64;
            fingerprint.write(&block);
        }
        if fingerprint.finish() == self.fingerprint.finish() { Ok(beyond) } else { Err(changed()) }
    }

    /// The last bytes are given out only once the checksum holds, so that nobody takes the file for whole.
    fn fill(&mut self) -> Result<(), Error> {
        let block = self.next_block()?;
        self.received += block.len() as u64;
        self.fingerprint.write(&block);
        if let Some(checksum) = &mut self.checksum {
            checksum.update(&block);
        }
        if block.is_empty() || self.length() == Some(self.received) {
            self.transfer = None;
            self.checksum.take().map(Checksum::verify).transpose()?;
            self.end = Some(Ok(()));
        }
        self.block = Cursor::new(block);
        Ok(())
    }
}

impl Read for RemoteFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.end.is_none()
            && self.block.position() == self.block.get_ref().len() as u64
            && let Err(error) = self.fill()
        {
            self.end = Some(Err(error));
        }
        match &self.end {
            Some(Err(error)) => Err(io::Error::other(error.clone())),
            _ => self.block.read(buffer),
        }
    }
}
