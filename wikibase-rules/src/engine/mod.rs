//! Evaluates rules. As little as possible is worked out for the whole input; the rest is inferred of each entity
//! when it is read.

mod budget;
mod build;
mod conclusion;
mod denials;
mod ground;
mod join;
mod order;
mod plan;
mod reasoner;
mod store;

use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{Datatype, EntityId, IdSet, Needs, PropertyId, Statement};

use self::budget::Budget;
pub use self::build::{Builder, Load};
pub use self::conclusion::Conclusion;
pub use self::denials::Match;
use self::order::Orders;
use self::plan::Plan;
pub use self::reasoner::Reasoner;
use self::store::Store;
use crate::tables::{Tables, Term};
use crate::{Date, Rules};

/// What is wanted of a closure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Goal {
    /// The labels of the rules to run; by default, all.
    pub rules: Vec<String>,
    /// The properties to conclude statements of; by default, all.
    pub properties: Option<Vec<PropertyId>>,
    /// If there is one, only the statements that hold then are seen.
    pub date: Option<Date>,
    /// Whether conclusions should know their premises.
    pub explains: bool,
    /// Whether denials will be matched.
    pub denies: bool,
    /// Whether a denial may take an absent entity for one without statements.
    pub is_whole_world: bool,
    /// The bytes that the closure may take.
    pub memory: usize,
    /// The statements that a rule whose patterns share no variable may try, in all that is done with the closure.
    /// It may try 100 more for each statement that the closure stores, and for each that sets it off.
    pub steps: u64,
}

impl Goal {
    fn admits(&self, statement: Statement<'_>) -> bool {
        self.date.as_ref().is_none_or(|date| date.admits_statement(statement))
    }
}

impl Default for Goal {
    fn default() -> Self {
        Self {
            rules: Vec::new(),
            properties: None,
            date: None,
            explains: false,
            denies: false,
            is_whole_world: false,
            memory: 4 << 30,
            steps: 50_000_000,
        }
    }
}

/// What follows from an input, ready to be applied to each of its entities. Threads can share it.
pub struct Closure {
    rules: Arc<Rules>,
    goal: Goal,
    /// For each rule.
    orders: Vec<Orders>,
    /// For each rule.
    budgets: Vec<Budget>,
    budget_error: std::sync::OnceLock<String>,
    /// How many statements of the input the store has.
    stored: u64,
    plan: Plan,
    store: Store,
    tables: Tables<'static>,
    present: IdSet,
    datatypes: HashMap<PropertyId, Datatype>,
    needs: Needs,
}

impl Closure {
    /// A reasoner for one thread.
    pub fn reasoner(&self) -> Reasoner<'_> {
        Reasoner::new(self)
    }

    /// What a reasoner must be shown of an entity.
    pub fn needs(&self) -> &Needs {
        &self.needs
    }

    /// Whether conclusions can have a property.
    pub fn concludes(&self, property: PropertyId) -> bool {
        self.plan.concluded.contains(&property)
    }

    /// The entities that something may follow about, though the input lacks them; in order.
    pub fn absent_subjects(&self) -> Vec<EntityId> {
        let mut ids: Vec<_> = self
            .store
            .derived
            .keys()
            .filter(|&&term| self.lacks(&self.tables, term))
            .filter_map(|&term| self.tables.id(term))
            .collect();
        ids.sort_unstable();
        ids
    }

    fn lacks(&self, tables: &Tables<'_>, term: Term) -> bool {
        tables.id(term).is_some_and(|id| !self.present.contains(id.to_bits()))
    }

    fn over_budget(&self, what: impl std::fmt::Display) -> String {
        format!(
            "{what} would pass the limit of {} MiB; allow more memory, or choose fewer rules or properties",
            self.goal.memory.div_ceil(1 << 20)
        )
    }
}

impl std::fmt::Debug for Closure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Closure").field("goal", &self.goal).finish_non_exhaustive()
    }
}
