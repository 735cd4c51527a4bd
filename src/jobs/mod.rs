//! The jobs: each is a function over a [`Dataset`](crate::dataset::Dataset).

pub(crate) mod constraints;
pub(crate) mod infer;
pub(crate) mod judging;
pub(crate) mod prepare;
pub(crate) mod subset;
pub(crate) mod summary;
pub(crate) mod validate;

use wikibase_dump::{Entity, Snak};

/// The values, qualifiers and snaks of references of a record, with those of its forms and senses.
fn snaks_in(record: &Entity) -> impl Iterator<Item = Snak<'_>> {
    record.with_parts().flat_map(Entity::statements).flat_map(|statement| {
        let cited = statement.references().flat_map(|reference| reference.snaks());
        statement.qualifiers().chain(cited).chain([statement.main()])
    })
}
