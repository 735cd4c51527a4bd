//! Edits that are given as input, and so are taken for whole entities.

use crate::edit::NO_ID;
use crate::{Edit, EntityId};

fn parse(json: &[u8]) -> Result<Edit, String> {
    let edit = Edit::parse(json)?;
    if edit.has_lost_its_id() { Err(NO_ID.to_owned()) } else { Ok(edit) }
}

/// Whether a record is an entity that has not been saved yet.
pub(crate) fn is_new_entity(json: &[u8]) -> bool {
    parse(json).is_ok_and(|edit| edit.id().is_none()) && super::other_layout(json).is_none()
}

/// Rewrites an edit that names its entity.
pub(crate) fn from_edit(json: &[u8]) -> Result<Vec<u8>, String> {
    let edit = parse(json)?;
    edit.create(edit.id().ok_or(NO_ID)?)
}

/// Rewrites an edit that stands alone, and so may be the first new entity.
pub(crate) fn from_any_edit(json: &[u8]) -> Result<Vec<u8>, String> {
    let edit = parse(json)?;
    edit.create(edit.id().or(EntityId::unsaved(edit.kind(), 1)).ok_or(NO_ID)?)
}

/// Whether a record seems to hold only what an edit changes.
pub(crate) fn looks_partial(json: &[u8]) -> bool {
    const LONGEST_TRIED: usize = 1 << 20;
    json.len() < LONGEST_TRIED && parse(json).is_ok_and(|edit| edit.looks_partial())
}
