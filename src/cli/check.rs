//! `wshex check`

use std::path::PathBuf;

use crate::schema::built_in;
use crate::{Error, Rules, Schema};

use super::console::{self, counted};
use super::{Exit, explain};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  wshex check schemas/*.wshex\n  wshex check E10 --flavour dump")]
pub struct Arguments {
    /// Schemas or rule files, EntitySchema ids or URLs
    #[arg(required = true, value_name = "SCHEMA")]
    schemas: Vec<PathBuf>,
    #[command(flatten)]
    reading: super::reading::Arguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let reader = arguments.reading.reader()?;
    let check = |path: &PathBuf| {
        let text = path.is_file().then(|| Schema::read_text(std::fs::File::open(path).ok()?).ok()).flatten();
        let warnings = match built_in(path, "rules").is_some()
            || text.is_some_and(|text| Rules::recognises(&path.to_string_lossy(), &text))
        {
            true => Rules::from_files(&[path], false).map(|rules| rules.warnings().clone()),
            false => reader.open(path).map(|schema| schema.warnings().clone()),
        };
        let diagnostics = match warnings {
            Ok(warnings) => warnings,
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
