//! Damaged files give an error that names them, or the right answer.

use std::fs;

use fastrand::Rng;

use super::*;
use crate::Detail;

/// Two segments, with marks and a redirect.
fn sample(path: &Path) {
    let lines = generate::entities(&mut Rng::with_seed(1), 16);
    create(path, &lines).unwrap();
    update(path, &[lines[3].clone(), r#"{"entity":"Q99","redirect":"Q1"}"#.to_owned()], &[]).unwrap();
}

/// Reads it in every way.
fn answers(store: &Store) -> io::Result<Vec<String>> {
    let mut needs = Needs::default();
    needs.every_property(Detail::ALL).statement_ids().sitelinks().terms(crate::TermKind::Label, None);
    let mut reader = reader(1);
    reader.visit.redirects = true;
    let mut answers =
        read(&reader, vec![Input::store(store)], &needs, |entity, _| columns::describe(entity, &needs))?;
    answers.extend(lines_of(store)?);
    for number in 1..20 {
        answers.push(format!("{:?}", store.get(format!("Q{number}").parse().unwrap())?));
    }
    answers.push(format!("{:?} {:?}", store.datatypes()?, store.info()));
    Ok(answers)
}

#[test]
fn a_flipped_bit_or_a_cut_is_found_and_never_changes_an_answer() {
    let folder = tempfile::tempdir().unwrap();
    sample(folder.path());
    let right = answers(&Store::open(folder.path()).unwrap()).unwrap();
    let mut random = Rng::with_seed(2);
    for name in names_in(folder.path()).into_iter().filter(|name| name != "store.lock") {
        let path = folder.path().join(&name);
        let sound = fs::read(&path).unwrap();
        for round in 0..40 {
            let mut bytes = sound.clone();
            let at = random.usize(..bytes.len() - 1);
            if round == 0 {
                bytes.truncate(at)
            } else {
                bytes[at] ^= 1 << random.u8(..8)
            }
            fs::write(&path, bytes).unwrap();
            let verified = Store::open(folder.path()).and_then(|store| store.verify(|_| Ok(())));
            let error = verified.unwrap_err().to_string();
            assert!(error.contains(&name) || error.contains("newer release"), "{error}");
            match Store::open(folder.path()).and_then(|store| answers(&store)) {
                Ok(found) => assert_eq!(found, right),
                Err(other) => {
                    assert!(other.to_string().contains(&name) || other.to_string() == error, "{other}")
                }
            }
        }
        fs::write(&path, sound).unwrap();
    }
}

#[test]
fn nonsense_behind_the_checksums_is_no_panic_and_no_hang() {
    let folder = tempfile::tempdir().unwrap();
    sample(folder.path());
    let mut random = Rng::with_seed(3);
    let mut outcomes = [0; 2];
    for name in names_in(folder.path()).into_iter().filter(|name| !name.starts_with("store.")) {
        let path = folder.path().join(&name);
        let sound = fs::read(&path).unwrap();
        for _ in 0..if name == "1.columns" { 600 } else { 40 } {
            let mut bytes = sound.clone();
            for _ in 0..random.usize(1..6) {
                let at = random.usize(..bytes.len());
                bytes[at] = [0, 1, 0x7f, 0xff, random.u8(..)][random.usize(..5)];
            }
            fs::write(&path, bytes).unwrap();
            outcomes[usize::from(answers(&Store::open_unchecked(folder.path()).unwrap()).is_ok())] += 1;
        }
        fs::write(&path, sound).unwrap();
    }
    assert!(outcomes.iter().all(|&count| count > 50), "the changes miss their mark: {outcomes:?}");
}

#[test]
fn a_sound_file_of_another_store_is_damage_too() {
    let lines = generate::entities(&mut Rng::with_seed(4), 16);
    let [one, other] = [0, 1].map(|replaced| {
        let folder = tempfile::tempdir().unwrap();
        create(folder.path(), &lines).unwrap();
        update(folder.path(), &lines[replaced..=replaced], &[]).unwrap();
        folder
    });
    fs::copy(other.path().join("3.dead"), one.path().join("3.dead")).unwrap();
    let store = Store::open(one.path()).unwrap();
    for error in [store.verify(|_| Ok(())).unwrap_err(), lines_of(&store).unwrap_err()] {
        assert!(error.to_string().contains("3.dead is damaged"), "{error}");
    }
}

#[test]
fn a_newer_version_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("store.manifest"), r#"{"format":"wshex store","version":2,"novel":[]}"#)
        .unwrap();
    for error in [Store::open(folder.path()).unwrap_err(), update(folder.path(), &[], &[]).unwrap_err()] {
        assert!(error.to_string().contains("a store of version 2"), "{error}");
    }
}
