//! Which shapes of a schema only serve others, and are not checked for their own sake.

use constraints_to_wshex::Annotations;
use foldhash::HashMap;
use wshex_parser::Node;
use wshex_parser::ast::{Declaration, Schema, ShapeExpr, ShapeKind};

/// For each shape without a type, whether another leads to it. Of those that only refer to each other, the first is
/// no helper.
pub(super) fn helpers(schema: &Schema) -> Vec<bool> {
    let numbers: HashMap<&str, usize> = schema
        .declarations()
        .enumerate()
        .map(|(number, shape)| (shape.label.full.as_str(), number))
        .collect();
    let references: Vec<Vec<usize>> =
        schema.declarations().map(|shape| references_of(shape, &numbers)).collect();

    let mut is_seen = vec![false; references.len()];
    let mut finished = Vec::new();
    for start in 0..references.len() {
        search(start, &references, &mut is_seen, &mut finished);
    }

    let mut is_helper = vec![true; references.len()];
    is_seen.fill(false);
    for (number, shape) in schema.declarations().enumerate() {
        if Annotations::of(shape).constraint_type.is_some() {
            search(number, &references, &mut is_seen, &mut Vec::new());
        }
    }
    // Of the shapes that are left, nothing outside its own cycle leads to the one that finished last.
    for &start in finished.iter().rev() {
        is_helper[start] = is_seen[start];
        search(start, &references, &mut is_seen, &mut Vec::new());
    }
    is_helper
}

/// The declarations that one refers to or extends.
fn references_of(shape: &Declaration, numbers: &HashMap<&str, usize>) -> Vec<usize> {
    let mut labels = Vec::new();
    for node in Node::Shape(&shape.expression).descendants() {
        match node {
            Node::Shape(ShapeExpr { kind: ShapeKind::Reference(label), .. }) => labels.push(label),
            Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) => labels.extend(&shape.extends),
            _ => {}
        }
    }
    labels.iter().filter_map(|label| numbers.get(label.full.as_str()).copied()).collect()
}

/// Depth first, and without recursion, since a chain of shapes can be long.
fn search(start: usize, references: &[Vec<usize>], is_seen: &mut [bool], finished: &mut Vec<usize>) {
    if std::mem::replace(&mut is_seen[start], true) {
        return;
    }
    let mut path = vec![(start, references[start].iter())];
    while let Some((shape, unvisited)) = path.last_mut() {
        if let Some(&next) = unvisited.find(|&&next| !is_seen[next]) {
            is_seen[next] = true;
            path.push((next, references[next].iter()));
        } else {
            finished.push(*shape);
            path.pop();
        }
    }
}
