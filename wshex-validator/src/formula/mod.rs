//! What is left of a test once all that the entity itself can settle is settled: a condition on other entities.

mod blame;
mod codec;

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use wikibase_dump::EntityId;

pub(crate) use self::blame::{Blame, Culprit};
use crate::bag::{Budget, Class, Solver};
use crate::eval::{EntityKey, forget_all};
use crate::fault::Fault;
use crate::plan::{ExprId, PartId, Plan, SiteId, Slot};
use crate::truth::{Interval, Truth};

/// A constant, or a node of a [`Formula`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cond(u32);

impl Cond {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    fn index(self) -> Option<usize> {
        (self.0 as usize).checked_sub(2)
    }

    pub fn is_constant(self) -> bool {
        self.index().is_none()
    }
}

impl From<bool> for Cond {
    fn from(holds: bool) -> Self {
        Self(holds.into())
    }
}

/// Why a test cannot be decided, when no other entity of the input could tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// The input lacks this entity.
    Absent(EntityId),
    /// A recursive shape is undecided on another entity.
    Recursion,
    /// The test is of the statements that point at an entity, and those are not at hand.
    Incoming,
    /// A parent tests its share of the incoming statements, which are not shared out.
    SharedIncoming,
    /// The site says why.
    Stated,
    NoDatatype,
    CostlyPattern,
    CostlyMatch,
    /// The JSON does not say when the entity was last edited.
    NoRevision,
    /// The test is against all other entities, and only some are at hand.
    Partial,
    /// Commons was asked, and gave no answer.
    Commons,
    /// The test is of the RDF of a value whose datatype an extension defines.
    Extension,
    /// The test is of what only the RDF says of a file.
    FileDetails,
}

impl Doubt {
    pub fn absent_entity(self) -> Option<EntityId> {
        if let Self::Absent(id) = self { Some(id) } else { None }
    }
}

/// The constraint that was being tested, and on which statement.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub site: SiteId,
    /// The statement's name in the formula's text; empty where no reasons are wanted.
    pub statement: Range<usize>,
}

/// Whether an entity meets the target in a slot.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub id: EntityId,
    pub slot: Slot,
    pub place: Place,
}

/// A fault of the entity itself, which counts only if other entities show that its shape applies.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    /// It is detached.
    pub fault: Fault,
    /// The name of its statement; empty if there is none, or no reasons are wanted.
    pub statement: String,
    /// The value that was found, likewise.
    pub value: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Gate {
    /// It is false.
    Held(Box<Held>),
    Link(Link),
    Doubt(Doubt, Place),
    Not(Cond),
    /// A condition that several gates may use. A walk enters it once.
    Shared(Cond),
    All(Range<usize>),
    Any(Range<usize>, SiteId),
    /// The operands that hold, and `sure` more, must be as many as the site says.
    Count {
        operands: Range<usize>,
        sure: u64,
        site: SiteId,
    },
    /// The rows must match a part. With `target`, so must the arcs that point at it, which are added later.
    Bag {
        part: PartId,
        rows: Range<usize>,
        target: Option<EntityId>,
    },
}

/// A statement or snak in a bag.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The leaves that it may satisfy.
    pub tests: Range<usize>,
    pub extra: bool,
    /// The subject of an incoming statement.
    pub source: Option<EntityId>,
    /// How many statements this row stands for.
    pub count: u64,
}

#[derive(Default)]
pub(crate) struct Formula {
    gates: Vec<(Gate, Truth)>,
    operands: Vec<Cond>,
    pub rows: Vec<Row>,
    pub tests: Vec<(u32, Cond)>,
    pub text: String,
    /// Whether a gate that holds whatever its links say is kept all the same, for the links' sake.
    pub keep_held: bool,
    /// The shared gates that the current call of `settle` has done.
    settled: HashSet<Cond>,
    /// Those that the current call of `decode` has read, in their order.
    decoded: Vec<Cond>,
    /// The open outcomes of the tests after `Subject`.
    pub on_subject: HashMap<(EntityKey, ExprId), Cond>,
}

/// The number of each shared gate that has been written.
type Written = HashMap<Cond, usize>;

impl Formula {
    #[inline]
    pub fn clear(&mut self) {
        forget_all(&mut self.on_subject);
        self.gates.clear();
        self.operands.clear();
        self.rows.clear();
        self.tests.clear();
        self.text.clear();
    }

    /// A measure of the memory that it takes, and of the work to settle it.
    pub fn size(&self) -> usize {
        self.gates.len() + self.rows.len() + self.tests.len()
    }

    /// As far as it was known when the gate was made, or last settled.
    #[inline]
    pub fn truth(&self, cond: Cond) -> Truth {
        cond.index().map_or(Truth::from(cond == Cond::TRUE), |index| self.gates[index].1)
    }

    fn gate(&self, cond: Cond) -> Option<&Gate> {
        cond.index().map(|index| &self.gates[index].0)
    }

    fn add(&mut self, gate: Gate, truth: Truth) -> Cond {
        self.gates.push((gate, truth));
        Cond(self.gates.len() as u32 + 1)
    }

    pub fn link(&mut self, link: Link) -> Cond {
        self.add(Gate::Link(link), Truth::Unknown)
    }

    pub fn doubt(&mut self, doubt: Doubt, place: Place) -> Cond {
        self.add(Gate::Doubt(doubt, place), Truth::Unknown)
    }

    pub fn held(&mut self, held: Held) -> Cond {
        self.add(Gate::Held(Box::new(held)), Truth::False)
    }

    /// Holds if the consequence does, or one of the open `escapes`. The consequence gets the blame, so it stays even if it is false.
    pub fn implication(&mut self, consequence: Cond, escapes: &[Cond], site: SiteId) -> Cond {
        let start = self.operands.len();
        self.operands.push(consequence);
        let end = self.gather(escapes, |own| own != Truth::False).end;
        self.add(Gate::Any(start..end, site), Truth::Unknown)
    }

    pub fn share(&mut self, cond: Cond) -> Cond {
        if cond.is_constant() { cond } else { self.add(Gate::Shared(cond), self.truth(cond)) }
    }

    /// Stores the operands that are not constants.
    fn gather(&mut self, conds: &[Cond], keep: impl Fn(Truth) -> bool) -> Range<usize> {
        let start = self.operands.len();
        for &cond in conds {
            if !cond.is_constant() && keep(self.truth(cond)) {
                self.operands.push(cond);
            }
        }
        start..self.operands.len()
    }

    pub fn not(&mut self, cond: Cond) -> Cond {
        match self.truth(cond) {
            Truth::Unknown => self.add(Gate::Not(cond), Truth::Unknown),
            truth => Cond::from(truth == Truth::False),
        }
    }

    #[inline]
    pub fn all(&mut self, conds: &[Cond]) -> Cond {
        if conds.iter().any(|&cond| self.truth(cond) == Truth::False) {
            Cond::FALSE
        } else {
            self.all_for_reasons(conds)
        }
    }

    /// Like [`all`](Self::all), but a failure keeps its open operands: they may be further faults.
    #[inline]
    pub fn all_for_reasons(&mut self, conds: &[Cond]) -> Cond {
        let truth = conds.iter().fold(Truth::True, |all, &cond| all.min(self.truth(cond)));
        let mut operands = self.gather(conds, |_| true);
        match operands.len() {
            0 => return Cond::from(truth == Truth::True),
            1 if self.truth(self.operands[operands.start]) == truth => return self.operands[operands.start],
            _ if truth == Truth::False => {
                self.operands.push(Cond::FALSE);
                operands.end += 1;
            }
            _ => {}
        }
        self.add(Gate::All(operands), truth)
    }

    pub fn any(&mut self, conds: &[Cond], site: SiteId) -> Cond {
        let truth = conds.iter().fold(Truth::False, |any, &cond| any.max(self.truth(cond)));
        if truth == Truth::False || truth == Truth::True && !self.keep_held {
            return Cond::from(truth == Truth::True);
        }
        let mut operands = self.gather(conds, |own| own != Truth::False);
        if operands.is_empty() {
            return Cond::TRUE;
        }
        if conds.contains(&Cond::TRUE) {
            self.operands.push(Cond::TRUE);
            operands.end += 1;
        }
        self.add(Gate::Any(operands, site), truth)
    }

    /// How many of `conds` hold for sure, and how many more may.
    #[inline]
    pub fn tally(&self, conds: &[Cond]) -> (u64, u64) {
        let count = |truth| conds.iter().filter(|&&cond| self.truth(cond) == truth).count() as u64;
        (count(Truth::True), count(Truth::Unknown))
    }

    /// `range` is the count of the site.
    #[inline]
    pub fn count(&mut self, conds: &[Cond], range: Interval, site: SiteId) -> Cond {
        let (sure, open) = self.tally(conds);
        match range.admits(sure, open) {
            Truth::False => Cond::FALSE,
            Truth::True if !self.keep_held || conds.iter().all(|cond| cond.is_constant()) => Cond::TRUE,
            truth => {
                let operands = self.gather(conds, |own| own != Truth::False);
                self.add(
                    Gate::Count {
                        operands,
                        sure: conds.iter().filter(|&&cond| cond == Cond::TRUE).count() as u64,
                        site,
                    },
                    truth,
                )
            }
        }
    }

    pub fn bag(
        &mut self,
        plan: &Plan,
        part: PartId,
        rows: Range<usize>,
        target: Option<EntityId>,
        solver: &mut Solver,
        budget: &mut Budget,
    ) -> Cond {
        let truth = if target.is_some() {
            Truth::Unknown
        } else {
            self.match_rows(plan, part, rows.clone(), solver, budget)
        };
        let has_gates = || {
            self.rows[rows.clone()]
                .iter()
                .any(|row| self.tests[row.tests.clone()].iter().any(|(_, cond)| !cond.is_constant()))
        };
        match truth {
            Truth::False => Cond::FALSE,
            Truth::True if !self.keep_held || !has_gates() => Cond::TRUE,
            Truth::Unknown if target.is_none() && !has_gates() => {
                self.doubt(Doubt::CostlyMatch, Place { site: plan.parts[part].site, statement: 0..0 })
            }
            _ => self.add(Gate::Bag { part, rows, target }, truth),
        }
    }

    fn match_rows(
        &self,
        plan: &Plan,
        part: PartId,
        rows: Range<usize>,
        solver: &mut Solver,
        budget: &mut Budget,
    ) -> Truth {
        let (expression, rows) = (&plan.parts[part].expression, &self.rows[rows]);
        let is_settled = |row: &Row| match self.tests[row.tests.clone()] {
            [] => row.extra,
            [(_, cond)] => self.truth(cond) == Truth::True,
            _ => false,
        };
        if rows.iter().all(is_settled) {
            solver.counts.clear();
            solver.counts.resize(expression.leaves, 0);
            for row in rows.iter().filter(|row| !row.tests.is_empty()) {
                solver.counts[self.tests[row.tests.start].0 as usize] += row.count;
            }
            return expression.accepts(&solver.counts, &mut solver.intervals).into();
        }
        let mut counts = indexmap::IndexMap::<_, u64, foldhash::fast::RandomState>::default();
        for row in rows {
            let leaves = |truth| {
                self.tests[row.tests.clone()]
                    .iter()
                    .filter(|test| self.truth(test.1) == truth)
                    .map(|test| test.0)
                    .collect::<Vec<_>>()
            };
            *counts.entry((leaves(Truth::True), leaves(Truth::Unknown), row.extra)).or_default() += row.count;
        }
        let classes: Vec<_> = counts
            .into_iter()
            .map(|((sure, open, extra), count)| Class { sure, open, extra, count })
            .collect();
        solver.decide(part, expression, &classes, budget).unwrap_or(Truth::Unknown)
    }

    /// Works out every gate under `cond` anew, from what `oracle` says of the links.
    pub fn settle(
        &mut self,
        cond: Cond,
        plan: &Plan,
        solver: &mut Solver,
        oracle: &mut impl FnMut(&Link) -> Truth,
    ) -> Truth {
        self.settled.clear();
        self.settle_gate(cond, plan, solver, oracle)
    }

    fn settle_gate(
        &mut self,
        cond: Cond,
        plan: &Plan,
        solver: &mut Solver,
        oracle: &mut impl FnMut(&Link) -> Truth,
    ) -> Truth {
        let Some(index) = cond.index() else { return self.truth(cond) };

        let mut settle = |this: &mut Self, cond| this.settle_gate(cond, plan, solver, oracle);
        let truth = match self.gates[index].0.clone() {
            Gate::Link(link) => oracle(&link),
            Gate::Doubt(..) => Truth::Unknown,
            Gate::Held(_) => Truth::False,
            Gate::Not(inner) => !settle(self, inner),
            Gate::Shared(inner) if self.settled.insert(cond) => settle(self, inner),
            Gate::Shared(inner) => self.truth(inner),
            Gate::All(operands) => {
                operands.fold(Truth::True, |all, at| all.min(settle(self, self.operands[at])))
            }
            Gate::Any(operands, _) => {
                operands.fold(Truth::False, |any, at| any.max(settle(self, self.operands[at])))
            }
            Gate::Count { operands, sure, site } => {
                operands.clone().for_each(|at| _ = settle(self, self.operands[at]));
                let (held, open) = self.tally(&self.operands[operands]);
                plan.site(site).count.unwrap_or(Interval::ANY).admits(sure + held, open)
            }
            Gate::Bag { part, rows, .. } => {
                for row in rows.clone() {
                    self.rows[row].tests.clone().for_each(|test| _ = settle(self, self.tests[test].1));
                }
                self.match_rows(plan, part, rows, solver, &mut { Budget::FULL })
            }
        };
        self.gates[index].1 = truth;
        truth
    }

    /// The operands of a gate.
    fn inputs(&self, gate: &Gate) -> impl Iterator<Item = Cond> {
        let (lone, operands, rows) = match gate {
            Gate::Link(_) | Gate::Doubt(..) | Gate::Held(_) => (None, 0..0, 0..0),
            Gate::Not(inner) | Gate::Shared(inner) => (Some(*inner), 0..0, 0..0),
            Gate::All(operands) | Gate::Any(operands, _) | Gate::Count { operands, .. } => {
                (None, operands.clone(), 0..0)
            }
            Gate::Bag { rows, .. } => (None, 0..0, rows.clone()),
        };
        let tests = self.rows[rows].iter().flat_map(|row| &self.tests[row.tests.clone()]).map(|test| test.1);
        lone.into_iter().chain(self.operands[operands].iter().copied()).chain(tests)
    }

    pub fn for_each_link(&self, cond: Cond, visit: &mut impl FnMut(&Link)) {
        self.visit_links(cond, &mut HashSet::default(), visit);
    }

    fn visit_links(&self, cond: Cond, seen: &mut HashSet<Cond>, visit: &mut impl FnMut(&Link)) {
        match self.gate(cond) {
            Some(Gate::Link(link)) => visit(link),
            Some(Gate::Shared(_)) if !seen.insert(cond) => {}
            Some(gate) => self.inputs(gate).for_each(|input| self.visit_links(input, seen, visit)),
            None => {}
        }
    }

    /// The bags that wait for incoming arcs, as their gate, part and entity.
    pub fn bags_with_arcs(&self) -> Vec<(Cond, PartId, EntityId)> {
        let waiting = self.gates.iter().zip(2..).filter_map(|((gate, _), number)| match *gate {
            Gate::Bag { part, target: Some(id), .. } => Some((Cond(number), part, id)),
            _ => None,
        });
        waiting.collect()
    }

    pub fn add_rows(&mut self, bag: Cond, arcs: Vec<Row>) {
        if let Some((Gate::Bag { rows, .. }, _)) = bag.index().map(|index| &mut self.gates[index]) {
            let start = self.rows.len();
            self.rows.extend_from_within(rows.clone());
            self.rows.extend(arcs);
            *rows = start..self.rows.len();
        }
    }
}
