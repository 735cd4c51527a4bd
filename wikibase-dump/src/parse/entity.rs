//! Reads the top level of an entity, its terms and its sitelinks, and tells other kinds of record apart.

use super::cursor::{Cursor, Outcome, Problem, Token, malformed};
use super::snak::{store, store_word};
use super::statements::read_claims;
use crate::edit::is_edited;
use crate::entity::{Span, StoredSitelink, StoredTerm};
use crate::limits::{MOST_PARTS, MOST_SNAKS, MOST_TERMS, too_many_parts, too_many_snaks, too_many_terms};
use crate::{Entity, EntityId, Needs, TermKind};

/// What the limits count. A lexeme shares them with its forms and senses.
#[derive(Default)]
struct Size {
    snaks: usize,
    terms: usize,
}

impl Size {
    /// Counts an entity without its forms and senses.
    fn add(&mut self, entity: &Entity) -> Outcome<()> {
        self.snaks += entity.statements.len() + entity.snaks.len() + entity.references.len();
        self.terms += term_count(entity);
        if self.snaks > MOST_SNAKS {
            return Err(malformed(too_many_snaks()));
        }
        if self.terms > MOST_TERMS {
            return Err(malformed(too_many_terms()));
        }
        Ok(())
    }
}

fn term_count(entity: &Entity) -> usize {
    entity.terms.len() + entity.sitelinks.len() + entity.items.len()
}

#[inline(always)]
fn check_room_for_term(entity: &Entity) -> Outcome<()> {
    if term_count(entity) < MOST_TERMS { Ok(()) } else { Err(malformed(too_many_terms())) }
}

pub(super) fn read_entity<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    needs: &Needs,
) -> Outcome<()> {
    read(cursor, entity, needs, false)
}

fn read<'a>(cursor: &mut impl Cursor<'a>, entity: &mut Entity, needs: &Needs, is_part: bool) -> Outcome<()> {
    entity.clear();
    let mut scope = cursor.object("an entity")?;
    let mut id = None;
    let mut has_claims = false;
    let mut size = Size::default();
    while let Some(key) = cursor.next_key(&mut scope)? {
        match key {
            b"id" if cursor.peek() == Token::Null => cursor.skip()?,
            b"id" if id.is_none() => id = Some(cursor.name("`id`")?),
            b"claims" if !has_claims => {
                has_claims = true;
                read_claims(cursor, entity, needs)?;
            }
            b"statements" if !has_claims => {
                has_claims = true;
                if holds_rest_statements(cursor.clone())? {
                    return Err(Problem::Rest);
                }
                read_claims(cursor, entity, needs)?;
            }
            b"id" | b"claims" | b"statements" => {
                return Err(malformed(format_args!("the entity has `{}` twice", key.escape_ascii())));
            }
            b"labels" => read_terms(cursor, entity, needs, TermKind::Label)?,
            b"descriptions" => read_terms(cursor, entity, needs, TermKind::Description)?,
            b"aliases" => read_terms(cursor, entity, needs, TermKind::Alias)?,
            b"lemmas" => read_terms(cursor, entity, needs, TermKind::Lemma)?,
            b"representations" => read_terms(cursor, entity, needs, TermKind::Representation)?,
            b"glosses" => read_terms(cursor, entity, needs, TermKind::Gloss)?,
            b"sitelinks" if needs.sitelinks => read_sitelinks(cursor, entity, needs)?,
            b"language"
            | b"lexicalCategory"
            | b"grammaticalFeatures"
            | b"datatype"
            | b"lastrevid"
            | b"modified"
                if needs.metadata =>
            {
                read_metadata(cursor, entity, key)?
            }
            b"forms" | b"senses" if needs.parts && !is_part => read_parts(cursor, entity, needs, &mut size)?,
            b"entity" if cursor.peek() == Token::Array => cursor.skip()?,
            b"entities" | b"entity" | b"error" if id.is_none() && cursor.peek() != Token::String => {
                return Err(Problem::Wrapper);
            }
            b"missing" => return Err(Problem::Missing),
            b"redirect" => return Err(Problem::Redirect),
            b"redirects" if cursor.peek() == Token::Object => read_redirects(cursor, entity)?,
            b"remove" | b"add" if is_part => return Err(Problem::Edit),
            b"data" if !is_part && !has_claims && is_request(cursor.clone()) => return Err(Problem::Edit),
            _ => cursor.skip_unknown(key)?,
        }
    }
    entity.metadata.lacks_claims = !has_claims;
    if entity.part_count > 0 {
        size.add(entity)?;
    }
    let id = id.filter(|&id| id != b"-1").ok_or(Problem::NoId)?;
    entity.id = EntityId::parse(id)
        .ok_or_else(|| malformed(format_args!("`{}` is no entity id", id.escape_ascii())))?;
    Ok(())
}

/// Whether a member `data` is that of a request to `wbeditentity`, and not something that a user has added.
fn is_request<'a>(mut ahead: impl Cursor<'a>) -> bool {
    match ahead.peek() {
        Token::String => ahead.word().is_ok_and(|text| text.trim_ascii_start().starts_with(b"{")),
        Token::Object => {
            let mut scope = ahead.enter();
            while let Ok(Some(key)) = ahead.next_key(&mut scope) {
                if str::from_utf8(key).is_ok_and(is_edited) {
                    return true;
                }
                if ahead.skip().is_err() {
                    break;
                }
            }
            false
        }
        _ => false,
    }
}

/// MediaInfo and the REST API both say `statements`; only the latter has a `property` right in them.
fn holds_rest_statements<'a>(mut ahead: impl Cursor<'a>) -> Outcome<bool> {
    let Some(mut groups) = ahead.map("`statements`")? else { return Ok(false) };
    while ahead.next_key(&mut groups)?.is_some() {
        let Some(mut list) = ahead.collection(Token::Array, "a list of statements")? else { continue };
        if !ahead.next_element(&mut list)? {
            continue;
        }
        let mut members = ahead.object("a statement")?;
        while let Some(key) = ahead.next_key(&mut members)? {
            if key == b"property" {
                return Ok(true);
            }
            ahead.skip_unknown(key)?;
        }
        break;
    }
    Ok(false)
}

fn read_terms<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    needs: &Needs,
    kind: TermKind,
) -> Outcome<()> {
    let Some(mut scope) = cursor.map("a map of terms")? else { return Ok(()) };
    let (mut remaining, before) = (needs.language_count(kind), entity.terms.len());
    while let Some(code) = cursor.next_key(&mut scope)? {
        // Looked for even where no term is needed, so that such an entity is always rewritten.
        if cursor.peek() == Token::String {
            return Err(Problem::Rest);
        }
        let lacks_any = needs.wants_any_term(kind) && entity.terms.len() == before;
        if remaining == 0 && !lacks_any {
            return cursor.leave(scope);
        }
        if needs.wants_language(kind, code) {
            remaining = remaining.saturating_sub(1);
        } else if !lacks_any {
            cursor.skip_unknown(code)?;
            continue;
        }
        let language = store_word(cursor, &mut entity.strings, code)?;
        if kind != TermKind::Alias {
            read_term(cursor, entity, kind, language)?;
        } else if let Some(mut list) = cursor.collection(Token::Array, "a list of aliases")? {
            while cursor.next_element(&mut list)? {
                read_term(cursor, entity, kind, language)?;
            }
        }
    }
    Ok(())
}

fn read_term<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    kind: TermKind,
    language: Span,
) -> Outcome<()> {
    if cursor.peek() == Token::String {
        return Err(Problem::Rest);
    }
    let mut scope = cursor.object("a term")?;
    let (mut text, mut borrowed) = (None, false);
    while let Some(key) = cursor.next_key(&mut scope)? {
        match key {
            b"value" => text = Some(store(cursor, &mut entity.strings, "the `value` of a term")?),
            b"language" => cursor.skip()?,
            b"remove" => return Err(Problem::Edit),
            _ => {
                // On request the API fills a gap from another language, and marks it so.
                borrowed |= key == b"for-language";
                cursor.skip_unknown(key)?;
            }
        }
    }
    let text = text.ok_or_else(|| malformed("a term has no `value`"))?;
    if text.range().is_empty() {
        return Err(Problem::Edit);
    }
    if !borrowed {
        check_room_for_term(entity)?;
        entity.terms.push(StoredTerm { kind, language, text });
    }
    Ok(())
}

fn read_metadata<'a>(cursor: &mut impl Cursor<'a>, entity: &mut Entity, key: &[u8]) -> Outcome<()> {
    match (key, cursor.peek()) {
        (b"grammaticalFeatures", _) => entity.metadata.grammatical_features = read_items(cursor, entity)?,
        (b"lastrevid", Token::Number) => entity.metadata.revision = Some(cursor.number()? as u64),
        (b"language", Token::String) => entity.metadata.language = Some(read_item(cursor)?),
        (b"lexicalCategory", Token::String) => entity.metadata.lexical_category = Some(read_item(cursor)?),
        (b"datatype", Token::String) => {
            entity.metadata.datatype = store(cursor, &mut entity.strings, "`datatype`")?
        }
        (b"modified", Token::String) => {
            entity.metadata.modified = store(cursor, &mut entity.strings, "`modified`")?
        }
        _ => cursor.skip()?,
    }
    Ok(())
}

/// The API says so when it has followed a redirect.
fn read_redirects<'a>(cursor: &mut impl Cursor<'a>, entity: &mut Entity) -> Outcome<()> {
    let mut scope = cursor.enter();
    while let Some(key) = cursor.next_key(&mut scope)? {
        match (key, cursor.peek()) {
            (b"to", Token::String) => entity.metadata.redirect_target = EntityId::parse(cursor.word()?),
            _ => cursor.skip_unknown(key)?,
        }
    }
    Ok(())
}

fn read_item<'a>(cursor: &mut impl Cursor<'a>) -> Outcome<EntityId> {
    let id = cursor.name("an id")?;
    EntityId::parse(id).ok_or_else(|| malformed(format_args!("`{}` is no entity id", id.escape_ascii())))
}

fn read_items<'a>(cursor: &mut impl Cursor<'a>, entity: &mut Entity) -> Outcome<Span> {
    let start = entity.items.len();
    if let Some(mut list) = cursor.collection(Token::Array, "a list of ids")? {
        while cursor.next_element(&mut list)? {
            check_room_for_term(entity)?;
            entity.items.push(read_item(cursor)?);
        }
    }
    Ok(Span::new(start, entity.items.len()))
}

fn read_sitelinks<'a>(cursor: &mut impl Cursor<'a>, entity: &mut Entity, needs: &Needs) -> Outcome<()> {
    let Some(mut scope) = cursor.map("`sitelinks`")? else { return Ok(()) };
    while let Some(site) = cursor.next_key(&mut scope)? {
        let mut link = StoredSitelink {
            site: store_word(cursor, &mut entity.strings, site)?,
            title: Span::default(),
            badges: Span::default(),
        };
        let mut members = cursor.object("a sitelink")?;
        while let Some(key) = cursor.next_key(&mut members)? {
            match key {
                b"title" => {
                    link.title = store(cursor, &mut entity.strings, "the `title` of a sitelink")?;
                    if link.title.range().is_empty() {
                        return Err(Problem::Edit);
                    }
                }
                b"badges" if needs.metadata => link.badges = read_items(cursor, entity)?,
                b"remove" => return Err(Problem::Edit),
                _ => cursor.skip_unknown(key)?,
            }
        }
        check_room_for_term(entity)?;
        entity.sitelinks.push(link);
    }
    Ok(())
}

fn read_parts<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    needs: &Needs,
    size: &mut Size,
) -> Outcome<()> {
    let Some(mut list) = cursor.collection(Token::Array, "a list of forms or senses")? else { return Ok(()) };
    if entity.part_count == 0 {
        drop_large_buffers(&mut entity.parts);
    }
    while cursor.next_element(&mut list)? {
        if entity.part_count == MOST_PARTS {
            return Err(malformed(too_many_parts()));
        }
        if entity.part_count == entity.parts.len() {
            entity.parts.push(Entity::default());
        }
        read(cursor, &mut entity.parts[entity.part_count], needs, true).map_err(|problem| match problem {
            Problem::Wrapper | Problem::Missing | Problem::Redirect => {
                malformed("a form or sense is not as Wikibase writes them")
            }
            other => other,
        })?;
        size.add(&entity.parts[entity.part_count])?;
        entity.part_count += 1;
    }
    Ok(())
}

/// Each place in the list would otherwise keep the buffers of the largest form or sense that it ever held.
fn drop_large_buffers(parts: &mut Vec<Entity>) {
    const MOST_KEPT: usize = 256;
    parts.truncate(MOST_KEPT);
    parts.retain(|part| {
        let snaks = part.statements.capacity() + part.snaks.capacity() + part.references.capacity();
        let terms = part.terms.capacity() + part.sitelinks.capacity() + part.items.capacity();
        snaks + terms + part.groups.capacity() <= 1024 && part.strings.capacity() <= 64 << 10
    });
}
