//! One entity or edit against property constraints.

use wshex_validator::{Checker, Sentence};

use super::world::{World, find};
use super::{Context, options};
use crate::dataset::Dataset;
use crate::jobs::constraints::{Constraint, Known, NO_CONSTRAINTS, Shapes};
use crate::output::frame::Row;
use crate::{ConstraintSource, Constraints, Edits, Entity, EntityId, Error, Observer, Settings, Violation};

/// Property constraints, compiled once. Threads can share it.
pub struct ConstraintChecker {
    checker: Checker,
    constraints: Vec<Constraint>,
    language: String,
    world: World,
}

/// What the constraints make of one entity, with its forms and senses, or of some edits.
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
    /// lines as damage. The settings are taken as by [`Validator::new`](crate::Validator::new).
    pub fn new(
        source: ConstraintSource,
        constraints: &Constraints,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let mut constraints = constraints.clone();
        let settings = &constraints.share_ids(settings);
        let options = options(settings)?;
        if matches!(source, ConstraintSource::Input) {
            return Err(Error::Usage("a checker has no input; name the properties or a schema".to_owned()));
        }
        let mut dataset = Dataset::new(Vec::new(), settings, observer);
        let mut shapes = Shapes::read(source, &constraints, &mut dataset)?;
        if shapes.constraints.is_empty() {
            dataset.warn(NO_CONSTRAINTS);
        }
        Ok(Self {
            checker: shapes.checker(options, true)?,
            constraints: std::mem::take(&mut shapes.constraints),
            language: settings.language.as_deref().unwrap_or("en").to_owned(),
            world: World::new(dataset.corrections().clone(), settings.fetch.clone()),
        })
    }

    /// Lets it look up these entities.
    #[must_use]
    pub fn with_context(mut self, context: Context) -> Self {
        self.world.context = context;
        self
    }

    /// The violations that `entity` has in an input of the context, `others` and then itself.
    pub fn check(&self, entity: &Entity, others: &[Entity]) -> Result<ConstraintOutcome, Error> {
        let mut outcome = ConstraintOutcome::default();
        self.inspect(&*self.world.complete(entity)?, others, &mut outcome, |_| true)?;
        Ok(outcome)
    }

    /// The violations that edits bring to the entities which they change. The edits are laid over those as by
    /// [`Validator::check_edits`](crate::Validator::check_edits).
    pub fn check_edits(&self, edits: &Edits, current: &[&[u8]]) -> Result<ConstraintOutcome, Error> {
        let change = self.world.change(edits, current)?;
        let mut outcome = ConstraintOutcome::default();
        for record in &change.after {
            if !change.ids.contains(&record.id()) {
                continue;
            }
            let mut known = Known::default();
            if let Some(before) = find(&change.before, record.id()) {
                self.inspect(before, &change.before, &mut ConstraintOutcome::default(), |row| {
                    known.add(row);
                    false
                })?;
            }
            self.inspect(record, &change.after, &mut outcome, |row| !known.take(row))?;
        }
        Ok(outcome)
    }

    /// Adds the undecided tests of a record to `outcome`, and the violations that pass `is_wanted`.
    fn inspect(
        &self,
        record: &Entity,
        others: &[Entity],
        outcome: &mut ConstraintOutcome,
        mut is_wanted: impl FnMut(&Row<'_>) -> bool,
    ) -> Result<(), Error> {
        let findings = self.world.settle(others, |around| {
            let findings = self.checker.inspect_among(record, around)?;
            let absent = findings.iter().flat_map(|(_, finding)| &finding.absent).copied().collect();
            Ok((findings, absent))
        })?;
        let mut message = Sentence::default();
        for (entity, finding) in findings {
            if finding.doubt.is_some() {
                outcome.undecided += 1;
                outcome.absent.extend(finding.absent);
                continue;
            }
            self.constraints[finding.shape].with_row_of_finding(
                entity,
                finding,
                &self.language,
                &mut message,
                |row| {
                    if is_wanted(row) {
                        outcome.violations.push(Violation::new(row, &self.constraints));
                    }
                },
            );
        }
        outcome.absent.sort_unstable();
        outcome.absent.dedup();
        Ok(())
    }
}

impl std::fmt::Debug for ConstraintChecker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ConstraintChecker").field("constraints", &self.constraints.len()).finish()
    }
}
