//! Zstandard frames.

use zstd::zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer, get_error_name};

use super::{Position, Progress, Unit};

const MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

pub(super) fn find_start(bytes: &[u8]) -> Option<Position> {
    memchr::memmem::find(bytes, MAGIC).map(|at| at as u64 * 8)
}

pub(super) struct Frame(DCtx<'static>);

impl Default for Frame {
    fn default() -> Self {
        let mut context = DCtx::create();
        // Dumps are often packed with `--long=31`. Where that is too much to address, the default stays.
        _ = context.set_parameter(DParameter::WindowLogMax(31));
        Self(context)
    }
}

impl Unit for Frame {
    const NAME: &str = "zstd";

    fn is_start(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Progress {
        let (mut input, mut output) = (InBuffer::around(input), OutBuffer::around(output));
        let remaining = self.0.decompress_stream(&mut output, &mut input);
        let outcome =
            remaining.map(|remaining| remaining == 0).map_err(|code| get_error_name(code).to_lowercase());
        Progress { read: input.pos(), written: output.pos(), outcome }
    }
}
