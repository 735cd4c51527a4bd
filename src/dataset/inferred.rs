//! The input as rules and a date make it look.

use std::io;
use std::sync::Arc;

use wikibase_dump::{Detail, Needs, View, Viewer};
use wikibase_rules::{Builder, Closure, Goal};

use super::{BUILTIN_RULES_FOLLOW, Dataset, Pass};
use crate::{Error, Missing};

#[derive(Debug)]
pub(crate) struct Inferred {
    pub closure: Closure,
    is_dated: bool,
}

impl View for Inferred {
    fn widen(&self, needs: &Needs) -> Needs {
        let mut wider = needs.clone();
        wider.include(self.closure.needs());
        if self.is_dated {
            wider.every_property(Detail::QUALIFIERS).parts();
        }
        wider
    }

    fn viewer(&self) -> Box<dyn Viewer + '_> {
        Box::new(self.closure.reasoner())
    }
}

impl Dataset<'_> {
    /// Reads the input as often as the rules need. What the settings say is added to `goal`.
    pub fn close(&mut self, mut goal: Goal) -> Result<Arc<Inferred>, Error> {
        let settings = self.settings;
        goal.rules = settings.only_rules.clone();
        goal.date = settings.at.clone();
        let mut rules = settings.rules.clone();
        if let Some(ids) = &settings.ids {
            let qualifiers = ["start-time", "end-time", "point-in-time"].map(|name| ids.property(name));
            if goal.date.is_some() && qualifiers == [None; 3] {
                return Err(Error::Usage(
                    "--at needs `start-time`, `end-time` or `point-in-time` in the file of ids".to_owned(),
                ));
            }
            goal.date = goal.date.map(|date| date.with_qualifiers(qualifiers.map(Option::unwrap_or_default)));
            rules = rules.map(|rules| rules.in_ids(ids)).transpose()?;
        }
        if rules.as_ref().is_some_and(|rules| rules.inner.has_builtin()) {
            self.warn_of_wikidata_ids(BUILTIN_RULES_FOLLOW);
        }
        if goal.date.is_some() {
            self.warn_of_wikidata_ids("--at goes by P580, P582 and P585");
        }
        goal.memory = settings.memory.unwrap_or(goal.memory);
        goal.is_whole_world = self.missing() == Missing::Empty;
        let rules = rules.map(|rules| rules.inner).unwrap_or_default();
        let mut builder = Builder::new(rules, goal).map_err(Error::Usage)?;
        while let Some(load) = builder.next_load().map_err(Error::Usage)? {
            self.gather_bytes(
                Pass::new("reading premises", load.needs()),
                |record, note| {
                    if let Some(needs) = load.further_needs(record.entity().id()) {
                        record.read_again(needs)?;
                    }
                    load.note(record.entity(), note);
                    Ok(())
                },
                |note| builder.add(note).map_err(io::Error::other),
            )?;
        }
        let inferred = Arc::new(Inferred { closure: builder.finish(), is_dated: settings.at.is_some() });
        self.inferred = Some(inferred.clone());
        Ok(inferred)
    }
}
