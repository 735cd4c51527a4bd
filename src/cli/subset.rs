//! `wshex subset`

use std::path::PathBuf;

use crate::{Error, Subset, SubsetFormat, Summary};
use clap::ValueEnum;

use super::console::{self, counted, number};
use super::{Exit, common};

const EXAMPLES: &str = "Examples:
  wshex subset --claim P31:Q5 latest-all.json.gz -o humans.ndjson.zst
  wshex subset --instance-of Q11424 --languages en,de --omit sitelinks latest-all.json.bz2 -o films.ndjson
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
    /// How much of each entity to write
    #[arg(long, default_value = "whole")]
    keep: Keep,
    /// How to write the entities [default: ndjson, or as the name given to -o says]
    #[arg(long)]
    format: Option<Format>,
    /// Also write the entities that the verdicts of kept ones rest on
    #[arg(long)]
    follow: bool,
    /// Keep labels, descriptions, aliases and glosses only in these languages and `mul`
    #[arg(long, value_delimiter = ',', value_name = "CODE,…")]
    languages: Vec<String>,
    /// Drop these members: labels, descriptions, aliases, claims, sitelinks, qualifiers, references, forms, senses
    #[arg(long, value_delimiter = ',', value_name = "MEMBER,…")]
    omit: Vec<String>,
    /// Add, at the end, label-only stubs of the entities and properties that the subset mentions
    #[arg(long)]
    labels: bool,
    /// The namespace of entities in RDF [default: that of --wikibase, or of the schema, or Wikidata's]
    #[arg(long, value_name = "IRI")]
    concept_uri: Option<String>,
    #[command(flatten)]
    common: common::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum Keep {
    /// The entity's line, unchanged
    Whole,
    /// What the schema matched, and what refuted a test or settled a best rank
    Matched,
    /// The bare id
    Id,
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
}

pub(super) fn format(chosen: Option<Format>, extension: Option<&str>) -> SubsetFormat {
    match (chosen, extension) {
        (Some(Format::Dump), _) => SubsetFormat::Dump,
        (Some(Format::Csv), _) | (None, Some("csv")) => SubsetFormat::Csv,
        (Some(Format::Ntriples), _) | (None, Some("nt")) => SubsetFormat::Ntriples,
        _ => SubsetFormat::Ndjson,
    }
}

pub(super) fn run(
    Arguments { schema: path, shape, keep, format, follow, languages, omit, labels, concept_uri, common }: Arguments,
) -> Result<Exit, Error> {
    let mut subset = Subset::default();
    subset.keep = match keep {
        Keep::Whole => crate::Keep::Whole,
        Keep::Matched => crate::Keep::Matched,
        Keep::Id => crate::Keep::Id,
    };
    subset.format =
        self::format(format, common.output_extension().as_deref().filter(|_| subset.keep != crate::Keep::Id));
    subset.concept_uri = match concept_uri {
        None if subset.format == SubsetFormat::Ntriples => common.reading.concept_uri()?,
        given => given,
    };
    subset.languages = languages.iter().map(|code| crate::labels::typed_language(code)).collect();
    (subset.follow, subset.omit, subset.labels, subset.list_absent) =
        (follow, omit, labels, common.list_missing.is_some());
    let schema = path.as_deref().map(|path| common.reading.load(path)).transpose()?;
    let summary = common.run(
        super::inputs::Sources::new(schema.as_ref()),
        (schema.as_ref(), shape),
        "kept",
        |inputs, settings, out, observer| {
            crate::subset(schema.as_ref(), inputs, settings, &subset, out, observer)
        },
    )?;
    if !common.quiet {
        summarise(&summary, common.chooses_parts());
    }
    Ok(if summary.damaged > 0 { Exit::Trouble } else { Exit::Done })
}

fn summarise(summary: &Summary, counts_parts: bool) {
    let kept = summary.conforms + summary.undecided;
    let read = counted(summary.read, "entity");
    let mut line = match counts_parts {
        true => format!("kept {}, counting forms and senses, from {read}", number(kept)),
        false => format!("kept {} of {read}", number(kept)),
    };
    for (count, what) in [
        (summary.undecided, "of them undecided"),
        (summary.followed, "more followed"),
        (summary.stubs, "more as labels"),
    ] {
        if count > 0 {
            line += &format!(", {} {what}", number(count));
        }
    }
    console::say(line);
    if kept == 0 && summary.fails > 0 {
        console::causes("What turned most entities away:", &summary.causes, summary.fails, 3);
    }
}
