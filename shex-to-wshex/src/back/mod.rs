//! From WShEx to ShEx over the RDF export. What ShEx cannot say is left out, with a warning.

mod entities;
mod nodes;
mod statements;

use wikibase_dump::rdf::Vocabulary;
use wshex_parser::ast::{
    Cardinality, ClassRelation, Declaration, Iri, Item, ItemKind, Member, NodeKind, Predicate, Schema,
    SetTerm, ShapeExpr, ShapeKind, TripleExpr, ValueSet, View,
};
use wshex_parser::{Diagnostic, Span, codes};

use crate::Flavour;
use crate::export::Sort;
use crate::traits::Definitions;

/// Inclusions and shapes of statements are written out, and what comes of that must parse.
const MOST_EXPRESSIONS: usize = 500_000;
const DEEPEST_NESTING: usize = 45;

struct Converter<'a> {
    definitions: Definitions<'a>,
    vocabulary: &'a Vocabulary,
    flavour: Flavour,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// The shapes that class paths need.
    helpers: Vec<Declaration>,
    depth: usize,
    expressions: usize,
}

pub(crate) fn convert(
    schema: &Schema,
    vocabulary: &Vocabulary,
    flavour: Flavour,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Item> {
    let mut converter = Converter {
        definitions: Definitions::of(schema),
        vocabulary,
        flavour,
        diagnostics,
        helpers: Vec::new(),
        depth: 0,
        expressions: 0,
    };
    let mut items = Vec::new();
    let mut lacks_start = schema.starts().next().is_none();
    for item in &schema.items {
        let kind = match &item.kind {
            ItemKind::Start(start) => ItemKind::Start(converter.expression(start, Sort::Entity)),
            // Its uses are written out.
            ItemKind::Shape(shape) if converter.looks_around(&shape.expression) && !lacks_start => continue,
            ItemKind::Shape(shape) => {
                if std::mem::take(&mut lacks_start) {
                    let label = Iri { span: Span::default(), ..shape.label.clone() };
                    items.push(Item {
                        kind: ItemKind::Start(ShapeKind::Reference(label).into()),
                        span: Span::default(),
                    });
                }
                ItemKind::Shape(Declaration {
                    expression: converter.expression(&shape.expression, Sort::Value),
                    ..shape.clone()
                })
            }
            other => other.clone(),
        };
        items.push(Item { kind, span: item.span });
    }
    items.extend(
        converter
            .helpers
            .into_iter()
            .map(|helper| Item { kind: ItemKind::Shape(helper), span: Span::default() }),
    );
    items
}

impl Converter<'_> {
    fn predicate(&self, name: &str) -> Predicate {
        Predicate::of_iri(View::All, Iri::new(self.vocabulary.expand(name)))
    }

    fn arc(&self, name: &str, value: impl Into<ShapeExpr>, cardinality: Cardinality) -> TripleExpr {
        TripleExpr::simple(self.predicate(name), value, cardinality)
    }

    fn set<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> ShapeExpr {
        ShapeExpr::one_of(
            names.into_iter().map(|name| Member::new(SetTerm::Iri(Iri::new(self.vocabulary.expand(name))))),
        )
    }

    /// Each message is given once.
    fn warn(&mut self, span: Span, message: &str, help: &str) {
        if !self.diagnostics.iter().any(|earlier| {
            earlier.message == message && (help != LEFT_OUT || earlier.span.start == span.start)
        }) {
            self.diagnostics.push(Diagnostic::warning(span, message).code(codes::NOT_IN_SHEX).help(help));
        }
    }

    fn unsayable(&mut self, span: Span, what: &str) -> ShapeExpr {
        self.warn(span, &format!("ShEx cannot say {what}"), LEFT_OUT);
        ShapeKind::Any.into()
    }

    fn deeper<T>(&mut self, span: Span, convert: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.expressions += 1;
        if self.depth == DEEPEST_NESTING || self.expressions > MOST_EXPRESSIONS {
            self.expressions = MOST_EXPRESSIONS;
            if !self.diagnostics.iter().any(Diagnostic::is_error) {
                self.diagnostics.push(Diagnostic::error(span, format!("written out, the schema passes the limit of {MOST_EXPRESSIONS} expressions or {DEEPEST_NESTING} levels")).code(codes::TOO_LARGE));
            }
            return None;
        }
        self.depth += 1;
        let converted = convert(self);
        self.depth -= 1;
        Some(converted)
    }

    /// Applies `atom` to the operands of the logic in an expression.
    fn logic(
        &mut self,
        expression: &ShapeExpr,
        atom: &dyn Fn(&mut Self, &ShapeExpr) -> ShapeExpr,
    ) -> ShapeExpr {
        let converted = self.deeper(expression.span, |this| match &expression.kind {
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                ShapeExpr::all(parts.iter().map(|part| this.logic(part, atom)))
            }
            ShapeKind::Or(parts) => {
                ShapeExpr::any(parts.iter().map(|part| this.logic(part, atom)).collect::<Vec<_>>())
            }
            ShapeKind::Not(inner) => this.logic(inner, atom).negated(),
            _ => atom(this, expression),
        });
        converted.unwrap_or(ShapeKind::Any.into()).at(expression.span)
    }

    fn expression(&mut self, expression: &ShapeExpr, sort: Sort) -> ShapeExpr {
        self.logic(expression, &|this, atom| match &atom.kind {
            ShapeKind::Any | ShapeKind::External => atom.clone(),
            ShapeKind::Reference(label) => match this.definitions.shape(label) {
                Some(shape) if !sort.is_plain() || this.looks_around(shape) => this.expression(shape, sort),
                _ => atom.clone(),
            },
            ShapeKind::Node(node) => this.node(node, atom.span, sort),
            ShapeKind::Shape(shape) => this.shape(shape, atom.span, sort),
            ShapeKind::Class(relation, classes) => this
                .path([if *relation == ClassRelation::InstanceOf { "P31" } else { "P279" }, "P279"], classes),
            ShapeKind::Path(steps, ends) => this.path(steps.each_ref().map(Iri::last_segment), ends),
            ShapeKind::Check(check) => this.unsayable(atom.span, &format!("`{check}`")),
            ShapeKind::Never(_) => ShapeExpr::one_of([]),
            ShapeKind::Block(block) if sort == Sort::Reference => this.block(block, sort),
            ShapeKind::Step(wshex_parser::ast::Step::Subject, inner) if sort == Sort::Article => {
                let subject = this.expression(inner, Sort::Entity);
                ShapeExpr::braces(Vec::new(), vec![this.arc("schema:about", subject, Cardinality::ONE)])
            }
            ShapeKind::Undecided(_) => this.unsayable(atom.span, "that something is undecided"),
            _ => this.unsayable(atom.span, "this of a simple value"),
        })
    }

    /// ShEx takes a cycle to conform, so the path is said by what lies outside the classes.
    fn path(&mut self, steps: [&str; 2], classes: &ValueSet) -> ShapeExpr {
        let mut labels = (self.helpers.len() + 1..).map(|number| format!("outside-classes-{number}"));
        let label = Iri::new(
            labels.find(|label| !self.definitions.shapes.contains_key(label.as_str())).unwrap_or_default(),
        );
        let outside = ShapeExpr::all([
            ShapeExpr::from(NodeKind::Values(classes.clone())).negated(),
            ShapeKind::Reference(label.clone()).into(),
        ]);
        let [first, further] = steps.map(|step| {
            ShapeExpr::braces(
                Vec::new(),
                vec![self.arc(&format!("wdt:{step}"), outside.clone(), Cardinality::ANY)],
            )
        });
        self.helpers.push(Declaration { label, is_abstract: false, expression: further });
        first.negated()
    }
}

const LEFT_OUT: &str = "the test is left out";
