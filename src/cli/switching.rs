//! Help for those who type the options of wikibase-dump-filter.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::error::{ContextKind, ErrorKind};

use super::{common, console};
use crate::Error;
use crate::jobs::subset::MEMBERS;

const THEIRS: &str = "wikibase-dump-filter's";

/// Its flags, and what stands for each in `wshex subset`.
const FLAGS: [(&[&str], &str); 11] = [
    (&["-t", "--type"], "is `wshex subset --type`"),
    (&["-c", "--claim"], "is `wshex subset --claim`"),
    (&["-i", "--sitelink"], "is `wshex subset --sitelink`"),
    (&["-o", "--omit"], "is `wshex subset --omit`"),
    (&["-k", "--keep"], "is `wshex subset --keep`"),
    (&["-l", "--languages"], "is `wshex subset --languages`"),
    (&["-s", "--simplify"], "is `wshex subset --simplify`"),
    (&["-q", "--quiet"], "is `wshex subset --quiet`"),
    (&["-V", "--version"], "is `wshex --version`"),
    (&["-p", "--progress"], "is not needed: progress shows on a terminal, unless you give --quiet"),
    (
        &["-z", "--include-size"],
        "has no counterpart; `--keep whole` copies each line, whose length is its size",
    ),
];

/// Whether a word is options for `--simplify`, and not a file.
fn is_simplify_options(word: &OsStr) -> bool {
    let Some(text) = word.to_str() else { return false };
    let has_key = text.split_once('=').is_some_and(|(key, _)| key.chars().all(|c| c.is_ascii_alphabetic()));
    (has_key || text.starts_with('{') || text == "true") && !Path::new(word).exists()
}

/// Puts `=` between `--simplify` and its options. The parser insists on that, or else it would take an input for them.
pub(super) fn join_simplify_options(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut words: Vec<OsString> = Vec::new();
    for word in arguments {
        match words.last_mut() {
            Some(last) if last == "--simplify" && is_simplify_options(&word) => {
                last.push("=");
                last.push(word);
            }
            _ => words.push(word),
        }
    }
    words
}

/// What to add to the parser's error, if the command line looks like one of theirs.
pub(super) fn advice(error: &clap::Error, words: &[OsString]) -> Option<String> {
    let command = words.get(1)?.to_str()?;
    if command != "subset" && !command.starts_with('-') {
        return None;
    }
    let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let argument = context(ContextKind::InvalidArg);
    let value = context(ContextKind::InvalidValue);
    match error.kind() {
        ErrorKind::UnknownArgument => {
            let (_, ours) = FLAGS.iter().find(|(flags, _)| flags.contains(&argument.as_str()))?;
            Some(format!("{THEIRS} {argument} {ours}."))
        }
        ErrorKind::InvalidValue if argument.starts_with("--schema") => {
            Some(format!("-s names a schema; {THEIRS} -s is --simplify."))
        }
        ErrorKind::InvalidValue if argument.starts_with("--type") && value == "both" => {
            Some(format!("For {THEIRS} `--type both`, leave --type out: every type is then kept."))
        }
        _ => None,
    }
}

/// Catches the options that parse, but mean something else here.
pub(super) fn check_habits(schema: Option<&Path>, common: &common::Arguments) -> Result<(), Error> {
    if let Some(options) = schema.filter(|name| is_simplify_options(name.as_os_str())) {
        let options = options.display();
        return Err(Error::Usage(format!(
            "-s names a schema; for {THEIRS} -s, write --simplify '{options}'"
        )));
    }
    for claim in &common.options.claim {
        if claim.parse::<crate::ClaimFilter>().is_err() && Path::new(claim).is_file() {
            return Err(Error::Usage(format!("to read the expression from a file, write --claim @{claim}")));
        }
    }

    let Some(name) = common.output.as_deref().and_then(Path::to_str) else { return Ok(()) };
    if !name.split(',').all(|word| MEMBERS.contains(&word)) {
        return Ok(());
    }
    let advice = format!(
        "-o names the output file; to drop members, as with {THEIRS} -o, write --omit {name}; for a file of this name, write -o ./{name}"
    );
    // One word may well be meant as the name of a file.
    if name.contains(',') {
        return Err(Error::Usage(advice));
    }
    console::warning(advice);
    Ok(())
}
