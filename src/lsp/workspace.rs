//! The open documents, and the files that they import or are imported by.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::{HashMap, HashSet};
use url::Url;
use walkdir::{DirEntry, WalkDir};
use wshex_parser::{Imported, Importer};

use super::document::Document;
use super::text::Text;
use crate::schema::buffers::{Buffers, origin_of};
use crate::{Schema, SchemaReader};

/// It is cheap to clone, so other threads work on copies.
#[derive(Clone)]
pub(super) struct Workspace {
    /// It never waits for a wiki.
    pub reader: SchemaReader,
    /// Under their URIs.
    pub open: BTreeMap<String, Arc<Document>>,
    pub buffers: Buffers,
    /// The schema files in the editor's folders, when it started.
    pub files: Arc<[PathBuf]>,
    /// The other documents as last seen, under their identities, so that each is outlined once.
    closed: Arc<Mutex<HashMap<String, Arc<Document>>>>,
}

/// A document among those that make up a schema.
pub(super) struct Member {
    pub document: Arc<Document>,
    /// The import in the first document that leads to it.
    pub through: Range<usize>,
    /// Where the import that names it begins in the first document, if one does.
    pub named_at: Option<usize>,
}

pub(super) fn path_of(uri: &str) -> Option<PathBuf> {
    Url::parse(uri).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}

/// The schema files in a folder, down to some depth. It gives up on a huge tree, such as a home folder.
pub(super) fn schema_files(folder: &Path, depth: usize) -> Vec<PathBuf> {
    const MOST_ENTRIES: usize = 50_000;
    let is_visible =
        |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    let entries = WalkDir::new(folder).max_depth(depth).into_iter().filter_entry(is_visible);
    let is_schema = |path: &PathBuf| {
        path.extension().is_some_and(|ending| ending == "wshex" || ending == "shex") && path.is_file()
    };
    entries.take(MOST_ENTRIES).flatten().map(DirEntry::into_path).filter(is_schema).collect()
}

impl Workspace {
    pub fn new(reader: SchemaReader) -> Self {
        Self {
            reader,
            open: BTreeMap::new(),
            buffers: Buffers::default(),
            files: Arc::default(),
            closed: Arc::default(),
        }
    }

    /// Opens a document, or replaces its text.
    pub fn set(&mut self, uri: &str, version: Option<i64>, text: Text) -> Result<(), String> {
        let path = path_of(uri);
        let origin = origin_of(path.as_deref().unwrap_or(Path::new(uri)))?;
        if let Some(path) = &path {
            self.buffers.insert(path, text.content.clone());
        }
        let document = Document::new(Some(uri.to_owned()), version, origin, text);
        self.open.insert(uri.to_owned(), Arc::new(document));
        Ok(())
    }

    pub fn close(&mut self, uri: &str) {
        self.open.remove(uri);
        if let Some(path) = path_of(uri) {
            self.buffers.remove(&path);
        }
    }

    /// A document, and then all that it imports through any number of steps.
    pub fn schema(&self, root: &Arc<Document>) -> Vec<Member> {
        const MOST_MEMBERS: usize = 1000;
        let mut importer = self.reader.importer(&self.buffers);
        let mut members = vec![Member { document: root.clone(), through: 0..0, named_at: None }];
        let mut seen = HashSet::from_iter([root.origin.identity.clone()]);
        let mut next = 0;
        while next < members.len() && members.len() <= MOST_MEMBERS {
            let importing = members[next].document.clone();
            for target in &importing.outline().imports {
                let Ok(imported) = importer.import(&importing.origin, target) else { continue };
                if !seen.insert(imported.identity.clone()) {
                    continue;
                }
                let is_direct = next == 0;
                let through = if is_direct {
                    target.span.start..target.span.end
                } else {
                    members[next].through.clone()
                };
                let named_at = is_direct.then_some(target.span.start);
                members.push(Member { document: self.document(imported), through, named_at });
            }
            next += 1;
        }
        members
    }

    fn document(&self, mut imported: Imported) -> Arc<Document> {
        if let Some(open) = self.open.values().find(|open| open.origin.name == imported.name) {
            return open.clone();
        }
        let text = Text::new(&std::mem::take(&mut imported.text));
        let mut closed = self.closed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = closed.get(&imported.identity)
            && known.text.content == text.content
            && known.origin.name == imported.name
        {
            return known.clone();
        }
        let document = Arc::new(Document::new(self.uri_of(&imported), None, imported, text));
        closed.insert(document.origin.identity.clone(), document.clone());
        document
    }

    fn uri_of(&self, origin: &Imported) -> Option<String> {
        let url = Url::from_file_path(&origin.identity).ok().or_else(|| {
            let cached = self.reader.wikibase.as_ref()?.cached_schema_file(&origin.name)?;
            Url::from_file_path(cached.canonicalize().ok()?).ok()
        });
        url.map(String::from)
    }

    /// The documents that may import `document` and mention `word`: the open ones, its neighbours, and those in the
    /// editor's folders.
    pub fn possible_importers(&self, document: &Document, word: &str) -> Vec<Arc<Document>> {
        let mut paths: BTreeSet<PathBuf> = self.files.iter().cloned().collect();
        if let Some(folder) = Path::new(&document.origin.name).parent() {
            paths.extend(schema_files(folder, 1));
        }
        let mut found: Vec<_> = self.open.values().cloned().collect();
        for path in paths {
            let Some(text) = File::open(&path).ok().and_then(|file| Schema::read_text(file).ok()) else {
                continue;
            };
            if text.contains(word)
                && may_import(&text)
                && let Ok(origin) = origin_of(&path)
                && !self.open.values().any(|open| open.origin.identity == origin.identity)
            {
                found.push(self.document(Imported { text, ..origin }));
            }
        }
        found
    }
}

/// A test that is much cheaper than an outline.
pub(super) fn may_import(text: &str) -> bool {
    text.to_ascii_uppercase().contains("IMPORT")
}
