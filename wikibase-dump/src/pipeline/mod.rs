//! The way from an input to a sink: decode and scan on all threads, deliver in order.

mod board;
mod collector;
mod crew;
mod lines;
mod opening;
mod ordered;
mod parcel;

use std::io;
use std::ops::ControlFlow;

use self::board::Course;
use self::collector::Collector;
use self::lines::LineReader;
use self::opening::as_lines;
use self::ordered::Delivery;
use self::parcel::Parcel;
use crate::Needs;
use crate::decode::{Compression, Sizes, Source};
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
        let (raw, source, compression, manner) = match source.and_then(|source| as_lines(self.reader, source))
        {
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
        let line_reader = || LineReader::new(reader, needs, make_worker(), manner);
        let make_work = || {
            let mut lines = line_reader();
            move |bytes: &[u8], parcel: &mut Parcel| lines.chunk(bytes, parcel)
        };
        let mut collector = Collector::new(line_reader(), self.sink, name, &mut self.remaining);
        collector.minds_brackets = !reader.in_pieces;
        let mut deliver = |delivery: Delivery<'_>| collector.deliver(delivery, before + raw.consumed());
        let flow = ordered::run(&course(reader, &source, compression), &make_work, &mut deliver);
        raw.close();
        self.consumed += raw.file().map_or(raw.consumed(), |(_, length)| length);
        let flow = if flow?.is_break() { ControlFlow::Break(()) } else { collector.finish()? };
        Ok(if collector.has_given_up { ControlFlow::Continue(()) } else { flow })
    }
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
