//! `store`: makes, updates and verifies a store.

mod classes;
mod daily;
mod from_wiki;
mod keeper;
mod listener;
mod origin;
mod part;
mod wanted;

use std::path::Path;

use wikibase_dump::{Additions, StoreWriter, clock};

pub use self::from_wiki::{FromWiki, update_store_from_wiki};
use self::keeper::Keeper;
use self::listener::Listener;
use self::part::Part;
use crate::{EntityId, Error, Input, Observer, Progress, Settings, Store, StoreChange};

/// Reads `inputs` once into a new store, which is then an input like any other: see [`Input::file`].
///
/// The folder must be new or empty. If [`Settings::selection`] has conditions, the store holds only the part that meets
/// them, and its updates keep to that. Of the other settings, `keeps_properties`, `ids`, `threads`, `strict`, `temp_dir`
/// and `no_mmap` are used. Damaged lines go to the observer and are left out. If an input is cut off, the store is
/// marked as incomplete, and [`StoreChange::partial`] says where it is.
pub fn create_store(
    path: impl AsRef<Path>,
    mut inputs: Vec<Input>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<StoreChange, Error> {
    let reader = settings.reader();
    let mut part = Part::of_settings(settings)?;
    let mut writer = StoreWriter::create(path.as_ref(), &reader)?;
    let mut listener = Listener::new(observer);
    if let Some(part) = &mut part {
        inputs = part.learn_merges(inputs, &reader, &mut listener)?;
        inputs = part.learn_classes(inputs, &reader, &mut listener)?;
        part.save(&mut writer)?;
    }
    listener.begin("storing", &inputs);
    let filter = part.as_ref().map(Part::filter);
    let mut additions = Additions::default();
    additions.inputs = inputs;
    additions.admission = filter.as_ref().map(|filter| filter as _);
    writer.add(additions, &mut listener)?;
    Ok(writer.commit(&mut listener)?)
}

/// Adds and replaces the entities in `inputs`, and then deletes those with the ids in `deletions`.
///
/// Of two entities with one id, the store keeps that with the higher revision, and else the later. A revision from
/// before a deletion does not bring an entity back. If this fails, or an input is cut off, the store stays as it was.
/// Readers are not disturbed.
pub fn update_store(
    path: impl AsRef<Path>,
    inputs: Vec<Input>,
    deletions: &[EntityId],
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<StoreChange, Error> {
    if let Some(id) = deletions.iter().find(|id| id.kind().is_part()) {
        return Err(Error::Usage(format!("{id} is part of {}, and cannot be deleted by itself", id.owner())));
    }
    let mut keeper = Keeper::open(path.as_ref(), settings, observer)?;
    let newest_before = keeper.writer.store()?.info().newest.as_deref().and_then(clock::parse);
    let added = keeper.add_with_targets(inputs, deletions)?;
    if added.cut_off {
        let message = "an input could not be read to its end, so the store is left as it was";
        return Err(std::io::Error::other(message).into());
    }
    let change = keeper.commit()?;
    let new_classes = keeper.unfetched_classes().to_vec();
    let joined = std::mem::take(&mut keeper.joined);
    let merged_into = keeper.lacking_targets()?;
    drop(keeper);
    if let Some(first) = merged_into.first() {
        observer.warning(&format!(
            "the store lacks entities that listed ones were merged into ({}, such as {first}); \
             give their ids to an update, or update it from the wiki",
            merged_into.len()
        ));
    }
    if !joined.is_empty() && added.newest.is_some() && added.newest < newest_before {
        observer.warning(&format!(
            "a merge has added {} to the store's list, but the store has had later edits than these, and passed over any to that; \
             apply the later files again, or update it with --from-wiki",
            first_few(&joined)
        ));
    }
    if let Some(first) = change.unknown.first() {
        let others = match change.unknown.len() - 1 {
            0 => String::new(),
            more => format!(", nor {more} more of the ids"),
        };
        observer.warning(&format!("the store has no {first} to delete{others}"));
    }
    if !new_classes.is_empty() {
        observer.warning(&format!(
            "the store may lack instances of {}, which came under its classes after it was made; \
             update it with --from-wiki, which fetches them, or make it anew from a newer dump",
            first_few(&new_classes)
        ));
    }
    Ok(change)
}

/// As in "Q1, Q2, Q3, Q4, Q5 and 2 more".
fn first_few(ids: &[EntityId]) -> String {
    const MOST_NAMED: usize = 5;
    let names: Vec<String> = ids.iter().take(MOST_NAMED).map(EntityId::to_string).collect();
    match ids.len() - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

/// Reads every byte of a store against its checksums. The error names a file that is damaged.
pub fn verify_store(store: &Store, observer: &mut dyn Observer) -> Result<(), Error> {
    let progress = Progress::begin("verifying", &[Input::store(store)]);
    Ok(store.verify(|bytes| Progress { bytes, ..progress }.report(observer))?)
}
