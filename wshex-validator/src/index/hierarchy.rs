//! Which classes lie below which, worked out once for all class paths.
//!
//! Each distinct set of classes that a path asks about is a *question*, and has a bit. The cycles of the hierarchy
//! are condensed, and the bits are pushed down from parents to children. Classes with equal bits share a row.

use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use wikibase_dump::{EntityId, IdSet};

use super::Awaited;
use super::bit_rows::{BitRows, RowId};
use super::steps::Steps;
use crate::Validator;
use crate::graph::numbering::{Node, Numbering};
use crate::node::ValueSet;

/// What is above a class, or is the class itself.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ancestry {
    /// The questions that name one of those classes.
    row: RowId,
    /// An index into the lists of absent classes; 0 if none is absent.
    absent: u32,
}

impl Ancestry {
    pub fn is_complete(self) -> bool {
        self.absent == 0
    }
}

pub(crate) struct Hierarchy {
    numbering: Numbering,
    /// For each node.
    ancestries: Vec<Ancestry>,
    rows: BitRows,
    absent: Vec<Awaited>,
}

/// For each node, the questions that name its class, or the target that it is a redirect to.
fn questions_by_node(
    steps: &Steps,
    questions: &[Arc<ValueSet>],
    redirects: &HashMap<EntityId, EntityId>,
    namespace: &str,
) -> HashMap<Node, Vec<usize>> {
    let mut sources = HashMap::<EntityId, Vec<EntityId>>::default();
    for (&from, &to) in redirects {
        sources.entry(to).or_default().push(from);
    }
    let mut named = HashMap::<Node, Vec<usize>>::default();
    for (question, classes) in questions.iter().enumerate() {
        let ids: Vec<EntityId> = match classes.only_entities() {
            Some(listed) => listed.collect(),
            None => {
                let candidates = steps.ids().chain(sources.keys().copied());
                candidates.filter(|&id| classes.has_entity(id, namespace)).collect()
            }
        };
        let redirected = ids.iter().filter_map(|id| sources.get(id)).flatten();
        for node in ids.iter().chain(redirected).filter_map(|&id| steps.numbering.node(id, 0)) {
            named.entry(node).or_default().push(question);
        }
    }
    named
}

impl Hierarchy {
    pub(super) fn new(
        steps: Steps,
        questions: &[Arc<ValueSet>],
        present: &IdSet,
        redirects: &HashMap<EntityId, EntityId>,
        validator: &Validator,
    ) -> io::Result<Self> {
        let options = &validator.options;
        let named = questions_by_node(&steps, questions, redirects, &validator.plan.namespace);
        let mut hierarchy = Self {
            numbering: Numbering::default(),
            ancestries: vec![Ancestry::default(); steps.len()],
            rows: BitRows::new(questions.len(), options.memory / 16, &options.spill_folder),
            // Without reasons, one empty list stands for all.
            absent: vec![Awaited::default(); 2],
        };
        for (node, id) in steps.ids().enumerate() {
            if !present.contains(id.to_bits()) {
                hierarchy.ancestries[node].absent =
                    if options.reasons { hierarchy.add_absent(Awaited::of(vec![id])) } else { 1 };
            }
        }
        let mut parents = Vec::new();
        let mut own_questions = Vec::new();
        steps.for_each_component(|members| {
            parents.clear();
            own_questions.clear();
            for &member in members {
                // The other members are among the parents. They have no bits yet, and so add none.
                let above = steps.from(member).iter().chain([&member]);
                parents.extend(above.map(|&node| hierarchy.ancestries[node as usize]));
                own_questions.extend(named.get(&member).into_iter().flatten());
            }
            let ancestry = Ancestry {
                row: hierarchy.join_rows(&mut parents, &own_questions)?,
                absent: hierarchy.join_absent(&mut parents),
            };
            for &member in members {
                hierarchy.ancestries[member as usize] = ancestry;
            }
            Ok(())
        })?;
        hierarchy.numbering = steps.numbering;
        Ok(hierarchy)
    }

    fn join_rows(&mut self, parents: &mut [Ancestry], own_questions: &[usize]) -> io::Result<RowId> {
        parents.sort_unstable_by_key(|parent| parent.row);
        let rows = parents.chunk_by(|a, b| a.row == b.row).map(|alike| alike[0].row).filter(|&row| row != 0);
        if own_questions.is_empty() && rows.clone().nth(1).is_none() {
            return Ok(rows.clone().next().unwrap_or_default());
        }
        let mut union = self.rows.blank_row();
        for row in rows {
            self.rows.add_to(row, &mut union)?;
        }
        for question in own_questions {
            union[question / 64] |= 1 << (question % 64);
        }
        self.rows.add(&union)
    }

    fn join_absent(&mut self, parents: &mut [Ancestry]) -> u32 {
        parents.sort_unstable_by_key(|parent| parent.absent);
        let alike = parents.chunk_by(|a, b| a.absent == b.absent);
        let mut lists = alike.map(|alike| alike[0].absent).filter(|&list| list != 0);
        if lists.clone().nth(1).is_none() {
            return lists.next().unwrap_or_default();
        }
        let ids = lists.clone().flat_map(|list| self.absent[list as usize].ids());
        let union = Awaited::of(ids.copied().collect());
        let equal = lists.find(|&list| self.absent[list as usize] == union);
        equal.unwrap_or_else(|| self.add_absent(union))
    }

    fn add_absent(&mut self, list: Awaited) -> u32 {
        self.absent.push(list);
        self.absent.len() as u32 - 1
    }

    /// `None` for an entity that has no parents and no children.
    #[inline]
    pub fn ancestry(&self, class: EntityId) -> Option<Ancestry> {
        self.numbering.node(class, 0).map(|node| self.ancestries[node as usize])
    }

    /// Whether a question names the class, or one above it.
    #[inline]
    pub fn answers(&self, ancestry: Ancestry, question: usize) -> io::Result<bool> {
        self.rows.has(ancestry.row, question)
    }

    /// All such questions.
    pub fn questions_met(&self, ancestry: Ancestry) -> io::Result<Vec<usize>> {
        let mut words = self.rows.blank_row();
        self.rows.add_to(ancestry.row, &mut words)?;
        let mut questions = Vec::new();
        for (index, mut word) in words.into_iter().enumerate() {
            while word != 0 {
                questions.push(index * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        Ok(questions)
    }

    pub fn awaited(&self, ancestry: Ancestry) -> &Awaited {
        &self.absent[ancestry.absent as usize]
    }
}
