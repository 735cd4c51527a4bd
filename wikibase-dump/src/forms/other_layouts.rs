//! Knows the layouts of entity JSON that cannot be read, so as to say what they are.

use serde_json::Value;

pub(crate) const SIMPLIFIED: &str = "this is \"simplified\" entity JSON, which has lost datatypes, ranks and references; use the full JSON, as without --simplify";
const OLD: &str = "this entity is in the old layout that Wikibase stored until 2014, which cannot be read; use a JSON dump, or an XML dump made since";

/// What to say of a record, if it is in such a layout.
pub(crate) fn other_layout(json: &[u8]) -> Option<&'static str> {
    const LONGEST_TRIED: usize = 2 << 20;
    if json.len() >= LONGEST_TRIED {
        return None;
    }
    let entity: Value = serde_json::from_slice(json).ok()?;
    if is_old(&entity) {
        return Some(OLD);
    }
    is_simplified(&entity).then_some(SIMPLIFIED)
}

/// It said `entity` for `id`, `label` for `labels`, and `links` for `sitelinks`.
fn is_old(entity: &Value) -> bool {
    let has = |key| entity.get(key).is_some();
    let has_old_id = entity["entity"].is_string() || entity["entity"].is_array();
    !has("id") && !has("redirect") && (has_old_id || has("label") && has("links"))
}

/// Whether it has bare values in the place of statements or sitelinks, as wikibase-sdk and its kin write.
fn is_simplified(entity: &Value) -> bool {
    let members = |key| entity[key].as_object().into_iter().flat_map(|map| map.values());
    let is_bare = |statement: &Value| {
        statement.is_string()
            || statement.is_number()
            || statement.is_array()
            || statement.get("value").is_some()
    };
    let mut statements = members("claims").filter_map(Value::as_array).flatten().peekable();
    statements.peek().is_some() && statements.all(is_bare) || members("sitelinks").any(Value::is_string)
}
