//! Snaks and statement ids, as cells hold them.

use std::fmt::Write;

use super::take_count;
use crate::entity::{Span, StoredSnak};
use crate::wire::{Put, Take};
use crate::{Coordinate, Datatype, Entity, PropertyId, Quantity, Time, Value};

const NO_VALUE: u8 = 0;
const SOME_VALUE: u8 = 1;
const ENTITY: u8 = 2;
const STRING: u8 = 3;
const TEXT: u8 = 4;
const QUANTITY: u8 = 5;
const TIME: u8 = 6;
const COORDINATE: u8 = 7;
const OTHER: u8 = 8;

/// The commonest calendars, globes and units, which are written as their numbers from 1.
const FRAMES: [&str; 4] = [
    "http://www.wikidata.org/entity/Q1985727",
    "http://www.wikidata.org/entity/Q1985786",
    "http://www.wikidata.org/entity/Q2",
    "1",
];

#[inline]
pub(super) fn take_byte(bytes: &mut &[u8]) -> u8 {
    bytes.split_off_first().copied().unwrap_or_default()
}

#[inline]
fn push_text(strings: &mut String, text: &str) -> Span {
    let start = strings.len();
    strings.push_str(text);
    Span::new(start, strings.len())
}

#[inline]
pub(super) fn take_text(bytes: &mut &[u8], strings: &mut String) -> Span {
    push_text(strings, bytes.text())
}

#[inline]
pub(super) fn put_text(entity: &Entity, text: Span, out: &mut Vec<u8>) {
    out.put_bytes(&entity.strings.as_bytes()[text.range()]);
}

fn put_frame(entity: &Entity, frame: Span, out: &mut Vec<u8>) {
    match FRAMES.iter().position(|&known| known == entity.text(frame)) {
        Some(index) => out.push(index as u8 + 1),
        None => {
            out.push(0);
            put_text(entity, frame, out);
        }
    }
}

fn take_frame(bytes: &mut &[u8], strings: &mut String) -> Span {
    match FRAMES.get(usize::from(take_byte(bytes)).wrapping_sub(1)) {
        Some(known) => push_text(strings, known),
        None => take_text(bytes, strings),
    }
}

fn take_float(bytes: &mut &[u8]) -> f64 {
    let bits = bytes.split_off(..8).and_then(|bits| bits.try_into().ok());
    f64::from_le_bytes(bits.unwrap_or_default())
}

pub(in crate::store) fn datatype_numbered(number: u64) -> Datatype {
    Datatype::ALL.get(number as usize).copied().unwrap_or(Datatype::Other)
}

/// Without its property.
#[inline]
pub(super) fn put_snak(entity: &Entity, snak: &StoredSnak, out: &mut Vec<u8>) {
    out.push(snak.datatype as u8);
    match snak.value {
        Value::NoValue => out.push(NO_VALUE),
        Value::SomeValue => out.push(SOME_VALUE),
        Value::Entity(id) => {
            out.push(ENTITY);
            out.put_id(id);
        }
        Value::String(text) => {
            out.push(STRING);
            put_text(entity, text, out);
        }
        Value::Text { text, language } => {
            out.push(TEXT);
            put_text(entity, language, out);
            put_text(entity, text, out);
        }
        Value::Quantity(quantity) => {
            out.push(QUANTITY);
            put_frame(entity, quantity.unit, out);
            for bound in [quantity.lower_bound, quantity.upper_bound] {
                out.push(bound.is_some().into());
                if let Some(bound) = bound {
                    put_text(entity, bound, out);
                }
            }
            put_text(entity, quantity.amount, out);
        }
        Value::Time(time) => {
            out.push(TIME);
            put_frame(entity, time.calendar, out);
            out.push(time.precision);
            for number in [time.timezone.cast_unsigned(), time.before, time.after] {
                out.put(number.into());
            }
            put_text(entity, time.timestamp, out);
        }
        Value::Coordinate(place) => {
            out.push(COORDINATE);
            put_frame(entity, place.globe, out);
            out.push(place.precision.is_some().into());
            for number in place.precision.into_iter().chain([place.latitude, place.longitude]) {
                out.extend_from_slice(&number.to_le_bytes());
            }
        }
        Value::Other(name) => {
            out.push(OTHER);
            put_text(entity, name, out);
        }
    }
}

/// The fields of a value are taken in the order in which they are written here.
#[inline]
pub(super) fn take_snak(property: PropertyId, bytes: &mut &[u8], strings: &mut String) -> StoredSnak {
    let datatype = datatype_numbered(take_byte(bytes).into());
    let value = match take_byte(bytes) {
        NO_VALUE => Value::NoValue,
        SOME_VALUE => Value::SomeValue,
        ENTITY => Value::Entity(bytes.id()),
        STRING => Value::String(take_text(bytes, strings)),
        TEXT => Value::Text { language: take_text(bytes, strings), text: take_text(bytes, strings) },
        QUANTITY => Value::Quantity(Quantity {
            unit: take_frame(bytes, strings),
            lower_bound: (take_byte(bytes) != 0).then(|| take_text(bytes, strings)),
            upper_bound: (take_byte(bytes) != 0).then(|| take_text(bytes, strings)),
            amount: take_text(bytes, strings),
        }),
        TIME => Value::Time(Time {
            calendar: take_frame(bytes, strings),
            precision: take_byte(bytes),
            timezone: (bytes.number() as u32).cast_signed(),
            before: bytes.number() as u32,
            after: bytes.number() as u32,
            timestamp: take_text(bytes, strings),
        }),
        COORDINATE => Value::Coordinate(Coordinate {
            globe: take_frame(bytes, strings),
            precision: (take_byte(bytes) != 0).then(|| take_float(bytes)),
            latitude: take_float(bytes),
            longitude: take_float(bytes),
        }),
        _ => Value::Other(take_text(bytes, strings)),
    };
    StoredSnak { property, datatype, value }
}

pub(super) fn put_snaks(entity: &Entity, snaks: Span, out: &mut Vec<u8>) {
    out.put(snaks.range().len() as u64);
    for snak in &entity.snaks[snaks.range()] {
        out.put(snak.property.0.into());
        put_snak(entity, snak, out);
    }
}

#[inline]
pub(super) fn take_snaks(bytes: &mut &[u8], entity: &mut Entity) -> Span {
    let start = entity.snaks.len();
    for _ in 0..take_count(bytes) {
        let property = PropertyId(bytes.number() as u32);
        entity.snaks.push(take_snak(property, bytes, &mut entity.strings));
    }
    Span::new(start, entity.snaks.len())
}

/// The bits of the byte before a statement id. Without the first, the id follows as text.
const GUID: u8 = 1;
const SMALL_PREFIX: u8 = 2;
const SMALL_DIGITS: u8 = 4;

const GUID_LENGTH: usize = 36;
const DASHES: [usize; 4] = [8, 13, 18, 23];
/// Where the two digits of each byte begin.
const DIGIT_PAIRS: [usize; 16] = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];

/// For each byte, its value as a digit, and above that its class.
const DIGITS: [u8; 256] = {
    let mut digits = [NO_DIGIT; 256];
    let mut value = 0;
    while value < 10 {
        digits[(b'0' + value) as usize] = value;
        value += 1;
    }
    while value < 16 {
        digits[(b'A' + value - 10) as usize] = value | CAPITAL;
        digits[(b'a' + value - 10) as usize] = value | SMALL;
        value += 1;
    }
    digits
};
const CAPITAL: u8 = 16;
const SMALL: u8 = 32;
const NO_DIGIT: u8 = CAPITAL | SMALL;

/// The form and the bytes of an id such as `Q42$F078E5B3-F9A8-480E-B7AC-D97778CBBEF9`.
fn as_guid(id: &[u8], subject: &[u8]) -> Option<(u8, [u8; 16])> {
    let (prefix, guid) = id.split_last_chunk::<GUID_LENGTH>()?;
    let prefix = prefix.strip_suffix(b"$")?;
    let mut form = GUID;
    if prefix != subject {
        let is_small = prefix.iter().copied().eq(subject.iter().map(u8::to_ascii_lowercase));
        form |= is_small.then_some(SMALL_PREFIX)?;
    }
    let mut classes = 0;
    let bytes = DIGIT_PAIRS.map(|at| {
        let high = DIGITS[usize::from(guid[at])];
        let low = DIGITS[usize::from(guid[at + 1])];
        classes |= high | low;
        high << 4 | low & 15
    });
    if classes & NO_DIGIT == NO_DIGIT || DASHES.iter().any(|&at| guid[at] != b'-') {
        return None;
    }
    Some((if classes & SMALL == 0 { form } else { form | SMALL_DIGITS }, bytes))
}

/// `subject` is the id of the entity, as text.
pub(super) fn put_statement_id(id: &str, subject: &str, out: &mut Vec<u8>) {
    match as_guid(id.as_bytes(), subject.as_bytes()) {
        Some((form, bytes)) => {
            out.push(form);
            out.extend_from_slice(&bytes);
        }
        None => {
            out.push(0);
            out.put_bytes(id.as_bytes());
        }
    }
}

/// `subject` is empty at an entity's first statement, and then keeps its id as text.
#[inline]
pub(super) fn take_statement_id(bytes: &mut &[u8], entity: &mut Entity, subject: &mut String) -> Span {
    let form = take_byte(bytes);
    if form & GUID == 0 {
        return take_text(bytes, &mut entity.strings);
    }
    if subject.is_empty() {
        _ = write!(subject, "{}$", entity.id);
    }
    let start = entity.strings.len();
    entity.strings.push_str(subject);
    if form & SMALL_PREFIX != 0 {
        entity.strings[start..].make_ascii_lowercase();
    }
    let digits = if form & SMALL_DIGITS == 0 { b"0123456789ABCDEF" } else { b"0123456789abcdef" };
    let mut guid = [b'-'; GUID_LENGTH];
    if let Some((packed, rest)) = bytes.split_first_chunk::<16>() {
        *bytes = rest;
        for (at, byte) in DIGIT_PAIRS.into_iter().zip(packed) {
            guid[at] = digits[usize::from(byte >> 4)];
            guid[at + 1] = digits[usize::from(byte & 15)];
        }
    }
    entity.strings.push_str(str::from_utf8(&guid).unwrap_or_default());
    Span::new(start, entity.strings.len())
}
