//! Counts the snaks of one property that stand together.

use foldhash::HashMap;
use wikibase_dump::wire::Put;
use wikibase_dump::{Entity, PropertyId, Rank, Snak, Statement, Value};
use wshex_parser::ast::Peers;

use crate::eval::Item;

/// An unknown value equals nothing.
fn covers(a: Statement<'_>, b: Statement<'_>, separates: impl Fn(PropertyId) -> bool) -> bool {
    let has = |theirs: Snak<'_>| {
        theirs.value() != Value::SomeValue
            && a.qualifiers()
                .any(|ours| ours.property() == theirs.property() && ours.value() == theirs.value())
    };
    b.qualifiers().filter(|snak| separates(snak.property())).all(has)
}

fn is_counted(statement: Statement<'_>, peers: Peers) -> bool {
    match peers {
        Peers::Best => statement.is_best(),
        Peers::Valued if statement.main().value() == Value::NoValue => false,
        _ => statement.rank() != Rank::Deprecated,
    }
}

/// Bytes that are equal for the statements that stand together; `None` for one that stands alone.
fn separators_of(statement: Statement<'_>, separators: Option<&[PropertyId]>) -> Option<Vec<Vec<u8>>> {
    let mut snaks = Vec::new();
    for snak in statement.qualifiers() {
        if separators.is_none_or(|listed| listed.contains(&snak.property())) {
            if snak.value() == Value::SomeValue {
                return None;
            }
            let mut bytes = Vec::new();
            bytes.put(snak.property().0.into());
            snak.value().pack(&mut bytes);
            snaks.push(bytes);
        }
    }
    snaks.sort_unstable();
    snaks.dedup();
    Some(snaks)
}

/// What [`count_peers`] finds for each statement of a property, in time that is linear in their number.
pub(crate) fn count_all_peers(
    entity: &Entity,
    property: PropertyId,
    peers: Peers,
    separators: Option<&[PropertyId]>,
) -> Vec<usize> {
    let keys: Vec<_> =
        entity.statements_of(property).map(|statement| separators_of(statement, separators)).collect();
    let mut counts = HashMap::<_, usize>::default();
    for (statement, key) in entity.statements_of(property).zip(&keys) {
        *counts.entry(key).or_default() += usize::from(is_counted(statement, peers));
    }
    let count = |(statement, key): (Statement<'_>, &Option<_>)| match key {
        Some(_) => counts[key],
        None => usize::from(is_counted(statement, peers)),
    };
    entity.statements_of(property).zip(&keys).map(count).collect()
}

/// How many there are, the item itself included, but no more than `enough`.
pub(crate) fn count_peers(
    item: Item<'_>,
    peers: Peers,
    separators: Option<&[PropertyId]>,
    enough: usize,
) -> usize {
    let has_value = |snak: Snak<'_>| peers != Peers::Valued || snak.value() != Value::NoValue;
    match item {
        Item::Statement(own) => {
            let separates = |property| separators.is_none_or(|listed| listed.contains(&property));
            let agrees = |other: Statement<'_>| {
                separators == Some(&[])
                    || other.index() == own.index()
                    || covers(own, other, separates) && covers(other, own, separates)
            };
            own.subject()
                .statements_of(item.property())
                .filter(|&other| is_counted(other, peers) && agrees(other))
                .take(enough)
                .count()
        }
        Item::Snak(own) => {
            let (statement, reference) = own.place();
            let siblings = reference.map_or(statement.qualifiers(), |reference| reference.snaks());
            siblings
                .filter(|&other| other.property() == own.property() && has_value(other))
                .take(enough)
                .count()
        }
        Item::Piece(_) => 0,
    }
}
