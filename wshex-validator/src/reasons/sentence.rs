//! A sentence that knows which entities it names, so that a report can put their labels beside them.

use std::fmt::Write;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use wikibase_dump::{EntityId, PropertyId, Value};

use crate::truth::Interval;

/// Where a sentence names an entity.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mention {
    /// The bytes of the id, with its prefix if it has one.
    pub range: Range<usize>,
    /// The entity.
    pub id: EntityId,
}

/// Words, and the entities that they name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Sentence {
    pub text: String,
    pub mentions: Vec<Mention>,
}

/// Something that can be added to a sentence.
#[doc(hidden)]
pub trait Phrase {
    fn add_to(&self, sentence: &mut Sentence);
}

/// Adds each phrase to a sentence.
#[macro_export]
#[doc(hidden)]
macro_rules! say {
    ($sentence:expr, $($phrase:expr),+ $(,)?) => {{
        $($sentence.add(&$phrase);)+
    }};
}

impl Sentence {
    /// With room for most reasons.
    pub fn roomy() -> Self {
        Self { text: String::with_capacity(160), mentions: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, phrase: &(impl Phrase + ?Sized)) {
        phrase.add_to(self);
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.mentions.clear();
    }

    /// Text that a person wrote, such as part of a schema, in which ids stand as words. What is quoted, bracketed or a
    /// pattern is data, and names nothing.
    pub fn quoting(text: impl Into<String>) -> Self {
        let text: String = text.into();
        let bytes = text.as_bytes();
        let is_gap = |byte: &u8| b" ,;()[]^".contains(byte);
        let mut mentions = Vec::new();
        let mut at = 0;
        while let Some(&first) = bytes.get(at) {
            let start = at;
            at += 1;
            if first == b'"' || first == b'/' {
                while bytes.get(at).is_some_and(|&byte| byte != first) {
                    at += 1 + usize::from(bytes[at] == b'\\');
                }
                at += 1;
            } else if !is_gap(&first) {
                let ends = |byte: &u8| if first == b'<' { *byte == b' ' } else { is_gap(byte) };
                at += bytes[at..].iter().position(ends).unwrap_or(bytes.len() - at);
                let word = text[start..at].trim_end_matches([':', '.']);
                let name = word.strip_prefix(':').or(word.strip_prefix("wd:")).unwrap_or(word);
                if name.starts_with(['Q', 'P', 'L', 'M'])
                    && let Some(id) = EntityId::parse(name.as_bytes())
                {
                    mentions.push(Mention { range: start..start + word.len(), id });
                }
            }
        }
        Self { text, mentions }
    }

    /// The part from byte `start` on.
    pub(crate) fn tail(&self, start: usize) -> Self {
        let later = self.mentions.iter().filter(|mention| mention.range.start >= start);
        let moved = later
            .map(|Mention { range, id }| Mention { range: range.start - start..range.end - start, id: *id });
        Self { text: self.text.get(start..).unwrap_or_default().to_owned(), mentions: moved.collect() }
    }

    /// Cuts it to so many characters and an ellipsis, if it has more.
    pub fn shorten(&mut self, most: usize) {
        if let Some((end, _)) = self.text.char_indices().nth(most) {
            self.text.truncate(end);
            self.text.push('…');
            self.mentions.retain(|mention| mention.range.end <= end);
        }
    }
}

impl Phrase for Sentence {
    #[inline]
    fn add_to(&self, sentence: &mut Sentence) {
        let shift = sentence.text.len();
        sentence.text.push_str(&self.text);
        for Mention { range, id } in &self.mentions {
            sentence.mentions.push(Mention { range: range.start + shift..range.end + shift, id: *id });
        }
    }
}

impl Phrase for str {
    #[inline]
    fn add_to(&self, sentence: &mut Sentence) {
        sentence.text.push_str(self);
    }
}

impl<P: Phrase + ?Sized> Phrase for &P {
    #[inline]
    fn add_to(&self, sentence: &mut Sentence) {
        (**self).add_to(sentence);
    }
}

impl Phrase for EntityId {
    fn add_to(&self, sentence: &mut Sentence) {
        let start = sentence.text.len();
        // Writing to a string cannot fail.
        _ = write!(sentence.text, "{self}");
        sentence.mentions.push(Mention { range: start..sentence.text.len(), id: *self });
    }
}

impl Phrase for PropertyId {
    fn add_to(&self, sentence: &mut Sentence) {
        EntityId::from(*self).add_to(sentence);
    }
}

impl Phrase for Value<&str> {
    fn add_to(&self, sentence: &mut Sentence) {
        match self {
            Value::Entity(id) => id.add_to(sentence),
            // Its unit is an entity.
            Value::Quantity(_) => Sentence::quoting(self.to_string()).add_to(sentence),
            other => _ = write!(sentence.text, "{other}"),
        }
    }
}

macro_rules! plain_phrases {
    ($($type:ty),*) => {$(
        impl Phrase for $type {
            fn add_to(&self, sentence: &mut Sentence) {
                _ = write!(sentence.text, "{self}");
            }
        }
    )*};
}

plain_phrases!(String, u32, u64, usize, f64, Interval, std::str::EscapeDebug<'_>);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ids_that_stand_for_themselves_are_mentions() {
        let named = |text: &str| {
            let mentions = Sentence::quoting(text).mentions;
            mentions
                .iter()
                .map(|mention| format!("{}={}", &text[mention.range.clone()], mention.id))
                .collect::<Vec<_>>()
        };
        assert_eq!(named("P31: Q6; expected [ :Q5 wd:Q5 ]."), ["P31=P31", "Q6=Q6", ":Q5=Q5", "wd:Q5=Q5"]);
        for text in [
            r#"is "a \" Q5 b"@en"#,
            "statement Q5$1, P31#2",
            "<Q5> <http://a/(Q5)>",
            "/a (Q5) /i",
            "éQ5 q5",
            "\"é\\",
        ] {
            assert_eq!(named(text), [""; 0], "{text}");
        }
    }
}
