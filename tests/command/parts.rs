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
    assert_holds(&ran.err, "lacks the older instances of the classes that have come under its own (2)");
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
