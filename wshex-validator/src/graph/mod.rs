//! Verdicts across a whole input.
//!
//! One pass logs, for every entity, what it says of each target, and notes which pairs anything asks about.
//! Only those pairs become nodes. The log is then read into them, and a fixpoint settles them.

mod batch;
mod chains;
mod fixpoint;
mod follow;
pub(crate) mod numbering;
mod pager;
pub mod section;
mod store;

use std::io;
use std::panic::AssertUnwindSafe;

use foldhash::HashMap;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{EntityId, IdSet};

pub(crate) use self::batch::Batch;
pub(crate) use self::follow::put_compared;
use self::follow::{Comparisons, take_compared};
use self::numbering::{Node, Numbering, too_large};
use self::pager::Pager;
pub use self::store::Answers;
pub(crate) use self::store::Fact;
use self::store::{State, Store};
use crate::bag::Solver;
use crate::eval::Evaluator;
use crate::formula::{Blame, Cond, Formula, Row};

use crate::plan::Slot;
use crate::reasons::{Narrator, add_blames};
use crate::truth::Truth;
use crate::{Index, Judgement, Outcome, Spool, Validator};

/// Gathers what the judges record, in input order.
pub struct GraphBuilder<'v> {
    validator: &'v Validator,
    index: &'v Index,
    numbering: Numbering,
    facts: Spool,
    arcs: Spool,
    comparisons: Spool,
    records: u64,
}

impl<'v> GraphBuilder<'v> {
    /// An empty graph.
    pub fn new(validator: &'v Validator) -> Self {
        Self::over(validator, &validator.index)
    }

    pub(crate) fn over(validator: &'v Validator, index: &'v Index) -> Self {
        Self {
            validator,
            index,
            numbering: Numbering::new(validator.plan.slots()),
            facts: validator.spool(),
            arcs: validator.spool(),
            comparisons: validator.spool(),
            records: 0,
        }
    }

    /// Takes what [`Judge::facts`](crate::Judge::facts) wrote for the next record.
    pub fn add(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut bytes = asked_in(bytes, |id, slot| self.numbering.insert(id, slot));

        self.records += 1;
        self.facts.push(&[bytes.run()])?;
        let arcs = bytes.run();
        if !arcs.is_empty() {
            self.arcs.push(&[&self.records.to_le_bytes(), arcs])?;
        }
        let comparisons = bytes.run();
        if !comparisons.is_empty() {
            self.comparisons.push(&[comparisons])?;
        }
        Ok(())
    }

    /// Visits the entities that the facts of a record ask about. Unless the validator
    /// [asks of all](Validator::asks_of_all), the facts of no others are needed.
    #[doc(hidden)]
    pub fn asked_entities(facts: &[u8], mut visit: impl FnMut(EntityId)) {
        asked_in(facts, |id, _| visit(id));
    }

    /// Settles all that the entities ask of each other.
    pub fn settle(self) -> io::Result<Graph<'v>> {
        let mut graph = Graph::new(self.validator, self.index, self.numbering)?;
        let mut ordinal = 0;
        self.facts.drain(|facts| {
            ordinal += 1;
            graph.load_facts(facts, ordinal)
        })?;
        self.arcs.drain(|arcs| graph.load_arcs(arcs))?;
        graph.load_absent()?;
        graph.reach_fixpoint()?;
        graph.comparisons.of_pairs = Some(self.comparisons);
        if self.validator.plan.looks_up {
            graph.lookups = Some(AssertUnwindSafe(Box::new(Evaluator::new(self.validator, self.index))));
        }
        Ok(graph)
    }
}

/// A settled graph, which turns residues into outcomes.
pub struct Graph<'v> {
    validator: &'v Validator,
    index: &'v Index,
    /// Answers for the residues, if the plan looks entities up. The graph then has no nodes.
    lookups: Option<AssertUnwindSafe<Box<Evaluator<'v>>>>,
    /// Whether nodes know their chains of causes.
    has_chains: bool,
    /// For the nodes with large formulas, the cause that their chains go on with.
    nearest_blames: HashMap<Node, Option<Blame>>,
    comparisons: Comparisons,
    answers: Answers,
    store: Store,
    /// The formula of the node that was last opened.
    formula: Formula,
    solver: Solver,
    /// How many gates, rows and incoming statements that formula was made from.
    work: usize,
    record: Vec<u8>,
    blames: Vec<Blame>,
    /// The formula of the residue that was last finished.
    focus: (Formula, Cond),
}

/// Makes `payload` the record of a node. Of two entities with one id, the later thus wins.
fn enter(
    store: &mut Store,
    buffer: &mut Vec<u8>,
    node: Node,
    (id, slot): (EntityId, Slot),
    payload: &[u8],
) -> io::Result<()> {
    buffer.clear();
    buffer.put_id(id);
    buffer.put(slot.into());
    buffer.extend_from_slice(payload);
    store.set_record(node, buffer)
}

impl<'v> Graph<'v> {
    fn new(validator: &'v Validator, index: &'v Index, numbering: Numbering) -> io::Result<Self> {
        Ok(Self { index, ..Self::with_chains(validator, numbering, validator.options.reasons)? })
    }

    fn with_chains(validator: &'v Validator, mut numbering: Numbering, has_chains: bool) -> io::Result<Self> {
        let Validator { plan, options, index, .. } = validator;
        let count = numbering.close().ok_or_else(too_large)?;

        let pager = Pager::new(&options.spill_folder, (options.memory / 8 * 7).saturating_sub(count));
        let own_slots = plan.slots().min(plan.remote.len() + 1) as Slot;
        Ok(Self {
            validator,
            index,
            lookups: None,
            has_chains,
            nearest_blames: HashMap::default(),
            comparisons: Comparisons::default(),
            answers: Answers {
                numbering,
                states: vec![State::default(); count],
                own_slots,
                compared: IdSet::default(),
            },
            store: Store::new(pager, count, has_chains),
            formula: Formula::default(),
            solver: Solver::default(),
            work: 0,
            record: Vec::new(),
            blames: Vec::new(),
            focus: (Formula::default(), Cond::TRUE),
        })
    }

    fn load_facts(&mut self, mut bytes: &[u8], ordinal: u64) -> io::Result<()> {
        let Validator { plan, options, .. } = self.validator;
        while !bytes.is_empty() {
            let (id, mut facts) = (bytes.id(), bytes.run());
            let Some(node_in) = self.answers.numbering.nodes_of(id) else { continue };
            for slot in 0..plan.holder_slot() {
                let fact = Fact::read(&mut facts);
                let Some(node) = node_in(slot) else { continue };
                let mut state = State::default();
                state.set(State::PRESENT, true);
                match fact {
                    Fact::Holds => state.set_truth(Truth::True),
                    Fact::Fails(_) => state.set_truth(Truth::False),
                    Fact::Depends(_) => _ = state.set(State::FORMULA, true),
                }
                self.answers.states[node as usize] = state;
                match fact {
                    Fact::Fails(payload) if options.reasons => {
                        enter(&mut self.store, &mut self.record, node, (id, slot), payload)?
                    }
                    Fact::Depends(payload) => {
                        enter(&mut self.store, &mut self.record, node, (id, slot), payload)?
                    }
                    _ => {}
                }
            }
            if let Some(holder) = (!plan.inverse.is_empty()).then(|| node_in(plan.holder_slot())).flatten() {
                self.store.set_wide(holder, ordinal)?;
            }
        }
        Ok(())
    }

    /// Links each arc into a list at its target, unless a later entity has the id of its source.
    fn load_arcs(&mut self, record: &[u8]) -> io::Result<()> {
        let Some((ordinal, mut bytes)) = record.split_first_chunk() else { return Ok(()) };
        while !bytes.is_empty() {
            let (source, target, slot, row) = (bytes.id(), bytes.id(), bytes.number() as Slot, bytes.run());
            let numbering = &self.answers.numbering;
            let (Some(holder), Some(list)) =
                (numbering.node(source, self.validator.plan.holder_slot()), numbering.node(target, slot))
            else {
                continue;
            };
            if self.store.wide(holder)? == u64::from_le_bytes(*ordinal) {
                self.link_arc(list, source, row)?;
            }
        }
        Ok(())
    }

    fn link_arc(&mut self, list: Node, source: EntityId, row: &[u8]) -> io::Result<()> {
        self.record.clear();
        self.record.put(self.store.wide(list)?);
        self.record.put_id(source);
        self.record.extend_from_slice(row);
        self.store.set_record(list, &self.record)
    }

    fn load_absent(&mut self) -> io::Result<()> {
        let Validator { plan, options, .. } = self.validator;
        let mut evaluator = Evaluator::new(self.validator, self.index);
        let mut payload = Vec::new();
        for ((node, state), (id, slot)) in
            (0..).zip(&mut self.answers.states).zip(self.answers.numbering.pairs())
        {
            if state.has(State::PRESENT) || slot >= plan.holder_slot() {
                continue;
            }
            evaluator.reset();
            payload.clear();
            let cond = evaluator.test_absent(id, slot);
            state.set_truth(evaluator.formula.truth(cond));
            // Even an entity without statements has those that point at it.
            if !cond.is_constant() && !evaluator.formula.bags_with_arcs().is_empty() {
                state.set(State::FORMULA, true);
                evaluator.formula.encode(cond, &mut payload);
            }
            if options.reasons || state.has(State::FORMULA) {
                enter(&mut self.store, &mut self.record, node, (id, slot), &payload)?;
            }
        }
        evaluator.lookups.take_failure()
    }

    /// Reads a node's record into `self.record`, and returns its entity, its slot and where its payload begins.
    fn read_record(&mut self, node: Node) -> io::Result<(EntityId, Slot, usize)> {
        let address = self.store.wide(node)?;
        self.store.record_at(address, &mut self.record)?;
        let mut bytes = &self.record[..];
        Ok((bytes.id(), bytes.number() as Slot, self.record.len() - bytes.len()))
    }

    /// Reads a node's formula into `self.formula`, and settles it by what is known and what is assumed.
    fn open(&mut self, node: Node) -> io::Result<(Cond, Truth)> {
        let (_, _, start) = self.read_record(node)?;
        self.formula.clear();
        let cond = self.formula.decode(&mut &self.record[start..]);
        self.work = self.formula.size();
        self.add_arcs()?;
        Ok((cond, self.settle(cond)))
    }

    fn settle(&mut self, cond: Cond) -> Truth {
        if let Some(evaluator) = &mut self.lookups {
            return evaluator.settle_by_lookups(&mut self.formula, cond);
        }
        let answers = &self.answers;
        self.formula.settle(cond, &self.validator.plan, &mut self.solver, &mut |link| match answers
            .state(link.id, link.slot)
        {
            state if state.has(State::ASSUMED) => Truth::True,
            state => state.truth(),
        })
    }

    /// The nodes that list the arcs of a part at an entity.
    fn arc_lists(validator: &Validator, answers: &Answers, part: usize, id: EntityId) -> Vec<Node> {
        let keys = validator.plan.inverse.iter().enumerate().filter(|(_, key)| key.0 == part);
        keys.filter_map(|(index, _)| answers.numbering.node(id, validator.plan.arcs_slot(index))).collect()
    }

    fn add_arcs(&mut self) -> io::Result<()> {
        if self.validator.plan.inverse.is_empty() {
            return Ok(());
        }
        for (bag, part, id) in self.formula.bags_with_arcs() {
            let (mut rows, mut alike) = (Vec::<Row>::new(), HashMap::<Vec<u8>, usize>::default());
            for list in Self::arc_lists(self.validator, &self.answers, part, id) {
                let mut address = self.store.wide(list)?;
                while address > 0 {
                    self.work += 1;
                    self.store.record_at(address, &mut self.record)?;
                    let mut bytes = &self.record[..];
                    address = bytes.number();
                    let source = Some(bytes.id());
                    // Millions of statements can point at one entity. Unless each is to be followed, equal ones share a row.
                    if let Some(&row) = alike.get(bytes) {
                        rows[row].count += 1;
                        continue;
                    }
                    if !self.validator.options.follow && alike.len() < 64 {
                        alike.insert(bytes.to_vec(), rows.len());
                    }
                    rows.push(Row { source, ..self.formula.decode_row(&mut bytes) });
                }
            }
            rows.reverse();
            self.formula.add_rows(bag, rows);
        }
        Ok(())
    }

    /// Judges a pending entity, and fills in `outcome` if it is chosen.
    pub fn finish(&mut self, residue: &[u8], outcome: &mut Outcome) -> io::Result<Judgement> {
        let judgement = self.settle_residue(residue, outcome)?;
        if let Some(evaluator) = &mut self.lookups {
            evaluator.lookups.take_failure()?;
        }
        Ok(judgement)
    }

    fn settle_residue(&mut self, mut residue: &[u8], outcome: &mut Outcome) -> io::Result<Judgement> {
        let validator = self.validator;
        self.formula.clear();
        let id = residue.id();
        let chosen = self.formula.decode(&mut residue);
        let cond = self.formula.decode(&mut residue);
        take_compared(&mut residue, &mut self.comparisons.of_focus);
        if let Some(evaluator) = &mut self.lookups {
            evaluator.begin(id);
        }
        match self.settle(chosen) {
            Truth::False => return Ok(Judgement::NotChosen),
            Truth::Unknown => {
                std::mem::swap(&mut self.formula, &mut self.focus.0);
                self.focus.1 = chosen;
                return Ok(Judgement::Unplaced);
            }
            Truth::True => {}
        }
        self.add_arcs()?;
        outcome.begin(id, self.settle(cond));
        (outcome.causes, outcome.reasons, outcome.tested) =
            postcard::from_bytes(residue).map_err(io::Error::other)?;

        // Telling the reasons opens other formulas, so this one steps aside.
        let formula = std::mem::replace(&mut self.formula, std::mem::take(&mut self.focus.0));
        let narrator: Option<&mut dyn Narrator> = match &mut self.lookups {
            _ if !validator.options.reasons => None,
            Some(evaluator) => Some(&mut ***evaluator),
            None => Some(self),
        };
        add_blames(validator, &formula, cond, narrator, outcome)?;
        self.focus = (formula, cond);
        Ok(Judgement::Decided)
    }
}

/// Visits the pairs that the facts of a record ask about, and returns the rest of those facts.
pub(crate) fn asked_in<T>(mut facts: &[u8], mut visit: impl FnMut(EntityId, Slot) -> T) -> &[u8] {
    for _ in 0..facts.number() {
        let id = facts.id();
        visit(id, facts.number() as Slot);
    }
    facts
}
