//! The values of a cell while their row waits, and the fields that each kind of value is written in.

use serde::{Deserialize, Serialize};
use wikibase_dump::{Datatype, Decimal, Snak, Value, last_segment};

use super::column::Step;
use crate::output::table::{Day, Type};
use crate::{Entity, EntityId};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Datum<'a> {
    /// The qualifier is lacking or has no value. It keeps its statement's place in a list.
    Lacking,
    Unknown,
    /// A value that no field can hold.
    Other,
    Entity(EntityId),
    String(&'a str),
    Text {
        text: &'a str,
        language: &'a str,
    },
    Amount {
        amount: &'a str,
        unit: Option<EntityId>,
    },
    Time {
        day: Option<Day>,
        year: Option<i64>,
        precision: u8,
    },
    Place {
        latitude: f64,
        longitude: f64,
        globe: Option<EntityId>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    String,
    Entity,
    Text,
    Amount,
    Time,
    Place,
}

/// What one field shows of a value.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Main,
    Label,
    Language,
    Unit,
    UnitLabel,
    Precision,
    Year,
    Latitude,
    Longitude,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::String, Self::Entity, Self::Text, Self::Amount, Self::Time, Self::Place];

    pub fn of_datatype(datatype: Datatype) -> Self {
        match datatype {
            Datatype::Item
            | Datatype::Property
            | Datatype::Lexeme
            | Datatype::Form
            | Datatype::Sense
            | Datatype::EntitySchema => Self::Entity,
            Datatype::MonolingualText => Self::Text,
            Datatype::Quantity => Self::Amount,
            Datatype::Time => Self::Time,
            Datatype::GlobeCoordinate => Self::Place,
            _ => Self::String,
        }
    }

    /// Each with what follows the column's name.
    pub fn fields(self) -> &'static [(Part, &'static str, Type)] {
        match self {
            Self::String => &[(Part::Main, "", Type::Text)],
            Self::Entity => &[(Part::Main, "", Type::Text), (Part::Label, "_label", Type::Text)],
            Self::Text => &[(Part::Main, "", Type::Text), (Part::Language, "_language", Type::Text)],
            Self::Amount => &[
                (Part::Main, "", Type::Number),
                (Part::Unit, "_unit", Type::Text),
                (Part::UnitLabel, "_unit_label", Type::Text),
            ],
            Self::Time => &[
                (Part::Main, "", Type::Date),
                (Part::Precision, "_precision", Type::Integer),
                (Part::Year, "_year", Type::Integer),
            ],
            Self::Place => &[
                (Part::Main, "", Type::Text),
                (Part::Latitude, "_latitude", Type::Number),
                (Part::Longitude, "_longitude", Type::Number),
            ],
        }
    }
}

fn entity_in(iri: &str) -> Option<EntityId> {
    EntityId::parse(last_segment(iri).as_bytes())
}

/// As it is written, so that -44 is 44 BCE.
fn year_of(timestamp: &str) -> Option<i64> {
    let (end, _) = timestamp.match_indices('-').find(|&(place, _)| place > 0)?;
    timestamp[..end].parse().ok()
}

impl<'a> Datum<'a> {
    fn of(snak: Snak<'a>) -> Self {
        match snak.value() {
            Value::NoValue => Self::Lacking,
            Value::SomeValue => Self::Unknown,
            Value::Entity(id) => Self::Entity(id),
            Value::String(text) => Self::String(text),
            Value::Text { text, language } => Self::Text { text, language },
            Value::Quantity(quantity) if Decimal::parse(quantity.amount).is_some() => {
                Self::Amount { amount: quantity.amount, unit: entity_in(quantity.unit) }
            }
            Value::Time(time) => {
                Self::Time { day: Day::of(&time), year: year_of(time.timestamp), precision: time.precision }
            }
            Value::Coordinate(place) => Self::Place {
                latitude: place.latitude,
                longitude: place.longitude,
                globe: entity_in(place.globe),
            },
            _ => Self::Other,
        }
    }

    pub fn kind(self) -> Option<Kind> {
        Some(match self {
            Self::Lacking | Self::Unknown | Self::Other => return None,
            Self::Entity(_) => Kind::Entity,
            Self::String(_) => Kind::String,
            Self::Text { .. } => Kind::Text,
            Self::Amount { .. } => Kind::Amount,
            Self::Time { .. } => Kind::Time,
            Self::Place { .. } => Kind::Place,
        })
    }

    /// The entity that its fields need the label of.
    pub fn named(self) -> Option<EntityId> {
        match self {
            Self::Entity(id) => Some(id),
            Self::Amount { unit, .. } => unit,
            _ => None,
        }
    }
}

/// A cell while its row waits.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Cell<'a> {
    #[serde(borrow)]
    pub values: Vec<Datum<'a>>,
    /// How many qualifiers are left out, as their statement has an earlier one of the property.
    pub surplus: u64,
}

impl<'a> Cell<'a> {
    /// Adds one value for each best statement. A bare "no value" says that there is none, so it takes no place.
    pub fn take_step(&mut self, entity: &'a Entity, step: Step) {
        for statement in entity.statements_of(step.property) {
            let has_no_value = statement.main().bare_value() == Value::NoValue;
            let is_qualified = step.reads_qualifiers && statement.qualifiers().next().is_some();
            if !statement.is_best() || has_no_value && !is_qualified {
                continue;
            }
            let Some(qualifier) = step.qualifier else {
                self.values.push(Datum::of(statement.main()));
                continue;
            };
            let mut snaks = statement.qualifiers().filter(|snak| snak.property() == qualifier);
            self.values.push(snaks.next().map_or(Datum::Lacking, Datum::of));
            self.surplus += snaks.count() as u64;
        }
    }

    pub fn entities(&self) -> impl Iterator<Item = EntityId> {
        self.values.iter().filter_map(|datum| if let Datum::Entity(id) = datum { Some(*id) } else { None })
    }
}
