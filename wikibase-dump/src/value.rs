//! The values of snaks, and their datatypes.

use std::fmt;

use crate::{EntityId, EntityKind};

/// The datatype of a property.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is the Wikibase datatype of that name")]
pub enum Datatype {
    Item,
    Property,
    Lexeme,
    Form,
    Sense,
    EntitySchema,
    String,
    ExternalId,
    Url,
    CommonsMedia,
    MonolingualText,
    Quantity,
    Time,
    GlobeCoordinate,
    GeoShape,
    TabularData,
    Math,
    MusicalNotation,
    /// A datatype that this library has never heard of.
    Other,
    /// The JSON names none, and the value does not tell.
    #[default]
    Unstated,
    /// A date in the Extended Date/Time Format, from the extension of that name.
    Edtf,
    /// A file on the Wikibase itself, from the extension Local Media.
    LocalMedia,
}

impl Datatype {
    /// In the order of their numbers.
    pub(crate) const ALL: [Self; 22] = [
        Self::Item,
        Self::Property,
        Self::Lexeme,
        Self::Form,
        Self::Sense,
        Self::EntitySchema,
        Self::String,
        Self::ExternalId,
        Self::Url,
        Self::CommonsMedia,
        Self::MonolingualText,
        Self::Quantity,
        Self::Time,
        Self::GlobeCoordinate,
        Self::GeoShape,
        Self::TabularData,
        Self::Math,
        Self::MusicalNotation,
        Self::Other,
        Self::Unstated,
        Self::Edtf,
        Self::LocalMedia,
    ];
}

macro_rules! datatype_names {
    ($($variant:ident $name:literal)*) => {
        impl Datatype {
            /// The datatype that Wikibase's JSON calls `name`.
            pub fn from_name(name: &[u8]) -> Self {
                $(if name == $name.as_bytes() { return Self::$variant; })*
                Self::Other
            }

            /// The name that Wikibase's JSON gives this datatype.
            pub fn name(self) -> Option<&'static str> {
                match self {
                    $(Self::$variant => Some($name),)*
                    Self::Other | Self::Unstated => None,
                }
            }
        }
    };
}

datatype_names! {
    Item "wikibase-item" ExternalId "external-id" Time "time" String "string" Url "url" Quantity "quantity"
    MonolingualText "monolingualtext" CommonsMedia "commonsMedia" GlobeCoordinate "globe-coordinate"
    Property "wikibase-property" Lexeme "wikibase-lexeme" Form "wikibase-form" Sense "wikibase-sense"
    EntitySchema "entity-schema" GeoShape "geo-shape" TabularData "tabular-data" Math "math"
    MusicalNotation "musical-notation" Edtf "edtf" LocalMedia "localMedia"
}

impl Datatype {
    /// The datatypes whose values are bare strings in JSON.
    pub const OF_STRINGS: [Self; 8] = [
        Self::String,
        Self::ExternalId,
        Self::Url,
        Self::CommonsMedia,
        Self::GeoShape,
        Self::TabularData,
        Self::Math,
        Self::MusicalNotation,
    ];

    /// Whether an extension defines it, which alone knows all that the RDF export says of its values.
    pub fn is_of_extension(self) -> bool {
        matches!(self, Self::Edtf | Self::LocalMedia | Self::Other)
    }

    pub(crate) fn holds_entities(self) -> bool {
        matches!(
            self,
            Self::Item | Self::Property | Self::Lexeme | Self::Form | Self::Sense | Self::EntitySchema
        )
    }

    /// The only datatype that a value can have, where there is just one.
    pub fn implied_by<S>(value: &Value<S>) -> Self {
        match value {
            Value::Entity(id) => match id.kind() {
                EntityKind::Item => Self::Item,
                EntityKind::Property => Self::Property,
                EntityKind::Lexeme => Self::Lexeme,
                EntityKind::Form => Self::Form,
                EntityKind::Sense => Self::Sense,
                EntityKind::EntitySchema => Self::EntitySchema,
                EntityKind::MediaInfo => Self::Other,
            },
            Value::Text { .. } => Self::MonolingualText,
            Value::Quantity(_) => Self::Quantity,
            Value::Time(_) => Self::Time,
            Value::Coordinate(_) => Self::GlobeCoordinate,
            Value::Other(_) => Self::Other,
            Value::String(_) | Value::SomeValue | Value::NoValue => Self::Unstated,
        }
    }
}

/// What a snak says. `S` is how its strings are held; an entity hands out `Value<&str>`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value<S> {
    /// "No value".
    #[default]
    NoValue,
    /// "Unknown value".
    SomeValue,
    /// Another entity.
    Entity(EntityId),
    /// A string, identifier, URL, file name or formula: the datatype tells which.
    String(S),
    /// A monolingual text.
    Text {
        /// The words.
        text: S,
        /// Their language code.
        language: S,
    },
    /// An amount.
    Quantity(Quantity<S>),
    /// A date.
    Time(Time<S>),
    /// A place on a globe.
    Coordinate(Coordinate<S>),
    /// A value of a type that this library cannot look into; holds the name of the type.
    Other(S),
}

/// An amount, with its unit and bounds. The numbers are exact decimals, as written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity<S> {
    /// The main value, such as `+1.50`.
    pub amount: S,
    /// The IRI of the unit, or `1`.
    pub unit: S,
    /// The least that the amount may be.
    pub lower_bound: Option<S>,
    /// The most that the amount may be.
    pub upper_bound: Option<S>,
}

/// A date, as written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time<S> {
    /// Such as `+1952-03-11T00:00:00Z`.
    pub timestamp: S,
    /// The IRI of the calendar.
    pub calendar: S,
    /// 9 for a year, 10 for a month, 11 for a day.
    pub precision: u8,
    /// Minutes ahead of UTC.
    pub timezone: i32,
    /// Units of the precision by which the date may be earlier.
    pub before: u32,
    /// Units of the precision by which the date may be later.
    pub after: u32,
}

/// A place on a globe, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coordinate<S> {
    /// North of the equator.
    pub latitude: f64,
    /// East of the prime meridian.
    pub longitude: f64,
    /// How exact the two are.
    pub precision: Option<f64>,
    /// The IRI of the globe.
    pub globe: S,
}

impl<S> Value<S> {
    /// Whether it is a time, a quantity or a coordinate, which have parts.
    pub fn has_parts(&self) -> bool {
        matches!(self, Self::Time(_) | Self::Quantity(_) | Self::Coordinate(_))
    }

    /// The same value with its strings held another way.
    #[inline(always)]
    pub fn map<'a, T>(&'a self, mut convert: impl FnMut(&'a S) -> T) -> Value<T> {
        match self {
            Self::NoValue => Value::NoValue,
            Self::SomeValue => Value::SomeValue,
            Self::Entity(id) => Value::Entity(*id),
            Self::String(text) => Value::String(convert(text)),
            Self::Text { text, language } => Value::Text { text: convert(text), language: convert(language) },
            Self::Quantity(Quantity { amount, unit, lower_bound, upper_bound }) => {
                Value::Quantity(Quantity {
                    amount: convert(amount),
                    unit: convert(unit),
                    lower_bound: lower_bound.as_ref().map(&mut convert),
                    upper_bound: upper_bound.as_ref().map(&mut convert),
                })
            }
            &Self::Time(Time { ref timestamp, ref calendar, precision, timezone, before, after }) => {
                let (timestamp, calendar) = (convert(timestamp), convert(calendar));
                Value::Time(Time { timestamp, calendar, precision, timezone, before, after })
            }
            &Self::Coordinate(Coordinate { latitude, longitude, precision, ref globe }) => {
                Value::Coordinate(Coordinate { latitude, longitude, precision, globe: convert(globe) })
            }
            Self::Other(name) => Value::Other(convert(name)),
        }
    }
}

/// The id at the end of an IRI such as that of a unit, calendar or globe.
pub fn last_segment(iri: &str) -> &str {
    iri.rsplit('/').next().unwrap_or(iri)
}

/// A short form for messages. Strings are quoted, with control characters escaped.
impl fmt::Display for Value<&str> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoValue => f.write_str("\"no value\""),
            Self::SomeValue => f.write_str("\"unknown value\""),
            Self::Entity(id) => id.fmt(f),
            Self::String(text) => quote(f, text),
            Self::Text { text, language } => {
                quote(f, text)?;
                write!(f, "@{}", language.escape_debug())
            }
            Self::Quantity(Quantity { amount, unit, .. }) => {
                write!(f, "{}", amount.trim_start_matches('+').escape_debug())?;
                if unit == "1" { Ok(()) } else { write!(f, " {}", last_segment(unit).escape_debug()) }
            }
            Self::Time(time) => time.fmt(f),
            Self::Coordinate(place) => write!(f, "({}, {})", place.latitude, place.longitude),
            Self::Other(name) => write!(f, "a value of the type {name:?}"),
        }
    }
}

fn quote(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    const LONGEST: usize = 80;
    f.write_str("\"")?;
    for (index, character) in text.chars().enumerate() {
        match character {
            _ if index == LONGEST => return f.write_str("…\""),
            '"' | '\\' => write!(f, "\\{character}")?,
            _ if character.is_control() => write!(f, "{}", character.escape_debug())?,
            _ => write!(f, "{character}")?,
        }
    }
    f.write_str("\"")
}
