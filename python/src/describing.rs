//! The jobs that describe the chosen entities.

use std::sync::Arc;

use pyo3::prelude::*;
use wshex::{
    Draft, Error, Labels, Lists, Observer, Profiling, Properties, ReportFormat, Settings, Syntax, Table,
    TableFormat, Wikibase,
};

use crate::jobs::{Job, Sources, of_verdicts};
use crate::options::Options;
use crate::recording::Recording;
use crate::schema::Schema;
use crate::{errors, keywords};

/// Where labels come from, beside the input.
pub struct Labelling {
    properties: Option<Sources>,
    wikibase: Option<Arc<Wikibase>>,
}

impl Labelling {
    pub fn new(options: &Options<'_>) -> PyResult<Self> {
        let properties = options.get("definers")?.map(|given| Sources::new(options.0.py(), given));
        Ok(Self { properties: properties.transpose()?, wikibase: options.wikibase()? })
    }

    pub fn complete(self, settings: &Settings, observer: &mut dyn Observer) -> Result<Settings, Error> {
        let mut settings = settings.clone();
        if let Some(sources) = self.properties {
            let (inputs, _) = sources.open(self.wikibase.as_ref(), observer)?;
            settings.properties = Properties::read(inputs, &settings, observer)?;
        }
        let mut labels = Labels::default();
        labels.wikibase = settings.fetch.as_ref().map(|fetch| fetch.wikibase.clone());
        settings.labels = Some(labels);
        Ok(settings)
    }
}

pub fn profile(options: &Options<'_>) -> PyResult<Job> {
    let labelling = Labelling::new(options)?;
    let mut profiling = Profiling::default();
    profiling.top = options.get("top")?.unwrap_or(profiling.top);
    profiling.min_share = options.get("min_share")?.unwrap_or(profiling.min_share);
    Ok(Box::new(move |inputs, settings, out, observer| {
        let settings = labelling.complete(settings, observer)?;
        let profile = wshex::profile(inputs, &settings, &profiling, observer)?;
        profile.write(ReportFormat::Jsonl, out)?;
        Ok(of_verdicts(profile.summary, observer))
    }))
}

pub fn draft(options: &Options<'_>) -> PyResult<Job> {
    let labelling = Labelling::new(options)?;
    let mut draft = Draft::default();
    draft.threshold = options.get("threshold")?.unwrap_or(draft.threshold);
    draft.min_share = options.get("min_share")?.unwrap_or(draft.min_share);
    draft.syntax = options.choice("to", &[("wshex", Syntax::Wshex), ("shex", Syntax::Shex)])?;
    Ok(Box::new(move |inputs, settings, out, observer| {
        let settings = labelling.complete(settings, observer)?;
        let summary = wshex::draft(inputs, &settings, &draft, out, observer)?;
        Ok(of_verdicts(summary, observer))
    }))
}

pub fn table(schema: Option<&Schema>, options: &Options<'_>) -> PyResult<Job> {
    let schema = Schema::for_job("table", schema)?;
    let labelling = Labelling::new(options)?;
    let mut table = Table::default();
    table.format = TableFormat::Arrow;
    let columns: Vec<String> = keywords::read_one(&options.0, "columns")?.unwrap_or_default();
    for column in columns.iter().flat_map(|listed| listed.split(',')) {
        let refusal = |cause| errors::named(options.0.py(), "UsageError", &format!("columns: {cause}"));
        table.columns.push(column.parse().map_err(refusal)?);
    }
    table.only_conforming =
        options.get::<String>("only")?.is_some() && options.choice("only", &[("conforms", true)])?;
    table.lists = options.choice(
        "lists",
        &[("as-needed", Lists::AsNeeded), ("always", Lists::Always), ("never", Lists::Never)],
    )?;
    let recording = Recording::new("wshex.table", options)?;
    Ok(Box::new(move |inputs, settings, out, observer| {
        let settings = labelling.complete(settings, observer)?;
        let summary = recording.run(schema.as_deref(), inputs, |inputs| {
            wshex::table(schema.as_deref(), inputs, &settings, &table, out, observer)
        })?;
        Ok(of_verdicts(summary, observer))
    }))
}
