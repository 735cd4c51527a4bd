//! Reads a snak and its value.

use super::cursor::{Cursor, Outcome, Token, malformed};
use crate::entity::{Span, StoredSnak};
use crate::forms::MAY_BE_STRING;
use crate::{Coordinate, Datatype, EntityId, EntityKind, PropertyId, Quantity, Time, Value};

/// Appends the next string to the entity's buffer.
#[inline]
pub(super) fn store<'a>(cursor: &mut impl Cursor<'a>, strings: &mut String, what: &str) -> Outcome<Span> {
    cursor.expect(Token::String, what)?;
    let start = strings.len();
    cursor.string(strings)?;
    Ok(Span::new(start, strings.len()))
}

/// Appends a key or other word to the entity's buffer.
pub(super) fn store_word<'a>(cursor: &impl Cursor<'a>, strings: &mut String, word: &[u8]) -> Outcome<Span> {
    cursor.confirm_literal(word)?;
    let start = strings.len();
    strings.push_str(str::from_utf8(word).map_err(malformed)?);
    Ok(Span::new(start, strings.len()))
}

/// `property` is the key that the snak is filed under.
#[inline(always)]
pub(super) fn read_snak<'a>(
    cursor: &mut impl Cursor<'a>,
    strings: &mut String,
    property: PropertyId,
) -> Outcome<StoredSnak> {
    match cursor.usual_snak(strings) {
        Some((datatype, value)) => Ok(StoredSnak { property, datatype, value }),
        None => read_any_snak(cursor, strings, property),
    }
}

fn read_any_snak<'a>(
    cursor: &mut impl Cursor<'a>,
    strings: &mut String,
    property: PropertyId,
) -> Outcome<StoredSnak> {
    let mut scope = cursor.object("a snak")?;
    let (mut snak_type, mut value, mut datatype) = (None, None, None);
    while let Some(key) = cursor.next_key(&mut scope)? {
        match key {
            b"snaktype" => snak_type = Some(cursor.name("`snaktype`")?),
            b"property" | b"hash" => cursor.skip()?,
            b"datavalue" if cursor.peek() != Token::Null => value = Some(read_datavalue(cursor, strings)?),
            b"datatype" if cursor.peek() == Token::String => {
                let name = cursor.word()?;
                let named = Datatype::from_name(name);
                if named == Datatype::Other {
                    cursor.confirm_literal(name)?;
                }
                datatype = Some(named);
            }
            _ if key == MAY_BE_STRING.as_bytes() => {
                cursor.skip()?;
                datatype.get_or_insert(Datatype::Unstated);
            }
            _ => cursor.skip_unknown(key)?,
        }
    }
    let value = match (snak_type, value) {
        (Some(b"value") | None, Some(value)) => value,
        (Some(b"novalue"), _) => Value::NoValue,
        (Some(b"somevalue"), _) => Value::SomeValue,
        (Some(b"value") | None, None) => return Err(malformed("a snak has no `datavalue`")),
        (Some(other), _) => {
            return Err(malformed(format_args!("`{}` is no `snaktype`", other.escape_ascii())));
        }
    };
    Ok(StoredSnak { property, datatype: datatype.unwrap_or_else(|| Datatype::implied_by(&value)), value })
}

/// The members of a value of any type: `type` usually comes after `value`.
#[derive(Default)]
struct Members<'a> {
    whole: Option<Span>,
    id: Option<&'a [u8]>,
    entity_type: Option<&'a [u8]>,
    /// `text`, `amount` or `time`.
    main: Option<Span>,
    /// `language`, `unit`, `calendarmodel` or `globe`.
    frame: Option<Span>,
    lower_bound: Option<Span>,
    upper_bound: Option<Span>,
    numeric_id: Option<f64>,
    precision: Option<f64>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    timezone: f64,
    before: f64,
    after: f64,
}

#[inline(always)]
fn read_datavalue<'a>(cursor: &mut impl Cursor<'a>, strings: &mut String) -> Outcome<Value<Span>> {
    let mut scope = cursor.object("`datavalue`")?;
    let mut members = Members::default();
    let (mut type_name, mut flagged) = (None, false);
    while let Some(key) = cursor.next_key(&mut scope)? {
        match (key, cursor.peek()) {
            (b"value", Token::Object) => members.read(cursor, strings)?,
            (b"value", Token::String) => members.whole = Some(store(cursor, strings, "a value")?),
            (b"type", _) => type_name = Some(cursor.name("the `type` of a value")?),
            _ => {
                // Wikibase marks a value that it cannot read itself, and dumps it as it is.
                flagged |= key == b"error";
                cursor.skip_unknown(key)?;
            }
        }
    }
    let type_name = type_name.ok_or_else(|| malformed("a `datavalue` has no `type`"))?;
    let value = match type_name {
        b"wikibase-entityid" => match members.id {
            Some(id) => match EntityId::parse(id) {
                Some(id) => Ok(Value::Entity(id)),
                // An entity of a type that another Wikibase has added.
                None => cursor
                    .confirm_literal(id)
                    .and_then(|()| store_word(cursor, strings, type_name))
                    .map(Value::Other)
                    .map(Ok)?,
            },
            None => members.numbered_entity(),
        },
        b"string" => members.whole.map(Value::String).ok_or("a string"),
        b"time" => members.time(),
        b"quantity" => members.quantity(),
        b"monolingualtext" => members.text(),
        b"globecoordinate" => members.coordinate(),
        _ => return store_word(cursor, strings, type_name).map(Value::Other),
    };
    match value {
        Ok(value) => Ok(value),
        Err(_) if flagged => store_word(cursor, strings, type_name).map(Value::Other),
        Err(lack) => {
            Err(malformed(format_args!("a value of the type `{}` needs {lack}", type_name.escape_ascii())))
        }
    }
}

/// A value, or what it lacks.
type Assembled = Result<Value<Span>, &'static str>;

impl<'a> Members<'a> {
    #[inline(always)]
    fn read(&mut self, cursor: &mut impl Cursor<'a>, strings: &mut String) -> Outcome<()> {
        let mut scope = cursor.enter();
        while let Some(key) = cursor.next_key(&mut scope)? {
            match cursor.peek() {
                Token::String => match key {
                    b"entity-type" => self.entity_type = Some(cursor.word()?),
                    b"id" => self.id = Some(cursor.word()?),
                    b"text" | b"amount" | b"time" => self.main = Some(store(cursor, strings, "a value")?),
                    b"language" | b"unit" | b"calendarmodel" | b"globe" => {
                        self.frame = Some(store(cursor, strings, "a value")?)
                    }
                    b"lowerBound" => self.lower_bound = Some(store(cursor, strings, "a bound")?),
                    b"upperBound" => self.upper_bound = Some(store(cursor, strings, "a bound")?),
                    _ => cursor.skip_unknown(key)?,
                },
                Token::Number => match key {
                    b"numeric-id" => self.numeric_id = Some(cursor.number()?),
                    b"precision" => self.precision = Some(cursor.number()?),
                    b"timezone" => self.timezone = cursor.number()?,
                    b"before" => self.before = cursor.number()?,
                    b"after" => self.after = cursor.number()?,
                    b"latitude" => self.latitude = Some(cursor.number()?),
                    b"longitude" => self.longitude = Some(cursor.number()?),
                    _ => cursor.skip_unknown(key)?,
                },
                _ => cursor.skip()?,
            }
        }
        Ok(())
    }

    fn numbered_entity(&self) -> Assembled {
        let kind = self.entity_type.and_then(EntityKind::from_name);
        let number = self.numeric_id.filter(|number| *number >= 0.0 && number.fract() == 0.0);
        let id = kind.zip(number).and_then(|(kind, number)| EntityId::new(kind, number as u64));
        id.map(Value::Entity).ok_or("an `id`, or an `entity-type` and a `numeric-id`")
    }

    fn time(&self) -> Assembled {
        Ok(Value::Time(Time {
            timestamp: self.main.ok_or("a `time`")?,
            calendar: self.frame.ok_or("a `calendarmodel`")?,
            precision: self.precision.ok_or("a `precision`")? as u8,
            timezone: self.timezone as i32,
            before: self.before as u32,
            after: self.after as u32,
        }))
    }

    fn quantity(&self) -> Assembled {
        Ok(Value::Quantity(Quantity {
            amount: self.main.ok_or("an `amount`, written as a string")?,
            unit: self.frame.ok_or("a `unit`")?,
            lower_bound: self.lower_bound,
            upper_bound: self.upper_bound,
        }))
    }

    fn text(&self) -> Assembled {
        Ok(Value::Text { text: self.main.ok_or("a `text`")?, language: self.frame.ok_or("a `language`")? })
    }

    fn coordinate(&self) -> Assembled {
        Ok(Value::Coordinate(Coordinate {
            latitude: self.latitude.ok_or("a `latitude`")?,
            longitude: self.longitude.ok_or("a `longitude`")?,
            precision: self.precision,
            globe: self.frame.unwrap_or_default(),
        }))
    }
}
