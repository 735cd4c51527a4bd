//! Whether pages exist on Commons.

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use crate::address::parse_url;
use crate::http::Kind;
use crate::{Error, Wikibase};

const BATCH: usize = 50;

/// A reply lists pages under their final titles.
fn exists(reply: &Value, title: &str) -> Option<bool> {
    let members = |name: &str| reply["query"][name].as_array().into_iter().flatten();
    let mut title = title;
    for step in ["normalized", "converted"] {
        title = members(step)
            .find(|pair| pair["from"] == title)
            .and_then(|pair| pair["to"].as_str())
            .unwrap_or(title);
    }
    if members("redirects").any(|pair| pair["from"] == title) {
        return Some(true);
    }
    let page = members("pages").find(|page| page["title"] == title);
    let is_elsewhere = members("interwiki").any(|link| link["title"] == title);
    page.map(|page| page.get("missing").is_none() && page.get("invalid").is_none())
        .or(is_elsewhere.then_some(false))
}

impl Wikibase {
    /// The API of Wikimedia Commons.
    pub const COMMONS: &str = "https://commons.wikimedia.org/w/api.php";

    /// Asks the wiki whose API is at `api`, and calls `take` for each title that it has an answer for. A redirect
    /// exists.
    pub fn pages_exist(
        &self,
        api: &str,
        titles: &[String],
        mut take: impl FnMut(&str, bool),
    ) -> Result<(), Error> {
        let api = parse_url(api)?;
        let (valid, invalid): (Vec<_>, Vec<_>) = titles
            .iter()
            .partition(|title| !title.is_empty() && !title.contains(|c: char| c == '|' || c.is_control()));
        invalid.into_iter().for_each(|title| take(title, false));
        for batch in valid.chunks(BATCH) {
            let sent: Vec<String> = batch.iter().map(|title| title.nfc().collect()).collect();
            let parameters = [
                ("action", "query"),
                ("formatversion", "2"),
                ("redirects", "1"),
                ("converttitles", "1"),
                ("titles", &sent.join("|")),
            ];
            self.log_in_for(&api)?;
            let answer = self.call_at(&api, &parameters, Kind::Api)?;
            let body = answer.map_err(|error| self.refusal_by(&api, &error))?;
            let reply = serde_json::from_slice(&body).unwrap_or_default();
            batch.iter().zip(&sent).for_each(|(title, sent)| {
                exists(&reply, sent).into_iter().for_each(|answer| take(title, answer))
            });
        }
        Ok(())
    }
}
