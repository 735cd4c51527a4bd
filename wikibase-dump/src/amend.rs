//! Writes an entity's JSON as a view shows it. What stays is copied byte for byte.

use std::io::Write;

use indexmap::IndexMap;
use serde_json::json;
use serde_json::value::RawValue;

use crate::entity::StoredSnak;
use crate::trim::{Members, elements, members};
use crate::view::Addition;
use crate::{Amendment, EntityId, EntityKind, Malformed, PropertyId, Value};

type Written = serde_json::Result<()>;

fn list<T>(
    out: &mut Vec<u8>,
    brackets: &[u8; 2],
    things: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut Vec<u8>, T) -> Written,
) -> Written {
    out.push(brackets[0]);
    for (index, thing) in things.into_iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        write(out, thing)?;
    }
    out.push(brackets[1]);
    Ok(())
}

fn key(out: &mut Vec<u8>, name: &str) -> Written {
    serde_json::to_writer(&mut *out, name).map(|()| out.push(b':'))
}

fn copy(out: &mut Vec<u8>, json: &RawValue) -> Written {
    out.extend_from_slice(json.get().as_bytes());
    Ok(())
}

fn member_of_claims(id: EntityId) -> &'static str {
    if id.kind() == EntityKind::MediaInfo { "statements" } else { "claims" }
}

fn datavalue(value: Value<&str>) -> Option<serde_json::Value> {
    let (value, kind) = match value {
        Value::NoValue | Value::SomeValue => return None,
        Value::Entity(id) if id.kind().is_part() => {
            (json!({"entity-type": id.kind().name(), "id": id.to_string()}), "wikibase-entityid")
        }
        Value::Entity(id) => (
            json!({"entity-type": id.kind().name(), "numeric-id": id.number(), "id": id.to_string()}),
            "wikibase-entityid",
        ),
        Value::String(text) => (json!(text), "string"),
        Value::Text { text, language } => (json!({"text": text, "language": language}), "monolingualtext"),
        Value::Quantity(quantity) => {
            let members = [
                ("amount", Some(quantity.amount)),
                ("unit", Some(quantity.unit)),
                ("upperBound", quantity.upper_bound),
                ("lowerBound", quantity.lower_bound),
            ];
            (members.into_iter().filter_map(|(name, text)| Some((name, text?))).collect(), "quantity")
        }
        Value::Time(time) => {
            let (timezone, before, after, precision) =
                (time.timezone, time.before, time.after, time.precision);
            (
                json!({"time": time.timestamp, "timezone": timezone, "before": before, "after": after, "precision": precision, "calendarmodel": time.calendar}),
                "time",
            )
        }
        Value::Coordinate(place) => (
            json!({"latitude": place.latitude, "longitude": place.longitude, "precision": place.precision, "globe": place.globe}),
            "globecoordinate",
        ),
        Value::Other(_) => return None,
    };
    Some(json!({"value": value, "type": kind}))
}

impl Amendment {
    /// Appends a record, changed. Each note is JSON, and becomes its statement's member `inferred`.
    pub fn write(&self, json: &[u8], out: &mut Vec<u8>) -> Result<(), Malformed> {
        let written = serde_json::from_slice(json).and_then(|json| self.entity(json, out));
        written.map_err(|error| Malformed::new(format_args!("the entity cannot be rewritten: {error}")))
    }

    /// Appends an entity that has nothing but the statements that are added to it.
    pub fn write_additions(&self, id: EntityId, out: &mut Vec<u8>) {
        _ = write!(out, r#"{{"type":"{}","id":"{id}","{}":"#, id.kind().name(), member_of_claims(id));
        _ = self.claims(id, &Members::default(), out);
        out.push(b'}');
    }

    fn entity(&self, json: &RawValue, out: &mut Vec<u8>) -> Written {
        let own = members(json)?;
        let id = own
            .get("id")
            .and_then(|id| serde_json::from_str::<String>(id.get()).ok()?.parse().ok())
            .unwrap_or_default();
        let lacks_claims = !own.contains_key("claims")
            && !own.contains_key("statements")
            && self.added.iter().any(|added| added.subject == id);
        let extra = lacks_claims.then_some((member_of_claims(id), RawValue::NULL));
        list(
            out,
            b"{}",
            own.iter().map(|(name, &value)| (name.as_str(), value)).chain(extra),
            |out, (name, value)| {
                key(out, name)?;
                match name {
                    "claims" | "statements" => self.claims(id, &members(value)?, out),
                    "forms" | "senses" => {
                        list(out, b"[]", elements(value)?, |out, part| self.entity(part, out))
                    }
                    _ => copy(out, value),
                }
            },
        )
    }

    fn claims(&self, id: EntityId, stated: &Members<'_>, out: &mut Vec<u8>) -> Written {
        let mut groups = IndexMap::<String, (Vec<&RawValue>, Vec<&Addition>)>::new();
        for (name, group) in stated {
            let property = PropertyId::of_key(name).unwrap_or_default();
            let name = if property.is_federated() { name.clone() } else { property.to_string() };
            let staying = elements(group)?
                .into_iter()
                .enumerate()
                .filter(|&(position, _)| !self.removed.contains(&(id, property, position)));
            groups.entry(name).or_default().0.extend(staying.map(|(_, statement)| statement));
        }
        for added in self.added.iter().filter(|added| added.subject == id) {
            groups.entry(added.main.property.to_string()).or_default().1.push(added);
        }
        groups.retain(|_, (stated, added)| !(stated.is_empty() && added.is_empty()));
        list(out, b"{}", groups, |out, (name, (stated, added))| {
            key(out, &name)?;
            list(
                out,
                b"[]",
                stated.into_iter().map(Ok).chain(added.into_iter().map(Err)),
                |out, statement| match statement {
                    Ok(stated) => copy(out, stated),
                    Err(added) => self.statement(added, out),
                },
            )
        })
    }

    fn statement(&self, added: &Addition, out: &mut Vec<u8>) -> Written {
        out.extend_from_slice(br#"{"mainsnak":"#);
        self.snak(&added.main, out)?;
        out.extend_from_slice(br#","type":"statement""#);
        let groups = || self.snaks[added.qualifiers.range()].chunk_by(|a, b| a.property == b.property);
        if groups().next().is_some() {
            out.extend_from_slice(br#","qualifiers":"#);
            list(out, b"{}", groups(), |out, group| {
                key(out, &group[0].property.to_string())
                    .and_then(|()| list(out, b"[]", group, |out, snak| self.snak(snak, out)))
            })?;
            out.extend_from_slice(br#","qualifiers-order":"#);
            list(out, b"[]", groups(), |out, group| {
                serde_json::to_writer(out, &group[0].property.to_string())
            })?;
        }
        _ = write!(out, r#","rank":"normal","inferred":{}}}"#, &self.strings[added.note.range()]);
        Ok(())
    }

    /// A value of a type that cannot be looked into is written as unknown.
    fn snak(&self, snak: &StoredSnak, out: &mut Vec<u8>) -> Written {
        let value = datavalue(snak.value.map(|span| &self.strings[span.range()]));
        _ = write!(
            out,
            r#"{{"snaktype":"{}","property":"{}""#,
            if value.is_some() { "value" } else { "somevalue" },
            snak.property
        );
        value.iter().for_each(|value| _ = write!(out, r#","datavalue":{value}"#));
        snak.datatype.name().iter().for_each(|name| _ = write!(out, r#","datatype":"{name}""#));
        out.push(b'}');
        Ok(())
    }
}
