//! The tests of a value that look beyond it: at its parts, its statement, its subject or its property.

use foldhash::HashMap;
use wikibase_dump::PropertyId;
use wshex_parser::Node;
use wshex_parser::ast::{
    self, Bearer, Declaration, Shape, ShapeExpr, ShapeKind, Step, TripleExpr, TripleKind, View,
};

use super::blocks::Share;
use super::{ANY, Compiler, Position};
use crate::Sentence;
use crate::bag::{BagExpr, Operator};
use crate::node::NodeTest;
use crate::plan::{Block, Braces, Expr, ExprId, Holder, Key, Leaf, Part, Role, Site, Target, TargetId};
use crate::truth::Interval;

/// What the compiler has met so far. A leaf compares the counts before and after its own tests.
#[derive(Default)]
pub(super) struct Context {
    pub looks_around: usize,
    pub inner_faults: usize,
    /// The operands of `Subject`, until their part takes them.
    pub on_subject: Vec<ExprId>,
    /// Whether a declaration needs the place of its value.
    needs_place: HashMap<usize, bool>,
    normalizers: Option<[TargetId; 2]>,
    /// Whether the value at hand may be that of a qualifier or a reference.
    pub is_snak: bool,
    /// How many tests have asked the index for something about their property.
    pub bound_to_property: usize,
    /// The declarations that were written out without words, with their operands of `Subject`.
    written_out: HashMap<(usize, bool), (ExprId, Vec<ExprId>)>,
}

/// Whether braces test nothing but the parts of a value or of a sitelink.
pub(super) fn is_local(shape: &Shape) -> bool {
    fn is_about_value(expression: &TripleExpr) -> bool {
        match &expression.kind {
            TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => parts.iter().all(is_about_value),
            TripleKind::Constraint(constraint) => {
                match (constraint.predicate.attribute(), constraint.predicate.iri()) {
                    (Some(attribute), _) => matches!(attribute.bearer(), Bearer::Value | Bearer::SiteLink),
                    (_, Some(iri)) => {
                        constraint.predicate.view == View::Rdf
                            && ["inLanguage", "isPartOf", "wikiGroup"].contains(&iri.last_segment())
                    }
                    _ => false,
                }
            }
            _ => false,
        }
    }
    let is_bare =
        !shape.closed && shape.extends.is_empty() && shape.terms.is_empty() && shape.sitelinks.is_empty();
    is_bare && shape.body.as_ref().and_then(|body| body.expression.as_ref()).is_some_and(is_about_value)
}

impl<'a> Compiler<'a> {
    pub(super) fn local_braces(&mut self, shape: &'a Shape, position: Position) -> Expr {
        self.context.inner_faults += 1;
        let share = Share { body: shape.body.as_ref(), extra: &shape.extra, viewers: 0 };
        // The parts of a value are read with it.
        let looks_around = self.context.looks_around;
        let statements = self.block(&[share], None, position.holder, position.negated).unwrap_or_default();
        self.context.looks_around = looks_around;
        Expr::Braces(Box::new(Braces { statements, is_local: true, ..Braces::default() }))
    }

    pub(super) fn block_as_value(&mut self, block: &'a ast::Block, position: Position) -> Expr {
        self.context.looks_around += 1;
        self.context.inner_faults += 1;
        let holder = if position.holder == Holder::Entity {
            Holder::Statement(PropertyId::default())
        } else {
            position.holder
        };
        Expr::Block(Box::new(self.snak_block(block, holder, position.negated).unwrap_or_default()))
    }

    pub(super) fn step(&mut self, step: Step, inner: &'a ShapeExpr, position: Position) -> Expr {
        let is_snak = self.context.is_snak;
        let inner = self.expression(
            inner,
            Position { on_value: step != Step::Subject, holder: Holder::Entity, property: None, ..position },
        );
        self.context.is_snak = is_snak;
        if step == Step::Subject {
            self.context.on_subject.push(inner);
        }
        Expr::Step(step, inner)
    }

    /// A shape that looks at the place of a value cannot be asked of another entity, so it is compiled at each use.
    pub(super) fn write_out(&mut self, declaration: usize, position: Position) -> Option<ExprId> {
        if !position.on_value || !self.declaration_needs_place(declaration) {
            return None;
        }
        let key = (declaration, position.negated);
        let span = self.declarations[declaration].expression.span;
        if let Some((compiled, on_subject)) = self.context.written_out.get(&key).filter(|_| self.is_terse) {
            self.context.on_subject.extend(on_subject);
            self.context.looks_around += 1;
            return Some(*compiled);
        }
        let (steps, bound) = (self.context.on_subject.len(), self.context.bound_to_property);
        let compiled = self
            .deeper(span, |compiler| {
                Some(compiler.with_descendants(declaration, |compiler, member| {
                    let member: &Declaration = compiler.declarations[member];
                    compiler.expression(&member.expression, position)
                }))
            })
            .unwrap_or(ANY);
        if self.is_terse && bound == self.context.bound_to_property {
            self.context.written_out.insert(key, (compiled, self.context.on_subject[steps..].to_vec()));
        }
        Some(compiled)
    }

    fn declaration_needs_place(&mut self, declaration: usize) -> bool {
        if let Some(&known) = self.context.needs_place.get(&declaration) {
            return known;
        }
        // A descendant that refers back to it is an error, which is reported later.
        self.context.needs_place.insert(declaration, false);
        let mut needs = false;
        for member in self.family.with_descendants(declaration) {
            needs |= self.needs_place(&self.declarations[member].expression);
        }
        self.context.needs_place.insert(declaration, needs);
        needs
    }

    fn needs_place(&mut self, expression: &'a ShapeExpr) -> bool {
        match &expression.kind {
            ShapeKind::Block(_) | ShapeKind::Step(..) | ShapeKind::Check(_) => true,
            ShapeKind::Reference(label) => self
                .declarations
                .get_index_of(label.full.as_str())
                .is_some_and(|index| self.declaration_needs_place(index)),
            ShapeKind::Shape(_) => false,
            _ => Node::Shape(expression)
                .children()
                .into_iter()
                .any(|child| matches!(child, Node::Shape(inner) if self.needs_place(inner))),
        }
    }

    /// The export normalizes an identifier whose property has P1921, and an amount whose unit has P2370.
    pub(super) fn normalizers(&mut self) -> [TargetId; 2] {
        let made = self
            .context
            .normalizers
            .unwrap_or_else(|| [1921, 2370].map(|number| self.having(PropertyId(number))));
        *self.context.normalizers.insert(made)
    }

    /// The target that holds where a best statement of a property has a value.
    fn having(&mut self, property: PropertyId) -> TargetId {
        let (site, count) = (
            self.plan.add_site(Site { noun: Sentence::quoting(property.to_string()), ..Site::default() }),
            Interval { min: 1, ..Interval::ANY },
        );
        let mut expression = BagExpr { leaves: 1, ..BagExpr::default() };
        expression.push(Operator::Leaf(0), count);
        let has_value =
            self.add(Expr::Node(NodeTest::compile(&Default::default(), "", &mut Vec::new()), site));
        let leaf = Leaf {
            value: has_value,
            qualifiers: None,
            references: None,
            ranks: None,
            viewers: 0,
            looks_around: false,
            has_inner_faults: false,
            site,
        };
        let key =
            Key { property, truthy: true, inverse: false, extra: true, leaves: vec![0], site, derived: None };
        let statements = Block { parts: vec![self.plan.parts.len()], allowed: None };
        self.plan.parts.push(Part {
            expression,
            leaves: vec![leaf],
            keys: vec![key],
            single: Some(count),
            is_derived: false,
            on_subject: Vec::new(),
            compared: Vec::new(),
            site,
        });
        let expr = self.add(Expr::Braces(Box::new(Braces { statements, ..Braces::default() })));
        self.plan.targets.push(Target {
            expr,
            name: Sentence::quoting(property.to_string()),
            role: Role::Normalizer,
            ..Target::default()
        });
        self.plan.targets.len() - 1
    }
}
