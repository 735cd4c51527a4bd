//! gzip members.

use zlib_rs::{Inflate, InflateFlush, Status};

use super::{Position, Progress, Unit};

pub(super) fn find_start(bytes: &[u8]) -> Option<Position> {
    memchr::memmem::find_iter(bytes, b"\x1f\x8b\x08")
        .find(|&at| Member::is_start(&bytes[at..]))
        .map(|at| at as u64 * 8)
}

#[derive(Default)]
pub(super) struct Member(Option<Inflate>);

impl Unit for Member {
    const NAME: &str = "gzip";

    /// The magic number, and then the flags, level and system that real writers use.
    fn is_start(bytes: &[u8]) -> bool {
        matches!(bytes, [0x1f, 0x8b, 8, 0..32, _, _, _, _, 0 | 2 | 4, 0..=19 | 255, ..])
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Progress {
        const GZIP_WINDOW: u8 = 16 + 15;
        let inflate = self.0.get_or_insert_with(|| Inflate::new(true, GZIP_WINDOW));
        let before = (inflate.total_in(), inflate.total_out());
        let status = inflate.decompress(input, output, InflateFlush::NoFlush);
        let progress = Progress {
            read: (inflate.total_in() - before.0) as usize,
            written: (inflate.total_out() - before.1) as usize,
            outcome: match status {
                Ok(status) => Ok(status == Status::StreamEnd),
                Err(error) => Err(inflate.error_message().unwrap_or(error.as_str()).to_owned()),
            },
        };
        if progress.outcome == Ok(true) {
            self.0 = None;
        }
        progress
    }
}
