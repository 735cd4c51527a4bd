//! The writer of an update, which holds a store to its part.

use std::io;
use std::path::Path;

use wikibase_dump::{Added, Additions, Admission, Membership, Needs, Reader, Record, Replay, StoreWriter};

use super::listener::Listener;
use super::part::{ClassChange, Filter, Part};
use crate::dataset::{Dataset, Pass};
use crate::{Entity, EntityId, EntityKind, Error, Input, Observer, Settings, Store, StoreChange};

pub(super) struct Keeper<'a> {
    pub writer: StoreWriter,
    pub listener: Listener<'a>,
    pub part: Option<Part>,
    /// Whether lexemes are left out, though the part would take them.
    pub skips_lexemes: bool,
    /// Those that say how to read.
    pub settings: Settings,
    /// The entities that have joined the part's list, since listed ones were merged into them.
    pub joined: Vec<EntityId>,
    reader: Reader,
}

impl<'a> Keeper<'a> {
    pub fn open(path: &Path, given: &Settings, observer: &'a mut dyn Observer) -> Result<Self, Error> {
        let Settings { strict, threads, no_mmap, .. } = *given;
        let settings =
            Settings { strict, threads, no_mmap, temp_dir: given.temp_dir.clone(), ..Settings::default() };
        let reader = settings.reader();
        let writer = StoreWriter::open(path, &reader)?;
        let part = Part::of_store(&writer.store()?)?;
        let listener = Listener::new(observer);
        Ok(Self { writer, listener, part, skips_lexemes: false, settings, joined: Vec::new(), reader })
    }

    /// Whether any revision of an entity could matter to the store.
    pub fn concerns(&self, id: EntityId) -> bool {
        !(self.skips_lexemes && id.kind() == EntityKind::Lexeme)
            && self.part.as_ref().is_none_or(|part| part.concerns(id))
    }

    pub fn unfetched_classes(&self) -> &[EntityId] {
        self.part.as_ref().map_or(&[], |part| &part.unfetched_classes)
    }

    /// The entities that listed ones were merged into, and that the store has not met yet.
    pub fn lacking_targets(&self) -> io::Result<Vec<EntityId>> {
        let Some(listed) = self.part.as_ref().and_then(Part::listed) else { return Ok(Vec::new()) };
        let store = self.writer.store()?;
        let redirects = store.redirects()?;
        let is_listed = |id| listed.binary_search(&id).is_ok();
        let mut targets: Vec<_> =
            redirects.iter().filter(|own| is_listed(own.from)).map(|own| own.to).collect();
        targets.sort_unstable();
        targets.dedup();
        let merged: foldhash::HashSet<_> = redirects.iter().map(|own| own.from).collect();
        targets.retain(|target| !merged.contains(target));
        let mut held = store.held(&targets)?.into_iter();
        targets.retain(|_| {
            held.next()
                .is_some_and(|held| !held.is_entity && held.revision.is_none() && held.deleted_by.is_none())
        });
        Ok(targets)
    }

    /// Says that all instances of these classes have been added.
    pub fn count_as_fetched(&mut self, classes: &[EntityId]) -> io::Result<()> {
        let Some(part) = self.part.as_mut().filter(|_| !classes.is_empty()) else { return Ok(()) };
        let fetched: foldhash::HashSet<_> = classes.iter().collect();
        part.unfetched_classes.retain(|class| !fetched.contains(class));
        part.save(&mut self.writer)
    }

    /// Adds inputs and deletions. That a listed entity is merged may show only after its target was passed over, so then
    /// the inputs are read again.
    pub fn add_with_targets(&mut self, inputs: Vec<Input>, deletions: &[EntityId]) -> io::Result<Added> {
        let additions = |inputs, forgives_damage| {
            let mut additions = Additions::default();
            additions.inputs = inputs;
            additions.deletions = deletions.to_vec();
            additions.forgives_damage = forgives_damage;
            additions
        };
        if self.part.as_ref().and_then(Part::listed).is_none() {
            return self.add(additions(inputs, false));
        }
        let (replay, first) = Replay::new(inputs, &self.reader.spill_folder)?;
        let mut added = self.add(additions(first, false))?;
        let mut sought = 0;
        while !added.cut_off && sought < self.joined.len() {
            sought = self.joined.len();
            replay.check()?;
            let mut change = self.writer.change().clone();
            let redirects_before = self.writer.store()?.info().redirects;
            self.listener.is_repeating = true;
            added.cut_off = self.add(additions(replay.inputs()?, true))?.cut_off;
            self.listener.is_repeating = false;

            // All but the targets have been counted.
            let targets = self.writer.change().added.saturating_sub(change.added);
            change.added += targets;
            change.outside = change.outside.saturating_sub(targets);
            change.redirects += self.writer.store()?.info().redirects.saturating_sub(redirects_before);
            *self.writer.change() = change;
        }
        Ok(added)
    }

    pub fn add(&mut self, additions: Additions<'_>) -> io::Result<Added> {
        let before = self.writer.store()?;
        let deleted = additions.deletions.clone();
        self.listener.begin("storing", &additions.inputs);
        self.listener.forgives_damage = additions.forgives_damage;
        let gate = Gate {
            filter: self.part.as_ref().map(Part::filter_for_update),
            skips_lexemes: self.skips_lexemes,
        };
        let mut additions = additions;
        if gate.filter.is_some() || gate.skips_lexemes {
            additions.admission = Some(&gate);
        }
        let added = self.writer.add(additions, &mut self.listener)?;
        if let (Some(part), Some(segment)) = (&mut self.part, &added.segment)
            && part.listed().is_some()
        {
            let merges: Vec<_> = segment.redirects()?.iter().map(|own| (own.from, own.to)).collect();
            let targets = part.extend_list(&merges);
            if !targets.is_empty() {
                part.save(&mut self.writer)?;
            }
            self.joined.extend(targets);
        }
        if let Some(part) = self.part.as_mut().filter(|part| part.has_classes() && !added.cut_off) {
            let change =
                part.follow_classes(added.segment.as_ref(), &deleted, &self.reader, &mut self.listener)?;
            if change != ClassChange::None {
                part.save(&mut self.writer)?;
            }
            let in_doubt =
                if change == ClassChange::Lost { Some(self.writer.store()?) } else { added.segment.clone() };
            if let Some(in_doubt) = in_doubt {
                self.expel_strangers(&in_doubt, added.segment.as_ref(), &before)?;
            }
        }
        Ok(added)
    }

    /// Takes out the entities among those `in_doubt` that are no members by the classes as they are now.
    fn expel_strangers(&mut self, in_doubt: &Store, added: Option<&Store>, before: &Store) -> io::Result<()> {
        let Some(filter) = self.part.as_ref().map(Part::filter) else { return Ok(()) };
        let mut strangers = Vec::new();
        let stranger = |record: &mut Record<'_>| {
            let entity = record.entity();
            Ok((filter.membership(entity) != Membership::Inside).then(|| entity.id()))
        };
        let mut dataset = Dataset::new(vec![Input::store(in_doubt)], &self.settings, self.listener.observer);
        dataset.gather(Pass::last("choosing", &filter.needs()), stranger, |id| strangers.push(id))?;
        strangers.sort_unstable();

        // Those that this update has brought were counted as added or replaced, and the new ones never came in.
        let brought = added.map(|added| added.held(&strangers)).transpose()?.unwrap_or_default();
        let mut never_in = 0;
        let change = self.writer.change();
        for (brought, before) in brought.into_iter().zip(before.held(&strangers)?) {
            if brought.is_entity {
                *(if before.is_entity { &mut change.replaced } else { &mut change.added }) -= 1;
                change.outside += 1;
                never_in += u64::from(!before.is_entity);
            }
        }
        let mut additions = Additions::default();
        additions.leaving = strangers;
        self.writer.add(additions, &mut self.listener)?;
        self.writer.change().left -= never_in;
        Ok(())
    }

    pub fn commit(&mut self) -> io::Result<StoreChange> {
        self.listener.forgives_damage = false;
        self.writer.commit(&mut self.listener)
    }
}

struct Gate<'a> {
    filter: Option<Filter<'a>>,
    skips_lexemes: bool,
}

impl Gate<'_> {
    fn skips(&self, id: EntityId) -> bool {
        self.skips_lexemes && id.kind() == EntityKind::Lexeme
    }
}

impl Admission for Gate<'_> {
    fn needs(&self) -> Needs {
        self.filter.as_ref().map(Filter::needs).unwrap_or_default()
    }

    fn takes_redirect(&self, id: EntityId) -> bool {
        !self.skips(id) && self.filter.as_ref().is_none_or(|filter| filter.takes_redirect(id))
    }

    fn membership(&self, entity: &Entity) -> Membership {
        if self.skips(entity.id()) {
            return Membership::Never;
        }
        self.filter.as_ref().map_or(Membership::Inside, |filter| filter.membership(entity))
    }
}
