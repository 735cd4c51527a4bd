//! Finds the ids in a message, and writes them with their labels.

use std::ops::Range;

use crate::labels::LabelMap;
use crate::{EntityId, inert};

/// Where each id stands, with its prefix. What is quoted, bracketed or a pattern is data, and is passed over.
pub(crate) fn mentions(text: &str) -> impl Iterator<Item = (Range<usize>, EntityId)> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    let is_gap = |byte: &u8| b" ,;()[]^".contains(byte);
    std::iter::from_fn(move || {
        while let Some(&first) = bytes.get(at) {
            let start = at;
            at += 1;
            if first == b'"' || first == b'/' {
                while bytes.get(at).is_some_and(|&byte| byte != first) {
                    at += 1 + usize::from(bytes[at] == b'\\');
                }
                at += 1;
            } else if !is_gap(&first) {
                let ends = |byte: &u8| if first == b'<' { *byte == b' ' } else { is_gap(byte) };
                at += bytes[at..].iter().position(ends).unwrap_or(bytes.len() - at);
                let word = text[start..at].trim_end_matches([':', '.']);
                let name = word.strip_prefix(':').or(word.strip_prefix("wd:")).unwrap_or(word);
                if name.starts_with(['Q', 'P', 'L', 'M'])
                    && let Some(id) = EntityId::parse(name.as_bytes())
                {
                    return Some((start..start + word.len(), id));
                }
            }
        }
        None
    })
}

/// The labels at hand.
#[derive(Default)]
pub(crate) struct Names {
    pub known: LabelMap,
    /// The entity that was read last, which the next rows are about.
    pub latest: (EntityId, String),
}

impl Names {
    /// Empty if there is none.
    pub fn of(&self, id: impl Into<EntityId>) -> &str {
        let id = id.into();
        self.known.get(&id).map_or(if id == self.latest.0 { &self.latest.1 } else { "" }, String::as_str)
    }

    /// As in "it has no date of birth (P569)".
    pub fn annotate(&self, text: &str) -> String {
        let (mut whole, mut done) = (String::with_capacity(text.len() + 64), 0);
        for (place, id) in mentions(text) {
            let (label, name) = (self.of(id), text[place.clone()].rsplit(':').next().unwrap_or_default());
            if !label.is_empty() {
                whole.extend([&inert::escaped(&text[done..place.start], &[]), label, " (", name, ")"]);
                done = place.end;
            }
        }
        whole + &inert::escaped(&text[done..], &[])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ids_that_stand_for_themselves_get_labels() {
        let known = [("Q5", "human"), ("P31", "instance of")]
            .map(|(id, label)| (id.parse().unwrap(), label.to_owned()));
        let names = Names { known: known.into_iter().collect(), ..Names::default() };
        assert_eq!(
            names.annotate("P31: Q6; expected [ :Q5 wd:Q5 ]."),
            "instance of (P31): Q6; expected [ human (Q5) human (Q5) ]."
        );
        for text in [
            r#"is "a \" Q5 b"@en"#,
            "statement Q5$1, P31#2",
            "<Q5> <http://a/(Q5)>",
            "/a (Q5) /i",
            "éQ5 q5",
            "\"é\\",
        ] {
            assert_eq!(names.annotate(text), text);
        }
    }
}
