//! Reads inputs into lists that tests can compare.

#![allow(dead_code, clippy::unwrap_used, reason = "each test file uses its own share of these helpers")]

use std::io::{self, Write};

use wikibase_dump::{Compression, Compressor, Damage, Entity, Input, Needs, Output, Reader, Record, Sink};

#[derive(Debug, Default, PartialEq)]
pub struct Read {
    pub entities: Vec<String>,
    pub damage: Vec<(Option<u64>, String)>,
}

impl Sink for Read {
    fn entity(&mut self, text: &[u8], _: &[u8]) -> io::Result<()> {
        self.entities.push(String::from_utf8(text.to_vec()).unwrap());
        Ok(())
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.damage.push((damage.line, damage.cause));
        Ok(())
    }
}

pub fn read(
    reader: &Reader,
    input: Input,
    needs: &Needs,
    describe: impl Fn(&Entity, &[u8]) -> String + Sync,
) -> Read {
    let mut read = Read::default();
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            output.text.extend(describe(record.entity(), record.json()).bytes());
            Ok(())
        }
    };
    reader.read([input], needs, make_worker, &mut read).unwrap();
    read
}

pub fn pipe(bytes: impl Into<Vec<u8>>) -> Input {
    Input::stream("pipe", io::Cursor::new(bytes.into()))
}

pub fn ids(bytes: impl Into<Vec<u8>>) -> Read {
    read(&Reader::default(), pipe(bytes), &Needs::default(), |entity, _| entity.id().to_string())
}

pub fn pack(compression: Compression, bytes: &[u8]) -> Vec<u8> {
    let mut compressor = Compressor::new(Vec::new(), compression, 1).unwrap();
    compressor.write_all(bytes).unwrap();
    compressor.finish().unwrap()
}
