//! `validate`: a verdict for each entity.

use std::io::{self, Write};

use foldhash::HashMap;
use wikibase_dump::Record;
use wshex_validator::Listing;

use super::judging::{Judging, Product};
use super::prepare::{Wants, prepare};
use crate::dataset::{Dataset, Survey};
use crate::findings::baseline::Baseline;
use crate::output::frame::{self, FrameReader, Labeller};
use crate::output::presenter::Presenter;
use crate::output::verdicts::{self, VerdictStyle};
use crate::{EntityId, Error, Input, Observer, Outcome, ReportFormat, Schema, Settings, Summary, Verdict};

/// What `validate` writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How.
    pub format: ReportFormat,
    /// Which verdicts. By default JSON lines and CSV leave out nothing, and the others leave out `conforms`.
    pub show: Option<Vec<Verdict>>,
    /// Whether to fill in [`Summary::absent`].
    pub list_absent: bool,
}

impl Report {
    fn shows(&self, verdict: Verdict) -> bool {
        match &self.show {
            Some(listed) => listed.contains(&verdict),
            None => {
                matches!(self.format, ReportFormat::Jsonl | ReportFormat::Csv) || verdict != Verdict::Conforms
            }
        }
    }
}

/// Judges the entities of `inputs`, taken together as one graph, and writes their verdicts in input order.
pub fn validate(
    schema: &Schema,
    inputs: Vec<Input>,
    settings: &Settings,
    report: &Report,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let earlier = open(dataset, schema)?;
    let is_page = report.format.is_page();
    let shows_reasons = report.shows(Verdict::Fails) || report.shows(Verdict::Undecided) || is_page;
    let wants = wants(settings, shows_reasons || report.list_absent, report.format == ReportFormat::Jsonl);
    let validator = prepare(dataset, Some(schema), wants)?;
    let baseline = Baseline::of_verdicts(validator.shape(), dataset)?;

    let shows_rows =
        report.format != ReportFormat::Jsonl && Verdict::ALL.into_iter().any(|verdict| report.shows(verdict));
    let labeller = Labeller::new(dataset, schema.ids(), shows_rows);
    let style = VerdictStyle { shape: validator.shape() };
    let mut presenter = Presenter::begin(&style, report.format, &labeller, out)?;
    for (&property, label) in settings.properties.labels.iter() {
        presenter.names.learn(property, label);
    }
    let product = Reported { report, style: &style, labeller: &labeller };
    let judging = Judging {
        list_absent: report.list_absent,
        earlier: earlier.as_ref(),
        baseline: baseline.as_ref(),
        ranks: true,
        statistics: settings.statistics,
        ..Judging::new(&validator, &product)
    };
    let mut summary = judging.run(dataset, &mut presenter)?.summary;

    presenter.finish(&summary.rankings(), dataset)?;
    summary.damaged = dataset.damaged();
    if is_page {
        presenter.write_page(
            &verdicts::page(schema, settings.namespace(Some(schema.namespace())), &summary),
            dataset,
        )?;
    }
    presenter.names.annotate_causes(summary.rankings());
    Ok(summary)
}

/// Judges like [`validate`], and hands `take` each outcome in input order. An error from `take` ends the job.
pub fn validate_each(
    schema: &Schema,
    inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
    mut take: impl FnMut(Outcome) -> io::Result<()>,
) -> Result<Summary, Error> {
    let dataset = &mut Dataset::new(inputs, settings, observer);
    let earlier = open(dataset, schema)?;
    let validator = prepare(dataset, Some(schema), wants(settings, true, true))?;
    let baseline = Baseline::of_verdicts(validator.shape(), dataset)?;
    let mut outcomes = FrameReader(|content: &[u8]| take(frame::decode(content)?));
    let judging = Judging {
        earlier: earlier.as_ref(),
        baseline: baseline.as_ref(),
        ranks: true,
        statistics: settings.statistics,
        ..Judging::new(&validator, &Typed)
    };
    Ok(judging.run(dataset, &mut outcomes)?.summary)
}

/// What is needed for the `reasons` and `details` that are shown, and for all else that the settings ask.
fn wants(settings: &Settings, reasons: bool, details: bool) -> Wants {
    let has_edits = settings.edits.is_some();
    let has_baseline = settings.baseline.is_some();
    Wants {
        reasons: reasons || has_edits || has_baseline || settings.statistics,
        details: details || has_baseline,
        statistics: settings.statistics,
        // After edits, an old fault must not hide a new one.
        listing: if has_edits { Listing::EveryFault } else { Listing::Usual },
        ..Wants::default()
    }
}

/// Surveys a dataset and applies its edits. If there are any, returns the outcomes from before them.
fn open(dataset: &mut Dataset<'_>, schema: &Schema) -> Result<Option<HashMap<EntityId, Outcome>>, Error> {
    let settings = dataset.settings;
    dataset.set_namespace(settings.namespace(Some(schema.namespace())));
    dataset.survey(Survey::ALL)?;
    if settings.edits.is_none() {
        return Ok(None);
    }
    let wants = Wants { reasons: true, listing: Listing::EveryAlternative, ..Wants::default() };
    let validator = prepare(dataset, Some(schema), wants)?;
    let mut earlier = HashMap::default();
    let mut outcomes = FrameReader(|content: &[u8]| {
        let outcome: Outcome = frame::decode(content)?;
        earlier.insert(outcome.id, outcome);
        Ok(())
    });
    Judging { is_last_pass: false, ..Judging::new(&validator, &Typed) }.run(dataset, &mut outcomes)?;
    dataset.apply_edits()?;
    Ok(Some(earlier))
}

/// Sends the verdicts that are shown to a presenter.
struct Reported<'a> {
    report: &'a Report,
    style: &'a VerdictStyle<'a>,
    labeller: &'a Labeller<'a>,
}

impl Product for Reported<'_> {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        if !self.report.shows(outcome.verdict) {
            return;
        }
        if self.report.format == ReportFormat::Jsonl {
            frame::send_finished(text, |text| verdicts::write_json(outcome, self.style.shape, text));
        } else {
            verdicts::send_rows(outcome, text);
        }
    }

    fn end_record(&self, record: &mut Record<'_>, text: &mut Vec<u8>, start: usize) {
        self.labeller.send(record, text, start);
    }
}

/// Sends each outcome as it is.
struct Typed;

impl Product for Typed {
    fn outcome(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        frame::send_value(outcome, text);
    }
}
