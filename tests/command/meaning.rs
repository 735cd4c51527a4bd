//! A schema has one meaning, whatever the job, the options, or the other tests in it.
//!
//! `:P9 Unique ?` holds for every entity here. It only makes the run build an index, which must change no verdict.

use crate::common::Scratch;

#[test]
fn value_of_gives_one_verdict_with_reasons_without_them_and_in_a_subset() {
    let scratch = Scratch::with(
        "<S> { :P20 ValueOf :P551 }",
        &["Q1 P20=Q70 P551=Q71", "Q2 P20=Q70 P551=Q71 P551=Q70", "Q3 P20=Q70"],
    );
    assert_eq!(scratch.verdicts("-s s d"), "Q1 fails, Q2 conforms, Q3 fails");

    let summary = scratch.run("validate -s s --show none d").err;
    assert!(summary.contains("1 conforming, 2 failing, 0 undecided"), "{summary}");

    assert_eq!(scratch.ids("-s s d"), "Q2");
}

#[test]
fn a_matched_and_followed_subset_keeps_what_a_comparison_rests_on() {
    let scratch = Scratch::with(
        "<S> { :P20 ValueOf :P551 ; :P26 @<T> } <T> { :P19 ValueOf :P551 }",
        &["Q1 P20=Q70 P551=Q70 P26=Q2 P18=portrait", "Q2 P19=Q71 P551=Q71", "Q3 P551=Q70"],
    );
    let subset = scratch.run("subset -s s --keep matched --follow d");
    assert_eq!(subset.exit, 0, "{}", subset.err);
    assert!(!subset.out.contains("portrait"), "{}", subset.out);

    scratch.write("kept", subset.out);
    assert_eq!(scratch.ids("kept"), "Q1 Q2");
    assert_eq!(scratch.verdicts("-s s --focus Q1 kept"), "Q1 conforms");
}

#[test]
fn a_chain_of_300_references_is_followed_to_its_end_beside_unique() {
    for (last, expected) in [("Q301 P31=Q5", "Q1 conforms"), ("Q301", "Q1 fails")] {
        let mut chain = Vec::new();
        for number in 1..=300 {
            chain.push(format!("Q{number} P31=Q5 P22=Q{}", number + 1));
        }
        chain.push(last.to_owned());
        let chain: Vec<&str> = chain.iter().map(String::as_str).collect();

        let scratch = Scratch::with("<S> { :P31 . ; :P22 @<S> ? ; :P9 Unique ? }", &chain);
        assert_eq!(scratch.verdicts("-s s --focus Q1 d"), expected, "the chain ends in {last}");
    }
}

#[test]
fn a_cycle_through_not_is_undecided_beside_unique() {
    // Q1 and Q2 are on a cycle. The chain from Q3 ends, so it can be settled.
    let entities = ["Q1 P40=Q2", "Q2 P40=Q1", "Q3 P40=Q4", "Q4"];
    for schema in ["<S> { :P40 NOT @<S> * }", "<S> { :P40 NOT @<S> * ; :P9 Unique ? }"] {
        let verdicts = Scratch::with(schema, &entities).verdicts("-s s d");
        assert_eq!(verdicts, "Q1 undecided, Q2 undecided, Q3 fails, Q4 conforms", "{schema}");
    }
}

#[test]
fn incoming_statements_are_counted_beside_unique() {
    let entities = ["Q1 P50=Q3", "Q2 P50=Q3 P50=Q4", "Q3", "Q4"];
    for schema in ["<S> { ^:P50 . {2} }", "<S> { ^:P50 . {2} ; :P9 Unique ? }"] {
        let verdicts = Scratch::with(schema, &entities).verdicts("-s s d");
        assert_eq!(verdicts, "Q1 fails, Q2 fails, Q3 conforms, Q4 fails", "{schema}");
    }
}

#[test]
fn under_local_an_entity_is_not_absent_to_itself() {
    let entities = ["Q1 P17=Q1 P36=Q70", "Q2 P17=Q2", "Q3 P17=Q1"];
    for schema in ["<S> { :P17 @<T> } <T> { :P36 . }", "<S> { :P17 @<T> ; :P9 Unique ? } <T> { :P36 . }"] {
        let verdicts = Scratch::with(schema, &entities).verdicts("-s s --local d");
        assert_eq!(verdicts, "Q1 conforms, Q2 fails, Q3 undecided", "{schema}");
    }
}

#[test]
fn a_further_check_that_waits_for_an_absent_class_is_undecided() {
    // Q1 has no P21, and only the absent Q71 could tell whether it is a Q5.
    let scratch = Scratch::with("", &["Q1 P31=Q70", "Q70 P279=Q71", "Q5"]);
    let check = "constraints check --also essential-property:Q5:P21";

    let ran = scratch.run(&format!("{check} d"));
    assert_eq!(ran.out, "");
    assert!(ran.err.contains("1 undecided"), "{}", ran.err);

    let ran = scratch.run(&format!("{check} --missing empty d"));
    assert_eq!(ran.exit, 0, "{}", ran.err);
    assert!(!ran.err.contains("undecided"), "{}", ran.err);
}

#[test]
fn shapes_that_double_at_each_level_give_one_reason_for_one_fault() {
    // 4,096 paths lead to the fault: enough to show, and too few to fill the memory if each gives a reason.
    let mut schema = String::new();
    for level in 0..12 {
        let next = level + 1;
        schema += &format!("<L{level}> @<L{next}> AND @<L{next}>\n");
    }
    schema += "<L12> { :P18 . }\n";
    let scratch = Scratch::with(&schema, &["Q1"]);

    let rows = scratch.run("validate -s s --format jsonl d").rows();
    assert_eq!(rows[0]["verdict"], "fails");
    let reasons = rows[0]["reasons"].as_array().unwrap();
    assert_eq!(reasons.len(), 1);
    assert_eq!(reasons[0]["property"], "P18");
}

#[test]
fn a_shape_that_only_its_own_cycle_or_the_start_refers_to_is_checked() {
    for schema in [
        "<S> { :P1 @<S> * ; :P2 . }",
        "start = @<S>\n<S> { :P2 . }",
        "<Helper> { :P3 . ; :P1 @<Helper> * }\n<S> { :P1 @<T> * ; :P2 . }\n<T> { :P1 @<S> ; :P4 @<Helper> }",
    ] {
        let ran = Scratch::with(schema, &["Q1"]).run("constraints check -s s --format jsonl d");
        let shapes: Vec<_> = ran.rows().iter().map(|row| row["shape"].clone()).collect();
        assert_eq!(shapes, ["S"], "{schema}: {}", ran.err);
    }
}
