//! Checks of one entity at a time, on the calling thread.

use wshex_validator::{Checker, Finding, Options, Sentence};

use crate::dataset::Dataset;
use crate::jobs::constraints::{Constraint, NO_CONSTRAINTS, Shapes};
use crate::jobs::prepare::{Wants, compile};
use crate::{
    ConstraintSource, Constraints, Entity, EntityId, Error, Observer, Outcome, Schema, Settings, Violation,
};

fn options(settings: &Settings) -> Result<Options, Error> {
    if settings.infers() || settings.fetch.is_some() {
        let message = "rules, dates and fetching need a job over inputs, such as `validate_each`";
        return Err(Error::Usage(message.to_owned()));
    }
    let mut options = settings.validator_options();
    options.instance_of.clear();
    Ok(options)
}

/// A shape of a schema, compiled once. Threads can share it.
///
/// ```
/// use wshex::{Entity, ReasonKind, Schema, Settings, Validator, Verdict};
///
/// let schema = Schema::from_text("named.wshex", "<Named> Label (en -> .)")?;
/// let validator = Validator::new(&schema, &Settings::default())?;
/// let outcome = validator.check(&Entity::from_json(br#"{"id":"Q1"}"#)?, &[])?;
/// assert_eq!(outcome.verdict, Verdict::Fails);
/// assert_eq!(outcome.reasons[0].kind, ReasonKind::Missing);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Validator(wshex_validator::Validator);

impl Validator {
    /// Takes the shape, and the way to read absent entities, from `settings`. Their selection is not used: whatever
    /// is handed to [`check`](Self::check) is judged. Fails if they ask for rules, a date or fetching.
    pub fn new(schema: &Schema, settings: &Settings) -> Result<Self, Error> {
        let wants = Wants { reasons: true, details: true, ..Wants::default() };
        compile(Some(schema), settings, options(settings)?, wants).map(Self)
    }

    /// The label of the shape.
    pub fn shape(&self) -> &str {
        self.0.shape()
    }

    /// The outcome that `entity` has in an input of `others` and then itself. All other entities are absent.
    pub fn check(&self, entity: &Entity, others: &[Entity]) -> Result<Outcome, Error> {
        let outcome = self.0.validate_one(entity, others)?;
        outcome.ok_or_else(|| Error::Usage(format!("{} was not judged", entity.id())))
    }
}

impl std::fmt::Debug for Validator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Validator").field(&self.shape()).finish()
    }
}

/// Property constraints, compiled once. Threads can share it.
pub struct ConstraintChecker {
    checker: Checker,
    constraints: Vec<Constraint>,
    language: String,
}

/// What the constraints make of one entity, with its forms and senses.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConstraintOutcome {
    /// The violations, in the order of the statements.
    pub violations: Vec<Violation>,
    /// How many tests were undecided.
    pub undecided: u64,
    /// The absent entities that those wait for.
    pub absent: Vec<EntityId>,
}

impl ConstraintChecker {
    /// Reads the definitions from properties or a schema. Faulty ones go to the observer as warnings, and damaged
    /// lines as damage. The settings are taken as by [`Validator::new`].
    pub fn new(
        source: ConstraintSource,
        constraints: &Constraints,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let options = options(settings)?;
        if matches!(source, ConstraintSource::Input) {
            return Err(Error::Usage("a checker has no input; name the properties or a schema".to_owned()));
        }
        let shapes = Shapes::read(source, constraints, &mut Dataset::new(Vec::new(), settings, observer))?;
        if shapes.constraints.is_empty() {
            observer.warning(NO_CONSTRAINTS);
        }
        Ok(Self {
            checker: shapes.checker(options, true)?,
            constraints: shapes.constraints,
            language: settings.language.as_deref().unwrap_or("en").to_owned(),
        })
    }

    /// The violations that `entity` has in an input of `others` and then itself. All other entities are absent.
    pub fn check(&self, entity: &Entity, others: &[Entity]) -> Result<ConstraintOutcome, Error> {
        let mut outcome = ConstraintOutcome::default();
        self.checker.with_others(entity, others, |inspector| {
            for part in entity.with_parts() {
                inspector
                    .inspect_part(part, entity, &mut |finding| self.add(part.id(), finding, &mut outcome))?;
            }
            Ok(())
        })?;
        outcome.absent.sort_unstable();
        outcome.absent.dedup();
        Ok(outcome)
    }

    fn add(&self, entity: EntityId, finding: Finding<'_>, outcome: &mut ConstraintOutcome) {
        if finding.doubt.is_some() {
            outcome.undecided += 1;
            outcome.absent.extend(finding.absent);
            return;
        }
        let constraint = &self.constraints[finding.shape];
        constraint.with_row_of_finding(entity, finding, &self.language, &mut Sentence::default(), |row| {
            outcome.violations.push(Violation::new(row, &self.constraints))
        });
    }
}

impl std::fmt::Debug for ConstraintChecker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ConstraintChecker").field("constraints", &self.constraints.len()).finish()
    }
}
