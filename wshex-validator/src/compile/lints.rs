//! Warnings about schemas that are valid, but unlikely to do what their authors meant.

use wikibase_dump::{Datatype, EntityId, EntityKind, WIKIDATA_ENTITIES};
use wshex_parser::ast::{
    Constraint, NodeConstraint, NodeKind, Schema, SetTerm, ShapeExpr, ShapeKind, TripleExpr, TripleKind, View,
};
use wshex_parser::graph::components;
use wshex_parser::vocabulary::{XSD, is_date_datatype, is_numeric_datatype, wikidata_datatype};
use wshex_parser::{Diagnostic, Node, codes};

use crate::plan::{Block, Expr, ExprId, Plan, Role};
use crate::truth::Interval;

pub(super) fn lint(schema: &Schema, plan: &Plan, diagnostics: &mut Vec<Diagnostic>) {
    if schema.nodes().next().is_none() {
        diagnostics.push(
            Diagnostic::warning(Default::default(), "the schema has no shapes")
                .code(codes::NO_SHAPES)
                .help("add one, such as <Human> { :P31 [ :Q5 ] }"),
        );
    }
    let mut has_action = false;
    for node in schema.nodes() {
        let notes = match node {
            Node::Triple(TripleExpr { kind, notes, .. }) => {
                if let TripleKind::Constraint(constraint) = kind {
                    diagnostics.extend(iri_for_identifier(constraint, &plan.namespace));
                }
                notes
            }
            Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) => &shape.notes,
            Node::Shape(expression) => {
                diagnostics.extend(unmeetable(expression, schema));
                continue;
            }
        };
        if let Some(action) = notes.actions.first().filter(|_| !has_action) {
            has_action = true;
            diagnostics.push(
                Diagnostic::warning(action.name.span, "semantic actions are not run, and change no verdict")
                    .code(codes::IGNORED_ACTION),
            );
        }
    }
    negative_cycles(plan, diagnostics);
    super::unmeetable::warn(schema, diagnostics);
}

fn node_kind(expression: &ShapeExpr) -> Option<&NodeKind> {
    if let ShapeKind::Node(NodeConstraint { kind, .. }) = &expression.kind { kind.as_ref() } else { None }
}

fn unmeetable(expression: &ShapeExpr, schema: &Schema) -> Option<Diagnostic> {
    if expression.kind == ShapeKind::External {
        return Some(
            Diagnostic::warning(
                expression.span,
                "an EXTERNAL shape cannot be judged, so what hangs on it is undecided",
            )
            .code(codes::UNDECIDABLE),
        );
    }
    let NodeKind::Datatype(iri) = node_kind(expression)? else { return None };
    let is_exported = matches!(iri.full.strip_prefix(XSD), Some("string" | "decimal" | "dateTime"))
        || ["#langString", "#wktLiteral", "/MathML"].iter().any(|end| iri.full.ends_with(end));
    // The parser's own check speaks of a label that lacks its `@`.
    if is_exported || schema.declarations().any(|declaration| declaration.label.full == iri.full) {
        return None;
    }
    let (help, meant) = match iri.last_segment().parse::<EntityId>() {
        Ok(id) if id.kind() == EntityKind::Property => (
            format!(
                "to test the value's own {id}, write {{ {iri} . }}; to mean that property, write [ {iri} ]"
            ),
            Some(format!("{{ {iri} . }}")),
        ),
        Ok(_) => (format!("to mean that value, write [ {iri} ]"), Some(format!("[ {iri} ]"))),
        Err(_) if is_numeric_datatype(&iri.full) => (
            "write Quantity; for whole numbers, Quantity FractionDigits 0".to_owned(),
            Some("Quantity".to_owned()),
        ),
        Err(_) if is_date_datatype(&iri.full) => ("write Time".to_owned(), Some("Time".to_owned())),
        Err(_) => ("write a Wikibase datatype, such as String, Quantity or Time".to_owned(), None),
    };
    let message = format!("{iri} is read as a datatype, which no Wikibase value has");
    let warning = Diagnostic::warning(iri.span, message).code(codes::UNKNOWN_DATATYPE).help(help);
    Some(match meant {
        Some(meant) => warning.fix(format!("write `{meant}`"), iri.span, meant),
        None => warning,
    })
}

fn iri_for_identifier(constraint: &Constraint, namespace: &str) -> Option<Diagnostic> {
    let kinds: Vec<_> = constraint.value.conjuncts().into_iter().filter_map(node_kind).collect();
    let members = kinds
        .iter()
        .filter_map(|kind| if let NodeKind::Values(set) = kind { Some(&set.members) } else { None })
        .flatten();
    let is_foreign = |iri: &str| {
        !iri.starts_with(namespace) && !namespace.starts_with(iri) && !iri.contains("commons.wikimedia.org")
    };
    let member = members
        .into_iter()
        .find(|member| matches!(&member.term, SetTerm::Iri(iri) if is_foreign(&iri.full) && !iri.full.contains("wikidata.org/")))?;
    let property =
        constraint.predicate.iri().filter(|_| constraint.predicate.view != View::Rdf)?.last_segment();
    let is_url = kinds.contains(&&NodeKind::Wikibase(Datatype::Url))
        || namespace == WIKIDATA_ENTITIES
            && property.parse().is_ok_and(|property| {
                wikidata_datatype(property).is_some_and(|datatype| datatype != Datatype::ExternalId)
            });
    (!is_url).then(|| {
        Diagnostic::warning(member.span, format!("if {property} is an external identifier, no IRI can match it: an identifier is a string")).code(codes::IRI_FOR_IDENTIFIER)
            .help("list the identifier as a string, such as \"113230702\"; if the property holds URLs, write URL AND [ … ]")
    })
}

/// Which ways an expression's outcome can move that of the one around it.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Helps,
    Hurts,
    Either,
}

impl Effect {
    /// The effect of a test whose successes are counted against `count`.
    fn counted(self, count: Interval) -> Self {
        if count.max == Interval::UNBOUNDED { self } else { Self::Either }
    }
}

fn negative_cycles(plan: &Plan, diagnostics: &mut Vec<Diagnostic>) {
    // Node 2n is expression n where it helps, and 2n + 1 where it hurts. A cycle through both is a negative one.
    let mut edges = vec![Vec::new(); 2 * plan.exprs.len()];
    for expr in 0..plan.exprs.len() {
        for (inner, effect) in uses(plan, expr) {
            for sign in 0..2 {
                edges[2 * expr + sign].extend((effect != Effect::Hurts).then_some(2 * inner + sign));
                edges[2 * expr + sign].extend((effect != Effect::Helps).then_some(2 * inner + 1 - sign));
            }
        }
    }
    for component in components(&edges) {
        let is_caught =
            |expr: ExprId| [2 * expr, 2 * expr + 1].iter().all(|node| component.binary_search(node).is_ok());
        let caught = (component.len() > 1)
            .then(|| plan.targets.iter().find(|target| target.role == Role::Shape && is_caught(target.expr)));
        diagnostics.extend(caught.flatten().map(|target| {
            Diagnostic::warning(target.span, format!("{} depends on itself through NOT or EXTRA", target.name.text)).code(codes::NEGATIVE_CYCLE)
                .help("an entity that stays caught on such a cycle is undecided; under EXTRA, `+` or `*` avoids that")
        }));
    }
}

fn uses(plan: &Plan, expr: ExprId) -> Vec<(ExprId, Effect)> {
    match &plan.exprs[expr] {
        Expr::And(parts) | Expr::Or(parts, _) => parts.iter().map(|&part| (part, Effect::Helps)).collect(),
        Expr::Not(inner, _) => vec![(*inner, Effect::Hurts)],
        Expr::Step(_, inner) => vec![(*inner, Effect::Helps)],
        Expr::Block(block) => {
            let mut found = Vec::new();
            block_uses(plan, block, Effect::Helps, &mut found);
            found
        }
        Expr::Named(target) => vec![(plan.targets[*target].expr, Effect::Helps)],
        Expr::Braces(braces) => {
            let mut found = braces.restrictions.iter().map(|&part| (part, Effect::Helps)).collect();
            block_uses(plan, &braces.statements, Effect::Helps, &mut found);
            found
        }
        _ => Vec::new(),
    }
}

fn block_uses(plan: &Plan, block: &Block, outer: Effect, found: &mut Vec<(ExprId, Effect)>) {
    for part in block.parts.iter().map(|&part| &plan.parts[part]) {
        let (capacities, is_flat) = (part.expression.capacities(), part.expression.is_flat());
        for (key, index) in
            part.keys.iter().flat_map(|key| key.leaves.iter().map(move |&leaf| (key, leaf as usize)))
        {
            let leaf = &part.leaves[index];
            let effect = match key.extra {
                false => outer,
                true if is_flat => outer.counted(Interval { min: 0, max: capacities[index] }),
                true => Effect::Either,
            };
            found.push((leaf.value, effect));
            leaf.qualifiers.iter().for_each(|block| block_uses(plan, block, effect, found));
            if let Some(references) = &leaf.references {
                let effect = if references.all { effect } else { effect.counted(references.count) };
                references.blocks.iter().for_each(|block| block_uses(plan, block, effect, found));
            }
        }
    }
}
