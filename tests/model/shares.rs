//! Plays in memory how a cluster shares out an index, with each entity in a piece of its own.

use std::collections::BTreeSet;

use wikibase_dump::{Entity, EntityId};
use wshex_validator::exchange::{self, Sort, Splitter};
use wshex_validator::{Index, Outcome, Validator};

/// An entry of the index, and whether it comes from the last entity with its id.
struct Entry<'n> {
    source: EntityId,
    sort: Sort<'n>,
    bytes: &'n [u8],
    is_current: bool,
}

/// Adds the classes of the entities that are needed, and all that lie above those.
fn climb(entries: &[Entry<'_>], needs: &mut BTreeSet<EntityId>) {
    let digests = || entries.iter().filter(|entry| entry.is_current).map(|entry| (entry.source, &entry.sort));
    let mut count = 0;
    for round in 0.. {
        for (id, sort) in digests() {
            if let Sort::Digest { classes, parents } = sort
                && needs.contains(&id)
            {
                needs.extend(parents);
                needs.extend(classes.iter().filter(|_| round == 0));
            }
        }
        if std::mem::replace(&mut count, needs.len()) == needs.len() {
            return;
        }
    }
}

fn share(splitter: &Splitter<'_>, entries: &[Entry<'_>], needs: &BTreeSet<EntityId>) -> Index {
    let current = || entries.iter().filter(|entry| entry.is_current);
    let steps: Vec<_> =
        current().filter(|entry| matches!(entry.sort, Sort::Step)).map(|entry| entry.bytes).collect();
    let is_asked = |wanted: u64| {
        entries.iter().any(|entry| {
            needs.contains(&entry.source) && matches!(entry.sort, Sort::Use { key, .. } if key == wanted)
        })
    };
    let mut builder = splitter.indexer.builder();
    for entry in current() {
        let is_delivered = match entry.sort {
            Sort::Digest { .. } => needs.contains(&entry.source),
            Sort::Incoming(target) => needs.contains(&target),
            Sort::Use { key, counts, .. } => counts && is_asked(key),
            Sort::Unit => true,
            Sort::Step => false,
        };
        if is_delivered {
            builder.add(entry.bytes).unwrap();
        }
    }
    for step in exchange::steps_on_cycles(&steps).unwrap() {
        builder.add(step).unwrap();
    }
    builder.finish().unwrap()
}

/// `validator` must look entities up. Each piece is judged again until it misses nothing new.
pub fn validate(validator: &mut Validator, entities: &[Entity]) -> Vec<Outcome> {
    let splitter = Splitter::new(validator.indexer().unwrap());
    let mut notes = vec![Vec::new(); entities.len()];
    for (entity, note) in entities.iter().zip(&mut notes) {
        splitter.indexer.note(entity, note);
    }
    let mut entries = Vec::new();
    for (at, note) in notes.iter().enumerate() {
        let is_current = entities[at + 1..].iter().all(|later| later.id() != entities[at].id());
        entries.extend(splitter.split(note).map(|(source, sort, bytes)| Entry {
            source,
            sort,
            bytes,
            is_current,
        }));
    }
    let mut outcomes = Vec::new();
    for entity in entities {
        let mut needs = BTreeSet::from([entity.id()]);
        loop {
            climb(&entries, &mut needs);
            let mut index = share(&Splitter::new(validator.indexer().unwrap()), &entries, &needs);
            let misses = exchange::watch_misses(&mut index);
            validator.set_index(index);
            let mut outcome = Outcome::default();
            validator.judge().judge(entity, entity, &mut outcome, &mut Vec::new()).unwrap();
            let known = needs.len();
            needs.extend(misses.lock().unwrap().iter());
            if needs.len() == known {
                outcomes.push(outcome);
                break;
            }
        }
    }
    outcomes
}
