//! The rules of the language, transcribed with no thought of speed: every split is tried, and every way of
//! settling the undecided tests.

use std::collections::{BTreeMap, BTreeSet};

use wikibase_dump::{Datatype, Entity, EntityId, PropertyId, Rank, Snak, Statement, Value};
use wshex_parser::ast::{
    Block, Cardinality, ClassRelation, Constraint, Declaration, NodeKind, Predicate, RankWord, Schema, Shape,
    ShapeExpr, ShapeKind, Step, TripleExpr, TripleKind, ValueSet, View,
};
use wshex_validator::{Missing, Verdict};

mod comparisons;

/// Ordered so that `min` is AND and `max` is OR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    Open,
    Yes,
}

use Truth::{No, Open, Yes};

fn truth(holds: bool) -> Truth {
    if holds { Yes } else { No }
}

fn not(value: Truth) -> Truth {
    [Yes, Open, No][value as usize]
}

fn all(values: impl IntoIterator<Item = Truth>) -> Truth {
    values.into_iter().min().unwrap_or(Yes)
}

fn any(values: impl IntoIterator<Item = Truth>) -> Truth {
    values.into_iter().max().unwrap_or(No)
}

/// Definite if `outcome` is the same however the open tests are settled.
fn supervaluate(tests: &[Truth], outcome: impl Fn(&[bool]) -> bool) -> Truth {
    let open: Vec<usize> = (0..tests.len()).filter(|&index| tests[index] == Open).collect();
    let mut outcomes = (0..1_u64 << open.len()).map(|choice| {
        let mut settled: Vec<bool> = tests.iter().map(|&test| test == Yes).collect();
        open.iter().enumerate().for_each(|(bit, &index)| settled[index] = choice >> bit & 1 == 1);
        outcome(&settled)
    });
    let first = outcomes.next().unwrap();
    if outcomes.all(|other| other == first) { truth(first) } else { Open }
}

fn admits(cardinality: Cardinality, count: usize) -> bool {
    count >= cardinality.min as usize && cardinality.max.is_none_or(|max| count <= max as usize)
}

fn property(predicate: &Predicate) -> PropertyId {
    predicate.iri().unwrap().last_segment().parse().unwrap()
}

fn constraints(expression: &TripleExpr) -> Vec<&Constraint> {
    match &expression.kind {
        TripleKind::Constraint(constraint) => vec![constraint],
        TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => parts.iter().flat_map(constraints).collect(),
        _ => unreachable!(),
    }
}

/// Every way to split a set in two. A set has a bit for each item.
fn splits(set: u32) -> impl Iterator<Item = (u32, u32)> {
    std::iter::successors(Some(set), move |&part| (part > 0).then(|| (part - 1) & set))
        .map(move |part| (part, set ^ part))
}
fn matches(expression: &TripleExpr, set: u32, passes: &dyn Fn(usize, &Constraint) -> bool) -> bool {
    fn each_of(parts: &[TripleExpr], set: u32, passes: &dyn Fn(usize, &Constraint) -> bool) -> bool {
        parts.split_first().map_or(set == 0, |(first, rest)| {
            splits(set).any(|(a, b)| matches(first, a, passes) && each_of(rest, b, passes))
        })
    }
    fn repeats(once: &dyn Fn(u32) -> bool, set: u32, min: u32, max: u32) -> bool {
        if set == 0 {
            return min == 0 || once(0);
        }
        let lowest = set & set.wrapping_neg();
        max > 0
            && splits(set)
                .any(|(a, b)| a & lowest != 0 && once(a) && repeats(once, b, min.saturating_sub(1), max - 1))
    }
    let once = |set: u32| match &expression.kind {
        TripleKind::Constraint(constraint) => {
            set.is_power_of_two() && passes(set.trailing_zeros() as usize, constraint)
        }
        TripleKind::EachOf(parts) => each_of(parts, set, passes),
        TripleKind::OneOf(parts) => parts.iter().any(|part| matches(part, set, passes)),
        _ => unreachable!(),
    };
    repeats(&once, set, expression.cardinality.min, expression.cardinality.max.unwrap_or(u32::MAX))
}

#[derive(Clone, Copy)]
struct Item<'a> {
    /// Its property, its view, and whether it is inverse.
    view: (PropertyId, View, bool),
    value: Value<&'a str>,
    origin: Origin<'a>,
}

/// What a value is the value of.
#[derive(Clone, Copy)]
enum Origin<'a> {
    Statement(Statement<'a>),
    Snak(Snak<'a>),
}

/// A node under test.
#[derive(Clone, Copy)]
struct Node<'a, 's> {
    value: Value<&'a str>,
    /// The contents of the value, if that is an entity of the input.
    entity: Option<&'a Entity>,
    origin: Option<Origin<'a>>,
    /// If a parent's restriction is tested: the indices of the statements that it sees.
    share: Option<&'s [usize]>,
}

impl<'a> Node<'a, '_> {
    fn of(entity: &'a Entity) -> Self {
        Self { value: Value::Entity(entity.id()), entity: Some(entity), origin: None, share: None }
    }

    fn id(&self) -> Option<EntityId> {
        if let Value::Entity(id) = self.value { Some(id) } else { None }
    }
}

type Pairs = BTreeSet<(EntityId, String)>;

/// The entities, and what is taken to be so of them: the pairs that surely hold, and those that may.
struct World<'a> {
    schema: &'a Schema,
    entities: &'a BTreeMap<EntityId, &'a Entity>,
    missing: Missing,
    focus: EntityId,
    sure: &'a Pairs,
    possible: &'a Pairs,
}

/// The verdicts on `entities` for the schema's `<Root>`.
pub fn verdicts(schema: &Schema, entities: &[Entity], missing: Missing) -> Vec<Verdict> {
    let by_id = &entities.iter().map(|entity| (entity.id(), entity)).collect();
    let has_self = schema.to_string().contains("Self");
    let mut settled = None;
    let mut verdicts = Vec::new();
    for entity in entities {
        let focus = entity.id();
        let blank =
            World { schema, entities: by_id, missing, focus, sure: &Pairs::new(), possible: &Pairs::new() };
        if has_self {
            settled = None;
        }
        let (sure, possible) = settled.get_or_insert_with(|| blank.fixpoint());
        let truth = World { sure, possible, ..blank }.meets("Root", Node::of(entity));
        verdicts.push([Verdict::Fails, Verdict::Undecided, Verdict::Conforms][truth as usize]);
    }
    verdicts
}

fn braces_of(expression: &ShapeExpr) -> &Shape {
    let ShapeKind::Shape(shape) = &expression.conjuncts()[0].kind else { unreachable!() };
    shape
}

/// The parts of a block, with their statements not yet split among them.
struct Bodies<'b> {
    expressions: Vec<&'b TripleExpr>,
    extra: Vec<&'b Predicate>,
    closed: bool,
}

impl<'b> Bodies<'b> {
    fn of_block(block: &'b Block) -> Self {
        Self {
            expressions: Vec::from_iter(&block.body.expression),
            extra: block.extra.iter().collect(),
            closed: block.closed,
        }
    }
}

impl<'a> World<'a> {
    /// The pairs that surely hold, and those that may.
    fn fixpoint(&self) -> (Pairs, Pairs) {
        let ids =
            (1..=super::generate::ITEMS).map(|number| format!("Q{number}").parse::<EntityId>().unwrap());
        let labels = (0..super::generate::SHAPES).map(|number| format!("S{number}"));
        let every: Pairs = ids.flat_map(|id| labels.clone().map(move |label| (id, label))).collect();
        let step = |among: &Pairs, sure: &Pairs, possible: &Pairs, least: Truth| -> Pairs {
            let world = World { sure, possible, ..*self };
            let holds = |(id, label): &&(EntityId, String)| {
                world.meets(label, world.node(Value::Entity(*id), None)) >= least
            };
            among.iter().filter(holds).cloned().collect()
        };
        let greatest = |mut pairs: Pairs, step: &dyn Fn(&Pairs) -> Pairs| loop {
            let next = step(&pairs);
            if next == pairs {
                return pairs;
            }
            pairs = next;
        };
        let mut sure = Pairs::new();
        loop {
            let possible = greatest(every.clone(), &|possible| step(possible, &sure, possible, Open));
            let next = greatest(possible.clone(), &|sure| step(sure, sure, &possible, Yes));
            if next == sure {
                return (sure, possible);
            }
            sure = next;
        }
    }

    fn node(&self, value: Value<&'a str>, origin: Option<Origin<'a>>) -> Node<'a, 'static> {
        let entity = if let Value::Entity(id) = value { self.entities.get(&id).copied() } else { None };
        Node { value, entity, origin, share: None }
    }

    fn declaration(&self, label: &str) -> &'a Declaration {
        self.schema.declarations().find(|shape| shape.label.full == label).unwrap()
    }

    /// A label is met by any shape that is or extends it, and is not abstract.
    fn meets(&self, label: &str, node: Node<'a, '_>) -> Truth {
        let is_child = |shape: &Declaration| matches!(&shape.expression.kind, ShapeKind::Shape(own) if own.extends.iter().any(|parent| parent.full == label));
        let family = self.schema.declarations().filter(|shape| shape.label.full == label || is_child(shape));
        any(family.filter(|shape| !shape.is_abstract).map(|shape| self.test(&shape.expression, node)))
    }

    fn on_absent(&self) -> Truth {
        match self.missing {
            Missing::Unknown => Open,
            missing => truth(missing == Missing::Assume),
        }
    }

    fn test(&self, expression: &ShapeExpr, node: Node<'a, '_>) -> Truth {
        let id = node.id();
        match &expression.kind {
            ShapeKind::Any => Yes,
            ShapeKind::And(parts) => all(parts.iter().map(|part| self.test(part, node))),
            ShapeKind::Or(parts) => any(parts.iter().map(|part| self.test(part, node))),
            ShapeKind::Not(inner) => not(self.test(inner, node)),
            ShapeKind::Reference(label) => match id.map(|id| (id, label.full.clone())) {
                Some(pair) if self.sure.contains(&pair) => Yes,
                Some(pair) if self.possible.contains(&pair) => Open,
                Some(_) => No,
                None => self.meets(&label.full, node),
            },
            ShapeKind::Node(constraint) => truth(match constraint.kind.as_ref() {
                Some(NodeKind::Values(set)) => id.is_some_and(|id| lists(set, id)),
                Some(NodeKind::Wikibase(Datatype::Item)) => id.is_some(),
                Some(NodeKind::SomeValue) => node.value == Value::SomeValue,
                Some(NodeKind::NoValue) => node.value == Value::NoValue,
                _ => matches!(node.value, Value::String("a")),
            }),
            ShapeKind::Check(check) => self.compare(check, node),
            ShapeKind::Step(Step::Subject, inner) => {
                self.test(inner, Node::of(node.origin.unwrap().snak().subject()))
            }
            _ if id.is_some() && node.entity.is_none() && self.missing != Missing::Empty => self.on_absent(),
            ShapeKind::Shape(shape) => self.braces(shape, node),
            ShapeKind::Class(ClassRelation::InstanceOf, classes) => {
                self.class_path([31, 279], classes, node.entity)
            }
            ShapeKind::Class(_, classes) => self.class_path([279, 279], classes, node.entity),
            ShapeKind::Path(_, classes) => self.class_path([279, 31], classes, node.entity),
            _ => unreachable!(),
        }
    }

    /// All that one step by the first property leads to, and then any number by the second.
    fn reached(&self, [first, further]: [u32; 2], entity: Option<&Entity>) -> BTreeSet<EntityId> {
        let step = |entity: &Entity, number| -> Vec<EntityId> {
            let best = entity.statements_of(PropertyId(number)).filter(|one| is_best(entity, *one));
            best.filter_map(|one| one.main().entity_value()).collect()
        };
        let mut reached = BTreeSet::from_iter(entity.into_iter().flat_map(|entity| step(entity, first)));
        for _ in 0..super::generate::ITEMS {
            let present = reached.iter().filter_map(|id| self.entities.get(id));
            reached.extend(present.flat_map(|class| step(class, further)).collect::<Vec<_>>());
        }
        reached
    }

    fn class_path(&self, steps: [u32; 2], classes: &ValueSet, entity: Option<&Entity>) -> Truth {
        any(self.reached(steps, entity).into_iter().map(|id| {
            if lists(classes, id) || self.entities.contains_key(&id) {
                truth(lists(classes, id))
            } else {
                self.on_absent()
            }
        }))
    }

    /// What the constraints of braces can range over.
    fn items(&self, node: Node<'a, '_>) -> Vec<Item<'a>> {
        let mut items = Vec::new();
        let own = node.entity.map(|entity| (entity, false));
        for (holder, inverse) in own.into_iter().chain(self.entities.values().map(|&other| (other, true))) {
            let mut truthy = Vec::new();
            for statement in holder.statements() {
                let is_seen = match inverse {
                    true => node.id().is_some() && statement.main().entity_value() == node.id(),
                    false => node.share.is_none_or(|share| share.contains(&statement.index())),
                };
                if !is_seen {
                    continue;
                }
                let (property, own) = (statement.main().property(), statement.main().value());
                let value = if inverse { Value::Entity(holder.id()) } else { own };
                let origin = Origin::Statement(statement);
                items.push(Item { view: (property, View::All, inverse), value, origin });
                let is_new = own == Value::SomeValue || !truthy.contains(&(property, own));
                if is_best(holder, statement) && own != Value::NoValue && is_new {
                    truthy.push((property, own));
                    items.push(Item { view: (property, View::Truthy, inverse), value, origin });
                }
            }
        }
        items
    }

    fn terms(&self, shape: &Shape, entity: Option<&'a Entity>) -> Truth {
        let tests = shape.terms.iter().flat_map(|terms| terms.tests.iter().map(|test| (terms.kind, test)));
        all(tests.map(|(kind, test)| {
            let terms = entity.into_iter().flat_map(|entity| entity.terms(kind));
            let truths: Vec<_> =
                terms.map(|term| self.test(&test.value, self.node(Value::String(term.text), None))).collect();
            match test.cardinality {
                Some(cardinality) => truth(admits(cardinality, truths.len())).min(all(truths)),
                None => any(truths),
            }
        }))
    }

    fn braces(&self, shape: &Shape, node: Node<'a, '_>) -> Truth {
        let parent = shape.extends.first().map(|label| &self.declaration(&label.full).expression);
        let members: Vec<&Shape> = [shape].into_iter().chain(parent.map(braces_of)).collect();
        let bodies = Bodies {
            expressions: members
                .iter()
                .map(|member| member.body.as_ref().unwrap().expression.as_ref().unwrap())
                .collect(),
            extra: members.iter().flat_map(|member| &member.extra).collect(),
            closed: shape.closed,
        };
        // The generator gives a restriction nothing that could be undecided.
        let restriction = parent.and_then(|parent| parent.conjuncts().get(1).copied());
        let is_allowed = |share: &[usize]| {
            restriction.is_none_or(|test| self.test(test, Node { share: Some(share), ..node }) == Yes)
        };
        let terms = all(members.iter().map(|member| self.terms(member, node.entity)));
        terms.min(self.block(&bodies, node.entity, &self.items(node), &is_allowed))
    }

    /// `is_allowed` sees the statements that fall to the second of the bodies.
    fn block(
        &self,
        bodies: &Bodies<'_>,
        entity: Option<&'a Entity>,
        items: &[Item<'a>],
        is_allowed: &dyn Fn(&[usize]) -> bool,
    ) -> Truth {
        let view = |constraint: &Constraint| {
            (property(&constraint.predicate), constraint.predicate.view, constraint.inverse)
        };
        let mut constraints: Vec<&Constraint> =
            bodies.expressions.iter().flat_map(|body| constraints(body)).collect();
        // These are generated only as `Anywhere :P test *`.
        let anywhere: Vec<_> =
            constraints.extract_if(.., |own| own.predicate.view == View::Anywhere).collect();
        let everywhere = all(anywhere.into_iter().flat_map(|constraint| {
            let origins = entity
                .into_iter()
                .flat_map(origins)
                .filter(|origin| origin.snak().property() == view(constraint).0);
            origins
                .map(|origin| self.test(&constraint.value, self.node(origin.snak().value(), Some(origin))))
                .collect::<Vec<_>>()
        }));
        let forward = constraints
            .iter()
            .filter(|constraint| !constraint.inverse)
            .map(|constraint| &constraint.predicate);
        let named: Vec<PropertyId> = forward.chain(bodies.extra.iter().copied()).map(property).collect();
        if bodies.closed && items.iter().any(|item| !item.view.2 && !named.contains(&item.view.0)) {
            return No;
        }
        let items: Vec<_> =
            items.iter().filter(|item| constraints.iter().any(|own| view(own) == item.view)).collect();
        let test = |item: &Item<'a>, constraint| {
            if view(constraint) == item.view { self.item(item, constraint) } else { No }
        };
        let tests: Vec<Truth> = items
            .iter()
            .flat_map(|item| constraints.iter().map(|constraint| test(item, constraint)))
            .collect();
        everywhere.min(supervaluate(&tests, |settled| {
            let rows: Vec<&[bool]> = settled.chunks(constraints.len().max(1)).collect();
            let is_extra = |item: &Item<'_>| {
                bodies.extra.iter().any(|name| (property(name), name.view) == (item.view.0, item.view.1))
            };
            let placed =
                (0..items.len()).filter(|&index| rows[index].contains(&true) || !is_extra(items[index]));
            let set = placed.map(|index| 1 << index).sum();
            let passes = |index: usize, constraint: &Constraint| {
                constraints
                    .iter()
                    .position(|own| std::ptr::eq(*own, constraint))
                    .is_some_and(|column| rows[index][column])
            };
            match bodies.expressions[..] {
                [only] => matches(only, set, &passes),
                [child, parent] => splits(set).any(|(own, inherited)| {
                    let share = (0..items.len()).filter(|index| inherited >> index & 1 == 1);
                    let share: Vec<usize> = share.map(|index| items[index].origin.snak().index()).collect();
                    matches(child, own, &passes) && matches(parent, inherited, &passes) && is_allowed(&share)
                }),
                _ => unreachable!(),
            }
        }))
    }

    fn snaks(&self, block: &Block, snaks: impl Iterator<Item = Snak<'a>>) -> Truth {
        let item = |snak: Snak<'a>| Item {
            view: (snak.property(), View::All, false),
            value: snak.value(),
            origin: Origin::Snak(snak),
        };
        self.block(&Bodies::of_block(block), None, &snaks.map(item).collect::<Vec<_>>(), &|_| true)
    }

    fn item(&self, item: &Item<'a>, constraint: &Constraint) -> Truth {
        let value = self.test(&constraint.value, self.node(item.value, Some(item.origin)));
        let Origin::Statement(statement) = item.origin else { return value };
        let has_rank = |word: &RankWord| match word {
            RankWord::BestRank => statement.is_best(),
            word => format!("{word:?}") == format!("{:?}Rank", statement.rank()),
        };
        let references = constraint.references.iter().map(|test| {
            let tests: Vec<_> = statement
                .references()
                .map(|one| any(test.blocks.iter().map(|block| self.snaks(block, one.snaks()))))
                .collect();
            supervaluate(&tests, |settled| {
                admits(test.cardinality, settled.iter().filter(|&&one| one).count())
                    && !(test.all && settled.contains(&false))
            })
        });
        let qualifiers = constraint.qualifiers.iter().map(|block| self.snaks(block, statement.qualifiers()));
        all([value, truth(constraint.ranks.is_empty() || constraint.ranks.iter().any(has_rank))]
            .into_iter()
            .chain(qualifiers)
            .chain(references))
    }
}

impl<'a> Origin<'a> {
    fn snak(self) -> Snak<'a> {
        match self {
            Self::Statement(statement) => statement.main(),
            Self::Snak(snak) => snak,
        }
    }
}

/// Every main value, qualifier and snak of a reference.
fn origins(entity: &Entity) -> impl Iterator<Item = Origin<'_>> {
    entity.statements().flat_map(|statement| {
        let snaks =
            statement.qualifiers().chain(statement.references().flat_map(|reference| reference.snaks()));
        snaks.map(Origin::Snak).chain([Origin::Statement(statement)])
    })
}

fn lists(set: &ValueSet, id: EntityId) -> bool {
    set.members.iter().any(|member| member.to_string() == format!(":{id}"))
}

fn is_best(entity: &Entity, statement: Statement<'_>) -> bool {
    let has_preferred =
        entity.statements_of(statement.main().property()).any(|other| other.rank() == Rank::Preferred);
    statement.rank() == if has_preferred { Rank::Preferred } else { Rank::Normal }
}
