//! What a thread makes of one chunk, and where that waits for its turn.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Mutex;

use crate::lock;

/// Nothing but bytes, so that it can wait on disk.
#[derive(Default)]
pub(crate) struct Parcel {
    pub text: Vec<u8>,
    pub log: Vec<u8>,
}

impl Parcel {
    pub fn size(&self) -> usize {
        self.text.capacity() + self.log.capacity()
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.log.clear();
    }
}

/// A nameless temporary file for the parcels of a decoder that is far ahead of its turn.
pub(super) struct Shelf(Mutex<File>);

/// Where a parcel lies on its shelf.
pub(super) struct Shelved {
    offset: u64,
    lengths: [usize; 2],
}

impl Shelf {
    pub fn new(folder: &Path) -> io::Result<Self> {
        tempfile::tempfile_in(folder).map(|file| Self(Mutex::new(file)))
    }

    pub fn put(&self, parcel: &Parcel) -> io::Result<Shelved> {
        let mut file = lock(&self.0);
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(&parcel.text)?;
        file.write_all(&parcel.log)?;
        Ok(Shelved { offset, lengths: [parcel.text.len(), parcel.log.len()] })
    }

    pub fn take(&self, place: &Shelved, parcel: &mut Parcel) -> io::Result<()> {
        let mut file = lock(&self.0);
        file.seek(SeekFrom::Start(place.offset))?;
        for (bytes, length) in [&mut parcel.text, &mut parcel.log].into_iter().zip(place.lengths) {
            bytes.reserve(length);
            if Read::by_ref(&mut *file).take(length as u64).read_to_end(bytes)? < length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(())
    }
}
