//! `constraints check --fixes`

use fastrand::Rng;
use serde_json::{Value, json};

use crate::common::{Scratch, assert_holds, dump, entity, property};

const SYMMETRIC: &str = "P1 P2302=Q21510862";
const NOT_Q8: &str = "P2 P2302=Q52558054,P2305=Q8,P9729=Q9";

/// The payloads, which must bring no violation, and the summary.
fn fixes(scratch: &Scratch, arguments: &str) -> (Vec<Value>, String) {
    let ran = scratch.run(&format!("constraints check --fixes f.ndjson {arguments}"));
    assert_ne!(ran.exit, 2, "{}", ran.err);
    let rehearsed = scratch.run("constraints check --edit f.ndjson d");
    assert_eq!((rehearsed.exit, &*rehearsed.out), (0, ""), "{}", rehearsed.err);
    (scratch.read("f.ndjson").lines().map(|line| serde_json::from_str(line).unwrap()).collect(), ran.err)
}

fn value_of(snak: &Value) -> &Value {
    let value = &snak["datavalue"]["value"];
    value.get("id").unwrap_or(value)
}

#[test]
fn a_link_back_keeps_qualifiers_references_and_rank_and_names_its_revision() {
    let scratch = Scratch::new();
    let target = entity("Q2").replacen('{', r#"{"lastrevid":77,"#, 1);
    scratch.write(
        "d",
        [entity("P1 P2302=Q21510855,P2306=P5"), entity("Q1 P1=Q2,P580=1990,&P248=Q3! P1=Q2"), target]
            .join("\n"),
    );
    let (edits, _) = fixes(&scratch, "d");
    let [edit] = &edits[..] else { panic!("{edits:?}") };
    assert_eq!((&edit["id"], &edit["baserevid"]), (&json!("Q2"), &json!(77)));
    assert_eq!(edit["summary"], "Link back to Q1 to meet the inverse constraint of [[Property:P1]]");
    let statement = &edit["data"]["claims"][0];
    assert_eq!(
        [&statement["mainsnak"]["property"], value_of(&statement["mainsnak"]), &statement["rank"]],
        ["P5", "Q1", "preferred"]
    );
    assert_eq!(value_of(&statement["references"][0]["snaks"]["P248"][0]), "Q3");
    assert!(statement["qualifiers"]["P580"].is_array() && statement.get("id").is_none());
}

#[test]
fn values_and_properties_are_replaced_wherever_they_stand() {
    let scratch = Scratch::with(
        "",
        &[
            NOT_Q8,
            "P3 P2302=Q52558054,P2305=Q8,P6824=P4",
            "Q1 P2=Q8,P3=Q7,P3=Q8,&P2=Q8",
            "Q2 P3=Q8,P580=1990",
        ],
    );
    scratch.write("s", scratch.run("constraints emit d").out);
    let (edits, _) = fixes(&scratch, "d");
    assert_eq!(fixes(&scratch, "-s s d").0, edits);
    let changed = &edits[0]["data"]["claims"][0];
    assert_eq!([&changed["id"], value_of(&changed["mainsnak"])], ["Q1$1", "Q9"]);
    assert_eq!(
        [value_of(&changed["qualifiers"]["P3"][0]), value_of(&changed["qualifiers"]["P4"][0])],
        ["Q7", "Q8"]
    );
    assert_eq!(value_of(&changed["references"][0]["snaks"]["P2"][0]), "Q9");
    let moved = &edits[1]["data"]["claims"];
    assert_eq!(
        (&moved[0], &moved[1]["mainsnak"]["property"]),
        (&json!({"id": "Q2$1", "remove": ""}), &json!("P4"))
    );
}

#[test]
fn what_takes_a_choice_or_a_merge_or_another_datatype_is_left_alone() {
    let scratch = Scratch::new();
    let properties = [
        entity(NOT_Q8),
        entity("P3 P2302=Q52558054,P2305=Q8,P9729=Q5,P9729=Q6"),
        entity("P5 P2302=Q52558054,P2305=Q8,P6824=P6"),
        property("P6", "time"),
    ];
    scratch.write("d", [&properties[..], &[entity("Q1 P2=Q8 P2=Q9 P3=Q8 P5=Q8")]].concat().join("\n"));
    assert_eq!(fixes(&scratch, "d").0.len(), 0);
}

#[test]
fn no_edit_hides_or_contradicts_a_statement_or_names_a_file() {
    let moving = "P3 P2302=Q52558054,P2305=Q8,P6824=P4";
    let scratch =
        Scratch::with("", &[SYMMETRIC, moving, "Q1 P3=Q8! P4=Q7 P1=Q2", "Q2 P1=-", "M1 P1=Q3", "Q3"]);
    assert_eq!(fixes(&scratch, "d").0.len(), 0);
}

#[test]
fn a_text_is_respelled_unless_another_entity_would_then_share_it() {
    let identifier = "P1 P1630=https://example.org/$1 P2302=Q21502404,P1793=[A-Z]\\d P2302=Q21502410";
    let scratch = Scratch::with("", &[identifier, "Q1 P1=#http://example.org/a1", "Q2 P1=#b2", "Q3 P1=#B2"]);
    // A fix must not break a constraint that is not chosen either.
    let (edits, summary) = fixes(&scratch, "--constraint format --focus Q1,Q2 d");
    assert_eq!(
        Vec::from_iter(edits.iter().map(|edit| value_of(&edit["data"]["claims"][0]["mainsnak"]))),
        ["A1"]
    );
    assert_holds(&summary, "left out 1 edit that would bring a new violation");
}

#[test]
fn edits_are_checked_together_and_on_the_entities_that_they_do_not_touch() {
    let scratch = Scratch::with(
        "",
        &["P1 P2302=Q21510862 P2302=Q19474404", "Q1 P1=Q3", "Q2 P1=Q3", "Q3", "Q4 P1=Q5", "Q5"],
    );
    assert_eq!(Vec::from_iter(fixes(&scratch, "d").0.iter().map(|edit| &edit["id"])), ["Q5"]);
    assert_eq!(fixes(&scratch, "--focus Q1,Q2 d").0.len(), 0);

    let classes = [
        "P279 P2302=Q52558054,P2305=Q8,P9729=Q9",
        "P3 P2302=Q21503250,P2308=Q8,P2309=Q21503252",
        "Q7 P279=Q8",
        "Q8",
        "Q9",
        "Q1 P31=Q7 P3=x",
    ];
    let scratch = Scratch::with("", &[&classes[..], &[SYMMETRIC, "Q4 P1=Q5", "Q5"]].concat());
    assert_eq!(Vec::from_iter(fixes(&scratch, "d").0.iter().map(|edit| &edit["id"])), ["Q5"]);
}

#[test]
fn quick_statements_say_only_what_they_can_say_exactly() {
    let items = [
        "Q1 P1=Q2,P580=1990,P5=+5Q11573,&P248=Q3,&P854=x P2=Q8",
        "Q2",
        "Q3 P1=Q4! P1=Q5,P6=a|b P7=x,P2=Q8",
        "Q4",
        "Q5",
    ];
    let scratch = Scratch::with("", &[&[SYMMETRIC, NOT_Q8][..], &items].concat());
    let ran = scratch.run("constraints check --fixes f.qs d");
    let change = "/* Change a statement to meet the none-of constraint of [[Property:P2]] */";
    let link = "/* Link back to Q1 to meet the symmetric constraint of [[Property:P1]] */";
    let added = "Q2\tP1\tQ1\tP580\t+1990-00-00T00:00:00Z/9\tP5\t+5U11573\tS248\tQ3\t!S854\t\"x\"";
    assert_eq!(
        scratch.read("f.qs"),
        format!("Q1\tP2\tQ9\t{change}\n-STATEMENT\tQ1$2\t{change}\n{added}\t{link}\n")
    );
    assert_holds(&ran.err, "left out 3 edits that QuickStatements cannot say");
}

#[test]
fn a_hub_gets_thousands_of_links_back_from_a_pipe() {
    let lines: Vec<String> = (2..3000)
        .map(|number| entity(&format!("Q{number} P1=Q1")))
        .chain([entity("Q1"), entity(SYMMETRIC)])
        .collect();
    let scratch = Scratch::new();
    assert_holds(
        &scratch.pipe("constraints check --show none --fixes f.ndjson", lines.join("\n")).err,
        "wrote 2,998 edits",
    );
    assert_holds(
        &scratch.pipe("constraints check --local --fixes f.ndjson", "").err,
        "fixes cannot go with --local",
    );
}

#[test]
fn on_random_data_a_store_gives_the_same_fixes_and_they_bring_no_violation() {
    let properties = [
        "P1 P2302=Q21510862 P2302=Q52558054,P2305=Q3,P9729=Q4",
        "P2 P2302=Q21510855,P2306=P3 P2302=Q52558054,P2305=Q5,P6824=P1",
        "P3 P2302=Q19474404 P2302=Q21510864,P2306=P2",
    ];
    let mut offered = 0;
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let mut item = |number| {
            let statements =
                (0..random.usize(..3)).map(|_| format!(" P{}=Q{}", random.u8(1..4), random.u8(1..12)));
            format!("Q{number}{}", String::from_iter(statements))
        };
        let items: Vec<String> = (1..11).map(&mut item).collect();
        let scratch = Scratch::new();
        scratch.write(
            "d",
            dump(&Vec::from_iter(properties.into_iter().chain(items.iter().map(String::as_str)))),
        );
        scratch.run("store create w d");
        let (edits, _) = fixes(&scratch, "d");
        assert_eq!(fixes(&scratch, "w").0, edits, "seed {seed}");
        offered += edits.len();
    }
    assert!(offered > 20, "the generator has lost its balance: {offered}");
}
