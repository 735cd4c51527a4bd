//! Labels and a few statements of any entity, to be looked up by id once a pass has ended. It spills to disk.

use std::io;

use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Datatype, Detail, IdSet, Malformed, Needs, Record, TermKind};
use wshex_validator::{SpillMap, SpillMapBuilder};

use super::{Dataset, Emit, Fold, Mapped, Pass, Visiting};
use crate::findings::spread;
use crate::{Entity, EntityId, EntityKind, PropertyId, Settings};

/// For more ids, a store is read whole, which takes less memory than a list of them and hardly more time.
const MOST_LISTED: usize = 1 << 20;

/// What a directory holds of each entity.
pub(crate) struct Contents {
    /// What must be read for it.
    pub needs: Needs,
    statements: Needs,
    has_labels: bool,
    /// How many steps from a wanted entity its users go, along these statements.
    depth: usize,
    /// It takes no more, whatever the settings allow.
    most_memory: usize,
}

/// An entry on its way to the directory.
#[derive(Serialize, Deserialize)]
pub(crate) struct Entry<'n> {
    id: EntityId,
    origin: Origin,
    /// The entities that it leads to, where a store must be asked for those.
    links: Vec<EntityId>,
    #[serde(borrow)]
    bytes: &'n Bytes,
}

/// Of two entries for one id the greater counts, or else the later.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Origin {
    StandIn,
    /// In a file before the store; or anywhere, if everything is read in its order.
    Input,
    Store,
    AfterStore,
}

impl Contents {
    /// With the values of some properties.
    pub fn new(properties: &[PropertyId], depth: usize) -> Self {
        let mut statements = Needs::default();
        for &property in properties {
            statements.property(property, Detail::VALUES);
        }
        Self::of_statements(statements, depth)
    }

    pub fn of_statements(statements: Needs, depth: usize) -> Self {
        let mut needs = statements.clone();
        needs.parts();
        Self { needs, statements, has_labels: false, depth, most_memory: 64 << 20 }
    }

    /// And with the datatypes of properties.
    pub fn with_labels(mut self, settings: &Settings) -> Self {
        ask_for_names(settings, &mut self.needs);
        self.has_labels = true;
        self
    }

    /// For a job that looks the same entities up again and again.
    pub fn with_much_memory(self) -> Self {
        Self { most_memory: usize::MAX, ..self }
    }

    /// Hands over an entry for a record, and for each of its forms and senses. It may read the record anew.
    /// `on_demand` is that of the builder.
    pub fn entries(
        &self,
        record: &mut Record<'_>,
        settings: &Settings,
        on_demand: bool,
        bytes: &mut Vec<u8>,
        mut take: impl FnMut(Entry<'_>),
    ) -> Result<(), Malformed> {
        let mut datatype = None;
        if self.has_labels && record.entity().id().kind() == EntityKind::Property {
            datatype =
                record.read_again(self.needs.clone().metadata())?.metadata().datatype.map(str::to_owned);
        }
        for entity in record.entity().with_parts() {
            bytes.clear();
            let label = if self.has_labels { name_of(entity, settings) } else { None };
            bytes.put_bytes(label.unwrap_or_default().as_bytes());
            bytes.put_bytes(datatype.as_deref().unwrap_or_default().as_bytes());
            entity.pack(&self.statements, |_| true, bytes);
            let origin = match (on_demand && record.is_stored(), entity.is_stand_in()) {
                (_, true) => Origin::StandIn,
                (true, false) => Origin::Store,
                (false, false) => Origin::Input,
            };
            let links = if on_demand && self.depth > 0 { entity.named_entities() } else { Vec::new() };
            take(Entry { id: entity.id(), origin, links, bytes: Bytes::new(bytes) });
        }
        Ok(())
    }
}

pub(crate) fn ask_for_names(settings: &Settings, needs: &mut Needs) {
    settings.ask_for_labels(needs);
    needs.terms(TermKind::Representation, None).terms(TermKind::Gloss, None);
}

/// The whole label in the user's language; or the lemma, the representation or the gloss.
pub(crate) fn name_of<'e>(entity: &'e Entity, settings: &Settings) -> Option<&'e str> {
    let in_own_language = |kind| {
        let in_language = |language| entity.terms(kind).find(|term| term.language == language);
        settings.languages().into_iter().find_map(in_language)
    };
    let term = in_own_language(TermKind::Label)
        .or_else(|| entity.terms(TermKind::Lemma).next())
        .or_else(|| entity.terms(TermKind::Representation).next())
        .or_else(|| in_own_language(TermKind::Gloss))
        .or_else(|| entity.terms(TermKind::Gloss).next());
    term.map(|term| term.text)
}

pub(crate) struct DirectoryBuilder {
    map: SpillMapBuilder,
    /// Whether the entries of a store are read at the end, and only those that are wanted.
    pub on_demand: bool,
    wanted: IdSet,
    /// Those that the store has not been asked for.
    open: IdSet,
}

impl DirectoryBuilder {
    pub fn new(contents: &Contents, dataset: &Dataset<'_>) -> Self {
        let settings = dataset.settings;
        Self {
            map: SpillMapBuilder::new(
                &settings.spill_folder(),
                contents.most_memory.min(settings.memory_allowed() / 4),
            ),
            on_demand: dataset.only_store().is_some(),
            wanted: IdSet::default(),
            open: IdSet::default(),
        }
    }

    /// Says that an entity will be looked up.
    pub fn want(&mut self, id: EntityId) {
        if self.on_demand && self.wanted.insert(id.owner().to_bits()) {
            self.open.insert(id.owner().to_bits());
        }
    }

    pub fn add(&mut self, entry: Entry<'_>, follows_store: bool) -> io::Result<()> {
        let mut origin = entry.origin;
        if self.on_demand && follows_store && origin == Origin::Input {
            origin = Origin::AfterStore;
        }
        for link in entry.links {
            self.want(link);
        }
        self.map.push(spread(entry.id), &[&[origin as u8], entry.bytes])
    }

    pub fn finish(mut self, contents: &Contents, dataset: &mut Dataset<'_>) -> io::Result<Directory> {
        for _ in 0..=contents.depth {
            let open = std::mem::take(&mut self.open);
            if open.sorted().next().is_none() {
                break;
            }
            self.read_store(&open, contents, dataset)?;
        }
        let map = self.map.finish(|entries| {
            let winner = entries.iter().copied().max_by_key(|entry| entry.first());
            entries.clear();
            entries.extend(winner.map(|entry| &entry[1..]));
            Ok(())
        })?;
        Ok(Directory(map))
    }

    fn read_store(&mut self, open: &IdSet, contents: &Contents, dataset: &mut Dataset<'_>) -> io::Result<()> {
        let ids: Vec<EntityId> = open.sorted().take(MOST_LISTED + 1).map(EntityId::from_bits).collect();
        let settings = dataset.settings;
        let make_map = || {
            let mut bytes = Vec::new();
            move |record: &mut Record<'_>, emit: &mut Emit<'_, Self>| {
                if open.contains(record.entity().id().to_bits()) {
                    contents.entries(record, settings, true, &mut bytes, |entry| emit.note(entry))?;
                }
                Ok(())
            }
        };
        let listed = (ids.len() <= MOST_LISTED).then_some(&ids[..]);
        let visiting = Visiting { ids: listed, skips_files: true, ..Visiting::default() };
        dataset.scan(Pass { visiting, ..Pass::new("looking up values", &contents.needs) }, make_map, self)?;
        Ok(())
    }
}

impl Fold for DirectoryBuilder {
    type Note<'n> = Entry<'n>;

    fn note(&mut self, record: Mapped<'_>, entry: Entry<'_>) -> io::Result<()> {
        self.add(entry, record.follows_store)
    }
}

pub(crate) struct Directory(SpillMap);

/// What a directory has of an entity. Its buffers can be used again.
#[derive(Default)]
pub(crate) struct Card {
    /// That of a property.
    pub datatype: Option<Datatype>,
    pub entity: Entity,
}

impl Directory {
    /// Returns whether the input has the entity.
    pub fn read(&self, id: EntityId, card: &mut Card) -> io::Result<bool> {
        let found = self.0.find(spread(id), |mut bytes| {
            let _label = bytes.run();
            card.datatype = Some(bytes.run()).filter(|name| !name.is_empty()).map(Datatype::from_name);
            card.entity.unpack_over(id, bytes);
            Some(())
        })?;
        Ok(found.is_some())
    }

    pub fn label(&self, id: EntityId) -> io::Result<Option<String>> {
        self.with_label(id, str::to_owned)
    }

    /// Calls `take` if there is one.
    pub fn with_label<T>(&self, id: EntityId, mut take: impl FnMut(&str) -> T) -> io::Result<Option<T>> {
        self.0
            .find(spread(id), |mut bytes| Some(bytes.text()).filter(|label| !label.is_empty()).map(&mut take))
    }
}

/// The entities that the best statements of a property name.
pub(crate) fn best_values(entity: &Entity, property: PropertyId) -> impl Iterator<Item = EntityId> {
    let best = entity.statements_of(property).filter(|statement| statement.is_best());
    best.filter_map(|statement| statement.main().entity_value())
}
