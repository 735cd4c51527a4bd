//! Bag expressions: whether statements, each reduced to the constraints it satisfies, can be shared out so
//! that a triple expression holds.
//!
//! Where every statement has one place to go, counting decides. Otherwise derivatives do, and where the
//! statements are too many for those, a search over how often each group repeats.

mod derivative;
mod flow;
mod search;
#[cfg(test)]
mod tests;

use self::derivative::Derivatives;
use crate::truth::{Interval, Truth};

/// A triple expression over numbered leaves. Children come before their parent, so the root is last.
#[derive(Clone, Debug, Default)]
pub(crate) struct BagExpr {
    pub nodes: Vec<BagNode>,
    pub leaves: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct BagNode {
    pub operator: Operator,
    pub cardinality: Interval,
}

#[derive(Clone, Debug)]
pub(crate) enum Operator {
    Leaf(u32),
    EachOf(Vec<usize>),
    OneOf(Vec<usize>),
}

/// Statements that are alike to the expression.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Class {
    /// The leaves whose tests they pass.
    pub sure: Vec<u32>,
    /// The leaves whose tests are undecided.
    pub open: Vec<u32>,
    /// Whether they are set aside if they pass no test.
    pub extra: bool,
    pub count: u64,
}

/// Statements that can each go to any of some leaves.
#[derive(Clone, Debug)]
struct Supply {
    leaves: Vec<u32>,
    count: u64,
    /// Whether they may also be left out.
    optional: bool,
}

/// The limit on the work for one entity has been reached.
#[derive(Debug)]
pub(crate) struct Exhausted;

/// The steps of work that are left.
pub(crate) struct Budget(pub u64);

impl Budget {
    /// A few seconds' worth.
    pub const FULL: Self = Self(200_000_000);

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.0 = self.0.saturating_sub(steps as u64);
        if self.0 == 0 { Err(Exhausted) } else { Ok(()) }
    }
}

impl BagExpr {
    pub fn push(&mut self, operator: Operator, cardinality: Interval) -> usize {
        self.nodes.push(BagNode { operator, cardinality });
        self.nodes.len() - 1
    }

    /// Whether this is only constraints with `;` between them.
    pub fn is_flat(&self) -> bool {
        self.nodes.iter().all(|node| match node.operator {
            Operator::Leaf(_) => true,
            Operator::EachOf(_) => node.cardinality == Interval::ONE,
            Operator::OneOf(_) => false,
        })
    }

    /// Whether the expression holds when each leaf gets so many statements.
    ///
    /// For each node it works out how many matches of that node the statements under it can make up. That
    /// is always a range, because no leaf stands twice in an expression.
    pub fn accepts(&self, counts: &[u64], matches: &mut Vec<Interval>) -> bool {
        matches.clear();
        for node in &self.nodes {
            let rounds = match &node.operator {
                Operator::Leaf(leaf) => Interval::exactly(counts[*leaf as usize]),
                Operator::EachOf(children) => {
                    children.iter().fold(Interval::ANY, |all, &child| all.meet(matches[child]))
                }
                Operator::OneOf(children) => {
                    children.iter().fold(Interval::exactly(0), |sum, &child| sum.plus(matches[child]))
                }
            };
            matches.push(rounds.parts_of(node.cardinality));
        }
        matches.last().is_none_or(|root| root.contains(1))
    }

    /// The most statements that each leaf can ever take.
    pub fn capacities(&self) -> Vec<u64> {
        let (mut uses, mut capacities) = (vec![1_u64; self.nodes.len()], vec![0; self.leaves]);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let rounds = uses[index].saturating_mul(node.cardinality.max);
            match &node.operator {
                Operator::Leaf(leaf) => capacities[*leaf as usize] = rounds,
                Operator::EachOf(children) | Operator::OneOf(children) => {
                    children.iter().for_each(|&child| uses[child] = rounds)
                }
            }
        }
        capacities
    }
}

/// Decides bag expressions, and remembers derivatives from one entity to the next.
#[derive(Default)]
pub(crate) struct Solver {
    derivatives: foldhash::HashMap<usize, Derivatives>,
    pub counts: Vec<u64>,
    pub intervals: Vec<Interval>,
}

impl Solver {
    /// Definite when every way of settling the open tests gives the same answer. `key` names the expression.
    pub fn decide(
        &mut self,
        key: usize,
        expression: &BagExpr,
        classes: &[Class],
        budget: &mut Budget,
    ) -> Result<Truth, Exhausted> {
        let hopeful = |class: &Class| Supply {
            leaves: [&class.sure[..], &class.open].concat(),
            count: class.count,
            optional: class.extra && class.sure.is_empty(),
        };
        if !self.fits(key, expression, &classes.iter().map(hopeful).collect::<Vec<_>>(), budget)? {
            return Ok(Truth::False);
        }
        if classes.iter().all(|class| class.open.is_empty()) {
            return Ok(Truth::True);
        }
        // More choices never hurt a statement that must be placed. So the worst that can happen to one is
        // that only its sure tests pass or, if it has none, that none or just one of the others does.
        let (placed, doubtful): (Vec<_>, Vec<_>) = classes.iter().partition(|class| !class.sure.is_empty());
        if doubtful.iter().any(|class| !class.extra) {
            return Ok(Truth::Unknown);
        }
        let mut supplies = placed
            .iter()
            .map(|class| Supply { leaves: class.sure.clone(), count: class.count, optional: false })
            .collect();
        let mut outcomes =
            Outcomes { solver: self, key, expression, budget, only_extremes: expression.is_flat() };
        Ok(if outcomes.all_fit(&doubtful, &mut supplies)? { Truth::True } else { Truth::Unknown })
    }

    fn fits(
        &mut self,
        key: usize,
        expression: &BagExpr,
        supplies: &[Supply],
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        budget.spend(expression.nodes.len() + supplies.len())?;
        if supplies.iter().all(|supply| supply.leaves.len() + usize::from(supply.optional) <= 1) {
            self.counts.clear();
            self.counts.resize(expression.leaves, 0);
            for supply in supplies {
                match supply.leaves.first() {
                    Some(&leaf) => self.counts[leaf as usize] += supply.count,
                    None if supply.optional => {}
                    None => return Ok(false),
                }
            }
            return Ok(expression.accepts(&self.counts, &mut self.intervals));
        }
        let derivatives = self.derivatives.entry(key).or_insert_with(|| Derivatives::new(expression));
        derivatives.fits(supplies).map_or_else(|| search::fits(expression, supplies, budget), Ok)
    }
}

/// Goes through the ways in which statements under EXTRA, with only open tests, can turn out.
struct Outcomes<'a> {
    solver: &'a mut Solver,
    key: usize,
    expression: &'a BagExpr,
    budget: &'a mut Budget,
    /// The counts that a flat expression takes form a convex set, so it is enough to try its corners.
    only_extremes: bool,
}

impl Outcomes<'_> {
    fn all_fit(&mut self, doubtful: &[&Class], supplies: &mut Vec<Supply>) -> Result<bool, Exhausted> {
        /// Each class at least doubles the outcomes, so more could never be gone through.
        const MOST_CLASSES: usize = 64;
        match doubtful.split_first() {
            None => self.solver.fits(self.key, self.expression, supplies, self.budget),
            Some(_) if doubtful.len() > MOST_CLASSES => Ok(false),
            Some((class, rest)) => self.share_out(&class.open, class.count, rest, supplies),
        }
    }

    /// Sends up to `count` statements to `leaves` in every way, and sets the others aside.
    fn share_out(
        &mut self,
        leaves: &[u32],
        count: u64,
        rest: &[&Class],
        supplies: &mut Vec<Supply>,
    ) -> Result<bool, Exhausted> {
        if !self.all_fit(rest, supplies)? {
            return Ok(false);
        }
        for (index, &leaf) in leaves.iter().enumerate() {
            for share in (if self.only_extremes { count.max(1) } else { 1 }..=count).rev() {
                supplies.push(Supply { leaves: vec![leaf], count: share, optional: false });
                let fit = self.share_out(&leaves[index + 1..], count - share, rest, supplies);
                supplies.pop();
                if !fit? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
