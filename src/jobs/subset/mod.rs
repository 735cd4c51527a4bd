//! `subset`: the entities that do not fail, whole or pruned.

mod checks;
mod later_passes;
mod writer;

use std::io::{self, Write};

use wikibase_dump::Needs;

#[cfg(feature = "cli")]
pub(crate) use self::checks::MEMBERS;
use self::later_passes::LaterPasses;
pub(crate) use self::later_passes::mentions;
pub(crate) use self::writer::EntityWriter;
use self::writer::Ids;
use super::judging::{Judging, Product, Quota, Silent, is_kept};
use super::prepare::{Wants, prepare};
use crate::dataset::{Dataset, Survey};
use crate::output::entities::Framed;
use crate::{Error, Input, Observer, Schema, Settings, Simplify, Summary, Verdict};

/// How much of an entity a subset holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keep {
    /// All of it.
    #[default]
    Whole,
    /// What the schema matched, and what refuted a test or settled a best rank.
    Matched,
    /// Its id.
    Id,
}

/// How a subset is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SubsetFormat {
    /// An entity on each line.
    #[default]
    Ndjson,
    /// The array of the official dumps.
    Dump,
    /// A row for each statement.
    Csv,
    /// Wikibase's RDF, in the flavour of the dumps.
    Ntriples,
    /// The rows of [`Csv`](Self::Csv), with types. It needs the feature `arrow`.
    Parquet,
}

impl SubsetFormat {
    pub(crate) fn is_json(self) -> bool {
        matches!(self, Self::Ndjson | Self::Dump)
    }

    /// Fails if this build cannot write it.
    pub(crate) fn check(self) -> Result<(), Error> {
        if self == Self::Parquet { crate::TableFormat::Parquet.check() } else { Ok(()) }
    }
}

/// What `subset` writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Subset {
    /// How much of each entity.
    pub keep: Keep,
    /// How.
    pub format: SubsetFormat,
    /// Whether to write too the entities that the verdicts of kept ones rest on.
    pub follow: bool,
    /// If there are any, terms stay only in these languages and `mul`.
    pub languages: Vec<String>,
    /// Members to drop, such as `sitelinks` or `references`.
    pub omit: Vec<String>,
    /// If there are any, only these members of an entity stay, such as `id` and `labels`.
    pub members: Vec<String>,
    /// If set, values are written flat. It needs a format of JSON.
    pub simplify: Option<Simplify>,
    /// Whether to leave out the undecided entities.
    pub only_conforming: bool,
    /// If set, only the first so many are kept, with what they follow and mention. A lexeme counts once.
    pub max_kept: Option<u64>,
    /// Whether to name the entities of the subset, and to add at the end the labels of those that it mentions.
    pub labels: bool,
    /// The namespace of entities in RDF; by default that of the ids or the schema, or Wikidata's.
    pub concept_uri: Option<String>,
    /// Whether to fill in [`Summary::absent`]. Cannot go with `follow`.
    pub list_absent: bool,
}

impl Subset {
    /// Whether an entity with this verdict belongs in it.
    pub(crate) fn keeps(&self, verdict: Verdict) -> bool {
        is_kept(verdict, self.only_conforming)
    }
}

/// Writes the chosen entities that conform to `schema`, or are undecided, in input order.
///
/// If verdicts hang on other entities, the inputs are read a second time, unless only ids are wanted.
pub fn subset(
    schema: Option<&Schema>,
    inputs: Vec<Input>,
    settings: &Settings,
    subset: &Subset,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    subset.check(schema.is_some(), settings).map_err(Error::Usage)?;
    subset.format.check()?;
    let has_pipes = inputs.iter().any(|input| input.modified().is_none() && input.as_store().is_none());
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let namespace =
        subset.concept_uri.as_deref().unwrap_or(settings.namespace(schema.map(Schema::namespace)));
    dataset.set_namespace(namespace);
    let judges = schema.is_some() || settings.infers();
    dataset.survey(Survey {
        datatypes: judges || !subset.format.is_json(),
        references: judges || !settings.selection.instance_of.is_empty(),
    })?;
    dataset.apply_edits()?;
    let wants = Wants {
        absent: subset.list_absent,
        follow: subset.follow,
        witness: subset.keep == Keep::Matched,
        ..Wants::default()
    };
    let validator = prepare(dataset, schema, wants, &Needs::default())?;

    let writer = EntityWriter::new(subset, &validator, namespace);
    let writes_later =
        subset.labels || validator.spans_entities() && (subset.keep != Keep::Id || subset.follow);
    // The copy of a pipe is of use only if it is whole. Labels, and what verdicts rest on, may stand anywhere.
    let needs_rest = has_pipes || subset.labels || subset.follow || subset.keep == Keep::Matched;
    let may_stop = !(writes_later && needs_rest);
    let ids = Ids(subset);
    let product: &dyn Product = match subset.keep {
        _ if writes_later => &Silent,
        Keep::Id => &ids,
        _ => &writer,
    };
    let judging = Judging {
        is_last_pass: !writes_later,
        list_absent: subset.list_absent,
        note_kept: writes_later,
        follow: subset.follow,
        keeps_undecided: !subset.only_conforming,
        only_conforming: subset.only_conforming,
        quota: subset.max_kept.map(|most| Quota::new(most, may_stop)),
        ..Judging::new(&validator, product)
    };
    let mut out = Framed::begin(subset.format, out)?;
    let summary = if writes_later {
        let first = judging.run(dataset, &mut io::sink())?;
        LaterPasses { writer: &writer, first }.write(dataset, &mut out)?
    } else {
        judging.run(dataset, &mut out)?.summary
    };
    out.end()?;
    Ok(summary)
}
