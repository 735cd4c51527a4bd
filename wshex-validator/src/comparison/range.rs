//! Orders times and quantities as Wikidata's constraints do.

use std::time::SystemTime;

use bigdecimal::BigDecimal;
use wikibase_dump::{Entity, EntityId, PropertyId, Rank, Value};

use crate::index::Conversions;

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
    pub fn units(&self) -> impl Iterator<Item = EntityId> {
        self.limits.iter().filter_map(|limit| if let Limit::Amount(_, unit) = limit { *unit } else { None })
    }

    /// `other` is the value that the difference is taken from. A value that cannot be read passes.
    pub fn holds(
        &self,
        value: Value<&str>,
        other: Option<Value<&str>>,
        units: Conversions<'_>,
        now: Option<SystemTime>,
    ) -> bool {
        let converted = |amount: &BigDecimal, unit| units.convert(amount.clone(), unit);
        match (value, other) {
            (_, None) if self.from.is_some() => true,
            (Value::Time(time), None) => time.seconds().is_none_or(|own| {
                let [least, most] = &self.limits;
                let within = |limit: &Limit, side: fn(&i128, &i128) -> bool| match limit {
                    Limit::Open => true,
                    Limit::Now => side(&own, &seconds_at(now.unwrap_or_else(SystemTime::now))),
                    Limit::Seconds(limit) => side(&own, limit),
                    Limit::Amount(..) => false,
                };

                within(least, i128::ge) && within(most, i128::le)
            }),
            (Value::Quantity(quantity), None) => {
                units.standard_amount(&quantity).is_none_or(|own| self.admits(&own, converted))
            }
            (Value::Quantity(own), Some(Value::Quantity(other))) => units
                .standard_amount(&own)
                .zip(units.standard_amount(&other))
                .is_none_or(|(own, other)| self.admits(&(own - other), converted)),
            (Value::Time(own), Some(Value::Time(other))) if self.in_years => own
                .half_years_since(&other)
                .is_none_or(|halves| self.admits(&halves.into(), |amount, _| amount.double())),
            (Value::Time(own), Some(Value::Time(other))) => own
                .seconds()
                .zip(other.seconds())
                .is_none_or(|(own, other)| self.admits(&(own - other).into(), converted)),
            _ => false,
        }
    }

    fn admits(
        &self,
        number: &BigDecimal,
        read: impl Fn(&BigDecimal, Option<EntityId>) -> BigDecimal,
    ) -> bool {
        let within = |limit: &Limit, side: fn(&BigDecimal, &BigDecimal) -> bool| match limit {
            Limit::Open => true,
            Limit::Amount(amount, unit) => side(number, &read(amount, *unit)),
            Limit::Now | Limit::Seconds(_) => false,
        };
        within(&self.limits[0], BigDecimal::ge) && within(&self.limits[1], BigDecimal::le)
    }
}

fn seconds_at(time: SystemTime) -> i128 {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(since) => since.as_secs().into(),
        Err(before) => -i128::from(before.duration().as_secs()),
    }
}

/// The earliest start or the latest end; unknown if any live statement gives no time.
fn extreme(entity: &Entity, properties: &[PropertyId], pick: fn(i128, i128) -> i128) -> Option<i128> {
    let live = properties
        .iter()
        .flat_map(|&property| entity.statements_of(property))
        .filter(|statement| statement.rank() != Rank::Deprecated);
    let times =
        live.map(
            |statement| if let Value::Time(time) = statement.main().value() { time.seconds() } else { None },
        );
    times.reduce(|all, one| Some(pick(all?, one?)))?
}

/// Whether nothing shows that one of two entities ended before the other began.
pub(crate) fn overlap(entities: [&Entity; 2], [starts, ends]: &[Vec<PropertyId>; 2]) -> bool {
    let [(start, end), (other_start, other_end)] =
        entities.map(|entity| (extreme(entity, starts, i128::min), extreme(entity, ends, i128::max)));
    let precedes =
        |end: Option<i128>, start: Option<i128>| end.zip(start).is_some_and(|(end, start)| end < start);
    precedes(end, start)
        || precedes(other_end, other_start)
        || !(precedes(end, other_start) || precedes(other_end, start))
}
