//! Compressed output, made on all cores as independent members, streams or frames.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc;

use crate::Compression;

/// Large enough to cost little in ratio, and small enough to read back in parallel.
const PIECE: usize = 4 << 20;

impl Compression {
    /// The compression that a file's name asks for.
    pub fn of_path(path: &Path) -> Self {
        match path
            .extension()
            .map(|extension| extension.to_ascii_lowercase())
            .as_ref()
            .and_then(|extension| extension.to_str())
        {
            Some("gz") => Self::Gzip,
            Some("bz2") => Self::Bzip2,
            Some("zst" | "zstd") => Self::Zstd,
            _ => Self::Plain,
        }
    }

    fn pack(self, bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        match self {
            Self::Plain => Ok(bytes),
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
                encoder.write_all(&bytes).and_then(|()| encoder.finish())
            }
            Self::Bzip2 => {
                let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
                encoder.write_all(&bytes).and_then(|()| encoder.finish())
            }
            Self::Zstd => {
                let mut compressor = zstd::bulk::Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
                compressor.include_checksum(true)?;
                compressor.compress(&bytes)
            }
        }
    }
}

/// Compresses what is written to it. The bytes that come out do not depend on the number of threads.
pub struct Compressor<W> {
    output: W,
    compression: Compression,
    pool: rayon::ThreadPool,
    piece: Vec<u8>,
    packing: VecDeque<mpsc::Receiver<io::Result<Vec<u8>>>>,
}

impl<W: Write> Compressor<W> {
    /// Compresses into `output` on so many threads.
    pub fn new(output: W, compression: Compression, threads: usize) -> io::Result<Self> {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads.max(1)).build().map_err(io::Error::other)?;
        Ok(Self { output, compression, pool, piece: Vec::new(), packing: VecDeque::new() })
    }

    /// Writes the end of the data. Without this call the output is incomplete.
    pub fn finish(mut self) -> io::Result<W> {
        self.submit(0)?;
        self.output.flush()?;
        Ok(self.output)
    }

    /// Starts on the current piece, and waits until at most `backlog` pieces are unwritten.
    fn submit(&mut self, backlog: usize) -> io::Result<()> {
        let (sender, receiver) = mpsc::channel();
        let (piece, compression) = (std::mem::take(&mut self.piece), self.compression);
        self.pool.spawn(move || _ = sender.send(compression.pack(piece)));
        self.packing.push_back(receiver);
        while self.packing.len() > backlog
            && let Some(oldest) = self.packing.pop_front()
        {
            self.output.write_all(&oldest.recv().map_err(io::Error::other)??)?;
        }
        Ok(())
    }
}

impl<W: Write> Write for Compressor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.piece.len() == PIECE {
            self.submit(self.pool.current_num_threads() + 1)?;
        }
        let count = bytes.len().min(PIECE - self.piece.len());
        self.piece.reserve_exact(PIECE - self.piece.len());
        self.piece.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    /// Does nothing, since a piece is packed only when it is full.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
