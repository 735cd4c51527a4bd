//! Lays the gathered rows out in fields, with the labels of their values.

use std::cmp::Reverse;
use std::io::{self, Write};

use foldhash::HashSet;

use super::column::Column;
use super::datum::{Datum, Kind, Part};
use super::gather::{Gathered, Row, Seen};
use super::{Lists, Table};
use crate::dataset::Dataset;
use crate::dataset::directory::{Card, Directory};
use crate::output::frame::decode;
use crate::output::names::{MOST_FETCHED, Names};
use crate::output::numbers::counted;
use crate::output::table::{Field, Rows, Type, Value};
use crate::{EntityId, Error, Progress, Verdict};

const EARTH: &str = "Q2";

/// That of most of its values; or else that of its property's datatype, so that an empty column has the same fields.
fn kind_of(column: &Column, seen: &Seen, directory: &Directory, dataset: &Dataset<'_>) -> io::Result<Kind> {
    let commonest = Kind::ALL.into_iter().min_by_key(|&kind| Reverse(seen.kinds[kind as usize]));
    if let Some(kind) = commonest.filter(|&kind| seen.kinds[kind as usize] > 0) {
        return Ok(kind);
    }
    let Some(property) = column.last_property() else { return Ok(Kind::String) };
    let mut card = Card::default();
    directory.read(property.into(), &mut card)?;
    let datatype = dataset.corrections().datatypes.get(&property).copied().or(card.datatype);
    Ok(datatype.map_or(Kind::String, Kind::of_datatype))
}

/// Says what a column could not hold.
fn report_gaps(column: &Column, seen: &Seen, kind: Kind, dataset: &mut Dataset<'_>) {
    let name = &column.name;
    let misfits = seen.other + seen.kinds.iter().sum::<u64>() - seen.kinds[kind as usize];
    if misfits > 0 {
        let count = counted(misfits, "value");
        dataset.warn(&format!("the column {name} leaves out {count} of another type than its others"));
    }
    if seen.surplus > 0 {
        let count = counted(seen.surplus, "qualifier");
        dataset
            .warn(&format!("the column {name} has one qualifier for each statement, and leaves out {count}"));
    }
    if seen.dead_ends > 0 {
        let count = counted(seen.dead_ends, "reference");
        dataset.warn(&format!("the column {name} could not follow {count} to entities that the input lacks"));
    }
}

/// The labels from outside the input.
fn find_names(gathered: &Gathered, dataset: &mut Dataset<'_>) -> io::Result<Names> {
    let named = || gathered.named.sorted().map(EntityId::from_bits);
    let mut lacking = Vec::new();
    if dataset.settings.labels.as_ref().is_some_and(|labels| labels.wikibase.is_some()) {
        for id in named() {
            if gathered.directory.label(id)?.is_none() {
                lacking.push(id);
            }
        }
    }
    if lacking.len() > MOST_FETCHED {
        let count = counted((lacking.len() - MOST_FETCHED) as u64, "value");
        dataset.warn(&format!("only {MOST_FETCHED} labels are fetched, which may leave {count} without one"));
    }
    let mut names = Names::given(dataset);
    names.add_from_outside(named(), lacking, dataset)?;
    Ok(names)
}

/// The fields that every row begins with.
pub(super) fn first_fields(has_verdicts: bool) -> &'static [&'static str] {
    if has_verdicts { &["id", "label", "verdict"] } else { &["id", "label"] }
}

struct Writer<'a> {
    rows: Box<dyn Rows + 'a>,
    directory: &'a Directory,
    names: &'a Names,
    namespace: &'a str,
}

impl Writer<'_> {
    fn label(&mut self, id: EntityId) -> io::Result<()> {
        let given = self.names.of(id);
        if !given.is_empty() {
            self.rows.value(Value::Text(given));
        } else if self.directory.with_label(id, |label| self.rows.value(Value::Text(label)))?.is_none() {
            self.rows.value(Value::Null);
        }
        Ok(())
    }

    fn part(&mut self, datum: Datum<'_>, part: Part) -> io::Result<()> {
        let point;
        let value = match (datum, part) {
            (Datum::Entity(id), Part::Label) | (Datum::Amount { unit: Some(id), .. }, Part::UnitLabel) => {
                return self.label(id);
            }
            (Datum::Entity(id), Part::Main) | (Datum::Amount { unit: Some(id), .. }, Part::Unit) => {
                Value::Id(id)
            }
            (Datum::String(text) | Datum::Text { text, .. }, Part::Main) => Value::Text(text),
            (Datum::Text { language, .. }, Part::Language) => Value::Text(language),
            (Datum::Amount { amount, .. }, Part::Main) => Value::Decimal(amount),
            (Datum::Time { day: Some(day), .. }, Part::Main) => Value::Date(day),
            (Datum::Time { precision, .. }, Part::Precision) => Value::Integer(precision.into()),
            (Datum::Time { year: Some(year), .. }, Part::Year) => Value::Integer(year),
            (Datum::Place { latitude, .. }, Part::Latitude) => Value::Float(latitude),
            (Datum::Place { longitude, .. }, Part::Longitude) => Value::Float(longitude),
            (Datum::Place { latitude, longitude, globe }, Part::Main) => {
                let elsewhere = globe.filter(|globe| globe.to_string() != EARTH);
                let globe =
                    elsewhere.map(|globe| format!("<{}{globe}> ", self.namespace)).unwrap_or_default();
                point = format!("{globe}Point({longitude} {latitude})");
                Value::Text(&point)
            }
            _ => Value::Null,
        };
        self.rows.value(value);
        Ok(())
    }

    fn cell(&mut self, values: &[Datum<'_>], kind: Kind) -> io::Result<()> {
        for &(part, ..) in kind.fields() {
            for &datum in values {
                self.part(if datum.kind() == Some(kind) { datum } else { Datum::Lacking }, part)?;
            }
            self.rows.end_cell();
        }
        Ok(())
    }
}

pub(super) fn write(
    gathered: Gathered,
    columns: &[Column],
    table: &Table,
    has_verdicts: bool,
    dataset: &mut Dataset<'_>,
    out: &mut dyn Write,
) -> Result<(), Error> {
    let mut fields: Vec<Field> =
        first_fields(has_verdicts).iter().map(|name| Field::plain(name, Type::Text)).collect();
    let mut kinds = Vec::new();
    for (column, seen) in columns.iter().zip(&gathered.seen) {
        let kind = kind_of(column, seen, &gathered.directory, dataset)?;
        report_gaps(column, seen, kind, dataset);
        let is_list = table.lists == Lists::Always || table.lists == Lists::AsNeeded && seen.further > 0;
        if table.lists == Lists::Never && seen.further > 0 {
            let count = counted(seen.further, "value");
            dataset
                .warn(&format!("the column {} has first values only, and leaves out {count}", column.name));
        }
        for &(_, ending, kind) in kind.fields() {
            fields.push(Field { name: format!("{}{ending}", column.name), kind, is_list, is_escaped: true });
        }
        kinds.push(kind);
    }
    check_names(fields.iter().map(|field| field.name.as_str()))?;
    let unknown: u64 = gathered.seen.iter().map(|seen| seen.unknown).sum();
    if unknown > 0 {
        dataset.observer().notice(&format!("{} left empty for \"unknown value\"", counted(unknown, "value")));
    }

    let names = find_names(&gathered, dataset)?;
    let namespace = dataset.corrections().namespace.clone();
    let rows = table.format.begin(fields, out)?;
    let mut writer = Writer { rows, directory: &gathered.directory, names: &names, namespace: &namespace };
    let most_values = if table.lists == Lists::Never { 1 } else { usize::MAX };
    let mut written = 0;
    gathered.rows.drain(|record| {
        let row: Row<'_> = decode(&record[1..])?;
        writer.rows.cell(Value::Id(row.id));
        let label = Some(names.of(row.id)).filter(|given| !given.is_empty()).or(row.label);
        writer.rows.cell(label.map_or(Value::Null, Value::Text));
        if has_verdicts {
            writer.rows.cell(Value::Text(Verdict::ALL[usize::from(record[0])].name()));
        }
        for (cell, &kind) in row.cells.iter().zip(&kinds) {
            writer.cell(&cell.values[..cell.values.len().min(most_values)], kind)?;
        }
        written += 1;
        if written % 4096 == 0 {
            dataset.report_progress(Progress::WRITING_ROWS, written, 0)?;
        }
        writer.rows.end_row()
    })?;
    Ok(writer.rows.finish()?)
}

pub(super) fn check_names<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<(), Error> {
    let mut met = HashSet::default();
    match names.into_iter().find(|name| !met.insert(*name)) {
        Some(name) => Err(Error::Usage(format!("the table would have two columns called `{name}`"))),
        None => Ok(()),
    }
}
