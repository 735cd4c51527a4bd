//! Wikimedia's daily files of new revisions: which of them are there, and whole.

use std::ops::RangeInclusive;
use std::sync::Arc;

use wikibase_client::RemoteFile;
use wikibase_dump::clock::{self, DAY};

use crate::{Error, Wikibase};

pub(super) const OF_WIKIDATA: &str = "https://dumps.wikimedia.org/other/incr/wikidatawiki/";

pub(super) struct DailyFiles<'a> {
    client: &'a Arc<Wikibase>,
    /// Without a final slash.
    folder: &'a str,
}

pub(super) struct DailyFile {
    /// From 1970. The file has the revisions from the end of the one before up to some time before its day ends.
    pub day: u64,
    pub file: RemoteFile,
}

impl<'a> DailyFiles<'a> {
    pub fn new(client: &'a Arc<Wikibase>, folder: &'a str) -> Self {
        Self { client, folder: folder.trim_end_matches('/') }
    }

    fn folder_of(&self, day: u64) -> (String, String) {
        let date = clock::format(day * DAY)[.."2026-01-31".len()].replace('-', "");
        (format!("{}/{date}", self.folder), date)
    }

    /// What a day says of itself; `None` if it has expired, or has not begun.
    fn status(&self, day: u64) -> Result<Option<String>, Error> {
        Ok(self.client.small_file(&format!("{}/status.txt", self.folder_of(day).0))?)
    }

    /// Whether any of these days is still there.
    pub fn has_any(&self, days: RangeInclusive<u64>) -> Result<bool, Error> {
        for day in days {
            if self.status(day)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `None` unless it is whole.
    pub fn open(&self, day: u64) -> Result<Option<DailyFile>, Error> {
        if self.status(day)?.is_none_or(|status| status.trim() != "done:all") {
            return Ok(None);
        }
        // The folder is named for the wiki's database, as the files are.
        let wiki =
            self.folder.rsplit('/').next().filter(|name| name.ends_with("wiki")).unwrap_or("wikidatawiki");
        let (folder, date) = self.folder_of(day);
        let file = self.client.open_url(&format!("{folder}/{wiki}-{date}-pages-meta-hist-incr.xml.bz2"))?;
        Ok(Some(DailyFile { day, file }))
    }
}
