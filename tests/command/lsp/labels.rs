//! Labels beside ids, on hover and in completion, and where they come from.

use serde_json::{Value, json};

use super::editor::{Editor, apply, covered};
use super::message;
use crate::common::server::{Answer, serve};
use crate::common::wiki::{Reply, Wiki};
use crate::common::{Scratch, assert_holds};

fn term(language: &str, text: &str) -> Value {
    json!({"language": language, "value": text})
}

/// With the entities in `e.ndjson`.
pub fn with_entities() -> Scratch {
    let entities = [
        json!({
            "type": "property", "id": "P19", "datatype": "wikibase-item",
            "labels": {"en": term("en", "place of birth"), "de": term("de", "Geburtsort")},
            "descriptions": {"en": term("en", "where someone was born")},
            "aliases": {"en": [term("en", "birthplace")]},
        }),
        json!({"type": "property", "id": "P569", "datatype": "time", "labels": {"en": term("en", "birth date")}}),
        json!({"type": "item", "id": "Q5", "labels": {"mul": term("mul", "human")}}),
        json!({"type": "item", "id": "Q8", "labels": {"en": term("en", "birth")}}),
        json!({
            "type": "item", "id": "Q9",
            "labels": {"en": term("en", "![x](http://a.example/x) <b>*")},
            "descriptions": {"en": term("en", "# one\n\n`two`")},
        }),
        json!({
            "type": "lexeme", "id": "L7", "lemmas": {"en": term("en", "cat")},
            "forms": [{"id": "L7-F2", "representations": {"en": term("en", "cats")}}],
        }),
    ];
    let scratch = Scratch::new();
    scratch.write("e.ndjson", entities.map(|entity| format!("{entity}\n")).concat());
    scratch
}

fn start_with_labels<'s>(scratch: &'s Scratch, options: &str) -> Editor<'s> {
    let mut editor = Editor::start(scratch, &format!("--offline {options}"));
    editor.wait_for_labels();
    editor
}

#[test]
fn labels_stand_beside_ids_in_each_language() {
    let scratch = with_entities();
    let mut editor = start_with_labels(&scratch, "--label-file e.ndjson");
    for (name, text) in [
        ("a.wshex", "<Q8> { :P19 [ :Q5 :Q404 \":Q8\" ] # :Q8\n ; :P"),
        ("a.shex", "<A> { p:P19 [ <http://www.wikidata.org/entity/Q5> schema:Q8 "),
        ("a.rules", "<r> IF { ?x :P19 :Q5"),
    ] {
        editor.open(name, text);
        assert_eq!(editor.hints(name), ["place of birth", "human"], "{name}");
    }

    editor.open("a.wshex", "<A> {\r\n /*😀*/ :P19 .\r\n; :P569 . }");
    let line = json!({"start": {"line": 1, "character": 0}, "end": {"line": 2, "character": 0}});
    let hints = editor.ask("inlayHint", "a.wshex", json!({"range": line}));
    assert_eq!(
        hints,
        json!([{"position": {"line": 1, "character": 12}, "label": "place of birth", "paddingLeft": true}])
    );
}

#[test]
fn a_table_wins_and_languages_fall_back() {
    let scratch = with_entities();
    scratch.write("t.tsv", "Q5\tMensch\n");
    let mut editor = start_with_labels(&scratch, "--label-file e.ndjson --label-file t.tsv --language de_AT");
    editor.open("a.wshex", "<A> { :P19 [ :Q5 :Q8 ] }");
    assert_eq!(editor.hints("a.wshex"), ["Geburtsort", "Mensch", "birth"]);
}

#[test]
fn hover_gives_description_and_datatype_as_text() {
    let scratch = with_entities();
    let mut editor = start_with_labels(&scratch, "--label-file e.ndjson");
    let cursor = editor.open("a.wshex", "<A> { :P1‸9 . }");
    let hover = editor.ask_at("hover", "a.wshex", &cursor);
    assert_eq!(
        hover["contents"]["value"],
        "**place of birth** (P19)\n\nwhere someone was born\n\nDatatype: wikibase-item"
    );
    assert_eq!(covered("<A> { :P19 . }", &hover["range"]), ":P19");

    let cursor = editor.open("a.wshex", "<A> [ ‸:Q9 ]");
    let hover = editor.ask_at("hover", "a.wshex", &cursor);
    let escaped = [r"**\!\[x\]\(http\://a\.example/x\) \<b\>\*** (Q9)", r"\# one  \`two\`"];
    assert_eq!(hover["contents"]["value"], escaped.join("\n\n"));

    let mut plain = Editor::spawn(&scratch, "--offline --label-file e.ndjson");
    plain.initialize(json!({}));
    plain.wait_for_labels();
    let cursor = plain.open("a.wshex", "<A> [ ‸:Q5 ]");
    assert_eq!(
        plain.ask_at("hover", "a.wshex", &cursor)["contents"],
        json!({"kind": "plaintext", "value": "human (Q5)"})
    );
}

#[test]
fn ids_are_completed_by_label_and_alias() {
    let scratch = with_entities();
    let mut editor = start_with_labels(&scratch, "--label-file e.ndjson");
    let own_prefix = "PREFIX t: <http://www.wikidata.org/prop/direct/>\n<A> { t:P569 . ; birthpl‸";
    let cases: [(&str, &str, &[&str]); 10] = [
        ("a.wshex", "<A> { birthpl‸", &[":P19"]),
        ("a.wshex", "<A> { :Place_of‸", &[":P19"]),
        ("a.wshex", "<A> { birth‸", &[":P569", ":P19", ":Q8"]),
        ("a.wshex", "<A> { :P1 [ birth‸", &[":Q8", ":P569", ":P19"]),
        ("a.wshex", "<A> { :p19‸", &[":P19"]),
        ("a.wshex", "<A> { xsd:birth‸", &[]),
        ("a.shex", own_prefix, &["t:P19"]),
        ("a.shex", "<A> { pq:birth‸", &["pq:P569", "pq:P19"]),
        ("a.shex", "<A> { wdt:P31 [ hum‸", &["wd:Q5"]),
        ("a.rules", "<r> IF { ?x birthpl‸", &[":P19"]),
    ];
    for (name, text, offers) in cases {
        assert_eq!(editor.offers(name, text), offers, "{text}");
    }

    let cursor = editor.open("a.wshex", "<😀> { :birthpl‸ . }");
    let answer = editor.ask_at("completion", "a.wshex", &cursor);
    let item = &answer["items"][0];
    assert_eq!(answer["isIncomplete"], true);
    assert_eq!(item["filterText"], ":birthpl");
    assert_eq!(item["label"], "place of birth (P19)");
    assert_eq!(apply("<😀> { :birthpl . }", &[item["textEdit"].clone()]), "<😀> { :P19 . }");
}

#[test]
fn of_a_store_only_the_properties_are_loaded() {
    let scratch = with_entities();
    assert_eq!(scratch.run("store create s e.ndjson").exit, 0);
    let mut editor = start_with_labels(&scratch, "--label-file s");
    assert_eq!(editor.offers("a.wshex", "<A> { birth‸"), [":P569", ":P19"]);

    editor.open("a.wshex", "<A> { :P19 [ :Q8 :L7-F2 :L7 ] }");
    assert_eq!(editor.wait_for_hints("a.wshex", 4), ["place of birth", "birth", "cats", "cat"]);
    assert!(!editor.has_been_warned());
}

#[test]
fn a_bad_file_of_labels_earns_a_warning_and_the_others_serve() {
    let scratch = with_entities();
    let mut editor = start_with_labels(&scratch, "--label-file absent.json --label-file e.ndjson");
    assert_holds(&editor.warning(), "absent.json");
    editor.open("a.wshex", "<A> [ :Q5 ]");
    assert_eq!(editor.hints("a.wshex"), ["human"]);
}

fn wiki_with_schema() -> Wiki {
    Wiki::start(&["Q5 @en=human", "P19 @en=birthplace"], |request, _| {
        request
            .path
            .ends_with("EntitySchemaText/E3")
            .then(|| Reply::text("text/shex", "<http://s.example/S> {}"))
    })
}

#[test]
fn it_fetches_only_if_asked_and_the_cache_serves_afterwards() {
    let scratch = Scratch::new();
    let wiki = wiki_with_schema();
    let options = format!("--wikibase {}", wiki.url);
    let text = "IMPORT <E3>\n<A> { :P19 [ :Q5 ] ; :P19 @<http://s.example/‸S> }";

    let mut unasked = Editor::start(&scratch, &options);
    unasked.wait_for_labels();
    unasked.open("a.wshex", text);
    assert_holds(message(&unasked.diagnostics("a.wshex")[0]), "wshex lsp --fetch");
    assert!(unasked.hints("a.wshex").is_empty());
    assert!(wiki.requests().is_empty());

    let mut asked = Editor::start(&scratch, &format!("{options} --fetch"));
    asked.open("a.wshex", text);
    assert_eq!(asked.wait_for_hints("a.wshex", 3), ["birthplace", "human", "birthplace"]);
    asked.diagnostics_when("a.wshex", |all| all.iter().all(|diagnostic| diagnostic["severity"] != 1));
    let requests = wiki.requests().len();
    assert_eq!(requests, 2);

    let mut later = Editor::start(&scratch, &options);
    later.wait_for_labels();
    assert_eq!(later.offers("b.wshex", "<A> { birthpl‸"), [":P19"]);
    let cursor = later.open("a.wshex", text);
    assert_eq!(later.wait_for_hints("a.wshex", 3), ["birthplace", "human", "birthplace"]);
    assert_holds(later.ask_at("definition", "a.wshex", &cursor)["uri"].as_str().unwrap(), "/E3.shex");
    assert_eq!(wiki.requests().len(), requests);
}

#[test]
fn an_import_that_cannot_be_fetched_is_not_asked_for_at_each_keystroke() {
    let scratch = Scratch::new();
    let wiki = wiki_with_schema();
    let mut editor = Editor::start(&scratch, &format!("--wikibase {} --fetch", wiki.url));
    let has_failed = |all: &[Value]| message(&all[0]).contains("has no such EntitySchema");
    editor.open("a.wshex", "IMPORT <E4>");
    editor.diagnostics_when("a.wshex", has_failed);
    let requests = wiki.requests().len();
    for text in ["IMPORT <E4> #", "IMPORT <E4> #a", "IMPORT <E4> #ab"] {
        editor.change("a.wshex", json!([{"text": text}]));
        editor.diagnostics_when("a.wshex", has_failed);
    }
    assert_eq!(wiki.requests().len(), requests);
}

#[test]
fn a_silent_wiki_holds_nothing_up() {
    let scratch = Scratch::new();
    let url = serve(|_| Answer { cut_at: Some(0), stalls: true, ..Answer::ok("{}") });
    let mut editor = Editor::start(&scratch, &format!("--wikibase {url} --fetch --timeout 1h"));
    editor.open("a.wshex", "IMPORT <E3>\n<A> { :P19 . }");
    assert_holds(message(&editor.diagnostics("a.wshex")[0]), "it is being fetched");
    editor.change("a.wshex", json!([{"text": "<A> { :P19 . }"}]));
    assert!(editor.diagnostics("a.wshex").is_empty());
    editor.request("shutdown", Value::Null);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.exit_code(), 0);
}

#[test]
fn the_labels_in_the_cache_of_wikidata_are_not_for_another_wikibase() {
    let scratch = Scratch::new();
    scratch.write(
        ".cache/https%3A%2F%2Fwww.wikidata.org%2Fw%2Fapi.php/P19.en%7Cmul%7Cen.label",
        "place of birth",
    );
    let mut editor = start_with_labels(&scratch, "");
    editor.open("a.wshex", "<A> { :P19 . }");
    assert_eq!(editor.hints("a.wshex"), ["place of birth"]);
    editor.open("a.wshex", "PREFIX : <https://own.example/entity/>\n<A> { :P19 . }");
    assert!(editor.hints("a.wshex").is_empty());
}

#[test]
fn datatypes_give_the_warnings_of_check() {
    let scratch = with_entities();
    assert_eq!(scratch.run("store create s e.ndjson").exit, 0);
    let text = "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\n<A> { wdt:P19 xsd:string }";
    scratch.write("a.shex", text);
    let checked = scratch.run("check --offline --properties e.ndjson --format jsonl a.shex").rows();
    for source in ["e.ndjson", "s"] {
        let mut editor = Editor::start(&scratch, &format!("--offline --properties {source}"));
        editor.open("a.shex", text);
        let diagnostics = editor.diagnostics_when("a.shex", |all| !all.is_empty());
        assert_eq!(diagnostics[0]["code"], checked[0]["code"], "{source}");
        assert_holds(message(&diagnostics[0]), checked[0]["message"].as_str().unwrap());
    }
}

#[test]
fn a_redirect_in_a_store_has_the_label_of_its_target() {
    let scratch = with_entities();
    scratch.write("r.ndjson", r#"{"entity": "Q6", "redirect": "Q5"}"#);
    assert_eq!(scratch.run("store create s e.ndjson r.ndjson").exit, 0);
    let mut editor = start_with_labels(&scratch, "--label-file s");
    editor.open("a.wshex", "<A> [ :Q6 :Q8 ]");
    assert_eq!(editor.wait_for_hints("a.wshex", 1), ["human", "birth"]);
}
