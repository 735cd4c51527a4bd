//! What the graph knows of each node: a byte in memory, and the rest in pages that can spill.

use std::io;

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Entity, EntityId, IdSet};

use super::numbering::{Node, Numbering, too_large};
use super::pager::Pager;
use crate::fault::Fault;
use crate::formula::{Cond, Formula};
use crate::plan::Slot;
use crate::truth::Truth;

/// What an entity says of one target.
pub(crate) enum Fact<'a> {
    Holds,
    /// With an encoded fault, if reasons are wanted.
    Fails(&'a [u8]),
    /// An encoded formula.
    Depends(&'a [u8]),
}

impl<'a> Fact<'a> {
    pub fn write(formula: &Formula, cond: Cond, fault: Option<&Fault>, entity: &Entity, out: &mut Vec<u8>) {
        if cond == Cond::TRUE {
            return out.put(0);
        }
        let start = out.len();
        match fault {
            _ if cond != Cond::FALSE => formula.encode(cond, out),
            Some(fault) => fault.detached(entity).encode(out),
            None => {}
        }
        // The header is written last, since it holds the length, and then moved to the front.
        let length = out.len() - start;
        out.put(1 + 2 * length as u64 + u64::from(cond != Cond::FALSE));
        out[start..].rotate_left(length);
    }

    pub(super) fn read(bytes: &mut &'a [u8]) -> Self {
        let Some(header) = bytes.number().checked_sub(1) else { return Self::Holds };
        let payload = bytes.split_off(..header as usize / 2).unwrap_or_default();
        if header % 2 == 0 { Self::Fails(payload) } else { Self::Depends(payload) }
    }
}

/// A node's truth, and flags.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct State(u8);

impl State {
    const FALSE: u8 = 1;
    const TRUE: u8 = 2;
    /// The input has the entity.
    pub const PRESENT: u8 = 4;
    /// Its record is a formula, not a fault.
    pub const FORMULA: u8 = 8;
    /// It is taken to hold, to see whether a cycle bears that out.
    pub const ASSUMED: u8 = 16;
    pub const QUEUED: u8 = 32;
    /// Its formula is so large that it is looked at only when nothing else is left to do.
    pub const HEAVY: u8 = 64;
    /// Of a node without a formula: another section has settled it, and its record is a explanation.
    pub const TOLD: u8 = Self::HEAVY;
    /// A subset needs it, or the search for absent entities has been here.
    pub const REACHED: u8 = 128;

    pub fn truth(self) -> Truth {
        match self.0 & 3 {
            Self::FALSE => Truth::False,
            Self::TRUE => Truth::True,
            _ => Truth::Unknown,
        }
    }

    pub fn set_truth(&mut self, truth: Truth) {
        self.0 = self.0 & !3 | [Self::FALSE, 0, Self::TRUE][truth as usize];
    }

    pub fn has(self, flag: u8) -> bool {
        self.0 & flag != 0
    }

    /// Returns whether that changed anything.
    pub fn set(&mut self, flag: u8, on: bool) -> bool {
        let changed = self.has(flag) != on;
        self.0 = if on { self.0 | flag } else { self.0 & !flag };
        changed
    }

    /// Makes it true if it is assumed, and returns whether it was.
    pub fn confirm(&mut self) -> bool {
        let was_assumed = self.set(Self::ASSUMED, false);
        if was_assumed {
            self.set_truth(Truth::True);
        }
        was_assumed
    }

    pub fn is_told(self) -> bool {
        self.has(Self::TOLD) && !self.has(Self::FORMULA)
    }

    pub fn is_open_formula(self) -> bool {
        self.has(Self::FORMULA) && self.truth() == Truth::Unknown
    }
}

/// The settled truths of a graph, which threads can share.
pub struct Answers {
    pub(super) numbering: Numbering,
    pub(super) states: Vec<State>,
    /// How many slots stand for an entity's own contents.
    pub(super) own_slots: Slot,
    /// The entities that a followed verdict was compared with.
    pub(super) compared: IdSet,
}

impl Answers {
    pub(super) fn state(&self, id: EntityId, slot: Slot) -> State {
        self.numbering.node(id, slot).map_or(State::default(), |node| self.states[node as usize])
    }

    pub(crate) fn truth(&self, id: EntityId, slot: Slot) -> Truth {
        self.state(id, slot).truth()
    }

    pub(crate) fn is_followed(&self, id: EntityId, slot: Slot) -> bool {
        self.state(id, slot).has(State::REACHED)
    }

    pub(crate) fn is_compared(&self, id: EntityId) -> bool {
        self.compared.contains(id.to_bits())
    }

    /// Whether the verdict of a followed entity rests on this one.
    pub fn needs(&self, id: EntityId) -> bool {
        let is_followed = |node: Node| self.states[node as usize].has(State::REACHED);
        self.is_compared(id)
            || self
                .numbering
                .nodes_of(id)
                .is_some_and(|node_in| (0..self.own_slots).filter_map(node_in).any(is_followed))
    }
}

/// The words that each node has in the pages.
#[derive(Clone, Copy)]
pub(super) enum Field {
    /// Two words: the address of its record, or of its latest arc, or the ordinal of its entity.
    Record = 0,
    /// Its latest edge, from 1.
    Dependents = 2,
    /// The node at the end of its chain of causes, from 1.
    Root = 3,
    /// The length of that chain.
    Depth = 4,
}

pub(super) struct Store {
    pager: Pager,
    nodes: u64,
    words_per_node: u64,
    /// The addresses of runs of `EDGES_PER_RUN` edges.
    edge_runs: Vec<u64>,
    edges: u32,
}

const EDGES_PER_RUN: u32 = 512;

impl Store {
    pub fn new(mut pager: Pager, count: usize, with_chains: bool) -> Self {
        let words_per_node = if with_chains { 5 } else { 3 };
        Self {
            nodes: pager.allocate(count as u64 * words_per_node * 4, 4),
            words_per_node,
            pager,
            edge_runs: Vec::new(),
            edges: 0,
        }
    }

    fn address(&self, node: Node, field: Field) -> u64 {
        self.nodes + (u64::from(node) * self.words_per_node + field as u64) * 4
    }

    pub fn get(&mut self, node: Node, field: Field) -> io::Result<u32> {
        self.pager.word(self.address(node, field))
    }

    pub fn set(&mut self, node: Node, field: Field, word: u32) -> io::Result<()> {
        self.pager.set_word(self.address(node, field), word)
    }

    pub fn wide(&mut self, node: Node) -> io::Result<u64> {
        let address = self.address(node, Field::Record);
        Ok(u64::from(self.pager.word(address)?) | u64::from(self.pager.word(address + 4)?) << 32)
    }

    pub fn set_wide(&mut self, node: Node, number: u64) -> io::Result<()> {
        self.pager.write(self.address(node, Field::Record), &number.to_le_bytes())
    }

    /// Stores `bytes`, and makes them the node's record.
    pub fn set_record(&mut self, node: Node, bytes: &[u8]) -> io::Result<()> {
        let long = [&[u8::MAX][..], &(bytes.len() as u32).to_le_bytes()];
        let short = [&[bytes.len() as u8][..], &[]];
        let parts = if bytes.len() < u8::MAX.into() { short } else { long };
        let start = self.pager.allocate((parts[0].len() + parts[1].len() + bytes.len()) as u64, 1);
        let mut address = start;
        for part in parts.into_iter().chain([bytes]) {
            self.pager.write(address, part)?;
            address += part.len() as u64;
        }
        self.set_wide(node, start)
    }

    /// Reads the record at an address; at 0 there is an empty one.
    pub fn record_at(&mut self, mut address: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
        let mut length = [0; 4];
        if address > 0 {
            self.pager.read(address, &mut length[..1])?;
        }
        if length[0] == u8::MAX {
            self.pager.read(address + 1, &mut length)?;
            address += 4;
        }
        bytes.resize(u32::from_le_bytes(length) as usize, 0);
        self.pager.read(address + 1, bytes)
    }

    fn edge_address(&self, edge: u32) -> u64 {
        self.edge_runs[(edge / EDGES_PER_RUN) as usize] + u64::from(edge % EDGES_PER_RUN) * 8
    }

    pub fn add_dependent(&mut self, node: Node, dependent: Node) -> io::Result<()> {
        if self.edges.is_multiple_of(EDGES_PER_RUN) {
            self.edge_runs.push(self.pager.allocate(u64::from(EDGES_PER_RUN) * 8, 8));
        }
        let (address, earlier) = (self.edge_address(self.edges), self.get(node, Field::Dependents)?);
        self.pager.write(address, [dependent, earlier].map(u32::to_le_bytes).as_flattened())?;
        self.edges = self.edges.checked_add(1).ok_or_else(too_large)?;
        self.set(node, Field::Dependents, self.edges)
    }

    pub fn for_each_dependent(&mut self, node: Node, mut visit: impl FnMut(Node)) -> io::Result<()> {
        let mut next = self.get(node, Field::Dependents)?;
        while let Some(edge) = next.checked_sub(1) {
            let address = self.edge_address(edge);
            visit(self.pager.word(address)?);
            next = self.pager.word(address + 4)?;
        }
        Ok(())
    }
}
