//! Whatever stands behind the checksums of a store, reading it gives entities or an error, and no panic or hang.

#![no_main]

use std::path::Path;
use std::{fs, io};

use wikibase_dump::{Damage, Detail, Input, Needs, Output, Reader, Record, Sink, Store, TermKind};

struct Ignoring;

impl Sink for Ignoring {
    fn entity(&mut self, _: &[u8], _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn damage(&mut self, _: Damage) -> io::Result<()> {
        Ok(())
    }
}

fn read(store: &Store) {
    let mut needs = Needs::default();
    needs.every_property(Detail::ALL).statement_ids().sitelinks().metadata().terms(TermKind::Label, None);
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            record.entity().pack(&needs, |_| true, output.text);
            output.text.extend_from_slice(record.json());
            Ok(())
        }
    };
    let mut reader = Reader::default();
    reader.threads = 1;
    reader.visit.redirects = true;
    let ids = ["Q1", "Q3", "Q4", "Q239", "L1"].map(|id| id.parse().unwrap());
    for listed in [None, Some(ids.to_vec().into())] {
        reader.visit.ids = listed;
        _ = reader.read([Input::store(store)], &needs, make_worker, &mut Ignoring);
    }
    for id in ids {
        _ = store.get(id);
    }
    _ = store.datatypes();
}

libfuzzer_sys::fuzz_target!(|changes: Vec<(u8, u16, u8)>| {
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/stored/store-v1");
    let copy = tempfile::tempdir().unwrap();
    let mut names: Vec<_> = frozen.read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    for (number, name) in names.iter().enumerate() {
        let mut bytes = fs::read(frozen.join(name)).unwrap();
        for &(file, at, byte) in &changes {
            if usize::from(file) % names.len() == number && !bytes.is_empty() {
                let at = usize::from(at) % bytes.len();
                bytes[at] = byte;
            }
        }
        fs::write(copy.path().join(name), bytes).unwrap();
    }
    if let Ok(store) = Store::open_unchecked(copy.path()) {
        read(&store);
    }
});
