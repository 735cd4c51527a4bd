//! `wshex store`

use std::fmt::Write as _;
use std::io::{self, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use indicatif::DecimalBytes;

use super::console::{self, Console, counted, number};
use super::inputs::{self, Sources};
use super::{Exit, reading};
use crate::options::Caller;
use crate::options::heading::RUNNING;
use crate::output::escape::escaped;
use crate::{Error, Input, Settings, Store, StoreChange, StoreInfo};

pub(super) const EXAMPLES: &str = "Examples:
  wshex store create wd latest-all.json.gz
  wshex validate -s E10 --claim P31:Q5 wd
  wshex store update wd mended.ndjson --delete Q123
  wshex store info wd";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Read the inputs once into a new store, which is then an input like any other
    #[command(after_help = "Examples:
  wshex store create wd latest-all.json.gz
  curl -s https://example.org/dump.json.bz2 | wshex store create wd")]
    Create(Writing),
    /// Add, replace and delete entities
    #[command(after_help = "Examples:
  wshex store update wd mended.ndjson
  wshex store update wd Q42 --cache-age 0
  wshex store update wd --delete @deleted.txt")]
    Update {
        #[command(flatten)]
        writing: Writing,
        /// Then delete these ids, or those in @FILE
        #[arg(long, value_name = "ID,…")]
        delete: Vec<String>,
    },
    /// Tell the sources, dates, counts and sizes of a store
    #[command(after_help = "Examples:\n  wshex store info wd\n  wshex store info --json wd")]
    Info {
        /// The folder of the store
        store: PathBuf,
        /// Write one object of JSON
        #[arg(long)]
        json: bool,
    },
    /// Read all of a store against its checksums
    #[command(after_help = "Examples:\n  wshex store verify wd")]
    Verify {
        /// The folder of the store
        store: PathBuf,
        /// Show no progress and no summary
        #[arg(short, long)]
        quiet: bool,
    },
}

#[derive(clap::Args)]
#[command(mut_args = |argument| {
    let is_idle = ["flavour", "loose", "endpoint"].contains(&argument.get_id().as_str());
    argument.hide(is_idle)
})]
pub struct Writing {
    /// The folder of the store
    store: PathBuf,
    /// Files or folders of entities, plain or compressed; other stores; ids to fetch, or @FILE with a list of them; `-` or nothing for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Check every byte of JSON, also where no job would look
    #[arg(long, help_heading = RUNNING)]
    strict: bool,
    /// How many threads to use [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", help_heading = RUNNING)]
    threads: Option<NonZero<u16>>,
    /// Where temporary files go [default: the system's folder for them]
    #[arg(long, value_name = "FOLDER", help_heading = RUNNING)]
    temp_dir: Option<PathBuf>,
    /// Read plain files without mapping them into memory
    #[arg(long, help_heading = RUNNING)]
    no_mmap: bool,
    /// Show no progress and no summary
    #[arg(short, long, help_heading = RUNNING)]
    quiet: bool,
    #[command(flatten)]
    reading: reading::Arguments,
}

pub(super) fn run(command: Command) -> Result<Exit, Error> {
    match command {
        Command::Create(writing) => create(&writing),
        Command::Update { writing, delete } => update(&writing, &delete),
        Command::Info { store, json } => info(&store, json),
        Command::Verify { store, quiet } => verify(&store, quiet),
    }
}

impl Writing {
    fn settings(&self) -> Settings {
        Settings {
            strict: self.strict,
            threads: self.threads.map(|threads| threads.get().into()),
            temp_dir: self.temp_dir.clone(),
            no_mmap: self.no_mmap,
            ..Settings::default()
        }
    }

    fn open_inputs(&self, may_have_none: bool, console: &mut Console) -> Result<Vec<Input>, Error> {
        let mut named =
            inputs::open(&self.inputs, may_have_none, &mut Sources::new(None)).map_err(Error::Usage)?;
        if !named.ids.is_empty() {
            let wikibase = self.reading.wikibase()?;
            let download = crate::download(&wikibase, &named.ids, &self.settings(), console)?;
            for id in &download.missing {
                console::warning(format_args!("{id} does not exist on {}", wikibase.name()));
            }
            named.inputs.push(download.input);
        }
        Ok(named.inputs)
    }

    fn report(&self, change: &StoreChange) -> Result<Exit, Error> {
        if let Some(partial) = &change.partial {
            console::error(format_args!(
                "an input could not be read to its end, so the store is incomplete; what could be read is in {}",
                partial.display()
            ));
            return Ok(Exit::Trouble);
        }
        if !self.quiet {
            let info = Store::open(&self.store)?.info();
            console::say(format_args!(
                "{}; {} has {} in {}",
                describe(change),
                self.store.display(),
                counted(info.entities, "entity"),
                DecimalBytes(info.row_bytes + info.column_bytes)
            ));
        }
        if change.damaged > 0 {
            console::error(format_args!(
                "the input is damaged in {}; what could be read was stored",
                counted(change.damaged, "place")
            ));
            return Ok(Exit::Trouble);
        }
        if change.inputs > 0 && change.read + change.redirects + change.outdated == 0 {
            console::warning("the input holds no entities");
        }
        Ok(Exit::Done)
    }
}

fn create(writing: &Writing) -> Result<Exit, Error> {
    let mut console = Console::new(!writing.quiet, "");
    let inputs = writing.open_inputs(false, &mut console)?;
    let change = crate::create_store(&writing.store, inputs, &writing.settings(), &mut console)?;
    drop(console);
    writing.report(&change)
}

fn update(writing: &Writing, delete: &[String]) -> Result<Exit, Error> {
    let deletions = Sources::new(None).ids("delete", delete).map_err(Error::Usage)?;
    let mut console = Console::new(!writing.quiet, "");
    let inputs = writing.open_inputs(!delete.is_empty(), &mut console)?;
    let change = crate::update_store(&writing.store, inputs, &deletions, &writing.settings(), &mut console)?;
    drop(console);
    writing.report(&change)
}

fn verify(path: &Path, quiet: bool) -> Result<Exit, Error> {
    let store = Store::open(path)?;
    crate::verify_store(&store, &mut Console::new(!quiet, ""))?;
    if !quiet {
        console::say(format_args!("{} is sound", path.display()));
    }
    Ok(Exit::Done)
}

fn info(path: &Path, as_json: bool) -> Result<Exit, Error> {
    let info = Store::open(path)?.info();
    let text =
        if as_json { serde_json::to_string(&info).map_err(io::Error::from)? + "\n" } else { in_words(&info) };
    io::stdout().write_all(text.as_bytes())?;
    if info.cut_off {
        console::error("this store is incomplete: its input could not be read to its end");
        return Ok(Exit::Trouble);
    }
    Ok(Exit::Done)
}

/// As in "3 added, 1 replaced".
fn describe(change: &StoreChange) -> String {
    let mut parts = Vec::new();
    for (count, what) in [
        (change.added, "added"),
        (change.replaced, "replaced"),
        (change.redirects, "redirected"),
        (change.deleted, "deleted"),
        (change.outdated, "passed over as outdated"),
    ] {
        if count > 0 {
            parts.push(format!("{} {what}", number(count)));
        }
    }
    if parts.is_empty() { "nothing changed".to_owned() } else { parts.join(", ") }
}

fn in_words(info: &StoreInfo) -> String {
    const MOST_UPDATES: usize = 10;
    let mut text = String::new();
    let mut line = |name: &str, value: String| _ = writeln!(text, "{name:<11} {}", escaped(&value, &[]));

    line("entities", number(info.entities).to_string());
    for (kind, &count) in &info.by_type {
        line(&format!("  {}", escaped(kind, &[])), number(count).to_string());
    }
    for (name, count) in [("redirects", info.redirects), ("deleted", info.deleted)] {
        if count > 0 {
            line(name, number(count).to_string());
        }
    }
    if let Some(newest) = &info.newest {
        line("newest edit", newest.clone());
    }
    if info.damaged > 0 {
        line("left out", format!("{} in its inputs", counted(info.damaged, "damaged place")));
    }
    let [json, rows, columns] = [info.json_bytes, info.row_bytes, info.column_bytes].map(DecimalBytes);
    let size = DecimalBytes(info.row_bytes + info.column_bytes);
    line("size", format!("{size} for {json} of JSON: rows {rows}, columns and index {columns}"));
    let superseded = counted(info.superseded, "superseded entity");
    line("layout", format!("version {}, {}, {superseded}", info.version, counted(info.segments, "segment")));

    let Some((creation, updates)) = info.changes.split_first() else { return text };
    line("created", history(creation));
    let shown = &updates[updates.len().saturating_sub(MOST_UPDATES)..];
    if info.updates > shown.len() as u64 {
        line("updated", format!("{}, and then:", counted(info.updates - shown.len() as u64, "time")));
    }
    for update in shown {
        line("updated", history(update));
    }
    text
}

fn history(change: &StoreChange) -> String {
    /// The end of the year 9999, after which no date can be written.
    const LATEST: u64 = 253_402_300_799;
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(change.time.min(LATEST));
    let mut text = humantime::format_rfc3339_seconds(time).to_string();
    if !change.sources.is_empty() {
        _ = write!(text, " from {}", change.sources.join(", "));
    }
    if change.inputs > change.sources.len() as u64 {
        _ = write!(text, " and {} more", number(change.inputs - change.sources.len() as u64));
    }
    format!("{text}: {}", describe(change))
}
