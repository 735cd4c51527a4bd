//! The steps of a job on a cluster, with rows as the buffers of Arrow's columns.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use wshex::Input;
use wshex::internal::{self, Batch, Phase, Shared, Step, Work};

use crate::jobs::files_of;
use crate::options::Options;
use crate::schema::Schema;
use crate::worker::{Worker, wait_for};

const PHASES: [Phase; 5] = [Phase::Propagate, Phase::Assume, Phase::Retract, Phase::Confirm, Phase::Close];

/// A file and its size, or a range of it: its path, the start if it is a range, and the end.
type Part = (PathBuf, Option<u64>, u64);

fn phase(name: &str) -> PyResult<Phase> {
    PHASES
        .into_iter()
        .find(|phase| format!("{phase:?}") == name)
        .ok_or_else(|| PyValueError::new_err(format!("no step is named {name}")))
}

#[pyfunction]
pub fn next_phase(name: &str, count: u64, before: Option<u64>) -> PyResult<String> {
    Ok(format!("{:?}", phase(name)?.next(count, before)))
}

/// The parts of a file or folder, and warnings.
#[pyfunction]
pub fn pieces_of(py: Python<'_>, path: PathBuf, size: u64) -> PyResult<(Vec<Part>, Vec<String>)> {
    let mut warnings = Vec::new();
    let files = files_of(py, std::path::absolute(path)?, &mut warnings)?;
    wait_for(py, move || {
        let mut parts = Vec::new();
        for file in files {
            let length = file.metadata()?.len();
            // A store is one piece.
            match (length > size && file.is_file())
                .then(|| Input::line_ranges(&file, size))
                .transpose()?
                .flatten()
            {
                Some(ranges) => {
                    parts.extend(ranges.into_iter().map(|range| (file.clone(), Some(range.start), range.end)))
                }
                None => parts.push((file, None, length)),
            }
        }
        Ok((parts, warnings))
    })
}

#[pyclass(module = "wshex._native")]
#[derive(Default)]
pub struct Inbox(internal::Inbox);

#[pymethods]
impl Inbox {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, py: Python<'_>, frames: &[u8]) -> io::Result<()> {
        py.detach(|| self.0.add(frames))
    }
}

#[pyclass(frozen, module = "wshex._native")]
pub struct Job {
    job: Arc<Mutex<internal::Job>>,
    #[pyo3(get)]
    needs_index: bool,
    #[pyo3(get)]
    needs_graph: bool,
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        py: Python<'_>,
        name: String,
        schema: Option<&Schema>,
        options: Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let (options, schema) = (Options(options), Schema::for_job(&name, schema)?);
        let (settings, shown, subset, constraints) =
            (options.settings()?, options.shown()?, options.subset()?, options.constraints()?);
        let text = options.get::<String>("constraints_text")?;
        let started = options
            .get("started")?
            .map_or_else(SystemTime::now, |seconds| UNIX_EPOCH + Duration::from_secs(seconds));
        let shared = Shared { in_pieces: options.flag("in_pieces")?, started };
        let job = wait_for(py, move || {
            let work = match (&*name, schema.as_deref(), &text) {
                ("validate", Some(schema), _) => Work::Verdicts(schema, shown),
                ("subset", schema, _) => Work::Subset(schema, subset),
                (.., Some(text)) => Work::Violations(text, constraints),
                _ => Work::Definitions(constraints),
            };
            internal::Job::new(work, &settings, shared)
        })?;
        let reach = job.reach();
        Ok(Self { needs_index: reach.index, needs_graph: reach.graph, job: Mutex::new(job).into() })
    }

    fn start(&self, name: &str, group: u64, parts: Vec<Part>, inbox: &mut Inbox) -> PyResult<Task> {
        let steps = [
            Step::Judge,
            Step::Finish,
            Step::Write,
            Step::Index,
            Step::Climb,
            Step::Cycles,
            Step::Definers,
            Step::Emit,
        ];
        let step = steps
            .into_iter()
            .find(|step| format!("{step:?}") == name)
            .map_or_else(|| phase(name).map(Step::Advance), Ok)?;
        let (job, inbox) = (self.job.clone(), std::mem::take(&mut inbox.0));
        let open = |(path, start, end): Part| {
            // A file that this machine cannot see is a fault of the task, which another may not have.
            let opened = path.metadata().and_then(|_| {
                start.map_or(Ok(Input::file(&path)), |start| Input::file_range(&path, start..end))
            });
            opened.map_err(|error| {
                io::Error::new(
                    error.kind(),
                    format!("{}: {error}; every executor must see the input at that path", path.display()),
                )
            })
        };
        let inputs = parts.into_iter().map(open).collect::<io::Result<_>>()?;
        Ok(Task(Worker::spawn(move |outbox| {
            job.lock().unwrap_or_else(PoisonError::into_inner).run(
                (step, group),
                inputs,
                inbox,
                &mut |batch| outbox.send(batch),
            )
        })?))
    }
}

#[pyclass(frozen, module = "wshex._native")]
pub struct Task(Worker<Batch>);

fn buffer<'py, T: Copy, const N: usize>(
    py: Python<'py>,
    numbers: &[T],
    bytes_of: fn(T) -> [u8; N],
) -> Bound<'py, PyBytes> {
    PyBytes::new(py, numbers.iter().map(|&number| bytes_of(number)).collect::<Vec<_>>().as_flattened())
}

#[pymethods]
impl Task {
    fn next<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Bound<'py, PyBytes>>>> {
        Ok(self.0.next(py)?.map(|Batch { numbers, bytes, asks }| {
            let numbers = numbers.iter().map(|column| buffer(py, column, i64::to_ne_bytes));
            let bytes = bytes.iter().flat_map(|column| {
                [buffer(py, &column.offsets, i32::to_ne_bytes), PyBytes::new(py, &column.items)]
            });
            numbers
                .chain(bytes)
                .chain([
                    buffer(py, &asks.offsets, i32::to_ne_bytes),
                    buffer(py, &asks.items, i64::to_ne_bytes),
                ])
                .collect()
        }))
    }
}
