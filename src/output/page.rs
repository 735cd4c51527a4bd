//! What a page shows, in HTML or on a wiki: counts, ranked causes, and the first rows of each.

use std::collections::BTreeMap;

use foldhash::HashMap;
use wikibase_dump::clock;
use wshex_validator::Mention;

use super::escape::{escaped, shortened};
use super::frame::Row;
use super::names::Names;
use super::numbers::counted;
use crate::dataset::Dataset;
use crate::{CauseCount, Comparison, EntityId, PropertyId};

/// A browser searches and sorts so many rows without a pause.
const MOST_ROWS: usize = 50_000;

/// A message as pieces of text, with an id between each two.
#[derive(Default)]
pub(crate) struct Message {
    pub texts: Vec<String>,
    pub ids: Vec<EntityId>,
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

    pub fn parts(&self) -> Vec<String> {
        let mut parts = vec![self.texts.first().cloned().unwrap_or_default()];
        for (id, text) in self.ids.iter().zip(self.texts.iter().skip(1)) {
            parts.extend([id.to_string(), text.clone()]);
        }
        parts
    }
}

pub(super) struct Example {
    pub entity: EntityId,
    label: String,
    pub property: Option<PropertyId>,
    pub statement: String,
    pub message: Message,
    pub root: Option<(EntityId, u64)>,
    pub root_property: Option<PropertyId>,
    pub same: u64,
}

/// The first rows of each cause, and as many for one as for another.
pub(super) struct Examples {
    /// Each with how many rows it has in all.
    pub by_cause: HashMap<u64, (Vec<Example>, u64)>,
    each: usize,
    count: usize,
}

impl Default for Examples {
    fn default() -> Self {
        Self { by_cause: HashMap::default(), each: MOST_ROWS, count: 0 }
    }
}

pub(super) fn fewer(count: usize) -> usize {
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
            root: row.root,
            root_property: row.root_property,
            same: row.same,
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
    pub fn ids(&self) -> impl Iterator<Item = EntityId> {
        self.message
            .ids
            .iter()
            .copied()
            .chain([self.entity])
            .chain(self.property.map(EntityId::from))
            .chain(self.root.map(|(id, _)| id))
    }
}

/// The rows that have one [`Row::cause`].
pub(crate) struct Group<'a> {
    pub key: u64,
    pub message: Message,
    /// The verdict, or the status of the constraint.
    pub kind: &'a str,
    /// The type of the constraint; or the shape, if there are several.
    pub family: Option<&'a str>,
    pub count: u64,
    /// Whether it is a cause of failure, and so is in the chart. Any other with a count is one of undecided verdicts.
    pub is_cause: bool,
    /// The index of its text among the sources, and its line there.
    pub place: Option<(usize, usize)>,
}

impl<'a> Group<'a> {
    /// For the rows that have no cause.
    pub fn bare(key: u64, kind: &'a str) -> Self {
        Self { key, message: Message::default(), kind, family: None, count: 0, is_cause: false, place: None }
    }
}

/// What a job has to say beside its rows.
pub(crate) struct Page<'a> {
    pub title: String,
    /// Each a word, a count and a tone.
    pub totals: Vec<(&'a str, u64, &'a str)>,
    /// What the causes are shares of.
    pub whole: (u64, &'a str),
    pub kind_heading: &'a str,
    pub family_heading: &'a str,
    pub warnings: Vec<String>,
    /// How it went, and the tone of that.
    pub headline: (String, &'a str),
    /// What a reader must know to understand the counts.
    pub notes: Vec<String>,
    pub roots: &'a [CauseCount],
    pub awaited: &'a [CauseCount],
    pub undecided: u64,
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

    /// The totals that a baseline adds.
    pub fn add_comparison(&mut self, comparison: Option<Comparison>) {
        let Some(Comparison { new, mended, unchanged, unchecked }) = comparison else { return };
        self.totals.extend([
            ("New findings", new, "bad"),
            ("Mended", mended, "good"),
            ("Unchanged", unchanged, ""),
        ]);
        self.notes.push("Findings that the baseline has too are left out of this report.".to_owned());
        if unchecked > 0 {
            self.notes.push(format!(
                "{} of the baseline could not be compared this time.",
                counted(unchecked, "finding")
            ));
        }
    }
}

/// Without its folders, which are the author's own affair, and without what follows `?` in an address.
pub(super) fn short_name(name: &str) -> String {
    let path = if name.contains("://") { name.split(['?', '#']).next().unwrap_or(name) } else { name };
    let last = path.trim_end_matches(['/', '\\']).rsplit(['/', '\\']).next().unwrap_or(path);
    escaped(&shortened(last, 200), &[]).into_owned()
}

/// Sentences that say what was judged, and when.
pub(super) fn origin(dataset: &Dataset<'_>) -> String {
    const MOST_NAMED: usize = 5;
    let all = dataset.input_names();
    let mut names: Vec<String> = all.iter().take(MOST_NAMED).map(|name| short_name(name)).collect();
    if all.len() > MOST_NAMED {
        names.push(format!("and {} more", all.len() - MOST_NAMED));
    }
    let mut day = clock::format(clock::now());
    day.truncate("2001-01-01".len());
    let from = if names.is_empty() { "" } else { " from " };
    let mut sentences = vec![format!("Made on {day}{from}{}.", names.join(", "))];
    sentences.extend(dataset.currencies().iter().map(ToString::to_string));
    sentences.join(" ")
}
