//! Decides which version of each id counts, writes the index of a new segment, and marks what that replaces.

use std::io;

use super::NewFile;
use super::offer::{Offer, Precedence};
use super::segment::Unindexed;
use crate::store::layout::dead::Marks;
use crate::store::layout::index::{State, Version};
use crate::store::layout::manifest::{Manifest, SegmentRecord};
use crate::store::layout::table::{Entry, TableWriter};
use crate::store::reading::Finder;
use crate::store::{Store, StoreChange};

pub(super) struct Indexed {
    pub record: SegmentRecord,
    /// For each segment of the store and then the new one, its marks if it has got any.
    pub marks: Vec<Option<Marks>>,
}

/// The versions of one id so far.
#[derive(Default)]
struct Contest {
    /// What the store has, after the number of its segment.
    old: Option<(usize, Version)>,
    /// The new version that leads, if any beats that.
    new: Option<Offer>,
}

struct Indexer<'a> {
    store: &'a Store,
    counts: &'a mut Manifest,
    change: &'a mut StoreChange,
    forgets_before: u64,
    columns: NewFile,
    index: TableWriter,
    redirects: TableWriter,
    indexed: Indexed,
}

/// `counts` and `change` are told of what is added, replaced and deleted.
pub(super) fn index(
    segment: Unindexed<'_>,
    store: &Store,
    counts: &mut Manifest,
    change: &mut StoreChange,
) -> io::Result<Indexed> {
    let marks = (0..=store.segments().len()).map(|_| None).collect();
    let mut indexer = Indexer {
        store,
        counts,
        change,
        forgets_before: segment.forgets_before,
        columns: segment.columns,
        index: TableWriter::default(),
        redirects: TableWriter::default(),
        indexed: Indexed { record: segment.record, marks },
    };
    let mut finder = Finder::new(store);
    let mut current_id = None;
    let mut contest = Contest::default();
    segment.versions.drain(|offer| {
        let id = offer.version.id;
        if current_id.replace(id) != Some(id) {
            indexer.settle(&contest)?;
            contest = Contest { old: finder.version(id)?, new: None };
        }
        indexer.enter(offer, &mut contest)
    })?;
    indexer.settle(&contest)?;

    let Indexer { mut columns, index, redirects, mut indexed, .. } = indexer;
    indexed.record.index = index.finish(&mut columns)?;
    indexed.record.redirects = redirects.finish(&mut columns)?;
    indexed.record.columns = columns.finish()?;
    Ok(indexed)
}

impl Indexer<'_> {
    fn enter(&mut self, mut offer: Offer, contest: &mut Contest) -> io::Result<()> {
        let leader = contest.new.map(|new| new.version).or(contest.old.map(|(_, old)| old));
        if offer.precedence == Precedence::Order {
            offer.version.revision = leader.and_then(|leader| leader.revision);
            if let (State::Outside { datatype }, Some(State::Entity { datatype: known, .. })) =
                (&mut offer.version.state, leader.map(|leader| leader.state))
            {
                *datatype = known;
            }
        }
        let wins = leader.is_none_or(|leader| offer.replaces(&leader, contest.new.is_none()));
        if wins && matches!(offer.version.state, State::Deleted { .. }) {
            match leader.map(|leader| leader.state) {
                Some(State::Entity { .. } | State::Redirect { .. }) => self.change.deleted += 1,
                _ if offer.precedence == Precedence::Order => self.change.unknown.push(offer.version.id),
                _ => {}
            }
        }
        let loser = if wins { contest.new.replace(offer) } else { Some(offer) };
        match loser.map(|loser| loser.version.state) {
            Some(State::Entity { ordinal, .. }) => {
                self.change.outdated += 1;
                self.mark(self.store.segments().len(), ordinal)?;
            }
            Some(State::Redirect { .. }) => self.change.outdated += 1,
            Some(State::Deleted { .. } | State::Outside { .. }) | None => {}
        }
        Ok(())
    }

    fn settle(&mut self, contest: &Contest) -> io::Result<()> {
        let Some(Offer { version: new, modified, .. }) = contest.new else { return Ok(()) };
        let mut had_entity = false;
        if let Some((segment, old)) = contest.old {
            if let Some(count) = self.count_of(&old) {
                *count = count.saturating_sub(1);
            }
            if let State::Entity { ordinal, .. } = old.state {
                had_entity = true;
                self.mark(segment, ordinal)?;
            }
        }
        if let Some(count) = self.count_of(&new) {
            *count += 1;
        }
        match new.state {
            State::Entity { .. } if had_entity => self.change.replaced += 1,
            State::Entity { .. } => self.change.added += 1,
            State::Outside { .. } if had_entity => self.change.left += 1,
            State::Outside { datatype: None } if modified.is_some_and(|time| time < self.forgets_before) => {
                return Ok(());
            }
            State::Outside { .. } | State::Deleted { .. } => {}
            State::Redirect { .. } => {
                self.change.redirects += 1;
                self.redirects.push(Entry { key: new.id.to_bits(), values: [0; 3] }, &mut self.columns)?;
            }
        }
        self.indexed.record.ids += 1;
        self.index.push(new.to_entry(), &mut self.columns)
    }

    fn count_of(&mut self, version: &Version) -> Option<&mut u64> {
        match version.state {
            State::Entity { .. } => {
                Some(self.counts.entities.entry(version.id.kind().name().to_owned()).or_default())
            }
            State::Redirect { .. } => Some(&mut self.counts.redirects),
            State::Deleted { .. } => Some(&mut self.counts.deleted),
            State::Outside { .. } => None,
        }
    }

    fn mark(&mut self, segment: usize, ordinal: u64) -> io::Result<()> {
        let marks = match (&mut self.indexed.marks[segment], self.store.segments().get(segment)) {
            (Some(marks), _) => marks,
            (none, Some(old)) => none.insert(Marks::read(old.dead.as_ref(), old.record.entities)?),
            (none, None) => none.insert(Marks::read(None, self.indexed.record.entities)?),
        };
        marks.mark(ordinal);
        Ok(())
    }
}
