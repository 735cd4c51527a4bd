//! Keyword arguments as the library's settings.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};
use wshex::internal::{self, Caller, ConstraintOptions, SubsetOptions};
use wshex::{Constraints, EntityId, Settings, Subset, Verdict, WikibaseConfig};

use crate::worker::wait_for;
use crate::{errors, keywords};

/// A Wikibase to fetch from; by default, Wikidata. Nothing is sent until something is needed.
#[pyclass(frozen, module = "wshex")]
pub struct Wikibase(pub Arc<wshex::Wikibase>, WikibaseConfig);

/// It is called on the thread of a job, which has nobody to raise an exception to.
fn warn(message: &str) {
    Python::try_attach(|py| {
        let warning = errors::named(py, "WshexWarning", message).into_value(py);
        if let Err(error) =
            py.import("warnings").and_then(|warnings| warnings.call_method1("warn", (warning,)))
        {
            error.write_unraisable(py, None);
        }
    });
}

#[pymethods]
impl Wikibase {
    #[new]
    #[pyo3(signature = (url=None, *, contact=None, offline=false, allow_hosts=Vec::new(), cache_dir=None, cache_age=3600.0, timeout=70.0, token=None, user=None, password=None))]
    #[allow(clippy::too_many_arguments, reason = "they are keywords")]
    fn new(
        py: Python<'_>,
        url: Option<String>,
        contact: Option<String>,
        offline: bool,
        allow_hosts: Vec<String>,
        cache_dir: Option<PathBuf>,
        cache_age: f64,
        timeout: f64,
        token: Option<String>,
        user: Option<String>,
        password: Option<String>,
    ) -> PyResult<Self> {
        let seconds = |count: f64| {
            Duration::try_from_secs_f64(count.clamp(f64::MIN, 3e9))
                .map_err(|_| errors::named(py, "UsageError", "a time is a number of seconds, from 0"))
        };
        let (mut config, variable) = (WikibaseConfig::default(), |name| std::env::var(name).ok());
        (config.url, config.contact) =
            (url.or(variable("WSHEX_WIKIBASE")), contact.or(variable("WSHEX_CONTACT")));
        config.cache = cache_dir.or(std::env::var_os("WSHEX_CACHE").map(PathBuf::from)).or(config.cache);
        (config.offline, config.allowed_hosts, config.cache_age, config.timeout) =
            (offline, allow_hosts, seconds(cache_age)?, seconds(timeout)?);
        config.token = token;
        config.user = user;
        config.password = password;
        config.take_login_from_environment();
        config.on_slow = Some(warn);
        wshex::Wikibase::new(config.clone())
            .map(|client| Self(client.into(), config.without_secrets()))
            .map_err(|error| errors::named(py, "UsageError", &error.to_string()))
    }

    fn __getnewargs_ex__<'py>(&self, py: Python<'py>) -> PyResult<((Option<String>,), Bound<'py, PyDict>)> {
        let (config, keywords) = (&self.1, PyDict::new(py));
        keywords.set_item("contact", &config.contact)?;
        keywords.set_item("offline", config.offline)?;
        keywords.set_item("allow_hosts", &config.allowed_hosts)?;
        keywords.set_item("cache_dir", &config.cache)?;
        keywords.set_item("cache_age", config.cache_age.as_secs_f64())?;
        keywords.set_item("timeout", config.timeout.as_secs_f64())?;
        Ok(((config.url.clone(),), keywords))
    }

    fn __repr__(&self) -> String {
        format!("<wshex.Wikibase {}>", self.0.name())
    }
}

#[pyfunction]
pub fn decode_text(py: Python<'_>, name: &str, bytes: &[u8]) -> PyResult<String> {
    wshex::internal::decode_text(bytes.to_vec())
        .map_err(|cause| errors::named(py, "UsageError", &format!("{name}: {cause}")))
}

/// Python hands over ids and tables themselves, and never names of files that hold them.
struct FromPython;

impl Caller for FromPython {
    fn spell(&self, option: &str) -> String {
        option.to_owned()
    }

    fn ids(&mut self, option: &str, values: &[String]) -> Result<Vec<EntityId>, String> {
        let parse = |text: &String| EntityId::from_typed(text).map_or_else(|| text.parse(), Ok);
        values.iter().map(|text| parse(text).map_err(|cause| format!("{option}: {cause}"))).collect()
    }

    fn expression(&mut self, value: &str) -> Result<String, String> {
        Ok(value.to_owned())
    }

    fn table(&mut self, option: &str, text: &Path) -> Result<(String, String), String> {
        Ok((option.to_owned(), text.to_string_lossy().into_owned()))
    }

    fn warn(&mut self, message: &str) {
        Python::attach(|py| {
            let warning = errors::named(py, "WshexWarning", message);
            _ = py.import("warnings").and_then(|module| module.call_method1("warn", (warning.value(py),)));
        });
    }
}

/// `None` stands for an argument that is left out.
pub struct Options<'py>(pub Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)?.filter(|value| !value.is_none()) else { return Ok(None) };
        let extracted: PyResult<T> = value.extract().map_err(Into::into);
        extracted
            .map(Some)
            .map_err(|error| PyTypeError::new_err(format!("{name}: {}", error.value(value.py()))))
    }

    pub fn flag(&self, name: &str) -> PyResult<bool> {
        Ok(self.get(name)?.unwrap_or(false))
    }

    /// The first is the default.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
        let Some(word) = self.get::<String>(name)? else { return Ok(choices[0].1) };
        if let Some(&(_, value)) = choices.iter().find(|(own, _)| *own == word) {
            return Ok(value);
        }
        let words: Vec<_> = choices.iter().map(|(own, _)| format!("{own:?}")).collect();
        Err(errors::named(
            self.0.py(),
            "UsageError",
            &format!("{name}: {word:?} is not one of {}", words.join(", ")),
        ))
    }

    pub fn wikibase(&self) -> PyResult<Option<Arc<wshex::Wikibase>>> {
        Ok(self.get::<Bound<'py, Wikibase>>("wikibase")?.map(|wikibase| wikibase.get().0.clone()))
    }

    pub fn settings(&self) -> PyResult<Settings> {
        let py = self.0.py();
        let options: internal::Options = keywords::read(&self.0)?;
        let mut settings = if options.has_rules() {
            wait_for(py, move || options.settings(&mut FromPython))?
        } else {
            options.settings(&mut FromPython).map_err(|error| errors::raised(py, error))?
        };
        settings.shape = self.get("shape")?;
        Ok(settings)
    }

    pub fn shown(&self) -> PyResult<Vec<Verdict>> {
        Ok(keywords::read_one(&self.0, "show")?.unwrap_or(Verdict::ALL.to_vec()))
    }

    pub fn subset(&self) -> PyResult<Subset> {
        Ok(keywords::read::<SubsetOptions>(&self.0)?.subset())
    }

    /// What a provenance file records of a call: the function, and `name=value` for each keyword that is in use.
    pub fn as_command(&self, function: &str) -> PyResult<Vec<String>> {
        let mut command = vec![function.to_owned()];
        for (name, value) in &self.0 {
            let is_off = value.is_instance_of::<PyBool>() && !value.is_truthy()?;
            let is_empty = value.len().is_ok_and(|length| length == 0) && name.to_string() != "focus";
            if !(value.is_none() || is_off || is_empty) {
                command.push(format!("{name}={}", value.repr()?));
            }
        }
        Ok(command)
    }

    pub fn constraints(&self) -> PyResult<Constraints> {
        let options: ConstraintOptions = keywords::read(&self.0)?;
        options.constraints(&FromPython).map_err(|error| errors::raised(self.0.py(), error))
    }
}
