//! What must hold between the parts of a schema: labels are defined once, and nothing is defined by itself.

use indexmap::IndexMap;
use indexmap::map::Entry;

use crate::ast::{Cardinality, Iri, NodeKind, Schema, ShapeExpr, ShapeKind, TripleKind};
use crate::graph::{components, is_cycle};
use crate::{Diagnostic, Node, Span, codes, nearest};

/// How many labels may lead to each other without a statement between them.
const LONGEST_CHAIN: usize = 200;

type Definitions<'a> = IndexMap<&'a str, (&'a Iri, Node<'a>), foldhash::fast::RandomState>;

/// The faults in how the parts of a schema refer to each other. Its imports must have been merged into it.
pub fn check(schema: &Schema) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    let shapes =
        schema.declarations().map(|declaration| (&declaration.label, Node::Shape(&declaration.expression)));
    let groups = schema.nodes().filter_map(|node| {
        if let Node::Triple(group) = node { Some((group.label.as_ref()?, node)) } else { None }
    });
    let definitions = define(shapes.chain(groups), &mut diagnostics);
    if let [first, others @ ..] = &schema.starts().collect::<Vec<_>>()[..] {
        diagnostics.extend(others.iter().map(|other| {
            let error = Diagnostic::error(other.span, "`start` is given twice")
                .code(codes::DUPLICATE_START)
                .related(first.span, "first here");
            error.help("keep one, or join them with OR")
        }));
    }
    for node in schema.nodes() {
        check_uses(node, &definitions, &mut diagnostics);
        check_cardinalities(node, &mut diagnostics);
    }
    check_cycles(&definitions, &mut diagnostics);
    diagnostics
}

fn define<'a>(
    labelled: impl Iterator<Item = (&'a Iri, Node<'a>)>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Definitions<'a> {
    let mut definitions = Definitions::default();
    for (label, node) in labelled {
        match definitions.entry(&label.full) {
            Entry::Vacant(free) => _ = free.insert((label, node)),
            Entry::Occupied(first) => {
                let error = Diagnostic::error(label.span, format!("{label} is defined twice"))
                    .code(codes::DUPLICATE_LABEL)
                    .related(first.get().0.span, "first here");
                diagnostics.push(error.help("rename one of them, or join the two with AND"));
            }
        }
    }
    definitions
}

/// The labels that an expression itself names.
fn uses(node: Node<'_>) -> &[Iri] {
    match node {
        Node::Shape(ShapeExpr { kind: ShapeKind::Reference(label), .. }) => std::slice::from_ref(label),
        Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) => &shape.extends,
        Node::Shape(_) => &[],
        Node::Triple(expression) => {
            if let TripleKind::Include(label) = &expression.kind {
                std::slice::from_ref(label)
            } else {
                &[]
            }
        }
    }
}

fn is_shape(node: Node<'_>) -> bool {
    matches!(node, Node::Shape(_))
}

fn check_uses(node: Node<'_>, definitions: &Definitions<'_>, diagnostics: &mut Vec<Diagnostic>) {
    /// Each suggestion looks at every label.
    const MOST_SUGGESTIONS: usize = 100;
    for label in uses(node) {
        let error = match definitions.get(label.full.as_str()) {
            Some(&(_, definition)) if is_shape(definition) == is_shape(node) => continue,
            Some(_) if is_shape(node) => {
                Diagnostic::error(label.span, format!("{label} is a group of constraints, not a shape"))
                    .code(codes::WRONG_LABEL_KIND)
                    .help(format!("include it with &{label}"))
            }
            Some(_) => {
                Diagnostic::error(label.span, format!("{label} is a shape, not a group of constraints"))
                    .code(codes::WRONG_LABEL_KIND)
                    .help(format!("to build on a shape, write EXTENDS @{label} before the braces"))
            }
            None => {
                let candidates = || {
                    definitions
                        .values()
                        .filter(|(_, other)| is_shape(*other) == is_shape(node))
                        .map(|(label, _)| *label)
                };
                let near = (diagnostics.len() < MOST_SUGGESTIONS)
                    .then(|| nearest(label.last_segment(), candidates().map(Iri::last_segment)));
                let near =
                    near.flatten().and_then(|near| candidates().find(|other| other.last_segment() == near));
                undefined(label, near, is_shape(node))
            }
        };
        diagnostics.push(error);
    }
    if let Node::Shape(ShapeExpr { kind: ShapeKind::Node(constraint), .. }) = node
        && let Some(NodeKind::Datatype(name)) = &constraint.kind
        && definitions.contains_key(name.full.as_str())
    {
        let warning = Diagnostic::warning(
            name.span,
            format!("without `@`, {name} is read as a datatype, which no value has"),
        )
        .code(codes::MISSING_AT);
        diagnostics.push(warning.help(format!("write @{name}")).fix(
            "add `@`",
            name.span,
            format!("@{name}"),
        ));
    }
}

fn undefined(label: &Iri, near: Option<&Iri>, is_shape: bool) -> Diagnostic {
    let error = Diagnostic::error(label.span, format!("{label} is not defined")).code(codes::UNDEFINED_LABEL);
    let Some(near) = near else {
        return match is_shape {
            true => error.help(format!("define it, as in `{label} {{ … }}`")),
            false => error.help(format!("label a group with it, as in `${label} ( … )`")),
        };
    };
    let is_spelled_alike = near.to_string() == label.to_string();
    let meant = if is_spelled_alike { format!("<{}>", near.full) } else { near.to_string() };
    // A label that differs by more may be one that is still to be defined.
    let is_safe = near.span.file == label.span.file && near.full.eq_ignore_ascii_case(&label.full);
    error.help(format!("did you mean {meant}?")).fix_if(
        is_safe,
        format!("write `{meant}`"),
        label.span,
        meant,
    )
}

fn check_cardinalities(node: Node<'_>, diagnostics: &mut Vec<Diagnostic>) {
    let mut check = |cardinality: Cardinality, span: Span| {
        if let Some(max) = cardinality.max.filter(|&max| max < cardinality.min) {
            let error =
                Diagnostic::error(span, format!("the cardinality {cardinality} ends before it begins"))
                    .code(codes::BAD_CARDINALITY);
            diagnostics.push(error.help(format!("write {{{max},{}}}", cardinality.min)));
        }
    };
    match node {
        Node::Triple(expression) => {
            check(expression.cardinality, expression.span);
            if let TripleKind::Constraint(constraint) = &expression.kind {
                constraint
                    .references
                    .iter()
                    .for_each(|references| check(references.cardinality, references.span));
            }
        }
        Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) => {
            let tests = shape.terms.iter().flat_map(|terms| &terms.tests);
            tests.for_each(|test| check(test.cardinality.unwrap_or(Cardinality::ONE), test.span));
        }
        Node::Shape(_) => {}
    }
}

/// The labels that a definition names without moving on to another node.
fn immediate_uses<'a>(node: Node<'a>, found: &mut Vec<&'a Iri>) {
    found.extend(uses(node));
    if !matches!(node, Node::Shape(ShapeExpr { kind: ShapeKind::Shape(_), .. })) {
        let same_sort = node.children().into_iter().filter(|child| is_shape(*child) == is_shape(node));
        same_sort.for_each(|child| immediate_uses(child, found));
    }
}

fn check_cycles(definitions: &Definitions<'_>, diagnostics: &mut Vec<Diagnostic>) {
    let edges_of = |&(_, node): &(&Iri, Node<'_>)| {
        let mut labels = Vec::new();
        immediate_uses(node, &mut labels);
        labels.iter().filter_map(|label| definitions.get_index_of(label.full.as_str())).collect()
    };
    let edges: Vec<Vec<usize>> = definitions.values().map(edges_of).collect();
    let mut lengths = vec![0; edges.len()];
    for component in components(&edges) {
        let (label, node) = definitions[component[0]];
        lengths[component[0]] = 1 + edges[component[0]].iter().map(|&next| lengths[next]).max().unwrap_or(0);
        if is_cycle(&component, &edges) {
            let others: Vec<_> =
                component[1..].iter().take(5).map(|&other| definitions[other].0.to_string()).collect();
            let through =
                if others.is_empty() { String::new() } else { format!(", through {}", others.join(", ")) };
            let help = match is_shape(node) {
                true => {
                    format!("a cycle must pass through a statement, as in `{label} {{ :P279 @{label} }}`")
                }
                false => "to repeat a group, give it a cardinality".to_owned(),
            };
            diagnostics.push(
                Diagnostic::error(label.span, format!("{label} is defined by itself{through}"))
                    .code(codes::CIRCULAR_DEFINITION)
                    .help(help),
            );
        } else if lengths[component[0]] == LONGEST_CHAIN + 1 {
            diagnostics.push(
                Diagnostic::error(
                    label.span,
                    format!("{label} is defined through more than the limit of {LONGEST_CHAIN} other labels"),
                )
                .code(codes::TOO_LARGE),
            );
        }
    }
}
