//! Where results go. A file gets its name only once it is complete.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

use tempfile::TempPath;
use wikibase_dump::{Compression, Compressor};

/// The unfinished files, which an interrupt must remove.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub(super) struct Destination {
    name: String,
    writer: Writer,
    /// The file under its temporary name, and the name that it is to get.
    draft: Option<(TempPath, PathBuf)>,
}

enum Writer {
    Stdout(BufWriter<Box<dyn Write>>),
    Plain(BufWriter<File>),
    Compressed(Compressor<File>),
}

const BUFFER: usize = 128 << 10;

impl Destination {
    /// Standard output if there is no path.
    pub fn open(path: Option<&Path>, threads: usize) -> io::Result<Self> {
        let Some(path) = path else {
            return Ok(Self {
                name: "standard output".to_owned(),
                writer: Writer::Stdout(BufWriter::with_capacity(BUFFER, stdout())),
                draft: None,
            });
        };
        let name = path.display().to_string();
        let (file, draft) = create(path).map_err(|error| failure(&name, error))?;
        let writer = match Compression::of_path(path) {
            Compression::Plain => Writer::Plain(BufWriter::with_capacity(BUFFER, file)),
            compression => Writer::Compressed(Compressor::new(file, compression, threads)?),
        };
        Ok(Self { name, writer, draft })
    }

    /// Gives a file `.partial` after its name, and returns that name.
    pub fn mark_partial(&mut self) -> Option<String> {
        let (_, path) = self.draft.as_mut()?;
        path.as_mut_os_string().push(".partial");
        self.name.push_str(".partial");
        Some(self.name.clone())
    }

    /// Without this call, a file is removed again.
    pub fn commit(self) -> io::Result<()> {
        let Self { name, writer, draft } = self;
        let finish = || {
            let file = match writer {
                Writer::Stdout(mut writer) => return writer.flush(),
                Writer::Plain(writer) => writer.into_inner().map_err(io::IntoInnerError::into_error)?,
                Writer::Compressed(compressor) => compressor.finish()?,
            };
            let Some((temporary, path)) = draft else { return Ok(()) };
            // Some file systems report a full disk only now.
            file.sync_all()?;
            temporary.persist(path).map_err(|failed| failed.error)
        };
        finish().map_err(|error| failure(&name, error))
    }

    fn with_writer<T>(&mut self, act: impl FnOnce(&mut dyn Write) -> io::Result<T>) -> io::Result<T> {
        let outcome = match &mut self.writer {
            Writer::Stdout(writer) => act(writer),
            Writer::Plain(writer) => act(writer),
            Writer::Compressed(writer) => act(writer),
        };
        outcome.map_err(|error| failure(&self.name, error))
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_writer(|writer| writer.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with_writer(|writer| writer.flush())
    }
}

fn failure(name: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {name}: {error}"))
}

/// The standard library's own handle looks for line ends in all that is written.
fn stdout() -> Box<dyn Write> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(File::from(descriptor));
    }
    Box::new(io::stdout())
}

fn create(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let existing = path.metadata().ok();
    // A device or a pipe cannot be replaced, and must not be.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file())
        || path.starts_with("/dev/fd")
        || path == Path::new("/dev/stdout")
    {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let open = |draft: &Path| File::options().write(true).create_new(true).open(draft);
    let mut drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
    remove_drafts_on_interrupt();
    let (file, temporary) = tempfile::Builder::new()
        .prefix(".wshex-")
        .suffix(".part")
        .make_in(path.parent().unwrap_or(&path), open)?
        .into_parts();
    drafts.push(temporary.to_path_buf());
    existing.map_or(Ok(()), |metadata| file.set_permissions(metadata.permissions()))?;
    Ok((file, Some((temporary, path))))
}

fn remove_drafts_on_interrupt() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // This leaves alone signals that are ignored, as under nohup; it then fails, and a draft may stay behind.
        _ = ctrlc::try_set_handler(|| {
            DRAFTS
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .iter()
                .for_each(|draft| _ = std::fs::remove_file(draft));
            std::process::exit(130);
        });
    });
}
