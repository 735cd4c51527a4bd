//! Stores of a part of their inputs.

use serde_json::Value;

use crate::common::{Scratch, assert_holds, entity, property, untyped};

fn revised(revision: u64, json: &str) -> String {
    let mut entity: Value = serde_json::from_str(json).unwrap();
    entity["lastrevid"] = revision.into();
    format!("{entity}\n")
}

fn lines(revision: u64, notations: &[&str]) -> String {
    notations.iter().map(|notation| revised(revision, &entity(notation))).collect()
}

#[test]
fn a_part_holds_what_a_subset_would() {
    let scratch = Scratch::new();
    scratch.write(
        "d",
        lines(1, &["Q1 P31=Q5 enwiki", "Q2 P31=Q6", "Q3 P31=Q7", "Q6 P279=Q5", "Q7"])
            + &property("P31", "wikibase-item"),
    );
    let choices = [
        "--claim P31:Q5,Q7",
        "--claim ~P31",
        "--instance-of Q5",
        "--type property",
        "--focus Q2,Q3,Q9",
        "--sitelink enwiki --claim P31",
    ];
    for (number, choice) in choices.into_iter().enumerate() {
        assert_eq!(scratch.pipe(&format!("store create s{number} {choice}"), scratch.read("d")).exit, 0);
        assert_eq!(
            scratch.run(&format!("subset s{number}")).out,
            scratch.run(&format!("subset {choice} d")).out,
            "{choice}"
        );
    }
    scratch.run("store create s d --claim P31:Q5 --with-properties");
    assert_eq!(scratch.ids("s"), "Q1 P31");
    assert_holds(&scratch.run("store info s").out, "part        --claim 'P31:Q5' --with-properties");
}

#[test]
fn entities_enter_and_leave_as_they_change() {
    let scratch = Scratch::new();
    scratch.pipe("store create s --claim P31:Q5", lines(5, &["Q1 P31=Q5", "Q2 P31=Q6", "Q3 P31=Q6"]));
    let ran = scratch.pipe("store update s", lines(7, &["Q1 P31=Q6", "Q2 P31=Q5", "Q4"]));
    assert_holds(&ran.err, "1 added, 1 gone from the part, 1 outside the part");
    scratch.pipe("store update s", lines(4, &["Q1 P31=Q5", "Q3 P31=Q5", "Q4 P31=Q5"]));
    assert_eq!(scratch.ids("s"), "Q2");
}

#[test]
fn instances_leave_with_their_class_and_those_of_a_new_class_are_said_to_be_lacking() {
    let scratch = Scratch::new();
    scratch.pipe(
        "store create s --instance-of Q5",
        lines(1, &["Q1 P31=Q6", "Q2 P31=Q5", "Q3 P31=Q8", "Q6 P279=Q5", "Q8 P279=Q7"]),
    );
    assert_eq!(scratch.ids("s"), "Q1 Q2");
    let ran = scratch.pipe("store update s", lines(2, &["Q4 P31=Q8", "Q6", "Q7 P279=Q5", "Q9 P31=Q6"]));
    assert_holds(&ran.err, "may lack instances of Q7, Q8, which came under its classes");
    assert_holds(&ran.err, "update it with --from-wiki");
    assert_holds(&ran.err, "1 added, 1 gone from the part");
    assert_eq!(scratch.ids("s"), "Q2 Q4");
    assert_eq!(scratch.run("store verify s").exit, 0);
}

#[test]
fn a_part_knows_the_datatypes_of_the_properties_that_it_lacks() {
    let scratch = Scratch::new();
    scratch.write("schema", "<S> { :P2 ExternalIdentifier }");
    scratch.pipe("store create s --type item", property("P2", "external-id"));
    scratch.pipe("store update s", untyped("Q1 P2=x"));
    assert_eq!(scratch.verdicts("-s schema s"), "Q1 conforms");
}

#[test]
fn the_frozen_store_of_a_part_still_keeps_to_it() {
    let scratch = Scratch::new();
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/store-v1-part"))
        .unwrap()
        .flatten()
    {
        scratch.write(&format!("s/{}", file.file_name().display()), std::fs::read(file.path()).unwrap());
    }
    assert_eq!((scratch.run("store verify s").exit, scratch.ids("s").as_str()), (0, "Q1 Q2"));
    assert_holds(&scratch.run("store info s").out, "--claim '~P18' --instance-of Q5 --focus (4 ids)");
    scratch.pipe(
        "store update s",
        lines(4, &["Q3 P31=Q5"]) + &lines(9, &["Q2 P31=Q6 P18=x", "Q4 P31=Q6", "Q9 P31=Q5"]),
    );
    assert_eq!(scratch.ids("s"), "Q1 Q4");
}

fn merge(revision: u64, from: &str, into: &str) -> String {
    revised(revision, &format!(r#"{{"entity":"{from}","redirect":"{into}"}}"#))
}

#[test]
fn the_target_of_a_merge_is_taken_from_the_same_update() {
    let updates = [
        merge(2, "Q2", "Q3") + &lines(3, &["Q3", "Q9"]),
        lines(3, &["Q3", "Q9"]) + &merge(2, "Q2", "Q3"),
        lines(3, &["Q3", "Q9"]) + &merge(2, "Q4", "Q3") + &merge(2, "Q2", "Q4"),
    ];
    for update in updates {
        for (part, input) in [("", "d"), ("", "-"), ("--with-properties", "d")] {
            let scratch = Scratch::new();
            scratch.pipe(&format!("store create s --focus Q1,Q2 {part}"), lines(1, &["Q1", "Q2", "Q3"]));
            scratch.write("d", &update);
            let ran = scratch.pipe(&format!("store update s {input}"), update.as_str());
            assert_eq!(scratch.ids("s"), "Q1 Q3", "{update}");
            assert_holds(&ran.err, "1 added");
            assert_holds(&ran.err, "1 outside the part");
            assert!(!ran.err.contains("warning"), "{}", ran.err);
        }
    }
}

#[test]
fn a_merge_that_comes_after_later_edits_is_warned_of() {
    let on_day = |day: u32, lines: String| {
        lines.replace(r#""lastrevid""#, &format!(r#""modified":"2026-01-0{day}T00:00:00Z","lastrevid""#))
    };
    let later = on_day(3, lines(5, &["Q3 P1=later"]));
    let scratch = Scratch::new();
    scratch.pipe("store create s --focus Q2", on_day(1, lines(1, &["Q2"])));
    scratch.pipe("store update s", later.as_str());
    let ran = scratch.pipe("store update s", on_day(2, merge(2, "Q2", "Q3") + &lines(3, &["Q3"])));
    assert_holds(&ran.err, "a merge has added Q3 to the store's list");
    scratch.pipe("store update s", later);
    assert_holds(&scratch.run("subset s").out, "later");
}

#[test]
fn an_instance_that_comes_before_its_class_is_taken_in_the_same_update_or_when_it_comes_again() {
    let scratch = Scratch::new();
    scratch.write("instance", lines(2, &["Q1 P31=Q6"]));
    scratch.write("class", lines(3, &["Q6 P279=Q5"]));
    for (store, updates) in [("a", &["instance class"][..]), ("b", &["instance", "class", "instance"])] {
        scratch.pipe(&format!("store create {store} --instance-of Q5"), lines(1, &["Q2 P31=Q5"]));
        for files in updates {
            scratch.run(&format!("store update {store} {files}"));
        }
        assert_eq!(scratch.ids(store), "Q2 Q1", "{updates:?}");
    }
}
