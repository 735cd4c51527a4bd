//! Edits as `wbeditentity` takes them, and what they make of an entity.

mod statements;
mod terms;

use serde_json::{Map, Value, json};

use crate::forms::convert_rest;
use crate::limits::{MOST_VALUES_IN_TREE, check_values};
use crate::{EntityId, EntityKind, TermKind};

type Object = Map<String, Value>;

pub(crate) const NO_ID: &str = "this object has no `id`, so it is no Wikibase entity";

/// The members that an edit sets as they are.
const PLAIN_MEMBERS: [&str; 4] = ["datatype", "language", "lexicalCategory", "grammaticalFeatures"];
/// The members that change nothing, and that entities or requests are known to have.
const IDLE_MEMBERS: [&str; 12] = [
    "type",
    "id",
    "add",
    "pageid",
    "ns",
    "title",
    "lastrevid",
    "modified",
    "baserevid",
    "summary",
    "nextFormId",
    "nextSenseId",
];
/// What stays of an entity that is cleared.
const KEPT_WHEN_CLEARED: [&str; 3] = ["type", "id", "datatype"];

/// A change to one entity, or a new entity.
#[derive(Clone, Debug)]
pub struct Edit {
    id: Option<EntityId>,
    kind: EntityKind,
    /// Whether the entity is emptied first.
    clears: bool,
    /// Whether it came as the parameters of a request.
    is_request: bool,
    data: Object,
}

/// What an edit is laid over.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Base {
    /// The entity as it is, so that what the edit names must be there.
    Known,
    /// Nothing: the edit is taken for the whole entity.
    Empty,
}

impl Edit {
    /// Reads the `data` of a request to `wbeditentity`, or the parameters of the request, with `data` among them.
    /// An entity in the form of a dump or of the REST API is an edit too.
    pub fn parse(json: &[u8]) -> Result<Self, String> {
        let mut request = object_of(json)?;
        let data = match request.shift_remove("data") {
            Some(Value::String(text)) => Some(object_of(text.as_bytes())?),
            Some(Value::Object(data)) => Some(data),
            Some(_) => return Err("`data` should be an object, or the text of one".to_owned()),
            None => None,
        };
        let is_request = data.is_some();
        let (data, request) = match data {
            Some(data) => (data, request),
            None => unwrap_rest_request(request),
        };
        let data = convert_rest(data)?;
        let id = match id_in(&request)?.or(id_in(&data)?) {
            Some(id) => Some(id),
            None if request.contains_key("title") => {
                return Err("this edit names its entity by a sitelink; give it the `id` too".to_owned());
            }
            None if request.contains_key("new") => None,
            None => statements::subject(&data),
        };
        if id.is_none() && !has_content(&data) {
            return Err(NO_ID.to_owned());
        }
        let kind = id.map_or_else(|| kind_of_new(&request, &data), EntityId::kind);
        if id.is_none() && kind.is_part() {
            return Err(format!(
                "a new {} needs its lexeme; list it among the `{0}s` of an edit of that",
                kind.name()
            ));
        }
        let clears =
            request.get("clear").is_some_and(|clear| !matches!(clear, Value::Bool(false) | Value::Null));
        Ok(Self { id, kind, clears, is_request, data })
    }

    /// The entity that it changes; `None` if it makes a new one. Without an `id`, the ids of its statements tell.
    pub fn id(&self) -> Option<EntityId> {
        self.id
    }

    /// The type of that entity.
    pub fn kind(&self) -> EntityKind {
        self.kind
    }

    /// The line of a dump that `entity`, which is such a line, becomes. For a form or sense, that is its lexeme.
    pub fn apply(&self, entity: &[u8]) -> Result<Vec<u8>, String> {
        let mut record: Object = serde_json::from_slice(entity).map_err(|error| error.to_string())?;
        let record_id = id_in(&record)?.ok_or("the entity has no id")?;
        let id = self.id.unwrap_or(record_id);
        let mut target = &mut record;
        if id != record_id {
            let parts = target.get_mut(member_of_parts(id.kind())).and_then(Value::as_array_mut);
            let mut parts = parts.into_iter().flatten().filter_map(Value::as_object_mut);
            target =
                parts.find(|part| id_in(part) == Ok(Some(id))).ok_or(format!("{record_id} has no {id}"))?;
        }
        if self.clears {
            clear(target, &self.data);
        }
        lay_over(target, id, &self.data, Base::Known)?;
        Ok(Value::Object(record).to_string().into_bytes())
    }

    /// The line of a dump for an entity that has this id and nothing but what the edit gives it.
    pub fn create(&self, id: EntityId) -> Result<Vec<u8>, String> {
        let mut entity = Object::new();
        entity.insert("type".to_owned(), id.kind().name().into());
        entity.insert("id".to_owned(), id.to_string().into());
        for (key, value) in &self.data {
            if !is_edited(key) && !entity.contains_key(key) {
                entity.insert(key.clone(), value.clone());
            }
        }
        lay_over(&mut entity, id, &self.data, Base::Empty)?;
        Ok(Value::Object(entity).to_string().into_bytes())
    }

    /// Whether it makes a new entity only for want of an id: it neither says that it does, nor gives it a name.
    pub fn may_lack_id(&self) -> bool {
        self.id.is_none() && !self.is_request && !self.has_terms()
    }

    fn has_terms(&self) -> bool {
        let mut members = TermKind::ALL.iter().filter_map(|kind| self.data.get(kind.member()));
        members.any(|terms| !changes(terms).is_empty())
    }

    /// Whether it has been saved, as the lines of a dump have, and so should have an id.
    pub(crate) fn has_lost_its_id(&self) -> bool {
        let is_saved =
            ["lastrevid", "modified"].iter().any(|key| self.data.get(*key).is_some_and(|own| !own.is_null()));
        is_saved && !self.is_request && !self.data.contains_key("id")
    }

    /// Whether it seems to hold only what changes of an entity that has more.
    pub(crate) fn looks_partial(&self) -> bool {
        if self.id.is_none() || self.clears {
            return false;
        }
        let listed = statements::listed(&self.data);
        let has_bare_removal =
            listed.iter().any(|(_, change)| is_removal(change) && change.get("mainsnak").is_none());
        if self.is_request || has_bare_removal || terms::removes_any(&self.data) {
            return true;
        }
        // Whatever writes a whole entity gives its type, or else both terms and statements.
        if self.data.contains_key("type") || self.kind.is_part() {
            return false;
        }

        let adds_statement = listed.iter().any(|(_, change)| change.get("id").is_none());
        if self.has_terms() { !self.data.contains_key("claims") } else { adds_statement }
    }
}

fn object_of(json: &[u8]) -> Result<Object, String> {
    check_values(json, MOST_VALUES_IN_TREE)?;
    serde_json::from_slice(json).map_err(|error| format!("this is no JSON object: {error}"))
}

/// The REST API takes a new entity as `{"item": …}`. Returns the entity, and the request.
fn unwrap_rest_request(mut object: Object) -> (Object, Object) {
    for kind in ["item", "property", "lexeme"] {
        if let Some(Value::Object(entity)) = object.get_mut(kind) {
            return (std::mem::take(entity), Object::from_iter([("new".to_owned(), kind.into())]));
        }
    }
    (object, Object::new())
}

fn id_in(object: &Object) -> Result<Option<EntityId>, String> {
    match object.get("id") {
        None | Some(Value::Null) => Ok(None),
        // pywikibot's name for an entity that is not saved.
        Some(Value::String(id)) if id == "-1" => Ok(None),
        Some(Value::String(id)) => match id.parse() {
            Ok(id) => Ok(Some(id)),
            Err(_) => Err(format!("`{}` is no entity id", id.escape_debug())),
        },
        Some(_) => Err("`id` should be a string".to_owned()),
    }
}

/// Whether a member holds terms, sitelinks, statements, forms or senses.
pub(crate) fn is_edited(key: &str) -> bool {
    ["claims", "statements", "sitelinks", "forms", "senses"].contains(&key)
        || TermKind::ALL.iter().any(|kind| kind.member() == key)
}

fn has_content(data: &Object) -> bool {
    data.keys().any(|key| is_edited(key))
}

fn kind_of_new(request: &Object, data: &Object) -> EntityKind {
    let name = request.get("new").or(data.get("type")).and_then(Value::as_str);
    if let Some(kind) = name.and_then(|name| EntityKind::from_name(name.as_bytes())) {
        return kind;
    }
    let signs = [
        ("lemmas", EntityKind::Lexeme),
        ("representations", EntityKind::Form),
        ("glosses", EntityKind::Sense),
        ("datatype", EntityKind::Property),
    ];
    signs.into_iter().find(|(key, _)| data.contains_key(*key)).map_or(EntityKind::Item, |(_, kind)| kind)
}

fn member_of_parts(kind: EntityKind) -> &'static str {
    if kind == EntityKind::Form { "forms" } else { "senses" }
}

/// Wikibase minds only that the key is there.
fn is_removal(change: &Value) -> bool {
    change.get("remove").is_some()
}

/// The changes in a flat list, or in a map of changes or of lists of them, each with its key.
fn changes(given: &Value) -> Vec<(Option<&str>, &Value)> {
    let mut found = Vec::new();
    match given {
        Value::Null => {}
        Value::Object(map) => {
            for (key, value) in map {
                match value {
                    Value::Array(list) => {
                        found.extend(list.iter().map(|change| (Some(key.as_str()), change)))
                    }
                    Value::Null => {}
                    change => found.push((Some(key.as_str()), change)),
                }
            }
        }
        Value::Array(list) => found.extend(list.iter().map(|change| (None, change))),
        other => found.push((None, other)),
    }
    found
}

/// Takes a map out of an entity, and leaves its key in its place. PHP writes an empty one as `[]`.
fn take_map(entity: &mut Object, member: &str) -> Object {
    match entity.get_mut(member).map(Value::take) {
        Some(Value::Object(map)) => map,
        _ => Object::new(),
    }
}

/// Empties an entity. The forms and senses that `data` names keep their ids, so that it can fill them again.
fn clear(entity: &mut Object, data: &Object) {
    let before = std::mem::take(entity);
    for (key, value) in before {
        if KEPT_WHEN_CLEARED.contains(&key.as_str()) {
            entity.insert(key, value);
        } else if let ("forms" | "senses", Some(given)) = (key.as_str(), data.get(&key)) {
            entity.insert(key, emptied_parts(&value, given));
        }
    }
}

/// The bare ids of those `parts` that are among the `given` changes.
fn emptied_parts(parts: &Value, given: &Value) -> Value {
    let mut named = foldhash::HashSet::default();
    for (_, change) in changes(given) {
        if change.get("add").is_none() {
            named.extend(change["id"].as_str());
        }
    }
    let ids = changes(parts).into_iter().filter_map(|(_, part)| part["id"].as_str());
    ids.filter(|id| named.contains(id)).map(|id| json!({"id": id})).collect()
}

/// Refuses an edit whose changes all stand in unknown members, since it would pass for one that breaks nothing.
fn check_understood(id: EntityId, data: &Object) -> Result<(), String> {
    let mut unknown = None;
    for (key, given) in data {
        let is_empty = match given {
            Value::Array(list) => list.is_empty(),
            Value::Object(map) => map.is_empty(),
            other => other.is_null(),
        };
        if is_empty || IDLE_MEMBERS.contains(&key.as_str()) {
            continue;
        }
        if is_edited(key) || PLAIN_MEMBERS.contains(&key.as_str()) {
            return Ok(());
        }
        unknown.get_or_insert(key);
    }
    let Some(key) = unknown else { return Ok(()) };
    Err(format!(
        "the edit of {id} has the unknown member `{}` and nothing to apply; \
         write it as for wbeditentity, with members such as `claims` and `labels`",
        key.escape_debug()
    ))
}

fn lay_over(entity: &mut Object, id: EntityId, data: &Object, base: Base) -> Result<(), String> {
    if base == Base::Known {
        check_understood(id, data)?;
    }
    for (key, given) in data {
        match key.as_str() {
            "aliases" => terms::lay_aliases(entity, given)?,
            "sitelinks" => terms::lay_sitelinks(entity, given)?,
            "claims" => statements::lay(entity, id, given, base)?,
            "forms" => lay_parts(entity, id, EntityKind::Form, given, base)?,
            "senses" => lay_parts(entity, id, EntityKind::Sense, given, base)?,
            _ if is_edited(key) => terms::lay_terms(entity, key, given)?,
            _ if PLAIN_MEMBERS.contains(&key.as_str()) && !given.is_null() => {
                entity.insert(key.clone(), given.clone());
            }
            _ => {}
        }
    }
    Ok(())
}

fn lay_parts(
    lexeme: &mut Object,
    lexeme_id: EntityId,
    kind: EntityKind,
    given: &Value,
    base: Base,
) -> Result<(), String> {
    let member = member_of_parts(kind);
    let mut parts = indexmap::IndexMap::new();
    if let Some(Value::Array(list)) = lexeme.get_mut(member).map(Value::take) {
        for part in list {
            if let Value::Object(part) = part
                && let Some(id) = id_in(&part)?
            {
                parts.insert(id, Some(part));
            }
        }
    }
    let mut unsaved = (1..).map_while(|ordinal| lexeme_id.unsaved_part(kind, ordinal));
    for (_, change) in changes(given) {
        let data = change.as_object().ok_or(format!("each of the `{member}` should be an object"))?;
        let stated = if data.contains_key("add") { None } else { id_in(data)? };
        let id = match stated {
            Some(id) if base == Base::Known && !parts.contains_key(&id) => {
                return Err(format!("the edit names {id}, which {lexeme_id} does not have"));
            }
            Some(id) => id,
            None => unsaved
                .find(|id| !parts.contains_key(id))
                .ok_or(format!("there are too many new {member}"))?,
        };
        let part = parts.entry(id).or_default();
        if is_removal(change) {
            *part = None;
            continue;
        }
        let part = part.get_or_insert_with(|| Object::from_iter([("id".to_owned(), id.to_string().into())]));
        lay_over(part, id, data, base)?;
    }
    lexeme.insert(member.to_owned(), parts.into_values().flatten().map(Value::Object).collect());
    Ok(())
}
