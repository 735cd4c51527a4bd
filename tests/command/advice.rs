//! The advice that `check` gives, as text and as data, and the fixes that it makes.

use std::path::Path;

use serde_json::{Value, json};
use wshex::{Rules, Schema, SchemaReader};

use crate::common::{Scratch, assert_holds, entity, property};

const PREFIXES: &str = "PREFIX wdt: <http://www.wikidata.org/prop/direct/>
PREFIX p: <http://www.wikidata.org/prop/>
PREFIX ps: <http://www.wikidata.org/prop/statement/>
PREFIX psv: <http://www.wikidata.org/prop/statement/value/>
PREFIX pq: <http://www.wikidata.org/prop/qualifier/>
PREFIX pr: <http://www.wikidata.org/prop/reference/>
PREFIX prov: <http://www.w3.org/ns/prov#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX wikibase: <http://wikiba.se/ontology#>
";

/// With the schema in `s`, and in `p` an item property P1, a string P2, a time P3, a URL P4 and a quantity P5.
fn with_properties(body: &str) -> Scratch {
    let scratch = Scratch::with(&format!("{PREFIXES}{body}"), &["Q1 P1=Q5"]);
    let datatypes =
        [("P1", "wikibase-item"), ("P2", "string"), ("P3", "time"), ("P4", "url"), ("P5", "quantity")];
    scratch.write("p", datatypes.map(|(id, datatype)| property(id, datatype)).join("\n"));
    scratch
}

fn rows(scratch: &Scratch, arguments: &str) -> Vec<Value> {
    scratch.run(&format!("check --offline --format jsonl {arguments}")).rows()
}

fn codes(scratch: &Scratch, arguments: &str) -> String {
    let rows = rows(scratch, arguments);
    rows.iter().map(|row| row["code"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

fn fixed(text: &str) -> String {
    SchemaReader::default().fix("s", text).0
}

#[test]
fn the_page_lists_every_code_once() {
    let page = include_str!("../../docs/diagnostics.md").split_once("\n## Codes").unwrap().1;
    let listed: Vec<&str> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    assert_eq!(listed, wshex_parser::codes::ALL);
}

fn gather_sources(folder: &Path, sources: &mut Vec<(String, String)>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            gather_sources(&path, sources);
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            sources.push((path.display().to_string(), std::fs::read_to_string(path).unwrap()));
        }
    }
}

#[test]
fn every_diagnostic_is_given_a_code_and_every_code_is_used() {
    let mut sources = Vec::new();
    for folder in [
        "src/schema",
        "wshex-parser/src",
        "shex-to-wshex/src",
        "wikibase-rules/src",
        "wshex-validator/src/compile",
    ] {
        gather_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut sources);
    }
    for (name, text) in &sources {
        let made = text.matches("Diagnostic::error(").count() + text.matches("Diagnostic::warning(").count();
        assert!(text.matches(".code(").count() >= made, "{name} makes a diagnostic without a code");
    }
    for code in wshex_parser::codes::ALL {
        let constant = format!("codes::{}", code.to_uppercase().replace('-', "_"));
        assert!(sources.iter().any(|(_, text)| text.contains(&constant)), "nothing gives {code}");
    }
}

#[test]
fn a_diagnostic_is_shown_with_its_code_and_written_as_data() {
    let scratch = Scratch::with("<É> { :P1 Tme }", &[]);
    assert_holds(&scratch.run("check s").err, "error[unknown-keyword]: `Tme` is no keyword");
    let edit = json!({"file": "s", "line": 1, "column": 11, "end_line": 1, "end_column": 14, "text": "Time"});
    let row = json!({
        "is_error": true, "code": "unknown-keyword", "message": "`Tme` is no keyword", "help": "did you mean `Time`?",
        "file": "s", "line": 1, "column": 11, "end_line": 1, "end_column": 14, "is_fixed": false,
        "fixes": [{"title": "write `Time`", "is_safe": true, "edits": [edit]}],
    });
    assert_eq!(rows(&scratch, "s"), [row]);
    assert_eq!(rows(&scratch, "--fix s")[0]["is_fixed"], true);
}

#[test]
fn a_test_that_misses_the_datatype_is_warned_of() {
    for constraint in [
        "wdt:P1 xsd:string",
        "wdt:P2 IRI",
        "wdt:P1 [ wd:Q5 'x' ]",
        "wdt:P1 [ wd:P5 ]",
        "wdt:P2 [ @en ]",
        "wdt:P2 MinInclusive 5",
        "wdt:P3 @<Entity>",
        "wdt:P3 IRI OR BNODE OR xsd:decimal",
        "p:P1 { ps:P1 LITERAL }",
        "p:P1 { pq:P3 xsd:decimal }",
        "p:P1 { prov:wasDerivedFrom { pr:P4 xsd:string } }",
        "p:P1 { psv:P1 . }",
        "p:P3 { psv:P3 { wikibase:quantityUnit . } }",
        "^wdt:P2 .",
        ":P1 String",
        ":P1 . {| :P3 Quantity |}",
        ":P1 . References {| :P2 [ :Q5 ] |}",
        ":P3 { Unit . }",
        ":P2 InstanceOf [ :Q5 ]",
    ] {
        let prefix = if constraint.starts_with(':') { "" } else { "wdt" };
        let scratch = with_properties(&format!("<S> {{ {constraint} }} <Entity> {{ {prefix}:P1 . }}"));
        assert_eq!(codes(&scratch, "--properties p s"), "wrong-datatype", "{constraint}");
        assert_eq!(codes(&scratch, "s"), "", "{constraint}");
    }
}

#[test]
fn a_test_that_can_be_passed_is_not() {
    for constraint in [
        "wdt:P1 IRI OR xsd:string",
        "wdt:P1 NOT LITERAL",
        "wdt:P1 [ wd:~ ]",
        "wdt:P2 IRI {0}",
        "wdt:P2 { wdt:P1 . ? }",
        "wdt:P4 [ <https://example.org/>~ ]",
        "wdt:P9 xsd:string",
        "p:P5 { psv:P5 { wikibase:quantityUnit . } }",
        ":P3 SomeValue OR Time",
        ":P5 Quantity { Unit . }",
    ] {
        let scratch = with_properties(&format!("<S> {{ {constraint} }}"));
        assert_eq!(codes(&scratch, "--properties p s"), "", "{constraint}");
    }
}

#[test]
fn a_known_datatype_takes_the_place_of_a_guess() {
    let found = rows(&with_properties("<S> { wdt:P3 xsd:integer ? }"), "--properties p s");
    assert_eq!(found.len(), 1, "{found:?}");
    assert_holds(found[0]["help"].as_str().unwrap(), "write `xsd:dateTime`");
}

#[test]
fn datatypes_come_from_a_store_and_serve_a_conversion() {
    let scratch = with_properties("<S> { wdt:P1 xsd:string }");
    assert_eq!(scratch.run("store create st p").exit, 0);
    assert_eq!(codes(&scratch, "--properties st s"), "wrong-datatype");
    assert_holds(&scratch.run("convert --properties p s").err, "P1 holds items");
}

#[test]
fn advice_is_in_the_language_of_the_file() {
    for (body, code, help) in [
        ("<S> { wdt:P1 [ wd:5 ] }", "not-an-entity", "write `wd:Q5`"),
        ("<S> { wdt:P1 [ wd:q5 ] }", "not-an-entity", "write `wd:Q5`"),
        ("<S> { :P1 InstanceOf [ :5 ] }", "not-an-entity", "write `:Q5`"),
        ("<S> { wdt:P1 [ Q5 ] }", "missing-prefix", "write `wd:Q5`"),
        ("<S> { wdt:P3 Time }", "mixed-languages", "write `xsd:dateTime`"),
        ("<S> { wdt:P1 wdt:P5 ? }", "predicate-as-value", "write `{ wdt:P5 . }`"),
        ("<S> { wdt:P4 [ <https://example.org/> ] }", "iri-for-identifier", "--properties"),
        ("<S> { rdfs:label [ @en ] }", "other-languages", "--loose"),
        ("<S> Label (en -> [ 'x' ])", "impossible-value", "write `'x'@en`"),
        ("<S> { rdfs:label @<en> } <en> [ @en ]", "other-languages", "--loose"),
        ("<S> { rdfs:label xsd:string + }", "wrong-datatype", "write `rdf:langString`"),
        ("<S> { wdt:P3 date }", "unexpected-token", "write `xsd:dateTime`"),
        ("", "no-shapes", "wdt:P31"),
    ] {
        let found = rows(&with_properties(body), "s");
        assert_eq!((found.len(), &found[0]["code"]), (1, &json!(code)), "{body}: {found:?}");
        assert_holds(found[0]["help"].as_str().unwrap(), help);
    }
    for body in ["<S> EXTRA rdfs:label { rdfs:label [ @en ] }", "<S> { rdfs:label [ @en ] ; rdfs:label . * }"]
    {
        assert_eq!(codes(&with_properties(body), "s"), "", "{body}");
    }
}

#[test]
fn a_wrong_prefix_is_reported_once_where_it_is_declared() {
    for (directive, body) in [
        ("wd: <https://www.wikidata.org/wiki/>", "wdt:P1 [ wd:Q5 wd:Q6 ] ; wdt:P2 [ wd:Q7 ]"),
        ("wd: <https://www.wikidata.org/wiki/>", ":P1 [ wd:Q5 wd:Q6 ]"),
        ("wdt: <http://example.org/>", "p:P1 . ; wdt:P1 . ; wdt:P2 ."),
        ("pq: <http://www.wikidata.org/prop/reference/>", "p:P1 { pq:P2 . ; pq:P3 . }"),
        (
            "prov: <http://example.org/prov>",
            "p:P1 { prov:wasDerivedFrom . } ; p:P2 { prov:wasDerivedFrom . }",
        ),
        ("p: <http://www.wikidata.org/prop/direct/>", "p:P1 { ps:P1 . } ; p:P2 { ps:P2 . }"),
        ("xsd: <http://example.org/xsd#>", "wdt:P2 xsd:string ; wdt:P3 xsd:dateTime"),
    ] {
        let scratch = with_properties(&format!("PREFIX {directive}\n<#S> {{ {body} }}"));
        scratch.write("main", "IMPORT <s>\nstart = @<#S>");
        for name in ["s", "main"] {
            let found = rows(&scratch, name);
            let places: Vec<_> =
                found.iter().map(|row| json!([row["code"], row["file"], row["line"]])).collect();
            assert_eq!(places, [json!(["wrong-prefix", "s", 10])], "{directive} from {name}");
        }
    }
}

#[test]
fn imported_shapes_that_nothing_reaches_are_silent() {
    let scratch = with_properties("IMPORT <lib>\nstart = @<S>\n<S> { p:P1 @<lib#Used> }");
    let library = "# SELECT ?item WHERE { ?item wdt:P1 wd:Q5 }\n<#Used> { ps:P1 .  # in use\n}\n\
                   # above\n<#Idle> { wdt:P1 wd:Q5  # inside\n}  # beside\n";
    scratch.write("lib", format!("{PREFIXES}{library}"));
    for syntax in ["wshex", "shex"] {
        let converted = scratch.run(&format!("convert s --to {syntax}"));
        assert_eq!(converted.err, "");
        let comments: Vec<&str> =
            converted.out.lines().filter_map(|line| Some(line.split_once("# ")?.1)).collect();
        assert_eq!(comments, ["in use"]);
    }
    let schema = Schema::from_file(scratch.path("s")).unwrap();
    assert_eq!(schema.warnings_for_shape("S").warnings(), 0);
    assert_holds(&schema.warnings_for_shape("Idle").to_string(), "write `[ wd:Q5 ]`");
}

#[test]
fn a_library_of_statement_shapes_is_called_that() {
    let scratch =
        with_properties("<R> { pr:P4 . } <A> { ps:P1 . ; prov:wasDerivedFrom @<R> } <B> { ps:P2 . }");
    assert_eq!(codes(&scratch, "s"), "no-entity-shape");
}

#[test]
fn a_helper_that_stands_first_is_warned_of_unless_a_shape_is_chosen() {
    for body in [
        "<Helper> { :P2 . } <Main> { :P1 @<Helper> }",
        "<Helper> { wdt:P2 . } <Main> { wdt:P1 @<Helper> }",
        "<Helper> { ps:P1 . } <Main> { p:P1 @<Helper> }",
    ] {
        let scratch = with_properties(body);
        assert_eq!(codes(&scratch, "s"), "helper-shape-first", "{body}");
        assert_holds(&scratch.run("validate -s s d").err, "--shape Main");
        assert_eq!(scratch.verdicts("-s s d"), "Q1 fails");
        assert_eq!(Schema::from_file(scratch.path("s")).unwrap().warnings_for_shape("Main").warnings(), 0);
    }
    for body in ["<A> { :P1 @<B> } <B> { :P1 @<A> }", "<A> { :P1 . } <Stricter> @<A> AND { :P2 . }"] {
        assert_eq!(codes(&with_properties(body), "s"), "", "{body}");
    }
}

#[test]
fn a_term_can_be_tested_against_a_bare_text() {
    let text = "<S> Label (en -> \"Ann\") Description (de -> \"x\" ?) Alias (en -> \"y\" *)\n";
    let scratch = Scratch::with(text, &[]);
    let labelled = |id: &str, label: &str| {
        let mut item: Value = serde_json::from_str(&entity(id)).unwrap();
        item["labels"] =
            json!({"en": {"language": "en", "value": label}, "de": {"language": "de", "value": "Ann"}});
        item.to_string()
    };
    scratch.write("d", [labelled("Q1", "Ann"), labelled("Q2", "Anna")].join("\n"));
    assert_eq!(scratch.pipe("fmt", text).out, text);
    assert_eq!(scratch.verdicts("-s s d"), "Q1 conforms, Q2 fails");
    for syntax in ["wshex", "shex", "json"] {
        scratch.write("c", scratch.run(&format!("convert s --to {syntax}")).out);
        assert_eq!(scratch.verdicts("-s c d"), "Q1 conforms, Q2 fails", "{syntax}");
    }
}

#[test]
fn evident_errors_are_mended() {
    let other = "PREFIX p: <https://wiki.example/prop/>\n";
    for (broken, mended) in [
        ("<S> { :P1 . :P2 . , :P3 [ Q5, Q6 ] } .", "<S> { :P1 . ; :P2 . ; :P3 [ :Q5 :Q6 ] } "),
        ("<S> { :P1 Tme ; :P2 [ “x” ] ; :P3 ? }", "<S> { :P1 Time ; :P2 [ \"x\" ] ; :P3 . ? }"),
        ("<S> { :P1 [ :Q5 ; :P2 ( @<s>|Item ) }", "<S> { :P1 [ :Q5 ] ; :P2 ( @<S> OR Item ) }"),
        (":S {\n  :P1 .\n:T [ :Q5 ]", ":S {\n  :P1 .\n}\n:T [ :Q5 ]"),
        ("<S> {\n<T> {}", "<S> { }\n<T> {}"),
        ("<S> {\n  :P1 .  # one\n\n<T> {}", "<S> {\n  :P1 .  # one\n}\n\n<T> {}"),
        ("<S> {\n  :P1 {\n    :P2 .\n  + ;\n  :P3 .\n}", "<S> {\n  :P1 {\n    :P2 .\n  } + ;\n  :P3 .\n}"),
        ("<S> {\n  :P1 { :P2 . ;\n  :P3 .\n}", "<S> {\n  :P1 { :P2 . } ;\n  :P3 .\n}"),
        (&format!("{other}<S> {{ P:P1 . ; P:P2 . }}"), &format!("{other}<S> {{ p:P1 . ; p:P2 . }}")),
        (
            &format!("{other}<S> {{ wdt:P1 . }}"),
            &format!("{other}PREFIX wdt: <https://wiki.example/prop/direct/>\n<S> {{ wdt:P1 . }}"),
        ),
    ] {
        assert_eq!(fixed(broken), mended);
    }
    let rule = "<r> IF {\n  ?a :P1 ?b\n  ?b P2 ?c\n} THEN { ?a :P3 ?c }";
    assert_eq!(Rules::fix("r", rule).0, "<r> IF {\n  ?a :P1 ?b ;\n  ?b :P2 ?c\n} THEN { ?a :P3 ?c }");
}

#[test]
fn what_has_several_readings_is_left_alone() {
    for text in [
        "<S> { :P1 { :P2 . ; :P3 . }",
        "<S> { :P1\n:P2 . }",
        "<S> { :P1 :Q5 :Q6 }",
        "<S> { :P1 @<Place2> } <Place1> {}",
        "<S> { :P1 [ 1,5 ] }",
        "<S> { ex:P1 . }",
        "<S> { :P1 :Q5 }",
    ] {
        assert_eq!(fixed(text), text);
    }
}

#[test]
fn more_errors_than_one_run_reports_are_mended() {
    let constraints: Vec<String> = (1..=250).map(|number| format!(":P{number} .")).collect();
    assert_eq!(
        fixed(&format!("<S> {{ {} }}", constraints.join("\n"))),
        format!("<S> {{ {} }}", constraints.join(" ;\n"))
    );
}

#[test]
fn a_mended_file_keeps_its_encoding_and_line_ends() {
    let broken = "\u{feff}# é😀\r\n<S> {\r\n  :P1 .\r\n  :P2 .\r\n";
    let mended = "\u{feff}# é😀\r\n<S> {\r\n  :P1 . ;\r\n  :P2 .\r\n}\r\n";
    let encoders: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encoders {
        let scratch = Scratch::new();
        scratch.write("s", encode(broken));
        let ran = scratch.run("check --fix s");
        assert_holds(&ran.err, "s: fixed 2 errors; now ok");
        assert_eq!((ran.exit, std::fs::read(scratch.path("s")).unwrap()), (0, encode(mended)));
    }
}

#[test]
fn an_import_is_never_changed() {
    let scratch = Scratch::with("IMPORT <lib>\n<S> { :P1 . :P2 . }", &[]);
    scratch.write("lib", "<T> { :P1 . :P2 . }");
    assert_eq!(scratch.run("check --fix s").exit, 1);
    assert_eq!(scratch.read("s"), "IMPORT <lib>\n<S> { :P1 . ; :P2 . }");
    assert_eq!(scratch.read("lib"), "<T> { :P1 . :P2 . }");
}

/// The first error of a schema that has the usual prefixes.
fn first_error(body: &str) -> Value {
    rows(&with_properties(body), "s").remove(0)
}

#[test]
fn a_brace_is_not_closed_before_the_constraints_that_belong_in_it() {
    for body in [
        "<S> {\n  p:P39 {\n  ps:P39 . ;\n  pq:P580 .\n}",
        "<S> {\n  p:P39 { ps:P39 . ;\n  pq:P580 . ;\n  pq:P582 .\n}",
        "<S> {\n  prov:wasDerivedFrom { pr:P1 . ;\n  pr:P2 . ;\n  pr:P3 .\n}",
        "<S> {\n  wdt:P19 {\n  wdt:P1 . ;\n  wdt:P2 . ;\n  wdt:P3 .\n}",
        "<S> {\n  :P19 {\n  :P1 . ;\n  :P2 .\n}",
    ] {
        let text = format!("{PREFIXES}{body}");
        assert_eq!(fixed(&text), text);
    }
    let error = first_error("<S> {\n  p:P39 {\n  ps:P39 . ;\n  pq:P580 .\n}");
    assert!(error["fixes"][0]["edits"][0]["line"].as_u64().unwrap() >= 13, "{error}");
}

#[test]
fn an_id_is_joined_to_the_prefix_before_it() {
    for (broken, mended) in [
        ("<S> { wdt:P1 [ wd: Q5 ] }", "<S> { wdt:P1 [ wd:Q5 ] }"),
        ("<S> { p:P1 { pq: P2 . } }", "<S> { p:P1 { pq:P2 . } }"),
        ("<S> { : P1 [ :Q4 :  Q5 ] }", "<S> { :P1 [ :Q4 :Q5 ] }"),
    ] {
        assert_eq!(fixed(&format!("{PREFIXES}{broken}")), format!("{PREFIXES}{mended}"));
    }
}

#[test]
fn a_fix_may_uncover_the_errors_that_its_own_error_hid() {
    for (broken, mended) in [
        ("<S> {\n  P31 [Q5] ;\n  :P19 Item\n}", "<S> {\n  :P31 [:Q5] ;\n  :P19 Item\n}"),
        ("<S> {\n  P31 [Q5 Q6]\n  P19 Itm\n}", "<S> {\n  :P31 [:Q5 :Q6] ;\n  :P19 Item\n}"),
        (
            "<S> {\n  :P569 Tme {| :P580 Time\n  :P20 Item\n}",
            "<S> {\n  :P569 Time {| :P580 Time\n  :P20 Item\n}",
        ),
    ] {
        assert_eq!(fixed(broken), mended);
    }
}

#[test]
fn a_safe_fix_that_is_withheld_is_named() {
    let text = "<S> { :P1 [ Tme ] }";
    let scratch = Scratch::with(text, &[]);
    let ran = scratch.run("check --offline --fix s");
    assert_holds(&ran.err, "withheld[unknown-keyword]: s:1:13: write `Time`");
    assert_holds(&ran.err, "s: 1 error; a safe fix is withheld");
    assert_eq!((ran.exit, &*scratch.read("s")), (1, text));
}

#[test]
fn labels_that_begin_with_a_hash_are_shared_only_under_one_base() {
    for (base, label, help) in [
        ("", "<#T>", None),
        ("", "<T>", Some("begin labels with `#`")),
        ("BASE <http://example.org/s>", "<#T>", Some("a BASE of its own")),
    ] {
        let shape = format!("{base}\n{label} {{ wdt:P1 . }}");
        let scratch =
            with_properties(&format!("IMPORT <lib>\n{shape}\n<Main> {{ wdt:P1 @<http://example.org/U> }}"));
        scratch.write("lib", format!("{PREFIXES}{shape}\n<http://example.org/U> {{ wdt:P2 @{label} }}"));
        let found = rows(&scratch, "s");
        let shared = found.iter().find(|row| row["code"] == "shared-label");
        match help {
            Some(help) => assert_holds(shared.unwrap()["help"].as_str().unwrap(), help),
            None => assert_eq!(shared, None),
        }
    }
}

#[test]
fn a_missing_value_is_called_that() {
    for next in
        ["wdt:P569 .", "wdt:P2 xsd:string", "wdt:P1 [ wd:Q5 ] +", "wdt:P1 @<S>", "wdt:P1 IRI", "rdfs:label ."]
    {
        let found = rows(&with_properties(&format!("<S> {{\n  wdt:P19\n  {next}\n}}")), "s");
        assert_eq!((found.len(), &found[0]["message"]), (1, &json!("`wdt:P19` has no value")), "{next}");
        assert_eq!(found[0]["fixes"][0]["edits"][0]["text"], " . ;", "{next}");
    }
    assert_eq!(first_error("<S> {\n  wdt:P1 wdt:P2\n  wdt:P3 .\n}")["code"], "missing-separator");
}

#[test]
fn values_in_a_list_are_not_taken_for_constraints() {
    for (values, text) in [
        ("wd:Q5, wd:Q6", "[ wd:Q5 wd:Q6 ]"),
        ("wd:Q5 wd:Q6, wd:Q7 +", "[ wd:Q5 wd:Q6 wd:Q7 ]"),
        ("xsd:string, xsd:decimal", " OR"),
        ("@<S>, @<S>", " OR"),
    ] {
        let found = rows(&with_properties(&format!("<S> {{ wdt:P31 {values} ; wdt:P1 . }}")), "s");
        let fix = &found[0]["fixes"][0];
        assert_eq!((found.len(), &fix["edits"][0]["text"]), (1, &json!(text)), "{values}");
        assert_eq!(fix["is_safe"], false, "{values}");
    }
}

#[test]
fn a_constraint_in_square_brackets_is_moved_into_braces() {
    for (value, meant) in [
        (
            "[ psv:P3 '+2001-02-03T00:00:00Z'^^xsd:dateTime ]",
            "{ ps:P3 [ \"2001-02-03T00:00:00Z\"^^xsd:dateTime ] }",
        ),
        ("[ pq:P1 wd:Q5 wd:Q6 ]", "{ pq:P1 [ wd:Q5 wd:Q6 ] }"),
    ] {
        let found = rows(&with_properties(&format!("<S> {{ p:P3 {value} ? }}")), "s");
        let warning = found.iter().find(|row| row["code"] == "statement-as-value").unwrap();
        assert_eq!(warning["fixes"][0]["edits"][0]["text"], meant);
        assert_eq!(codes(&with_properties(&format!("<S> {{ p:P3 {meant} ? }}")), "--properties p s"), "");
    }
    let warning = first_error("<S> { p:P1 [ ps:P1 wd:Q5 pq:P1 wd:Q6 ] ? }");
    assert_holds(warning["help"].as_str().unwrap(), "not in `[ ]`");
    assert_eq!(warning["fixes"], json!([]));
}

#[test]
fn a_shape_that_judges_no_entity_is_not_advised_as_the_start() {
    let article = "<Article> { <http://schema.org/about> @<Item> }";
    for other in [article, "<Statement> { ps:P1 @<Item> }"] {
        let found = codes(&with_properties(&format!("<Item> {{ wdt:P1 . }} {other}")), "s");
        assert!(!found.contains("helper-shape-first"), "{other}: {found}");
    }
    let scratch = with_properties(&format!("<Statement> {{ ps:P1 . }} {article} <Item> {{ wdt:P1 . }}"));
    assert_holds(rows(&scratch, "s")[0]["help"].as_str().unwrap(), "--shape Item");
    let scratch = with_properties(&format!("<Item> {{ wdt:P1 . }} {article}"));
    assert_holds(&codes(&scratch, "--loose s"), "helper-shape-first");
}

#[test]
fn prefixes_that_nothing_uses_do_not_make_the_advice_shex() {
    assert_eq!(first_error("<S> { P31 . ; :P19 Item }")["help"], "write `:P31`");
    assert_eq!(first_error("<S> { P31 . ; wdt:P19 . }")["help"], "write `wdt:P31`");
    assert_eq!(first_error("<S> { P31 . }")["help"], "write `wdt:P31`");
}

#[test]
fn a_host_that_just_misses_wikidata_is_warned_of() {
    for (text, meant) in [
        ("PREFIX wdt: <http://www.wikdata.org/prop/direct/> <S> { wdt:P1 . }", "prop/direct/"),
        ("PREFIX : <http://wikidata.ogr/entity/> <S> { :P1 . }", "entity/"),
        (
            &format!("{PREFIXES}PREFIX wd: <http://ww.wikidata.org/entity/> <S> {{ wdt:P1 [ wd:Q5 ] }}"),
            "entity/",
        ),
    ] {
        let warning = rows(&Scratch::with(text, &[]), "s").remove(0);
        assert_eq!(warning["code"], "wrong-prefix", "{text}");
        assert_eq!(warning["fixes"][0]["edits"][0]["text"], format!("<http://www.wikidata.org/{meant}>"));
    }
    for host in ["test.wikidata.org", "wikibase.org"] {
        let text = format!("PREFIX wdt: <http://{host}/prop/direct/> <S> {{ wdt:P1 . }}");
        assert_eq!(codes(&Scratch::with(&text, &[]), "s"), "", "{host}");
    }
    let spreading = "PREFIX wdt: <http://www.wikdata.org/prop/direct/> <S> { p:P1 . }";
    assert_eq!(fixed(spreading), spreading);
}
