//! `wshex store`

use std::num::NonZero;
use std::path::{Path, PathBuf};

use indicatif::DecimalBytes;

use super::console::{self, Console, counted};
use super::inputs::{self, Sources};
use super::store_info::{describe, info};
use super::{Exit, reading};
use crate::dataset::selection::NONE_CHOSEN;
use crate::options::heading::RUNNING;
use crate::options::{Caller, KINDS, Options};
use crate::{Error, FromWiki, Input, Observer, Settings, Store, StoreChange};

const PART: &str = "Storing a part (updates keep to it)";
const FOLLOWING: &str = "Following the wiki";

pub(super) const EXAMPLES: &str = "Examples:
  wshex store create wd latest-all.json.gz
  wshex validate -s E10 --claim P31:Q5 wd
  wshex store update wd --from-wiki
  wshex store info wd";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Read the inputs once into a new store, which is then an input like any other
    #[command(after_help = "Examples:
  wshex store create wd latest-all.json.gz
  wshex store create wd https://dumps.wikimedia.org/wikidatawiki/entities/latest-all.json.gz
  wshex store create paintings latest-all.json.gz --claim P31:Q3305213 --with-properties")]
    Create {
        #[command(flatten)]
        writing: Writing,
        #[command(flatten)]
        part: Part,
    },
    /// Add, replace and delete entities, or take all changes from the wiki
    #[command(after_help = "Examples:
  wshex store update wd --from-wiki --contact you@example.org
  wshex store update wd wikidatawiki-20260131-pages-meta-hist-incr.xml.bz2
  wshex store update wd Q42 --cache-age 0
  wshex store update wd --delete @deleted.txt")]
    Update {
        #[command(flatten)]
        writing: Writing,
        /// Then delete these ids, or those in @FILE
        #[arg(long, value_name = "ID,…")]
        delete: Vec<String>,
        #[command(flatten)]
        following: Following,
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
    /// Files or folders of entities, plain or compressed; other stores; the https address of a dump; ids to fetch, or @FILE with a list of them; `-` or nothing for standard input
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

#[derive(clap::Args)]
#[command(next_help_heading = PART)]
pub struct Part {
    /// Entities with these statements, such as 'P31:Q5,Q6&P50|P110&~P18', or as in @FILE
    #[arg(long, value_name = "EXPR")]
    claim: Vec<String>,
    /// Instances of these classes or of their subclasses; also @FILE. The inputs are read twice
    #[arg(long, value_name = "Q,…")]
    instance_of: Option<Vec<String>>,
    /// Entities of these types
    #[arg(long = "type", value_name = "TYPE,…", value_delimiter = ',', value_parser = KINDS)]
    kinds: Vec<String>,
    /// Entities with these sitelinks, such as 'enwiki&dewiki|frwiki'
    #[arg(long, value_name = "EXPR")]
    sitelink: Vec<String>,
    /// These ids, or those in @FILE
    #[arg(long, value_name = "ID,…")]
    focus: Option<Vec<String>>,
    /// And all properties, for their labels and constraints
    #[arg(long)]
    with_properties: bool,
    /// What another Wikibase calls "instance of" and "subclass of"; see `wshex constraints ids`
    #[arg(long, value_name = "FILE")]
    ids: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = FOLLOWING)]
pub struct Following {
    /// Take all that has changed on the wiki since the store was made or last brought up to date
    #[arg(long, conflicts_with_all = ["inputs", "delete"])]
    from_wiki: bool,
    /// The store has all changes before this time, such as 2026-01-31 [default: as the store knows]
    #[arg(long, value_name = "TIME", requires = "from_wiki")]
    since: Option<String>,
    /// Where the daily files are, as on a mirror; `none` asks the API alone [default: Wikimedia's, for Wikidata]
    #[arg(long, value_name = "URL", requires = "from_wiki")]
    daily_files: Option<String>,
}

pub(super) fn run(command: Command) -> Result<Exit, Error> {
    match command {
        Command::Create { writing, part } => create(&writing, part),
        Command::Update { writing, following, .. } if following.from_wiki => follow(&writing, following),
        Command::Update { writing, delete, .. } => update(&writing, &delete),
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
        let mut named = inputs::open(
            &self.inputs,
            may_have_none,
            &mut Sources::new(None),
            self.reading.url_opener(self.quiet),
        )
        .map_err(Error::Usage)?;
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

fn create(writing: &Writing, part: Part) -> Result<Exit, Error> {
    let mut options = Options::default();
    options.claim = part.claim;
    options.instance_of = part.instance_of;
    options.kinds = part.kinds;
    options.sitelink = part.sitelink;
    options.focus = part.focus;
    options.ids = part.ids;
    let Settings { selection, ids, .. } = options.settings(&mut Sources::new(None))?;
    let settings = Settings { selection, ids, keeps_properties: part.with_properties, ..writing.settings() };
    let mut console = Console::new(!writing.quiet, "");
    let inputs = writing.open_inputs(false, &mut console)?;
    let change = crate::create_store(&writing.store, inputs, &settings, &mut console)?;
    if change.outside > 0 && change.added == 0 {
        console.warning(NONE_CHOSEN);
    }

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

fn follow(writing: &Writing, following: Following) -> Result<Exit, Error> {
    let mut from = FromWiki::new(writing.reading.wikibase()?);
    from.since = following.since;
    if let Some(folder) = following.daily_files {
        from.daily_files = (folder != "none").then_some(folder);
    }
    let mut console = Console::new(!writing.quiet, "");
    let mut change = crate::update_store_from_wiki(&writing.store, &from, &writing.settings(), &mut console)?;
    drop(console);
    // That the wiki gave nothing is no cause for a warning.
    change.inputs = 0;
    let exit = writing.report(&change)?;
    if !writing.quiet {
        console::say(Store::open(&writing.store)?.currency());
    }
    Ok(exit)
}

fn verify(path: &Path, quiet: bool) -> Result<Exit, Error> {
    let store = Store::open(path)?;
    crate::verify_store(&store, &mut Console::new(!quiet, ""))?;
    if !quiet {
        console::say(format_args!("{} is sound", path.display()));
    }
    Ok(Exit::Done)
}
