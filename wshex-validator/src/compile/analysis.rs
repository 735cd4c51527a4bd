//! What follows from a plan as a whole: what each target looks at, and which parts are idle.

use wshex_parser::graph::{components, is_cycle};
use wshex_parser::{Diagnostic, codes};

use crate::plan::{Block, Expr, ExprId, Leaf, Part, Plan};
use crate::truth::Interval;

/// Evaluation recurses this deep at most.
const DEEPEST_EVALUATION: usize = 600;
/// A target of so many expressions, with its references written out, is tested only once on a node.
const SHARED_SIZE: usize = 64;

impl Plan {
    /// The expressions that are tested on the same node as this one.
    pub(super) fn on_same_node(&self, expr: ExprId) -> Vec<ExprId> {
        match &self.exprs[expr] {
            Expr::And(parts) | Expr::Or(parts, _) => parts.clone(),
            Expr::Not(inner, _) => vec![*inner],
            Expr::Named(target) => vec![self.targets[*target].expr],
            Expr::Braces(braces) => {
                let on_subject =
                    braces.statements.parts.iter().flat_map(|&part| &self.parts[part].on_subject);
                braces.restrictions.iter().chain(on_subject).copied().collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Leaf {
    /// Its qualifier block and its reference blocks.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.qualifiers.iter().chain(self.references.iter().flat_map(|references| &references.blocks))
    }
}

pub(super) fn survey_targets(plan: &mut Plan, diagnostics: &mut Vec<Diagnostic>) {
    #[derive(Clone, Copy, Default)]
    struct Traits {
        tests_entity: bool,
        tests_value: bool,
        depth: usize,
        size: usize,
    }
    let edges: Vec<_> = (0..plan.exprs.len()).map(|expr| plan.on_same_node(expr)).collect();
    let mut traits = vec![Traits::default(); edges.len()];
    for component in components(&edges) {
        if is_cycle(&component, &edges) {
            let on_cycle = component.iter().find_map(|&expr| {
                if let Expr::Named(target) = plan.exprs[expr] { Some(&plan.targets[target]) } else { None }
            });
            diagnostics.extend(on_cycle.map(|target| {
                let error = Diagnostic::error(target.span, format!("{} is defined by itself, through `Subject` or a shape that extends it", target.name.text)).code(codes::CIRCULAR_DEFINITION);
                error.help("a reference to a shape is met by its descendants too, so they cannot refer back to it on the same entity")
            }));
            continue;
        }
        let expr = component[0];
        let is_local = matches!(&plan.exprs[expr], Expr::Braces(braces) if braces.is_local);
        let own = Traits {
            tests_entity: matches!(&plan.exprs[expr], Expr::Class(_) | Expr::Braces(_)) && !is_local,
            tests_value: is_local
                || matches!(&plan.exprs[expr], Expr::Any | Expr::Node(..) | Expr::Never(_) | Expr::Check(..))
                || matches!(&plan.exprs[expr], Expr::Or(parts, _) if parts.is_empty()),
            depth: 1,
            size: 1,
        };
        traits[expr] = edges[expr].iter().map(|&inner| traits[inner]).fold(own, |all, inner| Traits {
            tests_entity: all.tests_entity || inner.tests_entity,
            tests_value: all.tests_value || inner.tests_value,
            depth: all.depth.max(inner.depth + 1),
            size: all.size.saturating_add(inner.size),
        });
    }
    for target in &mut plan.targets {
        Traits { tests_entity: target.tests_entity, tests_value: target.tests_value, .. } =
            traits[target.expr];
        target.is_shared = traits[target.expr].size >= SHARED_SIZE;
        plan.has_shared_targets |= target.is_shared;
    }
    if let Some(target) = plan.targets.iter().find(|target| traits[target.expr].depth > DEEPEST_EVALUATION) {
        let message = format!(
            "with its references written out, {} nests deeper than the limit of {DEEPEST_EVALUATION}",
            target.name.text
        );
        diagnostics.push(Diagnostic::error(target.span, message).code(codes::TOO_LARGE));
    }
}

/// Takes out the parts that hold whatever an entity has, such as `:P18 . *`, so that nothing is read for them.
pub(super) fn drop_idle_parts(plan: &mut Plan) {
    let Plan { exprs, parts, .. } = plan;
    let is_idle = |part: &Part| {
        let takes_all =
            |leaf: &Leaf| leaf.value == super::ANY && leaf.ranks.is_none() && leaf.blocks().next().is_none();
        part.single == Some(Interval::ANY) && (part.keys[0].extra || takes_all(&part.leaves[0]))
    };
    for expr in exprs {
        if let Expr::Braces(braces) = expr
            && braces.restrictions.is_empty()
        {
            let idle = braces.statements.parts.extract_if(.., |&mut part| is_idle(&parts[part]));
            braces.idle_sites.extend(idle.map(|part| parts[part].leaves[0].site));
        }
    }
}
