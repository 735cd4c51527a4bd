//! What the beginning of an input tells of the rest.

use std::io::{self, Cursor};

use crate::decode::Source;
use crate::pipeline::decode_start;
use crate::{
    Damage, Detail, Entity, EntityKind, Input, Needs, Output, Reader, Record, Redirect, Sink, Value,
};

/// So much of a large input is looked at.
pub(crate) const START: usize = 128 << 10;
/// A file of up to this size is looked at whole. A block of bzip2 fits too.
pub(crate) const SMALL: usize = 1 << 20;

/// What an input seems to hold, by which a job can tell whether it needs a pass to learn more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preview {
    /// Whether it is MediaWiki's XML, in which a page may come more than once.
    pub is_xml: bool,
    /// Whether its snaks name no datatypes.
    pub lacks_datatypes: bool,
    /// Whether it may have redirects.
    pub has_redirects: bool,
    /// Whether it is a dump of files, which has no properties.
    pub has_only_files: bool,
}

impl Preview {
    /// `raw` is the beginning of an input, or with `is_whole` all of it.
    pub(crate) fn of(raw: Vec<u8>, is_whole: bool) -> io::Result<Self> {
        let source = Source::from_reader(Box::new(Cursor::new(raw)))?;
        let wanted = if is_whole { 16 * SMALL } else { START };
        let text = decode_start(&source, wanted);
        let is_whole = is_whole && text.len() < wanted;
        // This passes over a byte-order mark, and the zeros of UTF-16.
        if text.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<') {
            return Ok(Self {
                is_xml: true,
                lacks_datatypes: true,
                has_redirects: true,
                has_only_files: false,
            });
        }

        let reader = Reader { threads: 1, ..Reader::default() };
        let mut needs = Needs::default();
        needs.every_property(Detail::ALL).parts();
        let make_worker = || {
            |record: &mut Record<'_>, output: Output<'_>| {
                note_entity(record.entity(), output.note);
                Ok(())
            }
        };
        let mut tally = Tally::default();
        reader.read([Input::stream("", Cursor::new(text))], &needs, make_worker, &mut tally)?;
        // A dump has a few snaks without datatypes, whose properties are gone.
        let tolerated = if is_whole { 0 } else { tally.typed };
        Ok(Self {
            is_xml: false,
            lacks_datatypes: tally.untyped > tolerated,
            has_redirects: tally.redirects > 0,
            has_only_files: !is_whole && tally.files > 0 && tally.others == 0,
        })
    }
}

const FILE: u8 = 0;
const OTHER_ENTITY: u8 = 1;
const TYPED_STRING: u8 = 2;
const UNTYPED: u8 = 3;

fn note_entity(record: &Entity, note: &mut Vec<u8>) {
    note.push(if record.id().kind() == EntityKind::MediaInfo { FILE } else { OTHER_ENTITY });
    for snak in record.all_snaks() {
        if snak.lacks_datatype() {
            note.push(UNTYPED);
        } else if snak.bare_value() == Value::String(()) {
            note.push(TYPED_STRING);
        }
    }
}

#[derive(Default)]
struct Tally {
    files: usize,
    others: usize,
    typed: usize,
    untyped: usize,
    redirects: usize,
}

impl Sink for Tally {
    fn entity(&mut self, _text: &[u8], note: &[u8]) -> io::Result<()> {
        for &mark in note {
            match mark {
                FILE => self.files += 1,
                OTHER_ENTITY => self.others += 1,
                TYPED_STRING => self.typed += 1,
                _ => self.untyped += 1,
            }
        }
        Ok(())
    }

    fn redirect(&mut self, _redirect: Redirect) -> io::Result<()> {
        self.redirects += 1;
        Ok(())
    }

    /// The pass that follows will tell of it.
    fn damage(&mut self, _damage: Damage) -> io::Result<()> {
        Ok(())
    }
}
