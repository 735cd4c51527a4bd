//! What a thread makes of one chunk, and where that waits for its turn.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Mutex;

use crate::lock;

/// Nothing but bytes, so that it can wait on disk.
#[derive(Default)]
pub(crate) struct Batch {
    pub text: Vec<u8>,
    pub log: Vec<u8>,
}

impl Batch {
    pub fn size(&self) -> usize {
        self.text.capacity() + self.log.capacity()
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.log.clear();
    }
}

/// A nameless temporary file for the batches of a decoder that is far ahead of its turn.
pub(super) struct SpillFile(Mutex<File>);

/// Where a batch lies in its spill file.
pub(super) struct Spilled {
    offset: u64,
    lengths: [usize; 2],
}

impl SpillFile {
    pub fn new(folder: &Path) -> io::Result<Self> {
        tempfile::tempfile_in(folder).map(|file| Self(Mutex::new(file)))
    }

    pub fn put(&self, batch: &Batch) -> io::Result<Spilled> {
        let mut file = lock(&self.0);
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(&batch.text)?;
        file.write_all(&batch.log)?;
        Ok(Spilled { offset, lengths: [batch.text.len(), batch.log.len()] })
    }

    pub fn take(&self, place: &Spilled, batch: &mut Batch) -> io::Result<()> {
        let mut file = lock(&self.0);
        file.seek(SeekFrom::Start(place.offset))?;
        for (bytes, length) in [&mut batch.text, &mut batch.log].into_iter().zip(place.lengths) {
            bytes.reserve(length);
            if Read::by_ref(&mut *file).take(length as u64).read_to_end(bytes)? < length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(())
    }
}
