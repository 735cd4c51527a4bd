//! The way from an input to a sink: decode and scan on all threads, deliver in order.

mod batch;
mod collector;
mod decoder;
mod lines;
mod opening;
mod ordered;
mod schedule;

use std::io;
use std::ops::ControlFlow;

use self::batch::Batch;
use self::collector::Collector;
pub(crate) use self::collector::Counts;
use self::lines::LineReader;
use self::opening::as_lines;
pub(crate) use self::opening::decode_start;
use self::ordered::Delivery;
use self::schedule::Config;
use crate::decode::{Compression, Sizes, Source};
use crate::reader::{Damage, Reader, Sink, Worker};
use crate::store::StorePass;
use crate::{Input, Needs};

/// One pass over the inputs.
pub(crate) struct Pass<'a, M> {
    pub reader: &'a Reader,
    pub needs: &'a Needs,
    pub make_worker: M,
    pub sink: &'a mut dyn Sink,
    pub counts: Counts,
    /// The raw bytes of the inputs that are done.
    pub consumed: u64,
}

impl<W: Worker, M: Fn() -> W + Sync> Pass<'_, M> {
    pub fn read_input(&mut self, input: Input) -> io::Result<ControlFlow<()>> {
        let name = input.name().to_owned();
        let Some(store) = input.as_store() else { return self.read(&name, input.open()) };
        let pass = StorePass {
            store,
            name: &name,
            reader: self.reader,
            needs: self.needs,
            make_worker: &self.make_worker,
        };
        let flow = pass.read(self.sink, &mut self.counts.remaining, self.consumed)?;
        self.consumed += store.bytes();
        Ok(flow)
    }

    fn read(&mut self, name: &str, source: io::Result<Source>) -> io::Result<ControlFlow<()>> {
        let (raw, source, compression, format) = match source.and_then(|source| as_lines(self.reader, source))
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
        let line_reader = || LineReader::new(reader, needs, make_worker(), format);
        let make_work = || {
            let mut lines = line_reader();
            move |bytes: &[u8], batch: &mut Batch| lines.chunk(bytes, batch)
        };
        let mut collector = Collector::new(line_reader(), self.sink, name, &mut self.counts);
        collector.minds_brackets = !reader.in_pieces;
        collector.looks_for_edit = !format.is_dump;
        let mut deliver = |delivery: Delivery<'_>| collector.deliver(delivery, before + raw.consumed());
        let flow = ordered::run(&config(reader, &source, compression), &make_work, &mut deliver);
        raw.close();
        self.consumed += raw.file().map_or(raw.consumed(), |(_, length)| length);
        let flow = if flow?.is_break() { ControlFlow::Break(()) } else { collector.finish()? };
        Ok(if collector.has_given_up { ControlFlow::Continue(()) } else { flow })
    }
}

fn config<'a>(reader: &'a Reader, source: &'a Source, compression: Compression) -> Config<'a> {
    let small_file = source.file().is_some_and(|(_, length)| length < 64 << 10);
    let (threads, sizes, most_waiting) = match reader.cut_every {
        Some(bytes) => (reader.threads, Sizes { cell: bytes as u64, chunk: bytes }, 4 * bytes),
        None => {
            (if small_file { 1 } else { reader.threads }, compression.sizes(), (6 << 20) * reader.threads)
        }
    };
    Config {
        source,
        compression,
        sizes,
        threads,
        map_files: reader.map_files,
        most_waiting,
        spill_folder: &reader.spill_folder,
    }
}
