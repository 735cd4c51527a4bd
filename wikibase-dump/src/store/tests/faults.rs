//! Each change on disk fails in turn: once, as on a disk that is full for a moment, or for good, as after a kill.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::PathBuf;

use fastrand::Rng;

use super::*;

#[derive(Default)]
struct Plan {
    /// The number of the change that fails, and whether all after it do.
    failure: Option<(usize, bool)>,
    changes: Vec<(String, PathBuf)>,
}

thread_local! {
    static PLAN: RefCell<Plan> = RefCell::default();
}

pub(in crate::store) fn before(what: &str, path: &Path) -> io::Result<()> {
    PLAN.with_borrow_mut(|plan| {
        let number = plan.changes.len();
        plan.changes.push((what.to_owned(), path.to_owned()));
        match plan.failure {
            Some((first, lasts)) if number == first || lasts && number > first => {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        }
    })
}

/// Returns the changes that were tried, too.
fn with_failure<T>(failure: Option<(usize, bool)>, work: impl FnOnce() -> T) -> (T, Vec<(String, PathBuf)>) {
    PLAN.set(Plan { failure, changes: Vec::new() });
    (work(), PLAN.take().changes)
}

fn copy_of(path: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for name in names_in(path) {
        std::fs::copy(path.join(&name), copy.path().join(name)).unwrap();
    }
    copy
}

/// A store, its lines, and two updates: one that only adds a segment and marks, and one that ends in a merge.
fn story() -> (tempfile::TempDir, Vec<String>, [Vec<String>; 2]) {
    let folder = tempfile::tempdir().unwrap();
    let old = generate::entities(&mut Rng::with_seed(1), 18);
    create(folder.path(), &old).unwrap();
    let updates =
        [2, 17].map(|count| old[..count].iter().map(|line| line.replace("2020-", "2021-")).collect());
    (folder, old, updates)
}

#[test]
fn a_failure_at_any_moment_of_an_update_leaves_the_old_store_or_the_new() {
    let (original, old, updates) = story();
    for lines in updates {
        let new = [&old[lines.len()..], &lines[..]].concat();
        let (_, changes) =
            with_failure(None, || update(copy_of(original.path()).path(), &lines, &[]).unwrap());
        let swap = changes.iter().position(|(what, _)| what == "rename").unwrap();
        for (number, lasts) in (0..changes.len()).flat_map(|number| [(number, false), (number, true)]) {
            let folder = copy_of(original.path());
            let (result, _) = with_failure(Some((number, lasts)), || update(folder.path(), &lines, &[]));
            assert_eq!(
                &lines_at(folder.path()).unwrap(),
                if number > swap { &new } else { &old },
                "{:?}",
                changes[number]
            );
            assert!(number > swap || result.is_err());
            assert!(lasts || number > swap || is_tidy(folder.path()));

            update(folder.path(), &lines, &[]).unwrap();
            assert_eq!(lines_at(folder.path()).unwrap(), new);
            assert!(is_tidy(folder.path()));
        }
    }
}

#[test]
fn a_create_that_fails_at_any_moment_leaves_nothing_that_passes_for_a_store() {
    let lines = generate::entities(&mut Rng::with_seed(2), 18);
    let (_, changes) =
        with_failure(None, || create(&tempfile::tempdir().unwrap().path().join("s"), &lines).unwrap());
    let swap = changes.iter().rposition(|(what, _)| what == "rename").unwrap();
    for (number, lasts) in (0..=swap).flat_map(|number| [(number, false), (number, true)]) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("s");
        assert!(with_failure(Some((number, lasts)), || create(&path, &lines)).0.is_err());
        assert!(
            !path.exists() || Store::is_at(&path) && Store::open(&path).is_err(),
            "{:?}",
            changes[number]
        );

        create(&path, &lines).unwrap();
        assert_eq!(lines_at(&path).unwrap(), lines);
        assert!(is_tidy(&path));
        assert_eq!(names_in(folder.path()), ["s"]);
    }
}

/// After a power cut, only what was synced is sure to be there.
#[test]
fn all_is_synced_before_the_swap_and_the_swap_before_anything_is_removed() {
    let (original, _, updates) = story();
    for lines in updates {
        let folder = copy_of(original.path());
        let (_, changes) = with_failure(None, || update(folder.path(), &lines, &[]).unwrap());
        let mut unsynced = BTreeSet::new();
        let mut swaps = 0;
        for (what, path) in changes {
            match &*what {
                "create" => unsynced.extend([path, folder.path().to_owned()]),
                "write" => _ = unsynced.insert(path),
                "sync" => _ = unsynced.remove(&path),
                "rename" => {
                    unsynced.retain(|path| {
                        !path.ends_with("store.lock") && path.extension().is_none_or(|own| own != "sorting")
                    });
                    assert_eq!(unsynced, BTreeSet::new());
                    unsynced.insert(folder.path().to_owned());
                    swaps += 1;
                }
                _ => assert!(swaps == 1 && unsynced.is_empty(), "{what} {path:?}"),
            }
        }
        assert!(swaps == 1 && unsynced.is_empty());
    }
}
