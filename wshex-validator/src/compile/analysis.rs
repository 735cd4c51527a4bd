//! What follows from a plan as a whole: what each target looks at, and what must be read of an entity.

use wikibase_dump::{Detail, Needs};
use wshex_parser::Diagnostic;
use wshex_parser::graph::{components, is_cycle};

use crate::plan::{Block, Braces, Expr, ExprId, Leaf, PartId, Plan, Slot, TargetId};

/// Evaluation recurses this deep at most.
const DEEPEST_EVALUATION: usize = 600;

impl Plan {
    /// The expressions that are tested on the same node as this one.
    fn on_same_node(&self, expr: ExprId) -> Vec<ExprId> {
        match &self.exprs[expr] {
            Expr::And(parts) | Expr::Or(parts, _) => parts.clone(),
            Expr::Not(inner, _) => vec![*inner],
            Expr::Named(target) => vec![self.targets[*target].expr],
            Expr::Braces(braces) => braces.restrictions.clone(),
            Expr::Any | Expr::Node(..) | Expr::Class(_) | Expr::External(_) => Vec::new(),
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
    }
    let edges: Vec<_> = (0..plan.exprs.len()).map(|expr| plan.on_same_node(expr)).collect();
    let mut traits = vec![Traits::default(); edges.len()];
    for component in components(&edges) {
        if is_cycle(&component, &edges) {
            let on_cycle = component.iter().find_map(|&expr| {
                if let Expr::Named(target) = plan.exprs[expr] { Some(&plan.targets[target]) } else { None }
            });
            diagnostics.extend(on_cycle.map(|target| {
                let error = Diagnostic::error(target.span, format!("{} is defined by itself, through a shape that extends it", target.name));
                error.help("a reference to a shape is met by its descendants too, so they cannot refer back to it on the same entity")
            }));
            continue;
        }
        let expr = component[0];
        let own = Traits {
            tests_entity: matches!(plan.exprs[expr], Expr::Braces(_) | Expr::Class(_)),
            tests_value: matches!(&plan.exprs[expr], Expr::Any | Expr::Node(..))
                || matches!(&plan.exprs[expr], Expr::Or(parts, _) if parts.is_empty()),
            depth: 1,
        };
        traits[expr] = edges[expr].iter().map(|&inner| traits[inner]).fold(own, |all, inner| Traits {
            tests_entity: all.tests_entity || inner.tests_entity,
            tests_value: all.tests_value || inner.tests_value,
            depth: all.depth.max(inner.depth + 1),
        });
    }
    for target in &mut plan.targets {
        Traits { tests_entity: target.tests_entity, tests_value: target.tests_value, .. } =
            traits[target.expr];
    }
    if let Some(target) = plan.targets.iter().find(|target| traits[target.expr].depth > DEEPEST_EVALUATION) {
        let message = format!(
            "with its references written out, {} nests deeper than the limit of {DEEPEST_EVALUATION}",
            target.name
        );
        diagnostics.push(Diagnostic::error(target.span, message));
    }
}

/// Finds the remote targets and inverse keys that the root can reach, and what all that needs of an entity.
pub(super) fn gather_needs(plan: &mut Plan) {
    let mut walk = Walk::new(plan);
    walk.on_entity.extend([plan.root].into_iter().chain(plan.selector));
    walk.run(false);
    let root_needs = std::mem::take(&mut walk.needs);
    walk.seen.fill([false; 2]);
    walk.run(true);
    let Walk { mut needs, remote, inverse, .. } = walk;
    if !remote.is_empty() || !inverse.is_empty() {
        needs.parts();
    }
    for (slot, &target) in remote.iter().enumerate() {
        plan.targets[target].slot = Some(slot as Slot);
    }
    (plan.root_needs, plan.remote_needs, plan.remote, plan.inverse) = (root_needs, needs, remote, inverse);
}

/// The first part that the root cannot do without, and that an entity meets only with certain statements.
pub(super) fn find_gate(plan: &Plan) -> Option<(PartId, Needs)> {
    let mut expr = plan.root;
    let braces = loop {
        match &plan.exprs[expr] {
            Expr::Braces(braces) => break braces,
            Expr::Named(_) | Expr::And(_) => expr = *plan.on_same_node(expr).first()?,
            _ => return None,
        }
    };
    let id = *braces.statements.parts.first()?;
    let part = &plan.parts[id];
    let mut needs = Needs::default();
    needs.property(part.keys.first()?.property, part.leaves.first()?.detail());
    (part.single?.min > 0 && needs != plan.root_needs).then_some((id, needs))
}

struct Walk<'a> {
    plan: &'a Plan,
    needs: Needs,
    on_entity: Vec<ExprId>,
    on_value: Vec<ExprId>,
    seen: Vec<[bool; 2]>,
    remote: Vec<TargetId>,
    inverse: Vec<(usize, usize)>,
}

impl<'a> Walk<'a> {
    fn new(plan: &'a Plan) -> Self {
        let (needs, on_entity, on_value, remote, inverse) = Default::default();
        Self { plan, needs, on_entity, on_value, seen: vec![[false; 2]; plan.exprs.len()], remote, inverse }
    }

    /// With `abroad`, it goes on into the remote targets and inverse keys, found before or on the way.
    fn run(&mut self, abroad: bool) {
        let plan = self.plan;
        let (mut targets_done, mut keys_done) = (0, 0);
        loop {
            if let Some(expr) = self.on_entity.pop() {
                self.visit_on_entity(expr);
            } else if let Some(expr) = self.on_value.pop() {
                self.visit_on_value(expr);
            } else if abroad && targets_done < self.remote.len() {
                self.on_entity.push(plan.targets[self.remote[targets_done]].expr);
                targets_done += 1;
            } else if abroad && keys_done < self.inverse.len() {
                self.key(self.inverse[keys_done]);
                keys_done += 1;
            } else {
                return;
            }
        }
    }

    fn visit_on_entity(&mut self, expr: ExprId) {
        if std::mem::replace(&mut self.seen[expr][0], true) {
            return;
        }
        self.on_entity.extend(self.plan.on_same_node(expr));
        match &self.plan.exprs[expr] {
            Expr::Braces(braces) => self.braces(braces),
            Expr::Class(path) => {
                self.needs.property(path.first_step, Detail::VALUES);
                self.add_remote(path.outside);
            }
            _ => {}
        }
    }

    fn visit_on_value(&mut self, expr: ExprId) {
        if std::mem::replace(&mut self.seen[expr][1], true) {
            return;
        }
        match self.plan.exprs[expr] {
            Expr::Named(target) if self.plan.targets[target].tests_entity => self.add_remote(target),
            _ => self.on_value.extend(self.plan.on_same_node(expr)),
        }
    }

    fn add_remote(&mut self, target: TargetId) {
        if !self.remote.contains(&target) {
            self.remote.push(target);
        }
    }

    fn braces(&mut self, braces: &Braces) {
        for term in &braces.terms {
            self.needs.terms(term.kind, Some(&term.language));
        }
        if !braces.sitelinks.is_empty() {
            self.needs.sitelinks();
        }
        if braces.statements.allowed.is_some() {
            self.needs.every_property(Detail::VALUES);
        }
        for &part in &braces.statements.parts {
            for (index, key) in self.plan.parts[part].keys.iter().enumerate() {
                match key.inverse {
                    false => self.key((part, index)),
                    true if self.inverse.contains(&(part, index)) => {}
                    true => self.inverse.push((part, index)),
                }
            }
        }
    }

    fn key(&mut self, (part, index): (usize, usize)) {
        let plan = self.plan;
        let (part, key) = (&plan.parts[part], &plan.parts[part].keys[index]);
        for leaf in key.leaves.iter().map(|&leaf| &part.leaves[leaf as usize]) {
            self.needs.property(key.property, leaf.detail());
            let snak_tests =
                leaf.blocks().flat_map(|block| &block.parts).flat_map(|&inner| &plan.parts[inner].leaves);
            self.on_value.extend(snak_tests.chain([leaf]).map(|test| test.value));
        }
    }
}

impl Leaf {
    /// How much of a statement it looks at.
    pub fn detail(&self) -> Detail {
        let qualifiers = if self.qualifiers.is_some() { Detail::QUALIFIERS } else { Detail::VALUES };
        qualifiers | if self.references.is_some() { Detail::REFERENCES } else { Detail::VALUES }
    }
}
