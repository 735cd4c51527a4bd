//! Formulas as bytes, in prefix order.

use std::ops::Range;

use wikibase_dump::wire::{Put, Take};

use super::{Cond, Doubt, Formula, Gate, Held, Link, Place, Row, Written};
use crate::fault::Fault;
use crate::truth::Truth;

const LINK: u64 = 2;
const DOUBT: u64 = 3;
const NOT: u64 = 4;
const ALL: u64 = 5;
const ANY: u64 = 6;
const COUNT: u64 = 7;
const BAG: u64 = 8;
const SHARED: u64 = 9;
/// A shared gate that was written before.
const AGAIN: u64 = 10;
const ABSENT: u64 = 11;
const HELD: u64 = 12;

/// The doubts that name no entity.
const PLAIN_DOUBTS: [Doubt; 12] = [
    Doubt::Recursion,
    Doubt::Incoming,
    Doubt::SharedIncoming,
    Doubt::Stated,
    Doubt::NoDatatype,
    Doubt::CostlyPattern,
    Doubt::CostlyMatch,
    Doubt::NoRevision,
    Doubt::Partial,
    Doubt::Commons,
    Doubt::Extension,
    Doubt::FileDetails,
];

impl Formula {
    pub fn encode(&self, cond: Cond, out: &mut Vec<u8>) {
        self.put_gate(cond, &mut Written::default(), out);
    }

    pub fn encode_row(&self, row: &Row, out: &mut Vec<u8>) {
        self.put_row(row, &mut Written::default(), out);
    }

    /// Adds what [`encode`](Self::encode) wrote. Its gates are unknown until they are settled.
    pub fn decode(&mut self, bytes: &mut &[u8]) -> Cond {
        self.decoded.clear();
        self.take_gate(bytes)
    }

    pub fn decode_row(&mut self, bytes: &mut &[u8]) -> Row {
        self.decoded.clear();
        self.take_row(bytes)
    }

    fn put_gate(&self, cond: Cond, written: &mut Written, out: &mut Vec<u8>) {
        let Some(gate) = self.gate(cond) else { return out.put(cond.0.into()) };
        let mut header = |numbers: &[u64]| numbers.iter().for_each(|&number| out.put(number));
        match gate {
            Gate::Link(Link { id, slot, place }) => {
                header(&[LINK, (*slot).into()]);
                out.put_id(*id);
                return self.encode_place(place, out);
            }
            Gate::Doubt(Doubt::Absent(id), place) => {
                header(&[ABSENT]);
                out.put_id(*id);
                return self.encode_place(place, out);
            }
            Gate::Held(held) => {
                header(&[HELD]);
                held.fault.encode(out);
                out.put_bytes(held.statement.as_bytes());
                return out.put_bytes(held.value.as_deref().unwrap_or_default().as_bytes());
            }
            Gate::Shared(inner) => {
                if let Some(&number) = written.get(&cond) {
                    return header(&[AGAIN, number as u64]);
                }
                header(&[SHARED]);
                self.put_gate(*inner, written, out);
                written.insert(cond, written.len());
                return;
            }
            Gate::Doubt(doubt, place) => {
                let number = PLAIN_DOUBTS.iter().position(|plain| plain == doubt);
                header(&[DOUBT, number.unwrap_or_default() as u64]);
                return self.encode_place(place, out);
            }
            Gate::Bag { part, rows, target } => {
                header(&[BAG, *part as u64, rows.len() as u64, target.is_some().into()]);
                target.iter().for_each(|&id| out.put_id(id));
                return self.rows[rows.clone()].iter().for_each(|row| self.put_row(row, written, out));
            }
            Gate::Not(_) => header(&[NOT]),
            Gate::All(operands) => header(&[ALL, operands.len() as u64]),
            Gate::Any(operands, site) => header(&[ANY, (*site).into(), operands.len() as u64]),
            Gate::Count { operands, sure, site } => {
                header(&[COUNT, (*site).into(), *sure, operands.len() as u64])
            }
        }
        self.inputs(gate).for_each(|input| self.put_gate(input, written, out));
    }

    fn encode_place(&self, place: &Place, out: &mut Vec<u8>) {
        out.put(place.site.into());
        out.put_bytes(self.text[place.statement.clone()].as_bytes());
    }

    fn put_row(&self, row: &Row, written: &mut Written, out: &mut Vec<u8>) {
        out.put((row.tests.len() as u64) << 1 | u64::from(row.extra));
        for &(leaf, cond) in &self.tests[row.tests.clone()] {
            out.put(leaf.into());
            self.put_gate(cond, written, out);
        }
    }

    fn take_gate(&mut self, bytes: &mut &[u8]) -> Cond {
        let gate = match bytes.number() {
            LINK => Gate::Link(Link {
                slot: bytes.number() as u32,
                id: bytes.id(),
                place: self.decode_place(bytes),
            }),
            ABSENT => Gate::Doubt(Doubt::Absent(bytes.id()), self.decode_place(bytes)),
            DOUBT => Gate::Doubt(PLAIN_DOUBTS[bytes.number() as usize], self.decode_place(bytes)),
            SHARED => {
                let inner = self.take_gate(bytes);
                let shared = self.add(Gate::Shared(inner), Truth::Unknown);
                self.decoded.push(shared);
                return shared;
            }
            AGAIN => return self.decoded[bytes.number() as usize],
            HELD => {
                let fault = Fault::decode(bytes);
                let statement = bytes.text().to_owned();
                let value = Some(bytes.text()).filter(|text| !text.is_empty());
                return self.held(Held { fault, statement, value: value.map(str::to_owned) });
            }

            NOT => Gate::Not(self.take_gate(bytes)),
            ALL => Gate::All(self.decode_operands(bytes)),
            ANY => {
                let site = bytes.number() as u32;
                Gate::Any(self.decode_operands(bytes), site)
            }
            COUNT => Gate::Count {
                site: bytes.number() as u32,
                sure: bytes.number(),
                operands: self.decode_operands(bytes),
            },
            BAG => {
                let (part, count, target) =
                    (bytes.number() as usize, bytes.number(), (bytes.number() == 1).then(|| bytes.id()));
                let rows: Vec<Row> = (0..count).map(|_| self.take_row(bytes)).collect();
                let start = self.rows.len();
                self.rows.extend(rows);
                Gate::Bag { part, rows: start..self.rows.len(), target }
            }
            constant => return Cond::from(constant == 1),
        };
        self.add(gate, Truth::Unknown)
    }

    fn decode_place(&mut self, bytes: &mut &[u8]) -> Place {
        let (site, start) = (bytes.number() as u32, self.text.len());
        self.text.push_str(bytes.text());
        Place { site, statement: start..self.text.len() }
    }

    /// Their room is taken first, since each operand may have operands of its own.
    fn decode_operands(&mut self, bytes: &mut &[u8]) -> Range<usize> {
        let range = self.operands.len()..self.operands.len() + bytes.number() as usize;
        self.operands.resize(range.end, Cond::FALSE);
        range.clone().for_each(|at| self.operands[at] = self.take_gate(bytes));
        range
    }

    fn take_row(&mut self, bytes: &mut &[u8]) -> Row {
        let header = bytes.number();
        let tests = self.tests.len()..self.tests.len() + (header >> 1) as usize;
        self.tests.resize(tests.end, (0, Cond::FALSE));
        tests.clone().for_each(|at| self.tests[at] = (bytes.number() as u32, self.take_gate(bytes)));
        Row { tests, extra: header & 1 == 1, source: None, count: 1 }
    }
}
