//! How many records a trial run may keep.

/// Counts kept records, which must come in input order.
#[derive(Clone, Copy)]
pub(crate) struct Quota {
    room: u64,
    /// The ordinal of the last kept record, which counts once however many of its forms and senses are kept.
    last: Option<u64>,
    may_stop: bool,
}

impl Quota {
    /// `may_stop` says that no later pass needs the rest of the input.
    pub fn new(most: u64, may_stop: bool) -> Self {
        Self { room: most, last: None, may_stop }
    }

    pub(super) fn count(&mut self, ordinal: u64) {
        if self.last != Some(ordinal) {
            self.last = Some(ordinal);
            self.room = self.room.saturating_sub(1);
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.room == 0
    }

    /// Whether a record comes too late to count.
    pub(super) fn excludes(&self, ordinal: u64) -> bool {
        self.is_full() && self.last != Some(ordinal)
    }

    pub(super) fn ends_pass(&self) -> bool {
        self.is_full() && self.may_stop
    }
}
