//! `wshex subset`

use std::ffi::OsString;
use std::path::PathBuf;

use crate::options::SubsetOptions;
use crate::{Error, SubsetFormat, Summary};
use clap::ValueEnum;

use super::console::{self, counted, number};
use super::endings::{self, Formats};
use super::{Exit, common, provenance, reading, switching};

const EXAMPLES: &str = "Examples:
  wshex subset --claim P31:Q5 latest-all.json.gz -o humans.ndjson.zst
  wshex subset --instance-of Q11424 --languages en,de --omit sitelinks latest-all.json.bz2 -o films.ndjson
  wshex subset --claim P31:Q5 --simplify --max-kept 10 latest-all.json.gz
  wshex subset -s researcher.wshex --keep matched --follow --labels latest-all.json.gz --format dump";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The schema: a file, a built-in name, an EntitySchema id, or a URL; without one, every chosen entity is kept
    #[arg(short, long)]
    schema: Option<PathBuf>,
    /// The shape to use [default: the schema's start, or its first shape]
    #[arg(long, value_name = "NAME", requires = "schema")]
    shape: Option<String>,
    #[command(flatten)]
    options: SubsetOptions,

    /// How to write the entities [default: ndjson, or as the name given to -o says]
    #[arg(long)]
    format: Option<Format>,
    /// The namespace of entities in RDF [default: that of --ids, --wikibase or the schema, or Wikidata's]
    #[arg(long, value_name = "IRI")]
    concept_uri: Option<String>,
    #[command(flatten)]
    provenance: provenance::Arguments,
    #[command(flatten)]
    common: common::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Format {
    /// An entity on each line
    Ndjson,
    /// The array of the official dumps
    Dump,
    /// A row for each statement
    Csv,
    /// Wikibase's RDF
    Ntriples,
    /// The rows of csv, with types
    Parquet,
}

const FORMATS: Formats<Format> = Formats {
    default: Format::Ndjson,
    by_ending: &[
        ("ndjson", Format::Ndjson),
        ("jsonl", Format::Ndjson),
        ("json", Format::Ndjson),
        ("csv", Format::Csv),
        ("nt", Format::Ntriples),
        ("parquet", Format::Parquet),
        ("pq", Format::Parquet),
    ],
    option: Some("--format"),
};

pub(super) fn format(asked: Option<Format>, common: &common::Arguments) -> Result<SubsetFormat, Error> {
    Ok(match common.output_format(asked, &FORMATS)? {
        Format::Ndjson => SubsetFormat::Ndjson,
        Format::Dump => SubsetFormat::Dump,
        Format::Csv => SubsetFormat::Csv,
        Format::Ntriples => SubsetFormat::Ntriples,
        Format::Parquet => {
            super::table::refuse_terminal(common)?;
            SubsetFormat::Parquet
        }
    })
}

pub(super) fn run(
    Arguments { schema: path, shape, options, format, concept_uri, provenance, mut common }: Arguments,
    words: &[OsString],
) -> Result<Exit, Error> {
    switching::check_habits(path.as_deref(), &common)?;
    provenance.ask(&mut common, words);
    let mut subset = options.subset();

    if subset.keep == crate::Keep::Id && format.is_none() {
        common.output_format(None, &endings::ID_LIST)?;
    } else {
        subset.format = self::format(format, &common)?;
    }
    subset.concept_uri = match concept_uri {
        None if subset.format == SubsetFormat::Ntriples && common.options.ids.is_none() => {
            common.reading.concept_uri()?
        }
        given => given,
    };
    subset.list_absent = common.list_missing.is_some();

    let schema = path.as_deref().map(|path| common.reading.load(path, shape.as_deref())).transpose()?;
    let summary = common.run(
        super::inputs::Sources::new(schema.as_ref()),
        (schema.as_ref(), shape),
        "kept",
        |inputs, settings, out, observer| {
            if let Some(schema) = &schema {
                reading::warn_of_datatypes(schema, &settings.properties, &inputs)?;
            }
            crate::subset(schema.as_ref(), inputs, settings, &subset, out, observer)
        },
    )?;
    if !common.quiet {
        summarise(&summary, common.chooses_parts());
    }
    Ok(if summary.damaged > 0 { Exit::Trouble } else { Exit::Done })
}

fn summarise(summary: &Summary, counts_parts: bool) {
    let kept = summary.kept();
    let read = counted(summary.read, "entity");
    let mut line = match counts_parts {
        true => format!("kept {}, counting forms and senses, from {read}", number(kept)),
        false => format!("kept {} of {read}", number(kept)),
    };
    for (count, what) in [
        (summary.undecided - summary.left_out, "of them undecided"),
        (summary.left_out, "undecided left out"),
        (summary.followed, "more followed"),
        (summary.stubs, "more as labels"),
    ] {
        if count > 0 {
            line += &format!(", {} {what}", number(count));
        }
    }
    if summary.reached_max_kept {
        line += "; --max-kept allows no more";
    }
    console::say(line);
    if kept == 0 && summary.fails > 0 {
        console::causes("What turned most entities away:", &summary.causes, summary.fails, 3);
    }
}
