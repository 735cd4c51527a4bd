//! `-h` shows the everyday options of a command, and `--help` all of them.

use clap::{Arg, Command};

/// A command with no more options than this shows them all.
const FEW: usize = 12;

/// The options that most users need only now and then.
const RARE: &str = "allow-host at cache-age cache-dir concept-uri contact edit endpoint fetch-labels fetch-limit flavour \
    ids infer label-file list-missing local memory missing no-labels no-mmap rule rules schema-dir schema-query \
    sitelink strict temp-dir threads timeout units wikibase";

const POINTER: &str = "--help lists all options.";

/// Shortens the help of a command and of those under it.
pub(super) fn shorten(mut command: Command) -> Command {
    let is_infer = command.get_name() == "infer";
    let is_rare = move |argument: &Arg| {
        let is_listed = argument.get_long().is_some_and(|long| RARE.split(' ').any(|rare| rare == long));
        is_listed && !(is_infer && argument.get_help_heading() == Some(crate::options::heading::INFERRING))
    };
    if command.get_arguments().filter(|argument| !argument.is_hide_set()).count() > FEW {
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        command = command.after_help(format!("{examples}\n\n{POINTER}")).after_long_help(examples);
        command = command.mut_args(|argument| {
            let is_hidden = is_rare(&argument);
            argument.hide_short_help(is_hidden)
        });
    }
    command.mut_subcommands(shorten)
}
