//! A compiled schema.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wshex::{Error, Flavour, Properties, Rules, SchemaReader, Syntax};

use crate::errors::remarks;
use crate::options::Options;
use crate::worker::wait_for;

#[pyclass(frozen, module = "wshex._native")]
pub struct Schema(pub Arc<wshex::Schema>);

fn reader(options: Bound<'_, PyDict>) -> PyResult<SchemaReader> {
    let (options, mut reader) = (Options(options), SchemaReader::default());
    reader.flavour = options.choice("flavour", &[("query", Flavour::Query), ("dump", Flavour::Dump)])?;
    (reader.loose, reader.wikibase) = (options.flag("loose")?, options.wikibase()?);
    if let Some(datatypes) = options.get::<String>("datatypes")? {
        reader.properties =
            Properties::from_text(&datatypes).map_err(|cause| PyTypeError::new_err(cause.to_string()))?;
    }
    Ok(reader)
}

impl Schema {
    /// The schema that a job runs with. Only `validate` must have one.
    pub fn for_job(job: &str, schema: Option<&Self>) -> PyResult<Option<Arc<wshex::Schema>>> {
        if job == "validate" && schema.is_none() {
            return Err(PyTypeError::new_err("schema: expected a Schema or a name, not None"));
        }
        Ok(schema.map(|schema| schema.0.clone()))
    }

    fn load(
        py: Python<'_>,
        read: impl FnOnce() -> Result<wshex::Schema, Error> + Send + 'static,
    ) -> PyResult<Self> {
        wait_for(py, read).map(|schema| Self(schema.into()))
    }
}

#[pymethods]
impl Schema {
    #[staticmethod]
    fn parse(py: Python<'_>, name: String, text: String, options: Bound<'_, PyDict>) -> PyResult<Self> {
        let reader = reader(options)?;
        Self::load(py, move || Ok(reader.parse(&name, &text)?))
    }

    #[staticmethod]
    fn open(py: Python<'_>, name: PathBuf, options: Bound<'_, PyDict>) -> PyResult<Self> {
        let reader = reader(options)?;
        Self::load(py, move || reader.open(name))
    }

    /// The mended text, and the errors that were mended.
    #[staticmethod]
    fn fix(
        py: Python<'_>,
        name: String,
        text: String,
        options: Bound<'_, PyDict>,
    ) -> PyResult<(String, String)> {
        let reader = reader(options)?;
        wait_for(py, move || {
            let is_rules = Rules::recognises(&name, &text);
            let (text, mended) = if is_rules { Rules::fix(&name, &text) } else { reader.fix(&name, &text) };
            Ok((text, serde_json::to_string(&mended).unwrap_or_default()))
        })
    }

    #[staticmethod]
    fn from_bundle(py: Python<'_>, bundle: String) -> PyResult<Self> {
        Self::load(py, move || wshex::Schema::from_bundle(&bundle))
    }

    fn bundle(&self) -> String {
        self.0.to_bundle()
    }

    fn name(&self) -> &str {
        self.0.source_names().next().unwrap_or_default()
    }

    fn shapes(&self) -> Vec<&str> {
        self.0.shapes().collect()
    }

    fn warnings(&self) -> String {
        remarks(self.0.warnings())
    }

    fn write(&self, py: Python<'_>, options: Bound<'_, PyDict>) -> PyResult<(String, String)> {
        let syntaxes = [("wshex", Syntax::Wshex), ("shex", Syntax::Shex), ("json", Syntax::Json)];
        let (schema, syntax) = (self.0.clone(), Options(options).choice("to", &syntaxes)?);
        wait_for(py, move || Ok(schema.write(syntax).map(|(text, losses)| (text, remarks(&losses)))?))
    }
}

#[pyfunction]
pub fn built_in_names() -> Vec<&'static str> {
    wshex::Schema::built_in_names().collect()
}
