//! Checks of one entity or one edit at a time, on the calling thread.

mod constraints;
mod context;
mod validator;
mod world;

use wshex_validator::Options;

pub use self::constraints::{ConstraintChecker, ConstraintOutcome};
pub use self::context::Context;
pub use self::validator::Validator;
use crate::{Error, Missing, Settings};

fn options(settings: &Settings) -> Result<Options, Error> {
    if settings.infers() {
        return Err(Error::Usage(
            "rules and dates need a job over inputs, such as `validate_each`".to_owned(),
        ));
    }
    let mut options = settings.validator_options();
    options.instance_of.clear();
    if settings.fetch.is_some() {
        // Only an undecided test says what to fetch, and the wiki cannot list what points at an entity.
        options.missing = Missing::Unknown;
        options.lacks_incoming = true;
    }
    Ok(options)
}
