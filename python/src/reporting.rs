//! What `validate` and `check_constraints` share: the format of a report, its side files, and its rankings.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use wshex::{CauseCount, Labels, ReportFormat, Settings, Verdict};

use crate::keywords;
use crate::options::Options;
use crate::results::Sort;

/// A file that gets its name only once the job has filled it.
pub struct SideFile(NamedTempFile, PathBuf);

impl SideFile {
    /// Fails now, and not hours into a run.
    pub fn open(options: &Options<'_>, option: &str) -> PyResult<Option<Self>> {
        let Some(path) = options.get::<PathBuf>(option)? else { return Ok(None) };
        let path = std::path::absolute(path)?;
        let folder = path.parent().unwrap_or(Path::new("."));
        let draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name));
        let draft = draft.map_err(|error| {
            io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
        })?;
        Ok(Some(Self(draft, path)))
    }

    pub fn path(&self) -> &Path {
        &self.1
    }

    pub fn fill(mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        write(&mut self.0)?;
        self.0.persist(self.1).map(drop).map_err(|failure| failure.error)
    }
}

pub struct Reporting {
    /// `None` if results become objects.
    format: Option<ReportFormat>,
    pub show: Option<Vec<Verdict>>,
    baseline: Option<PathBuf>,
    pub stats: Option<SideFile>,
    labels: Option<Labels>,
}

impl Reporting {
    pub fn new(options: &Options<'_>) -> PyResult<Self> {
        let formats = [
            ("text", ReportFormat::Text),
            ("jsonl", ReportFormat::Jsonl),
            ("csv", ReportFormat::Csv),
            ("html", ReportFormat::Html),
            ("wikitext", ReportFormat::Wikitext),
            ("shape-map", ReportFormat::ShapeMap),
            ("shape-map-json", ReportFormat::ShapeMapJson),
        ];
        let mut format = None;
        let mut labels = None;
        if options.get::<String>("format")?.is_some() {
            format = Some(options.choice("format", &formats)?);
            labels.insert(Labels::default()).wait_for_all = true;
        }
        Ok(Self {
            format,
            show: keywords::read_one(&options.0, "show")?,
            baseline: options.get("baseline")?,
            stats: SideFile::open(options, "stats")?,
            labels,
        })
    }

    pub fn format(&self) -> ReportFormat {
        self.format.unwrap_or(ReportFormat::Jsonl)
    }

    /// Lines of text, or else these objects.
    pub fn sort(&self, objects: Sort) -> Sort {
        if self.format.is_some() { Sort::Text } else { objects }
    }

    pub fn complete(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        settings.baseline = self.baseline.clone();
        settings.statistics = self.stats.is_some();
        settings.labels = self.labels.clone();
        settings
    }
}

pub fn causes(causes: &[CauseCount]) -> Value {
    let entry = |cause: &CauseCount| {
        json!({
            "description": cause.description, "count": cause.count, "examples": cause.examples,
            "entity": cause.entity, "line": cause.line, "alone": cause.alone,
        })
    };
    causes.iter().map(entry).collect()
}
