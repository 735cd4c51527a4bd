//! The report as tables for a wiki page.

use std::fmt::Write;

use super::numbers::number;
use super::page::{Example, Examples, Group, Message, Page};
use crate::{EntityId, EntityKind};

/// MediaWiki stops expanding templates at 2 MB of their output, or after 10 seconds of looking up labels.
const MOST_TEMPLATES: usize = 3_000;
const LARGEST_TABLE: usize = 300_000;
const MOST_CAUSES: usize = 30;
const MOST_ROOTS: usize = 10;

/// Nothing in it is markup: no link, template, tag, table, signature, magic word or bare address.
fn literal(text: &str) -> String {
    let mut safe = String::new();
    let mut previous = ' ';
    for character in text.chars() {
        let is_active = match character {
            '<' | '>' | '&' | '[' | ']' | '{' | '}' | '|' | '\'' | '~' | '_' | '!' | '=' => true,
            // It could end the scheme of an address.
            ':' => previous.is_alphanumeric(),
            _ => {
                character.is_control()
                    || character.is_whitespace()
                        && ["ISBN", "RFC", "PMID"].iter().any(|word| safe.ends_with(word))
            }
        };
        if is_active {
            // Writing to a string cannot fail.
            _ = write!(safe, "&#{};", u32::from(character));
        } else {
            safe.push(character);
        }
        previous = character;
    }
    safe
}

fn link(id: impl Into<EntityId>) -> String {
    let id = id.into();
    let name = id.to_string();
    match id.kind() {
        _ if !name.chars().all(|own| own.is_ascii_alphanumeric() || own == '-') => literal(&name),
        EntityKind::Item => format!("{{{{Q|{name}}}}}"),
        EntityKind::Property => format!("{{{{P|{name}}}}}"),
        _ => format!("[[Special:EntityPage/{name}|{name}]]"),
    }
}

fn sentence(message: &Message) -> String {
    let mut text = String::new();
    for (index, piece) in message.texts.iter().enumerate() {
        text += &literal(piece);
        if let Some(&id) = message.ids.get(index) {
            text += &link(id);
        }
    }
    text
}

fn table(headings: &[&str], rows: &[String]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!("\n{{| class=\"wikitable sortable\"\n! {}\n{}|}}\n", headings.join(" !! "), rows.concat())
}

fn row(cells: &[String]) -> String {
    format!("|-\n| {}\n", cells.join(" || "))
}

fn finding(example: &Example, group: &Group<'_>) -> String {
    let kind = group.family.map_or(group.kind.to_owned(), |name| format!("{name}, {}", group.kind));
    let property = example.property.map(link).unwrap_or_default();
    row(&[link(example.entity), property, sentence(&example.message), literal(&kind)])
}

impl Page<'_> {
    /// The first row of each cause, then the second, and so on while they fit. They come back in the order of their causes.
    fn findings(&self, examples: &Examples) -> Vec<String> {
        let kept = |group: &Group<'_>| examples.by_cause.get(&group.key).map_or(&[][..], |(kept, _)| kept);
        let longest = self.groups.iter().map(|group| kept(group).len()).max().unwrap_or(0);
        let mut rows = Vec::new();
        let mut templates = 0;
        let mut size = 0;
        'turns: for turn in 0..longest {
            for (index, group) in self.groups.iter().enumerate() {
                let Some(example) = kept(group).get(turn) else { continue };
                let text = finding(example, group);
                templates += text.matches("{{").count();
                size += text.len();
                if templates > MOST_TEMPLATES || size > LARGEST_TABLE {
                    break 'turns;
                }
                rows.push((index, text));
            }
        }
        rows.sort_by_key(|&(index, _)| index);
        rows.into_iter().map(|(_, text)| text).collect()
    }

    pub(super) fn to_wikitext(&self, examples: &Examples, origin: &str) -> String {
        let mut text =
            format!("'''{}.''' {} {}\n", literal(&self.title), literal(&self.headline.0), literal(origin));
        let totals: Vec<_> =
            self.totals.iter().map(|(word, count, _)| format!("{word}: {}.", number(*count))).collect();
        text += &format!("\n{}\n", totals.join(" "));
        for note in self.warnings.iter().chain(&self.notes) {
            text += &format!("\n{}\n", literal(note));
        }

        let roots = self.roots.iter().take(MOST_ROOTS).filter(|root| root.count > 1);
        let roots: Vec<_> =
            roots.map(|root| row(&[number(root.count), sentence(&Message::of_cause(root))])).collect();
        text += &table(&["Count", "Mend first"], &roots);
        let causes = self.groups.iter().filter(|group| group.is_cause).take(MOST_CAUSES);
        let causes: Vec<_> =
            causes.map(|cause| row(&[number(cause.count), sentence(&cause.message)])).collect();
        text += &table(&["Count", "Cause"], &causes);

        let findings = self.findings(examples);
        let all: u64 = examples.by_cause.values().map(|(_, total)| total).sum();
        if all > findings.len() as u64 {
            let shown = number(findings.len() as u64);
            text += &format!(
                "\nTo fit a page, the table has {shown} of {} rows: the first of each cause.\n",
                number(all)
            );
        }
        text + &table(&["Entity", "Property", "Finding", self.kind_heading], &findings)
    }
}
