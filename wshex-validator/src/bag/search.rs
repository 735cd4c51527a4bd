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
        let is_open = |&index: &usize| {
            !matches!(expression.nodes[index].operator, Operator::Leaf(_))
                && rounds[index].min < rounds[index].max
        };
        let Some(index) = (0..rounds.len()).rev().find(is_open) else { continue };
        // Rounds beyond one for each statement are empty, and add nothing that the fewest allowed do not.
        let Interval { min, max } = rounds[index];
        let needed = least_rounds(expression, &rounds, index);
        let max = max.min(total.max(min).max(needed));
        let middle = min + (max - min) / 2;
        for half in [Interval { min: middle + 1, max }, Interval { min, max: middle }] {
            rounds[index] = half;
            candidates.push(rounds.clone());
        }
    }
    Ok(false)
}

/// The rounds that a node may be asked for at the least, if its parent makes as many as it can.
fn least_rounds(expression: &BagExpr, rounds: &[Interval], index: usize) -> u64 {
    let holds_it = |operator: &Operator| matches!(operator, Operator::EachOf(children) | Operator::OneOf(children) if children.contains(&index));
    let parent = expression.nodes.iter().position(|node| holds_it(&node.operator));
    parent.map_or(1, |parent| rounds[parent].max).saturating_mul(expression.nodes[index].cardinality.min)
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
