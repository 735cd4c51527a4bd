//! The built-in rules, in the ids of any Wikibase.

use wikibase_dump::EntityId;

use crate::rule::BUILTIN;

/// What is left out becomes blank lines, so that the rest keeps its line numbers.
pub(crate) fn translated(translate: &dyn Fn(EntityId) -> Option<EntityId>) -> String {
    let mut text = String::new();
    for paragraph in BUILTIN.split_inclusive("\n\n") {
        // A rule is a paragraph, and a declaration is a line.
        let items = if paragraph.starts_with('<') {
            vec![paragraph]
        } else {
            paragraph.split_inclusive('\n').collect()
        };
        for item in items {
            match translated_item(item, translate) {
                Some(item) => text.push_str(&item),
                None => text.extend(item.matches('\n')),
            }
        }
    }
    text
}

fn translated_item(item: &str, translate: &dyn Fn(EntityId) -> Option<EntityId>) -> Option<String> {
    let mut pieces = item.split(':');
    let mut text = pieces.next()?.to_owned();
    for piece in pieces {
        let (name, rest) =
            piece.split_at(piece.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(piece.len()));
        text.push(':');
        match name.parse() {
            Ok(id) => text.push_str(&translate(id)?.to_string()),
            Err(_) => text.push_str(name),
        }
        text.push_str(rest);
    }
    Some(text)
}
