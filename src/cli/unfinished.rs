//! A file under a temporary name, which takes the place of another once it is complete.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::TempPath;

/// The unfinished files, which an interrupt must remove. It waits for whoever holds the lock.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removed when it is dropped.
pub(super) struct Unfinished(TempPath);

impl Unfinished {
    /// Fails at once if `path` cannot be written. `spare_folder` serves if only the file is writable, not its folder.
    pub fn create(path: &Path, spare_folder: &Path) -> io::Result<(File, Self)> {
        let target = follow_links(path)?;
        let old = open_existing(&target)?;
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        // The old file may be private.
        #[cfg(unix)]
        if old.is_some() {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let create_in = |folder: &Path| {
            tempfile::Builder::new()
                .prefix(".wshex-")
                .suffix(".part")
                .make_in(folder, |name| options.open(name))
        };
        let mut files = unfinished_files();
        remove_drafts_on_interrupt();
        let mut created = create_in(target.parent().unwrap_or(&target));
        if let Some(old) = &old {
            match &created {
                // Also an unfinished file that ends up as `.partial` is for the same readers.
                Ok(unfinished) => _ = make_alike(unfinished.as_file(), old),
                Err(_) => created = create_in(spare_folder),
            }
        }
        let (file, name) = created?.into_parts();
        files.push(name.to_path_buf());
        Ok((file, Self(name)))
    }

    /// Renames the unfinished file, unless the old file would lose something by that. Then its content is copied.
    pub fn install(self, file: File, path: &Path) -> io::Result<()> {
        // Some file systems report a full disk only now.
        file.sync_all()?;
        let target = follow_links(path)?;
        let Self(mut name) = self;
        let old = open_existing(&target)?;
        if old.as_ref().is_none_or(|old| make_alike(&file, old)) {
            match name.persist(&target) {
                Ok(()) => return Ok(()),
                // The folder is not writable, or the target is on another file system.
                Err(failed) => name = failed.path,
            }
        }
        let old = match old {
            Some(old) => old,
            None => File::create_new(target)?,
        };
        overwrite(old, file, name)
    }
}

fn unfinished_files() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where symbolic links lead, even if nothing is there yet. It stops at the name of an open descriptor.
pub(super) fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        if is_descriptor(&path) || !path.is_symlink() {
            return Ok(path);
        }
        let target = path.read_link()?;
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

pub(super) fn is_descriptor(path: &Path) -> bool {
    path.starts_with("/dev/fd")
        || path.starts_with("/proc") && path.parent().is_some_and(|folder| folder.ends_with("fd"))
}

/// Opens it for writing, and changes nothing.
fn open_existing(path: &Path) -> io::Result<Option<File>> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
        // The system would let root write it.
        Ok(metadata) if metadata.permissions().readonly() => Err(io::Error::new(
            ErrorKind::PermissionDenied,
            "it is read-only; make it writable, or write to another file",
        )),
        Ok(_) => File::options().write(true).open(path).map(Some),
    }
}

/// Gives the unfinished file the owner, group and mode of the old file. Returns whether it can now stand in for that.
#[cfg(unix)]
fn make_alike(unfinished: &File, old: &File) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};
    let copy = |metadata: std::fs::Metadata| {
        metadata.nlink() == 1
            && fchown(unfinished, Some(metadata.uid()), Some(metadata.gid())).is_ok()
            && unfinished.set_permissions(metadata.permissions()).is_ok()
    };
    !has_attributes(old) && !has_attributes(unfinished) && old.metadata().is_ok_and(copy)
}

/// The standard library cannot see hard links and access lists here.
#[cfg(not(unix))]
fn make_alike(_: &File, _: &File) -> bool {
    false
}

/// Whether it has an access list or other extended attributes, beside those that the system gives every file.
#[cfg(target_os = "linux")]
fn has_attributes(file: &File) -> bool {
    let mut names = vec![0_u8; 64 << 10];
    let length = rustix::fs::flistxattr(file, &mut names[..]).unwrap_or(0);
    names[..length].split(|&byte| byte == 0).any(|name| !name.is_empty() && !name.starts_with(b"security."))
}

#[cfg(all(unix, not(target_os = "linux")))]
fn has_attributes(_: &File) -> bool {
    false
}

/// Copies the unfinished file into the old file.
fn overwrite(mut old: File, mut unfinished: File, name: TempPath) -> io::Result<()> {
    let _no_interrupt = unfinished_files();
    let old_length = old.metadata()?.len();
    let new_length = unfinished.metadata()?.len();
    // What lies past the old end goes first, so that a full disk shows while the old content is whole.
    if new_length > old_length
        && let Err(error) = copy_range(&mut unfinished, &mut old, old_length, new_length)
    {
        _ = old.set_len(old_length);
        return Err(error);
    }
    let copied = copy_range(&mut unfinished, &mut old, 0, old_length.min(new_length));
    if let Err(error) = copied.and_then(|()| old.set_len(new_length)) {
        let kept = name.keep().map_err(|failed| failed.error)?;
        return Err(io::Error::new(
            error.kind(),
            format!("{error}; the new content is in {}", kept.display()),
        ));
    }
    Ok(())
}

fn copy_range(from: &mut File, to: &mut File, start: u64, end: u64) -> io::Result<()> {
    from.seek(SeekFrom::Start(start))?;
    to.seek(SeekFrom::Start(start))?;
    io::copy(&mut from.take(end - start), to)?;
    to.sync_all()
}

fn remove_drafts_on_interrupt() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // This leaves alone signals that are ignored, as under nohup; it then fails, and an unfinished file may stay behind.
        _ = ctrlc::try_set_handler(|| {
            let files = unfinished_files();
            for unfinished in files.iter() {
                _ = std::fs::remove_file(unfinished);
            }
            std::process::exit(130);
        });
    });
}
