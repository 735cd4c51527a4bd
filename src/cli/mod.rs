//! The command line: picks a subcommand, and decides the exit.

mod check;
mod common;
mod console;
mod constraints;
mod convert;
mod fmt;
mod infer;
mod inputs;
mod live;
mod output;
mod reading;
mod subset;
mod validate;

use std::ffi::OsString;
use std::io::ErrorKind;

use clap::{Parser, Subcommand};
use wshex::Error;

/// Validates and subsets Wikibase JSON dumps with WShEx schemas.
#[derive(Parser)]
#[command(name = "wshex", version, max_term_width = 110)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
enum Command {
    /// Give each entity a verdict, with reasons
    Validate(validate::Arguments),
    /// Write the entities that conform
    Subset(subset::Arguments),
    /// Show the errors and warnings of schemas and rule files
    Check(check::Arguments),
    /// Lay schemas and rule files out in the canonical way, keeping comments
    Fmt(fmt::Arguments),
    /// Turn an EntitySchema into WShEx, or WShEx into an EntitySchema
    Convert(convert::Arguments),
    /// Check property constraints, or write them out
    #[command(subcommand)]
    Constraints(constraints::Command),
    /// Add the statements that follow by rules
    Infer(infer::Arguments),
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
    let exit = match Arguments::try_parse_from(arguments) {
        Ok(Arguments { command }) => dispatch(command).unwrap_or_else(|error| explain(&error)),
        Err(error) => {
            _ = error.print();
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

fn dispatch(command: Command) -> Result<Exit, Error> {
    match command {
        Command::Validate(arguments) => validate::run(arguments),
        Command::Subset(arguments) => subset::run(arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Constraints(command) => constraints::run(command),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Infer(arguments) => infer::run(arguments),
        Command::Fmt(arguments) => fmt::run(&arguments),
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
