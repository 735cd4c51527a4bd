//! The entity model: flat lists over one string buffer, so that reading the next entity allocates nothing.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use crate::{Datatype, EntityId, PropertyId, Sitelink, Value, last_segment};

/// A run of bytes in the string buffer, or of items in one of the lists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// Records are far shorter than 4 GiB, so the offsets fit.
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The rank of a statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rank {
    /// Known to be wrong.
    Deprecated,
    /// The default.
    #[default]
    Normal,
    /// Hides the normal statements of its property from simple queries.
    Preferred,
}

impl Rank {
    /// The name that Wikibase's JSON gives this rank.
    pub fn name(self) -> &'static str {
        ["deprecated", "normal", "preferred"][self as usize]
    }
}

/// The kinds of text by language that an entity has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum TermKind {
    /// The name of an item, property or file.
    Label,
    /// What tells it from others of that name.
    Description,
    /// Another name.
    Alias,
    /// The dictionary form of a lexeme.
    Lemma,
    /// The spelling of a form.
    Representation,
    /// The definition of a sense.
    Gloss,
}

impl TermKind {
    pub(crate) const COUNT: usize = 6;
    /// Every kind.
    pub const ALL: [Self; Self::COUNT] =
        [Self::Label, Self::Description, Self::Alias, Self::Lemma, Self::Representation, Self::Gloss];

    /// The member of an entity's JSON that holds terms of this kind.
    pub fn member(self) -> &'static str {
        ["labels", "descriptions", "aliases", "lemmas", "representations", "glosses"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StoredSnak {
    pub property: PropertyId,
    pub datatype: Datatype,
    pub value: Value<Span>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct StoredStatement {
    pub main: StoredSnak,
    pub id: Span,
    pub rank: Rank,
    pub best: bool,
    pub is_inferred: bool,
    pub qualifiers: Span,
    pub references: Span,
    /// The end of its qualifiers and reference snaks among the entity's.
    pub snaks_end: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct StoredTerm {
    pub kind: TermKind,
    pub language: Span,
    pub text: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct StoredSitelink {
    pub site: Span,
    pub title: Span,
    pub badges: Span,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StoredReference {
    pub snaks: Span,
    pub hash: Span,
}

/// What an entity has beside statements, terms and sitelinks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StoredMetadata {
    pub language: Option<EntityId>,
    pub lexical_category: Option<EntityId>,
    pub grammatical_features: Span,
    pub datatype: Span,
    pub revision: Option<u64>,
    pub modified: Span,
    pub redirect_target: Option<EntityId>,
    /// The namespace of its federated properties.
    pub federated: Span,
    /// Whether those have got plain ids.
    pub has_adopted: bool,
    /// Whether its JSON has no member for statements.
    pub lacks_claims: bool,
    /// Whether a store has copied it for a redirect.
    pub is_stand_in: bool,
}

/// An item, property, lexeme, form, sense or MediaInfo entity, as far as it was read.
#[derive(Clone, Default)]
pub struct Entity {
    pub(crate) id: EntityId,
    pub(crate) strings: String,
    /// Sorted by property.
    pub(crate) groups: Vec<(PropertyId, Span)>,
    pub(crate) statements: Vec<StoredStatement>,
    /// Qualifiers, and the snaks of references.
    pub(crate) snaks: Vec<StoredSnak>,
    pub(crate) references: Vec<StoredReference>,
    pub(crate) terms: Vec<StoredTerm>,
    pub(crate) sitelinks: Vec<StoredSitelink>,
    pub(crate) metadata: StoredMetadata,
    /// Badges and grammatical features.
    pub(crate) items: Vec<EntityId>,
    /// Only the first `part_count` are in use; the others keep their buffers.
    pub(crate) parts: Vec<Entity>,
    pub(crate) part_count: usize,
}

impl Entity {
    /// An entity with nothing but its id.
    pub fn empty(id: EntityId) -> Self {
        Self { id, ..Self::default() }
    }

    pub(crate) fn clear(&mut self) {
        self.strings.clear();
        self.groups.clear();
        self.statements.clear();
        self.snaks.clear();
        self.references.clear();
        self.terms.clear();
        self.sitelinks.clear();
        self.items.clear();
        self.metadata = StoredMetadata::default();
        self.part_count = 0;
    }

    #[inline]
    pub(crate) fn text(&self, span: Span) -> &str {
        &self.strings[span.range()]
    }

    /// The id.
    pub fn id(&self) -> EntityId {
        self.id
    }

    /// If its id is that of a redirect, the entity whose copy it is.
    pub fn stands_for(&self) -> Option<EntityId> {
        self.metadata.redirect_target.filter(|&target| target != self.id)
    }

    /// Whether its JSON leaves out its statements, as a stub with only labels does, and does not say that it has none.
    #[doc(hidden)]
    pub fn is_stub(&self) -> bool {
        self.metadata.lacks_claims
    }

    /// Whether it is, or is part of, a copy that a store gives for a redirect. That only serves references.
    #[doc(hidden)]
    #[inline]
    pub fn is_stand_in(&self) -> bool {
        self.metadata.is_stand_in
    }

    pub(crate) fn stand_in_for(&mut self, redirect: EntityId, target: EntityId) {
        self.id = redirect;
        self.metadata.redirect_target = Some(target);
        self.metadata.is_stand_in = true;
        for part in &mut self.parts[..self.part_count] {
            part.metadata.is_stand_in = true;
        }
    }

    /// The properties that have statements, in rising order.
    pub fn properties(&self) -> impl Iterator<Item = PropertyId> {
        self.groups.iter().filter(|(_, span)| !span.range().is_empty()).map(|&(property, _)| property)
    }

    /// The id that the property has here, whose statements its JSON files under `key`.
    pub(crate) fn property_of_key(&self, key: &str) -> PropertyId {
        let property = PropertyId::of_key(key).unwrap_or_default();
        let is_adopted = self.metadata.has_adopted && self.statements_of(property).len() == 0;
        if is_adopted { property.plain() } else { property }
    }

    /// The statements of one property, in document order.
    #[inline]
    pub fn statements_of(
        &self,
        property: PropertyId,
    ) -> impl ExactSizeIterator<Item = Statement<'_>> + Clone {
        let found = self.groups.binary_search_by_key(&property, |&(property, _)| property);
        found.map_or(0..0, |index| self.groups[index].1.range()).map(|index| self.statement(index))
    }

    /// All statements, in document order.
    pub fn statements(&self) -> impl ExactSizeIterator<Item = Statement<'_>> + Clone {
        (0..self.statements.len()).map(|index| self.statement(index))
    }

    /// The statement whose [`Statement::index`] is `index`.
    #[inline]
    pub fn statement(&self, index: usize) -> Statement<'_> {
        Statement { entity: self, index }
    }

    /// The qualifier or reference snak whose [`Snak::index`] is `index`.
    #[inline]
    pub fn snak(&self, index: usize) -> Snak<'_> {
        Snak { entity: self, stored: &self.snaks[index], index }
    }

    /// The terms of one kind, in document order.
    pub fn terms(&self, kind: TermKind) -> impl Iterator<Item = Term<'_>> + Clone {
        (0..self.terms.len())
            .filter(move |&index| self.terms[index].kind == kind)
            .map(|index| self.term(index))
    }

    /// The term whose [`Term::index`] is `index`.
    pub fn term(&self, index: usize) -> Term<'_> {
        let stored = &self.terms[index];
        Term { language: self.text(stored.language), text: self.text(stored.text), index }
    }

    /// The sitelinks, in document order.
    pub fn sitelinks(&self) -> impl ExactSizeIterator<Item = Sitelink<'_>> + Clone {
        self.sitelinks.iter().map(|stored| Sitelink {
            site: self.text(stored.site),
            title: self.text(stored.title),
            badges: &self.items[stored.badges.range()],
        })
    }

    /// What [`Needs::metadata`](crate::Needs::metadata) asks for.
    pub fn metadata(&self) -> Metadata<'_> {
        let StoredMetadata {
            language,
            lexical_category,
            grammatical_features,
            datatype,
            revision,
            modified,
            ..
        } = self.metadata;
        let [datatype, modified] =
            [datatype, modified].map(|span| Some(self.text(span)).filter(|text| !text.is_empty()));
        Metadata {
            language,
            lexical_category,
            grammatical_features: &self.items[grammatical_features.range()],
            datatype,
            revision,
            modified,
        }
    }

    /// The values, qualifiers and snaks of references that were read, with those of its forms and senses.
    pub fn all_snaks(&self) -> impl Iterator<Item = Snak<'_>> {
        self.with_parts().flat_map(Self::statements).flat_map(|statement| {
            let cited = statement.references().flat_map(|reference| reference.snaks());
            statement.qualifiers().chain(cited).chain([statement.main()])
        })
    }

    /// The entities that what was read names: as values, units, calendars and globes, and in its metadata.
    pub fn named_entities(&self) -> Vec<EntityId> {
        let mut named = Vec::new();
        for snak in self.all_snaks() {
            let iri = match snak.value() {
                Value::Entity(id) => {
                    named.push(id);
                    continue;
                }
                Value::Quantity(quantity) => quantity.unit,
                Value::Time(time) => time.calendar,
                Value::Coordinate(place) => place.globe,
                _ => continue,
            };
            named.extend(EntityId::parse(last_segment(iri).as_bytes()));
        }
        for entity in self.with_parts() {
            named.extend(entity.metadata.language);
            named.extend(entity.metadata.lexical_category);
            named.extend(&entity.items);
        }
        named
    }

    /// How many statements, qualifiers, snaks of references and terms were read: a measure of the work on it.
    pub fn size(&self) -> usize {
        self.statements.len() + self.snaks.len() + self.terms.len()
    }

    /// The forms and senses of a lexeme.
    pub fn parts(&self) -> &[Entity] {
        &self.parts[..self.part_count]
    }

    /// This entity, then its forms and senses.
    pub fn with_parts(&self) -> impl Iterator<Item = &Entity> + Clone {
        std::iter::once(self).chain(self.parts())
    }
}

impl fmt::Debug for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entity").field("id", &self.id).finish_non_exhaustive()
    }
}

/// A statement of an entity.
#[derive(Clone, Copy, Debug)]
pub struct Statement<'a> {
    entity: &'a Entity,
    index: usize,
}

impl<'a> Statement<'a> {
    #[inline]
    fn stored(self) -> &'a StoredStatement {
        &self.entity.statements[self.index]
    }

    /// The entity that has it.
    pub fn subject(self) -> &'a Entity {
        self.entity
    }

    /// Its place among the statements that were read.
    pub fn index(self) -> usize {
        self.index
    }

    /// Its place among the statements of its property, from 0.
    pub fn position(self) -> usize {
        self.index - self.entity.statements_of(self.main().property()).next().map_or(0, Self::index)
    }

    /// Its id, if it has one and ids were asked for.
    pub fn id(self) -> Option<&'a str> {
        Some(self.entity.text(self.stored().id)).filter(|id| !id.is_empty())
    }

    /// Its property and value.
    #[inline]
    pub fn main(self) -> Snak<'a> {
        Snak { entity: self.entity, stored: &self.stored().main, index: self.index }
    }

    /// Its rank.
    #[inline]
    pub fn rank(self) -> Rank {
        self.stored().rank
    }

    /// Whether it is preferred, or normal while its property has no preferred statement.
    #[inline]
    pub fn is_best(self) -> bool {
        self.stored().best
    }

    /// Its id, or else its place, such as `P31#2`.
    pub fn name(self) -> Cow<'a, str> {
        self.id().map_or_else(
            || format!("{}#{}", self.main().property(), self.position() + 1).into(),
            Cow::Borrowed,
        )
    }

    /// Whether a [`View`](crate::View) has added it.
    #[inline]
    pub fn is_inferred(self) -> bool {
        self.stored().is_inferred
    }

    /// Its qualifiers, in document order.
    #[inline]
    pub fn qualifiers(self) -> Snaks<'a> {
        Snaks { entity: self.entity, range: self.stored().qualifiers.range() }
    }

    /// Its references, in document order.
    #[inline]
    pub fn references(self) -> impl ExactSizeIterator<Item = Reference<'a>> + Clone {
        self.stored().references.range().map(move |index| Reference { entity: self.entity, index })
    }
}

/// A reference of a statement.
#[derive(Clone, Copy, Debug)]
pub struct Reference<'a> {
    entity: &'a Entity,
    index: usize,
}

impl<'a> Reference<'a> {
    /// Its place among the entity's references that were read.
    pub fn index(self) -> usize {
        self.index
    }

    /// Its snaks, in document order.
    #[inline]
    pub fn snaks(self) -> Snaks<'a> {
        Snaks { entity: self.entity, range: self.entity.references[self.index].snaks.range() }
    }

    /// Wikibase's hash of its snaks, if it has one and metadata was asked for.
    pub fn hash(self) -> Option<&'a str> {
        Some(self.entity.text(self.entity.references[self.index].hash)).filter(|hash| !hash.is_empty())
    }
}

/// The qualifiers of a statement, or the snaks of a reference.
#[derive(Clone, Debug)]
pub struct Snaks<'a> {
    entity: &'a Entity,
    range: Range<usize>,
}

impl<'a> Iterator for Snaks<'a> {
    type Item = Snak<'a>;

    #[inline]
    fn next(&mut self) -> Option<Snak<'a>> {
        self.range.next().map(|index| self.entity.snak(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.range.size_hint()
    }
}

impl ExactSizeIterator for Snaks<'_> {}

/// A property with a value.
#[derive(Clone, Copy, Debug)]
pub struct Snak<'a> {
    entity: &'a Entity,
    stored: &'a StoredSnak,
    index: usize,
}

impl<'a> Snak<'a> {
    /// Its place among the entity's qualifiers and reference snaks; for a main snak, that of its statement.
    pub fn index(self) -> usize {
        self.index
    }

    /// The entity that has it.
    pub fn subject(self) -> &'a Entity {
        self.entity
    }

    /// The statement of a qualifier; or that of a reference's snak, with the reference. Not for a main snak.
    pub fn place(self) -> (Statement<'a>, Option<Reference<'a>>) {
        let Self { entity, index, .. } = self;
        let statement = entity
            .statement(entity.statements.partition_point(|statement| statement.snaks_end as usize <= index));
        let own = statement.stored().references.range();
        let references = &entity.references[own.clone()];
        let passed = references.partition_point(|reference| reference.snaks.range().end <= index);
        let is_cited =
            references.get(passed).is_some_and(|reference| reference.snaks.range().contains(&index));
        (statement, is_cited.then_some(Reference { entity, index: own.start + passed }))
    }

    /// The property.
    #[inline]
    pub fn property(self) -> PropertyId {
        self.stored.property
    }

    /// The datatype that the JSON states, or else the one that the value implies.
    #[inline]
    pub fn datatype(self) -> Datatype {
        self.stored.datatype
    }

    /// Whether it has a value of which only its property can tell the datatype.
    pub fn lacks_datatype(self) -> bool {
        self.datatype() == Datatype::Unstated
            && matches!(self.stored.value, Value::String(_) | Value::Entity(_))
    }

    /// The value.
    #[inline]
    pub fn value(self) -> Value<&'a str> {
        self.stored.value.map(|&span| self.entity.text(span))
    }

    /// The value without its strings, which is cheaper to get.
    #[inline]
    pub fn bare_value(self) -> Value<()> {
        self.stored.value.map(|_| ())
    }

    /// The value, if it is an entity.
    #[inline]
    pub fn entity_value(self) -> Option<EntityId> {
        if let Value::Entity(id) = self.stored.value { Some(id) } else { None }
    }
}

/// A text in a language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Term<'a> {
    /// The language code.
    pub language: &'a str,
    /// The words.
    pub text: &'a str,
    /// Its place among the terms that were read.
    pub index: usize,
}

/// What an entity has beside statements, terms and sitelinks.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Metadata<'a> {
    /// The language of a lexeme.
    pub language: Option<EntityId>,
    /// The lexical category of a lexeme.
    pub lexical_category: Option<EntityId>,
    /// The grammatical features of a form.
    pub grammatical_features: &'a [EntityId],
    /// The datatype of a property, such as `external-id`.
    pub datatype: Option<&'a str>,
    /// The number of the last revision.
    pub revision: Option<u64>,
    /// The time of the last revision.
    pub modified: Option<&'a str>,
}
