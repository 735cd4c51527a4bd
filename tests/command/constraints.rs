//! `constraints emit` and `constraints check`, through the command.

use std::collections::BTreeSet;

use crate::common::wiki::{Reply, Wiki};
use crate::common::{Scratch, check_every_case, dump, entity};
use serde_json::{Value, json};

/// Each violation as its statement, or else its entity, and its type.
fn violations(scratch: &Scratch, arguments: &str) -> String {
    let ran = scratch.run(&format!("constraints check --format jsonl {arguments}"));
    assert_eq!(ran.exit, i32::from(!ran.out.is_empty()), "{}", ran.err);
    let name = |row: &Value| {
        let place = row["statement"].as_str().or(row["entity"].as_str());
        format!("{} {}", place.unwrap(), row["constraint"].as_str().unwrap())
    };
    ran.rows().iter().map(name).collect::<Vec<_>>().join(", ")
}

/// Directly, and through the emitted text.
fn both_ways(entities: &[&str], choice: &str, options: &str) -> String {
    let scratch = Scratch::with("", entities);
    scratch.write("s", scratch.run(&format!("constraints emit {choice} d")).out);
    let direct = violations(&scratch, &format!("{choice} {options} d"));
    assert_eq!(violations(&scratch, &format!("-s s {options} d")), direct, "{}", scratch.read("s"));
    direct
}

/// The fields in which violations must agree with those of Wikidata's checker.
fn compared_fields(violations: &[Value]) -> BTreeSet<[String; 4]> {
    let fields = ["statement", "property", "constraint_type", "status"];
    violations.iter().map(|violation| fields.map(|field| violation[field].to_string())).collect()
}

#[test]
fn each_type_gives_the_violations_of_wikidatas_checker() {
    let scratch = Scratch::new();
    check_every_case(include_str!("../cases/constraints.ndjson"), |case| {
        let expected = compared_fields(case["violations"].as_array().unwrap());
        scratch.write("d", case["entities"].to_string());
        scratch.write("s", scratch.run("constraints emit d").out);
        for way in ["", "-s s --memory 1K"] {
            let ran = scratch.run(&format!("constraints check --missing empty --format jsonl {way} d"));
            assert_eq!(compared_fields(&ran.rows()), expected, "{} {way}: {}", case["name"], ran.err);
        }
    });
}

const MIXED: [&str; 4] = [
    "Q1 P1=a P1=b P2=Q8",
    "P1 P2302=Q19474404,P2316=Q21502408 P2302=Q21502404,P1793=a",
    "P2 P2302=Q21510859,P2305=Q9,P2316=Q62026391",
    "Q2 P2=Q9",
];

#[test]
fn filters_choose_constraints() {
    assert_eq!(both_ways(&MIXED, "--property P2", ""), "Q1$3 one-of");
    assert_eq!(both_ways(&MIXED, "--constraint format,Q21510859", ""), "Q1$2 format, Q1$3 one-of");
    assert_eq!(both_ways(&MIXED, "--status mandatory", ""), "Q1$1 single-value, Q1$2 single-value");
    assert_eq!(both_ways(&MIXED, "", "--focus Q2"), "");
}

#[test]
fn a_violation_is_a_sentence_and_the_summary_ranks_them() {
    let ran = Scratch::with("", &MIXED).run("constraints check d");
    let line = "Q1: P2 is Q8, but the value should be Q9 [one-of, suggestion, statement Q1$3]\n";
    assert!(ran.out.ends_with(line), "{}", ran.out);
    assert!(ran.err.contains("By type:\n  2  50%  single-value, as in Q1\n"), "{}", ran.err);
    assert!(ran.err.contains("By property:\n  3  75%  P1, as in Q1\n"), "{}", ran.err);
}

#[test]
fn a_statement_without_an_id_is_named_by_position() {
    let scratch = Scratch::with("", &MIXED[1..]);
    scratch.write("edit", entity(MIXED[0]).replace(r#""id":"Q1$2","#, "").replace(r#","id":"Q1$2""#, ""));
    assert_eq!(violations(&scratch, "--properties d --constraint format edit"), "P1#2 format");
}

#[test]
fn an_edited_schema_is_what_runs() {
    let scratch = Scratch::with("", &MIXED);
    let emitted = scratch.run("constraints emit --property P2 d").out;
    scratch.write("s", emitted.replace(":Q9", ":Q8") + "<short> { :P1 Format \"[^a]\" * }\n");
    assert_eq!(violations(&scratch, "-s s d"), "Q1$1 short, Q2$1 one-of");
}

#[test]
fn a_faulty_definition_is_reported_once_and_checks_nothing() {
    let ran =
        Scratch::with("", &["P1 P2302=Q21502404,P1793=[a", "Q1 P1=b", "Q2 P1=c"]).run("constraints check d");
    assert_eq!((ran.exit, ran.err.matches("format constraint of P1 is not checked").count()), (0, 1));
    assert!(ran.err.contains("missing terminating ]"), "{}", ran.err);
}

#[test]
fn what_hangs_on_an_absent_entity_is_undecided() {
    let entities = ["P1 P2302=Q21510865,P2308=Q5,P2309=Q21503252", "Q1 P1=Q7 P1=Q7 P1=Q2", "Q2 P31=Q6"];
    let scratch = Scratch::with("", &entities);
    let ran = scratch.run("constraints check d");
    assert_eq!((ran.exit, ran.out.as_str()), (0, ""));
    assert!(ran.err.contains("3 undecided"), "{}", ran.err);
    scratch.run("constraints check --list-missing m d");
    assert_eq!(scratch.read("m"), "Q6\nQ7\n");
    assert_eq!(both_ways(&entities, "", "--missing empty").matches("value-type").count(), 3);
}

#[test]
fn snaks_with_one_value_are_judged_each_in_its_own_place() {
    let entities = [
        "P1 P2302=Q52558054,P2305=Q9,P2303=Q3 P2302=Q21502838,P2306=P4",
        "Q1 P1=Q9 P1=Q9~ P2=x,P1=Q9 P1855=x,P1=Q9 P1855=x,&P1=Q9",
        "Q3 P1=Q9",
        "Q4 P1=Q8 P1=Q7",
        "Q5 P1=Q8 P1=Q7 P4=x",
    ];
    let expected = "Q1$1 none-of, Q1$3 none-of, Q1$5 none-of, Q5$1 conflicts-with, Q5$2 conflicts-with";
    let sorted = |text: String| text.split(", ").map(str::to_owned).collect::<BTreeSet<_>>();
    assert_eq!(sorted(both_ways(&entities, "", "-j 1")), sorted(expected.to_owned()));
}

#[test]
fn distinct_values_are_the_same_when_they_spill() {
    let mut entities: Vec<_> = (1..=5000).map(|number| format!("Q{number} P1=#v{}", number % 4998)).collect();
    entities.push("P1 P2302=Q21502410".into());
    let scratch = Scratch::with("", &entities.iter().map(String::as_str).collect::<Vec<_>>());
    let expected = ["Q1", "Q2", "Q4999", "Q5000"].map(|id| format!("{id}$1 distinct-values")).join(", ");
    assert_eq!(violations(&scratch, "d"), expected);
    assert_eq!(violations(&scratch, "--memory 1K d"), expected);
}

#[test]
fn checks_beyond_wikidatas_are_off_until_asked_for() {
    let union = |property| format!("Q10 {property}=Q23766486,P11260=Q11,P642=Q12");
    let (plain, disjoint) = (union("P2737"), union("P2738"));
    let members = ["Q11 P279=Q10", "Q12", "Q1 P31=Q10", "Q2 P31=Q11", "Q3 P31=Q11 P31=Q12", "Q4 P31=Q12"];
    let with = |union| [&[union], &members[..]].concat();
    let cases: [(&str, &[&str], &str); 12] = [
        (
            "asymmetric",
            &["P1 P31=Q18647519", "Q1 P1=Q2", "Q2 P1=Q1", "Q3 P1=Q1", "Q4 P1=Q4"],
            "Q1$1 Q2$1 Q4$1",
        ),
        ("acyclic:P1", &["Q1 P1=Q2", "Q2 P1=Q3", "Q3 P1=Q1", "Q4 P1=Q1"], "Q1$1 Q2$1 Q3$1"),
        ("local-value-type:Q5:P1:Q5", &["Q1 P31=Q5 P1=Q2 P1=Q1", "Q2 P1=Q2"], "Q1$2"),
        (
            "essential-property:Q5:P1",
            &["Q1 P31=Q6", "Q2 P31=Q5 P1=?", "Q3 P31=Q5 P1=-", "Q6 P279=Q5"],
            "Q1 Q3",
        ),
        ("union-of", &with(&plain[..]), "Q1 Q4"),
        ("disjoint-union-of", &with(&disjoint[..]), "Q1 Q3 Q4"),
        (
            "metasubclass-of",
            &["Q8 P2445=Q9", "Q1 P31=Q8 P279=Q3", "Q2 P31=Q8 P279=Q4", "Q3 P31=Q9", "Q4"],
            "Q2",
        ),
        ("instance-and-subclass", &["Q1 P31=Q9 P279=Q9", "Q2 P31=Q8 P279=Q9"], "Q1$1"),
        ("subclass-loop", &["Q1 P279=Q2", "Q2 P279=Q1", "Q3 P279=Q3"], "Q1$1"),
        ("no-value", &["Q1 P1=-,P580=1900 P1=x", "Q2 P1=-"], "Q1$1"),
        ("no-value-weak", &["Q1 P1=-,P580=1900 P1=x", "Q2 P1=- P1=?"], "Q2$1"),
        ("disjoint-with", &with(&disjoint[..]), "Q3"),
    ];
    for (check, entities, expected) in cases {
        let found = both_ways(entities, &format!("--also {check}"), "--missing empty");
        let mut places: Vec<_> =
            found.split(", ").map(|violation| violation.split(' ').next().unwrap()).collect();
        places.dedup();
        assert_eq!(places.join(" "), expected, "{check}: {found}");
        assert_eq!(violations(&Scratch::with("", entities), "d"), "");
    }
}

#[test]
fn a_value_must_have_its_propertys_datatype_on_request() {
    let scratch = Scratch::new();
    let property = json!({"type": "property", "id": "P1", "datatype": "time"});
    scratch.write("d", format!("{property}\n{}\n", entity("Q1 P1=1900 P1=x P1=?")));
    assert_eq!(violations(&scratch, "--also datatype d"), "Q1$2 datatype");
}

#[test]
fn another_wikibase_has_its_own_ids() {
    let scratch = Scratch::with("", &["P1 P7=Q70 P2302=Q21510857", "Q1 P1=a P1=b", "Q2 P1=a"]);
    scratch.write("ids", "concept-uri = https://wiki.example/entity/\nconstraint = P7\nsingle-value = Q70\n");
    assert_eq!(violations(&scratch, "--ids ids d"), "Q1$1 single-value, Q1$2 single-value");
    scratch.write("ids", "single-valu = Q70\n");
    let ran = scratch.run("constraints check --ids ids d");
    assert!(ran.exit == 2 && ran.err.contains("single-valu"), "{}", ran.err);
}

#[test]
fn commons_is_asked_only_on_request() {
    let pages = json!({"query": {"pages": [{"title": "File:A"}, {"title": "File:B", "missing": true}]}});
    let commons = Wiki::start(&[], move |_, _| Some(Reply::json(&pages)));
    let scratch = Scratch::with("", &["P1 P2302=Q21510852,P2307=File", "Q1 P1=A P1=B"]);
    assert_eq!(violations(&scratch, "d"), "");
    assert_eq!(violations(&scratch, &format!("--commons={}/w/api.php d", commons.url)), "Q1$2 commons-link");
    assert_eq!(commons.requests().len(), 1);
}

#[test]
fn a_live_entity_brings_its_properties_and_values() {
    let wiki = Wiki::with(&["Q1 P1=Q2 P1=Q3", "P1 P2302=Q21510862", "Q2 P1=Q1", "Q3"]);
    let scratch = Scratch::new();
    scratch.write("ids", scratch.run("constraints ids").out);
    assert_eq!(violations(&scratch, &format!("--ids ids --wikibase {} Q1", wiki.url)), "Q1$2 symmetric");
}

#[test]
fn a_pipe_is_checked_as_a_file_is() {
    let scratch = Scratch::with("", &MIXED);
    assert_eq!(scratch.pipe("constraints check", dump(&MIXED)).out, scratch.run("constraints check d").out);
}

#[test]
fn any_schema_can_use_the_tests_of_constraints() {
    let schema = "<S> { :P26 EXTRA :P26 { :P26 Self + } ? ; :P1 Unique AND Format \"[a-z]\" ? }";
    let entities =
        ["Q1 P26=Q2 P1=a", "Q2 P26=Q1", "Q3 P26=Q1", "Q4 P1=b", "Q5 P1=b", "Q6 P1=cc", "Q7 P26=Q9"];
    assert_eq!(
        Scratch::with(schema, &entities).verdicts("-s s d"),
        "Q1 conforms, Q2 conforms, Q3 fails, Q4 fails, Q5 fails, Q6 fails, Q7 undecided"
    );
}

#[test]
fn files_of_the_first_release_still_open() {
    let scratch = Scratch::with(include_str!("../stored/constraints-v1.wshex"), &["Q1 P90001=+5 P90001=+11"]);
    scratch.write("ids", include_str!("../stored/constraints-v1.ids"));
    assert_eq!(violations(&scratch, "-s s --ids ids d"), "Q1$2 range");
}

#[test]
fn a_file_is_of_the_type_mediainfo() {
    let scratch = Scratch::new();
    let file = entity("M76 P1=a P2=a P3=a").replace(r#""type":"item""#, r#""type":"mediainfo""#);
    let others = [
        "Q1 P1=a P3=a",
        "P1 P2302=Q52004125,P2305=Q59712033",
        "P2 P2302=Q52004125,P2305=Q29934200",
        // This constraint holds for files only.
        "P3 P2302=Q21510857,P4680=Q59712033",
    ];
    scratch.write("d", file + "\n" + &others.map(entity).join("\n"));
    scratch.write("s", scratch.run("constraints emit d").out);
    // The first release wrote the type in the same way.
    assert!(scratch.read("s").contains("[ :M~ ]"));
    for arguments in ["d", "-s s d"] {
        assert_eq!(
            violations(&scratch, arguments),
            "M76$2 allowed-entity-types, M76$3 multi-value, Q1$1 allowed-entity-types",
            "{arguments}"
        );
    }
    for (set, verdict) in
        [(":M~", "conforms"), (":M7~", "conforms"), (":M8~", "fails"), (":M~ - :M76", "fails")]
    {
        scratch.write("s", format!("<S> [ {set} ]"));
        assert_eq!(scratch.verdicts("-s s --focus M76 d"), format!("M76 {verdict}"), "{set}");
    }
}
