//! `wshex lsp`

use std::io;
use std::path::PathBuf;

use super::Exit;
use super::reading::NETWORK;
use crate::output::labels::typed_language;
use crate::{Error, LanguageServer};

#[derive(clap::Args)]
#[command(
    after_help = "An editor starts this, and speaks the Language Server Protocol with it.\n\nExamples:\n  wshex lsp --label-file wikidata.store\n  wshex lsp --fetch --language de"
)]
pub struct Arguments {
    /// Take labels from this store, these entities, or this table of ids and labels
    #[arg(long, visible_alias = "properties", value_name = "FILE")]
    label_file: Vec<PathBuf>,
    /// The language of labels and descriptions
    #[arg(long, value_name = "CODE", default_value = "en")]
    language: String,
    /// Speak over standard input and output, as it always does
    #[arg(long)]
    stdio: bool,
    /// Some editors add this. The server ends with its input anyway.
    #[arg(long = "clientProcessId", value_name = "ID", hide = true)]
    client_process_id: Option<String>,
    /// Ask the wiki for the labels and imports that are lacking
    #[arg(long, alias = "fetch-labels", conflicts_with = "offline", help_heading = NETWORK)]
    fetch: bool,
    #[command(flatten)]
    reading: super::reading::Arguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let server = LanguageServer {
        reader: arguments.reading.reader()?,
        label_files: arguments.label_file.clone(),
        language: Some(typed_language(&arguments.language)),
        fetch: arguments.fetch,
    };
    let was_shut_down = server.serve(io::stdin(), io::stdout().lock())?;
    Ok(if was_shut_down { Exit::Done } else { Exit::Failed })
}
