//! `wshex profile`

use clap::ValueEnum;

use super::common::Totals;
use super::endings::Formats;
use super::inputs::Sources;
use super::{Exit, common, labelling};
use crate::{Error, Profiling, ReportFormat};

const EXAMPLES: &str = "Examples:
  wshex profile --claim P31:Q39715 wd
  wshex profile --instance-of Q11424 --min-share 0.01 wd -o films.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// How to write the profile [default: text, or as the name given to -o says]
    #[arg(long)]
    format: Option<Format>,
    /// How many of the commonest values, classes and qualifiers to list
    #[arg(long, value_name = "N", default_value_t = Profiling::default().top)]
    top: usize,
    /// Leave out what a smaller share of the entities has, such as 0.01
    #[arg(long, value_name = "SHARE", default_value_t = Profiling::default().min_share)]
    min_share: f64,
    #[command(flatten)]
    labelling: labelling::Arguments,
    #[command(flatten)]
    common: common::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// For a terminal
    Text,
    /// For a spreadsheet
    Csv,
    /// A JSON object on each line
    Jsonl,
}

const FORMATS: Formats<Format> = Formats {
    default: Format::Text,
    by_ending: &[
        ("txt", Format::Text),
        ("csv", Format::Csv),
        ("jsonl", Format::Jsonl),
        ("ndjson", Format::Jsonl),
        ("json", Format::Jsonl),
    ],
    option: Some("--format"),
};

pub(super) fn run(Arguments { format, top, min_share, labelling, common }: Arguments) -> Result<Exit, Error> {
    let format = match common.output_format(format, &FORMATS)? {
        Format::Text => ReportFormat::Text,
        Format::Csv => ReportFormat::Csv,
        Format::Jsonl => ReportFormat::Jsonl,
    };
    let mut sources = Sources::new(None);
    labelling.add_sources(&mut sources);
    let (totals, ()) = common.run_with(sources, None, "chosen", |inputs, settings, out, observer| {
        let settings = labelling.complete(settings, &common)?;
        let profile = crate::profile(inputs, &settings, &Profiling { top, min_share }, observer)?;
        profile.write(format, out)?;
        Ok((Totals::from(&profile.summary), ()))
    })?;
    Ok(if totals.damaged > 0 { Exit::Trouble } else { Exit::Done })
}
