//! Reads the statements of an entity.

use super::cursor::{Cause, Cursor, Outcome, Problem, Token, malformed};
use super::snak::{read_snak, store};
use crate::entity::{Span, StoredReference, StoredSnak, StoredStatement};
use crate::limits::{MOST_SNAKS, too_many_snaks};
use crate::{Detail, Entity, Needs, PropertyId, Rank, Value};

#[inline]
fn property_of(key: &[u8], entity: &mut Entity) -> Outcome<PropertyId> {
    PropertyId::parse(key).map_or_else(|| federated_property(key, entity), Ok)
}

#[cold]
fn federated_property(key: &[u8], entity: &mut Entity) -> Outcome<PropertyId> {
    let (namespace, property) = PropertyId::parse_federated(key)
        .ok_or_else(|| malformed(format_args!("`{}` is no property id", key.escape_ascii())))?;
    match entity.text(entity.metadata.federated) {
        "" => {
            let start = entity.strings.len();
            entity.strings.push_str(namespace);
            entity.metadata.federated = Span::new(start, entity.strings.len());
        }
        known if known != namespace => {
            return Err(malformed("this entity has federated properties of two Wikibases"));
        }
        _ => {}
    }
    Ok(property)
}

#[inline(always)]
fn check_room(entity: &Entity) -> Outcome<()> {
    let taken = entity.statements.len() + entity.snaks.len() + entity.references.len();
    if taken < MOST_SNAKS { Ok(()) } else { Err(malformed(too_many_snaks())) }
}

pub(super) fn read_claims<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    needs: &Needs,
) -> Outcome<()> {
    let seeks_snaks = !needs.snaks.is_empty() && cursor.may_have_key(&needs.snaks);
    let seeks_statements = !needs.anywhere.is_empty() && cursor.may_have_key(&needs.anywhere);
    let mut wanted = if seeks_snaks || seeks_statements { usize::MAX } else { needs.listed_property_count() };
    let Some(mut scope) = cursor.map("`claims`")? else { return Ok(()) };
    loop {
        if entity.groups.len() >= wanted {
            cursor.leave(scope)?;
            break;
        }
        let Some(key) = cursor.next_key(&mut scope)? else { break };
        let property = property_of(key, entity)?;
        if property.is_federated() {
            // It is read for the local property with its number, and may not turn out to be that.
            wanted = usize::MAX;
        }
        let mut detail = needs.listed_detail(property);
        if seeks_statements && detail != Detail::ALL && cursor.may_have_key(&needs.anywhere) {
            detail = Detail::ALL;
        }
        match detail {
            Detail::NONE if !seeks_snaks || !cursor.may_have_key(&needs.snaks) => cursor.skip()?,
            detail => {
                read_group(cursor, entity, property, detail, needs).map_err(|problem| match problem {
                    Problem::Malformed(cause) => {
                        let Cause(cause) = *cause;
                        malformed(format_args!("in the statements of {property}, {cause}"))
                    }
                    other => other,
                })?
            }
        }
    }
    entity.groups.sort_unstable_by_key(|&(property, _)| property);
    match entity.groups.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(malformed(format_args!("{} is listed twice among the claims", pair[0].0))),
        None => Ok(()),
    }
}

fn read_group<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    property: PropertyId,
    detail: Detail,
    needs: &Needs,
) -> Outcome<()> {
    let start = entity.statements.len();
    if let Some(mut scope) = cursor.collection(Token::Array, "the list")? {
        while cursor.next_element(&mut scope)? {
            let statement = read_statement(cursor, entity, property, detail, needs)?;
            check_room(entity)?;
            entity.statements.push(StoredStatement { snaks_end: entity.snaks.len() as u32, ..statement });
        }
    }
    let group = &mut entity.statements[start..];
    let best = group.iter().fold(Rank::Normal, |best, statement| best.max(statement.rank));
    group.iter_mut().for_each(|statement| statement.best = statement.rank == best);
    entity.groups.push((property, Span::new(start, entity.statements.len())));
    Ok(())
}

#[inline(always)]
fn read_statement<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    property: PropertyId,
    detail: Detail,
    needs: &Needs,
) -> Outcome<StoredStatement> {
    let mut scope = cursor.object("a statement")?;
    let mut statement = StoredStatement::default();
    let mut has_main_snak = false;
    while let Some(key) = cursor.next_key(&mut scope)? {
        match key {
            b"mainsnak" if detail == Detail::NONE => {
                statement.main = StoredSnak { property, value: Value::SomeValue, ..StoredSnak::default() };
                has_main_snak = true;
                cursor.skip()?;
                read_usual_members(cursor, &mut statement, &mut entity.strings, needs)?;
            }
            b"mainsnak" => {
                statement.main = read_snak(cursor, &mut entity.strings, property)?;
                has_main_snak = true;
                read_usual_members(cursor, &mut statement, &mut entity.strings, needs)?;
            }
            b"id" if needs.statement_ids && cursor.peek() == Token::String => {
                statement.id = store(cursor, &mut entity.strings, "an id")?
            }
            b"rank" => {
                statement.rank = match cursor.name("`rank`")? {
                    b"normal" => Rank::Normal,
                    b"preferred" => Rank::Preferred,
                    b"deprecated" => Rank::Deprecated,
                    other => return Err(malformed(format_args!("`{}` is no rank", other.escape_ascii()))),
                }
            }
            b"qualifiers" if detail.covers(Detail::QUALIFIERS) => {
                statement.qualifiers = read_snaks(cursor, entity, "`qualifiers`", None)?
            }
            b"references" if detail.covers(Detail::REFERENCES) => {
                statement.references = read_references(cursor, entity, needs, None)?
            }
            b"qualifiers" if !needs.snaks.is_empty() => {
                statement.qualifiers = read_snaks(cursor, entity, "`qualifiers`", Some(&needs.snaks))?
            }
            b"references" if !needs.snaks.is_empty() => {
                statement.references = read_references(cursor, entity, needs, Some(&needs.snaks))?
            }
            b"type" | b"id" | b"qualifiers" | b"qualifiers-order" | b"references" => cursor.skip()?,
            b"remove" => return Err(Problem::Edit),
            _ => cursor.skip_unknown(key)?,
        }
    }
    if has_main_snak { Ok(statement) } else { Err(malformed("a statement has no `mainsnak`")) }
}

/// Takes the members that follow the main snak in a dump, as far as they do, without looking at each key.
#[inline(always)]
fn read_usual_members<'a>(
    cursor: &mut impl Cursor<'a>,
    statement: &mut StoredStatement,
    strings: &mut String,
    needs: &Needs,
) -> Outcome<()> {
    cursor.skip_literal(br#","type":"statement""#);
    let mut at_id = cursor.clone();
    if at_id.skip_literal(br#","id":"#) && at_id.peek() == Token::String {
        *cursor = at_id;
        if needs.statement_ids {
            statement.id = store(cursor, strings, "an id")?;
        } else {
            cursor.skip()?;
        }
    }
    if cursor.skip_literal(br#","rank":"normal""#) {
        statement.rank = Rank::Normal;
    }
    Ok(())
}

fn read_snaks<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    what: &str,
    only: Option<&[PropertyId]>,
) -> Outcome<Span> {
    let start = entity.snaks.len();
    if let Some(mut scope) = cursor.map(what)? {
        while let Some(key) = cursor.next_key(&mut scope)? {
            let property = property_of(key, entity)?;
            if !property.is_federated() && only.is_some_and(|wanted| wanted.binary_search(&property).is_err())
            {
                cursor.skip()?;
                continue;
            }
            let Some(mut list) = cursor.collection(Token::Array, "a list of snaks")? else { continue };
            while cursor.next_element(&mut list)? {
                let snak = read_snak(cursor, &mut entity.strings, property)?;
                check_room(entity)?;
                entity.snaks.push(snak);
            }
        }
    }
    Ok(Span::new(start, entity.snaks.len()))
}

fn read_references<'a>(
    cursor: &mut impl Cursor<'a>,
    entity: &mut Entity,
    needs: &Needs,
    only: Option<&[PropertyId]>,
) -> Outcome<Span> {
    let start = entity.references.len();
    if let Some(mut list) = cursor.collection(Token::Array, "`references`")? {
        while cursor.next_element(&mut list)? {
            let mut scope = cursor.object("a reference")?;
            // Even one without snaks has its place among them, so that references are in the order of their snaks.
            let place = Span::new(entity.snaks.len(), entity.snaks.len());
            let mut reference = StoredReference { snaks: place, hash: Span::default() };
            while let Some(key) = cursor.next_key(&mut scope)? {
                match key {
                    b"snaks" => reference.snaks = read_snaks(cursor, entity, "`snaks`", only)?,
                    b"hash" if needs.metadata && cursor.peek() == Token::String => {
                        reference.hash = store(cursor, &mut entity.strings, "a hash")?
                    }
                    b"hash" | b"snaks-order" => cursor.skip()?,
                    _ => cursor.skip_unknown(key)?,
                }
            }
            check_room(entity)?;
            entity.references.push(reference);
        }
    }
    Ok(Span::new(start, entity.references.len()))
}
