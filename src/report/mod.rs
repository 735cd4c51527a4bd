//! `validate`: a verdict for each entity, in any of the formats of a report.

mod verdicts;

use std::io::Write;

use self::verdicts::Verdicts;
pub(crate) use self::verdicts::write_json;
use crate::pass::{self, Once};
use crate::present::{Group, Labeller, Page, Presenter};
use crate::run::Run;
use crate::{Error, Input, Observer, Schema, Settings, Summary, Verdict, infer, live};

/// How verdicts are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportFormat {
    /// For people.
    #[default]
    Text,
    /// A JSON object on each line.
    Jsonl,
    /// A row for each reason or violation.
    Csv,
    /// One page for a browser, with the causes ranked and examples of each.
    Html,
}

/// What `validate` writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How.
    pub format: ReportFormat,
    /// Which verdicts. By default text and HTML leave out `conforms`, and the others leave out nothing.
    pub show: Option<Vec<Verdict>>,
    /// Whether to fill in [`Summary::absent`].
    pub list_absent: bool,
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
    let shown = Verdict::ALL.map(|verdict| match &report.show {
        Some(listed) => listed.contains(&verdict),
        None => {
            matches!(report.format, ReportFormat::Jsonl | ReportFormat::Csv) || verdict != Verdict::Conforms
        }
    });
    let reasons = shown[Verdict::Fails as usize]
        || shown[Verdict::Undecided as usize]
        || report.list_absent
        || report.format == ReportFormat::Html;
    let (inputs, settings) = live::complete(Some(schema), inputs, settings, observer)?;
    let (mut validator, observer) =
        (settings.validator(Some(schema), reasons, false, false)?, &mut Once::new(observer));
    let (inputs, settings) =
        infer::viewing(|settings| infer::goal_of(&validator, settings), inputs, settings, observer)?;
    let settings = &*settings;
    let (inputs, validator) = (pass::with_index(&mut validator, inputs, settings, observer)?, &validator);
    let shows_rows = report.format != ReportFormat::Jsonl && shown.contains(&true);
    let labeller = &Labeller::new(settings, schema.ids(), shows_rows);
    let product = &Verdicts { format: report.format, shown, shape: validator.shape(), labeller };
    let run = Run { list_absent: report.list_absent, ..Run::new(validator, settings, product) };
    let mut presenter =
        Presenter::begin((product, report.format), settings, (labeller, Default::default()), out)?;
    let summary = run.go(&settings.reader(), inputs, &mut presenter, observer)?.summary;
    presenter.settle(summary.causes.iter().map(|cause| &*cause.description), observer)?;
    let mut summary = settings.support.account(summary, observer.damaged());
    presenter.page(|| page(schema, &summary))?;
    summary
        .causes
        .iter_mut()
        .for_each(|cause| cause.description = presenter.names.annotate(&cause.description));
    Ok(summary)
}

fn page<'a>(schema: &'a Schema, summary: &'a Summary) -> Page<'a> {
    let Summary { conforms, fails, undecided, .. } = *summary;
    let sources: Vec<_> = schema.warnings().sources.texts().collect();
    let causes = summary.causes.iter().map(|cause| {
        let source =
            sources.iter().position(|(name, _)| cause.file.as_deref().is_none_or(|file| file == *name));
        let text = cause.description.rsplit_once(" (").map_or(&*cause.description, |(bare, _)| bare);
        let place = source.zip(cause.line);
        Group { key: cause.key, text, kind: Verdict::Fails.name(), count: cause.count, is_cause: true, place }
    });
    let others = Verdict::ALL.map(|verdict| Group {
        key: verdicts::without_cause(verdict),
        text: "",
        kind: verdict.name(),
        count: 0,
        is_cause: false,
        place: None,
    });
    Page {
        title: format!("Validation against {}", summary.shape),
        totals: vec![
            ("Judged", conforms + fails + undecided, ""),
            ("Conforming", conforms, "good"),
            ("Failing", fails, "bad"),
            ("Undecided", undecided, "open"),
        ],
        whole: (fails, "failing entities; one can fail for several causes"),
        kind_heading: "Verdict",
        warnings: Page::gaps(summary.damaged, summary.cut_off, &summary.unseen),
        groups: causes.chain(others.into_iter().rev()).collect(),
        sources,
        namespace: schema.namespace(),
    }
}
