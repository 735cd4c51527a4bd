//! What an edit does to terms and sitelinks.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::{Object, changes, is_removal, take_map};

/// A member of a change, or else the key that it is filed under.
fn name_of<'a>(change: &'a Value, member: &str, key: Option<&'a str>, what: &str) -> Result<&'a str, String> {
    if !change.is_object() {
        return Err(format!("{what} should be an object"));
    }
    change[member].as_str().or(key).ok_or(format!("{what} has no `{member}`"))
}

/// `None` if the change takes the term away.
fn text_of(change: &Value) -> Result<Option<&str>, String> {
    match change["value"].as_str() {
        _ if is_removal(change) => Ok(None),
        Some("") => Ok(None),
        Some(text) => Ok(Some(text)),
        None => Err("a term has no `value`".to_owned()),
    }
}

/// Whether an edit takes away a term that it does not spell out.
pub(super) fn removes_any(data: &Object) -> bool {
    let given = ["labels", "descriptions", "lemmas"].into_iter().filter_map(|member| data.get(member));
    given.flat_map(changes).any(|(_, change)| change["value"].as_str().is_none_or(str::is_empty))
}

/// For the kinds of term that an entity has one of in each language.
pub(super) fn lay_terms(entity: &mut Object, member: &str, given: &Value) -> Result<(), String> {
    let mut terms: IndexMap<String, Option<Value>> =
        take_map(entity, member).into_iter().map(|(language, term)| (language, Some(term))).collect();
    for (key, change) in changes(given) {
        // On request the API fills a gap from another language, and marks it so.
        if change.get("for-language").is_some() {
            continue;
        }
        let language = name_of(change, "language", key, "a term")?;
        let term = text_of(change)?.map(|text| json!({"language": language, "value": text}));
        terms.insert(language.to_owned(), term);
    }
    entity.insert(member.to_owned(), remaining(terms));
    Ok(())
}

fn remaining(map: IndexMap<String, Option<Value>>) -> Value {
    Value::Object(map.into_iter().filter_map(|(key, value)| Some((key, value?))).collect())
}

/// What an edit says of the aliases in one language.
#[derive(Default)]
struct AliasChanges<'a> {
    /// Those that take the place of all that it has.
    set: Option<IndexSet<&'a str>>,
    added: Vec<&'a str>,
    removed: IndexSet<&'a str>,
}

pub(super) fn lay_aliases(entity: &mut Object, given: &Value) -> Result<(), String> {
    let mut by_language = IndexMap::<&str, AliasChanges<'_>>::new();
    for (language, list) in given.as_object().into_iter().flatten() {
        if list.as_array().is_some_and(Vec::is_empty) {
            by_language.entry(language).or_default().set = Some(IndexSet::new());
        }
    }
    for (key, change) in changes(given) {
        let own = by_language.entry(name_of(change, "language", key, "an alias")?).or_default();
        let text = change["value"].as_str().ok_or("an alias has no `value`")?;
        if is_removal(change) {
            own.removed.insert(text);
        } else if change.get("add").is_some() {
            own.added.push(text);
        } else {
            own.set.get_or_insert_default().insert(text);
        }
    }

    let mut aliases = take_map(entity, "aliases");
    for (language, AliasChanges { set, added, removed }) in by_language {
        let old = aliases.get_mut(language).map(Value::take).unwrap_or_default();
        let old_texts = old.as_array().into_iter().flatten().filter_map(|alias| alias["value"].as_str());
        let mut texts = set.unwrap_or_else(|| old_texts.collect());
        texts.extend(added);
        texts.retain(|text| !text.is_empty() && !removed.contains(text));
        let list = texts.iter().map(|text| json!({"language": language, "value": text})).collect();
        aliases.insert(language.to_owned(), list);
    }
    aliases.retain(|_, list| list.as_array().is_some_and(|list| !list.is_empty()));
    entity.insert("aliases".to_owned(), aliases.into());
    Ok(())
}

pub(super) fn lay_sitelinks(entity: &mut Object, given: &Value) -> Result<(), String> {
    let mut links: IndexMap<String, Option<Value>> =
        take_map(entity, "sitelinks").into_iter().map(|(site, link)| (site, Some(link))).collect();
    for (key, change) in changes(given) {
        let site = name_of(change, "site", key, "a sitelink")?;
        let link = links.entry(site.to_owned()).or_default();
        let old = link.take().unwrap_or_default();
        let title = change["title"].as_str().or(old["title"].as_str()).unwrap_or_default();
        if !is_removal(change) && !title.is_empty() {
            let badges = change.get("badges").or(old.get("badges")).cloned().unwrap_or(json!([]));
            *link = Some(json!({"site": site, "title": title, "badges": badges}));
        }
    }
    entity.insert("sitelinks".to_owned(), remaining(links));
    Ok(())
}
