//! Property constraints: writing them out, and checking entities against them.

mod check;
mod definitions;
mod inspection;
mod page;
mod shapes;
mod summary;
mod violation;

use std::io::Write;

use constraints_to_wshex::{Choice, Ids};
use foldhash::HashSet;
use wshex_validator::Units;

pub use self::check::{ConstraintCheck, ConstraintSource, check_constraints};
use self::definitions::Definers;
pub(crate) use self::definitions::definer_lines;
pub(crate) use self::inspection::Inspection;
pub(crate) use self::shapes::Shapes;
pub use self::summary::{ConstraintSummary, ViolationCount};
pub(crate) use self::violation::{Described, Wording};
use crate::pass::{Once, Passes};
use crate::{Error, Input, Observer, Settings, labels};

/// Which constraints are meant, and how a Wikibase spells them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Constraints {
    /// The ids of the types and parameters.
    pub ids: Ids,
    /// Which to take, and which checks to add.
    pub choice: Choice,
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
    let (observer, mut passes, mut definers) =
        (&mut Once::new(observer), Passes::new(inputs), Definers::default());
    definers.read(constraints, passes.next(settings)?, settings, observer)?;
    let catalogue = definers.catalogue(constraints, observer)?;
    let mentioned = HashSet::from_iter(catalogue.mentioned());
    let labels = labels::gather(|id| mentioned.contains(&id), passes.last()?, settings, observer)?;
    let (label, mut units) = (&|id| labels.get(&id).cloned(), settings.units.clone());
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
        damaged: observer.damaged(),
        ..ConstraintSummary::default()
    })
}
