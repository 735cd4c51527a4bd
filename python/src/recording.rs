//! The keyword `provenance`, for the jobs that cut data out of the input.

use pyo3::prelude::*;
use wshex::{Error, Input, Provenance, Schema, Summary};

use crate::options::Options;
use crate::reporting::SideFile;

/// The file for the record of a job, if one is asked for, and the call to record.
pub struct Recording {
    file: Option<SideFile>,
    command: Vec<String>,
}

impl Recording {
    pub fn new(function: &str, options: &Options<'_>) -> PyResult<Self> {
        let file = SideFile::open(options, "provenance")?;
        let command = if file.is_some() { options.as_command(function)? } else { Vec::new() };
        Ok(Self { file, command })
    }

    /// Runs the job, and then fills the file.
    pub fn run(
        self,
        schema: Option<&Schema>,
        inputs: Vec<Input>,
        job: impl FnOnce(Vec<Input>) -> Result<Summary, Error>,
    ) -> Result<Summary, Error> {
        let Some(file) = self.file else { return job(inputs) };
        let provenance = Provenance::new(&self.command, schema, &inputs);
        let summary = job(inputs)?;
        file.fill(|out| out.write_all(provenance.to_json(&summary).as_bytes()))?;
        Ok(summary)
    }
}
