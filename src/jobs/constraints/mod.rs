//! Property constraints: writing them out, and checking entities against them.

mod check;
mod constraint;
mod definitions;
mod helpers;
mod inspection;
mod known;
mod merging;
mod roots;
mod shapes;
mod summary;

use std::io::Write;

use constraints_to_wshex::{Choice, Ids};

use wshex_validator::Units;

pub use self::check::{ConstraintCheck, ConstraintSource, check_constraints, check_constraints_each};
pub use self::constraint::Violation;
pub(crate) use self::constraint::{Constraint, UNDECIDED_TESTS, constraint_of};
use self::definitions::Definers;
pub(crate) use self::definitions::definer_lines;
pub(crate) use self::inspection::{Inspection, Writing};
pub(crate) use self::known::Known;
pub(crate) use self::shapes::Shapes;
pub use self::summary::{ConstraintSummary, ViolationCount};
use crate::dataset::{Dataset, Survey};
use crate::output::labels;
use crate::{Error, Input, Observer, Settings};

/// The warning for a check that has nothing to run.
pub(crate) const NO_CONSTRAINTS: &str =
    "there are no constraints to check; they are defined by property entities";

/// Which constraints are meant, and how a Wikibase spells them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Constraints {
    /// The ids of the types and parameters, unless [`Settings::ids`] has any.
    pub ids: Ids,
    /// Which to take, and which checks to add.
    pub choice: Choice,
}

impl Constraints {
    /// The same without their choice of properties, types and statuses; `None` if they make none.
    pub(crate) fn widened(&self) -> Option<Self> {
        let Choice { properties, types, statuses, extras, .. } = &self.choice;
        if properties.is_empty() && types.is_empty() && statuses.is_empty() {
            return None;
        }
        let mut all = Self { ids: self.ids.clone(), choice: Choice::default() };
        all.choice.extras = extras.clone();
        Some(all)
    }
    /// Ids can be given here or in the settings. Takes those of the settings, if there are any, and returns settings
    /// that have these.
    pub(crate) fn share_ids(&mut self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        match &settings.ids {
            Some(ids) => self.ids = ids.clone(),
            None if !self.ids.is_like_wikidata() => settings.ids = Some(self.ids.clone()),
            None => {}
        }
        settings
    }
}

/// What constraints can be written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConstraintSyntax {
    /// Shapes that [`check_constraints`] can run.
    #[default]
    Wshex,
    /// A query for each constraint.
    Sparql,
    /// A shapes graph.
    Shacl,
}

/// Writes the constraints that the entities of `inputs` define. Faulty definitions go to the observer as
/// warnings. Of the summary, only the counts of constraints, faults and damage are filled in.
pub fn emit_constraints(
    constraints: &Constraints,
    syntax: ConstraintSyntax,
    inputs: Vec<Input>,
    settings: &Settings,
    out: &mut dyn Write,
    observer: &mut dyn Observer,
) -> Result<ConstraintSummary, Error> {
    let mut constraints = constraints.clone();
    let settings = constraints.share_ids(settings);
    let dataset = &mut Dataset::new(inputs, &settings, observer);
    dataset.survey(Survey { datatypes: false, references: false })?;
    dataset.apply_edits()?;
    emit(&constraints, syntax, dataset, out)
}

pub(crate) fn emit(
    constraints: &Constraints,
    syntax: ConstraintSyntax,
    dataset: &mut Dataset<'_>,
    out: &mut dyn Write,
) -> Result<ConstraintSummary, Error> {
    let mut definers = Definers::default();
    definers.read(constraints, dataset, false)?;
    let catalogue = definers.catalogue(constraints, dataset.observer())?;
    let mut mentioned = catalogue.mentioned();
    mentioned.sort_unstable();
    let labels = labels::gather(dataset, &mentioned, false)?;
    let label = &|id| labels.get(&id).cloned();
    let mut units = dataset.settings.units.clone();

    if constraints.ids.namespace() == wikibase_dump::WIKIDATA_ENTITIES {
        units.fill_from(Units::everyday());
    }
    let text = match syntax {
        ConstraintSyntax::Wshex => catalogue.to_wshex(label).to_string(),
        ConstraintSyntax::Sparql => catalogue.to_sparql(label, &units.rows()),
        ConstraintSyntax::Shacl => catalogue.to_shacl(label, &units.rows()),
    };
    out.write_all(text.as_bytes())?;
    Ok(ConstraintSummary {
        constraints: catalogue.len() as u64,
        faulty: catalogue.faults().len() as u64,
        damaged: dataset.damaged(),
        ..ConstraintSummary::default()
    })
}
