//! A shortcut for stores: finds, column by column, entities that surely conform.
//!
//! It knows only constraints that count the values of one property, and it gives no verdict but "conforms". All other
//! entities, and all doubt, go to the matcher.

use std::fmt;
use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{Candidates, EntityId, IdSet, MainSnak, MainSnaks, PropertyId, Screen, TermKind, Value};
use wshex_parser::ast::Attribute;

use crate::Validator;
use crate::node::{Candidate, NodeTest, ValueSet};
use crate::plan::{Braces, Expr, ExprId, Over, Part, Plan, Role, TargetId};
use crate::truth::{Interval, Truth};

/// Labels that nest deeper are left to the matcher, which has limits of its own.
const DEEPEST: usize = 16;
/// So are the entities with more statements of one property.
const MOST_STATEMENTS: usize = 64;

/// What is enough for an entity to meet a shape.
#[derive(Default)]
#[doc(hidden)]
pub struct ShapeScreen {
    counts: Vec<CountTest>,
    /// The terms that it must have, each perhaps in a language.
    terms: Vec<(TermKind, Option<String>)>,
    namespace: String,
}

/// So many statements of a property must pass a test.
struct CountTest {
    property: PropertyId,
    truthy: bool,
    /// Whether the others may fail it.
    extra: bool,
    count: Interval,
    value: ValueTest,
}

enum ValueTest {
    Constant(Truth),
    Node(NodeTest),
    /// It holds for these classes. Others may be below them.
    Classes(Arc<ValueSet>),
    /// It holds for these entities. Of others, nothing is known.
    Conforms(Arc<IdSet>),
    And(Vec<Self>),
    Or(Vec<Self>),
    Not(Box<Self>),
}

/// Makes a pass for the entities that a screen clears, if that is worth its cost.
type Gather<'a> = &'a mut dyn FnMut(ShapeScreen) -> io::Result<IdSet>;

impl Validator {
    /// A screen that clears entities which are chosen and conform, unless its shape is of another form. `gather` is
    /// called with a screen for each shape that other entities must meet, and returns any of those that it clears.
    #[doc(hidden)]
    pub fn screen(&self, gather: Gather<'_>) -> io::Result<Option<ShapeScreen>> {
        let mut builder = Builder {
            plan: &self.plan,
            follows_references: !self.options.local,
            gather,
            known: HashMap::default(),
        };
        let mut screen = builder.empty_screen();
        for expr in self.plan.selector.into_iter().chain([self.plan.root]) {
            if !builder.add(expr, 0, &mut screen)? {
                return Ok(None);
            }
        }
        Ok(Some(screen))
    }
}

struct Builder<'a> {
    plan: &'a Plan,
    follows_references: bool,
    gather: Gather<'a>,
    /// The entities that are known to meet each target.
    known: HashMap<TargetId, Arc<IdSet>>,
}

impl Builder<'_> {
    fn empty_screen(&self) -> ShapeScreen {
        ShapeScreen { namespace: self.plan.namespace.clone(), ..ShapeScreen::default() }
    }

    /// Adds what is enough for an entity to meet an expression. Returns whether columns can tell that.
    fn add(&mut self, expr: ExprId, depth: usize, screen: &mut ShapeScreen) -> io::Result<bool> {
        let plan = self.plan;
        match &plan.exprs[expr] {
            Expr::Any => Ok(true),
            Expr::And(parts) => {
                for &part in parts {
                    if !self.add(part, depth, screen)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            &Expr::Named(target) if depth < DEEPEST && !plan.targets[target].is_shared => {
                self.add(plan.targets[target].expr, depth + 1, screen)
            }
            Expr::Class(path) => {
                screen.counts.push(CountTest {
                    property: path.first_step,
                    truthy: true,
                    extra: true,
                    count: ONE_OR_MORE,
                    value: ValueTest::Classes(path.classes.clone()),
                });
                Ok(true)
            }
            Expr::Braces(braces) => self.add_braces(braces, depth, screen),
            _ => Ok(false),
        }
    }

    fn add_braces(&mut self, braces: &Braces, depth: usize, screen: &mut ShapeScreen) -> io::Result<bool> {
        let is_plain = !braces.is_local
            && braces.statements.allowed.is_none()
            && braces.sitelinks.is_empty()
            && braces.restrictions.is_empty();
        if !is_plain {
            return Ok(false);
        }
        for term in &braces.terms {
            if !self.needs_just_one(term.count.unwrap_or(ONE_OR_MORE), term.value) {
                return Ok(false);
            }
            screen.terms.push((term.kind, Some(term.language.clone())));
        }
        for &part in &braces.statements.parts {
            if !self.add_part(&self.plan.parts[part], depth, screen)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn needs_just_one(&self, count: Interval, value: ExprId) -> bool {
        count == ONE_OR_MORE && matches!(self.plan.exprs[value], Expr::Any)
    }

    fn add_part(&mut self, part: &Part, depth: usize, screen: &mut ShapeScreen) -> io::Result<bool> {
        let (Some(count), [key], [leaf]) = (part.single, &part.keys[..], &part.leaves[..]) else {
            return Ok(false);
        };
        let is_bare = leaf.qualifiers.is_none() && leaf.references.is_none() && leaf.ranks.is_none();
        if let Some(derived) = &key.derived {
            let Over::Attribute(Attribute::Term(kind)) = derived.over else { return Ok(false) };
            screen.terms.push((kind, None));
            return Ok(is_bare && self.needs_just_one(count, leaf.value));
        }
        let value = if is_bare { self.value(leaf.value, depth)? } else { UNKNOWN };
        if count != Interval::ANY || !matches!(value, ValueTest::Constant(Truth::True)) {
            screen.counts.push(CountTest {
                property: key.property,
                truthy: key.truthy,
                extra: key.extra,
                count,
                value,
            });
        }
        Ok(!key.inverse)
    }

    fn value(&mut self, expr: ExprId, depth: usize) -> io::Result<ValueTest> {
        let plan = self.plan;
        Ok(match &plan.exprs[expr] {
            Expr::Any => ValueTest::Constant(Truth::True),
            Expr::Node(test, _) => ValueTest::Node(test.clone()),
            Expr::And(parts) => ValueTest::And(self.values(parts, depth)?),
            Expr::Or(parts, _) => ValueTest::Or(self.values(parts, depth)?),
            Expr::Not(inner, _) => ValueTest::Not(Box::new(self.value(*inner, depth)?)),
            &Expr::Named(target) if depth < DEEPEST => self.named(target, depth + 1)?,
            _ => UNKNOWN,
        })
    }

    fn values(&mut self, exprs: &[ExprId], depth: usize) -> io::Result<Vec<ValueTest>> {
        exprs.iter().map(|&expr| self.value(expr, depth)).collect()
    }

    fn named(&mut self, id: TargetId, depth: usize) -> io::Result<ValueTest> {
        let target = &self.plan.targets[id];
        if target.is_shared || target.is_recursive || target.role != Role::Shape {
            return Ok(UNKNOWN);
        }
        if !target.tests_entity {
            return self.value(target.expr, depth);
        }
        if !self.follows_references {
            return Ok(UNKNOWN);
        }
        if !self.known.contains_key(&id) {
            let mut screen = self.empty_screen();
            let has_screen = self.add(target.expr, depth, &mut screen)?;
            let conforming = if has_screen { (self.gather)(screen)? } else { IdSet::default() };
            self.known.insert(id, Arc::new(conforming));
        }
        Ok(ValueTest::Conforms(self.known[&id].clone()))
    }
}

const UNKNOWN: ValueTest = ValueTest::Constant(Truth::Unknown);
const ONE_OR_MORE: Interval = Interval { min: 1, ..Interval::ANY };

impl ValueTest {
    fn truth(&self, snak: &MainSnak<'_>, namespace: &str) -> Truth {
        match (self, snak.value) {
            (Self::Constant(truth), _) => *truth,
            (Self::Node(test), value) => test
                .test(&Candidate { value, datatype: snak.datatype, namespace })
                .map_or(Truth::Unknown, Truth::from),
            (Self::Classes(classes), Value::Entity(id)) if classes.has_entity(id, namespace) => Truth::True,
            (Self::Conforms(known), Value::Entity(id)) if known.contains(id.to_bits()) => Truth::True,
            (Self::Classes(_) | Self::Conforms(_), _) => Truth::Unknown,
            (Self::And(parts), _) => {
                parts.iter().fold(Truth::True, |all, part| all.min(part.truth(snak, namespace)))
            }
            (Self::Or(parts), _) => {
                parts.iter().fold(Truth::False, |any, part| any.max(part.truth(snak, namespace)))
            }
            (Self::Not(inner), _) => !inner.truth(snak, namespace),
        }
    }
}

impl CountTest {
    /// `seen` is only a buffer.
    #[inline]
    fn surely_holds(
        &self,
        mut snaks: MainSnaks<'_>,
        namespace: &str,
        seen: &mut Vec<Option<EntityId>>,
    ) -> bool {
        seen.clear();
        let mut passing = 0;
        let mut open = 0;
        while let Some(snak) = snaks.take() {
            if self.truthy && (!snak.is_best || matches!(snak.value, Value::NoValue)) {
                continue;
            }
            match self.value.truth(&snak, namespace) {
                Truth::True => passing += 1,
                Truth::Unknown if self.extra => open += 1,
                Truth::False if self.extra => {}
                _ => return false,
            }
            if seen.len() == MOST_STATEMENTS {
                return false;
            }
            seen.push(if let Value::Entity(id) = snak.value { Some(id) } else { None });
        }
        if self.truthy && may_repeat(seen) {
            // Equal truthy values count once, so as few as one may be left.
            return passing == seen.len() as u64 && self.count.admits(1, passing - 1) == Truth::True;
        }
        self.count.admits(passing, open) == Truth::True
    }
}

/// `None` stands for a value that is no entity.
#[inline]
fn may_repeat(values: &[Option<EntityId>]) -> bool {
    (1..values.len()).any(|later| values[..later].contains(&values[later]))
}

impl Screen for ShapeScreen {
    fn narrow(&self, candidates: &mut Candidates<'_>) -> io::Result<()> {
        let mut seen = Vec::new();
        for test in &self.counts {
            candidates.keep_by_statements(test.property, test.count.contains(0), |snaks| {
                test.surely_holds(snaks, &self.namespace, &mut seen)
            })?;
        }
        for (kind, language) in &self.terms {
            candidates.keep_with_term(*kind, language.as_deref())?;
        }
        Ok(())
    }
}

impl fmt::Debug for ShapeScreen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShapeScreen").finish_non_exhaustive()
    }
}
