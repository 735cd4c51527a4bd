//! `wshex table`

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;

use clap::ValueEnum;

use super::console::{self, counted, number};
use super::endings::Formats;
use super::inputs::Sources;
use super::{Exit, common, labelling, provenance, reading};
use crate::{Column, Error, Summary, Table, TableFormat};

const EXAMPLES: &str = "Examples:
  wshex table --claim P31:Q5 --columns P569,P19,P19/P17 wd -o people.csv
  wshex table -s people --claim P31:Q5 --only conforms wd -o people.parquet
  wshex table --columns office=P39,since=P39.P580 Q76 Q567";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The columns, such as P19, P19/P17 to follow a reference, P39.P580 for a qualifier, or born=P569 [default: the schema's properties]
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    columns: Vec<Column>,
    /// A schema, for a column of verdicts: a file, a built-in name, an EntitySchema id, or a URL
    #[arg(short, long)]
    schema: Option<PathBuf>,
    /// The shape to use [default: the schema's start, or its first shape]
    #[arg(long, value_name = "NAME", requires = "schema")]
    shape: Option<String>,
    /// Leave out the entities that fail or are undecided
    #[arg(long, value_name = "VERDICT", value_parser = ["conforms"], requires = "schema")]
    only: Option<String>,
    /// Which columns are lists
    #[arg(long, default_value = "as-needed")]
    lists: Lists,
    /// How to write the table [default: csv, or as the name given to -o says]
    #[arg(long)]
    format: Option<Format>,
    #[command(flatten)]
    provenance: provenance::Arguments,
    #[command(flatten)]
    labelling: labelling::Arguments,
    #[command(flatten)]
    common: common::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum Lists {
    /// Those in which some row has several values
    AsNeeded,
    /// All, so that their types do not depend on the data
    Always,
    /// None: a cell has only the first of its values
    Never,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// With commas between the cells
    Csv,
    /// With tabs
    Tsv,
    /// A JSON object on each line
    Jsonl,
    /// With a type for each column
    Parquet,
    /// The same, as Arrow's stream of record batches
    Arrow,
}

const FORMATS: Formats<Format> = Formats {
    default: Format::Csv,
    by_ending: &[
        ("csv", Format::Csv),
        ("tsv", Format::Tsv),
        ("tab", Format::Tsv),
        ("jsonl", Format::Jsonl),
        ("ndjson", Format::Jsonl),
        ("json", Format::Jsonl),
        ("parquet", Format::Parquet),
        ("pq", Format::Parquet),
        ("arrows", Format::Arrow),
    ],
    option: Some("--format"),
};

/// For the formats that are not text.
pub(super) fn refuse_terminal(common: &common::Arguments) -> Result<(), Error> {
    if !common.writes_file() && std::io::stdout().is_terminal() {
        return Err(Error::Usage("this format is not text; write it to a file with -o".to_owned()));
    }
    Ok(())
}

pub(super) fn run(arguments: Arguments, words: &[OsString]) -> Result<Exit, Error> {
    let Arguments { columns, schema, shape, only, lists, format, provenance, labelling, mut common } =
        arguments;
    provenance.ask(&mut common, words);
    let format = match common.output_format(format, &FORMATS)? {
        Format::Csv => TableFormat::Csv,
        Format::Tsv => TableFormat::Tsv,
        Format::Jsonl => TableFormat::Jsonl,
        Format::Parquet => TableFormat::Parquet,
        Format::Arrow => TableFormat::Arrow,
    };
    if matches!(format, TableFormat::Parquet | TableFormat::Arrow) {
        refuse_terminal(&common)?;
    }
    let lists = match lists {
        Lists::AsNeeded => crate::Lists::AsNeeded,
        Lists::Always => crate::Lists::Always,
        Lists::Never => crate::Lists::Never,
    };
    let table = Table { columns, format, lists, only_conforming: only.is_some() };

    let schema = schema.map(|path| common.reading.load(&path, shape.as_deref())).transpose()?;
    let mut sources = Sources::new(schema.as_ref());
    labelling.add_sources(&mut sources);
    let summary =
        common.run(sources, (schema.as_ref(), shape), "rows", |inputs, settings, out, observer| {
            if let Some(schema) = &schema {
                reading::warn_of_datatypes(schema, &settings.properties, &inputs)?;
            }
            crate::table(
                schema.as_ref(),
                inputs,
                &labelling.complete(settings, &common)?,
                &table,
                out,
                observer,
            )
        })?;
    if !common.quiet {
        summarise(&summary, &table, schema.is_some());
    }
    Ok(if summary.damaged > 0 { Exit::Trouble } else { Exit::Done })
}

fn summarise(summary: &Summary, table: &Table, has_verdicts: bool) {
    let rows = if table.only_conforming { summary.conforms } else { summary.chosen() };
    let mut line = format!("wrote {} from {}", counted(rows, "row"), counted(summary.read, "entity"));
    let [conforms, fails, undecided] = [summary.conforms, summary.fails, summary.undecided].map(number);
    if table.only_conforming {
        line += &format!(", and left out {fails} failing and {undecided} undecided");
    } else if has_verdicts {
        line += &format!(": {conforms} conforming, {fails} failing, {undecided} undecided");
    }
    console::say(line);
}
