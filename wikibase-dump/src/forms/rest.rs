//! Rewrites an entity of the REST API in the form that dumps have.

use serde_json::{Map, Value, json};

use crate::{Datatype, EntityId, EntityKind};

use crate::limits::{MOST_VALUES_IN_TREE, check_values};

type Object = Map<String, Value>;

/// The member that marks a snak whose value was only taken for an entity.
pub(crate) const MAY_BE_STRING: &str = "may-be-string";

pub(crate) fn from_rest(json: &[u8]) -> Result<Vec<u8>, String> {
    check_values(json, MOST_VALUES_IN_TREE)?;
    let rest: Object = serde_json::from_slice(json).map_err(|error| format!("invalid JSON: {error}"))?;
    if rest.contains_key("claims") {
        return Err(super::SIMPLIFIED.into());
    }
    Ok(Value::Object(convert_rest(rest)?).to_string().into_bytes())
}

/// What is in the form of a dump or of an edit already stays as it is. Statements always come out as `claims`.
pub(crate) fn convert_rest(rest: Object) -> Result<Object, String> {
    let mut entity = Object::new();
    for key in ["type", "id"] {
        if let Some(value) = rest.get(key) {
            entity.insert(key.to_owned(), value.clone());
        }
    }
    for (key, value) in rest {
        let (key, value) = match key.as_str() {
            "data_type" | "data-type" => ("datatype", value),
            "lexical_category" => ("lexicalCategory", value),
            "grammatical_features" => ("grammaticalFeatures", value),
            "labels" | "descriptions" | "aliases" | "lemmas" | "representations" | "glosses" => {
                (key.as_str(), map_members(value, terms)?)
            }
            "sitelinks" => ("sitelinks", map_members(value, sitelink)?),
            "statements" if value.is_array() => ("claims", statements(value)?),
            "statements" => ("claims", map_members(value, |_, group| statements(group))?),
            "forms" | "senses" if value.is_array() => {
                (key.as_str(), list(value).into_iter().map(part).collect::<Result<_, _>>()?)
            }
            other => (other, value),
        };
        entity.insert(key.to_owned(), value);
    }
    Ok(entity)
}

fn part(rest: Value) -> Result<Value, String> {
    match rest {
        Value::Object(members) => convert_rest(members).map(Value::Object),
        other => Ok(other),
    }
}

fn statements(group: Value) -> Result<Value, String> {
    list(group).into_iter().map(statement).collect()
}

fn map_members(map: Value, convert: impl Fn(&str, Value) -> Result<Value, String>) -> Result<Value, String> {
    let Value::Object(members) = map else { return Ok(map) };
    members.into_iter().map(|(key, value)| convert(&key, value).map(|value| (key, value))).collect()
}

fn list(value: Value) -> Vec<Value> {
    match value {
        Value::Array(elements) => elements,
        Value::Null => Vec::new(),
        lone => vec![lone],
    }
}

fn take(object: &mut Value, key: &str) -> Value {
    object.get_mut(key).map(Value::take).unwrap_or_default()
}

fn terms(language: &str, value: Value) -> Result<Value, String> {
    match value {
        Value::Array(aliases) => aliases.into_iter().map(|alias| terms(language, alias)).collect(),
        Value::String(text) => Ok(json!({"language": language, "value": text})),
        other => Ok(other),
    }
}

fn sitelink(site: &str, link: Value) -> Result<Value, String> {
    let Value::Object(members) = link else {
        return Err(format!("the sitelink to {site} should be an object"));
    };
    Ok(std::iter::once(("site".to_owned(), site.into())).chain(members).collect())
}

fn statement(mut rest: Value) -> Result<Value, String> {
    if rest.get("mainsnak").is_some() || rest.get("remove").is_some() {
        return Ok(rest);
    }
    let mut statement =
        Object::from_iter([("mainsnak".into(), snak(&mut rest)?.1), ("type".into(), "statement".into())]);
    add_snaks(&mut statement, "qualifiers", take(&mut rest, "qualifiers"))?;
    for key in ["id", "rank"] {
        statement.extend(Some((key.to_owned(), take(&mut rest, key))).filter(|(_, value)| !value.is_null()));
    }
    let references =
        list(take(&mut rest, "references")).into_iter().map(reference).collect::<Result<Vec<_>, _>>()?;
    if !references.is_empty() {
        statement.insert("references".into(), references.into());
    }
    Ok(statement.into())
}

fn reference(mut rest: Value) -> Result<Value, String> {
    let mut reference = Object::from_iter(rest.get("hash").map(|hash| ("hash".to_owned(), hash.clone())));
    add_snaks(&mut reference, "snaks", take(&mut rest, "parts"))?;
    Ok(reference.into())
}

/// Adds the snaks by property under `key`, and their order beside it.
fn add_snaks(owner: &mut Object, key: &str, parts: Value) -> Result<(), String> {
    let mut groups = indexmap::IndexMap::<String, Vec<Value>>::new();
    for mut part in list(parts) {
        let (property, snak) = snak(&mut part)?;
        groups.entry(property).or_default().push(snak);
    }
    if !groups.is_empty() {
        let order: Value = groups.keys().cloned().collect();
        owner.extend([(key.to_owned(), groups.into_iter().collect()), (format!("{key}-order"), order)]);
    }
    Ok(())
}

fn snak(rest: &mut Value) -> Result<(String, Value), String> {
    let (property, mut value) = (take(rest, "property"), take(rest, "value"));
    let (Some(id), Value::String(snak_type)) = (property["id"].as_str(), take(&mut value, "type")) else {
        return Err("a statement has neither a `mainsnak` nor the REST API's `property` and `value`".into());
    };
    let datatype = property["data_type"].as_str().or(property["data-type"].as_str());
    let mut snak = json!({"snaktype": snak_type, "property": id});
    if snak_type == "value" {
        snak["datavalue"] = datavalue(take(&mut value, "content"), datatype);
        if datatype.is_none() && snak["datavalue"]["type"] == "wikibase-entityid" {
            snak[MAY_BE_STRING] = true.into();
        }
    }
    if let Some(datatype) = datatype {
        snak["datatype"] = datatype.into();
    }
    Ok((id.to_owned(), snak))
}

/// Without a datatype, a string that is spelled like an id is taken for one.
fn datavalue(mut content: Value, datatype: Option<&str>) -> Value {
    let id = content.as_str().and_then(|text| text.parse::<EntityId>().ok());
    let names_datatype = |id: &EntityId| {
        let implied = Datatype::implied_by::<()>(&crate::Value::Entity(*id)).name();
        match datatype {
            Some(_) => implied == datatype,
            None => implied.is_some() && content == id.to_string(),
        }
    };

    let has = |key: &str| content.get(key).is_some();
    let type_name = if let Some(id) = id.filter(names_datatype) {
        content = json!({"entity-type": id.kind().name()});
        if !id.kind().is_part() && id.kind() != EntityKind::EntitySchema {
            content["numeric-id"] = id.number().into();
        }
        content["id"] = id.to_string().into();
        "wikibase-entityid"
    } else if content.is_string() {
        "string"
    } else if has("time") {
        for key in ["timezone", "before", "after"] {
            content[key] = content.get(key).cloned().unwrap_or(0.into());
        }
        "time"
    } else if has("amount") {
        "quantity"
    } else if has("latitude") {
        "globecoordinate"
    } else if has("text") {
        "monolingualtext"
    } else {
        datatype.unwrap_or_default()
    };
    json!({"value": content, "type": type_name})
}
