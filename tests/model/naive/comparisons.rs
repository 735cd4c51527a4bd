//! The tests that compare a value with others, each by looking at all of them.

use std::collections::BTreeSet;

use wikibase_dump::{Entity, EntityId, PropertyId, Rank, Statement, Value, last_segment};
use wshex_parser::ast::{Check, Fact, Iri, Limit, Peers, Range, Separators};

use wshex_validator::Missing;

use super::Truth::{No, Yes};
use super::{Node, Origin, Truth, World, admits, is_best, origins, truth};

fn property_of(iri: &Iri) -> PropertyId {
    iri.last_segment().parse().unwrap()
}

fn has_value(value: Value<&str>) -> bool {
    !matches!(value, Value::NoValue | Value::SomeValue)
}

impl Origin<'_> {
    fn context(self) -> Fact {
        match self {
            Self::Statement(_) => Fact::AsValue,
            Self::Snak(snak) if snak.place().1.is_none() => Fact::AsQualifier,
            Self::Snak(_) => Fact::AsReference,
        }
    }

    /// Whether it makes duplicates of others. A reference does even on a deprecated statement.
    fn is_live(self) -> bool {
        match self {
            Self::Statement(statement) => statement.rank() != Rank::Deprecated,
            Self::Snak(snak) => snak.place().1.is_some() || snak.place().0.rank() != Rank::Deprecated,
        }
    }
}

/// Whether `other` has each snak that `own` has of the properties that separate. An unknown value equals nothing.
fn has_separators_of(
    other: Statement<'_>,
    own: Statement<'_>,
    separates: impl Fn(PropertyId) -> bool,
) -> bool {
    own.qualifiers().filter(|snak| separates(snak.property())).all(|snak| {
        snak.value() != Value::SomeValue
            && other
                .qualifiers()
                .any(|theirs| (theirs.property(), theirs.value()) == (snak.property(), snak.value()))
    })
}

fn count_peers(origin: Origin<'_>, peers: Peers, separators: &Separators) -> usize {
    let property = origin.snak().property();
    let is_valued = |value: Value<&str>| peers != Peers::Valued || value != Value::NoValue;
    let own = match origin {
        Origin::Statement(own) => own,
        Origin::Snak(snak) => {
            let (statement, reference) = snak.place();
            let siblings = reference.map_or(statement.qualifiers(), |reference| reference.snaks());
            return siblings.filter(|other| other.property() == property && is_valued(other.value())).count();
        }
    };
    let separates = |qualifier| match separators {
        Separators::All => true,
        Separators::Listed(listed) => listed.iter().any(|iri| property_of(iri) == qualifier),
    };
    let is_peer = |&other: &Statement<'_>| {
        let has_rank = if peers == Peers::Best {
            is_best(own.subject(), other)
        } else {
            other.rank() != Rank::Deprecated
        };
        let agrees = has_separators_of(other, own, separates) && has_separators_of(own, other, separates);
        has_rank && is_valued(other.main().value()) && (agrees || other.index() == own.index())
    };
    own.subject().statements_of(property).filter(is_peer).count()
}

/// The generator gives an entity at most one start and one end.
fn lifetime(entity: &Entity) -> [Option<&str>; 2] {
    [3, 4].map(|number| match entity.statements_of(PropertyId(number)).next()?.main().value() {
        Value::Time(time) => Some(time.timestamp),
        _ => None,
    })
}

fn overlap(first: &Entity, second: &Entity) -> bool {
    let [start, end] = lifetime(first);
    let [other_start, other_end] = lifetime(second);
    let precedes =
        |end: Option<&str>, start: Option<&str>| end.zip(start).is_some_and(|(end, start)| end < start);
    let is_nonsense = precedes(end, start) || precedes(other_end, other_start);
    is_nonsense || !precedes(end, other_start) && !precedes(other_end, start)
}

fn amount_and_unit(value: Value<&str>) -> Option<(i64, EntityId)> {
    let Value::Quantity(quantity) = value else { return None };
    Some((quantity.amount.parse().unwrap(), last_segment(quantity.unit).parse().unwrap()))
}

impl<'a> World<'a> {
    pub(super) fn compare(&self, check: &Check, node: Node<'a, '_>) -> Truth {
        let id = node.id();
        let is_absent = id.is_some() && node.entity.is_none();
        match (check, node.origin) {
            (Check::Fact(Fact::IsSelf), _) => truth(id == Some(self.focus)),
            (Check::Fact(Fact::Exists) | Check::Overlaps(_), _) if is_absent => self.on_absent(),
            (Check::Fact(Fact::Exists), _) => truth(id.is_some()),
            (Check::Fact(fact @ (Fact::OnCycle | Fact::LeadsCycle)), Some(Origin::Statement(statement))) => {
                truth(id.is_some_and(|to| self.is_on_cycle(statement, to, *fact == Fact::LeadsCycle)))
            }
            (Check::Fact(fact), Some(origin)) => truth(origin.context() == *fact),
            (Check::Rank(_), Some(Origin::Statement(statement))) => {
                truth(statement.rank() == Rank::Deprecated)
            }
            (Check::Peers(peers, separators, count), Some(origin)) => {
                truth(admits(*count, count_peers(origin, *peers, separators)))
            }
            (Check::ValueOf(property), Some(origin)) => {
                let subject = origin.snak().subject();
                let mut best =
                    subject.statements_of(property_of(property)).filter(|&other| is_best(subject, other));
                truth(has_value(node.value) && best.any(|other| other.main().value() == node.value))
            }
            (Check::Unique(_), Some(_)) if !has_value(node.value) => Yes,
            (Check::Unique(separators), Some(origin)) => truth(!self.has_duplicate(origin, separators)),
            (Check::Overlaps(_), Some(origin)) => {
                truth(node.entity.is_some_and(|other| overlap(origin.snak().subject(), other)))
            }
            (Check::Units(allowed), _) => {
                let (_, unit) = amount_and_unit(node.value).unwrap();
                let allowed = allowed[0].as_ref().unwrap().last_segment().parse().unwrap();
                if self.conversion(unit).1 == self.conversion(allowed).1 {
                    Yes
                } else if self.unknown_units(&[unit, allowed]).is_empty() {
                    No
                } else {
                    self.on_absent()
                }
            }
            (Check::Range(range), Some(origin)) => self.is_in_range(range, origin),
            _ => No,
        }
    }

    fn has_duplicate(&self, own: Origin<'a>, separators: &[Iri]) -> bool {
        let separates = |property| separators.iter().any(|iri| property_of(iri) == property);
        let kinds = |statement: Statement<'_>| {
            BTreeSet::from_iter(
                statement.qualifiers().map(|snak| snak.property()).filter(|&own| separates(own)),
            )
        };
        let snak = own.snak();
        let others = self.entities.values().filter(|other| other.id() != snak.subject().id());
        others.flat_map(|other| origins(other)).any(|other| {
            let is_alike = match (own, other) {
                (Origin::Statement(own), Origin::Statement(other)) => {
                    has_separators_of(other, own, separates) && kinds(own) == kinds(other)
                }
                _ => own.context() == other.context(),
            };
            is_alike
                && other.is_live()
                && (other.snak().property(), other.snak().value()) == (snak.property(), snak.value())
        })
    }

    fn is_on_cycle(&self, statement: Statement<'_>, to: EntityId, as_first: bool) -> bool {
        let number = statement.main().property().0;
        let from = statement.subject().id();
        let reaches = |a: EntityId, b| self.reached([number; 2], self.entities.get(&a).copied()).contains(&b);
        let is_member = |id| id != from && reaches(from, id) && reaches(id, from);
        if !is_best(statement.subject(), statement) || !as_first {
            return is_best(statement.subject(), statement) && (from == to || is_member(to));
        }
        let named = self
            .entities
            .get(&from)
            .map(|entity| self.reached([number, 0], Some(entity)))
            .unwrap_or_default();
        let is_least = self.entities.keys().all(|&id| from < id || !is_member(id));
        is_least && named.into_iter().find(|&id| is_member(id)) == Some(to)
    }

    /// The factor of a unit, and its standard unit.
    fn conversion(&self, unit: EntityId) -> (i64, EntityId) {
        let stated =
            self.entities.get(&unit).and_then(|entity| entity.statements_of(PropertyId(2370)).next());
        stated.and_then(|statement| amount_and_unit(statement.main().value())).unwrap_or((1, unit))
    }

    /// Those of the units of one test that are absent, and that none of the others converts to.
    fn unknown_units(&self, units: &[EntityId]) -> Vec<EntityId> {
        let is_standard = |unit| units.iter().any(|&other| other != unit && self.conversion(other).1 == unit);
        let is_unknown =
            |unit| self.missing != Missing::Empty && !self.entities.contains_key(&unit) && !is_standard(unit);
        units.iter().copied().filter(|&unit| is_unknown(unit)).collect()
    }

    /// Tries each limit with every unknown unit being tiny, and being huge.
    fn is_in_range(&self, range: &Range, origin: Origin<'_>) -> Truth {
        const ONE: i64 = 1000;
        let first =
            |iri| origin.snak().subject().statements_of(property_of(iri)).next().unwrap().main().value();
        let with_unit = |value| amount_and_unit(value).map(|(amount, unit)| (amount, Some(unit))).unwrap();
        let own = with_unit(origin.snak().value());
        let base = range.from.as_ref().map_or((0, None), |iri| with_unit(first(iri)));
        let [least, most] = range.limits.each_ref().map(|limit| {
            let Limit::Amount(amount, unit) = limit else { unreachable!() };
            (amount.parse::<i64>().unwrap(), unit.as_ref().map(|unit| unit.last_segment().parse().unwrap()))
        });
        let units: Vec<EntityId> = [own, base, least, most].iter().filter_map(|&(_, unit)| unit).collect();
        let unknown = self.unknown_units(&units);

        let mut outcomes = [BTreeSet::new(), BTreeSet::new()];
        for huge in 0..1 << unknown.len() {
            let standard = |(amount, unit): (i64, Option<EntityId>)| match unknown
                .iter()
                .position(|&own| Some(own) == unit)
            {
                Some(place) if huge >> place & 1 == 1 => amount * ONE * ONE,
                Some(_) => amount,
                None => amount * ONE * unit.map_or(1, |unit| self.conversion(unit).0),
            };
            let difference = standard(own) - standard(base);
            outcomes[0].insert(difference >= standard(least));
            outcomes[1].insert(difference <= standard(most));
        }
        if outcomes.iter().any(|seen| !seen.contains(&true)) {
            No
        } else if outcomes.iter().any(|seen| seen.contains(&false)) {
            self.on_absent()
        } else {
            Yes
        }
    }
}
