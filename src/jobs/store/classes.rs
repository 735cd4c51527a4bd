//! The class hierarchy of a wiki, which a store of the instances of some classes keeps although it lacks the classes.

use std::io;

use foldhash::HashMap;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Detail, IdSet, Needs, Output, Reader, Record, Redirect, Sink};

use super::listener::Listener;
use crate::dataset::directory::best_values;
use crate::{Damage, EntityId, Input, PropertyId};

/// Each class after a parent of it, sorted. The target of a redirect counts as its parent.
#[derive(Default)]
pub(super) struct Hierarchy(pub Vec<(EntityId, EntityId)>);

/// The parents of some entities, each after its revision.
pub(super) type Parents = HashMap<EntityId, (Option<u64>, Vec<EntityId>)>;

impl Hierarchy {
    /// The entities that have parents.
    pub fn subclasses(&self) -> IdSet {
        let mut ids = IdSet::default();
        for (_, child) in &self.0 {
            ids.insert(child.to_bits());
        }
        ids
    }

    /// Some classes, and all below them.
    pub fn under(&self, roots: &[EntityId]) -> IdSet {
        let mut found = IdSet::default();
        let mut open = roots.to_vec();
        while let Some(class) = open.pop() {
            if found.insert(class.to_bits()) {
                let first = self.0.partition_point(|&(parent, _)| parent < class);
                open.extend(
                    self.0[first..]
                        .iter()
                        .take_while(|&&(parent, _)| parent == class)
                        .map(|&(_, child)| child),
                );
            }
        }
        found
    }

    pub fn replace(&mut self, parents: &Parents) {
        self.0.retain(|(_, child)| !parents.contains_key(child));
        for (&child, (_, own)) in parents {
            self.0.extend(own.iter().map(|&parent| (parent, child)));
        }
        // It is sorted but for its end, which this sort makes use of.
        self.0.sort();
        self.0.dedup();
    }
}

/// Reads the parents of the entities that have any, or that are among the `known` subclasses.
pub(super) fn read_parents(
    inputs: Vec<Input>,
    subclass_of: PropertyId,
    known: &IdSet,
    reader: &Reader,
    listener: &mut Listener<'_>,
) -> io::Result<Parents> {
    listener.begin("reading classes", &inputs);
    let mut gathering =
        Gathering { listener, known, parents: Parents::default(), last_damage: None, is_cut_off: false };
    for store in inputs.iter().filter_map(Input::as_store) {
        for redirect in store.redirects()? {
            gathering.redirect(redirect)?;
        }
    }
    let mut needs = Needs::default();
    needs.property(subclass_of, Detail::VALUES).metadata();
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            let entity = record.entity();
            output.note.put_id(entity.id());
            output.note.put(entity.metadata().revision.map_or(0, |revision| revision.saturating_add(1)));
            for parent in best_values(entity, subclass_of) {
                output.note.put_id(parent);
            }
            Ok(())
        }
    };
    reader.read(inputs, &needs, make_worker, &mut gathering)?;
    match gathering.last_damage {
        Some(damage) if gathering.is_cut_off => {
            Err(io::Error::other(format!("{damage}; without all classes, no part can be chosen")))
        }
        _ => Ok(gathering.parents),
    }
}

struct Gathering<'a, 'o> {
    listener: &'a mut Listener<'o>,
    known: &'a IdSet,
    parents: Parents,
    last_damage: Option<Damage>,
    is_cut_off: bool,
}

impl Gathering<'_, '_> {
    fn add(&mut self, id: EntityId, revision: Option<u64>, parents: Vec<EntityId>) {
        let is_wanted = match self.parents.get(&id) {
            Some((earlier, _)) => revision.zip(*earlier).is_none_or(|(own, earlier)| own >= earlier),
            None => !parents.is_empty() || self.known.contains(id.to_bits()),
        };
        if is_wanted {
            self.parents.insert(id, (revision, parents));
        }
    }
}

impl Sink for Gathering<'_, '_> {
    fn entity(&mut self, _: &[u8], mut note: &[u8]) -> io::Result<()> {
        let id = note.id();
        let revision = note.number().checked_sub(1);
        let mut parents = Vec::new();
        while !note.is_empty() {
            parents.push(note.id());
        }
        self.add(id, revision, parents);
        self.listener.entity(&[], &[])
    }

    fn redirect(&mut self, redirect: Redirect) -> io::Result<()> {
        self.add(redirect.from, redirect.revision, vec![redirect.to]);
        Ok(())
    }

    /// The pass that stores will tell of it.
    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.last_damage = Some(damage);
        Ok(())
    }

    fn cut_off(&mut self) {
        self.is_cut_off = true;
    }

    fn progress(&mut self, bytes: u64) -> io::Result<()> {
        self.listener.progress(bytes)
    }
}
