//! Inputs, and reading them more than once.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use crate::decode::Source;
use crate::preview::{SMALL, START};
use crate::{Compression, Preview, Store, lock, spill_error};

/// Where entities come from. Compression and form are told from the content.
pub struct Input {
    name: String,
    origin: Origin,
    /// Of a stream.
    expected_size: Option<u64>,
    /// Whether it is what a wiki has just answered.
    pub(crate) is_live: bool,
}

enum Origin {
    Path(PathBuf),
    Open(File),
    Stream(Box<dyn Read + Send>),
    /// Or why it cannot be opened.
    Store(Result<Store, String>),
}

impl Input {
    fn new(name: String, origin: Origin) -> Self {
        Self { name, origin, expected_size: None, is_live: false }
    }

    /// Says how many bytes a stream will give, for reports of progress.
    #[doc(hidden)]
    #[must_use]
    pub fn with_size(self, expected_size: Option<u64>) -> Self {
        Self { expected_size, ..self }
    }

    /// Says that it is what a wiki has just answered. A store takes that over whatever it has.
    #[doc(hidden)]
    #[must_use]
    pub fn live(self) -> Self {
        Self { is_live: true, ..self }
    }

    /// A file, or the folder of a store. A store is opened at once, and every pass sees it as it is now.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let name = path.display().to_string();
        if Store::is_at(&path) {
            return Self::new(name, Origin::Store(Store::open(&path).map_err(|error| error.to_string())));
        }
        Self::new(name, Origin::Path(path))
    }

    /// A store that is open.
    pub fn store(store: &Store) -> Self {
        Self::new(store.path().display().to_string(), Origin::Store(Ok(store.clone())))
    }

    /// The store, if this is one and it could be opened.
    pub fn as_store(&self) -> Option<&Store> {
        match &self.origin {
            Origin::Store(store) => store.as_ref().ok(),
            _ => None,
        }
    }

    /// Fails if this is a store that could not be opened.
    pub(crate) fn check_store(&self) -> io::Result<()> {
        match &self.origin {
            Origin::Store(Err(cause)) => Err(io::Error::other(cause.clone())),
            _ => Ok(()),
        }
    }

    /// A pipe, or anything else that can be read once. `name` stands for it in messages.
    pub fn stream(name: impl Into<String>, stream: impl Read + Send + 'static) -> Self {
        Self::new(name.into(), Origin::Stream(Box::new(stream)))
    }

    /// A file that is open, and may have no name of its own. It is read from its start.
    pub fn open_file(name: impl Into<String>, file: File) -> Self {
        Self::new(name.into(), Origin::Open(file))
    }

    /// Standard input. If a file was redirected to it, that is read as a file.
    pub fn stdin() -> Self {
        const NAME: &str = "standard input";
        #[cfg(unix)]
        if let Ok(mut file) = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().map(File::from)
            && file.metadata().is_ok_and(|metadata| metadata.is_file())
            && file.stream_position().is_ok_and(|position| position == 0)
        {
            return Self::new(NAME.to_owned(), Origin::Open(file));
        }
        Self::stream(NAME, io::stdin())
    }

    /// What messages call this input.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of raw bytes, if this is an ordinary file, a store, or a download of known length.
    pub fn size(&self) -> Option<u64> {
        self.stamp().map(|(size, _)| size).or(self.expected_size)
    }

    /// When it was last written, if this is an ordinary file.
    pub fn modified(&self) -> Option<SystemTime> {
        self.stamp().and_then(|(_, modified)| modified)
    }

    /// Looks at its beginning, which a pipe keeps for the pass that follows. A failure to read is left to that pass.
    pub fn preview(&mut self) -> Preview {
        if let Origin::Store(store) = &self.origin {
            return Preview {
                lacks_datatypes: store.as_ref().is_ok_and(Store::lacks_datatypes),
                ..Preview::default()
            };
        }
        let start = match self.stamp() {
            Some((size, _)) => self.start_of_file(size),
            None => self.start_of_pipe(),
        };
        start.and_then(|(raw, is_whole)| Preview::of(raw, is_whole)).unwrap_or_default()
    }

    /// Returns whether that is all of it, too.
    fn start_of_file(&self, size: u64) -> io::Result<(Vec<u8>, bool)> {
        let source = self.try_clone()?.open()?;
        let is_whole = size <= SMALL as u64;
        let length = if is_whole { SMALL } else { length_of_start(&source.peek(0, 4)?) };
        Ok((source.peek(0, length)?, is_whole))
    }

    fn start_of_pipe(&mut self) -> io::Result<(Vec<u8>, bool)> {
        let mut pipe: Box<dyn Read + Send> = match &mut self.origin {
            Origin::Path(path) => Box::new(File::open(path)?),
            Origin::Open(file) => Box::new(file.try_clone()?),
            Origin::Stream(stream) => std::mem::replace(stream, Box::new(io::empty())),
            Origin::Store(_) => return Err(not_bytes()),
        };
        let mut raw = Vec::new();
        let mut read = pipe.by_ref().take(4).read_to_end(&mut raw);
        let length = length_of_start(&raw);
        if read.is_ok() && raw.len() == 4 {
            read = pipe.by_ref().take(length as u64 - 4).read_to_end(&mut raw);
        }
        let is_whole = read.is_ok() && raw.len() < length;
        let rest: Box<dyn Read + Send> = match read {
            Err(error) => Box::new(Failing(Some(error))),
            // A terminal would wait for a second end.
            Ok(_) if is_whole => Box::new(io::empty()),
            Ok(_) => pipe,
        };
        self.origin = Origin::Stream(Box::new(io::Cursor::new(raw.clone()).chain(rest)));
        Ok((raw, is_whole))
    }

    fn stamp(&self) -> Option<Stamp> {
        let metadata = match &self.origin {
            Origin::Path(path) => path.metadata(),
            Origin::Open(file) => file.metadata(),
            Origin::Stream(_) => return None,
            Origin::Store(store) => return Some((store.as_ref().map_or(0, Store::bytes), None)),
        };
        metadata
            .ok()
            .filter(|metadata| metadata.is_file())
            .map(|metadata| (metadata.len(), metadata.modified().ok()))
    }

    pub(crate) fn open(self) -> io::Result<Source> {
        match self.origin {
            Origin::Path(path) => File::open(path).and_then(Source::from_file),
            Origin::Open(file) => Source::from_file(file),
            Origin::Stream(stream) => Source::from_reader(stream),
            Origin::Store(_) => Err(not_bytes()),
        }
    }

    fn try_clone(&self) -> io::Result<Self> {
        let origin = match &self.origin {
            Origin::Path(path) => Origin::Path(path.clone()),
            Origin::Open(file) => Origin::Open(file.try_clone()?),
            Origin::Store(store) => Origin::Store(store.clone()),
            Origin::Stream(_) => return Err(io::Error::other(format!("{} cannot be read twice", self.name))),
        };
        Ok(Self { name: self.name.clone(), origin, ..*self })
    }
}

fn not_bytes() -> io::Error {
    io::Error::other("a store cannot be read as a stream of bytes")
}

/// Nothing comes out of bzip2 before a block is whole.
fn length_of_start(magic: &[u8]) -> usize {
    if Compression::detect(magic) == Compression::Bzip2 { SMALL } else { START }
}

/// Gives the error that a pipe gave.
struct Failing(Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _buffer: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// The size of a file, and when it was last written.
type Stamp = (u64, Option<SystemTime>);

/// Gives the same inputs again for a later pass. Pipes are copied to nameless files as they are first read.
pub struct Replay {
    /// Each with its stamp, unless it is such a copy.
    inputs: Vec<(Input, Option<Stamp>)>,
    copy_failure: Arc<Mutex<Option<io::Error>>>,
}

impl Replay {
    /// Returns the inputs for the first pass too.
    pub fn new(inputs: Vec<Input>, folder: &Path) -> io::Result<(Self, Vec<Input>)> {
        let (mut replay, mut first) = (Self { inputs: Vec::new(), copy_failure: Arc::default() }, Vec::new());
        for input in inputs {
            if let Some(stamp) = input.stamp() {
                replay.inputs.push((input.try_clone()?, Some(stamp)));
                first.push(input);
                continue;
            }
            let Input { name, origin, expected_size, .. } = input;
            let source: Box<dyn Read + Send> = match origin {
                Origin::Path(path) => {
                    Box::new(File::open(path).map_err(|error| io::Error::other(format!("{name}: {error}")))?)
                }
                Origin::Open(file) => Box::new(file),
                Origin::Stream(stream) => stream,
                Origin::Store(_) => return Err(not_bytes()),
            };
            let copy = tempfile::tempfile_in(folder).map_err(|error| spill_error(folder, &error))?;
            replay.inputs.push((Input::open_file(&name, copy.try_clone()?), None));
            let tee = Tee { source, copy, folder: folder.to_owned(), failure: replay.copy_failure.clone() };
            first.push(Input::stream(name, tee).with_size(expected_size));
        }
        Ok((replay, first))
    }

    /// Fails if a pipe could not be copied, or a file has changed since the first pass began.
    pub fn check(&self) -> io::Result<()> {
        if let Some(error) = lock(&self.copy_failure).take() {
            return Err(error);
        }
        match self.inputs.iter().find(|(input, stamp)| stamp.is_some() && input.stamp() != *stamp) {
            Some((input, _)) => Err(io::Error::other(format!(
                "{} changed while it was being read; run again once it is complete",
                input.name
            ))),
            None => Ok(()),
        }
    }

    /// The inputs for another pass.
    pub fn inputs(&self) -> io::Result<Vec<Input>> {
        self.check()?;
        self.inputs.iter().map(|(input, _)| input.try_clone()).collect()
    }
}

struct Tee {
    source: Box<dyn Read + Send>,
    copy: File,
    folder: PathBuf,
    failure: Arc<Mutex<Option<io::Error>>>,
}

impl Read for Tee {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.copy.write_all(&buffer[..count]).map(|()| count).map_err(|error| {
            *lock(&self.failure) = Some(spill_error(&self.folder, &error));
            io::Error::other("the rest is not read")
        })
    }
}
