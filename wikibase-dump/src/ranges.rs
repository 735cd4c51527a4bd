//! Cuts a plain dump between lines, so that several machines can each read a part.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use crate::forms::{Form, detect};
use crate::{BYTE_ORDER_MARK, Compression, Input, LONGEST_RECORD};

impl Input {
    /// Ranges of about `size` bytes that hold whole lines. `None` for a file that must be read whole: one that is
    /// compressed, in another form or encoding, or cut off, which only its two ends together show.
    pub fn line_ranges(path: &Path, size: u64) -> io::Result<Option<Vec<Range<u64>>>> {
        const END: u64 = 4 << 20;
        let (mut file, mut head, mut tail) = (BufReader::new(File::open(path)?), Vec::new(), Vec::new());
        let length = file.get_ref().metadata()?.len();
        file.by_ref().take(END).read_to_end(&mut head)?;
        file.seek(SeekFrom::Start(length.saturating_sub(4096)))?;
        file.read_to_end(&mut tail)?;
        let opens = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head).trim_ascii_start().starts_with(b"[");
        let is_lines = Compression::detect(&head) == Compression::Plain
            && detect(&head, length <= END) == Some(Ok(Form::Lines));
        if !is_lines || opens && !tail.trim_ascii_end().ends_with(b"]") {
            return Ok(None);
        }
        let (mut ranges, mut start) = (Vec::new(), 0);
        while start < length {
            let near = file.seek(SeekFrom::Start(start.saturating_add(size).min(length)))?;
            let end = near + file.by_ref().take(LONGEST_RECORD as u64).skip_until(b'\n')? as u64;
            ranges.push(start..end);
            start = end;
        }
        Ok(Some(ranges))
    }

    /// One of the [`line_ranges`](Self::line_ranges) of a file. Messages count lines from its start.
    pub fn file_range(path: &Path, range: Range<u64>) -> io::Result<Self> {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(range.start))?;
        let from = if range.start == 0 { String::new() } else { format!(" from byte {}", range.start) };
        Ok(Self::stream(format!("{}{from}", path.display()), file.take(range.end - range.start)))
    }
}
