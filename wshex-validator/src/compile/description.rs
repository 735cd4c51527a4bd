//! What a schema expects, in the words of an editor and not in those of the schema.

use wikibase_dump::{Datatype, EntityId};
use wshex_parser::ast::{
    Block, Cardinality, Check, ClassRelation, Comparison, Constraint, Facet, FacetKind, Fact, Measure, Name,
    NodeConstraint, NodeKind, References, Shape, ShapeExpr, ShapeKind, Step, TripleExpr, TripleKind,
};

use super::context::is_local;
use super::wording::{attribute_noun, choice, ranks, shortened, term_noun};
use crate::truth::Interval;

/// Braces within braces within braces are not spelled out.
const DEEPEST: usize = 2;
const MOST_LISTED: usize = 5;
/// A list that has so many bytes gets no further members.
const LONG_LIST: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Describer<'a> {
    namespace: &'a str,
    depth: usize,
    /// Whether constraints range over qualifiers.
    in_qualifiers: bool,
}

/// The first few, each of them whole, and how many more there are.
pub(super) fn listed<T>(things: &[T], joint: &str, describe: impl Fn(&T) -> String) -> String {
    let mut texts = Vec::new();
    let mut length = 0;
    for (index, thing) in things.iter().enumerate() {
        if index == MOST_LISTED || length > LONG_LIST {
            texts.push(format!("{} more", things.len() - index));
            break;
        }
        let text = describe(thing);
        length += text.len();
        if !text.is_empty() {
            texts.push(text);
        }
    }
    texts.join(joint)
}

/// As in "at least 1" or "no", before a noun.
fn amount(cardinality: Cardinality) -> String {
    match cardinality {
        Cardinality::NONE => "no".to_owned(),
        Cardinality::ANY => "any".to_owned(),
        _ => Interval::from(cardinality).to_string(),
    }
}

fn datatype(datatype: Datatype) -> &'static str {
    match datatype {
        Datatype::Item => "an item",
        Datatype::Property => "a property",
        Datatype::Lexeme => "a lexeme",
        Datatype::Form => "a form",
        Datatype::Sense => "a sense",
        Datatype::EntitySchema => "an EntitySchema",
        Datatype::String => "a string",
        Datatype::ExternalId => "an external identifier",
        Datatype::Url => "a URL",
        Datatype::CommonsMedia => "a file on Commons",
        Datatype::MonolingualText => "a text with a language",
        Datatype::Quantity => "a quantity",
        Datatype::Time => "a date",
        Datatype::GlobeCoordinate => "a coordinate",
        Datatype::GeoShape => "a geographic shape",
        Datatype::TabularData => "a table of data",
        Datatype::Math => "a formula",
        Datatype::MusicalNotation => "musical notation",
        Datatype::Edtf => "an EDTF date",
        Datatype::LocalMedia => "a local file",
        _ => "a value of another datatype",
    }
}

fn rdf_datatype(name: &str) -> String {
    match name {
        "string" => "a string".to_owned(),
        "langString" => "a text with a language".to_owned(),
        "dateTime" => "a date".to_owned(),
        "decimal" => "a number".to_owned(),
        "wktLiteral" => "a coordinate".to_owned(),
        other => format!("a value of the RDF type {other}"),
    }
}

fn facet(facet: &Facet) -> String {
    match &facet.kind {
        FacetKind::Pattern { source, flags } => {
            format!("that matches the pattern {}", shortened(format_args!("/{source}/{flags}")))
        }
        FacetKind::Count(Measure::Length, count) => format!("of exactly {count} characters"),
        FacetKind::Count(Measure::MinLength, count) => format!("of at least {count} characters"),
        FacetKind::Count(Measure::MaxLength, count) => format!("of at most {count} characters"),
        FacetKind::Count(Measure::TotalDigits, count) => format!("of at most {count} digits"),
        FacetKind::Count(Measure::FractionDigits, count) => format!("with at most {count} decimal places"),
        FacetKind::Bound(comparison, bound) => {
            let relation = match comparison {
                Comparison::MinInclusive => "not below",
                Comparison::MinExclusive => "above",
                Comparison::MaxInclusive => "not above",
                Comparison::MaxExclusive => "below",
            };
            format!("{relation} {}", shortened(&bound.text))
        }
        _ => String::new(),
    }
}

fn fact(fact: Fact) -> &'static str {
    match fact {
        Fact::IsSelf => "the entity that is judged",
        Fact::Exists => "an entity that exists",
        Fact::AsValue => "a main value",
        Fact::AsQualifier => "a qualifier",
        Fact::AsReference => "part of a reference",
        Fact::OnCycle => "a step on a cycle",
        Fact::LeadsCycle => "the first step of a cycle",
        _ => "what the schema asks",
    }
}

impl<'a> Describer<'a> {
    pub fn new(namespace: &'a str) -> Self {
        Self { namespace, depth: 0, in_qualifiers: false }
    }

    fn deeper(self, in_qualifiers: bool) -> Self {
        Self { depth: self.depth + 1, in_qualifiers, ..self }
    }

    /// As in "a date or an unknown value".
    pub fn value(self, expression: &ShapeExpr) -> String {
        match &expression.kind {
            ShapeKind::Any => "any value".to_owned(),
            ShapeKind::Or(parts) => match &parts[..] {
                [ShapeExpr { kind: ShapeKind::Not(condition), .. }, consequence] => {
                    format!("{}, if it is {}", self.operand(consequence), self.operand(condition))
                }
                _ => listed(parts, " or ", |part| self.operand(part)),
            },
            ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                listed(parts, " and ", |part| self.operand(part))
            }
            ShapeKind::Not(inner) => format!("anything but {}", self.operand(inner)),
            ShapeKind::Reference(label) => format!("a match for {label}"),
            ShapeKind::Node(node) => self.node(node),
            ShapeKind::Shape(shape) => self.shape(shape),
            ShapeKind::Class(ClassRelation::InstanceOf, classes) => {
                format!("an instance of {}", choice(classes, self.namespace))
            }
            ShapeKind::Class(ClassRelation::SubclassOf, classes) => {
                format!("a subclass of {}", choice(classes, self.namespace))
            }
            ShapeKind::Path(steps, ends) => {
                let [first, further] = steps.each_ref().map(|step| step.last_segment());
                let ends = choice(ends, self.namespace);
                format!("an entity that reaches {ends} by {first} and then any number of {further}")
            }
            ShapeKind::Check(check) => Self::check(check, expression),
            ShapeKind::Block(block) => format!("one {}", self.block(block, true)),
            ShapeKind::Step(step, inner) => {
                let holder = match step {
                    Step::Subject => "subject",
                    Step::Predicate => "property",
                    _ => "lexeme",
                };
                format!("one whose {holder} is {}", self.operand(inner))
            }
            ShapeKind::Never(why) => format!("what no value can be ({})", shortened(why)),
            _ => "what cannot be judged".to_owned(),
        }
    }

    fn operand(self, expression: &ShapeExpr) -> String {
        match expression.kind {
            ShapeKind::Or(_) | ShapeKind::And(_) if self.depth > DEEPEST => "a further choice".to_owned(),
            ShapeKind::Or(_) | ShapeKind::And(_) => {
                format!("({})", self.deeper(self.in_qualifiers).value(expression))
            }
            ShapeKind::Not(_) => format!("({})", self.value(expression)),
            _ => self.value(expression),
        }
    }

    fn node(self, node: &NodeConstraint) -> String {
        let mut text = match &node.kind {
            Some(NodeKind::Iri) => "an entity or other IRI".to_owned(),
            Some(NodeKind::NonLiteral) => "an entity, other IRI or unknown value".to_owned(),
            Some(NodeKind::Literal) => "a text, number, date or coordinate".to_owned(),
            Some(NodeKind::BlankNode | NodeKind::SomeValue) => "\"unknown value\"".to_owned(),
            Some(NodeKind::NoValue) => "\"no value\"".to_owned(),
            Some(NodeKind::Wikibase(own)) => datatype(*own).to_owned(),
            Some(NodeKind::Datatype(iri)) => rdf_datatype(iri.last_segment()),
            Some(NodeKind::Values(set)) => choice(set, self.namespace),
            _ => "a value".to_owned(),
        };
        if !node.facets.is_empty() {
            text.push(' ');
            text += &listed(&node.facets, " and ", facet);
        }
        text
    }

    fn check(check: &Check, written: &ShapeExpr) -> String {
        match check {
            Check::Fact(own) => fact(*own).to_owned(),
            Check::Rank(word) => format!("of {}", ranks(&[*word])),
            Check::Peers(_, _, count) => format!("one of {} of its property", Interval::from(*count)),
            Check::Unique(_) => "a value that no other entity has".to_owned(),
            Check::Overlaps(_) => "an entity that existed at the same time".to_owned(),
            Check::ValueOf(property) => format!("a value of {} too", property.last_segment()),
            Check::Format(pattern) => format!("a text that matches the pattern {}", shortened(pattern)),
            Check::CommonsPage(_) => "the name of a page on Commons".to_owned(),
            Check::Range(_) => {
                format!("a value in the range{}", shortened(written).trim_start_matches("Range"))
            }
            Check::Units(_) => {
                format!("an amount in the units{}", shortened(written).trim_start_matches("Units"))
            }
            _ => shortened(written),
        }
    }

    fn shape(self, shape: &Shape) -> String {
        let noun = if is_local(shape) { "a value" } else { "an entity" };
        if self.depth >= DEEPEST {
            return format!("{noun} of a certain shape");
        }
        let inner = self.deeper(false);
        let mut demands = Vec::new();
        for parent in &shape.extends {
            demands.push(format!("all that {parent} asks"));
        }
        if let Some(expression) = shape.body.as_ref().and_then(|body| body.expression.as_ref()) {
            demands.push(inner.triples(expression));
        }
        for terms in &shape.terms {
            demands.push(listed(&terms.tests, " and ", |test| {
                format!("its {}", term_noun(terms.kind, &test.language))
            }));
        }
        for sites in &shape.sitelinks {
            demands.push(format!("a sitelink to {}", choice(sites, self.namespace)));
        }
        if shape.closed {
            demands.push("no other properties".to_owned());
        }
        if demands.is_empty() {
            "any value".to_owned()
        } else {
            format!("{noun} with {}", demands.join(" and "))
        }
    }

    /// As in "with exactly 1 qualifier P580".
    pub fn block(self, block: &Block, of_qualifiers: bool) -> String {
        let others = if of_qualifiers { "qualifiers" } else { "properties" };
        match &block.body.expression {
            _ if self.depth > DEEPEST => format!("with certain {others}"),
            None if block.closed && block.extra.is_empty() => format!("with no {others}"),
            None if block.closed => format!("with only certain {others}"),
            None => format!("with any {others}"),
            Some(expression) => {
                let triples = self.deeper(of_qualifiers).triples(expression);
                if block.closed {
                    format!("with {triples} and no other {others}")
                } else {
                    format!("with {triples}")
                }
            }
        }
    }

    /// As in "with exactly 1 P248 or with exactly 1 P854".
    pub fn reference(self, references: &References) -> String {
        listed(&references.blocks, " or ", |block| self.block(block, false))
    }

    /// As in "either exactly 1 P1 or at least 1 P2 whose value is Q5".
    pub fn triples(self, expression: &TripleExpr) -> String {
        let group = match &expression.kind {
            TripleKind::Constraint(constraint) => return self.constraint(constraint, expression.cardinality),
            TripleKind::Include(label) => format!("what {label} asks"),
            TripleKind::EachOf(parts) => listed(parts, " and ", |part| self.member(part)),
            TripleKind::OneOf(parts) => format!("either {}", listed(parts, " or ", |part| self.member(part))),
            _ => shortened(expression),
        };
        match expression.cardinality {
            Cardinality::ONE => group,
            Cardinality::OPTIONAL => format!("{group}, or none of that"),
            count => format!("{group}, repeated {} times", Interval::from(count))
                .replace("number times", "number of times"),
        }
    }

    /// One of several triple expressions.
    pub fn member(self, expression: &TripleExpr) -> String {
        match expression.kind {
            TripleKind::Constraint(_) | TripleKind::Include(_) => self.triples(expression),
            _ if self.depth > DEEPEST => "a further group".to_owned(),
            _ => format!("({})", self.deeper(self.in_qualifiers).triples(expression)),
        }
    }

    fn constraint(self, constraint: &Constraint, cardinality: Cardinality) -> String {
        let noun = match &constraint.predicate.name {
            Name::Attribute(attribute) => attribute_noun(*attribute),
            Name::Iri(iri) if iri.last_segment().parse::<EntityId>().is_err() => {
                constraint.predicate.name.to_string()
            }
            Name::Iri(iri) if constraint.inverse => format!("incoming {}", iri.last_segment()),
            Name::Iri(iri) if self.in_qualifiers => format!("qualifier {}", iri.last_segment()),
            Name::Iri(iri) => iri.last_segment().to_owned(),
        };
        format!("{} {noun} {}", amount(cardinality), self.demands(constraint)).trim_end().to_owned()
    }

    /// All that a constraint demands of a statement, as in "whose value is Q5, with preferred rank"; empty if that is nothing.
    pub fn demands(self, constraint: &Constraint) -> String {
        let mut demands = Vec::new();
        if constraint.value.kind != ShapeKind::Any {
            demands.push(format!("whose value is {}", self.value(&constraint.value)));
        }
        if let Some(block) = &constraint.qualifiers {
            demands.push(self.block(block, true));
        }
        if let Some(references) = &constraint.references {
            demands.push(format!(
                "with {} reference {}",
                amount(references.cardinality),
                self.reference(references)
            ));
        }
        if !constraint.ranks.is_empty() {
            demands.push(format!("with {}", ranks(&constraint.ranks)));
        }
        demands.join(", ")
    }
}
