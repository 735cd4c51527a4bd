//! Counts the snaks of one property that stand together.

use wikibase_dump::{PropertyId, Rank, Snak, Statement, Value};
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
            let counts = |other: Statement<'_>| {
                if peers == Peers::Best { other.is_best() } else { other.rank() != Rank::Deprecated }
            };
            own.subject()
                .statements_of(item.property())
                .filter(|&other| counts(other) && has_value(other.main()) && agrees(other))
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
