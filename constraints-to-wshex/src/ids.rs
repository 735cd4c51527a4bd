//! The ids by which one Wikibase defines its constraints.

use foldhash::HashMap;
use wikibase_dump::{EntityId, EntityKind, PropertyId};
use wshex_parser::nearest;

use crate::types;

const WIKIDATA: &str = include_str!("../wikidata.ids");

/// The names that a copy of Wikidata's own ids need not have.
const OPTIONAL_ON_WIKIDATA: [&str; 11] = [
    "class-schema",
    "subproperty-of",
    "symmetric-property",
    "transitive-property",
    "start-time",
    "end-time",
    "point-in-time",
    "unit-conversion",
    "replacement-value",
    "replacement-property",
    "formatter-url",
];

/// What one Wikibase calls "instance of", the types of constraint and their parameters. By default, Wikidata's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ids {
    namespace: String,
    named: HashMap<&'static str, Vec<EntityId>>,
}

impl Default for Ids {
    fn default() -> Self {
        Self::parse(WIKIDATA).unwrap_or(Self { namespace: String::new(), named: HashMap::default() })
    }
}

/// The number, name and value of each line that is not blank or a comment.
fn settings(text: &str) -> Vec<(usize, &str, Option<&str>)> {
    let mut settings = Vec::new();
    // A line may end in a carriage return alone.
    for (number, line) in (1..).zip(text.lines().flat_map(|line| line.split('\r'))) {
        let line = without_comment(line).trim();
        match line.split_once('=') {
            Some((name, value)) => settings.push((number, name.trim(), Some(value.trim()))),
            None if line.is_empty() => {}
            None => settings.push((number, line, None)),
        }
    }
    settings
}

/// A `#` in the middle of a word may belong to an IRI.
fn without_comment(line: &str) -> &str {
    let is_comment = |&at: &usize| at == 0 || line[..at].ends_with(char::is_whitespace);
    let start = line.match_indices('#').map(|(at, _)| at).find(is_comment);
    &line[..start.unwrap_or(line.len())]
}

impl Ids {
    /// Wikidata's ids, in the form that [`parse`](Self::parse) reads.
    pub const TEMPLATE: &str = WIKIDATA;

    /// Reads lines such as `single-value = Q7`. What they leave out does not exist.
    pub fn parse(text: &str) -> Result<Self, String> {
        let known: HashMap<&'static str, &str> = settings(WIKIDATA)
            .into_iter()
            .map(|(_, name, value)| (name, value.unwrap_or_default()))
            .collect();
        let mut ids =
            Self { namespace: wikibase_dump::WIKIDATA_ENTITIES.to_owned(), named: HashMap::default() };
        for (number, name, value) in settings(text) {
            let value = value.ok_or(format!("line {number} should be a name, `=` and an id"))?;
            let Some((&name, usual)) = known.get_key_value(name.to_lowercase().as_str()) else {
                let hint = nearest(name, known.keys().copied())
                    .map(|near| format!("; did you mean `{near}`?"))
                    .unwrap_or_default();
                return Err(format!("line {number}: nothing is called `{}`{hint}", name.escape_debug()));
            };
            if name == "concept-uri" {
                ids.namespace = value.trim_matches(['<', '>', '"', '\'']).to_owned();
                if !ids.namespace.contains("://")
                    || ids
                        .namespace
                        .contains(|c: char| c.is_whitespace() || c.is_control() || "<>\"\\{}|^`".contains(c))
                {
                    return Err(format!(
                        "line {number}: the concept URI should be like https://example.org/entity/"
                    ));
                }
                continue;
            }
            let listed: Vec<EntityId> = value
                .split(|c: char| c == ',' || c == ';' || c.is_whitespace())
                .filter(|id| !id.is_empty())
                .map(|id| EntityId::from_typed(id).map_or_else(|| id.parse(), Ok))
                .collect::<Result<_, _>>()
                .map_err(|error| format!("line {number}: {error}"))?;
            if !usual.is_empty()
                && listed.iter().any(|id| (id.kind() == EntityKind::Property) != usual.starts_with('P'))
            {
                return Err(format!(
                    "line {number}: `{name}` should be {}",
                    if usual.starts_with('P') { "a property" } else { "an item" }
                ));
            }
            ids.named.insert(name, listed);
        }
        if ids.is_like_wikidata() {
            for name in OPTIONAL_ON_WIKIDATA {
                ids.named.entry(name).or_insert_with(|| Vec::from_iter(known[name].parse().ok()));
            }
        }
        Ok(ids)
    }

    /// The namespace of the Wikibase's entities.
    pub fn namespace(&self) -> &str {
        &self.namespace
    }

    /// Whether they have Wikidata's namespace, and its "instance of" and "subclass of".
    pub fn is_like_wikidata(&self) -> bool {
        self.namespace == wikibase_dump::WIKIDATA_ENTITIES
            && self.class_steps() == [PropertyId(31), PropertyId(279)]
    }

    /// The id for a name such as `instance-of`; the first, if there are several.
    pub fn get(&self, name: &str) -> Option<EntityId> {
        self.all(name).first().copied()
    }

    /// The name of the type that an item stands for; any other text comes back as it is.
    pub fn type_name<'a>(&self, item: &'a str) -> &'a str {
        item.parse().ok().and_then(|item| types::with_item(self, item)).map_or(item, |known| known.name)
    }

    pub(crate) fn all(&self, name: &str) -> &[EntityId] {
        self.named.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn is(&self, name: &str, id: EntityId) -> bool {
        self.all(name).contains(&id)
    }

    pub(crate) fn properties(&self, name: &str) -> Vec<PropertyId> {
        self.all(name).iter().map(|id| PropertyId(id.number() as u32)).collect()
    }

    /// The property for a name such as `instance-of`.
    pub fn property(&self, name: &str) -> Option<PropertyId> {
        self.all(name).first().map(|id| PropertyId(id.number() as u32))
    }

    /// Instance of, and subclass of. One that does not exist is P0, which nothing has.
    pub fn class_steps(&self) -> [PropertyId; 2] {
        ["instance-of", "subclass-of"].map(|name| self.property(name).unwrap_or_default())
    }
}
