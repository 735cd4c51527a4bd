//! `wshex check`

use std::path::PathBuf;

use wshex::Error;

use super::console::{self, counted};
use super::{Exit, explain};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  wshex check schemas/*.wshex\n  wshex check E10 --flavour dump")]
pub struct Arguments {
    /// Files, EntitySchema ids or URLs
    #[arg(required = true, value_name = "SCHEMA")]
    schemas: Vec<PathBuf>,
    #[command(flatten)]
    reading: super::reading::Arguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let reader = arguments.reading.reader()?;
    let check = |path: &PathBuf| {
        let diagnostics = match reader.open(path) {
            Ok(schema) => schema.warnings().clone(),
            Err(Error::Schema(diagnostics)) => diagnostics,
            Err(other) => return explain(&other),
        };
        console::diagnostics(&diagnostics);
        let counts = [(diagnostics.errors(), "error"), (diagnostics.warnings(), "warning")];
        let found: Vec<_> = counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|&(count, noun)| counted(count as u64, noun))
            .collect();
        console::say(format_args!(
            "{}: {}",
            path.display(),
            if found.is_empty() { "ok".to_owned() } else { found.join(", ") }
        ));
        if diagnostics.errors() > 0 { Exit::Failed } else { Exit::Done }
    };
    Ok(arguments.schemas.iter().map(check).max().unwrap_or(Exit::Done))
}
