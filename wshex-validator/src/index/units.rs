//! The standard unit of each unit, and the factor that leads to it.

use bigdecimal::BigDecimal;
use foldhash::HashMap;
use wikibase_dump::{Decimal, EntityId, EntityKind, Quantity, last_segment};

/// Wikidata's everyday units, by the numbers of their items: the standard unit, then others with their factors.
const EVERYDAY: [(u64, &[(u64, &str)]); 6] = [
    (
        11574,
        &[
            (723_733, "0.001"),
            (7727, "60"),
            (25235, "3600"),
            (573, "86400"),
            (23387, "604800"),
            (577, "31536000"),
        ],
    ),
    (
        11573,
        &[
            (178_674, "1e-9"),
            (175_821, "1e-6"),
            (174_789, "0.001"),
            (174_728, "0.01"),
            (828_224, "1000"),
            (218_593, "0.0254"),
            (3710, "0.3048"),
            (482_798, "0.9144"),
            (253_276, "1609.344"),
            (93318, "1852"),
        ],
    ),
    (11570, &[(3_241_121, "1e-6"), (41803, "0.001"), (191_118, "1000"), (100_995, "0.45359237")]),
    (25343, &[(35852, "10000"), (712_226, "1e6")]),
    (25517, &[(2_332_346, "1e-6"), (11582, "0.001")]),
    (25236, &[(3_320_608, "1000"), (6_982_035, "1e6")]),
];

/// A table of units.
#[derive(Clone, Debug, Default)]
pub struct Units(HashMap<EntityId, (EntityId, BigDecimal)>);

/// `None` also for a number so long or so large that sums of it would never end.
pub(crate) fn exact(text: &str) -> Option<BigDecimal> {
    Decimal::parse(text).filter(|number| number.total_digits() <= 10_000 && text.len() <= 10_000)?;
    text.parse().ok().filter(|number: &BigDecimal| number.fractional_digit_count().abs() <= 20_000)
}

pub(crate) fn unit_of(quantity: &Quantity<&str>) -> Option<EntityId> {
    EntityId::parse(last_segment(quantity.unit).as_bytes())
}

impl Units {
    /// Wikidata's everyday units of time, length, mass, area, volume and power.
    pub fn everyday() -> Self {
        let item = |number| EntityId::new(EntityKind::Item, number).unwrap_or_default();
        let rows = EVERYDAY.iter().flat_map(|&(standard, others)| {
            others
                .iter()
                .copied()
                .chain([(standard, "1")])
                .map(move |(unit, factor)| (unit, standard, factor))
        });
        Self(
            rows.filter_map(|(unit, standard, factor)| Some((item(unit), (item(standard), exact(factor)?))))
                .collect(),
        )
    }

    /// Reads lines of a unit, its standard unit and the factor, with tabs, commas or spaces between them.
    pub fn parse(text: &str) -> Result<Self, String> {
        let row = |line: &str| match line
            .split([',', '\t', ' '])
            .filter(|cell| !cell.is_empty())
            .collect::<Vec<_>>()[..]
        {
            [unit, standard, factor] => Some((
                last_segment(unit).parse().ok()?,
                (last_segment(standard).parse().ok()?, exact(factor)?),
            )),
            _ => None,
        };
        let lines = (1..).zip(text.lines()).filter(|(number, line)| {
            !line.trim().is_empty()
                && !line.starts_with('#')
                && (*number > 1 || line.contains(|c: char| c.is_ascii_digit()))
        });
        lines.map(|(number, line)| row(line).ok_or(format!("line {number} should be a unit, its standard unit and a factor, as in `Q828224 Q11573 1000`"))).collect::<Result<_, _>>().map(Self)
    }

    /// Adds the rows of another table, for the units that this one lacks.
    pub fn fill_from(&mut self, other: Self) {
        other.0.into_iter().for_each(|(unit, row)| _ = self.0.entry(unit).or_insert(row));
    }

    /// Each unit with its standard unit and its factor, in the order of their ids.
    pub fn rows(&self) -> Vec<(EntityId, EntityId, String)> {
        let mut rows: Vec<_> = self
            .0
            .iter()
            .map(|(&unit, (standard, factor))| (unit, *standard, factor.to_plain_string()))
            .collect();
        rows.sort_unstable();
        rows
    }

    pub(crate) fn learn(&mut self, unit: EntityId, standard: EntityId, factor: &str) {
        self.0.extend(exact(factor).map(|factor| (unit, (standard, factor))));
    }
}

/// The units that a test goes by: first those that it was given, then those that the input defines.
#[derive(Clone, Copy)]
pub(crate) struct Conversions<'a> {
    pub given: &'a Units,
    pub learned: &'a Units,
}

impl Conversions<'_> {
    fn row(&self, unit: EntityId) -> Option<&(EntityId, BigDecimal)> {
        self.given.0.get(&unit).or_else(|| self.learned.0.get(&unit))
    }

    pub fn standard(&self, unit: EntityId) -> EntityId {
        self.row(unit).map_or(unit, |row| row.0)
    }

    pub fn convert(&self, amount: BigDecimal, unit: Option<EntityId>) -> BigDecimal {
        match unit.and_then(|unit| self.row(unit)) {
            Some((_, factor)) => amount * factor,
            None => amount,
        }
    }

    pub fn standard_amount(&self, quantity: &Quantity<&str>) -> Option<BigDecimal> {
        Some(self.convert(exact(quantity.amount)?, unit_of(quantity)))
    }
}
