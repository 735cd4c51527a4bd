//! A profile as text, CSV or JSON lines.

use std::io::{self, Write};

use super::csv;
use super::escape::escaped;
use super::numbers::{counted, number, percent};
use crate::{Error, Frequency, Profile, ReportFormat, Usage};

pub(crate) fn write(profile: &Profile, format: ReportFormat, out: &mut dyn Write) -> Result<(), Error> {
    let mut text = Vec::new();
    match format {
        ReportFormat::Text => write_text(profile, &mut text)?,
        ReportFormat::Csv => write_csv(&profile.usages, &mut text),
        ReportFormat::Jsonl => {
            for usage in &profile.usages {
                serde_json::to_writer(&mut text, usage).map_err(io::Error::other)?;
                text.push(b'\n');
            }
        }
        _ => return Err(Error::Usage("a profile is written as text, CSV or JSON lines".to_owned())),
    }
    Ok(out.write_all(&text)?)
}

/// As in "human (Q5)".
fn named(id: &str, label: Option<&String>) -> String {
    label.map_or(id.to_owned(), |label| format!("{label} ({id})"))
}

/// Each with its share of so many statements.
fn shares(list: &[Frequency], whole: u64) -> String {
    let entry =
        |own: &Frequency| format!("{} {}", named(&own.value, own.label.as_ref()), percent(own.count, whole));
    list.iter().map(entry).collect::<Vec<_>>().join(", ")
}

fn how_many(usage: &Usage) -> String {
    if usage.min == usage.max {
        return format!("{} each", number(usage.max.into()));
    }
    let several = percent(usage.several, usage.entities);
    format!("{} to {} each, and several in {several}", number(usage.min.into()), number(usage.max.into()))
}

/// The lines under a row's first, each after its heading.
fn details(usage: &Usage) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    if usage.kind == "property" {
        let mut line = format!("{}: {}", number(usage.statements), how_many(usage));
        let oddities = [
            (usage.deprecated, "deprecated"),
            (usage.unknown_values, "unknown value"),
            (usage.no_values, "no value"),
        ];
        for (count, what) in oddities {
            if count > 0 {
                line += &format!("; {} {what}", number(count));
            }
        }
        lines.push(("statements", line));
    }
    match usage.values.first() {
        Some(first) if first.count == 1 && usage.distinct_values > usage.values.len() as u64 => {
            lines.push((
                "values",
                format!("all different, such as {}", named(&first.value, first.label.as_ref())),
            ));
        }
        Some(_) => {
            let heading = if usage.kind == "sitelink" { "badges" } else { "values" };
            let commonest = shares(&usage.values, usage.statements);
            lines.push((heading, format!("{} different: {commonest}", number(usage.distinct_values))));
        }
        None => {}
    }
    if !usage.classes.is_empty() {
        let mut line = shares(&usage.classes, usage.known_values);
        if usage.known_values < usage.statements {
            line +=
                &format!(" (of the {} that are in the input)", percent(usage.known_values, usage.statements));
        }
        lines.push(("classes", line));
    }
    if !usage.qualifiers.is_empty() {
        lines.push(("qualifiers", shares(&usage.qualifiers, usage.statements)));
    }
    if usage.with_references > 0 {
        let cited = percent(usage.with_references, usage.statements);
        lines.push(("references", format!("on {cited}: {}", shares(&usage.references, usage.statements))));
    }
    lines
}

fn write_text(profile: &Profile, text: &mut Vec<u8>) -> io::Result<()> {
    writeln!(text, "{}", counted(profile.summary.chosen(), "entity"))?;
    let width = profile.usages.iter().map(|usage| number(usage.entities).len()).max().unwrap_or(0);
    let mut needs_gap = true;
    for usage in &profile.usages {
        let details = details(usage);
        if needs_gap || !details.is_empty() {
            writeln!(text)?;
        }
        needs_gap = !details.is_empty();

        let mut title = named(&usage.property, usage.label.as_ref());
        if let Some(datatype) = usage.datatype {
            title += &format!(", {datatype}");
        } else if usage.kind != "property" && usage.max > 1 {
            title += &format!(", {}", how_many(usage));
        }
        let whole = (usage.entities as f64 / usage.share).round() as u64;
        let share = percent(usage.entities, whole);
        writeln!(text, "{share:>4} {:>width$}  {}", number(usage.entities), escaped(&title, &[]))?;
        for (heading, line) in details {
            writeln!(text, "{:indent$}{heading:<11}{}", "", escaped(&line, &[]), indent = width + 9)?;
        }
    }
    Ok(())
}

const COLUMNS: [&str; 21] = [
    "property",
    "label",
    "kind",
    "datatype",
    "entities",
    "share",
    "statements",
    "min",
    "max",
    "several",
    "with_references",
    "reference_share",
    "deprecated",
    "unknown_values",
    "no_values",
    "distinct_values",
    "values",
    "known_values",
    "classes",
    "qualifiers",
    "references",
];

fn write_csv(usages: &[Usage], text: &mut Vec<u8>) {
    let listed = |list: &[Frequency]| {
        let entry = |own: &Frequency| format!("{}: {}", named(&own.value, own.label.as_ref()), own.count);
        list.iter().map(entry).collect::<Vec<_>>().join(" | ")
    };
    text.extend_from_slice("\u{feff}".as_bytes());
    csv::row(&COLUMNS, text);
    for usage in usages {
        let cells: [String; COLUMNS.len()] = [
            usage.property.clone(),
            usage.label.clone().unwrap_or_default(),
            usage.kind.to_owned(),
            usage.datatype.unwrap_or_default().to_owned(),
            usage.entities.to_string(),
            usage.share.to_string(),
            usage.statements.to_string(),
            usage.min.to_string(),
            usage.max.to_string(),
            usage.several.to_string(),
            usage.with_references.to_string(),
            usage.reference_share.to_string(),
            usage.deprecated.to_string(),
            usage.unknown_values.to_string(),
            usage.no_values.to_string(),
            usage.distinct_values.to_string(),
            listed(&usage.values),
            usage.known_values.to_string(),
            listed(&usage.classes),
            listed(&usage.qualifiers),
            listed(&usage.references),
        ];
        csv::row(&cells.each_ref().map(String::as_str), text);
    }
}
