//! Evaluates the tests that property constraints are made of.

use wikibase_dump::{Entity, EntityId, PropertyId, Rank, Statement, Value};
use wshex_parser::ast::{Fact, RankWord};

use super::items::snaks_of;
use super::{Compared, Converted, Evaluator, Item, Subject};
use crate::Missing;
use crate::comparison::{Check, Range, count_peers, gap};
use crate::formula::Doubt;
use crate::index::{Conversions, unit_of};
use crate::plan::ExprId;

use crate::truth::Interval;

fn has_rank(statement: Statement<'_>, word: RankWord) -> bool {
    match word {
        RankWord::PreferredRank => statement.rank() == Rank::Preferred,
        RankWord::NormalRank => statement.rank() == Rank::Normal,
        RankWord::DeprecatedRank => statement.rank() == Rank::Deprecated,
        RankWord::BestRank => statement.is_best(),
    }
}

/// The first value of a property that stands with an item.
fn first_beside<'a>(item: Item<'a>, property: PropertyId) -> Option<Value<&'a str>> {
    match item {
        Item::Statement(own) => own
            .subject()
            .statements_of(property)
            .filter(|other| other.rank() != Rank::Deprecated)
            .map(|other| other.main().value())
            .find(|&value| has_value(value)),
        Item::Snak(own) => {
            let (statement, reference) = own.place();
            snaks_of(statement, reference)
                .filter(|other| other.property() == property)
                .map(|other| other.value())
                .find(|&value| has_value(value))
        }
        Item::Piece(_) => None,
    }
}

fn has_value(value: Value<&str>) -> bool {
    !matches!(value, Value::NoValue | Value::SomeValue)
}

impl<'p> Evaluator<'p> {
    pub(super) fn check(
        &mut self,
        expr: ExprId,
        check: &Check,
        subject: &Subject<'_>,
    ) -> Result<bool, Doubt> {
        let value = subject.value;
        let item = subject.origin.copied();
        Ok(match (check, item) {
            (Check::Format(format), _) => {
                matches!(value, Value::String(text) | Value::Text { text, .. } if format.is_match(text)?)
            }
            (&Check::Fact(fact), _) => self.fact(fact, subject.entity_id(), item)?,
            (&Check::Rank(word), Some(Item::Statement(statement))) => has_rank(statement, word),
            (Check::Peers(peers, separators, count), Some(item)) => {
                let found = match item {
                    Item::Statement(own) if self.has_many(own.subject(), item.property()) => {
                        self.tables.peers(expr, own, *peers, separators.as_deref())
                    }
                    _ => {
                        let enough = if count.max == Interval::UNBOUNDED { count.min } else { count.max + 1 };
                        count_peers(item, *peers, separators.as_deref(), enough as usize)
                    }
                };
                count.contains(found as u64)
            }
            (Check::Range(range), _) => self.is_in_range(range, value, item)?,
            (Check::Units(allowed), _) => self.has_unit(allowed, value)?,
            (&Check::ValueOf(property), Some(item)) => item
                .snak()
                .is_some_and(|snak| has_value(value) && self.is_best_value(snak.subject(), property, value)),
            (Check::Unique { separators, list }, Some(item)) if has_value(value) => {
                self.is_unique(item, *list, separators)?
            }
            (Check::Unique { .. }, Some(_)) => true,
            (Check::Overlaps(ends), Some(item)) => {
                let (Some(id), Some(snak)) = (subject.entity_id(), item.snak()) else { return Ok(false) };
                self.consult(id);
                match self.digest(id) {
                    Some(other) => {
                        self.dates = gap([snak.subject(), &other.entity], ends);
                        self.dates.is_none()
                    }
                    None => self.holds_on_absent(id)?,
                }
            }
            (Check::CommonsPage(prefix), _) => match (value, &self.lookups.index.pages) {
                (Value::String(name), Some(pages)) => {
                    *pages.get(&format!("{prefix}{name}")).ok_or(Doubt::Commons)?
                }
                _ => matches!(value, Value::String(_)),
            },
            _ => false,
        })
    }

    fn has_many(&self, entity: &Entity, property: PropertyId) -> bool {
        self.is_large(entity) && entity.statements_of(property).len() >= self.options.large_entity
    }

    fn holds_on_absent(&self, id: EntityId) -> Result<bool, Doubt> {
        match self.options.missing {
            Missing::Unknown => Err(Doubt::Absent(id)),
            Missing::Empty => Ok(false),
            Missing::Assume => Ok(true),
        }
    }

    fn conversions(&self) -> Conversions<'p> {
        let index = self.lookups.index;
        Conversions {
            tables: [&self.options.units, &index.learned_units, &self.validator.everyday_units],
            index: (self.options.missing != Missing::Empty).then_some(index),
        }
    }

    /// For a test that holds only if one of the `unknown` units makes it so.
    fn without_units(&mut self, unknown: &[EntityId]) -> Result<bool, Doubt> {
        let Some((&first, rest)) = unknown.split_first() else { return Ok(false) };
        let outcome = self.holds_on_absent(first);
        if outcome.is_err() {
            self.further_absent.extend(rest);
        }
        outcome
    }

    fn is_in_range(
        &mut self,
        range: &Range,
        value: Value<&str>,
        item: Option<Item<'_>>,
    ) -> Result<bool, Doubt> {
        let other = item.zip(range.from).and_then(|(item, property)| first_beside(item, property));
        let units = || [Some(value), other].into_iter().flatten().filter_map(unit_in).chain(range.units());
        if self.options.follow || self.options.local {
            for unit in units() {
                self.consult(unit);
            }
        }
        let conversions = self.conversions();
        let unknown = conversions.unknown_among(units());
        let Some(holds) = range.holds(value, other, conversions, &unknown, self.options.now) else {
            return self.without_units(&unknown);
        };
        if !holds && let Some(text) = range.say_converted(value, conversions) {
            self.converted.push(Converted { site: self.site, statement: self.statement, text });
        }
        Ok(holds)
    }

    fn has_unit(&mut self, allowed: &[Option<EntityId>], value: Value<&str>) -> Result<bool, Doubt> {
        let Value::Quantity(quantity) = value else { return Ok(false) };
        let Some(own) = unit_of(&quantity) else {
            return Ok(quantity.unit == "1" && allowed.contains(&None));
        };
        let units = self.conversions();
        let allowed = allowed.iter().flatten().copied();
        self.consult(own);
        for unit in allowed.clone() {
            self.consult(unit);
            if units.standard(unit) == units.standard(own) {
                return Ok(true);
            }
        }
        if allowed.clone().next().is_none() {
            return Ok(false);
        }
        self.without_units(&units.unknown_among([own].into_iter().chain(allowed)))
    }

    fn is_best_value(&mut self, entity: &Entity, property: PropertyId, value: Value<&str>) -> bool {
        if self.has_many(entity, property) {
            return self.tables.has_best_value(entity, property, value);
        }
        entity.statements_of(property).any(|other| other.is_best() && other.main().value() == value)
    }

    fn is_unique(&mut self, item: Item<'_>, list: usize, separators: &[PropertyId]) -> Result<bool, Doubt> {
        let index = self.lookups.index;
        let found = index.duplicate_of(item, list, separators, &mut self.lookups.scratch);
        self.duplicate = self.lookups.checked(found).flatten();
        match self.duplicate {
            Some(other) => {
                self.consult(other);
                Ok(false)
            }
            None if index.is_whole => Ok(true),
            None => Err(Doubt::Partial),
        }
    }

    fn fact(&mut self, fact: Fact, id: Option<EntityId>, item: Option<Item<'_>>) -> Result<bool, Doubt> {
        Ok(match (fact, id, item) {
            (Fact::IsSelf, Some(id), _) => id == self.focus,
            (Fact::AsValue, _, Some(Item::Statement(_))) => true,
            (Fact::AsQualifier, _, Some(Item::Snak(snak))) => snak.place().1.is_none(),
            (Fact::AsReference, _, Some(Item::Snak(snak))) => snak.place().1.is_some(),
            (Fact::Exists, Some(id), _) => {
                self.consult(id);
                self.lookups.index.has(id) || self.holds_on_absent(id)?
            }
            (Fact::OnCycle | Fact::LeadsCycle, Some(to), Some(Item::Statement(statement)))
                if statement.is_best() =>
            {
                self.is_on_cycle(statement, to, fact == Fact::LeadsCycle)?
            }
            _ => false,
        })
    }

    /// With `as_first`, whether it is the one step that stands for its group.
    fn is_on_cycle(&mut self, statement: Statement<'_>, to: EntityId, as_first: bool) -> Result<bool, Doubt> {
        let index = self.lookups.index;
        let property = statement.main().property();
        let from = statement.subject().id();
        if self.options.follow {
            self.lookups.compared.push(Compared::Cycle(property, from));
        }
        let is_found = match index.cycles(property) {
            Some(cycles) if as_first => cycles.group_of(from) == Some((from, to)),
            Some(cycles) => cycles.has(from, to),
            None => !as_first && from == to,
        };
        if is_found || index.is_whole { Ok(is_found) } else { Err(Doubt::Partial) }
    }
}

fn unit_in(value: Value<&str>) -> Option<EntityId> {
    if let Value::Quantity(quantity) = value { unit_of(&quantity) } else { None }
}
