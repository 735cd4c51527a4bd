//! Finds the checksum that is published beside a file, and checks the file against it.

use ring::digest::{Context, SHA1_FOR_LEGACY_USE_ONLY, SHA256};
use url::Url;

use crate::Error;
use crate::http::Http;

pub(crate) struct Checksum {
    /// The name of the file that lists it.
    pub list: String,
    expected: String,
    hasher: Hasher,
}

enum Hasher {
    Md5(md5::Context),
    Sha(Context),
}

pub(crate) fn file_name(url: &Url) -> &str {
    url.path().rsplit('/').next().unwrap_or_default()
}

pub(crate) fn is_date(text: &str) -> bool {
    text.len() == "20260131".len() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Wikimedia lists `wikidata-20260131-all.json.gz` in `wikidata-20260131-md5sums.txt`.
fn lists_for(name: &str) -> Vec<String> {
    let words: Vec<&str> = name.split(['-', '.']).collect();
    let mut lists = Vec::new();
    if let Some(date) = words.iter().position(|word| is_date(word)) {
        let prefix = words[..=date].join("-");
        lists.extend([format!("{prefix}-md5sums.txt"), format!("{prefix}-sha1sums.txt")]);
    }
    lists.extend([format!("{name}.sha256"), format!("{name}.md5")]);
    lists.extend(["SHA256SUMS", "md5sums.txt", "sha1sums.txt"].map(String::from));
    lists
}

impl Checksum {
    pub fn find(http: &Http, url: &Url) -> Result<Option<Self>, Error> {
        let name = file_name(url);
        for list in lists_for(name) {
            let Ok(address) = url.join(&format!("./{list}")) else { continue };
            let text = match http.text_at(&address) {
                Ok(text) => text.unwrap_or_default(),
                Err(error) if error.is_passing => return Err(error),
                // A server may redirect what it lacks to anywhere.
                Err(_) => continue,
            };
            if let Some(checksum) = Self::in_list(list, &text, name) {
                return Ok(Some(checksum));
            }
        }
        Ok(None)
    }

    /// A line has a sum and a name, as `md5sum` writes them. A list of one file may leave out the name.
    fn in_list(list: String, text: &str, name: &str) -> Option<Self> {
        let is_alone = text.split_whitespace().count() == 1;
        let expected = text.lines().find_map(|line| {
            let mut words = line.split_whitespace();
            let sum = words.next().filter(|sum| sum.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
            let listed = words.next().and_then(|path| path.rsplit(['/', '*']).next());
            (is_alone || listed == Some(name)).then(|| sum.to_ascii_lowercase())
        })?;
        let hasher = match expected.len() {
            32 => Hasher::Md5(md5::Context::new()),
            40 => Hasher::Sha(Context::new(&SHA1_FOR_LEGACY_USE_ONLY)),
            64 => Hasher::Sha(Context::new(&SHA256)),
            _ => return None,
        };
        Some(Self { list, expected, hasher })
    }

    pub fn update(&mut self, bytes: &[u8]) {
        match &mut self.hasher {
            Hasher::Md5(context) => context.consume(bytes),
            Hasher::Sha(context) => context.update(bytes),
        }
    }

    pub fn verify(self) -> Result<(), Error> {
        let digest = match self.hasher {
            Hasher::Md5(context) => context.finalize().to_vec(),
            Hasher::Sha(context) => context.finish().as_ref().to_vec(),
        };
        let found: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        if found == self.expected {
            return Ok(());
        }
        Err(Error::new(format_args!("its checksum is {found}, but {} has {}", self.list, self.expected)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_sum_is_found_on_its_line_and_checked() {
        let sums = [
            "900150983cd24fb0d6963f7d28e17f72",
            "A9993E364706816ABA3E25717850C26C9CD0D89D",
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
        ];
        for sum in sums {
            for text in [format!("{}  other\n{sum} *./dump\n", "0".repeat(32)), format!("{sum}\n")] {
                for (content, is_sound) in [("abc", true), ("abd", false)] {
                    let mut checksum = Checksum::in_list(String::new(), &text, "dump").unwrap();
                    checksum.update(content.as_bytes());
                    assert_eq!(checksum.verify().is_ok(), is_sound, "{text}");
                }
            }
        }
        assert!(Checksum::in_list(String::new(), &format!("{}  other", sums[0]), "dump").is_none());
    }
}
