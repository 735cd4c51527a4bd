//! Evaluates the tests that property constraints are made of.

use wikibase_dump::{EntityId, PropertyId, Rank, Statement, Value};
use wshex_parser::ast::{Fact, RankWord};

use super::items::snaks_of;
use super::{Evaluator, Item, Lookups, Subject};
use crate::check::{Check, count_peers, overlap};
use crate::formula::Doubt;
use crate::index::{Units, unit_of};
use crate::truth::{Interval, Truth};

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
    let is_value = |value: &Value<&str>| !matches!(value, Value::NoValue | Value::SomeValue);
    match item {
        Item::Statement(own) => own
            .subject()
            .statements_of(property)
            .filter(|other| other.rank() != Rank::Deprecated)
            .map(|other| other.main().value())
            .find(is_value),
        Item::Snak(own) => {
            let (statement, reference) = own.place();
            snaks_of(statement, reference)
                .filter(|other| other.property() == property)
                .map(|other| other.value())
                .find(is_value)
        }
        Item::Piece(_) => None,
    }
}

fn on_absent(lookups: &Lookups<'_>) -> Result<bool, Doubt> {
    Some(lookups.on_absent())
        .filter(|&truth| truth != Truth::Unknown)
        .map(|truth| truth == Truth::True)
        .ok_or(Doubt::Absent)
}

impl Evaluator<'_> {
    pub(super) fn check(&mut self, check: &Check, subject: &Subject<'_>) -> Result<bool, Doubt> {
        let (value, item) = (subject.value, subject.origin.copied());
        let index = self.lookups.as_ref().map(|lookups| lookups.index);
        Ok(match (check, item) {
            (Check::Format(format), _) => {
                matches!(value, Value::String(text) | Value::Text { text, .. } if format.is_match(text)?)
            }
            (&Check::Fact(fact), _) => return self.fact(fact, subject.entity_id(), item),
            (&Check::Rank(word), Some(Item::Statement(statement))) => has_rank(statement, word),
            (Check::Peers(peers, separators, count), Some(item)) => {
                let enough = if count.max == Interval::UNBOUNDED { count.min } else { count.max + 1 };
                count.contains(count_peers(item, *peers, separators.as_deref(), enough as usize) as u64)
            }
            (Check::Range(range), _) => {
                let other = item.zip(range.from).and_then(|(item, property)| first_beside(item, property));
                match index {
                    Some(index) => range.holds(value, other, &index.units),
                    None => range.holds(value, other, &Units::default()),
                }
            }
            (Check::Units(allowed), _) => {
                let (Value::Quantity(quantity), units) = (value, &index.ok_or(Doubt::Partial)?.units) else {
                    return Ok(false);
                };
                let own = unit_of(&quantity).map(|unit| units.standard(unit));
                (own.is_some() || quantity.unit == "1")
                    && allowed.iter().any(|unit| unit.map(|unit| units.standard(unit)) == own)
            }
            (&Check::ValueOf(property), Some(item)) => {
                let mut others =
                    item.snak().into_iter().flat_map(|snak| snak.subject().statements_of(property));
                !matches!(value, Value::NoValue | Value::SomeValue)
                    && others.any(|other| other.is_best() && other.main().value() == value)
            }
            (Check::Unique(separators), Some(item)) => {
                let lookups = self.lookups.as_mut().ok_or(Doubt::Partial)?;
                let found = lookups.index.rival(item, separators, &mut lookups.scratch);
                self.rival = lookups.checked(found);
                let may_have_rival =
                    !lookups.index.is_whole && !matches!(value, Value::NoValue | Value::SomeValue);
                if self.rival.is_none() && may_have_rival {
                    return Err(Doubt::Partial);
                }
                self.rival.is_none()
            }
            (Check::Overlaps(ends), Some(item)) => {
                let (Some(id), Some(snak)) = (subject.entity_id(), item.snak()) else { return Ok(false) };
                let lookups = self.lookups.as_mut().ok_or(Doubt::Absent)?;
                return lookups
                    .entity(id)
                    .map_or_else(|| on_absent(lookups), |other| Ok(overlap([snak.subject(), &other], ends)));
            }
            (Check::CommonsPage(prefix), _) => match (value, index.and_then(|index| index.pages.as_ref())) {
                (Value::String(name), Some(pages)) => {
                    *pages.get(&format!("{prefix}{name}")).ok_or(Doubt::Commons)?
                }
                _ => matches!(value, Value::String(_)),
            },
            _ => false,
        })
    }

    fn fact(&mut self, fact: Fact, id: Option<EntityId>, item: Option<Item<'_>>) -> Result<bool, Doubt> {
        Ok(match (fact, id, item) {
            (Fact::IsSelf, Some(id), _) => id == self.focus,
            (Fact::AsValue, _, Some(Item::Statement(_))) => true,
            (Fact::AsQualifier, _, Some(Item::Snak(snak))) => snak.place().1.is_none(),
            (Fact::AsReference, _, Some(Item::Snak(snak))) => snak.place().1.is_some(),
            (Fact::Exists, Some(id), _) => {
                let lookups = self.lookups.as_mut().ok_or(Doubt::Absent)?;
                lookups.entity(id).is_some() || on_absent(lookups)?
            }
            (Fact::OnCycle | Fact::LeadsCycle, Some(id), Some(Item::Statement(statement)))
                if statement.is_best() =>
            {
                let (index, step) =
                    (self.lookups.as_ref().ok_or(Doubt::Partial)?.index, (statement.subject().id(), id));
                let is_found = index.is_on_cycle(statement.main().property(), step, fact == Fact::LeadsCycle);
                return if is_found || index.is_whole { Ok(is_found) } else { Err(Doubt::Partial) };
            }
            _ => false,
        })
    }
}
