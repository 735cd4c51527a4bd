//! The arguments that say where labels come from, beside the input.

use std::path::PathBuf;

use super::common;
use super::inputs::Sources;
use crate::{Error, Labels, Settings};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Also take labels from these entities, or from this table of ids and labels
    #[arg(long, value_name = "FILE")]
    label_file: Vec<PathBuf>,
    /// For local input too, ask the wiki for the labels that are lacking
    #[arg(long)]
    fetch_labels: bool,
}

impl Arguments {
    pub(super) fn add_sources(&self, sources: &mut Sources) {
        for path in &self.label_file {
            sources.add(path);
        }
    }

    /// The settings with labels.
    pub(super) fn complete(
        &self,
        settings: &Settings,
        common: &common::Arguments,
    ) -> Result<Settings, Error> {
        let mut labels = Labels { wait_for_all: common.writes_file(), ..Labels::default() };
        for path in &self.label_file {
            labels.add_file(path)?;
        }
        if self.fetch_labels || settings.fetch.is_some() {
            labels.wikibase = Some(common.reading.wikibase()?);
        }
        Ok(Settings { labels: Some(labels), ..settings.clone() })
    }
}
