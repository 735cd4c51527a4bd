//! Cycles among the parts of a schema.

/// The strongly connected components of the graph in which `edges[n]` lists where `n` leads. A component
/// comes after all that it leads to, and lists its nodes in rising order.
pub fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const UNSEEN: usize = usize::MAX;
    const DONE: usize = usize::MAX - 1;
    // Tarjan's algorithm, with a stack of its own: a chain of labels can be longer than the call stack allows.
    let (mut low, mut open, mut found) = (vec![UNSEEN; edges.len()], Vec::new(), Vec::new());
    for root in 0..edges.len() {
        let mut path = Vec::new();
        let mut entering = (low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                low[node] = open.len();
                path.push((node, open.len(), 0));
                open.push(node);
            }
            let Some((node, place, followed)) = path.last_mut() else { break };
            match edges[*node].get(*followed) {
                Some(&next) if low[next] == UNSEEN => entering = Some(next),
                Some(&next) => (low[*node], *followed) = (low[*node].min(low[next]), *followed + 1),
                None => {
                    if low[*node] == *place {
                        let mut component = open.split_off(*place);
                        component.iter().for_each(|&member| low[member] = DONE);
                        component.sort_unstable();
                        found.push(component);
                    }
                    path.pop();
                }
            }
        }
    }
    found
}

/// Whether one can go round in a component.
pub fn is_cycle(component: &[usize], edges: &[Vec<usize>]) -> bool {
    component.len() > 1 || component.iter().any(|node| edges[*node].contains(node))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_come_after_what_they_lead_to() {
        let edges = [vec![1], vec![2, 3], vec![1], vec![3], vec![0]];
        let found = components(&edges);
        assert_eq!(found, [vec![3], vec![1, 2], vec![0], vec![4]]);
        assert_eq!(
            found.iter().map(|component| is_cycle(component, &edges)).collect::<Vec<_>>(),
            [true, true, false, false]
        );
    }
}
