//! The steps of a job on a cluster. Each takes a piece of the input or some frames, and gives rows; grouping and
//! joining those between the steps is the cluster's work. All machines must run one build.

mod graph;
mod index;
mod judging;
mod rows;

use std::io::{self, Write};
use std::time::SystemTime;

use wshex_validator::section::Phase;
use wshex_validator::{Checker, Validator};

use self::judging::Results;
pub use self::rows::{Batch, Inbox, Kind, Lists, PLACE_BITS};
use self::rows::{Cell, Row, Rows, put_frame};
use crate::dataset::Dataset;
use crate::jobs::constraints::{self, Constraint};
use crate::jobs::prepare::{Wants, compile};
use crate::{
    ConstraintSyntax, Constraints, Damage, Error, Input, Keep, Observer, Schema, Settings, Subset, Verdict,
};

/// What all machines must agree on, beside the settings.
#[derive(Clone, Copy, Debug)]
pub struct Shared {
    /// Whether the inputs of the tasks are cut from one dump.
    pub in_pieces: bool,
    /// What `Now` stands for.
    pub started: SystemTime,
}

/// What a job is to give.
pub enum Work<'a> {
    /// These verdicts.
    Verdicts(&'a Schema, Vec<Verdict>),
    /// Entities.
    Subset(Option<&'a Schema>, Subset),
    /// The violations of the constraints in a schema, which is given as text.
    Violations(&'a str, Constraints),
    /// Such a text.
    Definitions(Constraints),
}

/// What an entity needs of others. If it needs nothing, [`Step::Judge`] gives the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reach {
    /// Their entries in an index: `Index`, rounds of `Climb`, `Cycles`, and `Judge` until nothing is missed.
    pub index: bool,
    /// Their truths: after `Judge`, rounds of `Advance`, `Finish`, and for whole entities `Write`.
    pub graph: bool,
}

/// One task's work.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Judges a piece, by the entries that it is given.
    Judge,
    /// Plays a round for a section of the graph.
    Advance(Phase),
    /// Finishes the residues of a piece.
    Finish,
    /// Writes the records of a piece that are kept.
    Write,
    /// Gives a piece's entries for the index, and what it is likely to need of others.
    Index,
    /// Lists the classes above those that pieces need.
    Climb,
    /// Leaves the steps that lie on cycles.
    Cycles,
    /// Gives the lines of a piece that define constraints.
    Definers,
    /// Writes the constraints that all those define.
    Emit,
}

enum Engine {
    Judge(Box<Validator>, Results),
    Check(Box<Checker>, Vec<Constraint>),
    Define(Constraints),
}

/// A job, compiled on one machine.
pub struct Job {
    settings: Settings,
    in_pieces: bool,
    engine: Engine,
}

/// What a task has to tell beside its rows.
#[derive(Default)]
struct Notes {
    /// Only the first is worded.
    damage: Option<(Damage, u64)>,
    warnings: Vec<String>,
}

impl Observer for Notes {
    fn damage(&mut self, damage: &Damage) {
        self.damage.get_or_insert_with(|| (damage.clone(), 0)).1 += 1;
    }

    fn warning(&mut self, message: &str) {
        self.warnings.push(message.to_owned());
    }
}

/// All that a step works with.
struct Task<'a, 'r> {
    dataset: Dataset<'a>,
    frames: &'a [u8],
    rows: &'a mut Rows<'r>,
}

impl Job {
    /// Refuses what a cluster cannot do.
    pub fn new(work: Work<'_>, settings: &Settings, shared: Shared) -> Result<Self, Error> {
        if settings.infers()
            || settings.limit.is_some()
            || settings.fetch.is_some()
            || settings.edits.is_some()
        {
            return Err(Error::Usage(
                "on a cluster there are no rules, dates, limits, edits or fetching".to_owned(),
            ));
        }
        let settings = Settings { labels: None, threads: settings.threads.or(Some(1)), ..settings.clone() };
        let mut options = settings.validator_options();
        options.now = Some(shared.started);
        let engine = match work {
            Work::Verdicts(schema, shown) => {
                let reasons = shown.iter().any(|&verdict| verdict != Verdict::Conforms);
                let validator = compile(
                    Some(schema),
                    &settings,
                    options,
                    Wants { reasons, details: true, ..Wants::default() },
                )?;
                Engine::Judge(validator.into(), Results::Verdicts(shown))
            }
            Work::Subset(schema, subset) => {
                subset.check(schema.is_some(), &settings).map_err(Error::Usage)?;
                if subset.max_kept.is_some() {
                    return Err(Error::Usage(
                        "on a cluster a subset cannot stop after so many kept; try it on one machine"
                            .to_owned(),
                    ));
                }
                let wants = Wants { witness: subset.keep == Keep::Matched, ..Wants::default() };
                let validator = compile(schema, &settings, options, wants)?;
                if subset.follow
                    || subset.labels
                    || subset.keep == Keep::Matched && validator.spans_entities()
                {
                    return Err(Error::Usage(
                        "on a cluster a subset cannot follow, add labels, or keep what is matched across references; cut it whole, and prune that on one machine".to_owned(),
                    ));
                }
                Engine::Judge(validator.into(), Results::Entities(subset.into()))
            }
            Work::Violations(text, mut constraints) => {
                constraints.share_ids(&settings);
                let shapes = constraints::Shapes::from_text(text, &constraints)?;
                Engine::Check(shapes.checker(options, false)?.into(), shapes.constraints)
            }
            Work::Definitions(mut constraints) => {
                constraints.share_ids(&settings);
                Engine::Define(constraints)
            }
        };
        Ok(Self { settings, in_pieces: shared.in_pieces, engine })
    }

    fn validator(&self) -> Option<&Validator> {
        match &self.engine {
            Engine::Judge(validator, _) => Some(validator),
            Engine::Check(checker, _) => Some(checker.validator()),
            Engine::Define(_) => None,
        }
    }

    /// Which steps it takes.
    pub fn reach(&self) -> Reach {
        let validator = self.validator();
        Reach {
            index: validator.and_then(Validator::indexer).is_some(),
            graph: validator.is_some_and(Validator::spans_entities),
        }
    }

    /// Runs a step for a piece or a section. Its rows depend on nothing else, so it can be run again.
    pub fn run(
        &mut self,
        (step, piece): (Step, u64),
        mut inputs: Vec<Input>,
        Inbox { frames, lines }: Inbox,
        send: &mut dyn FnMut(Batch) -> io::Result<()>,
    ) -> Result<(), Error> {
        inputs.extend(lines.map(|file| Input::open_file(format!("partition {piece}"), file)));
        let mut notes = Notes::default();
        let mut rows = Rows::new(piece, send);
        let mut dataset = Dataset::new(inputs, &self.settings, &mut notes);
        dataset.set_in_pieces(self.in_pieces);
        let mut task = Task { dataset, frames: &frames, rows: &mut rows };

        match (step, &mut self.engine) {
            (Step::Judge, Engine::Judge(validator, results)) => task.judge(validator, results)?,
            (Step::Judge, Engine::Check(checker, constraints)) => task.check(checker, constraints)?,
            (Step::Advance(phase), Engine::Judge(validator, _)) => task.advance(validator, phase)?,
            (Step::Finish, Engine::Judge(validator, results)) => task.finish(validator, results)?,
            (Step::Write, Engine::Judge(validator, Results::Entities(subset))) => {
                task.write(validator, subset)?
            }
            (Step::Index, Engine::Judge(validator, _)) => task.index(validator, &validator.needs())?,
            (Step::Index, Engine::Check(checker, _)) => task.index(checker.validator(), &checker.needs())?,
            (Step::Climb, _) => task.climb()?,
            (Step::Cycles, _) => task.cycles()?,
            (Step::Definers, Engine::Define(constraints)) => task.definers(constraints)?,
            (Step::Emit, Engine::Define(constraints)) => task.emit(constraints)?,
            _ => return Err(Error::Usage(format!("this job has no step {step:?}"))),
        }
        for message in &notes.warnings {
            rows.push(Row {
                kind: Kind::Warning,
                order: rows.order,
                count: 1,
                data: Cell::Plain(message.as_bytes()),
                ..Row::default()
            })?;
        }
        if let Some((damage, count)) = notes.damage {
            let message = damage.to_string();
            rows.push(Row {
                kind: Kind::Damage,
                order: rows.order,
                count,
                data: Cell::Plain(message.as_bytes()),
                ..Row::default()
            })?;
        }
        Ok(rows.flush()?)
    }
}

impl Task<'_, '_> {
    fn definers(&mut self, constraints: &Constraints) -> io::Result<()> {
        constraints::definer_lines(constraints, &mut self.dataset, |line| {
            let mut frame = Vec::new();
            put_frame(&mut frame, Kind::Lines, |out| out.extend(line.iter().chain(b"\n")));
            self.rows.order += 1;
            self.rows.push(Row {
                kind: Kind::Lines,
                order: self.rows.order,
                data: Cell::Plain(&frame),
                ..Row::default()
            })
        })
    }

    fn emit(&mut self, constraints: &Constraints) -> Result<(), Error> {
        let mut text = Vec::new();
        let summary = constraints::emit(constraints, ConstraintSyntax::Wshex, &mut self.dataset, &mut text)?;
        if summary.constraints == 0 {
            self.dataset.warn(constraints::NO_CONSTRAINTS);
        }
        Ok(self.rows.push(Row { data: Cell::Plain(&text), ..Row::default() })?)
    }
}
