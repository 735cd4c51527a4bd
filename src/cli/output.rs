//! Where results go. A file gets its name only once it is complete.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use wikibase_dump::{Compression, Compressor};

use super::unfinished::{Unfinished, follow_links, is_descriptor};

pub(super) struct Destination {
    name: String,
    writer: Writer,
    /// The file under its temporary name, and the name that it is to get.
    unfinished: Option<(Unfinished, PathBuf)>,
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
        Self::open_with(path, threads, None)
    }

    /// `temp_dir` holds the unfinished file, if its own folder is not writable.
    pub fn open_with(path: Option<&Path>, threads: usize, temp_dir: Option<&Path>) -> io::Result<Self> {
        let Some(path) = path else {
            return Ok(Self {
                name: "standard output".to_owned(),
                writer: Writer::Stdout(BufWriter::with_capacity(BUFFER, stdout())),
                unfinished: None,
            });
        };
        let name = path.display().to_string();
        let (file, unfinished) = create(path, temp_dir).map_err(|error| failure(&name, error))?;
        let writer = match Compression::of_path(path) {
            Compression::Plain => Writer::Plain(BufWriter::with_capacity(BUFFER, file)),
            compression => Writer::Compressed(Compressor::new(file, compression, threads)?),
        };
        Ok(Self { name, writer, unfinished })
    }

    /// Gives a file `.partial` after its name, and returns that name.
    pub fn mark_partial(&mut self) -> Option<String> {
        let (_, path) = self.unfinished.as_mut()?;
        path.as_mut_os_string().push(".partial");
        self.name.push_str(".partial");
        Some(self.name.clone())
    }

    /// Without this call, a file is removed again.
    pub fn commit(self) -> io::Result<()> {
        let Self { name, writer, unfinished } = self;
        let finish = || {
            let file = match writer {
                Writer::Stdout(mut writer) => return writer.flush(),
                Writer::Plain(writer) => writer.into_inner().map_err(io::IntoInnerError::into_error)?,
                Writer::Compressed(compressor) => compressor.finish()?,
            };
            match unfinished {
                Some((unfinished, path)) => unfinished.install(file, &path),
                None => Ok(()),
            }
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

fn create(path: &Path, temp_dir: Option<&Path>) -> io::Result<(File, Option<(Unfinished, PathBuf)>)> {
    // A device or a pipe cannot be replaced, and must not be.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) || is_descriptor(&follow_links(path)?) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let temp_dir = temp_dir.map_or_else(std::env::temp_dir, Path::to_owned);
    let (file, unfinished) = Unfinished::create(path, &temp_dir)?;
    Ok((file, Some((unfinished, path.to_owned()))))
}

/// Whether two outputs would end up in one place. `None` is standard output.
pub(super) fn is_same_place(first: Option<&Path>, second: Option<&Path>) -> bool {
    let (Some(first), Some(second)) = (first, second) else { return first == second };
    if first.is_file() && second.is_file() {
        return same_file::is_same_file(first, second).unwrap_or(first == second);
    }
    let place = |path: &Path| {
        let target = follow_links(path).ok()?;
        Some(target.parent()?.canonicalize().ok()?.join(target.file_name()?))
    };
    first == second || place(first).is_some_and(|own| Some(own) == place(second))
}
