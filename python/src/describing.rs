//! The jobs that describe the chosen entities.

use std::sync::Arc;

use pyo3::prelude::*;
use wshex::{
    Draft, Error, Labels, Observer, Profiling, Properties, ReportFormat, Settings, Syntax, Wikibase,
};

use crate::jobs::{Job, Sources, of_verdicts};
use crate::options::Options;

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
