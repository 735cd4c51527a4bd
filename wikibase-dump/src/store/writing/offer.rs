//! A version of an id that a writer is given, and whether it takes the place of an earlier one.

use crate::store::layout::index::{State, Version};
use crate::store::layout::table::Entry;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precedence {
    /// The higher revision wins, and else the later.
    Usual,
    /// The same, but the store keeps what it has of an equal revision. So a daily file can be applied twice.
    Daily,
    /// It is what the wiki has just answered, and always wins.
    Live,
    /// It puts an end to whatever the id turns out to have, and takes over its revision.
    Order,
}

#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub version: Version,
    /// The time of its revision.
    pub modified: Option<u64>,
    pub precedence: Precedence,
}

/// The id, the turn in which it came, the values of its entry, and its time and precedence. They sort by the first two.
pub(super) type Packed = [u64; 6];

impl Offer {
    /// `is_stored` says whether the earlier one is from before this update.
    pub fn replaces(&self, earlier: &Version, is_stored: bool) -> bool {
        if matches!(self.precedence, Precedence::Live | Precedence::Order) {
            return true;
        }
        // The store may never have seen the last edits before a deletion.
        if let (State::Deleted { time }, Some(modified)) = (earlier.state, self.modified)
            && modified <= time
        {
            return false;
        }
        let (Some(own), Some(theirs)) = (self.version.revision, earlier.revision) else { return true };
        let wins_tie = match earlier.state {
            State::Deleted { .. } => false,
            State::Outside { .. } => true,
            State::Entity { .. } | State::Redirect { .. } => {
                !is_stored || self.precedence != Precedence::Daily
            }
        };
        own > theirs || own == theirs && wins_tie
    }

    /// An order comes after all else with its id.
    pub fn pack(self, turn: u64) -> Packed {
        let Entry { key, values: [a, b, c] } = self.version.to_entry();
        let turn = if self.precedence == Precedence::Order { u64::MAX } else { turn };
        [key, turn, a, b, c, self.modified.map_or(0, |time| time + 1) << 2 | self.precedence as u64]
    }

    pub fn unpack([key, _, a, b, c, rest]: Packed) -> Self {
        const ALL: [Precedence; 4] =
            [Precedence::Usual, Precedence::Daily, Precedence::Live, Precedence::Order];
        Self {
            version: Version::of_entry(Entry { key, values: [a, b, c] }),
            modified: (rest >> 2).checked_sub(1),
            precedence: ALL[rest as usize & 3],
        }
    }
}
