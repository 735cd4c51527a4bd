//! A subset as a table, with a row for each statement.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use wikibase_dump::{Entity, EntityId, Snak, Statement, Term, Value, last_segment};

use super::table::{self, Day, Field, Rows, TableFormat, Type};
use super::{csv, frame};
use crate::SubsetFormat;

pub(super) const HEADER: &str = "entity,property,value,language,unit,precision,datatype,snaktype,rank,qualifiers,references,statement\r\n";

/// A row of Parquet, on its way from a reading thread to the [`ParquetWriter`].
#[derive(Serialize, Deserialize)]
struct Row<'a> {
    /// In the order of the header.
    #[serde(borrow)]
    cells: [&'a str; 12],
    is_amount: bool,
    day: Option<Day>,
}

impl Row<'_> {
    fn write(&self, format: SubsetFormat, text: &mut Vec<u8>) {
        if format == SubsetFormat::Parquet {
            frame::encode(self, text);
        } else {
            csv::row(&self.cells, text);
        }
    }
}

#[derive(Default)]
struct Cells<'a> {
    value: String,
    language: &'a str,
    unit: &'a str,
    precision: String,
}

fn id_in(iri: &str) -> &str {
    Some(last_segment(iri)).filter(|id| *id != "1").unwrap_or_default()
}

fn cells(snak: Snak<'_>) -> Cells<'_> {
    let plain = |value: String| Cells { value, ..Cells::default() };
    match snak.value() {
        Value::Entity(id) => plain(id.to_string()),
        Value::String(text) => plain(text.to_owned()),
        Value::Text { text, language } => Cells { language, ..plain(text.to_owned()) },
        Value::Quantity(quantity) => {
            Cells { unit: id_in(quantity.unit), ..plain(quantity.amount.trim_start_matches('+').to_owned()) }
        }
        Value::Time(time) => {
            let timestamp = time.timestamp.trim_start_matches('+').to_owned();
            Cells { unit: id_in(time.calendar), precision: time.precision.to_string(), ..plain(timestamp) }
        }
        Value::Coordinate(place) => {
            let precision = place.precision.map(|precision| precision.to_string()).unwrap_or_default();
            Cells {
                unit: id_in(place.globe),
                precision,
                ..plain(format!("Point({} {})", place.longitude, place.latitude))
            }
        }
        Value::NoValue | Value::SomeValue => Cells::default(),
        other => plain(other.to_string()),
    }
}

fn snak_type(snak: Snak<'_>) -> &'static str {
    match snak.value() {
        Value::NoValue => "novalue",
        Value::SomeValue => "somevalue",
        _ => "value",
    }
}

fn qualifiers(statement: Statement<'_>) -> String {
    let spell = |snak: Snak<'_>| match snak_type(snak) {
        "value" => format!("{}={}", snak.property(), cells(snak).value),
        special => format!("{}={special}", snak.property()),
    };
    statement.qualifiers().map(spell).collect::<Vec<_>>().join("; ")
}

pub(super) fn statements(record: &Entity, format: SubsetFormat, text: &mut Vec<u8>) {
    for entity in record.with_parts() {
        let id = entity.id().to_string();
        for statement in entity.statements() {
            let main = statement.main();
            let Cells { value, language, unit, precision } = cells(main);
            let cells = [
                &*id,
                &main.property().to_string(),
                &value,
                language,
                unit,
                &precision,
                main.datatype().name().unwrap_or_default(),
                snak_type(main),
                statement.rank().name(),
                &qualifiers(statement),
                &statement.references().len().to_string(),
                statement.id().unwrap_or_default(),
            ];
            let day = match main.value() {
                Value::Time(time) if format == SubsetFormat::Parquet => Day::of(&time),
                _ => None,
            };
            let is_amount = matches!(main.value(), Value::Quantity(_));
            Row { cells, is_amount, day }.write(format, text);
        }
    }
}

pub(super) fn label(id: EntityId, label: Term<'_>, format: SubsetFormat, text: &mut Vec<u8>) {
    let cells = [&*id.to_string(), "label", label.text, label.language, "", "", "", "", "", "", "", ""];
    Row { cells, is_amount: false, day: None }.write(format, text);
}

/// Takes the rows that were written for Parquet, in pieces of any size.
pub(super) struct ParquetWriter<'a> {
    rows: Box<dyn Rows + 'a>,
    kinds: Vec<Type>,
    /// The start of a row whose end is still to come.
    pending: Vec<u8>,
}

impl<'a> ParquetWriter<'a> {
    pub fn begin(out: &'a mut dyn Write) -> io::Result<Self> {
        let mut fields = Vec::new();
        for name in HEADER.trim_end().split(',') {
            let kind = match name {
                "precision" => Type::Number,
                "references" => Type::Integer,
                _ => Type::Text,
            };
            fields.push(Field::plain(name, kind));
        }
        let kinds = fields.iter().map(|field| field.kind).collect();
        fields.push(Field::plain("amount", Type::Number));
        fields.push(Field::plain("date", Type::Date));
        Ok(Self { rows: TableFormat::Parquet.begin(fields, out)?, kinds, pending: Vec::new() })
    }

    pub fn take(&mut self, bytes: &[u8]) -> io::Result<()> {
        use table::Value::{Date, Decimal, Float, Integer, Null, Text};

        self.pending.extend_from_slice(bytes);
        let mut rest = &self.pending[..];
        while !rest.is_empty() {
            let row: Row<'_>;
            (row, rest) = match postcard::take_from_bytes(rest) {
                Err(postcard::Error::DeserializeUnexpectedEnd) => break,
                taken => taken.map_err(io::Error::other)?,
            };
            for (cell, kind) in row.cells.into_iter().zip(&self.kinds) {
                self.rows.cell(match kind {
                    _ if cell.is_empty() => Null,
                    Type::Number => cell.parse().map_or(Null, Float),
                    Type::Integer => cell.parse().map_or(Null, Integer),
                    Type::Text | Type::Date => Text(cell),
                });
            }
            let [_, _, value, ..] = row.cells;
            self.rows.cell(if row.is_amount { Decimal(value) } else { Null });
            self.rows.cell(row.day.map_or(Null, Date));
            self.rows.end_row()?;
        }
        let used = self.pending.len() - rest.len();
        self.pending.drain(..used);
        Ok(())
    }

    pub fn finish(self) -> io::Result<()> {
        self.rows.finish()
    }
}
