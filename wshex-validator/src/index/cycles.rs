//! The cycles that the best statements of one property make.

use std::io;

use foldhash::HashMap;
use wikibase_dump::EntityId;

use super::steps::Steps;

/// The step that stands for a group of entities which all lead to each other: from its least entity to the least
/// member that this names.
pub(crate) type FirstStep = (EntityId, EntityId);

/// For each entity on a cycle with others, the first step of its group.
#[derive(Default)]
pub(crate) struct Cycles(HashMap<EntityId, FirstStep>);

impl Cycles {
    pub(super) fn among(steps: &Steps) -> io::Result<Self> {
        let ids: Vec<EntityId> = steps.ids().collect();
        let id_of = |node: &u32| ids[*node as usize];
        let mut groups = HashMap::default();
        steps.for_each_component(|members| {
            if members.len() < 2 {
                return Ok(());
            }
            let mut by_id = members.to_vec();
            by_id.sort_unstable_by_key(id_of);
            let others = &by_id[1..];
            let named = steps.from(by_id[0]).iter().map(id_of);
            let next = named.filter(|id| others.binary_search_by_key(id, id_of).is_ok()).min();
            let first = (id_of(&by_id[0]), next.unwrap_or_default());
            groups.extend(members.iter().map(|member| (id_of(member), first)));
            Ok(())
        })?;
        Ok(Self(groups))
    }

    pub fn group_of(&self, id: EntityId) -> Option<FirstStep> {
        self.0.get(&id).copied()
    }

    pub fn has(&self, from: EntityId, to: EntityId) -> bool {
        from == to || self.group_of(from).is_some_and(|group| self.group_of(to) == Some(group))
    }

    /// Every entity that is in a group, with that group.
    pub fn members(&self) -> impl Iterator<Item = (EntityId, FirstStep)> {
        self.0.iter().map(|(&id, &group)| (id, group))
    }
}
