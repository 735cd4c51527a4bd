//! The RDF term that Wikibase's export gives a value.

use std::borrow::Cow;
use std::fmt::Write;

use crate::rdf::{LANG_STRING, MATHML, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_EDTF, XSD_STRING, namespace_of};
use crate::value::last_segment;
use crate::{Datatype, Value};

/// Wikidata's entity namespace.
pub const WIKIDATA_ENTITIES: &str = "http://www.wikidata.org/entity/";

const EARTH: &str = "Q2";

/// What stands behind `wdt:`, `ps:`, `pq:` or `pr:`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RdfTerm<'a> {
    /// An entity, a URL or a file.
    Iri(Cow<'a, str>),
    /// Any other value.
    Literal {
        /// The lexical form. For a formula it is the TeX, where the export has MathML.
        text: Cow<'a, str>,
        /// The IRI of the datatype.
        datatype: &'static str,
        /// The language of a monolingual text.
        language: Option<&'a str>,
    },
}

impl<'a> RdfTerm<'a> {
    /// The term of a value; `None` for "no value", "unknown value" and values of unknown types.
    /// `namespace` is that of the Wikibase's entities.
    pub fn of(value: &Value<&'a str>, datatype: Datatype, namespace: &str) -> Option<Self> {
        let literal = |text: Cow<'a, str>, datatype| Self::Literal { text, datatype, language: None };
        Some(match *value {
            Value::NoValue | Value::SomeValue | Value::Other(_) => return None,
            Value::Entity(id) => Self::Iri(format!("{}{id}", namespace_of(id, namespace)).into()),
            Value::String(text) => match datatype {
                Datatype::Url => Self::Iri(url(trim(text))),
                Datatype::CommonsMedia => Self::Iri(
                    encode("http://commons.wikimedia.org/wiki/Special:FilePath/", text, "%20", b"~").into(),
                ),
                Datatype::GeoShape | Datatype::TabularData => Self::Iri(
                    encode("http://commons.wikimedia.org/data/main/", text, "+", b";@$!*(),/~:").into(),
                ),
                Datatype::ExternalId => literal(trim(text).into(), XSD_STRING),
                Datatype::Math => literal(text.into(), MATHML),
                Datatype::Edtf => literal(text.into(), XSD_EDTF),
                _ => literal(text.into(), XSD_STRING),
            },
            Value::Text { text, language } => {
                Self::Literal { text: text.into(), datatype: LANG_STRING, language: Some(language) }
            }
            Value::Quantity(quantity) => literal(quantity.amount.into(), XSD_DECIMAL),
            Value::Time(time) => match time.exported() {
                Some(date) => literal(date.to_string().into(), XSD_DATE_TIME),
                None => literal(time.timestamp.into(), XSD_STRING),
            },
            Value::Coordinate(place) => {
                let point = format!("Point({} {})", php_float(place.longitude), php_float(place.latitude));
                let on_earth = place.globe.is_empty() || last_segment(place.globe) == EARTH;
                literal(if on_earth { point } else { format!("<{}> {point}", place.globe) }.into(), WKT)
            }
        })
    }

    /// The datatype that [`of`](Self::of) gives a literal, without the cost of its text.
    pub fn datatype_of(value: &Value<&str>, datatype: Datatype) -> Option<&'static str> {
        Some(match (value, datatype) {
            (Value::NoValue | Value::SomeValue | Value::Other(_) | Value::Entity(_), _) => return None,
            (
                Value::String(_),
                Datatype::Url
                | Datatype::CommonsMedia
                | Datatype::GeoShape
                | Datatype::TabularData
                | Datatype::LocalMedia,
            ) => return None,
            (Value::String(_), Datatype::Math) => MATHML,
            (Value::String(_), Datatype::Edtf) => XSD_EDTF,
            (Value::Text { .. }, _) => LANG_STRING,
            (Value::Quantity(_), _) => XSD_DECIMAL,
            (Value::Time(time), _) if time.exported().is_some() => XSD_DATE_TIME,
            (Value::String(_) | Value::Time(_), _) => XSD_STRING,
            (Value::Coordinate(_), _) => WKT,
        })
    }

    /// The IRI, or the lexical form.
    pub fn text(&self) -> &str {
        match self {
            Self::Iri(text) | Self::Literal { text, .. } => text,
        }
    }
}

/// Trims what PHP's `trim` trims.
fn trim(text: &str) -> &str {
    text.trim_matches([' ', '\t', '\n', '\r', '\0', '\x0b'])
}

pub(crate) fn url(text: &str) -> Cow<'_, str> {
    let forbidden = |c: char| c <= ' ' || "\"<>\\^`|{}".contains(c);
    if !text.contains(forbidden) {
        return text.into();
    }
    let spell = |c: char| if forbidden(c) { format!("%{:02X}", u32::from(c)) } else { c.to_string() };
    text.chars().map(spell).collect::<String>().into()
}

pub(crate) fn encode(prefix: &str, name: &str, space: &str, also_plain: &[u8]) -> String {
    let mut iri = String::from(prefix);
    for byte in name.bytes() {
        match byte {
            b' ' => iri.push_str(space),
            _ if byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) || also_plain.contains(&byte) => {
                iri.push(char::from(byte));
            }
            _ => _ = write!(iri, "%{byte:02X}"),
        }
    }
    iri
}

/// A float as PHP prints it: 14 significant digits, and an exponent when it is very small or large.
pub(crate) fn php_float(number: f64) -> String {
    let scientific = format!("{number:.13e}");
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    match exponent.parse::<i32>() {
        Ok(exponent) if number != 0.0 && !(-5 < exponent && exponent < 15) => {
            let digits = mantissa.trim_end_matches('0');
            format!("{digits}{}E{exponent:+}", if digits.ends_with('.') { "0" } else { "" })
        }
        _ => scientific.parse::<f64>().unwrap_or(number).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(value: &str, datatype: Datatype) -> String {
        RdfTerm::of(&Value::String(value), datatype, WIKIDATA_ENTITIES).unwrap().text().to_owned()
    }

    #[test]
    fn names_are_encoded_by_their_datatype() {
        assert_eq!(text(" http://a.example/b c|é ", Datatype::Url), "http://a.example/b%20c%7Cé");
        assert!(text("Ä (1).jpg", Datatype::CommonsMedia).ends_with("FilePath/%C3%84%20%281%29.jpg"));
        assert!(text("Data:A b/c.map", Datatype::GeoShape).ends_with("main/Data:A+b/c.map"));
    }

    #[test]
    fn floats_print_as_in_php() {
        for (number, expected) in [
            (0.0, "0"),
            (-12.5, "-12.5"),
            (51.507222222222225, "51.507222222222"),
            (0.0001, "0.0001"),
            (1e-5, "1.0E-5"),
        ] {
            assert_eq!(php_float(number), expected);
        }
    }
}
