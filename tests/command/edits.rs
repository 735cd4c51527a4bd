//! Edits before upload: as input of their own, and laid over entities with `--edit`.

use serde_json::{Value, json};

use crate::common::wiki::Wiki;
use crate::common::{Scratch, assert_holds, dump, entity, property};

const SINGLE_VALUES: [&str; 2] = ["P1 P2302=Q19474404", "P2 P2302=Q19474404"];

/// A statement without an id, whose snaks name no datatypes.
fn statement(property: &str, item: &str) -> Value {
    let value = json!({"type": "wikibase-entityid", "value": {"entity-type": "item", "id": item}});
    json!({"mainsnak": {"snaktype": "value", "property": property, "datavalue": value}, "type": "statement"})
}

fn lines(values: &[Value]) -> String {
    values.iter().map(|value| format!("{value}\n")).collect()
}

#[test]
fn new_entities_are_numbered_in_order_in_every_pass_and_on_any_threads() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &[]);
    let mut text = String::new();
    for number in 1..=3000 {
        text +=
            &lines(&[json!({"claims": [statement("P1", &format!("Q{number}"))], "note": "x".repeat(400)})]);
        text += &dump(&[&format!("Q{number} P{}=Q1", 2 + number % 2)]);
    }
    scratch.write("d", text);
    for threads in [1, 3] {
        let kept = scratch.run(&format!("subset -s s d -j {threads}")).rows();
        let ids: Vec<_> = kept.iter().map(|entity| entity["id"].as_str().unwrap()).collect();
        assert_eq!(ids, (1..=1500).map(|half| format!("Qnew{}", 2 * half)).collect::<Vec<_>>());
    }
    assert_eq!(scratch.ids("d --limit 3"), "Qnew1 Q1 Qnew2");
}

#[test]
fn a_missing_id_is_damage_in_a_dump_and_in_what_has_been_saved() {
    let scratch = Scratch::new();
    for text in [
        "[\n{\"id\":\"Q1\"},\n{\"type\":\"item\",\"claims\":{}}\n]\n",
        "{\"id\":\"Q1\"}\n\n{\"type\":\"item\",\"claims\":{},\"lastrevid\":7}\n",
    ] {
        let ran = scratch.pipe("subset --keep id", text);
        assert_eq!((ran.exit, ran.out.as_str()), (2, "Q1\n"));
        assert_holds(&ran.err, "standard input:3:");
        assert_holds(&ran.err, "has no `id`");
    }
}

#[test]
fn what_is_marked_for_removal_is_not_there() {
    let scratch =
        Scratch::with("<S> Label (en -> .) { :P1 [ :Q5 ] ; :P2 . {0} ; SiteLink . {0} ; Alias . {0} }", &[]);
    let mut marked = statement("P1", "Q4");
    marked["remove"] = "".into();
    let whole = json!({
        "type": "item", "id": "Q1",
        "labels": [{"language": "en", "value": "a"}, {"language": "de", "value": ""}],
        "aliases": {"en": [{"language": "en", "value": "b", "remove": ""}]},
        "sitelinks": {"enwiki": {"site": "enwiki", "title": ""}},
        "claims": {"P1": [marked, statement("P1", "Q5")], "P2": [{"id": "Q1$x", "remove": true}]},
    });
    let mut unlabelled: Value = serde_json::from_str(&entity("Q2 @en=a P1=Q5")).unwrap();
    unlabelled["labels"]["en"]["remove"] = "".into();
    scratch.write("d", lines(&[whole, unlabelled]));
    assert_eq!(scratch.verdicts("-s s d"), "Q1 conforms, Q2 fails");
    assert_eq!(scratch.verdicts("-s s d --strict"), "Q1 conforms, Q2 fails");
}

#[test]
fn snaks_may_be_flat_lists_and_statement_ids_tell_the_entity() {
    let scratch = Scratch::with("<S> { :P1 . {| :P2 [ :Q2 ] |} References {| :P3 [ :Q3 ] |} }", &[]);
    let mut cited = statement("P1", "Q1");
    cited["id"] = "q7$a".into();
    cited["qualifiers"] = json!([statement("P2", "Q2")["mainsnak"]]);
    cited["references"] = json!([{"snaks": [statement("P3", "Q3")["mainsnak"]]}]);
    scratch.write("d", lines(&[json!({"claims": {"P1": [cited]}})]));
    assert_eq!(scratch.verdicts("-s s d"), "Q7 conforms");
}

#[test]
fn new_forms_and_senses_get_ids_and_the_rest_api_has_lexemes() {
    let scratch = Scratch::with(
        "<S> { LexicalCategory [ :Q3 ] ; Forms { GrammaticalFeature [ :Q4 ] ; :P1 [ :Q5 ] } ; Senses . }",
        &[],
    );
    let rest_statement = json!({"property": {"id": "P1", "data_type": "wikibase-item"}, "value": {"type": "value", "content": "Q5"}});
    let rest = json!({
        "id": "L1", "lemmas": {"en": "a"}, "lexical_category": "Q3", "language": "Q2", "statements": {},
        "forms": [{"id": "L1-F1", "representations": {"en": "a"}, "grammatical_features": ["Q4"], "statements": {"P1": [rest_statement]}}],
        "senses": [{"id": "L1-S1", "glosses": {"en": "b"}, "statements": {}}],
    });
    let new = json!({
        "lemmas": {"en": {"language": "en", "value": "a"}}, "lexicalCategory": "Q3",
        "forms": [{"add": "", "grammaticalFeatures": ["Q4"], "claims": [statement("P1", "Q5")]}],
        "senses": [{"add": "", "glosses": {}}],
    });
    scratch.write("d", lines(&[rest, new]));
    assert_eq!(scratch.verdicts("-s s d"), "L1 conforms, Lnew1 conforms");
    assert_eq!(scratch.ids("d --type form,sense"), "L1-F1 L1-S1 Lnew1-Fnew1 Lnew1-Snew1");
}

#[test]
fn a_rest_value_that_looks_like_an_id_is_what_its_property_says() {
    let scratch =
        Scratch::with("<Id> { :P1 [ :Q5 ] }  <Text> { :P1 ExternalIdentifier }  <Time> { :P1 Time }", &[]);
    let statement = json!({"property": {"id": "P1"}, "value": {"type": "value", "content": "Q5"}});
    scratch.write("d", lines(&[json!({"item": {"labels": {"en": "a"}, "statements": {"P1": [statement]}}})]));
    scratch.write("p", property("P1", "external-id"));
    let verdicts = |more: &str| {
        ["Id", "Text", "Time"].map(|shape| scratch.verdicts(&format!("-s s d --shape {shape} {more}")))
    };
    assert_eq!(verdicts(""), ["Qnew1 conforms", "Qnew1 undecided", "Qnew1 fails"]);
    assert_eq!(verdicts("--properties p"), ["Qnew1 fails", "Qnew1 conforms", "Qnew1 fails"]);
}

#[test]
fn a_partial_payload_as_input_gets_a_hint() {
    let scratch = Scratch::with("<S> { :P1 . }", &[]);
    for (payload, is_hinted) in [
        (json!({"id": "Q1", "claims": [statement("P1", "Q5")]}), true),
        (json!({"id": "Q1", "labels": {"en": {"language": "en", "value": "a"}}}), true),
        (json!({"id": "Q1", "data": "{\"claims\": []}"}), true),
        (json!({"type": "item", "claims": [statement("P1", "Q5")]}), false),
        (serde_json::from_str(&entity("Q1 P1=Q5")).unwrap(), false),
    ] {
        assert_eq!(
            scratch.pipe("validate -s s", payload.to_string()).err.contains("--edit"),
            is_hinted,
            "{payload}"
        );
    }
}

#[test]
fn an_edit_changes_what_it_names_and_nothing_else() {
    let scratch = Scratch::with("", &["Q1 @en=a @de=b enwiki dewiki P1=Q5 P1=Q6 P2=Q7", "Q2"]);
    let mut replacement = statement("P1", "Q8");
    replacement["id"] = "q1$5".into();
    let alias = |text: &str, mark: &str| json!({"language": "en", "value": text, mark: ""});
    scratch.write("e", lines(&[
        json!({"id": "Q1", "labels": {"de": {"language": "de", "value": ""}}, "aliases": {"en": ["x", "y"]}}),
        json!({"id": "Q1", "data": {"claims": [replacement, {"id": "Q1$7", "remove": ""}], "aliases": [alias("x", "remove"), alias("z", "add")]}}),
        json!({"id": "Q1", "sitelinks": [{"site": "dewiki", "title": ""}, {"site": "enwiki", "badges": ["Q9"]}]}),
    ]));
    let [after] = &scratch.run("subset --edit e d").rows()[..] else { unreachable!() };
    let each = |list: &Value, pointer: &str| {
        Value::from_iter(list.as_array().unwrap().iter().map(|own| own.pointer(pointer).cloned()))
    };
    assert_eq!(after["labels"], json!({"en": {"language": "en", "value": "a"}}));
    assert_eq!(each(&after["aliases"]["en"], "/value"), json!(["y", "z"]));
    assert_eq!(after["sitelinks"], json!({"enwiki": {"site": "enwiki", "title": "Q1", "badges": ["Q9"]}}));
    assert_eq!(each(&after["claims"]["P1"], "/mainsnak/datavalue/value/id"), json!(["Q8", "Q6"]));
    assert_eq!(after["claims"]["P2"], Value::Null);

    scratch.write(
        "e",
        json!({"id": "Q1", "clear": true, "data": {"claims": [statement("P3", "Q1")]}}).to_string(),
    );
    let cleared = &scratch.run("subset --edit e d").rows()[0];
    assert_eq!(cleared.as_object().unwrap().keys().collect::<Vec<_>>(), ["type", "id", "claims"]);
}

#[test]
fn only_the_faults_that_an_edit_brings_are_reported() {
    let scratch =
        Scratch::with("<S> { :P1 . ; :P2 [ :Q5 ] * ; :P3 . }", &["Q1 P1=Q1 P1=Q2 P1=Q3 P2=Q6", "Q2"]);
    let check = |changes: Value| {
        scratch.write("e", json!({"id": "Q1", "claims": changes}).to_string());
        let ran = scratch.run("validate -s s --edit e d --format jsonl");
        let reasons = ran.rows().into_iter().flat_map(|row| row["reasons"].as_array().unwrap().clone());
        (
            ran.exit,
            reasons
                .map(|reason| reason["property"].as_str().unwrap().to_owned())
                .collect::<Vec<_>>()
                .join(" "),
        )
    };
    assert_eq!(check(json!([statement("P2", "Q5")])), (0, String::new()));
    assert_eq!(
        check(json!([{"id": "Q1$1", "remove": ""}])),
        (0, String::new()),
        "fewer too many is no new fault"
    );
    assert_eq!(check(json!([statement("P1", "Q4")])), (1, "P1".to_owned()));
    assert_eq!(check(json!([statement("P2", "Q6")])), (1, "P2".to_owned()), "the same fault once more");
}

#[test]
fn edits_are_checked_together_also_from_a_pipe() {
    let scratch = Scratch::new();
    let data = dump(&["P1 P2302=Q21510862", "Q1", "Q2", "Q3 P1=Q1"]);
    let link = |from: &str, to: &str| json!({"id": from, "claims": [statement("P1", to)]});
    scratch.write("one", lines(&[link("Q1", "Q2")]));
    scratch.write("both", json!([link("Q1", "Q2"), link("Q2", "Q1")]).to_string());
    let ran = scratch.pipe("constraints check --format jsonl --edit one -", data.clone());
    assert_eq!(ran.rows().iter().map(|row| row["entity"].clone()).collect::<Vec<_>>(), ["Q1"]);
    assert_eq!(scratch.pipe("constraints check --edit both -", data).exit, 0);
}

#[test]
fn an_edit_that_cannot_be_made_is_named_and_the_rest_is_checked() {
    let scratch = Scratch::with("", &[SINGLE_VALUES[0], "Q1 P1=Q5"]);
    scratch.write(
        "e",
        lines(&[
            json!({"id": "Q9", "claims": []}),
            json!({"id": "Q1", "claims": [{"id": "Q1$gone", "remove": ""}]}),
            json!({"id": "Q1", "claims": [statement("P1", "Q6")]}),
        ]),
    );
    let ran = scratch.run("constraints check --edit e d --format jsonl");
    assert_eq!((ran.exit, ran.rows().len()), (2, 2));
    assert_holds(&ran.err, "2 places in the edits or the input could not be used");
    assert_holds(&ran.err, "e:1: this edit changes Q9, which is not in the input");
    assert_holds(&ran.err, "e:2: the edit removes the statement \"Q1$gone\", which Q1 does not have");
}

#[test]
fn without_an_input_an_edit_goes_over_the_entity_on_the_wiki() {
    let scratch = Scratch::new();
    let wiki = Wiki::with(&[SINGLE_VALUES[0], SINGLE_VALUES[1], "Q1 P1=Q5 P1=Q6"]);
    scratch
        .write("e", lines(&[json!({"id": "Q1", "claims": [statement("P2", "Q5"), statement("P2", "Q6")]})]));
    let ran = scratch.run(&format!("constraints check --edit e --format jsonl --wikibase {}", wiki.url));
    assert_eq!(
        ran.rows().iter().map(|row| row["property"].clone()).collect::<Vec<_>>(),
        ["P2", "P2"],
        "{}",
        ran.err
    );
    assert_holds(&ran.err, "left out 2 violations from before the edits");
}

const LEXEME: &str = r#"{"type":"lexeme","id":"L1","forms":[{"id":"L1-F1","grammaticalFeatures":["Q3"]},{"id":"L1-F2"}],"senses":[{"id":"L1-S1"}]}"#;

#[test]
fn an_edit_of_a_form_or_sense_is_one_of_its_lexeme() {
    let scratch = Scratch::with("<S> { Forms { :P1 [ :Q5 ] * } * ; Senses { :P1 [ :Q5 ] * } * }", &[]);
    scratch.write("d", LEXEME);
    for part in ["L1-F1", "L1-S1"] {
        scratch.write("e", json!({"id": part, "claims": [statement("P1", "Q6")]}).to_string());
        assert_eq!(scratch.verdicts("-s s --edit e d"), "L1 fails");
        assert_eq!(scratch.verdicts(&format!("-s s --edit e d --focus {part}")), format!("{part} conforms"));
    }
    assert_eq!(scratch.ids("--edit e d --type form"), "L1-F1 L1-F2");
}

#[test]
fn a_cleared_lexeme_keeps_the_forms_that_the_edit_names() {
    let scratch = Scratch::new();
    scratch.write("d", LEXEME);
    let cleared = |data: Value| {
        scratch.write("e", json!({"id": "L1", "clear": true, "data": data}).to_string());
        scratch.run("subset --edit e d")
    };
    let whole: Value = serde_json::from_str(LEXEME).unwrap();
    assert_eq!(cleared(whole.clone()).rows(), [whole]);
    assert_eq!(
        cleared(json!({"forms": [{"id": "L1-F1"}]})).rows(),
        [json!({"type": "lexeme", "id": "L1", "forms": [{"id": "L1-F1"}]})]
    );
    assert_holds(&cleared(json!({"forms": [{"id": "L1-F9"}]})).err, "L1-F9, which L1 does not have");
}

#[test]
fn an_edit_that_is_not_understood_is_refused() {
    let scratch = Scratch::with("<S> { :P1 . * }", &["Q1 P1=Q5"]);
    scratch.write("l", LEXEME);
    let plain = statement("P1", "Q6");
    let with = |key: &str, value: &str| {
        let mut statement = plain.clone();
        statement[key] = value.into();
        json!({"id": "Q1", "claims": [statement]})
    };
    let run = |edit: Value| {
        scratch.write("e", edit.to_string());
        scratch.run("validate -s s --edit e d l")
    };
    for (edit, words) in [
        (json!({"id": "Q1", "labels": {}, "claim": [plain]}), "unknown member `claim`"),
        (json!({"id": "Q1", "statement": {"property": {"id": "P1"}}}), "unknown member `statement`"),
        (json!({"id": "Q1", "data": {"patch": [{"op": "add"}]}}), "unknown member `patch`"),
        (json!({"id": "L1", "forms": [{"id": "L1-F1", "claim": [plain]}]}), "L1-F1 has the unknown member"),
        (with("remove", ""), "removes a statement without giving its `id`"),
        (with("id", "Q2$1"), "whose id belongs to Q2"),
    ] {
        let ran = run(edit);
        assert_holds(&ran.err, words);
        assert_eq!(ran.exit, 2);
    }
    for edit in [
        json!({"id": "Q1", "data": {}}),
        json!({"id": "Q1", "type": "item", "lastrevid": 7}),
        json!({"id": "Q1", "claims": [plain], "note": "mine"}),
        with("id", "q1$new"),
    ] {
        assert_eq!(run(edit.clone()).exit, 0, "{edit}");
    }
}

/// The exit, and the messages, for an edit of the entities in `d`.
fn new_faults(scratch: &Scratch, edit: &str) -> (i32, Vec<String>) {
    scratch.write("e", edit);
    let ran = scratch.run("validate -s s --edit e d --format jsonl");
    let reasons = ran.rows().into_iter().flat_map(|row| row["reasons"].as_array().unwrap().clone());
    (ran.exit, reasons.map(|reason| reason["message"].as_str().unwrap().to_owned()).collect())
}

#[test]
fn a_bad_value_hides_no_fault_of_its_qualifiers() {
    let schema = "<S> { :P1 [ :Q5 ] {| :P2 [ :Q5 ] ? |} }";
    let (exit, messages) = new_faults(&Scratch::with(schema, &["Q1 P1=Q6"]), &entity("Q1 P1=Q6,P2=Q7"));
    assert_eq!((exit, messages.len()), (1, 1), "{messages:?}");
    assert_holds(&messages[0], "Q7");

    let mended = new_faults(&Scratch::with(schema, &["Q1 P1=Q6,P2=Q7"]), &entity("Q1 P1=Q5,P2=Q7"));
    assert_eq!(mended, (0, Vec::new()));
}

#[test]
fn a_fault_of_a_form_hides_no_other() {
    // `Unique` makes the schema look its references up in an index.
    for more in ["", "; :P9 Unique ?"] {
        let scratch = Scratch::with(&format!("<S> {{ Forms {{ :P1 [ :Q5 ] * ; :P2 . ? }} * {more} }}"), &[]);
        let forms = [entity("L1-F1 P1=Q6 P2=a P2=b"), entity("L1-F2")].join(",");
        scratch.write("d", format!(r#"{{"type":"lexeme","id":"L1","forms":[{forms}]}}"#));
        let adding = |item: &str| json!({"id": "L1-F1", "claims": [statement("P1", item)]}).to_string();

        let (exit, messages) = new_faults(&scratch, &adding("Q7"));
        assert_eq!((exit, messages.len()), (1, 1), "{messages:?}");
        assert_holds(&messages[0], "in L1-F1, P1 is Q7");
        assert_eq!(new_faults(&scratch, &adding("Q5")), (0, Vec::new()));
        assert_eq!(new_faults(&scratch, &entity("L1-F1 P1=Q5")), (0, Vec::new()), "the first is mended");

        let moved = entity("L1-F1 P1=Q6 P2=a").replace(r#""P2":["#, r#""P2":[{"id":"L1-F1$3","remove":""},"#);
        let (exit, messages) = new_faults(&scratch, &(moved + &entity("L1-F2 P2=a P2=b")));
        assert_eq!((exit, messages.len()), (1, 1), "{messages:?}");
        assert_holds(&messages[0], "in L1-F2, ");
    }
}

#[test]
fn mending_part_of_an_alternative_brings_no_fault() {
    let scratch = Scratch::with("<S> { :P1 . ; :P2 . } OR { :P3 . ; :P4 [ :Q5 ] }", &["Q1"]);
    assert_eq!(new_faults(&scratch, &entity("Q1 P3=a")), (0, Vec::new()));
    assert_eq!(new_faults(&scratch, &entity("Q1 P3=a P4=Q6")).0, 1);
}

#[test]
fn a_further_qualifier_that_is_not_allowed_is_a_new_violation() {
    let scratch = Scratch::with("", &["P1 P2302=Q21510851,P2306=P2", "Q1 P1=a,P3=x,P4=x"]);
    for (after, exit) in [
        ("Q1 P1=a,P3=x,P4=x,P5=x", 1),
        ("Q1 P1=a,P3=x,P5=x", 1),
        ("Q1 P1=a,P3=x,P4=x,P2=x", 0),
        ("Q1 P1=a,P4=x", 0),
    ] {
        scratch.write("e", entity(after));
        assert_eq!(scratch.run("constraints check --edit e d").exit, exit, "{after}");
    }
}

#[test]
fn quick_statements_are_named_as_what_cannot_be_read() {
    let scratch = Scratch::with("<S> { }", &["Q1"]);
    for commands in ["Q1\tP1\tQ2\n", "-Q1|P1|Q2", "CREATE\nLAST\tP1\tQ2", "qid,P1\nQ1,Q2"] {
        scratch.write("e", commands);
        let ran = scratch.run("validate -s s --edit e d");
        assert_eq!(ran.exit, 2);
        assert_holds(&ran.err, "e: QuickStatements cannot be read");
    }
}
