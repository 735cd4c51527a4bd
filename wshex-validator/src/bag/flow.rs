//! Shares statements out among leaves that each take a range of counts, by augmenting paths.

use std::collections::VecDeque;

use super::{Budget, Exhausted, Supply};
use crate::truth::Interval;

/// How many statements each leaf gets, if all can be placed within `ranges`.
pub(super) fn share_out(
    supplies: &[Supply],
    ranges: &[Interval],
    budget: &mut Budget,
) -> Result<Option<Vec<u64>>, Exhausted> {
    // What may be left out goes to one more leaf, which takes any number.
    let aside = ranges.len();
    let mut network = Network {
        edges: Vec::new(),
        outgoing: vec![Vec::new(); supplies.len()],
        incoming: vec![Vec::new(); aside + 1],
        unplaced: supplies.iter().map(|supply| supply.count).collect(),
        load: vec![0; aside + 1],
    };
    for (from, supply) in supplies.iter().enumerate() {
        for to in supply.leaves.iter().map(|&leaf| leaf as usize).chain(supply.optional.then_some(aside)) {
            network.outgoing[from].push(network.edges.len());
            network.incoming[to].push(network.edges.len());
            network.edges.push(Edge { from, to, flow: 0 });
        }
    }
    // A path never lowers the load of a leaf, so the minimums stay met while the rest is placed.
    let least: Vec<u64> = ranges.iter().map(|range| range.min).chain([0]).collect();
    network.fill(&least, budget)?;
    if network.load != least {
        return Ok(None);
    }
    network.fill(
        &ranges.iter().map(|range| range.max).chain([Interval::UNBOUNDED]).collect::<Vec<_>>(),
        budget,
    )?;
    Ok(network.unplaced.iter().all(|&count| count == 0).then_some(network.load))
}

struct Edge {
    from: usize,
    to: usize,
    flow: u64,
}

struct Network {
    edges: Vec<Edge>,
    outgoing: Vec<Vec<usize>>,
    incoming: Vec<Vec<usize>>,
    unplaced: Vec<u64>,
    load: Vec<u64>,
}

impl Network {
    fn fill(&mut self, limits: &[u64], budget: &mut Budget) -> Result<(), Exhausted> {
        for edge in &mut self.edges {
            let amount = self.unplaced[edge.from].min(limits[edge.to] - self.load[edge.to]);
            edge.flow += amount;
            self.unplaced[edge.from] -= amount;
            self.load[edge.to] += amount;
        }
        loop {
            budget.spend(self.edges.len() + self.load.len())?;
            let Some(path) = self.find_path(limits) else { return Ok(()) };
            let (leaf, source) = (self.edges[path[0]].to, self.edges[path[path.len() - 1]].from);
            let moved = path.iter().skip(1).step_by(2).map(|&edge| self.edges[edge].flow);
            let amount = moved.fold(self.unplaced[source].min(limits[leaf] - self.load[leaf]), u64::min);
            for (step, &edge) in path.iter().enumerate() {
                let flow = &mut self.edges[edge].flow;
                *flow = if step % 2 == 0 { *flow + amount } else { *flow - amount };
            }
            self.unplaced[source] -= amount;
            self.load[leaf] += amount;
        }
    }

    /// Edges from a leaf with room back to unplaced statements: in turn one to add to, and one to take from.
    fn find_path(&self, limits: &[u64]) -> Option<Vec<usize>> {
        let mut queue: VecDeque<usize> =
            (0..self.unplaced.len()).filter(|&supply| self.unplaced[supply] > 0).collect();
        let (mut into_leaf, mut out_of_leaf) =
            (vec![None::<usize>; self.load.len()], vec![None::<usize>; self.unplaced.len()]);
        while let Some(supply) = queue.pop_front() {
            for &edge in &self.outgoing[supply] {
                let leaf = self.edges[edge].to;
                if into_leaf[leaf].is_some() {
                    continue;
                }
                into_leaf[leaf] = Some(edge);
                if self.load[leaf] < limits[leaf] {
                    let mut path = vec![edge];
                    while let Some(back) = path.last().and_then(|&last| out_of_leaf[self.edges[last].from]) {
                        path.extend([back, into_leaf[self.edges[back].to]?]);
                    }
                    return Some(path);
                }
                for &back in &self.incoming[leaf] {
                    let Edge { from, flow, .. } = self.edges[back];
                    if flow > 0 && self.unplaced[from] == 0 && out_of_leaf[from].is_none() {
                        out_of_leaf[from] = Some(back);
                        queue.push_back(from);
                    }
                }
            }
        }
        None
    }
}
