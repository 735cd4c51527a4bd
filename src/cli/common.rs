//! The arguments that `validate` and `subset` share, and the steps around either job.

use std::io::Write;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use crate::{EntityId, EntityKind, Error, Input, Missing, Observer, Schema, Settings, Summary};
use clap::ValueEnum;
use wikibase_dump::Compression;

use super::console::{self, Console, counted};
use super::inputs::{self, Sources};
use super::output::Destination;
use super::{live, reading};

const CHOOSING: &str = "Choosing entities (the rest still serve references)";
const JUDGING: &str = "Judging";
const INFERRING: &str = "Inferring";
const RUNNING: &str = "Running";

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Files or folders of entities, plain or compressed; ids to fetch, or @FILE with a list of them; `-` or nothing for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Write here instead of to standard output; .gz, .bz2 and .zst compress
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// These ids, or those in @FILE
    #[arg(long, value_name = "ID,…", help_heading = CHOOSING)]
    focus: Vec<String>,
    /// Entities with these statements, such as 'P31:Q5,Q6&P50|P110&~P18', or as in @FILE
    #[arg(long, value_name = "EXPR", help_heading = CHOOSING)]
    claim: Vec<String>,
    /// Instances of these classes or of their subclasses; also @FILE
    #[arg(long, value_name = "Q,…", help_heading = CHOOSING)]
    instance_of: Vec<String>,
    /// Entities of these types
    #[arg(long = "type", value_name = "TYPE,…", value_delimiter = ',', help_heading = CHOOSING)]
    kinds: Vec<Kind>,
    /// Entities with these sitelinks, such as 'enwiki&dewiki|frwiki'
    #[arg(long, value_name = "EXPR", help_heading = CHOOSING)]
    sitelink: Vec<crate::SitelinkFilter>,
    /// Stop after reading this many entities
    #[arg(long, value_name = "N", help_heading = CHOOSING)]
    limit: Option<u64>,

    /// How to read a reference to an absent entity
    #[arg(long, default_value = "unknown", help_heading = JUDGING)]
    missing: Absence,
    /// Judge each entity alone, as though all others were absent: one pass, constant memory
    #[arg(long, help_heading = JUDGING)]
    pub local: bool,
    /// Write the ids of the absent entities that undecided verdicts wait for
    #[arg(long, value_name = "FILE", help_heading = JUDGING)]
    pub list_missing: Option<PathBuf>,
    /// A table of units, with lines of a unit, its standard unit and the factor
    #[arg(long, value_name = "FILE", help_heading = JUDGING)]
    units: Option<PathBuf>,
    /// The language of labels and clarifications in messages
    #[arg(long, value_name = "CODE", default_value = "en", help_heading = RUNNING)]
    language: String,
    /// Check every byte of JSON, also where the schema never looks
    #[arg(long, help_heading = JUDGING)]
    strict: bool,

    /// Use the built-in rules: subclasses, instances, subproperties, symmetric and transitive properties
    #[arg(long, help_heading = INFERRING)]
    infer: bool,
    /// Use the rules in this file, or the built-in ones of this name; `constraints check` also reports the matches of its denials
    #[arg(long, value_name = "FILE", help_heading = INFERRING)]
    rules: Vec<PathBuf>,
    /// Run only the rules with these labels
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', help_heading = INFERRING)]
    rule: Vec<String>,
    /// See only the statements that hold at this date, such as 1950 or 1950-06-08
    #[arg(long, value_name = "DATE", allow_hyphen_values = true, help_heading = INFERRING)]
    at: Option<crate::Date>,

    /// How many threads to use [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", help_heading = RUNNING)]
    threads: Option<NonZero<u16>>,
    /// The memory that references may take before they spill to disk, such as 512M [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = RUNNING)]
    memory: Option<usize>,
    /// Where to spill [default: the system's temporary folder]
    #[arg(long, value_name = "FOLDER", help_heading = RUNNING)]
    temp_dir: Option<PathBuf>,
    /// Read plain files without mapping them, as for one that may shrink during the run
    #[arg(long, help_heading = RUNNING)]
    no_mmap: bool,
    /// Show no progress and no summary
    #[arg(short, long, help_heading = RUNNING)]
    pub quiet: bool,
    #[command(flatten)]
    pub reading: reading::Arguments,
    #[command(flatten)]
    live: live::Arguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Item,
    Property,
    Lexeme,
    Form,
    Sense,
    Mediainfo,
}

#[derive(Clone, Copy, ValueEnum)]
enum Absence {
    /// What hangs on it is undecided
    Unknown,
    /// It has no statements
    Empty,
    /// All braces hold on it
    Assume,
}

fn size(text: &str) -> Result<usize, String> {
    let text = text.trim().to_ascii_uppercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|unit| text[number.len()..].trim_end_matches('B').trim_end_matches('I') == *unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024_f64.powi(power as i32)) as usize),
        _ => Err("a size is written like 512M or 4G".to_owned()),
    }
}

impl Arguments {
    /// The extension of the output's name, less that of its compression.
    pub(super) fn output_extension(&self) -> Option<String> {
        let path = self.output.as_deref()?;
        let name = if Compression::of_path(path) == Compression::Plain {
            path
        } else {
            Path::new(path.file_stem()?)
        };
        Some(name.extension()?.to_string_lossy().to_lowercase())
    }

    pub(super) fn writes_file(&self) -> bool {
        self.output.as_deref().is_some_and(|path| path != "-" && (path.is_file() || !path.exists()))
    }

    pub(super) fn chooses_parts(&self) -> bool {
        self.kinds.iter().any(|kind| matches!(kind, Kind::Form | Kind::Sense))
    }

    fn settings(&self, sources: &mut Sources) -> Result<Settings, String> {
        let mut settings = Settings::default();
        let selection = &mut settings.selection;
        selection.focus =
            (!self.focus.is_empty()).then(|| sources.ids("--focus", &self.focus)).transpose()?;
        selection.instance_of = sources.ids("--instance-of", &self.instance_of)?;
        if selection.instance_of.is_empty() && !self.instance_of.is_empty() {
            return Err("--instance-of: no class is given".to_owned());
        }
        for claim in &self.claim {
            selection.claims.push(sources.text(claim)?.parse().map_err(|cause| format!("--claim: {cause}"))?);
        }
        let kinds = [
            EntityKind::Item,
            EntityKind::Property,
            EntityKind::Lexeme,
            EntityKind::Form,
            EntityKind::Sense,
            EntityKind::MediaInfo,
        ];
        selection.kinds = self.kinds.iter().map(|&kind| kinds[kind as usize]).collect();
        selection.sitelinks = self.sitelink.clone();
        settings.missing = [Missing::Unknown, Missing::Empty, Missing::Assume][self.missing as usize];
        (settings.language, settings.local, settings.strict, settings.limit) =
            (Some(crate::labels::typed_language(&self.language)), self.local, self.strict, self.limit);
        if let Some(path) = &self.units {
            settings.units = crate::Units::parse(&sources.file(path)?)
                .map_err(|cause| format!("{}: {cause}", path.display()))?;
        }
        (settings.memory, settings.temp_dir, settings.no_mmap) =
            (self.memory, self.temp_dir.clone(), self.no_mmap);
        settings.threads = self.threads.map(|threads| usize::from(threads.get()).min(256));
        // Found out now, and not hours into a run.
        if let Some(folder) = &self.temp_dir {
            tempfile::tempfile_in(folder)
                .map_err(|error| wikibase_dump::spill_error(folder, &error).to_string())?;
        }
        Ok(settings)
    }

    /// Runs `validate` or `subset`.
    pub(super) fn run(
        &self,
        sources: Sources,
        (schema, shape): (Option<&Schema>, Option<String>),
        kept: &'static str,
        job: impl FnOnce(Vec<Input>, &Settings, &mut dyn Write, &mut dyn Observer) -> Result<Summary, Error>,
    ) -> Result<Summary, Error> {
        let (totals, mut summary) =
            self.run_with(sources, schema, kept, |inputs, settings, out, observer| {
                let mut settings = settings.clone();
                settings.shape = shape;
                job(inputs, &settings, out, observer).map(|summary| (Totals::from(&summary), summary))
            })?;
        summary.unseen = totals.unseen;
        Ok(summary)
    }

    /// Opens the inputs and the output, runs `job` between them, and reports what went amiss.
    /// `kept` is the progress bar's word for its count.
    pub(super) fn run_with<T>(
        &self,
        mut sources: Sources,
        schema: Option<&Schema>,
        kept: &'static str,
        job: impl FnOnce(Vec<Input>, &Settings, &mut dyn Write, &mut dyn Observer) -> Result<(Totals, T), Error>,
    ) -> Result<(Totals, T), Error> {
        let mut settings = self.settings(&mut sources).map_err(Error::Usage)?;
        if self.infer || !self.rules.is_empty() || !self.rule.is_empty() {
            self.rules.iter().for_each(|path| sources.add(path));
            let rules = crate::Rules::from_files(&self.rules, self.infer || self.rules.is_empty())?;
            console::diagnostics(rules.warnings());
            settings.rules = Some(rules);
        }
        (settings.only_rules, settings.at) = (self.rule.clone(), self.at.clone());
        let mut named =
            inputs::open(&self.inputs, self.live.has_query(), &mut sources).map_err(Error::Usage)?;
        let mut console = Console::new(!self.quiet, kept);
        let wikibase = self.reading.wikibase()?;
        let lacking =
            self.live.fetch(&wikibase, schema, (&mut named, &mut sources), &mut settings, &mut console)?;
        let inputs = named.inputs;
        let output = self.output.as_deref().filter(|path| *path != "-");
        [output, self.list_missing.as_deref()]
            .into_iter()
            .flatten()
            .try_for_each(|path| sources.protect(path))
            .map_err(Error::Usage)?;
        if self.local && !settings.selection.instance_of.is_empty() {
            console::warning("under --local, --instance-of sees no subclasses");
        }
        let destinations = [output, self.list_missing.as_deref()]
            .map(|path| path.filter(|path| *path != "-").and_then(|path| std::path::absolute(path).ok()));
        if self.list_missing.is_some() && destinations[0] == destinations[1] {
            return Err(Error::Usage(
                "--list-missing needs a destination of its own, apart from the results".to_owned(),
            ));
        }
        let threads =
            settings.threads.or(std::thread::available_parallelism().ok().map(NonZero::get)).unwrap_or(1);
        let missing_list = self
            .list_missing
            .as_deref()
            .map(|path| Destination::open(Some(path).filter(|path| *path != "-"), 1))
            .transpose()?;
        let mut destination = Destination::open(output, threads)?;
        let (mut summary, result) =
            job(inputs, &settings, &mut console.beside(&mut destination, output.is_none()), &mut console)?;
        drop(console);
        let partial = summary.cut_off.then(|| destination.mark_partial()).flatten();
        destination.commit()?;
        if let Some(mut list) = missing_list {
            summary.absent.iter().try_for_each(|id| writeln!(list, "{id}"))?;
            list.commit()?;
        }
        report_gaps(&summary, settings.limit);
        self.reading.report(&summary, &lacking, self.quiet);
        summary.unseen.extend(lacking.missing);
        partial.iter().for_each(|name| {
            console::error(format_args!("an input could not be read to its end, so the output is in {name}"))
        });
        Ok((summary, result))
    }
}

/// What every job has to say of its input.
pub(super) struct Totals {
    /// `None` for a job that chooses no entities.
    pub read: Option<u64>,
    pub chosen: u64,
    pub unplaced: u64,
    pub damaged: u64,
    pub cut_off: bool,
    pub fetched: u64,
    pub cached: u64,
    pub unseen: Vec<EntityId>,
    pub absent: Vec<EntityId>,
}

impl From<&Summary> for Totals {
    fn from(summary: &Summary) -> Self {
        let Summary { read, conforms, fails, undecided, unplaced, damaged, cut_off, fetched, cached, .. } =
            *summary;
        Self {
            read: Some(read),
            chosen: conforms + fails + undecided,
            unplaced,
            damaged,
            cut_off,
            fetched,
            cached,
            unseen: summary.unseen.clone(),
            absent: summary.absent.clone(),
        }
    }
}

/// For a command that judges nothing.
pub(super) fn hide_judging(argument: clap::Arg) -> clap::Arg {
    let is_idle = [Some(CHOOSING), Some(JUDGING), Some(INFERRING)].contains(&argument.get_help_heading())
        && !["units", "limit", "strict"].contains(&argument.get_id().as_str());
    argument.hide(is_idle)
}

fn report_gaps(summary: &Totals, limit: Option<u64>) {
    const MOST_NAMED: usize = 50;
    if !summary.unseen.is_empty() {
        let named: Vec<_> = summary.unseen.iter().take(MOST_NAMED).map(EntityId::to_string).collect();
        let more = if summary.unseen.len() > MOST_NAMED { ", …" } else { "" };
        console::warning(format_args!(
            "the input lacks {} in focus: {}{more}",
            counted(summary.unseen.len() as u64, "id"),
            named.join(", ")
        ));
    }
    if summary.unplaced > 0 {
        console::warning(format_args!(
            "--instance-of left out {} whose classes are not all in the input; --list-missing FILE lists those",
            counted(summary.unplaced, "entity")
        ));
    }
    if summary.read > Some(0) && summary.chosen == 0 {
        console::warning(crate::selection::NONE_CHOSEN);
    }
    if summary.damaged > 0 {
        console::error(format_args!(
            "the input is damaged in {}; what could be read was processed",
            counted(summary.damaged, "place")
        ));
    } else if summary.read == Some(0) && limit != Some(0) {
        console::warning("the input holds no entities");
    }
}
