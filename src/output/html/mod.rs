//! The report as one HTML page. All that users wrote goes in as JSON, which the page's script sets as text.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use serde_json::{Value, json};
use wikibase_dump::WIKIDATA_ENTITIES;

use super::escape::{escaped, shortened};
use super::names::Names;
use super::page::{Example, Examples, Group, Message, Page, fewer, short_name};
use crate::{CauseCount, EntityId, Settings};

const LARGEST_PAGE: usize = 9_500_000;
const MOST_CAUSES: usize = 10_000;
const MOST_LINES: usize = 5_000;

/// Adds the ids that it names to `ids`.
fn ranking(ranked: &[CauseCount], ids: &mut BTreeSet<EntityId>) -> Vec<Value> {
    let mut entries = Vec::new();
    for own in ranked {
        let message = Message::of_cause(own);
        ids.extend(&message.ids);
        entries.push(json!({
            "text": message.parts(), "entity": own.entity, "property": own.property, "line": own.line, "count": own.count, "alone": own.alone,
        }));
    }
    entries
}

impl Page<'_> {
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
            json!({"name": short_name(name), "lines": lines})
        };
        self.sources.iter().enumerate().map(source).collect()
    }

    fn data(
        &self,
        examples: &Examples,
        names: &Names,
        (settings, origin): (&Settings, &str),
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
        let root_keys = self.roots.iter().filter_map(|root| Some((root.entity?, root.key)));
        let root_numbers: HashMap<(EntityId, u64), usize> = root_keys.zip(0..).collect();
        // Small numbers stand for the hashes, which JavaScript would round.
        let mut same_numbers = HashMap::from_iter([(0, 0)]);
        for (index, group) in listed.iter().enumerate() {
            let (kept, total) = examples
                .by_cause
                .get(&group.key)
                .map_or((&[][..], 0), |(kept, total)| (&kept[..kept.len().min(each)], *total));

            is_cut |= total > kept.len() as u64;
            ids.extend(&group.message.ids);
            ids.extend(kept.iter().flat_map(Example::ids));
            groups.push(json!({
                "text": group.message.parts(), "kind": group.kind, "type": group.family, "count": group.count,
                "cause": group.is_cause, "place": group.place,
            }));
            for Example { entity, property, statement, message, root, root_property, same, .. } in kept {
                let next = same_numbers.len();
                let same = *same_numbers.entry(*same).or_insert(next);
                let root = root.map(|key| json!([key.0, root_property, root_numbers.get(&key)]));
                rows.push(json!([index, entity, property, statement, message.parts(), same, root]));
            }
        }
        let roots = ranking(self.roots, &mut ids);
        let awaited = ranking(self.awaited, &mut ids);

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
            "kindHeading": self.kind_heading, "typeHeading": self.family_heading, "warnings": self.warnings, "origin": origin,
            "headline": self.headline, "notes": self.notes, "undecided": self.undecided,
            "roots": roots, "awaited": awaited, "link": shortened(&link, 2000), "each": is_cut.then_some(each),
            "rarer": rarer, "groups": groups, "sources": self.listing(&listed, MOST_LINES.min(most_causes)),
            "labels": BTreeMap::from_iter(labels), "rows": rows,
        })
    }

    pub(super) fn render(
        &self,
        examples: &Examples,
        names: &Names,
        settings: &Settings,
        origin: &str,
    ) -> String {
        let mut limits =
            [examples.by_cause.values().map(|(kept, _)| kept.len()).max().unwrap_or(1), MOST_CAUSES];
        loop {
            // Without `<`, nothing can end the element that holds it.
            let data =
                self.data(examples, names, (settings, origin), limits).to_string().replace('<', "\\u003c");
            if data.len() <= LARGEST_PAGE || limits == [1, 1] {
                let page = include_str!("page.html").replace("/*STYLE*/", include_str!("page.css"));
                let script = concat!(
                    include_str!("names.js"),
                    include_str!("findings.js"),
                    include_str!("overview.js")
                );
                return page.replace("/*SCRIPT*/", script).replacen("/*DATA*/", &data, 1);
            }
            let limit = &mut limits[usize::from(limits[0] == 1)];
            *limit =
                fewer(*limit).min(1 + (*limit as u64 * LARGEST_PAGE as u64 / data.len() as u64) as usize);
        }
    }
}
