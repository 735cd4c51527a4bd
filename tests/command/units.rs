//! Amounts in units that are built in, given, defined by the input, or not known at all.

use crate::common::wiki::Wiki;
use crate::common::{Scratch, assert_holds, dump};

/// Q901 is a unit of speed, and Q900 its standard unit.
const SPEED: &str = "<S> { :P1 Range (0 :Q900, 100 :Q900) }";
const DATA: [&str; 4] = ["Q1 P1=+200Q901", "Q2 P1=+800Q901", "Q3 P1=+200Q900", "Q4 P1=+0Q901"];
const UNIT: &str = "Q901 P2370=+0.25Q900";

#[test]
fn what_hangs_on_an_unknown_unit_is_undecided_and_listed() {
    let scratch = Scratch::with(SPEED, &DATA);
    assert_eq!(
        scratch.verdicts("-s s d --list-missing m"),
        "Q1 undecided, Q2 undecided, Q3 fails, Q4 conforms"
    );
    assert_eq!(scratch.read("m"), "Q900\nQ901\n");
    assert_eq!(scratch.verdicts("-s s d --missing empty"), "Q1 fails, Q2 fails, Q3 fails, Q4 conforms");
    scratch.write("u", dump(&[UNIT]));
    assert_eq!(scratch.verdicts("-s s d u --claim P1"), "Q1 conforms, Q2 fails, Q3 fails, Q4 conforms");
}

#[test]
fn a_unit_is_fetched_where_fetching_is_on() {
    let scratch = Scratch::with(SPEED, &DATA);
    let wiki = Wiki::with(&[UNIT]);
    let verdicts = scratch.verdicts(&format!("-s s d --fetch --wikibase {}", wiki.url));
    assert_eq!(verdicts, "Q1 conforms, Q2 fails, Q3 fails, Q4 conforms");
}

#[test]
fn allowed_units_wait_for_each_that_could_match() {
    let scratch =
        Scratch::with("<S> { :P1 Units (:Q900 :Q902) }", &["Q1 P1=+1Q901", "Q2 P1=+1Q902", "Q3 P1=+1"]);
    assert_eq!(scratch.verdicts("-s s d --list-missing m"), "Q1 undecided, Q2 conforms, Q3 fails");
    assert_eq!(scratch.read("m"), "Q900\nQ901\nQ902\n");
}

#[test]
fn a_table_wins_over_the_input_and_that_over_what_is_built_in() {
    let scratch = Scratch::with("<S> { :P1 Range (2 :Q11573, 2 :Q11573) }", &["Q1 P1=+1Q828224"]);
    scratch.write("u", dump(&["Q828224 P2370=+2Q11573"]));
    scratch.write("t", "Q828224 Q11573 3\n");
    assert_eq!(scratch.verdicts("-s s d --focus Q1"), "Q1 fails");
    assert_eq!(scratch.verdicts("-s s d u --focus Q1"), "Q1 conforms");
    assert_eq!(scratch.verdicts("-s s d u --focus Q1 --units t"), "Q1 fails");
}

#[test]
fn a_message_shows_the_amount_in_the_unit_of_the_range() {
    let range = "P1 P2302=Q21510860,P2313=+0Q828224,P2312=+1Q828224";
    let scratch = Scratch::with("<S> { :P1 Range (0 :Q828224, 1 :Q828224) }", &[range, "Q1 P1=+1Q253276"]);
    for job in ["validate -s s --focus Q1", "constraints check"] {
        assert_holds(&scratch.run(&format!("{job} d")).out, "; 1 Q253276 is about 1.60934 Q828224");
    }
}

#[test]
fn the_stub_of_a_unit_tells_nothing_of_its_conversion() {
    let schema = "<Range> { :P1 Range (0 :Q11573, 3 :Q11573) }  <Units> { :P1 Units (:Q11573) }";
    let scratch = Scratch::with(schema, &["Q1 P1=+180Q901", "Q901 @en=cm P2370=+0.01Q11573"]);
    scratch.write("bare", dump(&["Q901"]));
    scratch.run("subset d --focus Q1 --labels -o stubs.ndjson");
    assert_holds(&scratch.read("stubs.ndjson"), r#""id":"Q901""#);
    for shape in ["Range", "Units"] {
        let verdict =
            |more: &str| scratch.verdicts(&format!("-s s --shape {shape} --focus Q1 stubs.ndjson {more}"));
        assert_eq!(verdict(""), "Q1 undecided");
        assert_eq!(verdict("--missing empty"), "Q1 fails");
        assert_eq!(verdict("bare"), "Q1 fails", "an entity that says it has no statements is no stub");
    }
}
