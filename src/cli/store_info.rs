//! `wshex store info`, and what a change did, in words.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

use indicatif::DecimalBytes;
use wikibase_dump::clock;

use super::Exit;
use super::console::{self, counted, number};
use crate::output::escape::escaped;
use crate::{Error, Store, StoreChange, StoreInfo, StorePart};

pub(super) fn info(path: &Path, as_json: bool) -> Result<Exit, Error> {
    let info = Store::open(path)?.info();
    let text =
        if as_json { serde_json::to_string(&info).map_err(io::Error::from)? + "\n" } else { in_words(&info) };
    io::stdout().write_all(text.as_bytes())?;
    if info.cut_off {
        console::error("this store is incomplete: its input could not be read to its end");
        return Ok(Exit::Trouble);
    }
    Ok(Exit::Done)
}

/// As in "3 added, 1 replaced".
pub(super) fn describe(change: &StoreChange) -> String {
    let mut parts = Vec::new();
    for (count, what) in [
        (change.added, "added"),
        (change.replaced, "replaced"),
        (change.redirects, "redirected"),
        (change.deleted, "deleted"),
        (change.left, "gone from the part"),
        (change.outside.saturating_sub(change.left), "outside the part"),
        (change.outdated, "passed over as outdated"),
    ] {
        if count > 0 {
            parts.push(format!("{} {what}", number(count)));
        }
    }
    if parts.is_empty() { "nothing changed".to_owned() } else { parts.join(", ") }
}

fn in_words(info: &StoreInfo) -> String {
    const MOST_UPDATES: usize = 10;
    let mut text = String::new();
    let mut line = |name: &str, value: String| _ = writeln!(text, "{name:<11} {}", escaped(&value, &[]));

    line("entities", number(info.entities));
    for (kind, &count) in &info.by_type {
        line(&format!("  {}", escaped(kind, &[])), number(count));
    }
    for (name, count) in [("redirects", info.redirects), ("deleted", info.deleted)] {
        if count > 0 {
            line(name, number(count));
        }
    }
    if let Some(part) = &info.part {
        line("part", part_in_words(part));
    }
    if let Some(newest) = &info.newest {
        line("newest edit", newest.clone());
    }
    match (&info.current_as_of, &info.wiki) {
        (Some(time), Some(wiki)) => line("current", format!("with {wiki} as of {time}")),
        _ => line("current", "not known; `wshex store update --from-wiki` brings it up to date".to_owned()),
    }
    if info.damaged > 0 {
        line("left out", format!("{} in its inputs", counted(info.damaged, "damaged place")));
    }
    let [json, rows, columns] = [info.json_bytes, info.row_bytes, info.column_bytes].map(DecimalBytes);
    let size = DecimalBytes(info.row_bytes + info.column_bytes);
    line("size", format!("{size} for {json} of JSON: rows {rows}, columns and index {columns}"));
    let superseded = counted(info.superseded, "superseded entity");
    line("layout", format!("version {}, {}, {superseded}", info.version, counted(info.segments, "segment")));

    let Some((creation, updates)) = info.changes.split_first() else { return text };
    line("created", history(creation));
    let shown = &updates[updates.len().saturating_sub(MOST_UPDATES)..];
    if info.updates > shown.len() as u64 {
        line("updated", format!("{}, and then:", counted(info.updates - shown.len() as u64, "time")));
    }
    for update in shown {
        line("updated", history(update));
    }
    text
}

fn history(change: &StoreChange) -> String {
    let mut text = clock::format(change.time);
    if !change.sources.is_empty() {
        _ = write!(text, " from {}", change.sources.join(", "));
    }
    if change.inputs > change.sources.len() as u64 {
        _ = write!(text, " and {} more", number(change.inputs - change.sources.len() as u64));
    }
    format!("{text}: {}", describe(change))
}

/// As the options that chose it.
fn part_in_words(part: &StorePart) -> String {
    let mut conditions = Vec::new();
    conditions.extend(part.claims.iter().map(|claim| format!("--claim '{claim}'")));
    conditions.extend(part.sitelinks.iter().map(|sitelink| format!("--sitelink '{sitelink}'")));
    let classes: Vec<String> = part.instance_of.iter().map(ToString::to_string).collect();
    for (option, values) in [("--instance-of", &classes), ("--type", &part.types)] {
        if !values.is_empty() {
            conditions.push(format!("{option} {}", values.join(",")));
        }
    }
    if let Some(count) = part.listed {
        conditions.push(format!("--focus ({})", counted(count, "id")));
    }
    if part.with_properties {
        conditions.push("--with-properties".to_owned());
    }
    conditions.join(" ")
}
