//! Rows of typed cells, as CSV, TSV, JSON lines, Parquet or Arrow.

#[cfg(feature = "arrow")]
mod arrow;
mod delimited;
mod json;

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use wikibase_dump::Time;

use crate::{EntityId, Error};

/// How a table is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// With commas between the cells.
    #[default]
    Csv,
    /// With tabs.
    Tsv,
    /// A JSON object on each line.
    Jsonl,
    /// Parquet. It needs the feature `arrow`, as does the next.
    Parquet,
    /// Arrow's stream of record batches.
    Arrow,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Type {
    Text,
    Integer,
    Number,
    Date,
}

/// A column as it is written.
pub(crate) struct Field {
    pub name: String,
    pub kind: Type,
    pub is_list: bool,
    /// Whether it could be a list in another table, so that its text must never look like one.
    pub is_escaped: bool,
}

impl Field {
    pub fn plain(name: &str, kind: Type) -> Self {
        Self { name: name.to_owned(), kind, is_list: false, is_escaped: false }
    }
}

/// A day of the Gregorian calendar from year 1 to 9999, which every tool can hold.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Day {
    since_1970: i32,
    /// As in `1952-03-11`.
    text: [u8; 10],
}

impl Day {
    /// The first day that a time can be.
    pub fn of(time: &Time<&str>) -> Option<Self> {
        const NANOSECONDS_PER_DAY: i128 = 86_400 * 1_000_000_000;
        let date = time.exported()?;
        let spelled = date.to_string();
        let (day, _) = spelled.split_once('T').filter(|(day, _)| !day.starts_with("0000"))?;
        let since_1970 = date.instant().div_euclid(NANOSECONDS_PER_DAY).try_into().ok()?;
        Some(Self { since_1970, text: day.as_bytes().try_into().ok()? })
    }
}

/// One value. It must be of its field's type.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Null,
    Text(&'a str),
    Id(EntityId),
    Integer(i64),
    Float(f64),
    /// An amount as Wikibase writes it.
    Decimal(&'a str),
    Date(Day),
}

impl Value<'_> {
    /// As in JSON and CSV: an amount keeps all its digits. Text is left to the caller.
    fn write_bare(self, out: &mut Vec<u8>) {
        // Writing to memory cannot fail.
        match self {
            Self::Null | Self::Text(_) => {}
            Self::Id(id) => id.write_to(out),
            Self::Integer(number) => _ = write!(out, "{number}"),
            Self::Float(number) => _ = write!(out, "{number}"),
            Self::Decimal(amount) => out.extend_from_slice(amount.trim_start_matches('+').as_bytes()),
            Self::Date(day) => out.extend_from_slice(&day.text),
        }
    }
}

/// Takes a table cell by cell.
pub(crate) trait Rows {
    /// Adds a value to the current cell. Only a list takes more than one.
    fn value(&mut self, value: Value<'_>);

    /// A cell without values is null.
    fn end_cell(&mut self);

    fn end_row(&mut self) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<()>;

    fn cell(&mut self, value: Value<'_>) {
        self.value(value);
        self.end_cell();
    }
}

impl TableFormat {
    /// Fails if this build cannot write it.
    pub(crate) fn check(self) -> Result<(), Error> {
        if matches!(self, Self::Parquet | Self::Arrow) && !cfg!(feature = "arrow") {
            return Err(Error::Usage(
                "Parquet and Arrow need the feature `arrow` of the crate wshex".to_owned(),
            ));
        }
        Ok(())
    }

    pub(crate) fn begin<'a>(
        self,
        fields: Vec<Field>,
        out: &'a mut dyn Write,
    ) -> io::Result<Box<dyn Rows + 'a>> {
        Ok(match self {
            Self::Csv => Box::new(delimited::Delimited::begin(fields, b',', out)),
            Self::Tsv => Box::new(delimited::Delimited::begin(fields, b'\t', out)),
            Self::Jsonl => Box::new(json::JsonLines::new(fields, out)),
            #[cfg(feature = "arrow")]
            Self::Parquet | Self::Arrow => {
                Box::new(arrow::Batches::begin(fields, self == Self::Parquet, out)?)
            }
            #[cfg(not(feature = "arrow"))]
            Self::Parquet | Self::Arrow => return Err(io::ErrorKind::Unsupported.into()),
        })
    }
}

/// Text is passed on in pieces of this size.
const BUFFER: usize = 64 << 10;
