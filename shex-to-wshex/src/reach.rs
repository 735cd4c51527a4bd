//! Which declarations lead to which.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use wshex_parser::ast::{Comment, Declaration, Item, ItemKind, Schema, ShapeKind, TripleKind};
use wshex_parser::{Diagnostic, FileId, Node, Sources, Span, codes};

use crate::query::query_in;
use crate::scope::{Place, Scope, place};

/// The references between the items of a schema, by their indexes.
pub(crate) struct Reach<'a> {
    items: &'a [Item],
    uses: Vec<Vec<usize>>,
    users: Vec<Vec<usize>>,
    /// Those of the users that do not merely add to what it demands.
    served: Vec<Vec<usize>>,
    /// The shapes that extend each, and so can meet a reference to it.
    children: Vec<Vec<usize>>,
}

fn is_own(item: &Item) -> bool {
    item.span.file == FileId::default()
}

fn is_shape(item: &Item) -> bool {
    matches!(item.kind, ItemKind::Shape(_))
}

/// Marks all that the edges lead to from `roots`.
fn closure(edges: &[&[Vec<usize>]], roots: Vec<usize>) -> Vec<bool> {
    let mut is_reached = vec![false; edges[0].len()];
    let mut open = roots;
    while let Some(index) = open.pop() {
        if !std::mem::replace(&mut is_reached[index], true) {
            open.extend(edges.iter().flat_map(|of_kind| &of_kind[index]));
        }
    }
    is_reached
}

/// The item that defines each label of a shape or a group.
fn definers(items: &[Item]) -> HashMap<&str, usize> {
    let mut definers = HashMap::default();
    for (index, item) in items.iter().enumerate() {
        if let ItemKind::Shape(shape) = &item.kind {
            definers.insert(shape.label.full.as_str(), index);
        }
        for node in item.nodes() {
            if let Node::Triple(group) = node
                && let Some(label) = &group.label
            {
                definers.insert(label.full.as_str(), index);
            }
        }
    }
    definers
}

/// Where the parts begin that `AND` joins at the top of a declaration.
fn bases(item: &Item) -> HashSet<usize> {
    let ItemKind::Shape(shape) = &item.kind else { return HashSet::default() };
    shape.expression.conjuncts().iter().map(|part| part.span.start).collect()
}

impl<'a> Reach<'a> {
    pub fn of(schema: &'a Schema) -> Self {
        let items = &schema.items[..];
        let definers = definers(items);
        let none = vec![Vec::new(); items.len()];
        let mut reach =
            Self { items, uses: none.clone(), users: none.clone(), served: none.clone(), children: none };
        for (index, item) in items.iter().enumerate() {
            let bases = bases(item);
            for node in item.nodes() {
                let (labels, are_parents) = match node {
                    Node::Shape(expression) => match &expression.kind {
                        ShapeKind::Reference(label) => (std::slice::from_ref(label), false),
                        ShapeKind::Shape(shape) => (&shape.extends[..], true),
                        _ => continue,
                    },
                    Node::Triple(expression) => match &expression.kind {
                        TripleKind::Include(label) => (std::slice::from_ref(label), false),
                        _ => continue,
                    },
                };
                for &used in labels.iter().filter_map(|label| definers.get(label.full.as_str())) {
                    reach.uses[index].push(used);
                    reach.users[used].push(index);
                    if are_parents {
                        reach.children[used].push(index);
                    } else if !matches!(node, Node::Shape(own) if bases.contains(&own.span.start)) {
                        reach.served[used].push(index);
                    }
                }
            }
        }
        reach
    }

    pub fn is_used(&self, index: usize) -> bool {
        self.users[index].iter().any(|&user| user != index)
    }

    /// The imported declarations that no part of the schema's own text leads to, each with its end.
    pub fn unreached_imports(&self) -> BTreeMap<Place, usize> {
        let has_tests = |&index: &usize| self.items[index].nodes().next().is_some();
        let own: Vec<usize> =
            (0..self.items.len()).filter(|&index| is_own(&self.items[index])).filter(has_tests).collect();
        // A text of nothing but imports stands for all of them.
        if own.is_empty() {
            return BTreeMap::new();
        }
        let is_reached = closure(&[&self.uses, &self.children], own);
        let mut unreached = BTreeMap::new();
        for (item, is_reached) in self.items.iter().zip(is_reached) {
            if !is_reached && !is_own(item) {
                unreached.insert(place(item.span), item.span.end);
            }
        }
        unreached
    }

    /// Without `start`, entities are judged by the first shape, even if that only serves a later one.
    /// A shape that describes no entity would be no better as the `start`, so it does not count.
    pub fn helper_that_stands_first(
        &self,
        sources: &Sources,
        can_be_start: &dyn Fn(&Declaration) -> bool,
    ) -> Option<Diagnostic> {
        if self.items.iter().any(|item| matches!(item.kind, ItemKind::Start(_))) {
            return None;
        }
        let first = self.items.iter().position(is_shape)?;
        let is_below = closure(&[&self.uses], vec![first]);
        let is_above = closure(&[&self.served], vec![first]);
        let is_served = |&index: &usize| is_above[index] && !is_below[index] && is_own(&self.items[index]);
        let mut served: Vec<usize> = (0..self.items.len()).filter(is_served).collect();
        served.retain(
            |&index| matches!(&self.items[index].kind, ItemKind::Shape(shape) if can_be_start(shape)),
        );
        let main = served.iter().find(|&&index| !self.is_used(index)).or(served.first())?;
        let (ItemKind::Shape(helper), ItemKind::Shape(main)) =
            (&self.items[first].kind, &self.items[*main].kind)
        else {
            return None;
        };

        let written = |span: Span| sources.text(span.file).get(span.start..span.end).unwrap_or_default();
        let main_label = written(main.label.span);
        let message = format!(
            "there is no `start`, so entities are judged by the first shape, {}, which only serves {main_label}",
            written(helper.label.span)
        );
        let start = format!("start = @{main_label}");
        let help = format!("add `{start}`, or choose with --shape {}", main.label.last_segment());
        // There, the prefix of the label is declared for certain.
        let before_main =
            self.items.iter().find(|item| item.span.end >= main.label.span.end && is_own(item))?.span;
        let warning =
            Diagnostic::warning(helper.label.span, message).code(codes::HELPER_SHAPE_FIRST).help(help);
        Some(warning.fix(
            format!("add `{start}`"),
            Span { end: before_main.start, ..before_main },
            format!("{start}\n"),
        ))
    }
}

/// Of an import's comments, keeps those in and beside the shapes that are reached. The others are about shapes
/// that do not matter here, or about that schema as a whole, as its example query is.
pub(crate) fn drop_stray_comments(schema: &mut Schema, sources: &Sources, scope: &Scope) {
    let mut reached: HashMap<FileId, Vec<Span>> = HashMap::default();
    for item in &schema.items {
        if !is_own(item) && !scope.is_unreached(item.span) {
            reached.entry(item.span.file).or_default().push(item.span);
        }
    }
    for (file, layout) in &mut schema.layout.imported {
        let mut kept = Vec::new();
        for &shape in reached.get(file).into_iter().flatten() {
            kept.extend(comments_of(shape, &layout.comments, sources.text(*file)));
        }
        layout.comments = kept;
    }
}

/// The comments directly above a shape, in it, and at the end of its last line.
fn comments_of(shape: Span, comments: &[Comment], text: &str) -> Vec<Comment> {
    let end_of = |comment: &Comment| comment.offset + comment.text.len();
    let breaks_between = |start: usize, end: usize| {
        let gap = text.get(start..end).filter(|gap| gap.trim_start().is_empty())?;
        Some(gap.matches('\n').count())
    };
    let inside = comments.partition_point(|comment| comment.offset < shape.start);
    let mut first = inside;
    let mut next_start = shape.start;
    while let Some(comment) = comments[..first].last()
        && !comment.trailing
        && breaks_between(end_of(comment), next_start).is_some_and(|breaks| breaks <= 1)
    {
        first -= 1;
        next_start = comment.offset;
    }
    let mut end = comments.partition_point(|comment| comment.offset < shape.end);
    if comments.get(end).is_some_and(|comment| breaks_between(shape.end, comment.offset) == Some(0)) {
        end += 1;
    }
    let runs = [&comments[first..inside], &comments[inside..end]];
    runs.into_iter().filter(|run| query_in(run).is_none()).flatten().cloned().collect()
}
