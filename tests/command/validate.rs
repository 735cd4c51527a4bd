//! `wshex validate`: verdicts, reasons and exits.

use crate::common::Scratch;

/// The reasons for the first entity, without their places.
fn reasons(schema: &str, entities: &[&str]) -> Vec<String> {
    let ran = Scratch::with(schema, entities).run("validate -s s --format jsonl d");
    let reasons = ran.rows().first().and_then(|row| row["reasons"].as_array().cloned()).unwrap_or_default();
    reasons
        .iter()
        .filter_map(|reason| Some(reason["message"].as_str()?.rsplit_once(" (")?.0.to_owned()))
        .collect()
}

#[test]
fn one_fault_gives_one_reason() {
    for (shape, entity, expected) in [
        ("{ :P31 [ :Q5 ] }", "Q1 P31=Q5 P31=Q6", "P31 is Q6; expected Q5"),
        ("{ :P31 . }", "Q1", "it has no P31; expected exactly 1"),
        ("{ :P31 . {0,1} }", "Q1 P31=Q5 P31=Q6", "it has 2 P31 statements; expected at most 1"),
        (
            "EXTRA :P31 { :P31 [ :Q5 ] + }",
            "Q1 P31=Q6 P31=Q7",
            "it has no P31 whose value is Q5, only others such as Q6; expected at least 1",
        ),
        (
            "{ :P1 . {| :P580 Time |} }",
            "Q1 P1=Q2,P580=x",
            "the qualifier P580 of P1 is \"x\"; expected a date",
        ),
        (
            "{ :P1 . [| |] }",
            "Q1 P1=Q2,P580=x",
            "a P1 statement has the qualifier P580, which the closed block does not allow",
        ),
        (
            "{ :P1 . References {| :P248 . |} + }",
            "Q1 P1=Q2,&P143=Q3",
            "a P1 statement has no reference with exactly 1 P248; expected at least 1",
        ),
        (
            "{ :P1 . PreferredRank }",
            "Q1 P1=Q2",
            "a P1 statement, with the value Q2, has normal rank; expected preferred rank",
        ),
        ("{ :P1 MaxInclusive 3 }", "Q1 P1=+3.5", "P1 is 3.5; expected a value not above 3"),
        (
            "{ :P1 . | :P2 . }",
            "Q1 P1=a P2=b",
            "it has 1 × P1, 1 × P2, but should have either exactly 1 P1 or exactly 1 P2",
        ),
        (
            "{ :P1 [ :Q1 ] ; :P1 [ :Q2 ] }",
            "Q1 P1=Q1 P1=Q2 P1=Q3",
            "P1 is Q3; expected one whose value is Q1, or one whose value is Q2",
        ),
        ("CLOSED { }", "Q1 P1=a P1=b", "it has P1, which the closed shape does not allow"),
        ("Label (en -> .)", "Q1 @mul=Ada", "it has no label in en, only one under `mul`"),
        (
            "{ :P1 . ; :P2 . } OR { :P3 . }",
            "Q1",
            "it meets none of 2 alternatives; in the nearest, it has no P3; expected exactly 1",
        ),
    ] {
        assert_eq!(reasons(&format!("<S> {shape}"), &[entity]), [expected], "{shape}");
    }
}

#[test]
fn a_row_names_the_property_the_statement_and_the_line() {
    let ran = Scratch::with("<S> {\n :P31 . ;\n :P569 Time\n}", &["Q7 P31=Q5 P569=x"])
        .run("validate -s s --format jsonl d");
    let reason = r#"{"message":"P569 is \"x\"; expected a date (statement Q7$2, schema line 3)","property":"P569","statement":"Q7$2","line":3,"kind":"value","about":"P569","found":"\"x\"","expected":"a date"}"#;
    assert_eq!(
        (ran.exit, ran.out),
        (1, format!("{{\"id\":\"Q7\",\"shape\":\"S\",\"verdict\":\"fails\",\"reasons\":[{reason}]}}\n"))
    );
}

#[test]
fn reasons_follow_a_chain_to_its_root() {
    let schema = "<S> { :P31 [ :Q5 ] ; :P19 @<Place> } <Place> { :P17 . }";
    assert_eq!(
        reasons(schema, &["Q1 P31=Q6 P19=Q84", "Q84"]),
        ["P31 is Q6; expected Q5", "P19 is Q84, which fails <Place>: it has no P17"]
    );
    let ring: Vec<String> = (1..=5000)
        .map(|n| format!("Q{n} P31=Q{} P26=Q{}", if n == 4000 { 6 } else { 5 }, n % 5000 + 1))
        .collect();
    assert_eq!(
        reasons("<S> { :P31 [ :Q5 ] ; :P26 @<S> }", &ring.iter().map(String::as_str).collect::<Vec<_>>()),
        [
            "P26 is Q2, which fails <S>: P26 is Q3, which fails <S>: P26 is Q4, which fails <S>: 3996 more links lead to Q4000, which fails <S>: P31 is Q6; expected Q5"
        ]
    );
    assert_eq!(
        reasons("<S> { :P1 NOT @<S> }", &["Q1 P1=Q1"]),
        ["P1 is Q1, which is undecided for <S>: it depends on itself through NOT or EXTRA"]
    );
}

#[test]
fn a_fault_that_comes_back_round_a_cycle_is_told_once() {
    let spouses = ["Q1 P31=Q6 P26=Q2", "Q2 P31=Q5 P26=Q1"];
    assert_eq!(reasons("<S> { :P31 [ :Q5 ] ; :P26 @<S> }", &spouses), ["P31 is Q6; expected Q5"]);
}

#[test]
fn cycles_and_negations_may_take_turns_for_long() {
    let chain: Vec<String> = (1..=20_000).map(|n| format!("Q{n} P2=Q{n} P1=Q{}", n + 1)).collect();
    let scratch = Scratch::with(
        "<S> { :P1 NOT @<S> ; :P2 @<S> }",
        &chain.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    assert_eq!(scratch.ids("-s s --missing empty --focus Q1,Q2,Q3,Q4 d"), "Q2 Q4");
}

#[test]
fn exclusions_match_as_members_do() {
    for (shape, entity, exit) in [
        ("{ :P1 [ . - \"5\"^^xsd:decimal ] }", "Q1 P1=+5.0", 1),
        ("{ :P1 [ . - \"a\"@fr ] }", "Q1 P1=a", 0),
        ("SiteLinks [ . - @en ]", "Q1 enwiki", 1),
        ("SiteLinks [ . - @en ]", "Q1 enwiki commonswiki", 0),
        ("EXTENDS @<P> {} <P> { Truthy :P1 . } AND { :P1 . {2} }", "Q1 P1=Q5 P1=Q5", 0),
    ] {
        assert_eq!(
            Scratch::with(&format!("<S> {shape}"), &[entity]).run("validate -s s d").exit,
            exit,
            "{shape}"
        );
    }
}

#[test]
fn only_the_absent_entities_that_matter_are_listed() {
    let scratch = Scratch::with(
        "<S> { :P131 @<S> + | :P17 . }",
        &["Q1 P131=Q2", "Q2 P131=Q8 P131=Q9", "Q3 P131=Q7 P131=Q4", "Q4"],
    );
    let ran = scratch.run("validate -s s --format jsonl --list-missing wanted d");
    assert_eq!(
        (ran.rows()[0]["reasons"][0]["absent"].as_str(), scratch.read("wanted").as_str()),
        (Some("Q8"), "Q8\nQ9\n")
    );
}

#[test]
fn the_exit_is_the_worst_that_happened() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &["Q1 P1=Q1 P2=a", "Q2 P1=Q9", "Q3"]);
    for (focus, exit) in [("Q1", 0), ("Q1,Q2", 3), ("Q1,Q2,Q3", 1), ("Q1,Q4", 3), ("nonsense", 2)] {
        assert_eq!(scratch.run(&format!("validate -s s --focus {focus} d")).exit, exit, "{focus}");
    }
    assert!(scratch.run("validate -s s --focus Q4 d").err.contains("lacks 1 id in focus: Q4"));
    assert!(scratch.run("validate -s s --shape s1 d").err.contains("did you mean `S`?"));
}

#[test]
fn files_folders_and_pipes_are_one_graph_in_which_the_last_entity_counts() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &["Q1 P1=Q2", "Q2"]);
    scratch.write("more/a.json", crate::common::entity("Q2 P2=a"));
    assert_eq!((scratch.ids("-s s d more").as_str(), scratch.ids("-s s more d").as_str()), ("Q1", ""));
    assert_eq!(scratch.pipe("subset --keep id -s s d -", crate::common::entity("Q2 P2=a")).out, "Q1\n");
}

#[test]
fn imports_are_found_beside_the_file_and_may_go_round() {
    let scratch = Scratch::with("IMPORT <lib/places>\n<S> { :P19 @<Place> }", &["Q1 P19=Q2", "Q2 P17=x"]);
    scratch.write("lib/places.wshex", "IMPORT <../s>\nstart = @<Place>\n<Place> { :P17 Item }");
    assert!(
        scratch
            .run("validate -s s d")
            .out
            .starts_with("Q1 fails S\n  P19 is Q2, which fails <Place>: P17 is not an item")
    );
    assert!(scratch.run("validate -s s --shape Place --focus Q2 d").out.contains("places.wshex line 3"));
    scratch.write("s", "IMPORT <nowhere>");
    assert!(scratch.run("check s").err.contains("cannot import <nowhere>"));
}

#[test]
fn parents_made_with_and_test_their_own_share() {
    let schema = "<C> EXTENDS @<P> { :P1 . } <P> { :P1 . + } AND { :P1 [ :Q1 :Q2 ] {2} }";
    let scratch = Scratch::with(schema, &["Q1 P1=Q9 P1=Q1 P1=Q2", "Q2 P1=Q1 P1=Q2", "Q3 P1=Q9 P1=Q8 P1=Q1"]);
    assert_eq!((scratch.ids("-s s d").as_str(), scratch.ids("-s s --shape P d").as_str()), ("Q1", "Q1 Q2"));
}

#[test]
fn forms_serve_references_and_are_judged_on_request() {
    let scratch =
        Scratch::with("<S> { :P1 @<F> } <F> Representation (en -> /s$/)", &["Q1 P1=L1-F2", "Q2 P1=L1-F1"]);
    let form = |number, text| {
        format!(r#"{{"id":"L1-F{number}","representations":{{"en":{{"language":"en","value":"{text}"}}}}}}"#)
    };
    scratch.write(
        "l",
        format!(r#"{{"type":"lexeme","id":"L1","forms":[{},{}]}}"#, form(1, "cat"), form(2, "cats")),
    );
    assert_eq!(
        (scratch.ids("-s s d l").as_str(), scratch.ids("-s s --shape F --type form l").as_str()),
        ("Q1", "L1-F2")
    );
    let followed = scratch.run("subset -s s --keep matched --follow d l").out;
    assert!(followed.contains("cats") && !followed.contains("L1-F1"), "{followed}");
}

#[test]
fn a_string_without_a_datatype_may_be_any_kind_of_string() {
    let scratch = Scratch::new();
    scratch.write("d", crate::common::entity("Q1 P1=x").replace(r#","datatype":"string""#, ""));
    for (value, exit) in [("String", 0), ("[ \"x\" ]", 0), ("URL", 3), ("Time", 1)] {
        scratch.write("s", format!("<S> {{ :P1 {value} }}"));
        assert_eq!(scratch.run("validate -s s d").exit, exit, "{value}");
    }
}

#[test]
fn wide_schemas_and_wide_entities_are_decided() {
    let list = |count: usize, part: fn(usize) -> String, separator: &str| {
        (1..=count).map(part).collect::<Vec<_>>().join(separator)
    };
    let wide = format!("Q1 {}", list(5000, |n| format!("P1=Q{}", n % 200 + 1), " "));
    for (shape, exit) in [
        (format!("( {} ; :P1 . * ) | :P99 .", list(60, |n| format!(":P{} . ?", n + 100), " ; ")), 0),
        (":P1 [ :Q1 :Q2 ] {0,30} ; :P1 . {100,4000} ; :P1 Item {970}".to_owned(), 0),
        (":P1 [ :Q1 :Q2 ] {0,30} ; :P1 . {100,4000} ; :P1 Item {969}".to_owned(), 1),
        ("( :P1 Item ; :P1 . ; :P1 IRI ) *".to_owned(), 1),
        (format!("( {} ) +", list(200, |n| format!(":P1 [ :Q{n} :Q{} ]", n + 1), " | ")), 0),
        (list(200, |n| format!(":P1 . {{{n}}}"), " | "), 1),
        (format!(":P1 [ {} ] +", list(25_000, |n| format!(":Q{n}"), " ")), 0),
    ] {
        assert_eq!(
            Scratch::with(&format!("<S> {{ {shape} }}"), &[&wide]).run("validate -s s d").exit,
            exit,
            "{shape:.60}"
        );
    }
}
