//! The file that says which other files are the store.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::chunk::{Place, damaged, named};
use crate::store::{StoreChange, StorePart};

pub(in crate::store) const MANIFEST: &str = "store.manifest";
/// Empty. It marks the folder as a store from the first moment, and the writer holds a lock on it.
pub(in crate::store) const LOCK: &str = "store.lock";
pub(in crate::store) const VERSION: u32 = 1;
const FORMAT: &str = "wshex store";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Manifest {
    /// The number in the name of the next file.
    pub next_number: u64,
    /// The oldest first.
    pub segments: Vec<SegmentRecord>,
    /// How many entities of each type there are.
    pub entities: BTreeMap<String, u64>,
    pub redirects: u64,
    pub deleted: u64,
    /// The latest time at which an entity was modified.
    pub newest: Option<String>,
    /// Whether some input had snaks that name no datatypes.
    pub lacks_datatypes: bool,
    /// The damaged places that all writers have left out.
    pub damaged: u64,
    /// Whether the input that it was made from could not be read to its end.
    pub cut_off: bool,
    pub updates: u64,
    /// Its making, and the latest updates.
    pub changes: Vec<StoreChange>,
    #[serde(default)]
    pub standing: Standing,
    pub part: Option<StorePart>,
    /// What is too long for that: its ids and its classes.
    pub part_file: Option<FileRecord>,
}

/// How far a store has followed its wiki. Times are in seconds since 1970.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Standing {
    /// The latest edit in the input that it was made from; of several inputs, in the one that ends first.
    pub made_at: Option<u64>,
    /// The host of the wiki.
    pub wiki: Option<String>,
    /// It has all edits before this.
    pub edits_until: Option<u64>,
    /// It has all edits, deletions and restorations before this.
    pub complete_until: Option<u64>,
    /// The day, from 1970, of the last daily file that it needs no more.
    pub last_day: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct SegmentRecord {
    /// With the dead ones.
    pub entities: u64,
    pub dead_entities: u64,
    /// The ids in its index.
    pub ids: u64,
    pub json_bytes: u64,
    pub rows: FileRecord,
    pub columns: FileRecord,
    pub dead: Option<FileRecord>,
    /// The root of the table of blocks, among the rows.
    pub blocks: Place,
    /// The roots of the other tables, among the columns.
    pub groups: Place,
    pub index: Place,
    pub redirects: Place,
}

impl SegmentRecord {
    pub fn files(&self) -> impl Iterator<Item = &FileRecord> {
        [&self.rows, &self.columns].into_iter().chain(&self.dead)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct FileRecord {
    pub name: String,
    pub bytes: u64,
    pub crc32: u32,
    /// A random number that goes into the checksums of its chunks.
    pub salt: u32,
}

/// Whether a writer may have made a file of this name, such as `7.rows`.
pub(in crate::store) fn is_data_file(name: &str) -> bool {
    let Some((number, ending)) = name.split_once('.') else { return false };
    number.parse::<u64>().is_ok()
        && ["rows", "columns", "dead", "part", "manifest", "sorting"].contains(&ending)
}

/// What every version must begin with.
#[derive(Deserialize)]
struct Head {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: &'a str,
    version: u32,
    crc32: u32,
    #[serde(borrow)]
    content: &'a RawValue,
}

impl Manifest {
    pub fn read(folder: &Path) -> io::Result<Self> {
        let path = folder.join(MANIFEST);
        let bytes = std::fs::read(&path).map_err(|error| explain_absence(folder, &path, &error))?;
        let head: Head = serde_json::from_slice(&bytes).map_err(|error| damaged(&path, error))?;
        if head.format == FORMAT && head.version > VERSION {
            return Err(io::Error::other(format!(
                "{} is a store of version {}, and this release of wshex reads up to version {VERSION}; use a newer release",
                folder.display(),
                head.version
            )));
        }
        let envelope: Envelope<'_> = serde_json::from_slice(&bytes).map_err(|error| damaged(&path, error))?;
        let content = envelope.content.get();
        if (envelope.format, envelope.version, envelope.crc32)
            != (FORMAT, VERSION, crc32fast::hash(content.as_bytes()))
        {
            return Err(damaged(&path, "it does not match its checksum"));
        }
        let manifest: Self = serde_json::from_str(content).map_err(|error| damaged(&path, error))?;
        if !manifest.is_plausible() {
            return Err(damaged(&path, "it names files or counts that no store has"));
        }
        Ok(manifest)
    }

    fn is_plausible(&self) -> bool {
        self.files().all(|file| is_data_file(&file.name))
            && self.segments.iter().all(|segment| {
                // Each entity takes some room among the columns, however well they compress.
                segment.dead_entities <= segment.entities && segment.entities >> 16 <= segment.columns.bytes
            })
    }

    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let content = RawValue::from_string(serde_json::to_string_pretty(self)?)?;
        let crc32 = crc32fast::hash(content.get().as_bytes());
        let mut bytes =
            serde_json::to_vec(&Envelope { format: FORMAT, version: VERSION, crc32, content: &content })?;
        bytes.push(b'\n');
        Ok(bytes)
    }

    pub fn files(&self) -> impl Iterator<Item = &FileRecord> {
        self.segments.iter().flat_map(SegmentRecord::files).chain(&self.part_file)
    }
}

fn explain_absence(folder: &Path, path: &Path, error: &io::Error) -> io::Error {
    if !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) {
        return named(path, error);
    }
    let name = folder.display();
    let message = if folder.join(LOCK).exists() {
        format!(
            "{name} is an unfinished store, or has lost its {MANIFEST}; wait for `wshex store create` to end, or run that again"
        )
    } else if folder.exists() {
        format!("{name} is no store; `wshex store create` makes one")
    } else {
        format!("{name}: there is no such store")
    };
    io::Error::new(io::ErrorKind::NotFound, message)
}
