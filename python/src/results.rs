//! Lines of results as Python's objects.

use std::borrow::Cow;

use memchr::memmem::Finder;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyList, PyString};
use serde::Deserialize;

/// What each line of a job is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Verdict,
    Violation,
    Entity,
    Text,
    /// There are no lines: each piece is passed on as it is.
    Bytes,
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize)]
struct Verdict<'a> {
    id: &'a str,
    #[serde(borrow)]
    shape: Text<'a>,
    verdict: &'a str,
}

#[derive(Deserialize)]
struct Reason<'a> {
    #[serde(borrow)]
    message: Text<'a>,
    property: Option<&'a str>,
    statement: Option<Text<'a>>,
    line: usize,
    file: Option<Text<'a>>,
    absent: Option<&'a str>,
    kind: &'a str,
    about: Option<Text<'a>>,
    found: Option<Text<'a>>,
    expected: Option<Text<'a>>,
    root: Option<Root<'a>>,
}

#[derive(Deserialize)]
struct Root<'a> {
    id: &'a str,
    line: Option<usize>,
    #[serde(borrow)]
    file: Option<Text<'a>>,
}

impl<'py> IntoPyObject<'py> for Root<'_> {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        CLASS.import(py, "wshex._results", "Root")?.call1((self.id, self.line, self.file))
    }
}

#[derive(Deserialize)]
struct Violation<'a> {
    entity: &'a str,
    property: Option<&'a str>,
    #[serde(borrow)]
    statement: Option<Text<'a>>,
    constraint_type: Text<'a>,
    constraint: Text<'a>,
    status: &'a str,
    context: &'a str,
    shape: Text<'a>,
    message: Text<'a>,
    found: Option<Text<'a>>,
    expected: Option<Text<'a>>,
    root: Option<Root<'a>>,
    rival: Option<&'a str>,
    #[serde(default)]
    undecided: bool,
    absent: Option<&'a str>,
}

impl<'py> IntoPyObject<'py> for Text<'_> {
    type Target = PyString;
    type Output = Bound<'py, PyString>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Self::Error> {
        Ok(PyString::new(py, &self.0))
    }
}

/// Fills the slots directly, in a fraction of the time that `__init__` would take.
macro_rules! instance {
    ($new:expr, $class:expr, $($field:ident = $value:expr),*) => {{
        let instance = $new.call1(($class,))?;
        $(instance.setattr(intern!($new.py(), stringify!($field)), $value)?;)*
        instance
    }};
}

fn parsed<'a, T: Deserialize<'a>>(line: &'a [u8]) -> PyResult<T> {
    Ok(serde_json::from_slice(line).map_err(std::io::Error::from)?)
}

/// The reasons of a verdict, which are made when they are first asked for.
#[pyfunction]
pub fn reasons<'py>(class: &Bound<'py, PyAny>, json: &[u8]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let new = class.getattr(intern!(class.py(), "__new__"))?;
    let build = |own: Reason<'_>| {
        Ok(instance!(
            new,
            class,
            message = own.message,
            property = own.property,
            statement = own.statement,
            line = own.line,
            file = own.file,
            absent = own.absent,
            kind = own.kind,
            about = own.about,
            found = own.found,
            expected = own.expected,
            root = own.root
        ))
    };
    parsed::<Vec<_>>(json)?.into_iter().map(build).collect()
}

pub fn violations<'py>(py: Python<'py>, violations: &[wshex::Violation]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let class = py.import("wshex._results")?.getattr("Violation")?;
    let new = class.getattr(intern!(py, "__new__"))?;
    let build = |own: &wshex::Violation| {
        let root = own.root.map(|id| id.to_string());
        Ok(instance!(
            new,
            &class,
            entity = own.entity.to_string(),
            property = own.property.map(|property| property.to_string()),
            statement = &own.statement,
            constraint_type = &own.constraint_type,
            constraint = &own.constraint,
            status = own.status.name(),
            context = &own.context,
            shape = &own.shape,
            message = &own.message,
            found = &own.found,
            expected = &own.expected,
            root = root.as_deref().map(|id| Root { id, line: None, file: None }),
            rival = own.rival.map(|id| id.to_string()),
            undecided = own.undecided,
            absent = own.absent.map(|id| id.to_string())
        ))
    };
    violations.iter().map(build).collect()
}

/// `text` ends with a line.
pub fn objects<'py>(py: Python<'py>, sort: Sort, text: &[u8]) -> PyResult<Bound<'py, PyList>> {
    if sort == Sort::Bytes {
        return PyList::new(py, [PyBytes::new(py, text)]);
    }
    let (classes, new, list) =
        (py.import("wshex._results")?, py.get_type::<PyAny>().getattr("__new__")?, PyList::empty(py));
    let class = |name: &str| classes.getattr(name);
    let (of_result, of_violation, of_entity) = (class("Result")?, class("Violation")?, class("Entity")?);
    let (mut start, mut head, reasons_key) = (0, Vec::new(), Finder::new(br#","reasons":"#));
    for end in memchr::memchr_iter(b'\n', text) {
        let line = &text[std::mem::replace(&mut start, end + 1)..end];
        list.append(match sort {
            Sort::Text | Sort::Bytes => PyString::new(py, &String::from_utf8_lossy(line)).into_any(),
            Sort::Entity => instance!(new, &of_entity, _json = PyBytes::new(py, line), _members = py.None()),
            Sort::Verdict => {
                // The reasons come last and are most of the line, so they are not even scanned.
                let at = reasons_key
                    .find(line)
                    .ok_or_else(|| std::io::Error::other("a verdict lacks its reasons"))?;
                head.clear();
                head.extend(line[..at].iter().chain(b"}"));
                let Verdict { id, shape, verdict } = parsed(&head)?;
                let reasons = PyBytes::new(py, &line[at + reasons_key.needle().len()..line.len() - 1]);
                instance!(new, &of_result, id = id, shape = shape, verdict = verdict, reasons = reasons)
            }
            Sort::Violation => {
                let own: Violation<'_> = parsed(line)?;
                instance!(
                    new,
                    &of_violation,
                    entity = own.entity,
                    property = own.property,
                    statement = own.statement,
                    constraint_type = own.constraint_type,
                    constraint = own.constraint,
                    status = own.status,
                    context = own.context,
                    shape = own.shape,
                    message = own.message,
                    found = own.found,
                    expected = own.expected,
                    root = own.root,
                    rival = own.rival,
                    undecided = own.undecided,
                    absent = own.absent
                )
            }
        })?;
    }
    Ok(list)
}
