//! Finds ids by their labels and aliases.

use foldhash::HashSet;
use memchr::memmem;

use super::Source;
use crate::EntityId;

/// All names in one string, which is quick to search and to add to.
pub(super) struct NameIndex {
    /// Each is folded, and has a line end on either side.
    folded: String,
    names: Vec<Name>,
}

struct Name {
    /// The offset of the line end before it.
    start: usize,
    length: usize,
    id: EntityId,
    source: Source,
    is_alias: bool,
}

/// Lower-case letters and digits alone, so that `birthpl` and `birth_pl` find "birth place".
fn fold(text: &str) -> String {
    text.chars().flat_map(char::to_lowercase).filter(|character| character.is_alphanumeric()).collect()
}

impl Default for NameIndex {
    fn default() -> Self {
        Self { folded: "\n".to_owned(), names: Vec::new() }
    }
}

impl NameIndex {
    pub fn add(&mut self, name: &str, id: EntityId, source: Source, is_alias: bool) {
        let folded = fold(name);
        self.names.push(Name { start: self.folded.len() - 1, length: folded.len(), id, source, is_alias });
        self.folded.push_str(&folded);
        self.folded.push('\n');
    }

    /// The best matches: whole names, then their beginnings, then any part. Labels go before aliases, and short names
    /// before long ones.
    pub fn search(&self, typed: &str, sources: &[Source], most: usize) -> Vec<EntityId> {
        // A letter or two match nearly everything.
        const MOST_HITS: usize = 2000;
        let typed = fold(typed);
        let mut found = Vec::new();
        let mut seen = HashSet::default();
        if typed.is_empty() {
            return found;
        }
        for needle in [format!("\n{typed}\n"), format!("\n{typed}"), typed] {
            let mut hits = Vec::new();
            for offset in memmem::find_iter(self.folded.as_bytes(), &needle).take(MOST_HITS) {
                let name = &self.names[self.names.partition_point(|name| name.start <= offset) - 1];
                if sources.contains(&name.source) {
                    hits.push((name.is_alias, name.length, name.id));
                }
            }
            hits.sort_unstable();
            for (.., id) in hits {
                if seen.insert(id) {
                    found.push(id);
                }
                if found.len() == most {
                    return found;
                }
            }
        }
        found
    }
}
