//! Edits for the violations that have one mechanical remedy. They are written, and never uploaded.

mod drafts;
mod quick_statements;
mod rehearsal;
mod remedy;
mod spelling;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use wikibase_dump::{Needs, Snak, Statement};

pub(crate) use self::remedy::Remedy;
use crate::dataset::{Dataset, Pass, Visiting};
use crate::jobs::constraints::Shapes;
use crate::{ConstraintIds, EntityId, Error, PropertyId, Settings};

/// How fixes are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FixFormat {
    /// On each line, the parameters of a request to `wbeditentity`, as [`Edits`](crate::Edits) reads them.
    #[default]
    Payloads,
    /// Version 1 of the commands of QuickStatements.
    QuickStatements,
}

impl FixFormat {
    /// QuickStatements if the name ends in `.qs`.
    pub fn of_path(path: &std::path::Path) -> Self {
        let is_commands = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("qs"));
        if is_commands { Self::QuickStatements } else { Self::Payloads }
    }
}

/// The edits that would mend some violations. Each adds or changes one statement.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fixes {
    /// Those that are offered, in the format that was asked for.
    pub text: String,
    /// How many they are.
    pub offered: u64,
    /// Those that are left out because checking them showed a new violation.
    pub harmful: u64,
    /// Those that are left out because QuickStatements cannot say them without loss.
    pub inexpressible: u64,
}

/// Where a snak is in its entity's JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    /// The property of its statement, and the place of that among those of the property.
    statement: (PropertyId, usize),
    /// For a qualifier or a snak of a reference, the same of itself.
    snak: Option<(PropertyId, usize)>,
    reference: Option<usize>,
}

impl Position {
    /// That of a qualifier or a snak of a reference; without one, that of the main snak.
    pub fn of(statement: Statement<'_>, snak: Option<Snak<'_>>) -> Self {
        let mut position = Self {
            statement: (statement.main().property(), statement.position()),
            snak: None,
            reference: None,
        };
        let Some(snak) = snak else { return position };
        let (_, reference) = snak.place();

        let beside = reference.map_or(statement.qualifiers(), |reference| reference.snaks());
        let before = beside.take_while(|other| other.index() != snak.index());
        position.snak =
            Some((snak.property(), before.filter(|other| other.property() == snak.property()).count()));
        if let Some(reference) = reference {
            position.reference = statement.references().position(|other| other.index() == reference.index());
        }
        position
    }
}

/// A violation of a constraint that has a remedy.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Proposal {
    pub entity: EntityId,
    pub position: Position,
    pub constraint: usize,
    /// The entity that should link back.
    pub value: Option<EntityId>,
}

/// The lines of the records that proposals concern.
type Lines = HashMap<EntityId, Vec<u8>>;

pub(crate) fn check_settings(settings: &Settings) -> Result<(), Error> {
    let clash = if settings.edits.is_some() {
        "--edit, as the edited entities have no revision to make them for"
    } else if settings.infers() {
        "rules or --at, which change the statements that are seen"
    } else if settings.local {
        "--local, which could not tell what they would break"
    } else {
        return Ok(());
    };
    Err(Error::Usage(format!("fixes cannot go with {clash}")))
}

pub(crate) fn find(
    proposals: Vec<Proposal>,
    shapes: &Shapes,
    ids: &ConstraintIds,
    format: FixFormat,
    dataset: &mut Dataset<'_>,
) -> Result<Fixes, Error> {
    let mut fixes = Fixes::default();
    if proposals.is_empty() {
        return Ok(fixes);
    }
    let lines = gather_lines(&proposals, dataset)?;
    let mut drafts = drafts::draft(proposals, &shapes.constraints, &lines, dataset.corrections());
    // What is offered must be sound without what is not, so this comes before the rehearsal.
    if format == FixFormat::QuickStatements {
        let before = drafts.len();
        drafts.retain(|draft| quick_statements::commands(draft).is_some());
        fixes.inexpressible = (before - drafts.len()) as u64;
    }
    let before = drafts.len();
    let drafts =
        rehearsal::keep_harmless(drafts, shapes.all.as_deref().unwrap_or(shapes), ids, &lines, dataset)?;
    fixes.harmful = (before - drafts.len()) as u64;
    fixes.offered = drafts.len() as u64;
    for draft in &drafts {
        fixes.text += &match format {
            FixFormat::Payloads => format!("{}\n", draft.payload()),
            FixFormat::QuickStatements => quick_statements::commands(draft).unwrap_or_default(),
        };
    }
    Ok(fixes)
}

fn gather_lines(proposals: &[Proposal], dataset: &mut Dataset<'_>) -> Result<Lines, Error> {
    let concerned = proposals.iter().flat_map(|proposal| [Some(proposal.entity), proposal.value]);
    let mut ids: Vec<EntityId> = concerned.flatten().map(EntityId::owner).collect();
    ids.sort_unstable();
    ids.dedup();
    let mut lines = Lines::default();
    dataset.gather(
        Pass { visiting: Visiting::just(&ids), ..Pass::new("finding what to mend", &Needs::default()) },
        |record| {
            let id = record.entity().id();
            let is_wanted = ids.binary_search(&id).is_ok() && record.entity().stands_for().is_none();
            Ok(is_wanted.then(|| (id, ByteBuf::from(record.json()))))
        },
        |(id, line)| _ = lines.insert(id, line.into_vec()),
    )?;
    Ok(lines)
}
