//! The report as one HTML page. All that users wrote goes in as JSON, which the page's script sets as text.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use serde_json::{Value, json};
use wikibase_dump::WIKIDATA_ENTITIES;
use wshex_validator::Mention;

use super::escape::{escaped, shortened};
use super::frame::Row;
use super::names::Names;
use crate::{CauseCount, EntityId, PropertyId, Settings};

const LARGEST_PAGE: usize = 9_500_000;
/// A browser searches and sorts so many rows without a pause.
const MOST_ROWS: usize = 50_000;
const MOST_CAUSES: usize = 10_000;
const MOST_LINES: usize = 5_000;

/// A message as the page's script takes it: pieces of text, with an id between each two.
#[derive(Default)]
pub(crate) struct Message {
    texts: Vec<String>,
    ids: Vec<EntityId>,
}

impl Message {
    fn new(text: &str, mentions: &[Mention], most_characters: usize) -> Self {
        let short = shortened(text, most_characters);
        let kept = if short == text { text.len() } else { short.len() - '…'.len_utf8() };
        let mut message = Self::default();
        let mut done = 0;
        for mention in mentions.iter().filter(|mention| mention.range.end <= kept) {
            message.texts.push(escaped(&short[done..mention.range.start], &[]).into_owned());
            message.ids.push(mention.id);
            done = mention.range.end;
        }
        message.texts.push(escaped(&short[done..], &[]).into_owned());
        message
    }

    pub fn of_cause(cause: &CauseCount) -> Self {
        Self::new(&cause.description[..cause.text_length], &cause.mentions, 300)
    }

    fn parts(&self) -> Vec<String> {
        let mut parts = vec![self.texts.first().cloned().unwrap_or_default()];
        for (id, text) in self.ids.iter().zip(self.texts.iter().skip(1)) {
            parts.extend([id.to_string(), text.clone()]);
        }
        parts
    }
}

struct Example {
    entity: EntityId,
    label: String,
    property: Option<PropertyId>,
    statement: String,
    message: Message,
}

/// The first rows of each cause, and as many for one as for another.
pub(super) struct Examples {
    /// Each with how many rows it has in all.
    by_cause: HashMap<u64, (Vec<Example>, u64)>,
    each: usize,
    count: usize,
}

impl Default for Examples {
    fn default() -> Self {
        Self { by_cause: HashMap::default(), each: MOST_ROWS, count: 0 }
    }
}

fn fewer(count: usize) -> usize {
    (count * 4 / 5).max(1)
}

impl Examples {
    pub fn add(&mut self, row: &Row<'_>, label: &str) {
        let (kept, total) = self.by_cause.entry(row.cause).or_default();
        *total += 1;
        if kept.len() >= self.each {
            return;
        }
        kept.push(Example {
            entity: row.entity,
            label: label.to_owned(),
            property: row.property,
            statement: escaped(&shortened(row.statement.unwrap_or_default(), 200), &[]).into_owned(),
            message: Message::new(&row.message[..row.text_length], &row.mentions, 600),
        });

        self.count += 1;
        while self.count > MOST_ROWS && self.each > 1 {
            self.each = fewer(self.each);
            self.by_cause.values_mut().for_each(|(kept, _)| kept.truncate(self.each));
            self.count = self.by_cause.values().map(|(kept, _)| kept.len()).sum();
        }
    }

    /// Visits the ids that the examples name, and adds the labels that came with them.
    pub fn mention(&self, names: &mut Names, mut visit: impl FnMut(EntityId)) {
        for example in BTreeMap::from_iter(&self.by_cause).into_values().flat_map(|(kept, _)| kept) {
            names.learn(example.entity, &example.label);
            example.ids().for_each(&mut visit);
        }
    }
}

impl Example {
    fn ids(&self) -> impl Iterator<Item = EntityId> {
        self.message.ids.iter().copied().chain([self.entity]).chain(self.property.map(EntityId::from))
    }
}

/// The rows that have one [`Row::cause`].
pub(crate) struct Group<'a> {
    pub key: u64,
    pub message: Message,
    /// The verdict, or the status of the constraint.
    pub kind: &'a str,
    pub count: u64,
    /// Whether it is a cause of failure, and so is in the chart.
    pub is_cause: bool,
    /// The index of its text among the sources, and its line there.
    pub place: Option<(usize, usize)>,
}

/// What a job has to say beside its rows.
pub(crate) struct Page<'a> {
    pub title: String,
    /// Each a word, a count and a tone.
    pub totals: Vec<(&'a str, u64, &'a str)>,
    /// What the causes are shares of.
    pub whole: (u64, &'a str),
    pub kind_heading: &'a str,
    pub warnings: Vec<String>,
    /// What was judged.
    pub origin: Vec<String>,
    /// The commonest first.
    pub groups: Vec<Group<'a>>,
    pub sources: Vec<(&'a str, &'a str)>,
    pub namespace: &'a str,
}

impl Page<'_> {
    /// What to say of an input that was not read whole.
    pub fn gaps(damaged: u64, cut_off: bool, unseen: &[EntityId]) -> Vec<String> {
        let gaps = [
            (damaged > 0)
                .then(|| format!("Damaged places in the input, which this report leaves out: {damaged}.")),
            cut_off.then(|| "An input could not be read to its end.".to_owned()),
            unseen
                .first()
                .map(|id| format!("Ids in focus that the input lacks, such as {id}: {}.", unseen.len())),
        ];
        gaps.into_iter().flatten().collect()
    }

    /// Of a long schema, only the lines near failures.
    fn listing(&self, groups: &[&Group<'_>], most_lines: usize) -> Vec<Value> {
        let is_short = self.sources.iter().map(|(_, text)| text.lines().count()).sum::<usize>() <= most_lines;
        let around = |(source, line): (usize, usize)| {
            (line.saturating_sub(2)..line + 8).map(move |line| (source, line))
        };
        let near: BTreeSet<_> =
            groups.iter().filter_map(|group| group.place).flat_map(around).take(most_lines).collect();
        let source = |(index, (name, text)): (usize, &(&str, &str))| {
            let lines =
                (1..).zip(text.lines()).filter(|&(number, _)| is_short || near.contains(&(index, number)));
            let lines: Vec<_> = lines
                .map(|(number, line)| json!([number, escaped(&shortened(line, 400), &['\t'])]))
                .collect();
            json!({"name": shortened(name, 200), "lines": lines})
        };
        self.sources.iter().enumerate().map(source).collect()
    }

    fn data(
        &self,
        examples: &Examples,
        names: &Names,
        settings: &Settings,
        [each, most_causes]: [usize; 2],
    ) -> Value {
        let causes = self.groups.iter().filter(|group| group.is_cause);
        let listed: Vec<_> = causes
            .clone()
            .take(most_causes)
            .chain(self.groups.iter().filter(|group| !group.is_cause))
            .collect();
        let mut groups = Vec::new();
        let mut rows = Vec::new();
        let mut ids = BTreeSet::<EntityId>::new();
        let mut is_cut = false;
        for (index, group) in listed.iter().enumerate() {
            let (kept, total) = examples
                .by_cause
                .get(&group.key)
                .map_or((&[][..], 0), |(kept, total)| (&kept[..kept.len().min(each)], *total));

            is_cut |= total > kept.len() as u64;
            ids.extend(&group.message.ids);
            ids.extend(kept.iter().flat_map(Example::ids));
            groups.push(json!({"text": group.message.parts(), "kind": group.kind, "count": group.count, "cause": group.is_cause, "place": group.place}));
            rows.extend(kept.iter().map(|Example { entity, property, statement, message, .. }| {
                json!([
                    index,
                    entity.to_string(),
                    property.map(|property| property.to_string()),
                    statement,
                    message.parts()
                ])
            }));
        }
        let labels =
            ids.into_iter().map(|id| (id.to_string(), names.of(id))).filter(|(_, label)| !label.is_empty());
        let link = match &settings.linked_wiki {
            Some(wiki) if !wiki.is_wikidata() => wiki.page_prefix(),
            None if self.namespace != WIKIDATA_ENTITIES => self.namespace.to_owned(),
            _ => "wikidata".to_owned(),
        };
        let rarer =
            causes.skip(most_causes).fold([0, 0], |[causes, sum], group| [causes + 1, sum + group.count]);
        json!({
            "title": shortened(&self.title, 200), "version": env!("CARGO_PKG_VERSION"), "totals": self.totals, "whole": self.whole,
            "kindHeading": self.kind_heading, "warnings": self.warnings, "origin": self.origin, "link": shortened(&link, 2000), "each": is_cut.then_some(each),
            "rarer": rarer, "groups": groups, "sources": self.listing(&listed, MOST_LINES.min(most_causes)),
            "labels": BTreeMap::from_iter(labels), "rows": rows,
        })
    }

    pub(super) fn render(&self, examples: &Examples, names: &Names, settings: &Settings) -> String {
        let mut limits =
            [examples.by_cause.values().map(|(kept, _)| kept.len()).max().unwrap_or(1), MOST_CAUSES];
        loop {
            // Without `<`, nothing can end the element that holds it.
            let data = self.data(examples, names, settings, limits).to_string().replace('<', "\\u003c");
            if data.len() <= LARGEST_PAGE || limits == [1, 1] {
                let page = include_str!("page.html").replace("/*STYLE*/", include_str!("page.css"));
                return page.replace("/*SCRIPT*/", include_str!("page.js")).replacen("/*DATA*/", &data, 1);
            }
            let limit = &mut limits[usize::from(limits[0] == 1)];
            *limit =
                fewer(*limit).min(1 + (*limit as u64 * LARGEST_PAGE as u64 / data.len() as u64) as usize);
        }
    }
}
