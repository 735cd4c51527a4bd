//! Every change that a writer makes on disk, in an order that leaves the old store or the new one at any moment.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::store::layout::chunk::{self, Place, named};
use crate::store::layout::manifest::{FileRecord, LOCK, MANIFEST, Manifest, is_data_file};

/// Makes one change. Tests let each fail in turn.
fn change<T>(_what: &str, path: &Path, act: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    #[cfg(test)]
    crate::store::tests::faults::before(_what, path)?;
    act().map_err(|error| named(path, &error))
}

fn sync_folder(path: &Path) -> io::Result<()> {
    // Windows cannot open a folder, and journals its renames by itself.
    change("sync", path, || if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) })
}

fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A name beside a folder's own.
fn sibling(path: &Path, prefix: &str, suffix: &str) -> PathBuf {
    // The folder `.` has no name to build on, and cannot be renamed.
    let Some(name) = path.file_name().map(|name| name.to_string_lossy()) else { return path.to_owned() };
    path.with_file_name(format!("{prefix}{name}{suffix}"))
}

/// The folder of a store, locked for writing until this is dropped or the process ends.
pub(super) struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    /// For a new store. The folder must be absent or empty, or hold an unfinished store.
    pub fn create(path: &Path) -> io::Result<Self> {
        let refuse = |what: &str| {
            let message = format!("{} {what}", path.display());
            Err(io::Error::new(io::ErrorKind::AlreadyExists, message))
        };
        let is_empty = || fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
        if path.symlink_metadata().is_err() {
            make_marked_folder(path)?;
        } else if !path.join(LOCK).exists() && !path.join(MANIFEST).exists() && !is_empty() {
            return refuse("exists already, and is never overwritten; name a new folder for the store");
        }
        let folder = Self::lock(path)?;
        if path.join(MANIFEST).exists() {
            return refuse("is a store already; add to it with `wshex store update`, or remove it first");
        }
        Ok(folder)
    }

    pub fn lock(path: &Path) -> io::Result<Self> {
        let name = path.join(LOCK);
        // Windows locks no file that is open only for appending.
        let lock =
            change("create", &name, || File::options().create(true).read(true).append(true).open(&name))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), _lock: lock }),
            Err(TryLockError::WouldBlock) => Err(io::Error::new(
                io::ErrorKind::WouldBlock,
                format!("another writer has locked {}; try again when it has ended", path.display()),
            )),
            Err(TryLockError::Error(error)) => Err(named(&name, &error)),
        }
    }

    pub fn new_file(&self, number: u64, ending: &str) -> io::Result<NewFile> {
        let name = format!("{number}.{ending}");
        let path = self.path.join(&name);
        let file = change("create", &path, || File::create_new(&path))?;
        let salt = RandomState::new().hash_one(number) as u32;
        Ok(NewFile {
            file,
            path,
            name,
            salt,
            buffer: Vec::new(),
            written: 0,
            hasher: crc32fast::Hasher::new(),
        })
    }

    /// Makes the files that `manifest` names the store. They must have been finished.
    pub fn commit(&self, manifest: &Manifest) -> io::Result<()> {
        let mut file = self.new_file(manifest.next_number, "manifest")?;
        file.write(&manifest.to_bytes()?)?;
        let draft = self.path.join(file.finish()?.name);
        sync_folder(&self.path)?;
        change("rename", &draft, || fs::rename(&draft, self.path.join(MANIFEST)))?;
        sync_folder(&self.path)
    }

    /// Removes the files that the manifest on disk does not name: those that were merged, or that a writer left.
    pub fn sweep(&self) -> io::Result<()> {
        let mut manifest = Manifest::default();
        if self.path.join(MANIFEST).try_exists()? {
            manifest = Manifest::read(&self.path)?;
        }
        let mut leftovers = Vec::new();
        for entry in fs::read_dir(&self.path).map_err(|error| named(&self.path, &error))? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if is_data_file(&name) && !manifest.files().any(|file| file.name == name) {
                leftovers.push(self.path.join(name));
            }
        }
        if !leftovers.is_empty() {
            // Otherwise a power cut could bring back an earlier manifest, which names them.
            sync_folder(&self.path)?;
        }
        for path in leftovers {
            change("remove", &path, || fs::remove_file(&path))?;
        }
        Ok(())
    }

    /// Takes away a store that could not be made. What cannot be removed stays marked as unfinished.
    pub fn abandon(&self, was_there: bool) -> io::Result<()> {
        self.sweep()?;
        if fs::read_dir(&self.path)?.count() > 1 {
            return Ok(());
        }
        fs::remove_file(self.path.join(LOCK))?;
        if was_there { Ok(()) } else { fs::remove_dir(&self.path) }
    }

    /// Gives an incomplete store a name that says so, if it can be renamed. Returns where it is now.
    pub fn mark_partial(&self) -> PathBuf {
        const MOST_TRIED: usize = 1000;
        let further = (2..MOST_TRIED).map(|number| format!(".partial-{number}"));
        let mut names =
            [".partial".to_owned()].into_iter().chain(further).map(|ending| sibling(&self.path, "", &ending));
        match names.find(|name| name.symlink_metadata().is_err()) {
            Some(partial) if fs::rename(&self.path, &partial).is_ok() => partial,
            _ => self.path.clone(),
        }
    }
}

/// The folder gets its name only once it has its mark, since an empty one would pass for an input without entities.
fn make_marked_folder(path: &Path) -> io::Result<()> {
    let draft = sibling(path, ".", ".wshex-new");
    if !draft.is_dir() {
        change("create", path, || fs::create_dir(&draft))?;
    }
    change("create", path, || File::create(draft.join(LOCK)))?;
    sync_folder(&draft)?;
    change("rename", path, || fs::rename(&draft, path))?;
    sync_folder(parent_of(path))
}

/// A file that is being written.
pub(in crate::store) struct NewFile {
    file: File,
    path: PathBuf,
    name: String,
    salt: u32,
    buffer: Vec<u8>,
    /// Without the buffer.
    written: u64,
    hasher: crc32fast::Hasher,
}

impl NewFile {
    /// Adds a chunk that is packed already.
    pub fn add(&mut self, packed: &[u8]) -> io::Result<Place> {
        let start = self.buffer.len();
        self.buffer.extend_from_slice(packed);
        self.seal(start)
    }

    pub fn add_plain(&mut self, content: &[u8]) -> io::Result<Place> {
        let start = self.buffer.len();
        chunk::pack_plain(content, &mut self.buffer);
        self.seal(start)
    }

    fn seal(&mut self, start: usize) -> io::Result<Place> {
        let offset = self.written + start as u64;
        let checksum = chunk::checksum(self.salt, offset, &self.buffer[start..]);
        let length = (self.buffer.len() - start + checksum.len()) as u64;
        self.write(&checksum)?;
        Ok(Place { offset, length })
    }

    /// Adds bytes that are no chunk.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        const BUFFER_BYTES: usize = if cfg!(test) { 2 << 10 } else { 1 << 20 };
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        change("write", &self.path, || self.file.write_all(&self.buffer))?;
        self.hasher.update(&self.buffer);
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Waits until it is on the disk.
    pub fn finish(mut self) -> io::Result<FileRecord> {
        self.flush()?;
        change("sync", &self.path, || self.file.sync_all())?;
        Ok(FileRecord {
            name: self.name,
            bytes: self.written,
            crc32: self.hasher.finalize(),
            salt: self.salt,
        })
    }
}
