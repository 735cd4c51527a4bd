//! The rules of the language, transcribed with no thought of speed: every split is tried, and every way of
//! settling the undecided tests.

use std::collections::{BTreeMap, BTreeSet};

use wikibase_dump::{Datatype, Entity, EntityId, PropertyId, Rank, Snak, Statement, Value};
use wshex_parser::ast::*;
use wshex_validator::{Missing, Verdict};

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

/// `set` has a bit for each item.
fn matches(expression: &TripleExpr, set: u32, passes: &dyn Fn(usize, &Constraint) -> bool) -> bool {
    fn splits(set: u32) -> impl Iterator<Item = (u32, u32)> {
        std::iter::successors(Some(set), move |&part| (part > 0).then(|| (part - 1) & set))
            .map(move |part| (part, set ^ part))
    }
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
    /// Its property, and whether it is truthy and inverse.
    view: (PropertyId, bool, bool),
    value: Value<&'a str>,
    statement: Option<Statement<'a>>,
}

type Pairs = BTreeSet<(EntityId, String)>;

/// The entities, and what is taken to be so of them: the pairs that surely hold, and those that may.
struct World<'a> {
    schema: &'a Schema,
    entities: &'a BTreeMap<EntityId, &'a Entity>,
    missing: Missing,
    sure: &'a Pairs,
    possible: &'a Pairs,
}

/// The verdicts on `entities` for the schema's first shape.
pub fn verdicts(schema: &Schema, entities: &[Entity], missing: Missing) -> Vec<Verdict> {
    let by_id = &entities.iter().map(|entity| (entity.id(), entity)).collect();
    let ids = (1..=super::generate::ITEMS).map(|number| format!("Q{number}").parse::<EntityId>().unwrap());
    let every: Pairs =
        ids.flat_map(|id| schema.declarations().map(move |shape| (id, shape.label.full.clone()))).collect();
    let step = |sure: &Pairs, possible: &Pairs, least: Truth| -> Pairs {
        let world = World { schema, entities: by_id, missing, sure, possible };
        every
            .iter()
            .filter(|(id, label)| {
                world.test(world.shape(label), Value::Entity(*id), world.entities.get(id).copied()) >= least
            })
            .cloned()
            .collect()
    };
    let greatest = |mut pairs: Pairs, step: &dyn Fn(&Pairs) -> Pairs| loop {
        let next = &step(&pairs) & &pairs;
        if next == pairs {
            return pairs;
        }
        pairs = next;
    };
    let mut sure = Pairs::new();
    loop {
        let possible = greatest(every.clone(), &|possible| step(&sure, possible, Open));
        let next = greatest(possible.clone(), &|sure| step(sure, &possible, Yes));
        if next == sure {
            let world = World { schema, entities: by_id, missing, sure: &sure, possible: &possible };
            let judge =
                |entity| world.test(world.shape("S0"), Value::Entity(Entity::id(entity)), Some(entity));
            return entities
                .iter()
                .map(|entity| [Verdict::Fails, Verdict::Undecided, Verdict::Conforms][judge(entity) as usize])
                .collect();
        }
        sure = next;
    }
}

impl<'a> World<'a> {
    fn shape(&self, label: &str) -> &'a ShapeExpr {
        &self.schema.declarations().find(|shape| shape.label.full == label).unwrap().expression
    }

    /// `entity` has the contents of `value`, if that is an entity of the input.
    fn test(&self, expression: &ShapeExpr, value: Value<&str>, entity: Option<&'a Entity>) -> Truth {
        let id = if let Value::Entity(id) = value { Some(id) } else { None };
        match &expression.kind {
            ShapeKind::Any => Yes,
            ShapeKind::And(parts) => all(parts.iter().map(|part| self.test(part, value, entity))),
            ShapeKind::Or(parts) => any(parts.iter().map(|part| self.test(part, value, entity))),
            ShapeKind::Not(inner) => not(self.test(inner, value, entity)),
            ShapeKind::Reference(label) => match id.map(|id| (id, label.full.clone())) {
                Some(pair) if self.sure.contains(&pair) => Yes,
                Some(pair) => {
                    if self.possible.contains(&pair) {
                        Open
                    } else {
                        No
                    }
                }
                None => self.test(self.shape(&label.full), value, None),
            },
            ShapeKind::Node(node) => truth(match node.kind.as_ref() {
                Some(NodeKind::Values(set)) => id.is_some_and(|id| lists(set, id)),
                Some(NodeKind::Wikibase(Datatype::Item)) => id.is_some(),
                Some(NodeKind::SomeValue) => value == Value::SomeValue,
                Some(NodeKind::NoValue) => value == Value::NoValue,
                _ => matches!(value, Value::String("a")),
            }),
            _ if id.is_some() && entity.is_none() && self.missing != Missing::Empty => {
                if self.missing == Missing::Assume { Yes } else { Open }
            }
            ShapeKind::Shape(shape) => self.braces(shape, id, entity),
            ShapeKind::Class(relation, classes) => self.class_path(*relation, classes, entity),
            _ => unreachable!(),
        }
    }

    fn class_path(&self, relation: ClassRelation, classes: &ValueSet, entity: Option<&Entity>) -> Truth {
        let step = |entity: &Entity, number| -> Vec<EntityId> {
            entity
                .statements_of(PropertyId(number))
                .filter(|one| is_best(entity, *one))
                .filter_map(|one| one.main().entity_value())
                .collect()
        };
        let first = if relation == ClassRelation::InstanceOf { 31 } else { 279 };
        let mut reached = BTreeSet::from_iter(entity.into_iter().flat_map(|entity| step(entity, first)));
        for _ in 0..super::generate::ITEMS {
            reached.extend(
                reached
                    .iter()
                    .filter_map(|id| self.entities.get(id))
                    .flat_map(|class| step(class, 279))
                    .collect::<Vec<_>>(),
            );
        }
        any(reached.into_iter().map(|id| match self.missing {
            _ if lists(classes, id) || self.entities.contains_key(&id) => truth(lists(classes, id)),
            Missing::Unknown => Open,
            missing => truth(missing == Missing::Assume),
        }))
    }

    fn braces(&self, shape: &Shape, id: Option<EntityId>, entity: Option<&'a Entity>) -> Truth {
        let mut items = Vec::new();
        let holders = entity
            .map(|entity| (entity, false))
            .into_iter()
            .chain(self.entities.values().map(|&other| (other, true)));
        for (holder, inverse) in holders {
            let mut truthy = Vec::new();
            for statement in holder
                .statements()
                .filter(|statement| !inverse || id.is_some() && statement.main().entity_value() == id)
            {
                let (property, own) = (statement.main().property(), statement.main().value());
                let value = if inverse { Value::Entity(holder.id()) } else { own };
                items.push(Item { view: (property, false, inverse), value, statement: Some(statement) });
                if is_best(holder, statement)
                    && own != Value::NoValue
                    && (own == Value::SomeValue || !truthy.contains(&(property, own)))
                {
                    truthy.push((property, own));
                    items.push(Item { view: (property, true, inverse), value, statement: None });
                }
            }
        }
        let terms =
            shape.terms.iter().flat_map(|terms| terms.tests.iter().map(|test| (terms.kind, test))).map(
                |(kind, test)| {
                    let tests: Vec<_> = entity
                        .into_iter()
                        .flat_map(|entity| entity.terms(kind))
                        .map(|term| self.test(&test.value, Value::String(term.text), None))
                        .collect();
                    test.cardinality.map_or(any(tests.clone()), |cardinality| {
                        all(tests.clone()).min(truth(admits(cardinality, tests.len())))
                    })
                },
            );
        all(terms).min(self.block(shape.body.as_ref().unwrap(), &shape.extra, shape.closed, &items))
    }

    fn block(&self, body: &Body, extra: &[Predicate], closed: bool, items: &[Item<'_>]) -> Truth {
        let expression = body.expression.as_ref().unwrap();
        let constraints = constraints(expression);
        let view = |constraint: &Constraint| {
            (property(&constraint.predicate), constraint.predicate.view == View::Truthy, constraint.inverse)
        };
        let named = constraints
            .iter()
            .filter(|constraint| !constraint.inverse)
            .map(|constraint| &constraint.predicate)
            .chain(extra);
        if closed
            && items
                .iter()
                .any(|item| !item.view.2 && !named.clone().any(|name| property(name) == item.view.0))
        {
            return No;
        }
        let items: Vec<_> = items
            .iter()
            .filter(|item| constraints.iter().any(|constraint| view(constraint) == item.view))
            .collect();
        let test = |item: &Item<'_>, constraint| {
            if view(constraint) == item.view { self.item(item, constraint) } else { No }
        };
        let tests: Vec<Truth> = items
            .iter()
            .flat_map(|item| constraints.iter().map(|constraint| test(item, constraint)))
            .collect();
        supervaluate(&tests, |settled| {
            let rows: Vec<&[bool]> = settled.chunks(constraints.len()).collect();
            let is_extra = |item: &Item<'_>| {
                extra
                    .iter()
                    .any(|name| (property(name), name.view == View::Truthy) == (item.view.0, item.view.1))
            };
            let set = (0..items.len())
                .filter(|&index| rows[index].contains(&true) || !is_extra(items[index]))
                .map(|index| 1 << index)
                .sum();
            matches(expression, set, &|index, constraint| {
                rows[index][constraints.iter().position(|own| std::ptr::eq(*own, constraint)).unwrap()]
            })
        })
    }

    fn snaks<'s>(&self, block: &Block, snaks: impl Iterator<Item = Snak<'s>>) -> Truth {
        let items: Vec<_> = snaks
            .map(|snak| Item { view: (snak.property(), false, false), value: snak.value(), statement: None })
            .collect();
        self.block(&block.body, &block.extra, block.closed, &items)
    }

    fn item(&self, item: &Item<'_>, constraint: &Constraint) -> Truth {
        let value = self.test(&constraint.value, item.value, None);
        let Some(statement) = item.statement else { return value };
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

fn lists(set: &ValueSet, id: EntityId) -> bool {
    set.members.iter().any(|member| member.to_string() == format!(":{id}"))
}

fn is_best(entity: &Entity, statement: Statement<'_>) -> bool {
    let has_preferred =
        entity.statements_of(statement.main().property()).any(|other| other.rank() == Rank::Preferred);
    statement.rank() == if has_preferred { Rank::Preferred } else { Rank::Normal }
}
