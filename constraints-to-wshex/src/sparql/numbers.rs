//! Ranges of amounts and dates, and of their differences.

use wikibase_dump::{Datatype, EntityId, PropertyId, Time};

use super::Pattern;
use crate::definition::{Context, Limit};

/// As a decimal, so that no engine takes it for a double or overflows an integer.
fn decimal(number: &str) -> String {
    format!("\"{number}\"^^xsd:decimal")
}

/// Seconds since some epoch. SPARQL cannot subtract dates.
fn seconds(date: &str) -> String {
    let year = format!("(YEAR({date}) - IF(MONTH({date}) <= 2, 1, 0))");
    let month = format!("(MONTH({date}) + IF(MONTH({date}) <= 2, 9, -3))");
    let days = format!(
        "(((((365 * {year}) + FLOOR({year} / 4)) - FLOOR({year} / 100)) + FLOOR({year} / 400)) + FLOOR(((153 * {month}) + 2) / 5) + DAY({date}))"
    );
    format!("(({days} * 86400) + (HOURS({date}) * 3600) + (MINUTES({date}) * 60) + SECONDS({date}))")
}

fn years_between(own: &str, other: &str) -> String {
    let in_year = |date: &str| {
        format!("IF(MONTH({date}) = 2 && DAY({date}) = 29, 301, (MONTH({date}) * 100) + DAY({date}))")
    };
    let (own_day, other_day) = (in_year(own), in_year(other));
    format!(
        "((YEAR({own}) - YEAR({other})) + IF({own_day} > {other_day}, 0.5, IF({own_day} < {other_day}, -0.5, 0)))"
    )
}

impl Pattern<'_> {
    /// The factor of the unit in a variable. Only the units that share a standard unit with a limit are known.
    fn factor(&self, variable: &str, limits: &[Limit; 2]) -> String {
        let standards: Vec<EntityId> =
            limits.iter().filter_map(|limit| self.row(limit)).map(|row| row.1).collect();
        let rows = self.units.iter().filter(|row| {
            row.2 != "1" && (standards.contains(&row.1) || standards.is_empty() && self.units.len() <= 100)
        });
        let choices: String = rows
            .map(|(unit, _, factor)| format!("IF({variable} = wd:{unit}, {}, ?unbound), ", decimal(factor)))
            .collect();
        if choices.is_empty() { "1".to_owned() } else { format!("COALESCE({choices}1)") }
    }

    fn row(&self, limit: &Limit) -> Option<&crate::UnitRow> {
        self.units.iter().find(|row| matches!(*limit, Limit::Amount(_, Some(unit)) if unit == row.0))
    }

    fn outside(&self, number: &str, limits: &[Limit; 2], converts: bool) -> String {
        let spell = |limit: &Limit| match limit {
            Limit::Open => None,
            Limit::Now => Some("NOW()".to_owned()),
            Limit::Amount(amount, _) => Some(
                self.row(limit)
                    .filter(|_| converts)
                    .map_or(decimal(amount), |row| format!("({} * {})", decimal(amount), decimal(&row.2))),
            ),
            Limit::Time(timestamp, _) => {
                let time = Time {
                    timestamp: timestamp.as_str(),
                    calendar: "Q1985727",
                    precision: 14,
                    timezone: 0,
                    before: 0,
                    after: 0,
                };
                Some(format!(
                    "\"{}\"^^xsd:dateTime",
                    time.exported().map_or("0000-01-01T00:00:00Z".to_owned(), |date| date.to_string())
                ))
            }
        };
        let tests = limits
            .iter()
            .zip(["<", ">"])
            .filter_map(|(limit, beyond)| Some(format!("{number} {beyond} {}", spell(limit)?)));
        format!("({})", tests.collect::<Vec<_>>().join(" || "))
    }

    pub(super) fn out_of_range(&self, limits: &[Limit; 2], datatype: Datatype) -> Vec<String> {
        let node = format!("{} {} ?node .", self.holder, self.full());
        match datatype {
            Datatype::Time => vec![
                node,
                "?node wikibase:timeValue ?date .".to_owned(),
                format!("FILTER{}", self.outside("?date", limits, false)),
            ],
            _ => vec![
                node,
                "?node wikibase:quantityAmount ?amount ; wikibase:quantityUnit ?unit .".to_owned(),
                format!("BIND(?amount * {} AS ?standard)", self.factor("?unit", limits)),
                format!("FILTER{}", self.outside("?standard", limits, true)),
            ],
        }
    }

    /// RDF keeps no order, so where there are several other values, one that is near enough will do.
    pub(super) fn too_far(&self, other: PropertyId, limits: &[Limit; 2], in_years: bool) -> Vec<String> {
        let (beside, prefix) = match self.context {
            Context::Value => {
                (format!("?entity p:{other} ?beside {} ?beside", Self::is_live("?beside")), "ps")
            }
            _ => (self.holder.to_owned(), self.prefix()),
        };
        let dates = if in_years {
            self.outside(&years_between("?date", "?since"), limits, false)
        } else {
            self.outside(&format!("({} - {})", seconds("?date"), seconds("?since")), limits, true)
        };
        let amounts = self.outside(
            &format!(
                "((?amount * {}) - (?less * {}))",
                self.factor("?unit", limits),
                self.factor("?its_unit", limits)
            ),
            limits,
            true,
        );
        let near = |own: &str, theirs: &str, outside: String| {
            format!(
                "FILTER NOT EXISTS {{ {} {} ?node . ?node {own} . {beside} {prefix}v:{other} ?base . ?base {theirs} FILTER(!{outside}) }}",
                self.holder,
                self.full()
            )
        };
        vec![
            format!(
                "FILTER EXISTS {{ {beside} {prefix}:{other} ?its FILTER(!{}) }}",
                self.is_unknown("?its")
            ),
            near("wikibase:timeValue ?date", "wikibase:timeValue ?since", dates),
            near(
                "wikibase:quantityAmount ?amount ; wikibase:quantityUnit ?unit",
                "wikibase:quantityAmount ?less ; wikibase:quantityUnit ?its_unit",
                amounts,
            ),
        ]
    }
}
