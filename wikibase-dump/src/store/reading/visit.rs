//! Which entities of a store a pass visits, group by group.

use std::io;
use std::sync::Arc;

use super::finder::{Finder, Found};
use super::screen::Screen;
use super::sieve::Sieve;
use crate::EntityId;
use crate::store::Store;
use crate::store::layout::table::{Entry, TableCursor};

/// Which entities of a store are read. Other inputs are always read whole. The default is all, without redirects.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Visit {
    /// If there is a list, only these are read. A form or sense brings its lexeme.
    pub ids: Option<Arc<Vec<EntityId>>>,
    /// Whether all properties are read beside those in the list.
    pub properties: bool,
    /// Whether each redirect, or each in the list, is read as a copy of its target. These come before all else.
    #[doc(hidden)]
    pub redirects: bool,
    /// If there is one, an entity may be passed over that it does not let through.
    #[doc(hidden)]
    pub sieve: Option<Sieve>,
    /// If there is one, the entities that it clears may come as bare ids: see [`Record::cleared`](crate::Record::cleared).
    #[doc(hidden)]
    pub screen: Option<Arc<dyn Screen>>,
    /// Whether the others are passed over.
    #[doc(hidden)]
    pub only_cleared: bool,
}

/// An entity of a group that is to be visited.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    /// Its place in its group.
    pub slot: u64,
    /// The redirect that it is to stand in for.
    pub redirect: Option<EntityId>,
}

/// The work of one thread in one group.
pub(super) struct Task {
    pub segment: usize,
    /// Its key is its first ordinal, its place that of its directory, and its size the number of its entities.
    pub group: Entry,
    /// `None` for all that are alive.
    pub members: Option<Vec<Member>>,
}

impl Visit {
    pub(super) fn tasks(&self, store: &Store) -> io::Result<Vec<Task>> {
        let Some(ids) = &self.ids else { return every_group(store) };
        let mut finder = Finder::new(store);
        let mut members = Vec::new();
        for id in owners(ids) {
            if let Some(found) = finder.entity(id)?.filter(|found| found.id == id) {
                members.push((found, None));
            }
        }
        if self.properties {
            members.extend(finder.properties()?.into_iter().map(|found| (found, None)));
        }
        in_groups(store, members)
    }

    pub(super) fn tasks_of_redirects(&self, store: &Store) -> io::Result<Vec<Task>> {
        if !self.redirects || store.manifest().redirects == 0 {
            return Ok(Vec::new());
        }
        let mut finder = Finder::new(store);
        let ids = match &self.ids {
            Some(ids) => owners(ids),
            None => finder.redirects()?,
        };
        let mut members = Vec::new();
        for id in ids {
            if let Some(found) = finder.entity(id)?.filter(|found| found.id != id) {
                members.push((found, Some(id)));
            }
        }
        in_groups(store, members)
    }
}

fn owners(ids: &[EntityId]) -> Vec<EntityId> {
    let mut owners: Vec<EntityId> = ids.iter().map(|id| id.owner()).collect();
    owners.sort_unstable();
    owners.dedup();
    owners
}

pub(super) fn every_group(store: &Store) -> io::Result<Vec<Task>> {
    let mut tasks = Vec::new();
    for (number, segment) in store.segments().iter().enumerate() {
        let mut next_ordinal = 0_u64;
        let mut is_gapless = true;
        TableCursor::default().each(&segment.columns, segment.record.groups, 0..=u64::MAX, |group| {
            is_gapless &= group.key == next_ordinal;
            next_ordinal = next_ordinal.saturating_add(group.size());
            tasks.push(Task { segment: number, group, members: None });
            Ok(())
        })?;
        if !is_gapless || next_ordinal != segment.record.entities {
            return Err(segment.columns.damaged("its groups do not add up to its entities"));
        }
    }
    Ok(tasks)
}

fn in_groups(store: &Store, mut members: Vec<(Found, Option<EntityId>)>) -> io::Result<Vec<Task>> {
    members.sort_unstable();
    members.dedup();
    let mut tasks = Vec::new();
    for of_segment in members.chunk_by(|(a, _), (b, _)| a.segment == b.segment) {
        let number = of_segment[0].0.segment;
        let segment = &store.segments()[number];
        let mut table = TableCursor::default();
        let mut rest = of_segment;
        while let Some((first, _)) = rest.first() {
            let group = table.floor(&segment.columns, segment.record.groups, first.ordinal)?;
            let group = group.filter(|group| {
                first.ordinal - group.key < group.size()
                    && group.key.saturating_add(group.size()) <= segment.record.entities
            });
            let group =
                group.ok_or_else(|| segment.columns.damaged(format_args!("it lacks {}", first.id)))?;
            let own;
            (own, rest) =
                rest.split_at(rest.partition_point(|(found, _)| found.ordinal - group.key < group.size()));
            let members =
                own.iter().map(|&(found, redirect)| Member { slot: found.ordinal - group.key, redirect });
            tasks.push(Task { segment: number, group, members: Some(members.collect()) });
        }
    }
    Ok(tasks)
}
