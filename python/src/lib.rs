//! `wshex._native`: takes Python's values to the library, and its results back. `_native.pyi` describes it.

mod checkers;
mod cluster;
mod describing;
mod errors;
mod jobs;
mod keywords;
mod options;
mod recording;
mod reporting;
mod results;
mod schema;
mod store;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    // A panic has printed its message by then.
    py.detach(|| std::panic::catch_unwind(|| wshex::internal::run_command(arguments)).unwrap_or(2))
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::checkers::{ConstraintChecker, Validator, read_datatypes};
    #[pymodule_export]
    use super::cluster::{Inbox, Job, Task, next_phase, pieces_of};
    #[pymodule_export]
    use super::jobs::{Buffer, Stream, start};
    #[pymodule_export]
    use super::options::{Wikibase, decode_text};
    #[pymodule_export]
    use super::results::reasons;
    #[pymodule_export]
    use super::run_command;
    #[pymodule_export]
    use super::schema::{Schema, built_in_names};

    #[pymodule_export]
    use super::store::{follow_wiki, store_info, verify_store, write_store};

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let kinds = wshex::internal::Kind::ALL.iter().map(|kind| format!("{kind:?}"));
        module.add("KINDS", kinds.collect::<Vec<_>>())?;
        module.add("PLACE_BITS", wshex::internal::PLACE_BITS)?;
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
