//! Reads the qualifiers of a definition, and says what is wrong with them.

use wikibase_dump::{Decimal, EntityId, EntityKind, PropertyId, Statement, Value, last_segment};

use crate::Ids;
use crate::definition::{Classes, Limit, List};

pub(crate) type Read<T> = Result<T, String>;

pub(crate) const KINDS: [(&str, EntityKind); 6] = [
    ("type-item", EntityKind::Item),
    ("type-property", EntityKind::Property),
    ("type-lexeme", EntityKind::Lexeme),
    ("type-form", EntityKind::Form),
    ("type-sense", EntityKind::Sense),
    ("type-mediainfo", EntityKind::MediaInfo),
];

#[derive(Clone, Copy)]
pub(crate) struct Parameters<'a> {
    pub ids: &'a Ids,
    pub statement: Statement<'a>,
    pub property: PropertyId,
    pub check_pattern: &'a dyn Fn(&str) -> Read<()>,
}

pub(crate) fn as_entity(value: Value<&str>) -> Option<EntityId> {
    if let Value::Entity(id) = value { Some(id) } else { None }
}

pub(crate) fn as_property(value: Value<&str>) -> Option<PropertyId> {
    as_entity(value)
        .filter(|id| id.kind() == EntityKind::Property)
        .and_then(|id| id.number().try_into().ok())
        .map(PropertyId)
}

pub(crate) fn as_string(value: Value<&str>) -> Option<String> {
    if let Value::String(text) = value { Some(text.to_owned()) } else { None }
}

impl<'a> Parameters<'a> {
    pub fn values(self, name: &str) -> impl Iterator<Item = Value<&'a str>> + Clone + use<'a> {
        let wanted = self.ids.property(name);
        self.statement
            .qualifiers()
            .filter(move |snak| Some(snak.property()) == wanted)
            .map(|snak| snak.value())
    }

    /// As in "its class (P2308)".
    pub fn called(self, name: &str) -> String {
        format!(
            "its {}{}",
            name.replace('-', " "),
            self.ids.property(name).map(|property| format!(" ({property})")).unwrap_or_default()
        )
    }

    pub fn any<T>(
        self,
        name: &str,
        wanted: &str,
        read: impl Fn(Value<&'a str>) -> Option<T>,
    ) -> Read<Vec<T>> {
        self.values(name)
            .map(|value| read(value).ok_or_else(|| format!("{} is {value}, not {wanted}", self.called(name))))
            .collect()
    }

    pub fn some<T>(
        self,
        name: &str,
        wanted: &str,
        read: impl Fn(Value<&'a str>) -> Option<T>,
    ) -> Read<Vec<T>> {
        Some(self.any(name, wanted, read)?)
            .filter(|all| !all.is_empty())
            .ok_or_else(|| format!("{} is missing", self.called(name)))
    }

    pub fn optional<T>(
        self,
        name: &str,
        wanted: &str,
        read: impl Fn(Value<&'a str>) -> Option<T>,
    ) -> Read<Option<T>> {
        let mut all = self.any(name, wanted, read)?;
        if all.len() > 1 {
            Err(format!("{} is given {} times", self.called(name), all.len()))
        } else {
            Ok(all.pop())
        }
    }

    pub fn one<T>(self, name: &str, wanted: &str, read: impl Fn(Value<&'a str>) -> Option<T>) -> Read<T> {
        self.optional(name, wanted, read)?.ok_or_else(|| format!("{} is missing", self.called(name)))
    }

    /// What a value means, by the names of the items that it may be.
    pub fn meaning<T: Copy>(self, value: Value<&str>, table: &[(&str, T)]) -> Option<T> {
        let id = as_entity(value)?;
        table.iter().find(|(name, _)| self.ids.is(name, id)).map(|&(_, meaning)| meaning)
    }

    pub fn other_property(self) -> Read<PropertyId> {
        self.one("property", "a property", as_property)
    }

    pub fn separators(self) -> Read<Vec<PropertyId>> {
        self.any("separator", "a property", as_property)
    }

    pub fn list(self, is_required: bool) -> Read<List> {
        let is_entry = |value: Value<&'a str>| {
            Some(value).filter(|value| {
                matches!(value, Value::SomeValue | Value::NoValue)
                    || as_entity(*value).is_some_and(|id| id.kind() == EntityKind::Item)
            })
        };
        let entries = if is_required {
            self.some("items", "an item", is_entry)
        } else {
            self.any("items", "an item", is_entry)
        }?;
        Ok(List {
            items: entries.iter().copied().filter_map(as_entity).collect(),
            some_value: entries.contains(&Value::SomeValue),
            no_value: entries.contains(&Value::NoValue),
        })
    }

    pub fn classes(self) -> Read<Classes> {
        let relations = [
            ("relation-instance", (true, false)),
            ("relation-subclass", (false, true)),
            ("relation-either", (true, true)),
        ];
        let (by_instance, by_subclass) =
            self.one("relation", "instance of, subclass of, or either", |value| {
                self.meaning(value, &relations)
            })?;
        Ok(Classes { by_instance, by_subclass, classes: self.some("class", "an entity", as_entity)? })
    }

    /// Texts with their languages, one in each.
    pub fn texts(self, name: &str) -> Read<Vec<(String, String)>> {
        let read = |value| {
            if let Value::Text { text, language } = value {
                Some((String::from(text), String::from(language)))
            } else {
                None
            }
        };
        let texts: Vec<(String, String)> = self.any(name, "a monolingual text", read)?;
        match texts
            .iter()
            .enumerate()
            .find(|(index, (_, language))| texts[..*index].iter().any(|(_, earlier)| earlier == language))
        {
            Some((_, (_, language))) => {
                Err(format!("{} is given twice in {}", self.called(name), language.escape_debug()))
            }
            None => Ok(texts),
        }
    }

    pub fn limits(self, of_times: bool) -> Read<[Limit; 2]> {
        let read = |value| match value {
            Value::NoValue => Some(Limit::Open),
            Value::SomeValue if of_times => Some(Limit::Now),
            Value::Time(time) if of_times => {
                time.seconds().map(|_| Limit::Time(time.timestamp.to_owned(), time.timezone))
            }
            Value::Quantity(quantity)
                if !of_times
                    && Decimal::parse(quantity.amount).is_some_and(|amount| amount.total_digits() < 1000)
                    && !quantity.amount.ends_with('.') =>
            {
                Some(Limit::Amount(
                    quantity.amount.trim_start_matches('+').to_owned(),
                    last_segment(quantity.unit).parse().ok(),
                ))
            }
            _ => None,
        };
        let (names, wanted) = if of_times {
            (["minimum-date", "maximum-date"], "a time")
        } else {
            (["minimum-quantity", "maximum-quantity"], "a quantity")
        };
        let limits = [self.one(names[0], wanted, read)?, self.one(names[1], wanted, read)?];
        if self.values(names[0]).eq(self.values(names[1])) {
            return Err(if limits[0] == Limit::Open {
                "both of its ends are open"
            } else {
                "its two ends are the same"
            }
            .to_owned());
        }
        if limits.iter().all(|limit| matches!(limit, Limit::Amount(..)))
            && self.is_in_years(&limits[0]) != self.is_in_years(&limits[1])
        {
            return Err("only one of its ends is in years".to_owned());
        }
        Ok(limits)
    }

    pub fn is_in_years(self, limit: &Limit) -> bool {
        matches!(*limit, Limit::Amount(_, Some(unit)) if self.ids.is("year", unit))
    }
}
