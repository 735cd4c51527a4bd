//! `wshex validate`

use std::path::PathBuf;

use crate::{Error, Report, Summary};

use super::console::{self, BAD, GOOD, OPEN, counted, number, toned};
use super::inputs::Sources;
use super::reporting::Show;
use super::{Exit, common, reporting};

const EXAMPLES: &str = "Examples:
  wshex validate -s E10 Q42
  wshex validate -s E10 --schema-query
  wshex validate -s people latest-all.json.gz --claim P31:Q5 -o report.html
  wshex validate -s people.wshex @query.csv --language de -o report.csv
  wshex validate -s people.wshex subset.ndjson --format jsonl -o verdicts.jsonl.zst
  wshex validate -s people.wshex subset.ndjson --baseline verdicts.jsonl.zst --stats lines.csv
  wshex validate -s people.wshex subset.ndjson --show none --list-missing wanted.txt

Exit: 0 nothing failed, 1 an entity fails, 2 bad usage, schema or input, 3 nothing failed but something is undecided.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The schema: a file in WShEx or ShEx, a name from `wshex schemas`, an EntitySchema id, or a URL
    #[arg(short, long)]
    schema: PathBuf,
    /// The shape to use [default: the schema's start, or its first shape]
    #[arg(long, value_name = "NAME", requires = "schema")]
    shape: Option<String>,
    #[command(flatten)]
    reporting: reporting::Arguments,
    /// Which verdicts to write [default: all in jsonl and csv, else fails,undecided]
    #[arg(long, value_delimiter = ',')]
    show: Option<Vec<Show>>,
    #[command(flatten)]
    common: common::Arguments,
}

pub(super) fn run(
    Arguments { schema: path, shape, reporting, show, mut common }: Arguments,
) -> Result<Exit, Error> {
    let show = show.map(Show::verdicts);
    reporting.add_outputs(&mut common)?;
    let report =
        Report { format: reporting.format(&common)?, show, list_absent: common.list_missing.is_some() };
    let schema = common.reading.load(&path)?;
    let mut sources = Sources::new(Some(&schema));
    reporting.add_sources(&mut sources);
    let summary =
        common.run(sources, (Some(&schema), shape), "conform", |inputs, settings, out, observer| {
            crate::validate(&schema, inputs, &reporting.complete(settings, &common)?, &report, out, observer)
        })?;
    if !common.quiet {
        summarise(&summary, &common);
    }
    Ok(match summary {
        Summary { damaged: 1.., .. } => Exit::Trouble,
        Summary { fails: 1.., .. } => Exit::Failed,
        _ if summary.undecided > 0 || !summary.unseen.is_empty() => Exit::Undecided,
        _ => Exit::Done,
    })
}

fn summarise(summary: &Summary, common: &common::Arguments) {
    let Summary { read, conforms, fails, undecided, .. } = *summary;
    let judged = summary.chosen();
    let of = if judged == read { String::new() } else { format!(" (of {} read)", number(read)) };
    console::say_styled(format_args!(
        "{} judged against {}{of}: {}, {}, {}",
        counted(judged, "entity"),
        crate::output::escape::escaped(&summary.shape, &[]),
        toned(GOOD, conforms, "conforming"),
        toned(BAD, fails, "failing"),
        toned(OPEN, undecided, "undecided"),
    ));
    if summary.unchanged > 0 {
        let known = if summary.comparison.is_some() { "in the baseline" } else { "from before the edits" };
        console::say(format_args!(
            "left out {} with no faults but those {known}",
            counted(summary.unchanged, "entity")
        ));
    }
    console::comparison(summary.comparison);
    console::causes("Commonest causes of failure:", &summary.causes, fails, 10);
    console::entities("What to mend first:", &summary.roots, fails);
    console::causes("Commonest causes of undecided verdicts:", &summary.undecided_causes, undecided, 3);
    console::entities("Absent entities that most wait for:", &summary.awaited, undecided);

    if undecided > 0 && common.list_missing.is_none() && !common.options.local && summary.fetched == 0 {
        console::say("--list-missing FILE lists the absent entities that undecided verdicts wait for.");
    }
}
