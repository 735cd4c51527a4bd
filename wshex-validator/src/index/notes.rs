//! What the reading threads note of each entity for the index.

use std::io;

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Detail, Entity, EntityId, Needs, PropertyId, Rank, Statement, Value};

use super::duplicates::Signature;
use super::needs::PropertyNeeds;
use super::{Index, IndexBuilder, unit_of};
use crate::Validator;
use crate::eval::Item;

/// What an entry of a note holds after the id of its entity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tag {
    /// A [`Standing`], the parents in each hierarchy, and the packed entity.
    Digest,
    /// An identity, and for a crowded use its separators.
    Use,
    /// The same for a snak that looks for duplicates, but is none itself.
    IdleUse,
    /// The standard unit, and the factor.
    Unit,
    /// A property that is tested for cycles, and where its best statements lead.
    Steps,
    /// A title on Commons.
    Page,
    /// The value of a statement, its property, and its place among those of that property.
    Incoming,
    /// Further ids. Like the first, they are of entities that have nothing for the index.
    Bare,
}

impl Tag {
    const ALL: [Self; 8] = [
        Self::Digest,
        Self::Use,
        Self::IdleUse,
        Self::Unit,
        Self::Steps,
        Self::Page,
        Self::Incoming,
        Self::Bare,
    ];
}

/// What sort of record a digest is of.
#[derive(Clone, Copy)]
pub(super) enum Standing {
    Plain,
    /// It is a copy of this entity.
    Redirect(EntityId),
    /// It leaves out its statements.
    Stub,
}

impl Standing {
    fn of(entity: &Entity) -> Self {
        match entity.stands_for() {
            Some(target) => Self::Redirect(target),
            None if entity.is_stub() => Self::Stub,
            None => Self::Plain,
        }
    }

    fn put(self, out: &mut Vec<u8>) {
        match self {
            Self::Plain => out.put(0),
            Self::Redirect(target) => {
                out.put(1);
                out.put_id(target);
            }
            Self::Stub => out.put(2),
        }
    }

    pub fn take(bytes: &mut &[u8]) -> Self {
        match bytes.number() {
            1 => Self::Redirect(bytes.id()),
            2 => Self::Stub,
            _ => Self::Plain,
        }
    }
}

pub(super) struct Entry<'a> {
    pub tag: Tag,
    /// The id, and what follows it.
    pub content: &'a [u8],
    /// The whole entry, which is a note by itself.
    pub bytes: &'a [u8],
}

const HEADER: usize = 5;

fn put_entry(out: &mut Vec<u8>, tag: Tag, id: EntityId, write: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&[tag as u8, 0, 0, 0, 0]);
    out.put_id(id);
    write(out);
    let length = (out.len() - start - HEADER) as u32;
    out[start + 1..start + HEADER].copy_from_slice(&length.to_le_bytes());
}

pub(super) fn entries(mut note: &[u8]) -> impl Iterator<Item = Entry<'_>> {
    std::iter::from_fn(move || {
        let &[tag, length @ ..] = note.first_chunk::<HEADER>()?;
        let bytes = note.split_off(..HEADER + u32::from_le_bytes(length) as usize)?;
        Some(Entry { tag: *Tag::ALL.get(usize::from(tag))?, content: &bytes[HEADER..], bytes })
    })
}

/// The entities that the best statements of a property name.
pub(crate) fn steps_of(entity: &Entity, property: PropertyId) -> impl Iterator<Item = EntityId> {
    let best = entity.statements_of(property).filter(|statement| statement.is_best());
    best.filter_map(|statement| statement.main().entity_value())
}

/// Notes what the index needs of each entity. Threads can share it.
#[derive(Clone, Copy)]
pub struct Indexer<'v> {
    pub(super) validator: &'v Validator,
    lists_pages: bool,
    /// Whether the index is shared out among machines.
    pub(super) in_shares: bool,
    reads_snaks: bool,
}

impl<'v> Indexer<'v> {
    pub(crate) fn new(validator: &'v Validator) -> Self {
        let reads_snaks = validator.plan.index.properties.values().any(|wanted| wanted.unique_in_snaks);
        Self { validator, lists_pages: false, in_shares: false, reads_snaks }
    }

    /// Also gathers the titles for [`Index::pages`].
    #[must_use]
    pub fn with_pages(self) -> Self {
        Self { lists_pages: true, reads_snaks: true, ..self }
    }

    /// What must be read of an entity.
    pub fn needs(&self) -> Needs {
        let index = &self.validator.plan.index;
        let mut needs = index.digest.clone();
        needs.parts();
        if let Some(conversion) = self.validator.conversion {
            needs.property(conversion, Detail::VALUES);
        }
        for &property in &index.cycles {
            needs.property(property, Detail::VALUES);
        }
        for (&property, wanted) in &index.properties {
            let lists_pages = self.lists_pages && !wanted.page_prefixes.is_empty();
            if wanted.unique.iter().any(|separators| !separators.is_empty()) {
                needs.property(property, Detail::QUALIFIERS);
            } else if !wanted.unique.is_empty() || lists_pages {
                needs.property(property, Detail::VALUES);
            }
            if wanted.unique_in_snaks || lists_pages {
                needs.snaks_of(property);
            }
        }
        needs
    }

    /// Appends a note for [`IndexBuilder::add`].
    pub fn note(&self, record: &Entity, out: &mut Vec<u8>) {
        let mut scratch = Vec::new();
        for entity in record.with_parts() {
            self.note_digest(entity, &mut scratch, out);
            self.note_unit(entity, out);
            self.note_steps(entity, out);
            // The statements of a redirect are those of its target, and must not count twice.
            if record.stands_for().is_some() {
                continue;
            }
            for statement in entity.statements() {
                self.note_statement(statement, &mut scratch, out);
            }
        }
    }

    /// The same for entities that have nothing of what [`needs`](Self::needs) asks for.
    #[doc(hidden)]
    pub fn note_bare(&self, mut ids: impl Iterator<Item = EntityId>, out: &mut Vec<u8>) {
        let Some(first) = ids.next() else { return };
        put_entry(out, Tag::Bare, first, |out| {
            for id in ids {
                out.put_id(id);
            }
        });
    }

    fn note_digest(&self, entity: &Entity, scratch: &mut Vec<u8>, out: &mut Vec<u8>) {
        let index = &self.validator.plan.index;
        put_entry(out, Tag::Digest, entity.id(), |out| {
            Standing::of(entity).put(out);
            for &(property, _) in &index.hierarchies {
                scratch.clear();
                for parent in steps_of(entity, property) {
                    scratch.put_id(parent);
                }
                out.put_bytes(scratch);
            }
            let is_valued = |property| index.valued.as_ref().is_none_or(|valued| valued.contains(&property));
            entity.pack(&index.digest, is_valued, out);
        });
    }

    fn note_unit(&self, entity: &Entity, out: &mut Vec<u8>) {
        if let Some(property) = self.validator.conversion
            && let Some(conversion) = entity.statements_of(property).find(|statement| statement.is_best())
            && let Value::Quantity(quantity) = conversion.main().value()
            && let Some(standard) = unit_of(&quantity)
        {
            put_entry(out, Tag::Unit, entity.id(), |out| {
                out.put_id(standard);
                out.put_bytes(quantity.amount.as_bytes());
            });
        }
    }

    fn note_steps(&self, entity: &Entity, out: &mut Vec<u8>) {
        for &property in &self.validator.plan.index.cycles {
            if entity.statements_of(property).len() == 0 {
                continue;
            }
            put_entry(out, Tag::Steps, entity.id(), |out| {
                out.put(property.0.into());
                for next in steps_of(entity, property) {
                    out.put_id(next);
                }
            });
        }
    }

    fn note_statement(&self, statement: Statement<'_>, scratch: &mut Vec<u8>, out: &mut Vec<u8>) {
        let properties = &self.validator.plan.index.properties;
        let is_live = statement.rank() != Rank::Deprecated;
        if let Some(wanted) = properties.get(&statement.main().property()) {
            self.note_value(Item::Statement(statement), wanted, is_live, scratch, out);
            if wanted.incoming {
                note_incoming(statement, out);
            }
        }
        if !self.reads_snaks {
            return;
        }
        let qualifiers = statement.qualifiers().map(|snak| (snak, is_live));
        let cited = statement.references().flat_map(|reference| reference.snaks()).map(|snak| (snak, true));
        for (snak, counts) in qualifiers.chain(cited) {
            if let Some(wanted) = properties.get(&snak.property()) {
                self.note_value(Item::Snak(snak), wanted, counts, scratch, out);
            }
        }
    }

    /// `counts` says whether the snak makes duplicates of others.
    fn note_value(
        &self,
        item: Item<'_>,
        wanted: &PropertyNeeds,
        counts: bool,
        scratch: &mut Vec<u8>,
        out: &mut Vec<u8>,
    ) {
        let Some(snak) = item.snak() else { return };
        let id = snak.subject().id();
        let mut put_use = |tag, identity: &[u8], separators: &[u8]| {
            put_entry(out, tag, id, |out| {
                out.put_bytes(identity);
                out.extend_from_slice(separators);
            });
        };
        let is_compared = wanted.unique_in_snaks || matches!(item, Item::Statement(_));
        let lists = if is_compared { &wanted.unique[..] } else { &[] };
        for (list, separators) in lists.iter().enumerate() {
            let Some(mut signature) = Signature::of(item, list, separators, scratch) else { break };
            if counts {
                signature.for_each_filing(|identity, separators| put_use(Tag::Use, identity, separators));
            } else if let Some(identity) = signature.identity() {
                put_use(Tag::IdleUse, identity, &[]);
            }
            // The crowded uses of the value may be on another machine, and must be asked for.
            if self.in_shares && signature.has_separators() {
                put_use(Tag::IdleUse, signature.crowded_identity(), &[]);
            }
        }
        if self.lists_pages
            && let Value::String(name) = snak.value()
        {
            for prefix in &wanted.page_prefixes {
                put_entry(out, Tag::Page, id, |out| out.put_bytes(format!("{prefix}{name}").as_bytes()));
            }
        }
    }

    /// Something to add the notes to.
    pub fn builder(&self) -> IndexBuilder<'v> {
        IndexBuilder::new(self.validator, self.in_shares)
    }

    /// The index of entities that are all at hand.
    pub fn of(&self, entities: &[Entity]) -> io::Result<Index> {
        self.of_each(entities)
    }

    pub(crate) fn of_each<'e>(&self, records: impl IntoIterator<Item = &'e Entity>) -> io::Result<Index> {
        let mut builder = self.builder();
        let mut note = Vec::new();
        for record in records {
            note.clear();
            self.note(record, &mut note);
            builder.add(&note)?;
        }
        builder.finish()
    }
}

fn note_incoming(statement: Statement<'_>, out: &mut Vec<u8>) {
    if let Some(target) = statement.main().entity_value() {
        put_entry(out, Tag::Incoming, statement.subject().id(), |out| {
            out.put_id(target);
            out.put(statement.main().property().0.into());
            out.put(statement.position() as u64);
        });
    }
}
