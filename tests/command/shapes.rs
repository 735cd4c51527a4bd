//! Several shapes in one run: repeated schemas, shape maps, and the schemas that classes name.

use serde_json::{Value, json};

use crate::common::wiki::Wiki;
use crate::common::{Ran, Scratch, assert_holds, dump, entity, finish};

const BORN: &str = "<S> { :P19 @<Place> }\n<Place> { :P17 . + }";
const WORLD: [&str; 4] = ["Q1 @en=Ann P31=Q5 P19=Q9", "Q2 P31=Q5~ P19=Q8 P1=x P2=+5", "Q8 P17=Q7", "Q9"];

fn rows(ran: &Ran) -> Vec<String> {
    assert_ne!(ran.exit, 2, "{}", ran.err);
    let cells =
        |row: &Value| ["id", "shape", "verdict"].map(|name| row[name].as_str().unwrap().to_owned()).join(" ");
    ran.rows().iter().map(cells).collect()
}

fn by_map(scratch: &Scratch, map: &str) -> Ran {
    let mut command = scratch.command("validate -s s d --format jsonl --offline --shape-map");
    command.arg(map);
    finish(command, Vec::new())
}

#[test]
fn the_rows_of_an_entity_come_in_the_order_of_the_shapes() {
    let scratch = Scratch::with(BORN, &WORLD);
    scratch.write("t", "<T> { :P31 . }");
    let ran = scratch.run("validate -s s -s t --claim P19 --format jsonl d");
    assert_eq!(rows(&ran), ["Q1 S fails", "Q1 T conforms", "Q2 S conforms", "Q2 T conforms"]);
    assert_holds(&ran.err, "2 entities judged against S (of 4 read): 1 conforming, 1 failing");
    assert_holds(&ran.err, "2 entities judged against T (of 4 read): 2 conforming");
    assert_holds(&ran.err, "S: P19 is not a match for <Place>");
    assert_eq!(ran.exit, 1);

    let ran = scratch.run("validate -s s --shape Place --shape S --focus Q8 --format jsonl d");
    assert_eq!(rows(&ran), ["Q8 Place conforms", "Q8 S fails"]);
}

#[test]
fn shapes_with_one_label_are_told_apart_in_reports_baselines_and_statistics() {
    let scratch = Scratch::with("<S> { :P1 . }", &["Q1"]);
    scratch.write("t", "<S> { :P1 . }");
    scratch.run("validate -s s -s t d -o old.jsonl --stats lines.csv");
    assert_eq!(
        scratch.read("lines.csv").lines().skip(1).collect::<Vec<_>>(),
        ["1,P1,1,1,0,0,,s#S", "1,P1,1,1,0,0,,t#S"]
    );

    let first_row = scratch.read("old.jsonl").lines().next().unwrap().to_owned();
    scratch.write("old.jsonl", first_row);
    let ran = scratch.run("validate -s s -s t d --baseline old.jsonl --format jsonl");
    assert_eq!(rows(&ran), ["Q1 t#S fails"]);
    assert_holds(&ran.err, "1 new, 0 mended, 1 unchanged\n");

    assert_holds(&scratch.run("validate -s s -s t d --shape S").err, "`S` could be `s#S` or `t#S`");
    assert_holds(&scratch.run("validate -s s -s t d --format wikitext").out, "t#S, fails");
    assert_holds(&scratch.run("validate -s s -s t d --format csv").out, "Q1,t#S,fails,P1");
}

#[test]
fn a_shape_map_chooses_by_ids_and_patterns() {
    let scratch = Scratch::with(BORN, &WORLD);
    let cases: [(&str, &[&str]); 9] = [
        ("{FOCUS wdt:P31 wd:Q5}@<S>, wd:Q9@<Place>", &["Q1 S fails", "Q9 Place fails"]),
        ("{FOCUS p:P31 _}@START", &["Q1 S fails", "Q2 S conforms"]),
        ("{_ wdt:P19 FOCUS}@<Place>", &["Q8 Place conforms", "Q9 Place fails"]),
        ("{wd:Q2 wdt:P19 FOCUS} @ :Place", &["Q8 Place conforms"]),
        ("{FOCUS wdt:P1 'x'}@<S>, {FOCUS wdt:P2 5.0}@<Place>", &["Q2 S conforms", "Q2 Place fails"]),
        ("Q2@<S>, <http://www.wikidata.org/entity/Q2>@START # twice", &["Q2 S conforms"]),
        (
            "PREFIX e: <https://a.example/entity/>\ne:Q8@!<http://a.example/Place>/\"why\"",
            &["Q8 Place conforms"],
        ),
        (
            r#"[{"node": "http://www.wikidata.org/entity/Q2", "shape": {"term": "START"}}]"#,
            &["Q2 S conforms"],
        ),
        ("{FOCUS a wikibase:Lexeme}@<S>", &[]),
    ];
    for (map, expected) in cases {
        assert_eq!(rows(&by_map(&scratch, map)), expected, "{map}");
    }
    let ran = by_map(&scratch, "wd:Q2@<S>, wd:Q77@<S>");
    assert_holds(&ran.err, "the input lacks 1 id in focus: Q77");
    assert_eq!(ran.exit, 3);
}

#[test]
fn a_faulty_shape_map_is_refused_with_its_place() {
    let scratch = Scratch::with(BORN, &WORLD);
    for (map, message) in [
        ("wd:Q1", "column 6, at the end: expected `@` and a shape"),
        ("wd:Q1@<S>,\n{FOCUS ex:P1 _}@<S>", "line 2, column 8, at `ex:P1`: this prefix is not known"),
        ("{FOCUS rdfs:label _}@<S>", "expected a property"),
        ("{wd:Q1 wdt:P1 wd:Q2}@<S>", "FOCUS as its subject or its object"),
        ("{FOCUS wdt:P1 \"x}@<S>", "this string is never closed"),
        ("wd:Q1@<Plaec>", "did you mean `Place`?"),
        ("d", "for that file, write @d"),
        ("[{}]", "missing field `node`"),
    ] {
        let ran = by_map(&scratch, map);
        assert_holds(&ran.err, message);
        assert_eq!(ran.exit, 2);
    }
}

#[test]
fn results_are_written_as_a_shape_map_that_can_be_read_again() {
    let scratch = Scratch::with(BORN, &["Q1 P19=Q9", "Q2 P19=Q3", "Q3 P17=Q7 P19=Q2"]);
    scratch.run("validate -s s d -o results.sm");
    let node = "<http://www.wikidata.org/entity/Q";
    assert_eq!(scratch.read("results.sm"), format!("{node}1>@?<S>,\n{node}2>@<S>,\n{node}3>@!<S>\n"));

    let ran = scratch.run("validate -s s d --shape-map @results.sm --format shape-map-json");
    let results: Value = serde_json::from_str(&ran.out).unwrap();
    assert_eq!(
        results[1],
        json!({"node": "http://www.wikidata.org/entity/Q2", "shape": "S", "status": "conformant"})
    );
    assert_eq!([&results[0]["status"], &results[2]["status"]], ["unknown", "nonconformant"]);
    assert_eq!(scratch.run("validate -s s d --show none --format shape-map-json").out, "[]\n");
    assert_eq!(scratch.run("constraints check d --format shape-map").exit, 2);
}

#[test]
fn a_map_of_results_finds_its_shapes_among_several_schemas() {
    let scratch = Scratch::with(BORN, &["Q1 P19=Q1"]);
    scratch.write("t", "<Place> { :P19 . }");
    scratch.run("validate -s s -s t d -o all.sm");
    assert_eq!(
        rows(&scratch.run("validate -s s -s t d --shape-map @all.sm --format jsonl")),
        ["Q1 S fails", "Q1 t#Place conforms"]
    );

    scratch.run("validate -s t d --show fails -o failing.sm");
    let ran = scratch.run("validate -s t d --shape-map @failing.sm");
    assert_holds(&ran.err, "the shape map is empty");
    assert_eq!(ran.exit, 0);
}

#[test]
fn a_baseline_outlasts_a_schema_that_is_added_or_dropped() {
    let scratch = Scratch::with("<S> { :P1 . }", &["Q1"]);
    scratch.write("t", "<S> { :P2 . }");
    scratch.run("validate -s s d -o one.jsonl");
    assert_eq!(
        rows(&scratch.run("validate -s s -s t d --baseline one.jsonl --format jsonl")),
        ["Q1 t#S fails"]
    );
    scratch.run("validate -s s -s t d -o both.jsonl");
    assert_eq!(scratch.run("validate -s t d --baseline both.jsonl").exit, 0);
}

#[test]
fn a_redirect_in_a_map_stands_for_its_target() {
    let scratch = Scratch::with(BORN, &[]);
    scratch.write(
        "d",
        format!(
            "{}\n{}\n{}\n",
            json!({"entity": "Q56", "redirect": "Q8"}),
            entity("Q8 P17=Q7"),
            entity("Q1 P19=Q56")
        ),
    );
    for is_stored in [false, true] {
        if is_stored {
            std::fs::rename(scratch.path("d"), scratch.path("file")).unwrap();
            scratch.run("store create d file");
        }
        for map in ["Q56@<Place>", "{Q1 wdt:P19 FOCUS}@<Place>"] {
            let ran = by_map(&scratch, map);
            assert_eq!((rows(&ran), ran.exit), (vec!["Q8 Place conforms".to_owned()], 0));
            assert_holds(&ran.err, "Q56 is a redirect, so Q8 is taken in its place");
        }
    }
}

#[test]
fn lexemes_are_chosen_by_their_language() {
    let scratch = Scratch::with("<S> {}", &[]);
    scratch.write("d", r#"{"id":"L1","language":"Q1"} {"id":"L2","language":"Q2"}"#);
    assert_eq!(rows(&by_map(&scratch, "{FOCUS dct:language wd:Q2}@START")), ["L2 S conforms"]);
}

fn class(notation: &str, schemas: &[&str]) -> String {
    let mut class: Value = serde_json::from_str(&entity(notation)).unwrap();
    let statement = |id| {
        let value = json!({"type": "wikibase-entityid", "value": {"id": id, "entity-type": "entity-schema"}});
        json!({"mainsnak": {"snaktype": "value", "datavalue": value, "datatype": "entity-schema"}, "rank": "normal"})
    };
    class["claims"]["P12861"] = schemas.iter().map(statement).collect();
    class.to_string() + "\n"
}

#[test]
fn an_entity_is_held_against_the_schemas_of_its_classes_and_of_those_above() {
    let scratch = Scratch::new();
    scratch
        .write("d", dump(&["Q1 P31=Q5 P19=Q2", "Q2 P31=Q7", "Q3 P31=Q5 P31=Q6", "Q4 P31=Q5~", "Q7 P279=Q6"]));
    scratch.write("classes", class("Q5", &["E10"]) + &class("Q6 P279=Q7", &["E20"]) + &class("Q8", &["E30"]));
    scratch.write("E10.shex", "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\n<human> { wdt:P19 . }");
    scratch.write("E20.wshex", "<S> {}");
    let expected = ["Q1 E10#human conforms", "Q2 E20#S conforms", "Q3 E10#human fails", "Q3 E20#S conforms"];
    assert_eq!(rows(&scratch.run("validate --by-class --offline --format jsonl d classes")), expected);
    scratch.run("validate --by-class --offline d classes --show fails -o failing.sm");
    assert_eq!(
        rows(&scratch.run("validate --offline --format jsonl d --shape-map @failing.sm")),
        ["Q3 human fails"]
    );
    scratch.run("store create wd d classes");
    assert_eq!(rows(&scratch.run("validate --by-class --offline --format jsonl wd")), expected);

    scratch.write("edit", r#"{"id":"Q4","data":{"claims":[{"mainsnak":{"snaktype":"value","property":"P31","datavalue":{"type":"wikibase-entityid","value":{"id":"Q5"}}}}]}}"#);
    let ran = scratch.run("validate --by-class --offline --format jsonl wd --edit edit");
    assert_eq!(rows(&ran), ["Q4 E10#human fails"]);

    scratch.write("E20.wshex", "<S> {");
    let ran = scratch.run("validate --by-class --offline d classes");
    assert_holds(&ran.err, "no entity is held against E20: it has errors");
    assert_holds(&ran.out, "Q3 fails E10#human");
    assert_eq!(ran.exit, 2);

    let ran = scratch.run("validate --by-class --offline d");
    assert_holds(&ran.err, "knows no schemas of 2 classes that the input lacks, such as Q5");
    assert_holds(&ran.err, "no class of the chosen entities names an EntitySchema");
}

#[test]
fn without_inputs_the_entities_of_a_map_are_fetched() {
    let wiki = Wiki::with(&WORLD);
    let ran = Scratch::with(BORN, &[])
        .run(&format!("validate -s s --shape-map Q2@START --format jsonl --wikibase {}", wiki.url));
    assert_eq!(rows(&ran), ["Q2 S conforms"]);
    assert_eq!(wiki.batches(), ["Q2", "Q8"]);
}
