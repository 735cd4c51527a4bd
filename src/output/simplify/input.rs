//! The members of an entity that its flat form is made of. What is only copied stays raw JSON.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

pub(super) type Raw<'a> = Option<&'a RawValue>;

pub(super) fn parse<'a, T: Deserialize<'a>>(json: &'a RawValue) -> serde_json::Result<T> {
    serde_json::from_str(json.get())
}

/// A string that is borrowed, unless it has escapes.
#[derive(Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// The members of an object, in order. PHP writes an empty one as `[]`.
pub(super) struct Map<'a, T>(pub Vec<(Text<'a>, T)>);

impl<'de: 'a, 'a, T: Deserialize<'de>> Deserialize<'de> for Map<'a, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(MapVisitor(PhantomData))
    }
}

struct MapVisitor<'a, T>(PhantomData<Map<'a, T>>);

impl<'de: 'a, 'a, T: Deserialize<'de>> Visitor<'de> for MapVisitor<'a, T> {
    type Value = Map<'a, T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some(member) = access.next_entry()? {
            members.push(member);
        }
        Ok(Map(members))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Self::Value, A::Error> {
        match access.next_element::<IgnoredAny>()? {
            None => Ok(Map(Vec::new())),
            Some(_) => Err(de::Error::invalid_type(de::Unexpected::Seq, &self)),
        }
    }
}

/// Also a form or a sense.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", bound(deserialize = "'de: 'a"))]
pub(super) struct Entity<'a> {
    pub id: Raw<'a>,
    #[serde(rename = "type")]
    pub kind: Raw<'a>,
    pub modified: Raw<'a>,
    pub datatype: Raw<'a>,
    pub labels: Option<Map<'a, Term<'a>>>,
    pub descriptions: Option<Map<'a, Term<'a>>>,
    pub aliases: Option<Map<'a, Vec<Term<'a>>>>,
    pub lemmas: Option<Map<'a, Term<'a>>>,
    pub representations: Option<Map<'a, Term<'a>>>,
    pub glosses: Option<Map<'a, Term<'a>>>,
    pub lexical_category: Raw<'a>,
    pub language: Raw<'a>,
    pub grammatical_features: Raw<'a>,
    pub claims: Option<Map<'a, Vec<Statement<'a>>>>,
    pub statements: Option<Map<'a, Vec<Statement<'a>>>>,
    pub sitelinks: Option<Map<'a, Sitelink<'a>>>,
    /// Each is parsed in its turn, so that a long list of them takes little memory.
    pub forms: Raw<'a>,
    pub senses: Raw<'a>,
}

#[derive(Deserialize)]
pub(super) struct Term<'a> {
    #[serde(borrow)]
    pub value: &'a RawValue,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(super) struct Sitelink<'a> {
    pub title: &'a RawValue,
    pub badges: Raw<'a>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Rank {
    Deprecated,
    #[default]
    Normal,
    Preferred,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(super) struct Statement<'a> {
    pub mainsnak: Snak<'a>,
    #[serde(default)]
    pub rank: Rank,
    pub id: Raw<'a>,
    /// These two are parsed only if they are wanted.
    pub qualifiers: Raw<'a>,
    pub references: Raw<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(super) struct Reference<'a> {
    pub snaks: Raw<'a>,
    pub hash: Raw<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(super) struct Snak<'a> {
    pub snaktype: Text<'a>,
    pub datatype: Raw<'a>,
    pub hash: Raw<'a>,
    pub datavalue: Option<DataValue<'a>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(super) struct DataValue<'a> {
    #[serde(rename = "type")]
    pub kind: Text<'a>,
    pub value: &'a RawValue,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", bound(deserialize = "'de: 'a"))]
pub(super) struct EntityValue<'a> {
    pub id: Option<Text<'a>>,
    pub entity_type: Option<Text<'a>>,
    pub numeric_id: Option<u64>,
}

#[derive(Deserialize)]
pub(super) struct Monolingual<'a> {
    #[serde(borrow)]
    pub text: &'a RawValue,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(super) struct Coordinate<'a> {
    pub latitude: &'a RawValue,
    pub longitude: &'a RawValue,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", bound(deserialize = "'de: 'a"))]
pub(super) struct Quantity<'a> {
    pub amount: &'a RawValue,
    pub unit: Option<Text<'a>>,
    pub upper_bound: Raw<'a>,
    pub lower_bound: Raw<'a>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(super) struct Time<'a> {
    pub time: Text<'a>,
    pub precision: Option<u8>,
    pub timezone: Raw<'a>,
    pub before: Raw<'a>,
    pub after: Raw<'a>,
    pub calendarmodel: Raw<'a>,
}
