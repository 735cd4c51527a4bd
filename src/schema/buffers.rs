//! Reading schemas while an editor holds some of their texts, saved or not.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use wshex_parser::{Imported, Importer};

use super::documents::{Documents, Unsaved};
use super::{Diagnostics, SchemaReader};

/// The path and text of each open file, under its real path.
#[derive(Clone, Default)]
pub(crate) struct Buffers(HashMap<PathBuf, (PathBuf, Arc<str>)>);

/// The same for every way of naming a file, even one that has never been saved.
fn real_path(path: &Path) -> PathBuf {
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| path.to_owned())
}

impl Buffers {
    pub fn insert(&mut self, path: &Path, text: Arc<str>) {
        self.0.insert(real_path(path), (path.to_owned(), text));
    }

    pub fn remove(&mut self, path: &Path) {
        self.0.retain(|_, (own, _)| own != path);
    }
}

impl Unsaved for Buffers {
    fn get(&self, path: &Path) -> Option<(&Path, &str)> {
        let (path, text) = self.0.get(&real_path(path))?;
        Some((path, text))
    }
}

/// The name, identity and base of a file, without its text.
pub(crate) fn origin_of(path: &Path) -> Result<Imported, String> {
    Documents::new(None).local(path, String::new())
}

impl SchemaReader {
    fn documents_among<'a>(&'a self, buffers: &'a Buffers) -> Documents<'a> {
        let mut documents = Documents::new(self.wikibase.as_deref());
        documents.unsaved = Some(buffers);
        documents
    }

    /// Finds imports for one schema.
    pub(crate) fn importer<'a>(&'a self, buffers: &'a Buffers) -> impl Importer + 'a {
        self.documents_among(buffers)
    }

    /// What `check` would say of a text if all buffers were saved.
    pub(crate) fn check_buffer(&self, name: &str, text: &str, buffers: &Buffers) -> Diagnostics {
        let mut documents = self.documents_among(buffers);
        let root = match documents.local(Path::new(name), text.to_owned()) {
            Ok(root) => root,
            Err(cause) => return Diagnostics::of_text(name, text, &cause),
        };
        match self.load(root, &mut documents) {
            Ok(schema) => schema.warnings,
            Err(diagnostics) => diagnostics,
        }
    }
}
