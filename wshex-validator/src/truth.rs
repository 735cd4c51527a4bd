//! Kleene's three truth values.

use std::ops::Not;

/// Ordered so that `min` is AND and `max` is OR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Truth {
    False,
    Unknown,
    True,
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

impl Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Unknown => Self::Unknown,
            Self::True => Self::False,
        }
    }
}

/// A range of counts, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Interval {
    pub min: u64,
    pub max: u64,
}

impl Interval {
    pub const UNBOUNDED: u64 = u64::MAX;
    pub const ONE: Self = Self::exactly(1);
    pub const ANY: Self = Self { min: 0, max: Self::UNBOUNDED };
    pub const EMPTY: Self = Self { min: 1, max: 0 };

    pub const fn exactly(count: u64) -> Self {
        Self { min: count, max: count }
    }

    pub fn is_empty(self) -> bool {
        self.min > self.max
    }

    pub fn contains(self, count: u64) -> bool {
        (self.min..=self.max).contains(&count)
    }

    pub fn meet(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub fn plus(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self { min: self.min.saturating_add(other.min), max: self.max.saturating_add(other.max) }
    }

    pub fn times(self, other: Self) -> Self {
        Self { min: self.min.saturating_mul(other.min), max: self.max.saturating_mul(other.max) }
    }

    /// The numbers of parts, each of a size in `each`, whose sizes can add up to a count in `self`.
    pub fn parts_of(self, each: Self) -> Self {
        if self.is_empty() || self.min > 0 && each.max == 0 {
            return Self::EMPTY;
        }
        let unlimited = each.min == 0 || self.max == Self::UNBOUNDED;
        Self {
            min: self.min.div_ceil(each.max.max(1)),
            max: if unlimited { Self::UNBOUNDED } else { self.max / each.min },
        }
    }

    /// Whether a count is in this range, when `sure` things count and `open` more may.
    pub fn admits(self, sure: u64, open: u64) -> Truth {
        let possible = Self { min: sure, max: sure + open };
        match self.meet(possible) {
            both if both == possible => Truth::True,
            both if both.is_empty() => Truth::False,
            _ => Truth::Unknown,
        }
    }
}

impl From<wshex_parser::ast::Cardinality> for Interval {
    fn from(cardinality: wshex_parser::ast::Cardinality) -> Self {
        Self { min: cardinality.min.into(), max: cardinality.max.map_or(Self::UNBOUNDED, u64::from) }
    }
}

/// In words, as in "expected at least 2".
impl std::fmt::Display for Interval {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.min, self.max) {
            (0, 0) => f.write_str("none"),
            (0, Self::UNBOUNDED) => f.write_str("any number"),
            (min, max) if min == max => write!(f, "exactly {min}"),
            (0, max) => write!(f, "at most {max}"),
            (min, Self::UNBOUNDED) => write!(f, "at least {min}"),
            (min, max) => write!(f, "{min} to {max}"),
        }
    }
}
