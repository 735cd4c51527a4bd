//! The texts of EntitySchemas, and of schemas elsewhere on the web.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use url::Url;

use crate::address::{authority, is_wikidata, parse_url};
use crate::http::{Kind, Request};
use crate::{Error, Wikibase};

/// The text at each address that was asked for, or why there is none.
pub(crate) type SchemaReplies = Mutex<HashMap<String, Result<String, Error>>>;

/// The id in `E10`, `e10`, or one of the addresses that an EntitySchema has.
pub fn entity_schema_id(name: &str) -> Option<String> {
    let name = name.split('#').next()?.replace("%3A", ":").replace("%2F", "/");
    let (before, id) = name.split_at(name.rfind(['E', 'e'])?);
    let is_placed = before.is_empty()
        || before.contains("://")
            && ["Special:EntitySchemaText/", "EntitySchema:", "/entity/"]
                .iter()
                .any(|place| before.ends_with(place));
    let is_number = matches!(id.as_bytes(), [_, b'1'..=b'9', rest @ ..] if rest.len() < 10 && rest.iter().all(u8::is_ascii_digit));
    (is_placed && is_number).then(|| id.to_uppercase())
}

fn cache_name(id: &str) -> String {
    format!("{id}.shex")
}

impl Wikibase {
    /// The address under which other schemas import one of this wiki's.
    pub fn entity_schema_url(&self, id: &str) -> String {
        let root = self.candidates[0].as_str().trim_end_matches("api.php").trim_end_matches('/');
        format!("{}/wiki/Special:EntitySchemaText/{id}", root.strip_suffix("/w").unwrap_or(root))
    }

    /// The text of one of this wiki's EntitySchemas.
    pub fn entity_schema(&self, id: &str) -> Result<String, Error> {
        let id = entity_schema_id(id)
            .ok_or_else(|| Error::new(format_args!("`{id}` is no EntitySchema id such as E10")))?;
        let is_sound = |bytes: &[u8]| str::from_utf8(bytes).is_ok();
        let text = self.cache.get_or(&cache_name(&id), is_sound, || self.fetch_entity_schema(&id))?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    }

    /// The file in which the cache keeps one of this wiki's EntitySchemas.
    #[doc(hidden)]
    pub fn cached_schema_file(&self, id: &str) -> Option<PathBuf> {
        self.cache.file(&cache_name(&entity_schema_id(id)?))
    }

    fn fetch_entity_schema(&self, id: &str) -> Result<Vec<u8>, Error> {
        if let Some(text) = self.find_entity_schema(id)? {
            return Ok(text);
        }
        // A private wiki shows its login page instead. The API says so, and renews a session that has ended.
        if !self.is_wikidata()
            && let Ok(answer) = self.call(&[("action", "query"), ("meta", "siteinfo")])
        {
            answer.map_err(|error| self.refusal(&error))?;
            if self.http.credentials.bot.is_some()
                && let Some(text) = self.find_entity_schema(id)?
            {
                return Ok(text);
            }
        }
        Err(Error::new(format_args!(
            "{} has no such EntitySchema: it answers with an error or an HTML page",
            self.name()
        )))
    }

    fn find_entity_schema(&self, id: &str) -> Result<Option<Vec<u8>>, Error> {
        let mut urls = vec![parse_url(&self.entity_schema_url(id))?];
        // Without short URLs, the page is beside the API.
        if !self.is_wikidata() {
            let page = format!("index.php?title=Special:EntitySchemaText/{id}");
            urls.extend(self.candidates.iter().filter_map(|api| api.join(&page).ok()));
        }
        for url in urls {
            match self.text_at(&url) {
                Err(error) if error.is_absent => {}
                other => return other.map(Some),
            }
        }
        Ok(None)
    }

    /// Whether an address is on this wiki, or on the Wikidata that this wiki is a copy of.
    pub fn serves(&self, url: &str) -> bool {
        let is_copy = || self.concept_uri().is_ok_and(|uri| uri == wikibase_dump::WIKIDATA_ENTITIES);
        parse_url(url).is_ok_and(|url| authority(&url) == self.name() || is_wikidata(&url) && is_copy())
    }

    /// The text of a schema at an address. Unless the user has `named` it, it must be on this wiki or on an
    /// allowed host; and Wikidata is asked only if it is this wiki or an allowed host.
    pub fn schema_at(&self, address: &str, named: bool) -> Result<String, Error> {
        let reply = self.find_schema_at(address, named);
        let has_copies = Arc::strong_count(&self.schema_replies) > 1;
        let mut replies = self.schema_replies.lock().unwrap_or_else(PoisonError::into_inner);
        if self.http.is_offline() {
            return reply.or_else(|error| replies.get(address).cloned().unwrap_or(Err(error)));
        }
        if has_copies {
            replies.insert(address.to_owned(), reply.clone());
        }
        reply
    }

    fn find_schema_at(&self, address: &str, named: bool) -> Result<String, Error> {
        let (mut url, id) = (parse_url(address)?, entity_schema_id(address));
        if let Some(id) = id.as_ref().filter(|_| self.serves(address)) {
            return self.entity_schema(id);
        }
        if authority(&url) != self.name()
            && !self.http.allows(&url)
            && (!named || is_wikidata(&url) && !self.is_wikidata())
        {
            return Err(Error::new(format_args!(
                "{0} is not the chosen Wikibase; to let it be contacted, add --allow-host {0}",
                authority(&url)
            )));
        }
        if self.http.is_offline() {
            return Err(Error::new(format_args!("{} is not asked while offline", authority(&url))));
        }
        if let Some(id) = id.filter(|_| !url.as_str().contains("EntitySchemaText")) {
            url.set_path(&format!("/wiki/Special:EntitySchemaText/{id}"));
            url.set_query(None);
        }
        Ok(String::from_utf8_lossy(&self.text_at(&url)?).into_owned())
    }

    fn text_at(&self, url: &Url) -> Result<Vec<u8>, Error> {
        self.log_in_for(url)?;
        let reply = self.http.fetch(&Request { url, parameters: &[], kind: Kind::Schema })?;
        match reply.cut {
            _ if reply.is_html => Err(Error::absent(format_args!(
                "{} answers with an HTML page, not with a schema",
                authority(url)
            ))),
            Some(cause) => {
                Err(Error::new(format_args!("the reply of {} breaks off: {cause}", authority(url))))
            }
            None if str::from_utf8(&reply.body).is_err() => {
                Err(Error::new(format_args!("the reply of {} is not UTF-8", authority(url))))
            }
            None => Ok(reply.body),
        }
    }
}
