//! `wshex constraints`

use std::path::{Path, PathBuf};

use crate::{
    ConstraintCheck, ConstraintIds, ConstraintSource, ConstraintStatistic, ConstraintSummary,
    ConstraintSyntax, Error, FixFormat, Fixes, ViolationCount, Wikibase,
};
use clap::{Subcommand, ValueEnum};

use super::common::{self, Totals};
use super::console::{self, counted, number};
use super::endings::Formats;
use super::inputs::Sources;
use super::reporting::Show;
use super::{Exit, reporting};
use crate::options::ConstraintOptions;
use crate::output::violations::ONLY_WITHIN_INPUT;

const EMIT_EXAMPLES: &str = "Examples:
  wshex constraints emit P569 P570
  wshex constraints emit latest-all.json.gz -o constraints.wshex
  wshex constraints emit properties.ndjson --property P26 --to sparql";

const CHECK_EXAMPLES: &str = "Examples:
  wshex constraints check Q42
  wshex constraints check latest-all.json.gz -o violations.jsonl.zst
  wshex constraints check --properties properties.ndjson people.ndjson --status mandatory -o report.html
  wshex constraints check wd --property P26 --baseline last-week.jsonl --fixes fixes.qs
  wshex constraints check --edit edit.json

Exit: 0 nothing is violated, 1 a constraint is, 2 bad usage, schema or input.";

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
pub enum Command {
    /// Write the constraints that properties define, as WShEx, SPARQL or SHACL
    #[command(after_help = EMIT_EXAMPLES)]
    Emit(Emit),
    /// Write the violations of those constraints
    #[command(after_help = CHECK_EXAMPLES)]
    Check(Check),
    /// Write Wikidata's ids of "instance of", the types of constraint and the rest, as a model for --ids
    #[command(after_help = "Examples:\n  wshex constraints ids > my-wiki.ids")]
    Ids,
}

#[derive(clap::Args)]
#[command(mut_args = common::hide_judging)]
pub struct Emit {
    /// What to write [default: wshex, or as the name given to -o says]
    #[arg(long)]
    to: Option<To>,
    #[command(flatten)]
    choice: ConstraintOptions,
    #[command(flatten)]
    common: common::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum To {
    /// Shapes that `constraints check -s` runs
    Wshex,
    /// A query for each constraint
    Sparql,
    /// A shapes graph in Turtle
    Shacl,
}

#[derive(clap::Args)]
pub struct Check {
    /// Run the shapes of this schema, such as `constraints emit` writes
    #[arg(short, long)]
    schema: Option<PathBuf>,
    #[command(flatten)]
    reporting: reporting::Arguments,
    /// What to list: violations, undecided tests, or both [default: fails]
    #[arg(long, value_delimiter = ',')]
    show: Option<Vec<Show>>,
    /// Write edits that would mend violations: payloads as for --edit, or QuickStatements if the name ends in .qs
    #[arg(long, value_name = "FILE")]
    fixes: Option<PathBuf>,
    /// Ask Commons, or the wiki with this API, whether linked pages exist
    #[arg(long, value_name = "API", num_args = 0..=1, require_equals = true, default_missing_value = Wikibase::COMMONS, conflicts_with = "local")]
    commons: Option<String>,
    #[command(flatten)]
    choice: ConstraintOptions,
    #[command(flatten)]
    common: common::Arguments,
}

pub(super) fn run(command: Command) -> Result<Exit, Error> {
    match command {
        Command::Emit(arguments) => emit(&arguments),
        Command::Check(arguments) => check(arguments),
        Command::Ids => {
            Ok(std::io::Write::write_all(&mut std::io::stdout(), ConstraintIds::TEMPLATE.as_bytes())
                .map(|()| Exit::Done)?)
        }
    }
}

const SYNTAXES: Formats<To> = Formats {
    default: To::Wshex,
    by_ending: &[
        ("wshex", To::Wshex),
        ("rq", To::Sparql),
        ("sparql", To::Sparql),
        ("ttl", To::Shacl),
        ("shacl", To::Shacl),
    ],
    option: Some("--to"),
};

fn emit(Emit { to, choice, common }: &Emit) -> Result<Exit, Error> {
    let syntax = match common.output_format(*to, &SYNTAXES)? {
        To::Wshex => ConstraintSyntax::Wshex,
        To::Sparql => ConstraintSyntax::Sparql,
        To::Shacl => ConstraintSyntax::Shacl,
    };
    let sources = Sources::new(None);
    let constraints = choice.constraints(&sources)?;
    let summary = common.run_with(sources, None, "", |inputs, settings, out, observer| {
        crate::emit_constraints(&constraints, syntax, inputs, settings, out, observer)
            .map(|summary| (Totals { read: None, ..Totals::from(&summary) }, summary))
    })?;
    if summary.0.unseen.is_empty() && summary.1.constraints == 0 {
        console::warning("there are no constraints to write; they are defined by property entities");
    } else if !common.quiet {
        console::say(format_args!(
            "wrote {}{}",
            counted(summary.1.constraints, "constraint"),
            faults(&summary.1)
        ));
    }
    Ok(if summary.0.damaged > 0 || !summary.0.unseen.is_empty() { Exit::Trouble } else { Exit::Done })
}

const FIXES: &str = "--fixes";

const FIX_FORMATS: Formats<FixFormat> = Formats {
    default: FixFormat::Payloads,
    by_ending: &[
        ("ndjson", FixFormat::Payloads),
        ("jsonl", FixFormat::Payloads),
        ("json", FixFormat::Payloads),
        ("qs", FixFormat::QuickStatements),
    ],
    option: None,
};

fn check(
    Check { schema, reporting, show, fixes, commons, choice, mut common }: Check,
) -> Result<Exit, Error> {
    let (mut check, mut sources) = (ConstraintCheck::default(), Sources::new(None));
    check.constraints = choice.constraints(&sources)?;
    (check.format, check.list_absent) = (reporting.format(&common)?, common.list_missing.is_some());
    reporting.add_sources(&mut sources);
    reporting.add_outputs(&mut common)?;
    check.show = show.map(Show::verdicts);
    if let Some(path) = fixes {
        check.fixes = Some(FIX_FORMATS.choose(None, Some(&path))?);
        common.side_outputs.push((FIXES, path));
    }
    check.commons = commons.map(|api| common.reading.wikibase().map(|client| (client, api))).transpose()?;
    if let Some(name) = schema {
        sources.add(Path::new(&name));
        check.source = ConstraintSource::Schema(common.reading.reader()?, name);
    } else if !common.properties.is_empty() {
        // The check learns their datatypes and labels as it reads their constraints.
        let names = std::mem::take(&mut common.properties);
        check.source = ConstraintSource::Properties(common.open_properties(&names, &mut sources)?);
    }

    let (totals, summary) =
        common.run_with(sources, None, "with violations", |inputs, settings, out, observer| {
            crate::check_constraints(check, inputs, &reporting.complete(settings, &common)?, out, observer)
                .map(|summary| (Totals::from(&summary), summary))
        })?;
    if !common.quiet {
        summarise(&summary);
    }
    Ok(if totals.damaged > 0 {
        Exit::Trouble
    } else if summary.violations > 0 {
        Exit::Failed
    } else {
        Exit::Done
    })
}

impl From<&ConstraintSummary> for Totals {
    fn from(summary: &ConstraintSummary) -> Self {
        let ConstraintSummary { read, checked, damaged, cut_off, fetched, cached, .. } = *summary;
        let mut statistics = Vec::new();
        // Writing to memory cannot fail.
        _ = ConstraintStatistic::write_csv(&summary.statistics, &mut statistics);
        let fixes = summary.fixes.as_ref().map(|fixes| fixes.text.clone()).unwrap_or_default();
        Self {
            side_contents: vec![(reporting::STATS, statistics), (FIXES, fixes.into_bytes())],
            read: Some(read),
            chosen: checked,
            unplaced: 0,
            damaged,
            cut_off,
            fetched,
            cached,
            unseen: summary.unseen.clone(),
            absent: summary.absent.clone(),
        }
    }
}

fn faults(summary: &ConstraintSummary) -> String {
    if summary.faulty == 0 {
        String::new()
    } else {
        format!(", leaving out {}", counted(summary.faulty, "faulty definition"))
    }
}

fn summarise(summary: &ConstraintSummary) {
    const MOST_RANKED: usize = 5;
    console::say(format_args!(
        "{} checked against {}{}: {} in {}, from {}",
        counted(summary.checked, "entity"),
        counted(summary.constraints, "constraint"),
        faults(summary),
        counted(summary.violations, "violation"),
        counted(summary.violating, "entity"),
        counted(summary.tests, "test"),
    ));
    console::comparison(summary.comparison);
    if summary.unchanged > 0 && summary.comparison.is_none() {
        console::say(format_args!(
            "left out {} from before the edits",
            counted(summary.unchanged, "violation")
        ));
    }
    console::causes("Commonest causes:", &summary.causes, summary.violations, 2 * MOST_RANKED);
    console::entities("What to mend first:", &summary.roots, summary.violations);
    // With one cause, the sums would only repeat it.
    let sums = [("By type:", &summary.by_type), ("By property:", &summary.by_property)];
    for (heading, counts) in sums.into_iter().filter(|_| summary.causes.len() > 1) {
        let rows = counts.iter().take(MOST_RANKED).map(|ViolationCount { name, label, count, examples }| {
            (*count, label.as_ref().map_or(name.clone(), |label| format!("{label} ({name})")), &examples[..])
        });
        console::ranking(heading, summary.violations, rows);
    }
    summary
        .undecided
        .iter()
        .for_each(|(why, count)| console::say(format_args!("{} undecided: {why}", number(*count))));
    console::entities("Absent entities that most entities wait for:", &summary.awaited, summary.checked);
    if summary.has_distinct_values {
        console::say(ONLY_WITHIN_INPUT);
    }
    if let Some(fixes) = &summary.fixes {
        summarise_fixes(fixes);
    }
}

fn summarise_fixes(fixes: &Fixes) {
    console::say(format_args!("wrote {} for review; nothing is uploaded", counted(fixes.offered, "edit")));
    if fixes.harmful > 0 {
        console::say(format_args!(
            "left out {} that would bring a new violation",
            counted(fixes.harmful, "edit")
        ));
    }
    if fixes.inexpressible > 0 {
        let edits = counted(fixes.inexpressible, "edit");
        console::say(format_args!(
            "left out {edits} that QuickStatements cannot say without loss; a .ndjson file can hold them"
        ));
    }
}
