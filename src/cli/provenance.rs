//! `--provenance`, for the jobs that cut data out of the input.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::common;
use crate::dataset::files_in;
use crate::{Input, Provenance, Schema};

pub(super) const OPTION: &str = "--provenance";

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Record in this JSON file the version, the command, the schema, the inputs and the counts
    #[arg(long, value_name = "FILE")]
    provenance: Option<PathBuf>,
}

impl Arguments {
    /// Has [`common::Arguments::run`] write the file, if one is named. `words` is the command line.
    pub(super) fn ask(self, common: &mut common::Arguments, words: &[OsString]) {
        if let Some(path) = self.provenance {
            common.side_outputs.push((OPTION, path));
            common.recorded_command = Some(public_command(words));
        }
    }
}

/// Without the path of the program and the user's contact, which change no result and are not for publishing.
fn public_command(words: &[OsString]) -> Vec<String> {
    let mut command = vec!["wshex".to_owned()];
    let mut words = words.iter().skip(1).map(|word| word.to_string_lossy());
    while let Some(word) = words.next() {
        if word == "--contact" {
            words.next();
        } else if !word.starts_with("--contact=") {
            command.push(word.into_owned());
        }
    }
    command
}

/// Looks at all that the job is about to read. `None` if no file was asked for.
pub(super) fn begin(
    common: &common::Arguments,
    schema: Option<&Schema>,
    inputs: &[Input],
) -> Option<Provenance> {
    let command = common.recorded_command.as_ref()?;
    let mut provenance = Provenance::new(command, schema, inputs);

    let options = &common.options;
    let mut paths: Vec<&Path> = Vec::new();
    paths.extend(options.units.as_deref());
    paths.extend(options.ids.as_deref());
    for path in options.edit.iter().chain(&options.rules).chain(&common.properties) {
        paths.push(path);
    }
    for word in command {
        let value =
            word.split_once('=').filter(|_| word.starts_with("--")).map_or(&**word, |(_, value)| value);
        if let Some(list) = value.strip_prefix('@') {
            paths.push(Path::new(list));
        }
    }
    for path in paths {
        // What does not exist is a built-in name, an id or an address, of which the command says all.
        if path.is_dir() {
            for file in files_in(path, &mut |_| {}).unwrap_or_default() {
                provenance.add_file(&file);
            }
        } else if path.exists() {
            provenance.add_file(path);
        }
    }
    Some(provenance)
}
