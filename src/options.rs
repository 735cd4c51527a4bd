//! The options of the jobs as users write them. The command, Python and Spark fill these in, and they are checked here.
//!
//! The comments on the fields are the command's help.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::dataset::selection::typed_property;
use crate::output::labels::typed_language;
use crate::{
    ConstraintIds, Constraints, EntityId, EntityKind, Error, ExtraCheck, Keep, Missing, Properties, Rules,
    Selection, Settings, Simplify, Status, Subset, Units,
};

/// The headings of the help.
#[cfg(feature = "cli")]
pub(crate) mod heading {
    pub const CHOOSING: &str = "Choosing entities (the rest still serve references)";
    pub const JUDGING: &str = "Judging";
    pub const INFERRING: &str = "Inferring";
    pub const RUNNING: &str = "Running";
    pub const CONSTRAINTS: &str = "Choosing constraints";
}

/// What differs between those who fill in options. The command names files, where Python hands over their content,
/// which Spark must send to other machines.
pub trait Caller {
    /// An option as its user spells it.
    fn spell(&self, option: &str) -> String;

    /// The ids that the values of an option stand for. An error names its place.
    fn ids(&mut self, option: &str, values: &[String]) -> Result<Vec<EntityId>, String>;

    /// The expression that a value stands for.
    fn expression(&mut self, value: &str) -> Result<String, String>;

    /// The name and the text of the table that a value stands for.
    fn table(&mut self, option: &str, value: &Path) -> Result<(String, String), String>;

    /// Tells the user of something that is no error.
    fn warn(&mut self, message: &str);
}

fn refusal(caller: &dyn Caller, option: &str, cause: impl Display) -> Error {
    Error::Usage(format!("{}: {cause}", caller.spell(option)))
}

fn parse_each<T, E: Display>(
    caller: &dyn Caller,
    option: &str,
    values: &[String],
    parse: impl Fn(&str) -> Result<T, E>,
) -> Result<Vec<T>, Error> {
    values.iter().map(|value| parse(value).map_err(|cause| refusal(caller, option, cause))).collect()
}

pub(crate) fn read_ids(caller: &mut dyn Caller, value: &Path) -> Result<ConstraintIds, Error> {
    let (name, text) = caller.table("ids", value).map_err(Error::Usage)?;
    ConstraintIds::parse(&text).map_err(|cause| Error::Usage(format!("{name}: {cause}")))
}

fn read_units(caller: &mut dyn Caller, value: &Path) -> Result<Units, Error> {
    let (name, text) = caller.table("units", value).map_err(Error::Usage)?;
    let mut warnings = Vec::new();
    let units =
        crate::lists::units(&text, &mut warnings).map_err(|error| Error::Usage(error.in_file(&name)))?;
    for warning in warnings {
        caller.warn(&warning.in_file(&name));
    }
    Ok(units)
}

/// Those of every job.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args), group(skip))]
#[serde(default)]
pub struct Options {
    /// These ids, or those in @FILE
    #[cfg_attr(feature = "cli", arg(long, value_name = "ID,…", help_heading = heading::CHOOSING))]
    pub focus: Option<Vec<String>>,
    /// Entities with these statements, such as 'P31:Q5,Q6&P50|P110&~P18', or as in @FILE
    #[cfg_attr(feature = "cli", arg(long, value_name = "EXPR", help_heading = heading::CHOOSING))]
    pub claim: Vec<String>,
    /// Instances of these classes or of their subclasses; also @FILE
    #[cfg_attr(feature = "cli", arg(long, value_name = "Q,…", help_heading = heading::CHOOSING))]
    pub instance_of: Option<Vec<String>>,
    /// Entities of these types
    #[cfg_attr(feature = "cli", arg(long = "type", value_name = "TYPE,…", value_delimiter = ',', value_parser = KINDS, help_heading = heading::CHOOSING))]
    #[serde(rename = "type")]
    pub kinds: Vec<String>,
    /// Entities with these sitelinks, such as 'enwiki&dewiki|frwiki'
    #[cfg_attr(feature = "cli", arg(long, value_name = "EXPR", help_heading = heading::CHOOSING))]
    pub sitelink: Vec<String>,
    /// Stop after reading this many entities
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", help_heading = heading::CHOOSING))]
    pub limit: Option<u64>,

    /// How to read a reference to an absent entity
    #[cfg_attr(feature = "cli", arg(long, default_value = "unknown", help_heading = heading::JUDGING))]
    missing: MissingOption,
    /// Judge each entity alone, as though all others were absent: one pass, constant memory
    #[cfg_attr(feature = "cli", arg(long, help_heading = heading::JUDGING))]
    pub local: bool,
    /// A table of units, with lines of a unit, its standard unit and the factor
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE", help_heading = heading::JUDGING))]
    pub units: Option<PathBuf>,
    /// What another Wikibase calls "instance of" and the rest, and its concept URI; see `wshex constraints ids`
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE", help_heading = heading::JUDGING))]
    pub ids: Option<PathBuf>,
    /// Lay the wbeditentity payloads in this file over the entities, choose those, and report only new faults
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE", help_heading = heading::JUDGING))]
    pub edit: Vec<PathBuf>,
    /// What Python has read of some properties.
    #[cfg_attr(feature = "cli", arg(skip))]
    datatypes: Option<String>,
    /// Check every byte of JSON, also where the schema never looks
    #[cfg_attr(feature = "cli", arg(long, help_heading = heading::JUDGING))]
    pub strict: bool,

    /// Use the built-in rules: subclasses, instances, subproperties, symmetric and transitive properties
    #[cfg_attr(feature = "cli", arg(long, help_heading = heading::INFERRING))]
    pub infer: bool,
    /// Use the rules in this file, or the built-in ones of this name; `constraints check` also reports the matches of its denials
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE", help_heading = heading::INFERRING))]
    pub rules: Vec<PathBuf>,
    /// Run only the rules with these labels
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME,…", value_delimiter = ',', help_heading = heading::INFERRING))]
    pub rule: Vec<String>,
    /// See only the statements that hold at this date, such as 1950 or 1950-06-08
    #[cfg_attr(feature = "cli", arg(long, value_name = "DATE", allow_hyphen_values = true, help_heading = heading::INFERRING))]
    pub at: Option<String>,

    /// The language of labels, and of clarifications in messages
    #[cfg_attr(feature = "cli", arg(long, value_name = "CODE", default_value = "en", help_heading = heading::RUNNING))]
    pub language: Option<String>,
    /// How many threads to use [default: one for each core]
    #[cfg_attr(feature = "cli", arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..65_536), help_heading = heading::RUNNING))]
    pub threads: Option<u64>,
    /// The memory that references may take before they spill to disk, such as 512M [default: 4G]
    #[cfg_attr(feature = "cli", arg(long, value_name = "SIZE", value_parser = crate::cli::size, help_heading = heading::RUNNING))]
    pub memory: Option<usize>,
    /// Where to spill [default: the system's temporary folder]
    #[cfg_attr(feature = "cli", arg(long, value_name = "FOLDER", help_heading = heading::RUNNING))]
    pub temp_dir: Option<PathBuf>,
    /// Read plain files without mapping them, as for one that may shrink during the run
    #[cfg_attr(feature = "cli", arg(long, help_heading = heading::RUNNING))]
    pub no_mmap: bool,
}

pub(crate) const KINDS: [&str; 6] = ["item", "property", "lexeme", "form", "sense", "mediainfo"];

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
enum MissingOption {
    /// What hangs on it is undecided
    #[default]
    Unknown,
    /// It has no statements
    Empty,
    /// All braces hold on it
    Assume,
}

impl Options {
    /// Whether making the settings reads rules.
    pub fn has_rules(&self) -> bool {
        self.infer || !self.rules.is_empty() || !self.rule.is_empty()
    }

    /// Checks them.
    pub fn settings(&self, caller: &mut dyn Caller) -> Result<Settings, Error> {
        let mut settings = Settings { selection: self.selection(caller)?, ..Settings::default() };
        settings.limit = self.limit;
        settings.missing = match self.missing {
            MissingOption::Unknown => Missing::Unknown,
            MissingOption::Empty => Missing::Empty,
            MissingOption::Assume => Missing::Assume,
        };
        settings.local = self.local;
        settings.strict = self.strict;
        if let Some(units) = &self.units {
            settings.units = read_units(caller, units)?;
        }
        if let Some(ids) = &self.ids {
            settings.ids = Some(read_ids(caller, ids)?);
        }
        for file in &self.edit {
            let (name, text) = caller.table("edit", file).map_err(Error::Usage)?;
            settings.edits.get_or_insert_default().add_text(&name, &text)?;
        }
        if let Some(text) = &self.datatypes {
            settings.properties =
                Properties::from_text(text).map_err(|cause| refusal(caller, "properties", cause))?;
        }
        if let Some(date) = &self.at {
            settings.at = Some(date.parse().map_err(|cause| refusal(caller, "at", cause))?);
        }
        if self.has_rules() {
            settings.rules = Some(Rules::from_files(&self.rules, self.infer || self.rules.is_empty())?);
        }
        settings.only_rules = self.rule.clone();
        settings.language = self.language.as_deref().map(typed_language);
        settings.threads = self.threads.map(|threads| threads.clamp(1, 256) as usize);
        settings.memory = self.memory;
        settings.temp_dir = self.temp_dir.clone();
        settings.no_mmap = self.no_mmap;
        Ok(settings)
    }

    fn selection(&self, caller: &mut dyn Caller) -> Result<Selection, Error> {
        let mut selection = Selection::default();
        if let Some(focus) = &self.focus {
            selection.focus = Some(caller.ids("focus", focus).map_err(Error::Usage)?);
        }
        if let Some(classes) = &self.instance_of {
            selection.instance_of = caller.ids("instance_of", classes).map_err(Error::Usage)?;
            if selection.instance_of.is_empty() {
                return Err(refusal(caller, "instance_of", "no class is given"));
            }
        }
        for claim in &self.claim {
            let claim = caller.expression(claim).map_err(Error::Usage)?;
            selection.claims.push(claim.parse().map_err(|cause| refusal(caller, "claim", cause))?);
        }
        selection.kinds = parse_each(caller, "type", &self.kinds, |name| {
            EntityKind::from_name(name.as_bytes())
                .ok_or_else(|| format!("a type is one of {}", KINDS.join(", ")))
        })?;
        selection.sitelinks = parse_each(caller, "sitelink", &self.sitelink, str::parse)?;
        Ok(selection)
    }
}

/// Those of `subset`.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args), group(skip))]
#[serde(default)]
pub struct SubsetOptions {
    /// How much of each entity to write: the `whole`, what the schema `matched`, the bare `id`, or members such as id,labels,claims
    #[cfg_attr(feature = "cli", arg(long, default_value = "whole", value_delimiter = ',', value_parser = keep_words(), hide_possible_values = true))]
    keep: Vec<String>,
    /// Keep only the entities with this verdict
    #[cfg_attr(feature = "cli", arg(long, value_name = "VERDICT"))]
    only: Option<Only>,
    /// Stop after keeping this many entities: a trial before a long run
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    max_kept: Option<u64>,
    /// Also write the entities that the verdicts of kept ones rest on
    #[cfg_attr(feature = "cli", arg(long))]
    follow: bool,
    /// Keep labels, descriptions, aliases and glosses only in these languages and `mul`
    #[cfg_attr(feature = "cli", arg(long, value_name = "CODE,…"))]
    languages: Vec<String>,
    /// Drop these members: labels, descriptions, aliases, claims, sitelinks, qualifiers, references, forms, senses, type, id
    #[cfg_attr(feature = "cli", arg(long, value_delimiter = ',', value_name = "MEMBER,…"))]
    omit: Vec<String>,
    /// Name the subset's entities, and add label-only stubs of the entities and properties that it mentions
    #[cfg_attr(feature = "cli", arg(long))]
    labels: bool,
    /// Write flat values, as wikibase-dump-filter does; takes its options, such as 'keepQualifiers=true&keepIds=true'
    #[cfg_attr(feature = "cli", arg(long, value_name = "OPTIONS", num_args = 0..=1, require_equals = true, default_missing_value = "true"))]
    simplify: Option<Simplify>,
}

/// The verdict that `--only` keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Only {
    /// Leave out the undecided
    Conforms,
}

/// The words that `--keep` takes, for its help and for completions.
#[cfg(feature = "cli")]
fn keep_words() -> clap::builder::PossibleValuesParser {
    use clap::builder::PossibleValue;

    let mut words = vec![
        PossibleValue::new("whole").help("The entity's line, unchanged"),
        PossibleValue::new("matched")
            .help("What the schema matched, and what refuted a test or settled a best rank"),
        PossibleValue::new("id").help("The bare id"),
    ];
    for member in crate::jobs::subset::MEMBERS {
        if member != "id" {
            words.push(PossibleValue::new(member));
        }
    }
    words.into()
}

impl SubsetOptions {
    /// What clashes with the schema or the settings is found by the job, as is an unknown member.
    pub fn subset(&self) -> Subset {
        let words: Vec<&str> = self.keep.iter().flat_map(|words| words.split(',')).collect();
        let (keep, members) = match words[..] {
            ["whole"] => (Keep::Whole, Vec::new()),
            ["matched"] => (Keep::Matched, Vec::new()),
            ["id"] => (Keep::Id, Vec::new()),
            _ => (Keep::Whole, words),
        };
        Subset {
            keep,
            members: members.into_iter().map(str::to_owned).collect(),
            follow: self.follow,
            languages: self.languages.iter().flat_map(|codes| codes.split(',')).map(typed_language).collect(),
            omit: self.omit.clone(),
            labels: self.labels,
            simplify: self.simplify.clone(),
            only_conforming: self.only == Some(Only::Conforms),
            max_kept: self.max_kept,
            ..Subset::default()
        }
    }
}

/// Those that choose constraints.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args), group(skip))]
#[serde(default)]
pub struct ConstraintOptions {
    /// Those of these properties
    #[cfg_attr(feature = "cli", arg(long, value_name = "P,…", value_delimiter = ',', help_heading = heading::CONSTRAINTS))]
    property: Vec<String>,
    /// Those of these types, each by its name (such as format) or its item
    #[cfg_attr(feature = "cli", arg(long, alias = "constraint-type", value_name = "TYPE,…", value_delimiter = ',', help_heading = heading::CONSTRAINTS))]
    constraint: Vec<String>,
    /// Those of these statuses: mandatory, normal, suggestion
    #[cfg_attr(feature = "cli", arg(long, value_name = "STATUS,…", value_delimiter = ',', help_heading = heading::CONSTRAINTS))]
    status: Vec<String>,
    /// Add checks that Wikidata lacks: all, or asymmetric, union-of, disjoint-union-of, disjoint-with,
    /// metasubclass-of, instance-and-subclass, subclass-loop, no-value, no-value-weak, datatype, acyclic:P131,
    /// essential-property:Q5:P21, local-value-type:Q5:P40:Q5
    #[cfg_attr(feature = "cli", arg(long, value_name = "CHECK,…", value_delimiter = ',', help_heading = heading::CONSTRAINTS))]
    also: Vec<String>,
}

impl ConstraintOptions {
    /// Checks them.
    pub fn constraints(&self, caller: &dyn Caller) -> Result<Constraints, Error> {
        let mut constraints = Constraints::default();
        let choice = &mut constraints.choice;
        choice.properties = parse_each(caller, "property", &self.property, typed_property)?;
        choice.types = self.constraint.clone();
        choice.statuses = parse_each(caller, "status", &self.status, |name| {
            Status::from_name(name).ok_or("a status is mandatory, normal or suggestion")
        })?;
        let extras = parse_each(caller, "also", &self.also, |name| match name {
            "all" => Ok(ExtraCheck::all()),
            _ => name.parse().map(|extra| vec![extra]),
        })?;
        for extra in extras.into_iter().flatten() {
            if !choice.extras.contains(&extra) {
                choice.extras.push(extra);
            }
        }

        Ok(constraints)
    }
}
