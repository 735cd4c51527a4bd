//! Knows the "simplified" JSON of wikibase-sdk and its kin, so as to say what it is.

use serde_json::Value;

pub(crate) const SIMPLIFIED: &str = "this is \"simplified\" entity JSON, which has lost datatypes, ranks and references; use the full JSON, as without --simplify";

/// Whether a record has bare values in the place of statements or sitelinks.
pub(crate) fn is_simplified(json: &[u8]) -> bool {
    const LONGEST_TRIED: usize = 2 << 20;
    let Some(entity) =
        (json.len() < LONGEST_TRIED).then(|| serde_json::from_slice::<Value>(json).ok()).flatten()
    else {
        return false;
    };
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
