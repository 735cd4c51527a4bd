//! The input as rules and a date make it look.

use std::io;
use std::sync::Arc;

use wikibase_dump::{Detail, Needs, View, Viewer};
use wikibase_rules::{Builder, Closure, Goal};

use super::{Dataset, Pass};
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
        goal.memory = settings.memory.unwrap_or(goal.memory);
        goal.is_whole_world = self.missing() == Missing::Empty;
        let rules = settings.rules.as_ref().map(|rules| rules.inner.clone()).unwrap_or_default();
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
