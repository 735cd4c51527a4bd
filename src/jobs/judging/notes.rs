//! What the collector is told of each entity.

use std::io;

use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use wshex_validator::Cause;

use super::Judging;
use crate::findings::ranking::Key;
use crate::findings::statistics::{Mark, marks_of};
use crate::jobs::summary::root_key;
use crate::{Comparison, EntityId, Outcome, Reason, Verdict};

#[derive(Serialize, Deserialize)]
pub(crate) enum Note<'n> {
    /// The next notes of this record are of the shape with this number, and not of the first.
    Shape(usize),
    /// Output that must wait for a pending verdict of the same record.
    Text(#[serde(borrow)] &'n Bytes),
    Decided(EntityId, Verdict),
    /// So many entities conform, which a screen has cleared.
    Cleared(u64),
    /// One of them, after how far its ordinal lies past that of the first. Sent only if they are noted for a later pass.
    Kept(u32, EntityId),
    /// An entity has no faults but those that it had before the edits, or in the baseline.
    Unchanged,
    /// A cause of the last verdict.
    Cause(EntityId, Cause, Verdict),
    /// A root of the last failure, and whether it has no other reason.
    Root(EntityId, Key, bool),
    /// An entity that the last verdict waits for, and whether it waits for nothing else.
    Awaited(EntityId, EntityId, bool),
    /// What happened to an entity at the places of the schema.
    Marks(Vec<(Cause, Mark)>),
    Compared(Comparison),
    /// Whether an entity is chosen hangs on an absent class.
    Unplaced,
    /// The residue of an entity whose verdict waits for others.
    Pending(#[serde(borrow)] &'n Bytes),
    /// What others may ask of a record.
    Facts(#[serde(borrow)] &'n Bytes),
    /// A record is not in the store that facts are read from on demand.
    Unstored(EntityId),
    InFocus(EntityId),
    Absent(EntityId),
}

/// What the reasons give, each once, and whether they all give the same.
fn distinct<T: Ord>(reasons: &[Reason], of_reason: impl Fn(&Reason) -> Option<T>) -> (Vec<T>, bool) {
    let mut found: Vec<T> = reasons.iter().filter_map(of_reason).collect();
    let is_complete = found.len() == reasons.len();
    found.sort_unstable();
    found.dedup();
    let is_alone = is_complete && found.len() == 1;
    (found, is_alone)
}

impl Judging<'_> {
    /// Drops the reasons that are known from before, and notes the rest of a final outcome. Returns whether it is to be reported.
    pub(super) fn conclude(
        &self,
        outcome: &mut Outcome,
        mut note: impl FnMut(Note<'static>) -> io::Result<()>,
    ) -> io::Result<bool> {
        if self.statistics {
            note(Note::Marks(marks_of(outcome)))?;
        }
        let earlier = self.earlier.and_then(|earlier| earlier.get(&outcome.id));
        let mut is_news = earlier.is_none_or(|earlier| outcome.keep_what_is_new(earlier));
        if let Some(baseline) = self.baseline {
            let comparison = baseline.sift_reasons(self.name, outcome)?;
            is_news &= comparison.new > 0 || comparison.unchanged == 0;
            if comparison != Comparison::default() {
                note(Note::Compared(comparison))?;
            }
        }
        if !is_news {
            return note(Note::Unchanged).map(|()| false);
        }

        let Outcome { id, verdict, ref reasons, .. } = *outcome;
        note(Note::Decided(id, verdict))?;
        for &cause in &outcome.causes {
            note(Note::Cause(id, cause, Verdict::Fails))?;
        }
        if self.ranks && verdict == Verdict::Fails {
            let (roots, is_alone) = distinct(reasons, root_key);
            for root in roots {
                note(Note::Root(id, root, is_alone))?;
            }
        } else if self.ranks && verdict == Verdict::Undecided {
            for cause in distinct(reasons, |reason| reason.open_cause).0 {
                note(Note::Cause(id, cause, verdict))?;
            }
            let (awaited, is_alone) = distinct(reasons, |reason| reason.absent);
            for absent in awaited {
                note(Note::Awaited(id, absent, is_alone))?;
            }
        }
        Ok(true)
    }
}
