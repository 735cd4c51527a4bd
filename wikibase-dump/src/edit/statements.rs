//! What an edit does to statements.

use foldhash::HashMap;
use indexmap::IndexMap;
use serde_json::Value;

use super::{Base, Object, changes, is_removal, take_map};
use crate::{EntityId, EntityKind};

/// The statements that an edit adds, changes or removes.
pub(super) fn listed(data: &Object) -> Vec<(Option<&str>, &Value)> {
    data.get("claims").map(changes).unwrap_or_default()
}

/// The entity whose id the ids of all the statements begin with.
pub(super) fn subject(data: &Object) -> Option<EntityId> {
    let listed = listed(data);
    let mut subjects = listed.iter().filter_map(|(_, statement)| statement["id"].as_str()?.split_once('$'));
    let first = subjects.next()?.0;
    if subjects.all(|(other, _)| other.eq_ignore_ascii_case(first)) { first.parse().ok() } else { None }
}

/// Old ids are in lower case.
fn key_of(statement: &Value) -> Option<String> {
    statement["id"].as_str().map(str::to_ascii_uppercase)
}

/// A statement with a known id takes the place of that one, and any other is added.
pub(super) fn lay(entity: &mut Object, id: EntityId, given: &Value, base: Base) -> Result<(), String> {
    let says_statements = entity.contains_key("statements")
        || id.kind() == EntityKind::MediaInfo && !entity.contains_key("claims");
    let member = if says_statements { "statements" } else { "claims" };

    let mut statements = Vec::new();
    let mut places = HashMap::default();
    for (property, group) in take_map(entity, member) {
        let Value::Array(group) = group else { continue };
        for statement in group {
            if let Some(key) = key_of(&statement) {
                places.insert(key, statements.len());
            }
            statements.push(Some((property.clone(), statement)));
        }
    }

    for (filed_under, change) in changes(given) {
        let place = key_of(change).and_then(|key| places.get(&key).copied());
        if place.is_none() && base == Base::Known {
            check_new(change, id)?;
        }
        match place {
            Some(place) if is_removal(change) => statements[place] = None,
            // In a whole entity, what is marked is just not there.
            None if is_removal(change) => {}
            Some(place) if base == Base::Known => {
                statements[place] = Some(in_form_of_dump(change, filed_under)?)
            }
            _ => {
                if let Some(key) = key_of(change) {
                    places.insert(key, statements.len());
                }
                statements.push(Some(in_form_of_dump(change, filed_under)?));
            }
        }
    }
    entity.insert(member.to_owned(), grouped(statements.into_iter().flatten()));
    Ok(())
}

/// Refuses what Wikibase refuses of a change to a statement that the entity does not have.
fn check_new(change: &Value, id: EntityId) -> Result<(), String> {
    let Some(name) = change["id"].as_str() else {
        if is_removal(change) {
            return Err("the edit removes a statement without giving its `id`".to_owned());
        }
        return Ok(());
    };
    if is_removal(change) {
        return Err(format!("the edit removes the statement {name:?}, which {id} does not have"));
    }
    if let Some((prefix, _)) = name.split_once('$')
        && let Ok(subject) = prefix.parse::<EntityId>()
        && subject.owner() != id.owner()
    {
        return Err(format!("the edit gives {id} the statement {name:?}, whose id belongs to {subject}"));
    }
    Ok(())
}

fn grouped(things: impl Iterator<Item = (String, Value)>) -> Value {
    let mut groups = IndexMap::<String, Vec<Value>>::new();
    for (property, thing) in things {
        groups.entry(property).or_default().push(thing);
    }
    groups.into_iter().collect()
}

/// Returns its property too.
fn in_form_of_dump(change: &Value, filed_under: Option<&str>) -> Result<(String, Value), String> {
    let mut statement = change.as_object().ok_or("a statement should be an object")?.clone();
    let main = statement.get_mut("mainsnak").ok_or("a statement has no `mainsnak`")?;
    let (property, snak) = snak_as_saved(main, filed_under)?;
    *main = snak;
    if let Some(qualifiers) = statement.get_mut("qualifiers") {
        *qualifiers = snaks_by_property(qualifiers)?;
    }
    for reference in statement.get_mut("references").and_then(Value::as_array_mut).into_iter().flatten() {
        if let Some(snaks) = reference.get_mut("snaks") {
            *snaks = snaks_by_property(snaks)?;
        }
    }
    Ok((property, statement.into()))
}

fn snaks_by_property(given: &Value) -> Result<Value, String> {
    let mut snaks = Vec::new();
    for (filed_under, snak) in changes(given) {
        snaks.push(snak_as_saved(snak, filed_under)?);
    }
    Ok(grouped(snaks.into_iter()))
}

/// Returns its property too.
fn snak_as_saved(given: &Value, filed_under: Option<&str>) -> Result<(String, Value), String> {
    let property =
        given["property"].as_str().or(filed_under).ok_or("a snak in a flat list has no `property`")?;
    let mut snak = given.clone();
    // pywikibot pads a year to eleven digits, and Wikibase saves four.
    if let Some(Value::String(time)) = snak.pointer_mut("/datavalue/value/time")
        && let Some((sign, rest)) = time.split_at_checked(1)
        && let Some((year, rest)) = rest.split_once('-')
    {
        *time = format!("{sign}{:0>4}-{rest}", year.trim_start_matches('0'));
    }
    Ok((property.to_owned(), snak))
}
