//! `wshex convert`

use std::io::Write;
use std::path::PathBuf;

use crate::{Error, Schema, Syntax};
use clap::ValueEnum;

use super::endings::Formats;
use super::inputs::Sources;
use super::output::Destination;
use super::{Exit, console, reading};
use crate::options::read_ids;

const EXAMPLES: &str = "Examples:
  wshex convert E10 -o human.wshex
  wshex convert --loose E371
  wshex convert people.wshex --to shex";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A file, a built-in name, an EntitySchema id or a URL; `-` for standard input
    schema: PathBuf,
    /// What to write [default: wshex, or as the name given to -o says]
    #[arg(long)]
    to: Option<To>,
    /// Write here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// What another Wikibase calls "instance of" and "subclass of"; see `wshex constraints ids`
    #[arg(long, value_name = "FILE")]
    ids: Option<PathBuf>,
    /// Property entities or a store, to warn of tests that do not fit their datatypes
    #[arg(long, value_name = "FILE")]
    properties: Vec<PathBuf>,
    #[command(flatten)]
    reading: reading::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum To {
    /// WShEx, with its imports inlined
    Wshex,
    /// ShEx for the RDF export, to publish as an EntitySchema
    Shex,
    /// The abstract schema, which wshex also reads
    Json,
}

const SYNTAXES: Formats<To> = Formats {
    default: To::Wshex,
    by_ending: &[("wshex", To::Wshex), ("shex", To::Shex), ("shexc", To::Shex), ("json", To::Json)],
    option: Some("--to"),
};

pub(super) fn run(
    Arguments { schema: name, to, output, ids, properties, reading }: &Arguments,
) -> Result<Exit, Error> {
    let output = output.as_deref().filter(|path| *path != "-");
    let syntax = match SYNTAXES.choose(*to, output)? {
        To::Wshex => Syntax::Wshex,
        To::Shex => Syntax::Shex,
        To::Json => Syntax::Json,
    };
    let mut schema = match name.to_str() {
        Some("-") => reading
            .reader()?
            .parse("standard input", &Schema::read_text(std::io::stdin()).map_err(Error::Usage)?)?,
        _ => reading.reader()?.open(name)?,
    };
    console::diagnostics(schema.warnings());
    let mut sources = Sources::new(Some(&schema));
    let properties = reading.read_properties(properties, &mut sources)?;
    reading::warn_of_datatypes(&schema, &properties, &[])?;
    if let Some(ids) = ids {
        schema = schema.with_ids(&read_ids(&mut sources, ids)?)?;
    }
    output.map_or(Ok(()), |path| sources.protect(path)).map_err(Error::Usage)?;
    let (text, losses) = schema.write(syntax)?;
    console::diagnostics(&losses);
    let mut destination = Destination::open(output, 1)?;
    destination.write_all(text.as_bytes())?;
    destination.commit()?;
    Ok(Exit::Done)
}
