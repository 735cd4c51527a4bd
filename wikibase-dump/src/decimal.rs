//! Exact decimals of any length.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

/// A decimal number, borrowed from its text. Comparison is by value: `+5.0` equals `5`.
#[derive(Clone, Copy, Debug)]
pub struct Decimal<'a> {
    negative: bool,
    /// The significant digits, in the two runs that the point leaves them in.
    digits: [&'a [u8]; 2],
    /// The value is `0.digits` times ten to this power.
    magnitude: i64,
}

impl<'a> Decimal<'a> {
    /// Reads a number such as `+1.50`, `-3`, `.5` or `1e-3`.
    pub fn parse(text: &'a str) -> Option<Self> {
        let negative = text.starts_with('-');
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, i64::from(exponent.parse::<i32>().ok()?)),
            None => (unsigned, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if whole.len() + fraction.len() == 0
            || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit())
        {
            return None;
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let (digits, magnitude) = match (whole, fraction) {
            ("", "") => return Some(Self { negative: false, digits: [&[], &[]], magnitude: 0 }),
            ("", _) => {
                let significant = fraction.trim_start_matches('0');
                (["", significant], significant.len() as i64 - fraction.len() as i64)
            }
            (_, "") => ([whole.trim_end_matches('0'), ""], whole.len() as i64),
            _ => ([whole, fraction], whole.len() as i64),
        };
        Some(Self { negative, digits: digits.map(str::as_bytes), magnitude: magnitude + exponent })
    }

    /// The digits after the point, trailing zeros aside.
    pub fn fraction_digits(&self) -> u64 {
        (self.significant() - self.magnitude).max(0).unsigned_abs()
    }

    /// The digits that XML Schema's `totalDigits` counts: all but leading zeros and those that trail a fraction.
    pub fn total_digits(&self) -> u64 {
        (self.magnitude.max(0).unsigned_abs() + self.fraction_digits()).max(1)
    }

    fn significant(&self) -> i64 {
        (self.digits[0].len() + self.digits[1].len()) as i64
    }

    fn digits(&self) -> impl Iterator<Item = &u8> {
        self.digits[0].iter().chain(self.digits[1])
    }

    fn sign(&self) -> i8 {
        if self.negative { -1 } else { i8::from(self.significant() > 0) }
    }
}

impl Ord for Decimal<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sign().cmp(&other.sign()).then_with(|| {
            let size = self.magnitude.cmp(&other.magnitude).then_with(|| self.digits().cmp(other.digits()));
            if self.negative { size.reverse() } else { size }
        })
    }
}

impl PartialOrd for Decimal<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal<'_> {}

impl Hash for Decimal<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.negative, self.magnitude).hash(state);
        self.digits().for_each(|digit| digit.hash(state));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal<'_> {
        Decimal::parse(text).unwrap()
    }

    #[test]
    fn order_is_by_value() {
        let rising =
            ["-1e3", "-10.5", "-0.001", "0", ".05", "0.5", "5", "5.01", "50", "9007199254740993", "1e40"];
        for (i, a) in rising.iter().enumerate() {
            for (j, b) in rising.iter().enumerate() {
                assert_eq!(decimal(a).cmp(&decimal(b)), i.cmp(&j), "{a} {b}");
            }
        }
        for (a, b) in [("+5.0", "5"), ("-0", "0.00"), ("05.50E1", "55"), ("1200", "1.2e3"), ("0e9", "0")] {
            assert_eq!(decimal(a), decimal(b));
        }
    }

    #[test]
    fn digits_are_counted_as_in_xml_schema() {
        for (text, total, fraction) in [("+123450", 6, 0), ("01.2300", 3, 2), ("0.005", 3, 3), ("0", 1, 0)] {
            assert_eq!(
                (decimal(text).total_digits(), decimal(text).fraction_digits()),
                (total, fraction),
                "{text}"
            );
        }
    }

    #[test]
    fn other_texts_are_no_numbers() {
        for text in ["", "+", ".", "1e", "1,5", "+-1", "1.2.3", "NaN"] {
            assert!(Decimal::parse(text).is_none(), "{text}");
        }
    }
}
