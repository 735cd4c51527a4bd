//! `wshex fmt`

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Rules, Schema, format_schema};

use super::output::Destination;
use super::{Exit, console, explain};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wshex fmt people.wshex\n  wshex fmt --check schemas/*.wshex\n  wshex fmt < draft.wshex"
)]
pub struct Arguments {
    /// Change nothing; exit with 1 if a file would change
    #[arg(long)]
    check: bool,
    /// The files to rewrite in place; without any, standard input goes to standard output
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Error> {
    if arguments.files.is_empty() {
        return format(None, arguments.check);
    }
    let each = |path: &PathBuf| {
        format(Some(path.as_path()).filter(|path| *path != "-"), arguments.check)
            .unwrap_or_else(|error| explain(&error))
    };
    Ok(arguments.files.iter().map(each).max().unwrap_or(Exit::Done))
}

fn format(path: Option<&Path>, only_check: bool) -> Result<Exit, Error> {
    let name = path.map_or("standard input".to_owned(), |path| path.display().to_string());
    let text = match path {
        Some(path) => File::open(path).map_err(|error| error.to_string()).and_then(Schema::read_text),
        None => Schema::read_text(io::stdin()),
    };
    let text = text.map_err(|cause| Error::Usage(format!("{name}: {cause}")))?;
    let lay_out = if Rules::recognises(&name, &text) { Rules::format } else { format_schema };
    let formatted = match lay_out(&name, &text) {
        // A file from Windows keeps its line ends.
        Ok(formatted) if text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r')) => {
            formatted.replace('\n', "\r\n")
        }
        Ok(formatted) => formatted,
        Err(diagnostics) => {
            console::diagnostics(&diagnostics);
            return Ok(Exit::Failed);
        }
    };
    if only_check && formatted != text {
        console::say(format_args!("{name}: not in the canonical layout"));
        return Ok(Exit::Failed);
    }
    if !only_check && (path.is_none() || formatted != text) {
        let mut destination = Destination::open(path, 1)?;
        destination.write_all(formatted.as_bytes())?;
        destination.commit()?;
    }
    Ok(Exit::Done)
}
