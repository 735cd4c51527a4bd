//! What a store clears column by column, against the matcher.

use std::io::{self, Cursor};
use std::sync::Arc;

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Damage, IdSet, Input, Needs, Output, Reader, Record, Sink, Store};
use wshex_validator::{ShapeScreen, Verdict};

use crate::case::Case;

#[derive(Default)]
struct Ids(IdSet);

impl Sink for Ids {
    fn entity(&mut self, _: &[u8], mut note: &[u8]) -> io::Result<()> {
        while !note.is_empty() {
            self.0.insert(note.id().to_bits());
        }
        Ok(())
    }

    fn damage(&mut self, damage: Damage) -> io::Result<()> {
        panic!("{damage}")
    }
}

fn cleared_by(screen: ShapeScreen, store: &Store) -> io::Result<IdSet> {
    let mut reader = Reader::default();
    reader.visit.screen = Some(Arc::new(screen));
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            for cleared in record.cleared().unwrap_or_default() {
                output.note.put_id(cleared.id);
            }
            Ok(())
        }
    };
    let mut ids = Ids::default();
    reader.read([Input::store(store)], &Needs::default(), make_worker, &mut ids)?;
    Ok(ids.0)
}

/// Returns how many entities were cleared.
pub fn check_screen(case: &Case) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let input = Input::stream("random", Cursor::new(case.lines.join("\n") + "\n"));
    wshex::create_store(folder.path(), vec![input], &crate::routes::settings(case), &mut ()).unwrap();
    let store = Store::open(folder.path()).unwrap();
    let screen = case.validator(|_| {}).screen(&mut |screen| cleared_by(screen, &store)).unwrap();
    let Some(screen) = screen else { return 0 };
    let cleared = cleared_by(screen, &store).unwrap();
    let expected = case.verdicts(&case.entities, |_| {});
    for bits in cleared.sorted() {
        let last = case.entities.iter().rposition(|entity| entity.id().to_bits() == bits).unwrap();
        assert_eq!(expected[last], Verdict::Conforms, "{}{case}", case.entities[last].id());
    }
    cleared.sorted().count()
}
