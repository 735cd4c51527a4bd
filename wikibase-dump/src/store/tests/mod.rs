//! Stores with tiny groups, blocks and pages, against plain lists of entities.

#![allow(clippy::unwrap_used, clippy::panic, reason = "the helpers of tests")]

mod columns;
mod damage;
pub(super) mod faults;
mod generate;
mod updates;

use std::io::{self, Cursor};
use std::path::Path;

use super::{Additions, Store, StoreChange, StoreWriter};
use crate::{Damage, Entity, EntityId, Input, Needs, Output, Reader, Record, Sink};

#[derive(Default)]
struct Texts(Vec<String>);

impl Sink for Texts {
    fn entity(&mut self, text: &[u8], _: &[u8]) -> io::Result<()> {
        self.0.push(String::from_utf8_lossy(text).into_owned());
        Ok(())
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        Err(io::Error::other(damage.to_string()))
    }
}

fn input(lines: &[String]) -> Vec<Input> {
    vec![Input::stream("lines", Cursor::new(lines.join("\n")))]
}

fn reader(threads: usize) -> Reader {
    Reader { threads, ..Reader::default() }
}

fn create(path: &Path, lines: &[String]) -> io::Result<StoreChange> {
    create_from(path, input(lines), &reader(1))
}

fn create_from(path: &Path, inputs: Vec<Input>, reader: &Reader) -> io::Result<StoreChange> {
    write(StoreWriter::create(path, reader)?, Additions { inputs, ..Additions::default() })
}

fn update(path: &Path, lines: &[String], deletions: &[EntityId]) -> io::Result<StoreChange> {
    // The made-up entities are newer than that, so only their revisions count.
    let additions = Additions {
        inputs: input(lines),
        deletions: deletions.to_vec(),
        deleted_by: Some(0),
        ..Additions::default()
    };
    write(StoreWriter::open(path, &reader(1))?, additions)
}

fn write(mut writer: StoreWriter, additions: Additions<'_>) -> io::Result<StoreChange> {
    writer.add(additions, &mut Texts::default())?;
    writer.commit(&mut Texts::default())
}

fn read(
    reader: &Reader,
    inputs: Vec<Input>,
    needs: &Needs,
    describe: impl Fn(&Entity, &Record<'_>) -> String + Sync,
) -> io::Result<Vec<String>> {
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            output.text.extend(describe(record.entity(), record).bytes());
            Ok(())
        }
    };
    let mut texts = Texts::default();
    reader.read(inputs, needs, make_worker, &mut texts)?;
    Ok(texts.0)
}

fn lines_of(store: &Store) -> io::Result<Vec<String>> {
    let line = |_: &Entity, record: &Record<'_>| String::from_utf8_lossy(record.json()).into_owned();
    read(&reader(2), vec![Input::store(store)], &Needs::default(), line)
}

fn lines_at(path: &Path) -> io::Result<Vec<String>> {
    lines_of(&Store::open(path)?)
}

fn names_in(path: &Path) -> Vec<String> {
    let name = |entry: io::Result<std::fs::DirEntry>| entry.unwrap().file_name().into_string().unwrap();
    let mut names: Vec<String> = path.read_dir().unwrap().map(name).collect();
    names.sort();
    names
}

/// Whether it has no files but those that it names.
fn is_tidy(path: &Path) -> bool {
    names_in(path).len() == Store::open(path).unwrap().manifest().files().count() + 2
}
