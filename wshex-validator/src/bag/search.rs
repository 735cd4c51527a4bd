//! A search over how often each group repeats, for bags too large for derivatives.
//!
//! Once those numbers are fixed, every leaf has a range, and sharing out the statements is a flow problem.
//! The search keeps a range for each number, narrows them against each other, and halves one at a time.

use super::flow::share_out;
use super::{BagExpr, Budget, Exhausted, Operator, Supply};
use crate::truth::Interval;

pub(super) fn fits(
    expression: &BagExpr,
    supplies: &[Supply],
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    let mut available = vec![Interval::exactly(0); expression.leaves];
    for supply in supplies {
        let forced = supply.leaves.len() == 1 && !supply.optional;
        for &leaf in &supply.leaves {
            let share = Interval { min: if forced { supply.count } else { 0 }, max: supply.count };
            available[leaf as usize] = available[leaf as usize].plus(share);
        }
    }
    let first = expression.nodes.iter().map(|node| {
        if let Operator::Leaf(leaf) = node.operator { available[leaf as usize] } else { Interval::ANY }
    });
    let total: u64 = supplies.iter().map(|supply| supply.count).sum();
    let mut candidates = vec![first.collect::<Vec<_>>()];
    let mut scratch = Vec::new();
    while let Some(mut rounds) = candidates.pop() {
        budget.spend(8 * rounds.len())?;
        if !narrow(expression, &mut rounds) {
            continue;
        }
        for (node, &range) in expression.nodes.iter().zip(&rounds) {
            if let Operator::Leaf(leaf) = node.operator {
                available[leaf as usize] = range;
            }
        }
        let Some(counts) = share_out(supplies, &available, budget)? else { continue };
        if expression.accepts(&counts, &mut scratch) {
            return Ok(true);
        }
        let Some((index, halves)) = split(expression, &rounds, total) else { continue };
        for half in halves {
            rounds[index] = half;
            candidates.push(rounds.clone());
        }
    }
    Ok(false)
}

/// The node to branch on, and the two parts of its range, the likelier last. Groups come first, from the top
/// down; then the leaves of a one-of, which share its rounds and so cannot be chosen independently.
fn split(expression: &BagExpr, rounds: &[Interval], statements: u64) -> Option<(usize, [Interval; 2])> {
    let is_open = |index: usize| rounds[index].min < rounds[index].max;
    let parts = |index: usize, middle: u64, max: u64| {
        [Interval { max: middle, ..rounds[index] }, Interval { min: middle + 1, max }]
    };
    let children = |index: usize| match &expression.nodes[index].operator {
        Operator::EachOf(children) | Operator::OneOf(children) => &children[..],
        Operator::Leaf(_) => &[],
    };
    if let Some(group) = (0..rounds.len()).rev().find(|&index| is_open(index) && !children(index).is_empty())
    {
        // Rounds beyond one for each statement are empty, and only its parent can call for those.
        let uses = (0..rounds.len())
            .find(|&parent| children(parent).contains(&group))
            .map_or(1, |parent| rounds[parent].max);
        let Interval { min, max } = rounds[group];
        let max =
            max.min(statements.max(min).max(uses.saturating_mul(expression.nodes[group].cardinality.min)));
        let [fewer, more] = parts(group, min + (max - min) / 2, max);
        return Some((group, [more, fewer]));
    }
    let one_ofs =
        (0..rounds.len()).filter(|&index| matches!(expression.nodes[index].operator, Operator::OneOf(_)));
    let leaf = one_ofs.flat_map(children).copied().find(|&child| is_open(child))?;
    let Interval { min, max } = rounds[leaf];
    Some((leaf, parts(leaf, if min == 0 { 0 } else { min.midpoint(max) }, max)))
}

/// Narrows the number of rounds that each node's body makes, up the tree and down again. Returns whether
/// anything is left.
fn narrow(expression: &BagExpr, rounds: &mut [Interval]) -> bool {
    let mut uses = Vec::with_capacity(rounds.len());
    for (index, node) in expression.nodes.iter().enumerate() {
        rounds[index] = match &node.operator {
            Operator::Leaf(_) => rounds[index],
            Operator::EachOf(children) => {
                children.iter().fold(rounds[index], |all, &child| all.meet(uses[child]))
            }
            Operator::OneOf(children) => rounds[index]
                .meet(children.iter().fold(Interval::exactly(0), |sum, &child| sum.plus(uses[child]))),
        };
        uses.push(rounds[index].parts_of(node.cardinality));
    }
    if let Some(root) = uses.last_mut() {
        *root = root.meet(Interval::ONE);
    }
    for (index, node) in expression.nodes.iter().enumerate().rev() {
        let own = rounds[index].meet(uses[index].times(node.cardinality));
        if uses[index].is_empty() || own.is_empty() {
            return false;
        }
        rounds[index] = own;
        match &node.operator {
            Operator::Leaf(_) => {}
            Operator::EachOf(children) => {
                children.iter().for_each(|&child| uses[child] = uses[child].meet(own))
            }
            Operator::OneOf(children) => {
                let sum = |end: fn(Interval) -> u64| {
                    children.iter().map(|&child| u128::from(end(uses[child]))).sum::<u128>()
                };
                let (least, most) = (sum(|range| range.min), sum(|range| range.max));
                for &child in children {
                    let Interval { min, max } = uses[child];
                    let without = |total: u64, others: u128| u128::from(total).saturating_sub(others) as u64;
                    let left = if own.max == Interval::UNBOUNDED {
                        own.max
                    } else {
                        without(own.max, least - u128::from(min))
                    };
                    uses[child] = uses[child]
                        .meet(Interval { min: without(own.min, most - u128::from(max)), max: left });
                }
            }
        }
    }
    true
}
