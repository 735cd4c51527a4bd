//! The way from an input to a sink: decode and scan on all threads, deliver in order.

mod board;
mod collector;
mod crew;
mod lines;
mod ordered;
mod parcel;

use std::io::{self, BufRead, Read};
use std::ops::ControlFlow;
use std::sync::{Arc, mpsc};

use self::board::Course;
use self::collector::Collector;
use self::lines::LineReader;
use self::ordered::Delivery;
use self::parcel::Parcel;
use crate::Needs;
use crate::decode::{Chunk, Compression, Sizes, Source, Workspace};
use crate::forms::{self, Form};
use crate::reader::{Damage, Reader, Sink, Worker};

/// One pass over the inputs.
pub(crate) struct Pass<'a, M> {
    pub reader: &'a Reader,
    pub needs: &'a Needs,
    pub make_worker: M,
    pub sink: &'a mut dyn Sink,
    pub remaining: u64,
    /// The raw bytes of the inputs that are done.
    pub consumed: u64,
}

impl<W: Worker, M: Fn() -> W + Sync> Pass<'_, M> {
    pub fn read(&mut self, name: &str, source: io::Result<Source>) -> io::Result<ControlFlow<()>> {
        let (raw, source, compression, numbered) =
            match source.and_then(|source| as_lines(self.reader, source)) {
                Ok(opened) => opened,
                Err(error) => {
                    let damage = Damage { input: name.to_owned(), line: None, cause: error.to_string() };
                    self.sink.damage(damage)?;
                    self.sink.cut_off();
                    return Ok(ControlFlow::Continue(()));
                }
            };
        let (reader, needs, make_worker, before) =
            (self.reader, self.needs, &self.make_worker, self.consumed);
        let line_reader = || LineReader::new(reader, needs, make_worker(), numbered);
        let make_work = || {
            let mut lines = line_reader();
            move |bytes: &[u8], parcel: &mut Parcel| lines.chunk(bytes, parcel)
        };
        let mut collector = Collector::new(line_reader(), self.sink, name, &mut self.remaining);
        let mut deliver = |delivery: Delivery<'_>| collector.deliver(delivery, before + raw.consumed());
        let flow = ordered::run(&course(reader, &source, compression), &make_work, &mut deliver);
        raw.close();
        self.consumed += raw.file().map_or(raw.consumed(), |(_, length)| length);
        if flow?.is_break() { Ok(ControlFlow::Break(())) } else { collector.finish() }
    }
}

/// The raw source, a source of one record a line, its compression, and whether its lines are numbered.
fn as_lines(reader: &Reader, source: Source) -> io::Result<(Arc<Source>, Arc<Source>, Compression, bool)> {
    let raw = Arc::new(source);
    let compression = Compression::detect(&raw.peek(0, 4)?);
    let form = sniff(&raw, compression).map_err(io::Error::other)?;
    if form == Form::Lines {
        return Ok((raw.clone(), raw, compression, false));
    }
    let decoded = Decoded::spawn(reader.clone(), raw.clone(), compression)?;
    Ok((raw, Arc::new(Source::from_reader(forms::into_lines(form, decoded))?), Compression::Plain, true))
}

fn course<'a>(reader: &'a Reader, source: &'a Source, compression: Compression) -> Course<'a> {
    let small_file = source.file().is_some_and(|(_, length)| length < 64 << 10);
    let (threads, sizes, waiting_room) = match reader.cut_every {
        Some(bytes) => (reader.threads, Sizes { cell: bytes as u64, chunk: bytes }, 4 * bytes),
        None => {
            (if small_file { 1 } else { reader.threads }, compression.sizes(), (6 << 20) * reader.threads)
        }
    };
    Course {
        source,
        compression,
        sizes,
        threads,
        map_files: reader.map_files,
        waiting_room,
        spill_folder: &reader.spill_folder,
    }
}

/// Decodes the beginning of an input until its form shows.
fn sniff(source: &Source, compression: Compression) -> Result<Form, String> {
    let mut decoder = compression.open(source, 0, u64::MAX, 64 << 10, false);
    let (mut head, mut chunk, mut workspace) = (Vec::new(), Chunk::default(), Workspace::default());
    let mut next_look = 0;
    loop {
        chunk.clear();
        let complete = decoder.decode(&mut chunk, &mut workspace).is_err();
        head.extend_from_slice(chunk.bytes());
        if complete || head.len() >= next_look {
            if let Some(form) = forms::detect(&head, complete) {
                return form;
            }
            next_look = head.len() * 2;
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
            let copy = || |bytes: &[u8], parcel: &mut Parcel| parcel.text.extend_from_slice(bytes);
            let mut deliver = |delivery: Delivery<'_>| match delivery {
                Delivery::Parcel(parcel) => Ok(sender
                    .send(Ok(parcel.text.clone()))
                    .map_or(ControlFlow::Break(()), ControlFlow::Continue)),
                Delivery::Gap(cause) => Err(io::Error::other(cause)),
            };
            if let Err(error) = ordered::run(&course(&reader, &source, compression), &copy, &mut deliver) {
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
