//! Counting, derivatives and the search must each agree with trying every split.

use fastrand::Rng;

use super::*;

fn random_node(random: &mut Rng, expression: &mut BagExpr, depth: u32) -> usize {
    let any = Interval::UNBOUNDED;
    let (min, max) =
        [(1, 1), (1, 1), (0, 1), (0, any), (1, any), (2, 2), (2, 3), (0, 0), (3, any)][random.usize(..9)];
    let operator = if depth == 0 || random.u8(..3) == 0 {
        expression.leaves += 1;
        Operator::Leaf(expression.leaves as u32 - 1)
    } else {
        let children = (0..random.usize(1..4)).map(|_| random_node(random, expression, depth - 1)).collect();
        if random.bool() { Operator::EachOf(children) } else { Operator::OneOf(children) }
    };
    expression.push(operator, Interval { min, max })
}

/// For each subset of the statements, whether it matches a node.
fn by_splitting(expression: &BagExpr, node: usize, statements: &[Vec<u32>]) -> Vec<bool> {
    let subsets = 0..1_usize << statements.len();
    let both = |a: &[bool], b: &[bool]| -> Vec<bool> {
        subsets
            .clone()
            .map(|set| (0..=set).any(|part| part & set == part && a[part] && b[set ^ part]))
            .collect()
    };
    let either = |a: &[bool], b: &[bool]| -> Vec<bool> { a.iter().zip(b).map(|(a, b)| a | b).collect() };
    let (nothing, never): (Vec<bool>, _) =
        (subsets.clone().map(|set| set == 0).collect(), vec![false; subsets.len()]);
    let of = |child: &usize| by_splitting(expression, *child, statements);
    let BagNode { operator, cardinality } = &expression.nodes[node];
    let body = match operator {
        Operator::Leaf(leaf) => subsets
            .clone()
            .map(|set| set.is_power_of_two() && statements[set.trailing_zeros() as usize].contains(leaf))
            .collect(),
        Operator::EachOf(children) => {
            children.iter().fold(nothing.clone(), |all, child| both(&all, &of(child)))
        }
        Operator::OneOf(children) => {
            children.iter().fold(never.clone(), |any, child| either(&any, &of(child)))
        }
    };
    let (mut matches, mut power) = (never, nothing);
    for times in 0..=cardinality.max.min(cardinality.min + statements.len() as u64) {
        if times >= cardinality.min {
            matches = either(&matches, &power);
        }
        power = both(&power, &body);
    }
    matches
}

#[test]
fn each_method_agrees_with_trying_every_split() {
    let mut random = Rng::with_seed(7);
    let mut fitting = 0;
    for _ in 0..6000 {
        let mut expression = BagExpr::default();
        let root = random_node(&mut random, &mut expression, 3);
        let supplies: Vec<Supply> = (0..random.usize(..4))
            .map(|_| Supply {
                leaves: (0..expression.leaves as u32).filter(|_| random.bool()).collect(),
                count: random.u64(1..3),
                optional: random.u8(..5) == 0,
            })
            .collect();
        let each: Vec<&Supply> =
            supplies.iter().flat_map(|supply| std::iter::repeat_n(supply, supply.count as usize)).collect();
        let required: usize =
            each.iter().enumerate().map(|(index, supply)| usize::from(!supply.optional) << index).sum();
        let table = by_splitting(
            &expression,
            root,
            &each.iter().map(|supply| supply.leaves.clone()).collect::<Vec<_>>(),
        );
        let expected = table.iter().enumerate().any(|(set, &matches)| matches && set & required == required);
        fitting += usize::from(expected);
        let mut budget = Budget::FULL;
        let case = format!("{expression:?} {supplies:?}");
        assert_eq!(search::fits(&expression, &supplies, &mut budget).unwrap(), expected, "{case}");
        assert_eq!(Derivatives::new(&expression).fits(&supplies).unwrap_or(expected), expected, "{case}");
        assert_eq!(
            Solver::default().fits(0, &expression, &supplies, &mut budget).unwrap(),
            expected,
            "{case}"
        );
    }
    assert!((1500..4500).contains(&fitting), "{fitting} cases fit: the generator has lost its balance");
}

#[test]
fn thousands_of_statements_under_a_repeated_group_take_little_work() {
    let mut pairs = BagExpr { leaves: 2, ..BagExpr::default() };
    let children = (0..2).map(|leaf| pairs.push(Operator::Leaf(leaf), Interval::ONE)).collect();
    pairs.push(Operator::EachOf(children), Interval::ANY);
    for (count, expected) in [(5000, Truth::True), (5001, Truth::False)] {
        let class = Class { sure: vec![0, 1], count, ..Class::default() };
        assert_eq!(Solver::default().decide(0, &pairs, &[class], &mut Budget(5000)).unwrap(), expected);
    }
}
