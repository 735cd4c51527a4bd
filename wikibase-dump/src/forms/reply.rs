//! Replies of the API, which hold their entities in a map.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::limits::{MOST_VALUES, check_values};

#[derive(Deserialize)]
struct Reply<'a> {
    #[serde(borrow)]
    entities: Option<&'a RawValue>,
    /// The answer to an edit.
    #[serde(borrow)]
    entity: Option<&'a RawValue>,
    #[serde(borrow)]
    error: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct ApiError<'a> {
    #[serde(borrow)]
    info: &'a RawValue,
}

pub(crate) fn unwrap_reply(json: &[u8]) -> Result<Vec<Vec<u8>>, String> {
    check_values(json, MOST_VALUES)?;
    let unreadable = |error| format!("this reply of the API cannot be read: {error}");
    let reply: Reply<'_> = serde_json::from_slice(json).map_err(unreadable)?;
    let entities: Vec<&RawValue> = match reply {
        Reply { error: Some(error), .. } => {
            let info = serde_json::from_str::<ApiError<'_>>(error.get()).map_or(error, |own| own.info);
            return Err(format!("this is an error from the API, and holds no entities: {:.300}", info.get()));
        }
        Reply { entities: Some(list), .. } if list.get().starts_with('[') => {
            serde_json::from_str(list.get()).map_err(unreadable)?
        }
        Reply { entities: Some(map), .. } => serde_json::from_str::<IndexMap<String, _>>(map.get())
            .map_err(unreadable)?
            .into_values()
            .collect(),
        Reply { entity, .. } => vec![entity.ok_or("this reply of the API holds no entities")?],
    };
    Ok(entities.into_iter().map(|entity| entity.get().into()).collect())
}
