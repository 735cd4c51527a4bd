//! The arguments that `validate` and `constraints check` share: the format of a report, and its labels.

use std::path::PathBuf;

use clap::ValueEnum;

use super::endings::Formats;
use super::inputs::Sources;
use super::{common, labelling};
use crate::{Error, ReportFormat, Settings, Verdict};

pub(super) const STATS: &str = "--stats";

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// How to write the report [default: text, or as the name given to -o says]
    #[arg(long)]
    format: Option<Format>,
    /// Leave out the findings that this earlier JSON-lines report has; only new ones decide the exit
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Write a CSV of how much was tested, violated and undecided, for each constraint or schema line
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    labelling: labelling::Arguments,
    /// Show bare ids, and write each result as soon as it is known
    #[arg(long, conflicts_with_all = ["label_file", "fetch_labels"])]
    no_labels: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// For a terminal
    Text,
    /// A JSON object on each line
    Jsonl,
    /// For a spreadsheet
    Csv,
    /// One page for a browser, with ranked causes and links
    Html,
    /// Tables to paste on a wiki page
    Wikitext,
    /// ShEx's shape map of results, for `validate`
    #[value(alias = "shapemap")]
    ShapeMap,
    /// The same in the JSON of shex.js
    ShapeMapJson,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Show {
    All,
    Fails,
    Conforms,
    Undecided,
    None,
}

impl Show {
    pub fn verdicts(listed: Vec<Self>) -> Vec<Verdict> {
        let of_one = |show| match show {
            Self::All => &Verdict::ALL[..],
            Self::Fails => &[Verdict::Fails],
            Self::Conforms => &[Verdict::Conforms],
            Self::Undecided => &[Verdict::Undecided],
            Self::None => &[],
        };
        listed.into_iter().flat_map(of_one).copied().collect()
    }
}

const STATISTICS: Formats<()> = Formats { default: (), by_ending: &[("csv", ())], option: None };

const FORMATS: Formats<Format> = Formats {
    default: Format::Text,
    by_ending: &[
        ("txt", Format::Text),
        ("csv", Format::Csv),
        ("html", Format::Html),
        ("htm", Format::Html),
        ("wiki", Format::Wikitext),
        ("wikitext", Format::Wikitext),
        ("sm", Format::ShapeMap),
        ("smap", Format::ShapeMap),
        ("jsonl", Format::Jsonl),
        ("ndjson", Format::Jsonl),
        ("json", Format::Jsonl),
    ],
    option: Some("--format"),
};

impl Arguments {
    pub(super) fn format(&self, common: &common::Arguments) -> Result<ReportFormat, Error> {
        Ok(match common.output_format(self.format, &FORMATS)? {
            Format::Text => ReportFormat::Text,
            Format::Jsonl => ReportFormat::Jsonl,
            Format::Csv => ReportFormat::Csv,
            Format::Html => ReportFormat::Html,
            Format::Wikitext => ReportFormat::Wikitext,
            Format::ShapeMap => ReportFormat::ShapeMap,
            Format::ShapeMapJson => ReportFormat::ShapeMapJson,
        })
    }

    pub(super) fn add_sources(&self, sources: &mut Sources) {
        self.labelling.add_sources(sources);
        if let Some(path) = &self.baseline {
            sources.add(path);
        }
    }

    /// Says that statistics will be written, if they are asked for.
    pub(super) fn add_outputs(&self, common: &mut common::Arguments) -> Result<(), Error> {
        if let Some(path) = &self.stats {
            STATISTICS.choose(None, Some(path))?;
            common.side_outputs.push((STATS, path.clone()));
        }
        Ok(())
    }

    /// The settings with labels and links.
    pub(super) fn complete(
        &self,
        settings: &Settings,
        common: &common::Arguments,
    ) -> Result<Settings, Error> {
        let settings = self.labelling.complete(settings, common)?;
        let are_seen = !self.no_labels && (!common.quiet || self.format(common)?.has_labels());
        Ok(Settings {
            labels: settings.labels.filter(|_| are_seen),
            baseline: self.baseline.clone(),
            statistics: self.stats.is_some(),
            ..settings
        })
    }
}
