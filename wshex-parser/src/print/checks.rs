//! The tests that property constraints are made of.

use std::fmt::{self, Display, Formatter};

use crate::ast::{Check, Limit, Literal, LiteralKind, Range, Separators};
use crate::keywords::{FACTS, PEERS, RANKS, word};

/// With a space before it.
fn list<T: Display>(members: impl IntoIterator<Item = T>) -> String {
    format!(" ({})", members.into_iter().map(|member| member.to_string()).collect::<Vec<_>>().join(" "))
}

fn quoted(text: &str) -> Literal {
    Literal::new(text, LiteralKind::String)
}

impl Display for Check {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let optional = |iris: &[_]| if iris.is_empty() { String::new() } else { list(iris) };
        match self {
            Self::Fact(fact) => f.write_str(word(FACTS, fact)),
            Self::Rank(rank) => f.write_str(word(RANKS, rank)),
            Self::Peers(peers, Separators::All, count) => write!(f, "{} (All) {count}", word(PEERS, peers)),
            Self::Peers(peers, Separators::Listed(separators), count) => {
                write!(f, "{}{} {count}", word(PEERS, peers), optional(separators))
            }
            Self::Unique(separators) => write!(f, "Unique{}", optional(separators)),
            Self::Range(Range { limits: [least, most], from, in_years }) => {
                write!(f, "Range ({least}, {most})")?;
                from.iter()
                    .try_for_each(|from| write!(f, " From {from}{}", if *in_years { " InYears" } else { "" }))
            }
            Self::Units(units) => write!(
                f,
                "Units{}",
                list(units.iter().map(|unit| unit.as_ref().map_or("1".to_owned(), ToString::to_string)))
            ),
            Self::Overlaps([starts, ends]) => write!(f, "Overlaps{}{}", list(starts), list(ends)),
            Self::ValueOf(property) => write!(f, "ValueOf {property}"),
            Self::Format(pattern) => write!(f, "Format {}", quoted(pattern)),
            Self::CommonsPage(prefix) => write!(f, "CommonsPage {}", quoted(prefix)),
        }
    }
}

impl Display for Limit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open => f.write_str("."),
            Self::Now => f.write_str("Now"),
            Self::Amount(amount, None) => f.write_str(amount),
            Self::Amount(amount, Some(unit)) => write!(f, "{amount} {unit}"),
            Self::Time(timestamp, 0) => quoted(timestamp).fmt(f),
            Self::Time(timestamp, zone) => write!(f, "{} {zone}", quoted(timestamp)),
        }
    }
}
