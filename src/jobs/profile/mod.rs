//! `profile`: which properties, terms and sitelinks the chosen entities have, and how they use them.

mod observe;
mod tally;
mod usage;
mod values;

use std::io::{self, Write};

use wikibase_dump::Needs;

use self::observe::Observing;
pub(crate) use self::observe::{Counted, Field, Scope, Sort};
use self::tally::Tally;
pub(crate) use self::tally::{Census, Counts, SnakCounts, Sorts, ranked};
pub use self::usage::{Frequency, Usage};
pub(crate) use self::values::ValueCounts;
use super::describing::{Described, Describing, decide};
use super::prepare::{Wants, prepare};
use crate::dataset::directory::{Contents, Directory};
use crate::dataset::{Dataset, Survey};
use crate::output::labels::tidy;
use crate::output::names::Names;
use crate::{EntityId, Error, Input, Observer, ReportFormat, Settings, Summary};

/// How much a profile tells.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profiling {
    /// How many of the commonest values, classes, qualifiers and properties of references each row lists; by default, 5.
    pub top: usize,
    /// A row is left out if a smaller share of the entities has it; by default, 0.
    pub min_share: f64,
}

impl Default for Profiling {
    fn default() -> Self {
        Self { top: 5, min_share: 0.0 }
    }
}

/// What the chosen entities have.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Profile {
    /// The properties, then the terms and the sitelinks, each the commonest first; then those of forms and senses.
    pub usages: Vec<Usage>,
    /// What was read. Every chosen entity counts as conforming.
    pub summary: Summary,
}

impl Profile {
    /// Writes it as text, CSV or JSON lines.
    pub fn write(&self, format: ReportFormat, out: &mut dyn Write) -> Result<(), Error> {
        crate::output::profile::write(self, format, out)
    }
}

/// Counts what the chosen entities of `inputs` have, in one pass. Its memory does not grow with their values.
pub fn profile(
    inputs: Vec<Input>,
    settings: &Settings,
    profiling: &Profiling,
    observer: &mut dyn Observer,
) -> Result<Profile, Error> {
    check_share("--min-share", profiling.min_share)?;
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let [instance_of, _] = settings.class_steps();
    let counting = Counting {
        needs: Needs::everything(),
        contents: Contents::new(&[instance_of], 1).with_labels(settings),
        counts_texts: true,
        top: profiling.top,
    };
    let (census, Described { directory, mut summary }) = counting.run(dataset)?;

    let mut usages = usage::of_census(&census, profiling);
    let names = find_names(usages.iter().flat_map(Usage::ids).collect(), &directory, dataset)?;
    for usage in &mut usages {
        usage.add_labels(&names);
    }
    summary.damaged = dataset.damaged();
    Ok(Profile { usages, summary })
}

pub(crate) fn check_share(option: &str, share: f64) -> Result<(), Error> {
    if (0.0..=1.0).contains(&share) {
        return Ok(());
    }
    Err(Error::Usage(format!("{option} is a share from 0 to 1, such as 0.9 for 90%")))
}

/// What is counted, for a profile or a draft.
pub(crate) struct Counting {
    pub needs: Needs,
    pub contents: Contents,
    /// Whether values other than entities are counted.
    pub counts_texts: bool,
    /// How many of the commonest values are kept.
    pub top: usize,
}

impl Counting {
    pub fn run(&self, dataset: &mut Dataset<'_>) -> Result<(Census, Described), Error> {
        let settings = dataset.settings;
        dataset.survey(Survey::ALL)?;
        dataset.apply_edits()?;
        let validator = prepare(dataset, None, Wants::default(), &self.needs)?;
        let observing = Observing { texts_in: self.counts_texts.then_some(settings.languages()[0]) };
        let count = |dataset: &mut Dataset<'_>, is_last_pass| {
            let judged = decide(&validator, false, dataset)?;
            let Self { needs, contents, .. } = self;
            let describing =
                Describing { needs, contents, judged: judged.as_ref(), wanted: &[], is_last_pass };
            let mut tally = Tally::new(settings);
            let described = describing.run(
                dataset,
                &|entity, notes| observing.observe(entity, notes),
                &mut |_, notes, directory| tally.add(notes, directory),
            )?;
            io::Result::Ok((tally.finish(self.top, &described.directory, settings)?, described))
        };
        if let Some(fetch) = &settings.fetch {
            // One round brings the commonest values, which tell the classes.
            let mut absent = count(dataset, false)?.0.absent;
            absent.truncate(fetch.limit.saturating_sub(dataset.fetched() as usize));
            dataset.fetch(fetch, |_| Ok(std::mem::take(&mut absent)))?;
        }
        Ok(count(dataset, true)?)
    }
}

/// The labels of some entities, the most wanted first.
pub(crate) fn find_names(
    ids: indexmap::IndexSet<EntityId>,
    directory: &Directory,
    dataset: &mut Dataset<'_>,
) -> io::Result<Names> {
    let mut names = Names::given(dataset);
    for &id in &ids {
        if let Some(label) = directory.label(id)? {
            names.learn(id, &tidy(&label));
        }
    }
    let mut sorted: Vec<EntityId> = ids.iter().copied().collect();
    sorted.sort_unstable();
    names.add_from_outside(sorted.into_iter(), ids.into_iter().collect(), dataset)?;
    Ok(names)
}
