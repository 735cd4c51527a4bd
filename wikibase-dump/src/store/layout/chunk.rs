//! The unit of reading: some bytes, perhaps compressed, and a checksum.

use std::cell::RefCell;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::CParameter;

use super::manifest::FileRecord;
use crate::decode::read_file_at;
use crate::wire::{Put, Take};

const PLAIN: u8 = 0;
const ZSTD: u8 = 1;

/// No group and no block comes near this.
const LONGEST: u64 = 256 << 20;
pub(in crate::store) const CHECKSUM_BYTES: usize = 4;

/// Where a chunk lies in its file, with its checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::store) struct Place {
    pub offset: u64,
    pub length: u64,
}

thread_local! {
    static COMPRESSOR: RefCell<Option<Compressor<'static>>> = const { RefCell::new(None) };
    static DECOMPRESSOR: RefCell<Option<Decompressor<'static>>> = const { RefCell::new(None) };
    static STORED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Appends a chunk without its checksum, which hangs on where it will lie.
pub(in crate::store) fn pack_plain(content: &[u8], out: &mut Vec<u8>) {
    out.push(PLAIN);
    out.extend_from_slice(content);
}

/// The same, compressed at a level of zstd if that saves anything.
pub(in crate::store) fn pack(content: &[u8], level: i32, out: &mut Vec<u8>) {
    const SHORTEST: usize = 64;
    let start = out.len();
    if content.len() >= SHORTEST && compress(content, level, out).is_ok() && out.len() - start < content.len()
    {
        return;
    }
    out.truncate(start);
    pack_plain(content, out);
}

fn compress(content: &[u8], level: i32, out: &mut Vec<u8>) -> io::Result<usize> {
    out.push(ZSTD);
    out.put(content.len() as u64);
    out.reserve(zstd::zstd_safe::compress_bound(content.len()));
    COMPRESSOR.with_borrow_mut(|compressor| {
        let compressor = compressor.get_or_insert_default();
        compressor.set_parameter(CParameter::CompressionLevel(level))?;
        compressor.compress_to_buffer(content, &mut at_end(out))
    })
}

fn at_end(bytes: &mut Vec<u8>) -> Cursor<&mut Vec<u8>> {
    let end = bytes.len() as u64;
    let mut cursor = Cursor::new(bytes);
    cursor.set_position(end);
    cursor
}

/// With the salt of its file and its offset in the sum, a sound chunk in the wrong place is found out too.
///
/// It is no CRC, since the CRC of a file of pieces that each end in their own says nothing of their content.
pub(in crate::store) fn checksum(salt: u32, offset: u64, packed: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let seed = (u64::from(salt) << 32).wrapping_add(offset);
    (xxh3_64_with_seed(packed, seed) as u32).to_le_bytes()
}

/// The error for a file of a store that is not as it was written.
pub(in crate::store) fn damaged(path: &Path, cause: impl Display) -> io::Error {
    let advice = "restore the store from a copy, or make it anew";
    io::Error::new(io::ErrorKind::InvalidData, format!("{} is damaged: {cause}; {advice}", path.display()))
}

/// Puts the name of a file before an error of the system's.
pub(in crate::store) fn named(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

/// A file of chunks, open for reading. It stays readable after a writer has removed it.
pub(in crate::store) struct ChunkFile {
    file: File,
    path: PathBuf,
    pub length: u64,
    salt: u32,
    /// Fuzzers turn this off, to reach what lies behind the checksums.
    pub checks_sums: bool,
}

impl ChunkFile {
    pub fn open(folder: &Path, record: &FileRecord) -> io::Result<Self> {
        let path = folder.join(&record.name);
        let file = File::open(&path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => damaged(&path, "it is missing"),
            _ => named(&path, &error),
        })?;
        let length = file.metadata().map_err(|error| named(&path, &error))?.len();
        if length != record.bytes {
            return Err(damaged(&path, format_args!("it has {length} bytes, and not {}", record.bytes)));
        }
        Ok(Self { file, path, length, salt: record.salt, checks_sums: true })
    }

    pub fn damaged(&self, cause: impl Display) -> io::Error {
        damaged(&self.path, cause)
    }

    pub fn read_exact_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            match read_file_at(&self.file, offset, buffer) {
                Ok(0) => return Err(self.damaged("it is cut off")),
                Ok(count) => {
                    offset += count as u64;
                    buffer = &mut buffer[count..];
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(named(&self.path, &error)),
            }
        }
        Ok(())
    }

    /// Appends the content of a chunk to `out`.
    pub fn read(&self, place: Place, out: &mut Vec<u8>) -> io::Result<()> {
        let Place { offset, length } = place;
        let fault = |what: &str| self.damaged(format_args!("the block at byte {offset} {what}"));
        if length > LONGEST || offset.saturating_add(length) > self.length {
            return Err(fault("lies outside the file"));
        }
        STORED.with_borrow_mut(|buffer| {
            if buffer.len() < length as usize {
                buffer.resize(length as usize, 0);
            }
            let stored = &mut buffer[..length as usize];
            self.read_exact_at(offset, stored)?;
            let (packed, sum) = stored.split_last_chunk().ok_or_else(|| fault("is too short"))?;
            if self.checks_sums && *sum != checksum(self.salt, offset, packed) {
                return Err(fault("does not match its checksum"));
            }
            unpack(packed, out).ok_or_else(|| fault("cannot be unpacked"))
        })
    }
}

fn unpack(mut packed: &[u8], out: &mut Vec<u8>) -> Option<()> {
    match *packed.split_off_first()? {
        PLAIN => out.extend_from_slice(packed),
        ZSTD => {
            let length = Some(packed.number()).filter(|&length| length <= LONGEST)? as usize;
            out.reserve(length);
            let written = DECOMPRESSOR.with_borrow_mut(|decompressor| {
                let decompressor = decompressor.get_or_insert_default();
                decompressor.decompress_to_buffer(packed, &mut at_end(out)).ok()
            })?;
            return (written == length).then_some(());
        }
        _ => return None,
    }
    Some(())
}
