//! The record of how a subset was made. Its layout is described in `docs/subsets.md`, and is kept.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use wikibase_dump::{Currency, clock};

use crate::dataset::fetch::is_url;
use crate::{Input, Schema, Summary};

/// That of the layout. It rises only if a member goes, or changes its meaning.
const FORMAT: u32 = 1;

/// What a job was given, so that others can cite its output and make it again.
///
/// ```
/// use wshex::{Input, Provenance, Settings, Subset};
///
/// let inputs = vec![Input::stream("example", &br#"{"id":"Q1"}"#[..])];
/// let provenance = Provenance::new(&["my-program", "--all"], None, &inputs);
/// let summary = wshex::subset(None, inputs, &Settings::default(), &Subset::default(), &mut Vec::new(), &mut ())?;
/// assert!(provenance.to_json(&summary).contains(r#""kept": 1"#));
/// # Ok::<(), wshex::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Provenance {
    started: u64,
    command: Vec<String>,
    /// The schema's own text first.
    texts: Vec<SchemaText>,
    inputs: Vec<Source>,
    other_files: Vec<Source>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct SchemaText {
    name: String,
    text: String,
    /// The index of the text that each of its imports leads to.
    imports: BTreeMap<String, usize>,
}

#[derive(Clone, Debug, Serialize)]
struct Source {
    name: String,
    kind: &'static str,
    bytes: Option<u64>,
    modified: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    currency: Option<Currency>,
}

impl Provenance {
    /// Make it before the job, which uses up the inputs. Addresses lose their user, password and query.
    pub fn new(command: &[impl AsRef<str>], schema: Option<&Schema>, inputs: &[Input]) -> Self {
        Self {
            started: clock::now(),
            command: command.iter().map(|word| public_word(word.as_ref())).collect(),
            texts: schema.map(texts_of).unwrap_or_default(),
            inputs: inputs.iter().map(Source::new).collect(),
            other_files: Vec::new(),
        }
    }

    /// Notes a further file that the job reads, such as a list of ids or a table of units.
    pub fn add_file(&mut self, path: &Path) {
        self.other_files.push(Source::new(&Input::file(path)));
    }

    /// The content of the file, once the job has given its summary.
    pub fn to_json(&self, summary: &Summary) -> String {
        let mut schema = Value::Null;
        if !self.texts.is_empty() {
            schema = json!({"shape": summary.shape, "texts": self.texts});
        }
        let record = json!({
            "wshex_provenance": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "started": clock::format(self.started),
            "finished": clock::format(clock::now()),
            "command": self.command,
            "schema": schema,
            "inputs": self.inputs,
            "other_files": self.other_files,
            "counts": {
                "read": summary.read,
                "conforms": summary.conforms,
                "fails": summary.fails,
                "undecided": summary.undecided,
                "kept": summary.kept(),
                "left_out": summary.left_out,
                "unplaced": summary.unplaced,
                "followed": summary.followed,
                "stubs": summary.stubs,
                "fetched": summary.fetched,
                "damaged": summary.damaged,
            },
            "reached_max_kept": summary.reached_max_kept,
            "cut_off": summary.cut_off,
        });
        format!("{record:#}\n")
    }
}

impl Source {
    fn new(input: &Input) -> Self {
        let currency = input.as_store().map(|store| store.currency());
        let modified = input.modified();
        let kind = if currency.is_some() {
            "store"
        } else if is_url(input.name()) {
            "address"
        } else if modified.is_some() {
            "file"
        } else {
            "stream"
        };
        let since_1970 = modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        Self {
            name: public_address(input.name()),
            kind,
            bytes: input.size(),
            modified: since_1970.map(|time| clock::format(time.as_secs())),
            currency,
        }
    }
}

fn texts_of(schema: &Schema) -> Vec<SchemaText> {
    #[derive(Default, Deserialize)]
    struct Bundle {
        documents: Vec<SchemaText>,
    }
    // A bundle always has these members.
    let mut bundle: Bundle = serde_json::from_str(&schema.to_bundle()).unwrap_or_default();
    for document in &mut bundle.documents {
        document.name = public_address(&document.name);
    }
    bundle.documents
}

/// A word of a command, which may be an address, or an option with one attached.
fn public_word(word: &str) -> String {
    let start = match word.find('=') {
        _ if word.starts_with("-s") && is_url(word.get(2..).unwrap_or_default()) => 2,
        Some(sign) if !is_url(word) => sign + 1,
        _ => 0,
    };
    let (option, value) = word.split_at(start);
    format!("{option}{}", public_address(value))
}

/// Drops the user, the password and the query of an address, since a token can stand in any of them.
fn public_address(name: &str) -> String {
    let Some((scheme, rest)) = name.split_once("://").filter(|_| is_url(name)) else {
        return name.to_owned();
    };
    let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let host = authority.rsplit('@').next().unwrap_or_default();
    let path = path.split('?').next().unwrap_or_default();
    format!("{scheme}://{host}{path}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_lose_their_secrets_and_other_words_stay() {
        for (word, expected) in [
            ("https://ann:pass@wiki.example/d.gz?token=x", "https://wiki.example/d.gz"),
            ("--wikibase=https://ann:pass@wiki.example?key=x", "--wikibase=https://wiki.example"),
            ("-shttps://ann:pass@wiki.example/s?key=x", "-shttps://wiki.example/s"),
            ("SELECT ?x { ?x ?y <http://a.example/b> }", "SELECT ?x { ?x ?y <http://a.example/b> }"),
            ("--simplify=keepIds=true", "--simplify=keepIds=true"),
        ] {
            assert_eq!(public_word(word), expected);
        }
    }
}
