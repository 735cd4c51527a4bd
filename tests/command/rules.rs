//! `infer`, rule files, and judging under rules, through the command.

use crate::common::{Scratch, check_every_case, dump};
use serde_json::{Value, json};

fn spell(snak: &Value) -> String {
    let value = &snak["datavalue"]["value"];
    let Some(time) = value["time"].as_str() else {
        return [&value["id"], &value["amount"], value, &snak["snaktype"]]
            .into_iter()
            .find_map(Value::as_str)
            .unwrap()
            .to_owned();
    };
    time[1..[5, 8, 11][value["precision"].as_u64().unwrap() as usize - 9]].to_owned()
}

/// Each statement of some output as `Q1 P2 Q3 P580=1900`.
fn statements(entities: &[Value]) -> Vec<String> {
    let groups = |map: &Value| -> Vec<(String, Value)> {
        let pairs = map.as_object().into_iter().flatten();
        pairs
            .flat_map(|(key, list)| list.as_array().unwrap().iter().map(|own| (key.clone(), own.clone())))
            .collect()
    };
    let mut spelled = Vec::new();
    for (entity, (property, own)) in
        entities.iter().flat_map(|entity| groups(&entity["claims"]).into_iter().map(move |own| (entity, own)))
    {
        let qualifiers: String =
            groups(&own["qualifiers"]).iter().map(|(key, snak)| format!(" {key}={}", spell(snak))).collect();
        spelled.push(format!(
            "{} {property} {}{qualifiers}",
            entity["id"].as_str().unwrap(),
            spell(&own["mainsnak"])
        ));
    }
    spelled
}

fn inferred(rules: &str, entities: &[&str], options: &str) -> String {
    let ran = Scratch::with(rules, entities).run(&format!("infer --only-new {options} d"));
    assert_eq!(ran.exit, 0, "{}", ran.err);
    statements(&ran.rows()).join(", ")
}

#[test]
fn the_built_in_rules_add_what_the_cases_say() {
    check_every_case(include_str!("../cases/rules.ndjson"), |case| {
        let mut expected = statements(case["entities"].as_array().unwrap());
        for added in case["added"].as_array().unwrap() {
            expected.push(added.as_str().unwrap().to_owned());
        }
        expected.sort();

        let ran = Scratch::new().pipe("infer", case["entities"].to_string());
        let mut got = statements(&ran.rows());
        got.sort();
        assert_eq!(got, expected, "{}", case["name"]);
    });
}

const CLASSES: [&str; 4] = ["Q1 P31=Q2", "Q2 P279=Q3", "Q3 P279=Q4", "Q4"];
const SYMMETRIC: &str = "P26 P31=Q18647518";
const TRANSITIVE: &str = "P1 P31=Q18647515";

#[test]
fn a_conclusion_names_its_rule_and_premises() {
    let first = &Scratch::with("", &CLASSES).run("infer d").rows()[0];
    let from = json!([
        {"entity": "Q1", "property": "P31", "value": "Q3", "rule": "instance"},
        {"entity": "Q3", "property": "P279", "value": "Q4", "statement": "Q3$1"}
    ]);
    assert_eq!(first["claims"]["P31"][2]["inferred"], json!({"rule": "instance", "from": from}));
    assert_eq!(first["claims"]["P31"][0].get("inferred"), None);
}

#[test]
fn the_user_chooses_rules_and_properties() {
    assert_eq!(inferred("", &CLASSES, "--property P279"), "Q2 P279 Q4");
    assert_eq!(inferred("", &CLASSES, "--rule instance"), "Q1 P31 Q3, Q1 P31 Q4");
    let scratch = Scratch::with("", &CLASSES);
    assert_eq!(
        scratch.run("infer --count d").out,
        "property\tstated\tinferred\ttotal\nP31\t1\t2\t3\nP279\t2\t1\t3\n"
    );
    assert!(scratch.run("infer --rule instanse d").err.contains("did you mean `instance`?"));
    assert_eq!(scratch.pipe("infer", dump(&CLASSES)).out, scratch.run("infer -j 1 d").out);
}

#[test]
fn a_conclusion_about_an_absent_entity_is_counted() {
    let scratch = Scratch::with("", &["Q1 P26=Q2", "P26 P31=Q18647518 P1647=P1038"]);
    let ran = scratch.run("infer -q --list-missing m d");
    assert!(ran.err.contains("left out 2 conclusions about 1 entity"), "{}", ran.err);
    assert_eq!(scratch.read("m"), "Q2\n");
}

#[test]
fn only_live_values_take_part_and_nothing_is_said_twice() {
    for (entities, expected) in [
        (&["Q1 P31=Q2~ P31=- P31=?", "Q2 P279=Q3"][..], ""),
        (&["Q1 P31=Q2", "Q2 P279=?"], "Q1 P31 somevalue"),
        (&["Q1 P31=Q2,P580=?,P582=1900", "Q2 P279=Q3,P580=1950"], ""),
        (&["Q1 P31=Q2 P31=?", "Q2 P279=?"], ""),
        (&["Q1 P31=Q2 P31=Q3~", "Q2 P279=Q3"], "Q1 P31 Q3"),
        (&[TRANSITIVE, "Q1 P1=?", "Q2 P1=? P1=Q1"], ""),
        (&[SYMMETRIC, "Q1 P26=Q2,P580=1950", "Q2 P26=Q1"], "Q1 P26 Q2"),
        (&[SYMMETRIC, "Q1 P26=Q2,P580=?,P1=x", "Q2"], "Q2 P26 Q1 P580=somevalue"),
        (&[SYMMETRIC, "Q1 P26=Q2,P585=1950,P585=1960", "Q2"], "Q2 P26 Q1 P585=1950, Q2 P26 Q1 P585=1960"),
        (&["P9 P1647=P8", "Q1 P9=#x P9=+5Q11573 P9=1950-06-08"], "Q1 P8 x, Q1 P8 +5, Q1 P8 1950-06-08"),
        (&["P26 P31=Q7", "Q7 P279=Q18647518", "Q1 P26=Q2", "Q2"], "P26 P31 Q18647518, Q2 P26 Q1"),
        (&["Q1 P31=Q2", "Q2 P279=Q3", "Q2 P279=Q4"], "Q1 P31 Q4"),
    ] {
        assert_eq!(inferred("", entities, ""), expected, "{entities:?}");
    }
}

#[test]
fn rules_test_and_write_qualifiers() {
    let rules = "ADDITIVE :P7 COMBINE :P8 Later WHERE :P8 < 10
        <r> IF { ?x :P1 ?y {| :P5 ?role |} ; ?y :P2 . } THEN { ?x :P3 ?y {| :P6 ?role |} }";
    let entities = ["Q1 P1=Q2,P5=a,P7=b,P8=+3 P1=Q2 P1=Q3,P5=a,P8=+11", "Q2 P2=x,P7=c,P8=+4", "Q3 P2=x"];
    assert_eq!(inferred(rules, &entities, "--rules s"), "Q1 P3 Q2 P6=a P7=c P7=b P8=+4");
}

#[test]
fn imprecise_values_compare_in_three_ways() {
    let holds = |test: &str, a: &str, b: &str| {
        let rules = format!("<r> IF {{ ?x :P1 ?a ; ?x :P2 ?b ; {test} }} THEN {{ ?x :P3 :Q9 }}");
        !inferred(&rules, &[&format!("Q1 P1={a} P2={b}")], "--rules s").is_empty()
    };
    for (test, a, b, expected) in [
        ("?a < ?b", "1950", "1950-06-08", true),
        ("Necessarily ?a < ?b", "1950", "1950-06-08", false),
        ("Possibly ?a > ?b", "1950", "1950-06-08", true),
        ("Necessarily ?a < ?b", "1950", "1951-01-01", true),
        ("Necessarily ?a = ?b", "1950", "1950", false),
        ("?a Overlaps ?b", "1950", "1950-12-31", true),
        ("Earlier(?a, ?b) = \"1950-06-08\"^^xsd:date", "1950", "1950-06-08", true),
        ("?a = ?b", "+5.0", "+5", true),
        ("?a < ?b", "+5Q1", "+6Q2", false),
        ("?a < ?b ; ?a /^A/i ; ?b String", "ab", "b", true),
        ("?a = ?b", "?", "?", false),
        ("?a SomeValue ; NOT ?b Time", "?", "x", true),
    ] {
        assert_eq!(holds(test, a, b), expected, "{test} of {a} and {b}");
    }
}

#[test]
fn jobs_judge_the_input_with_its_closure() {
    let scratch =
        Scratch::with("<S> EXTRA :P31 { :P31 [ :Q4 ] }\n<T> { :P31 [ :Q2 ] * }\n<U> { :P31 . }", &CLASSES);
    assert_eq!(scratch.verdicts("-s s d"), "Q1 fails, Q2 fails, Q3 fails, Q4 fails");
    assert_eq!(scratch.verdicts("-s s --infer d"), "Q1 conforms, Q2 fails, Q3 fails, Q4 fails");
    assert!(
        scratch.run("validate -s s --shape T --infer d").out.contains("(statement inferred by <instance>,")
    );
    assert!(scratch.run("validate -s s --shape U --infer d").out.contains("counting what is inferred"));
    assert_eq!(
        scratch.run("subset --infer --claim P31:Q4 d").out,
        scratch.run("subset --instance-of Q4 d").out
    );
    let married = Scratch::with("", &["P26 P31=Q18647518 P2302=Q21510862", "Q1 P26=Q2", "Q2"]);
    assert_eq!(
        ["", "--infer"].map(|option| married.run(&format!("constraints check {option} d")).exit),
        [1, 0]
    );
}

#[test]
fn a_view_at_a_date_has_what_holds_then() {
    let entities = ["Q1 P26=Q2,P580=1964,P582=1974! P26=Q3,P580=1975 P1=x,P585=1970-05-01 P2=y"];
    let scratch = Scratch::with("<S> { Truthy :P26 [ :Q3 ] }", &entities);
    assert_eq!(
        statements(&scratch.run("infer --at 1974-12 d").rows()),
        ["Q1 P26 Q2 P580=1964 P582=1974", "Q1 P2 y"]
    );
    assert_eq!(scratch.verdicts("-s s d"), "Q1 fails");
    assert_eq!(scratch.verdicts("-s s --at 1980 d"), "Q1 conforms");
    assert!(scratch.run("infer --at 1974-02-30 d").err.contains("is no date"));
}

#[test]
fn denials_are_reported_as_violations() {
    let entities = [
        "Q1 P569=1950 P570=1949",
        "Q2 P569=1950-06-08 P570=1950 P22=Q1 P22=Q9",
        "Q3 P25=Q1 P25=Q2 P25=? P1=x,P580=1960,P582=1950",
    ];
    let scratch = Scratch::with(include_str!("../stored/denials-v1.rules"), &entities);
    let ran = scratch.run("constraints check --rules s --format jsonl d");
    let found: Vec<_> = ran
        .rows()
        .iter()
        .map(|row| format!("{} {}", row["statement"], row["constraint"]).replace('"', ""))
        .collect();
    let expected = "Q1$1 born-after-death, Q2$3 child-unknown-to-father, Q3$4 ends-before-start, Q3$1 many-mothers, Q3$2 many-mothers, Q3$3 many-mothers";
    assert_eq!((ran.exit, found.join(", ")), (1, expected.to_owned()));
    assert!(ran.err.contains("1 undecided"), "{}", ran.err);
    let line = "Q1: P569 is the year 1950, but nobody is born after their death (?death is the year 1949) [born-after-death, mandatory, statement Q1$1]\n";
    assert_eq!(scratch.run("constraints check --rules s --status mandatory d").out, line);
    assert!(scratch.run("constraints check --rules s --missing empty d").out.contains("Q2$4"));
}

#[test]
fn a_faulty_rule_is_refused_with_the_reason() {
    for (rules, reason) in [
        ("<r> IF { ?x :P1 ?value } THEN { ?x :P2 ?valeu }", "did you mean `?value`?"),
        ("<r> IF { ?x :P1 ?y } THEN { ?y :P2 ?z }", "would invent values without end"),
        ("<r> IF { ?x :P1 ?y ; NOT ?x :P2 ?y } THEN { ?x :P2 ?y }", "not stratified"),
        ("<r> NEVER { ?x :P1 . ; ?a < 3 }", "no statement binds ?a"),
        ("<r> NEVER { ?x :P1 . ; NOT ?x ?p . }", "outside NOT and COUNT"),
        ("<r> NEVER { ?x :P1 ?y ; COUNT ?y { ?x :P2 ?y } > 1 }", "the variable to count"),
        ("<r> NEVER { ?x P1 . }", "write a colon before an id: :P1"),
        ("<r> NEVER { ?x :P1 1.5e-3 }", "in digits alone"),
        ("<r> NEVER { ?x :P1 ?y ; ?y < 10km }", "a unit follows"),
        ("<r> NEVER { ?x :P1 . ?x :P2 . }", "put `;` between"),
        ("<r> IF { ?x :P1 . } THNE { ?x :P2 :Q1 }", "did you mean `THEN`?"),
        ("IMPORT <builtin>\nIGNORE :P580", "P580 is declared twice"),
        (&format!("<r> NEVER {{ {} }}", "NOT ".repeat(100_000)), "nested deeper"),
    ] {
        let ran = Scratch::with(rules, &[]).run("check s");
        assert!(ran.exit == 1 && ran.err.contains(reason), "{reason}: {}", ran.err);
    }
}

#[test]
fn fmt_lays_rules_out_and_keeps_comments() {
    let ran = Scratch::new().pipe(
        "fmt",
        "# top\n<r> /* all */ never{?x :P1 ?y{|:P2 \"a\"@en|};# why\nnot{?y :P3 later(?y,3^^:Q1)}}",
    );
    assert_eq!(
        ran.out,
        "# top\n<r>  /* all */\n  NEVER {\n  ?x :P1 ?y {| :P2 \"a\"@en |} ;  # why\n  NOT { ?y :P3 Later(?y, 3^^:Q1) }\n}\n"
    );
}

#[test]
fn a_closure_past_the_memory_limit_stops_with_a_message() {
    let mut entities: Vec<_> = (1..200).map(|number| format!("Q{number} P1=Q{}", number + 1)).collect();
    entities.push("P1 P31=Q18647515 P31=Q18647518".into());
    let ran = Scratch::with("", &entities.iter().map(String::as_str).collect::<Vec<_>>())
        .run("infer --memory 1M d");
    assert!(
        ran.exit == 2 && ran.err.contains("the closure of P1") && ran.err.contains("limit of 1 MiB"),
        "{}",
        ran.err
    );
}

#[test]
fn patterns_that_nothing_joins_get_a_warning() {
    for (body, is_warned) in [
        ("?x :P1 . ; ?y :P2 .", true),
        ("?x :P1 ?z ; ?y :P2 ?w ; ?w :P3 ?z", false),
        ("?x :P1 . ; :Q1 :P2 ?y", false),
    ] {
        let ran = Scratch::with(&format!("<r> IF {{ {body} }} THEN {{ ?x :P9 ?y }}"), &[]).run("check s");
        assert_eq!((ran.exit, ran.err.contains("nothing joins this statement")), (0, is_warned), "{body}");
    }
}
