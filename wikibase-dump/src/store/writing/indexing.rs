//! Decides which version of each id counts, writes the index of a new segment, and marks what that replaces.

use std::io;

use super::NewFile;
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
struct Contest {
    /// What the store has, after the number of its segment.
    old: Option<(usize, Version)>,
    /// The new version that leads, if any beats that.
    new: Option<Version>,
}

struct Indexer<'a> {
    store: &'a Store,
    counts: &'a mut Manifest,
    change: &'a mut StoreChange,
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
        columns: segment.columns,
        index: TableWriter::default(),
        redirects: TableWriter::default(),
        indexed: Indexed { record: segment.record, marks },
    };
    let mut finder = Finder::new(store);
    let mut current_id = None;
    let mut contest = Contest { old: None, new: None };
    segment.versions.drain(|version, is_order| {
        if current_id.replace(version.id) != Some(version.id) {
            indexer.settle(&contest)?;
            contest = Contest { old: finder.version(version.id)?, new: None };
        }
        indexer.enter(version, is_order, &mut contest)
    })?;
    indexer.settle(&contest)?;

    let Indexer { mut columns, index, redirects, mut indexed, .. } = indexer;
    indexed.record.index = index.finish(&mut columns)?;
    indexed.record.redirects = redirects.finish(&mut columns)?;
    indexed.record.columns = columns.finish()?;
    Ok(indexed)
}

impl Indexer<'_> {
    fn enter(&mut self, mut version: Version, is_order: bool, contest: &mut Contest) -> io::Result<()> {
        let leader = contest.new.or(contest.old.map(|(_, old)| old));
        if is_order {
            let Some(held) = leader.filter(|leader| !matches!(leader.state, State::Deleted { .. })) else {
                self.change.unknown.push(version.id);
                return Ok(());
            };
            version.revision = held.revision;
        }
        let mut loser = Some(version);
        if leader.is_none_or(|leader| version.replaces(&leader)) {
            loser = contest.new.replace(version);
        }
        match loser.map(|loser| loser.state) {
            Some(State::Entity { ordinal, .. }) => {
                self.change.outdated += 1;
                self.mark(self.store.segments().len(), ordinal)?;
            }
            Some(State::Redirect { .. }) => self.change.outdated += 1,
            Some(State::Deleted { .. }) | None => {}
        }
        Ok(())
    }

    fn settle(&mut self, contest: &Contest) -> io::Result<()> {
        let Some(new) = contest.new else { return Ok(()) };
        let mut had_entity = false;
        if let Some((segment, old)) = contest.old {
            let count = self.count_of(&old);
            *count = count.saturating_sub(1);
            if let State::Entity { ordinal, .. } = old.state {
                had_entity = true;
                self.mark(segment, ordinal)?;
            }
        }
        *self.count_of(&new) += 1;
        match new.state {
            State::Entity { .. } if had_entity => self.change.replaced += 1,
            State::Entity { .. } => self.change.added += 1,
            State::Deleted { .. } => self.change.deleted += 1,
            State::Redirect { .. } => {
                self.change.redirects += 1;
                self.redirects.push(Entry { key: new.id.to_bits(), values: [0; 3] }, &mut self.columns)?;
            }
        }
        self.indexed.record.ids += 1;
        self.index.push(new.to_entry(), &mut self.columns)
    }

    fn count_of(&mut self, version: &Version) -> &mut u64 {
        match version.state {
            State::Entity { .. } => {
                self.counts.entities.entry(version.id.kind().name().to_owned()).or_default()
            }
            State::Redirect { .. } => &mut self.counts.redirects,
            State::Deleted { .. } => &mut self.counts.deleted,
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
