//! What the targets share.

use std::io;
use std::sync::LazyLock;

use wikibase_dump::{Damage, Entity, Input, Needs, Output, Reader, Record, Sink};

/// The entities of the project's sample.
pub static SAMPLE: LazyLock<Vec<Entity>> = LazyLock::new(|| {
    let lines = include_str!("../../sample/dump.json").lines();
    lines.filter_map(|line| Entity::from_json(line.trim_end_matches(',').as_bytes()).ok()).collect()
});

/// Each entity as it was packed, and the line of each damage.
#[derive(Debug, Default, PartialEq)]
pub struct Read {
    pub entities: Vec<Vec<u8>>,
    pub damage: Vec<Option<u64>>,
}

impl Sink for Read {
    fn entity(&mut self, text: &[u8], _: &[u8]) -> io::Result<()> {
        self.entities.push(text.to_vec());
        Ok(())
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        self.damage.push(damage.line);
        Ok(())
    }
}

pub fn read(reader: &Reader, bytes: &[u8], needs: &Needs) -> Read {
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            output.text.extend(format!("{} ", record.entity().id()).bytes());
            record.entity().pack(needs, |_| true, output.text);
            Ok(())
        }
    };
    let (input, mut read) = (Input::stream("fuzz", io::Cursor::new(bytes.to_vec())), Read::default());
    reader.read([input], needs, make_worker, &mut read).unwrap();
    read
}
