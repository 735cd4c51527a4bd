//! The part of a wiki that a store holds: how it is chosen, and what the store keeps in order to hold to it.

use std::io;

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Admission, Detail, IdSet, Membership, Needs, Reader, Redirect, Replay, StoreWriter};

use super::classes::{Hierarchy, Parents, read_parents};
use super::listener::Listener;
use crate::dataset::directory::best_values;
use crate::dataset::selection::Chooser;
use crate::schema::classes::class_properties;
use crate::{
    ConstraintIds, Entity, EntityId, EntityKind, Error, Input, PropertyId, Selection, Settings, Store,
    StorePart,
};

pub(super) struct Part {
    description: StorePart,
    selection: Selection,
    hierarchy: Hierarchy,
    /// The chosen classes, and all below them.
    classes: IdSet,
    /// Those of them that came after the store was made, and whose instances have not been asked for.
    pub unfetched_classes: Vec<EntityId>,
}

impl Part {
    /// `None` for the whole.
    pub fn of_settings(settings: &Settings) -> Result<Option<Self>, Error> {
        let mut selection = settings.selection.clone();
        if selection.kinds.iter().any(|kind| kind.is_part()) {
            return Err(Error::Usage(
                "a store holds forms and senses only within their lexemes; choose those".to_owned(),
            ));
        }
        let mut description = StorePart::default();
        description.claims = selection.claims.iter().map(ToString::to_string).collect();
        description.sitelinks = selection.sitelinks.iter().map(ToString::to_string).collect();
        description.types = selection.kinds.iter().map(|kind| kind.name().to_owned()).collect();
        description.instance_of = selection.instance_of.clone();
        if let Some(ids) = &mut selection.focus {
            *ids = ids.iter().map(|id| id.owner()).collect();
            ids.sort_unstable();
            ids.dedup();
            description.listed = Some(ids.len() as u64);
        }
        if description == StorePart::default() {
            return Ok(None);
        }
        description.with_properties = settings.keeps_properties;
        if !selection.instance_of.is_empty() {
            let wikidata = ConstraintIds::default();
            description.class_properties =
                Some(class_properties(settings.ids.as_ref().unwrap_or(&wikidata), "--instance-of")?);
        }
        Ok(Some(Self::new(description, selection, Hierarchy::default(), Vec::new())))
    }

    fn new(
        description: StorePart,
        selection: Selection,
        hierarchy: Hierarchy,
        unfetched_classes: Vec<EntityId>,
    ) -> Self {
        Self {
            classes: hierarchy.under(&selection.instance_of),
            description,
            selection,
            hierarchy,
            unfetched_classes,
        }
    }

    pub fn of_store(store: &Store) -> Result<Option<Self>, Error> {
        let Some(description) = store.info().part else { return Ok(None) };
        let unreadable = |cause: String| {
            Error::Usage(format!("{}: its part cannot be read: {cause}", store.path().display()))
        };
        let mut selection =
            Selection { instance_of: description.instance_of.clone(), ..Selection::default() };
        for claim in &description.claims {
            selection.claims.push(claim.parse().map_err(unreadable)?);
        }
        for sitelink in &description.sitelinks {
            selection.sitelinks.push(sitelink.parse().map_err(unreadable)?);
        }
        for name in &description.types {
            selection
                .kinds
                .push(EntityKind::from_name(name.as_bytes()).ok_or_else(|| unreadable(name.clone()))?);
        }
        let data = store.part_data()?;
        let mut bytes = &data[..];
        let listed = take_ids(&mut bytes);
        selection.focus = description.listed.map(|_| listed);
        let unfetched_classes = take_ids(&mut bytes);
        let parents = take_ids(&mut bytes);
        let hierarchy = Hierarchy(parents.into_iter().zip(take_ids(&mut bytes)).collect());
        Ok(Some(Self::new(description, selection, hierarchy, unfetched_classes)))
    }

    pub fn save(&self, writer: &mut StoreWriter) -> io::Result<()> {
        let mut data = Vec::new();
        put_ids(self.listed().unwrap_or_default().iter().copied(), &mut data);
        put_ids(self.unfetched_classes.iter().copied(), &mut data);
        put_ids(self.hierarchy.0.iter().map(|&(parent, _)| parent), &mut data);
        put_ids(self.hierarchy.0.iter().map(|&(_, child)| child), &mut data);
        writer.set_part(self.description.clone(), &data)
    }

    /// If it keeps to a list of ids, those, in order.
    pub fn listed(&self) -> Option<&[EntityId]> {
        self.selection.focus.as_deref()
    }

    /// Whether its members can be told without the ids and the classes of others.
    pub fn is_just_listed(&self) -> bool {
        self.listed().is_some() && !self.has_classes() && !self.description.with_properties
    }

    pub fn has_classes(&self) -> bool {
        self.description.class_properties.is_some()
    }

    /// Whether any revision of an entity could matter to it.
    pub fn concerns(&self, id: EntityId) -> bool {
        // A property tells a datatype.
        self.has_classes() || id.kind() == EntityKind::Property || self.could_hold(id)
    }

    fn could_hold(&self, id: EntityId) -> bool {
        let kinds = &self.selection.kinds;
        (kinds.is_empty() || kinds.contains(&id.kind()))
            && self.listed().is_none_or(|ids| ids.binary_search(&id).is_ok())
    }

    /// For a new store. If classes matter, reads the inputs for them, and returns the same inputs anew.
    pub fn learn_classes(
        &mut self,
        inputs: Vec<Input>,
        reader: &Reader,
        listener: &mut Listener<'_>,
    ) -> io::Result<Vec<Input>> {
        let Some([_, subclass_of]) = self.description.class_properties else { return Ok(inputs) };
        let (replay, first) = Replay::new(inputs, &reader.spill_folder)?;
        let parents = read_parents(first, subclass_of, &IdSet::default(), reader, listener);
        replay.check()?;
        self.hierarchy.replace(&parents?);
        self.classes = self.hierarchy.under(&self.selection.instance_of);
        replay.inputs()
    }

    /// For a new store. If it keeps to a list and the inputs may have redirects, reads them for what the ids stand for.
    /// Returns the same inputs anew.
    pub fn learn_merges(
        &mut self,
        mut inputs: Vec<Input>,
        reader: &Reader,
        listener: &mut Listener<'_>,
    ) -> io::Result<Vec<Input>> {
        let may_redirect = |input: &mut Input| input.as_store().is_some() || input.preview().has_redirects;
        if self.listed().is_none() || !inputs.iter_mut().any(may_redirect) {
            return Ok(inputs);
        }
        let (replay, first) = Replay::new(inputs, &reader.spill_folder)?;
        // No entity has this property, so only redirects have a parent.
        let targets = read_parents(first, PropertyId::default(), &IdSet::default(), reader, listener);
        replay.check()?;
        let merges: Vec<_> =
            targets?.iter().filter_map(|(&from, (_, to))| Some((from, *to.first()?))).collect();
        self.extend_list(&merges);
        replay.inputs()
    }

    /// Lists the entities that listed ones were merged into, to the end of each chain. Returns those that are new to the list.
    pub fn extend_list(&mut self, merges: &[(EntityId, EntityId)]) -> Vec<EntityId> {
        let Some(ids) = &mut self.selection.focus else { return Vec::new() };
        let mut joined = Vec::new();
        loop {
            let is_listed = |id: EntityId| ids.binary_search(&id).is_ok();
            let news = merges.iter().filter(|&&(from, to)| is_listed(from) && !is_listed(to));
            let mut targets: Vec<_> = news.map(|&(_, to)| to).collect();
            if targets.is_empty() {
                self.description.listed = Some(ids.len() as u64);
                return joined;
            }
            targets.sort_unstable();
            targets.dedup();
            ids.extend(&targets);
            ids.sort_unstable();
            joined.extend(targets);
        }
    }

    /// Takes in what has just been added to the store, and deleted from it.
    pub fn follow_classes(
        &mut self,
        added: Option<&Store>,
        deleted: &[EntityId],
        reader: &Reader,
        listener: &mut Listener<'_>,
    ) -> io::Result<ClassChange> {
        let Some([_, subclass_of]) = self.description.class_properties else { return Ok(ClassChange::None) };
        let known = self.hierarchy.subclasses();
        let mut parents: Parents =
            read_parents(Vec::from_iter(added.map(Input::store)), subclass_of, &known, reader, listener)?;
        for &id in deleted.iter().filter(|id| known.contains(id.to_bits())) {
            parents.insert(id, (None, Vec::new()));
        }
        if parents.is_empty() {
            return Ok(ClassChange::None);
        }
        self.hierarchy.replace(&parents);
        // Bots soon point the instances of a merged class at its target.
        for Redirect { from, to, .. } in added.map(Store::redirects).transpose()?.unwrap_or_default() {
            if self.selection.instance_of.contains(&from) && !self.selection.instance_of.contains(&to) {
                listener.observer.warning(&format!(
                    "{from} is merged into {to}, so the store now holds the instances of that"
                ));
                self.selection.instance_of.push(to);
                self.description.instance_of.push(to);
            }
        }
        let before = std::mem::replace(&mut self.classes, self.hierarchy.under(&self.selection.instance_of));
        self.unfetched_classes.retain(|class| self.classes.contains(class.to_bits()));
        self.unfetched_classes
            .extend(self.classes.sorted().filter(|&class| !before.contains(class)).map(EntityId::from_bits));
        let has_lost = before.sorted().any(|class| !self.classes.contains(class));
        Ok(if has_lost { ClassChange::Lost } else { ClassChange::NoneLost })
    }

    /// Takes just the members.
    pub fn filter(&self) -> Filter<'_> {
        Filter { part: self, chooser: Chooser::new(&self.selection, Default::default()), subclasses: None }
    }

    /// Which classes count is known only once an update has been read. This takes all that may turn out to be members,
    /// and all that may change the hierarchy.
    pub fn filter_for_update(&self) -> Filter<'_> {
        Filter { subclasses: self.has_classes().then(|| self.hierarchy.subclasses()), ..self.filter() }
    }
}

/// What an update has done to the hierarchy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ClassChange {
    None,
    NoneLost,
    /// Some classes are no longer under the chosen ones.
    Lost,
}

/// As steps from one to the next, which are small in a sorted list.
fn put_ids(ids: impl ExactSizeIterator<Item = EntityId>, out: &mut Vec<u8>) {
    out.put(ids.len() as u64);
    let mut last = 0_u64;
    for id in ids {
        let step = id.to_bits().wrapping_sub(last).cast_signed();
        out.put((step << 1 ^ step >> 63).cast_unsigned());
        last = id.to_bits();
    }
}

fn take_ids(bytes: &mut &[u8]) -> Vec<EntityId> {
    let count = bytes.number().min(bytes.len() as u64);
    let mut ids = Vec::with_capacity(count as usize);
    let mut last = 0_u64;
    for _ in 0..count {
        let step = bytes.number();
        last = last.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg());
        ids.push(EntityId::from_bits(last));
    }
    ids
}

pub(super) struct Filter<'a> {
    part: &'a Part,
    chooser: Chooser<'a>,
    /// If the classes are not final: the entities that had parents so far.
    subclasses: Option<IdSet>,
}

impl Filter<'_> {
    fn takes_by_class(&self, entity: &Entity, [instance_of, subclass_of]: [PropertyId; 2]) -> bool {
        let is_chosen = self.chooser.takes(entity, false);
        let mut classes = best_values(entity, instance_of);
        let Some(subclasses) = &self.subclasses else {
            return is_chosen && classes.any(|class| self.part.classes.contains(class.to_bits()));
        };
        is_chosen && classes.next().is_some()
            || best_values(entity, subclass_of).next().is_some()
            || subclasses.contains(entity.id().to_bits())
    }
}

impl Admission for Filter<'_> {
    fn needs(&self) -> Needs {
        let mut needs = self.chooser.needs();
        for &property in self.part.description.class_properties.iter().flatten() {
            needs.property(property, Detail::VALUES);
        }
        needs
    }

    fn takes_redirect(&self, id: EntityId) -> bool {
        self.part.concerns(id)
    }

    fn membership(&self, entity: &Entity) -> Membership {
        let description = &self.part.description;
        let is_inside = match description.class_properties {
            _ if description.with_properties && entity.id().kind() == EntityKind::Property => true,
            Some(properties) => self.takes_by_class(entity, properties),
            None if !self.part.could_hold(entity.id()) => return Membership::Never,
            None => self.chooser.takes(entity, false),
        };
        if is_inside { Membership::Inside } else { Membership::Outside }
    }
}
