//! `table`: a row for each chosen entity, and a column for each of some properties.

mod column;
mod datum;
mod gather;
mod write;

use std::io::Write;

pub use self::column::Column;
use self::gather::Gathering;
use super::describing::decide;
use super::prepare::{Wants, prepare};
use crate::dataset::{Dataset, Survey};
use crate::{EntityId, Error, Input, Observer, Schema, Settings, Summary, TableFormat};

/// Which columns are lists. In CSV and TSV a list is one cell, with `|` between its values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lists {
    /// Those in which some row has several values.
    #[default]
    AsNeeded,
    /// All, so that their types do not depend on the data.
    Always,
    /// None: a cell has only the first of its values.
    Never,
}

/// What `table` writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Table {
    /// Without any, there is one for each property that the shape tests.
    pub columns: Vec<Column>,
    /// How.
    pub format: TableFormat,
    /// Which columns are lists.
    pub lists: Lists,
    /// Whether to leave out the entities that fail or are undecided.
    pub only_conforming: bool,
}

/// Writes a row for each chosen entity of `inputs`, in input order, with its best values. With a schema, it has a verdict too.
///
/// The rows wait in a temporary file until the input has been read. Verdicts take a pass of their own.
pub fn table(
    schema: Option<&Schema>,
    inputs: Vec<Input>,
    settings: &Settings,
    table: &Table,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    table.format.check()?;
    if table.only_conforming && schema.is_none() {
        return Err(Error::Usage("--only conforms needs a schema".to_owned()));
    }
    let mut columns = table.columns.clone();
    if columns.is_empty()
        && let Some(schema) = schema
    {
        let shape = super::shapes::label_in(schema, settings.shape.as_deref(), settings)?;
        columns = column::of_shape(schema.tree().0, &shape);
    }
    column::line_up(&mut columns);
    let first_fields = write::first_fields(schema.is_some()).iter().copied();
    write::check_names(first_fields.chain(columns.iter().map(|column| column.name.as_str())))?;

    let dataset = &mut Dataset::new(inputs, settings, observer);
    dataset.set_namespace(settings.namespace(schema.map(Schema::namespace)));
    dataset.survey(Survey { datatypes: schema.is_some() || settings.infers(), references: true })?;
    dataset.apply_edits()?;
    let (mut needs, of_others) = gather::needs_of(&columns, settings);
    needs.include(&of_others);
    let validator = prepare(dataset, schema, Wants::default(), &needs)?;

    let gather = |dataset: &mut Dataset<'_>, is_last_pass| {
        let judged = decide(&validator, schema.is_some(), dataset)?;
        let gathering =
            Gathering { columns: &columns, judged: judged.as_ref(), only_conforming: table.only_conforming };
        gathering.run(dataset, is_last_pass)
    };
    let follows_references = columns.iter().any(|column| !column.further_steps().is_empty());
    if follows_references && let Some(fetch) = &settings.fetch {
        dataset.fetch(fetch, |dataset| {
            Ok(gather(dataset, false)?.absent.sorted().map(EntityId::from_bits).collect())
        })?;
    }
    let gathered = gather(dataset, true)?;
    let summary = gathered.summary.clone();
    write::write(gathered, &columns, table, schema.is_some(), dataset, out)?;
    let left_out = if table.only_conforming { summary.undecided } else { 0 };
    Ok(Summary { damaged: dataset.damaged(), left_out, ..summary })
}
