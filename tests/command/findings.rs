//! Roots, words, statistics, baselines and wikitext.

use serde_json::{Value, json};

use crate::common::{Scratch, assert_holds, dump, entity};

const BORN: &str = "<S> { :P19 @<Place> ;\n :P21 . }\n<Place> { :P17 @<Country> }\n<Country> { :P30 . }";
const PEOPLE: [&str; 8] = [
    "Q1 P19=Q8 P21=x",
    "Q2 P19=Q9 P21=x",
    "Q3 P19=Q8",
    "Q4 P19=Q99 P21=x",
    "Q5 P19=Q99 P21=x",
    "Q7",
    "Q8 P17=Q7",
    "Q9 P17=Q7",
];
/// P1 and P2 ask for P21; P3 asks that of its value.
const REQUIRING: [&str; 3] = [
    "P1 P2302=Q21503247,P2306=P21",
    "P2 P2302=Q21503247,P2306=P21,P2316=Q21502408",
    "P3 P2302=Q21510864,P2306=P21",
];

fn messages(scratch: &Scratch, arguments: &str) -> Vec<String> {
    let rows = scratch.run(&format!("validate -s s --format jsonl --focus Q1 {arguments} d")).rows();
    let text = |reason: &Value| reason["message"].as_str().unwrap().to_owned();
    rows[0]["reasons"].as_array().unwrap().iter().map(text).collect()
}

#[test]
fn failures_are_ranked_by_their_roots_and_undecided_verdicts_by_what_they_wait_for() {
    let scratch = Scratch::with(BORN, &PEOPLE);
    let ran = scratch.run("validate -s s --claim P19 --format jsonl d");
    let reason = &ran.rows()[0]["reasons"][0];
    assert_eq!([&reason["kind"], &reason["about"], &reason["found"]], ["link", "P19", "Q8"]);
    assert_eq!(reason["root"], json!({"id": "Q7", "line": 4}));
    assert_eq!(ran.rows()[3]["reasons"][0]["root"], json!({"id": "Q99", "line": 1}));
    assert_holds(
        &ran.err,
        "What to mend first:\n  3 100%  Q7: it has no P30 (schema line 4), the only reason for 2, as in Q1, Q2, Q3",
    );
    assert_holds(
        &ran.err,
        "2 100%  P19 leads to an entity that is not in the input (schema line 1), as in Q4, Q5",
    );
    assert_holds(&ran.err, "wait for:\n  2 100%  Q99, as in Q4, Q5");
}

#[test]
fn a_long_chain_and_a_cycle_end_at_the_same_root() {
    let mut ring: Vec<String> = (1..30).map(|number| format!("Q{number} P1=Q{} P2=x", number + 1)).collect();
    ring.push("Q30 P1=Q1".to_owned());
    let scratch =
        Scratch::with("<S> { :P1 @<S> ;\n :P2 . }", &Vec::from_iter(ring.iter().map(String::as_str)));
    assert_holds(&scratch.run("validate -s s d").err, "29  97%  Q30: it has no P2 (schema line 2), as in");
}

#[test]
fn an_implication_gives_the_reasons_of_its_consequence() {
    let schema =
        "<S> NOT InstanceOf [ :Q5 ] OR @<Person>\n<Person> { :P21 . ; :P569 Time ; :P19 { :P17 . } }";
    for class in ["Q5", "Q6"] {
        let scratch =
            Scratch::with(schema, &[&format!("Q1 P31={class} P569=x P19=Q9"), "Q6 P279=Q5", "Q5", "Q9"]);
        let said = messages(&scratch, "");
        assert_eq!(said.len(), 3, "{said:?}");
        assert!(said[0].starts_with("it has no P21"), "{said:?}");
        assert_eq!(said[1], "P569 is \"x\"; expected a date (statement Q1$2, schema line 2)");
        assert_holds(&said[2], "P19 is Q9, which fails the shape at line 2: it has no P17");
    }
    let scratch = Scratch::with(
        &format!("<T> {{ :P1 @<S> }}\n{schema}"),
        &["Q1 P1=Q2", "Q2 P31=Q6", "Q6 P279=Q5", "Q5"],
    );
    assert_holds(&messages(&scratch, "")[0], "P1 is Q2, which fails <S>: it has no P21");
}

#[test]
fn so_does_one_about_a_value_and_a_value_that_may_stay_is_not_called_wrong() {
    let schema = "<S> { :P1 NOT @<H> OR @<Person> }\n<H> { :P31 . }\n<Person> EXTRA :P31 { :P31 [ :Q5 ] }";
    let ran = Scratch::with(schema, &["Q1 P1=Q2", "Q2 P31=Q6"]).run("validate -s s --focus Q1 d");
    assert_holds(&ran.out, "P1 is Q2, which fails <Person>: it has no P31 whose value is Q5, only Q6");
    assert_holds(&ran.err, "P1 is not a match for <Person>, if it is a match for <H>");
}

#[test]
fn a_baseline_tells_apart_constraints_that_have_changed_places() {
    let formats = ["P2302=Q21502404,P1793=\\d+", "P2302=Q21502404,P1793=.?"];
    let scratch = Scratch::with("", &[&format!("P1 {} {}", formats[0], formats[1]), "Q1 P1=x", "Q2 P1=x"]);
    scratch.run("constraints check -o old.jsonl d");
    scratch.write("d", dump(&[&format!("P1 {} {}", formats[1], formats[0]), "Q1 P1=55", "Q2 P1=x"]));
    assert_holds(
        &scratch.run("constraints check --baseline old.jsonl d").err,
        "1 new, 1 mended, 1 unchanged",
    );
}

#[test]
fn reasons_and_causes_are_in_an_editors_words() {
    let prefix = "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\nstart = @<S>\n";
    let scratch = Scratch::with("", &["Q1 P1=x P2=Q5~ P3=Q5 P3=Q6"]);
    scratch.write("s.shex", format!("{prefix}<S> {{ wdt:P1 IRI ; wdt:P2 . ; wdt:P3 . }}"));
    let ran = scratch.run("validate -s s.shex d");
    assert_holds(&ran.out, "P1 is \"x\"; expected an entity, other IRI or unknown value");
    assert_holds(&ran.out, "it has no P2 that is not deprecated; expected exactly 1");
    assert_holds(&ran.out, "it has 2 best-ranked P3 values; expected exactly 1");

    scratch.write("s", "<S> CLOSED { :P1 . References {| :P248 . |} ; :P2 . * ; ( :P7 . | :P8 [ :Q5 ] ) }");
    let ran = scratch.run("validate -s s d");
    assert_holds(&ran.err, "it has P3, which the closed shape does not allow");
    assert_holds(&ran.err, "a P1 statement has no reference");
    assert_holds(&ran.err, "it should have either exactly 1 P7 or exactly 1 P8 whose value is Q5");
}

#[test]
fn violations_name_what_is_at_fault() {
    let entities = [
        "P1 P2302=Q21510851,P2306=P580",
        "P2 P2302=Q52558054,P2305=Q7,P2305=Q8,P9729=Q9",
        "P3 P2302=Q25796498",
        "Q1 P1=x,P580=1990,P4=y,P4=z P2=Q8 P3=Q2 P570=1900",
        "Q2 P569=1950",
    ];
    let rows = Scratch::with("", &entities).run("constraints check --format jsonl d").rows();
    assert_eq!(rows[0]["message"], "P1 is \"x\", but it should not have the qualifier P4");
    assert_eq!(rows[0]["found"], "P4");
    assert_eq!(rows[1]["message"], "P2 is Q8, which it should not be; use Q9 instead");
    assert_eq!([&rows[1]["found"], &rows[1]["expected"]], ["Q8", "the value should not be Q7 or Q8"]);
    assert_holds(
        rows[2]["message"].as_str().unwrap(),
        "the P570 of Q1 is the year 1900, before the P569 of Q2, which is the year 1950",
    );
}

#[test]
fn one_missing_statement_is_one_row_in_text_and_one_root() {
    let scratch =
        Scratch::with("", &[&REQUIRING[..], &["Q1 P1=a P1=b P2=c P3=Q2", "Q2", "Q3 P3=Q2"]].concat());
    let ran = scratch.run("constraints check d");
    assert_eq!(ran.out.lines().count(), 3, "{}", ran.out);
    assert_holds(
        &ran.out,
        "should also have P21; the same edit would mend 2 other violations, in its use of P1 [item-requires-statement, mandatory",
    );
    assert_holds(
        &ran.err,
        "What to mend first:\n  2  40%  edit Q2: as a value of P3, it should also have P21",
    );
    let rows = scratch.run("constraints check --format jsonl d").rows();
    assert_eq!((rows.len(), &rows[4]["root"]), (5, &json!({"id": "Q2"})));
}

#[test]
fn the_statistics_of_a_schema_count_entities_at_each_line() {
    let scratch = Scratch::with(BORN, &[&PEOPLE[..], &["Q6 P19=Q99"]].concat());
    scratch.run("store create w d");
    for input in ["d", "w"] {
        scratch.run(&format!("validate -s s --claim P19 --show none --stats lines.csv {input}"));
        assert_eq!(
            scratch.read("lines.csv"),
            "line,property,tested,violated,undecided,root_of,file,shape\r\n1,P19,6,3,3,0,,S\r\n2,P21,6,2,0,0,,S\r\n3,P17,0,0,0,0,,S\r\n4,P30,0,0,0,3,,S\r\n"
        );
    }
}

#[test]
fn the_statistics_of_constraints_count_what_is_in_scope_and_undecided_tests_are_listed() {
    let properties = [
        "P1 P2302=Q21510862",
        "P2 P2302=Q21510859,P2305=Q5,P4680=Q46466783 P2302=Q53869507,P5314=Q54828448,P5314=Q54828449",
    ];
    let items = ["Q1 P1=Q2 P1=Q3 P1=Q4 P1=Q9~", "Q2 P1=Q1,P2=Q5,P2=Q6,&P2=Q6 P2=Q6", "Q3"];
    let scratch = Scratch::with("", &[&properties[..], &items].concat());
    scratch.write("s", scratch.run("constraints emit d").out);
    for way in ["", "-s s"] {
        let ran =
            scratch.run(&format!("constraints check {way} --show undecided --format jsonl --stats c.csv d"));
        let counts: Vec<String> = scratch
            .read("c.csv")
            .lines()
            .map(|line| line.split(',').take(6).collect::<Vec<_>>().join(" "))
            .collect();
        assert_eq!(
            counts[1..],
            ["P1 symmetric normal 4 1 1", "P2 one-of normal 2 1 0", "P2 property-scope normal 4 1 0"]
        );
        let [row] = &ran.rows()[..] else { panic!("{}", ran.out) };
        assert_eq!((ran.exit, &row["undecided"], &row["absent"]), (1, &json!(true), &json!("Q4")));
    }
}

#[test]
fn a_baseline_of_the_first_release_leaves_out_its_findings() {
    let scratch = Scratch::with(
        "\n\n<S> { :P1 Item ; :P2 . } AND Label (en -> ., de -> .)",
        &["Q1 P1=x", "Q2 @de=a P1=Q5 P2=y", "Q3 @en=a @de=a P1=Q5 P2=y"],
    );
    scratch.write("old.jsonl", include_str!("../stored/verdicts-v1.jsonl"));
    let ran = scratch.run("validate -s s --baseline old.jsonl --no-labels d");
    assert_eq!((ran.exit, &*ran.out), (1, "Q1 fails S\n  it has no label in de (schema line 3)\n"));
    assert_holds(&ran.err, "1 new, 3 mended, 4 unchanged, 1 not compared");
    assert_eq!(scratch.run("validate -s s --baseline old.jsonl --focus Q2,Q3 d").exit, 0);

    let scratch = Scratch::with("", &["P1 P2302=Q21503247,P2306=P20 P2302=Q21503247,P2306=P21", "Q1 P1=a"]);
    scratch.write("old.jsonl", include_str!("../stored/violations-v1.jsonl"));
    let ran = scratch.run("constraints check --baseline old.jsonl --format jsonl d");
    assert_eq!(
        Vec::from_iter(ran.rows().iter().map(|row| &row["expected"])),
        ["the entity should also have P20"]
    );
}

#[test]
fn a_baseline_tells_apart_the_faults_of_one_statement() {
    let scratch = Scratch::with("<S> { :P1 . {| :P580 . ; :P582 . |} }", &["Q1 P1=x,P580=1990"]);
    scratch.run("validate -s s -o old.jsonl.zst d");
    scratch.write("d", dump(&["Q1 P1=x,P582=1990"]));
    let ran = scratch.run("validate -s s --baseline old.jsonl.zst d");
    assert_holds(&ran.out, "no qualifier P580");
    assert_holds(&ran.err, "1 new, 1 mended, 0 unchanged");
}

#[test]
fn what_is_undecided_or_not_checked_is_not_mended() {
    let scratch = Scratch::with("", &[&REQUIRING[..], &["Q1 P1=a P3=Q2", "Q2", "Q3 P1=b"]].concat());
    scratch.run("constraints check -o old.jsonl d");
    scratch.write("d", dump(&[&REQUIRING[..], &["Q1 P1=a P3=Q2", "Q3"]].concat()));
    scratch.run("store create w d");
    for input in ["d", "w"] {
        let ran = scratch.run(&format!("constraints check --baseline old.jsonl {input}"));
        assert_eq!((ran.exit, &*ran.out), (0, ""));
        assert_holds(&ran.err, "0 new, 1 mended, 1 unchanged, 1 not compared");
        let ran = scratch.run(&format!("constraints check --baseline old.jsonl --property P2 {input}"));
        assert_holds(&ran.err, "0 new, 0 mended, 0 unchanged, 3 not compared");
    }
}

#[test]
fn a_baseline_spills_and_takes_a_hub() {
    let hub = format!("Q1 {}", vec!["P1=x"; 5000].join(" ")).replace(" P1=x", " P1=x,P2=y");
    let lines: Vec<String> =
        (2..3000).map(|number| entity(&format!("Q{number}"))).chain([entity(&hub)]).collect();
    let scratch = Scratch::with("<S> { :P1 Item + }", &[]);
    scratch.write("d", lines.join("\n"));
    scratch.run("validate -s s -o old.jsonl.gz d");
    let ran = scratch.run("validate -s s --baseline old.jsonl.gz --memory 1K d");
    assert_eq!((ran.exit, &*ran.out), (0, ""));
    assert_holds(&ran.err, "0 new, 0 mended, 7,998 unchanged");
}

#[test]
fn a_wrong_baseline_or_destination_is_refused() {
    let scratch = Scratch::with(BORN, &PEOPLE);
    scratch.run("validate -s s -o old.jsonl d");
    scratch.run("validate -s s -o old.txt d");
    for (arguments, message) in [
        (
            "validate -s s --baseline old.txt d",
            "old.txt:1: a baseline is what `validate --format jsonl` wrote",
        ),
        (
            "constraints check --baseline old.jsonl d",
            "old.jsonl:1: a baseline is what `constraints check --format jsonl` wrote",
        ),
        ("validate -s s --baseline none d", "cannot read the baseline none"),
        ("validate -s s --baseline old.jsonl -o old.jsonl d", "old.jsonl"),
        ("validate -s s --stats a.csv -o a.csv d", "--stats needs a destination of its own"),
        ("validate -s s --stats a.xlsx d", "cannot be written as .xlsx"),
    ] {
        let ran = scratch.run(arguments);
        assert_eq!(ran.exit, 2, "{arguments}");
        assert_holds(&ran.err, message);
    }
    assert_holds(
        &scratch.run("validate -s s --shape Place --baseline old.jsonl d").err,
        "the baseline is of the shape S",
    );
}

#[test]
fn wikitext_keeps_text_as_text_and_fits_a_page() {
    let mut lines =
        vec![entity("Q1 P1=VALUE").replace("VALUE", "{{x}}||[[y]]<b>''~~~~__TOC__ http://a ISBN 1")];
    lines.extend((2..5000).map(|number| entity(&format!("Q{number}"))));
    let scratch = Scratch::with("<S> { :P1 Item }", &[]);
    scratch.write("d", lines.join("\n"));
    scratch.run("validate -s s -o r.wiki d");
    let text = scratch.read("r.wiki");
    assert_holds(&text, "| {{Q|Q2}} || {{P|P1}} || it has no {{P|P1}}; expected exactly 1 || fails\n");
    let row = text.lines().find(|line| line.starts_with("| {{Q|Q1}}")).unwrap();
    for markup in ["{{x", "}}||", "[[", "<b", "''", "~~", "__", "http:", "ISBN "] {
        assert!(!row.contains(markup), "{row}");
    }
    assert_holds(&text, "To fit a page, the table has 1,000 of 4,999 rows");
}

#[test]
fn a_root_is_named_with_the_properties_that_lead_to_it() {
    let properties = ["P3", "P4", "P5"].map(|id| format!("{id} P2302=Q21510864,P2306=P21"));
    let items = ["Q1 P3=Q8 P4=Q9", "Q2 P3=Q8 P5=Q9", "Q8", "Q9"];
    let scratch = Scratch::with("", &[&properties.each_ref().map(String::as_str)[..], &items].concat());
    let ran = scratch.run("constraints check --format wikitext d");
    assert_holds(&ran.err, "edit Q8: as a value of P3, it should also have P21");
    assert_holds(&ran.err, "edit Q9: as a value of P4 and P5, it should also have P21");
    assert_holds(&ran.out, "edit {{Q|Q8}}: as a value of {{P|P3}}, it should also have {{P|P21}}");
}

#[test]
fn a_violation_shows_the_bounds_and_the_whole_pattern_and_older_words_still_match() {
    let pattern = "a".repeat(300);
    let bounded =
        entity("Q1 P1=+2 P2=b").replace(r#""amount""#, r#""lowerBound":"+1","upperBound":"+3","amount""#);
    let properties = [entity("P1 P2302=Q51723761"), entity(&format!("P2 P2302=Q21502404,P1793={pattern}"))];
    let scratch = Scratch::new();
    scratch.write("d", format!("{bounded}\n{}", properties.join("\n")));
    let ran = scratch.run("constraints check --format jsonl d");
    let rows = ran.rows();
    let bounds = "; it has the lower bound 1 and the upper bound 3";
    assert_eq!(rows[0]["message"], format!("P1 is 2, but the amount should have no bounds{bounds}"));
    assert_eq!(rows[1]["expected"], format!("the value should match the pattern {pattern}"));

    let earlier =
        ran.out.replace(bounds, "").replace(&format!("the pattern {pattern}"), "the property's pattern");
    scratch.write("earlier", earlier);
    let ran = scratch.run("constraints check --baseline earlier d");
    assert_eq!((ran.exit, ran.out.as_str()), (0, ""), "{}", ran.err);
}

#[test]
fn a_clarification_gets_no_label_where_it_has_a_name() {
    let note = r#"use \"mother\" (P25), P25 (mother) or else P25"#;
    let scratch = Scratch::with(
        &format!(r#"<S> {{ :P1 [ :Q5 ] * }} // <urn:wshex:check:note> "{note}""#),
        &["Q1 P1=Q6", "P25 @en=mother"],
    );
    assert_holds(
        &scratch.run("constraints check -s s d").out,
        r#"(use "mother" (P25), P25 (mother) or else mother (P25))"#,
    );
}

#[test]
fn a_reason_says_that_the_language_is_the_fault() {
    let scratch = Scratch::new();
    let text = json!({"type": "monolingualtext", "value": {"text": "Rome", "language": "en"}});
    let mut rome: Value = serde_json::from_str(&entity("Q1 P1=x")).unwrap();
    rome["claims"]["P1"][0]["mainsnak"]["datavalue"] = text;
    rome["claims"]["P1"][0]["mainsnak"]["datatype"] = "monolingualtext".into();
    scratch.write("d", rome.to_string());
    scratch.write("s", "<S> { :P1 String }");
    assert_holds(
        &messages(&scratch, "")[0],
        "expected a string; a text with a language does not count as a string",
    );
    scratch.write("s", "<S> { :P1 Time }");
    assert!(!messages(&scratch, "")[0].contains("language"));
}

#[test]
fn a_long_demand_leaves_out_whole_alternatives() {
    let group = |number: u32| format!("( :P1 [ :Q{number} ] ; :P1 IRI * ; :P2 NONLITERAL + )");
    let scratch = Scratch::with(&format!("<S> {{ {} }}", [1, 2, 3, 4].map(group).join(" | ")), &["Q1"]);
    assert_holds(&messages(&scratch, "")[0], "unknown value) or 2 more, and has nothing of that");
}

#[test]
fn limits_without_a_unit_are_said_to_be_in_the_standard_one() {
    let scratch = Scratch::with("", &["P1 P2302=Q21510860,P2313=+0,P2312=+1000", "Q1 P1=+4Q828224"]);
    assert_holds(
        &scratch.run("constraints check d").out,
        "between 0 and 1000; the range is in Q11573, and 4 Q828224 is 4000 Q11573",
    );
}
