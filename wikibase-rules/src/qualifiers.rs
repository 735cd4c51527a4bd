//! What a statement's qualifiers mean to rules, and which a conclusion gets.

use std::collections::BTreeMap;
use std::str::FromStr;

use wikibase_dump::{Datatype, PropertyId, Rank, Statement, Time, Value};

use crate::compare::{self, Function, Mode, Relation};
use crate::rule::Operand;
use crate::tables::{Fact, OriginId, Qualifier, Qualifiers, Tables, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Rules see it, but do not pass it on.
    Ignored,
    Additive,
    Folded(Function),
}

/// A test of a conclusion's qualifiers. A variable is the number of a qualifier's property.
#[derive(Clone, Debug)]
pub(crate) struct Demand(pub Mode, pub Operand, pub Relation, pub Operand);

/// The qualifiers that are declared, or that a rule names. No others are read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kinds {
    pub by_property: BTreeMap<PropertyId, Kind>,
    pub demands: Vec<Demand>,
}

fn value_of(qualifiers: &[Qualifier], property: PropertyId) -> Option<Term> {
    qualifiers.iter().find(|qualifier| qualifier.0 == property).map(|&(_, value)| value)
}

impl Kinds {
    fn of(&self, property: PropertyId) -> Kind {
        self.by_property.get(&property).copied().unwrap_or(Kind::Ignored)
    }

    /// Adds what a statement says. One with several values of a folded qualifier is a fact for each.
    pub fn facts_of(
        &self,
        tables: &mut Tables<'_>,
        statement: Statement<'_>,
        origin: OriginId,
        mut add: impl FnMut(Fact),
    ) -> Result<(), String> {
        const MOST_READINGS: usize = 10_000;
        let (main, id) = (statement.main(), statement.subject().id());
        if statement.rank() == Rank::Deprecated || main.value() == Value::NoValue {
            return Ok(());
        }
        let identity = |place: usize| {
            [id.to_bits(), main.property().0.into(), statement.position() as u64, place as u64]
        };
        let value = match main.entity_value() {
            Some(id) => tables.entity(id),
            None => tables.term(main.value(), main.datatype(), &identity(0)),
        };
        let fact = Fact {
            subject: tables.entity(id),
            property: main.property(),
            value,
            qualifiers: Qualifiers::NONE,
            origin,
        };
        if statement.qualifiers().len() == 0 {
            add(fact);
            return Ok(());
        }
        let (mut common, mut folded) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (snak, place) in
            statement.qualifiers().zip(1..).filter(|(snak, _)| snak.value() != Value::NoValue)
        {
            let Some(kind) = self.by_property.get(&snak.property()) else { continue };
            let list = if let Kind::Folded(_) = kind {
                folded.entry(snak.property()).or_default()
            } else {
                &mut common
            };
            list.push((snak.property(), tables.term(snak.value(), snak.datatype(), &identity(place))));
        }
        let mut readings = vec![common];
        for choices in folded.values() {
            if readings.len() * choices.len() > MOST_READINGS {
                return Err(format!(
                    "the qualifiers of a {} statement of {id} can be read in over {MOST_READINGS} ways",
                    main.property()
                ));
            }
            readings = readings
                .iter()
                .flat_map(|reading| choices.iter().map(move |choice| [reading, &[*choice][..]].concat()))
                .collect();
        }
        readings.into_iter().for_each(|reading| add(Fact { qualifiers: tables.set(reading), ..fact }));
        Ok(())
    }

    /// The qualifiers of a conclusion, with those that its rule gives it; `None` if the rule does not fire.
    #[inline]
    pub fn conclude(
        &self,
        tables: &mut Tables<'_>,
        premises: &[Fact],
        given: &[Qualifier],
    ) -> Option<Qualifiers> {
        if given.is_empty() && premises.iter().all(|premise| premise.qualifiers == Qualifiers::NONE) {
            return Some(Qualifiers::NONE);
        }
        self.fold(tables, premises, given)
    }

    fn fold(&self, tables: &mut Tables<'_>, premises: &[Fact], given: &[Qualifier]) -> Option<Qualifiers> {
        let mut all: Vec<_> =
            premises.iter().flat_map(|premise| tables.qualifiers(premise.qualifiers)).copied().collect();
        all.retain(|&(property, _)| match self.of(property) {
            Kind::Folded(_) => value_of(given, property).is_none(),
            kind => kind == Kind::Additive,
        });
        let mut folded = Vec::<Qualifier>::new();
        for &(property, value) in all.iter().chain(given) {
            match (self.of(property), folded.iter_mut().find(|known| known.0 == property)) {
                (Kind::Folded(function), Some((_, known))) => {
                    *known = compare::apply(tables, function, *known, value)?
                }
                _ => folded.push((property, value)),
            }
        }
        let known = |operand: &Operand| match *operand {
            Operand::Variable(number) => value_of(&folded, PropertyId(number as u32))
                .filter(|&term| tables.value(term) != Value::SomeValue),
            Operand::Constant(term) => Some(term),
            _ => None,
        };
        let is_met = |Demand(mode, a, relation, b): &Demand| {
            known(a).zip(known(b)).is_none_or(|(a, b)| compare::holds(tables, *mode, a, *relation, b))
        };
        self.demands.iter().all(is_met).then(|| tables.set(folded))
    }

    /// Whether a statement with the qualifiers `present` says all that one with `new` does.
    pub fn covers(&self, tables: &Tables<'_>, present: Qualifiers, new: Qualifiers) -> bool {
        let (present, new, alike) =
            (tables.qualifiers(present), tables.qualifiers(new), |a, b| compare::read_alike(tables, a, b));
        let is_no_narrower = |&(property, own): &Qualifier| {
            let Kind::Folded(function) = self.of(property) else { return true };
            value_of(new, property).is_some_and(|other| {
                alike(own, other)
                    || tables.value(own) != Value::SomeValue
                        && compare::choose(tables, function, own, other) == Some(other)
            })
        };
        let is_there = |&(property, value): &Qualifier| {
            matches!(self.of(property), Kind::Folded(_))
                || present.iter().any(|own| own.0 == property && alike(own.1, value))
        };
        present.iter().all(is_no_narrower) && new.iter().all(is_there)
    }
}

/// A year, a month or a day: `1950`, `1950-06` or `1950-06-08`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Date {
    /// "Start time", "end time" and "point in time".
    qualifiers: [PropertyId; 3],
    timestamp: String,
    precision: u8,
    days: [i128; 3],
}

const GREGORIAN: &str = "http://www.wikidata.org/entity/Q1985727";

impl FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let read = || {
            let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
            let fields: Vec<u32> = unsigned
                .split('-')
                .map(|field| field.parse().ok().filter(|&number| number > 0))
                .collect::<Option<_>>()?;
            let (field, sign) = (
                |at: usize| fields.get(at).copied().unwrap_or(0),
                if text.starts_with('-') { '-' } else { '+' },
            );
            let timestamp = format!("{sign}{:04}-{:02}-{:02}T00:00:00Z", field(0), field(1), field(2));
            let mut date = Self {
                timestamp,
                precision: 8 + fields.len().min(4) as u8,
                days: [0; 3],
                qualifiers: [580, 582, 585].map(PropertyId),
            };
            date.days = date.time().days().filter(|_| fields.len() <= 3)?;
            // The export moves a day that does not exist.
            date.time()
                .exported()
                .filter(|day| fields.len() < 3 || day.to_string().contains(&format!("-{:02}T", field(2))))
                .map(|_| date)
        };
        read().ok_or_else(|| format!("`{text}` is no date; write one like 1950, 1950-06 or 1950-06-08"))
    }
}

impl Date {
    fn time(&self) -> Time<&str> {
        Time {
            timestamp: &self.timestamp,
            calendar: GREGORIAN,
            precision: self.precision,
            timezone: 0,
            before: 0,
            after: 0,
        }
    }

    pub(crate) fn term(&self, tables: &mut Tables<'_>) -> Term {
        tables.term(Value::Time(self.time()), Datatype::Time, &[])
    }

    /// The same date, for a Wikibase that has these properties for "start time", "end time" and "point in time".
    #[must_use]
    pub fn with_qualifiers(self, qualifiers: [PropertyId; 3]) -> Self {
        Self { qualifiers, ..self }
    }

    /// Whether a statement may hold at this date, by its start, end and point in time.
    pub(crate) fn admits<'a>(
        &self,
        qualifiers: impl Iterator<Item = (PropertyId, Value<&'a str>)> + Clone,
    ) -> bool {
        let [first, _, last] = self.days;
        let [start, end, point] = self.qualifiers;
        [(start, true, false), (end, false, true), (point, true, true)].into_iter().all(
            |(property, begins, ends)| {
                let ranges = qualifiers
                    .clone()
                    .filter(|(own, _)| *own == property)
                    .map(|(_, value)| if let Value::Time(time) = value { time.days() } else { None });
                let mut ranges = ranges.peekable();
                ranges.peek().is_none()
                    || ranges.any(|range| {
                        range.is_none_or(|[least, _, most]| {
                            (!begins || least <= last) && (!ends || most >= first)
                        })
                    })
            },
        )
    }

    pub(crate) fn admits_statement(&self, statement: Statement<'_>) -> bool {
        self.admits(statement.qualifiers().map(|snak| (snak.property(), snak.value())))
    }
}
