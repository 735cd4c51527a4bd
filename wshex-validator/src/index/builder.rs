//! From the notes of a whole input to its index.

use std::collections::BTreeSet;
use std::io;

use foldhash::HashMap;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{EntityId, IdSet, PropertyId};

use super::cycles::Cycles;
use super::duplicates::{self, Use};
use super::hierarchy::Hierarchy;
use super::notes::{Entry, Standing, Tag, entries};
use super::steps::StepsBuilder;
use super::{EMPTY_DIGEST, Index, Units, key_of};
use crate::Validator;
use crate::spill_map::SpillMapBuilder;

/// Takes the notes in input order.
pub struct IndexBuilder<'v> {
    validator: &'v Validator,
    /// A share lacks the uses that ask for those which it has.
    is_share: bool,
    present: IdSet,
    stubs: IdSet,
    /// The ids that several records have.
    repeated: IdSet,
    /// Where each redirect leads.
    redirects: HashMap<EntityId, EntityId>,
    digests: SpillMapBuilder,
    uses: SpillMapBuilder,
    incoming: SpillMapBuilder,
    units: HashMap<EntityId, (u64, EntityId, String)>,
    hierarchies: Vec<StepsBuilder>,
    cycles: HashMap<PropertyId, StepsBuilder>,
    pages: BTreeSet<String>,
    records: u64,
    /// That count, as bytes.
    ordinal: Vec<u8>,
}

impl<'v> IndexBuilder<'v> {
    pub(super) fn new(validator: &'v Validator, is_share: bool) -> Self {
        let options = &validator.options;
        let map = |memory| SpillMapBuilder::new(&options.spill_folder, memory);
        let hierarchies = validator.plan.index.hierarchies.iter();
        Self {
            validator,
            is_share,
            present: IdSet::default(),
            stubs: IdSet::default(),
            repeated: IdSet::default(),
            redirects: HashMap::default(),
            digests: map(options.memory / 2),
            uses: map(options.memory / 4),
            incoming: map(options.memory / 8),
            units: HashMap::default(),
            hierarchies: hierarchies.map(|_| StepsBuilder::new(validator.spool())).collect(),
            cycles: HashMap::default(),
            pages: BTreeSet::new(),
            records: 0,
            ordinal: Vec::new(),
        }
    }

    /// Takes what [`Indexer::note`](crate::Indexer::note) wrote of the next record.
    pub fn add(&mut self, note: &[u8]) -> io::Result<()> {
        self.records += 1;
        self.ordinal.clear();
        self.ordinal.put(self.records);
        for Entry { tag, content, .. } in entries(note) {
            let mut rest = content;
            let id = rest.id();
            match tag {
                Tag::Digest => self.add_digest(id, rest)?,
                Tag::Bare => {
                    self.add_bare(id)?;
                    while !rest.is_empty() {
                        self.add_bare(rest.id())?;
                    }
                }
                Tag::Use => self.uses.push(duplicates::key_of(rest.run()), &[&self.ordinal, content])?,
                Tag::IdleUse => self.uses.push(duplicates::key_of(rest.run()), &[&[0], content])?,
                Tag::Incoming => self.incoming.push(key_of(rest.id()), &[&self.ordinal, content])?,
                Tag::Unit => _ = self.units.insert(id, (self.records, rest.id(), rest.text().to_owned())),
                Tag::Page => _ = self.pages.insert(rest.text().to_owned()),
                Tag::Steps => {
                    let steps = self.cycles.entry(PropertyId(rest.number() as u32));
                    steps.or_insert_with(|| StepsBuilder::new(self.validator.spool())).add(
                        self.records,
                        id,
                        rest,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Returns whether an earlier record had the id.
    #[inline]
    fn add_id(&mut self, id: EntityId) -> bool {
        let is_repeated = !self.present.insert(id.to_bits());
        if is_repeated {
            self.repeated.insert(id.to_bits());
            self.redirects.remove(&id);
            self.stubs.remove(id.to_bits());
        }
        is_repeated
    }

    #[inline]
    fn add_bare(&mut self, id: EntityId) -> io::Result<()> {
        if self.add_id(id) {
            self.digests.push(key_of(id), &[&self.ordinal, EMPTY_DIGEST])?;
        }
        Ok(())
    }

    fn add_digest(&mut self, id: EntityId, mut digest: &[u8]) -> io::Result<()> {
        let is_repeated = self.add_id(id);
        let standing = Standing::take(&mut digest);
        match standing {
            Standing::Plain => {}
            Standing::Redirect(target) => _ = self.redirects.insert(id, target),
            Standing::Stub => _ = self.stubs.insert(id.to_bits()),
        }
        for hierarchy in &mut self.hierarchies {
            let parents = digest.run();
            // A redirect needs a node even without parents, to answer for its target.
            if !parents.is_empty() || matches!(standing, Standing::Redirect(_)) {
                hierarchy.add(self.records, id, parents)?;
            }
        }
        // For a check of a few properties, most entities have nothing but their presence to tell.
        if digest == EMPTY_DIGEST && !is_repeated {
            return Ok(());
        }
        self.digests.push(key_of(id), &[&self.ordinal, digest])
    }

    /// Of two entities with one id, only the later counts.
    pub fn finish(self) -> io::Result<Index> {
        let Validator { plan, options, .. } = self.validator;
        let digests = self.digests.finish(|versions| {
            versions.drain(..versions.len() - 1);
            Ok(())
        })?;
        let is_current = |id: EntityId, ordinal: u64| -> io::Result<bool> {
            if !self.repeated.contains(id.to_bits()) {
                return Ok(true);
            }
            Ok(digests.find(key_of(id), |mut digest| Some(digest.number()))? == Some(ordinal))
        };
        let counts = |used: &Use<'_>| Ok(used.ordinal > 0 && is_current(used.entity, used.ordinal)?);
        let duplicates = self.uses.finish(|uses| duplicates::keep_findable(uses, self.is_share, counts))?;
        let incoming = self.incoming.finish(|arcs| {
            for arc in std::mem::take(arcs) {
                let mut fields = arc;
                let ordinal = fields.number();
                if is_current(fields.id(), ordinal)? {
                    arcs.push(arc);
                }
            }
            Ok(())
        })?;
        let mut learned = Units::default();
        for (unit, (ordinal, standard, factor)) in self.units {
            if is_current(unit, ordinal)? {
                learned.learn(unit, standard, &factor);
            }
        }
        let mut hierarchies = Vec::new();
        for (steps, (_, questions)) in self.hierarchies.into_iter().zip(&plan.index.hierarchies) {
            hierarchies.push(Hierarchy::new(
                steps.finish(is_current)?,
                questions,
                &self.present,
                &self.redirects,
                self.validator,
            )?);
        }
        let mut cycles = HashMap::default();
        for (property, steps) in self.cycles {
            cycles.insert(property, Cycles::among(&steps.finish(is_current)?)?);
        }
        Ok(Index {
            present: self.present,
            stubs: self.stubs,
            digests,
            duplicates,
            incoming,
            hierarchies,
            cycles,
            learned_units: learned,
            titles: self.pages.into_iter().collect(),
            is_whole: !options.lacks_incoming && !options.local,
            ..Index::default()
        })
    }
}
