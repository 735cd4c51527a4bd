//! Makes, updates and verifies stores.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;
use wshex::{Damage, EntityId, Error, FromWiki, Observer, Store};

use crate::checkers::{Listener, Remarks};
use crate::errors;
use crate::jobs::{Source, Sources};
use crate::options::{Options, Wikibase};
use crate::worker::{Outbox, Worker, wait_for};

/// Stops the work when Python has lost interest, as after Ctrl-C.
struct Stoppable<'a, T> {
    listener: Listener,
    outbox: &'a Outbox<T>,
}

impl<T> Observer for Stoppable<'_, T> {
    fn damage(&mut self, damage: &Damage) {
        self.listener.damage(damage);
    }

    fn warning(&mut self, message: &str) {
        self.listener.warning(message);
    }

    fn notice(&mut self, message: &str) {
        Python::try_attach(|py| {
            let logger =
                py.import("logging").and_then(|logging| logging.call_method1("getLogger", ("wshex",)));
            _ = logger.and_then(|logger| logger.call_method1("info", ("%s", message)));
        });
    }

    fn wants_stop(&self) -> bool {
        self.outbox.is_unheard()
    }
}

fn stoppable<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&mut dyn Observer) -> Result<T, Error> + Send + 'static,
) -> PyResult<(T, Remarks)> {
    let worker = Worker::spawn(|outbox| {
        let mut observer = Stoppable { listener: Listener::default(), outbox };
        let result = work(&mut observer)?;
        Ok(outbox.send((result, observer.listener.0))?)
    })?;
    worker.next(py)?.ok_or_else(|| errors::named(py, "Error", "the work ended without a result"))
}

/// Makes a store, or with `deletions` updates one. Returns the change as JSON.
#[pyfunction]
pub fn write_store(
    py: Python<'_>,
    path: PathBuf,
    sources: Vec<Source<'_>>,
    deletions: Option<Vec<String>>,
    options: Bound<'_, PyDict>,
) -> PyResult<(String, Remarks)> {
    let options = Options(options);
    let sources = Sources::new(py, sources)?;
    let mut settings = options.settings()?;
    settings.keeps_properties = options.flag("with_properties")?;
    let wikibase = options.wikibase()?;
    stoppable(py, move |observer| {
        let deletions = deletions.as_deref().map(typed_ids).transpose()?;
        let (inputs, _) = sources.open(wikibase.as_ref(), observer)?;
        let change = match deletions {
            Some(ids) => wshex::update_store(&path, inputs, &ids, &settings, observer)?,
            None => wshex::create_store(&path, inputs, &settings, observer)?,
        };
        let partial = change.partial.as_ref().map(|partial| partial.display().to_string());
        Ok(json!({"change": change, "partial": partial}).to_string())
    })
}

/// Returns the change as JSON.
#[pyfunction]
pub fn follow_wiki(
    py: Python<'_>,
    path: PathBuf,
    wikibase: Bound<'_, Wikibase>,
    since: Option<String>,
    daily_files: Option<String>,
    options: Bound<'_, PyDict>,
) -> PyResult<(String, Remarks)> {
    let settings = Options(options).settings()?;
    let mut from = FromWiki::new(wikibase.get().0.clone());
    from.since = since;
    if let Some(folder) = daily_files {
        from.daily_files = (folder != "none").then_some(folder);
    }
    stoppable(py, move |observer| {
        let change = wshex::update_store_from_wiki(&path, &from, &settings, observer)?;
        Ok(json!(change).to_string())
    })
}

fn typed_ids(names: &[String]) -> Result<Vec<EntityId>, Error> {
    let typed = |name: &String| {
        EntityId::from_typed(name)
            .ok_or_else(|| Error::Usage(format!("delete: `{name}` is not an entity id")))
    };
    names.iter().map(typed).collect()
}

/// As JSON.
#[pyfunction]
pub fn store_info(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    wait_for(py, move || Ok(json!(Store::open(path)?.info()).to_string()))
}

#[pyfunction]
pub fn verify_store(py: Python<'_>, path: PathBuf) -> PyResult<()> {
    stoppable(py, move |observer| wshex::verify_store(&Store::open(path)?, observer)).map(drop)
}
