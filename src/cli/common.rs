//! The arguments that `validate` and `subset` share, and the steps around either job.

use std::io::Write;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use super::console::{self, Console, counted};
use super::endings::{self, Formats};
use super::inputs::{self, Sources};
use super::output::{Destination, is_same_place};
use super::{live, provenance, reading, reporting};
use crate::options::Options;
use crate::options::heading::{CHOOSING, INFERRING, JUDGING, RUNNING};
use crate::{EntityId, Error, Input, LineStatistic, Observer, Properties, Schema, Settings, Store, Summary};

const LIST_MISSING: &str = "--list-missing";

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Files or folders of entities, plain or compressed; stores; the https address of a dump; ids to fetch, or @FILE with a list of them; `-` or nothing for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Write here instead of to standard output; .gz, .bz2 and .zst compress
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    pub options: Options,
    /// Property entities, for their datatypes and labels; `constraints check` takes its constraints from them too
    #[arg(long, value_name = "FILE", help_heading = JUDGING)]
    pub properties: Vec<PathBuf>,
    /// Write the ids of the absent entities that undecided verdicts wait for
    #[arg(long, value_name = "FILE", help_heading = JUDGING)]
    pub list_missing: Option<PathBuf>,

    /// The entities to fetch if there are no inputs.
    #[arg(skip)]
    pub implied_ids: Option<Vec<EntityId>>,
    /// Further files that the job fills, each with its option.
    #[arg(skip)]
    pub side_outputs: Vec<(&'static str, PathBuf)>,
    /// The command line, if a provenance file is to record it.
    #[arg(skip)]
    pub recorded_command: Option<Vec<String>>,

    /// Show no progress and no summary
    #[arg(short, long, help_heading = RUNNING)]
    pub quiet: bool,
    #[command(flatten)]
    pub reading: reading::Arguments,
    #[command(flatten)]
    live: live::Arguments,
}

pub(crate) fn size(text: &str) -> Result<usize, String> {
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
    /// The format that was asked for, or else that of the output's name. Fails if a name would mislead.
    pub(super) fn output_format<T: Copy>(&self, asked: Option<T>, formats: &Formats<T>) -> Result<T, Error> {
        endings::ID_LIST.choose(None, self.list_missing.as_deref())?;
        formats.choose(asked, self.output.as_deref())
    }

    pub(super) fn writes_file(&self) -> bool {
        self.output.as_deref().is_some_and(|path| path != "-" && (path.is_file() || !path.exists()))
    }

    pub(super) fn chooses_parts(&self) -> bool {
        self.options.kinds.iter().any(|kind| kind == "form" || kind == "sense")
    }

    fn settings(&self, sources: &mut Sources) -> Result<Settings, Error> {
        let settings = self.options.settings(sources)?;
        for path in &self.options.rules {
            sources.add(path);
        }
        if let Some(rules) = &settings.rules {
            console::diagnostics(rules.warnings());
        }
        // Found out now, and not hours into a run.
        if let Some(folder) = &settings.temp_dir {
            tempfile::tempfile_in(folder).map_err(|error| wikibase_dump::spill_error(folder, &error))?;
        }
        Ok(settings)
    }

    /// Files and folders of property entities, and those that are named by id.
    pub(super) fn open_properties(
        &self,
        names: &[PathBuf],
        sources: &mut Sources,
    ) -> Result<Vec<Input>, Error> {
        let mut named =
            inputs::open(names, false, sources, self.reading.url_opener(self.quiet)).map_err(Error::Usage)?;
        if !named.ids.is_empty() {
            let wikibase = self.reading.wikibase()?;
            named.inputs.push(crate::download(&wikibase, &named.ids, &Settings::default(), &mut ())?.input);
        }
        Ok(named.inputs)
    }

    /// Opens the outputs beside the results, each with its option. That fails now, and not hours into a run.
    fn open_side_outputs(&self, sources: &Sources) -> Result<Vec<(&'static str, Destination)>, Error> {
        fn file(path: &Path) -> Option<&Path> {
            (path != "-").then_some(path)
        }
        let list = self.list_missing.clone().map(|path| (LIST_MISSING, path));
        let mut places = vec![self.output.as_deref().and_then(file)];
        let mut opened = Vec::new();
        for (option, path) in list.iter().chain(&self.side_outputs) {
            sources.protect(path).map_err(Error::Usage)?;
            if places.iter().any(|&place| is_same_place(place, file(path))) {
                return Err(Error::Usage(format!(
                    "{option} needs a destination of its own, apart from the results"
                )));
            }
            places.push(file(path));
            opened.push((*option, Destination::open(file(path), 1)?));
        }
        Ok(opened)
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
                let record = provenance::begin(self, schema, &inputs);
                let summary = job(inputs, &settings, out, observer)?;
                let mut totals = Totals::from(&summary);
                if let Some(record) = record {
                    totals.side_contents.push((provenance::OPTION, record.to_json(&summary).into_bytes()));
                }
                Ok((totals, summary))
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
        let mut settings = self.settings(&mut sources)?;

        let names_entities = self.live.has_query() || settings.edits.is_some() || self.implied_ids.is_some();
        let mut named =
            inputs::open(&self.inputs, names_entities, &mut sources, self.reading.url_opener(self.quiet))
                .map_err(Error::Usage)?;
        if self.inputs.is_empty() {
            named.ids.extend(self.implied_ids.iter().flatten());
        }
        let mut console = Console::new(!self.quiet, kept);
        let wikibase = self.reading.wikibase()?;
        settings.linked_wiki = (!wikibase.is_wikidata()).then(|| wikibase.clone());
        if !self.properties.is_empty() {
            let inputs = self.open_properties(&self.properties, &mut sources)?;
            settings.properties = Properties::read(inputs, &settings, &mut console)?;
        }
        let lacking =
            self.live.fetch(&wikibase, schema, (&mut named, &mut sources), &mut settings, &mut console)?;
        let inputs = named.inputs;
        let stores: Vec<_> = inputs.iter().filter_map(Input::as_store).map(Store::currency).collect();
        let output = self.output.as_deref().filter(|path| *path != "-");
        if let Some(path) = output {
            sources.protect(path).map_err(Error::Usage)?;
        }

        if settings.local && !settings.selection.instance_of.is_empty() {
            console::warning("under --local, --instance-of sees no subclasses");
        }
        let side_outputs = self.open_side_outputs(&sources)?;

        let threads =
            settings.threads.or(std::thread::available_parallelism().ok().map(NonZero::get)).unwrap_or(1);
        let mut destination = Destination::open_with(output, threads, settings.temp_dir.as_deref())?;
        let (mut summary, result) =
            job(inputs, &settings, &mut console.beside(&mut destination, output.is_none()), &mut console)?;
        drop(console);
        let partial = summary.cut_off.then(|| destination.mark_partial()).flatten();
        destination.commit()?;
        for (option, mut side) in side_outputs {
            if option == LIST_MISSING {
                summary.absent.iter().try_for_each(|id| writeln!(side, "{id}"))?;
            } else if summary.cut_off {
                side.mark_partial();
            }
            for (_, content) in summary.side_contents.iter().filter(|(own, _)| *own == option) {
                side.write_all(content)?;
            }
            side.commit()?;
        }

        report_gaps(&summary, &settings);
        if !self.quiet {
            stores.iter().for_each(console::say);
        }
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
    /// What goes into the side outputs, by their options.
    pub side_contents: Vec<(&'static str, Vec<u8>)>,
}

impl From<&Summary> for Totals {
    fn from(summary: &Summary) -> Self {
        let Summary { read, unplaced, damaged, cut_off, fetched, cached, .. } = *summary;
        let mut statistics = Vec::new();
        // Writing to memory cannot fail.
        _ = LineStatistic::write_csv(&summary.statistics, &mut statistics);
        Self {
            side_contents: vec![(reporting::STATS, statistics)],
            read: Some(read),
            chosen: summary.chosen(),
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
        && !["units", "ids", "limit", "strict"].contains(&argument.get_id().as_str());
    argument.hide(is_idle)
}

fn report_gaps(summary: &Totals, settings: &Settings) {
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
    if summary.read > Some(0) && summary.chosen == 0 && summary.damaged == 0 {
        console::warning(crate::dataset::selection::NONE_CHOSEN);
    }
    if summary.damaged > 0 && settings.edits.is_some() {
        console::error(format_args!(
            "{} in the edits or the input could not be used; the rest was processed",
            counted(summary.damaged, "place")
        ));
    } else if summary.damaged > 0 {
        console::error(format_args!(
            "the input is damaged in {}; what could be read was processed",
            counted(summary.damaged, "place")
        ));
    } else if summary.read == Some(0) && settings.limit != Some(0) {
        console::warning("the input holds no entities");
    }
}
