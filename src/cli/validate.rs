//! `wshex validate`

use std::path::PathBuf;

use clap::ValueEnum;
use wshex::{Error, Report, ReportFormat, Summary, Verdict};

use super::console::{self, counted, number};
use super::{Exit, common};

const EXAMPLES: &str = "Examples:
  wshex validate -s E10 Q42
  wshex validate -s E10 --schema-query
  wshex validate -s people.wshex latest-all.json.gz --claim P31:Q5
  wshex validate -s people.wshex subset.ndjson --format jsonl -o verdicts.jsonl.zst
  wshex validate -s people.wshex subset.ndjson --show none --list-missing wanted.txt

Exit: 0 nothing failed, 1 an entity fails, 2 bad usage, schema or input, 3 nothing failed but something is undecided.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The schema: a file in WShEx or ShEx, an EntitySchema id, or a URL
    #[arg(short, long)]
    schema: PathBuf,
    /// The shape to use [default: the schema's start, or its first shape]
    #[arg(long, value_name = "NAME", requires = "schema")]
    shape: Option<String>,
    /// How to write the verdicts [default: text, or as the name given to -o says]
    #[arg(long)]
    format: Option<Format>,
    /// Which verdicts to write [default: fails,undecided in text, else all]
    #[arg(long, value_delimiter = ',')]
    show: Option<Vec<Show>>,
    #[command(flatten)]
    common: common::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Text,
    Jsonl,
    Csv,
}

pub(super) fn format(chosen: Option<Format>, common: &common::Arguments) -> Result<ReportFormat, Error> {
    Ok(match (chosen, common.output_extension().as_deref()) {
        (Some(Format::Jsonl), _) | (None, Some("jsonl" | "ndjson" | "json")) => ReportFormat::Jsonl,
        (Some(Format::Csv), _) | (None, Some("csv")) => ReportFormat::Csv,
        (None, Some("html")) => {
            return Err(Error::Usage(
                "a report cannot be written as html; use --format text, jsonl or csv".to_owned(),
            ));
        }
        _ => ReportFormat::Text,
    })
}

#[derive(Clone, Copy, ValueEnum)]
enum Show {
    All,
    Fails,
    Conforms,
    Undecided,
    None,
}

impl Show {
    fn verdicts(self) -> &'static [Verdict] {
        match self {
            Self::All => &Verdict::ALL,
            Self::Fails => &[Verdict::Fails],
            Self::Conforms => &[Verdict::Conforms],
            Self::Undecided => &[Verdict::Undecided],
            Self::None => &[],
        }
    }
}

pub(super) fn run(Arguments { schema: path, shape, format, show, common }: Arguments) -> Result<Exit, Error> {
    let mut report = Report::default();
    report.format = self::format(format, &common)?;
    report.show = show.map(|listed| listed.into_iter().flat_map(Show::verdicts).copied().collect());
    report.list_absent = common.list_missing.is_some();
    let schema = common.reading.load(&path)?;
    let summary = common.run((Some(&schema), shape), "conform", |inputs, settings, out, observer| {
        wshex::validate(&schema, inputs, settings, &report, out, observer)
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
    let judged = conforms + fails + undecided;
    let of = if judged == read { String::new() } else { format!(" (of {} read)", number(read)) };
    let counts = format!(
        "{} conforming, {} failing, {} undecided",
        number(conforms),
        number(fails),
        number(undecided)
    );
    console::say(format_args!(
        "{} judged against {}{of}: {counts}",
        counted(judged, "entity"),
        summary.shape
    ));
    console::causes("Commonest causes of failure:", summary, 5);
    if undecided > 0 && common.list_missing.is_none() && !common.local && summary.fetched == 0 {
        console::say("--list-missing FILE lists the absent entities that undecided verdicts wait for.");
    }
}
