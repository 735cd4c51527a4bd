//! EXTENDS: which shapes descend from which, and the braces that a shape makes together with its ancestors.

use indexmap::{IndexMap, IndexSet};
use wshex_parser::ast::{Declaration, Iri, Shape, ShapeExpr, ShapeKind};
use wshex_parser::{Diagnostic, Node, Span, codes};

use super::blocks::Share;
use super::{Compiler, Position, wording};
use crate::Sentence;
use crate::node::ValueSet;
use crate::plan::{Braces, Holder, Site, TermTest};

/// A restriction has a bit in a leaf's `viewers`.
const MOST_RESTRICTIONS: usize = u64::BITS as usize;

/// For each declaration, those that extend it directly.
pub(super) struct Family(Vec<Vec<usize>>);

impl Family {
    pub fn new<S: std::hash::BuildHasher>(declarations: &IndexMap<&str, &Declaration, S>) -> Self {
        let mut children = vec![Vec::new(); declarations.len()];
        for (child, declaration) in declarations.values().enumerate() {
            let parents = declaration
                .expression
                .conjuncts()
                .into_iter()
                .filter_map(braces_of)
                .flat_map(|shape| &shape.extends);
            parents
                .filter_map(|parent| declarations.get_index_of(parent.full.as_str()))
                .for_each(|parent| children[parent].push(child));
        }
        Self(children)
    }

    pub fn with_descendants(&self, shape: usize) -> IndexSet<usize> {
        closure([shape], |member| self.0[member].clone())
    }
}

fn closure(start: impl IntoIterator<Item = usize>, step: impl Fn(usize) -> Vec<usize>) -> IndexSet<usize> {
    let mut found = IndexSet::from_iter(start);
    let mut done = 0;
    while let Some(&member) = found.get_index(done) {
        found.extend(step(member));
        done += 1;
    }
    found
}

fn braces_of(expression: &ShapeExpr) -> Option<&Shape> {
    if let ShapeKind::Shape(shape) = &expression.kind { Some(shape) } else { None }
}

/// A declaration in the role of a parent.
struct Ancestor<'a> {
    /// The braces that take its share of the statements.
    main: Option<&'a Shape>,
    parents: Vec<usize>,
    /// Its other parts, which test that share together with its own ancestors'.
    restrictions: Vec<&'a ShapeExpr>,
}

fn may_test_statements(expression: &ShapeExpr) -> bool {
    let tests = |node| {
        matches!(
            node,
            Node::Shape(ShapeExpr {
                kind: ShapeKind::Shape(_)
                    | ShapeKind::Reference(_)
                    | ShapeKind::Class(..)
                    | ShapeKind::Path(..),
                ..
            })
        )
    };
    Node::Shape(expression).descendants().any(tests)
}

impl<'a> Compiler<'a> {
    fn indices(&self, labels: &[Iri]) -> Vec<usize> {
        labels.iter().filter_map(|label| self.declarations.get_index_of(label.full.as_str())).collect()
    }

    fn ancestor(&self, index: usize) -> Ancestor<'a> {
        let declaration: &'a Declaration = self.declarations[index];
        let mut parts = declaration.expression.conjuncts();
        let first =
            |wanted: fn(&Shape) -> bool| parts.iter().position(|part| braces_of(part).is_some_and(wanted));
        match (
            first(|shape| !shape.extends.is_empty()).or(first(|shape| shape.body.is_some())),
            &declaration.expression.kind,
        ) {
            (Some(position), _) => {
                let main = braces_of(parts.remove(position));
                Ancestor {
                    main,
                    parents: main.map_or(Vec::new(), |main| self.indices(&main.extends)),
                    restrictions: parts,
                }
            }
            (None, ShapeKind::Reference(label)) => Ancestor {
                main: None,
                parents: self.indices(std::slice::from_ref(label)),
                restrictions: Vec::new(),
            },
            (None, _) => Ancestor { main: None, parents: Vec::new(), restrictions: parts },
        }
    }

    /// `None` if the schema has grown past a limit, which has been reported.
    pub(super) fn braces(&mut self, shape: &'a Shape, span: Span, negated: bool) -> Option<Braces> {
        self.deeper(span, |compiler| {
            let lineage = |start| closure(start, |member| compiler.ancestor(member).parents);
            let order = lineage(compiler.indices(&shape.extends));
            let ancestors: Vec<_> = order.iter().map(|&index| (compiler.ancestor(index), lineage(vec![index]))).collect();
            let mut braces = Braces::default();
            let mut viewers = vec![0_u64; ancestors.len()];
            for ((ancestor, lineage), &index) in ancestors.iter().zip(&order) {
                compiler.check_extendable(ancestor, index, span);
                for &restriction in &ancestor.restrictions {
                    if braces.restrictions.len() == MOST_RESTRICTIONS {
                        let message = format!("the ancestors of this shape have more than the limit of {MOST_RESTRICTIONS} parts joined by AND");
                        compiler.diagnostics.push(Diagnostic::error(span, message).code(codes::TOO_LARGE));
                        return None;
                    }
                    let bit = u64::from(may_test_statements(restriction)) << braces.restrictions.len();
                    lineage.iter().filter_map(|member| order.get_index_of(member)).for_each(|seen| viewers[seen] |= bit);
                    braces.restrictions.push(compiler.expression(restriction, Position { negated, ..Position::default() }));
                }
            }
            let inherited = ancestors.iter().zip(viewers).filter_map(|((ancestor, _), viewers)| Some((ancestor.main?, viewers)));
            let members: Vec<(&Shape, u64)> = std::iter::once((shape, 0)).chain(inherited).collect();
            let shares = members.iter().map(|&(member, viewers)| Share { body: member.body.as_ref(), extra: &member.extra, viewers });
            braces.statements = compiler.block(&shares.collect::<Vec<_>>(), shape.closed.then_some(span), Holder::Entity, negated)?;
            members.iter().for_each(|(member, _)| compiler.terms(member, negated, &mut braces));
            Some(braces)
        })
    }

    fn check_extendable(&mut self, ancestor: &Ancestor<'_>, index: usize, span: Span) {
        let has_statements = |part: &&ShapeExpr| {
            braces_of(part).is_none()
                && !matches!(part.kind, ShapeKind::Class(..) | ShapeKind::Path(..))
                && may_test_statements(part)
        };
        if ancestor.main.is_none() && ancestor.restrictions.iter().any(has_statements) {
            let label = &self.declarations[index].label;
            let error = Diagnostic::error(
                span,
                format!("{label} cannot be extended: it has no braces of its own to take statements"),
            )
            .code(codes::CANNOT_EXTEND);
            self.diagnostics.push(
                error.related(label.span, "defined here").help(format!("write @{label} AND {{ … }} instead")),
            );
        }
    }

    fn terms(&mut self, shape: &'a Shape, negated: bool, braces: &mut Braces) {
        for (kind, test) in
            shape.terms.iter().flat_map(|terms| terms.tests.iter().map(|test| (terms.kind, test)))
        {
            let (count, expected) =
                (test.cardinality.map(Into::into), wording::expectation(&test.value, &self.plan.namespace));
            let mut demands = Sentence::default();
            if test.value.kind != ShapeKind::Any {
                crate::say!(demands, "whose text is ", expected);
            }
            let site = self.site(
                test.span,
                Site {
                    noun: Sentence::quoting(wording::term_noun(kind, &test.language)),
                    expected,
                    demands,
                    count,
                    terms: Some((kind, vec![test.language.clone()])),
                    ..Site::default()
                },
            );
            let value =
                self.expression(&test.value, Position { on_value: true, negated, ..Position::default() });
            braces.terms.push(TermTest { kind, language: test.language.clone(), value, count, site });
        }
        for sites in &shape.sitelinks {
            let site = self.site(
                sites.span,
                Site {
                    noun: Sentence::quoting(format!(
                        "sitelink that is {}",
                        wording::choice(sites, &self.plan.namespace)
                    )),
                    ..Site::default()
                },
            );
            braces.sitelinks.push((ValueSet::compile(sites, &self.plan.namespace), site));
        }
    }
}
