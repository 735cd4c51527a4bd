//! From ShEx to WShEx. An expression is converted for the sort of node that it is applied to: shapes of entities
//! keep their labels, and those of statements, references and value nodes dissolve into their uses.

mod arcs;
mod braces;
mod closed;
mod loose;
mod nodes;
mod statements;

use foldhash::{HashMap, HashSet};
use wikibase_dump::rdf::Vocabulary;
use wshex_parser::ast::{Action, Declaration, Iri, Item, ItemKind, Schema, ShapeExpr, ShapeKind};
use wshex_parser::{Diagnostic, Editor, FileId, Node, Role, Sources, Span, codes};

use crate::Options;
use crate::export::Sort;
use crate::reach::Reach;
use crate::scope::{Scope, place};
use crate::traits::{Definitions, constraints};

/// Dissolving shapes multiplies a schema, and what comes out must parse again.
const MOST_EXPRESSIONS: usize = 500_000;
/// So many expressions and values of sets fit in a gigabyte.
const MOST_PARTS: usize = 100_000;
const DEEPEST_NESTING: usize = 45;

struct Converter<'a> {
    definitions: Definitions<'a>,
    /// The shapes that others extend.
    parents: HashSet<&'a str>,
    scope: &'a mut Scope,
    vocabulary: &'a Vocabulary,
    options: Options,
    /// Whether `wdt:` is loosely read as `p:`.
    merges: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// The labels that the result refers to.
    wanted: Vec<String>,
    dissolved: HashSet<String>,
    depth: usize,
    expressions: usize,
    values: usize,
}

pub(crate) fn convert(
    schema: &Schema,
    sources: &Sources,
    vocabulary: &Vocabulary,
    options: Options,
    scope: &mut Scope,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Item> {
    let shapes = schema.nodes().filter_map(|node| {
        if let Node::Shape(ShapeExpr { kind: ShapeKind::Shape(shape), .. }) = node {
            Some(shape)
        } else {
            None
        }
    });
    let mut converter = Converter {
        definitions: Definitions::of(schema),
        parents: shapes.flat_map(|shape| &shape.extends).map(|parent| parent.full.as_str()).collect(),
        scope,
        vocabulary,
        options,
        merges: options.loose && loose::has_pairs(schema, vocabulary),
        diagnostics,
        wanted: Vec::new(),
        dissolved: HashSet::default(),
        depth: 0,
        expressions: 0,
        values: 0,
    };
    let reach = Reach::of(schema);
    let helper = reach.helper_that_stands_first(sources, &|shape| converter.can_be_start(shape));
    converter.diagnostics.extend(helper);
    let mut start = schema.starts().next().map(|start| converter.root(start));
    let mut converted = HashMap::default();
    let has_start = start.is_some();
    // Without a start, the first shape is the default, and must stay the first.
    if !has_start && let Some(first) = schema.declarations().next() {
        converted.insert(first.label.full.as_str(), converter.default_shape(first, schema));
    }
    converter.convert_wanted(&mut converted);
    for shape in schema.declarations() {
        if !converter.dissolved.contains(&shape.label.full)
            && matches!(converter.described_node(&shape.expression), None | Some(Sort::Article))
        {
            converter.wanted.push(shape.label.full.clone());
            converter.convert_wanted(&mut converted);
        }
    }
    let actions: Vec<Action> = schema
        .items
        .iter()
        .filter_map(
            |item| if let ItemKind::Action(action) = &item.kind { Some(action.clone()) } else { None },
        )
        .collect();
    let doubt = converter.doubt_of_actions(&actions);
    let mut items = Vec::new();
    for (index, item) in schema.items.iter().enumerate() {
        let kind = match &item.kind {
            ItemKind::Start(_) => {
                start.take().map(|start| ItemKind::Start(ShapeExpr::all([start, doubt.clone()])))
            }
            ItemKind::Shape(shape) => match converted.remove(shape.label.full.as_str()) {
                Some(expression) => Some(ItemKind::Shape(Declaration { expression, ..shape.clone() })),
                None => {
                    // Without a start, the schema may be meant for others to import.
                    if has_start && !reach.is_used(index) {
                        converter.warn_of_unused(shape);
                    }
                    None
                }
            },
            other => Some(other.clone()),
        };
        items.extend(kind.map(|kind| Item { kind, span: item.span }));
    }
    items
}

/// Gathers the labels that a part in WShEx refers to.
struct Wants<'a>(&'a mut Vec<String>);

impl Editor for Wants<'_> {
    fn iri(&mut self, iri: &mut Iri, role: Role) {
        self.0.extend((role == Role::Label).then(|| iri.full.clone()));
    }
}

impl<'a> Converter<'a> {
    fn convert_wanted(&mut self, converted: &mut HashMap<&'a str, ShapeExpr>) {
        while let Some(label) = self.wanted.pop() {
            if let Some((&label, &shape)) = self.definitions.shapes.get_key_value(label.as_str())
                && !converted.contains_key(label)
            {
                converted.insert(label, self.root(&shape.expression));
            }
        }
    }

    fn root(&mut self, expression: &ShapeExpr) -> ShapeExpr {
        // A file without predicates could be either language, and is WShEx.
        if !self.scope.is_shex(expression.span) {
            let mut kept = expression.clone();
            kept.edit(&mut Wants(&mut self.wanted));
            return kept;
        }
        match self.described_node(expression) {
            Some(Sort::Article) if !matches!(expression.kind, ShapeKind::Reference(_)) => {
                self.article_as_focus(expression)
            }
            _ => self.expression(expression, Sort::Value),
        }
    }

    /// The first shape of a schema without `start`.
    fn default_shape(&mut self, first: &Declaration, schema: &Schema) -> ShapeExpr {
        let Some(sort) = self.inner_node(first) else { return self.root(&first.expression) };
        // That an entity lacks all that it asks for is said once, below.
        let reported = self.diagnostics.len();
        let converted = self.root(&first.expression);
        let mut own = self.diagnostics.split_off(reported);
        own.retain(|diagnostic| diagnostic.code != codes::MISPLACED_PREDICATE);
        self.diagnostics.extend(own);
        self.scope.explained.insert(place(first.label.span));

        let noun = if matches!(sort, Sort::Statement(_)) { "a statement".to_owned() } else { sort.noun() };
        let main = schema.declarations().find(|shape| self.describes_entity(shape));
        if main.is_none() {
            self.diagnostics.retain(|earlier| earlier.code != codes::HELPER_SHAPE_FIRST);
        }
        match main {
            Some(main) => self.warn(
                codes::HELPER_SHAPE_FIRST,
                first.label.span,
                format!(
                    "there is no `start`, so entities are judged by the first shape, which describes {noun}"
                ),
                &format!("add a `start`, or choose with --shape {}", main.label.last_segment()),
            ),
            None => self.warn(
                codes::NO_ENTITY_SHAPE,
                first.label.span,
                "no shape here describes an entity, so this is a library, which judges none by itself"
                    .to_owned(),
                "import it into a schema that refers to its shapes, as after `p:` or `prov:wasDerivedFrom`",
            ),
        }
        converted
    }

    /// Only a loose reading judges entities by the shape of an article.
    fn can_be_start(&self, shape: &Declaration) -> bool {
        match self.described_node(&shape.expression) {
            Some(Sort::Article) => self.options.loose,
            other => other.is_none(),
        }
    }

    /// What a shape evidently describes, if that is a part of an entity.
    fn inner_node(&self, shape: &Declaration) -> Option<Sort> {
        self.described_node(&shape.expression).filter(|&sort| sort != Sort::Article)
    }

    fn describes_entity(&self, shape: &Declaration) -> bool {
        let has_braces = |atom: &&ShapeExpr| matches!(atom.kind, ShapeKind::Shape(_));
        shape.label.span.file == FileId::default()
            && self.can_be_start(shape)
            && self.definitions.atoms(&shape.expression).iter().any(has_braces)
    }

    fn warn_of_unused(&mut self, shape: &Declaration) {
        if shape.label.span.file == FileId::default() {
            let message = format!(
                "{} describes no entity, and no shape of an entity uses it, so it is left out",
                shape.label
            );
            let help = "refer to it after `p:` or `prov:wasDerivedFrom`, unless it is there for other schemas to import";
            self.warn(codes::UNUSED_SHAPE, shape.label.span, message, help);
        }
    }

    /// The sort of node that an expression is evidently about, unless that may be an entity.
    fn described_node(&self, expression: &ShapeExpr) -> Option<Sort> {
        let shapes = self.definitions.atoms(expression).into_iter().filter_map(|atom| {
            if let ShapeKind::Shape(shape) = &atom.kind {
                shape.body.as_ref()?.expression.as_ref()
            } else {
                None
            }
        });
        let forward = shapes.flat_map(constraints).filter(|constraint| !constraint.inverse);
        let owners: Vec<Sort> =
            forward.filter_map(|constraint| self.owner(constraint.predicate.iri()?)).collect();
        owners.first().copied().filter(|_| !owners.contains(&Sort::Entity))
    }

    fn warn(&mut self, code: &'static str, span: Span, message: String, help: &str) {
        let is_known =
            |earlier: &Diagnostic| (earlier.span.file, earlier.span.start) == (span.file, span.start);
        if !self.diagnostics.iter().rev().take(1000).any(is_known) {
            self.diagnostics.push(Diagnostic::warning(span, message).code(code).help(help));
        }
    }

    fn undecided(&mut self, span: Span, why: String) -> ShapeExpr {
        self.warn(codes::UNDECIDABLE, span, why.clone(), "a verdict that hangs on this is undecided");
        ShapeExpr::from(ShapeKind::Undecided(why)).at(span)
    }

    fn doubt_of_actions(&mut self, actions: &[Action]) -> ShapeExpr {
        actions.first().map_or(ShapeKind::Any.into(), |action| {
            self.undecided(action.name.span, format!("the semantic action {} is not run", action.name))
        })
    }

    /// `None` past a limit, which has been reported.
    fn deeper<T>(&mut self, span: Span, convert: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.expressions += 1;
        let most_parts = wshex_parser::limit_under_cap(MOST_PARTS);
        let most = most_parts.min(MOST_EXPRESSIONS);
        let has_too_many = self.expressions > MOST_EXPRESSIONS || self.expressions + self.values > most_parts;
        if self.depth == DEEPEST_NESTING || has_too_many {
            if !self.diagnostics.iter().any(Diagnostic::is_error) {
                let message = format!(
                    "written out, the schema passes the limit of {most} expressions and values or {DEEPEST_NESTING} levels"
                );
                self.diagnostics.push(
                    Diagnostic::error(span, message)
                        .code(codes::TOO_LARGE)
                        .help("give inner shapes of entities labels of their own"),
                );
            }
            self.expressions = MOST_EXPRESSIONS;
            return None;
        }
        self.depth += 1;
        let converted = convert(self);
        self.depth -= 1;
        Some(converted)
    }

    fn expression(&mut self, expression: &ShapeExpr, sort: Sort) -> ShapeExpr {
        let span = expression.span;
        let converted = self.deeper(span, |this| match &expression.kind {
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                ShapeExpr::all(parts.iter().map(|part| this.expression(part, sort)))
            }
            ShapeKind::Or(parts) => {
                ShapeExpr::any(parts.iter().map(|part| this.expression(part, sort)).collect::<Vec<_>>())
            }
            ShapeKind::Not(inner) => this.expression(inner, sort).negated(),
            ShapeKind::Reference(label) if sort.is_plain() => {
                this.wanted.push(label.full.clone());
                expression.clone()
            }
            ShapeKind::Reference(label) => this.dissolve(label, sort),
            ShapeKind::Node(node) => this.node(node, span, sort),
            ShapeKind::Shape(shape) => this.shape(shape, span, sort),
            ShapeKind::External if !sort.is_plain() => {
                this.undecided(span, "an EXTERNAL shape cannot be judged".to_owned())
            }
            _ => expression.clone(),
        });
        let converted = converted.unwrap_or(ShapeKind::Any.into());
        if converted.span.is_written() { converted } else { converted.at(span) }
    }

    fn dissolve(&mut self, label: &Iri, sort: Sort) -> ShapeExpr {
        self.dissolved.insert(label.full.clone());
        match self.definitions.shape(label) {
            Some(shape) if !self.parents.contains(label.full.as_str()) => self.expression(shape, sort),
            _ => self
                .undecided(label.span, format!("{label} is extended, which only shapes of entities can be")),
        }
    }
}
