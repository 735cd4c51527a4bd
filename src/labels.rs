//! The labels of chosen entities.

use std::io;

use foldhash::{HashMap, HashSet};
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Entity, Needs, Record, TermKind};

use crate::pass::Pass;
use crate::{EntityId, Input, Observer, Settings};

pub(crate) type Labels = HashMap<EntityId, String>;

impl Settings {
    /// The user's language, and those that stand in for it.
    fn languages(&self) -> [&str; 4] {
        let own = self.language.as_deref().unwrap_or("en");
        [own, own.split('-').next().unwrap_or(own), "mul", "en"]
    }

    pub(crate) fn ask_for_labels(&self, needs: &mut Needs) {
        self.languages().into_iter().for_each(|language| _ = needs.terms(TermKind::Label, Some(language)));
    }

    /// On one line, and short enough for a message.
    pub(crate) fn label(&self, entity: &Entity) -> Option<String> {
        const LONGEST: usize = 120;
        let term = self
            .languages()
            .into_iter()
            .find_map(|language| entity.terms(TermKind::Label).find(|term| term.language == language))?;
        Some(
            term.text
                .chars()
                .take(LONGEST)
                .map(|character| if character.is_control() { ' ' } else { character })
                .collect(),
        )
    }
}

pub(crate) fn gather(
    wanted: &HashSet<EntityId>,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> io::Result<Labels> {
    let (mut labels, mut needs) = (Labels::default(), Needs::default());
    settings.ask_for_labels(&mut needs);
    let note = |record: &mut Record<'_>, note: &mut Vec<u8>| {
        if wanted.contains(&record.entity().id())
            && let Some(label) = settings.label(record.read_again(&needs)?)
        {
            note.put_id(record.entity().id());
            note.put_bytes(label.as_bytes());
        }
        Ok(())
    };
    let take = |mut note: &[u8]| {
        labels.insert(note.id(), note.text().to_owned());
        Ok(())
    };
    Pass { stage: "finding labels", needs: &Needs::default(), settings }
        .gather(inputs, observer, note, take)
        .map(|()| labels)
}
