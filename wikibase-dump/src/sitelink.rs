//! Sitelinks, and what the id of a Wikimedia site says of it.

use crate::EntityId;
use crate::term::encode;

/// The ending of a site's id, and the project that it stands for.
const PROJECTS: [(&str, &str); 8] = [
    ("wiki", "wikipedia"),
    ("wikiquote", "wikiquote"),
    ("wikisource", "wikisource"),
    ("wikibooks", "wikibooks"),
    ("wikinews", "wikinews"),
    ("wikiversity", "wikiversity"),
    ("wikivoyage", "wikivoyage"),
    ("wiktionary", "wiktionary"),
];

/// The sites that are not one language of a project, with their hosts.
const SINGLE_SITES: [(&str, &str); 16] = [
    ("commons", "commons.wikimedia.org"),
    ("species", "species.wikimedia.org"),
    ("meta", "meta.wikimedia.org"),
    ("mediawiki", "www.mediawiki.org"),
    ("wikidata", "www.wikidata.org"),
    ("sources", "wikisource.org"),
    ("outreach", "outreach.wikimedia.org"),
    ("wikimania", "wikimania.wikimedia.org"),
    ("incubator", "incubator.wikimedia.org"),
    ("foundation", "foundation.wikimedia.org"),
    ("wikifunctions", "www.wikifunctions.org"),
    ("abstract", "abstract.wikipedia.org"),
    ("beta", "beta.wikiversity.org"),
    ("test", "test.wikipedia.org"),
    ("test2", "test2.wikipedia.org"),
    ("testwikidata", "test.wikidata.org"),
];

/// The codes of sites that are not the BCP 47 tags of their languages.
const RENAMED: [(&str, &str); 18] = [
    ("als", "gsw"),
    ("bat-smg", "sgs"),
    ("be-x-old", "be-tarask"),
    ("bh", "bho"),
    ("cbk-zam", "cbk"),
    ("crh", "crh-Latn"),
    ("eml", "egl"),
    ("fiu-vro", "vro"),
    ("map-bms", "jv-x-bms"),
    ("nds-nl", "nds-NL"),
    ("no", "nb"),
    ("nrm", "fr-x-nrm"),
    ("roa-rup", "rup"),
    ("roa-tara", "it-x-tara"),
    ("simple", "en-simple"),
    ("zh-classical", "lzh"),
    ("zh-min-nan", "nan"),
    ("zh-yue", "yue"),
];

/// A link to a page about the entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sitelink<'a> {
    /// The id of the site, such as `enwiki`.
    pub site: &'a str,
    /// The title of the page.
    pub title: &'a str,
    /// Its badges, if metadata was asked for.
    pub badges: &'a [EntityId],
}

/// A Wikimedia site, as the RDF export describes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site {
    /// Such as `https://en.wikipedia.org/`.
    pub address: String,
    /// A BCP 47 tag.
    pub language: String,
    /// Such as `wikipedia` or `commons`.
    pub group: &'static str,
}

fn split(id: &str) -> Option<(&str, &'static str)> {
    PROJECTS
        .iter()
        .find_map(|&(ending, project)| Some((id.strip_suffix(ending)?, project)))
        .filter(|(code, _)| !code.is_empty())
}

fn single_site(code: &str) -> Option<(&'static str, &'static str)> {
    SINGLE_SITES.into_iter().find(|(name, _)| *name == code)
}

impl Site {
    /// `None` for an id that is not like those of Wikimedia's sites.
    pub fn with_id(id: &str) -> Option<Self> {
        let (code, project) =
            split(id).filter(|_| id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'))?;
        if let Some((group, host)) = single_site(code) {
            return Some(Self { address: format!("https://{host}/"), language: "en".to_owned(), group });
        }
        let code = code.replace('_', "-");
        let language = RENAMED.iter().find(|(old, _)| *old == code).map_or(&*code, |(_, tag)| tag);
        let host = if code == "be-x-old" { language } else { &code };
        Some(Self {
            address: format!("https://{host}.{project}.org/"),
            language: language.to_owned(),
            group: project,
        })
    }

    /// The URL of a page.
    pub fn page(&self, title: &str) -> String {
        encode(&format!("{}wiki/", self.address), title, "_", b";@$!*(),/~:")
    }
}

impl Sitelink<'_> {
    /// The site's id without its project, with `-` for `_`. Commons and the other single sites have none.
    pub fn language(&self) -> Option<String> {
        split(self.site)
            .filter(|(code, _)| single_site(code).is_none())
            .map(|(code, _)| code.replace('_', "-"))
    }
}
