//! What follows from how the remote targets refer to each other: which need the fixpoint, which depend on the
//! judged entity, and which the class hierarchy answers.

use foldhash::{HashMap, HashSet};
use wikibase_dump::{EntityId, PropertyId};
use wshex_parser::ast::{Fact, Step};
use wshex_parser::graph::{components, is_cycle};

use crate::comparison::Check;
use crate::plan::{Block, Expr, ExprId, Part, Plan, Question, Role, Slot, TargetId};
use crate::{Options, Shortcut};

/// Testing a target on the spot takes the call stack of all targets below it. A longer chain goes to the fixpoint.
const DEEPEST_LOOKUP: usize = 100;

/// What an expression leads to, short of entering a target.
#[derive(Default)]
struct Reach<'p> {
    targets: Vec<TargetId>,
    checks: Vec<&'p Check>,
    /// The properties of the constraints on the way.
    properties: Vec<PropertyId>,
    depth: usize,
    seen: HashSet<ExprId>,
    /// Whether to leave out what is asked of the subject, which its own parts speak for.
    stays_on_value: bool,
}

impl<'p> Reach<'p> {
    fn of_target(plan: &'p Plan, target: TargetId) -> Self {
        let mut reach = Self::default();
        reach.expression(plan, plan.targets[target].expr, 1);
        reach
    }

    fn expression(&mut self, plan: &'p Plan, expr: ExprId, depth: usize) {
        self.depth = self.depth.max(depth);
        if !self.seen.insert(expr) {
            return;
        }
        match &plan.exprs[expr] {
            Expr::And(parts) | Expr::Or(parts, _) => {
                for &part in parts {
                    self.expression(plan, part, depth + 1);
                }
            }
            Expr::Step(Step::Subject, _) if self.stays_on_value => {}
            Expr::Not(inner, _) | Expr::Step(_, inner) => self.expression(plan, *inner, depth + 1),
            Expr::Named(target) => self.targets.push(*target),
            Expr::Class(path) => self.targets.push(path.outside),
            Expr::Check(check, _) => self.checks.push(check),
            Expr::Block(block) => self.block(plan, block, depth + 1),
            Expr::Braces(braces) => {
                self.block(plan, &braces.statements, depth + 1);
                let terms = braces.terms.iter().map(|test| &test.value);
                for &inner in braces.restrictions.iter().chain(terms) {
                    self.expression(plan, inner, depth + 1);
                }
            }
            Expr::Any | Expr::Node(..) | Expr::Undecided(_) | Expr::Never(_) => {}
        }
    }

    fn block(&mut self, plan: &'p Plan, block: &'p Block, depth: usize) {
        for &part in &block.parts {
            self.part(plan, &plan.parts[part], depth);
        }
    }

    fn part(&mut self, plan: &'p Plan, part: &'p Part, depth: usize) {
        for key in &part.keys {
            self.properties.push(key.property);
            self.targets.extend(key.derived.iter().flat_map(|derived| derived.normalizers).flatten());
        }
        for leaf in &part.leaves {
            self.expression(plan, leaf.value, depth + 1);
            for block in leaf.blocks() {
                self.block(plan, block, depth + 1);
            }
        }
    }
}

/// Gives each remote target its slot, and what a lookup must know of it.
pub(super) fn survey(plan: &mut Plan, options: &Options) {
    if plan.looks_up {
        if options.takes(Shortcut::Hierarchy) {
            number_questions(plan);
        }
        mark_recursion(plan, options.takes(Shortcut::DirectLookup));
        plan.remote.sort_by_key(|&target| !plan.targets[target].is_recursive);
    }
    for (slot, &target) in plan.remote.iter().enumerate() {
        plan.targets[target].slot = Some(slot as Slot);
    }
}

/// Class paths that climb one property to the same classes ask one question.
fn number_questions(plan: &mut Plan) {
    let Plan { exprs, targets, remote, index, .. } = plan;
    let mut numbers = HashMap::<(usize, Vec<EntityId>), usize>::default();
    for &target in remote.iter() {
        let target = &mut targets[target];
        let (Role::OutsideClasses, &Expr::Not(inner, _)) = (target.role, &exprs[target.expr]) else {
            continue;
        };
        let Expr::Class(path) = &exprs[inner] else { continue };
        let known = index.hierarchies.iter().position(|(property, _)| *property == path.further_steps);
        let hierarchy = known.unwrap_or(index.hierarchies.len());
        if known.is_none() {
            index.hierarchies.push((path.further_steps, Vec::new()));
        }
        let questions = &mut index.hierarchies[hierarchy].1;
        let mut number = questions.len();
        if let Some(listed) = path.classes.only_entities() {
            let mut classes: Vec<EntityId> = listed.collect();
            classes.sort_unstable();
            number = *numbers.entry((hierarchy, classes)).or_insert(number);
        }
        if number == questions.len() {
            questions.push(path.classes.clone());
        }
        target.question = Some(Question { hierarchy, number });
    }
}

fn mark_recursion(plan: &mut Plan, tests_directly: bool) {
    // Labels that are met only on the way, on the same node, are among the nodes of this graph too.
    let mut reached: indexmap::IndexSet<TargetId, foldhash::fast::RandomState> =
        plan.remote.iter().copied().filter(|&target| plan.targets[target].question.is_none()).collect();
    let mut edges = Vec::new();
    let mut depths = Vec::new();
    let mut needs_focus = Vec::new();
    while let Some(&target) = reached.get_index(edges.len()) {
        let reach = Reach::of_target(plan, target);
        let onward = reach.targets.iter().filter(|&&next| plan.targets[next].question.is_none());
        edges.push(onward.map(|&next| reached.insert_full(next).0).collect::<Vec<_>>());
        depths.push(reach.depth);
        needs_focus.push(reach.checks.iter().any(|check| matches!(check, Check::Fact(Fact::IsSelf))));
    }
    for component in components(&edges) {
        let onward = || component.iter().flat_map(|&member| &edges[member]);
        let has_self = component.iter().chain(onward()).any(|&node| needs_focus[node]);
        let depth = if is_cycle(&component, &edges) {
            usize::MAX
        } else {
            onward().map(|&next| depths[next]).max().unwrap_or(0).saturating_add(depths[component[0]])
        };
        for &member in &component {
            needs_focus[member] = has_self;
            depths[member] = depth;
            let target = &mut plan.targets[reached[member]];
            target.needs_focus = has_self;
            target.is_recursive = depth > DEEPEST_LOOKUP || !tests_directly;
        }
    }
}

/// Fills in [`Part::compared`].
pub(super) fn list_compared_properties(plan: &mut Plan) {
    for id in 0..plan.parts.len() {
        let part = &plan.parts[id];
        let mut reach = Reach { stays_on_value: true, ..Reach::default() };
        reach.part(plan, part, 0);
        let mut compared = Vec::new();
        for check in reach.checks {
            match check {
                Check::ValueOf(other) => compared.push(*other),
                Check::Range(range) => compared.extend(range.from),
                Check::Overlaps(ends) => compared.extend(ends.iter().flatten()),
                Check::Peers(..) => compared.extend(part.keys.iter().map(|key| key.property)),
                _ => {}
            }
        }
        plan.parts[id].compared = compared;
    }
}

impl Plan {
    /// The properties that recursive targets test, along which a chain of lookups may run.
    pub fn recursive_properties(&self) -> Vec<PropertyId> {
        let recursive = (0..self.targets.len()).filter(|&target| self.targets[target].is_recursive);
        recursive.flat_map(|target| Reach::of_target(self, target).properties).collect()
    }
}
