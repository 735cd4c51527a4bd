//! A folder that holds entities so that a job reads only what it needs. docs/store-format.md describes its files.

mod info;
mod layout;
mod reading;
#[cfg(test)]
mod tests;
mod verify;
mod writing;

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::info::{Currency, StoreChange, StoreInfo, StorePart};
use self::layout::chunk::ChunkFile;
pub use self::layout::manifest::Standing;
use self::layout::manifest::{LOCK, MANIFEST, Manifest, SegmentRecord};
pub use self::reading::{Candidates, Cleared, Held, MainSnak, MainSnaks, Screen, Sieve, Visit, renamed};
pub(crate) use self::reading::{StorePass, Stored};
pub use self::writing::{Added, Additions, Admission, Membership, StoreWriter};

/// A store as it was when it was opened, whatever a writer does to it afterwards.
///
/// It is cheap to open and to clone, and threads can share it. [`Input::store`](crate::Input::store) makes an input of it.
#[derive(Clone)]
pub struct Store(Arc<Opened>);

struct Opened {
    path: PathBuf,
    manifest: Manifest,
    segments: Vec<Segment>,
    part_file: Option<ChunkFile>,
}

struct Segment {
    record: SegmentRecord,
    /// How many entities the segments before it hold, dead or alive.
    first_place: u64,
    rows: ChunkFile,
    columns: ChunkFile,
    dead: Option<ChunkFile>,
}

impl Store {
    /// Whether a folder is a store, even an unfinished or damaged one.
    pub fn is_at(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        path.is_dir() && [MANIFEST, LOCK].iter().any(|name| path.join(name).exists())
    }

    /// Opens a store for reading. This writes nothing and takes no lock.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let mut manifest = Manifest::read(path)?;
        loop {
            let error = match Self::with_manifest(path, manifest.clone()) {
                Ok(store) => return Ok(store),
                Err(error) => error,
            };
            // A writer may have swapped the manifest and removed files, just after it was read.
            let latest = Manifest::read(path)?;
            if latest == manifest {
                return Err(error);
            }
            manifest = latest;
        }
    }

    /// Opens one without heeding the checksums of its blocks, so that a fuzzer reaches what lies behind them.
    #[cfg(any(test, fuzzing))]
    #[doc(hidden)]
    pub fn open_unchecked(path: &Path) -> io::Result<Self> {
        let mut store = Self::open(path)?;
        for segment in Arc::get_mut(&mut store.0).into_iter().flat_map(|opened| &mut opened.segments) {
            for file in [&mut segment.rows, &mut segment.columns].into_iter().chain(&mut segment.dead) {
                file.checks_sums = false;
            }
        }
        Ok(store)
    }

    fn with_manifest(path: &Path, manifest: Manifest) -> io::Result<Self> {
        let mut segments = Vec::new();
        let mut first_place = 0;
        for record in &manifest.segments {
            segments.push(Segment {
                record: record.clone(),
                first_place,
                rows: ChunkFile::open(path, &record.rows)?,
                columns: ChunkFile::open(path, &record.columns)?,
                dead: record.dead.as_ref().map(|dead| ChunkFile::open(path, dead)).transpose()?,
            });
            first_place += record.entities;
        }
        let part_file = manifest.part_file.as_ref().map(|file| ChunkFile::open(path, file)).transpose()?;
        Ok(Self(Arc::new(Opened { path: path.to_owned(), manifest, segments, part_file })))
    }

    /// Its folder.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    fn manifest(&self) -> &Manifest {
        &self.0.manifest
    }

    fn segments(&self) -> &[Segment] {
        &self.0.segments
    }

    fn entity_count(&self) -> u64 {
        self.segments().iter().map(|segment| segment.record.entities - segment.record.dead_entities).sum()
    }

    fn place_count(&self) -> u64 {
        self.segments().iter().map(|segment| segment.record.entities).sum()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.manifest().files().map(|file| file.bytes).sum()
    }

    pub(crate) fn lacks_datatypes(&self) -> bool {
        self.manifest().lacks_datatypes
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.path()).field("entities", &self.entity_count()).finish()
    }
}
