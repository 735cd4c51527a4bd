//! The command line: picks a subcommand, and decides the exit.

mod about;
mod check;
mod common;
mod console;
mod constraints;
mod convert;
mod draft;
mod endings;
mod fmt;
mod help;
mod infer;
mod inputs;
mod labelling;
mod live;
mod lsp;
mod output;
mod profile;
mod provenance;
mod reading;
mod reporting;
mod store;
mod store_info;
mod subset;
mod switching;
mod table;
mod unfinished;
mod validate;

use std::ffi::OsString;
use std::io::ErrorKind;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

pub(crate) use self::common::size;
use crate::Error;

const EXAMPLES: &str = "Examples:
  wshex validate -s people people.ndjson -o report.html
  wshex validate -s E10 Q42
  wshex subset --claim P31:Q5 latest-all.json.gz -o humans.ndjson.zst
  wshex constraints check Q42
  wshex store create wd latest-all.json.gz

Exit: 0 done, 1 something fails or is violated, 2 bad usage, schema or input, 3 something is undecided.";

/// Validates and subsets Wikibase JSON dumps with WShEx schemas.
#[derive(Parser)]
#[command(name = "wshex", bin_name = "wshex", version, max_term_width = 110, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
enum Command {
    /// Give each entity a verdict, with reasons
    Validate(validate::Arguments),
    /// Write the entities that do not fail
    Subset(subset::Arguments),
    /// Write a row for each entity, with a column for each property
    Table(table::Arguments),
    /// Tell which properties the chosen entities use, and how
    Profile(profile::Arguments),
    /// Write a schema that describes the chosen entities
    Draft(draft::Arguments),
    /// Show the errors and warnings of schemas and rule files
    Check(check::Arguments),
    /// Lay schemas and rule files out in the canonical way, keeping comments
    Fmt(fmt::Arguments),
    /// Turn an EntitySchema into WShEx, or WShEx into an EntitySchema
    Convert(convert::Arguments),
    /// Check property constraints, or write them out
    #[command(
        subcommand,
        after_help = "Examples:\n  wshex constraints check Q42\n  wshex constraints emit P569"
    )]
    Constraints(constraints::Command),
    /// Add the statements that follow by rules
    Infer(infer::Arguments),
    /// Keep a dump in a store, which answers in seconds
    #[command(subcommand, after_help = store::EXAMPLES)]
    Store(store::Command),
    /// Serve an editor: diagnostics, labels beside ids, completion
    Lsp(lsp::Arguments),
    /// List the built-in schemas and rules, or print one
    #[command(after_help = "Examples:\n  wshex schemas\n  wshex schemas people > my-people.wshex")]
    Schemas {
        /// The one to print
        name: Option<String>,
    },
    /// Write a script that completes commands and options in a shell
    #[command(after_help = "Examples:
  wshex completions bash > ~/.local/share/bash-completion/completions/wshex
  wshex completions fish > ~/.config/fish/completions/wshex.fish")]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Write the manual page
    #[command(
        after_help = "Examples:\n  wshex man | man -l -\n  wshex man > ~/.local/share/man/man1/wshex.1"
    )]
    Man,
}

/// Ordered so that the greatest is the one to report.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Done,
    Undecided,
    Failed,
    Trouble,
}

/// Runs the command, and returns its exit code.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let words = switching::join_simplify_options(arguments);
    let exit = match parse(&words) {
        Ok(Arguments { command }) => dispatch(command, &words).unwrap_or_else(|error| explain(&error)),
        Err(error) => {
            _ = error.print();
            if let Some(advice) = switching::advice(&error, &words) {
                console::say(format_args!("\n{advice}"));
            }
            if error.use_stderr() { Exit::Trouble } else { Exit::Done }
        }
    };
    match exit {
        Exit::Done => 0,
        Exit::Failed => 1,
        Exit::Trouble => 2,
        Exit::Undecided => 3,
    }
}

fn parse(words: &[OsString]) -> Result<Arguments, clap::Error> {
    let mut command = Arguments::command();
    // Only help needs it, and it would slow every start.
    if words.iter().any(|word| word == "-h") {
        command = help::shorten(command);
    }
    let mut matches = command.try_get_matches_from_mut(words)?;
    Arguments::from_arg_matches_mut(&mut matches).map_err(|error| error.format(&mut command))
}

/// `words` is the command line as it was typed.
fn dispatch(command: Command, words: &[OsString]) -> Result<Exit, Error> {
    match command {
        Command::Validate(arguments) => validate::run(arguments),
        Command::Subset(arguments) => subset::run(arguments, words),
        Command::Table(arguments) => table::run(arguments, words),
        Command::Profile(arguments) => profile::run(arguments),
        Command::Draft(arguments) => draft::run(arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Constraints(command) => constraints::run(command),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Infer(arguments) => infer::run(arguments),
        Command::Store(command) => store::run(command),
        Command::Fmt(arguments) => fmt::run(&arguments),
        Command::Lsp(arguments) => lsp::run(&arguments),
        Command::Schemas { name } => about::schemas(name.as_deref()),
        Command::Completions { shell } => about::completions(shell),
        Command::Man => about::man(),
    }
}

fn explain(error: &Error) -> Exit {
    match error {
        Error::Io(error) if error.kind() == ErrorKind::BrokenPipe => return Exit::Done,
        Error::Schema(diagnostics) => console::diagnostics(diagnostics),
        other => console::error(other),
    }
    Exit::Trouble
}
