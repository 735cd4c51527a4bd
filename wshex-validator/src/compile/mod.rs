//! From the abstract schema to a plan.

mod analysis;
mod blocks;
mod checks;
mod context;
mod description;
mod inheritance;
mod leaves;
mod lints;
mod needs;
mod references;
mod unmeetable;
mod wording;

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;
use wikibase_dump::rdf::Vocabulary;
use wikibase_dump::{PropertyId, WIKIDATA_ENTITIES};
use wshex_parser::ast::{
    ClassRelation, Declaration, Iri, NodeConstraint, Schema, ShapeExpr, ShapeKind, TripleExpr,
};
use wshex_parser::{Diagnostic, Node, Sources, Span, codes, nearest};

use self::context::Context;
use self::inheritance::Family;
use crate::node::{NodeTest, ValueSet};
use crate::plan::{ClassPath, Expr, ExprId, Holder, Plan, Role, Site, SiteId, Target, TargetId};
use crate::{Options, Sentence, Shortcut};

pub(crate) const INSTANCE_OF: PropertyId = PropertyId(31);
pub(crate) const SUBCLASS_OF: PropertyId = PropertyId(279);
/// The first expression of every plan.
const ANY: ExprId = 0;

/// The first site of every plan.
const WORDLESS: SiteId = 0;

/// A plan for all the shapes of a schema, before one of them is chosen.
#[derive(Clone)]
pub(crate) struct Compiled {
    plan: Plan,
    /// Each label, with its target.
    labels: Vec<(Iri, TargetId)>,
    start: Option<(ExprId, String)>,
    /// The expression of each declaration, without its descendants.
    own: Vec<ExprId>,
}

struct Compiler<'a> {
    sources: &'a Sources,
    plan: Plan,
    diagnostics: Vec<Diagnostic>,
    /// The target of a declaration has its index here.
    declarations: IndexMap<&'a str, &'a Declaration, foldhash::fast::RandomState>,
    groups: HashMap<&'a str, &'a TripleExpr>,
    family: Family,
    /// Braces in the place of a value are compiled later and once, since a group can include itself through them.
    inline_targets: HashMap<(*const ShapeExpr, bool), TargetId>,
    waiting: VecDeque<(TargetId, &'a ShapeExpr, bool, bool)>,
    /// The compiled expression of each declaration, without its descendants.
    own: Vec<ExprId>,
    depth: usize,
    leaves: usize,
    /// Those of them that get words for their faults.
    worded_leaves: usize,
    has_refused_predicate: bool,
    context: Context,
    /// Whether to leave out the words for faults, which the shape at hand has no use for.
    is_terse: bool,
    /// Whether the schema was made by code that has checked its patterns.
    is_trusted: bool,
}

/// Where an expression stands.
#[derive(Clone, Copy, Default)]
struct Position {
    /// Whether it tests a value, which may be another entity.
    on_value: bool,
    /// Whether an odd number of NOTs lie between it and its label.
    negated: bool,
    /// What a value stands in.
    holder: Holder,
    /// The property of its snak, where that is one property.
    property: Option<PropertyId>,
}

/// What a compilation can spare itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Manner<'a> {
    /// For each declaration, whether its faults are never put into words. With any, there are no lints.
    pub terse: &'a [bool],
    pub is_trusted: bool,
}

/// The schema must have passed `wshex_parser::check`.
pub(crate) fn compile(schema: &Schema, sources: &Sources, manner: Manner<'_>) -> (Compiled, Vec<Diagnostic>) {
    let declarations: IndexMap<_, _, _> =
        schema.declarations().map(|declaration| (declaration.label.full.as_str(), declaration)).collect();
    let groups = schema.nodes().take(if manner.is_trusted { 0 } else { usize::MAX }).filter_map(|node| {
        if let Node::Triple(group) = node { Some((group.label.as_ref()?.full.as_str(), group)) } else { None }
    });
    let mut compiler = Compiler {
        sources,
        plan: Plan {
            exprs: vec![Expr::Any],
            sites: vec![Site::default()],
            namespace: schema.entity_namespace().to_owned(),
            vocabulary: Vocabulary::new(schema.entity_namespace()),
            ..Plan::default()
        },
        diagnostics: Vec::new(),
        family: Family::new(&declarations),
        declarations,
        groups: groups.collect(),
        inline_targets: HashMap::default(),
        waiting: VecDeque::new(),
        own: Vec::new(),
        depth: 0,
        leaves: 0,
        worded_leaves: 0,
        has_refused_predicate: false,
        context: Context::default(),
        is_terse: false,
        is_trusted: manner.is_trusted,
    };
    compiler.declared_shapes(manner.terse);
    compiler.is_terse = false;
    let start = schema.starts().next().map(|start| {
        let name = if let ShapeKind::Reference(label) = &start.kind {
            wording::bare_label(&label.to_string()).to_owned()
        } else {
            "start".to_owned()
        };
        (compiler.expression(start, Position::default()), name)
    });
    while let Some((target, expression, negated, is_terse)) = compiler.waiting.pop_front() {
        compiler.is_terse = is_terse;
        let braces = compiler.expression(expression, Position { negated, ..Position::default() });
        compiler.plan.targets[target].expr =
            if negated { compiler.negation(braces, expression) } else { braces };
    }
    let Compiler { mut plan, mut diagnostics, declarations, own, .. } = compiler;
    analysis::survey_targets(&mut plan, &mut diagnostics);
    if manner.terse.is_empty() && !diagnostics.iter().any(Diagnostic::is_error) {
        lints::lint(schema, &plan, &mut diagnostics);
    }
    let labels =
        declarations.values().enumerate().map(|(target, shape)| (shape.label.clone(), target)).collect();
    (Compiled { plan, labels, start, own }, diagnostics)
}

impl<'a> Compiler<'a> {
    fn declared_shapes(&mut self, terse: &[bool]) {
        let declarations: Vec<&Declaration> = self.declarations.values().copied().collect();
        let named = declarations.iter().map(|shape| Target {
            name: Sentence { text: shape.label.to_string(), mentions: Vec::new() },
            span: shape.label.span,
            ..Target::default()
        });
        self.plan.targets.extend(named);
        for (index, shape) in declarations.iter().enumerate() {
            self.is_terse = terse.get(index) == Some(&true);
            let own = self.expression(&shape.expression, Position::default());
            self.own.push(own);
        }
        for target in 0..declarations.len() {
            self.plan.targets[target].expr =
                self.with_descendants(target, |compiler, member| compiler.own[member]);
        }
    }

    /// What a reference to a declaration means: any shape that is or extends it, and is not abstract.
    fn with_descendants(
        &mut self,
        declaration: usize,
        mut compile: impl FnMut(&mut Self, usize) -> ExprId,
    ) -> ExprId {
        let mut alternatives = Vec::new();
        for member in self.family.with_descendants(declaration) {
            if !self.declarations[member].is_abstract {
                alternatives.push(compile(self, member));
            }
        }
        if let [only] = alternatives[..] {
            return only;
        }
        let label = &self.declarations[declaration].label;
        let site = self.site(
            label.span,
            Site { expected: Sentence::quoting(format!("a shape that extends {label}")), ..Site::default() },
        );
        self.add(Expr::Or(alternatives, site))
    }

    fn add(&mut self, expr: Expr) -> ExprId {
        self.plan.exprs.push(expr);
        self.plan.exprs.len() - 1
    }

    fn site(&mut self, span: Span, site: Site) -> SiteId {
        let file = (span.file != Default::default()).then(|| self.sources.name(span.file).to_owned());
        self.plan.add_site(Site { line: self.sources.line(span), file, ..site })
    }

    fn site_expecting(&mut self, expression: &ShapeExpr) -> SiteId {
        if self.is_terse {
            return WORDLESS;
        }
        self.site(
            expression.span,
            Site { expected: wording::expectation(expression, &self.plan.namespace), ..Site::default() },
        )
    }

    fn negation(&mut self, inner: ExprId, written: &ShapeExpr) -> ExprId {
        let site = self.site_expecting(written);
        self.add(Expr::Not(inner, site))
    }

    fn expression(&mut self, expression: &'a ShapeExpr, position: Position) -> ExprId {
        let mut all =
            |parts: &'a [ShapeExpr]| parts.iter().map(|part| self.expression(part, position)).collect();
        let expr = match &expression.kind {
            ShapeKind::Any => return ANY,
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => Expr::And(all(parts)),
            ShapeKind::Or(parts) => Expr::Or(all(parts), self.site_expecting(expression)),
            ShapeKind::Not(inner) => {
                let compiled = self.expression(inner, Position { negated: !position.negated, ..position });
                return self.negation(compiled, inner);
            }
            ShapeKind::Reference(label) => {
                let target = self.declarations.get_index_of(label.full.as_str()).unwrap_or_default();
                if let Some(written_out) = self.write_out(target, position) {
                    return written_out;
                }
                Expr::Named(target)
            }
            ShapeKind::Block(block) => self.block_as_value(block, position),
            ShapeKind::Step(step, inner) => self.step(*step, inner, position),
            ShapeKind::Never(why) => {
                self.context.inner_faults += 1;
                Expr::Never(self.site(
                    expression.span,
                    Site { expected: Sentence::quoting(wording::one_line(why)), ..Site::default() },
                ))
            }
            ShapeKind::Node(node) => Expr::Node(self.node_test(node), self.site_expecting(expression)),
            ShapeKind::Shape(shape) if blocks::demands_nothing(shape) => return ANY,
            ShapeKind::Shape(shape) if context::is_local(shape) => self.local_braces(shape, position),
            ShapeKind::Check(check) => self.check(check, expression, position),
            ShapeKind::Shape(_) | ShapeKind::Class(..) | ShapeKind::Path(..) if position.on_value => {
                return self.inline_target(expression, position.negated);
            }
            ShapeKind::Shape(shape) => match self.braces(shape, expression.span, position.negated) {
                Some(braces) => Expr::Braces(Box::new(braces)),
                None => return ANY,
            },
            ShapeKind::Class(relation, classes) => {
                let classes = ValueSet::compile(classes, &self.plan.namespace);
                let site = self.site_expecting(expression);
                let first = if *relation == ClassRelation::InstanceOf { INSTANCE_OF } else { SUBCLASS_OF };
                class_path(&mut self.plan, [first, SUBCLASS_OF], classes, site)
            }
            ShapeKind::Path(steps, ends) => {
                let (steps, ends) = (
                    steps.each_ref().map(|step| self.property(step)),
                    ValueSet::compile(ends, &self.plan.namespace),
                );
                let site = self.site_expecting(expression);
                class_path(&mut self.plan, steps, ends, site)
            }
            other => {
                let external = "it is held against an EXTERNAL shape, which cannot be judged";
                let why = if let ShapeKind::Undecided(why) = other { why } else { external };
                Expr::Undecided(self.site(
                    expression.span,
                    Site { expected: Sentence::quoting(wording::one_line(why)), ..Site::default() },
                ))
            }
        };
        self.add(expr)
    }

    fn node_test(&mut self, node: &NodeConstraint) -> NodeTest {
        let mut faults = Vec::new();
        let test = NodeTest::compile(node, &self.plan.namespace, &mut faults);
        for fault in faults {
            // Its errors are about facets, and its warnings about members of a set.
            let code = if fault.is_error() { codes::BAD_FACET } else { codes::IMPOSSIBLE_VALUE };
            self.diagnostics.push(fault.code(code));
        }
        test
    }

    fn inline_target(&mut self, expression: &'a ShapeExpr, negated: bool) -> ExprId {
        let target = *self.inline_targets.entry((expression, negated)).or_insert_with(|| {
            let role = if negated { Role::NegatedShape } else { Role::Shape };
            self.plan.targets.push(Target {
                name: if self.is_terse {
                    Sentence::default()
                } else {
                    Sentence::quoting(format!("the shape at line {}", self.sources.line(expression.span)))
                },
                span: expression.span,
                role,
                ..Target::default()
            });
            self.waiting.push_back((self.plan.targets.len() - 1, expression, negated, self.is_terse));
            self.plan.targets.len() - 1
        });
        let named = self.add(Expr::Named(target));
        if negated { self.negation(named, expression) } else { named }
    }
}

fn class_path(
    plan: &mut Plan,
    [first_step, further_steps]: [PropertyId; 2],
    classes: ValueSet,
    site: SiteId,
) -> Expr {
    let (classes, outside) = (Arc::new(classes), plan.targets.len());
    let mut step = |first_step: PropertyId, is_onward: bool| {
        let worded = |plan: &mut Plan| {
            plan.add_site(Site {
                property: Some(first_step),
                noun: Sentence::quoting(first_step.to_string()),
                ..plan.site(site).clone()
            })
        };
        let site = if site == WORDLESS { site } else { worded(plan) };
        Expr::Class(ClassPath {
            first_step,
            further_steps,
            is_onward,
            classes: classes.clone(),
            outside,
            site,
        })
    };
    let (first, further) = (step(first_step, false), step(further_steps, true));
    plan.exprs.extend([further, Expr::Not(plan.exprs.len(), site)]);
    let role = Role::OutsideClasses;
    plan.targets.push(Target { expr: plan.exprs.len() - 1, role, tests_entity: true, ..Target::default() });
    first
}

impl Compiled {
    /// The plan of no schema at all, which every entity meets.
    pub fn unconditional() -> Self {
        let plan = Plan {
            exprs: vec![Expr::Any],
            sites: vec![Site::default()],
            namespace: WIKIDATA_ENTITIES.to_owned(),
            ..Plan::default()
        };
        Self { plan, labels: Vec::new(), own: Vec::new(), start: Some((ANY, String::new())) }
    }

    /// The plan for one shape, or for the default one.
    pub fn choose(mut self, options: &Options) -> Result<Plan, String> {
        let (shape, instance_of) = (options.shape.as_deref(), &options.instance_of);
        let (root, root_name) = match (shape, self.start.take()) {
            (None, Some(start)) => start,
            (Some(name), Some(start)) if name.eq_ignore_ascii_case("start") && self.find(name).is_err() => {
                start
            }
            (Some(name), _) => self.named(self.find(name)?),
            (None, None) => self.named(self.labels.first().ok_or("the schema has no shapes")?.1),
        };
        let mut plan = Plan { root, root_name, ..self.plan };
        if !instance_of.is_empty() {
            let site = plan.add_site(Site::default());
            let path = class_path(
                &mut plan,
                options.class_properties,
                ValueSet::of_entities(instance_of.iter().copied()),
                site,
            );
            plan.selector = Some(plan.exprs.len());
            plan.exprs.push(path);
        }
        let keeps_all = options.witness || options.follow;
        if !keeps_all {
            analysis::drop_idle_parts(&mut plan);
        }
        needs::gather(&mut plan, options, keeps_all);
        references::survey(&mut plan, options);
        if keeps_all {
            references::list_compared_properties(&mut plan);
        }
        if options.takes(Shortcut::Prefilter) {
            plan.prefilter = needs::find_prefilter(&plan);
        }

        Ok(plan)
    }

    /// The plan for all of some declarations at once, each without its descendants, and their expressions.
    pub fn choose_checks(mut self, declarations: &[usize], options: &Options) -> (Plan, Vec<ExprId>) {
        let checks: Vec<ExprId> = declarations.iter().map(|&index| self.own[index]).collect();
        self.plan.index.is_required = true;
        self.plan.looks_up = true;
        self.plan.is_of_checks = true;
        self.start = Some((self.plan.exprs.len(), String::new()));
        self.plan.exprs.push(Expr::And(checks.clone()));
        (self.choose(&Options { shape: None, witness: false, ..options.clone() }).unwrap_or_default(), checks)
    }

    fn named(&self, target: TargetId) -> (ExprId, String) {
        let Target { expr, name, .. } = &self.plan.targets[target];
        (*expr, wording::bare_label(&name.text).to_owned())
    }

    fn find(&self, name: &str) -> Result<TargetId, String> {
        let name = wording::bare_label(name.trim_start_matches('@'));
        let spelled = |target: TargetId| self.named(target).1;
        let exact: Vec<_> = self
            .labels
            .iter()
            .filter(|(label, target)| label.full == name || spelled(*target) == name)
            .collect();
        let found = if exact.is_empty() {
            // A converted schema has kept only the ends of its labels.
            let end = name.rsplit(['/', '#', ':']).next().unwrap_or(name);
            self.labels
                .iter()
                .filter(|(label, _)| {
                    label.last_segment() == name || label.full.trim_start_matches('#') == end
                })
                .collect()
        } else {
            exact
        };
        let names: Vec<&str> = self.labels.iter().map(|(label, _)| label.last_segment()).collect();
        match (&found[..], nearest(name, names.iter().copied())) {
            ([(_, target)], _) => Ok(*target),
            ([], Some(near)) => Err(format!("the schema has no shape `{name}`; did you mean `{near}`?")),
            ([], None) => Err(format!(
                "the schema has no shape `{name}`; it has {}",
                wording::shortened(names.join(", "))
            )),
            ([(first, _), (second, _), ..], _) => {
                Err(format!("`{name}` could be `{}` or `{}`; give the whole label", first.full, second.full))
            }
        }
    }
}
