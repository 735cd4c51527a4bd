//! gzip members.

use zlib_rs::{Inflate, InflateFlush, Status};

use super::{Position, Progress, Unit};

const MAGIC: &[u8] = b"\x1f\x8b\x08";

pub(super) fn find_start(bytes: &[u8]) -> Option<Position> {
    memchr::memmem::find_iter(bytes, MAGIC).find(|&at| Member::is_start(&bytes[at..])).map(|at| at as u64 * 8)
}

/// The framing is read here and not by zlib-rs, whose checksum takes five times as long as crc32fast's.
pub(super) struct Member {
    stage: Stage,
    inflate: Inflate,
    checksum: crc32fast::Hasher,
}

#[derive(Clone, Copy)]
enum Stage {
    Header,
    Body,
    Trailer,
}

/// Room for the longest extra field, and a name and a comment.
const LONGEST_HEADER: usize = 80 << 10;
const TRAILER: usize = 8;

impl Default for Member {
    fn default() -> Self {
        Self { stage: Stage::Header, inflate: Inflate::new(false, 15), checksum: crc32fast::Hasher::new() }
    }
}

/// `None` if the bytes end first.
fn header_length(bytes: &[u8]) -> Option<usize> {
    let has = |flag: u8| bytes.get(3).is_some_and(|flags| flags & flag != 0);
    let (checksum, extra, name, comment) = (has(2), has(4), has(8), has(16));
    let mut length = 10;
    if extra {
        length += 2 + usize::from(u16::from_le_bytes(*bytes.get(length..)?.first_chunk()?));
    }
    for _ in 0..u8::from(name) + u8::from(comment) {
        length += 1 + memchr::memchr(0, bytes.get(length..)?)?;
    }
    Some(length + if checksum { 2 } else { 0 }).filter(|&length| length <= bytes.len())
}

impl Member {
    fn header(&mut self, input: &[u8]) -> Result<usize, &'static str> {
        if !MAGIC.starts_with(&input[..input.len().min(MAGIC.len())]) {
            return Err("what follows a member is not another member");
        }
        match header_length(input) {
            Some(length) => {
                self.inflate.reset(false);
                self.stage = Stage::Body;
                Ok(length)
            }
            None if input.len() < LONGEST_HEADER => Ok(input.len()),
            None => Err("a header does not end"),
        }
    }

    fn trailer(&mut self, input: &[u8]) -> Result<bool, &'static str> {
        let expected = [std::mem::take(&mut self.checksum).finalize(), self.inflate.total_out() as u32]
            .map(u32::to_le_bytes);
        match input.get(..TRAILER) {
            None => Ok(false),
            Some(stored) if stored != expected.as_flattened() => {
                Err("a member's checksum is wrong, so what it held cannot be trusted")
            }
            Some(_) => {
                self.stage = Stage::Header;
                Ok(true)
            }
        }
    }
}

impl Unit for Member {
    const NAME: &str = "gzip";

    /// The magic number, and then the flags, level and system that real writers use.
    fn is_start(bytes: &[u8]) -> bool {
        matches!(bytes.strip_prefix(MAGIC), Some([0..32, _, _, _, _, 0 | 2 | 4, 0..=19 | 255, ..]))
    }

    fn wanted(&self) -> usize {
        [LONGEST_HEADER, 1, TRAILER][self.stage as usize]
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Progress {
        let (read, written, outcome) = match self.stage {
            Stage::Header => {
                self.header(input).map_or_else(|cause| (0, 0, Err(cause)), |length| (length, 0, Ok(false)))
            }
            Stage::Trailer => (input.len().min(TRAILER), 0, self.trailer(input)),
            Stage::Body => {
                let inflate = &mut self.inflate;
                let before = (inflate.total_in(), inflate.total_out());
                let status = inflate.decompress(input, output, InflateFlush::NoFlush);
                let written = (inflate.total_out() - before.1) as usize;
                self.checksum.update(&output[..written]);
                if status == Ok(Status::StreamEnd) {
                    self.stage = Stage::Trailer;
                }
                let outcome =
                    status.map(|_| false).map_err(|error| inflate.error_message().unwrap_or(error.as_str()));
                ((inflate.total_in() - before.0) as usize, written, outcome)
            }
        };
        Progress { read, written, outcome: outcome.map_err(str::to_owned) }
    }
}
