//! Reads from a store the entities that verdicts wait for, round by round, and no others.

use std::io;

use serde_bytes::Bytes;
use wikibase_dump::{IdSet, Record};
use wshex_validator::{GraphBuilder, Validator};

use crate::EntityId;
use crate::dataset::{Dataset, Emit, Fold, Mapped, Pass, Visiting};

/// A round, and each group that it enters, take about as long as the facts of so many entities in a whole pass.
const ENTRY_COST: u64 = 300;
const ENTITIES_PER_GROUP: u64 = 4000;
/// Most schemas need fewer, and are never worth a whole pass.
const FREE_ROUNDS: u64 = 8;

/// The records that something asks about.
#[derive(Default)]
pub(super) struct Demand {
    asked: IdSet,
    /// Those that have not been read.
    open: Vec<EntityId>,
    /// The ids of the entities in files after the store, which win over its own.
    hidden: IdSet,
    /// Those in any file, which win over its redirects.
    unstored: IdSet,
}

impl Demand {
    pub fn note_asks(&mut self, facts: &[u8]) {
        GraphBuilder::asked_entities(facts, |id| {
            if self.asked.insert(id.owner().to_bits()) {
                self.open.push(id.owner());
            }
        });
    }

    pub fn note_unstored(&mut self, id: EntityId, follows_store: bool) {
        self.unstored.insert(id.to_bits());
        if follows_store {
            self.hidden.insert(id.to_bits());
        }
    }

    /// Adds to `graph` the facts of all that is asked about. Returns the ids of those records.
    pub fn satisfy(
        mut self,
        validator: &Validator,
        graph: &mut GraphBuilder<'_>,
        dataset: &mut Dataset<'_>,
    ) -> io::Result<IdSet> {
        let entities = dataset.only_store().map_or(0, |store| store.info().entities);
        let hidden = std::mem::take(&mut self.hidden);
        let unstored = std::mem::take(&mut self.unstored);
        let needs = validator.needs_of_others();
        let make_map = || {
            let (hidden, unstored) = (&hidden, &unstored);
            let mut judge = validator.judge();
            let mut facts = Vec::new();
            move |record: &mut Record<'_>, emit: &mut Emit<'_, Gathering<'_, '_>>| {
                let winners = if record.entity().is_stand_in() { unstored } else { hidden };
                if !winners.contains(record.entity().id().to_bits()) {
                    facts.clear();
                    judge.try_facts(record.entity(), &mut facts)?;
                    emit.note(Bytes::new(&facts));
                }
                Ok(())
            }
        };

        let mut rounds = 0;
        let mut spent = 0;
        while !self.open.is_empty() {
            let ids = std::mem::take(&mut self.open);
            rounds += 1;
            spent += ENTRY_COST * (1 + (entities / ENTITIES_PER_GROUP).min(ids.len() as u64));
            // A long chain would take a round for each link.
            let takes_all = rounds > FREE_ROUNDS && spent > entities;
            let visiting =
                Visiting { ids: (!takes_all).then_some(&ids), skips_files: true, ..Visiting::default() };
            let pass = Pass { visiting, ..Pass::new("following references", &needs) };
            dataset.scan(pass, make_map, &mut Gathering { demand: &mut self, graph })?;
            if takes_all {
                break;
            }
        }
        Ok(self.asked)
    }
}

struct Gathering<'a, 'v> {
    demand: &'a mut Demand,
    graph: &'a mut GraphBuilder<'v>,
}

impl Fold for Gathering<'_, '_> {
    type Note<'n> = &'n Bytes;

    fn note(&mut self, _: Mapped<'_>, facts: &Bytes) -> io::Result<()> {
        self.demand.note_asks(facts);
        self.graph.add(facts)
    }
}
