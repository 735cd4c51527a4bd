//! The cycles that the best statements of one property make.

use foldhash::HashMap;
use indexmap::IndexSet;
use wikibase_dump::EntityId;
use wshex_parser::graph::components;

/// For each entity on a cycle with others, the first step of its component: from its least entity to the least
/// that this names.
#[derive(Default)]
pub(super) struct Cycles(HashMap<EntityId, (EntityId, EntityId)>);

impl Cycles {
    pub fn among(mut steps: Vec<(EntityId, EntityId)>) -> Self {
        steps.sort_unstable();
        let nodes: IndexSet<EntityId, foldhash::fast::RandomState> =
            steps.iter().map(|&(from, _)| from).collect();
        let edges_of = |alike: &[(EntityId, EntityId)]| {
            alike.iter().filter_map(|(_, to)| nodes.get_index_of(to)).collect()
        };
        let edges: Vec<Vec<usize>> = steps.chunk_by(|a, b| a.0 == b.0).map(edges_of).collect();
        let mut found = HashMap::default();
        for component in components(&edges).into_iter().filter(|component| component.len() > 1) {
            let next = edges[component[0]].iter().find(|next| component[1..].binary_search(next).is_ok());
            let first = (nodes[component[0]], nodes[*next.unwrap_or(&component[1])]);
            found.extend(component.iter().map(|&member| (nodes[member], first)));
        }
        Self(found)
    }

    pub fn has(&self, from: EntityId, to: EntityId) -> bool {
        from == to || self.0.get(&from).is_some_and(|first| self.0.get(&to) == Some(first))
    }

    pub fn begins_with(&self, from: EntityId, to: EntityId) -> bool {
        self.0.get(&from) == Some(&(from, to))
    }
}
