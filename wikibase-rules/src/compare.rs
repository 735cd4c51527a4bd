//! Compares values that stand for ranges.

use std::cmp::{Ordering, Reverse};

use wikibase_dump::{Coordinate, Datatype, Decimal, Quantity, Value, last_segment};

use crate::tables::{Tables, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    MainValue,
    Necessarily,
    Possibly,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Earlier,
    Later,
    Intersection,
}

impl Relation {
    pub fn admits(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Point<'a> {
    Day(i128),
    Amount(Decimal<'a>),
    Text(&'a str),
    /// In billionths.
    Degrees(i64),
}

/// A range on one axis, with both ends in it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Extent<'a> {
    /// The kind of value, and its unit, language or globe. Only extents on one scale compare.
    scale: (u8, &'a str),
    main: Point<'a>,
    least: Point<'a>,
    most: Point<'a>,
}

impl<'a> Extent<'a> {
    fn of(value: Value<&'a str>) -> Option<Self> {
        let text = |scale, text| Self {
            scale,
            main: Point::Text(text),
            least: Point::Text(text),
            most: Point::Text(text),
        };
        Some(match value {
            Value::Time(time) => {
                let [least, main, most] = time.days()?.map(Point::Day);
                Self { scale: (0, ""), main, least, most }
            }
            Value::Quantity(Quantity { amount, unit, lower_bound, upper_bound }) => {
                let point =
                    |bound: Option<&'a str>| Decimal::parse(bound.unwrap_or(amount)).map(Point::Amount);
                Self {
                    scale: (1, last_segment(unit)),
                    main: point(None)?,
                    least: point(lower_bound)?,
                    most: point(upper_bound)?,
                }
            }
            Value::String(string) => text((2, ""), string),
            Value::Text { text: words, language } => text((3, language), words),
            _ => return None,
        })
    }

    /// Of the longitudes that name the place, it takes the one nearest to that of `near`.
    fn axes(place: Coordinate<&'a str>, near: Coordinate<&str>) -> [Self; 2] {
        let turns = ((near.longitude - place.longitude) / 360.0).round();
        let longitude =
            if place.latitude.abs() == 90.0 { near.longitude } else { place.longitude + 360.0 * turns };
        let (point, reach) = (
            |degrees: f64| Point::Degrees((degrees * 1e9).round() as i64),
            place.precision.unwrap_or(0.0).abs() / 2.0,
        );
        [place.latitude, longitude].map(|degrees| Self {
            scale: (4, last_segment(place.globe)),
            main: point(degrees),
            least: point(degrees - reach),
            most: point(degrees + reach),
        })
    }

    fn pair(a: Value<&'a str>, b: Value<&'a str>) -> Option<(Self, Self)> {
        Self::of(a).zip(Self::of(b)).filter(|(a, b)| a.scale == b.scale)
    }

    fn relates(self, mode: Mode, relation: Relation, other: Self) -> bool {
        // The orders that their points can stand in.
        let possible = [
            (Ordering::Less, self.least < other.most),
            (Ordering::Equal, self.least <= other.most && other.least <= self.most),
            (Ordering::Greater, self.most > other.least),
        ];
        let mut orders = possible.into_iter().filter(|&(_, can)| can).map(|(order, _)| order);
        match mode {
            Mode::MainValue => relation.admits(self.main.cmp(&other.main)),
            Mode::Necessarily => orders.all(|order| relation.admits(order)),
            Mode::Possibly => orders.any(|order| relation.admits(order)),
        }
    }

    fn lies_within(self, other: Self) -> bool {
        other.least <= self.least && self.most <= other.most
    }
}

/// Values that have no order between them are equal only if they are the same.
pub(crate) fn holds(tables: &Tables<'_>, mode: Mode, a: Term, relation: Relation, b: Term) -> bool {
    let (left, right) = (tables.value(a), tables.value(b));
    if let Some((a, b)) = Extent::pair(left, right) {
        return a.relates(mode, relation, b);
    }
    let is_equal = |mode| match (left, right) {
        (Value::Coordinate(a), Value::Coordinate(b)) => {
            (Extent::axes(a, a).into_iter().zip(Extent::axes(b, a)))
                .all(|(a, b)| a.scale == b.scale && a.relates(mode, Relation::Equal, b))
        }
        _ => a == b,
    };
    match (relation, mode) {
        (Relation::Equal, _) => is_equal(mode),
        (Relation::Unequal, Mode::MainValue) => !is_equal(mode),
        (Relation::Unequal, Mode::Necessarily) => !is_equal(Mode::Possibly),
        (Relation::Unequal, Mode::Possibly) => !is_equal(Mode::Necessarily),
        _ => false,
    }
}

/// Whether two values say the same to a reader: two unknown values do, and two spellings of one range.
pub(crate) fn read_alike(tables: &Tables<'_>, a: Term, b: Term) -> bool {
    a == b
        || a.is_listed()
            && match (tables.value(a), tables.value(b)) {
                (Value::SomeValue, Value::SomeValue) => true,
                (a, b) => Extent::pair(a, b).is_some_and(|(a, b)| {
                    a.lies_within(b) && b.lies_within(a) && (a.main == b.main || a.scale.0 == 0)
                }),
            }
}

/// The operand that a function gives; `None` if it gives nothing, or a value that is neither.
pub(crate) fn choose(tables: &Tables<'_>, function: Function, a: Term, b: Term) -> Option<Term> {
    // The number breaks ties, so that the order of premises does not matter.
    let (a, b) = (a.min(b), a.max(b));
    let first_if = |wins| Some(if wins { a } else { b });
    match (function, tables.value(a), tables.value(b)) {
        _ if a == b => Some(a),
        (Function::Earlier | Function::Later, left @ Value::SomeValue, _)
        | (Function::Earlier | Function::Later, left, Value::SomeValue) => {
            first_if(left != Value::SomeValue || tables.value(b) == Value::SomeValue)
        }
        (Function::Intersection, Value::Coordinate(left), Value::Coordinate(right)) => {
            first_if(left.precision <= right.precision)
                .filter(|_| holds(tables, Mode::Possibly, a, Relation::Equal, b))
        }
        (_, left, right) => {
            let (left, right) = Extent::pair(left, right)?;
            match (function, left.least, right.least) {
                (Function::Later, ..) => {
                    first_if((left.least, Reverse(left.most)) >= (right.least, Reverse(right.most)))
                }
                (Function::Earlier, ..) => {
                    first_if((left.most, Reverse(left.least)) <= (right.most, Reverse(right.least)))
                }
                _ if left.lies_within(right) || right.lies_within(left) => first_if(left.lies_within(right)),
                // A decade can straddle two centuries, and no precision says what they share.
                (_, Point::Day(first), Point::Day(other_first))
                    if left.relates(Mode::Possibly, Relation::Equal, right) =>
                {
                    let (Point::Day(last), Point::Day(other_last)) = (left.most, right.most) else {
                        return None;
                    };
                    first_if(last - first <= other_last - other_first)
                }
                _ => None,
            }
        }
    }
}

/// The only new values are amounts made of the bounds of others, so there are finitely many.
pub(crate) fn apply(tables: &mut Tables<'_>, function: Function, a: Term, b: Term) -> Option<Term> {
    choose(tables, function, a, b).or_else(|| {
        let (Value::Quantity(left), Value::Quantity(right)) = (tables.value(a), tables.value(b)) else {
            return None;
        };
        if function != Function::Intersection || !holds(tables, Mode::Possibly, a, Relation::Equal, b) {
            return None;
        }
        let sorted = |mut amounts: [&'_ str; 2]| {
            amounts.sort_by(|a, b| (Decimal::parse(a), a).cmp(&(Decimal::parse(b), b)));
            amounts.map(str::to_owned)
        };
        let [_, lower] = sorted([left, right].map(|own| own.lower_bound.unwrap_or(own.amount)));
        let [upper, _] = sorted([left, right].map(|own| own.upper_bound.unwrap_or(own.amount)));
        let ([least, _], unit) = (sorted([left.amount, right.amount]), left.unit.to_owned());
        let [_, raised] = sorted([&least, &lower]);
        let [amount, _] = sorted([&raised, &upper]);
        let shared =
            Quantity { amount: &*amount, unit: &unit, lower_bound: Some(&lower), upper_bound: Some(&upper) };
        Some(tables.term(Value::Quantity(shared), Datatype::Quantity, &[]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_overlap_round_the_globe() {
        let mut tables = Tables::default();
        let [west, east, far] = [-179.9, 179.9, 170.0].map(|longitude| {
            let place = Coordinate { latitude: 0.0, longitude, precision: Some(1.0), globe: "Q2" };
            tables.term(Value::Coordinate(place), Datatype::GlobeCoordinate, &[])
        });
        assert_eq!(
            [east, far].map(|other| holds(&tables, Mode::Possibly, west, Relation::Equal, other)),
            [true, false]
        );
    }

    #[test]
    fn amounts_share_what_lies_within_both_bounds() {
        let mut tables = Tables::default();
        let [a, b, shared] =
            [["+1", "+2", "+5"], ["+4", "+7", "+8"], ["+4", "+4", "+5"]].map(|[lower, amount, upper]| {
                let quantity =
                    Quantity { amount, unit: "1", lower_bound: Some(lower), upper_bound: Some(upper) };
                tables.term(Value::Quantity(quantity), Datatype::Quantity, &[])
            });
        assert_eq!(apply(&mut tables, Function::Intersection, a, b), Some(shared));
    }
}
