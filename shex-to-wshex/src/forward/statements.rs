//! The short form of a statement: what stands by itself in its block becomes a value, ranks and references.

use wikibase_dump::{Datatype, PropertyId};
use wshex_parser::ast::{
    Attribute, Block, Body, Constraint, Name, NodeKind, Predicate, RankWord, References, SetTerm, ShapeExpr,
    ShapeKind, TripleExpr, View,
};

use super::Converter;
use super::braces::{Braces, on_one_triple};
use crate::traits::{admits, node_kind};

impl Braces {
    /// Takes out the one constraint on a predicate, if it stands by itself and `convert` can say it otherwise.
    fn take<T>(
        &mut self,
        predicate: &Predicate,
        convert: impl FnOnce(&TripleExpr, &ShapeExpr, bool) -> Option<T>,
    ) -> Option<T> {
        let is_it = |member: &TripleExpr| {
            member.notes.is_empty()
                && member.constraint().is_some_and(|constraint| constraint.predicate == *predicate)
        };
        let index = self.members.iter().position(is_it).filter(|_| self.mentions(predicate) == 1)?;
        let member = &self.members[index];
        let converted = convert(member, &member.constraint()?.value, self.extra.contains(predicate))?;
        self.members.remove(index);
        self.extra.retain(|extra| extra != predicate);
        Some(converted)
    }
}

fn attribute(view: View, attribute: Attribute) -> Predicate {
    Predicate { view, name: Name::Attribute(attribute) }
}

/// The datatype of the values that have a part which braces demand.
fn implied_datatype(expression: &ShapeExpr) -> Option<Datatype> {
    let ShapeKind::Shape(shape) = &expression.kind else { return None };
    let members = shape.body.as_ref()?.expression.clone()?.into_members();
    members.iter().filter(|member| member.cardinality.min > 0).find_map(|member| {
        match member.constraint()?.predicate.attribute()? {
            Attribute::Amount | Attribute::Unit | Attribute::LowerBound | Attribute::UpperBound => {
                Some(Datatype::Quantity)
            }
            Attribute::Date | Attribute::Precision | Attribute::Timezone | Attribute::Calendar => {
                Some(Datatype::Time)
            }
            Attribute::Latitude | Attribute::Longitude | Attribute::GeoPrecision | Attribute::Globe => {
                Some(Datatype::GlobeCoordinate)
            }
            _ => None,
        }
    })
}

/// The last segments of the IRIs that an expression lists, if it does nothing else.
fn listed(expression: &ShapeExpr) -> Option<Vec<&str>> {
    let NodeKind::Values(set) = node_kind(expression)? else { return None };
    let names = set.members.iter().map(|member| match &member.term {
        SetTerm::Iri(iri) if !member.stem => iri.full.strip_prefix(wikibase_dump::rdf::WIKIBASE),
        _ => None,
    });
    names.collect()
}

fn ranks(member: &TripleExpr, value: &ShapeExpr, is_extra: bool) -> Option<Vec<RankWord>> {
    let word = |name| match name {
        "PreferredRank" => Some(RankWord::PreferredRank),
        "NormalRank" => Some(RankWord::NormalRank),
        "DeprecatedRank" => Some(RankWord::DeprecatedRank),
        _ => None,
    };
    match () {
        () if !admits(member.cardinality, 1) => None,
        () if value.kind == ShapeKind::Any || is_extra && admits(member.cardinality, 0) => Some(Vec::new()),
        () => {
            listed(value)?.into_iter().map(word).collect::<Option<Vec<_>>>().filter(|words| !words.is_empty())
        }
    }
}

fn references(member: &TripleExpr, value: &ShapeExpr, is_extra: bool, distinct: bool) -> Option<References> {
    let block = |expression: &ShapeExpr| match &expression.kind {
        ShapeKind::Any => Some(Block::default()),
        ShapeKind::Block(block) => Some((**block).clone()),
        _ => None,
    };
    let blocks = if let ShapeKind::Or(parts) = &value.kind {
        parts.iter().map(block).collect::<Option<_>>()?
    } else {
        vec![block(value)?]
    };
    let cardinality = member.cardinality;
    // Equal references can make no difference between none and some.
    let counts = cardinality.min > 1 || cardinality.max.is_some_and(|max| max > 0);
    Some(References {
        all: !is_extra && value.kind != ShapeKind::Any,
        distinct: distinct && counts,
        blocks,
        cardinality,
        span: member.span,
    })
}

impl Converter<'_> {
    /// The tests of `ps:` and `psv:`, as tests of the statement's value.
    pub(super) fn take_value(&mut self, braces: &mut Braces, property: PropertyId) -> Vec<ShapeExpr> {
        let or_no_value = if self.options.loose { self.take_value_or_none(braces, property) } else { None };
        let simple = braces.take(&attribute(View::Truthy, Attribute::Value), |member, value, is_extra| {
            let no_value = ShapeExpr::from(NodeKind::NoValue);
            let needs_guard = !self.options.loose && self.definitions.takes_no_value(value) != Some(false);
            let passes = ShapeExpr::all(
                [value.clone()].into_iter().chain(needs_guard.then(|| no_value.clone().negated())),
            );
            Some(on_one_triple(passes, no_value, member.cardinality, is_extra).at(value.span))
        });
        let full = braces.take(&attribute(View::Full, Attribute::Value), |member, value, is_extra| {
            let kinds = [Datatype::Time, Datatype::Quantity, Datatype::GlobeCoordinate]
                .map(|datatype| NodeKind::Wikibase(datatype).into());
            let has_parts = ShapeExpr::any(kinds);
            let passes = match implied_datatype(value) {
                Some(datatype) => {
                    ShapeKind::Beside(vec![NodeKind::Wikibase(datatype).into(), value.clone()]).into()
                }
                None => ShapeExpr::all([has_parts.clone(), value.clone()]),
            };
            Some(on_one_triple(passes, has_parts.negated(), member.cardinality, is_extra).at(value.span))
        });
        // A quantity has a value node in any case.
        let kinds = simple.as_ref().map(
            |simple| |full: &ShapeExpr| matches!(&full.kind, ShapeKind::Or(kinds) if kinds.contains(simple)),
        );
        let full = full.filter(|full| !kinds.is_some_and(|implies| implies(full)));
        let repeats = |simple: &ShapeExpr| matches!(&full, Some(ShapeExpr { kind: ShapeKind::Beside(parts), .. }) if parts[0] == *simple);
        [or_no_value, simple.filter(|simple| !repeats(simple)), full].into_iter().flatten().collect()
    }

    /// Moves the first block that a statement must meet from its value to its own place.
    pub(super) fn shorten(&mut self, constraint: &mut Constraint) {
        let mut tests = match &constraint.value.kind {
            ShapeKind::And(parts) => parts.clone(),
            _ => vec![constraint.value.clone()],
        };
        let Some(index) = tests.iter().position(|test| matches!(test.kind, ShapeKind::Block(_))) else {
            return;
        };
        let ShapeKind::Block(block) = tests.remove(index).kind else { return };
        let Block { extra, body: Body { expression, span }, .. } = *block;
        let mut braces = Braces {
            extra,
            members: expression.map(TripleExpr::into_members).unwrap_or_default(),
            conditions: Vec::new(),
        };
        let rdf = |name| Predicate::of_iri(View::Rdf, self.iri(name));
        constraint.ranks = braces.take(&rdf("wikibase:rank"), ranks).unwrap_or_default();
        if constraint.ranks.is_empty() {
            let is_best = |member: &TripleExpr, value: &ShapeExpr, is_extra: bool| {
                ((is_extra || self.options.loose)
                    && member.cardinality.min == 1
                    && listed(value)? == ["BestRank"])
                .then_some(RankWord::BestRank)
            };
            constraint.ranks.extend(braces.take(&rdf("rdf:type"), is_best));
        } else if [RankWord::PreferredRank, RankWord::NormalRank, RankWord::DeprecatedRank]
            .iter()
            .all(|word| constraint.ranks.contains(word))
        {
            constraint.ranks.clear();
        }
        let view = if self.options.loose { View::All } else { View::Truthy };
        constraint.references = braces
            .take(&attribute(view, Attribute::Reference), |member, value, is_extra| {
                references(member, value, is_extra, view == View::Truthy)
            });
        constraint.qualifiers = (!braces.members.is_empty()).then(|| Block {
            closed: false,
            extra: braces.extra,
            body: Body { span, ..Body::of(braces.members) },
        });
        constraint.value = ShapeExpr::all(tests);
    }
}
