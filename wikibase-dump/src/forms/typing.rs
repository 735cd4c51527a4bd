//! Writes datatypes into the snaks of JSON that came from XML, which has none.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Mutex, PoisonError};

use memchr::memmem;

use crate::{Datatype, PropertyId};

/// Only a snak has this member, and within a string its quotes would be escaped.
const PROPERTY: &[u8] = br#""property":""#;
/// What is written after the id of the property.
const DATATYPE: &[u8] = br#"","datatype":""#;

#[derive(Debug)]
pub(crate) struct Typing {
    datatypes: HashMap<PropertyId, Datatype>,
    /// The properties that were met, and are not among those.
    unknown: Mutex<BTreeSet<PropertyId>>,
}

impl Typing {
    pub fn new(datatypes: HashMap<PropertyId, Datatype>) -> Self {
        Self { datatypes, unknown: Mutex::default() }
    }

    /// For the text of a revision.
    pub fn apply(&self, json: Vec<u8>) -> Vec<u8> {
        if has_typed_snaks(&json, 0) {
            return json;
        }
        let mut unknown = self.unknown.lock().unwrap_or_else(PoisonError::into_inner);
        with_datatypes(&json, &self.datatypes, |property| _ = unknown.insert(property))
    }

    pub fn take_unknown(&self) -> BTreeSet<PropertyId> {
        std::mem::take(&mut self.unknown.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// For a line that an earlier typing has written. `None` if there is nothing to add.
    pub fn complete(&self, json: &[u8]) -> Option<Vec<u8>> {
        let written = ids_of_snaks(json).filter(|id| json[id.end..].starts_with(DATATYPE)).count();
        // A dump has its datatypes elsewhere in the snak, and lacks none.
        if has_typed_snaks(json, written) {
            return None;
        }
        let typed = with_datatypes(json, &self.datatypes, |_| {});
        (typed.len() > json.len()).then_some(typed)
    }
}

/// Whether more snaks than so many name a datatype. A property also names its own.
fn has_typed_snaks(json: &[u8], more_than: usize) -> bool {
    let own = usize::from(json.starts_with(br#"{"type":"property""#));
    memmem::find_iter(json, br#""datatype""#).nth(own + more_than).is_some()
}

/// Where each snak has the id of its property.
fn ids_of_snaks(json: &[u8]) -> impl Iterator<Item = std::ops::Range<usize>> {
    memmem::find_iter(json, PROPERTY).map(|at| {
        let start = at + PROPERTY.len();
        let length = json[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        start..start + length
    })
}

fn with_datatypes(
    json: &[u8],
    datatypes: &HashMap<PropertyId, Datatype>,
    mut note_unknown: impl FnMut(PropertyId),
) -> Vec<u8> {
    let mut out = Vec::with_capacity(json.len() + json.len() / 4);
    let mut done = 0;
    for id in ids_of_snaks(json) {
        let rest = &json[id.end..];
        if !rest.starts_with(b"\"") || rest.starts_with(DATATYPE) {
            continue;
        }
        let Some(property) = PropertyId::parse(&json[id.clone()]) else { continue };
        let Some(datatype) = datatypes.get(&property) else {
            note_unknown(property);
            continue;
        };
        if let Some(name) = datatype.name() {
            for piece in [&json[done..id.end], DATATYPE, name.as_bytes()] {
                out.extend_from_slice(piece);
            }
            done = id.end;
        }
    }
    out.extend_from_slice(&json[done..]);
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    fn urls(property: u32) -> Typing {
        Typing::new(HashMap::from([(PropertyId(property), Datatype::Url)]))
    }

    #[test]
    fn datatypes_go_into_snaks_and_not_into_texts() {
        let json = br#"[{"property":"P1","value":"\"property\":\"P1\""},{"property":"P2"}]"#;
        let typing = urls(1);
        assert_eq!(
            typing.apply(json.to_vec()),
            br#"[{"property":"P1","datatype":"url","value":"\"property\":\"P1\""},{"property":"P2"}]"#
        );
        assert_eq!(typing.take_unknown(), BTreeSet::from([PropertyId(2)]));
    }

    #[test]
    fn no_snak_gets_a_second_datatype() {
        let json = br#"[{"property":"P1","datatype":"url"},{"property":"P2"}]"#;
        assert_eq!(urls(1).complete(json), None);
        assert_eq!(
            urls(2).complete(json).unwrap(),
            br#"[{"property":"P1","datatype":"url"},{"property":"P2","datatype":"url"}]"#
        );
        assert_eq!(urls(1).complete(br#"{"property":"P1","hash":"a","datatype":"url"}"#), None);
    }
}
