//! Writes the ids in a message with their labels.

use std::io;

use wshex_validator::Mention;

use super::escape::escaped;
use super::labels::{self, LabelMap};
use crate::dataset::Dataset;
use crate::{CauseCount, EntityId, EntityKind, Input};

/// Twenty requests.
pub(crate) const MOST_FETCHED: usize = 1000;

/// The labels at hand.
#[derive(Default)]
pub(crate) struct Names {
    pub known: LabelMap,
    /// The entity that was read last, which the next rows are about.
    latest: EntityId,
    latest_label: String,
}

impl Names {
    /// Those of the settings' tables and properties, which win over the input's.
    pub fn given(dataset: &mut Dataset<'_>) -> Self {
        let settings = dataset.settings;
        let mut names = Self::default();
        if let Some(labels) = &settings.labels {
            names.known = (*labels.tables).clone();
            for warning in &labels.warnings {
                dataset.warn(warning);
            }
        }
        for (&property, label) in settings.properties.labels.iter() {
            names.learn(property, label);
        }
        names
    }

    /// Looks for `all` of some sorted ids in the settings' files of labels. The wiki is asked for the `first` that still lack one.
    pub fn add_from_outside(
        &mut self,
        all: impl Iterator<Item = EntityId>,
        mut first: Vec<EntityId>,
        dataset: &mut Dataset<'_>,
    ) -> io::Result<()> {
        let settings = dataset.settings;
        let Some(sources) = &settings.labels else { return Ok(()) };
        if !sources.files.is_empty() {
            let ids: Vec<EntityId> = all.filter(|id| !sources.tables.contains_key(id)).collect();
            let mut files = dataset.beside(sources.files.iter().map(Input::file).collect());
            self.known.extend(labels::gather(&mut files, &ids, false)?);
        }
        let Some(wikibase) = &sources.wikibase else { return Ok(()) };
        first.retain(|id| !self.known.contains_key(id));
        first.sort_by_key(|id| id.kind() != EntityKind::Property);
        first.truncate(MOST_FETCHED);
        let mut languages = settings.languages().to_vec();
        languages.dedup();
        let take = |id, label: &str| _ = self.known.insert(id, labels::tidy(label));
        if let Err(cause) = wikibase.labels(&first, &languages, take) {
            dataset.warn(&format!("some labels could not be fetched: {cause}"));
        }
        Ok(())
    }

    /// Empty if there is none.
    pub fn of(&self, id: impl Into<EntityId>) -> &str {
        let id = id.into();
        match self.known.get(&id) {
            Some(label) => label,
            None if id == self.latest => &self.latest_label,
            None => "",
        }
    }

    pub fn set_latest(&mut self, id: EntityId, label: &str) {
        self.latest = id;
        label.clone_into(&mut self.latest_label);
    }

    /// Keeps the label that is known already, if there is one.
    pub fn learn(&mut self, id: EntityId, label: &str) {
        if !label.is_empty() {
            self.known.entry(id).or_insert_with(|| label.to_owned());
        }
    }

    /// As in "it has no date of birth (P569)".
    pub fn annotate(&self, text: &str, mentions: &[Mention]) -> String {
        let mut whole = String::with_capacity(text.len() + 64);
        let mut done = 0;
        for Mention { range, id, .. } in mentions {
            let label = self.of(*id);
            if !label.is_empty() {
                let without_prefix = text[range.clone()].rsplit(':').next().unwrap_or_default();
                whole.extend([&escaped(&text[done..range.start], &[]), label, " (", without_prefix, ")"]);
                done = range.end;
            }
        }
        whole + &escaped(&text[done..], &[])
    }

    pub fn annotate_causes<'c>(&self, rankings: impl IntoIterator<Item = &'c mut [CauseCount]>) {
        for cause in rankings.into_iter().flatten() {
            let mentions = std::mem::take(&mut cause.mentions);
            cause.description = self.annotate(&cause.description, &mentions);
        }
    }
}

#[cfg(test)]
mod tests {
    use wshex_validator::Sentence;

    use super::*;

    #[test]
    fn a_label_takes_the_place_of_a_prefix() {
        let mut names = Names::default();
        names.learn("Q5".parse().unwrap(), "human");
        names.learn("P31".parse().unwrap(), "instance of");
        let Sentence { text, mentions } = Sentence::quoting("P31: Q6; expected [ :Q5 wd:Q5 \"Q5\" ].");
        assert_eq!(
            names.annotate(&text, &mentions),
            "instance of (P31): Q6; expected [ human (Q5) human (Q5) \"Q5\" ]."
        );
    }
}
