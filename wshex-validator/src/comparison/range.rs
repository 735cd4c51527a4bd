//! Orders times and quantities as Wikidata's constraints do.

use std::cmp::Ordering;
use std::time::SystemTime;

use bigdecimal::BigDecimal;
use bigdecimal::num_bigint::Sign;
use wikibase_dump::{Entity, EntityId, PropertyId, Rank, Statement, Value};

use crate::index::{Conversions, exact, unit_of};
use crate::{Sentence, say};

/// The item that Wikidata converts percentages and the like to.
const ONE: u64 = 199;

#[derive(Clone)]
pub(crate) enum Limit {
    Open,
    Now,
    Seconds(i128),
    Amount(BigDecimal, Option<EntityId>),
}

#[derive(Clone)]
pub(crate) struct Range {
    pub limits: [Limit; 2],
    pub from: Option<PropertyId>,
    pub in_years: bool,
}

impl Range {
    /// The units of its limits.
    pub fn units(&self) -> impl Iterator<Item = EntityId> + Clone {
        self.limits.iter().filter_map(|limit| if let Limit::Amount(_, unit) = limit { *unit } else { None })
    }

    /// `other` is the value that the difference is taken from. A value that cannot be read passes. `None` if the
    /// outcome hangs on one of the `unknown_units`.
    pub fn holds(
        &self,
        value: Value<&str>,
        other: Option<Value<&str>>,
        units: Conversions<'_>,
        unknown_units: &[EntityId],
        now: Option<SystemTime>,
    ) -> Option<bool> {
        let mut amounts = match (value, other) {
            (_, None) if self.from.is_some() => return Some(true),
            (Value::Time(time), None) => {
                return Some(time.seconds().is_none_or(|own| self.admits_time(own, now)));
            }
            (Value::Time(own), Some(Value::Time(other))) if self.in_years => {
                return Some(
                    own.half_years_since(&other).is_none_or(|halves| self.admits_half_years(halves.into())),
                );
            }
            (Value::Time(own), Some(Value::Time(other))) => {
                own.seconds().zip(other.seconds()).map(|(own, other)| vec![((own - other).into(), None)])
            }
            (Value::Quantity(own), None) => exact(own.amount).map(|amount| vec![(amount, unit_of(&own))]),
            (Value::Quantity(own), Some(Value::Quantity(other))) => exact(own.amount)
                .zip(exact(other.amount))
                .map(|(amount, base)| vec![(amount, unit_of(&own)), (-base, unit_of(&other))]),
            _ => return Some(false),
        };
        amounts.as_mut().map_or(Some(true), |amounts| self.admits_sum(amounts, units, unknown_units))
    }

    fn admits_time(&self, own: i128, now: Option<SystemTime>) -> bool {
        let within = |limit: &Limit, side: fn(&i128, &i128) -> bool| match limit {
            Limit::Open => true,
            Limit::Now => side(&own, &seconds_at(now.unwrap_or_else(SystemTime::now))),
            Limit::Seconds(limit) => side(&own, limit),
            Limit::Amount(..) => false,
        };
        within(&self.limits[0], i128::ge) && within(&self.limits[1], i128::le)
    }

    fn admits_half_years(&self, halves: BigDecimal) -> bool {
        let within = |limit: &Limit, side: fn(&BigDecimal, &BigDecimal) -> bool| match limit {
            Limit::Open => true,
            Limit::Amount(years, _) => side(&halves, &years.double()),
            Limit::Now | Limit::Seconds(_) => false,
        };
        within(&self.limits[0], BigDecimal::ge) && within(&self.limits[1], BigDecimal::le)
    }

    fn admits_sum(
        &self,
        amounts: &mut Vec<(BigDecimal, Option<EntityId>)>,
        units: Conversions<'_>,
        unknown_units: &[EntityId],
    ) -> Option<bool> {
        let mut outcome = Some(true);
        for (limit, outside) in self.limits.iter().zip([Sign::Minus, Sign::Plus]) {
            match limit {
                Limit::Open => {}
                Limit::Now | Limit::Seconds(_) => return Some(false),
                Limit::Amount(amount, unit) => {
                    amounts.push((-amount, *unit));
                    match units.sign_of_sum(amounts, unknown_units) {
                        Some(sign) if sign == outside => return Some(false),
                        Some(_) => {}
                        None => outcome = None,
                    }
                    amounts.pop();
                }
            }
        }
        outcome
    }

    /// "400 Q180154 is 111.111 Q182429", for an amount that is not in the unit of the limits. Limits that name
    /// no unit are in the standard one, which is then said.
    pub fn say_converted(&self, value: Value<&str>, units: Conversions<'_>) -> Option<Sentence> {
        const DIGITS: u64 = 6;
        let Value::Quantity(quantity) = value else { return None };
        let wanted = self.units().last();
        let (amount, unit) = units.express(exact(quantity.amount)?, unit_of(&quantity)?, wanted)?;
        let shown = amount.with_prec(DIGITS).normalized();
        let mut text = Sentence::default();
        if wanted.is_none() && unit.number() != ONE {
            say!(text, "the range is in ", unit, ", and ");
        }
        say!(text, value, if shown == amount { " is " } else { " is about " }, shown.to_plain_string());
        if wanted.is_some() || unit.number() != ONE {
            say!(text, " ", unit);
        }
        Some(text)
    }
}

fn seconds_at(time: SystemTime) -> i128 {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(since) => since.as_secs().into(),
        Err(before) => -i128::from(before.duration().as_secs()),
    }
}

/// The earliest start or the latest end, with its statement; unknown if any live statement gives no time.
fn extreme<'e>(
    entity: &'e Entity,
    properties: &[PropertyId],
    wanted: Ordering,
) -> Option<(i128, Statement<'e>)> {
    let mut extreme: Option<(i128, Statement<'e>)> = None;
    let statements = properties.iter().flat_map(|&property| entity.statements_of(property));
    for statement in statements.filter(|statement| statement.rank() != Rank::Deprecated) {
        let Value::Time(time) = statement.main().value() else { return None };
        let seconds = time.seconds()?;
        if extreme.is_none_or(|(best, _)| seconds.cmp(&best) == wanted) {
            extreme = Some((seconds, statement));
        }
    }
    extreme
}

/// The dates which show that one of two entities ended before the other began.
pub(crate) fn gap(entities: [&Entity; 2], [starts, ends]: &[Vec<PropertyId>; 2]) -> Option<Sentence> {
    let [(start, end), (other_start, other_end)] = entities
        .map(|entity| (extreme(entity, starts, Ordering::Less), extreme(entity, ends, Ordering::Greater)));
    let reversed = |end: Option<(i128, _)>, start: Option<(i128, _)>| {
        let ((end, ending), (start, beginning)) = end.zip(start)?;
        (end < start).then_some((ending, beginning))
    };
    // Dates that contradict each other show nothing.
    if reversed(end, start).is_some() || reversed(other_end, other_start).is_some() {
        return None;
    }
    let (ending, beginning): (Statement<'_>, Statement<'_>) =
        reversed(end, other_start).or(reversed(other_end, start))?;
    let mut text = Sentence::default();
    say!(
        text,
        "the ",
        ending.main().property(),
        " of ",
        ending.subject().id(),
        " is ",
        ending.main().value()
    );
    say!(text, ", before the ", beginning.main().property(), " of ", beginning.subject().id());
    say!(text, ", which is ", beginning.main().value());
    Some(text)
}
