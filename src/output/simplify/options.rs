//! The options of `--simplify`, under the names that wikibase-dump-filter gives them.

use std::str::FromStr;

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::time::TimeFormat;

/// How entities are made flat. The default gives the bare values of the best statements.
///
/// It is parsed from wikibase-dump-filter's options, as a JSON object or as a query string:
///
/// ```
/// let mut subset = wshex::Subset::default();
/// subset.simplify = Some("keepQualifiers=true&timeConverter=simple-day".parse()?);
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
pub struct Simplify {
    pub(super) rich_values: bool,
    pub(super) qualifiers: bool,
    pub(super) references: bool,
    pub(super) ids: bool,
    pub(super) hashes: bool,
    pub(super) types: bool,
    pub(super) snaktypes: bool,
    pub(super) ranks: bool,
    pub(super) badges: bool,
    pub(super) non_truthy: bool,
    pub(super) non_deprecated: bool,
    pub(super) urls: bool,
    /// These two end in their colon, or are empty.
    pub(super) entity_prefix: String,
    pub(super) property_prefix: String,
    pub(super) time_format: TimeFormat,
    pub(super) min_time_precision: Option<u8>,
    /// What stands for an unknown value, and for none. Without it, such a snak has no value.
    pub(super) some_value: Option<Value>,
    pub(super) no_value: Option<Value>,
}

/// Those that `keepAll` turns on.
const PARTS: [&str; 9] = [
    "keepRichValues",
    "keepQualifiers",
    "keepReferences",
    "keepIds",
    "keepHashes",
    "keepTypes",
    "keepSnaktypes",
    "keepRanks",
    "keepBadges",
];

const OTHERS: &str = "keepAll, keepNonTruthy, keepNonDeprecated, addUrl, entityPrefix, propertyPrefix, \
    timeConverter, minTimePrecision, somevalueValue, novalueValue";

impl FromStr for Simplify {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let options = read_options(text.trim())?;
        let mut simplify = Self::default();
        // It comes first, so that the others can take exceptions from it.
        if let Some(all) = options.get("keepAll") {
            for name in PARTS {
                simplify.set(name, &flag("keepAll", all)?.into())?;
            }
        }
        for (name, value) in &options {
            simplify.set(name, value)?;
        }
        Ok(simplify)
    }
}

impl TryFrom<String> for Simplify {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Simplify {
    fn set(&mut self, name: &str, value: &Value) -> Result<(), String> {
        match name {
            "keepAll" => {}
            "keepRichValues" => self.rich_values = flag(name, value)?,
            "keepQualifiers" => self.qualifiers = flag(name, value)?,
            "keepReferences" => self.references = flag(name, value)?,
            "keepIds" => self.ids = flag(name, value)?,
            "keepHashes" => self.hashes = flag(name, value)?,
            "keepTypes" => self.types = flag(name, value)?,
            "keepSnaktypes" => self.snaktypes = flag(name, value)?,
            "keepRanks" => self.ranks = flag(name, value)?,
            "keepBadges" => self.badges = flag(name, value)?,
            "keepNonTruthy" => self.non_truthy = flag(name, value)?,
            "keepNonDeprecated" => self.non_deprecated = flag(name, value)?,
            "addUrl" => self.urls = flag(name, value)?,
            "entityPrefix" => self.entity_prefix = prefix(name, value)?,
            "propertyPrefix" => self.property_prefix = prefix(name, value)?,
            "timeConverter" => self.time_format = word(value).parse()?,
            "minTimePrecision" => {
                let precision = word(value).parse().ok().filter(|precision| *precision <= 14);
                self.min_time_precision = Some(precision.ok_or("minTimePrecision is a number from 0 to 14")?);
            }
            "somevalueValue" => self.some_value = Some(value.clone()),
            "novalueValue" => self.no_value = Some(value.clone()),
            _ => return Err(format!("`{name}` is no option; choose from {}, {OTHERS}", PARTS.join(", "))),
        }
        Ok(())
    }
}

fn read_options(text: &str) -> Result<Map<String, Value>, String> {
    if text.starts_with('{') {
        return serde_json::from_str(text)
            .map_err(|error| format!("the options are not valid JSON: {error}"));
    }
    let mut options = Map::new();
    if text == "true" {
        return Ok(options);
    }
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        let Some((name, value)) = pair.split_once('=') else {
            return Err(format!("`{pair}` has no value; an option is written like keepQualifiers=true"));
        };
        let value = value.replace('+', " ");
        options.insert(name.to_owned(), percent_decode_str(&value).decode_utf8_lossy().into());
    }
    Ok(options)
}

/// A value as a query string has it.
fn word(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn flag(name: &str, value: &Value) -> Result<bool, String> {
    match word(value).as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(format!("{name} is true or false")),
    }
}

fn prefix(name: &str, value: &Value) -> Result<String, String> {
    match value.as_str() {
        Some("") => Ok(String::new()),
        Some(prefix) => Ok(format!("{prefix}:")),
        None => Err(format!("{name} is a text, such as wd")),
    }
}
