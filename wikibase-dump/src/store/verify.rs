//! Reads all of a store, to find damage before a job does.

use std::io;

use super::Store;
use super::layout::chunk::ChunkFile;
use super::layout::manifest::FileRecord;

impl Store {
    /// Reads every byte of every file against the checksums in the manifest. The error names a damaged file.
    ///
    /// `progress` is told how many bytes are done, and an error from it ends the work.
    pub fn verify(&self, mut progress: impl FnMut(u64) -> io::Result<()>) -> io::Result<()> {
        let mut done = 0;
        for segment in self.segments() {
            let files = [&segment.rows, &segment.columns].into_iter().chain(&segment.dead);
            for (file, record) in files.zip(segment.record.files()) {
                verify_file(file, record, &mut |bytes| progress(done + bytes))?;
                done += record.bytes;
            }
        }
        self.part_data()?;
        if self.manifest().cut_off {
            return Err(io::Error::other(format!(
                "{} is incomplete: its input could not be read to its end",
                self.path().display()
            )));
        }
        Ok(())
    }

    /// What [`StoreWriter::set_part`](crate::StoreWriter::set_part) was given.
    #[doc(hidden)]
    pub fn part_data(&self) -> io::Result<Vec<u8>> {
        let (Some(file), Some(record)) = (&self.0.part_file, &self.manifest().part_file) else {
            return Ok(Vec::new());
        };
        let mut bytes = vec![0; file.length as usize];
        file.read_exact_at(0, &mut bytes)?;
        if crc32fast::hash(&bytes) != record.crc32 {
            return Err(file.damaged("it does not match its checksum"));
        }
        Ok(bytes)
    }
}

fn verify_file(
    file: &ChunkFile,
    record: &FileRecord,
    progress: &mut dyn FnMut(u64) -> io::Result<()>,
) -> io::Result<()> {
    const STEP: u64 = 1 << 20;
    let mut hasher = crc32fast::Hasher::new();
    let mut buffer = vec![0; STEP.min(file.length) as usize];
    for offset in (0..file.length).step_by(STEP as usize) {
        let piece = &mut buffer[..STEP.min(file.length - offset) as usize];
        file.read_exact_at(offset, piece)?;
        hasher.update(piece);
        progress(offset + piece.len() as u64)?;
    }
    if hasher.finalize() != record.crc32 {
        return Err(file.damaged("it does not match its checksum"));
    }
    Ok(())
}
