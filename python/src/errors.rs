//! The library's errors as the package's exceptions.

use pyo3::prelude::*;
use wshex::{Diagnostics, Error};

pub fn remarks(diagnostics: &Diagnostics) -> String {
    serde_json::to_string(&diagnostics.remarks().collect::<Vec<_>>()).unwrap_or_default()
}

pub fn named(py: Python<'_>, class: &str, message: &str) -> PyErr {
    let made = py.import("wshex._errors").and_then(|errors| errors.getattr(class)?.call1((message,)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn raised(py: Python<'_>, error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Schema(diagnostics) => {
            let made = py
                .import("wshex._errors")
                .and_then(|errors| errors.call_method1("schema_error", (message, remarks(&diagnostics))));
            made.map_or_else(|failure| failure, PyErr::from_value)
        }
        Error::Io(error) => error.into(),
        Error::Fetch(_) => named(py, "FetchError", &message),
        _ => named(py, "UsageError", &message),
    }
}
