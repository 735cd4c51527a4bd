//! Makes any input a source of one record a line, whatever its encoding and form.

use std::io::{self, BufRead, Read};
use std::ops::ControlFlow;
use std::sync::{Arc, mpsc};

use super::batch::Batch;
use super::config;
use super::lines::LineFormat;
use super::ordered::{self, Delivery};
use crate::BYTE_ORDER_MARK;
use crate::decode::{Chunk, Compression, Decoder, Source, Workspace};
use crate::encoding::{Encoding, FromUtf16};
use crate::forms::{self, Form};
use crate::parse::check_encoding;
use crate::reader::Reader;

/// The raw source, a source of one record a line, and its compression.
pub(super) fn as_lines(
    reader: &Reader,
    source: Source,
) -> io::Result<(Arc<Source>, Arc<Source>, Compression, LineFormat)> {
    /// Up to this size, checking the encoding of a file takes no time that anyone would notice.
    const SMALL_FILE: u64 = 64 << 20;
    let raw = Arc::new(source);
    let (mut text, mut compression) = (raw.clone(), Compression::detect(&raw.peek(0, 4)?));
    let mut head = Head::new(&text, compression);
    if let Encoding::Utf16 { big_endian } = Encoding::detect(head.at_least(8)).map_err(io::Error::other)? {
        drop(head);
        let utf8 = FromUtf16::new(Decoded::spawn(reader.clone(), text, compression)?, big_endian);
        (text, compression) = (Arc::new(Source::from_reader(Box::new(utf8))?), Compression::Plain);
        head = Head::new(&text, compression);
    }
    let form = head.form().map_err(io::Error::other)?;
    let checks_encoding = check_encoding(&head.bytes).is_err()
        || form != Form::Lines
        || compression == Compression::Plain && raw.file().is_some_and(|(_, length)| length <= SMALL_FILE);
    let start = head.bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head.bytes).trim_ascii_start();
    let is_dump = reader.in_pieces || form == Form::Xml || form == Form::Lines && start.starts_with(b"[");
    drop(head);
    let format = LineFormat { numbered: form != Form::Lines, checks_encoding, is_dump };
    if format.numbered {
        let lines =
            forms::into_lines(form, &reader.corrections, Decoded::spawn(reader.clone(), text, compression)?);
        (text, compression) = (Arc::new(Source::from_reader(lines)?), Compression::Plain);
    }
    Ok((raw, text, compression, format))
}

/// At least `length` bytes, unless the source ends or is damaged before.
pub(crate) fn decode_start(source: &Source, length: usize) -> Vec<u8> {
    let mut head = Head::new(source, Compression::detect(&source.peek(0, 4).unwrap_or_default()));
    head.at_least(length);
    head.bytes
}

/// The beginning of an input, decoded as far as it is asked for.
struct Head<'a> {
    decoder: Box<dyn Decoder + 'a>,
    workspace: Workspace,
    bytes: Vec<u8>,
    is_whole: bool,
}

impl<'a> Head<'a> {
    fn new(source: &'a Source, compression: Compression) -> Self {
        let decoder = compression.open(source, 0, u64::MAX, 128 << 10, false);
        Self { decoder, workspace: Workspace::default(), bytes: Vec::new(), is_whole: false }
    }

    fn at_least(&mut self, length: usize) -> &[u8] {
        let mut chunk = Chunk::default();
        while self.bytes.len() < length && !self.is_whole {
            chunk.clear();
            self.is_whole = self.decoder.decode(&mut chunk, &mut self.workspace).is_err();
            self.bytes.extend_from_slice(chunk.bytes());
        }
        &self.bytes
    }

    fn form(&mut self) -> Result<Form, String> {
        self.at_least(1);
        loop {
            if let Some(form) = forms::detect(&self.bytes, self.is_whole) {
                return form;
            }
            self.at_least((self.bytes.len() * 2).min(forms::LONGEST_HEAD + 1));
        }
    }
}

/// The decoded bytes of an input, in order, from threads of their own.
struct Decoded {
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    current: io::Cursor<Vec<u8>>,
}

impl Decoded {
    fn spawn(reader: Reader, source: Arc<Source>, compression: Compression) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(2);
        std::thread::Builder::new().name("decode".into()).spawn(move || {
            let copy = || |bytes: &[u8], batch: &mut Batch| batch.text.extend_from_slice(bytes);
            let mut deliver = |delivery: Delivery<'_>| match delivery {
                Delivery::Batch(batch) => Ok(sender
                    .send(Ok(batch.text.clone()))
                    .map_or(ControlFlow::Break(()), ControlFlow::Continue)),
                Delivery::Gap(cause) => Err(io::Error::other(cause)),
            };
            if let Err(error) = ordered::run(&config(&reader, &source, compression), &copy, &mut deliver) {
                _ = sender.send(Err(error));
            }
        })?;
        Ok(Self { chunks, current: io::Cursor::default() })
    }
}

impl BufRead for Decoded {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.current.fill_buf()?.is_empty() {
            let Ok(chunk) = self.chunks.recv() else { break };
            self.current = io::Cursor::new(chunk?);
        }
        self.current.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.current.consume(count);
    }
}

impl Read for Decoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.current.read(buffer)
    }
}
