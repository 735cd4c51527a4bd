//! Entity and property ids, as numbers.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// The types of entity, told apart by the form of their ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EntityKind {
    /// `Q42`
    Item,
    /// `P31`
    Property,
    /// `L7`
    Lexeme,
    /// `L7-F1`
    Form,
    /// `L7-S1`
    Sense,
    /// `M76`
    MediaInfo,
    /// `E10`
    EntitySchema,
}

impl EntityKind {
    const ALL: [Self; 7] = [
        Self::Item,
        Self::Property,
        Self::Lexeme,
        Self::Form,
        Self::Sense,
        Self::MediaInfo,
        Self::EntitySchema,
    ];

    /// The name that Wikibase's JSON gives this type.
    pub fn name(self) -> &'static str {
        ["item", "property", "lexeme", "form", "sense", "mediainfo", "entity-schema"][self as usize]
    }

    /// The type that Wikibase's JSON calls `name`.
    pub fn from_name(name: &[u8]) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name().as_bytes() == name)
    }

    /// Whether entities of this type stand inside a lexeme.
    pub fn is_part(self) -> bool {
        matches!(self, Self::Form | Self::Sense)
    }

    fn letter(self) -> char {
        char::from(b"QPLLLME"[self as usize])
    }
}

const KIND_SHIFT: u32 = 60;
const PART_BITS: u32 = 20;
const MAX_NUMBER: u64 = (1 << (KIND_SHIFT - PART_BITS)) - 1;

/// The numbers that stand for entities which are not saved yet. No Wikibase counts past 2³¹.
const NEW_NUMBERS: Range<u64> = 0xf7_0000_0000..0xf7_1000_0000;
/// The same for forms and senses.
const NEW_PARTS: Range<u64> = 0xf_7000..0xf_f000;

/// The id of an entity of any type. One that is not saved yet is spelled like `Qnew1` or `L7-Fnew2`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EntityId(u64);

impl EntityId {
    /// The id with this number; `None` for forms and senses, which have two, and for absurd numbers.
    pub fn new(kind: EntityKind, number: u64) -> Option<Self> {
        (!kind.is_part() && number <= MAX_NUMBER).then_some(Self((kind as u64) << KIND_SHIFT | number))
    }

    /// The id of the `ordinal`th new entity, from 1; `None` for forms and senses, and past 268 million.
    pub fn unsaved(kind: EntityKind, ordinal: u64) -> Option<Self> {
        Self::new(kind, nth(NEW_NUMBERS, ordinal)?)
    }

    pub(crate) fn is_unsaved(self) -> bool {
        NEW_NUMBERS.contains(&self.number())
    }

    /// The id of the `ordinal`th new form or sense of this lexeme.
    pub(crate) fn unsaved_part(self, kind: EntityKind, ordinal: u64) -> Option<Self> {
        Some(Self((kind as u64) << KIND_SHIFT | self.number() << PART_BITS | nth(NEW_PARTS, ordinal)?))
    }

    /// Reads an id such as `Q42`, `q42` or `L7-F1`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (letter, rest) = text.split_first()?;
        let kind = match letter.to_ascii_uppercase() {
            b'Q' => EntityKind::Item,
            b'P' => EntityKind::Property,
            b'M' => EntityKind::MediaInfo,
            b'E' => EntityKind::EntitySchema,
            b'L' => match rest.iter().position(|&byte| byte == b'-') {
                Some(dash) => return Self::parse_part(&rest[..dash], &rest[dash + 1..]),
                None => EntityKind::Lexeme,
            },
            _ => return None,
        };
        Self::new(kind, number(rest).or_else(|| new_number(NEW_NUMBERS, rest))?)
    }

    /// Reads an id as people type and paste it: also `wd:Q42`, a concept URI, or the address of its page or data.
    pub fn from_typed(text: &str) -> Option<Self> {
        let text = text.trim().trim_start_matches(['<', '"', '\'']).trim_end_matches(['>', '"', '\'']);
        let (address, fragment) = text.split_once('#').unwrap_or((text, ""));
        let (path, query) = address.split_once('?').unwrap_or((address, ""));
        let is_url = path.contains("://") || path.starts_with("www.") || path.starts_with("wikidata.org/");
        if !is_url {
            let (prefix, name) = text.split_once(':').unwrap_or(("", text));
            return Self::parse(name.as_bytes())
                .filter(|_| prefix.bytes().all(|byte| byte.is_ascii_alphabetic()));
        }
        let title = query.split('&').find_map(|pair| pair.strip_prefix("title=")).unwrap_or(path);
        let title = title.trim_end_matches('/').to_ascii_uppercase().replace("%3A", ":");
        let name = title.rsplit(['/', ':']).next()?.split('.').next()?;
        // The page of a lexeme has an anchor for each form and sense.
        Self::parse(format!("{name}-{fragment}").as_bytes())
            .or_else(|| Self::parse(fragment.as_bytes()).filter(|id| id.kind().is_part()))
            .or_else(|| Self::parse(name.as_bytes()))
    }

    fn parse_part(lexeme: &[u8], part: &[u8]) -> Option<Self> {
        let (letter, digits) = part.split_first()?;
        let kind = match letter.to_ascii_uppercase() {
            b'F' => EntityKind::Form,
            b'S' => EntityKind::Sense,
            _ => return None,
        };
        let lexeme = number(lexeme).or_else(|| new_number(NEW_NUMBERS, lexeme))?;
        let part = number(digits).or_else(|| new_number(NEW_PARTS, digits))?;
        (lexeme <= MAX_NUMBER && part < 1 << PART_BITS)
            .then_some(Self((kind as u64) << KIND_SHIFT | lexeme << PART_BITS | part))
    }

    /// The type of the entity.
    pub fn kind(self) -> EntityKind {
        EntityKind::ALL[((self.0 >> KIND_SHIFT) as usize).min(EntityKind::ALL.len() - 1)]
    }

    /// The number after the first letter.
    pub fn number(self) -> u64 {
        let payload = self.0 & ((1 << KIND_SHIFT) - 1);
        if self.kind().is_part() { payload >> PART_BITS } else { payload }
    }

    /// The entity that a dump lists this one under: the lexeme of a form or sense, else itself.
    pub fn owner(self) -> Self {
        if self.kind().is_part() {
            Self((EntityKind::Lexeme as u64) << KIND_SHIFT | self.number())
        } else {
            self
        }
    }

    /// The id as one number. Neighbouring ids give neighbouring numbers.
    pub fn to_bits(self) -> u64 {
        self.0
    }

    /// Appends it as text, in a third of the time that formatting takes.
    #[doc(hidden)]
    #[inline]
    pub fn write_to(self, out: &mut Vec<u8>) {
        if self.0 < NEW_NUMBERS.start {
            out.push(b'Q');
            out.extend_from_slice(itoa::Buffer::new().format(self.0).as_bytes());
        } else {
            out.extend_from_slice(self.to_string().as_bytes());
        }
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }
}

/// A number as ids spell it: decimal, without leading zeros.
#[inline]
pub(crate) fn number(digits: &[u8]) -> Option<u64> {
    if !matches!(digits, [b'0'] | [b'1'..=b'9', ..]) || digits.len() > 15 {
        return None;
    }
    digits.iter().try_fold(0, |sum, digit| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0')))
}

fn nth(numbers: Range<u64>, ordinal: u64) -> Option<u64> {
    numbers.start.checked_add(ordinal).filter(|number| numbers.contains(number))
}

/// Reads `new1`.
#[cold]
fn new_number(numbers: Range<u64>, text: &[u8]) -> Option<u64> {
    nth(numbers, number(text.strip_prefix(b"new")?)?)
}

fn write_number(f: &mut fmt::Formatter<'_>, letter: char, number: u64, new: Range<u64>) -> fmt::Result {
    if new.contains(&number) {
        write!(f, "{letter}new{}", number - new.start)
    } else {
        write!(f, "{letter}{number}")
    }
}

impl fmt::Display for EntityId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (EntityKind::Property, Ok(number)) = (self.kind(), u32::try_from(self.number())) {
            return fmt::Display::fmt(&PropertyId(number), f);
        }
        write_number(f, self.kind().letter(), self.number(), NEW_NUMBERS)?;
        if !self.kind().is_part() {
            return Ok(());
        }
        f.write_str("-")?;
        let letter = if self.kind() == EntityKind::Form { 'F' } else { 'S' };
        write_number(f, letter, self.0 & ((1 << PART_BITS) - 1), NEW_PARTS)
    }
}

impl fmt::Debug for EntityId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A text that is not the id it should be.
#[derive(Debug, thiserror::Error)]
#[error("`{text}` is not {wanted}")]
pub struct InvalidId {
    text: String,
    wanted: &'static str,
}

impl FromStr for EntityId {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        Self::parse(text.as_bytes())
            .ok_or_else(|| InvalidId { text: text.into(), wanted: "an entity id such as Q42" })
    }
}

/// The bits that mark a federated property.
const FEDERATED: u32 = 0xe000_0000;
const FEDERATED_PREFIX: &str = "federated:";

/// The id of a property.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PropertyId(pub u32);

impl PropertyId {
    /// Reads an id such as `P31` or `p31`.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let [b'P' | b'p', digits @ ..] = text else { return None };
        u32::try_from(number(digits)?).ok().map(Self)
    }

    /// The property with this number on the Wikibase that another takes properties from. It is spelled like
    /// `federated:P31`, apart from that other's own P31.
    #[must_use]
    pub fn federated(self) -> Self {
        Self(self.0 | FEDERATED)
    }

    /// Whether it is such a property.
    #[inline]
    pub fn is_federated(self) -> bool {
        self.0 & FEDERATED == FEDERATED
    }

    /// The id that it has on its own Wikibase.
    #[must_use]
    #[inline]
    pub fn plain(self) -> Self {
        if self.is_federated() { Self(self.0 & !FEDERATED) } else { self }
    }

    /// Reads a key of a map of statements or snaks.
    pub(crate) fn of_key(key: &str) -> Option<Self> {
        Self::parse(key.as_bytes()).or_else(|| Some(Self::parse_federated(key.as_bytes())?.1))
    }

    /// Reads a key such as `http://www.wikidata.org/entity/P31`. Returns its namespace too.
    pub(crate) fn parse_federated(key: &[u8]) -> Option<(&str, Self)> {
        let key = str::from_utf8(key).ok().filter(|key| key.contains("://") && !key.contains('\\'))?;
        let (namespace, name) = key.split_at(key.rfind('/')? + 1);
        let property = Self::parse(name.as_bytes()).filter(|property| property.0 & FEDERATED == 0)?;
        Some((namespace, property.federated()))
    }
}

impl From<PropertyId> for EntityId {
    fn from(property: PropertyId) -> Self {
        Self((EntityKind::Property as u64) << KIND_SHIFT | u64::from(property.0))
    }
}

impl fmt::Display for PropertyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = if self.is_federated() { FEDERATED_PREFIX } else { "" };
        write!(f, "{prefix}P{}", self.plain().0)
    }
}

impl fmt::Debug for PropertyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for PropertyId {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        let parsed = match text.strip_prefix(FEDERATED_PREFIX) {
            Some(name) => Self::parse(name.as_bytes()).map(Self::federated),
            None => Self::parse(text.as_bytes()),
        };
        parsed.ok_or_else(|| InvalidId { text: text.into(), wanted: "a property id such as P31" })
    }
}

/// In a format for people, an id is its text; in any other, its number.
macro_rules! serde_for_id {
    ($id:ty, $number:ty) => {
        impl serde::Serialize for $id {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                if serializer.is_human_readable() {
                    serializer.collect_str(self)
                } else {
                    self.0.serialize(serializer)
                }
            }
        }

        impl<'de> serde::Deserialize<'de> for $id {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                if deserializer.is_human_readable() {
                    String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
                } else {
                    <$number>::deserialize(deserializer).map(Self)
                }
            }
        }
    };
}

serde_for_id!(EntityId, u64);
serde_for_id!(PropertyId, u32);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_print_as_they_parse() {
        for text in
            ["Q42", "P31", "L7", "L7-F1", "L7-S12", "M74698470", "E10", "Qnew1", "L7-Fnew2", "Lnew3-Snew1"]
        {
            assert_eq!(text.parse::<EntityId>().unwrap().to_string(), text);
            assert_eq!(text.to_lowercase().parse::<EntityId>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn ids_are_read_as_they_are_pasted() {
        let wiki = "https://www.wikidata.org";
        for (text, id) in [
            (" q42".to_owned(), Some("Q42")),
            ("wd:Q42".into(), Some("Q42")),
            ("Property:P31".into(), Some("P31")),
            ("<http://www.wikidata.org/entity/Q42>".into(), Some("Q42")),
            (format!("{wiki}/wiki/Q42?uselang=de#P31"), Some("Q42")),
            (format!("{wiki}/wiki/Property%3AP31/"), Some("P31")),
            (format!("{wiki}/w/index.php?title=Q42&oldid=1"), Some("Q42")),
            (format!("{wiki}/wiki/Special:EntityData/Q42.json"), Some("Q42")),
            (format!("{wiki}/wiki/Lexeme:L7#F2"), Some("L7-F2")),
            (format!("{wiki}/wiki/Main_Page"), None),
            ("data/Q42".into(), None),
            ("Q42.json".into(), None),
        ] {
            assert_eq!(EntityId::from_typed(&text).map(|id| id.to_string()).as_deref(), id, "{text}");
        }
    }

    #[test]
    fn malformed_ids_are_refused() {
        for text in ["", "Q", "Q01", "Q-1", "Q1x", "X1", "L1-", "L1-X1", "Q1-F1", "Q99999999999999999999"] {
            assert!(text.parse::<EntityId>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_form_belongs_to_its_lexeme() {
        assert_eq!("L7-F3".parse::<EntityId>().unwrap().owner().to_string(), "L7");
    }
}
