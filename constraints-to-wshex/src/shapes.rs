//! A WShEx shape for each constraint: a test of each snak, and then whatever excuses a snak from it.

use wikibase_dump::rdf::Vocabulary;
use wikibase_dump::{Datatype, EntityId, EntityKind, PropertyId, TermKind};
use wshex_parser::Span;
use wshex_parser::ast::{
    self, Attribute, Block, Body, Cardinality, Check, ClassRelation, Comment, Constraint, Declaration, Facet,
    FacetKind, Fact, Iri, Item, ItemKind, Measure, Member, NodeConstraint, NodeKind, Peers, Predicate, Range,
    RankWord, Schema, Separators, SetTerm, Shape, ShapeExpr, ShapeKind, Step, TermTest, Terms, TripleExpr,
    ValueSet, View,
};

use crate::definition::{Beyond, Classes, Context, Definition, Limit, List, Rule, Side};
use crate::{Catalogue, Ids, Labels, annotations, sentences};

const EXAMPLE: &str = "example";
const HEAD: [&str; 2] = [
    "# Property constraints. The snaks that a shape cannot match are its violations.",
    "# To check them: wshex constraints check -s THIS-FILE INPUT",
];

pub(crate) fn schema(catalogue: &Catalogue, labels: Option<Labels<'_>>) -> Schema {
    let mut writer = Writer { ids: &catalogue.ids, helpers: Vec::new() };
    let (mut schema, namespace) = (Schema::default(), catalogue.ids.namespace());
    let mut add = |kind: ItemKind, comments: &[String]| {
        let start = 8 * (schema.items.len() + 1);
        schema.layout.comments.extend(comments.iter().zip(start - 4..).map(|(text, offset)| Comment {
            text: text.clone(),
            offset,
            trailing: false,
        }));
        schema.items.push(Item { kind, span: Span { start, end: start + 1, ..Span::default() } });
    };
    let declared = |label: &str, expression| {
        ItemKind::Shape(Declaration { label: Iri::new(label), is_abstract: false, expression })
    };
    add(ItemKind::Prefix(String::new(), Iri::new(namespace)), &HEAD.map(str::to_owned));
    let main = TripleExpr::simple(
        Attribute::MainProperty.into(),
        writer.set(catalogue.ids.all("examples")),
        Cardinality::ONE,
    );
    let example = ShapeExpr::all([Fact::AsQualifier.into(), Block::open(Vec::new(), vec![main]).into()]);
    let mut example = Some(example).filter(|_| {
        catalogue.definitions.iter().any(|definition| definition.contexts.contains(&Context::Qualifier))
    });
    for (label, definition) in catalogue.labelled() {
        if let Some(example) = example.take() {
            add(
                declared(EXAMPLE, example),
                &["# The qualifiers of examples and of list descriptions are not checked.".to_owned()],
            );
        }
        let shape = writer.shape(definition, &label);
        add(
            declared(&label, shape),
            &Vec::from_iter(labels.map(|labels| format!("# {}", sentences::heading(definition, labels)))),
        );
        writer.helpers.drain(..).for_each(|(label, helper)| add(declared(&label, helper), &[]));
    }
    if labels.is_some() {
        let vocabulary = Vocabulary::new(namespace);
        schema.respell(
            &[("", vocabulary.entities()), ("check", annotations::NAMESPACE)]
                .map(|(name, iri)| (name.to_owned(), iri.to_owned())),
        );
    }
    schema
}

struct Writer<'a> {
    ids: &'a Ids,
    helpers: Vec<(String, ShapeExpr)>,
}

fn on(side: Side, test: ShapeExpr) -> ShapeExpr {
    if side == Side::Value { test } else { ShapeKind::Step(Step::Subject, Box::new(test)).into() }
}

fn of_type(datatype: Datatype) -> ShapeExpr {
    NodeKind::Wikibase(datatype).into()
}

fn has(attribute: Attribute, value: impl Into<ShapeExpr>, cardinality: Cardinality) -> TripleExpr {
    TripleExpr::simple(attribute.into(), value, cardinality)
}

fn braces(members: Vec<TripleExpr>) -> ShapeExpr {
    ShapeExpr::braces(Vec::new(), members)
}

fn place(context: Context) -> ShapeExpr {
    [Fact::AsValue, Fact::AsQualifier, Fact::AsReference][context as usize].into()
}

impl Writer<'_> {
    fn iri(&self, id: impl Into<EntityId>) -> Iri {
        Iri::new(format!("{}{}", self.ids.namespace(), id.into()))
    }

    fn iris(&self, properties: &[PropertyId]) -> Vec<Iri> {
        properties.iter().map(|&property| self.iri(property)).collect()
    }

    fn predicate(&self, view: View, property: PropertyId) -> Predicate {
        Predicate::of_iri(view, self.iri(property))
    }

    fn members(&self, ids: &[EntityId]) -> ValueSet {
        ValueSet {
            members: ids.iter().map(|&id| Member::new(SetTerm::Iri(self.iri(id)))).collect(),
            span: Span::default(),
        }
    }

    fn set(&self, ids: &[EntityId]) -> ShapeExpr {
        NodeKind::Values(self.members(ids)).into()
    }

    /// Anything, if the list is empty.
    fn list(&self, list: &List) -> ShapeExpr {
        let special = [(list.some_value, NodeKind::SomeValue), (list.no_value, NodeKind::NoValue)]
            .into_iter()
            .filter(|(is_listed, _)| *is_listed);
        if list.is_empty() {
            ShapeKind::Any.into()
        } else {
            ShapeExpr::any([self.set(&list.items)].into_iter().chain(special.map(|(_, kind)| kind.into())))
        }
    }

    /// Braces that want one such statement, and mind no others.
    fn having(&self, view: View, property: PropertyId, value: ShapeExpr, ranks: &[RankWord]) -> ShapeExpr {
        let (predicate, takes_all) =
            (self.predicate(view, property), value.kind == ShapeKind::Any && ranks.is_empty());
        let constraint = Constraint { ranks: ranks.to_vec(), ..Constraint::new(predicate.clone(), value) };
        ShapeExpr::braces(
            Vec::from_iter((!takes_all).then_some(predicate)),
            vec![TripleExpr::counted(constraint, Cardinality::SOME)],
        )
    }

    fn path(&self, relation: ClassRelation, classes: &[EntityId]) -> ShapeExpr {
        let [instance_of, subclass_of] = self.ids.class_steps();
        if [instance_of, subclass_of] == [31, 279].map(PropertyId) {
            return ShapeKind::Class(relation, self.members(classes)).into();
        }
        let first = if relation == ClassRelation::InstanceOf { instance_of } else { subclass_of };
        ShapeKind::Path(Box::new([first, subclass_of].map(|step| self.iri(step))), self.members(classes))
            .into()
    }

    fn instance_of(&self, classes: &[EntityId]) -> ShapeExpr {
        self.path(ClassRelation::InstanceOf, classes)
    }

    fn classes(&self, classes: &Classes) -> ShapeExpr {
        let relations = [
            (classes.by_instance, ClassRelation::InstanceOf),
            (classes.by_subclass, ClassRelation::SubclassOf),
        ];
        ShapeExpr::any(
            relations
                .into_iter()
                .filter(|(is_used, _)| *is_used)
                .map(|(_, relation)| self.path(relation, &classes.classes)),
        )
    }

    fn kinds(&self, kinds: &[EntityKind]) -> ShapeExpr {
        ShapeExpr::any(kinds.iter().map(|kind| match kind {
            EntityKind::Item => of_type(Datatype::Item),
            EntityKind::Property => of_type(Datatype::Property),
            EntityKind::Lexeme => of_type(Datatype::Lexeme),
            EntityKind::Form => of_type(Datatype::Form),
            EntityKind::Sense => of_type(Datatype::Sense),
            _ => ShapeExpr::one_of([Member {
                stem: true,
                ..Member::new(SetTerm::Iri(Iri::new(format!("{}M", self.ids.namespace()))))
            }]),
        }))
    }

    fn range(&self, limits: &[Limit; 2], from: Option<PropertyId>, in_years: bool) -> ShapeExpr {
        let limits = limits.each_ref().map(|limit| match limit {
            Limit::Open => ast::Limit::Open,
            Limit::Now => ast::Limit::Now,
            Limit::Amount(amount, unit) => {
                ast::Limit::Amount(amount.clone(), unit.map(|unit| self.iri(unit)))
            }
            Limit::Time(timestamp, zone) => ast::Limit::Time(timestamp.clone(), *zone),
        });
        Check::Range(Range { limits, from: from.map(|other| self.iri(other)), in_years }).into()
    }

    fn shape(&mut self, definition: &Definition, label: &str) -> ShapeExpr {
        let whole = if let Rule::Beyond(rule) = &definition.rule {
            self.of_entities(rule, definition, label)
        } else {
            None
        };
        let notes = annotations::notes(definition, self.ids.namespace(), whole.is_some());
        if let Some(whole) = whole {
            return ShapeExpr::all([
                whole,
                Shape { body: Some(Body::default()), notes, ..Shape::default() }.into(),
            ]);
        }
        let view = if definition.contexts == [Context::Value] { View::All } else { View::Anywhere };
        let predicate =
            definition.property.map_or(Attribute::Others.into(), |property| self.predicate(view, property));
        let value = ShapeExpr::any([self.test(definition)].into_iter().chain(self.excuses(definition, view)));
        Shape {
            body: Some(Body::of(vec![TripleExpr::simple(predicate, value, Cardinality::ANY)])),
            notes,
            ..Shape::default()
        }
        .into()
    }

    fn excuses(&self, definition: &Definition, view: View) -> Vec<ShapeExpr> {
        let (mut excuses, checks) =
            (Vec::<ShapeExpr>::new(), |context| definition.contexts.contains(&context));
        if definition.rule.passes_valueless() {
            excuses.extend([NodeKind::SomeValue.into(), NodeKind::NoValue.into()]);
        }
        excuses.extend(
            Context::ALL.into_iter().filter(|&context| view == View::Anywhere && !checks(context)).map(place),
        );
        excuses.extend(
            (!definition.checks_deprecated && checks(Context::Value))
                .then(|| Check::Rank(RankWord::DeprecatedRank).into()),
        );
        excuses.extend(definition.kinds.iter().map(|kinds| on(Side::Subject, self.kinds(kinds)).negated()));
        if !definition.exceptions.is_empty() && checks(Context::Value) {
            let as_value = (view == View::Anywhere).then(|| place(Context::Value));
            excuses.push(ShapeExpr::all(
                as_value.into_iter().chain([on(Side::Subject, self.set(&definition.exceptions))]),
            ));
        }
        excuses.extend(checks(Context::Qualifier).then(|| ShapeKind::Reference(Iri::new(EXAMPLE)).into()));
        excuses
    }

    fn test(&self, definition: &Definition) -> ShapeExpr {
        let peers = |which, separators: &[PropertyId], min, max| {
            Check::Peers(which, Separators::Listed(self.iris(separators)), Cardinality { min, max }).into()
        };
        let qualifier = |property, value, cardinality| {
            Block::open(
                Vec::new(),
                vec![TripleExpr::simple(self.predicate(View::All, property), value, cardinality)],
            )
            .into()
        };
        let any = || ShapeExpr::from(ShapeKind::Any);
        match &definition.rule {
            Rule::SingleValue(separators) => peers(Peers::Live, separators, 1, Some(1)),
            Rule::SingleBestValue(separators) => peers(Peers::Best, separators, 0, Some(1)),
            Rule::MultiValue(separators) => peers(Peers::Live, separators, 2, None),
            Rule::Distinct(separators) => Check::Unique(self.iris(separators)).into(),
            Rule::OneOf(list) => self.list(list),
            Rule::NoneOf(list) => self.list(list).negated(),
            Rule::Format(pattern) => Check::Format(pattern.clone()).into(),
            Rule::CommonsLink(namespace, is_carried) => {
                let prefix =
                    if namespace.is_empty() || *is_carried { String::new() } else { format!("{namespace}:") };
                ShapeExpr::all([
                    Check::Format(commons_pattern(namespace, *is_carried)).into(),
                    Check::CommonsPage(prefix).into(),
                ])
            }
            Rule::Range(limits, datatype) => {
                ShapeExpr::any([self.range(limits, None, false), of_type(*datatype).negated()])
            }
            Rule::Difference { other, limits, in_years } => self.range(limits, Some(*other), *in_years),
            Rule::Integer => {
                let whole = ShapeKind::Node(NodeConstraint {
                    kind: None,
                    facets: vec![Facet {
                        kind: FacetKind::Count(Measure::FractionDigits, 0),
                        span: Span::default(),
                    }],
                });
                braces(
                    [Attribute::Amount, Attribute::LowerBound, Attribute::UpperBound]
                        .map(|part| has(part, whole.clone(), Cardinality::OPTIONAL))
                        .into(),
                )
            }
            Rule::NoBounds => braces(
                [Attribute::LowerBound, Attribute::UpperBound]
                    .map(|part| has(part, any(), Cardinality::NONE))
                    .into(),
            ),
            Rule::Units(list) => Check::Units(
                list.items
                    .iter()
                    .map(|&unit| Some(self.iri(unit)))
                    .chain(list.no_value.then_some(None))
                    .collect(),
            )
            .into(),
            Rule::Requires(side, property, list) => {
                on(*side, self.having(View::All, *property, self.list(list), &[]))
            }
            Rule::Conflicts(property, list) => on(
                Side::Subject,
                self.having(
                    View::All,
                    *property,
                    self.list(list),
                    &[RankWord::PreferredRank, RankWord::NormalRank],
                ),
            )
            .negated(),
            Rule::LinksBack(property) => self.having(View::All, *property, Fact::IsSelf.into(), &[]),
            Rule::Contemporary => {
                Check::Overlaps(["starts", "ends"].map(|name| self.iris(&self.ids.properties(name)))).into()
            }
            Rule::Class(side, classes) => on(*side, self.classes(classes)),
            Rule::AllowedQualifiers(allowed) => Block {
                closed: true,
                ..Block::open(
                    allowed.iter().map(|&property| self.predicate(View::All, property)).collect(),
                    Vec::new(),
                )
            }
            .into(),
            Rule::RequiredQualifier(property) => qualifier(*property, any(), Cardinality::SOME),
            Rule::QualifierOneOf(property, list) => qualifier(*property, self.list(list), Cardinality::ANY),
            Rule::Citation => {
                let filled = Block::open(Vec::new(), vec![has(Attribute::Others, any(), Cardinality::SOME)]);
                Block::open(
                    vec![Attribute::Reference.into()],
                    vec![has(Attribute::Reference, filled, Cardinality::SOME)],
                )
                .into()
            }
            Rule::Scope(places) => ShapeExpr::any(places.iter().copied().map(place)),
            Rule::EntityTypes(kinds) => on(Side::Subject, self.kinds(kinds)),
            Rule::Term(kind, languages) => {
                let test = |language: &str| TermTest {
                    language: language.to_owned(),
                    value: any(),
                    cardinality: None,
                    span: Span::default(),
                };
                let codes =
                    languages.iter().map(String::as_str).chain((*kind == TermKind::Label).then_some("mul"));
                on(
                    Side::Subject,
                    ShapeExpr::any(codes.map(|code| {
                        Shape {
                            terms: vec![Terms { kind: *kind, tests: vec![test(code)] }],
                            ..Shape::default()
                        }
                        .into()
                    })),
                )
            }
            Rule::Language(languages) => on(
                Side::Subject,
                ShapeKind::Step(
                    Step::Owner,
                    Box::new(braces(vec![has(Attribute::Language, self.set(languages), Cardinality::ONE)])),
                )
                .into(),
            ),
            Rule::Category(side, categories) => {
                let category =
                    ShapeExpr::any([self.set(categories), self.path(ClassRelation::SubclassOf, categories)]);
                let test =
                    on(*side, braces(vec![has(Attribute::LexicalCategory, category, Cardinality::OPTIONAL)]));
                if *side == Side::Value {
                    ShapeExpr::any([of_type(Datatype::Lexeme).negated(), test])
                } else {
                    test
                }
            }
            Rule::Beyond(rule) => self.of_snaks(rule, definition.property.unwrap_or_default()),
        }
    }

    fn of_snaks(&self, rule: &Beyond, property: PropertyId) -> ShapeExpr {
        let unless_best = |test: ShapeExpr| {
            ShapeExpr::any([test, ShapeExpr::from(Check::Rank(RankWord::BestRank)).negated()])
        };
        match rule {
            Beyond::Asymmetric => {
                unless_best(self.having(View::Truthy, property, Fact::IsSelf.into(), &[]).negated())
            }
            Beyond::Acyclic => ShapeExpr::from(Fact::OnCycle).negated(),
            Beyond::SubclassLoop => ShapeExpr::from(Fact::LeadsCycle).negated(),
            Beyond::LocalValueType(class, classes) => unless_best(ShapeExpr::any([
                on(Side::Subject, self.instance_of(&[*class])).negated(),
                self.classes(classes),
            ])),
            Beyond::InstanceAndSubclass => {
                unless_best(ShapeExpr::from(Check::ValueOf(self.iri(self.ids.class_steps()[1]))).negated())
            }
            Beyond::NoValueClash(is_weak) => {
                let separators = if *is_weak { Separators::All } else { Separators::Listed(Vec::new()) };
                ShapeExpr::any([
                    ShapeExpr::from(NodeKind::NoValue).negated(),
                    Check::Peers(Peers::Valued, separators, Cardinality::NONE).into(),
                ])
            }
            Beyond::Datatype(datatype) => of_type(*datatype),
            _ => ShapeKind::Any.into(),
        }
    }

    /// The rules that are about an entity as a whole. Each begins with the classes that it concerns.
    fn of_entities(&mut self, rule: &Beyond, definition: &Definition, label: &str) -> Option<ShapeExpr> {
        let just_one = |members: &[EntityId]| {
            let alone = |index: usize| {
                ShapeExpr::all([
                    self.instance_of(&members[index..=index]),
                    self.instance_of(&[&members[..index], &members[index + 1..]].concat()).negated(),
                ])
            };
            if members.len() == 1 {
                self.instance_of(members)
            } else {
                ShapeExpr::any((0..members.len()).map(alone))
            }
        };
        let (concerned, demand) = match rule {
            Beyond::Essential(class) => {
                let (given, live) = (
                    ShapeExpr::from(NodeKind::NoValue).negated(),
                    [RankWord::PreferredRank, RankWord::NormalRank],
                );
                (vec![*class], self.having(View::All, definition.property?, given, &live))
            }
            Beyond::Covered(class, members, is_disjoint) => {
                (vec![*class], if *is_disjoint { just_one(members) } else { self.instance_of(members) })
            }
            Beyond::Within(class, members) => (members.clone(), self.instance_of(&[*class])),
            Beyond::Disjoint(members) => (members.clone(), just_one(members)),
            Beyond::Metasubclass(class, other) => {
                // A cycle conforms, so the search is said by what it does not find.
                let (helper, subclass_of) =
                    (format!("{label}-not-below"), self.predicate(View::Truthy, self.ids.class_steps()[1]));
                let reference = ShapeExpr::from(ShapeKind::Reference(Iri::new(&helper)));
                let parent = ShapeExpr::all([self.instance_of(&[*other]).negated(), reference.clone()]);
                self.helpers
                    .push((helper, braces(vec![TripleExpr::simple(subclass_of, parent, Cardinality::ANY)])));
                (vec![*class], reference.negated())
            }
            _ => return None,
        };
        Some(ShapeExpr::any([
            self.instance_of(&concerned).negated(),
            demand,
            self.set(&definition.exceptions),
        ]))
    }
}

/// The form of a page's name.
fn commons_pattern(namespace: &str, is_carried: bool) -> String {
    let quoted: String = namespace
        .chars()
        .flat_map(|c| c.is_ascii_punctuation().then_some('\\').into_iter().chain([c]))
        .collect();
    let start = match is_carried {
        true => format!("(?={quoted}:)"),
        false if namespace.is_empty() => String::new(),
        false => format!("(?!(?i){quoted}:)"),
    };
    format!(r"(?s){start}(?!\s|.*(?:_|%20)).*(?<!\s)\z")
}
