//! Copies of replies, a file each. A file gets its name only once it is whole, so runs can share the folder.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use crate::{Config, Error};

pub(crate) struct Cache {
    folder: Option<PathBuf>,
    /// `None` if any age will do.
    age: Option<Duration>,
    /// Whether it takes a secret to read the wiki.
    is_private: bool,
    fault: OnceLock<String>,
}

/// Each file is its owner's alone from the start, but the names of the files tell what the wiki holds.
#[cfg(unix)]
fn close_to_others(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    std::fs::set_permissions(folder, std::fs::Permissions::from_mode(0o700))
}

/// On Windows a folder has the rights of the one above, and a user's cache folder is that user's alone.
#[cfg(not(unix))]
fn close_to_others(_: &Path) -> io::Result<()> {
    Ok(())
}

impl Cache {
    /// Each wiki has a folder of its own.
    pub fn new(config: &Config, wiki: &str, is_private: bool) -> Self {
        let name: String = url::form_urlencoded::byte_serialize(wiki.as_bytes()).collect();
        Self {
            folder: config.cache.as_ref().map(|root| root.join(name)),
            age: (!config.offline).then_some(config.cache_age),
            is_private,
            fault: OnceLock::new(),
        }
    }

    /// One that keeps nothing.
    pub fn none() -> Self {
        Self { folder: None, age: None, is_private: false, fault: OnceLock::new() }
    }

    pub fn fault(&self) -> Option<&str> {
        self.fault.get().map(String::as_str)
    }

    pub fn get(&self, name: &str) -> Option<Vec<u8>> {
        let mut file = File::open(self.folder.as_ref()?.join(name)).ok()?;
        if let Some(limit) = self.age
            && file.metadata().and_then(|metadata| metadata.modified()).ok()?.elapsed().ok()? >= limit
        {
            return None;
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).ok().map(|_| bytes)
    }

    pub fn file(&self, name: &str) -> Option<PathBuf> {
        let path = self.folder.as_ref()?.join(name);
        path.is_file().then_some(path)
    }

    /// The names of all its files, however old.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let entries = self.folder.iter().flat_map(std::fs::read_dir).flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok())
    }

    pub fn put(&self, name: &str, bytes: &[u8]) {
        let write = |folder: &Path| -> io::Result<()> {
            std::fs::create_dir_all(folder)?;
            if self.is_private {
                close_to_others(folder)?;
            }
            let mut draft = tempfile::NamedTempFile::new_in(folder)?;
            draft.write_all(bytes)?;
            draft.persist(folder.join(name)).map(drop).map_err(|failed| failed.error)
        };
        if let Some(folder) = &self.folder
            && let Err(error) = write(folder)
        {
            _ = self.fault.set(format!("cannot keep a cache in {}: {error}", folder.display()));
        }
    }

    pub fn remove(&self, name: &str) {
        self.folder.iter().for_each(|folder| _ = std::fs::remove_file(folder.join(name)));
    }

    pub fn get_or(
        &self,
        name: &str,
        is_sound: impl Fn(&[u8]) -> bool,
        fetch: impl FnOnce() -> Result<Vec<u8>, Error>,
    ) -> Result<Vec<u8>, Error> {
        self.get(name)
            .filter(|bytes| is_sound(bytes))
            .map_or_else(|| fetch().inspect(|bytes| self.put(name, bytes)), Ok)
    }
}
