//! Keyword arguments as the library's settings.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use wshex::internal::{typed_language, typed_property};
use wshex::{
    ConstraintIds, Constraints, EntityId, EntityKind, ExtraCheck, Keep, Missing, PropertyId, Rules, Settings,
    Status, Subset, Units, Verdict, WikibaseConfig,
};

use crate::errors;
use crate::worker::wait_for;

/// A Wikibase to fetch from; by default, Wikidata. Nothing is sent until something is needed.
#[pyclass(frozen, module = "wshex")]
pub struct Wikibase(pub Arc<wshex::Wikibase>, WikibaseConfig);

#[pymethods]
impl Wikibase {
    #[new]
    #[pyo3(signature = (url=None, *, contact=None, offline=false, allow_hosts=Vec::new(), cache_dir=None, cache_age=3600.0, timeout=70.0))]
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
        wshex::Wikibase::new(config.clone())
            .map(|client| Self(client.into(), config))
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

/// `None` stands for an argument that is left out.
pub struct Options<'py>(pub Bound<'py, PyDict>);

impl<'py> Options<'py> {
    fn convert<T: FromPyObjectOwned<'py>>(&self, name: &str, value: &Bound<'py, PyAny>) -> PyResult<T> {
        value.extract().map_err(Into::into).map_err(|error: PyErr| {
            if error.is_instance_of::<PyOverflowError>(value.py()) {
                self.refusal(name, format_args!("{value} is out of range"))
            } else {
                PyTypeError::new_err(format!("{name}: {}", error.value(value.py())))
            }
        })
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        self.0
            .get_item(name)?
            .filter(|value| !value.is_none())
            .map(|value| self.convert(name, &value))
            .transpose()
    }

    pub fn flag(&self, name: &str) -> PyResult<bool> {
        Ok(self.get(name)?.unwrap_or(false))
    }

    /// One value, or any iterable of them.
    fn many<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<Vec<T>>> {
        let Some(value) = self.get::<Bound<'py, PyAny>>(name)? else { return Ok(None) };
        match value.try_iter().ok().filter(|_| !value.is_instance_of::<PyString>()) {
            Some(items) => items.map(|item| self.convert(name, &item?)).collect::<PyResult<_>>().map(Some),
            None => Ok(Some(vec![self.convert(name, &value)?])),
        }
    }

    fn refusal(&self, name: &str, cause: impl Display) -> PyErr {
        errors::named(self.0.py(), "UsageError", &format!("{name}: {cause}"))
    }

    fn parsed<T, E: Display>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> PyResult<Option<Vec<T>>> {
        let each = |texts: Vec<String>| {
            texts.iter().map(|text| parse(text).map_err(|cause| self.refusal(name, cause))).collect()
        };
        self.many(name)?.map(each).transpose()
    }

    fn one<T, E: Display>(&self, name: &str, parse: impl Fn(&str) -> Result<T, E>) -> PyResult<Option<T>> {
        self.get::<String>(name)?
            .map(|text| parse(&text).map_err(|cause| self.refusal(name, cause)))
            .transpose()
    }

    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
        Ok(self.one(name, |word| choose(word, choices))?.unwrap_or(choices[0].1))
    }

    fn ids(&self, name: &str) -> PyResult<Option<Vec<EntityId>>> {
        self.parsed(name, |text| EntityId::from_typed(text).map_or_else(|| text.parse(), Ok))
    }

    pub fn properties(&self) -> PyResult<Vec<PropertyId>> {
        Ok(self.parsed("property", typed_property)?.unwrap_or_default())
    }

    pub fn wikibase(&self) -> PyResult<Option<Arc<wshex::Wikibase>>> {
        Ok(self.get::<Bound<'py, Wikibase>>("wikibase")?.map(|wikibase| wikibase.get().0.clone()))
    }

    pub fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        let selection = &mut settings.selection;
        (selection.focus, selection.instance_of) =
            (self.ids("focus")?, self.ids("instance_of")?.unwrap_or_default());
        selection.claims = self.parsed("claim", str::parse)?.unwrap_or_default();
        selection.sitelinks = self.parsed("sitelink", str::parse)?.unwrap_or_default();
        let kind = |name: &str| {
            EntityKind::from_name(name.as_bytes())
                .ok_or("a type is item, property, lexeme, form, sense or mediainfo")
        };
        selection.kinds = self.parsed("type", kind)?.unwrap_or_default();
        settings.missing = self.choice(
            "missing",
            &[("unknown", Missing::Unknown), ("empty", Missing::Empty), ("assume", Missing::Assume)],
        )?;
        (settings.shape, settings.local, settings.strict) =
            (self.get("shape")?, self.flag("local")?, self.flag("strict")?);
        (settings.limit, settings.memory, settings.temp_dir) =
            (self.get("limit")?, self.get("memory")?, self.get("temp_dir")?);
        (settings.language, settings.at) =
            (self.get::<String>("language")?.as_deref().map(typed_language), self.one("at", str::parse)?);
        settings.threads = self.get::<usize>("threads")?.map(|threads| threads.clamp(1, 256));
        settings.units = self.one("units", Units::parse)?.unwrap_or_default();
        let (files, infers) = (self.many::<PathBuf>("rules")?.unwrap_or_default(), self.flag("infer")?);
        if infers || !files.is_empty() {
            settings.rules = Some(wait_for(self.0.py(), move || Rules::from_files(&files, infers))?);
        }
        Ok(settings)
    }

    pub fn shown(&self) -> PyResult<Vec<Verdict>> {
        let choices = Verdict::ALL.map(|verdict| (verdict.name(), verdict));
        Ok(self.parsed("show", |word| choose(word, &choices))?.unwrap_or(Verdict::ALL.to_vec()))
    }

    pub fn subset(&self) -> PyResult<Subset> {
        let mut subset = Subset::default();
        subset.keep =
            self.choice("keep", &[("whole", Keep::Whole), ("matched", Keep::Matched), ("id", Keep::Id)])?;
        let languages: Vec<String> = self.many("languages")?.unwrap_or_default();
        subset.languages = languages.iter().flat_map(|codes| codes.split(',')).map(typed_language).collect();
        subset.omit = self.many("omit")?.unwrap_or_default();
        (subset.follow, subset.labels) = (self.flag("follow")?, self.flag("labels")?);
        Ok(subset)
    }

    pub fn constraints(&self) -> PyResult<Constraints> {
        let mut constraints = Constraints::default();
        let choice = &mut constraints.choice;
        (choice.properties, choice.types) =
            (self.properties()?, self.many("constraint")?.unwrap_or_default());
        let status =
            |name: &str| Status::from_name(name).ok_or("a status is mandatory, normal or suggestion");
        choice.statuses = self.parsed("status", status)?.unwrap_or_default();
        let extras = |name: &str| {
            if name == "all" { Ok(ExtraCheck::all()) } else { name.parse().map(|extra| vec![extra]) }
        };
        for extra in self.parsed("also", extras)?.into_iter().flatten().flatten() {
            choice.extras.extend((!choice.extras.contains(&extra)).then_some(extra));
        }
        constraints.ids = self.one("ids", ConstraintIds::parse)?.unwrap_or_default();
        Ok(constraints)
    }
}

fn choose<T: Copy>(word: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let names = || choices.iter().map(|(name, _)| format!("{name:?}")).collect::<Vec<_>>().join(", ");
    choices
        .iter()
        .find(|(name, _)| *name == word)
        .map(|&(_, value)| value)
        .ok_or_else(|| format!("{word:?} is not one of {}", names()))
}
