//! Checkers that are built once, and then check one entity or edit at a time on the calling thread.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use wshex::{
    ConstraintOutcome, Context, Damage, Edits, Entity, Error, Fetch, Observer, Outcome, Properties, Settings,
};

use crate::errors;
use crate::jobs::{Source, Sources, constraint_source};
use crate::options::Options;
use crate::results::{self, Sort};
use crate::schema::Schema;
use crate::worker::wait_for;

/// The warnings, and each damaged place as its file, line and cause.
pub type Remarks = (Vec<String>, Vec<(String, Option<u64>, String)>);

#[derive(Default)]
pub struct Listener(pub Remarks);

impl Observer for Listener {
    fn damage(&mut self, damage: &Damage) {
        self.0.1.push((damage.input.clone(), damage.line, damage.cause.clone()));
    }

    fn warning(&mut self, message: &str) {
        self.0.0.push(message.to_owned());
    }
}

/// The datatypes of some properties, as the option `datatypes` takes them.
#[pyfunction]
pub fn read_datatypes(
    py: Python<'_>,
    sources: Vec<Source<'_>>,
    options: Bound<'_, PyDict>,
) -> PyResult<(String, Remarks)> {
    let sources = Sources::new(py, sources)?;
    let wikibase = Options(options).wikibase()?;
    wait_for(py, move || {
        let mut listener = Listener::default();
        let (inputs, _) = sources.open(wikibase.as_ref(), &mut listener)?;
        Ok((Properties::read(inputs, &Settings::default(), &mut listener)?.to_text(), listener.0))
    })
}

fn settings_of(options: &Options<'_>) -> PyResult<Settings> {
    let mut settings = options.settings()?;
    if options.flag("fetch")? {
        settings.fetch = options.wikibase()?.map(Fetch::new);
    }
    Ok(settings)
}

fn entities(lines: &[Vec<u8>]) -> Result<Vec<Entity>, Error> {
    lines.iter().map(|line| entity(line)).collect()
}

fn entity(json: &[u8]) -> Result<Entity, Error> {
    Entity::from_json(json).map_err(|cause| Error::Usage(format!("the entity cannot be read: {cause}")))
}

fn slices(lines: &[Vec<u8>]) -> Vec<&[u8]> {
    lines.iter().map(Vec::as_slice).collect()
}

/// Runs a check without the interpreter lock.
fn detached<T: Send>(py: Python<'_>, check: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
    py.detach(check).map_err(|error| errors::raised(py, error))
}

#[pyclass(frozen, module = "wshex._native")]
pub struct Validator(wshex::Validator);

#[pymethods]
impl Validator {
    #[staticmethod]
    fn build(
        py: Python<'_>,
        schema: &Schema,
        context: Vec<Source<'_>>,
        options: Bound<'_, PyDict>,
    ) -> PyResult<(Self, Remarks)> {
        let options = Options(options);
        let schema = schema.0.clone();
        let context = Sources::new(py, context)?;
        let settings = settings_of(&options)?;
        let wikibase = options.wikibase()?;
        wait_for(py, move || {
            let mut listener = Listener::default();
            let (inputs, _) = context.open(wikibase.as_ref(), &mut listener)?;
            let context = Context::read(inputs, &settings, &mut listener)?;
            Ok((Self(wshex::Validator::new(&schema, &settings)?.with_context(context)), listener.0))
        })
    }

    fn check<'py>(&self, py: Python<'py>, json: &[u8], others: Vec<Vec<u8>>) -> PyResult<Bound<'py, PyList>> {
        let outcome = detached(py, || self.0.check(&entity(json)?, &entities(&others)?))?;
        self.results(py, &[outcome])
    }

    fn check_edits<'py>(
        &self,
        py: Python<'py>,
        text: &str,
        current: Vec<Vec<u8>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let outcomes =
            detached(py, || self.0.check_edits(&Edits::from_text("edit", text)?, &slices(&current)))?;
        self.results(py, &outcomes)
    }
}

impl Validator {
    fn results<'py>(&self, py: Python<'py>, outcomes: &[Outcome]) -> PyResult<Bound<'py, PyList>> {
        let mut text = Vec::new();
        for outcome in outcomes {
            wshex::internal::write_outcome(outcome, self.0.shape(), &mut text);
        }
        results::objects(py, Sort::Verdict, &text)
    }
}

/// The violations, how many tests are undecided, and the absent entities that those wait for.
type Findings<'py> = (Vec<Bound<'py, PyAny>>, u64, Vec<String>);

fn findings(py: Python<'_>, outcome: ConstraintOutcome) -> PyResult<Findings<'_>> {
    let absent = outcome.absent.iter().map(ToString::to_string).collect();
    Ok((results::violations(py, &outcome.violations)?, outcome.undecided, absent))
}

#[pyclass(frozen, module = "wshex._native")]
pub struct ConstraintChecker(wshex::ConstraintChecker);

#[pymethods]
impl ConstraintChecker {
    #[staticmethod]
    fn build(
        py: Python<'_>,
        schema: Option<&Schema>,
        context: Vec<Source<'_>>,
        options: Bound<'_, PyDict>,
    ) -> PyResult<(Self, Remarks)> {
        let options = Options(options);
        let source = constraint_source(schema, &options)?;
        let context = Sources::new(py, context)?;
        let settings = settings_of(&options)?;
        let constraints = options.constraints()?;
        let wikibase = options.wikibase()?;
        wait_for(py, move || {
            let mut listener = Listener::default();
            let source = source(&mut listener)?;
            let checker = wshex::ConstraintChecker::new(source, &constraints, &settings, &mut listener)?;
            let (inputs, _) = context.open(wikibase.as_ref(), &mut listener)?;
            let context = Context::read(inputs, &settings, &mut listener)?;
            Ok((Self(checker.with_context(context)), listener.0))
        })
    }

    fn check<'py>(&self, py: Python<'py>, json: &[u8], others: Vec<Vec<u8>>) -> PyResult<Findings<'py>> {
        findings(py, detached(py, || self.0.check(&entity(json)?, &entities(&others)?))?)
    }

    fn check_edits<'py>(
        &self,
        py: Python<'py>,
        text: &str,
        current: Vec<Vec<u8>>,
    ) -> PyResult<Findings<'py>> {
        findings(
            py,
            detached(py, || self.0.check_edits(&Edits::from_text("edit", text)?, &slices(&current)))?,
        )
    }
}
