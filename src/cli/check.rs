//! `wshex check`

use std::path::PathBuf;

use wshex::{Error, Schema};

use super::console::{self, counted};
use super::{Exit, explain};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  wshex check schemas/*.wshex")]
pub struct Arguments {
    /// The schema files
    #[arg(required = true, value_name = "SCHEMA")]
    schemas: Vec<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Exit {
    let check = |path: &PathBuf| {
        let diagnostics = match Schema::from_file(path) {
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
    arguments.schemas.iter().map(check).max().unwrap_or(Exit::Done)
}
