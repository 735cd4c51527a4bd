//! An entity cut into cells, one for each column in which it has anything, and put together again from some of them.

use std::fmt::Write;

use super::column::{self, Column, Part};
use super::snaks::{
    put_snak, put_snaks, put_statement_id, put_text, take_byte, take_snak, take_snaks, take_statement_id,
    take_text,
};
use super::take_count;
use crate::entity::{Span, StoredReference, StoredSitelink, StoredSnak, StoredStatement, StoredTerm};
use crate::wire::{Put, Take};
use crate::{Entity, EntityId, PropertyId, Rank, TermKind, Value};

const RANKS: [Rank; 4] = [Rank::Deprecated, Rank::Normal, Rank::Preferred, Rank::Normal];
const IS_BEST: u8 = 4;
/// Stands before the language of a term whose column does not tell that. No text begins so.
const LANGUAGE_FOLLOWS: u8 = 0xff;

/// Cuts entities that were read whole.
#[derive(Default)]
pub(in crate::store) struct Cutter {
    cell: Vec<u8>,
    subject: String,
    used: Vec<PropertyId>,
    /// The properties of the last entity's qualifiers and references, each with that of its statement.
    pub hosts: Vec<(PropertyId, PropertyId)>,
}

impl Cutter {
    /// Calls `take` with each key and cell. A column of terms can get several cells of one entity.
    pub fn cut(&mut self, entity: &Entity, mut take: impl FnMut(u64, &[u8])) {
        self.hosts.clear();
        self.subject.clear();
        _ = write!(self.subject, "{}", entity.id);
        let mut emit = |key, cell: &mut Vec<u8>| {
            take(key, cell);
            cell.clear();
        };

        put_metadata(entity, &mut self.cell);
        emit(column::METADATA, &mut self.cell);
        if !entity.sitelinks.is_empty() {
            put_sitelinks(entity, &mut self.cell);
            emit(column::SITELINKS, &mut self.cell);
        }
        let mut seen_kinds = [false; TermKind::COUNT];
        for (index, term) in entity.terms.iter().enumerate() {
            if !std::mem::replace(&mut seen_kinds[term.kind as usize], true) {
                put_term(entity, index, false, &mut self.cell);
                emit(column::first_term(term.kind), &mut self.cell);
            }
            let (key, tells_language) = column::terms(term.kind, entity.text(term.language));
            put_term(entity, index, tells_language, &mut self.cell);
            emit(key, &mut self.cell);
        }
        for &(property, span) in &entity.groups {
            if !span.range().is_empty() {
                self.cut_statements(entity, property, span, &mut emit);
            }
        }
    }

    fn cut_statements(
        &mut self,
        entity: &Entity,
        property: PropertyId,
        span: Span,
        emit: &mut impl FnMut(u64, &mut Vec<u8>),
    ) {
        let statements = &entity.statements[span.range()];
        let cell = &mut self.cell;
        // The order of the properties in the document.
        cell.put(span.range().start as u64);
        for statement in statements {
            cell.push(statement.rank as u8 | if statement.best { IS_BEST } else { 0 });
            put_snak(entity, &statement.main, cell);
        }
        emit(column::statements(property, Part::Values), cell);

        self.used.clear();
        let mut note_used = |snaks: Span| {
            self.used.extend(entity.snaks[snaks.range()].iter().map(|snak| snak.property));
        };
        if statements.iter().any(|statement| !statement.qualifiers.range().is_empty()) {
            for statement in statements {
                put_snaks(entity, statement.qualifiers, cell);
                note_used(statement.qualifiers);
            }
            emit(column::statements(property, Part::Qualifiers), cell);
        }
        if statements.iter().any(|statement| !statement.references.range().is_empty()) {
            for statement in statements {
                cell.put(statement.references.range().len() as u64);
                for reference in &entity.references[statement.references.range()] {
                    put_snaks(entity, reference.snaks, cell);
                    note_used(reference.snaks);
                }
            }
            emit(column::statements(property, Part::References), cell);
        }
        if statements.iter().any(|statement| !statement.id.range().is_empty()) {
            for statement in statements {
                put_statement_id(entity.text(statement.id), &self.subject, cell);
            }
            emit(column::statements(property, Part::Ids), cell);
        }
        self.used.sort_unstable();
        self.used.dedup();
        self.hosts.extend(self.used.iter().map(|&used| (used, property)));
    }
}

fn put_items(entity: &Entity, items: Span, out: &mut Vec<u8>) {
    out.put(items.range().len() as u64);
    for &id in &entity.items[items.range()] {
        out.put_id(id);
    }
}

fn take_items(bytes: &mut &[u8], entity: &mut Entity) -> Span {
    let start = entity.items.len();
    for _ in 0..take_count(bytes) {
        entity.items.push(bytes.id());
    }
    Span::new(start, entity.items.len())
}

fn put_optional(number: Option<u64>, out: &mut Vec<u8>) {
    out.push(number.is_some().into());
    if let Some(number) = number {
        out.put(number);
    }
}

fn take_optional(bytes: &mut &[u8]) -> Option<u64> {
    (take_byte(bytes) != 0).then(|| bytes.number())
}

fn put_metadata(entity: &Entity, out: &mut Vec<u8>) {
    let metadata = &entity.metadata;
    put_optional(metadata.language.map(EntityId::to_bits), out);
    put_optional(metadata.lexical_category.map(EntityId::to_bits), out);
    put_items(entity, metadata.grammatical_features, out);
    put_text(entity, metadata.datatype, out);
    put_text(entity, metadata.modified, out);
    put_optional(metadata.revision, out);
}

fn take_metadata(bytes: &mut &[u8], entity: &mut Entity) {
    entity.metadata.language = take_optional(bytes).map(EntityId::from_bits);
    entity.metadata.lexical_category = take_optional(bytes).map(EntityId::from_bits);
    entity.metadata.grammatical_features = take_items(bytes, entity);
    entity.metadata.datatype = take_text(bytes, &mut entity.strings);
    entity.metadata.modified = take_text(bytes, &mut entity.strings);
    entity.metadata.revision = take_optional(bytes);
}

fn put_sitelinks(entity: &Entity, out: &mut Vec<u8>) {
    for link in &entity.sitelinks {
        put_text(entity, link.site, out);
        put_text(entity, link.title, out);
        put_items(entity, link.badges, out);
    }
}

fn take_sitelinks(bytes: &mut &[u8], entity: &mut Entity) {
    while !bytes.is_empty() {
        let site = take_text(bytes, &mut entity.strings);
        let title = take_text(bytes, &mut entity.strings);
        let badges = take_items(bytes, entity);
        entity.sitelinks.push(StoredSitelink { site, title, badges });
    }
}

fn put_term(entity: &Entity, index: usize, key_tells_language: bool, out: &mut Vec<u8>) {
    let term = &entity.terms[index];
    out.put(index as u64);
    if !key_tells_language {
        out.push(LANGUAGE_FOLLOWS);
        put_text(entity, term.language, out);
    }
    out.extend_from_slice(entity.text(term.text).as_bytes());
}

/// The main values in a cell of values. Their texts go to `strings`.
#[inline]
pub(in crate::store) fn values_in(
    mut cell: &[u8],
    strings: &mut String,
) -> impl Iterator<Item = Value<Span>> {
    let _order = cell.number();
    strings.clear();
    std::iter::from_fn(move || take_main_snak(&mut cell, strings).map(|(_, snak)| snak.value))
}

/// Takes the next statement of such a cell: whether it has the best rank, and its snak without the property.
#[inline]
pub(in crate::store) fn take_main_snak(cell: &mut &[u8], strings: &mut String) -> Option<(bool, StoredSnak)> {
    let flags = cell.split_off_first()?;
    Some((flags & IS_BEST != 0, take_snak(PropertyId::default(), cell, strings)))
}

/// The cells of one property.
struct Group<'a> {
    order: u64,
    /// Its place among the groups, in the order of their properties.
    index: usize,
    parts: [&'a [u8]; 4],
}

/// Puts entities together, reusing its buffers.
#[derive(Default)]
pub(in crate::store) struct Joiner {
    subject: String,
    /// Always empty: only its room is kept.
    groups: Vec<Group<'static>>,
    terms: Vec<(u64, StoredTerm)>,
}

/// An empty list of another lifetime in the same memory.
fn recycled<'b>(mut groups: Vec<Group<'_>>) -> Vec<Group<'b>> {
    groups.clear();
    groups
        .into_iter()
        .map(|group| Group { order: group.order, index: group.index, parts: [&[]; 4] })
        .collect()
}

impl Joiner {
    /// `cells` come in the order of their keys.
    #[inline]
    pub fn join<'a>(
        &mut self,
        id: EntityId,
        cells: impl Iterator<Item = (u64, &'a [u8])>,
        entity: &mut Entity,
    ) {
        entity.clear();
        entity.id = id;
        let mut groups = recycled(std::mem::take(&mut self.groups));
        for (key, mut cell) in cells {
            let last_property = entity.groups.last().map(|&(property, _)| property);
            match Column::of(key) {
                Column::Statements(property, Part::Values) if last_property < Some(property) => {
                    let order = cell.number();
                    groups.push(Group { order, index: groups.len(), parts: [cell, &[], &[], &[]] });
                    entity.groups.push((property, Span::default()));
                }
                Column::Statements(property, part) => {
                    if let Some(group) = groups.last_mut().filter(|_| last_property == Some(property)) {
                        group.parts[part as usize] = cell;
                    }
                }
                Column::Terms(kind) => self.take_term(kind, key, cell, entity),
                Column::Metadata => take_metadata(&mut cell, entity),
                Column::Sitelinks => take_sitelinks(&mut cell, entity),
                Column::Other => {}
            }
        }
        if !self.terms.is_empty() {
            self.terms.sort_unstable_by_key(|&(index, _)| index);
            self.terms.dedup_by_key(|&mut (index, _)| index);
            entity.terms.extend(self.terms.drain(..).map(|(_, term)| term));
        }
        groups.sort_unstable_by_key(|group| group.order);
        self.subject.clear();
        for group in &groups {
            self.take_statements(group, entity);
        }
        self.groups = recycled(groups);
    }

    fn take_term(&mut self, kind: TermKind, key: u64, mut cell: &[u8], entity: &mut Entity) {
        let index = cell.number();
        let language = if let Some(rest) = cell.strip_prefix(&[LANGUAGE_FOLLOWS]) {
            cell = rest;
            take_text(&mut cell, &mut entity.strings)
        } else {
            let start = entity.strings.len();
            entity.strings.extend(column::language_of(key));
            Span::new(start, entity.strings.len())
        };
        let start = entity.strings.len();
        entity.strings.push_str(str::from_utf8(cell).unwrap_or_default());
        self.terms.push((index, StoredTerm { kind, language, text: Span::new(start, entity.strings.len()) }));
    }

    #[inline]
    fn take_statements(&mut self, group: &Group<'_>, entity: &mut Entity) {
        let [mut values, mut qualifiers, mut references, mut ids] = group.parts;
        let property = entity.groups[group.index].0;
        let start = entity.statements.len();
        while !values.is_empty() {
            let flags = take_byte(&mut values);
            let mut statement = StoredStatement {
                main: take_snak(property, &mut values, &mut entity.strings),
                rank: RANKS[usize::from(flags & 3)],
                best: flags & IS_BEST != 0,
                ..StoredStatement::default()
            };
            if !qualifiers.is_empty() {
                statement.qualifiers = take_snaks(&mut qualifiers, entity);
            }
            if !references.is_empty() {
                let first = entity.references.len();
                for _ in 0..take_count(&mut references) {
                    let snaks = take_snaks(&mut references, entity);
                    entity.references.push(StoredReference { snaks, hash: Span::default() });
                }
                statement.references = Span::new(first, entity.references.len());
            }
            if !ids.is_empty() {
                statement.id = take_statement_id(&mut ids, entity, &mut self.subject);
            }
            statement.snaks_end = entity.snaks.len() as u32;
            entity.statements.push(statement);
        }
        entity.groups[group.index].1 = Span::new(start, entity.statements.len());
    }
}
