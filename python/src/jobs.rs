//! Starts the library's jobs, and streams what they write.

use std::cell::RefCell;
use std::io::{self, Seek, Write};
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::{Value, json};
use tempfile::SpooledTempFile;
use wshex::internal::{is_url, open_url};
use wshex::{
    ConstraintCheck, ConstraintSource, ConstraintStatistic, ConstraintSyntax, Damage, EntityId, Error, Fetch,
    FixFormat, Infer, InferOutput, Input, Keep, LineStatistic, Observer, Progress, Report, SchemaReader,
    Settings, Shapes, Summary, Wikibase,
};

use crate::options::Options;
use crate::recording::Recording;
use crate::reporting::{Reporting, SideFile, causes};
use crate::results::{self, Sort};
use crate::schema::Schema;
use crate::worker::{Outbox, Worker};
use crate::{describing, errors, keywords};

/// Entities that Python holds or reads, on their way to a job.
#[pyclass(module = "wshex._native")]
pub struct Buffer(String, SpooledTempFile);

#[pymethods]
impl Buffer {
    #[new]
    fn new(name: String) -> Self {
        Self(name, SpooledTempFile::new(32 << 20))
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.1.write_all(bytes)
    }
}

#[derive(FromPyObject)]
pub enum Source<'py> {
    Buffer(PyRefMut<'py, Buffer>),
    Name(PathBuf),
}

enum Named {
    Input(Input),
    Url(String),
}

/// Inputs that are found to be there, and the ids to fetch.
#[derive(Default)]
pub struct Sources {
    inputs: Vec<Named>,
    ids: Vec<EntityId>,
    warnings: Vec<String>,
}

/// The files that a path stands for.
pub fn files_of(py: Python<'_>, path: PathBuf, warnings: &mut Vec<String>) -> PyResult<Vec<PathBuf>> {
    // Python's own exception, with the name and the number.
    py.import("os")?.call_method1("stat", (path.as_os_str(),))?;
    if !path.is_dir() {
        return Ok(vec![path]);
    }
    Ok(wshex::internal::files_in(&path, &mut |message| warnings.push(message.to_owned()))
        .map_err(io::Error::other)?)
}

impl Sources {
    pub fn new(py: Python<'_>, given: Vec<Source<'_>>) -> PyResult<Self> {
        let mut sources = Self::default();
        for source in given {
            match source {
                Source::Buffer(mut buffer) => {
                    let mut file = std::mem::replace(&mut buffer.1, SpooledTempFile::new(0));
                    file.rewind()?;
                    sources.inputs.push(Named::Input(Input::stream(&buffer.0, file)));
                }
                Source::Name(path) => {
                    let name = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
                    if let Some(id) = EntityId::from_typed(name) {
                        sources.ids.push(id);
                    } else if is_url(name) {
                        sources.inputs.push(Named::Url(name.to_owned()));
                    } else {
                        let files = files_of(py, path, &mut sources.warnings)?;
                        sources.inputs.extend(files.into_iter().map(Input::file).map(Named::Input));
                    }
                }
            }
        }
        Ok(sources)
    }

    /// Returns the ids that the wiki has, and those that it lacks, too.
    pub fn open(
        self,
        wikibase: Option<&Arc<Wikibase>>,
        observer: &mut dyn Observer,
    ) -> Result<(Vec<Input>, [Vec<EntityId>; 2]), Error> {
        self.warnings.iter().for_each(|message| observer.warning(message));
        let mut inputs = Vec::new();
        for named in self.inputs {
            inputs.push(match (named, wikibase) {
                (Named::Input(input), _) => input,
                (Named::Url(address), Some(client)) => open_url(client, &address, observer)?,
                (Named::Url(_), None) => {
                    return Err(Error::Usage("an address is no source for this job".to_owned()));
                }
            });
        }
        let Some(wikibase) = wikibase.filter(|_| !self.ids.is_empty()) else {
            return Ok((inputs, Default::default()));
        };
        let download = wshex::download(wikibase, &self.ids, &Settings::default(), observer)?;
        download
            .missing
            .iter()
            .for_each(|id| observer.warning(&format!("{id} does not exist on {}", wikibase.name())));
        inputs.push(download.input);
        Ok((inputs, [download.ids, download.missing]))
    }
}

enum Event {
    Lines(Vec<u8>),
    Damage(Damage),
    Warning(String),
    Summary(Value),
}

/// A job's output and its observer, both.
#[derive(Clone, Copy)]
struct Relay<'a> {
    outbox: &'a Outbox<Event>,
    text: &'a RefCell<Vec<u8>>,
    sort: Sort,
}

impl Write for Relay<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.text.borrow_mut().extend_from_slice(bytes);
        let is_full = self.text.borrow().len() >= 128 << 10;
        if is_full { self.flush() } else { Ok(()) }.map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut text = self.text.borrow_mut();
        let last =
            if self.sort == Sort::Bytes { text.len().checked_sub(1) } else { memchr::memrchr(b'\n', &text) };
        let Some(end) = last else { return Ok(()) };
        let mut rest = Vec::with_capacity(text.len());
        rest.extend(text.drain(end + 1..));
        self.outbox.send(Event::Lines(std::mem::replace(&mut text, rest)))
    }
}

/// A failure to send shows in `wants_stop`.
impl Observer for Relay<'_> {
    fn damage(&mut self, damage: &Damage) {
        _ = self.outbox.send(Event::Damage(damage.clone()));
    }

    fn warning(&mut self, message: &str) {
        _ = self.outbox.send(Event::Warning(message.to_owned()));
    }

    fn progress(&mut self, progress: Progress) {
        // A sparse result must not wait for a full batch.
        if progress.kept < 1000 || progress.entities / progress.kept > 100 {
            _ = self.flush();
        }
    }

    fn wants_stop(&self) -> bool {
        self.outbox.is_unheard()
    }
}

pub type Job =
    Box<dyn FnOnce(Vec<Input>, &Settings, &mut dyn Write, &mut dyn Observer) -> Result<Value, Error> + Send>;

fn names(ids: &[EntityId]) -> Vec<String> {
    ids.iter().map(EntityId::to_string).collect()
}

pub fn of_verdicts(summary: Summary, observer: &mut dyn Observer) -> Value {
    if summary.read > 0 && summary.chosen() == 0 && summary.damaged == 0 {
        observer.warning(wshex::internal::NONE_CHOSEN);
    }
    counts_of(&summary)
}

fn counts_of(summary: &Summary) -> Value {
    let Summary { read, conforms, fails, undecided, unplaced, damaged, .. } = *summary;
    json!({
        "read": read, "conforms": conforms, "fails": fails, "undecided": undecided, "unplaced": unplaced, "damaged": damaged,
        "left_out": summary.left_out, "reached_max_kept": summary.reached_max_kept,
        "unchanged": summary.unchanged, "comparison": summary.comparison, "roots": causes(&summary.roots),
        "undecided_causes": causes(&summary.undecided_causes), "awaited": causes(&summary.awaited),
        "causes": causes(&summary.causes), "unseen": names(&summary.unseen), "shape": summary.shape,
        "shapes": summary.shapes.iter().map(counts_of).collect::<Value>(), "unusable_schemas": names(&summary.unusable_schemas),
    })
}

fn shapes(schema: Option<&Schema>, options: &Options<'_>) -> PyResult<Shapes> {
    let mut shapes = Shapes::default();
    shapes.by_class = options.flag("by_class")?;
    if schema.is_some() || !shapes.by_class {
        shapes.schemas.extend(Schema::for_job("validate", schema)?);
    }
    let further: Vec<Bound<'_, Schema>> = options.get("schemas")?.unwrap_or_default();
    shapes.schemas.extend(further.iter().map(|schema| schema.get().0.clone()));
    shapes.labels = keywords::read_one(&options.0, "shapes")?.unwrap_or_default();
    if let Some(text) = options.get::<String>("shape_map")? {
        let refusal = |cause| errors::named(options.0.py(), "UsageError", &format!("shape_map: {cause}"));
        shapes.map = Some(text.parse().map_err(refusal)?);
    }
    shapes.folder = options.get("schema_dir")?.unwrap_or_default();
    shapes.reader.wikibase = options.wikibase()?;
    Ok(shapes)
}

fn validate(schema: Option<&Schema>, options: &Options<'_>) -> PyResult<(Sort, Job)> {
    let shapes = shapes(schema, options)?;
    let reporting = Reporting::new(options)?;
    let mut report = Report::default();
    report.format = reporting.format();
    report.show = reporting.show.clone();
    let sort = reporting.sort(Sort::Verdict);
    let job: Job = Box::new(move |inputs, settings, out, observer| {
        let summary =
            wshex::validate_shapes(&shapes, inputs, &reporting.complete(settings), &report, out, observer)?;
        if let Some(file) = reporting.stats {
            file.fill(|out| LineStatistic::write_csv(&summary.statistics, out))?;
        }
        Ok(of_verdicts(summary, observer))
    });
    Ok((sort, job))
}

fn subset(schema: Option<&Schema>, options: &Options<'_>) -> PyResult<(Sort, Job)> {
    let schema = Schema::for_job("subset", schema)?;
    let subset = options.subset()?;
    let recording = Recording::new("wshex.subset", options)?;
    let sort = if subset.keep == Keep::Id { Sort::Text } else { Sort::Entity };
    let job: Job = Box::new(move |inputs, settings, out, observer| {
        let summary = recording.run(schema.as_deref(), inputs, |inputs| {
            wshex::subset(schema.as_deref(), inputs, settings, &subset, out, observer)
        })?;
        Ok(of_verdicts(summary, observer))
    });
    Ok((sort, job))
}

fn job(name: &str, schema: Option<&Schema>, options: &Options<'_>) -> PyResult<(Sort, Job)> {
    Ok(match name {
        "validate" => validate(schema, options)?,
        "profile" => (Sort::Text, describing::profile(options)?),
        "draft" => (Sort::Text, describing::draft(options)?),
        "table" => (Sort::Bytes, describing::table(schema, options)?),
        "subset" => subset(schema, options)?,
        "check" => check(schema, options)?,
        "emit" => {
            let syntaxes = [
                ("wshex", ConstraintSyntax::Wshex),
                ("sparql", ConstraintSyntax::Sparql),
                ("shacl", ConstraintSyntax::Shacl),
            ];
            let (constraints, syntax) = (options.constraints()?, options.choice("to", &syntaxes)?);
            (
                Sort::Text,
                Box::new(move |inputs, settings, out, observer| {
                    Ok(
                        json!({"damaged": wshex::emit_constraints(&constraints, syntax, inputs, settings, out, observer)?.damaged}),
                    )
                }),
            )
        }
        _ => {
            let mut infer = Infer::default();
            infer.properties = options.constraints()?.choice.properties;
            infer.output = if options.flag("only_new")? { InferOutput::New } else { InferOutput::Whole };
            (
                Sort::Entity,
                Box::new(move |inputs, settings, out, observer| {
                    let summary = wshex::infer(&infer, inputs, settings, out, observer)?;
                    if summary.homeless > 0 {
                        observer.warning(&format!(
                            "conclusions about entities that the input lacks are left out: {}",
                            summary.homeless
                        ));
                    }
                    let inferred: u64 = summary.by_property.values().map(|count| count.inferred).sum();
                    Ok(
                        json!({"read": summary.read, "inferred": inferred, "damaged": summary.damaged, "unseen": names(&summary.unseen)}),
                    )
                }),
            )
        }
    })
}

/// Says where constraints come from, once properties that are named by id may be fetched.
type OpenConstraints = Box<dyn FnOnce(&mut dyn Observer) -> Result<ConstraintSource, Error> + Send>;

pub fn constraint_source(schema: Option<&Schema>, options: &Options<'_>) -> PyResult<OpenConstraints> {
    let wikibase = options.wikibase()?;
    let schema = schema.map(|schema| schema.0.clone());
    let path: Option<PathBuf> = options.get("schema")?;
    let definers = options.get("definers")?.map(|given| Sources::new(options.0.py(), given)).transpose()?;
    Ok(Box::new(move |observer| {
        Ok(match (schema, path, definers) {
            (Some(schema), ..) => ConstraintSource::Loaded(schema),
            (_, Some(path), _) => {
                let mut reader = SchemaReader::default();
                reader.wikibase = wikibase;
                ConstraintSource::Schema(reader, path)
            }
            (.., Some(definers)) => {
                ConstraintSource::Properties(definers.open(wikibase.as_ref(), observer)?.0)
            }
            _ => ConstraintSource::Input,
        })
    }))
}

fn check(schema: Option<&Schema>, options: &Options<'_>) -> PyResult<(Sort, Job)> {
    let reporting = Reporting::new(options)?;
    let fix_file = SideFile::open(options, "fixes")?;
    let mut check = ConstraintCheck::default();
    check.constraints = options.constraints()?;
    check.format = reporting.format();
    check.show = reporting.show.clone();
    check.fixes = fix_file.as_ref().map(|file| FixFormat::of_path(file.path()));
    let source = constraint_source(schema, options)?;
    let sort = reporting.sort(Sort::Violation);
    let job: Job = Box::new(move |inputs, settings, out, observer| {
        check.source = source(observer)?;
        let summary = wshex::check_constraints(check, inputs, &reporting.complete(settings), out, observer)?;
        if let Some(file) = reporting.stats {
            file.fill(|out| ConstraintStatistic::write_csv(&summary.statistics, out))?;
        }
        let mut fix_counts = Value::Null;
        if let Some((file, fixes)) = fix_file.zip(summary.fixes.as_ref()) {
            file.fill(|out| out.write_all(fixes.text.as_bytes()))?;
            fix_counts = json!({"offered": fixes.offered, "harmful": fixes.harmful, "inexpressible": fixes.inexpressible});
        }
        Ok(json!({
            "read": summary.read, "conforms": summary.checked - summary.violating, "fails": summary.violating,
            "violations": summary.violations, "unchanged": summary.unchanged, "undecided": summary.undecided.iter().map(|(_, count)| count).sum::<u64>(),
            "damaged": summary.damaged, "causes": causes(&summary.causes), "unseen": names(&summary.unseen),
            "roots": causes(&summary.roots), "awaited": causes(&summary.awaited), "comparison": summary.comparison, "fixes": fix_counts,
        }))
    });
    Ok((sort, job))
}

#[pyclass(frozen, module = "wshex._native")]
pub struct Stream {
    worker: Worker<Event>,
    sort: Sort,
}

#[pymethods]
impl Stream {
    fn next(&self, py: Python<'_>) -> PyResult<Option<(&'static str, Py<PyAny>)>> {
        let Some(event) = self.worker.next(py)? else { return Ok(None) };
        Ok(Some(match event {
            Event::Lines(text) => ("results", results::objects(py, self.sort, &text)?.into_py_any(py)?),
            Event::Damage(damage) => ("damage", (damage.input, damage.line, damage.cause).into_py_any(py)?),
            Event::Warning(message) => ("warning", message.into_py_any(py)?),
            Event::Summary(summary) => ("summary", summary.to_string().into_py_any(py)?),
        }))
    }
}

#[pyfunction]
pub fn start(
    py: Python<'_>,
    name: &str,
    schema: Option<&Schema>,
    sources: Vec<Source<'_>>,
    options: Bound<'_, PyDict>,
) -> PyResult<Stream> {
    let (options, sources) = (Options(options), Sources::new(py, sources)?);
    let ((sort, job), mut settings, wikibase) =
        (job(name, schema, &options)?, options.settings()?, options.wikibase()?);
    let is_live = sources.inputs.is_empty() && (!sources.ids.is_empty() || settings.edits.is_some());
    if options.get("fetch")?.unwrap_or(is_live) {
        (settings.fetch, settings.lacks_incoming) = (wikibase.clone().map(Fetch::new), true);
    }
    let worker = Worker::spawn(move |outbox| {
        let mut relay = Relay { outbox, text: &RefCell::default(), sort };
        let (inputs, [found, missing]) = sources.open(wikibase.as_ref(), &mut relay)?;
        if is_live && found.iter().any(|id| id.kind().is_part()) {
            settings.selection.focus.get_or_insert(found);
        }
        let stores: Vec<_> =
            inputs.iter().filter_map(Input::as_store).map(|store| store.currency().to_string()).collect();
        let mut summary = job(inputs, &settings, &mut { relay }, &mut relay)?;
        summary["stores"] = stores.into();
        summary["unseen"]
            .as_array_mut()
            .into_iter()
            .for_each(|unseen| unseen.extend(names(&missing).into_iter().map(Value::from)));
        relay.flush()?;
        Ok(outbox.send(Event::Summary(summary))?)
    })?;
    Ok(Stream { worker, sort })
}
