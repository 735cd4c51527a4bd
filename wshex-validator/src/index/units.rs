//! The standard unit of each unit, and the factor that leads to it.

use bigdecimal::num_bigint::Sign;
use bigdecimal::{BigDecimal, One, Zero};
use foldhash::{HashMap, HashSet};
use wikibase_dump::{Decimal, EntityId, EntityKind, Quantity, last_segment};

use super::Index;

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
pub struct Units {
    rows: HashMap<EntityId, (EntityId, BigDecimal)>,
    /// The units that the rows lead to.
    standards: HashSet<EntityId>,
}

/// `None` also for a number so long or so large that sums of it would never end.
pub(crate) fn exact(text: &str) -> Option<BigDecimal> {
    Decimal::parse(text).filter(|number| number.total_digits() <= 10_000 && text.len() <= 10_000)?;
    text.parse().ok().filter(|number: &BigDecimal| number.fractional_digit_count().abs() <= 20_000)
}

pub(crate) fn unit_of(quantity: &Quantity<&str>) -> Option<EntityId> {
    EntityId::parse(last_segment(quantity.unit).as_bytes())
}

impl Units {
    fn of_rows(rows: HashMap<EntityId, (EntityId, BigDecimal)>) -> Self {
        Self { standards: rows.values().map(|&(standard, _)| standard).collect(), rows }
    }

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
        Self::of_rows(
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
        lines.map(|(number, line)| row(line).ok_or(format!("line {number} should be a unit, its standard unit and a factor, as in `Q828224 Q11573 1000`"))).collect::<Result<_, _>>().map(Self::of_rows)
    }

    /// Adds the rows of another table, for the units that this one lacks.
    pub fn fill_from(&mut self, other: Self) {
        for (unit, row) in other.rows {
            self.standards.insert(self.rows.entry(unit).or_insert(row).0);
        }
    }

    /// Each unit with its standard unit and its factor, in the order of their ids.
    pub fn rows(&self) -> Vec<(EntityId, EntityId, String)> {
        let mut rows: Vec<_> = self
            .rows
            .iter()
            .map(|(&unit, (standard, factor))| (unit, *standard, factor.to_plain_string()))
            .collect();
        rows.sort_unstable();
        rows
    }

    pub(crate) fn learn(&mut self, unit: EntityId, standard: EntityId, factor: &str) {
        if let Some(factor) = exact(factor) {
            self.rows.insert(unit, (standard, factor));
            self.standards.insert(standard);
        }
    }
}

/// The units that a test goes by.
#[derive(Clone, Copy)]
pub(crate) struct Conversions<'a> {
    /// Those that were given, those that the input defines, and the everyday ones. The first that has a unit counts.
    pub tables: [&'a Units; 3],
    /// If absent entities are unknown, what says which entities are at hand.
    pub index: Option<&'a Index>,
}

impl Conversions<'_> {
    fn row(&self, unit: EntityId) -> Option<&(EntityId, BigDecimal)> {
        self.tables.iter().find_map(|table| table.rows.get(&unit))
    }

    /// Those of the units in one test of which it is not known what they convert to. One whose entity is at hand and
    /// has no conversion is its own standard, and so is one that another of them converts to. A stub tells nothing.
    pub fn unknown_among(&self, units: impl Iterator<Item = EntityId> + Clone) -> Vec<EntityId> {
        let Some(index) = self.index else { return Vec::new() };
        let [given, _, everyday] = self.tables;
        let is_known = |unit| {
            self.row(unit).is_some()
                || given.standards.contains(&unit)
                || everyday.standards.contains(&unit)
                || index.has(unit) && !index.stubs.contains(unit.to_bits())
        };
        let mut unknown: Vec<EntityId> = units.clone().filter(|&unit| !is_known(unit)).collect();
        if !unknown.is_empty() {
            let standards: Vec<EntityId> = units.filter_map(|unit| Some(self.row(unit)?.0)).collect();
            unknown.retain(|unit| !standards.contains(unit));
            unknown.dedup();
        }
        unknown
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

    /// The sign of a sum of amounts, or `None` if that hangs on the factor of one of the `unknown_units`.
    pub fn sign_of_sum(
        &self,
        amounts: &[(BigDecimal, Option<EntityId>)],
        unknown_units: &[EntityId],
    ) -> Option<Sign> {
        let mut known = BigDecimal::zero();
        let mut unknown: Vec<(EntityId, BigDecimal)> = Vec::new();
        for (amount, unit) in amounts {
            match unit.filter(|unit| unknown_units.contains(unit)) {
                None => known += self.convert(amount.clone(), *unit),
                Some(unit) => match unknown.iter_mut().find(|(other, _)| *other == unit) {
                    Some((_, sum)) => *sum += amount,
                    None => unknown.push((unit, amount.clone())),
                },
            }
        }
        // Whatever a factor is, it is positive.
        let mut sign = known.sign();
        for (_, sum) in unknown {
            match sum.sign() {
                Sign::NoSign => {}
                own if sign == Sign::NoSign || sign == own => sign = own,
                _ => return None,
            }
        }
        Some(sign)
    }

    /// An amount in the unit `wanted`, or else in its standard unit; `None` if that is the unit which it has.
    pub fn express(
        &self,
        amount: BigDecimal,
        unit: EntityId,
        wanted: Option<EntityId>,
    ) -> Option<(BigDecimal, EntityId)> {
        let standard = self.standard(unit);
        let target = wanted.filter(|&wanted| self.standard(wanted) == standard).unwrap_or(standard);
        let divisor = self.convert(BigDecimal::one(), Some(target));
        if target == unit || divisor.is_zero() {
            return None;
        }
        Some((self.convert(amount, Some(unit)) / divisor, target))
    }
}
