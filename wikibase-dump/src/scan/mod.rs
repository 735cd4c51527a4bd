//! The scanner: one SIMD pass indexes a line, and a cursor then jumps over what is not needed.

mod cursor;
mod index;
mod kernel;
mod keys;
mod usual;

pub(crate) use cursor::ScanCursor;
pub(crate) use index::LineIndex;
pub use kernel::InstructionSet;
