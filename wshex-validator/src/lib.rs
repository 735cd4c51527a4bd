//! Judges Wikibase entities against WShEx schemas, alone or across a whole input.
//!
//! ```
//! use wikibase_dump::Entity;
//! use wshex_parser::Sources;
//! use wshex_validator::{Options, Program, Verdict};
//!
//! let mut sources = Sources::default();
//! let file = sources.add("named.wshex", "<Named> Label (en -> .)");
//! let (schema, _) = wshex_parser::parse(&sources, file, None);
//! let (program, _) = Program::compile(&schema, &sources);
//! let validator = program.ok_or("the schema has errors")?.into_validator(Options::default())?;
//!
//! let outcomes = validator.validate(&[Entity::from_json(br#"{"id":"Q1"}"#)?])?;
//! assert_eq!(outcomes[0].verdict, Verdict::Fails);
//! assert_eq!(outcomes[0].reasons[0].message, "it has no label in en (schema line 1)");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bag;
mod check;
mod checker;
mod compile;
mod eval;
mod fault;
mod formula;
mod graph;
mod index;
mod judge;
mod node;
mod outcome;
mod plan;
mod spool;
mod story;
mod truth;
mod words;

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;

use wikibase_dump::{Entity, EntityId, Needs};
use wshex_parser::ast::Schema;
use wshex_parser::{Diagnostic, Sources};

pub use crate::checker::{Checker, Finding, Inspector, Place, Wanted};
use crate::compile::Compiled;
use crate::eval::{Evaluator, Lookups};
#[doc(hidden)]
pub use crate::graph::section;
pub use crate::graph::{Answers, Graph, GraphBuilder};
#[doc(hidden)]
pub use crate::index::exchange;
pub use crate::index::{Index, IndexBuilder, Indexer, Units};
pub use crate::judge::{Judge, Judgement};
pub use crate::node::check_format;
pub use crate::outcome::{Cause, Outcome, Reason, Verdict};
use crate::plan::Plan;
pub use crate::spool::Spool;
use crate::truth::Truth;

/// How to read a reference to an entity that the input lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// What hangs on it is undecided.
    #[default]
    Unknown,
    /// It has no statements, terms or sitelinks.
    Empty,
    /// All braces hold on it.
    Assume,
}

/// How to validate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The label of the shape; by default the schema's start, or its first shape.
    pub shape: Option<String>,
    /// If there are any, only instances of these classes or of their subclasses are judged.
    pub instance_of: Vec<EntityId>,
    /// How to read a reference to an absent entity.
    pub missing: Missing,
    /// Whether to judge each entity as though all others were absent.
    pub local: bool,
    /// Whether to find every fault and put it into words.
    pub reasons: bool,
    /// Whether [`Graph::follow`] will be called.
    pub follow: bool,
    /// Whether [`Judge::witness`] may be called. If not, constraints that always hold are never looked at.
    pub witness: bool,
    /// Whether the input is only what was fetched, so that the statements which point at an entity are unknown.
    pub lacks_incoming: bool,
    /// For some absent entities, what to say of them in place of "is not in the input".
    pub absences: HashMap<EntityId, String>,
    /// What converts amounts, beside the everyday units and what the input says.
    pub units: Units,
    /// The bytes that the graph may take before it spills to disk.
    pub memory: usize,
    /// Where it spills to.
    pub spill_folder: PathBuf,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            shape: None,
            instance_of: Vec::new(),
            missing: Missing::default(),
            local: false,
            reasons: true,
            follow: false,
            witness: true,
            units: Units::default(),
            lacks_incoming: false,
            absences: HashMap::new(),
            memory: usize::try_from(4_u64 << 30).unwrap_or(1 << 30),
            spill_folder: std::env::temp_dir(),
        }
    }
}

/// A compiled schema, before a shape and options are chosen.
#[derive(Clone)]
pub struct Program(Compiled);

impl Program {
    /// Checks and compiles a schema, whose imports must have been merged into it. There is no program if
    /// any of the diagnostics is an error.
    pub fn compile(schema: &Schema, sources: &Sources) -> (Option<Self>, Vec<Diagnostic>) {
        let mut diagnostics = wshex_parser::check(schema);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return (None, diagnostics);
        }
        let (compiled, further) = compile::compile(schema, sources, Default::default());
        diagnostics.extend(further);
        // An inherited or included constraint is compiled once for each use.
        diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
        diagnostics.dedup_by(|a, b| {
            (a.span.file, a.span.start, &a.message) == (b.span.file, b.span.start, &b.message)
        });
        ((!diagnostics.iter().any(Diagnostic::is_error)).then_some(Self(compiled)), diagnostics)
    }

    /// The program that every entity meets.
    pub fn unconditional() -> Self {
        Self(Compiled::unconditional())
    }

    /// Fails if the schema has no such shape.
    pub fn into_validator(self, options: Options) -> Result<Validator, String> {
        Ok(Validator::new(self.0.choose(&options)?, options))
    }
}

/// One shape of a schema, ready to judge entities. Threads can share it.
pub struct Validator {
    plan: Plan,
    options: Options,
    index: Index,
}

impl Validator {
    fn new(plan: Plan, options: Options) -> Self {
        let mut validator = Self { plan, options, index: Index::default() };
        if validator.plan.index.is_required {
            validator.index = Index::empty(&validator);
        }
        validator
    }

    /// The label of the shape, without its brackets.
    pub fn shape(&self) -> &str {
        &self.plan.root_name
    }

    /// Whether verdicts can hang on other entities, so that a [`Graph`] is needed.
    pub fn spans_entities(&self) -> bool {
        self.plan.slots() > 0 && !self.options.local && !self.plan.index.is_required
    }

    /// What gathers the [`Index`], if the schema compares entities with each other. That takes a pass of its own
    /// before the one that judges, in place of a [`Graph`]. Until [`set_index`](Self::set_index), all other
    /// entities are absent.
    pub fn indexer(&self) -> Option<Indexer<'_>> {
        (self.plan.index.is_required && !self.options.local).then(|| Indexer::new(self))
    }

    /// Takes the index of the input.
    pub fn set_index(&mut self, index: Index) {
        self.index = index;
    }

    /// What must be read of an entity that is to be judged.
    pub fn needs(&self) -> Needs {
        let mut needs = self.plan.root_needs.clone();
        if !self.plan.index.is_required {
            needs.include(&self.plan.remote_needs);
        }
        if self.options.reasons {
            needs.statement_ids();
            // To say so when a term exists for all languages at once.
            needs.beside_each_language("mul");
        }
        needs
    }

    /// What must be read of an entity that only serves references.
    pub fn needs_of_others(&self) -> Needs {
        if self.spans_entities() { self.plan.remote_needs.clone() } else { Needs::default() }
    }

    /// What must be read of an entity for [`Judge::turns_away`], where that can save reading the rest.
    pub fn needs_at_gate(&self) -> Option<&Needs> {
        let first_fault_will_do = !self.options.reasons && self.plan.selector.is_none();
        self.plan.gate.as_ref().map(|(_, needs)| needs).filter(|_| first_fault_will_do)
    }

    /// A judge for one thread.
    pub fn judge(&self) -> Judge<'_> {
        Judge::new(self, &self.index)
    }

    /// A phrase that fits every entity with this cause of failure.
    pub fn describe(&self, cause: Cause) -> String {
        cause.describe(&self.plan)
    }

    /// The line of a cause, and the imported schema that it is in.
    pub fn place(&self, cause: Cause) -> (usize, Option<&str>) {
        let site = self.plan.site(cause.site);
        (site.line, site.file.as_deref())
    }

    /// An empty spool, with its share of the memory.
    pub fn spool(&self) -> Spool {
        Spool::new(&self.options.spill_folder, (self.options.memory / 32).min(64 << 20))
    }

    /// Judges entities that are all at hand, as one graph.
    pub fn validate(&self, entities: &[Entity]) -> io::Result<Vec<Outcome>> {
        let index = self.indexer().map(|indexer| indexer.of(entities)).transpose()?;
        let (mut judge, mut builder, mut judged) =
            (Judge::new(self, index.as_ref().unwrap_or(&self.index)), GraphBuilder::new(self), Vec::new());
        for entity in entities {
            let (mut outcome, mut residue, mut facts) = (Outcome::default(), Vec::new(), Vec::new());
            judged.push((judge.judge(entity, entity, &mut outcome, &mut residue)?, outcome, residue));
            if self.spans_entities() {
                judge.facts(entity, &mut facts);
                builder.add(&facts)?;
            }
        }
        let (mut graph, mut outcomes) = (builder.settle()?, Vec::new());
        for (judgement, mut outcome, residue) in judged {
            let judgement = if judgement == Judgement::Pending {
                graph.finish(&residue, &mut outcome)?
            } else {
                judgement
            };
            if judgement == Judgement::Decided {
                outcomes.push(outcome);
            }
        }
        Ok(outcomes)
    }

    fn evaluator_over<'a>(&'a self, index: &'a Index) -> Evaluator<'a> {
        let mut evaluator = self.evaluator();
        if self.plan.index.is_required {
            evaluator.lookups = Some(Lookups::new(index, &self.options));
            evaluator.without_arcs = Some(Truth::Unknown);
        }
        evaluator
    }

    fn evaluator(&self) -> Evaluator<'_> {
        let mut evaluator = Evaluator::new(&self.plan);
        evaluator.formula.keep_held = self.options.follow;
        evaluator.without_arcs = match self.options.missing {
            _ if self.options.lacks_incoming => Some(Truth::Unknown),
            Missing::Unknown if self.options.local => Some(Truth::Unknown),
            Missing::Assume if self.options.local => Some(Truth::True),
            _ => None,
        };
        evaluator
    }
}
