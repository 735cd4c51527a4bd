//! The graph that the best statements of one property make, such as the class hierarchy, and its cycles.

use std::io;

use wikibase_dump::EntityId;
use wikibase_dump::wire::{Put, Take};

use crate::Spool;
use crate::graph::numbering::{Node, Numbering, too_large};

/// Gathers the steps in input order.
pub(super) struct StepsBuilder {
    numbering: Numbering,
    /// For each entity with steps: the ordinal of its record, its id, and where the steps lead.
    records: Spool,
    buffer: Vec<u8>,
}

impl StepsBuilder {
    pub fn new(records: Spool) -> Self {
        Self { numbering: Numbering::new(1), records, buffer: Vec::new() }
    }

    /// `targets` holds ids, end to end.
    pub fn add(&mut self, ordinal: u64, from: EntityId, targets: &[u8]) -> io::Result<()> {
        self.numbering.insert(from, 0);
        let mut rest = targets;
        while !rest.is_empty() {
            self.numbering.insert(rest.id(), 0);
        }
        self.buffer.clear();
        self.buffer.put(ordinal);
        self.buffer.put_id(from);
        self.records.push(&[&self.buffer, targets])
    }

    /// `is_current` says whether a record is the last with its id.
    pub fn finish(mut self, is_current: impl Fn(EntityId, u64) -> io::Result<bool>) -> io::Result<Steps> {
        let count = self.numbering.close().ok_or_else(too_large)?;
        let numbering = self.numbering;
        let mut spans = vec![[0; 2]; count];
        let mut targets = Vec::new();
        self.records.drain(|mut record| {
            let ordinal = record.number();
            let from = record.id();
            if !is_current(from, ordinal)? {
                return Ok(());
            }
            let start = targets.len();
            while !record.is_empty() {
                targets.extend(numbering.node(record.id(), 0));
            }
            let end = u32::try_from(targets.len()).map_err(|_| too_large())?;
            if let Some(node) = numbering.node(from, 0) {
                spans[node as usize] = [start as u32, end];
            }
            Ok(())
        })?;
        Ok(Steps { numbering, spans, targets })
    }
}

/// Each entity that takes a step, or that one leads to, is a node.
pub(super) struct Steps {
    pub numbering: Numbering,
    /// For each node, the start and the end of its stretch of `targets`.
    spans: Vec<[u32; 2]>,
    targets: Vec<Node>,
}

impl Steps {
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// The id of each node.
    pub fn ids(&self) -> impl Iterator<Item = EntityId> {
        self.numbering.pairs().map(|(id, _)| id)
    }

    pub fn from(&self, node: Node) -> &[Node] {
        let [start, end] = self.spans[node as usize];
        &self.targets[start as usize..end as usize]
    }

    /// Visits the members of each strongly connected component, after all components that it leads to.
    ///
    /// This is Tarjan's algorithm, with a stack of its own, since a chain can have millions of links.
    pub fn for_each_component(&self, mut visit: impl FnMut(&[Node]) -> io::Result<()>) -> io::Result<()> {
        const UNSEEN: u32 = u32::MAX;
        const DONE: u32 = u32::MAX - 1;
        struct Frame {
            node: Node,
            /// Its place in `open`.
            place: u32,
            steps_taken: u32,
        }
        // For each open node, the lowest place in `open` that it is known to reach.
        let mut low = vec![UNSEEN; self.len()];
        let mut open: Vec<Node> = Vec::new();
        let mut path: Vec<Frame> = Vec::new();
        for root in 0..self.len() as Node {
            let mut entering = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    low[node as usize] = open.len() as u32;
                    path.push(Frame { node, place: open.len() as u32, steps_taken: 0 });
                    open.push(node);
                }
                let Some(frame) = path.last_mut() else { break };
                let own = frame.node as usize;
                match self.from(frame.node).get(frame.steps_taken as usize) {
                    Some(&next) if low[next as usize] == UNSEEN => entering = Some(next),
                    Some(&next) => {
                        low[own] = low[own].min(low[next as usize]);
                        frame.steps_taken += 1;
                    }
                    None => {
                        if low[own] == frame.place {
                            let members = &open[frame.place as usize..];
                            for &member in members {
                                low[member as usize] = DONE;
                            }
                            visit(members)?;
                            open.truncate(frame.place as usize);
                        }
                        path.pop();
                    }
                }
            }
        }
        Ok(())
    }
}
