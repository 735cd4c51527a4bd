//! Snaks as dumps spell them, which can be matched piece by piece without looking at each key.
//!
//! Anything else is left to the general reader, and the tests hold the two against each other.

use super::LineIndex;
use super::cursor::{digits, push_string};
use crate::entity::Span;
use crate::id::number;
use crate::{Datatype, EntityId, EntityKind, Time, Value};

const GREGORIAN: &str = "http://www.wikidata.org/entity/Q1985727";

pub(super) struct Usual<'a> {
    text: &'a [u8],
    index: &'a LineIndex,
    rest: &'a [u8],
}

impl<'a> Usual<'a> {
    #[inline(always)]
    pub fn new(text: &'a [u8], index: &'a LineIndex, at: usize) -> Option<Self> {
        Some(Self { text, index, rest: text.get(at..)? })
    }

    #[inline(always)]
    pub fn position(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    #[inline(always)]
    fn literal(&mut self, literal: &[u8]) -> Option<()> {
        self.rest = self.rest.strip_prefix(literal)?;
        Some(())
    }

    #[inline(always)]
    fn digits(&mut self) -> &'a [u8] {
        let taken;
        (taken, self.rest) = digits(self.rest);
        taken
    }

    /// The rest of a string whose opening quote has been passed, escapes and all.
    #[inline(always)]
    fn raw_string(&mut self) -> Option<&'a [u8]> {
        let start = self.position();
        let end = self.index.next_quote(start)?;
        self.rest = self.text.get(end + 1..)?;
        self.text.get(start..end)
    }

    #[inline(always)]
    fn string(&mut self, strings: &mut String) -> Option<Span> {
        let start = strings.len();
        push_string(self.raw_string()?, strings)?;
        Some(Span::new(start, strings.len()))
    }

    /// If it gives `None`, `strings` is as it was.
    #[inline(always)]
    pub fn snak(&mut self, strings: &mut String) -> Option<(Datatype, Value<Span>)> {
        self.literal(br#"{"snaktype":"value","property":"P"#)?;
        self.digits();
        self.literal(b"\",")?;
        if self.literal(br#""hash":""#).is_some() {
            self.raw_string()?;
            self.literal(b",")?;
        }
        self.literal(br#""datavalue":{"value":"#)?;
        if self.literal(br#"{"entity-type":"item","numeric-id":"#).is_some() {
            return Some((Datatype::Item, Value::Entity(self.item()?)));
        }
        let length = strings.len();
        let snak = self.value_with_text(strings);
        if snak.is_none() {
            strings.truncate(length);
        }
        snak
    }

    #[inline(always)]
    fn item(&mut self) -> Option<EntityId> {
        let digits = self.digits();
        if self.literal(br#","id":"Q"#).is_some() {
            // Too few bytes to be worth a call of `memcmp`.
            let again = self.rest.split_off(..digits.len())?;
            if !again.iter().zip(digits).all(|(one, other)| one == other) {
                return None;
            }
            self.literal(b"\"")?;
        }
        self.literal(br#"},"type":"wikibase-entityid"},"datatype":"wikibase-item"}"#)?;
        EntityId::new(EntityKind::Item, number(digits)?)
    }

    fn value_with_text(&mut self, strings: &mut String) -> Option<(Datatype, Value<Span>)> {
        if self.literal(b"\"").is_some() {
            return self.string_value(strings);
        }
        if self.literal(br#"{"time":""#).is_some() {
            return Some((Datatype::Time, Value::Time(self.time(strings)?)));
        }
        self.literal(br#"{"text":""#)?;
        let text = self.string(strings)?;
        self.literal(br#","language":""#)?;
        let language = self.string(strings)?;
        self.literal(br#"},"type":"monolingualtext"},"datatype":"monolingualtext"}"#)?;
        Some((Datatype::MonolingualText, Value::Text { text, language }))
    }

    #[inline(always)]
    fn string_value(&mut self, strings: &mut String) -> Option<(Datatype, Value<Span>)> {
        let text = self.string(strings)?;
        self.literal(br#","type":"string"},"datatype":""#)?;
        let datatype = Datatype::from_name(self.raw_string()?);
        self.literal(b"}")?;
        (datatype != Datatype::Other).then_some((datatype, Value::String(text)))
    }

    #[inline(always)]
    fn time(&mut self, strings: &mut String) -> Option<Time<Span>> {
        let timestamp = self.string(strings)?;
        self.literal(br#","timezone":0,"before":0,"after":0,"precision":"#)?;
        let precision = match *self.digits() {
            [units] => units - b'0',
            [b'1', units] => 10 + units - b'0',
            _ => return None,
        };
        self.literal(br#","calendarmodel":""#)?;
        let calendar = if self.literal(br#"http:\/\/www.wikidata.org\/entity\/Q1985727""#).is_some() {
            strings.push_str(GREGORIAN);
            Span::new(strings.len() - GREGORIAN.len(), strings.len())
        } else {
            self.string(strings)?
        };
        self.literal(br#"},"type":"time"},"datatype":"time"}"#)?;
        Some(Time { timestamp, calendar, precision, timezone: 0, before: 0, after: 0 })
    }
}
