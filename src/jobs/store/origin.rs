//! Signs that a store is not of the wiki that it is about to follow. Ids mean other things on each wiki, so the first
//! update from the wrong one would replace and delete its entities.

use std::io;

use wikibase_dump::{Needs, Record};

use crate::dataset::{Dataset, Pass};
use crate::{EntityId, Error, Input, Settings, Store};

pub(super) fn foreign(wiki: &str) -> Error {
    Error::Usage(format!(
        "the revisions in this store do not look like those of {wiki}, so it is left as it was; \
         name its wiki with --wikibase, or give --since if this is the one"
    ))
}

/// Wikidata's revisions had passed 900 million before 2020, which no other Wikibase with items has.
pub(super) fn is_too_young_for_wikidata(store: &Store) -> io::Result<bool> {
    let settings = Settings { limit: Some(1000), ..Settings::default() };
    let mut needs = Needs::default();
    needs.metadata();
    let is_young = |record: &mut Record<'_>| {
        let metadata = record.entity().metadata();
        let dated = metadata.revision.zip(metadata.modified);
        Ok(dated.map(|(revision, modified)| revision < 900_000_000 && modified >= "2020"))
    };
    let mut has_young = false;
    let mut observer = ();
    let mut dataset = Dataset::new(vec![Input::store(store)], &settings, &mut observer);
    dataset.gather(Pass::last("checking", &needs), is_young, |own| has_young |= own)?;
    Ok(has_young)
}

/// Whether the store has later revisions than the wiki, of most of the entities that both have. `fetched` is sorted.
pub(super) fn is_ahead_of(store: &Store, fetched: &[(EntityId, u64)]) -> io::Result<bool> {
    let held = store.held(&Vec::from_iter(fetched.iter().map(|&(id, _)| id)))?;
    let mut shared = 0;
    let mut ahead = 0;
    for (&(_, revision), held) in fetched.iter().zip(held) {
        shared += usize::from(held.is_entity);
        ahead += usize::from(held.is_entity && held.revision > Some(revision));
    }
    Ok(2 * ahead > shared)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_low_revision_of_recent_date_is_not_wikidatas() {
        for (revision, year, is_foreign) in
            [(7_u64, 2025, true), (7, 2012, false), (2_400_000_000, 2025, false)]
        {
            let line = format!(r#"{{"id":"Q1","lastrevid":{revision},"modified":"{year}-11-01T00:00:00Z"}}"#);
            let folder = tempfile::tempdir().unwrap();
            let input = Input::stream("in", io::Cursor::new(line));
            crate::create_store(folder.path(), vec![input], &Settings::default(), &mut ()).unwrap();
            assert_eq!(is_too_young_for_wikidata(&Store::open(folder.path()).unwrap()).unwrap(), is_foreign);
        }
    }
}
