//! Drafts as commands of QuickStatements, version 1. What those cannot say exactly is not said at all.

use serde_json::Value;
use wikibase_dump::last_segment;

use super::drafts::{Draft, entity_in, value_key};

/// QuickStatements has no escapes, and takes `|` for a tab and `/*` for the start of a summary.
fn is_plain(text: &str) -> bool {
    !text.contains(|own: char| own.is_control() || matches!(own, '|' | '"' | '\u{2028}' | '\u{2029}'))
        && !text.contains("/*")
        && !text.contains("*/")
}

fn quoted(text: &Value) -> Option<String> {
    let text = text.as_str()?;
    (is_plain(text) && text.trim() == text).then(|| format!("\"{text}\""))
}

fn word(text: &Value) -> Option<&str> {
    text.as_str().filter(|text| text.chars().all(|own| own.is_ascii_alphanumeric() || "+-.:".contains(own)))
}

fn time(value: &Value) -> Option<String> {
    let is_zero = |member: &str| value[member].as_i64().unwrap_or(0) == 0;
    let is_gregorian = last_segment(value["calendarmodel"].as_str()?) == "Q1985727";
    if !is_gregorian || !["timezone", "before", "after"].into_iter().all(is_zero) {
        return None;
    }
    Some(format!("{}/{}", word(&value["time"])?, value["precision"].as_u64()?))
}

/// Bounds would be worked out anew from a tolerance, and rounded.
fn quantity(value: &Value) -> Option<String> {
    if !value["lowerBound"].is_null() || !value["upperBound"].is_null() {
        return None;
    }
    let amount = word(&value["amount"])?;
    match value["unit"].as_str()? {
        "1" => Some(amount.to_owned()),
        unit => Some(format!("{amount}U{}", last_segment(unit).strip_prefix('Q')?.parse::<u64>().ok()?)),
    }
}

/// A coordinate is not among these, as it would lose its precision and its globe.
fn value_of(snak: &Value) -> Option<String> {
    let value = &snak["datavalue"]["value"];
    match (snak["snaktype"].as_str()?, snak["datavalue"]["type"].as_str()) {
        (special @ ("somevalue" | "novalue"), _) => Some(special.to_owned()),
        (_, Some("wikibase-entityid")) => entity_in(value).map(|id| id.to_string()),
        (_, Some("string")) => quoted(value),
        (_, Some("monolingualtext")) => {
            Some(format!("{}:{}", word(&value["language"])?, quoted(&value["text"])?))
        }
        (_, Some("time")) => time(value),
        (_, Some("quantity")) => quantity(value),
        _ => None,
    }
}

/// The number of the property, and the value, of each snak in a member.
fn snaks(holder: &Value, member: &str) -> Option<Vec<(u32, String)>> {
    let Some(groups) = holder[member].as_object() else { return Some(Vec::new()) };
    let order = holder[format!("{member}-order")].as_array().map_or(&[][..], Vec::as_slice);
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(property, _)| order.iter().position(|listed| listed == *property));
    let mut snaks = Vec::new();
    for (property, group) in groups {
        for snak in group.as_array()? {
            snaks.push((property.strip_prefix('P')?.parse().ok()?, value_of(snak)?));
        }
    }
    Some(snaks)
}

/// The lines that add the new statement, and remove the old one.
pub(super) fn commands(draft: &Draft) -> Option<String> {
    let Draft { entity, new, .. } = draft;
    let main = &new["mainsnak"];
    if new["rank"].as_str().is_some_and(|rank| rank != "normal") || !is_plain(&draft.summary) {
        return None;
    }
    let mut line = format!("{entity}\t{}\t{}", word(&main["property"])?, value_of(main)?);
    for (number, value) in snaks(new, "qualifiers")? {
        line += &format!("\tP{number}\t{value}");
    }
    for (index, reference) in new["references"].as_array().into_iter().flatten().enumerate() {
        for (place, (number, value)) in snaks(reference, "snaks")?.into_iter().enumerate() {
            let opening = if index > 0 && place == 0 { "!" } else { "" };
            line += &format!("\t{opening}S{number}\t{value}");
        }
    }
    let revision = draft.revision.map(|revision| format!(", as of revision {revision}")).unwrap_or_default();
    let summary = format!("/* {}{revision} */", draft.summary);
    let Some(old) = &draft.old else { return Some(format!("{line}\t{summary}\n")) };
    // With the same value, QuickStatements would add to the old statement, which is then removed.
    if old["id"] == new["id"] && value_key(&old["mainsnak"]) == value_key(main) {
        return None;
    }
    let id = old["id"].as_str().filter(|id| is_plain(id))?;
    Some(format!("{line}\t{summary}\n-STATEMENT\t{id}\t{summary}\n"))
}
